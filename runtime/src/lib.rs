//! Setka's runtime: grids, meshes, solvers, time stepping and norms.
//!
//! It knows nothing of the notation, or of any one scheme.

pub mod data;
pub mod lanes;
pub mod linear;
pub mod mesh;
