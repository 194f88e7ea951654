//! The pages that have `rust` blocks, which so become doctests of the library.

#[doc = include_str!("../../book/src/plots.md")]
mod plots {}

#[doc = include_str!("../../book/src/reports.md")]
mod reports {}

#[doc = include_str!("../../book/src/studies.md")]
mod studies {}
