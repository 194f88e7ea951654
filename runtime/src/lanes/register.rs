//! The few operations that each instruction set supplies. All else is built on them, once.

use super::api::WIDTH;

/// Adding this to a small number rounds it to an integer, which is left in the low bits.
pub const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// Eight `f64` in machine registers.
pub trait Register: Copy {
    /// One truth value for each lane.
    type Mask: Copy;
    /// Whether the multiply-adds round once.
    const FUSED: bool;

    fn splat(x: f64) -> Self;
    fn from_array(a: &[f64; WIDTH]) -> Self;
    fn to_array(self) -> [f64; WIDTH];

    fn add(self, b: Self) -> Self;
    fn sub(self, b: Self) -> Self;
    fn mul(self, b: Self) -> Self;
    fn div(self, b: Self) -> Self;
    fn mul_add(self, b: Self, c: Self) -> Self;
    fn mul_sub(self, b: Self, c: Self) -> Self;
    fn neg_mul_add(self, b: Self, c: Self) -> Self;
    fn sqrt(self) -> Self;
    fn floor(self) -> Self;
    fn ceil(self) -> Self;
    /// `self` if it is less than `b`, else `b`: so `b` if either is NaN.
    fn min_or(self, b: Self) -> Self;
    /// `self` if it is greater than `b`, else `b`.
    fn max_or(self, b: Self) -> Self;

    fn and(self, b: Self) -> Self;
    fn or(self, b: Self) -> Self;
    fn xor(self, b: Self) -> Self;
    /// Adds the bit patterns as integers, wrapping.
    fn add_bits(self, b: Self) -> Self;
    fn shift_left(self, bits: i32) -> Self;
    fn shift_right(self, bits: i32) -> Self;

    fn less(self, b: Self) -> Self::Mask;
    fn less_equal(self, b: Self) -> Self::Mask;
    fn equal(self, b: Self) -> Self::Mask;
    /// Where either operand is NaN.
    fn unordered(self, b: Self) -> Self::Mask;
    fn blend(mask: Self::Mask, then: Self, otherwise: Self) -> Self;
    fn all(mask: Self::Mask) -> bool;

    /// The entries that the lowest four bits of the lanes select.
    fn look_up(self, table: &[f64; 16]) -> Self;

    #[inline(always)]
    fn splat_bits(bits: u64) -> Self {
        Self::splat(f64::from_bits(bits))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.and(Self::splat_bits(u64::MAX >> 1))
    }

    /// The larger of `self >= 0` and `|b|`.
    #[inline(always)]
    fn max_abs(self, b: Self) -> Self {
        b.abs().max_or(self)
    }

    /// `self * 2^floor(power)`, rounded once, for `self` near 1 and `power` a multiple of 1/16 of
    /// any size. NaN where `power` is.
    #[inline(always)]
    fn scale(self, power: Self) -> Self {
        let bounded = power
            .max_or(Self::splat(-2000.0))
            .min_or(Self::splat(2000.0));
        let rounder = Self::splat(ROUNDER);
        let whole = bounded
            .sub(Self::splat(15.0 / 32.0))
            .add(rounder)
            .sub(rounder);
        // Two factors, since one would not reach overflow and the subnormals.
        let biased = Self::splat(ROUNDER + 1023.0);
        let first = whole.mul_add(Self::splat(0.5), biased);
        let second = whole.sub(first.sub(biased)).add(biased);
        let scaled = self.mul(first.shift_left(52)).mul(second.shift_left(52));
        Self::blend(power.unordered(power), power, scaled)
    }
}
