//! By how much one step multiplies one Fourier mode.

use super::eigen::Matrix;
use num_complex::Complex64 as Complex;
use setka_plan::nodes::{AXES, Triple};

/// Rounding errors are taken to be at most so many times their first-order estimate.
const SAFETY: f64 = 16.0;

/// Radians per node along each axis.
pub type Wave = [f64; AXES];

/// A value that a linearised row reads.
#[derive(Clone, Copy)]
pub struct Entry {
    /// The unknown whose row it is.
    pub row: usize,
    pub unknown: usize,
    /// 1 for the upper layer, 0 for the current one.
    pub layer: i64,
    pub offset: Triple,
}

/// Where the coefficients of linearised rows stand.
pub struct Pattern {
    pub unknowns: usize,
    pub entries: Vec<Entry>,
    /// Each unknown and layer that a step starts from.
    pub history: Vec<(usize, i64)>,
}

impl Pattern {
    pub fn new(unknowns: usize, entries: Vec<Entry>) -> Self {
        let layers = |unknown: usize| {
            let own = entries.iter().filter(|entry| entry.unknown == unknown);
            let oldest = own.map(|entry| entry.layer).min().unwrap_or(1);
            (oldest..=0).map(move |layer| (unknown, layer))
        };
        Self {
            history: (0..unknowns).flat_map(layers).collect(),
            unknowns,
            entries,
        }
    }

    /// Whether a step starts from the unknown's current layer. One that does not is a stage.
    pub fn is_state(&self, unknown: usize) -> bool {
        self.slot(unknown, 0).is_some()
    }

    fn slot(&self, unknown: usize, layer: i64) -> Option<usize> {
        self.history
            .iter()
            .position(|known| *known == (unknown, layer))
    }

    /// An entry's column: the upper layer's come first, then those of the history.
    fn column(&self, entry: &Entry) -> usize {
        self.slot(entry.unknown, entry.layer)
            .map_or(entry.unknown, |slot| self.unknowns + slot)
    }

    /// The spectral radius of the amplification matrix, unless the upper layer is undetermined.
    ///
    /// A root that only rounding may have put outside the unit circle counts as on it. That
    /// matters where roots meet, as they do in a wave equation, for there it moves them by √ε.
    pub fn radius(&self, coefficients: &[f64], wave: Wave) -> Option<f64> {
        let unknowns = self.unknowns;
        let size = self.history.len();
        // The rows, and beside them the identity, which becomes the upper layer's inverse.
        let mut system: Matrix = Matrix::zeros(unknowns, 2 * unknowns + size);
        let mut sizes: Matrix<f64> = Matrix::zeros(unknowns, unknowns + size);
        for (entry, coefficient) in self.entries.iter().zip(coefficients) {
            let [m, k, l] = entry.offset;
            let phase = wave[0] * m as f64 + wave[1] * k as f64 + wave[2] * l as f64;
            let place = (entry.row, self.column(entry));
            system[place] += Complex::from_polar(*coefficient, phase);
            sizes[place] += coefficient.abs();
        }
        (0..unknowns).for_each(|row| system[(row, unknowns + size + row)] = Complex::ONE);
        system.eliminate()?;
        // An older layer becomes the next newer one, and the current layer what the rows give.
        let mut step: Matrix = Matrix::zeros(size, size);
        for (row, &(unknown, layer)) in self.history.iter().enumerate() {
            match self.slot(unknown, layer + 1) {
                Some(newer) => step[(row, newer)] = Complex::ONE,
                None => (0..size)
                    .for_each(|column| step[(row, column)] = -system[(unknown, unknowns + column)]),
            }
        }
        let roots = step.eigenvalues()?;
        let mut rounding = None;
        let mut largest = 0.0_f64;
        for (index, root) in roots.iter().enumerate() {
            if root.is_nan() {
                largest = f64::INFINITY;
                continue;
            }
            let mut modulus = root.norm();
            if modulus > 1.0 && modulus.is_finite() {
                let rounding = *rounding.get_or_insert_with(|| self.rounding(&system, &sizes));
                // Where the upper layer is singular but for rounding, the roots mean nothing.
                if rounding > 0.1 * modulus {
                    return None;
                }
                if modulus <= 1.0 + uncertainty(&roots, index, rounding) {
                    modulus = 1.0;
                }
            }
            largest = largest.max(modulus);
        }
        Some(largest)
    }

    /// The rounding error in the amplification matrix, whatever the units of the unknowns.
    fn rounding(&self, solved: &Matrix, sizes: &Matrix<f64>) -> f64 {
        let unknowns = self.unknowns;
        let size = self.history.len();
        let size_of = |row: usize, column: usize| solved[(row, unknowns + column)].l1_norm();
        // An entry's error is the inverse of the upper layer times the size of each row's terms.
        let error = |row: usize, column: usize| match self.history[row] {
            (unknown, 0) => (0..unknowns).fold(0.0, |sum, equation| {
                let upper = (0..unknowns).map(|of| sizes[(equation, of)] * size_of(of, column));
                let terms = upper.sum::<f64>() + sizes[(equation, unknowns + column)];
                sum + size_of(unknown, size + equation) * terms
            }),
            _ => 1.0,
        };
        // The units cancel in the geometric mean of two opposite entries.
        let pairs = (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)));
        let means = pairs.map(|(row, column)| (error(row, column) * error(column, row)).sqrt());
        SAFETY * f64::EPSILON * means.fold(1.0, f64::max)
    }
}

/// How far rounding may have moved a root: a cluster of m roots spreads as its m-th root.
fn uncertainty(roots: &[Complex], index: usize, rounding: f64) -> f64 {
    let distance = |other: &Complex| (other - roots[index]).norm().min(1.0);
    let mut distances: Vec<_> = roots.iter().map(distance).collect();
    distances.remove(index);
    distances.sort_by(f64::total_cmp);
    let spread = |near: usize| {
        (rounding / distances[near..].iter().product::<f64>()).powf(1.0 / (near + 1) as f64)
    };
    // Roots that are exactly repeated are mostly those of unrelated equations, and do not spread.
    (0..=distances.len())
        .map(spread)
        .fold(rounding.cbrt(), f64::min)
}
