//! Von Neumann's analysis: what a step does to each Fourier mode, with coefficients frozen.

mod eigen;
mod formula;
mod frozen;
mod onset;
mod search;
mod spectrum;
mod states;
mod survey;

pub use states::FirstLayer;

use super::obstacle::{Obstacle, Outcome};
use super::sentence::{listed, near_one, number, plain, says};
use super::steps::{Steps, TIME};
use super::{Curve, Stability, Verdict};
use frozen::Zone;
use search::{Mode, Range, Search, Trial};
use setka_compiler::Geometry;
use setka_compiler::expr::{Leaf, Node};
use setka_compiler::print::Formula;
use setka_diagnostics::Diagnostic;
use setka_document::Sentence;
use states::{Effort, Sampler};
use std::f64::consts::PI;

/// The effort of the analysis, and of the glance before a run.
const THOROUGH: Effort = Effort {
    nodes: 1024,
    work: 50_000_000,
    states: 12,
};
const GLANCE: Effort = Effort {
    nodes: 36,
    work: 1_000_000,
    states: 4,
};

/// The refinements of the grid at which rates of growth along a tie of τ to h are compared.
const REFINEMENTS: [f64; 2] = [16.0, 64.0];

/// The points of a curve of |λ(φ)|, less one.
const CURVE_INTERVALS: usize = 96;

/// Frozen coefficients only suggest growth. A warning needs the logarithm of the growth over the
/// whole run to pass the first figure for one equation, or the second for a system, whose states
/// soon leave those of layer 0. Of the published gas runs, all that pass it diverge.
const ALARMING_GROWTH: [f64; 2] = [2.0, 50.0];

/// However short the run, this much growth in one step is alarming.
const ALARMING_RADIUS: f64 = 1.2;

/// A scheme with no stable step is still of use while the whole run makes less of it than this.
const NOTICEABLE_GROWTH: f64 = 1.01;

/// The growth that the equation has of its own, or that vanishes with τ on every grid.
#[derive(Clone, Copy)]
enum Tolerated {
    None,
    /// As e^{rate t}.
    Rate(f64),
    /// That of the mode which is the same at all nodes, as in Euler's method on an oscillator.
    Uniform,
}

impl Tolerated {
    fn of(search: &Search<'_>) -> Self {
        let rate = |time_step: f64, refinement: f64| {
            search
                .scan(Trial {
                    time_step,
                    refinement,
                })
                .map_or(f64::NAN, |mode| mode.radius.ln() / time_step)
        };
        let mut step = search.own().time_step / 4.0;
        let mut last = rate(step, 1.0);
        // A rate that neither a smaller τ nor a smaller h changes is that of 1 + O(τ).
        for _ in 0..8 {
            step /= 4.0;
            let next = rate(step, 1.0);
            let agrees = |other: f64| next > 0.0 && (other / next - 1.0).abs() < 0.05;
            if agrees(last) && agrees(rate(step / 4.0, 1.0)) {
                return if rate(step / 4.0, 2.0) < 1.2 * next {
                    // Taken where |λ| = 1 + 1e-6, it does not depend on the run's own step.
                    let settled = rate(1e-6 / next, 1.0);
                    Self::Rate(if agrees(settled) { settled } else { next })
                } else {
                    Self::None
                };
            }
            last = next;
        }
        let excess =
            |rung: i32| search.uniform(search.at(search.own().time_step / 4_f64.powi(rung))) - 1.0;
        let smallest = (0..24)
            .map(excess)
            .take_while(|&excess| excess > 0.0)
            .last();
        if smallest.is_some_and(|excess| excess < 1e-5) {
            Self::Uniform
        } else {
            Self::None
        }
    }

    /// The largest |λ| that is no blow-up.
    fn radius(self, search: &Search<'_>, time_step: f64) -> f64 {
        match self {
            Self::None => 1.0,
            Self::Rate(rate) => (2.0 * rate * time_step).exp().min(f64::MAX),
            Self::Uniform => search.uniform(search.at(time_step)).max(1.0).powi(2),
        }
    }
}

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
        thorough: bool,
    ) -> Outcome<Self> {
        if steps.model.domain.time.is_none() {
            return Obstacle::beyond("a stationary problem takes no steps in time");
        }
        let effort = if thorough { THOROUGH } else { GLANCE };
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

    /// Whether the coefficients are really constant, so that the analysis is exact.
    fn is_exact(&self) -> bool {
        let constant = |zone: &Zone| {
            zone.coefficients
                .iter()
                .all(|coefficient| coefficient.traits() == Default::default())
        };
        self.search.zones.iter().all(constant)
    }

    fn is_limited(&self) -> bool {
        self.search.states.iter().any(|state| state.limited)
    }

    /// Whether no step is stable, but |λ| = 1 + O(τ) as τ follows h by the file's formula.
    fn is_bounded_along_tie(&mut self) -> Outcome<bool> {
        let (steps, own) = (self.steps, self.search.own());
        let is_time_step =
            |leaf: &Leaf| steps.parameters[TIME].is_some_and(|step| *leaf == Leaf::Parameter(step));
        let Some((_, tie)) = steps.ties.iter().find(|(leaf, _)| is_time_step(leaf)) else {
            return Ok(false);
        };
        let rate = |refinement: f64| -> Outcome<f64> {
            let time_step = tie.evaluate(&mut |part| match part.as_leaf() {
                Some(leaf) if steps.is_step(leaf) => steps.value(part) / refinement,
                _ => steps.value(part),
            });
            let radius = self
                .search
                .worst(Trial {
                    time_step,
                    refinement,
                })?
                .radius;
            Ok(radius.max(1.0).ln() / time_step)
        };
        let [coarse, fine] = REFINEMENTS;
        Ok(self.search.worst(own)?.radius <= ALARMING_RADIUS
            && rate(fine)? <= 1.1 * rate(coarse)?.min(f64::MAX / 2.0)
            && self.search.range(&|_, _| 1.0)?.to == Some(0.0))
    }

    pub fn stability(mut self) -> Outcome<Stability> {
        let own = self.search.own();
        self.search.scan(own)?;
        let stable = self.search.range(&|_, _| 1.0)?;
        if self.is_limited() && stable.to == Some(0.0) {
            return Obstacle::beyond(
                "the scheme switches on the differences of its unknowns, so no linear scheme stands for it",
            );
        }
        let tolerated = if stable.to == Some(0.0) {
            Tolerated::of(&self.search)
        } else {
            Tolerated::None
        };
        let mut bounded = match tolerated {
            Tolerated::None => stable,
            _ => self
                .search
                .range(&|search, step| tolerated.radius(search, step))?,
        };
        let tied = stable.to == Some(0.0)
            && !bounded.holds(own.time_step)
            && self.is_bounded_along_tie()?;
        if tied {
            bounded = Range {
                from: None,
                to: Some(own.time_step),
            };
        }
        let worst = self.search.worst(own)?;
        let verdict = match () {
            () if stable.holds(own.time_step) => Verdict::Stable,
            () if bounded.holds(own.time_step) => Verdict::Bounded,
            () => Verdict::Unstable,
        };
        // On the limit itself, a root may be outside the circle by the limit's last digit.
        let radius = if verdict == Verdict::Stable && worst.radius > 1.0 - 1e-12 {
            1.0
        } else {
            worst.radius
        };
        // The state that sets the limit says more than one of many at which |λ| = 1.
        let telling = self
            .search
            .limiting()
            .filter(|_| radius <= 1.0)
            .unwrap_or(worst);
        let zone = &self.search.zones[self.search.states[telling.state].zone];
        let axes = self.steps.model.domain.axes.len();
        Ok(Stability {
            stable: verdict == Verdict::Stable,
            verdict,
            max_amplification: radius.min(f64::MAX),
            max_tau: stable.to,
            min_tau: stable.from,
            max_bounded_tau: bounded.to,
            growth_rate: (verdict == Verdict::Bounded).then(|| radius.ln() / own.time_step),
            tau: own.time_step,
            step: self.step_name(),
            worst_wave: worst.wave[..axes]
                .iter()
                .map(|angle| PI - (PI - angle).rem_euclid(2.0 * PI))
                .collect(),
            amplification: formula::amplification(self.steps, zone).filter(|_| !self.is_limited()),
            frozen: !self.is_exact(),
            notes: self.notes(telling, tied),
            curves: self.curves(telling.state),
        })
    }

    fn step_name(&self) -> Formula {
        let parameters = &self.steps.model.domain.parameters;
        Formula::name(self.steps.parameters[TIME].map_or("τ", |step| &parameters[step].name))
    }

    fn curves(&self, state: usize) -> Vec<Curve> {
        let radius = self.search.radii(state, self.search.own());
        let axes = &self.steps.model.domain.axes;
        let diagonal = (axes.len() > 1).then(|| (0..axes.len()).collect());
        let curve = |along: Vec<usize>| Curve {
            along: along
                .iter()
                .map(|&axis| axes[axis].name.as_str())
                .collect::<Vec<_>>()
                .join("+"),
            points: (0..=CURVE_INTERVALS)
                .map(|part| PI * part as f64 / CURVE_INTERVALS as f64)
                .map(|angle| {
                    [
                        angle,
                        radius(std::array::from_fn(|axis| {
                            if along.contains(&axis) { angle } else { 0.0 }
                        })),
                    ]
                })
                .filter(|[_, radius]| radius.is_finite())
                .collect(),
        };
        (0..axes.len())
            .map(|axis| vec![axis])
            .chain(diagonal)
            .map(curve)
            .collect()
    }

    fn notes(&self, telling: Mode, tied: bool) -> Vec<Sentence> {
        let model = self.steps.model;
        let coefficients = || self.search.zones.iter().flat_map(|zone| &zone.coefficients);
        let nonlinear = coefficients().any(|coefficient| coefficient.traits().fields);
        let mut notes = Vec::new();
        if tied {
            notes.push(says(
                "Growth is bounded as long as {} follows the steps in space as the file ties it.",
                [self.step_name()],
            ));
        }
        if nonlinear {
            notes.push(plain("The scheme is not linear: it is frozen at uniform states with the values of the initial layer, and without sources. Later layers may need a smaller step."));
        } else if !self.is_exact() {
            notes.push(plain(
                "The coefficients vary, and are frozen at one point after another.",
            ));
        }
        if self.sampler.skips_nodes {
            notes.push(plain("The grid is too large to look at every node: nodes are sampled, so a thin layer may be missed."));
        }
        if let Some(horizon) = self.sampler.horizon {
            notes.push(says(
                "Times up to {} are sampled, so a brief pulse may be missed.",
                [number(horizon)],
            ));
        }
        if coefficients()
            .any(|coefficient| coefficient.any(|part| matches!(part.node(), Node::Reduce(..))))
        {
            notes.push(plain(
                "Sums and norms over the grid keep their values on the initial layer.",
            ));
        }
        if self.steps.step(TIME).is_some_and(|step| {
            !coefficients().any(|coefficient| coefficient.any(|part| *part == step))
        }) {
            notes.push(says(
                "The coefficients do not hold {}, so no choice of it changes the verdict.",
                [self.step_name()],
            ));
        }
        if self.is_limited() {
            notes.push(plain("A limiter has no linearisation. It is taken as it acts on a sawtooth, so the limit is necessary but may not suffice."));
        }
        if (0..model.domain.axes.len()).any(|axis| model.domain.is_uneven(axis)) {
            notes.push(plain("An uneven axis is taken as even with each local step; where the smallest cells are few, the true limit is somewhat larger."));
        }
        if self.search.states.len() > 1 && (telling.radius > 1.0) {
            let state = &self.search.states[telling.state];
            let equal = |name: &str, value: f64| Formula::name(name).equals(&number(value));
            let place = model.domain.axes.iter().enumerate().map(|(index, axis)| {
                equal(
                    &axis.name,
                    self.sampler.coordinate(index, state.node[index]),
                )
            });
            let timed = self.sampler.horizon.is_some();
            let time = model
                .domain
                .time
                .iter()
                .filter(|_| timed)
                .map(|axis| equal(&axis.name, state.time));
            let remembered = |unknown: &usize| {
                nonlinear
                    && self.search.zones[state.zone]
                        .pattern
                        .memory
                        .contains(&(*unknown, 0))
            };
            let values = (0..model.unknowns.len()).filter(remembered).map(|unknown| {
                equal(
                    &model.unknowns[unknown].name.text,
                    self.sampler.field(unknown, state.node),
                )
            });
            notes.push(says(
                "The worst state is at {}.",
                [listed(&place.chain(time).chain(values).collect::<Vec<_>>())],
            ));
        }
        if (0..model.domain.axes.len()).any(|axis| !model.domain.wraps(axis)) {
            notes.push(plain("Boundary rows are not part of this analysis."));
        }
        notes
    }

    /// A warning if the run's step makes errors blow up. Only then is the limit sought.
    pub fn warning(mut self) -> Outcome<Option<Diagnostic>> {
        let own = self.search.own();
        let radius = self.search.scan(own)?.radius;
        let steps = self.steps.binding.steps.map_or(1e6, |steps| steps as f64);
        let growth = radius.ln() * steps;
        let is_system = self.search.zones.iter().any(|zone| {
            zone.pattern
                .memory
                .iter()
                .any(|(unknown, _)| *unknown != zone.pattern.memory[0].0)
        });
        let alarming = match self.is_exact() {
            true => radius > 1.0 + 1e-9,
            false => growth > ALARMING_GROWTH[usize::from(is_system)] || radius > ALARMING_RADIUS,
        };
        if !alarming {
            return Ok(None);
        }
        let tolerated = Tolerated::of(&self.search);
        if radius <= tolerated.radius(&self.search, own.time_step) || self.is_bounded_along_tie()? {
            return Ok(None);
        }
        let Range { from, to } = self
            .search
            .range(&|search, step| tolerated.radius(search, step))?;
        let (name, value) = (self.step_name(), number(own.time_step));
        let message = match (from, to) {
            (_, Some(0.0)) if self.is_limited() || growth < NOTICEABLE_GROWTH.ln() => {
                return Ok(None);
            }
            (Some(from), Some(0.0)) => format!(
                "{name} = {value} is unstable: the scheme needs {name} ≥ {}",
                number(from)
            ),
            (_, Some(0.0)) if self.is_exact() => {
                "the scheme is unstable at every time step".to_owned()
            }
            (_, Some(0.0)) => {
                "frozen on the initial layer, the scheme is unstable at every time step".to_owned()
            }
            (_, Some(to)) if own.time_step > to => format!(
                "{name} = {value} is past the stability limit {name} ≤ {}",
                number(to)
            ),
            _ => return Ok(None),
        };
        let radius = self.search.worst(own)?.radius;
        let frozen = match () {
            () if self.is_exact() => "",
            () if self.sampler.skips_nodes => "with coefficients frozen at a sample of the nodes, ",
            () if self.sampler.horizon.is_some() => {
                "with coefficients frozen at a sample of times, "
            }
            () => "with coefficients frozen, ",
        };
        let factor = match radius.is_finite() {
            true => format!("by {}", near_one(radius)),
            false => "without bound".to_owned(),
        };
        let warning = Diagnostic::warning(message)
            .hint(format!("{frozen}each step multiplies some errors {factor}"));
        Ok(Some(
            self.steps
                .model
                .domain
                .time
                .iter()
                .fold(warning, |warning, time| warning.at(&time.origin)),
        ))
    }
}
