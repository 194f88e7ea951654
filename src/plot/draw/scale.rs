//! Where values stand on an axis, and its ticks. Any finite values will do, however large or close.

use crate::plot::panel::Axis;
use crate::plot::raster::{Extent, extent};
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use std::ops::Range;

/// The most intervals between ticks.
const INTERVALS: f64 = 6.0;

/// Values closer than this, relatively, are labelled by their distance from one of them.
const CLOSE: f64 = 1e-4;

/// Narrower ranges are drawn as constants, since their ticks would underflow.
const NARROWEST: f64 = 1e-305;

#[derive(Clone, Debug)]
pub(super) struct Scale {
    pub label: String,
    /// Each tick's fraction of the axis, and its words.
    pub ticks: Vec<(f64, String)>,
    log: bool,
    /// What is taken from a value before it is placed.
    offset: f64,
    ends: Extent,
}

impl Scale {
    /// A scale that holds the values, with `margin` of their range to spare at each end.
    pub fn new(axis: &Axis, values: impl IntoIterator<Item = f64>, margin: f64) -> Self {
        let mut scale = Self {
            label: axis.label.clone(),
            ticks: Vec::new(),
            log: axis.log,
            offset: 0.0,
            ends: [0.0, 1.0],
        };
        let mut negative = false;
        let measures = values
            .into_iter()
            .chain(axis.reach.into_iter().filter(|end| end.is_finite()))
            .inspect(|&value| negative |= value < 0.0)
            .map(|value| scale.measure(value));
        let [mut low, mut high] = extent(measures.filter(|measure| measure.is_finite()));
        if axis.log && negative {
            scale.label = format!("|{}|", axis.label);
        }
        if low > high {
            return scale;
        }
        // A constant gets some room around it, and close values are shown less a round number.
        if high - low < if axis.log { CLOSE } else { NARROWEST } {
            let room = if axis.log || low.abs() < 1e3 * NARROWEST {
                1.0
            } else {
                low.abs() / 10.0
            };
            low -= room;
            high += room;
        } else if !axis.log && high - low < CLOSE * high.abs() {
            scale.offset = roundest([low, high]);
            low -= scale.offset;
            high -= scale.offset;
            let sign = if scale.offset < 0.0 { '+' } else { '−' };
            scale.label = format!("{} {sign} {}", axis.label, in_full(scale.offset.abs()));
        }
        let low = low.max(f64::MIN);
        let high = high.min(f64::MAX);
        let room = high * margin - low * margin;
        scale.ends = [(low - room).max(f64::MIN), (high + room).min(f64::MAX)];
        let ticks = if axis.log {
            log_ticks(scale.ends)
        } else {
            ticks(scale.ends)
        };
        scale.ticks = ticks
            .into_iter()
            .map(|(at, words)| (scale.fraction(at), words.replace('-', "−")))
            .collect();
        scale
    }

    /// The fraction of the axis at which a value stands, unless it has no place.
    pub fn place(&self, value: f64) -> Option<f64> {
        let measure = self.measure(value);
        measure.is_finite().then(|| self.fraction(measure))
    }

    fn measure(&self, value: f64) -> f64 {
        if self.log {
            value.abs().log10()
        } else {
            value - self.offset
        }
    }

    fn fraction(&self, measure: f64) -> f64 {
        // Halved, the widest range is still finite.
        let [low, high] = self.ends.map(|end| end / 2.0);
        ((measure / 2.0 - low) / (high - low)).clamp(0.0, 1.0)
    }
}

/// The number with the fewest digits that lies within a range's own width of it.
fn roundest([low, high]: Extent) -> f64 {
    (0..17)
        .filter_map(|digits| format!("{:.digits$e}", low.midpoint(high)).parse().ok())
        .find(|value| (low - (high - low)..=high + (high - low)).contains(value))
        .unwrap_or(low)
}

fn in_full(value: f64) -> String {
    if value == 0.0 || (1e-3..1e5).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// The multiples of 1, 2 or 5 times a power of ten.
fn ticks([low, high]: Extent) -> Vec<(f64, String)> {
    let least = (high / INTERVALS - low / INTERVALS) * (1.0 - 1e-9);
    let power = least.log10().floor() as i32;
    // Read from digits, three tenths is 0.3 and not 0.30000000000000004.
    let number = |multiple: i64| format!("{multiple}e{power}").parse().unwrap_or(f64::NAN);
    let factor = [1, 2, 5]
        .into_iter()
        .find(|&factor| number(factor) >= least)
        .unwrap_or(10);
    let first = (low / number(factor) - 1e-9).ceil() as i64;
    let largest = low.abs().max(high.abs());
    let words = |value: f64| match value {
        0.0 => "0".to_owned(),
        _ if (2e-3..1e5).contains(&largest) => value.to_string(),
        _ => format!("{value:e}"),
    };
    (0..=INTERVALS as i64)
        .map(|index| number(first.saturating_add(index).saturating_mul(factor)))
        .filter(|value| value.is_finite() && *value <= high + 1e-9 * least)
        .map(|value| (value, words(value)))
        .collect()
}

/// Whole decades where there are enough, and round numbers between them otherwise.
fn log_ticks([low, high]: Extent) -> Vec<(f64, String)> {
    let decades = || low.floor() as i32..=high.ceil() as i32;
    let inside = |(at, _): &(f64, String)| (low - 1e-9..=high + 1e-9).contains(at);
    if high - low >= 2.2 {
        let stride = ((high - low) / INTERVALS).ceil() as i32;
        let powers = decades().filter(|power| power % stride == 0);
        return powers
            .map(|power| (f64::from(power), format!("10{}", raised(power))))
            .filter(inside)
            .collect();
    }
    let round = decades().flat_map(|power| [1, 2, 5].map(|digit| format!("{digit}e{power}")));
    let round = round.filter_map(|digits| digits.parse::<f64>().ok());
    let round: Vec<_> = round
        .map(|value| (value.log10(), in_full(value)))
        .filter(inside)
        .collect();
    let ends = [low, high].map(|end| 10_f64.powf(end).min(f64::MAX));
    if round.len() >= 2 || ends[1] - ends[0] < NARROWEST {
        return round;
    }
    ticks(ends)
        .into_iter()
        .map(|(value, words)| (value.log10(), words))
        .filter(inside)
        .collect()
}

fn raised(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |sign: char| sign.to_digit(10).map_or('⁻', |at| DIGITS[at as usize]);
    power.to_string().chars().map(raised).collect()
}

/// plotters sees only fractions of the axis, so its own arithmetic never meets an extreme value.
impl Ranged for &Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, fraction: &f64, (first, last): (i32, i32)) -> i32 {
        first + (fraction * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = self
            .ticks
            .iter()
            .filter(|_| !hint.weight().allow_light_points());
        ticks.map(|(fraction, _)| *fraction).collect()
    }

    fn range(&self) -> Range<f64> {
        0.0..1.0
    }
}

impl ValueFormatter<f64> for &Scale {
    fn format_ext(&self, fraction: &f64) -> String {
        let tick = self.ticks.iter().find(|(at, _)| at == fraction);
        tick.map(|(_, words)| words.clone()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn words(axis: &Axis, values: [f64; 2]) -> String {
        let scale = Scale::new(axis, values, 0.0);
        let ticks: Vec<_> = scale.ticks.into_iter().map(|(_, words)| words).collect();
        format!("{}: {}", scale.label, ticks.join(" "))
    }

    #[test]
    fn ticks_are_round() {
        let linear = Axis::linear("u");
        let log = Axis::logarithmic("u");
        assert_eq!(words(&linear, [0.0, 0.6]), "u: 0 0.1 0.2 0.3 0.4 0.5 0.6");
        assert_eq!(words(&linear, [f64::MIN, f64::MAX]), "u: −1e308 0 1e308");
        assert_eq!(words(&linear, [0.0, 0.0]), "u: −1 −0.5 0 0.5 1");
        assert_eq!(
            words(&linear, [2.0, 2.0 + 4.1e-12]),
            "u − 2: 0 1e−12 2e−12 3e−12 4e−12"
        );
        assert_eq!(words(&log, [-1e-3, 1.0]), "|u|: 10⁻³ 10⁻² 10⁻¹ 10⁰");
        assert_eq!(words(&log, [0.02, 0.1]), "u: 0.02 0.05 0.1");
    }

    proptest! {
        #[test]
        fn every_finite_value_has_a_place(first: u64, apart in prop_oneof![0..9_u64, any::<u64>()], log: bool) {
            let values = [first, first.wrapping_add(apart)].map(f64::from_bits);
            let scale = Scale::new(&Axis::new(String::new(), log), values, 0.05);
            prop_assert!(scale.ticks.len() <= 8 && scale.ticks.iter().all(|(at, _)| (0.0..=1.0).contains(at)));
            for value in values.into_iter().filter(|value| value.is_finite() && *value != 0.0) {
                prop_assert!(scale.place(value).is_some_and(|at| (0.0..=1.0).contains(&at)));
            }
        }
    }
}
