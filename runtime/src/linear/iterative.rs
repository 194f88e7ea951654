//! Iterative solution of a sparse system, judged by the true residual.
//!
//! BiCGSTAB runs in passes. The first removes most of the first guess's residual, however small
//! that is beside the values. Later ones take the rows that are still above the rounding of their
//! own terms, which may be many orders of magnitude below those of other rows.

use super::Breakdown;
use super::bicgstab::Bicgstab;
use super::rows::{NEGLIGIBLE, ROUNDING, Regularity, RowAccess, UNDERFLOW, larger};
use super::singularity::{Conditioning, pseudorandom};
use crate::monitor::Monitor;
use sprs::CsMat;

/// The most by which one pass tries to reduce the largest residual that it takes on.
const PASS_REDUCTION: f64 = 1e-13;
/// The least by which the first pass reduces the residual. This bounds the relative error of the
/// change in a step, where that change is near the rounding of the values.
const LEAST_REDUCTION: f64 = 1e-6;
/// How many times the tolerance is accepted once restarts have shown it to be out of reach.
const SLACK: f64 = 16.0;
const MAX_RESTARTS: usize = 30;
/// How many times the usual iterations are allowed once only rows with small terms are left.
const DEEP_BUDGET: usize = 5;

pub struct Iterative {
    /// Whether each row is held to its own terms. If not, it is held to the largest of its field.
    pub row_by_row: bool,
    bicgstab: Bicgstab,
    max_iterations: usize,
    field_of_row: Vec<usize>,
    fields: Vec<Field>,
    /// The residual that each row may keep, after equilibration.
    tolerances: Vec<f64>,
    /// The trial vector in `factor`, and the solution for it.
    trial: [Vec<f64>; 2],
}

/// The largest values over the rows of one field, after equilibration.
#[derive(Clone, Default)]
struct Field {
    right: f64,
    terms: f64,
    /// The same over all passes, since the terms of a zero solution shrink with its residual.
    greatest_terms: f64,
    /// The same without equilibration.
    greatest_raw_terms: f64,
    residual: f64,
    /// The residual of the rows that miss their tolerances.
    missed: f64,
}

impl Field {
    /// The residual that is small beside the field as a whole.
    fn tolerance(&self) -> f64 {
        let terms = self.terms + NEGLIGIBLE * self.greatest_terms + UNDERFLOW;
        larger(PASS_REDUCTION * self.right, ROUNDING * terms)
    }
}

impl Iterative {
    pub fn new(matrix: &CsMat<f64>, dimensions: usize, field_of_row: Vec<usize>) -> Self {
        let size = matrix.rows();
        // Second-order problems need about as many iterations as the grid has nodes across.
        let across = (size as f64).powf(1.0 / dimensions.max(2) as f64);
        let fields = field_of_row.iter().max().map_or(0, |last| last + 1);
        Self {
            row_by_row: true,
            bicgstab: Bicgstab::new(matrix),
            max_iterations: 300 + 8 * across as usize,
            field_of_row,
            fields: vec![Field::default(); fields],
            tolerances: vec![0.0; size],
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
        monitor: &Monitor,
    ) -> Result<Conditioning, Breakdown> {
        let bicgstab = &mut self.bicgstab;
        bicgstab.ilu.factor(matrix, scales);
        if regularity == Regularity::Certain {
            return Ok(Conditioning::Unknown);
        }
        // The part of the trial vector out of range is about 1 / √size of it.
        let tolerance = 1e-3 / (scales.len() as f64).sqrt();
        let [right, solution] = &mut self.trial;
        solution.fill(0.0);
        for (row, scale) in scales.iter().enumerate() {
            right[row] = pseudorandom(row) / scale;
            bicgstab.weights[row] = scale / tolerance;
        }
        let mut iterations = 0;
        let mut restarts = 0;
        loop {
            let mut worst = 0.0;
            for (row, scale) in scales.iter().enumerate() {
                let (residual, terms) = matrix.residual(row, solution, right[row]);
                bicgstab.residual[row] = residual;
                // Terms so large that their rounding hides the tolerance prove nothing.
                worst = larger(worst, scale * larger(residual.abs(), f64::EPSILON * terms));
            }
            if worst <= tolerance {
                return Ok(Conditioning::of_trial(solution));
            }
            if !worst.is_finite() || iterations >= self.max_iterations || restarts == MAX_RESTARTS {
                return Err(Breakdown::NoConvergence {
                    iterations,
                    residual: worst,
                });
            }
            bicgstab.improve(
                matrix,
                solution,
                &mut iterations,
                self.max_iterations,
                monitor,
            )?;
            restarts += 1;
        }
    }

    pub fn solve(
        &mut self,
        matrix: &CsMat<f64>,
        scales: &[f64],
        right: &[f64],
        solution: &mut [f64],
        monitor: &Monitor,
    ) -> Result<(), Breakdown> {
        if right.iter().all(|&value| value == 0.0) || !solution.iter().all(|x| x.is_finite()) {
            solution.fill(0.0);
        }
        self.fields.fill(Field::default());
        let mut limit = self.max_iterations;
        let mut iterations = 0;
        let mut passes = 0;
        loop {
            let excess = self.measure(matrix, scales, right, solution);
            // The first guess is never accepted unless exact: it would leave the step without its change.
            let allowed = match passes {
                0 => 0.0,
                1 => 1.0,
                _ => SLACK,
            };
            if excess <= allowed {
                return Ok(());
            }
            let is_near = |field: &Field| field.residual <= SLACK * field.tolerance();
            if passes > 0 && self.fields.iter().all(is_near) {
                limit = DEEP_BUDGET * self.max_iterations;
            }
            if !excess.is_finite() || iterations >= limit || passes == MAX_RESTARTS {
                return Err(Breakdown::NoConvergence {
                    iterations,
                    residual: excess * ROUNDING,
                });
            }
            self.plan_pass(scales, passes == 0);
            self.bicgstab
                .improve(matrix, solution, &mut iterations, limit, monitor)?;
            passes += 1;
        }
    }

    /// Computes the true residual, sets the tolerances, and returns the worst ratio of one to the other.
    fn measure(
        &mut self,
        matrix: &CsMat<f64>,
        scales: &[f64],
        right: &[f64],
        solution: &[f64],
    ) -> f64 {
        for field in &mut self.fields {
            *field = Field {
                greatest_terms: field.greatest_terms,
                greatest_raw_terms: field.greatest_raw_terms,
                ..Field::default()
            };
        }
        for (row, scale) in scales.iter().enumerate() {
            let (residual, terms) = matrix.residual(row, solution, right[row]);
            self.bicgstab.residual[row] = residual;
            self.tolerances[row] = ROUNDING * (scale * terms);
            let field = &mut self.fields[self.field_of_row[row]];
            field.right = larger(field.right, scale * right[row].abs());
            field.terms = larger(field.terms, scale * terms);
            field.greatest_raw_terms = larger(field.greatest_raw_terms, terms);
            field.residual = larger(field.residual, scale * residual.abs());
        }
        for field in &mut self.fields {
            field.greatest_terms = larger(field.greatest_terms, field.terms);
        }
        let mut excess = 0.0;
        for (row, scale) in scales.iter().enumerate() {
            let field = &mut self.fields[self.field_of_row[row]];
            let tolerance = &mut self.tolerances[row];
            if self.row_by_row {
                // One huge coefficient makes a row's equilibrated terms small, but not negligible.
                let greatest = field.greatest_terms.min(scale * field.greatest_raw_terms);
                *tolerance += ROUNDING * (NEGLIGIBLE * greatest + UNDERFLOW);
            } else {
                *tolerance = field.tolerance();
            }
            let residual = scale * self.bicgstab.residual[row].abs();
            if residual > *tolerance {
                field.missed = larger(field.missed, residual);
            }
            excess = larger(excess, residual / *tolerance);
        }
        excess
    }

    /// Chooses the residual that the next pass is to remove, and how much of it may remain.
    fn plan_pass(&mut self, scales: &[f64], first: bool) {
        // A field without a residual may have no terms yet, and so no size to be weighed by.
        let loosest = self.fields.iter().map(Field::tolerance).fold(0.0, larger);
        for (row, scale) in scales.iter().enumerate() {
            let field = &self.fields[self.field_of_row[row]];
            let own = self.tolerances[row];
            let within_reach = larger(own, PASS_REDUCTION * field.missed);
            let tolerance = if field.residual == 0.0 {
                loosest
            } else if first {
                let change = LEAST_REDUCTION * field.residual;
                let tolerance = larger(within_reach, PASS_REDUCTION * field.residual).min(change);
                larger(tolerance, ROUNDING * UNDERFLOW)
            } else if field.missed == 0.0 {
                field.tolerance()
            } else {
                within_reach
            };
            self.bicgstab.weights[row] = scale / tolerance;
            // The rounding errors of large rows would drown what is left in small ones.
            let residual = &mut self.bicgstab.residual[row];
            if !first && scale * residual.abs() <= 0.5 * own {
                *residual = 0.0;
            }
        }
    }
}
