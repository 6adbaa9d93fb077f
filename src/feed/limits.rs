//! Limits far above real use, so that a wrong file is refused quickly.

pub const FILE_BYTES: u64 = 256 << 20;
pub const UNPACKED_BYTES: u64 = 512 << 20;
pub const ROW_BYTES: usize = 1 << 20;
pub const ROWS: usize = 5_000_000;
pub const MESSAGE_BYTES: usize = 256 << 10;
pub const SUBJECT_BYTES: usize = 200;
/// Title rows that may stand above a header.
pub const TITLE_ROWS: usize = 200;
