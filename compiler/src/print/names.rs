//! Names and numbers in LaTeX, using nothing beyond ASCII so that any engine takes them.

use crate::syntax::{ascii_name, name_key};
use unicode_normalization::UnicodeNormalization;

/// The Greek letters that LaTeX has a command for.
const GREEK: &str = "alpha beta gamma delta zeta eta theta iota kappa lambda mu nu xi pi rho \
    sigma tau upsilon chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega";

/// The combining marks that may be part of a name.
const ACCENTS: [(char, &str); 4] = [
    ('~', "tilde"),
    ('\u{304}', "bar"),
    ('\u{307}', "dot"),
    ('\u{30A}', "mathring"),
];

/// A declared name for math mode. Cyrillic is transliterated.
///
/// ```
/// use setka_compiler::print::latex_name;
///
/// assert_eq!(latex_name("μ̃"), r"\tilde{\mu}");
/// assert_eq!(latex_name("rho_in"), r"\rho_{\mathrm{in}}");
/// assert_eq!(latex_name("f0"), "f_{0}");
/// assert_eq!(latex_name("Масса"), r"\mathrm{Massa}");
/// ```
pub fn latex_name(name: &str) -> String {
    match split(name) {
        (head, below) if below.is_empty() => head,
        (head, below) => format!("{head}_{{{}}}", below.join(",")),
    }
}

/// A name's main part, and the parts of its subscript.
pub(super) fn split(name: &str) -> (String, Vec<String>) {
    let key = name_key(name);
    let mut parts = key.split('_').filter(|part| !part.is_empty());
    let first = parts.next().unwrap_or_default();
    let stem = first.trim_end_matches(|last: char| last.is_ascii_digit() || last == '~');
    let (tildes, digits): (String, String) = first[stem.len()..].chars().partition(|&c| c == '~');
    let below = Some(digits).filter(|digits| !digits.is_empty());
    let below = below.into_iter().chain(parts.map(word));
    (word(&format!("{stem}{tildes}")), below.collect())
}

fn word(key: &str) -> String {
    let accent = |mark: char| ACCENTS.iter().find(|(known, _)| *known == mark);
    let bare: String = key.nfd().filter(|&c| accent(c).is_none()).nfc().collect();
    let plain = if bare.chars().all(|c| c.is_ascii_alphanumeric()) {
        bare
    } else {
        ascii_name(&bare).replace('_', "")
    };
    let letters = match plain.as_str() {
        "phi" | "epsilon" => format!(r"\var{plain}"),
        "inf" => r"\infty".to_owned(),
        _ if GREEK.split(' ').any(|letter| letter == plain) => format!(r"\{plain}"),
        _ if plain.len() == 1 || plain.bytes().all(|byte| byte.is_ascii_digit()) => plain,
        _ => format!(r"\mathrm{{{plain}}}"),
    };
    key.nfd()
        .filter_map(accent)
        .fold(letters, |inner, (_, command)| {
            format!(r"\{command}{{{inner}}}")
        })
}

/// A finite number for math mode, with any exponent as a power of ten.
///
/// ```
/// assert_eq!(setka_compiler::print::latex_number("2.5e-03"), r"2.5 \cdot 10^{-3}");
/// ```
pub fn latex_number(number: &str) -> String {
    let (digits, power) = number.split_once(['e', 'E']).unwrap_or_default();
    match power.parse::<i32>() {
        Ok(power) => format!(r"{digits} \cdot 10^{{{power}}}"),
        Err(_) => number.to_owned(),
    }
}
