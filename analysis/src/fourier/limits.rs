//! The time steps at which no mode grows, or none faster than is allowed.

use super::onset::extrapolated;
use super::search::{Mode, Search, Trial};
use crate::obstacle::Outcome;

/// A limit is bracketed by the run's time step times powers of this ratio, up and down to the most.
const RATIO: f64 = 4.0;
const MAX_POWER: i32 = 14;

/// At twice a true limit, growth is this many times what can just be told from rounding.
const CLEAR_GROWTH: f64 = 3000.0;

/// The most modes that may lower a limit in turn.
const MAX_MODES: usize = 8;

/// How often a climb begins anew with long strides, where a peak's height must be exact.
const RESTARTS: usize = 4;

/// The time steps near the run's that pass a test.
#[derive(Clone, Copy)]
pub struct Range {
    /// Absent if the smallest steps pass.
    pub from: Option<f64>,
    pub to: UpperLimit,
}

#[derive(Clone, Copy, PartialEq)]
pub enum UpperLimit {
    /// The largest steps pass.
    Unlimited,
    At(f64),
    /// No step passes up to the run's own.
    NoStep,
}

impl Range {
    pub fn holds(self, step: f64) -> bool {
        let is_below = self.largest().is_none_or(|to| step <= to * (1.0 + 1e-9));
        is_below && self.from.is_none_or(|from| step >= from * (1.0 - 1e-9))
    }

    /// The upper limit as [`crate::Stability::max_tau`] gives it.
    pub fn largest(self) -> Option<f64> {
        match self.to {
            UpperLimit::Unlimited => None,
            UpperLimit::At(step) => Some(step),
            UpperLimit::NoStep => Some(0.0),
        }
    }
}

/// The growth that the equation has of its own, or that vanishes with τ on every grid.
#[derive(Clone, Copy, PartialEq)]
pub enum Allowed {
    NoGrowth,
    /// As e^{rate t}.
    Rate(f64),
    /// That of the mode which is the same at all nodes, as in Euler's method on an oscillator.
    Uniform,
}

/// A time step at which a mode grows too fast. It is the run's own times [`RATIO`] to some power.
#[derive(Clone, Copy)]
struct Failure {
    power: i32,
    mode: Mode,
}

/// The last step that passes, and by how much |λ| is too large just past it.
struct Threshold {
    step: f64,
    excess: f64,
}

impl Search<'_> {
    /// The growth that is no blow-up, in a scheme that has no stable step.
    pub fn allowed_growth(&self) -> Allowed {
        let rate = |time_step: f64, refinement: f64| {
            let mode = self.scan(Trial {
                time_step,
                refinement,
            });
            mode.map_or(f64::NAN, |mode| mode.radius.ln() / time_step)
        };
        let mut last = rate(self.step(-1), 1.0);
        // A rate that neither a smaller τ nor a smaller h changes is that of 1 + O(τ).
        for power in 2..10 {
            let next = rate(self.step(-power), 1.0);
            let smaller = self.step(-power - 1);
            let agrees = |other: f64| next > 0.0 && (other / next - 1.0).abs() < 0.05;
            if agrees(last) && agrees(rate(smaller, 1.0)) {
                if rate(smaller, 2.0) < 1.2 * next {
                    // Taken where |λ| = 1 + 1e-6, it does not depend on the run's own step.
                    let settled = rate(1e-6 / next, 1.0);
                    return Allowed::Rate(if agrees(settled) { settled } else { next });
                }
                return Allowed::NoGrowth;
            }
            last = next;
        }
        // Otherwise the uniform mode may grow, by an amount that fades to nothing with τ.
        let excesses = (0..24).map(|power| self.uniform(Trial::at(self.step(-power))) - 1.0);
        match excesses.take_while(|&excess| excess > 0.0).last() {
            Some(..1e-5) => Allowed::Uniform,
            _ => Allowed::NoGrowth,
        }
    }

    /// The largest |λ| that is allowed at a time step.
    pub fn ceiling(&self, allowed: Allowed, step: f64) -> f64 {
        match allowed {
            Allowed::NoGrowth => 1.0,
            // It is kept finite, so that a pole is above it.
            Allowed::Rate(rate) => (2.0 * rate * step).exp().min(f64::MAX),
            Allowed::Uniform => self.uniform(Trial::at(step)).max(1.0).powi(2),
        }
    }

    /// By how much the worst mode's |λ| is above the ceiling.
    fn excess(&self, allowed: Allowed, step: f64) -> Outcome<f64> {
        Ok(self.worst(Trial::at(step))?.radius - self.ceiling(allowed, step))
    }

    fn step(&self, power: i32) -> f64 {
        self.steps.binding.time_step * RATIO.powi(power)
    }

    /// Only the run's own step is worth trying at every state.
    fn failure(&self, allowed: Allowed, power: i32) -> Option<Failure> {
        let step = self.step(power);
        let mode = match power {
            0 => self.worst(Trial::at(step)).ok()?,
            _ => self.highest_peak(Trial::at(step)).ok()?,
        };
        (mode.radius > self.ceiling(allowed, step)).then_some(Failure { power, mode })
    }

    /// The steps with no more growth than allowed: the range around the run's own, or else the nearest below.
    pub fn range(&mut self, allowed: Allowed) -> Outcome<Range> {
        // The steps are tried downwards from the run's own, until one passes.
        let downwards = (-MAX_POWER..=0).rev();
        let above = downwards
            .map_while(|power| self.failure(allowed, power))
            .last();
        let passing = above.map_or(0, |failure| failure.power - 1);
        if passing < -MAX_POWER {
            return self.range_above(allowed);
        }
        let above = above.or_else(|| (1..=MAX_POWER).find_map(|up| self.failure(allowed, up)));
        let mut seen = None;
        if let Some(failure) = above {
            let Threshold { step, excess } = self.threshold(allowed, failure.power - 1, failure)?;
            // Growth that fades smoothly into rounding, as that of τ²/h² does, never stops.
            let twice = self.excess(allowed, 2.0 * step);
            let fades = twice.is_ok_and(|twice| twice < CLEAR_GROWTH * excess);
            if fades && self.ceiling(allowed, step) == 1.0 {
                return self.range_above(allowed);
            }
            seen = Some(step);
        }
        let mut from = None;
        let mut lower = (-MAX_POWER..passing).rev();
        if let Some(failure) = lower.find_map(|power| self.failure(allowed, power)) {
            from = Some(self.threshold(allowed, failure.power + 1, failure)?.step);
        }
        let to = match seen {
            None => UpperLimit::Unlimited,
            Some(step) if self.ceiling(allowed, step) == 1.0 => UpperLimit::At(self.onset(step)),
            Some(step) => UpperLimit::At(step),
        };
        Ok(Range { from, to })
    }

    /// Where no small step passes, larger ones than the run's still may.
    fn range_above(&mut self, allowed: Allowed) -> Outcome<Range> {
        let to = UpperLimit::NoStep;
        let mut below = None;
        for power in 0..=MAX_POWER / 2 {
            match (self.failure(allowed, power), below) {
                (Some(failure), _) => below = Some(failure),
                (None, Some(failure)) => {
                    let from = Some(self.threshold(allowed, power, failure)?.step);
                    // The search for the limit may have met growth that this step did not show.
                    if self.excess(allowed, self.step(power))? <= 0.0 {
                        return Ok(Range { from, to });
                    }
                }
                (None, None) => {}
            }
        }
        Ok(Range { from: None, to })
    }

    /// The limit of |λ| ≤ 1, given the step at which growth is first seen.
    fn onset(&self, seen: f64) -> f64 {
        let excess = |step: f64| {
            let start = self.worst(Trial::at(step)).ok()?;
            let peak = (0..RESTARTS).fold(start, |mode, _| self.climb(mode, Trial::at(step)));
            Some(peak.radius - 1.0)
        };
        let own = self.step(0);
        match extrapolated(seen, excess) {
            // A run on the limit itself is not put past it by the last digit.
            Some((limit, error)) if (limit..=seen.min(limit * (1.0 + error))).contains(&own) => own,
            Some((limit, _)) => limit,
            None => seen,
        }
    }

    /// Bisects between the power of a step that passes, and a failure.
    fn threshold(
        &mut self,
        allowed: Allowed,
        passing: i32,
        failure: Failure,
    ) -> Outcome<Threshold> {
        let mut mode = failure.mode;
        let mut bad = self.step(failure.power);
        // The grid of waves may have missed growth at the good step, so the bracket begins further back.
        let safe = self.step(passing) * (self.step(passing) / bad).sqrt();
        let mut good = safe;
        for _ in 0..MAX_MODES {
            // One mode is followed to its own limit, which costs far less than a scan at each step.
            mode = self.at_any_state(self.climb(mode, Trial::at(bad)), Trial::at(bad));
            good = safe;
            while (good / bad - 1.0).abs() > 1e-11 {
                let middle = (good * bad).sqrt();
                let peak = self.climb(mode, Trial::at(middle));
                if peak.radius > self.ceiling(allowed, middle) {
                    bad = middle;
                    mode = peak;
                } else {
                    good = middle;
                }
            }
            self.critical.push(mode);
            // If another mode still grows just inside that limit, it is followed in its turn.
            let inside = good * (safe / good).powf(1e-8);
            let other = self.worst(Trial::at(inside))?;
            if other.radius <= self.ceiling(allowed, inside) {
                break;
            }
            bad = inside;
            mode = other;
        }
        Ok(Threshold {
            // Bisection gives ten digits.
            step: format!("{good:.9e}").parse().unwrap_or(good),
            excess: (mode.radius - self.ceiling(allowed, bad)).max(f64::EPSILON),
        })
    }
}
