//! A run's layers and watches as files for other programs.

mod csv;
mod format;
mod layers;
mod numpy;
mod recorder;
pub(super) mod spool;
mod vtk;

pub(super) use layers::sizes;
pub(super) use recorder::History;
pub use recorder::Recorder;
