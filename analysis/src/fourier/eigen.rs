//! Complex matrices of a few rows, whose eigenvalues a search needs by the hundred thousand.

use num_complex::Complex64 as Complex;
use std::ops::{Index, IndexMut};

/// The most QR steps for one eigenvalue.
const MAX_STEPS: usize = 200;

pub struct Matrix<T = Complex> {
    rows: usize,
    columns: usize,
    values: Vec<T>,
}

impl<T: Clone + Default> Matrix<T> {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self {
            rows,
            columns,
            values: vec![T::default(); rows * columns],
        }
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    fn index(&self, (row, column): (usize, usize)) -> &T {
        &self.values[row * self.columns + column]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut T {
        &mut self.values[row * self.columns + column]
    }
}

impl Matrix {
    /// Turns the leading square into the identity by row operations, unless it is singular.
    pub fn eliminate(&mut self) -> Option<()> {
        for step in 0..self.rows {
            let size = |row: &usize| self[(*row, step)].l1_norm();
            let best = (step..self.rows).max_by(|a, b| size(a).total_cmp(&size(b)))?;
            let inverse = Some(self[(best, step)].finv()).filter(|inverse| inverse.is_finite())?;
            for column in step..self.columns {
                self.values
                    .swap(step * self.columns + column, best * self.columns + column);
                self[(step, column)] *= inverse;
            }
            for row in (0..self.rows).filter(|&row| row != step) {
                let factor = self[(row, step)];
                for column in step..self.columns {
                    let above = self[(step, column)];
                    self[(row, column)] -= factor * above;
                }
            }
        }
        Some(())
    }

    /// The eigenvalues, by the shifted QR algorithm, unless it does not converge.
    pub fn eigenvalues(mut self) -> Option<Vec<Complex>> {
        let mut size = self.rows;
        let mut found = Vec::with_capacity(size);
        if size > 2 {
            self.balance();
        }
        let mut steps = 0;
        while size > 2 {
            let last = size - 1;
            let coupling: f64 = (0..last).map(|column| self[(last, column)].l1_norm()).sum();
            let diagonal: f64 = (0..size).map(|index| self[(index, index)].l1_norm()).sum();
            // Once the last row is zero but for its diagonal, that is an eigenvalue: deflate.
            if coupling <= f64::EPSILON * diagonal.max(1.0) {
                found.push(self[(last, last)]);
                size = last;
                steps = 0;
                continue;
            }
            steps += 1;
            if steps > MAX_STEPS {
                return None;
            }
            let [one, other] = self.corner(last).map(|root| root - self[(last, last)]);
            // Wilkinson's shift is the corner's nearer eigenvalue. An odd one now and then breaks a cycle.
            let change = match steps % 12 {
                0 => Complex::new(0.7, 0.4) * coupling,
                _ if one.norm_sqr() < other.norm_sqr() => one,
                _ => other,
            };
            self.qr_step(size, self[(last, last)] + change);
        }
        match size {
            2 => found.extend(self.corner(1)),
            _ => found.extend(self.values.first()),
        }
        Some(found)
    }

    /// The eigenvalues of the 2 × 2 block that ends at `last`.
    fn corner(&self, last: usize) -> [Complex; 2] {
        let first = self[(last - 1, last - 1)];
        let second = self[(last, last)];
        let mean = (first + second) / 2.0;
        let half = (first - second) / 2.0;
        let root = (half * half + self[(last - 1, last)] * self[(last, last - 1)]).sqrt();
        [mean + root, mean - root]
    }

    /// Evens out rows and columns whose unknowns have different units.
    fn balance(&mut self) {
        for index in (0..self.rows).cycle().take(3 * self.rows) {
            let others = || (0..self.rows).filter(move |&other| other != index);
            let row: f64 = others().map(|other| self[(index, other)].l1_norm()).sum();
            let column: f64 = others().map(|other| self[(other, index)].l1_norm()).sum();
            let factor = ((row / column).log2() / 2.0).round().exp2();
            if factor.is_normal() && factor != 1.0 {
                for other in 0..self.rows {
                    self[(index, other)] /= factor;
                    self[(other, index)] *= factor;
                }
            }
        }
    }

    /// Replaces the leading block Q R + shift by R Q + shift, using Givens rotations.
    fn qr_step(&mut self, size: usize, shift: Complex) {
        (0..size).for_each(|index| self[(index, index)] -= shift);
        // Each rotation of two rows clears one entry below the diagonal, which leaves R.
        let mut rotations = Vec::with_capacity(size * size / 2);
        let pairs = (0..size).flat_map(|upper| (upper + 1..size).map(move |lower| (upper, lower)));
        for (upper, lower) in pairs {
            let pair = [self[(upper, upper)], self[(lower, upper)]];
            if pair[1].norm_sqr() == 0.0 {
                continue;
            }
            let length = (pair[0].norm_sqr() + pair[1].norm_sqr()).sqrt();
            let [cosine, sine] = pair.map(|entry| entry / length);
            for column in upper..size {
                let x = self[(upper, column)];
                let y = self[(lower, column)];
                self[(upper, column)] = cosine.conj() * x + sine.conj() * y;
                self[(lower, column)] = cosine * y - sine * x;
            }
            rotations.push((upper, lower, cosine, sine));
        }
        // The same rotations of the columns multiply it by Q.
        for (left, right, cosine, sine) in rotations {
            for row in 0..size {
                let x = self[(row, left)];
                let y = self[(row, right)];
                self[(row, left)] = x * cosine + y * sine;
                self[(row, right)] = y * cosine.conj() - x * sine.conj();
            }
        }
        (0..size).for_each(|index| self[(index, index)] += shift);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cyclic_shift_has_the_roots_of_unity() {
        let mut shift = Matrix::zeros(7, 7);
        (0..7).for_each(|row| shift[(row, (row + 1) % 7)] = Complex::ONE);
        let roots = shift.eigenvalues().unwrap();
        assert!(roots.iter().all(|root| (root.powi(7) - 1.0).norm() < 1e-13));
        assert!(roots.len() == 7 && roots.iter().sum::<Complex>().norm() < 1e-13);
    }
}
