//! The pages that have `rust` blocks, which so become doctests of the library.

// rustdoc does not know `setka file=…`, and skips those blocks as it should.
#![allow(rustdoc::invalid_codeblock_attributes)]

#[doc = include_str!("../../book/src/plots.md")]
mod plots {}

#[doc = include_str!("../../book/src/reports.md")]
mod reports {}

#[doc = include_str!("../../book/src/rust.md")]
mod rust {}

#[doc = include_str!("../../book/src/studies.md")]
mod studies {}
