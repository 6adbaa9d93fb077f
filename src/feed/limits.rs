//! Limits far above real use, so that a wrong file is refused quickly.

/// Of a file, and of what an archive unpacks to.
pub const FILE_BYTES: u64 = 256 << 20;
/// Of a workbook's parts, or a compressed SAS dataset's rows.
pub const UNPACKED_BYTES: u64 = 512 << 20;
pub const ROW_BYTES: usize = 1 << 20;
pub const ROWS: u64 = 5_000_000;
pub const MESSAGE_BYTES: usize = 256 << 10;
pub const SUBJECT_BYTES: usize = 200;
/// An xls workbook is held whole, with the empty cells between its others.
pub const XLS_CELLS: usize = 8_000_000;
/// Archives within archives.
pub const LAYERS: usize = 3;
/// Title rows that may stand above a header.
pub const TITLE_ROWS: usize = 200;
