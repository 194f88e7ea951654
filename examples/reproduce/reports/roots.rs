//! The implicit transport scheme with the quadratic flux, written out apart from the compiler.
//!
//! For τ > h its step has several roots, so there is no one value to compare with.

use super::Result;
use setka::{Run, Status};

/// The largest residual of a root, relative to the terms of its equation.
const TOLERANCE: f64 = 1e-9;

/// Runs to the end, and says whether every layer made solves the step's equations.
pub fn only_roots(run: &mut Run) -> Result<bool> {
    let tau = run.parameter("tau")?;
    let h = run.parameter("h")?;
    let omega = run.parameter("omega")?;
    let flux = |v: f64| -v * v / 2.0;
    let mut roots = true;
    while *run.status() == Status::Running {
        let lower = [&[1.0], &run.field("v")?[..], &[0.0]].concat();
        if run.step().failure().is_some() {
            break;
        }
        let upper = run.field("v")?;
        let solved = |(old, new): (&[f64], &[f64])| {
            let fourth = old[0] - 4.0 * old[1] + 6.0 * old[2] - 4.0 * old[3] + old[4];
            let transport = (flux(new[2]) - flux(new[0])) / (2.0 * h);
            let residual = (new[1] - old[2]) / tau + transport - omega / 8.0 * fourth;
            // The solution's values are of order 1, and so the terms are of this size.
            residual.abs() <= TOLERANCE * (1.0 / tau + 1.0 / h)
        };
        roots &= matches!(upper[..], [1.0, .., 0.0]);
        roots &= lower.windows(5).zip(upper.windows(3)).all(solved);
    }
    Ok(roots)
}
