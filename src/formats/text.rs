//! Numbers and names as text files and messages hold them.

use std::borrow::Cow;
use std::fmt;

/// The shortest digits that read back as the same number: `1`, `0.25`, `1.5e-7`, `NaN`.
pub fn number(value: f64) -> impl fmt::Display {
    fmt::from_fn(move |out| {
        if value == 0.0 || (1e-4..1e16).contains(&value.abs()) {
            write!(out, "{value}")
        } else {
            write!(out, "{value:e}")
        }
    })
}

/// Text for a CSV cell, with an apostrophe before what a spreadsheet would take for a formula.
///
/// A plain number stays as it is. Quoting is left to the CSV writer.
pub fn text_cell(text: &str) -> Cow<'_, str> {
    let is_formula = text.starts_with(['\t', '\r'])
        || text
            .trim_start()
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula && !text.parse::<f64>().is_ok_and(f64::is_finite) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// A name of ours, with underscores added while it is one of the scheme's, which are never changed.
pub fn unused(ours: &str, taken: &[&str]) -> String {
    let mut name = ours.to_owned();
    while taken.contains(&name.as_str()) {
        name.push('_');
    }
    name
}

/// `1 cell`, `2 cells`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Names in backquotes for a message, and only the first few of a long list.
pub fn listed(names: &[impl AsRef<str>]) -> String {
    const MOST: usize = 12;
    let quote = |name: &str| format!("`{name:.60}`");
    let first = names.iter().take(MOST).map(AsRef::as_ref);
    let rest = if names.len() > MOST { ", …" } else { "" };
    first.map(quote).collect::<Vec<_>>().join(", ") + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_are_defused_and_numbers_kept() {
        for formula in ["=1+1", "+A1", "-h/2", "@SUM(A1)", " =1", "\tA1"] {
            assert_eq!(text_cell(formula), format!("'{formula}"));
        }
        for plain in ["-0.5", "+1e-3", "ρ", "h = 1", ""] {
            assert_eq!(text_cell(plain), plain);
        }
    }

    proptest::proptest! {
        #[test]
        fn numbers_are_short_and_read_back(value in proptest::num::f64::ANY) {
            let text = number(value).to_string();
            let back: f64 = text.parse().unwrap();
            assert!(text.len() <= 24, "{text}");
            assert!(back.to_bits() == value.to_bits() || (back.is_nan() && value.is_nan()));
        }
    }
}
