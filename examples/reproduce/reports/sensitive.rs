//! What is asked of runs at or past the edge of stability, whose digits depend on rounding.
//!
//! The print and the reference come from two programs that round differently. Where they agree all
//! the same, rounding has not yet taken over that number, and ours must be near it too.

use super::row::Claim;
use super::{Record, Result};

/// The relative gap up to which the print and the reference are said to agree.
const AGREEMENT: f64 = 1e-3;

/// How near the reference ours must then be, relatively: a third program may stray as far again.
const BOUND: f64 = 2.0 * AGREEMENT;

/// The same for a number that takes either of two values, up to 0.9 % apart, or wanders as much.
const WIDE_BOUND: f64 = 2e-2;

/// The rows that agree by chance, by their files and first fields, with the bounds that are left.
/// The reference program itself leaves `BOUND` on them when μ changes in its 16th digit.
const CHANCE: [(&str, &str, Option<f64>); 5] = [
    // The reference gives 0.2372 or 0.2362, and 0.1907 or 0.1891.
    (
        "gas-log-smooth",
        "31,G,100,1,0.01,0.01,0.01,k3,L2,",
        Some(WIDE_BOUND),
    ),
    (
        "gas-log-smooth",
        "43,V,100,1,0.01,0.01,0.01,k3,L2,",
        Some(WIDE_BOUND),
    ),
    // It gives from 0.3426 to 0.3452.
    (
        "gas-rho-smooth",
        "11,1,1.4,0.01,0.00125,0.00015625,exact,W21,",
        Some(WIDE_BOUND),
    ),
    // It diverges about as often as not.
    (
        "gas-log-smooth",
        "10,G,10,1,0.001,0.01,0.001,exact,C,",
        None,
    ),
    // It gives from 6 to 11.
    ("gas-rho-smooth", "2,1,1,0.01,0.005,0.000625,exact,C,", None),
];

/// The claim of a `sensitive` row, whose print stands for the reference in `column`.
pub fn claim(record: &Record, column: &str) -> Result<Claim> {
    // Either may be a word, such as `diverged`.
    let printed = record.text("published")?.parse().unwrap_or(f64::NAN);
    let reference = record.text(column)?.parse().unwrap_or(f64::NAN);
    let agree = (printed / reference - 1.0).abs() <= AGREEMENT;
    if !agree {
        return Ok(Claim::Ends);
    }
    let line = record.text_of_line();
    let by_chance = CHANCE
        .iter()
        .find(|(file, start, _)| *file == record.file && line.starts_with(start));
    let bound = by_chance.map_or(Some(BOUND), |(.., bound)| *bound);
    Ok(bound.map_or(Claim::Ends, |bound| Claim::near(reference, bound, 0.0)))
}
