//! BiCGSTAB, preconditioned by ILU(0).

use super::ilu::Ilu;
use super::rows::RowAccess;
use super::singularity::pseudorandom;
use crate::monitor::{Interrupted, Monitor};
use sprs::CsMat;

pub struct Bicgstab {
    pub ilu: Ilu,
    /// Multiplying a residual by these makes the tolerance 1.
    pub weights: Vec<f64>,
    /// The residual to remove, on entry to `improve`.
    pub residual: Vec<f64>,
    /// The steps are summed apart from the solution, beside which each might round to nothing.
    change: Vec<f64>,
    work: [Vec<f64>; 5],
}

impl Bicgstab {
    pub fn new(matrix: &CsMat<f64>) -> Self {
        let size = matrix.rows();
        Self {
            ilu: Ilu::new(matrix),
            weights: vec![0.0; size],
            residual: vec![0.0; size],
            change: vec![0.0; size],
            work: std::array::from_fn(|_| vec![0.0; size]),
        }
    }

    /// Iterates until the recurred residual meets the tolerance, the method breaks down, or the count of
    /// `iterations` reaches `limit`. The caller checks the outcome, and restarts.
    pub fn improve(
        &mut self,
        matrix: &CsMat<f64>,
        solution: &mut [f64],
        iterations: &mut usize,
        limit: usize,
        monitor: &Monitor,
    ) -> Result<(), Interrupted> {
        self.change.fill(0.0);
        self.find_change(matrix, iterations, limit, monitor)?;
        for (x, change) in solution.iter_mut().zip(&self.change) {
            *x += change;
        }
        Ok(())
    }

    fn find_change(
        &mut self,
        matrix: &CsMat<f64>,
        iterations: &mut usize,
        limit: usize,
        monitor: &Monitor,
    ) -> Result<(), Interrupted> {
        let Self {
            ilu,
            weights,
            residual,
            change,
            work,
        } = self;
        let [shadow, direction, image, step, step_image] = work;
        let dot = |a: &[f64], b: &[f64]| -> f64 {
            a.iter()
                .zip(b)
                .zip(&*weights)
                .map(|((a, b), weight)| (a * weight) * (b * weight))
                .sum()
        };
        let apply = |x: &[f64], step: &mut [f64], image: &mut [f64]| {
            ilu.solve(matrix.indices(), x, step);
            for (row, image) in image.iter_mut().enumerate() {
                *image = matrix.product(row, step).0;
            }
        };
        // Moves the solution and its residual, and tells whether the tolerance is met with room to spare.
        let mut advance = |length: f64, step: &[f64], image: &[f64], residual: &mut [f64]| {
            for (x, step) in change.iter_mut().zip(step) {
                *x += length * step;
            }
            let mut met = true;
            for ((residual, image), weight) in residual.iter_mut().zip(image).zip(&*weights) {
                *residual -= length * image;
                met &= (*residual * weight).abs() <= 0.5;
            }
            met
        };

        // The usual shadow, the residual itself, breaks down when the right side lies on Dirichlet
        // rows alone: the first step removes it from them. The trial vector fills the other rows.
        let size = (dot(residual, residual) / residual.len() as f64).sqrt();
        for (row, shadow) in shadow.iter_mut().enumerate() {
            *shadow = residual[row] + size * pseudorandom(row) / weights[row];
        }
        direction.copy_from_slice(residual);
        let mut rho = dot(shadow, residual);
        while *iterations < limit {
            *iterations += 1;
            monitor.iterating(*iterations)?;
            apply(direction, step, image);
            let alpha = rho / dot(shadow, image);
            if !alpha.is_normal() || advance(alpha, step, image, residual) {
                break;
            }
            apply(residual, step, step_image);
            let omega = dot(step_image, residual) / dot(step_image, step_image);
            if !omega.is_normal() || advance(omega, step, step_image, residual) {
                break;
            }
            let previous = std::mem::replace(&mut rho, dot(shadow, residual));
            let beta = (rho / previous) * (alpha / omega);
            for ((direction, residual), image) in direction.iter_mut().zip(&*residual).zip(&*image)
            {
                *direction = residual + beta * (*direction - omega * image);
            }
        }
        Ok(())
    }
}
