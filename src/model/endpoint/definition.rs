//! What an endpoint must say of itself.

use super::keys::RawTrial;
use crate::model::design::{Data, Inference};
use crate::toml_file::BadKey;

/// As `Design` has them.
pub type InferenceAndSizes = (Inference, [u32; 2]);

pub struct Endpoint {
    /// As in `trial.endpoint`.
    pub name: &'static str,
    pub data: Data,
    /// A commented plan of two arms, for `init`.
    pub example: &'static str,
    /// Checks its keys of `[trial]`.
    pub read: fn(&mut RawTrial) -> Result<InferenceAndSizes, BadKey>,
}
