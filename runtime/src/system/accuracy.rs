//! Estimating how many digits of a solution survive rounding.
//!
//! Rounding leaves each row wrong by g = ε (|A| |x| + |b|), or by its residual if that is more. So x
//! may be wrong by |A⁻¹| g, which is Skeel's bound: neither the scales of rows nor the units of
//! unknowns change it. It is found by solving for g with random signs, and then with signs that
//! follow the last answer, so that the errors add up. Any solver can do that.

use super::linear::{Linear, Unsolved};
use super::{baseline, largest};
use crate::engine::{ArrayId, Machine};
use crate::linear::{Breakdown, Conditioning, pseudorandom};
use crate::status::Fault;
use setka_diagnostics::Diagnostic;
use setka_plan::{Layer, VariableId};

/// The relative error of one rounding.
const UNIT_ROUNDOFF: f64 = f64::EPSILON / 2.0;
/// A solution is doubtful if rounding errors of random signs change it by this much, relatively.
const LIKELY_ERROR: f64 = 1e-5;
/// It is doubtful too if errors that all add up change it by this much. On a fine grid that is
/// thousands of times more, and seldom comes about.
const WORST_ERROR: f64 = 2e-2;
/// Rows whose diagonal entry exceeds the rest by this share amplify errors too little to matter.
const SAFE_DOMINANCE: f64 = 1e-8;
/// An unknown may be zero but for rounding, as a velocity is in a fluid at rest. Its error is then
/// no news, while it stays below this share of the size that the terms of its rows would give it.
const NOISE: f64 = 1e-7;
/// How often the signs are made to follow the last answer.
const ALIGNMENTS: usize = 2;
/// The steps 1, 16, 256 and so on are examined.
const STEP_BITS: u32 = 4;

/// A solution with few sure digits.
#[derive(Clone, Copy)]
struct ErrorBound {
    unknown: VariableId,
    /// The bound on its error, relative to its largest value.
    error: f64,
    step: u64,
}

pub struct Accuracy {
    /// The arrays that take the errors.
    errors: Vec<ArrayId>,
    work: Vec<PerUnknown>,
    /// For each slot of one equation, the sum of the sizes of its row's coefficients.
    row_sums: Vec<f64>,
    /// Whether any step has been examined.
    has_examined: bool,
    /// The worst so far.
    doubt: Option<ErrorBound>,
}

/// What is kept for one unknown and its equation.
struct PerUnknown {
    /// For each slot, by how much its row may be wrong.
    row_errors: Vec<f64>,
    /// An error of the unknown that is harmless however small its values are.
    noise: f64,
    /// The same as the other equations see it, for an unknown that its own equation does not read.
    noise_elsewhere: f64,
}

impl Accuracy {
    pub fn new(linear: &Linear, machine: &mut Machine) -> Result<Self, Diagnostic> {
        let unknowns = &linear.system.unknowns;
        let len = machine.grid.layout.len;
        machine.reserve(((unknowns.len() + 1) * len * size_of::<f64>()) as u64)?;
        let work = |_| PerUnknown {
            row_errors: vec![0.0; len],
            noise: 0.0,
            noise_elsewhere: 0.0,
        };
        Ok(Self {
            errors: unknowns
                .iter()
                .map(|&unknown| machine.store.index(unknown.on(Layer::Spare)))
                .collect(),
            work: unknowns.iter().map(work).collect(),
            row_sums: vec![0.0; len],
            has_examined: false,
            doubt: None,
        })
    }

    /// Whether this step is examined even if its solver shows nothing amiss.
    pub fn is_due(&self, machine: &Machine) -> bool {
        let step = machine.upper_layer_number();
        let is_sampled = step.is_power_of_two() && step.ilog2().is_multiple_of(STEP_BITS);
        !self.has_examined || is_sampled || machine.grid.binding.steps == Some(step)
    }

    /// Looks at the solution just found, if its step is one of those that are examined.
    /// It changes nothing that a later step reads.
    pub fn examine(&mut self, linear: &mut Linear, machine: &mut Machine) -> Result<(), Fault> {
        let step = machine.upper_layer_number();
        let is_due = self.is_due(machine);
        let is_needed = match linear.conditioning() {
            Conditioning::Good => false,
            Conditioning::Unknown => is_due,
            Conditioning::Poor => is_due || !linear.system.constant && self.doubt.is_none(),
        };
        if is_needed
            && let Some((equation, error)) = self.estimate(linear, machine)?
            && self.doubt.is_none_or(|doubt| error > doubt.error)
        {
            self.doubt = Some(ErrorBound {
                unknown: linear.system.unknowns[equation],
                error,
                step,
            });
        }
        self.has_examined = true;
        Ok(())
    }

    /// The equation of the most doubtful unknown and the bound on its relative error, if any is doubtful.
    fn estimate(
        &mut self,
        linear: &mut Linear,
        machine: &mut Machine,
    ) -> Result<Option<(usize, f64)>, Fault> {
        if !linear.system.nonlinear {
            linear.assemble(machine);
        }
        for work in &mut self.work {
            work.noise = f64::INFINITY;
            work.noise_elsewhere = f64::INFINITY;
        }
        let mut dominant = true;
        for equation in 0..self.work.len() {
            self.find_row_errors(equation, linear, machine);
            dominant &= self.is_dominant(equation, linear);
            self.find_noise(equation, linear);
        }
        if dominant {
            return Ok(None);
        }
        let (mut equation, likely) = self.amplify(false, linear, machine)?;
        // Errors that add up exceed random ones by about the root of their number.
        let rows = (self.row_sums.len() * self.work.len()) as f64;
        if likely <= LIKELY_ERROR && 100.0 * rows.sqrt() * likely <= WORST_ERROR {
            return Ok(None);
        }
        let mut worst = likely;
        for _ in 0..ALIGNMENTS {
            let found = self.amplify(true, linear, machine)?;
            if found.1 > worst {
                (equation, worst) = found;
            }
        }
        Ok((likely > LIKELY_ERROR || worst > WORST_ERROR).then_some((equation, worst)))
    }

    /// Finds g and the row sums of an equation. Its right side becomes its residual.
    fn find_row_errors(&mut self, equation: usize, linear: &mut Linear, machine: &Machine) {
        let Linear {
            system,
            assembly,
            columns,
            links,
            ..
        } = linear;
        let covered = &assembly.covered[equation];
        let right = assembly.columns[system.right(equation)];
        let terms = &mut self.work[equation].row_errors;
        let known = if system.nonlinear {
            assembly.columns[system.terms(equation)]
        } else {
            right
        };
        for run in covered.ranges() {
            terms[run.clone()].copy_from_slice(&columns.column(known)[run.clone()]);
            terms[run.clone()]
                .iter_mut()
                .for_each(|term| *term = term.abs());
            self.row_sums[run.clone()].fill(0.0);
        }
        // Newton's right side is the residual already.
        let share = if system.nonlinear { 0.0 } else { 1.0 };
        for link in links.iter().filter(|link| link.equation == equation) {
            let values = machine
                .store
                .field(system.unknowns[link.unknown], Layer::UPPER);
            let [residuals, coefficients] = columns.pair_mut(right, link.column);
            for (rows, read) in link.ranges() {
                let sums = terms[rows.clone()]
                    .iter_mut()
                    .zip(&mut self.row_sums[rows.clone()]);
                let sums = sums.zip(&mut residuals[rows.clone()]);
                let factors = coefficients[rows].iter().zip(&values[read]);
                for (((terms, row_sum), residual), (coefficient, value)) in sums.zip(factors) {
                    *terms += (coefficient * value).abs();
                    *row_sum += coefficient.abs();
                    *residual -= share * (coefficient * value);
                }
            }
            // A diagonal entry may be what is left of terms as large as its neighbours.
            // Newton's rows know their terms.
            if link.unknown == equation && !system.nonlinear {
                for (rows, read) in link.ranges() {
                    let pairs = values[rows.clone()].iter().zip(&values[read]);
                    let factors = coefficients[rows.clone()].iter().zip(pairs);
                    for (terms, (coefficient, (own, value))) in terms[rows].iter_mut().zip(factors)
                    {
                        *terms += coefficient.abs() * (own.abs() - value.abs()).max(0.0);
                    }
                }
            }
        }
        for run in covered.ranges() {
            let residuals = &columns.column(right)[run.clone()];
            for (error, residual) in terms[run.clone()].iter_mut().zip(residuals) {
                // The terms of a row that rests on the edge of its domain need not be finite.
                let rounding = if error.is_finite() {
                    UNIT_ROUNDOFF * *error
                } else {
                    0.0
                };
                *error = rounding.max(residual.abs());
            }
        }
    }

    fn is_dominant(&self, equation: usize, linear: &Linear) -> bool {
        let diagonal = linear.columns.column(linear.diagonal_column(equation));
        linear.assembly.covered[equation]
            .slots()
            .all(|slot| diagonal[slot].abs() > (0.5 + SAFE_DOMINANCE) * self.row_sums[slot])
    }

    /// Finds the size at which each unknown would weigh as much as all the terms of an equation,
    /// in the mean over its equilibrated rows.
    fn find_noise(&mut self, equation: usize, linear: &Linear) {
        let covered = &linear.assembly.covered[equation];
        let row_errors = &self.work[equation].row_errors;
        let mut terms = 0.0;
        for slot in covered.slots() {
            let weight = &mut self.row_sums[slot];
            *weight = if *weight == 0.0 { 0.0 } else { weight.recip() };
            terms += *weight * row_errors[slot];
        }
        for (unknown, work) in self.work.iter_mut().enumerate() {
            let links = linear.links.iter();
            let mut weight = 0.0;
            for link in links.filter(|link| (link.equation, link.unknown) == (equation, unknown)) {
                let coefficients = linear.columns.column(link.column);
                for (rows, _) in link.ranges() {
                    let pairs = coefficients[rows.clone()].iter().zip(&self.row_sums[rows]);
                    weight += pairs
                        .map(|(coefficient, row)| coefficient.abs() * row)
                        .sum::<f64>();
                }
            }
            if weight > 0.0 {
                let noise = NOISE / UNIT_ROUNDOFF * (terms / weight);
                if unknown == equation {
                    work.noise = noise;
                } else {
                    work.noise_elsewhere = work.noise_elsewhere.min(noise);
                }
            }
        }
    }

    /// Solves for the rows' errors, with random signs or `aligned` with the last answer.
    /// Gives the equation of the unknown with the largest relative error, and that error.
    fn amplify(
        &self,
        aligned: bool,
        linear: &mut Linear,
        machine: &mut Machine,
    ) -> Result<(usize, f64), Fault> {
        for (equation, work) in self.work.iter().enumerate() {
            let errors = &mut machine.store.arrays[self.errors[equation]];
            let right = linear.assembly.columns[linear.system.right(equation)];
            let diagonal = linear.diagonal_column(equation);
            let [rights, diagonal] = linear.columns.pair_mut(right, diagonal);
            for slot in linear.assembly.covered[equation].slots() {
                let sign = if aligned {
                    errors[slot] * diagonal[slot].signum()
                } else {
                    pseudorandom(slot * self.work.len() + equation) - 0.5
                };
                rights[slot] = work.row_errors[slot].copysign(sign);
            }
            errors.fill(0.0);
        }
        match linear.solve_again(&self.errors, machine) {
            Ok(()) => {}
            Err(Unsolved::NoMemory(error)) => return Err(error.into()),
            Err(Unsolved::Breakdown(Breakdown::Interrupted)) => return Err(Fault::interrupted()),
            Err(Unsolved::Breakdown(Breakdown::NotFinite)) if !linear.system.nonlinear => {
                return Ok((0, f64::INFINITY));
            }
            // The Jacobian at a multiple root is singular, and an iteration may stall on so rough a
            // right side. Neither speaks against a solution whose residual has been checked.
            Err(Unsolved::Breakdown(_)) => return Ok((0, 0.0)),
        }
        let mut worst = (0, 0.0);
        for (equation, work) in self.work.iter().enumerate() {
            let covered = &linear.assembly.covered[equation];
            let error = largest(&machine.store.arrays[self.errors[equation]], covered);
            let values = linear.upper(equation, machine);
            let baseline = baseline::values(&linear.system, equation, &machine.store);
            let size =
                largest(values, covered).max(baseline.map_or(0.0, |known| largest(known, covered)));
            let noise = if work.noise.is_finite() {
                work.noise
            } else {
                work.noise_elsewhere
            };
            if error > noise && error / size > worst.1 {
                worst = (equation, error / size);
            }
        }
        Ok(worst)
    }

    /// Says how few digits were sure, if any solution so far was doubtful.
    pub fn warning(&self, machine: &Machine) -> Option<Diagnostic> {
        let doubt = self.doubt?;
        let name = &machine.plan.variables[doubt.unknown].name;
        let sure = match (-doubt.error.log10()) as u32 {
            0 => format!("no digit of `{name}` is sure"),
            1 => format!("only about 1 digit of `{name}` is sure"),
            digits => format!("only about {digits} digits of `{name}` are sure"),
        };
        let when = match machine.plan.domain.time {
            Some(_) => format!(" at step {}", doubt.step),
            None => String::new(),
        };
        let warning = Diagnostic::warning(format!("these rows are ill conditioned{when}: {sure}"));
        Some(warning.hint(
            "they greatly amplify rounding errors: look for a near resonance, boundary rows that \
             hardly reach the interior, or a step too small for a high derivative",
        ))
    }
}
