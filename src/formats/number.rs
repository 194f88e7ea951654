//! Numbers as programs, and spreadsheets of any country, print them.

use setka_diagnostics::{Diagnostic, error};

/// Signs that only ever group thousands.
const SPACES: [char; 5] = [' ', '\u{A0}', '\u{202F}', '\u{2009}', '\''];

/// The hint for a cell of asterisks.
pub(super) const OVERFLOWED: &str = "Fortran prints asterisks for a number that is too wide for its format: widen the format, or use `*`";

/// What programs print in place of a number that they do not have.
const PLACEHOLDERS: [&str; 9] = [
    "nan", "inf", "infinity", "∞", "na", "n/a", "<na>", "null", "none",
];

/// The decimal sign of a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DecimalSign {
    Certain(char),
    /// A cell such as `1,234` cannot be read.
    Doubtful,
}

impl DecimalSign {
    /// The sign of a file whose cells show none. Semicolons between cells are the mark of
    /// countries where a point may group thousands.
    pub fn presumed(semicolons: bool) -> Self {
        if semicolons {
            Self::Doubtful
        } else {
            Self::Certain('.')
        }
    }

    /// What the cells show, if any of them has a decimal sign that cannot be taken otherwise.
    pub fn shown_by<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        let plain = cells.filter(|cell| !is_ambiguous(cell));
        let signs = plain.filter_map(decimal_sign).map(Self::Certain);
        signs.reduce(|one, other| if one == other { one } else { Self::Doubtful })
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
    /// A finite number from a binary type that holds so many decimal digits.
    pub fn binary(value: f64, digits: i32) -> Self {
        let first_place = value.abs().max(f64::MIN_POSITIVE).log10().floor() as i32;
        Self {
            value,
            last_place: first_place + 1 - digits,
            digits,
        }
    }

    /// Reads a cell of a file with this decimal sign.
    pub fn read(cell: &str, file: DecimalSign) -> Result<Self, Diagnostic> {
        let sign = decimal_sign(cell);
        if is_ambiguous(cell) && sign.map(DecimalSign::Certain) != Some(file) {
            let fraction = cell.replace(',', ".");
            let thousands = cell.replace([',', '.'], "");
            return Err(error!("`{cell}` could be {fraction} or {thousands}")
                .hint("save the numbers with no sign between thousands, and with other than three decimals"));
        }
        Self::with_sign(cell, sign).ok_or_else(|| match cell {
            "" => error!("a number is missing from this row"),
            _ if cell.contains("**") => error!("`{cell}` is not a number").hint(OVERFLOWED),
            _ => error!(
                "`{}` is not a finite number",
                &cell[..cell.floor_char_boundary(60)]
            ),
        })
    }

    fn with_sign(cell: &str, sign: Option<char>) -> Option<Self> {
        let cell = cell.replace(['−', '–'], "-");
        let (mantissa, exponent) = split_exponent(&cell);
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
        let all = whole.chars().chain(fraction.chars());
        let digits = all.skip_while(|c| !matches!(c, '1'..='9')).count();
        value.is_finite().then_some(Self {
            value,
            last_place: i32::from(exponent.parse::<i16>().ok()?) - fraction.len() as i32,
            digits: digits as i32,
        })
    }
}

/// Whether a cell is a number, or stands in the place of one as `NaN` does.
pub(super) fn is_numeric(cell: &str) -> bool {
    let unsigned = cell.trim_start_matches(['-', '+']);
    cell.parse::<f64>().is_ok()
        || !cell.ends_with(',') && Number::with_sign(cell, decimal_sign(cell)).is_some()
        || PLACEHOLDERS
            .iter()
            .any(|word| unsigned.eq_ignore_ascii_case(word))
        || is_spreadsheet_error(cell)
        || cell.contains("**") && !cell.contains(char::is_alphabetic)
}

/// Whether the text begins as `#N/A`, `#DIV/0!` and `#NAME?` do, in any language.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else {
        return false;
    };
    let end = rest.find([' ', '\t', ',', ';', '"']).unwrap_or(rest.len());
    let word = &rest[..end];
    word.starts_with(char::is_uppercase)
        && !word.contains(char::is_lowercase)
        && (word.contains(['/', '!', '?']) || word == "NV")
}

/// The mantissa and the exponent. Fortran's letter may be D or Q, and is left out before three
/// digits: `1.0-100`.
fn split_exponent(cell: &str) -> (&str, &str) {
    if let Some(parts) = cell.split_once(['e', 'E', 'd', 'D', 'q', 'Q']) {
        return parts;
    }
    match cell.rfind(['+', '-']) {
        Some(sign) if cell.len() - sign == 4 && cell[..sign].contains('.') => cell.split_at(sign),
        _ => (cell, "0"),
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
