//! Small dense systems with exact and approximate rows, solved for every right side at once.
//!
//! Column operations change the unknowns until each is the value of one row, its pivot row.
//! That meets the exact rows and picks a subset, and what least squares has left to do is
//! well conditioned (the method of Peters and Wilkinson). A row's independence is judged
//! against its own size, so weights that differ by many orders of magnitude do no harm.

/// A row that shrinks by this factor in elimination depends on the rows before it. Mesh
/// generators leave noise of about 1e-12 in coordinates, which must not pass for independence.
const DEPENDENT: f64 = 1e-8;

/// The rows do not determine the unknowns, or the exact rows depend on one another.
#[derive(Clone, Copy, Debug)]
pub(super) struct Singular;

/// A system and the room to solve it without allocating.
#[derive(Debug)]
pub(super) struct System {
    unknowns: usize,
    /// The exact rows come first, and are no more than the unknowns.
    exact: usize,
    rows: usize,
    /// By columns: the rows, and below them the original unknowns in terms of the present ones.
    table: Vec<f64>,
    /// The largest entry of each row as it was given.
    sizes: Vec<f64>,
    /// The pivot row of each column so far.
    pivots: Vec<usize>,
    /// The rows that are not pivots, in order.
    spare: Vec<usize>,
    /// The normal equations, a row for each unknown that is not fixed by an exact row.
    normal: Vec<f64>,
    /// The present unknowns in terms of the right sides, a row for each.
    values: Vec<f64>,
}

/// An entry of the table, with its absolute value.
#[derive(Clone, Copy)]
struct Pivot {
    row: usize,
    column: usize,
    size: f64,
}

impl System {
    pub fn new(unknowns: usize, exact: usize, rows: usize) -> Self {
        Self {
            unknowns,
            exact,
            rows,
            table: vec![0.0; unknowns * (rows + unknowns)],
            sizes: vec![0.0; rows],
            pivots: Vec::with_capacity(unknowns),
            spare: Vec::with_capacity(rows),
            normal: vec![0.0; (unknowns - exact).pow(2)],
            values: vec![0.0; unknowns * rows],
        }
    }

    /// Sets a row. Every row must be set before each solve.
    pub fn set_row(&mut self, row: usize, entries: &[f64]) {
        let height = self.height();
        for (column, &entry) in entries.iter().enumerate() {
            self.table[column * height + row] = entry;
        }
        self.sizes[row] = self.largest(row, 0).size;
    }

    /// Writes to `inverse`, by rows, the matrix that takes the right sides to the unknowns.
    ///
    /// The approximate rows are met by least squares, or with `subset` the first regular subset
    /// of them is met exactly. Taking each row that is independent of those already taken gives
    /// the subset that is first in lexicographic order.
    pub fn invert(&mut self, subset: bool, inverse: &mut [f64]) -> Result<(), Singular> {
        let rows = self.rows;
        let height = self.height();
        // At first the present unknowns are the original ones.
        for (unknown, column) in self.table.chunks_exact_mut(height).enumerate() {
            column[rows..].fill(0.0);
            column[rows + unknown] = 1.0;
        }
        self.pivots.clear();
        self.spare.clear();
        self.spare.extend(0..rows);
        // The exact rows must all be pivots; the approximate ones supply the rest.
        while self.pivots.len() < self.unknowns {
            let pivot = if self.pivots.len() < self.exact {
                self.pivot_in(self.pivots.len())
            } else {
                self.approximate_pivot(subset)
            };
            self.eliminate(pivot.ok_or(Singular)?);
        }

        // Now each unknown is the right side of its pivot row, until least squares corrects it.
        self.values.fill(0.0);
        for (unknown, &row) in self.pivots.iter().enumerate() {
            self.values[unknown * rows + row] = 1.0;
        }
        if !subset {
            self.least_squares();
        }
        // The lower part of the table leads back to the original unknowns.
        inverse.fill(0.0);
        let columns = self.table.chunks_exact(height);
        for (column, values) in columns.zip(self.values.chunks_exact(rows)) {
            for (result, &factor) in inverse.chunks_exact_mut(rows).zip(&column[rows..]) {
                add_multiple(result, factor, values);
            }
        }
        let finite = inverse.iter().all(|entry| entry.is_finite());
        finite.then_some(()).ok_or(Singular)
    }

    fn height(&self) -> usize {
        self.rows + self.unknowns
    }

    /// A row's largest entry, from column `first` on.
    fn largest(&self, row: usize, first: usize) -> Pivot {
        let mut best = Pivot {
            row,
            column: first,
            size: 0.0,
        };
        for column in first..self.unknowns {
            let size = self.table[column * self.height() + row].abs();
            if size > best.size {
                best = Pivot { row, column, size };
            }
        }
        best
    }

    /// A row's pivot, unless the row depends on the pivot rows.
    fn pivot_in(&mut self, row: usize) -> Option<Pivot> {
        let pivot = self.largest(row, self.pivots.len());
        if pivot.size > DEPENDENT * self.sizes[row] {
            return Some(pivot);
        }
        // The rounding left in a heavy row could outweigh the true entries of a light one.
        let height = self.height();
        for column in self.pivots.len()..self.unknowns {
            self.table[column * height + row] = 0.0;
        }
        None
    }

    /// The first pivot among the spare rows, or the largest.
    fn approximate_pivot(&mut self, first: bool) -> Option<Pivot> {
        let mut best: Option<Pivot> = None;
        for place in 0..self.spare.len() {
            if let Some(pivot) = self.pivot_in(self.spare[place])
                && best.is_none_or(|best| pivot.size > best.size)
            {
                best = Some(pivot);
                if first {
                    break;
                }
            }
        }
        best
    }

    /// Makes the value of `row` the next unknown, in place of that of `column`.
    fn eliminate(&mut self, Pivot { row, column, .. }: Pivot) {
        let next = self.pivots.len();
        let height = self.height();
        let (before, rest) = self.table.split_at_mut(next * height);
        let (pivot, after) = rest.split_at_mut(height);
        if column > next {
            pivot.swap_with_slice(&mut after[(column - next - 1) * height..][..height]);
        }
        let divisor = pivot[row];
        pivot.iter_mut().for_each(|entry| *entry /= divisor);
        for other in before
            .chunks_exact_mut(height)
            .chain(after.chunks_exact_mut(height))
        {
            add_multiple(other, -other[row], pivot);
        }
        self.pivots.push(row);
        self.spare.retain(|&spare| spare != row);
    }

    /// Lets the spare rows L pull on the unknowns z of the approximate pivot rows:
    /// (I + LᵀL) z = (their own right sides) + Lᵀ (what the exact unknowns leave of L's).
    fn least_squares(&mut self) {
        let Self { exact, rows, .. } = *self;
        let height = self.height();
        let free = self.unknowns - exact;
        let values = &mut self.values[exact * rows..];
        let column = |index: usize| &self.table[index * height..][..rows];
        for i in 0..free {
            let own = column(exact + i);
            let product = |other: &[f64]| self.spare.iter().map(|&r| own[r] * other[r]).sum();
            for j in i..free {
                self.normal[i * free + j] = product(column(exact + j));
            }
            self.normal[i * free + i] += 1.0;
            for fixed in 0..exact {
                values[i * rows + fixed] = -product(column(fixed));
            }
            for &row in &self.spare {
                values[i * rows + row] = own[row];
            }
        }
        solve_positive_definite(free, &mut self.normal, rows, values);
    }
}

/// Solves in place a symmetric positive definite system, given by its upper triangle, for right
/// sides that make rows of length `width`.
fn solve_positive_definite(size: usize, matrix: &mut [f64], width: usize, sides: &mut [f64]) {
    for i in 0..size {
        let (pivot, below) = matrix[i * size..].split_at_mut(size);
        let (side, sides_below) = sides[i * width..].split_at_mut(width);
        let others = below
            .chunks_exact_mut(size)
            .zip(sides_below.chunks_exact_mut(width));
        for (j, (row, other_side)) in (i + 1..).zip(others) {
            let factor = -pivot[j] / pivot[i];
            add_multiple(&mut row[j..], factor, &pivot[j..]);
            add_multiple(other_side, factor, side);
        }
    }
    for i in (0..size).rev() {
        let (side, solved) = sides[i * width..].split_at_mut(width);
        for (j, known) in (i + 1..).zip(solved.chunks_exact(width)) {
            add_multiple(side, -matrix[i * size + j], known);
        }
        side.iter_mut()
            .for_each(|entry| *entry /= matrix[i * size + i]);
    }
}

/// Adds `factor` times `source` to `target`. Many factors are zero in the Bernstein basis.
#[inline]
pub(super) fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    if factor != 0.0 {
        for (entry, &term) in target.iter_mut().zip(source) {
            *entry += factor * term;
        }
    }
}
