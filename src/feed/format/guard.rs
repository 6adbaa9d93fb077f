//! Surviving a reader that panics on a damaged file.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });

/// `None` if `read` panics. The panic's words are not logged, since they may quote the file.
pub fn catching<T>(read: impl FnOnce() -> T) -> Option<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            // Tests and fuzzing must still see the panics of our own code.
            let is_ours = info.location().is_some_and(|at| at.file().starts_with("src/"));
            if !IS_GUARDED.get() || (cfg!(any(test, fuzzing)) && is_ours) {
                IS_GUARDED.set(false);
                report(info);
            }
        }));
    });
    IS_GUARDED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(read));
    match (result, IS_GUARDED.replace(false)) {
        (Err(panic), false) => panic::resume_unwind(panic),
        (result, _) => result.ok(),
    }
}
