//! Eight lanes in two AVX2 registers.
//!
//! The intrinsics are sound because this type is named only where AVX2 and FMA are known to be
//! present. Transmutations are between plain values of 64 bytes, and gathers mask their indices.
#![allow(unsafe_code)]

use super::api::WIDTH;
use super::register::Register;
use std::arch::x86_64::*;
use std::mem::transmute;

#[derive(Clone, Copy)]
pub struct Avx2([__m256d; 2]);

macro_rules! operations {
    ($($name:ident($($operand:ident),*) = $intrinsic:expr;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $operand: Self)*) -> Self {
            Self(unsafe {
                [
                    $intrinsic(self.0[0] $(, $operand.0[0])*),
                    $intrinsic(self.0[1] $(, $operand.0[1])*),
                ]
            })
        }
    )*};
}

impl Avx2 {
    #[inline(always)]
    fn bits(self) -> [__m256i; 2] {
        unsafe { transmute::<[__m256d; 2], [__m256i; 2]>(self.0) }
    }

    #[inline(always)]
    fn from_bits(bits: [__m256i; 2]) -> Self {
        Self(unsafe { transmute::<[__m256i; 2], [__m256d; 2]>(bits) })
    }
}

impl Register for Avx2 {
    type Mask = Self;
    const FUSED: bool = true;

    operations! {
        add(b) = _mm256_add_pd;
        sub(b) = _mm256_sub_pd;
        mul(b) = _mm256_mul_pd;
        div(b) = _mm256_div_pd;
        mul_add(b, c) = _mm256_fmadd_pd;
        mul_sub(b, c) = _mm256_fmsub_pd;
        neg_mul_add(b, c) = _mm256_fnmadd_pd;
        sqrt() = _mm256_sqrt_pd;
        floor() = _mm256_floor_pd;
        ceil() = _mm256_ceil_pd;
        min_or(b) = _mm256_min_pd;
        max_or(b) = _mm256_max_pd;
        and(b) = _mm256_and_pd;
        or(b) = _mm256_or_pd;
        xor(b) = _mm256_xor_pd;
        less(b) = _mm256_cmp_pd::<_CMP_LT_OQ>;
        less_equal(b) = _mm256_cmp_pd::<_CMP_LE_OQ>;
        equal(b) = _mm256_cmp_pd::<_CMP_EQ_OQ>;
        unordered(b) = _mm256_cmp_pd::<_CMP_UNORD_Q>;
    }

    #[inline(always)]
    fn splat(x: f64) -> Self {
        Self([unsafe { _mm256_set1_pd(x) }; 2])
    }

    #[inline(always)]
    fn from_array(a: &[f64; WIDTH]) -> Self {
        Self(unsafe { transmute::<[f64; WIDTH], [__m256d; 2]>(*a) })
    }

    #[inline(always)]
    fn to_array(self) -> [f64; WIDTH] {
        unsafe { transmute::<[__m256d; 2], [f64; WIDTH]>(self.0) }
    }

    #[inline(always)]
    fn add_bits(self, b: Self) -> Self {
        let a = self.bits();
        let b = b.bits();
        Self::from_bits(unsafe { [_mm256_add_epi64(a[0], b[0]), _mm256_add_epi64(a[1], b[1])] })
    }

    #[inline(always)]
    fn shift_left(self, bits: i32) -> Self {
        let a = self.bits();
        let count = unsafe { _mm_cvtsi32_si128(bits) };
        Self::from_bits(unsafe { [_mm256_sll_epi64(a[0], count), _mm256_sll_epi64(a[1], count)] })
    }

    #[inline(always)]
    fn shift_right(self, bits: i32) -> Self {
        let a = self.bits();
        let count = unsafe { _mm_cvtsi32_si128(bits) };
        Self::from_bits(unsafe { [_mm256_srl_epi64(a[0], count), _mm256_srl_epi64(a[1], count)] })
    }

    #[inline(always)]
    fn blend(mask: Self, then: Self, otherwise: Self) -> Self {
        Self(unsafe {
            [
                _mm256_blendv_pd(otherwise.0[0], then.0[0], mask.0[0]),
                _mm256_blendv_pd(otherwise.0[1], then.0[1], mask.0[1]),
            ]
        })
    }

    #[inline(always)]
    fn all(mask: Self) -> bool {
        unsafe { _mm256_movemask_pd(_mm256_and_pd(mask.0[0], mask.0[1])) == 0b1111 }
    }

    #[inline(always)]
    fn look_up(self, table: &[f64; 16]) -> Self {
        let index = self.and(Self::splat_bits(15)).bits();
        Self(unsafe {
            [
                _mm256_i64gather_pd::<8>(table.as_ptr(), index[0]),
                _mm256_i64gather_pd::<8>(table.as_ptr(), index[1]),
            ]
        })
    }
}
