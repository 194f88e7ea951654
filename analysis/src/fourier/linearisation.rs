//! A zone's coefficients at one uniform state, even where a limiter has no derivative.

use super::frozen::{Zone, near};
use crate::noise::noise;
use crate::steps::Steps;
use setka_compiler::expr::Leaf;
use setka_plan::nodes::Triple;

/// The relative size of the ripple that shows whether a state lies on a switch, and the relative
/// change in the coefficients that says it does.
const RIPPLE: f64 = 1e-7;
const JUMP: f64 = 1e-3;

pub struct Linearisation {
    /// The values of the zone's inputs.
    pub inputs: Vec<f64>,
    /// The coefficients at the run's steps.
    pub coefficients: Vec<f64>,
    /// Whether a limiter had to be taken at a sawtooth.
    pub limited: bool,
}

impl Linearisation {
    /// It is absent if the coefficients are not finite.
    ///
    /// A limiter has no derivative at a uniform state. It is then taken at a sawtooth, the mode
    /// that it exists to keep down.
    pub fn new(steps: &Steps<'_>, zone: &Zone, mut inputs: Vec<f64>) -> Option<Self> {
        settle_stages(zone, &steps.binding.scalars, &mut inputs);
        let at = |inputs: Vec<f64>| {
            let mut coefficients = zone.evaluate(&steps.binding.scalars, &inputs);
            coefficients.truncate(zone.pattern.entries.len());
            let is_finite = coefficients.iter().all(|value| value.is_finite());
            is_finite.then_some(Self {
                inputs,
                coefficients,
                limited: false,
            })
        };
        let plain = at(inputs.clone());
        if !zone.switches && plain.is_some() {
            return plain;
        }
        // The level moves further than the ripple, so that a switch on the level stays on one side.
        let rippled = |height: f64, shape: &dyn Fn(Triple) -> f64| {
            let mut inputs = inputs.clone();
            for (value, part) in inputs.iter_mut().zip(&zone.inputs) {
                if let Some(entry) = part.as_leaf().and_then(|leaf| near(steps.model, leaf)) {
                    let unit = if *value == 0.0 { 1.0 } else { value.abs() };
                    *value += height * (4.0 + shape(entry.offset)) * unit;
                }
            }
            at(inputs)
        };
        let sawtooth = |height: f64, parity: i64| {
            rippled(height, &|offset| {
                let tooth = (offset.iter().sum::<i64>() + parity).rem_euclid(2);
                tooth as f64 * (1.0 + noise(offset) / 100.0)
            })
        };
        let (parity, saw) = (0..2).find_map(|parity| Some((parity, sawtooth(RIPPLE, parity)?)))?;
        let size = saw.coefficients.iter().map(|value| value.abs());
        let size = size.fold(0.0, f64::max);
        let agrees = |other: &Self| {
            other
                .coefficients
                .iter()
                .zip(&saw.coefficients)
                .all(|(a, b)| {
                    (a - b).abs()
                        <= JUMP * size.min(1e3 * a.abs().max(b.abs())) + 100.0 * RIPPLE * size
                })
        };
        // A limiter gives other coefficients on a smooth slope, up or down, than on the sawtooth.
        let rise = |offset: Triple| offset.map(|nodes| (nodes as f64 / 8.0).exp());
        let slope = |sign: f64| rippled(RIPPLE, &|at| sign * rise(at).iter().sum::<f64>() / 8.0);
        let differs = |sign: f64| slope(sign).filter(agrees).is_none();
        let limited = differs(1.0) || differs(-1.0);
        // Any ripple that is left in the state shows as growth, unless it is as small as rounding.
        let chosen = plain
            .filter(|plain| !limited && agrees(plain))
            .or_else(|| sawtooth(4.0 * f64::EPSILON, parity).filter(agrees))
            .unwrap_or(saw);
        Some(Self { limited, ..chosen })
    }
}

/// Gives the intermediate stages, which layer 0 lacks, the values that their rows give them.
fn settle_stages(zone: &Zone, scalars: &[f64], inputs: &mut [f64]) {
    let pattern = &zone.pattern;
    let mut stages = Vec::from_iter(0..pattern.unknowns);
    stages.retain(|&unknown| !pattern.is_state(unknown));
    // Each stage in turn takes a step of Newton's method, until all have had time to settle.
    for stage in stages.repeat(stages.len() + 2) {
        let values = zone.evaluate(scalars, inputs);
        let Some(residual) = values.get(pattern.entries.len() + stage) else {
            return;
        };
        let own = pattern.entries.iter().zip(&values);
        let own = own.filter(|(entry, _)| entry.row == stage && entry.unknown == stage);
        let slope: f64 = own.clone().map(|(_, value)| value).sum();
        let size: f64 = own.map(|(_, value)| value.abs()).sum();
        let is_singular = slope.abs() <= 1e-12 * size;
        let correction = if is_singular { 0.0 } else { residual / slope };
        for (input, part) in inputs.iter_mut().zip(&zone.inputs) {
            if matches!(part.as_leaf(), Some(Leaf::Field(value)) if value.unknown == stage) {
                let next = *input - correction;
                *input = if next.is_finite() { next } else { 1.0 };
            }
        }
    }
}
