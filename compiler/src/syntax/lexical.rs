//! The lexical clean-up: one spelling for each sign, accents apart from letters, no comments.

use super::{SourceFile, Span, literate};
use setka_diagnostics::Diagnostic;
use std::ops::Range;
use std::sync::Arc;
use unicode_normalization::UnicodeNormalization;

pub(super) const HAT: char = '\u{302}';
pub(super) const TILDE: char = '\u{303}';
pub(super) const MACRON: char = '\u{304}';
pub(super) const DOT: char = '\u{307}';
pub(super) const RING: char = '\u{30A}';
pub(super) const CHECK: char = '\u{30C}';

/// The cleaned code of a file, which remembers where each byte came from.
pub(super) struct Code {
    source: Arc<SourceFile>,
    pub text: String,
    /// For each byte of `text`, the character of the source that gave it.
    origins: Vec<Range<u32>>,
}

impl Code {
    /// Cleans the code of a source, which is within the limit on size.
    pub fn new(source: Arc<SourceFile>) -> Result<Self, Diagnostic> {
        let mut text = String::new();
        let mut origins = Vec::new();
        for region in literate::regions(&source)? {
            clean(&source.text[region.clone()], |cleaned, from| {
                text.push_str(cleaned);
                let origin = (region.start + from.start) as u32..(region.start + from.end) as u32;
                origins.resize(text.len(), origin);
            });
        }
        Ok(Self {
            source,
            text,
            origins,
        })
    }

    /// Where these bytes of the cleaned text stand in the source.
    pub fn span(&self, range: Range<usize>) -> Span {
        let before = |at: usize| at.checked_sub(1).map_or(0, |last| self.origins[last].end);
        let end = before(range.end);
        let start = if range.is_empty() {
            end
        } else {
            self.origins[range.start].start
        };
        Span {
            source: self.source.clone(),
            range: start as usize..end as usize,
        }
    }

    /// All its bytes but the white space at the ends.
    pub fn whole(&self) -> Range<usize> {
        self.trim(0..self.text.len())
    }

    /// The range without the white space at its ends.
    pub fn trim(&self, range: Range<usize>) -> Range<usize> {
        let text = self.text[range.clone()].trim_end();
        let end = range.start + text.len();
        end - text.trim_start().len()..end
    }
}

/// The text without comments and typography: `−` is `-`, `≤` is `<=`, `x²` is `x^{2}`, `“a”` is
/// `"a"`. Letters come out composed, and what stands in quotes is left as it is.
pub fn normalise(text: &str) -> String {
    let mut cleaned = String::new();
    clean(text, |piece, _| cleaned.push_str(piece));
    // Every second part between quotes is a string.
    let compose = |(index, part): (usize, &str)| match index % 2 {
        0 => part.nfc().collect(),
        _ => part.to_owned(),
    };
    let parts: Vec<String> = cleaned.split('"').enumerate().map(compose).collect();
    parts.join("\"")
}

/// Gives `emit` each cleaned piece, with the bytes of `text` that it stands for.
pub(super) fn clean(text: &str, mut emit: impl FnMut(&str, Range<usize>)) {
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let run = |belongs: fn(char) -> bool| rest.find(|c| !belongs(c)).unwrap_or(rest.len());
        let mut length = first.len_utf8();
        let cleaned = if first == '#' {
            length = run(|c| c != '\n');
            String::new()
        } else if is_quote(first) {
            let (quoted, taken) = string(first, &rest[length..]);
            length += taken;
            quoted
        } else if is_raised(first) {
            length = run(is_raised);
            format!("^{{{}}}", level(&rest[..length]))
        } else if is_lowered(first) {
            length = run(is_lowered);
            // Lowered digits alone may end a name, as in `f₀`, so they are left for the parser.
            match &rest[..length] {
                digits if digits.chars().all(is_lowered_digit) => digits.to_owned(),
                index => format!("_{{{}}}", level(index)),
            }
        } else if rest.starts_with("=\u{338}") {
            length = "=\u{338}".len();
            "!=".to_owned()
        } else {
            plain(first)
        };
        emit(&cleaned, at..at + length);
        at += length;
    }
}

/// The string that `opener` begins, in plain quotes, and how much of `rest` it takes.
fn string(opener: char, rest: &str) -> (String, usize) {
    let closes = |c| c == '\n' || c == '"' || opener != '"' && is_quote(c);
    match rest.char_indices().find(|&(_, c)| closes(c)) {
        Some((end, '\n')) => (format!("\"{}", &rest[..end]), end),
        Some((end, closer)) => (format!("\"{}\"", &rest[..end]), end + closer.len_utf8()),
        None => (format!("\"{rest}"), rest.len()),
    }
}

/// One character in the spelling that the grammar knows.
fn plain(character: char) -> String {
    let spelling = match character {
        '\n' => "\n",
        '\t' => "\t",
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{2061}' | '\u{FEFF}' => "",
        '\u{2062}' => " ",
        '−' | '‐'..='―' | '﹣' => "-",
        '·' | '×' | '⋅' | '∙' | '•' | '∗' => "*",
        '÷' | '∕' | '⁄' => "/",
        '≤' | '⩽' | '≦' => "<=",
        '≥' | '⩾' | '≧' => ">=",
        '≠' => "!=",
        '≈' => "~=",
        '‖' | '∥' => "||",
        '∣' => "|",
        '′' | '’' | '‘' | 'ʹ' | 'ʼ' | '´' => "'",
        '″' => "''",
        '‴' => "'''",
        '…' => "...",
        '∈' => " in ",
        '√' => " sqrt ",
        'ˆ' => "^",
        '˜' => "~",
        'µ' => "μ",
        '∆' => "Δ",
        '\u{305}' | '¯' | '‾' | 'ˉ' => "\u{304}",
        // Mathematical and full-width alphabets.
        'ℎ' | '\u{1D400}'..='\u{1D7FF}' | '！'..='～' => return character.nfkd().collect(),
        _ if character.is_whitespace() => " ",
        _ if character.is_control() => "\u{FFFD}",
        _ if character.is_alphabetic() => return character.nfd().collect(),
        _ => return character.into(),
    };
    spelling.to_owned()
}

/// Raised or lowered characters, put back on the line.
fn level(text: &str) -> String {
    text.nfkd().map(plain).collect()
}

fn is_quote(character: char) -> bool {
    matches!(character, '"' | '“' | '”' | '„' | '«' | '»')
}

fn is_raised(character: char) -> bool {
    matches!(
        character,
        '¹' | '²' | '³' | '⁰' | '⁴'..='⁻' | 'ⁿ' | 'ᵗ' | 'ˣ' | 'ᵐ'
    )
}

fn is_lowered(character: char) -> bool {
    matches!(character, '₀'..='₋' | 'ₐ'..='ₜ')
}

pub(super) fn is_lowered_digit(character: char) -> bool {
    matches!(character, '₀'..='₉')
}
