//! The pieces of text that the clauses of studies and plots are made of.

use crate::{Diagnostic, Diagnostics, Value};
use setka_compiler::syntax::{MAX_NESTING, Source, Span, name_key, normalise};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A name or a value, and where it was written.
#[derive(Clone, Debug)]
pub struct Word {
    /// Without comments and typography, on one line.
    pub text: String,
    pub span: Span,
}

impl Word {
    /// Text that stands in no file.
    pub fn given(text: &str) -> Self {
        Self::from(span_of("the settings", text))
    }

    /// The bytes `range` of a span.
    pub fn within(span: &Span, range: Range<usize>) -> Self {
        let start = span.range.start;
        Self::from(Span {
            source: span.source.clone(),
            range: start + range.start..start + range.end,
        })
    }

    /// What all spellings of a name share.
    pub fn key(&self) -> String {
        name_key(&self.text)
    }

    pub fn value(&self) -> Value {
        Value::Formula(self.text.clone())
    }

    /// A file's name, without its quotes.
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

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(&self.span)
    }

    /// Errors in it, found when it was read apart from its file, pointed to where it was written.
    pub fn placed(&self, mut errors: Diagnostics) -> Diagnostics {
        for error in &mut errors.0 {
            error.excerpt = Some(Box::new((&self.span).into()));
        }
        errors
    }
}

impl From<Span> for Word {
    fn from(span: Span) -> Self {
        let text = normalise(span.text());
        let lines: Vec<_> = text
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty())
            .collect();
        Self {
            text: lines.join(" "),
            span,
        }
    }
}

/// All of a text that messages call `name`.
pub fn span_of(name: &str, text: &str) -> Span {
    Span {
        range: 0..text.len(),
        source: Arc::new(Source {
            name: name.to_owned(),
            path: None,
            text: text.to_owned(),
            literate: false,
        }),
    }
}

/// Refuses brackets so deep that parsing them could overflow the stack.
pub fn check_depth(span: &Span) -> Result<(), Diagnostic> {
    let mut depth = 0_usize;
    for character in normalise(span.text()).chars() {
        match character {
            '(' | '[' => depth += 1,
            ')' | ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_NESTING {
            let message = format!("brackets are nested deeper than {MAX_NESTING}");
            return Err(Diagnostic::error(message).at(span));
        }
    }
    Ok(())
}
