//! The notation, held to answers that are known without it.

mod allocation;
mod conformance;
mod exact;
mod fuzz;
mod gallery;
mod pitfalls;
mod random;
mod spelling;
mod stencils;
mod support;
mod wrong;
