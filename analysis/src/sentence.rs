//! Words with formulas in them.

use serde::{Serialize, Serializer};
use setka_compiler::print::{Formula, Style, latex_text};
use std::fmt;

/// A remark in three forms. It displays and serialises as its plain text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sentence {
    /// For a terminal.
    pub text: String,
    /// For LaTeX's text mode.
    pub latex: String,
    /// With formulas between dollar signs.
    pub markdown: String,
}

impl Sentence {
    /// The words with a formula in the place of each `{}`.
    pub(super) fn new(words: &str, formulas: impl IntoIterator<Item = Formula>) -> Self {
        let (mut sentence, mut formulas) = (Self::default(), formulas.into_iter());
        for words in words.split("{}") {
            sentence.text += words;
            sentence.latex += &latex_text(words);
            sentence.markdown += words;
            if let Some(Formula { text, latex }) = formulas.next() {
                sentence.text += &text;
                sentence.latex += &format!("${latex}$");
                sentence.markdown += &format!("${latex}$");
            }
        }
        sentence
    }

    pub(super) fn plain(words: &str) -> Self {
        Self::new(words, [])
    }

    pub(super) fn then(mut self, other: &Self) -> Self {
        self.text += &other.text;
        self.latex += &other.latex;
        self.markdown += &other.markdown;
        self
    }
}

impl fmt::Display for Sentence {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl Serialize for Sentence {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

/// Formulas with commas between them.
pub fn listed(formulas: &[Formula]) -> Formula {
    Formula::written(|style| {
        formulas
            .iter()
            .map(|formula| formula.get(style))
            .collect::<Vec<_>>()
            .join(style.pick(", ", r",\ "))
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
    Formula::written(|style| match (style, text.split_once('e')) {
        (Style::Latex, Some((digits, power))) => format!(r"{digits} \cdot 10^{{{power}}}"),
        _ => text.clone(),
    })
}

/// The same, but as `1 + 2e-7` where six digits would not show the excess.
pub fn near_one(value: f64) -> Formula {
    match value - 1.0 {
        excess if excess > 0.0 && excess < 1e-3 => {
            Formula::written(|style| format!("1 + {}", number(excess).get(style)))
        }
        _ => number(value),
    }
}
