//! Words with formulas in them.

use setka_compiler::print::{Formula, latex_number};
use setka_document::{Sentence, latex};

/// The words with a formula in the place of each `{}`.
pub fn says(words: &str, formulas: impl IntoIterator<Item = Formula>) -> Sentence {
    let mut sentence = Sentence::default();
    let mut formulas = formulas.into_iter();
    for words in words.split("{}") {
        sentence.text += words;
        sentence.latex += &latex::escaped(&words.replace('`', ""));
        sentence.markdown += words;
        if let Some(Formula { text, latex }) = formulas.next() {
            sentence.text += &text;
            sentence.latex += &format!("${latex}$");
            sentence.markdown += &format!("${latex}$");
        }
    }
    sentence
}

/// Words alone.
pub fn plain(words: &str) -> Sentence {
    says(words, [])
}

/// Two sentences as one, with some words between them.
pub fn linked(mut first: Sentence, link: &str, second: &Sentence) -> Sentence {
    for part in [&plain(link), second] {
        first.text += &part.text;
        first.latex += &part.latex;
        first.markdown += &part.markdown;
    }
    first
}

/// A formula whose two forms are given.
pub fn symbol(text: impl Into<String>, latex: impl Into<String>) -> Formula {
    Formula {
        text: text.into(),
        latex: latex.into(),
    }
}

/// Two formulas with a sign between them, which is given as text and as LaTeX.
pub fn related(left: &Formula, [text, latex]: [&str; 2], right: &Formula) -> Formula {
    let latex = format!("{} {latex} {}", left.latex, right.latex);
    symbol(format!("{left} {text} {right}"), latex)
}

/// Formulas with commas between them.
pub fn listed(formulas: &[Formula]) -> Formula {
    Formula::written(|style| {
        let parts: Vec<_> = formulas.iter().map(|formula| formula.get(style)).collect();
        parts.join(style.pick(", ", r",\ "))
    })
}

/// A number to six digits.
pub fn number(value: f64) -> Formula {
    let value: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    let text = if value == 0.0 || (1e-4..1e6).contains(&value.abs()) {
        (value + 0.0).to_string()
    } else {
        format!("{value:e}")
    };
    symbol(&text, latex_number(&text))
}

/// The same, but as `1 + 2e-7` where six digits would not show the excess.
pub fn near_one(value: f64) -> Formula {
    match value - 1.0 {
        excess if excess > 0.0 && excess < 1e-3 => related(&number(1.0), ["+"; 2], &number(excess)),
        _ => number(value),
    }
}
