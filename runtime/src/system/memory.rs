//! Moving blocks between memory and vector registers.

// Checking each of a row's two dozen loads and stores would cost a fifth of the sweep.
#![allow(unsafe_code)]
#![allow(clippy::needless_range_loop)]

use super::block::{BlockRow, Matrix, diagonal};
use crate::lanes::{Lanes, WIDTH};

pub type Vector = [f64; WIDTH];

/// Rows of a block tridiagonal system, by columns as an assembly writes them.
pub struct BlockRows<'a, const B: usize> {
    values: &'a [f64],
    stride: usize,
    count: usize,
}

impl<'a, const B: usize> BlockRows<'a, B> {
    /// `count` rows, starting with the first vector of each column.
    pub fn new(values: &'a [f64], stride: usize, count: usize) -> Self {
        assert!((3 * B * B + B - 1) * stride + count * WIDTH <= values.len());
        Self {
            values,
            stride,
            count,
        }
    }

    #[inline(always)]
    pub fn load<V: Lanes>(&self, index: usize) -> BlockRow<V, B> {
        assert!(index < self.count);
        let start = self.values.as_ptr().wrapping_add(index * WIDTH);
        let mut blocks = [diagonal::<V, B>(0.0); 3];
        let mut right = [V::splat(0.0); B];
        // SAFETY: `new` checked the last column of the last row.
        unsafe {
            for i in 0..B {
                for side in 0..3 {
                    for j in 0..B {
                        blocks[side][i][j] =
                            V::load(start.add(((side * B + i) * B + j) * self.stride));
                    }
                }
                right[i] = V::load(start.add((3 * B * B + i) * self.stride));
            }
        }
        BlockRow {
            lower: blocks[0],
            diagonal: blocks[1],
            upper: blocks[2],
            right,
        }
    }
}

#[inline(always)]
pub fn load<V: Lanes, const B: usize>(vectors: &[Vector]) -> [V; B] {
    let mut values = [V::splat(0.0); B];
    for i in 0..B {
        values[i] = V::from_array(&vectors[i]);
    }
    values
}

#[inline(always)]
pub fn load_matrix<V: Lanes, const B: usize>(vectors: &[Vector]) -> Matrix<V, B> {
    let mut matrix = diagonal(0.0);
    for i in 0..B {
        matrix[i] = load(&vectors[i * B..]);
    }
    matrix
}

#[inline(always)]
pub fn store<V: Lanes, const B: usize>(values: &[V; B], vectors: &mut [Vector]) {
    for i in 0..B {
        vectors[i] = values[i].to_array();
    }
}

#[inline(always)]
pub fn store_matrix<V: Lanes, const B: usize>(matrix: &Matrix<V, B>, vectors: &mut [Vector]) {
    for i in 0..B {
        store(&matrix[i], &mut vectors[i * B..]);
    }
}
