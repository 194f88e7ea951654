//! BiCGSTAB, preconditioned by ILU(0), and judged by the true residual.

use super::Breakdown;
use super::ilu::Ilu;
use super::rows::{ROUNDING, Regularity, Rows, UNDERFLOW, larger};
use super::singularity::probe;
use sprs::CsMat;

/// The residual aimed at, relative to the right side. The aim is never below the rounding of the
/// equations' terms.
const TOLERANCE: f64 = 1e-13;
/// How many times the aim is accepted once restarts have shown it to be out of reach.
const SLACK: f64 = 16.0;
const MAX_RESTARTS: usize = 30;

pub struct Iterative {
    krylov: Krylov,
    max_iterations: usize,
    /// For each row, the group within which its residual is judged.
    group_of: Vec<usize>,
    groups: Vec<Group>,
    /// The probe in `factor`, and the solution for it.
    trial: [Vec<f64>; 2],
}

/// The largest values over some rows, after equilibration.
#[derive(Clone, Default)]
struct Group {
    right: f64,
    terms: f64,
    residual: f64,
    aim: f64,
    /// Lets a group whose solution is zero end, although its terms shrink with its residual.
    least_aim: f64,
}

impl Iterative {
    pub fn new(matrix: &CsMat<f64>, dimensions: usize, group_of: Vec<usize>) -> Self {
        let size = matrix.rows();
        // Second-order problems need about as many iterations as the grid has nodes across.
        let across = (size as f64).powf(1.0 / dimensions.max(2) as f64);
        Self {
            krylov: Krylov {
                ilu: Ilu::new(matrix),
                weights: vec![0.0; size],
                residual: vec![0.0; size],
                work: std::array::from_fn(|_| vec![0.0; size]),
            },
            max_iterations: 300 + 8 * across as usize,
            groups: vec![Group::default(); group_of.iter().max().map_or(0, |last| last + 1)],
            group_of,
            trial: [vec![0.0; size], vec![0.0; size]],
        }
    }

    /// The iteration would converge on a singular system whose right side happens to be in range.
    /// So a matrix in doubt must first solve, roughly, for a right side that is not.
    pub fn factor(
        &mut self,
        matrix: &CsMat<f64>,
        scales: &[f64],
        regularity: Regularity,
    ) -> Result<(), Breakdown> {
        let krylov = &mut self.krylov;
        krylov.ilu.factor(matrix, scales);
        if regularity == Regularity::Certain {
            return Ok(());
        }
        // The part of the probe out of range is about 1 / √size of it.
        let aim = 1e-3 / (scales.len() as f64).sqrt();
        let [right, solution] = &mut self.trial;
        solution.fill(0.0);
        for (row, scale) in scales.iter().enumerate() {
            right[row] = probe(row) / scale;
            krylov.weights[row] = scale / aim;
        }
        let (mut iterations, mut restarts) = (0, 0);
        loop {
            let mut worst = 0.0;
            for (row, scale) in scales.iter().enumerate() {
                let (residual, terms) = matrix.residual(row, solution, right[row]);
                krylov.residual[row] = residual;
                // Terms so large that their rounding hides the aim prove nothing.
                worst = larger(worst, scale * larger(residual.abs(), f64::EPSILON * terms));
            }
            if worst <= aim {
                return Ok(());
            }
            if !worst.is_finite() || iterations >= self.max_iterations || restarts == MAX_RESTARTS {
                return Err(Breakdown::NoConvergence {
                    iterations,
                    residual: worst,
                });
            }
            iterations += krylov.iterate(matrix, solution, self.max_iterations - iterations);
            restarts += 1;
        }
    }

    pub fn solve(
        &mut self,
        matrix: &CsMat<f64>,
        scales: &[f64],
        right: &[f64],
        solution: &mut [f64],
    ) -> Result<(), Breakdown> {
        if right.iter().all(|&value| value == 0.0) || !solution.iter().all(|x| x.is_finite()) {
            solution.fill(0.0);
        }
        let (mut iterations, mut restarts) = (0, 0);
        loop {
            let excess = self.measure(matrix, scales, right, solution, restarts == 0);
            if excess <= 1.0 || (excess <= SLACK && restarts > 1) {
                return Ok(());
            }
            if !excess.is_finite() || iterations >= self.max_iterations || restarts == MAX_RESTARTS
            {
                let residual = self
                    .groups
                    .iter()
                    .filter(|group| group.terms != 0.0)
                    .map(|group| group.residual / group.terms)
                    .fold(0.0, larger);
                return Err(Breakdown::NoConvergence {
                    iterations,
                    residual,
                });
            }
            iterations += self
                .krylov
                .iterate(matrix, solution, self.max_iterations - iterations);
            restarts += 1;
        }
    }

    /// Computes the true residual, sets the aims, and returns the worst ratio of one to the other.
    fn measure(
        &mut self,
        matrix: &CsMat<f64>,
        scales: &[f64],
        right: &[f64],
        solution: &[f64],
        first: bool,
    ) -> f64 {
        for group in &mut self.groups {
            *group = Group {
                least_aim: if first { 0.0 } else { group.least_aim },
                ..Group::default()
            };
        }
        for (row, scale) in scales.iter().enumerate() {
            let (residual, terms) = matrix.residual(row, solution, right[row]);
            self.krylov.residual[row] = residual;
            let group = &mut self.groups[self.group_of[row]];
            group.right = larger(group.right, scale * right[row].abs());
            group.terms = larger(group.terms, scale * terms);
            group.residual = larger(group.residual, scale * residual.abs());
        }
        let mut excess = 0.0;
        for group in &mut self.groups {
            if first && group.right == 0.0 {
                group.least_aim = ROUNDING * ROUNDING * group.terms;
            }
            let reachable = larger(ROUNDING * (group.terms + UNDERFLOW), group.least_aim);
            group.aim = larger(TOLERANCE * group.right, reachable);
            excess = larger(excess, group.residual / group.aim);
        }
        // A group without a residual may have no terms yet, and so no size to be weighed by.
        let loosest = self.groups.iter().map(|group| group.aim).fold(0.0, larger);
        for ((weight, scale), &group) in self
            .krylov
            .weights
            .iter_mut()
            .zip(scales)
            .zip(&self.group_of)
        {
            let group = &self.groups[group];
            *weight = scale
                / if group.residual == 0.0 {
                    loosest
                } else {
                    group.aim
                };
        }
        excess
    }
}

struct Krylov {
    ilu: Ilu,
    /// Multiplying a residual by these makes the aim 1.
    weights: Vec<f64>,
    /// The true residual on entry to `iterate`.
    residual: Vec<f64>,
    work: [Vec<f64>; 5],
}

impl Krylov {
    /// Iterates until the recurred residual meets the aim, the method breaks down, or `limit` is
    /// reached. Returns the iterations begun. The caller checks the outcome, and restarts.
    fn iterate(&mut self, matrix: &CsMat<f64>, solution: &mut [f64], limit: usize) -> usize {
        let Self {
            ilu,
            weights,
            residual,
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
        // Moves the solution and its residual, and tells whether the aim is met with room to spare.
        let mut advance = |length: f64, step: &[f64], image: &[f64], residual: &mut [f64]| {
            solution
                .iter_mut()
                .zip(step)
                .for_each(|(x, step)| *x += length * step);
            let mut met = true;
            for ((residual, image), weight) in residual.iter_mut().zip(image).zip(&*weights) {
                *residual -= length * image;
                met &= (*residual * weight).abs() <= 0.5;
            }
            met
        };

        // The usual shadow, the residual itself, breaks down when the right side lies on Dirichlet
        // rows alone: the first step removes it from them. The probe fills the other rows.
        let size = (dot(residual, residual) / residual.len() as f64).sqrt();
        for (row, shadow) in shadow.iter_mut().enumerate() {
            *shadow = residual[row] + size * probe(row) / weights[row];
        }
        direction.copy_from_slice(residual);
        let mut rho = dot(shadow, residual);
        for iteration in 1..=limit {
            apply(direction, step, image);
            let alpha = rho / dot(shadow, image);
            if !alpha.is_normal() || advance(alpha, step, image, residual) {
                return iteration;
            }
            apply(residual, step, step_image);
            let omega = dot(step_image, residual) / dot(step_image, step_image);
            if !omega.is_normal() || advance(omega, step, step_image, residual) {
                return iteration;
            }
            let previous = std::mem::replace(&mut rho, dot(shadow, residual));
            let beta = (rho / previous) * (alpha / omega);
            for ((direction, residual), image) in direction.iter_mut().zip(&*residual).zip(&*image)
            {
                *direction = residual + beta * (*direction - omega * image);
            }
        }
        limit
    }
}
