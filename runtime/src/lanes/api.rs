//! What vector code is written against.
#![allow(unsafe_code)] // Kernels address their arrays through raw pointers.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// The number of `f64` in a vector, on every instruction set.
pub const WIDTH: usize = 8;

/// Eight numbers, operated on together. A lane's result never depends on the other lanes.
///
/// AVX-512 and AVX2 give identical bits. The portable lanes differ from them only where the
/// target has no fused multiply-add.
///
/// Conditions are numbers: 1, 0, or NaN where an operand is NaN, so that NaN is never swallowed.
pub trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// `x` in every lane.
    fn splat(x: f64) -> Self;
    /// Loads an array.
    fn from_array(a: &[f64; WIDTH]) -> Self;
    /// The lanes as an array.
    fn to_array(self) -> [f64; WIDTH];
    /// Loads eight numbers.
    ///
    /// # Safety
    /// `p` must be valid for reading eight `f64`. It needs only the alignment of `f64`.
    unsafe fn load(p: *const f64) -> Self;
    /// Stores eight numbers.
    ///
    /// # Safety
    /// `p` must be valid for writing eight `f64`. It needs only the alignment of `f64`.
    unsafe fn store(self, p: *mut f64);

    /// `self * b + c`, fused where the hardware can.
    fn mul_add(self, b: Self, c: Self) -> Self;
    /// `self * b - c`, fused where the hardware can.
    fn mul_sub(self, b: Self, c: Self) -> Self;
    /// `c - self * b`, fused where the hardware can.
    fn neg_mul_add(self, b: Self, c: Self) -> Self;
    /// The absolute value.
    fn abs(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// Rounds down to an integer.
    fn floor(self) -> Self;
    /// Rounds up to an integer.
    fn ceil(self) -> Self;
    /// −1, 0 or 1. NaN stays.
    fn sign(self) -> Self;
    /// The smaller operand, or NaN if either is NaN.
    fn min(self, b: Self) -> Self;
    /// The larger operand, or NaN if either is NaN.
    fn max(self, b: Self) -> Self;
    /// The larger operand in one instruction. If one is NaN, either may be returned.
    fn quick_max(self, b: Self) -> Self;
    /// The larger of `self` and `|b|`, for `self >= 0`. If one is NaN, either may be returned.
    fn quick_max_abs(self, b: Self) -> Self;

    /// The condition `self < b`.
    fn less(self, b: Self) -> Self;
    /// The condition `self <= b`.
    fn less_equal(self, b: Self) -> Self;
    /// The condition `self == b`.
    fn equal(self, b: Self) -> Self;
    /// Zero where the size of `self` is below a finite `bound`, and `self` elsewhere.
    fn chop(self, bound: Self) -> Self;
    /// `otherwise` where `self` is zero, NaN where it is NaN, and `then` elsewhere.
    /// A NaN in the branch not taken does not matter.
    fn select(self, then: Self, otherwise: Self) -> Self;

    /// Updates an accumulator, begun as `splat(0.0)`, that remembers any infinity or NaN in
    /// `value`. Noting one accumulator in another merges them.
    fn note(self, value: Self) -> Self;
    /// Whether everything given to [`note`](Self::note) was finite.
    fn noted_finite(self) -> bool;
    /// Whether every lane is less than `bound`. False on NaN.
    fn all_below(self, bound: f64) -> bool;

    /// The exponential.
    fn exp(self) -> Self;
    /// The natural logarithm.
    fn ln(self) -> Self;
    /// The sine.
    fn sin(self) -> Self;
    /// The cosine.
    fn cos(self) -> Self;
    /// The hyperbolic tangent.
    fn tanh(self) -> Self;
    /// `self` to the power `b`. Special values are those of [`f64::powf`], except that NaN⁰ and
    /// 1^NaN are NaN.
    fn pow(self, b: Self) -> Self;
    /// [`pow`](Self::pow) with one exponent for all lanes. Much faster for 0, ±0.5, ±1, 1.5, ±2,
    /// 3 and 4, which take a few multiplications, a division or a root.
    fn pow_uniform(self, exponent: f64) -> Self;

    /// Applies a rare function lane by lane.
    fn map(self, f: fn(f64) -> f64) -> Self;
    /// Applies a rare function of two arguments lane by lane.
    fn map2(self, b: Self, f: fn(f64, f64) -> f64) -> Self;
}

/// Work that can run on any instruction set.
pub trait Job {
    /// What the work gives.
    type Output;

    /// Does the work. Mark this, and all that it calls with `V`, `#[inline(always)]`, and keep `V`
    /// out of closures: only inlined code is compiled for the instruction set.
    fn run<V: Lanes>(self) -> Self::Output;
}

/// A loop over arrays that can be turned into a [`KernelFn`].
pub trait Kernel {
    /// Processes `vectors` times [`WIDTH`] nodes. Mark it `#[inline(always)]`, as [`Job::run`].
    ///
    /// # Safety
    /// The pointers must be valid for all that the particular kernel reads and writes.
    unsafe fn run<V: Lanes>(
        vectors: usize,
        scalars: *const f64,
        inputs: *const *const f64,
        outputs: *const *mut f64,
    ) -> bool;
}

/// [`Kernel::run`] compiled for one instruction set.
pub type KernelFn =
    unsafe extern "C" fn(usize, *const f64, *const *const f64, *const *mut f64) -> bool;
