//! Iterative refinement of a direct solution.
//!
//! Pivoting keeps the residual small beside the largest terms of the system. Refinement makes it
//! small beside each row's own terms, which matters when the unknowns differ greatly in size.

use super::Breakdown;
use super::rows::{RowAccess, UNDERFLOW, larger};
use super::singularity::Inverse;
use crate::monitor::Monitor;

/// The residual aimed at in every row, relative to that row's terms.
pub const GOAL: f64 = 1e-14;
/// The largest residual accepted, relative to the largest terms of the equilibrated system.
const ACCEPTABLE: f64 = 1e-12;
const MAX_REFINEMENTS: usize = 10;

/// Solves, and refines until every row meets the goal or those that do not stop improving.
/// A row whose terms should all vanish holds only noise, and may never meet it.
pub fn solve_refined(
    matrix: &impl RowAccess,
    inverse: &mut impl Inverse,
    scales: &[f64],
    right: &[f64],
    solution: &mut [f64],
    correction: &mut [f64],
    monitor: &Monitor,
) -> Result<(), Breakdown> {
    solution.copy_from_slice(right);
    inverse.solve(solution);
    let mut iterations = 0;
    let mut previous = f64::INFINITY;
    loop {
        let mut worst = 0.0;
        let mut largest_terms = 0.0;
        for (row, scale) in scales.iter().enumerate() {
            let (residual, terms) = matrix.residual(row, solution, right[row]);
            if !terms.is_finite() {
                return Err(Breakdown::NotFinite);
            }
            correction[row] = residual;
            if residual.abs() > GOAL * terms && residual.abs() * scale > GOAL * UNDERFLOW {
                worst = larger(worst, residual.abs() * scale);
            }
            largest_terms = larger(largest_terms, terms * scale);
        }
        if worst == 0.0 {
            return Ok(());
        }
        if worst > 0.5 * previous || iterations == MAX_REFINEMENTS {
            let residual = worst / largest_terms;
            return if residual <= ACCEPTABLE {
                Ok(())
            } else {
                Err(Breakdown::NoConvergence {
                    iterations,
                    residual,
                })
            };
        }
        (iterations, previous) = (iterations + 1, worst);
        monitor.solving()?;
        inverse.solve(correction);
        for (x, change) in solution.iter_mut().zip(&*correction) {
            *x += change;
        }
    }
}
