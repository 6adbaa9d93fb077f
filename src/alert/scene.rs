//! What alerts may depend on.

use crate::config::Trial;
use crate::public::Public;
use crate::time::Time;
use crate::trial::TrialState;

pub struct Scene<'a> {
    pub trial: &'a Trial,
    pub state: &'a TrialState,
    pub public: &'a Public,
    pub now: Time,
    pub has_mail_server: bool,
}
