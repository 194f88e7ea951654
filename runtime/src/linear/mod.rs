//! Banded and sparse linear solvers that report a singular matrix instead of answering.
//!
//! A matrix counts as singular when changing each entry by a few roundings could make it so.
//! That does not depend on how its rows are scaled, or on the units of its unknowns.

mod background;
mod band_lu;
mod banded;
mod bicgstab;
mod direct;
mod factors;
mod ilu;
mod iterative;
mod refinement;
mod rows;
mod singularity;
mod sparse;

pub use banded::Banded;
pub(crate) use rows::{NEGLIGIBLE, UNDERFLOW, scale_for};
pub(crate) use singularity::{Conditioning, pseudorandom};
pub use sparse::{Method, Sparse};

use crate::monitor::Interrupted;
use std::fmt;

/// Why a linear system was not solved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Breakdown {
    /// The matrix is singular, to within the rounding of its entries.
    Singular,
    /// The matrix, the right side or the solution holds an infinity or NaN.
    NotFinite,
    /// An iteration, or the refinement of a direct solution, ended short of rounding level.
    NoConvergence {
        /// The iterations made.
        iterations: usize,
        /// The largest residual left, relative to the terms of the equations.
        residual: f64,
    },
    /// The factors would not fit in memory.
    OutOfMemory,
    /// The monitor asked for the solve to be given up. It may be tried again.
    Interrupted,
}

impl From<Interrupted> for Breakdown {
    fn from(_: Interrupted) -> Self {
        Self::Interrupted
    }
}

impl fmt::Display for Breakdown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Singular => write!(f, "the matrix is singular"),
            Self::NotFinite => write!(f, "the linear system holds a value that is not finite"),
            Self::NoConvergence {
                iterations,
                residual,
            } => write!(
                f,
                "the linear solver stopped after {iterations} iterations with a relative residual of {residual:.1e}"
            ),
            Self::OutOfMemory => write!(f, "the factors of the matrix do not fit in memory"),
            Self::Interrupted => write!(f, "the solve was interrupted"),
        }
    }
}

impl std::error::Error for Breakdown {}
