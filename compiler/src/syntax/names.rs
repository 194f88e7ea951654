//! The spellings of names, and the built-in ones.

use super::lexical::{self, DOT, MACRON, RING, TILDE, is_lowered_digit};
use super::{Name, Span};
use unicode_normalization::UnicodeNormalization;

/// The built-in functions, by the key that a call of each has.
pub const FUNCTIONS: &[&str] = &[
    "sin", "cos", "tan", "cot", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "sech",
    "asinh", "acosh", "atanh", "exp", "ln", "log", "log10", "log2", "sqrt", "cbrt", "abs", "sign",
    "floor", "ceil", "mod", "erf", "erfc", "min", "max", "sum", "if", "exact", "initial", "mean",
    "meanb", "centroid",
];

/// Other names of the built-in functions, chiefly those of Russian print.
#[rustfmt::skip]
const ALIASES: &[(&str, &str)] = &[
    ("tg", "tan"), ("ctg", "cot"), ("sh", "sinh"), ("ch", "cosh"), ("th", "tanh"), ("sch", "sech"),
    ("arcsin", "asin"), ("arccos", "acos"), ("arctan", "atan"), ("arctg", "atan"),
    ("arsh", "asinh"), ("arch", "acosh"), ("arth", "atanh"),
    ("arsinh", "asinh"), ("arcosh", "acosh"), ("artanh", "atanh"),
    ("arcsinh", "asinh"), ("arccosh", "acosh"), ("arctanh", "atanh"),
    ("lg", "log10"), ("sgn", "sign"),
];

/// The letters from α to ω in the order of Unicode, which has a final sigma too.
const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa",
    "lambda", "mu", "nu", "xi", "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi",
    "chi", "psi", "omega",
];

/// The letters from а to я.
const CYRILLIC: [&str; 32] = [
    "a", "b", "v", "g", "d", "e", "zh", "z", "i", "j", "k", "l", "m", "n", "o", "p", "r", "s", "t",
    "u", "f", "kh", "ts", "ch", "sh", "shch", "_", "y", "_", "eh", "yu", "ya",
];

impl Name {
    /// The name that is spelled `text`.
    pub(super) fn spelled(text: &str, span: Span) -> Self {
        Self {
            key: name_key(text),
            text: text.nfc().collect(),
            span,
        }
    }
}

/// The key of the built-in function that goes by this name.
pub(super) fn built_in(key: &str) -> Option<&'static str> {
    let alias = || {
        ALIASES
            .iter()
            .find(|(alias, _)| *alias == key)
            .map(|(_, function)| *function)
    };
    FUNCTIONS
        .iter()
        .copied()
        .find(|function| *function == key)
        .or_else(alias)
}

/// The most arguments that a built-in function takes.
pub(super) fn most_arguments(key: &str) -> usize {
    match key {
        "if" => 3,
        "atan2" | "log" | "mod" | "min" | "max" | "mean" | "meanb" => 2,
        _ => 1,
    }
}

/// What all spellings of a name share.
///
/// ```
/// use setka_compiler::syntax::name_key;
///
/// assert_eq!(name_key("ρ_in"), "rho_in");
/// assert_eq!(name_key("μ̃₀"), name_key("mu0~"));
/// ```
pub fn name_key(text: &str) -> String {
    let mut cleaned = String::new();
    lexical::clean(text.trim(), |piece, _| cleaned.push_str(piece));
    let parts: Vec<String> = cleaned.split('_').map(spell_out).collect();
    parts.join("_").nfc().collect()
}

/// Cleaned text with its Greek letters spelled out, its digits level and its tildes last.
pub(super) fn spell_out(text: &str) -> String {
    let mut spelled = String::new();
    let mut tildes = String::new();
    for character in text.chars() {
        match character {
            '~' | TILDE => tildes.push('~'),
            '{' | '}' => {}
            '∞' => spelled.push_str("inf"),
            _ if is_lowered_digit(character) => spelled.extend(character.nfkd()),
            'ϕ' | 'ϵ' | 'ϑ' | 'ϱ' | 'ϰ' | 'ϖ' => {
                spelled.extend(
                    character
                        .nfkd()
                        .filter_map(|usual| romanise(usual, 'α', &GREEK)),
                );
            }
            _ => match romanise(character, 'α', &GREEK) {
                Some(letter) => spelled.push_str(&letter),
                None => spelled.push(character),
            },
        }
    }
    spelled + &tildes
}

/// The Latin spelling of a letter of the alphabet that begins with `first`, in the same case.
fn romanise(letter: char, first: char, alphabet: &[&str]) -> Option<String> {
    let small = letter.to_lowercase().next()?;
    let spelling = *alphabet.get((small as usize).checked_sub(first as usize)?)?;
    Some(if small == letter {
        spelling.to_owned()
    } else {
        spelling[..1].to_uppercase() + &spelling[1..]
    })
}

/// A key as an ASCII identifier, which may be a keyword. Different keys may give the same one.
///
/// ```
/// use setka_compiler::syntax::{ascii_name, name_key};
///
/// assert_eq!(ascii_name(&name_key("μ̃")), "mu_tilde");
/// assert_eq!(ascii_name("Масса"), "Massa");
/// ```
pub fn ascii_name(key: &str) -> String {
    let mut ascii = String::new();
    for character in name_key(key).replace('й', "j").replace('ё', "yo").nfd() {
        match character {
            '~' => ascii.push_str("_tilde"),
            MACRON => ascii.push_str("_bar"),
            DOT => ascii.push_str("_dot"),
            RING => ascii.push_str("_ring"),
            _ if character.is_ascii_alphanumeric() => ascii.push(character),
            _ if character.is_ascii() => ascii.push('_'),
            _ => ascii.push_str(
                &romanise(character, 'а', &CYRILLIC)
                    .unwrap_or_else(|| format!("u{:x}", u32::from(character))),
            ),
        }
    }
    if !ascii.starts_with(|first: char| first.is_ascii_alphabetic()) {
        ascii.insert(0, 'n');
    }
    ascii
}
