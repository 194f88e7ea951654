//! A row in coordinate form, as equations.

use crate::stencil::{Method, Stencil};
use setka_compiler::print::{Formula, Style};
use setka_document::{Block, Equation, latex, text};
use std::fmt;

/// The most characters in a row that is set as one line.
const SHORT_ROW: usize = 200;

impl Stencil {
    /// The row's head as the file has it: `start u inside`.
    pub fn title(&self) -> String {
        let start = if self.start { "start " } else { "" };
        format!("{start}{} {}", self.unknown, self.place)
    }

    /// How it is solved, in words.
    pub fn summary(&self) -> String {
        let method = match self.method {
            Method::Explicit => "explicit",
            Method::Linear => "linear",
            Method::Newton => "by Newton's method",
        };
        match &self.coupled[..] {
            [] => method.to_owned(),
            others => format!("{method}, coupled with {}", others.join(", ")),
        }
    }

    /// The row as an `aligned` environment for math mode, one value to a line.
    /// In Newton's method δ marks the corrections.
    pub fn latex(&self) -> String {
        latex::aligned(&self.with_definitions(self.terms(true)))
    }

    /// `value = formula`, if the row is explicit.
    fn assignment(&self) -> Option<Formula> {
        (self.method == Method::Explicit).then(|| self.coefficients[0].value.equals(&self.right))
    }

    /// What is written before a value that is sought.
    fn mark(&self, style: Style) -> &'static str {
        match self.method {
            Method::Newton => style.pick("δ", r"\delta "),
            Method::Explicit | Method::Linear => "",
        }
    }

    /// The terms of the left side and then the right side, each with the sign before it.
    fn terms(&self, with_ones: bool) -> Vec<Formula> {
        if let Some(assignment) = self.assignment() {
            return vec![assignment];
        }
        let mut terms = Vec::new();
        for each in &self.coefficients {
            terms.push(Formula::written(|style| {
                let plus = if terms.is_empty() {
                    ""
                } else {
                    style.pick("+ ", "{}+ ")
                };
                let factor = match (each.coefficient.get(style), style) {
                    ("1", _) if !with_ones => String::new(),
                    (factor, Style::Text) => format!("[{factor}]"),
                    (factor, Style::Latex) => format!(r"\left[{factor}\right]"),
                };
                let value = each.value.get(style);
                format!("{plus}{factor} {}{value}", self.mark(style))
            }));
        }
        let right = |style: Style| format!("{} {}", style.pick("=", "{}="), self.right.get(style));
        terms.push(Formula::written(right));
        terms
    }

    fn with_definitions(&self, lines: Vec<Formula>) -> Vec<Equation> {
        let lines = lines.into_iter().map(|line| Equation::new("", line));
        let definition = |definition: &Formula| Equation::new("where", definition.clone());
        lines
            .chain(self.definitions.iter().map(definition))
            .collect()
    }
}

/// A row for a report: on one line if it is short, and otherwise with one value to a line.
pub fn stencil_equations(stencil: &Stencil) -> Block {
    let mut lines = stencil.terms(false);
    let length: usize = lines.iter().map(|line| line.text.chars().count()).sum();
    if lines.len() == 2 || length <= SHORT_ROW {
        let spaced = |style| Vec::from_iter(lines.iter().map(|line| line.get(style))).join(" ");
        lines = vec![Formula::written(|style| spaced(style).replace(" {}", " "))];
    }
    Block::Equations(stencil.with_definitions(lines))
}

/// A heading, then each value sought beside its coefficient, then the right side.
impl fmt::Display for Stencil {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = Vec::new();
        if self.method != Method::Explicit {
            for each in &self.coefficients {
                let value = format!("{}{}", self.mark(Style::Text), each.value);
                lines.push(Equation::new(&value, each.coefficient.clone()));
            }
            lines.push(Equation::new("right", self.right.clone()));
        }
        lines.extend(self.with_definitions(Vec::from_iter(self.assignment())));
        let heading = Block::Label(format!("{}: {}", self.title(), self.summary()));
        formatter.write_str(&text::write(&[heading, Block::Equations(lines)]))
    }
}
