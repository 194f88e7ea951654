//! The elementary functions, the same operation for operation on every instruction set.
//!
//! A branch on a whole vector only skips work that would change no lane.

use super::api::WIDTH;
use super::register::{ROUNDER, Register};
use super::tables::*;
use std::f64::consts::{FRAC_2_PI, LOG2_E};

const TWO_TO_52: f64 = (1u64 << 52) as f64;

/// Evaluates a polynomial by Horner's rule in `square`, which is x², over pairs of terms.
#[inline(always)]
fn polynomial<R: Register, const N: usize>(x: R, square: R, coefficients: &[f64; N]) -> R {
    let mut next = (N - 1) & !1;
    let mut sum = R::splat(coefficients[next]);
    if next + 1 < N {
        sum = x.mul_add(R::splat(coefficients[next + 1]), sum);
    }
    while next > 0 {
        next -= 2;
        let pair = x.mul_add(
            R::splat(coefficients[next + 1]),
            R::splat(coefficients[next]),
        );
        sum = sum.mul_add(square, pair);
    }
    sum
}

/// `a * b - c` for `c` near the product, which is not rounded first.
#[inline(always)]
fn product_excess<R: Register>(a: R, b: R, c: R) -> R {
    if R::FUSED {
        return a.mul_sub(b, c);
    }
    let upper = R::splat_bits(u64::MAX << 27);
    let a_high = a.and(upper);
    let b_high = b.and(upper);
    let a_low = a.sub(a_high);
    let b_low = b.sub(b_high);
    let excess = a_low.mul_add(b_high, a_high.mul_sub(b_high, c));
    a_low.mul_add(b_low, a_high.mul_add(b_low, excess))
}

/// `a + b` and its rounding error, for `|a| >= |b|` or an exact sum.
#[inline(always)]
fn sum_and_error<R: Register>(a: R, b: R) -> (R, R) {
    let sum = a.add(b);
    (sum, a.sub(sum).add(b))
}

/// An argument of the exponential as `power * ln 2 + rest`.
struct Reduced<R> {
    /// A multiple of 1/16.
    power: R,
    /// Holds the sixteenths of `power` in its low bits.
    index: R,
    rest: R,
}

impl<R: Register> Reduced<R> {
    #[inline(always)]
    fn new(x: R) -> Self {
        let rounder = R::splat(ROUNDER / 16.0);
        let index = x.mul_add(R::splat(LOG2_E), rounder);
        let power = index.sub(rounder);
        let rest = power.neg_mul_add(R::splat(LN_2[0]), x);
        let rest = power.neg_mul_add(R::splat(LN_2[1]), rest);
        Self { power, index, rest }
    }

    /// e^rest − 1.
    #[inline(always)]
    fn growth<const N: usize>(&self, coefficients: &[f64; N]) -> R {
        // A huge or infinite argument leaves any rest at all. Clearing the exponent's top bit
        // brings it below 2, where the result stays above −1, and then `power` alone decides.
        let rest = self.rest.and(R::splat_bits(!(1 << 62)));
        let square = rest.mul(rest);
        square.mul_add(polynomial(rest, square, coefficients), rest)
    }

    /// The exponential over 2^floor(power), as a sum of two parts that is good to 2⁻⁵⁷.
    #[inline(always)]
    fn parts(&self) -> (R, R) {
        let high = self.index.look_up(&EXP_TABLE);
        let low = self.index.look_up(&EXP_TABLE_REST);
        (high, high.mul_add(self.growth(&EXP_LONG), low))
    }
}

#[inline(always)]
pub fn exp<R: Register>(x: R) -> R {
    let reduced = Reduced::new(x);
    let entry = reduced.index.look_up(&EXP_TABLE);
    entry
        .mul_add(reduced.growth(&EXP_SHORT), entry)
        .scale(reduced.power)
}

/// E / (E + 2) with E = e^2|x| − 1, both carried in two parts. Near zero, a polynomial.
#[inline(always)]
pub fn tanh<R: Register>(x: R) -> R {
    let one = R::splat(1.0);
    // The result rounds to 1 well before 20.
    let size = R::splat(20.0).min_or(x.abs());
    let reduced = Reduced::new(size.add(size));
    let (high, low) = reduced.parts();
    let factor = one.scale(reduced.power);
    let (top, top_error) = sum_and_error(high.mul_sub(factor, one), low.mul(factor));
    let two = R::splat(2.0);
    let (bottom, bottom_error) = sum_and_error(top.max_or(two), top.min_or(two));
    let inverse = one.div(bottom);
    let quotient = top.mul(inverse);
    let defect = quotient.neg_mul_add(
        bottom_error.add(top_error),
        top_error.sub(product_excess(quotient, bottom, top)),
    );
    let large = defect.mul_add(inverse, quotient);
    let square = size.mul(size);
    let series = polynomial(square, square.mul(square), &TANH_SMALL);
    let small = size.mul(square).mul_add(series, size);
    R::blend(size.less(R::splat(0.125)), small, large).or(x.and(R::splat(-0.0)))
}

/// A logarithm as `high + low + ln(1 + rest)`, where `high` and `rest` are exact.
struct Logarithm<R> {
    high: R,
    low: R,
    rest: R,
}

/// Whether every lane is positive, finite and not subnormal.
#[inline(always)]
fn all_ordinary<R: Register>(x: R) -> bool {
    R::all(R::splat(f64::MIN_POSITIVE).less_equal(x)) & R::all(x.less(R::splat(f64::INFINITY)))
}

impl<R: Register> Logarithm<R> {
    /// Meaningful where `x` is finite and not zero. Takes `|x|`, unless promised that all is ordinary.
    #[inline(always)]
    fn new(mut x: R, ordinary: bool) -> Self {
        let mut bias = R::splat(TWO_TO_52 + 1023.0);
        if !ordinary {
            x = x.abs();
            let subnormal = x.less(R::splat(f64::MIN_POSITIVE));
            x = R::blend(subnormal, x.mul(R::splat(TWO_TO_52)), x);
            bias = R::blend(subnormal, bias.add(R::splat(52.0)), bias);
        }
        // Rounding to four bits of mantissa puts 1 inside a cell, where the table adds nothing.
        let rounded = x.add_bits(R::splat_bits(1 << 47));
        let index = rounded.shift_right(48);
        let exponent = rounded.shift_right(52).or(R::splat(TWO_TO_52)).sub(bias);
        // The complement of the exponent's bits, plus one, subtracts them.
        let complement = rounded
            .and(R::splat_bits(u64::MAX << 52))
            .xor(R::splat_bits(u64::MAX << 52));
        let mantissa = x.add_bits(complement).add_bits(R::splat(2.0));
        Self {
            high: exponent.mul_add(R::splat(LN_2[0]), index.look_up(&LN_TABLE)),
            low: exponent.mul_add(R::splat(LN_2[1]), index.look_up(&LN_TABLE_REST)),
            rest: product_excess(mantissa, index.look_up(&LN_INVERSE), R::splat(1.0)),
        }
    }

    /// The value in two parts, with the ten extra bits that a large power needs.
    #[inline(always)]
    fn parts(&self) -> (R, R) {
        let rest = self.rest;
        let square = rest.mul(rest);
        let half = R::splat(-0.5);
        let (linear, linear_error) = sum_and_error(self.high, rest);
        let (quadratic, quadratic_error) = sum_and_error(linear, square.mul(half));
        let errors = product_excess(rest, rest, square)
            .mul_add(half, self.low)
            .add(linear_error)
            .add(quadratic_error);
        let tail = square
            .mul(rest)
            .mul_add(polynomial(rest, square, &LN_LONG), errors);
        sum_and_error(quadratic, tail)
    }
}

#[inline(always)]
pub fn ln<R: Register>(x: R) -> R {
    let ordinary = all_ordinary(x);
    let Logarithm { high, low, rest } = Logarithm::new(x, ordinary);
    let square = rest.mul(rest);
    let mut value = high
        .add(rest)
        .add(square.mul_add(polynomial(rest, square, &LN_SHORT), low));
    if !ordinary {
        let zero = R::splat(0.0);
        value = R::blend(x.less(R::splat(f64::INFINITY)), value, x);
        value = R::blend(x.less(zero), R::splat(f64::NAN), value);
        value = R::blend(x.equal(zero), R::splat(f64::NEG_INFINITY), value);
    }
    value
}

#[inline(always)]
pub fn pow<R: Register>(x: R, y: R) -> R {
    // Every exponent beyond this acts alike: it is even, and leaves only 0, 1 or ∞. NaN stays.
    const HUGE: f64 = 1e20;
    let y = R::splat(HUGE).min_or(R::splat(-HUGE).max_or(y));
    let ordinary = all_ordinary(x);
    let (high, low) = Logarithm::new(x, ordinary).parts();
    let product = y.mul(high);
    let mut reduced = Reduced::new(product);
    reduced.rest = reduced
        .rest
        .add(y.mul_add(low, product_excess(y, high, product)));
    let (high, low) = reduced.parts();
    let size = high.add(low).scale(reduced.power);
    if ordinary {
        size
    } else {
        special_power(x, y, size)
    }
}

/// x^y for any base, given |x|^y where the base is finite and not zero.
#[inline(always)]
fn special_power<R: Register>(x: R, y: R, mut size: R) -> R {
    let zero = R::splat(0.0);
    let one = R::splat(1.0);
    let nan = R::splat(f64::NAN);
    let base = x.abs();
    let limit = R::blend(
        y.less(zero),
        one.div(base),
        R::blend(y.equal(zero), one, base),
    );
    size = R::blend(x.less(zero), R::blend(y.floor().equal(y), size, nan), size);
    size = R::blend(base.equal(zero), limit, size);
    size = R::blend(base.equal(R::splat(f64::INFINITY)), limit, size);
    let half = y.abs().mul(R::splat(0.5));
    let odd = half.sub(half.floor()).equal(R::splat(0.5));
    let signed = R::blend(odd, size.or(x.and(R::splat(-0.0))), size);
    R::blend(x.unordered(y), nan, signed)
}

/// Below this, the multiples of π/2 are subtracted exactly.
const LARGE_ANGLE: f64 = 1.6e6;

#[inline(always)]
pub fn sin<R: Register>(x: R) -> R {
    let value = turned_sine(x.abs(), 0).xor(x.and(R::splat(-0.0)));
    with_large_angles(x, value, f64::sin)
}

#[inline(always)]
pub fn cos<R: Register>(x: R) -> R {
    with_large_angles(x, turned_sine(x.abs(), 1), f64::cos)
}

/// sin(x + quarters · π/2), for 0 ≤ x < [`LARGE_ANGLE`].
#[inline(always)]
fn turned_sine<R: Register>(x: R, quarters: u64) -> R {
    let rounded = x.mul_add(R::splat(FRAC_2_PI), R::splat(ROUNDER));
    let turns = R::splat(ROUNDER).sub(rounded);
    let angle = turns.mul_add(R::splat(HALF_PI[0]), x);
    let (angle, first_error) = sum_and_error(angle, turns.mul(R::splat(HALF_PI[1])));
    let (angle, second_error) = sum_and_error(angle, turns.mul(R::splat(HALF_PI[2])));
    let error = turns.mul_add(R::splat(HALF_PI[3]), first_error.add(second_error));

    let square = angle.mul(angle);
    let fourth = square.mul(square);
    let sine = angle.add(
        angle
            .mul(square)
            .mul_add(polynomial(square, fourth, &SINE), error),
    );
    let cosine =
        R::splat(1.0).add(square.mul_sub(polynomial(square, fourth, &COSINE), angle.mul(error)));

    let quadrant = rounded.add_bits(R::splat_bits(quarters));
    // The lowest bit, moved into the exponent, makes 0 or 2.
    let even = quadrant.shift_left(63).shift_right(1).equal(R::splat(0.0));
    R::blend(even, sine, cosine).xor(quadrant.shift_right(1).shift_left(63))
}

/// Replaces `value` by the standard library's where the angle is large.
#[inline(always)]
fn with_large_angles<R: Register>(x: R, value: R, function: fn(f64) -> f64) -> R {
    #[cold]
    #[inline(never)]
    fn each(angles: [f64; WIDTH], function: fn(f64) -> f64) -> [f64; WIDTH] {
        angles.map(function)
    }

    let small = x.abs().less(R::splat(LARGE_ANGLE));
    if R::all(small) {
        return value;
    }
    R::blend(small, value, R::from_array(&each(x.to_array(), function)))
}
