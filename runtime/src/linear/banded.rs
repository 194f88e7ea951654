//! The solver for band matrices.

use super::Breakdown;
use super::band_lu::{Band, Factors};
use super::refinement::solve_refined;
use super::rows::Regularity;
use super::singularity::{Conditioning, Inverse, SingularityTest};
use crate::lanes::WIDTH;
use crate::monitor::Monitor;
use std::sync::{Mutex, PoisonError};

/// A band matrix and its LU factors, with partial pivoting after row equilibration.
///
/// Nothing is allocated after [`new`](Self::new), and the results
/// are the same on every instruction set.
///
/// ```
/// use setka_runtime::linear::Banded;
///
/// let mut matrix = Banded::new(2, 1, 1);
/// matrix.add(0, 1, 2.0);
/// matrix.add(1, 0, 4.0);
/// matrix.factor()?;
/// let mut x = [6.0, 4.0];
/// matrix.solve(&mut x);
/// assert_eq!(x, [1.0, 3.0]);
/// # Ok::<(), setka_runtime::linear::Breakdown>(())
/// ```
pub struct Banded {
    band: Band,
    factors: Factors,
    singularity_test: SingularityTest,
    scales: Vec<f64>,
    state: State,
    conditioning: Conditioning,
    /// A copy of the right side, and a correction.
    work: Mutex<[Vec<f64>; 2]>,
}

enum State {
    Unfactored,
    /// Diagonally dominant and eliminated in order, so that solutions need no check.
    Stable,
    Factored,
}

impl Banded {
    /// A zero matrix with `lower` diagonals below the main one and `upper` above it.
    pub fn new(size: usize, lower: usize, upper: usize) -> Self {
        let band = Band::new(size, lower, upper);
        Self {
            factors: Factors::new(&band),
            band,
            singularity_test: SingularityTest::new(size),
            scales: vec![0.0; size],
            state: State::Unfactored,
            conditioning: Conditioning::Unknown,
            work: Mutex::new([vec![0.0; size], vec![0.0; size]]),
        }
    }

    /// About how much memory [`new`](Self::new) takes. Saturates instead of overflowing.
    pub fn bytes(size: usize, lower: usize, upper: usize) -> usize {
        let lower = lower.min(size) as f64;
        let upper = upper.min(size) as f64;
        let width = lower + upper + 1.0;
        let per_row = 2.0 * width + lower + 4.5 + SingularityTest::VECTORS as f64;
        (8.0 * (size as f64 * per_row + (lower + 2.0) * (width + 2.0 * WIDTH as f64))) as usize
    }

    /// Sets every entry to zero.
    pub fn clear(&mut self) {
        self.band.clear();
        self.state = State::Unfactored;
    }

    /// Adds to an entry.
    ///
    /// # Panics
    /// If the entry is outside the band.
    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        self.band.add(row, column, value);
        self.state = State::Unfactored;
    }

    /// Factorises the matrix, whose entries stay as they are.
    pub fn factor(&mut self) -> Result<(), Breakdown> {
        self.state = State::Unfactored;
        let regularity = self.band.equilibrate(&mut self.scales)?;
        self.conditioning = self.singularity_test.factor(
            &self.band,
            &mut self.factors,
            &mut self.scales,
            regularity,
        )?;
        let stable = regularity == Regularity::Certain && !self.factors.pivoted();
        self.state = if stable {
            State::Stable
        } else {
            State::Factored
        };
        Ok(())
    }

    /// What the last factorisation has shown.
    pub(crate) fn conditioning(&self) -> Conditioning {
        self.conditioning
    }

    /// Replaces a right side by the solution, refined if its residual is above rounding level.
    ///
    /// The result is NaN if refinement fails, or if the present entries have not been factorised.
    /// Threads that share a matrix may have to take turns.
    ///
    /// # Panics
    /// If the length is not the size of the matrix.
    pub fn solve(&self, right: &mut [f64]) {
        assert_eq!(right.len(), self.scales.len());
        let factors = &mut &self.factors;
        match self.state {
            State::Unfactored => right.fill(f64::NAN),
            State::Stable => factors.solve(right),
            State::Factored => {
                let [copy, correction] =
                    &mut *self.work.lock().unwrap_or_else(PoisonError::into_inner);
                copy.copy_from_slice(right);
                let outcome = solve_refined(
                    &self.band,
                    factors,
                    &self.scales,
                    copy,
                    right,
                    correction,
                    &Monitor::default(),
                );
                // Values that are not finite stay where they arose.
                if let Err(Breakdown::NoConvergence { .. }) = outcome {
                    right.fill(f64::NAN);
                }
            }
        }
    }
}
