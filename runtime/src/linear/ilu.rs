//! The incomplete LU factorisation with no fill, ILU(0).

use sprs::CsMat;
use std::ops::Range;

/// A pivot that has cancelled to less than this share of its diagonal entry is replaced.
const CANCELLED: f64 = 1e-8;

pub struct Ilu {
    /// For each row, the places of its entries left and right of the diagonal.
    parts: Vec<[Range<usize>; 2]>,
    /// The rows of L and U, each over its pivot, in the pattern of the matrix.
    values: Vec<f64>,
    inverse_pivots: Vec<f64>,
    /// The row under elimination, by column. Only the columns in its pattern mean anything.
    dense: Vec<f64>,
}

impl Ilu {
    pub fn new(matrix: &CsMat<f64>) -> Self {
        let split = |(row, places): (usize, Range<usize>)| {
            let columns = &matrix.indices()[places.clone()];
            let before = columns.partition_point(|&column| column < row);
            let through = columns.partition_point(|&column| column <= row);
            [
                places.start..places.start + before,
                places.start + through..places.end,
            ]
        };
        Self {
            parts: matrix
                .indptr()
                .iter_outer_sz()
                .enumerate()
                .map(split)
                .collect(),
            values: vec![0.0; matrix.nnz()],
            inverse_pivots: vec![0.0; matrix.rows()],
            dense: vec![0.0; matrix.rows()],
        }
    }

    /// Never fails: any pivot will do for a preconditioner, since the residual has the last word.
    pub fn factor(&mut self, matrix: &CsMat<f64>, scales: &[f64]) {
        let Self {
            parts,
            values,
            inverse_pivots,
            dense,
        } = self;
        let columns = matrix.indices();
        for (row, [left, right]) in parts.iter().enumerate() {
            dense[row] = 0.0;
            for place in left.start..right.end {
                dense[columns[place]] = matrix.data()[place];
            }
            let diagonal = dense[row];
            // Eliminate with the rows above. Fill outside the pattern lands in `dense` and is never read.
            for place in left.clone() {
                let above = columns[place];
                let entry = dense[columns[place]];
                values[place] = entry;
                for other in parts[above][1].clone() {
                    dense[columns[other]] -= entry * values[other];
                }
            }
            let pivot = if dense[row].abs() > CANCELLED * diagonal.abs() {
                dense[row]
            } else {
                1.0 / scales[row]
            };
            let inverse = 1.0 / pivot;
            inverse_pivots[row] = inverse;
            for place in left.clone() {
                values[place] *= inverse;
            }
            for place in right.clone() {
                values[place] = dense[columns[place]] * inverse;
            }
        }
    }

    /// Solves with the factors. `columns` are the indices of the factorised matrix.
    pub fn solve(&self, columns: &[usize], right: &[f64], x: &mut [f64]) {
        let entries = |places: &Range<usize>| {
            columns[places.clone()]
                .iter()
                .zip(&self.values[places.clone()])
        };
        for (row, [left, _]) in self.parts.iter().enumerate() {
            let start = right[row] * self.inverse_pivots[row];
            x[row] = entries(left).fold(start, |sum, (&column, value)| sum - value * x[column]);
        }
        for (row, [_, right]) in self.parts.iter().enumerate().rev() {
            x[row] = entries(right).rfold(x[row], |sum, (&column, value)| sum - value * x[column]);
        }
    }
}
