//! Telling a singular matrix from one that is only ill conditioned.
//!
//! Pivots cannot: rounding leaves the last pivot of a large singular matrix far above ε. Nor can a
//! condition number, which depends on units. So inverse iteration finds vectors w and z that the
//! matrix nearly annuls from the left and from the right. Then |wᵀA z| / |w|ᵀ|A||z| is the
//! relative change of the entries that annuls them altogether. It is under ε for the Neumann
//! Laplacian of any size, and 100 ε for the Dirichlet one on 10⁷ nodes.

use super::Breakdown;
use super::refinement::GOAL;
use super::rows::{ROUNDING, Regularity, RowAccess, larger, scale_for};

/// A singular matrix amplifies the trial vector by some 10¹⁵ / √size. Below this, nothing is suspected.
const HARMLESS_GROWTH: f64 = 1e6;

/// Within this relative distance of a singular matrix, rounding may leave only a few digits.
const NEARLY_SINGULAR: f64 = 1e-12;

/// How often a matrix may be factorised again with better scales.
const MAX_RESCALINGS: usize = 3;

/// What the test for singularity has shown of a regular matrix on the way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conditioning {
    /// It hardly amplifies errors.
    Good,
    Unknown,
    /// It is nearly singular.
    Poor,
}

impl Conditioning {
    /// What the solution for the trial vector tells.
    pub fn of_trial(solution: &[f64]) -> Self {
        if solution.iter().all(|x| x.abs() < HARMLESS_GROWTH) {
            Self::Good
        } else {
            Self::Unknown
        }
    }
}

/// A factorisation, which solves in place.
pub trait Inverse {
    fn solve(&mut self, x: &mut [f64]);
}

/// A factorisation of matrices of type `M`.
pub trait Factorisation<M>: Inverse {
    /// Chooses pivots as if the rows were multiplied by `scales`, which are powers of two.
    fn factor(&mut self, matrix: &M, scales: &[f64]) -> Result<(), Breakdown>;
    fn solve_transposed(&mut self, x: &mut [f64]);
}

/// An entry of a fixed, irregular right side, between −0.5 and 1.5. It is in effect never in the
/// range of a singular matrix.
#[inline]
pub fn pseudorandom(row: usize) -> f64 {
    let mixed = (row as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    f64::from((mixed >> 32) as u32) / f64::from(1u32 << 31) - 0.5
}

/// The test, with its work space.
pub struct SingularityTest {
    left: Vec<f64>,
    right: Vec<f64>,
    next: Vec<f64>,
}

impl SingularityTest {
    /// The `f64` held for each row.
    pub const VECTORS: usize = 3;

    pub fn new(size: usize) -> Self {
        Self {
            left: vec![0.0; size],
            right: vec![0.0; size],
            next: vec![0.0; size],
        }
    }

    /// Factorises a matrix, unless it is singular. May improve `scales` on the way.
    pub fn factor<M: RowAccess>(
        &mut self,
        matrix: &M,
        factors: &mut impl Factorisation<M>,
        scales: &mut [f64],
        regularity: Regularity,
    ) -> Result<Conditioning, Breakdown> {
        factors.factor(matrix, scales)?;
        if regularity == Regularity::Certain {
            return Ok(Conditioning::Unknown);
        }
        if !self.suspects(factors, scales) {
            return Ok(Conditioning::Good);
        }
        for _ in 0..MAX_RESCALINGS {
            if !self.rescale(matrix, scales) {
                break;
            }
            factors.factor(matrix, scales)?;
            self.suspects(factors, scales);
        }
        self.examine(matrix, factors, scales)
    }

    /// Unknowns in very different units also amplify the trial vector, and they mislead the choice of
    /// pivots. If its residual shows that, scales each row by its terms, which have no such bias
    /// (Skeel's scaling), and returns true.
    fn rescale(&mut self, matrix: &impl RowAccess, scales: &mut [f64]) -> bool {
        let mut misled = false;
        for (row, scale) in scales.iter().enumerate() {
            let (residual, terms) = matrix.residual(row, &self.right, pseudorandom(row) / scale);
            if !terms.is_finite() {
                return false;
            }
            misled |= residual.abs() > GOAL * terms;
            self.next[row] = scale_for(terms);
        }
        if misled {
            scales.copy_from_slice(&self.next);
        }
        misled
    }

    /// Solves for the trial vector, and tells whether the solution is suspiciously large.
    fn suspects(&mut self, inverse: &mut impl Inverse, scales: &[f64]) -> bool {
        for (row, (x, scale)) in self.right.iter_mut().zip(scales).enumerate() {
            *x = pseudorandom(row) / scale;
        }
        inverse.solve(&mut self.right);
        Conditioning::of_trial(&self.right) != Conditioning::Good
    }

    /// Decides, starting from the solution for the trial vector.
    fn examine<M: RowAccess>(
        &mut self,
        matrix: &M,
        inverse: &mut impl Factorisation<M>,
        scales: &[f64],
    ) -> Result<Conditioning, Breakdown> {
        self.left.copy_from_slice(scales);
        let mut conditioning = Conditioning::Unknown;
        for _ in 0..2 {
            self.improve(matrix, inverse);
            let mut value = 0.0;
            let mut size = 0.0;
            for (row, weight) in self.left.iter().enumerate() {
                let (sum, terms) = matrix.product(row, &self.right);
                value += weight * sum;
                size += weight.abs() * terms;
            }
            // An inverse that overflows leaves NaN, and counts as singular too.
            let distance = value.abs() / size;
            if distance.is_nan() || distance <= ROUNDING {
                return Err(Breakdown::Singular);
            }
            if distance <= NEARLY_SINGULAR {
                conditioning = Conditioning::Poor;
            }
        }
        Ok(conditioning)
    }

    /// One step for each vector. Each right side takes its signs from the other vector, so that
    /// nothing cancels, and its sizes from |A|, so that scaling does not matter.
    fn improve<M: RowAccess>(&mut self, matrix: &M, inverse: &mut impl Factorisation<M>) {
        let Self { left, right, next } = self;
        next.fill(0.0);
        for (row, weight) in left.iter().enumerate() {
            for (column, value) in matrix.row(row) {
                next[column] += (weight * value).copysign(right[column]);
            }
        }
        normalize(next);
        inverse.solve_transposed(next);
        std::mem::swap(left, next);

        normalize(right);
        for (row, x) in next.iter_mut().enumerate() {
            *x = matrix.product(row, right).1.copysign(left[row]);
        }
        inverse.solve(next);
        std::mem::swap(right, next);
        normalize(right);
    }
}

fn normalize(x: &mut [f64]) {
    let scale = scale_for(x.iter().fold(0.0, |size, x| larger(size, x.abs())).abs());
    x.iter_mut().for_each(|x| *x *= scale);
}
