//! Newton's method for nonlinear rows: plain, then damped, then with care for the edge of the
//! rows' domain, and then by continuation.
//!
//! A point counts as a root once two things have been seen. Each row's residual there is at the
//! rounding level of that row's own terms. And the error left is small beside the change in the
//! step, which the residual of stiff rows on a large background cannot show.

mod continuation;
mod edge;
mod residual;

use super::largest;
use super::linear::{Linear, Unsolved};
use crate::engine::{ArrayId, Instruction, Machine};
use crate::linear::{Breakdown, UNDERFLOW};
use crate::status::Fault;
use residual::Residual;
use setka_diagnostics::Diagnostic;
use setka_plan::Layer;

/// The error that may be left, relative to the change in the step.
const ERROR_OF_CHANGE: f64 = 1e-10;
/// A correction that keeps this share of the one before has stopped shrinking.
const STALLED: f64 = 0.75;
/// A strategy goes on past its limit while every iteration halves the residual, as happens far
/// from a root or near a multiple one. So many halvings span all finite numbers.
const MOST_EXTRA_ITERATIONS: usize = 2_100;
/// The iterations granted each time that a front moves on, so that fewer rows rest on an edge.
const FRONT_ITERATIONS: usize = 8;

/// One way of iterating.
#[derive(Clone, Copy)]
struct Strategy {
    iterations: usize,
    /// How often a correction may be halved to lower the residual. If never, it need not lower it.
    halvings: i32,
    /// Whether values are kept within the rows' domain.
    stays_in_domain: bool,
    /// Whether values are kept on their side of zero, below which a clipped root is flat.
    keeps_signs: bool,
    /// The share of the first residual that the rows are to keep, in continuation.
    homotopy: f64,
}

const PLAIN: Strategy = Strategy {
    iterations: 50,
    halvings: 0,
    stays_in_domain: false,
    keeps_signs: false,
    homotopy: 0.0,
};
const DAMPED: Strategy = Strategy {
    iterations: 100,
    halvings: 30,
    ..PLAIN
};
const AT_EDGE: Strategy = Strategy {
    iterations: 200,
    stays_in_domain: true,
    ..PLAIN
};
const KEEPING_SIGNS: Strategy = Strategy {
    keeps_signs: true,
    ..AT_EDGE
};
const DAMPED_AT_EDGE: Strategy = Strategy {
    stays_in_domain: true,
    ..DAMPED
};

pub struct Newton {
    before: Vec<Instruction>,
    /// The arrays that take the corrections.
    corrections: Vec<ArrayId>,
    work: Vec<PerUnknown>,
    /// For each slot of one equation, the size of its row's terms if all values were the largest.
    overall_sizes: Vec<f64>,
    /// The least of the largest residuals seen in this step.
    best: f64,
    /// The linear solves of this step.
    iterations: usize,
    /// Whether a residual or a slope has not been finite in this step.
    met_edge: bool,
}

/// What is kept for one unknown and its equation.
struct PerUnknown {
    /// The largest size of its values.
    scale: f64,
    /// The largest size of its last correction.
    correction: Option<f64>,
    /// For each slot, the size that the rounding of its row follows.
    sizes: Vec<f64>,
    /// The iterate that the correction starts from.
    base: Vec<f64>,
    /// The last root on the continuation's path.
    reached: Vec<f64>,
    /// The right side at the first guess.
    first_right: Vec<f64>,
    /// The slots that are being treated at an edge.
    marked: Vec<bool>,
    /// The slots whose values make a row or a slope not finite.
    on_edge: Vec<bool>,
}

/// How the search for a root ended. But for a root, the rows are left assembled at the first guess.
pub enum Search {
    /// The upper layer is a root.
    Root {
        /// Whether it took a linear solve, so that there are factors of a Jacobian.
        solved: bool,
    },
    /// The rows are not finite at the first guess, or near it.
    NotFinite,
    NoRoot {
        /// The least of the largest residuals seen.
        residual: f64,
    },
}

impl Newton {
    pub fn new(linear: &Linear, machine: &mut Machine) -> Result<Self, Diagnostic> {
        let unknowns = &linear.system.unknowns;
        let len = machine.grid.layout.len;
        let bytes_a_slot = (4 * unknowns.len() + 1) * size_of::<f64>() + 2 * unknowns.len();
        machine.reserve((bytes_a_slot * len) as u64)?;
        let work = |_| PerUnknown {
            scale: 0.0,
            correction: None,
            sizes: vec![0.0; len],
            base: vec![0.0; len],
            reached: vec![0.0; len],
            first_right: vec![0.0; len],
            marked: vec![false; len],
            on_edge: vec![false; len],
        };
        Ok(Self {
            before: linear
                .system
                .before
                .iter()
                .filter_map(|statement| Instruction::new(statement, machine).transpose())
                .collect::<Result<_, _>>()?,
            corrections: unknowns
                .iter()
                .map(|&unknown| machine.store.index(unknown.on(Layer::Spare)))
                .collect(),
            work: unknowns.iter().map(work).collect(),
            overall_sizes: vec![0.0; len],
            best: f64::INFINITY,
            iterations: 0,
            met_edge: false,
        })
    }

    /// Assembles the rows at the first guess, which is the current layer.
    pub fn assemble(&mut self, linear: &mut Linear, machine: &mut Machine) -> Result<(), Fault> {
        self.begin(linear, machine).map(drop)
    }

    fn begin(
        &mut self,
        linear: &mut Linear,
        machine: &mut Machine,
    ) -> Result<Option<Residual>, Fault> {
        for &unknown in &linear.system.unknowns {
            machine
                .store
                .copy_layer(unknown, Layer::CURRENT, Layer::UPPER);
        }
        self.residual(linear, 0.0, machine)
    }

    /// Looks for a root, from the current layer.
    pub fn solve(&mut self, linear: &mut Linear, machine: &mut Machine) -> Result<Search, Fault> {
        self.best = f64::INFINITY;
        self.iterations = 0;
        self.met_edge = false;
        let found = self.try_each_way(linear, machine);
        machine.monitor.newton_iteration = None;
        if found? {
            return Ok(Search::Root {
                solved: self.iterations > 0,
            });
        }
        self.begin(linear, machine)?;
        if self.best.is_finite() {
            Ok(Search::NoRoot {
                residual: self.best,
            })
        } else {
            Ok(Search::NotFinite)
        }
    }

    fn try_each_way(&mut self, linear: &mut Linear, machine: &mut Machine) -> Result<bool, Fault> {
        // Each strategy starts afresh from the first guess; the cheapest comes first.
        for strategy in [PLAIN, DAMPED] {
            let residual = self.begin(linear, machine)?;
            if self.iterate(strategy, residual, linear, machine)? {
                return Ok(true);
            }
        }
        let at_edge = [
            (AT_EDGE, edge::SLIGHT),
            (KEEPING_SIGNS, edge::SLIGHT),
            (DAMPED_AT_EDGE, edge::SLIGHT),
            (DAMPED_AT_EDGE, edge::FAR),
        ];
        if self.met_edge {
            for (strategy, perturbation) in at_edge {
                self.begin(linear, machine)?;
                let residual = self.leave_edge(perturbation, linear, machine)?;
                if self.iterate(strategy, residual, linear, machine)? {
                    return Ok(true);
                }
            }
        }
        if self.continuation(linear, machine)? {
            return Ok(true);
        }
        // Nothing shows the edge of a clipped root, unless a value falls right on it.
        let residual = self.begin(linear, machine)?;
        self.iterate(KEEPING_SIGNS, residual, linear, machine)
    }

    /// Iterates from the upper layer, whose residual is given, and says whether it is now a root.
    fn iterate(
        &mut self,
        strategy: Strategy,
        residual: Option<Residual>,
        linear: &mut Linear,
        machine: &mut Machine,
    ) -> Result<bool, Fault> {
        let Some(mut residual) = residual else {
            return Ok(false);
        };
        for work in &mut self.work {
            work.correction = None;
        }
        let mut limit = strategy.iterations;
        let mut fewest_steep_rows = residual.steep_rows;
        let mut settled = false;
        let mut iterations = 0;
        while residual.largest != 0.0 {
            let Some(next) = self.correct(strategy, residual, settled, linear, machine)? else {
                return Ok(false);
            };
            let halved = next.worst <= 0.5 * residual.worst;
            let was_settled = settled;
            settled = self.has_settled(&next, linear, machine);
            residual = next;
            let is_stuck_near_root = was_settled && next.small && !halved;
            // A root is where the corrections have died out, and the residual is rounding or will not fall.
            if settled && (next.worst == 0.0 || is_stuck_near_root) {
                break;
            }
            if next.steep_rows < fewest_steep_rows {
                fewest_steep_rows = next.steep_rows;
                limit += FRONT_ITERATIONS;
            }
            iterations += 1;
            if iterations >= limit + if halved { MOST_EXTRA_ITERATIONS } else { 0 } {
                return Ok(false);
            }
        }
        // The estimate of the root's accuracy needs a finite Jacobian.
        if residual.steep_rows > 0 {
            self.hold_steep_rows(linear);
        }
        Ok(true)
    }

    /// Makes one iteration, and gives the new residual. None if there is no way on.
    fn correct(
        &mut self,
        strategy: Strategy,
        mut residual: Residual,
        settled: bool,
        linear: &mut Linear,
        machine: &mut Machine,
    ) -> Result<Option<Residual>, Fault> {
        if residual.steep_rows > 0 && strategy.stays_in_domain {
            let Some(perturbed) = self.leave_edge(edge::LEAST, linear, machine)? else {
                return Ok(None);
            };
            residual = perturbed;
            self.hold_steep_rows(linear);
        } else if residual.steep_rows > 0 && !linear.has_finite_coefficients() {
            return Ok(None);
        }
        if settled {
            self.drop_rounding_errors(linear);
        }
        linear.steep = self.met_edge;
        self.iterations += 1;
        machine.monitor.newton_iteration = Some(self.iterations);
        machine.monitor.solving()?;
        for &array in &self.corrections {
            machine.store.arrays[array].fill(0.0);
        }
        match linear.solve(&self.corrections, machine) {
            Ok(()) => {}
            Err(Unsolved::NoMemory(error)) => return Err(error.into()),
            Err(Unsolved::Breakdown(Breakdown::Interrupted)) => return Err(Fault::interrupted()),
            Err(Unsolved::Breakdown(_)) => return Ok(None),
        }
        self.keep_base(linear, machine);
        // A backtracking line search, with Armijo's condition on the sum of squares.
        for halving in 0..=strategy.halvings {
            let share = 0.5_f64.powi(halving);
            self.move_by(share, linear, machine);
            if strategy.keeps_signs {
                self.mark(linear, |_, _, _| true);
                self.move_marked(linear, machine, edge::short_of_zero);
            }
            let mut next = self.residual(linear, strategy.homotopy, machine)?;
            if strategy.stays_in_domain {
                next = self.retreat(next, linear, machine)?;
            }
            let is_lower = |next: Residual| {
                next.small || next.squares <= (1.0 - 1e-4 * share) * residual.squares
            };
            if strategy.halvings == 0 || next.is_some_and(is_lower) {
                return Ok(next);
            }
            machine.monitor.solving()?;
        }
        Ok(None)
    }

    /// Whether further corrections would not matter beside the change in the step, or would be
    /// rounding errors alone.
    fn has_settled(&mut self, residual: &Residual, linear: &Linear, machine: &Machine) -> bool {
        let mut worst_excess = 1.0;
        let mut settled = true;
        for (equation, work) in self.work.iter_mut().enumerate() {
            let covered = &linear.assembly.covered[equation];
            let correction = largest(&machine.store.arrays[self.corrections[equation]], covered);
            let previous = work.correction.replace(correction);
            // With linear convergence, the error left is about the next correction.
            let contraction = previous.map_or(1.0, |previous| (correction / previous).min(1.0));
            let error = contraction * correction;
            let rounding = 2.0 * f64::EPSILON * (work.scale + UNDERFLOW);
            if error <= rounding {
                continue;
            }
            let unknown = linear.system.unknowns[equation];
            let old = machine.store.field(unknown, Layer::CURRENT);
            let new = machine.store.field(unknown, Layer::UPPER);
            let changes = covered.slots().map(|slot| (new[slot] - old[slot]).abs());
            // A change greater than the new values says nothing of their digits.
            let change = changes.fold(0.0, f64::max).min(work.scale);
            let excess = error / (ERROR_OF_CHANGE * change + rounding);
            if excess > worst_excess {
                worst_excess = excess;
                settled = previous.is_some() && contraction >= STALLED && residual.rounding_overall;
            }
        }
        settled
    }

    fn keep_base(&mut self, linear: &Linear, machine: &Machine) {
        for (work, &unknown) in self.work.iter_mut().zip(&linear.system.unknowns) {
            work.base
                .copy_from_slice(machine.store.field(unknown, Layer::UPPER));
        }
    }

    fn move_by(&self, share: f64, linear: &Linear, machine: &mut Machine) {
        for (equation, work) in self.work.iter().enumerate() {
            let unknown = linear.system.unknowns[equation];
            let arrays = [machine.store.upper(unknown), self.corrections[equation]];
            if let Some([values, corrections]) = machine.store.pair_mut(arrays) {
                let moves = work.base.iter().zip(corrections.iter());
                for (value, (base, correction)) in values.iter_mut().zip(moves) {
                    *value = base + share * correction;
                }
            }
            machine.store.exchange_halo(unknown, Layer::UPPER);
        }
    }
}
