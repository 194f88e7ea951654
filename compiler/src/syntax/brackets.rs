//! Matching brackets, quotes and bars before the grammar sees them, so that a mistake is shown at
//! the opener and nesting is bounded.

use super::MAX_NESTING;
use super::lexical::Code;
use setka_diagnostics::{Diagnostic, error};
use std::ops::Range;
use unicode_normalization::char::is_combining_mark;

/// What the grammar takes for an opening bar. The clean-up leaves no control character in code.
const OPENING_BAR: &str = "\u{1}";

/// The end of the string or the bracketed text that opens at `start`, within `..end`.
pub(super) fn skip_enclosed(code: &Code, start: usize, end: usize) -> Result<usize, Diagnostic> {
    let bytes = code.text.as_bytes();
    let place = |at: usize| code.span(at..at + 1);
    let unclosed = |at: usize| {
        let opener = char::from(bytes[at]);
        error!("this `{opener}` is never closed").at(&place(at))
    };
    // The places of the brackets and the quote that are still open, the innermost last.
    let mut open = vec![start];
    for (at, &byte) in bytes.iter().enumerate().take(end).skip(start + 1) {
        let opener = open[open.len() - 1];
        match (bytes[opener], byte) {
            (b'"', b'"') | (b'(', b')') | (b'[', b']') | (b'{', b'}') => {
                open.pop();
                if open.is_empty() {
                    return Ok(at + 1);
                }
            }
            (b'"', b'\n') => return Err(unclosed(opener)),
            (b'"', _) => {}
            (_, b'"' | b'(' | b'[' | b'{') if open.len() == MAX_NESTING => {
                return Err(too_deep().at(&place(at)));
            }
            (_, b'"' | b'(' | b'[' | b'{') => open.push(at),
            // The brace of a case or a fit is not to blame for a closer too many in its body.
            (b'{', b')' | b']') if !code.text[..opener].ends_with(['_', '^']) => {
                return Err(unopened(code, at));
            }
            (_, b')' | b']' | b'}') => {
                let hint = format!("a `{}` comes while it is still open", char::from(byte));
                return Err(unclosed(opener).hint(hint));
            }
            _ => {}
        }
    }
    Err(unclosed(open[open.len() - 1]))
}

/// The error for the closing bracket at `at`.
pub(super) fn unopened(code: &Code, at: usize) -> Diagnostic {
    error!("this `{}` closes nothing", &code.text[at..=at]).at(&code.span(at..at + 1))
}

pub(super) fn too_deep() -> Diagnostic {
    error!("this expression is nested too deeply").hint(format!(
        "the limit is {MAX_NESTING} levels; name its parts with `let`"
    ))
}

/// A statement's text with its opening bars marked, which also checks its nesting. A bar closes
/// if one is open and an operand has just ended, unless it leans towards the next: `|a |b||`.
pub(super) fn mark_bars(code: &Code, range: Range<usize>) -> Result<String, Diagnostic> {
    let text = &code.text[range.clone()];
    let place = |at: usize| code.span(range.start + at..range.start + at + 1);
    let unclosed = |at: usize| {
        error!("this bar is never closed")
            .at(&place(at))
            .hint("bars come in pairs, as in `|u|` and `‖u‖_C`; conditions are joined by `or`")
    };
    let mut marked = String::with_capacity(text.len());
    // The places of the brackets and bars that are still open, the innermost last.
    let mut open: Vec<usize> = Vec::new();
    let is_bar = |at: &usize| text[*at..].starts_with('|');
    let mut after_operand = false;
    let mut quoted = false;
    for (at, character) in text.char_indices() {
        marked.push(character);
        quoted ^= character == '"';
        let bar = open.last().copied().filter(is_bar);
        match (character, bar) {
            _ if quoted || character.is_whitespace() => {}
            ('|', Some(_)) if after_operand && !leans_right(text, at) => drop(open.pop()),
            ('|' | '(' | '[' | '{', _) => {
                if open.len() == MAX_NESTING {
                    return Err(too_deep().at(&place(at)));
                }
                if character == '|' {
                    marked.replace_range(at.., OPENING_BAR);
                }
                open.push(at);
                after_operand = false;
            }
            (')' | ']' | '}', Some(bar)) => return Err(unclosed(bar)),
            (')' | ']' | '}', None) => after_operand = open.pop().is_some(),
            _ => {
                after_operand = character.is_alphanumeric()
                    || is_combining_mark(character)
                    || "~'.∞".contains(character);
            }
        }
    }
    let left_open = open.first().copied().filter(is_bar);
    left_open.map_or(Ok(marked), |at| Err(unclosed(at)))
}

/// Whether the bars from `at` on have a space before them and an operand right after.
fn leans_right(text: &str, at: usize) -> bool {
    let starts_operand = |next: char| next.is_alphanumeric() || "([-∂∞".contains(next);
    text[..at].ends_with(char::is_whitespace)
        && text[at..]
            .trim_start_matches('|')
            .starts_with(starts_operand)
}
