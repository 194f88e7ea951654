//! The names and values in clauses. They keep their text, by which results are labelled.

use super::grammar::Node;
use super::terms::Parsed;
use super::{Name, SourceFile, Span, Term, load, name_key, normalise, parse_term};
use setka_diagnostics::Diagnostic;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A name or a value, and where it was written.
#[derive(Clone, Debug)]
pub struct Word {
    /// Without comments and typography, on one line.
    pub text: String,
    /// Where it stands.
    pub span: Span,
    /// What the parser made of it.
    pub kind: WordKind,
}

/// The forms of words.
#[derive(Clone, Debug)]
pub enum WordKind {
    /// A name, a file's name, or text that has not been parsed.
    Text,
    /// `h^2/4`, read as [`parse_term`] reads it.
    Formula(Term),
    /// `1..10` in a `vary`.
    Range(RangeInclusive<i32>),
    /// `error(u)` in a plot.
    ErrorOf(Name),
}

impl Word {
    /// Text that stands for what is written at `span`.
    pub fn new(text: &str, span: Span) -> Self {
        let text = normalise(text);
        let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
        Self {
            text: lines.collect::<Vec<_>>().join(" "),
            span,
            kind: WordKind::Text,
        }
    }

    /// Text that stands in no file. Messages call it `name`.
    pub fn given(name: &str, text: &str) -> Self {
        let span = Span {
            source: Arc::new(SourceFile::plain(name, text)),
            range: 0..text.len(),
        };
        Self::new(text, span)
    }

    pub(super) fn of(node: &Node) -> Self {
        Self::new(node.text(), node.span())
    }

    pub(super) fn formula(node: &Node) -> Parsed<Self> {
        Ok(Self {
            kind: WordKind::Formula(load::lone_term(&node.code, node.range.clone())?),
            ..Self::of(node)
        })
    }

    /// The word, if it is two whole numbers with `..` between them.
    pub(super) fn range(node: &Node) -> Option<Self> {
        let (first, last) = node.text().split_once("..")?;
        Some(Self {
            kind: WordKind::Range(first.trim().parse().ok()?..=last.trim().parse().ok()?),
            ..Self::of(node)
        })
    }

    /// What all spellings of a name share.
    pub fn key(&self) -> String {
        name_key(&self.text)
    }

    /// Whether it is one of the two names in a `set` or a `vary` that are not parameters.
    pub fn is_case_or_mesh(&self) -> bool {
        matches!(self.text.as_str(), "case" | "mesh")
    }

    /// The expression that it is.
    pub fn term(&self) -> Parsed {
        match &self.kind {
            WordKind::Formula(term) => Ok(term.clone()),
            _ => parse_term(&self.span.source.name, &self.text),
        }
    }

    /// A file's name: what stands in the quotes, or else the word exactly as it was typed.
    pub fn file_name(&self) -> &str {
        let quoted = self.text.strip_prefix('"');
        let inside = quoted.and_then(|rest| rest.strip_suffix('"'));
        inside.unwrap_or(self.span.text())
    }

    /// The file that it names, from the folder of the file that it stands in.
    pub fn path(&self) -> PathBuf {
        let folder = self.span.source.path.as_deref().and_then(Path::parent);
        folder.unwrap_or(Path::new("")).join(self.file_name())
    }

    /// An error that points at it.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(&self.span)
    }
}
