//! Splitting code into statements, so that a mistake in one does not hide the next.

use super::brackets::{skip_enclosed, unopened};
use super::grammar::{Node, Rule};
use super::lexical::Code;
use super::{MAX_ERRORS, grammar};
use setka_diagnostics::{Diagnostic, Diagnostics, error};
use std::ops::Range;
use std::rc::Rc;

const TAB_WIDTH: usize = 4;

/// A statement's bytes in the cleaned code, and the mistake in its brackets if there is one.
pub(super) struct Extent {
    pub range: Range<usize>,
    pub mistake: Option<Diagnostic>,
}

impl Extent {
    pub fn parse(&self, code: &Rc<Code>, rule: Rule) -> Result<Node, Diagnostic> {
        match &self.mistake {
            Some(mistake) => Err(mistake.clone()),
            None => grammar::parse(code, self.range.clone(), rule),
        }
    }
}

/// The statements of a file, or of the body of a case or a fit.
pub(super) fn statements(
    code: &Code,
    range: Range<usize>,
    errors: &mut Diagnostics,
) -> Vec<Extent> {
    let splitter = Splitter {
        code,
        end: range.end,
    };
    let mut extents = Vec::new();
    let mut at = range.start;
    let mut indent = None;
    let mut broken = 0;
    while broken < MAX_ERRORS && errors.0.len() < MAX_ERRORS {
        let start = splitter.skip(at, |c| c.is_whitespace() || c == ';');
        if start == range.end {
            break;
        }
        // A statement after `;` is as deep as the first one on its line.
        let depth = indent
            .filter(|_| !code.text[at..start].contains('\n'))
            .unwrap_or_else(|| splitter.column(start));
        indent = Some(depth);
        let extent = match splitter.statement_end(start, depth, errors) {
            Ok(end) => Extent {
                range: start..end,
                mistake: None,
            },
            Err(mistake) => splitter.broken_statement(start, depth, mistake),
        };
        at = extent.range.end;
        broken += usize::from(extent.mistake.is_some());
        extents.push(Extent {
            range: code.trim(extent.range),
            ..extent
        });
    }
    extents
}

struct Splitter<'a> {
    code: &'a Code,
    end: usize,
}

impl Splitter<'_> {
    /// The first position from `at` on whose character is not to be skipped.
    fn skip(&self, at: usize, skipped: impl Fn(char) -> bool) -> usize {
        self.end
            - self.code.text[at..self.end]
                .trim_start_matches(skipped)
                .len()
    }

    fn column(&self, at: usize) -> usize {
        let line = self.code.text[..at].rsplit('\n').next().unwrap_or_default();
        line.chars().fold(0, |column, character| match character {
            '\t' => (column / TAB_WIDTH + 1) * TAB_WIDTH,
            _ => column + 1,
        })
    }

    /// The next line with code after the line break at `at`, if it goes on with the statement:
    /// it is deeper than `depth`, or it begins with one of `signs`.
    fn continuation(&self, at: usize, depth: usize, signs: &[char]) -> Option<Range<usize>> {
        let start = self.skip(at, char::is_whitespace);
        let goes_on = start < self.end
            && (self.column(start) > depth || self.code.text[start..].starts_with(signs));
        goes_on.then(|| start..self.skip(start, |c| c != '\n'))
    }

    fn statement_end(
        &self,
        start: usize,
        depth: usize,
        errors: &mut Diagnostics,
    ) -> Result<usize, Diagnostic> {
        let text = &self.code.text;
        let mut at = start;
        while at < self.end {
            at =
                match text.as_bytes()[at] {
                    b';' => break,
                    b'(' | b'[' | b'{' | b'"' => skip_enclosed(self.code, at, self.end)?,
                    b')' | b']' | b'}' => return Err(unopened(self.code, at)),
                    b'\n' => {
                        let Some(line) = self.continuation(at, depth, &['{']) else {
                            break;
                        };
                        // A deeper line that is a whole statement was probably indented by mistake,
                        // unless the line above breaks off at a sign.
                        let unfinished = text[start..at]
                            .trim_end()
                            .ends_with(['+', '-', '*', '/', '=', ',']);
                        if !unfinished && grammar::is_statement(&text[line.clone()]) {
                            errors.push(
                            error!("this statement is indented deeper than the one before")
                            .at(&self.code.span(self.code.trim(line)))
                            .hint("a deeper line continues the statement above it: align the two"),
                        );
                            break;
                        }
                        line.start
                    }
                    _ => at + 1,
                };
        }
        Ok(at)
    }

    /// A statement with a `mistake` in its brackets. Only the indentation tells where it ends.
    fn broken_statement(&self, start: usize, depth: usize, mut mistake: Diagnostic) -> Extent {
        let mut end = self.skip(start, |c| c != '\n');
        let opens_body = self.code.text[start..end].trim_end().ends_with('{');
        while let Some(line) = self.continuation(end, depth, &['{', '}', ')', ']']) {
            end = line.end;
        }
        // The search for a closing bracket may have run into the mistake of a later statement, so
        // this one's own lines are searched again. A body in braces, though, need not be indented.
        let own_lines = Splitter { end, ..*self };
        if !opens_body
            && let Err(own) = own_lines.statement_end(start, depth, &mut Diagnostics::default())
            && own.excerpt != mistake.excerpt
        {
            mistake = own;
        }
        Extent {
            range: start..end,
            mistake: Some(mistake),
        }
    }
}
