//! Setka's runtime: grids, meshes, solvers, time stepping and norms.
//!
//! It knows nothing of the notation, or of any one scheme: a [`Simulation`] carries out a plan.

mod engine;
mod grid;
pub mod lanes;
pub mod linear;
pub mod mesh;
mod monitor;
mod simulation;
mod status;
mod system;

pub use monitor::{Activity, Monitor};
pub use simulation::{DataReader, Setup, Simulation, State};
pub use status::{Failure, Hints, Status};
pub use system::LinearSystem;
