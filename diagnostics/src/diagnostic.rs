//! The one type in which every mistake of the user's is reported.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

/// Whole lines of a file with a part of them marked. It holds its text, so it outlives the file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Excerpt {
    /// The file's name as the user gave it.
    pub file: String,
    /// The number of the first line, from 1.
    pub line: usize,
    /// The lines, without the last line break.
    pub text: String,
    /// The marked bytes of `text`, on character boundaries.
    pub marked: Range<usize>,
}

impl Excerpt {
    /// The lines of `contents` that hold the bytes `marked`.
    pub fn new(file: &str, contents: &str, marked: Range<usize>) -> Self {
        let start = contents.floor_char_boundary(marked.start);
        let end = contents.ceil_char_boundary(marked.end.max(start));
        let first = contents[..start].rfind('\n').map_or(0, |at| at + 1);
        let last = contents[end..]
            .find('\n')
            .map_or(contents.len(), |at| end + at);
        Self {
            file: file.to_owned(),
            line: contents[..first].matches('\n').count() + 1,
            text: contents[first..last].to_owned(),
            marked: start - first..end - first,
        }
    }

    /// One line, all of it marked.
    pub fn line(file: &str, line: usize, text: &str) -> Self {
        Self {
            file: file.to_owned(),
            line,
            text: text.to_owned(),
            marked: 0..text.len(),
        }
    }
}

impl From<&Excerpt> for Excerpt {
    fn from(excerpt: &Excerpt) -> Self {
        excerpt.clone()
    }
}

/// Whether a diagnostic stops the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The input is refused.
    Error,
    /// The input is probably not what was meant.
    Warning,
}

/// A mistake, where it is, and how to mend it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// Whether it stops the work.
    pub severity: Severity,
    /// What is wrong, in lower case and without a full stop.
    pub message: String,
    /// Where it is.
    pub excerpt: Option<Box<Excerpt>>,
    /// What to do about it.
    pub hints: Vec<String>,
}

/// An error with no place yet, whose message is made as by `format!`.
#[macro_export]
macro_rules! error {
    ($($message:tt)+) => {
        $crate::Diagnostic::error(format!($($message)+))
    };
}

impl Diagnostic {
    /// An error with no place yet.
    pub fn error(message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            excerpt: None,
            hints: Vec::new(),
        }
    }

    /// A warning with no place yet.
    pub fn warning(message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(message)
        }
    }

    /// Gives it a place, unless it has one: the innermost caller knows best.
    #[must_use]
    pub fn at(mut self, place: impl Into<Excerpt>) -> Self {
        self.excerpt.get_or_insert_with(|| Box::new(place.into()));
        self
    }

    /// Adds a hint.
    #[must_use]
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hints.push(hint.into());
        self
    }

    /// The message with its source lines and hints, for a terminal.
    pub fn render(&self, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        if let Some(excerpt) = &self.excerpt {
            group = group.element(
                Snippet::source(&excerpt.text)
                    .path(&excerpt.file)
                    .line_start(excerpt.line)
                    .annotation(AnnotationKind::Primary.span(excerpt.marked.clone())),
            );
        }
        let hints = self
            .hints
            .iter()
            .map(|hint| Level::HELP.with_name("hint").message(hint));
        let renderer = if colour {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        renderer.render(&[group.elements(hints)])
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostic {}

/// Every mistake found in one go.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Diagnostics(pub Vec<Diagnostic>);

impl Diagnostics {
    /// Adds a diagnostic, unless the same one is there already.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        if !self.0.contains(&diagnostic) {
            self.0.push(diagnostic);
        }
    }

    /// The value of a result, or nothing after noting its error.
    pub fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    /// Fails with all that was noted, if anything was.
    pub fn check(&mut self) -> Result<(), Self> {
        if self.0.is_empty() {
            Ok(())
        } else {
            Err(std::mem::take(self))
        }
    }

    /// All the messages, for a terminal.
    pub fn render(&self, colour: bool) -> String {
        self.0
            .iter()
            .map(|each| each.render(colour))
            .collect::<Vec<_>>()
            .join("\n\n")
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

// `main` and `unwrap` print with `Debug`, and the source line is what the user needs there too.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "\n{self}")
    }
}

impl std::error::Error for Diagnostics {}
