//! Eight lanes in one AVX-512 register.
//!
//! The intrinsics are sound because this type is named only where AVX-512F and DQ are known to be
//! present. Loads and transmutations are between plain values of 64 bytes.
#![allow(unsafe_code)]

use super::api::WIDTH;
use super::register::Register;
use std::arch::x86_64::*;
use std::mem::transmute;

#[derive(Clone, Copy)]
pub struct Avx512(__m512d);

macro_rules! operations {
    ($($name:ident($($operand:ident),*) = $intrinsic:expr;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $operand: Self)*) -> Self {
            Self(unsafe { $intrinsic(self.0 $(, $operand.0)*) })
        }
    )*};
}

macro_rules! comparisons {
    ($($name:ident = $predicate:ident;)*) => {$(
        #[inline(always)]
        fn $name(self, b: Self) -> __mmask8 {
            unsafe { _mm512_cmp_pd_mask::<$predicate>(self.0, b.0) }
        }
    )*};
}

impl Avx512 {
    #[inline(always)]
    fn bits(self) -> __m512i {
        unsafe { _mm512_castpd_si512(self.0) }
    }
}

impl Register for Avx512 {
    type Mask = __mmask8;
    const FUSED: bool = true;

    operations! {
        add(b) = _mm512_add_pd;
        sub(b) = _mm512_sub_pd;
        mul(b) = _mm512_mul_pd;
        div(b) = _mm512_div_pd;
        mul_add(b, c) = _mm512_fmadd_pd;
        mul_sub(b, c) = _mm512_fmsub_pd;
        neg_mul_add(b, c) = _mm512_fnmadd_pd;
        sqrt() = _mm512_sqrt_pd;
        floor() = _mm512_roundscale_pd::<{ _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC }>;
        ceil() = _mm512_roundscale_pd::<{ _MM_FROUND_TO_POS_INF | _MM_FROUND_NO_EXC }>;
        min_or(b) = _mm512_min_pd;
        max_or(b) = _mm512_max_pd;
        // The operand of larger magnitude, with its sign cleared.
        max_abs(b) = _mm512_range_pd::<0b1011>;
        and(b) = _mm512_and_pd;
        or(b) = _mm512_or_pd;
        xor(b) = _mm512_xor_pd;
        scale(power) = _mm512_scalef_pd;
    }

    comparisons! {
        less = _CMP_LT_OQ;
        less_equal = _CMP_LE_OQ;
        equal = _CMP_EQ_OQ;
        unordered = _CMP_UNORD_Q;
    }

    #[inline(always)]
    fn splat(x: f64) -> Self {
        Self(unsafe { _mm512_set1_pd(x) })
    }

    #[inline(always)]
    fn from_array(a: &[f64; WIDTH]) -> Self {
        Self(unsafe { transmute::<[f64; WIDTH], __m512d>(*a) })
    }

    #[inline(always)]
    fn to_array(self) -> [f64; WIDTH] {
        unsafe { transmute::<__m512d, [f64; WIDTH]>(self.0) }
    }

    #[inline(always)]
    fn add_bits(self, b: Self) -> Self {
        Self(unsafe { _mm512_castsi512_pd(_mm512_add_epi64(self.bits(), b.bits())) })
    }

    #[inline(always)]
    fn shift_left(self, bits: i32) -> Self {
        Self(unsafe { _mm512_castsi512_pd(_mm512_sll_epi64(self.bits(), _mm_cvtsi32_si128(bits))) })
    }

    #[inline(always)]
    fn shift_right(self, bits: i32) -> Self {
        Self(unsafe { _mm512_castsi512_pd(_mm512_srl_epi64(self.bits(), _mm_cvtsi32_si128(bits))) })
    }

    #[inline(always)]
    fn blend(mask: __mmask8, then: Self, otherwise: Self) -> Self {
        Self(unsafe { _mm512_mask_blend_pd(mask, otherwise.0, then.0) })
    }

    #[inline(always)]
    fn all(mask: __mmask8) -> bool {
        mask == 0xff
    }

    #[inline(always)]
    fn look_up(self, table: &[f64; 16]) -> Self {
        unsafe {
            let [low, high] = transmute::<[f64; 16], [__m512d; 2]>(*table);
            Self(_mm512_permutex2var_pd(low, self.bits(), high))
        }
    }
}
