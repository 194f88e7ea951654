//! Eight lanes in an array, for any processor. The compiler vectorises what it can.

use super::api::WIDTH;
use super::register::Register;

#[derive(Clone, Copy)]
pub struct Portable([f64; WIDTH]);

/// Methods given by their effect on one lane. They are left to the optimiser to inline: no
/// instruction set depends on it, and large kernels compile much faster so.
macro_rules! operations {
    ($($name:ident($a:ident $(, $operand:ident)*) = $lane:expr;)*) => {$(
        #[inline]
        fn $name(mut self $(, $operand: Self)*) -> Self {
            for i in 0..WIDTH {
                let $a = self.0[i];
                $(let $operand = $operand.0[i];)*
                self.0[i] = $lane;
            }
            self
        }
    )*};
}

#[inline(always)]
fn mul_add(a: f64, b: f64, c: f64) -> f64 {
    if Portable::FUSED {
        a.mul_add(b, c)
    } else {
        a * b + c
    }
}

#[inline(always)]
fn mask(condition: bool) -> f64 {
    f64::from_bits(if condition { u64::MAX } else { 0 })
}

impl Register for Portable {
    type Mask = Self;
    const FUSED: bool = cfg!(any(target_arch = "aarch64", target_feature = "fma"));

    operations! {
        add(a, b) = a + b;
        sub(a, b) = a - b;
        mul(a, b) = a * b;
        div(a, b) = a / b;
        mul_add(a, b, c) = mul_add(a, b, c);
        mul_sub(a, b, c) = mul_add(a, b, -c);
        neg_mul_add(a, b, c) = mul_add(-a, b, c);
        sqrt(a) = a.sqrt();
        floor(a) = a.floor();
        ceil(a) = a.ceil();
        min_or(a, b) = if a < b { a } else { b };
        max_or(a, b) = if a > b { a } else { b };
        and(a, b) = f64::from_bits(a.to_bits() & b.to_bits());
        or(a, b) = f64::from_bits(a.to_bits() | b.to_bits());
        xor(a, b) = f64::from_bits(a.to_bits() ^ b.to_bits());
        add_bits(a, b) = f64::from_bits(a.to_bits().wrapping_add(b.to_bits()));
        less(a, b) = mask(a < b);
        less_equal(a, b) = mask(a <= b);
        equal(a, b) = mask(a == b);
        unordered(a, b) = mask(a.is_nan() | b.is_nan());
    }

    #[inline]
    fn splat(x: f64) -> Self {
        Self([x; WIDTH])
    }

    #[inline]
    fn from_array(a: &[f64; WIDTH]) -> Self {
        Self(*a)
    }

    #[inline]
    fn to_array(self) -> [f64; WIDTH] {
        self.0
    }

    #[inline]
    fn shift_left(self, bits: i32) -> Self {
        Self(self.0.map(|a| f64::from_bits(a.to_bits() << bits)))
    }

    #[inline]
    fn shift_right(self, bits: i32) -> Self {
        Self(self.0.map(|a| f64::from_bits(a.to_bits() >> bits)))
    }

    #[inline]
    fn blend(mask: Self, then: Self, otherwise: Self) -> Self {
        then.xor(otherwise).and(mask).xor(otherwise)
    }

    #[inline]
    fn all(mask: Self) -> bool {
        mask.0.iter().fold(u64::MAX, |all, a| all & a.to_bits()) != 0
    }

    #[inline]
    fn look_up(self, table: &[f64; 16]) -> Self {
        Self(self.0.map(|a| table[a.to_bits() as usize & 15]))
    }
}
