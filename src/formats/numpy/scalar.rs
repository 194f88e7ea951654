//! NumPy's real types, from their bytes to `f64`.

use crate::formats::file::unsigned;
use npyz::{DType, Endianness, TypeChar};
use setka_diagnostics::{Diagnostic, error};

/// How the elements of an array are stored.
#[derive(Clone, Copy)]
pub(super) struct Scalar {
    kind: Kind,
    /// The bytes of an element.
    pub size: usize,
    is_big_endian: bool,
}

#[derive(Clone, Copy)]
enum Kind {
    Bool,
    Signed,
    Unsigned,
    Half,
    Single,
    Double,
    /// The `longdouble` of x86: 80 bits, and then padding that may hold anything.
    Extended,
    /// The `longdouble` of other processors: IEEE's 128 bits.
    Quadruple,
}

/// The exponent of infinity and NaN, and that of 1, in both kinds of `longdouble`.
const LONG_SPECIAL: i32 = 0x7FFF;
const LONG_BIAS: i32 = 0x3FFF;

impl Scalar {
    /// The type of an array with these elements, which messages call `name`.
    pub fn of(name: &str, dtype: &DType, bytes: &[u8]) -> Result<Self, Diagnostic> {
        const CONVERT: &str = "save `a.astype(float)`";
        let refused =
            |what: &str, fix: &str| Err(error!("{name} holds {what}, not real numbers").hint(fix));
        let DType::Plain(plain) = dtype else {
            return refused("records", "save each field as an array of its own");
        };
        let size = plain.size_field() as usize;
        let is_big_endian = plain.endianness() == Endianness::Big;
        let kind = match (plain.type_char(), size) {
            (TypeChar::Bool, _) => Kind::Bool,
            (TypeChar::Int, _) => Kind::Signed,
            (TypeChar::Uint, _) => Kind::Unsigned,
            (TypeChar::Float, 2) => Kind::Half,
            (TypeChar::Float, 4) => Kind::Single,
            (TypeChar::Float, 8) => Kind::Double,
            (TypeChar::Float, _) => {
                let elements = bytes.chunks(size).map(|each| unsigned(each, is_big_endian));
                let message =
                    format!("{name} is of `longdouble`, and does not show which processor's");
                long_kind(elements).ok_or(Diagnostic::error(message).hint(CONVERT))?
            }
            (TypeChar::Complex, _) => {
                let fix = "save `a.real` and `a.imag` as two arrays";
                return refused("complex numbers", fix);
            }
            (TypeChar::DateTime | TypeChar::TimeDelta, _) => {
                return refused("dates or durations", CONVERT);
            }
            _ => return refused("text", CONVERT),
        };
        Ok(Self {
            kind,
            size,
            is_big_endian,
        })
    }

    /// The decimal digits that an element surely keeps.
    pub fn digits(self) -> i32 {
        match self.kind {
            Kind::Half => 3,
            Kind::Single => 6,
            _ => 15,
        }
    }

    /// The nearest `f64` to an element.
    pub fn value(self, element: &[u8]) -> f64 {
        let bits = unsigned(element, self.is_big_endian);
        match self.kind {
            Kind::Bool => f64::from(u8::from(bits != 0)),
            Kind::Unsigned => bits as f64,
            Kind::Signed => {
                let unused = 128 - 8 * self.size;
                ((bits << unused) as i128 >> unused) as f64
            }
            Kind::Half => half_value(bits as u16),
            Kind::Single => f64::from(f32::from_bits(bits as u32)),
            Kind::Double => f64::from_bits(bits as u64),
            Kind::Extended => long_value((bits >> 64) as u16, u128::from(bits as u64), 63),
            Kind::Quadruple => {
                let top = (bits >> 112) as u16;
                let leading = u128::from(exponent(top) != 0) << 112;
                long_value(top, leading | bits << 16 >> 16, 112)
            }
        }
    }
}

/// A `float16`: a sign, five bits of exponent and ten of fraction.
fn half_value(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3FF);
    let size = match i32::from(bits >> 10 & 0x1F) {
        0 => fraction * two_to(-24),
        0x1F if fraction == 0.0 => f64::INFINITY,
        0x1F => f64::NAN,
        exponent => (1024.0 + fraction) * two_to(exponent - 25),
    };
    if bits >> 15 == 1 { -size } else { size }
}

fn exponent(sign_and_exponent: u16) -> i32 {
    i32::from(sign_and_exponent) & LONG_SPECIAL
}

/// A `longdouble` whose significand has so many bits after its point.
fn long_value(sign_and_exponent: u16, significand: u128, point: i32) -> f64 {
    let exponent = exponent(sign_and_exponent);
    let size = if exponent != LONG_SPECIAL {
        // In two factors, since the power alone may be beyond the range.
        let power = (exponent - LONG_BIAS).clamp(-1100, 1100);
        significand as f64 * two_to(-point) * two_to(power / 2) * two_to(power - power / 2)
    } else if significand == 1 << point {
        f64::INFINITY
    } else {
        f64::NAN
    };
    let is_negative = sign_and_exponent >> 15 == 1;
    if is_negative { -size } else { size }
}

/// An exact power of two, within the normal range.
fn two_to(power: i32) -> f64 {
    f64::from_bits(((1023 + power) as u64) << 52)
}

/// Which kind of `longdouble` the elements are, as the file calls both `f16`.
fn long_kind(elements: impl Iterator<Item = u128> + Clone) -> Option<Kind> {
    // The 80-bit format stores its leading bit, which is set unless the exponent is zero.
    let is_extended = |bits: u128| (bits >> 63 & 1 == 1) == (exponent((bits >> 64) as u16) != 0);
    if !elements.clone().all(is_extended) {
        return Some(Kind::Quadruple);
    }
    // Padding, read as the top of 128 bits, seldom makes a number of a usual size.
    let is_quadruple = |bits: u128| {
        let exponent = exponent((bits >> 112) as u16);
        bits << 1 == 0 || exponent == LONG_SPECIAL || (exponent - LONG_BIAS).abs() < 1100
    };
    let is_all_zeros = elements.clone().all(|bits| bits == 0);
    if is_all_zeros || !elements.clone().all(is_quadruple) {
        return Some(Kind::Extended);
    }
    // Both make sense, so do as NumPy does here; but round 128-bit numbers would pass for zeros.
    let has_values = elements.into_iter().any(|bits| bits as u64 != 0);
    (cfg!(target_arch = "x86_64") && has_values).then_some(Kind::Extended)
}
