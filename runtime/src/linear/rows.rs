//! What all the solvers ask of a matrix, row by row.

use super::Breakdown;
use sprs::CsMat;

/// A matrix is singular if a relative change of this size in its entries makes it so.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Terms smaller than this have lost digits to underflow.
pub const UNDERFLOW: f64 = f64::MIN_POSITIVE / (f64::EPSILON * f64::EPSILON);

/// A row is held to its own terms unless they are below this share of the largest in its equation.
/// That spans all physical magnitudes, and spares the work of following a tail down to underflow.
pub const NEGLIGIBLE: f64 = 1e-46;

/// A square matrix that can be read by rows.
pub trait RowAccess {
    /// The columns and values of a row.
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)>;

    /// A row of A x, and of |A| |x|.
    #[inline(always)]
    fn product(&self, row: usize, x: &[f64]) -> (f64, f64) {
        let terms = self.row(row).map(|(column, value)| value * x[column]);
        terms.fold((0.0, 0.0), |(sum, size), term| {
            (sum + term, size + term.abs())
        })
    }

    /// A row's residual, and the total size of the terms that make it up.
    #[inline(always)]
    fn residual(&self, row: usize, x: &[f64], right: f64) -> (f64, f64) {
        let (sum, size) = self.product(row, x);
        (right - sum, size + right.abs() + UNDERFLOW)
    }
}

impl RowAccess for CsMat<f64> {
    #[inline(always)]
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.indptr().outer_inds_sz(row);
        let columns = self.indices()[range.clone()].iter().copied();
        columns.zip(self.data()[range].iter().copied())
    }
}

/// The larger of two sizes, or NaN if either is.
#[inline]
pub fn larger(a: f64, b: f64) -> f64 {
    if b > a || b.is_nan() { b } else { a }
}

/// The power of two that brings a positive size to between 1 and 2, as far as the range allows.
#[inline]
pub fn scale_for(size: f64) -> f64 {
    f64::from_bits((2046 - (size.to_bits() >> 52).min(2045)) << 52)
}

/// What one pass over a matrix tells of it.
#[derive(Clone, Copy, PartialEq)]
pub enum Regularity {
    /// Every row is strictly dominated by its diagonal entry.
    Certain,
    Unknown,
}

/// Finds the scales that equilibrate the rows, and refuses what is plainly unsolvable.
#[inline(always)]
pub fn equilibrate(matrix: &impl RowAccess, scales: &mut [f64]) -> Result<Regularity, Breakdown> {
    let mut dominant = true;
    let mut annuls_constants = true;
    let mut empty_row = false;
    for (row, scale) in scales.iter_mut().enumerate() {
        let mut sum = 0.0;
        let mut size = 0.0;
        let mut diagonal = 0.0;
        for (column, value) in matrix.row(row) {
            sum += value;
            size += value.abs();
            if column == row {
                diagonal = value.abs();
            }
        }
        if !size.is_finite() {
            return Err(Breakdown::NotFinite);
        }
        empty_row |= size == 0.0;
        dominant &= diagonal > (0.5 + 64.0 * ROUNDING) * size;
        annuls_constants &= sum.abs() <= ROUNDING * size;
        *scale = scale_for(size);
    }
    if dominant {
        Ok(Regularity::Certain)
    } else if empty_row || annuls_constants {
        Err(Breakdown::Singular)
    } else {
        Ok(Regularity::Unknown)
    }
}
