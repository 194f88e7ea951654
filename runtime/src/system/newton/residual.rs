//! The residual of nonlinear rows, measured against the rounding of each row's own terms.

use super::Newton;
use crate::engine::Machine;
use crate::linear::{NEGLIGIBLE, UNDERFLOW};
use crate::status::Fault;
use crate::system::largest;
use crate::system::linear::Linear;

/// A relative residual that is rounding alone.
pub const ROUNDING_RESIDUAL: f64 = 1e-14;
/// A relative residual that is accepted once iterations have shown that they cannot lower it.
const SMALL_RESIDUAL: f64 = 1e-10;

/// What is known of a finite residual.
#[derive(Clone, Copy)]
pub struct Residual {
    /// The largest of any row.
    pub largest: f64,
    /// The largest among the rows that are above rounding level; zero if there are none.
    pub worst: f64,
    /// The sum of squares over those rows, for damping to lower.
    pub squares: f64,
    /// Whether it is small in every row, if not quite at rounding level.
    pub small: bool,
    /// Whether it is at the level of the rounding of the unknowns' largest values.
    pub rounding_overall: bool,
    /// The number of rows with a slope that is not finite.
    pub steep_rows: usize,
}

impl Newton {
    /// Assembles the rows at the upper layer, less `homotopy` times the first residual. None if not finite.
    pub(super) fn residual(
        &mut self,
        linear: &mut Linear,
        homotopy: f64,
        machine: &mut Machine,
    ) -> Result<Option<Residual>, Fault> {
        self.before
            .iter_mut()
            .try_for_each(|instruction| instruction.run(machine))?;
        linear.assemble(machine);
        for (equation, work) in self.work.iter_mut().enumerate() {
            let values = linear.upper(equation, machine);
            work.scale = largest(values, &linear.assembly.covered[equation]);
        }
        let mut residual = Residual {
            largest: 0.0,
            worst: 0.0,
            squares: 0.0,
            small: true,
            rounding_overall: true,
            steep_rows: 0,
        };
        let mut finite = true;
        for equation in 0..self.work.len() {
            self.size_rows(equation, linear, machine);
            finite &= self.judge_rows(equation, linear, homotopy, &mut residual);
        }
        self.met_edge |= !finite || residual.steep_rows > 0;
        if finite && homotopy == 0.0 {
            self.best = self.best.min(residual.largest);
        }
        Ok(finite.then_some(residual))
    }

    /// Finds what the rounding of each row follows: its terms, and the values that it reads.
    fn size_rows(&mut self, equation: usize, linear: &Linear, machine: &Machine) {
        let terms = linear.output(linear.system.terms(equation));
        for run in linear.assembly.covered[equation].ranges() {
            self.work[equation].sizes[run.clone()].copy_from_slice(&terms[run.clone()]);
            self.overall_sizes[run.clone()].fill(0.0);
        }
        for link in linear.links.iter().filter(|link| link.equation == equation) {
            let scale = self.work[link.unknown].scale;
            let values = linear.upper(link.unknown, machine);
            let slopes = linear.columns.column(link.column);
            for (rows, read) in link.ranges() {
                let sizes = self.work[equation].sizes[rows.clone()].iter_mut();
                let sizes = sizes.zip(&mut self.overall_sizes[rows.clone()]);
                for ((size, overall), (slope, value)) in
                    sizes.zip(slopes[rows].iter().zip(&values[read]))
                {
                    *size += slope.abs() * (value.abs() + UNDERFLOW);
                    *overall += slope.abs() * scale;
                }
            }
        }
    }

    /// Adds an equation's rows to `residual`, and says whether they are finite.
    fn judge_rows(
        &mut self,
        equation: usize,
        linear: &mut Linear,
        homotopy: f64,
        residual: &mut Residual,
    ) -> bool {
        let Linear {
            system,
            assembly,
            columns,
            ..
        } = linear;
        let work = &mut self.work[equation];
        let covered = &assembly.covered[equation];
        let [terms, rights] = columns.pair_mut(
            assembly.columns[system.terms(equation)],
            assembly.columns[system.right(equation)],
        );
        let largest_terms = largest(terms, covered);
        if homotopy != 0.0 {
            for slot in covered.slots() {
                rights[slot] -= homotopy * work.first_right[slot];
            }
        }
        let mut finite = true;
        for run in covered.ranges() {
            let sizes = work.sizes[run.clone()].iter_mut();
            let sizes = sizes.zip(&self.overall_sizes[run.clone()]);
            let rows = rights[run.clone()].iter().zip(&terms[run.clone()]);
            for ((right, &terms), (size, &overall)) in rows.zip(sizes) {
                let right = right.abs();
                if size.is_finite() {
                    // A steep slope makes `overall` huge, and must not excuse a residual by that.
                    *size += NEGLIGIBLE * overall.min(largest_terms) + UNDERFLOW;
                } else {
                    let terms = if terms.is_finite() { terms } else { 0.0 };
                    *size = terms + NEGLIGIBLE * largest_terms + UNDERFLOW;
                    residual.steep_rows += 1;
                }
                finite &= right.is_finite();
                if right > residual.largest {
                    residual.largest = right;
                }
                if right > ROUNDING_RESIDUAL * *size {
                    if right > residual.worst {
                        residual.worst = right;
                    }
                    residual.squares += right * right;
                    residual.small &= right <= SMALL_RESIDUAL * *size;
                    residual.rounding_overall &= right <= ROUNDING_RESIDUAL * (*size + overall);
                }
            }
        }
        finite
    }

    /// Leaves only the residuals that are above rounding level. Solving for the rounding errors of
    /// large rows would stir up small ones anew at every iteration.
    pub(super) fn drop_rounding_errors(&self, linear: &mut Linear) {
        for (equation, work) in self.work.iter().enumerate() {
            let column = linear.assembly.columns[linear.system.right(equation)];
            let rights = linear.columns.column_mut(column);
            for slot in linear.assembly.covered[equation].slots() {
                if rights[slot].abs() <= ROUNDING_RESIDUAL * work.sizes[slot] {
                    rights[slot] = 0.0;
                }
            }
        }
    }
}
