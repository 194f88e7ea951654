//! Which powers of the steps lead an error, and whether they tend to zero.

use crate::steps::DIRECTIONS;
use crate::symbolic::Scale;

/// The rates tried for each step, to see whether some way of refining takes an error to zero.
const RATES: [i32; 6] = [1, 2, 3, 5, 9, 20];

/// The scales of the terms that an error is known to have.
#[derive(Clone, Default)]
pub struct Leading(pub Vec<Scale>);

impl Leading {
    /// The lowest power of a step alone.
    pub fn pure(&self, axis: usize) -> Option<i32> {
        let alone = self
            .0
            .iter()
            .filter(|scale| scale.degree > 0 && **scale == Scale::of(axis).pow(scale.degree));
        alone.map(|scale| scale.degree).min()
    }

    /// The order in a step: its lowest power alone, or else beside others.
    pub fn power(&self, axis: usize) -> Option<i32> {
        self.pure(axis).or_else(|| {
            self.0
                .iter()
                .map(|scale| scale.powers[axis])
                .filter(|&power| power > 0)
                .min()
        })
    }

    /// 1 for a product such as τh beside τ² + h², which is as large as they are; more for a smaller one.
    fn smallness(&self, scale: Scale) -> f64 {
        (0..DIRECTIONS)
            .filter_map(|axis| Some(f64::from(scale.powers[axis]) / f64::from(self.pure(axis)?)))
            .sum()
    }

    /// Whether a term is negligible beside these. One that divides by a step hides only its like,
    /// so that τ² is still named beside τ²/h².
    pub fn hides(&self, scale: Scale) -> bool {
        let is_multiple = |known: Scale| known != scale && !(scale / known).divides();
        match scale.divides() {
            true => self.0.iter().any(|known| {
                known.divides()
                    && known.powers.iter().any(|&power| power > 0)
                    && (1..=8).any(|power| {
                        is_multiple(known.pow(power)) || power > 1 && known.pow(power) == scale
                    })
            }),
            false => {
                self.0
                    .iter()
                    .any(|known| !known.divides() && is_multiple(*known))
                    || self.smallness(scale) > 1.0 + 1e-9
            }
        }
    }

    /// Sorts terms for writing: time's first, and quotients last.
    pub fn place(scale: Scale) -> impl Ord {
        let [x, y, z, t] = scale.powers;
        (
            scale.divides(),
            scale.is_mixed(),
            [t, x, y, z].map(|power| power == 0),
            scale,
        )
    }

    /// The scales that make up the order.
    pub fn order(&self) -> Vec<Scale> {
        let implied = |scale: Scale| {
            scale.is_mixed() && !scale.divides() && self.smallness(scale) > 1.0 - 1e-9
        };
        let mut scales: Vec<_> = self
            .0
            .iter()
            .copied()
            .filter(|&scale| !self.hides(scale) && !implied(scale))
            .collect();
        scales.sort_by_key(|&scale| Self::place(scale));
        scales.dedup();
        scales
    }

    /// Whether the steps can shrink so that all the terms do.
    pub fn can_vanish(&self) -> bool {
        (0..RATES.len().pow(DIRECTIONS as u32)).any(|choice| {
            let rate = |axis: usize| RATES[choice / RATES.len().pow(axis as u32) % RATES.len()];
            self.0.iter().all(|scale| {
                (0..DIRECTIONS)
                    .map(|axis| rate(axis) * scale.powers[axis])
                    .sum::<i32>()
                    > 0
            })
        })
    }
}
