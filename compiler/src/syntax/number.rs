//! Decimal numbers, read and printed exactly.

use super::MAX_EXPONENT;
use super::grammar::Node;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use setka_diagnostics::Diagnostic;

/// The value of a token of the rule `number`.
pub(super) fn value(node: &Node) -> Result<BigRational, Diagnostic> {
    let (mantissa, exponent) = node
        .text()
        .split_once(['e', 'E'])
        .unwrap_or((node.text(), "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}");
    let digits = digits.trim_start_matches('0');
    let Ok(integer) = digits.parse::<BigInt>() else {
        return Ok(BigRational::zero());
    };
    // The number is `integer` times ten to this power. Its size is checked before it is computed.
    let shift = exponent
        .parse::<i32>()
        .ok()
        .map(|exponent| i64::from(exponent) - fraction.len() as i64);
    match shift.filter(|shift| (shift + digits.len() as i64 - 1).abs() <= MAX_EXPONENT) {
        Some(shift) => {
            Ok(BigRational::from(integer) * BigRational::from(BigInt::from(10)).pow(shift as i32))
        }
        None => Err(node
            .error("this number is beyond the range of double precision")
            .hint(format!(
                "numbers run from 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}; infinity is `inf`"
            ))),
    }
}

/// A number in decimal digits, or as a bracketed fraction where it has no such form.
pub(super) fn spelling(number: &BigRational) -> String {
    // A denominator 2^a 5^b divides the power of ten that has as many zeros as it has bits.
    let places = number.denom().bits();
    let scaled = number * BigInt::from(10).pow(places as u32);
    if number.is_negative() || !scaled.is_integer() {
        return format!("({number})");
    }
    let all = scaled.to_string();
    let digits = all.trim_end_matches('0');
    // The number is 0.DIGITS times ten to this power.
    let point = all.len() as i64 - places as i64;
    match usize::try_from(point) {
        _ if digits.is_empty() => "0".to_owned(),
        _ if !(-4..=9).contains(&point) => match digits.split_at(1) {
            (first, "") => format!("{first}e{}", point - 1),
            (first, rest) => format!("{first}.{rest}e{}", point - 1),
        },
        Ok(whole) if whole >= digits.len() => all[..whole].to_owned(),
        Ok(whole @ 1..) => format!("{}.{}", &digits[..whole], &digits[whole..]),
        _ => format!("0.{}{digits}", "0".repeat(point.unsigned_abs() as usize)),
    }
}
