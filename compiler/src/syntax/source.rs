//! Files, and places in them.

use setka_diagnostics::Excerpt;
use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// A decoded file, prose and all.
#[derive(Debug)]
pub struct SourceFile {
    /// The name that messages show.
    pub name: String,
    /// Where it was read from, unless it was given as a string.
    pub path: Option<PathBuf>,
    /// The text, with lines ended by `\n` and otherwise as typed.
    pub text: String,
    /// Whether only the fenced `setka` blocks are code.
    pub literate: bool,
}

impl SourceFile {
    /// Text that is all code, and comes from no file.
    pub(super) fn plain(name: &str, text: &str) -> Self {
        Self {
            name: name.to_owned(),
            path: None,
            text: text.to_owned(),
            literate: false,
        }
    }
}

/// Bytes of a source. All spans are equal, so that trees compare by their content.
#[derive(Clone)]
pub struct Span {
    /// The file.
    pub source: Arc<SourceFile>,
    /// Bytes of its text, on character boundaries.
    pub range: Range<usize>,
}

impl Span {
    /// The text as typed.
    pub fn text(&self) -> &str {
        &self.source.text[self.range.clone()]
    }
}

impl PartialEq for Span {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}", self.range)
    }
}

impl From<&Span> for Excerpt {
    fn from(span: &Span) -> Self {
        Excerpt::new(&span.source.name, &span.source.text, span.range.clone())
    }
}
