//! Triangular meshes, and polynomials fitted on their triangles.
//!
//! A [`Mesh`] is generated or read from a file. A [`Sampler`] evaluates a
//! [`Fit`](setka_plan::fit::Fit) at one point for each node, as a sparse product.

mod bernstein;
mod elimination;
mod fitter;
mod generate;
mod geometry;
mod locate;
mod product;
mod read;
mod sampler;
mod seams;
mod triangulation;

pub use sampler::{Sampler, Unlocated};
pub use triangulation::Mesh;
