//! The fastest growing mode at a given step.

use super::frozen::Zone;

use super::spectrum::Wave;
use super::states::State;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::Steps;
use setka_compiler::expr::Leaf;
use setka_plan::Dimension;
use setka_plan::nodes::{AXES, Block};
use std::collections::HashMap;
use std::f64::consts::PI;

/// How many intervals cover wave numbers from 0 to π, by the number of axes. A stencil that
/// reaches further than two nodes gets more, up to [`MAX_DENSITY`] times as many along one axis.
const INTERVALS: [i64; AXES + 1] = [1, 48, 8, 4];
const MAX_DENSITY: [i64; AXES + 1] = [1, 32, 3, 2];

/// The most moves in climbing to a peak of |λ|.
const MAX_MOVES: usize = 100;

/// How many of the peaks that the grid of waves shows are climbed.
const MAX_PEAKS: usize = 3;

/// A climb ends at the first stride if the peak is flat there, and at the second in any case.
const FLAT_STRIDE: f64 = 1e-6;
const LEAST_STRIDE: f64 = 1e-14;

/// A peak is flat if |λ| falls by less than the inverse of this within a stride, and is a pole if it
/// falls so many times.
const STEEP: f64 = 1e3;

/// A Fourier mode at a state, and what a step multiplies it by.
#[derive(Clone, Copy)]
pub struct Mode {
    pub state: usize,
    pub wave: Wave,
    pub radius: f64,
}

/// The steps at which the rows are looked at.
#[derive(Clone, Copy)]
pub struct Trial {
    pub time_step: f64,
    /// What the steps in space are divided by.
    pub refinement: f64,
}

impl Trial {
    /// A time step on the run's own grid.
    pub fn at(time_step: f64) -> Self {
        Self {
            time_step,
            refinement: 1.0,
        }
    }
}

pub struct Search<'a> {
    pub steps: &'a Steps<'a>,
    pub zones: Vec<Zone>,
    pub states: Vec<State>,
    /// The states that every scan takes. The others are tried at the worst wave alone.
    active: Vec<usize>,
    /// The axes along which the rows reach other nodes.
    axes: Vec<usize>,
    waves: Vec<Wave>,
    /// The angle between neighbours on the grid of waves.
    spacing: f64,
    /// The modes that have set a limit, which a grid of waves may miss.
    pub critical: Vec<Mode>,
}

impl<'a> Search<'a> {
    pub fn new(
        steps: &'a Steps<'a>,
        zones: Vec<Zone>,
        states: Vec<State>,
        most_states: usize,
    ) -> Self {
        let entries = || zones.iter().flat_map(|zone| &zone.pattern.entries);
        let reach = |axis: usize| {
            entries()
                .map(|entry| entry.offset[axis].abs())
                .fold(0, i64::max)
        };
        let axes: Vec<_> = (0..AXES).filter(|&axis| reach(axis) > 0).collect();
        let widest = (0..AXES).map(reach).fold(0, i64::max);
        let density = ((widest + 1) / 2).clamp(1, MAX_DENSITY[axes.len()]);
        let intervals = density * INTERVALS[axes.len()];
        // With several axes there are many more waves, so fewer states are taken.
        let active = far_apart(&states, most_states / axes.len().clamp(1, 2));
        Self {
            steps,
            waves: waves(&axes, intervals),
            spacing: PI / intervals as f64,
            zones,
            states,
            active,
            axes,
            critical: Vec::new(),
        }
    }

    /// The spectral radius at a state as a function of the wave; NaN where a step does not determine the mode.
    pub fn radii(&self, state: usize, trial: Trial) -> impl Fn(Wave) -> f64 {
        let zone = &self.zones[self.states[state].zone];
        let mut inputs = self.states[state].linearisation.inputs.clone();
        let own = &self.steps.binding.scalars;
        let mut scalars = own.clone();
        for dimension in Dimension::ALL {
            match (dimension, self.steps.parameter(dimension)) {
                (Dimension::Space(_), Some(step)) => scalars[step] = own[step] / trial.refinement,
                (Dimension::Time, Some(step)) => scalars[step] = trial.time_step,
                (_, None) => {}
            }
        }
        // The local steps of uneven axes are refined too.
        for (input, part) in inputs.iter_mut().zip(&zone.inputs) {
            if let Some(Leaf::Symbol(_)) = part.as_leaf() {
                *input /= trial.refinement;
            }
        }
        let coefficients = zone.evaluate(&scalars, &inputs);
        move |wave| zone.pattern.radius(&coefficients, wave).unwrap_or(f64::NAN)
    }

    /// Each of the waves at the worst of some states, unless a step determines it at none.
    fn at_worst(&self, states: &[usize], waves: &[Wave], trial: Trial) -> Vec<Mode> {
        let mut worst: Vec<Option<Mode>> = vec![None; waves.len()];
        for &state in states {
            let radii = self.radii(state, trial);
            for (worst, &wave) in worst.iter_mut().zip(waves) {
                let radius = radii(wave);
                if !radius.is_nan() && worst.is_none_or(|known| radius > known.radius) {
                    *worst = Some(Mode {
                        state,
                        wave,
                        radius,
                    });
                }
            }
        }
        worst.into_iter().flatten().collect()
    }

    /// Each wave of the grid at its worst state. There is at least one.
    fn envelope(&self, trial: Trial) -> Outcome<Vec<Mode>> {
        let modes = self.at_worst(&self.active, &self.waves, trial);
        if modes.is_empty() {
            return Obstacle::beyond(
                "the inner rows do not determine the upper layer of any Fourier mode",
            );
        }
        Ok(modes)
    }

    /// The worst mode on the grid of waves.
    pub fn scan(&self, trial: Trial) -> Outcome<Mode> {
        worst_of(self.envelope(trial)?)
    }

    /// The worst mode on the grid of waves or between them, where a narrow peak or a pole shows
    /// only as a wave that grows more than its neighbours.
    pub fn highest_peak(&self, trial: Trial) -> Outcome<Mode> {
        let mut modes = self.envelope(trial)?;
        modes.sort_by(|a, b| b.radius.total_cmp(&a.radius));
        let place = |mode: &Mode| mode.wave.map(|angle| (angle / self.spacing).round() as i64);
        // Of the very long waves, which share a place, the worst is kept.
        let ranks: HashMap<_, _> = modes.iter().map(place).zip(0..modes.len()).rev().collect();
        let is_peak = |(rank, mode): &(usize, &Mode)| {
            let mut around = Block(place(mode).map(|part| [part - 1, part + 1])).nodes();
            around.all(|near| ranks.get(&near).is_none_or(|other| other >= rank))
        };
        let peaks = modes.iter().enumerate().filter(is_peak).take(MAX_PEAKS);
        worst_of(peaks.map(|(_, &mode)| self.climb(mode, trial)))
    }

    /// The growth of the mode that is the same at all nodes.
    pub fn uniform(&self, trial: Trial) -> f64 {
        let modes = self.at_worst(&self.active, &[[0.0; AXES]], trial);
        modes.first().map_or(1.0, |mode| mode.radius)
    }

    /// The worst mode of all.
    pub fn worst(&self, trial: Trial) -> Outcome<Mode> {
        let known = self.critical.iter().map(|&start| self.climb(start, trial));
        let worst = worst_of(known.chain([self.highest_peak(trial)?]))?;
        Ok(self.at_any_state(worst, trial))
    }

    /// The mode, or the peak near it at another state if that is higher.
    pub fn at_any_state(&self, mode: Mode, trial: Trial) -> Mode {
        let all = Vec::from_iter(0..self.states.len());
        match self.at_worst(&all, &[mode.wave], trial)[..] {
            [other] if other.radius > mode.radius => self.climb(other, trial),
            _ => mode,
        }
    }

    /// The peak of |λ| near a mode, by a pattern search; infinite at a pole.
    pub fn climb(&self, start: Mode, trial: Trial) -> Mode {
        let radii = self.radii(start.state, trial);
        // A wave that a step does not determine is no place to climb to.
        let at = |wave: Wave| {
            let radius = radii(wave);
            let radius = if radius.is_nan() { 0.0 } else { radius };
            Mode {
                wave,
                radius,
                ..start
            }
        };
        let mut best = at(start.wave);
        let longest = start.wave.map(f64::abs).into_iter().fold(0.0, f64::max);
        let mut stride = (PI / INTERVALS[self.axes.len()] as f64).min(longest.max(1e-3)) / 2.0;
        let around = |from: Wave, stride: f64| {
            let unit = |&axis: &usize| std::array::from_fn(|other| f64::from(other == axis));
            let along_axes = self.axes.iter().map(unit);
            // Long waves grow on narrow ridges that run out from φ = 0 in any direction.
            let length = from.iter().map(|angle| angle * angle).sum::<f64>().sqrt();
            let outwards =
                (self.axes.len() > 1 && length > 0.0).then(|| from.map(|angle| angle / length));
            along_axes.chain(outwards).flat_map(move |direction: Wave| {
                [-stride, stride]
                    .map(|by| std::array::from_fn(|axis| from[axis] + by * direction[axis]))
            })
        };
        for _ in 0..MAX_MOVES {
            let moves: Vec<_> = around(best.wave, stride).map(at).collect();
            let floor = best.radius * (1.0 - 1.0 / STEEP);
            let is_flat = moves.iter().all(|next| next.radius >= floor);
            let next = worst_of(moves).ok();
            match next.filter(|next| next.radius > best.radius * (1.0 + 1e-15)) {
                Some(next) => best = next,
                None if stride < LEAST_STRIDE || is_flat && stride < FLAT_STRIDE => break,
                None => stride /= 2.0,
            }
        }
        // A peak this steep is a pole, except at φ = 0, where diffusion with a huge step has one.
        if best.radius > 1.0
            && best.wave != [0.0; AXES]
            && around(best.wave, FLAT_STRIDE).any(|wave| STEEP * radii(wave) < best.radius)
        {
            best.radius = f64::INFINITY;
        }
        best
    }
}

/// The mode that grows fastest. Of equal ones it is the first, which is the longest wave.
fn worst_of(modes: impl IntoIterator<Item = Mode>) -> Outcome<Mode> {
    let worse = |a: Mode, b: Mode| if b.radius > a.radius { b } else { a };
    modes.into_iter().reduce(worse).ok_or(Obstacle::Undefined)
}

/// A grid of waves, and very long ones in each direction. Opposite waves grow alike.
fn waves(axes: &[usize], intervals: i64) -> Vec<Wave> {
    let lattice = |reach: i64, unit: f64| {
        let span = |axis: usize| match axes.iter().position(|&used| used == axis) {
            None => [0, 0],
            Some(0) => [0, reach],
            Some(_) => [-reach, reach],
        };
        Block(std::array::from_fn(span))
            .nodes()
            .map(move |node| node.map(|part| part as f64 * unit))
    };

    let long = (1..=4).flat_map(|power| lattice(1, PI / intervals as f64 / 4_f64.powi(power)));
    let mut waves: Vec<Wave> = lattice(intervals, PI / intervals as f64)
        .chain(long)
        .collect();
    waves.retain(|wave| wave.iter().all(|&angle| angle > 1e-9 - PI));
    let length = |wave: &Wave| wave.iter().map(|angle| angle.abs()).sum::<f64>();
    waves.sort_by(|a, b| length(a).total_cmp(&length(b)));
    waves.dedup();
    waves
}

/// States that are far apart in their coefficients, beginning with the one that has the largest.
fn far_apart(states: &[State], most: usize) -> Vec<usize> {
    let mut chosen = Vec::new();
    let mut first = 0;
    for zone in states.chunk_by(|a, b| a.zone == b.zone) {
        let points = zone.iter().map(|state| &state.linearisation.coefficients);
        let points: Vec<_> = points.collect();
        // Each coefficient is measured against its own spread.
        let spread = |entry: usize| {
            let changes = points.iter().map(|point| point[entry] - points[0][entry]);
            changes.map(f64::abs).fold(f64::MIN_POSITIVE, f64::max)
        };
        let spreads: Vec<_> = (0..points[0].len()).map(spread).collect();
        let size = |point: &&Vec<f64>| point.iter().map(|value| value.abs()).sum();
        // After the first, each state is the one that is furthest from those already chosen.
        let mut scores: Vec<f64> = points.iter().map(size).collect();
        let mut nearest = vec![f64::INFINITY; zone.len()];
        for _ in 0..most.min(zone.len()) {
            let next = (0..zone.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b]));
            let next = next.unwrap_or(0);
            for (nearest, point) in nearest.iter_mut().zip(&points) {
                let apart =
                    |entry: usize| (point[entry] - points[next][entry]).abs() / spreads[entry];
                *nearest = nearest.min((0..spreads.len()).map(apart).sum());
            }
            scores.clone_from(&nearest);
            chosen.push(first + next);
        }
        first += zone.len();
    }
    chosen
}
