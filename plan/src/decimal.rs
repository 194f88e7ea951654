//! Arithmetic on the decimals that floating-point numbers stand for.
//!
//! Parameters, coordinates and times are computed with twice the digits of `f64` and rounded once.
//! So `3 * 0.1` is `0.3`, and node 12 of `[0, 0.1]` with a step of 0.001 is `0.012`.

use crate::code::{Binary, Code, Op, Ternary, Unary};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Every decimal of so many digits has a nearest `f64` of its own.
const DECIMAL_DIGITS: usize = 15;

/// Few enough fractions have numerator times denominator below this for a match to be no accident.
const SIMPLE_FRACTION: f64 = 1e12;

/// A difference this small beside its terms is the rounding of [`Decimal`] itself.
const ROUNDING: f64 = 1e-29;

/// The sizes within which the low part of a [`Decimal`] neither overflows nor underflows.
const RANGE: std::ops::Range<f64> = 1e-270..1e270;

/// The largest whole exponent that is worked out by multiplying.
const MAX_POWER: f64 = 1024.0;

/// A number of about 31 digits, as the unevaluated sum of two `f64` (Dekker's double length).
///
/// ```
/// use setka_plan::decimal::Decimal;
///
/// assert_ne!(3.0 * 0.1, 0.3);
/// assert_eq!((Decimal::meant_by(3.0) * Decimal::meant_by(0.1)).rounded(), 0.3);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Decimal {
    high: f64,
    low: f64,
}

impl Decimal {
    /// The short decimal or the simple fraction that rounds to `value`, or else `value` itself.
    pub fn meant_by(value: f64) -> Self {
        if !RANGE.contains(&value.abs()) || value.fract() == 0.0 && value.abs() < 1e15 {
            return value.into();
        }
        let size = value.abs();
        let meant = Self::short_decimal(size).or_else(|| Self::simple_fraction(size));
        match meant.filter(|meant| meant.high == size) {
            Some(meant) if value < 0.0 => -meant,
            Some(meant) => meant,
            None => value.into(),
        }
    }

    /// The nearest `f64`.
    pub fn rounded(self) -> f64 {
        self.high
    }

    fn short_decimal(size: f64) -> Option<Self> {
        let printed = format!("{size:e}");
        let (mantissa, exponent) = printed.split_once('e')?;
        let digits = mantissa.replace('.', "");
        if digits.len() > DECIMAL_DIGITS {
            return None;
        }
        let exponent = exponent.parse::<i32>().ok()? + 1 - digits.len() as i32;
        Some(Self::from(digits.parse::<f64>().ok()?) * Self::from(10.0).powi(exponent))
    }

    /// Tries the convergents of the continued fraction.
    fn simple_fraction(size: f64) -> Option<Self> {
        let mut before = [1.0, 0.0];
        let mut fraction = [size.floor(), 1.0];
        let mut rest = size.fract();
        while fraction[0].max(1.0) * fraction[1] < SIMPLE_FRACTION {
            if fraction[0] / fraction[1] == size {
                return Some(Self::from(fraction[0]) / Self::from(fraction[1]));
            }
            let whole = rest.recip().floor();
            rest = rest.recip() - whole;
            let next = [0, 1].map(|part| whole * fraction[part] + before[part]);
            before = std::mem::replace(&mut fraction, next);
        }
        None
    }

    /// `high + low`, where `low` is the smaller. Out of range, `low` is meaningless and is dropped.
    fn normalised(high: f64, low: f64) -> Self {
        if !low.is_finite() || high != 0.0 && !RANGE.contains(&high.abs()) {
            return high.into();
        }
        let sum = high + low;
        Self {
            high: sum,
            low: low - (sum - high),
        }
    }

    fn powi(self, exponent: i32) -> Self {
        if exponent < 0 {
            return Self::from(1.0) / self.powi(-exponent);
        }
        if exponent == 0 {
            return 1.0.into();
        }
        let root = self.powi(exponent / 2);
        if exponent % 2 == 0 {
            root * root
        } else {
            root * root * self
        }
    }

    fn unary(self, function: Unary) -> Self {
        match function {
            Unary::Neg => -self,
            Unary::Abs if self.high < 0.0 => -self,
            Unary::Abs => self,
            Unary::Sqrt if RANGE.contains(&self.high) => {
                let root = Self::from(self.high.sqrt());
                (root + self / root) * Self::from(0.5)
            }
            _ => function.function()(self.high).into(),
        }
    }

    fn binary(self, function: Binary, other: Self) -> Self {
        let is_whole_power = other.high.fract() == 0.0 && other.high.abs() <= MAX_POWER;
        match function {
            Binary::Add => self + other,
            Binary::Sub => self - other,
            Binary::Mul => self * other,
            Binary::Div => self / other,
            Binary::Pow if is_whole_power && self.high.is_finite() => self.powi(other.high as i32),
            _ => match function.apply(self.high, other.high) {
                chosen if chosen == self.high => self,
                chosen if chosen == other.high => other,
                value => value.into(),
            },
        }
    }
}

impl From<f64> for Decimal {
    /// Exactly this binary number.
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Neg for Decimal {
    type Output = Self;

    fn neg(self) -> Self {
        Self {
            high: -self.high,
            low: -self.low,
        }
    }
}

impl Add for Decimal {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        // Knuth's two-sum gives the rounding error of the high parts exactly.
        let high = self.high + other.high;
        let taken = high - self.high;
        let lost = (self.high - (high - taken)) + (other.high - taken);
        let sum = Self::normalised(high, lost + self.low + other.low);
        if sum.high.abs() < ROUNDING * self.high.abs() {
            return Self::default();
        }
        sum
    }
}

impl Sub for Decimal {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Decimal {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let lost = self.high.mul_add(other.high, -high);
        Self::normalised(high, lost + self.high * other.low + self.low * other.high)
    }
}

impl Div for Decimal {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let high = self.high / other.high;
        let remainder = (-high).mul_add(other.high, self.high) + self.low - high * other.low;
        Self::normalised(high, remainder / other.high)
    }
}

/// Evenly spaced coordinates or times.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Progression {
    first: Decimal,
    step: Decimal,
}

impl Progression {
    /// From one end to the other in `count` steps.
    pub fn between(ends: [f64; 2], count: f64) -> Self {
        let [first, last] = ends.map(Decimal::meant_by);
        Self {
            first,
            step: (last - first) / Decimal::from(count),
        }
    }

    /// From `first` on, without an end.
    pub fn onward(first: f64, step: f64) -> Self {
        Self {
            first: Decimal::meant_by(first),
            step: Decimal::meant_by(step),
        }
    }

    /// The value after `index` steps, which need not be whole.
    pub fn at(&self, index: f64) -> f64 {
        let value = (self.first + self.step * Decimal::from(index)).rounded();
        // Ends such as −π and 3π are not decimals, and their rounding would move the node at zero.
        if value.abs() < 2.0 * f64::EPSILON * self.first.high.abs() {
            return 0.0;
        }
        value
    }
}

impl Code {
    /// The first result as a function of the one input, computed in decimals and rounded once.
    pub fn in_decimals(&self, scalars: &[f64]) -> impl FnMut(f64) -> f64 + use<'_> {
        let given = |op: &Op| match *op {
            Op::Constant(value) => Decimal::meant_by(value),
            Op::Scalar(id) => Decimal::meant_by(scalars[id.0]),
            _ => Decimal::default(),
        };
        let mut values: Vec<_> = self.ops.iter().map(given).collect();
        move |input| {
            for (index, op) in self.ops.iter().enumerate() {
                values[index] = match *op {
                    Op::Constant(_) | Op::Scalar(_) => continue,
                    Op::Input(_) => input.into(),
                    Op::Unary(function, [a]) => values[a].unary(function),
                    Op::Binary(function, [a, b]) => values[a].binary(function, values[b]),
                    Op::Ternary(Ternary::MulAdd, [a, b, c]) => values[a] * values[b] + values[c],
                    Op::Ternary(Ternary::MulSub, [a, b, c]) => values[a] * values[b] - values[c],
                    Op::Ternary(Ternary::Select, [a, b, c]) => match values[a].high {
                        0.0 => values[c],
                        condition if condition.is_nan() => values[a],
                        _ => values[b],
                    },
                };
            }
            values[self.outputs[0]].rounded()
        }
    }

    /// The first result of code that has no inputs, computed in decimals and rounded once.
    pub fn value(&self, scalars: &[f64]) -> f64 {
        self.in_decimals(scalars)(0.0)
    }
}
