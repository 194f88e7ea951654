//! [`Lanes`] for any [`Register`].
#![allow(unsafe_code)] // `load` and `store` rest on their callers' promises.

use super::api::{Lanes, WIDTH};
use super::elementary;
use super::register::Register;
use std::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Clone, Copy)]
pub struct Vector<R>(R);

macro_rules! operators {
    ($($operator:ident $name:ident),*) => {$(
        impl<R: Register> $operator for Vector<R> {
            type Output = Self;

            #[inline(always)]
            fn $name(self, b: Self) -> Self {
                Self(self.0.$name(b.0))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl<R: Register> Neg for Vector<R> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0.xor(R::splat(-0.0)))
    }
}

macro_rules! forward {
    ($($name:ident($($operand:ident),*) = $function:expr;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $operand: Self)*) -> Self {
            Self($function(self.0 $(, $operand.0)*))
        }
    )*};
}

impl<R: Register> Vector<R> {
    /// `value`, or NaN where `self` or `b` is.
    #[inline(always)]
    fn keeping_nan(self, b: Self, value: R) -> Self {
        Self(R::blend(self.0.unordered(b.0), R::splat(f64::NAN), value))
    }

    /// A comparison of `self` with `b`, as a number.
    #[inline(always)]
    fn condition(self, b: Self, mask: R::Mask) -> Self {
        self.keeping_nan(b, R::blend(mask, R::splat(1.0), R::splat(0.0)))
    }

    /// The power 0.5, which unlike `sqrt` is +0 at −0 and +∞ at −∞.
    #[inline(always)]
    fn half_power(self) -> Self {
        let infinite = self.0.equal(R::splat(f64::NEG_INFINITY));
        Self(R::blend(infinite, self.0, self.0.sqrt()).abs())
    }
}

impl<R: Register> Lanes for Vector<R> {
    forward! {
        mul_add(b, c) = R::mul_add;
        mul_sub(b, c) = R::mul_sub;
        neg_mul_add(b, c) = R::neg_mul_add;
        abs() = R::abs;
        sqrt() = R::sqrt;
        floor() = R::floor;
        ceil() = R::ceil;
        quick_max(b) = R::max_or;
        quick_max_abs(b) = R::max_abs;
        exp() = elementary::exp;
        ln() = elementary::ln;
        sin() = elementary::sin;
        cos() = elementary::cos;
        tanh() = elementary::tanh;
        pow(b) = elementary::pow;
    }

    #[inline(always)]
    fn splat(x: f64) -> Self {
        Self(R::splat(x))
    }

    #[inline(always)]
    fn from_array(a: &[f64; WIDTH]) -> Self {
        Self(R::from_array(a))
    }

    #[inline(always)]
    fn to_array(self) -> [f64; WIDTH] {
        self.0.to_array()
    }

    #[inline(always)]
    unsafe fn load(p: *const f64) -> Self {
        Self::from_array(unsafe { &*p.cast() })
    }

    #[inline(always)]
    unsafe fn store(self, p: *mut f64) {
        unsafe { *p.cast() = self.to_array() }
    }

    #[inline(always)]
    fn sign(self) -> Self {
        let zero = R::splat(0.0);
        let unit = self.0.and(R::splat(-0.0)).or(R::splat(1.0));
        self.keeping_nan(self, R::blend(self.0.equal(zero), zero, unit))
    }

    #[inline(always)]
    fn min(self, b: Self) -> Self {
        self.keeping_nan(b, self.0.min_or(b.0))
    }

    #[inline(always)]
    fn max(self, b: Self) -> Self {
        self.keeping_nan(b, self.0.max_or(b.0))
    }

    #[inline(always)]
    fn less(self, b: Self) -> Self {
        self.condition(b, self.0.less(b.0))
    }

    #[inline(always)]
    fn less_equal(self, b: Self) -> Self {
        self.condition(b, self.0.less_equal(b.0))
    }

    #[inline(always)]
    fn equal(self, b: Self) -> Self {
        self.condition(b, self.0.equal(b.0))
    }

    #[inline(always)]
    fn chop(self, bound: Self) -> Self {
        // The difference is NaN for an infinite bound, and nothing is less than NaN.
        let finite = bound.0.add(bound.0.sub(bound.0));
        Self(R::blend(self.0.abs().less(finite), R::splat(0.0), self.0))
    }

    #[inline(always)]
    fn select(self, then: Self, otherwise: Self) -> Self {
        self.keeping_nan(
            self,
            R::blend(self.0.equal(R::splat(0.0)), otherwise.0, then.0),
        )
    }

    #[inline(always)]
    fn note(self, value: Self) -> Self {
        // The difference has no bits set if the value is finite, and is NaN if not.
        Self(self.0.or(value.0.sub(value.0)))
    }

    #[inline(always)]
    fn noted_finite(self) -> bool {
        R::all(self.0.equal(R::splat(0.0)))
    }

    #[inline(always)]
    fn all_below(self, bound: f64) -> bool {
        R::all(self.0.less(R::splat(bound)))
    }

    #[inline(always)]
    fn pow_uniform(self, exponent: f64) -> Self {
        let one = Self::splat(1.0);
        match exponent {
            0.0 => self.keeping_nan(self, one.0),
            1.0 => self,
            2.0 => self * self,
            3.0 => self * self * self,
            4.0 => (self * self) * (self * self),
            0.5 => self.half_power(),
            1.5 => self.half_power() * self.abs(),
            -0.5 => one / self.half_power(),
            -1.0 => one / self,
            -2.0 => one / self / self,
            _ => self.pow(Self::splat(exponent)),
        }
    }

    #[inline(always)]
    fn map(self, f: fn(f64) -> f64) -> Self {
        Self::from_array(&self.to_array().map(f))
    }

    #[inline(always)]
    fn map2(self, b: Self, f: fn(f64, f64) -> f64) -> Self {
        let mut lanes = self.to_array();
        for (a, b) in lanes.iter_mut().zip(b.to_array()) {
            *a = f(*a, b);
        }
        Self::from_array(&lanes)
    }
}
