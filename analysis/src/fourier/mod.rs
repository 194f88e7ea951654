//! Von Neumann's analysis: what a step does to each Fourier mode, with coefficients frozen.

mod eigen;
mod extremes;
mod formula;
mod frozen;
mod limits;
mod linearisation;
mod notes;
mod onset;
mod search;
mod spectrum;
mod states;
mod warning;

pub use states::{Effort, FirstLayer};

use crate::obstacle::{Obstacle, Outcome};
use crate::result::{AT_A_POLE, Curve, Stability, Verdict};
use crate::steps::Steps;
use frozen::Zone;
use limits::{Allowed, UpperLimit};
use search::{Search, Trial};
use setka_compiler::expr::Expr;
use setka_compiler::print::Formula;
use setka_plan::Dimension;
use states::Sampler;
use std::f64::consts::PI;

/// The refinements of the grid at which rates of growth along a tie of τ to h are compared.
const REFINEMENTS: [f64; 2] = [16.0, 64.0];

/// The points of a curve of |λ(φ)|, less one.
const CURVE_INTERVALS: usize = 96;

/// However short the run, this much growth in one step is alarming.
const ALARMING_RADIUS: f64 = 1.2;

/// The scheme frozen at its states.
pub struct Fourier<'a> {
    steps: &'a Steps<'a>,
    sampler: Sampler<'a>,
    search: Search<'a>,
}

impl<'a> Fourier<'a> {
    pub fn new(
        steps: &'a Steps<'a>,
        layer: Option<FirstLayer<'a>>,
        effort: Effort,
    ) -> Outcome<Self> {
        if steps.model.domain.time.is_none() {
            return Obstacle::beyond("a stationary problem takes no steps in time");
        }

        let zones = Zone::all(steps)?;
        let mut sampler = Sampler::new(steps, layer, effort)?;
        let mut states = Vec::new();
        for (index, zone) in zones.iter().enumerate() {
            states.extend(sampler.states(index, zone)?);
        }
        Ok(Self {
            steps,
            sampler,
            search: Search::new(steps, zones, states, effort.states),
        })
    }

    fn coefficients(&self) -> impl Iterator<Item = &Expr> {
        self.search.zones.iter().flat_map(|zone| &zone.coefficients)
    }

    /// Whether the coefficients are really constant, so that the analysis is exact.
    fn is_exact(&self) -> bool {
        self.coefficients()
            .all(|each| each.traits() == Default::default())
    }

    fn is_limited(&self) -> bool {
        let mut states = self.search.states.iter();
        states.any(|state| state.linearisation.limited)
    }

    fn own(&self) -> Trial {
        Trial::at(self.steps.binding.time_step)
    }

    /// Whether no step is stable, but |λ| = 1 + O(τ) as τ follows h by the file's formula.
    fn is_bounded_along_tie(&mut self) -> Outcome<bool> {
        let steps = self.steps;
        let Some(tie) = steps.time_tie() else {
            return Ok(false);
        };
        let rate = |refinement: f64| -> Outcome<f64> {
            let time_step = tie.evaluate(&mut |part| match part.as_leaf() {
                Some(leaf) if steps.is_step(leaf) => steps.value(part) / refinement,
                _ => steps.value(part),
            });
            let trial = Trial {
                time_step,
                refinement,
            };
            Ok(self.search.worst(trial)?.radius.max(1.0).ln() / time_step)
        };
        let [coarse, fine] = REFINEMENTS;
        // A rate that is infinite on both grids is not bounded.
        Ok(self.search.worst(self.own())?.radius <= ALARMING_RADIUS
            && rate(fine)? <= 1.1 * rate(coarse)?.min(f64::MAX / 2.0)
            && self.search.range(Allowed::NoGrowth)?.to == UpperLimit::NoStep)
    }

    pub fn stability(mut self) -> Outcome<Stability> {
        let own = self.own();
        self.search.scan(own)?;
        let stable = self.search.range(Allowed::NoGrowth)?;
        if self.is_limited() && stable.to == UpperLimit::NoStep {
            return Obstacle::beyond(
                "the scheme switches on the differences of its unknowns, so no linear scheme stands for it",
            );
        }
        // With no stable step, growth may still be bounded: at every small step, or as τ follows h.
        let mut bounded = stable;
        let mut tied = false;
        if stable.to == UpperLimit::NoStep {
            let allowed = self.search.allowed_growth();
            if allowed != Allowed::NoGrowth {
                bounded = self.search.range(allowed)?;
            }
            tied = !bounded.holds(own.time_step) && self.is_bounded_along_tie()?;
        }
        if tied {
            bounded.from = None;
            bounded.to = UpperLimit::At(own.time_step);
        }
        let worst = self.search.worst(own)?;
        let verdict = if stable.holds(own.time_step) {
            Verdict::Stable
        } else if bounded.holds(own.time_step) {
            Verdict::Bounded
        } else {
            Verdict::Unstable
        };
        // On the limit itself, a root may be outside the circle by the limit's last digit.
        let is_on_limit = verdict == Verdict::Stable && worst.radius > 1.0 - 1e-12;
        let radius = if is_on_limit { 1.0 } else { worst.radius };
        // The state that sets the limit says more than one of many at which |λ| = 1.
        let limiting = self.search.critical.last().filter(|_| radius <= 1.0);
        let critical = limiting.copied().unwrap_or(worst);
        let zone = &self.search.zones[self.search.states[critical.state].zone];
        let axes = self.steps.model.domain.axes.len();
        Ok(Stability {
            stable: verdict == Verdict::Stable,
            verdict,
            max_amplification: radius.min(AT_A_POLE),
            max_tau: stable.largest(),
            min_tau: stable.from,
            max_bounded_tau: bounded.largest(),
            growth_rate: (verdict == Verdict::Bounded).then(|| radius.ln() / own.time_step),
            tau: own.time_step,
            step: self.step_name(),
            worst_wave: worst.wave[..axes]
                .iter()
                .map(|angle| PI - (PI - angle).rem_euclid(2.0 * PI))
                .collect(),
            amplification: formula::amplification(self.steps, zone).filter(|_| !self.is_limited()),
            frozen: !self.is_exact(),
            notes: self.notes(critical, tied),
            curves: self.curves(critical.state),
        })
    }

    fn step_name(&self) -> Formula {
        let parameters = &self.steps.model.domain.parameters;
        let step = self.steps.parameter(Dimension::Time);
        Formula::name(step.map_or("τ", |step| &parameters[step].name))
    }

    fn curves(&self, state: usize) -> Vec<Curve> {
        let radii = self.search.radii(state, self.own());
        let axes = &self.steps.model.domain.axes;
        let curve = |along: std::ops::Range<usize>| {
            let point = |part: usize| {
                let angle = PI * part as f64 / CURVE_INTERVALS as f64;
                let wave = std::array::from_fn(|axis| angle * f64::from(along.contains(&axis)));
                Some([angle, radii(wave)]).filter(|[_, radius]| radius.is_finite())
            };
            let names: Vec<_> = along.clone().map(|axis| &*axes[axis].name).collect();
            Curve {
                along: names.join("+"),
                points: (0..=CURVE_INTERVALS).filter_map(point).collect(),
            }
        };
        let diagonal = (axes.len() > 1).then_some(0..axes.len());
        let single = (0..axes.len()).map(|axis| axis..axis + 1);
        single.chain(diagonal).map(curve).collect()
    }
}
