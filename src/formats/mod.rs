//! The formats of files.

pub(crate) mod data;
