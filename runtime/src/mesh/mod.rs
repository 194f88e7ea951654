//! Triangular meshes, and polynomials fitted on their triangles.
//!
//! A [`Mesh`] is generated, or joined from given triangles. A [`Sampler`] evaluates a
//! [`Fit`](setka_plan::fit::Fit) at one point for each node, as a sparse product.

mod bernstein;
mod elimination;
mod fitter;
mod generate;
mod geometry;
mod locate;
mod product;
mod sampler;
mod seams;
mod triangulation;

pub use geometry::{bounds_of, extent, rounding};
pub use sampler::{Sampler, Unlocated};
pub use seams::Seams;
pub use triangulation::{Flaw, MAX_NODES, Mesh};
