//! One row of block tridiagonal elimination, for eight systems at once.
//!
//! There is no pivoting. Instead `growth` follows every factor by which rounding errors can grow,
//! and a caller that finds it too large hands the system to a solver that pivots.

// Indexing by loop is what unrolls into registers, and closures would not be inlined.
#![allow(clippy::needless_range_loop)]

use crate::lanes::Lanes;

/// The largest growth allowed. It costs at most five of the sixteen digits.
pub const MOST_GROWTH: f64 = 65_536.0;

pub type Matrix<V, const B: usize> = [[V; B]; B];

/// `lower x_{i-1} + diagonal x_i + upper x_{i+1} = right`
pub struct BlockRow<V, const B: usize> {
    pub lower: Matrix<V, B>,
    pub diagonal: Matrix<V, B>,
    pub upper: Matrix<V, B>,
    pub right: [V; B],
}

/// An eliminated row: `x_i + upper x_{i+1} = right`.
#[derive(Clone, Copy)]
pub struct Eliminated<V, const B: usize> {
    pub upper: Matrix<V, B>,
    pub right: [V; B],
}

#[inline(always)]
pub fn diagonal<V: Lanes, const B: usize>(value: f64) -> Matrix<V, B> {
    let mut matrix = [[V::splat(0.0); B]; B];
    for i in 0..B {
        matrix[i][i] = V::splat(value);
    }
    matrix
}

#[inline(always)]
pub fn product<V: Lanes, const B: usize>(a: &Matrix<V, B>, b: &Matrix<V, B>) -> Matrix<V, B> {
    let mut result = *a;
    for i in 0..B {
        for j in 0..B {
            result[i][j] = a[i][0] * b[0][j];
            for k in 1..B {
                result[i][j] = a[i][k].mul_add(b[k][j], result[i][j]);
            }
        }
    }
    result
}

/// `from - a b`
#[inline(always)]
pub fn minus_product<V: Lanes, const B: usize>(
    mut from: Matrix<V, B>,
    a: &Matrix<V, B>,
    b: &Matrix<V, B>,
) -> Matrix<V, B> {
    for i in 0..B {
        for j in 0..B {
            for k in 0..B {
                from[i][j] = a[i][k].neg_mul_add(b[k][j], from[i][j]);
            }
        }
    }
    from
}

/// `from - a x`
#[inline(always)]
pub fn minus_applied<V: Lanes, const B: usize>(
    mut from: [V; B],
    a: &Matrix<V, B>,
    x: &[V; B],
) -> [V; B] {
    for i in 0..B {
        for k in 0..B {
            from[i] = a[i][k].neg_mul_add(x[k], from[i]);
        }
    }
    from
}

/// The larger of `growth` and the matrix's entries in size.
#[inline(always)]
pub fn grown_by<V: Lanes, const B: usize>(growth: V, matrix: &Matrix<V, B>) -> V {
    let mut largest = V::splat(0.0);
    for i in 0..B {
        for j in 0..B {
            largest = largest.quick_max_abs(matrix[i][j]);
        }
    }
    growth.quick_max(largest)
}

/// The inverse of a pivot block. `growth` rises by how much cancelled since it was `original`.
#[inline(always)]
fn inverse<V: Lanes, const B: usize>(
    mut pivot: Matrix<V, B>,
    original: &Matrix<V, B>,
    growth: &mut V,
) -> Matrix<V, B> {
    let one = V::splat(1.0);
    let last = B - 1;
    if B == 2 {
        // Cramer's rule is stable at this size, and waits for one division instead of two.
        let cross = pivot[0][last] * pivot[last][0];
        let scale = one / pivot[0][0].mul_sub(pivot[last][last], cross);
        *growth = growth.quick_max_abs(
            (original[0][0] * original[last][last])
                .abs()
                .quick_max_abs(cross)
                * scale,
        );
        let negated = -scale;
        (pivot[0][0], pivot[last][last]) = (pivot[last][last] * scale, pivot[0][0] * scale);
        (pivot[0][last], pivot[last][0]) = (pivot[0][last] * negated, pivot[last][0] * negated);
        return pivot;
    }
    // Gauss–Jordan elimination in place.
    for k in 0..B {
        let scale = one / pivot[k][k];
        *growth = growth.quick_max_abs(original[k][k] * scale);
        for j in 0..B {
            pivot[k][j] = if j == k { scale } else { pivot[k][j] * scale };
            if j > k {
                *growth = growth.quick_max_abs(pivot[k][j]);
            }
        }
        for i in 0..B {
            let factor = pivot[i][k];
            for j in 0..B {
                if i != k {
                    pivot[i][j] = factor.neg_mul_add(
                        pivot[k][j],
                        if j == k { V::splat(0.0) } else { pivot[i][j] },
                    );
                }
            }
        }
    }
    pivot
}

impl<V: Lanes, const B: usize> Eliminated<V, B> {
    /// What comes before the first row.
    #[inline(always)]
    pub fn start() -> Self {
        Self {
            upper: diagonal(0.0),
            right: [V::splat(0.0); B],
        }
    }

    /// Moves on to the next row, and returns the inverse of its pivot.
    #[inline(always)]
    pub fn advance(&mut self, row: &BlockRow<V, B>, growth: &mut V) -> Matrix<V, B> {
        let inverse = inverse(
            minus_product(row.diagonal, &row.lower, &self.upper),
            &row.diagonal,
            growth,
        );
        let right = minus_applied(row.right, &row.lower, &self.right);
        self.upper = product(&inverse, &row.upper);
        for i in 0..B {
            self.right[i] = inverse[i][0] * right[0];
            for k in 1..B {
                self.right[i] = inverse[i][k].mul_add(right[k], self.right[i]);
            }
        }
        *growth = grown_by(*growth, &self.upper);
        inverse
    }
}
