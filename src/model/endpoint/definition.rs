//! What an endpoint must say of itself.

use super::keys::RawTrial;
use crate::model::design::{Data, Inference};
use crate::toml_file::BadKey;

pub struct Endpoint {
    /// As in `trial.endpoint`.
    pub name: &'static str,
    pub data: Data,
    /// A commented plan of two arms, for `init`.
    pub example: &'static str,
    /// Checks its keys of `[trial]`, and gives `Design`'s `inference` and `sizes`.
    pub read: fn(&mut RawTrial) -> Result<(Inference, [u32; 2]), BadKey>,
}
