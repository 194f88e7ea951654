//! Files: results for other programs, checkpoints, and the readers of meshes and initial data.
//!
//! A [`Recorder`] follows a run and writes its layers and its history. [`Checkpoints`] saves a run,
//! and resumes it bit for bit. Every file appears whole or not at all.
//!
//! ```
//! use setka::formats::Recorder;
//! use setka::{Options, Scheme};
//!
//! let case = Scheme::from_file("schemes/heat.md")?.case(None)?;
//! let mut run = case.start(&Options::default())?;
//! let mut recorder = Recorder::new(&[0, Recorder::LAST]);
//! run.finish_observed(&mut [&mut recorder])?;
//!
//! let folder = tempfile::tempdir()?;
//! recorder.write_layers(&folder.path().join("layers.npz"), &run)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// In reading, `table` and `numpy` turn a file into numbers and know nothing of grids, and `field`
// matches those numbers to the nodes of a run.

mod atomic;
mod checkpoint;
mod field;
mod file;
pub(crate) mod fingerprint;
mod guard;
mod mesh;
mod number;
mod numpy;
mod results;
mod table;
mod text;

pub use atomic::{is_same_file, is_standard_output, write_file};
pub use checkpoint::Checkpoints;
pub use guard::{check_outputs, inputs};
pub use results::Recorder;
pub use text::number;

pub(crate) use field::initial_layer;
pub(crate) use file::Contents;
pub(crate) use text::{counted, text_cell, unused};
