//! Numbers as spreadsheets of any country print them.

use setka_common::Diagnostic;

/// Signs that only ever group thousands.
const SPACES: [char; 5] = [' ', '\u{A0}', '\u{202F}', '\u{2009}', '\''];

/// The decimal sign of a file, where its numbers leave no doubt.
#[derive(Clone, Copy)]
pub(super) struct DecimalSign(Option<char>);

impl DecimalSign {
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>, delimiter: u8) -> Self {
        let (mut point, mut comma) = (false, false);
        for sign in cells
            .filter(|cell| !is_ambiguous(cell))
            .filter_map(decimal_sign)
        {
            point |= sign == '.';
            comma |= sign == ',';
        }
        Self(match (point, comma) {
            (true, false) => Some('.'),
            (false, true) => Some(','),
            // Semicolons are the mark of countries where a point may group thousands.
            (false, false) if delimiter != b';' => Some('.'),
            _ => None,
        })
    }
}

/// A finite number, and how finely it was printed.
#[derive(Clone, Copy)]
pub(super) struct Number {
    pub value: f64,
    /// The power of ten of its last digit.
    pub last_place: i32,
    /// Its significant digits.
    pub digits: i32,
}

impl Number {
    pub fn read(cell: &str, file: DecimalSign) -> Result<Self, Diagnostic> {
        let sign = decimal_sign(cell);
        if is_ambiguous(cell) && sign != file.0 {
            let (fraction, thousands) = (cell.replace(',', "."), cell.replace([',', '.'], ""));
            return Err(Diagnostic::error(format!("`{cell}` could be {fraction} or {thousands}"))
                .hint("save the numbers with no sign between thousands, and with other than three decimals"));
        }
        Self::with_sign(cell, sign).ok_or_else(|| match cell {
            "" => Diagnostic::error("a number is missing from this row"),
            _ => Diagnostic::error(format!("`{cell}` is not a finite number")),
        })
    }

    fn with_sign(cell: &str, sign: Option<char>) -> Option<Self> {
        let cell = cell.replace(['−', '–'], "-");
        let (mantissa, exponent) = cell.split_once(['e', 'E']).unwrap_or((&cell, "0"));
        let (whole, fraction) = sign
            .and_then(|sign| mantissa.rsplit_once(sign))
            .unwrap_or((mantissa, ""));
        let is_separator =
            |c: char| SPACES.contains(&c) || matches!(c, '.' | ',') && Some(c) != sign;
        if whole.contains(is_separator) && !is_grouped(whole, is_separator) {
            return None;
        }
        let whole = whole.replace(is_separator, "");
        let value: f64 = format!("{whole}.{fraction}e{exponent}").parse().ok()?;
        let digits = whole
            .chars()
            .chain(fraction.chars())
            .skip_while(|c| !matches!(c, '1'..='9'))
            .count();
        value.is_finite().then_some(Self {
            value,
            last_place: i32::from(exponent.parse::<i16>().ok()?) - fraction.len() as i32,
            digits: digits as i32,
        })
    }
}

/// The cell's last point or comma, unless that sign is repeated and so groups thousands.
fn decimal_sign(cell: &str) -> Option<char> {
    let last = cell.chars().rfind(|c| matches!(c, '.' | ','))?;
    (cell.matches(last).count() == 1).then_some(last)
}

/// Whether it is like `1,234` or `1.234`.
fn is_ambiguous(cell: &str) -> bool {
    decimal_sign(cell).is_some_and(|sign| is_grouped(cell, |c| c == sign))
}

/// Whether it is a whole number whose digits the separators set apart in threes.
fn is_grouped(text: &str, is_separator: impl Fn(char) -> bool) -> bool {
    let mut groups = text
        .trim_start_matches(['-', '+', '−', '–'])
        .split(is_separator);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads =
        |first: &str| is_digits(first) && (1..=3).contains(&first.len()) && !first.starts_with('0');
    groups.next().is_some_and(leads) && groups.all(|group| group.len() == 3 && is_digits(group))
}
