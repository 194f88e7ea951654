//! The fastest growing mode at a given step, and the steps at which none grows.

use super::frozen::Zone;
use super::onset::extrapolated;
use super::spectrum::Wave;
use super::states::State;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::{Steps, TIME};
use setka_compiler::expr::Leaf;
use setka_plan::nodes::{AXES, Block};
use std::collections::HashMap;
use std::f64::consts::PI;
use std::ops::RangeInclusive;

/// The time steps tried are the run's own times these powers of [`RUNG`].
const LADDER: RangeInclusive<i32> = -14..=14;
const RUNG: f64 = 4.0;

/// At twice a true limit, growth is this many times what can just be told from rounding.
const SHARP: f64 = 3000.0;

/// How many intervals cover wave numbers from 0 to π, by the number of axes. A stencil that
/// reaches further than two nodes gets more, up to [`MAX_DENSITY`] times as many along one axis.
const INTERVALS: [i64; AXES + 1] = [1, 48, 8, 4];
const MAX_DENSITY: [i64; AXES + 1] = [1, 32, 3, 2];

/// The most moves in climbing to a peak of |λ|, and the most modes that may lower a limit in turn.
const MAX_MOVES: usize = 100;
const MAX_MODES: usize = 8;

/// How often a climb begins anew with long strides, where a peak's height must be exact.
const RESTARTS: usize = 4;

/// How many of the peaks that the grid of waves shows are climbed.
const MAX_PEAKS: usize = 3;

/// A climb ends at the first stride if the peak is flat there, and at the second in any case.
const STRIDES: [f64; 2] = [1e-6, 1e-14];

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

/// The time steps near the run's that pass a test.
#[derive(Clone, Copy, Default)]
pub struct Range {
    /// Absent if the smallest steps pass.
    pub from: Option<f64>,
    /// Absent if the largest do; 0 if none passes up to the run's.
    pub to: Option<f64>,
}

impl Range {
    pub fn holds(self, step: f64) -> bool {
        self.from.is_none_or(|from| step >= from * (1.0 - 1e-9))
            && self.to.is_none_or(|to| step <= to * (1.0 + 1e-9))
    }
}

pub struct Search<'a> {
    steps: &'a Steps<'a>,
    pub zones: Vec<Zone>,
    pub states: Vec<State>,
    /// The states that every scan takes. The others are tried at the worst wave alone.
    active: Vec<usize>,
    /// The axes along which the rows reach other nodes.
    pub axes: Vec<usize>,
    waves: Vec<Wave>,
    /// The angle between neighbours on the grid of waves.
    spacing: f64,
    /// The modes that have set a limit, which a grid of waves may miss.
    suspects: Vec<Mode>,
}

impl<'a> Search<'a> {
    pub fn new(
        steps: &'a Steps<'a>,
        zones: Vec<Zone>,
        states: Vec<State>,
        most_states: usize,
    ) -> Self {
        let reaches = |&axis: &usize| {
            zones
                .iter()
                .flat_map(|zone| &zone.pattern.entries)
                .any(|entry| entry.offset[axis] != 0)
        };
        let axes: Vec<_> = (0..AXES).filter(reaches).collect();
        let active = extremes(
            &states,
            if axes.len() > 1 {
                most_states / 2
            } else {
                most_states
            },
        );
        let reach = zones
            .iter()
            .flat_map(|zone| &zone.pattern.entries)
            .flat_map(|entry| entry.offset.map(i64::abs))
            .max();
        let density = ((reach.unwrap_or(0) + 1) / 2).clamp(1, MAX_DENSITY[axes.len()]);
        Self {
            steps,
            waves: waves(&axes, density * INTERVALS[axes.len()]),
            spacing: PI / (density * INTERVALS[axes.len()]) as f64,
            zones,
            states,
            active,
            axes,
            suspects: Vec::new(),
        }
    }

    /// The mode that sets the last limit found.
    pub fn limiting(&self) -> Option<Mode> {
        self.suspects.last().copied()
    }

    pub fn own(&self) -> Trial {
        self.at(self.steps.binding.time_step)
    }

    pub fn at(&self, time_step: f64) -> Trial {
        Trial {
            time_step,
            refinement: 1.0,
        }
    }

    /// The spectral radius at a state as a function of the wave; NaN where a step does not determine the mode.
    pub fn radii(&self, state: usize, trial: Trial) -> impl Fn(Wave) -> f64 {
        let (state, binding) = (&self.states[state], self.steps.binding);
        let zone = &self.zones[state.zone];
        let (mut scalars, mut inputs) = (binding.scalars.clone(), state.inputs.clone());
        for (axis, step) in self
            .steps
            .parameters
            .iter()
            .enumerate()
            .filter_map(|(axis, step)| Some((axis, (*step)?)))
        {
            scalars[step] = if axis == TIME {
                trial.time_step
            } else {
                binding.scalars[step] / trial.refinement
            };
        }
        for (input, part) in inputs.iter_mut().zip(&zone.inputs) {
            if let Some(Leaf::Symbol(_)) = part.as_leaf() {
                *input /= trial.refinement;
            }
        }
        let coefficients = zone.evaluate(&scalars, &inputs);
        move |wave| zone.pattern.radius(&coefficients, wave).unwrap_or(f64::NAN)
    }

    fn worst_of(
        &self,
        states: impl Iterator<Item = usize>,
        waves: &[Wave],
        trial: Trial,
    ) -> Option<Mode> {
        let modes = states.flat_map(|state| {
            let radius = self.radii(state, trial);
            waves.iter().map(move |&wave| Mode {
                state,
                wave,
                radius: radius(wave),
            })
        });
        modes.filter(|mode| !mode.radius.is_nan()).reduce(worse)
    }

    /// Each wave of the grid at its worst state. There is at least one.
    fn envelope(&self, trial: Trial) -> Outcome<Vec<Mode>> {
        let states: Vec<_> = self
            .active
            .iter()
            .map(|&state| (state, self.radii(state, trial)))
            .collect();
        let at = |&wave: &Wave| {
            let modes = states.iter().map(|(state, radius)| Mode {
                state: *state,
                wave,
                radius: radius(wave),
            });
            modes.filter(|mode| !mode.radius.is_nan()).reduce(worse)
        };
        let modes: Vec<_> = self.waves.iter().filter_map(at).collect();
        if modes.is_empty() {
            return Obstacle::beyond(
                "the inner rows do not determine the upper layer of any Fourier mode",
            );
        }
        Ok(modes)
    }

    /// The worst mode on the grid of waves.
    pub fn scan(&self, trial: Trial) -> Outcome<Mode> {
        self.envelope(trial)?
            .into_iter()
            .reduce(worse)
            .ok_or(Obstacle::Undefined)
    }

    /// The worst mode on the grid of waves or between them, where a narrow peak or a pole shows
    /// only as a wave that grows more than its neighbours.
    pub fn summit(&self, trial: Trial) -> Outcome<Mode> {
        let mut modes = self.envelope(trial)?;
        modes.sort_by(|a, b| b.radius.total_cmp(&a.radius));
        let place = |mode: &Mode| mode.wave.map(|angle| (angle / self.spacing).round() as i64);
        // Of the very long waves, which share a place, the worst is kept.
        let ranks: HashMap<_, _> = modes
            .iter()
            .enumerate()
            .rev()
            .map(|(rank, mode)| (place(mode), rank))
            .collect();
        let is_peak = |(rank, mode): &(usize, &Mode)| {
            let around = Block(place(mode).map(|part| [part - 1, part + 1]));
            around
                .nodes()
                .all(|near| ranks.get(&near).is_none_or(|other| other >= rank))
        };
        let peaks = modes.iter().enumerate().filter(is_peak).take(MAX_PEAKS);
        peaks
            .map(|(_, &mode)| self.climb(mode, trial))
            .reduce(worse)
            .ok_or(Obstacle::Undefined)
    }

    /// The growth of the mode that is the same at all nodes.
    pub fn uniform(&self, trial: Trial) -> f64 {
        self.worst_of(self.active.iter().copied(), &[[0.0; AXES]], trial)
            .map_or(1.0, |mode| mode.radius)
    }

    /// The worst mode of all.
    pub fn worst(&self, trial: Trial) -> Outcome<Mode> {
        let climbed = self
            .suspects
            .iter()
            .map(|&start| self.climb(start, trial))
            .chain([self.summit(trial)?])
            .reduce(worse)
            .ok_or(Obstacle::Undefined)?;
        Ok(self.at_any_state(climbed, trial))
    }

    fn at_any_state(&self, mode: Mode, trial: Trial) -> Mode {
        match self.worst_of(0..self.states.len(), &[mode.wave], trial) {
            Some(other) if other.radius > mode.radius => self.climb(other, trial),
            _ => mode,
        }
    }

    /// The peak of |λ| near a mode; infinite at a pole.
    fn climb(&self, start: Mode, trial: Trial) -> Mode {
        let radius = self.radii(start.state, trial);
        let at = |wave: Wave| Mode {
            wave,
            radius: Some(radius(wave))
                .filter(|radius| !radius.is_nan())
                .unwrap_or(0.0),
            ..start
        };
        let mut best = at(start.wave);
        let longest = start
            .wave
            .iter()
            .map(|angle| angle.abs())
            .fold(0.0, f64::max);
        let mut stride = (PI / INTERVALS[self.axes.len()] as f64).min(longest.max(1e-3)) / 2.0;
        let around = |from: Wave, stride: f64| {
            let along_axes = self
                .axes
                .iter()
                .map(|&axis| std::array::from_fn(|other| f64::from(other == axis)));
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
            let is_flat = moves
                .iter()
                .all(|next| next.radius >= best.radius * (1.0 - 1.0 / STEEP));
            match moves
                .into_iter()
                .reduce(worse)
                .filter(|next| next.radius > best.radius * (1.0 + 1e-15))
            {
                Some(next) => best = next,
                None if stride < STRIDES[usize::from(!is_flat)] => break,
                None => stride /= 2.0,
            }
        }
        // At a huge step, diffusion leaves a peak as narrow at φ = 0.
        if best.radius > 1.0
            && best.wave != [0.0; AXES]
            && around(best.wave, STRIDES[0]).any(|wave| STEEP * radius(wave) < best.radius)
        {
            best.radius = f64::INFINITY;
        }
        best
    }

    /// The steps for which |λ| is at most `allowed`: the range around the run's own, or else the nearest below.
    pub fn range(&mut self, allowed: &dyn Fn(&Self, f64) -> f64) -> Outcome<Range> {
        let own = self.own().time_step;
        let step = |rung: i32| own * RUNG.powi(rung);
        let fails = |this: &Self, rung: i32| {
            let trial = this.at(step(rung));
            let worst = if rung == 0 {
                this.worst(trial)
            } else {
                this.summit(trial)
            };
            worst
                .ok()
                .filter(|mode| mode.radius > allowed(this, step(rung)))
        };
        let mut lowest = 0;
        let mut above = None;
        while lowest >= *LADDER.start()
            && let Some(mode) = fails(self, lowest)
        {
            (above, lowest) = (Some((lowest, mode)), lowest - 1);
        }
        if lowest >= *LADDER.start() {
            let above = above
                .or_else(|| (1..=*LADDER.end()).find_map(|rung| Some((rung, fails(self, rung)?))));
            let to = above
                .map(|(rung, mode)| self.threshold(step(rung - 1), step(rung), mode, allowed))
                .transpose()?;
            // Growth that fades smoothly into rounding, as that of τ²/h² does, never stops.
            let fades = to.is_some_and(|(to, barely)| {
                self.worst(self.at(2.0 * to))
                    .is_ok_and(|mode| mode.radius - allowed(self, 2.0 * to) < SHARP * barely)
                    && allowed(self, to) == 1.0
            });
            if !fades {
                let below = (*LADDER.start()..lowest)
                    .rev()
                    .find_map(|rung| Some((rung, fails(self, rung)?)));
                let from = below
                    .map(|(rung, mode)| self.threshold(step(rung + 1), step(rung), mode, allowed))
                    .transpose()?;
                return Ok(Range {
                    from: from.map(|(from, _)| from),
                    to: to.map(|(to, _)| {
                        if allowed(self, to) == 1.0 {
                            self.sharpened(to)
                        } else {
                            to
                        }
                    }),
                });
            }
        }
        let mut failed = fails(self, 0).map(|mode| (0, mode));
        for rung in 1..=*LADDER.end() / 2 {
            match (fails(self, rung), failed) {
                (Some(mode), _) => failed = Some((rung, mode)),
                (None, Some((below, mode))) => {
                    let (from, _) = self.threshold(step(rung), step(below), mode, allowed)?;
                    // The search for the limit may have met growth that the rung did not show.
                    if self.worst(self.at(step(rung)))?.radius <= allowed(self, step(rung)) {
                        return Ok(Range {
                            from: Some(from),
                            to: Some(0.0),
                        });
                    }
                }
                (None, None) => {}
            }
        }
        Ok(Range {
            from: None,
            to: Some(0.0),
        })
    }

    /// The limit of |λ| ≤ 1, given the step at which growth is first seen.
    fn sharpened(&self, seen: f64) -> f64 {
        let excess = |step: f64| {
            let trial = self.at(step);
            let start = self.worst(trial).ok()?;
            Some(
                (0..RESTARTS)
                    .fold(start, |mode, _| self.climb(mode, trial))
                    .radius
                    - 1.0,
            )
        };
        let own = self.own().time_step;
        match extrapolated(seen, excess) {
            // A run on the limit itself is not put past it by the last digit.
            Some((limit, error)) if (limit..=seen.min(limit * (1.0 + error))).contains(&own) => own,
            Some((limit, _)) => limit,
            None => seen,
        }
    }

    /// The last step that passes on the way from `good` to `bad`, and the excess just after it.
    fn threshold(
        &mut self,
        good: f64,
        mut bad: f64,
        mut mode: Mode,
        allowed: &dyn Fn(&Self, f64) -> f64,
    ) -> Outcome<(f64, f64)> {
        // The grid of waves may have missed growth at `good`, so the bracket begins further back.
        let safe = good * (good / bad).sqrt();
        let mut good = safe;
        for _ in 0..MAX_MODES {
            mode = self.at_any_state(self.climb(mode, self.at(bad)), self.at(bad));
            good = safe;
            while (good / bad - 1.0).abs() > 1e-11 {
                let middle = (good * bad).sqrt();
                match self.climb(mode, self.at(middle)) {
                    peak if peak.radius > allowed(self, middle) => (bad, mode) = (middle, peak),
                    _ => good = middle,
                }
            }
            self.suspects.push(mode);
            let inside = good * (safe / good).powf(1e-8);
            match self.worst(self.at(inside))? {
                other if other.radius > allowed(self, inside) => (bad, mode) = (inside, other),
                _ => break,
            }
        }
        Ok((
            rounded(good),
            (mode.radius - allowed(self, bad)).max(f64::EPSILON),
        ))
    }
}

/// Of two equal modes the first, which is the longer wave.
fn worse(first: Mode, second: Mode) -> Mode {
    if second.radius > first.radius {
        second
    } else {
        first
    }
}

/// A limit to the ten digits that bisection gives.
fn rounded(step: f64) -> f64 {
    format!("{step:.9e}").parse().unwrap_or(step)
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
    waves.sort_by(|a, b| {
        a.iter()
            .map(|angle| angle.abs())
            .sum::<f64>()
            .total_cmp(&b.iter().map(|angle| angle.abs()).sum())
    });
    waves.dedup();
    waves
}

/// States that are far apart in their coefficients, beginning with the one that has the largest.
fn extremes(states: &[State], most: usize) -> Vec<usize> {
    let mut chosen = Vec::new();
    for zone in states.chunk_by(|a, b| a.zone == b.zone) {
        let first = states
            .iter()
            .take_while(|state| state.zone != zone[0].zone)
            .count();
        let widths: Vec<_> = (0..zone[0].coefficients.len())
            .map(|entry| {
                zone.iter()
                    .map(|state| (state.coefficients[entry] - zone[0].coefficients[entry]).abs())
                    .fold(f64::MIN_POSITIVE, f64::max)
            })
            .collect();
        let distance = |a: &State, b: &State| {
            a.coefficients
                .iter()
                .zip(&b.coefficients)
                .zip(&widths)
                .map(|((a, b), width)| (a - b).abs() / width)
                .sum::<f64>()
        };
        let mut nearest: Vec<f64> = zone
            .iter()
            .map(|state| state.coefficients.iter().map(|value| value.abs()).sum())
            .collect();
        for round in 0..most.min(zone.len()) {
            let next = (0..zone.len())
                .max_by(|&a, &b| nearest[a].total_cmp(&nearest[b]))
                .unwrap_or(0);
            for (nearest, state) in nearest.iter_mut().zip(zone) {
                *nearest = distance(state, &zone[next]).min(if round == 0 {
                    f64::INFINITY
                } else {
                    *nearest
                });
            }
            chosen.push(first + next);
        }
    }
    chosen
}
