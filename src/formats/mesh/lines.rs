//! A mesh file as lines of fields, each of which can be pointed at.

use crate::formats::file::{SHOWN, excerpt};
use setka_diagnostics::{Diagnostic, Excerpt, text};
use std::iter::Enumerate;
use std::path::Path;
use std::str::{FromStr, SplitWhitespace};

/// The largest mesh file: enough for the most nodes that a mesh may have.
pub(super) const MAX_BYTES: u64 = 4 << 30;

/// A file's name and text.
pub(super) struct TextFile {
    pub name: String,
    pub text: String,
}

impl TextFile {
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        Ok(Self {
            name: path.display().to_string(),
            text: text::read(path, MAX_BYTES)?,
        })
    }

    pub fn lines(&self) -> Lines<'_> {
        Lines {
            file: self,
            rest: self.text.lines().enumerate(),
            last: 1,
        }
    }

    /// An error at the line of this number, from 1.
    pub fn error(&self, line: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.excerpt(line))
    }

    /// The line of this number, from 1.
    pub fn excerpt(&self, line: usize) -> Excerpt {
        excerpt(&self.name, &self.text, line)
    }
}

/// The lines that hold more than blanks and a `#` comment.
pub(super) struct Lines<'a> {
    file: &'a TextFile,
    rest: Enumerate<std::str::Lines<'a>>,
    /// The number of the line last given.
    last: usize,
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    fn next(&mut self) -> Option<Line<'a>> {
        let (index, text) = self.rest.find_map(|(index, line)| {
            let text = line.split_once('#').map_or(line, |(text, _)| text).trim();
            (!text.is_empty()).then_some((index, text))
        })?;
        self.last = index + 1;
        Some(Line {
            file: self.file,
            number: self.last,
            text,
            fields: text.split_whitespace(),
        })
    }
}

impl<'a> Lines<'a> {
    /// The next line, which must be there to give `what`.
    pub fn expect(&mut self, what: &str) -> Result<Line<'a>, Diagnostic> {
        self.next().ok_or_else(|| {
            self.file
                .error(self.last, format!("the file ends before {what}"))
        })
    }

    /// The line of the next item of a list, of which `done` have been read.
    pub fn item(&mut self, count: &Count, done: usize) -> Result<Line<'a>, Diagnostic> {
        self.next()
            .filter(|line| !line.text.starts_with('$'))
            .ok_or_else(|| count.belied(&format!("the list ends after {done}")))
    }
}

/// A number of items that a line promises. Nothing is allocated on its word.
pub(super) struct Count<'a> {
    file: &'a TextFile,
    line: usize,
    things: &'static str,
    pub promised: usize,
}

impl Count<'_> {
    /// The error for a count that is not true.
    pub fn belied(&self, truth: &str) -> Diagnostic {
        let message = format!(
            "the count of {} is {}, but {truth}",
            self.things, self.promised
        );
        self.file
            .error(self.line, message)
            .hint("the file may have been cut short or edited")
    }

    /// The error for a list that goes on at `line`.
    pub fn exceeded(&self, line: &Line) -> Diagnostic {
        self.belied(&format!("the list goes on at line {}", line.number))
    }
}

/// One line, whose fields are taken from the left.
pub(super) struct Line<'a> {
    file: &'a TextFile,
    pub number: usize,
    /// All of it, less its comment and the blanks around.
    pub text: &'a str,
    fields: SplitWhitespace<'a>,
}

impl<'a> Line<'a> {
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.file.error(self.number, message)
    }

    pub fn excerpt(&self) -> Excerpt {
        self.file.excerpt(self.number)
    }

    /// The next field, if there is one.
    pub fn optional<T: FromStr>(&mut self, what: &str) -> Result<Option<T>, Diagnostic> {
        let Some(field) = self.fields.next() else {
            return Ok(None);
        };
        field.parse().map(Some).map_err(|_| {
            let shown = field[..field.floor_char_boundary(SHOWN)].escape_debug();
            let error = self.error(format!("expected {what}, found `{shown}`"));
            if field.contains(',') {
                error.hint("numbers have a decimal point, and are separated by spaces")
            } else {
                error
            }
        })
    }

    pub fn field<T: FromStr>(&mut self, what: &str) -> Result<T, Diagnostic> {
        self.optional(what)?
            .ok_or_else(|| self.error(format!("the line ends before {what}")))
    }

    pub fn coordinate(&mut self) -> Result<f64, Diagnostic> {
        let value: f64 = self.field("a coordinate")?;
        if value.is_finite() {
            Ok(value)
        } else {
            Err(self.error("a coordinate is not finite"))
        }
    }

    pub fn node(&mut self) -> Result<u64, Diagnostic> {
        self.field("a node number")
    }

    pub fn count(&mut self, things: &'static str) -> Result<Count<'a>, Diagnostic> {
        Ok(Count {
            file: self.file,
            line: self.number,
            things,
            promised: self.field(&format!("the count of {things}"))?,
        })
    }

    /// Checks that at most `allowed` fields are left.
    pub fn finish(&mut self, allowed: usize) -> Result<(), Diagnostic> {
        match self.fields.nth(allowed) {
            None => Ok(()),
            Some(_) => Err(self.error("the line has too many numbers")),
        }
    }
}
