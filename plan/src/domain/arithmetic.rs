//! The two ways in which parameters are computed.

use crate::code::Code;
use crate::decimal::Decimal;

/// How the formulas of parameters and axes are rounded. Each has two outputs, unless it is a
/// number: the formula as written, and then its canonical form.
#[derive(Clone, Copy)]
pub enum Arithmetic {
    /// As written, in decimals, and rounded once. Runs use these values.
    Decimal,
    /// The canonical form, operation by operation. Version 1 of checkpoints and of journals holds
    /// the bits of these values, so this must never change.
    Stored,
}

impl Arithmetic {
    pub fn value(self, formula: &Code, scalars: &[f64]) -> f64 {
        match self {
            Self::Decimal => formula.value(scalars),
            Self::Stored => {
                let mut values = Vec::new();
                let first = formula.evaluate(scalars, &[], &mut values);
                formula
                    .outputs
                    .get(1)
                    .map_or(first, |&second| values[second])
            }
        }
    }

    pub fn length(self, [first, last]: [f64; 2]) -> f64 {
        match self {
            Self::Decimal => (Decimal::meant_by(last) - Decimal::meant_by(first)).rounded(),
            Self::Stored => last - first,
        }
    }

    pub fn step(self, length: f64, count: f64) -> f64 {
        match self {
            Self::Decimal => (Decimal::meant_by(length) / Decimal::from(count)).rounded(),
            Self::Stored => length / count,
        }
    }

    /// Whether a given step gives way to the one that its nodes have, which it misses by this share.
    pub fn replaces_step(self, miss: f64) -> bool {
        match self {
            Self::Decimal => miss.is_finite(),
            Self::Stored => miss > 4.0 * f64::EPSILON,
        }
    }
}
