//! Which powers of the steps lead an error, and whether they tend to zero.

use crate::steps::DIMENSIONS;
use crate::symbolic::Scale;
use setka_plan::Dimension;

/// The rates tried for each step, to see whether some way of refining takes an error to zero.
const RATES: [i32; 6] = [1, 2, 3, 5, 9, 20];

/// The scales of the terms that an error is known to have.
#[derive(Clone)]
pub struct Leading {
    pub scales: Vec<Scale>,
}

impl Leading {
    pub fn new(scales: impl Iterator<Item = Scale>) -> Self {
        let scales = scales.collect();
        Self { scales }
    }

    /// The lowest power of a step alone.
    pub fn pure(&self, along: Dimension) -> Option<i32> {
        let is_pure = |scale: &&Scale| **scale == Scale::of(along).pow(scale.degree);
        let degrees = self.scales.iter().filter(is_pure).map(|scale| scale.degree);
        degrees.filter(|&degree| degree > 0).min()
    }

    /// The order in a step: its lowest power alone, or else beside others.
    pub fn power(&self, along: Dimension) -> Option<i32> {
        let powers = self.scales.iter().map(|scale| scale.power(along));
        self.pure(along).or(powers.filter(|&power| power > 0).min())
    }

    /// 1 for a product such as τh beside τ² + h², which is as large as they are; more for a smaller one.
    fn smallness(&self, scale: Scale) -> f64 {
        let share = |along| Some(f64::from(scale.power(along)) / f64::from(self.pure(along)?));
        Dimension::ALL.into_iter().filter_map(share).sum()
    }

    /// Whether a term is negligible beside these. One that divides by a step hides only its like,
    /// so that τ² is still named beside τ²/h².
    pub fn hides(&self, scale: Scale) -> bool {
        let is_multiple = |known: Scale| known != scale && !(scale / known).divides();
        let alike = self.scales.iter().copied();
        let mut alike = alike.filter(|known| known.divides() == scale.divides());
        if !scale.divides() {
            return alike.any(is_multiple) || self.smallness(scale) > 1.0 + 1e-9;
        }
        // A quotient that has to vanish takes its powers, and their multiples, with it.
        alike.any(|known| {
            let covers =
                |power| is_multiple(known.pow(power)) || power > 1 && known.pow(power) == scale;
            known.powers.iter().any(|&power| power > 0) && (1..=8).any(covers)
        })
    }

    /// Sorts terms for writing: time's first, and quotients last.
    pub fn place(scale: Scale) -> impl Ord {
        let [x, y, z, t] = scale.powers;
        let lacking = [t, x, y, z].map(|power| power == 0);
        (scale.divides(), scale.is_mixed(), lacking, scale)
    }

    /// The scales that make up the order.
    pub fn order(&self) -> Vec<Scale> {
        let implied = |scale: Scale| {
            scale.is_mixed() && !scale.divides() && self.smallness(scale) > 1.0 - 1e-9
        };
        let mut scales = self.scales.clone();
        scales.retain(|&scale| !self.hides(scale) && !implied(scale));
        scales.sort_by_key(|&scale| Self::place(scale));
        scales.dedup();
        scales
    }

    /// Whether the steps can shrink so that all the terms do.
    pub fn can_vanish(&self) -> bool {
        // The digits of `choice` pick a rate for each dimension: its step goes as ε to that power.
        (0..RATES.len().pow(DIMENSIONS as u32)).any(|choice| {
            let rates = (0..).map(|digit| RATES[choice / RATES.len().pow(digit) % RATES.len()]);
            self.scales.iter().all(|scale| {
                let powers = scale.powers.iter().zip(rates.clone());
                powers.map(|(power, rate)| power * rate).sum::<i32>() > 0
            })
        })
    }
}
