//! Newton's method at the edge of the rows' domain, as with `Q^0.6`, `sqrt(u)` or `ln(u)` at zero.
//!
//! On the edge a slope is infinite, and beyond it the residual is NaN. Only the values concerned
//! are treated: one share for all, as in damping, would be held back by the nearest to the edge.

use super::Newton;
use super::residual::{ROUNDING_RESIDUAL, Residual};
use crate::engine::Machine;
use crate::linear::pseudorandom;
use crate::status::Fault;
use crate::system::linear::Linear;
use setka_plan::Layer;

/// How far values are moved off the edge.
#[derive(Clone, Copy)]
pub struct Perturbation {
    /// Relative to the value itself.
    of_value: f64,
    /// For a zero, relative to the largest value of its unknown.
    of_zero: f64,
}

/// For a front that reaches dry nodes: too little for the next rows to notice.
pub const LEAST: Perturbation = Perturbation {
    of_zero: 1e-130,
    ..SLIGHT
};
/// For the first guess: enough to make rows finite, and to leave a logarithm's edge in good time.
pub const SLIGHT: Perturbation = Perturbation {
    of_value: 1e-12,
    of_zero: 1e-30,
};
/// For rows whose slope at the edge leads away from the root, as that of `u ln(u)` does.
pub const FAR: Perturbation = Perturbation {
    of_value: 0.1,
    of_zero: 1.0,
};
/// The least perturbation, which keeps clear of subnormal numbers.
const LEAST_PERTURBATION: f64 = 1e-295;
/// The share of itself that a value keeps if it would cross zero. It may well fall short of the
/// root, for iterations leave such an edge much faster than they approach it.
const SHORT_OF_ZERO: f64 = 1e-12;
/// After so many halvings of its correction, a value returns to where it was.
const RETREATS: usize = 30;

impl Newton {
    /// Moves values off the edge where a row cannot be solved on it, and gives the new residual.
    pub(super) fn leave_edge(
        &mut self,
        perturbation: Perturbation,
        linear: &mut Linear,
        machine: &mut Machine,
    ) -> Result<Option<Residual>, Fault> {
        self.keep_base(linear, machine);
        // The row that needs a value moved may be another than the one with the slope.
        self.mark(linear, |right, slope, _| {
            !right.is_finite() || !slope.is_finite()
        });
        for work in &mut self.work {
            std::mem::swap(&mut work.marked, &mut work.on_edge);
        }
        self.mark(linear, |right, _, size| {
            !right.is_finite() || right.abs() > ROUNDING_RESIDUAL * size
        });
        for work in &mut self.work {
            for (marked, on_edge) in work.marked.iter_mut().zip(&work.on_edge) {
                *marked &= on_edge;
            }
        }
        self.move_marked(linear, machine, |value| {
            let scale = if value.scale == 0.0 { 1.0 } else { value.scale };
            let distance = if value.base == 0.0 {
                perturbation.of_zero * scale
            } else {
                perturbation.of_value * value.base.abs()
            };
            // Neighbours move unequally, since the edge may be where their difference is zero.
            value.base + (1.5 + pseudorandom(value.slot)) * distance.max(LEAST_PERTURBATION)
        });
        if let Some(residual) = self.residual(linear, 0.0, machine)? {
            return Ok(Some(residual));
        }
        // The domain lies on the other side.
        self.mark(linear, |right, _, _| !right.is_finite());
        self.move_marked(linear, machine, |value| {
            value.base - (value.now - value.base)
        });
        self.residual(linear, 0.0, machine)
    }

    /// Takes back part of the correction of the values that have reached or passed the edge.
    /// `residual` is that of the upper layer, and so is the result.
    pub(super) fn retreat(
        &mut self,
        mut residual: Option<Residual>,
        linear: &mut Linear,
        machine: &mut Machine,
    ) -> Result<Option<Residual>, Fault> {
        for round in 0..2 * RETREATS {
            if residual.is_some_and(|residual| residual.steep_rows == 0) {
                break;
            }
            self.mark(linear, |right, slope, _| {
                !right.is_finite() || !slope.is_finite()
            });
            // Zero is the usual edge, so the values that have crossed it are tried alone first.
            let crossed = self.move_marked(linear, machine, short_of_zero);
            let share = if round < RETREATS { 0.5 } else { 0.0 };
            let shortened = |value: &Marked| value.base + share * (value.now - value.base);
            // With a finite residual, the slopes left are those of rows that rest on the edge.
            if !crossed && (residual.is_some() || !self.move_marked(linear, machine, shortened)) {
                break;
            }
            residual = self.residual(linear, 0.0, machine)?;
        }
        Ok(residual)
    }

    /// Marks the values that are read with a right side, a slope and a row's size like these.
    pub(super) fn mark(&mut self, linear: &Linear, is_marked: impl Fn(f64, f64, f64) -> bool) {
        for work in &mut self.work {
            work.marked.fill(false);
        }
        for link in &linear.links {
            let rights = linear.output(linear.system.right(link.equation));
            let slopes = linear.columns.column(link.column);
            for (row, read) in link.slots() {
                let size = self.work[link.equation].sizes[row];
                self.work[link.unknown].marked[read] |= is_marked(rights[row], slopes[row], size);
            }
        }
    }

    /// Replaces the marked values of the upper layer, and says whether any has changed.
    pub(super) fn move_marked(
        &self,
        linear: &Linear,
        machine: &mut Machine,
        place: impl Fn(&Marked) -> f64,
    ) -> bool {
        let mut moved = false;
        for (work, &unknown) in self.work.iter().zip(&linear.system.unknowns) {
            let values = machine.store.field_mut(unknown, Layer::UPPER);
            for slot in (0..values.len()).filter(|&slot| work.marked[slot]) {
                let now = values[slot];
                values[slot] = place(&Marked {
                    slot,
                    now,
                    base: work.base[slot],
                    scale: work.scale,
                });
                moved |= values[slot] != now;
            }
            machine.store.exchange_halo(unknown, Layer::UPPER);
        }
        moved
    }

    /// Replaces each row that has a slope that is not finite by one that keeps its value in place.
    pub(super) fn hold_steep_rows(&mut self, linear: &mut Linear) {
        for (equation, work) in self.work.iter_mut().enumerate() {
            work.marked.fill(false);
            for link in linear.links.iter().filter(|link| link.equation == equation) {
                let slopes = linear.columns.column(link.column);
                for (row, _) in link.slots() {
                    work.marked[row] |= !slopes[row].is_finite();
                }
            }
            for slot in (0..work.marked.len()).filter(|&slot| work.marked[slot]) {
                linear.hold_row(equation, slot);
            }
        }
    }
}

/// Where a value goes if it may not cross zero.
pub(super) fn short_of_zero(value: &Marked) -> f64 {
    let crosses = if value.base == 0.0 {
        value.now < 0.0
    } else {
        (value.base > 0.0) != (value.now > 0.0)
    };
    if crosses {
        SHORT_OF_ZERO * value.base
    } else {
        value.now
    }
}

/// A value that is to be moved.
pub(super) struct Marked {
    slot: usize,
    now: f64,
    /// Where it was before the present move.
    base: f64,
    /// The largest size of its unknown.
    scale: f64,
}
