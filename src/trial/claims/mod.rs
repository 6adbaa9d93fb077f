//! What files, messages and people say about subjects.

pub(super) mod rows;
