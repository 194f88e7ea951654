//! Newton's method for nonlinear rows: plain, then damped, then by continuation.
//!
//! A point counts as a root only once its own residual has been seen to be at rounding level.

use super::linear::{Linear, Unsolved};
use crate::engine::{Action, Machine};
use crate::status::Fault;
use setka_common::Diagnostic;
use setka_common::plan::{Array, Layer};

const PLAIN_ITERATIONS: usize = 50;
const DAMPED_ITERATIONS: usize = 100;
const HALVINGS: i32 = 30;
const CONTINUATION_STAGES: usize = 200;
const STAGE_ITERATIONS: usize = 12;
const SHORTEST_STAGE: f64 = 1e-6;

/// After a relative correction this small, quadratic convergence leaves only rounding.
const SMALL_CORRECTION: f64 = 1e-8;
/// The relative residual that confirms it.
const SMALL_RESIDUAL: f64 = 1e-10;
/// A relative residual that is rounding alone. Ill-conditioned rows get no nearer than this.
const ROUNDING_RESIDUAL: f64 = 1e-14;

pub struct Newton {
    before: Vec<Action>,
    /// The arrays that take the corrections.
    corrections: Vec<usize>,
    work: Vec<Work>,
    /// For each slot, the size of its row's terms.
    sizes: Vec<f64>,
    /// The least of the largest residuals seen in this step.
    best: f64,
}

/// What is kept for one unknown.
struct Work {
    /// The size of its values.
    scale: f64,
    /// The iterate that the correction starts from.
    base: Vec<f64>,
    /// The last root on the continuation's path.
    reached: Vec<f64>,
    /// The right side at the first guess.
    first_right: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Residual {
    /// The largest, relative to its row's terms.
    relative: f64,
    /// The sum of squares, for damping to lower.
    squares: f64,
}

impl Newton {
    pub fn new(linear: &Linear, machine: &mut Machine) -> Result<Self, Diagnostic> {
        let (unknowns, len) = (&linear.system.unknowns, machine.space.layout.len);
        machine.reserve(((3 * unknowns.len() + 1) * len * size_of::<f64>()) as u64)?;
        let work = |_| Work {
            scale: 0.0,
            base: vec![0.0; len],
            reached: vec![0.0; len],
            first_right: vec![0.0; len],
        };
        Ok(Self {
            before: machine.bind(&linear.system.before)?,
            corrections: unknowns
                .iter()
                .map(|&unknown| machine.store.index(Array::Field(unknown, Layer::Probe)))
                .collect(),
            work: unknowns.iter().map(work).collect(),
            sizes: vec![0.0; len],
            best: f64::INFINITY,
        })
    }

    /// Assembles the rows at the first guess, which is the current layer.
    pub fn begin(&mut self, linear: &mut Linear, machine: &mut Machine) -> Result<bool, Fault> {
        for &unknown in &linear.system.unknowns {
            machine
                .store
                .copy_layer(unknown, Layer::CURRENT, Layer::UPPER);
        }
        Ok(self.residual(linear, 0.0, machine)?.is_some())
    }

    /// Finds the root, after [`Newton::begin`] has said that the first residual is finite.
    pub fn solve(&mut self, linear: &mut Linear, machine: &mut Machine) -> Result<(), Fault> {
        self.best = f64::INFINITY;
        for (iterations, halvings) in [(PLAIN_ITERATIONS, 0), (DAMPED_ITERATIONS, HALVINGS)] {
            if self.iterate(linear, 0.0, iterations, halvings, machine)? {
                return Ok(());
            }
            self.begin(linear, machine)?;
        }
        if self.continuation(linear, machine)? {
            return Ok(());
        }
        let message = format!(
            "Newton's method found no root, even with damping and continuation; the residual stayed at {:.2e}",
            self.best
        );
        let hint = match machine.plan.domain.time {
            Some(_) => "the rows may have no root at this time step; try a smaller one",
            None => "the rows may have no root; or give a better first guess with `initial`",
        };
        Err(Fault::failed(message).with_residual(self.best).hint(hint))
    }

    /// Follows the roots of `R(u) = s R(first guess)` as s falls from 1 to 0.
    fn continuation(&mut self, linear: &mut Linear, machine: &mut Machine) -> Result<bool, Fault> {
        let Linear {
            system,
            assembly,
            columns: Some(columns),
            ..
        } = &*linear
        else {
            return Ok(false);
        };
        for (equation, work) in self.work.iter_mut().enumerate() {
            let len = work.first_right.len();
            work.first_right
                .copy_from_slice(&columns.column(assembly.columns[system.right(equation)])[..len]);
            work.reached
                .copy_from_slice(machine.store.field(system.unknowns[equation], Layer::UPPER));
        }
        let (mut left, mut stage) = (1.0_f64, 0.125);
        for _ in 0..CONTINUATION_STAGES {
            let aim = (left - stage).max(0.0);
            let arrived = self.iterate(linear, aim, STAGE_ITERATIONS, 0, machine)?;
            if arrived && aim == 0.0 {
                return Ok(true);
            }
            for (work, &unknown) in self.work.iter_mut().zip(&linear.system.unknowns) {
                let values = machine.store.field_mut(unknown, Layer::UPPER);
                if arrived {
                    work.reached.copy_from_slice(values)
                } else {
                    values.copy_from_slice(&work.reached)
                }
            }
            (left, stage) = if arrived {
                (aim, 2.0 * stage)
            } else {
                (left, stage.min(left) / 4.0)
            };
            if stage < SHORTEST_STAGE {
                break;
            }
        }
        Ok(false)
    }

    /// Iterates from the upper layer, and says whether it is now a root.
    fn iterate(
        &mut self,
        linear: &mut Linear,
        left: f64,
        iterations: usize,
        halvings: i32,
        machine: &mut Machine,
    ) -> Result<bool, Fault> {
        let Some(mut residual) = self.residual(linear, left, machine)? else {
            return Ok(false);
        };
        let mut previous = f64::INFINITY;
        for _ in 0..iterations {
            if residual.relative == 0.0 {
                return Ok(true);
            }
            self.corrections
                .iter()
                .for_each(|&array| machine.store.arrays[array].fill(0.0));
            match linear.solve(&self.corrections, machine) {
                Ok(()) => {}
                Err(Unsolved::NoMemory(error)) => return Err(error.into()),
                Err(Unsolved::Breakdown(_)) => return Ok(false),
            }
            let mut correction = 0.0_f64;
            for ((work, &unknown), &array) in self
                .work
                .iter_mut()
                .zip(&linear.system.unknowns)
                .zip(&self.corrections)
            {
                work.base
                    .copy_from_slice(machine.store.field(unknown, Layer::UPPER));
                let size = largest(&machine.store.arrays[array]);
                correction = correction.max(if size == 0.0 { 0.0 } else { size / work.scale });
            }
            let mut accepted = None;
            for halving in 0..=halvings {
                let share = 0.5_f64.powi(halving);
                self.move_by(share, linear, machine);
                let lower = |next: &Residual| {
                    next.squares <= (1.0 - 1e-4 * share) * residual.squares
                        || next.relative <= SMALL_RESIDUAL
                };
                accepted = self
                    .residual(linear, left, machine)?
                    .filter(|next| halvings == 0 || lower(next));
                if accepted.is_some() {
                    break;
                }
            }
            let Some(next) = accepted else {
                return Ok(false);
            };
            let converged = correction <= SMALL_CORRECTION && next.relative <= SMALL_RESIDUAL;
            if converged || correction >= 0.75 * previous && next.relative <= ROUNDING_RESIDUAL {
                return Ok(true);
            }
            (residual, previous) = (next, correction);
        }
        Ok(false)
    }

    fn move_by(&self, share: f64, linear: &Linear, machine: &mut Machine) {
        for ((work, &unknown), &array) in self
            .work
            .iter()
            .zip(&linear.system.unknowns)
            .zip(&self.corrections)
        {
            let upper = machine.store.index(Array::Field(unknown, Layer::UPPER));
            if let Ok([values, correction]) = machine.store.arrays.get_disjoint_mut([upper, array])
            {
                let moved = work
                    .base
                    .iter()
                    .zip(correction.iter())
                    .map(|(base, correction)| base + share * correction);
                values
                    .iter_mut()
                    .zip(moved)
                    .for_each(|(value, moved)| *value = moved);
            }
            machine.store.seal(unknown, Layer::UPPER);
        }
    }

    /// Assembles the rows at the upper layer, less `left` times the first residual. None if not finite.
    fn residual(
        &mut self,
        linear: &mut Linear,
        left: f64,
        machine: &mut Machine,
    ) -> Result<Option<Residual>, Fault> {
        machine.run(&mut self.before)?;
        linear.assemble(machine)?;
        let Linear {
            system,
            assembly,
            columns: Some(columns),
            ..
        } = linear
        else {
            return Ok(None);
        };
        for ((work, &unknown), covered) in self
            .work
            .iter_mut()
            .zip(&system.unknowns)
            .zip(&assembly.covered)
        {
            let layers =
                [Layer::CURRENT, Layer::UPPER].map(|layer| machine.store.field(unknown, layer));
            let runs = layers.iter().flat_map(|values| {
                covered
                    .ranges()
                    .iter()
                    .map(|run| largest(&values[run.clone()]))
            });
            work.scale = runs.fold(0.0, f64::max);
        }
        let (mut relative, mut absolute, mut squares) = (0.0_f64, 0.0_f64, 0.0);
        for (equation, covered) in assembly.covered.iter().enumerate() {
            for run in covered.ranges() {
                let sizes = &mut self.sizes[run.clone()];
                sizes.copy_from_slice(
                    &columns.column(assembly.columns[system.terms(equation)])[run.clone()],
                );
                for (entry, &column) in system
                    .entries
                    .iter()
                    .zip(&assembly.columns)
                    .filter(|(entry, _)| entry.equation == equation)
                {
                    let scale = self.work[entry.unknown].scale;
                    sizes
                        .iter_mut()
                        .zip(&columns.column(column)[run.clone()])
                        .for_each(|(size, slope)| *size += slope.abs() * scale);
                }
                let rights =
                    &mut columns.column_mut(assembly.columns[system.right(equation)])[run.clone()];
                if left != 0.0 {
                    rights
                        .iter_mut()
                        .zip(&self.work[equation].first_right[run.clone()])
                        .for_each(|(right, first)| *right -= left * first);
                }
                for (right, size) in rights
                    .iter()
                    .map(|right| right.abs())
                    .zip(sizes)
                    .filter(|(right, _)| *right != 0.0)
                {
                    if !right.is_finite() {
                        return Ok(None);
                    }
                    // An infinite slope excuses no residual.
                    relative = relative.max(if size.is_finite() {
                        (right / *size).max(f64::MIN_POSITIVE)
                    } else {
                        f64::INFINITY
                    });
                    (absolute, squares) = (absolute.max(right), squares + right * right);
                }
            }
        }
        if left == 0.0 {
            self.best = self.best.min(absolute);
        }
        Ok(Some(Residual { relative, squares }))
    }
}

/// The largest size among values that are known to be finite.
fn largest(values: &[f64]) -> f64 {
    // Sizes order as their bits do, and comparing those can be vectorised.
    f64::from_bits(
        values
            .iter()
            .map(|value| value.abs().to_bits())
            .max()
            .unwrap_or(0),
    )
}
