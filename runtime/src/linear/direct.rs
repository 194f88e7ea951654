//! Direct solution of a sparse system.
//!
//! A row with a single entry, such as a Dirichlet condition, pins its unknown. Without those rows
//! and columns the matrix is often symmetric and definite, and Cholesky's method then takes a
//! fraction of the time of LU.

use super::Breakdown;
use super::factors::{Cholesky, Lu};
use super::refinement::solve_refined;
use super::rows::{Regularity, RowAccess};
use super::singularity::{Conditioning, Factorisation, Inverse, SingularityTest};
use crate::monitor::Monitor;
use sprs::CsMat;

/// Mirrored entries that differ by no more than this, relatively, count as equal.
const ASYMMETRY: f64 = 32.0 * f64::EPSILON;

pub struct Direct {
    reduced: Reduced,
    singularity_test: SingularityTest,
    scales: Vec<f64>,
    correction: Vec<f64>,
}

/// The column of a row's only entry that is not zero.
fn pinned_column(matrix: &CsMat<f64>, row: usize) -> Option<usize> {
    let mut entries = matrix.row(row).filter(|&(_, value)| value != 0.0);
    let (column, _) = entries.next()?;
    entries.next().is_none().then_some(column)
}

impl Direct {
    /// Zeros are left out of the factors if the matrix is `constant`.
    fn new(matrix: &CsMat<f64>, constant: bool) -> Result<Self, Breakdown> {
        Ok(Self {
            reduced: Reduced::new(matrix, constant)?,
            singularity_test: SingularityTest::new(matrix.rows()),
            scales: vec![0.0; matrix.rows()],
            correction: vec![0.0; matrix.rows()],
        })
    }

    /// Whether the analysis made for earlier values is the one that these values would get.
    fn suits(&self, matrix: &CsMat<f64>) -> bool {
        let mut pins = self.reduced.pins.iter().enumerate();
        pins.all(|(row, pin)| pin.map(|pin| pin.column) == pinned_column(matrix, row))
    }

    /// Factorises into `slot`, keeping the analysis that is there if it suits.
    pub fn factor(
        slot: &mut Option<Self>,
        matrix: &CsMat<f64>,
        scales: &[f64],
        regularity: Regularity,
        constant: bool,
    ) -> Result<Conditioning, Breakdown> {
        slot.take_if(|direct| !direct.suits(matrix));
        let direct = match slot {
            Some(direct) => direct,
            none => none.insert(Self::new(matrix, constant)?),
        };
        direct.scales.copy_from_slice(scales);
        direct
            .singularity_test
            .factor(matrix, &mut direct.reduced, &mut direct.scales, regularity)
    }

    pub fn solve(
        &mut self,
        matrix: &CsMat<f64>,
        right: &[f64],
        solution: &mut [f64],
        monitor: &Monitor,
    ) -> Result<(), Breakdown> {
        solve_refined(
            matrix,
            &mut self.reduced,
            &self.scales,
            right,
            solution,
            &mut self.correction,
            monitor,
        )
    }
}

#[derive(Clone, Copy)]
struct Dirichlet {
    column: usize,
    value: f64,
}

/// An entry in a row of the reduced matrix and a pinned column.
struct PinnedEntry {
    /// The row, as numbered in the reduced matrix.
    row: usize,
    /// The row that pins the column.
    pinning_row: usize,
    /// The place among the values of the whole matrix.
    source: usize,
    /// The entry over that of the pinning row.
    ratio: f64,
}

/// The matrix without its pinned unknowns, and the way back to the whole.
struct Reduced {
    /// For each row of the whole matrix, its single entry.
    pins: Vec<Option<Dirichlet>>,
    /// The rows and the columns of the whole matrix that remain.
    rows: Vec<usize>,
    columns: Vec<usize>,
    links: Vec<PinnedEntry>,
    /// Stored by columns, with each row multiplied by its weight.
    matrix: CsMat<f64>,
    weights: Vec<f64>,
    /// For each value of `matrix`, its place among those of the whole.
    sources: Vec<usize>,
    cholesky: Option<Cholesky>,
    lu: Option<Lu>,
    /// Whether `cholesky` holds the current factors. If not, `lu` does, or the reduced matrix is empty.
    definite: bool,
    inner: Vec<f64>,
    outer: Vec<f64>,
}

impl Reduced {
    fn new(whole: &CsMat<f64>, constant: bool) -> Result<Self, Breakdown> {
        let size = whole.rows();
        let pins: Vec<_> = (0..size)
            .map(|row| pinned_column(whole, row).map(|column| Dirichlet { column, value: 0.0 }))
            .collect();
        // Two rows that pin one unknown leave another without a row.
        let mut pinning_rows = vec![None; size];
        for (row, pin) in pins.iter().enumerate() {
            if pin.is_some_and(|pin| pinning_rows[pin.column].replace(row).is_some()) {
                return Err(Breakdown::Singular);
            }
        }
        let rows: Vec<_> = (0..size).filter(|&row| pins[row].is_none()).collect();
        let columns: Vec<_> = (0..size)
            .filter(|&column| pinning_rows[column].is_none())
            .collect();
        let mut renumbered = vec![0; size];
        for (new, &old) in columns.iter().enumerate() {
            renumbered[old] = new;
        }

        // The other rows' entries go to the reduced matrix, or to the right side if their column is pinned.
        let mut starts = vec![0];
        let mut indices = Vec::new();
        let mut sources = Vec::new();
        let mut links = Vec::new();
        for (row, &old) in rows.iter().enumerate() {
            for (source, (column, value)) in whole.indptr().outer_inds_sz(old).zip(whole.row(old)) {
                if let Some(pinning_row) = pinning_rows[column] {
                    links.push(PinnedEntry {
                        row,
                        pinning_row,
                        source,
                        ratio: 0.0,
                    });
                } else if value != 0.0 || !constant {
                    indices.push(renumbered[column]);
                    sources.push(source);
                }
            }
            starts.push(indices.len());
        }
        let shape = (rows.len(), rows.len());
        let (starts, indices, sources) = CsMat::new(shape, starts, indices, sources)
            .into_csc()
            .into_raw_storage();
        Ok(Self {
            matrix: CsMat::new_csc(shape, starts, indices, vec![0.0; sources.len()]),
            weights: vec![0.0; rows.len()],
            inner: vec![0.0; rows.len()],
            outer: vec![0.0; size],
            cholesky: None,
            lu: None,
            definite: false,
            pins,
            rows,
            columns,
            links,
            sources,
        })
    }

    fn gather(&mut self, whole: &CsMat<f64>) {
        for (place, &source) in self.sources.iter().enumerate() {
            let weight = self.weights[self.matrix.indices()[place]];
            self.matrix.data_mut()[place] = weight * whole.data()[source];
        }
    }

    fn solve_inner(&mut self, transposed: bool) {
        match (&mut self.cholesky, &mut self.lu) {
            (Some(cholesky), _) if self.definite => cholesky.solve(&mut self.inner),
            (_, Some(lu)) => lu.solve(&mut self.inner, transposed),
            _ => {}
        }
    }

    fn weigh_inner(&mut self) {
        for (x, weight) in self.inner.iter_mut().zip(&self.weights) {
            *x *= weight;
        }
    }
}

fn is_symmetric(matrix: &CsMat<f64>) -> bool {
    matrix.iter().all(|(value, (row, column))| {
        let mirrored = matrix.get(column, row).unwrap_or(&0.0);
        (value - mirrored).abs() <= ASYMMETRY * value.abs()
    })
}

impl Inverse for Reduced {
    fn solve(&mut self, x: &mut [f64]) {
        self.outer.copy_from_slice(x);
        for (inner, &row) in self.inner.iter_mut().zip(&self.rows) {
            *inner = x[row];
        }
        for link in &self.links {
            self.inner[link.row] -= link.ratio * x[link.pinning_row];
        }
        self.weigh_inner();
        self.solve_inner(false);
        for (inner, &column) in self.inner.iter().zip(&self.columns) {
            x[column] = *inner;
        }
        for (pin, right) in self.pins.iter().zip(&self.outer) {
            if let Some(pin) = pin {
                x[pin.column] = right / pin.value;
            }
        }
    }
}

impl Factorisation<CsMat<f64>> for Reduced {
    fn factor(&mut self, whole: &CsMat<f64>, scales: &[f64]) -> Result<(), Breakdown> {
        for (row, pin) in self.pins.iter_mut().enumerate() {
            if let Some(pin) = pin {
                pin.value = whole[[row, pin.column]];
            }
        }
        for link in &mut self.links {
            link.ratio = whole.data()[link.source]
                / whole
                    .row(link.pinning_row)
                    .map(|entry| entry.1)
                    .sum::<f64>();
        }
        if self.rows.is_empty() {
            return Ok(());
        }

        // Rows may have been written with either sign.
        for ((weight, &row), &column) in self.weights.iter_mut().zip(&self.rows).zip(&self.columns)
        {
            *weight = whole
                .get(row, column)
                .map_or(1.0, |diagonal| diagonal.signum());
        }
        self.gather(whole);
        // Cholesky's method is itself the cheapest test of definiteness.
        self.definite = is_symmetric(&self.matrix) && {
            let cholesky = match &mut self.cholesky {
                Some(cholesky) => cholesky,
                none => none.insert(Cholesky::analyse(&self.matrix)?),
            };
            cholesky.factor(&self.matrix)
        };
        if self.definite {
            return Ok(());
        }

        for (weight, &row) in self.weights.iter_mut().zip(&self.rows) {
            *weight = scales[row];
        }
        self.gather(whole);
        let lu = match &mut self.lu {
            Some(lu) => lu,
            none => none.insert(Lu::analyse(&self.matrix)?),
        };
        lu.factor(&self.matrix)
    }

    fn solve_transposed(&mut self, x: &mut [f64]) {
        self.outer.copy_from_slice(x);
        for (inner, &column) in self.inner.iter_mut().zip(&self.columns) {
            *inner = x[column];
        }
        self.solve_inner(true);
        self.weigh_inner();
        for (inner, &row) in self.inner.iter().zip(&self.rows) {
            x[row] = *inner;
        }
        for (pin, x) in self.pins.iter().zip(&mut *x) {
            if let Some(pin) = pin {
                *x = self.outer[pin.column] / pin.value;
            }
        }
        for link in &self.links {
            x[link.pinning_row] -= link.ratio * self.inner[link.row];
        }
    }
}
