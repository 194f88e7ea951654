//! Expressions as a mathematician would write them, in the notation or in LaTeX.
//!
//! ```
//! use setka_compiler::{compile, print::Style, syntax::parse_text};
//!
//! let text = "grid x in [0, 1] step h = 0.1 periodic\nunknown u\nu inside: u_xx̄ = 0";
//! let (model, _) = compile(&parse_text("example", text).unwrap(), None).unwrap();
//! let row = &model.rows[0].residual;
//! assert_eq!(model.print(row, Style::Text), "(u_{m-1} - 2 u_m + u_{m+1})/h^2");
//! ```

mod arrange;
mod leaves;
mod names;
mod reductions;

mod writer;

pub use names::{latex_name, latex_number};
pub use writer::TIME_FIRST;

use crate::Model;
use crate::expr::{Expr, Leaf, Smooth};
use serde::Serialize;
use setka_plan::nodes::{AXES, Index};
use std::fmt;
use writer::Writer;

/// How a formula is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// In the notation of scheme files.
    Text,
    /// For LaTeX's math mode, with `amsmath`.
    Latex,
}

/// A formula in both styles. It displays as its text.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Formula {
    /// In the notation of scheme files.
    pub text: String,
    /// For LaTeX's math mode.
    pub latex: String,
}

impl Formula {
    /// The formula that `write` gives in each style.
    pub fn written(write: impl Fn(Style) -> String) -> Self {
        Self {
            text: write(Style::Text),
            latex: write(Style::Latex),
        }
    }

    /// A declared name.
    pub fn name(name: &str) -> Self {
        Self {
            text: name.to_owned(),
            latex: latex_name(name),
        }
    }

    /// The equation between it and another.
    #[must_use]
    pub fn equals(&self, other: &Self) -> Self {
        Self::written(|style| format!("{} = {}", self.get(style), other.get(style)))
    }

    /// One of its two forms.
    pub fn get(&self, style: Style) -> &str {
        style.pick(&self.text, &self.latex)
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl Style {
    /// The one of two things that is for this style.
    pub fn pick<T>(self, text: T, latex: T) -> T {
        match self {
            Self::Text => text,
            Self::Latex => latex,
        }
    }
}

impl Model {
    /// An expression in coordinate form, or without indices if it is about a `pde`'s solution.
    ///
    /// The text has a bounded length: `…` stands for what a huge expression leaves no room for.
    pub fn print(&self, expr: &Expr, style: Style) -> String {
        let of_solution = |leaf: &&Leaf| matches!(leaf, Leaf::Smooth(value) if matches!(value.of, Smooth::Solution(_)));
        crate::with_deep_stack(|| {
            let printer = Printer {
                indexed: !expr.leaves().iter().any(of_solution),
                ..Printer::new(self)
            };
            printer.print(expr, style)
        })
    }
}

/// What the leaves of an expression are called.
#[derive(Clone)]
pub struct Printer<'a> {
    /// Whose expressions they are.
    pub model: &'a Model,
    /// Whether coordinates and sources carry the index of their node.
    pub indexed: bool,
    /// The row's own node, where it has only one.
    pub node: [Index; AXES],
    /// The name of each [`Leaf::Symbol`].
    pub symbols: Vec<Formula>,
    /// How many of the model's abbreviations may be used.
    pub abbreviations: usize,
}

impl<'a> Printer<'a> {
    /// One for a model's rows, wherever they stand.
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            indexed: true,
            node: Index::HERE,
            symbols: Vec::new(),
            abbreviations: model.abbreviations.len(),
        }
    }

    /// A leaf that prints as `name`.
    pub fn symbol(&mut self, name: Formula) -> Expr {
        let known = self.symbols.iter().position(|known| *known == name);
        Expr::leaf(Leaf::Symbol(known.unwrap_or_else(|| {
            self.symbols.push(name);
            self.symbols.len() - 1
        })))
    }

    /// An expression in one style.
    pub fn print(&self, expr: &Expr, style: Style) -> String {
        let mut printer = self.clone();
        let expr = printer.abbreviated(&expr.simplified());
        let expr = arrange::factored(&printer.with_plain_times(&expr));
        Writer::new(printer, style).write(&expr).text
    }

    /// An expression in both styles.
    pub fn formula(&self, expr: &Expr) -> Formula {
        Formula::written(|style| self.print(expr, style))
    }
}
