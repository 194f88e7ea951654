//! Rows in coordinate form, as one derives them by hand before writing a program.

use super::{Formula, Printer};
use crate::expr::{Expr, Leaf};
use crate::model::{Model, Row};
use crate::schedule::{Component, Equation, explicit_value, schedule};
use serde::Serialize;
use setka_diagnostics::Diagnostic;
use setka_plan::Layer;
use setka_plan::nodes::Index;
use std::{array, fmt};

/// How a row's value is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// By a formula: the one coefficient is 1, and the right side is the value.
    Explicit,
    /// From a linear system.
    Linear,
    /// By Newton's method: the coefficients are derivatives, and the right side is minus the residual.
    Newton,
}

/// A value that a row is solved for.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Coefficient {
    /// The value, such as `Ĝ_{m-1}`.
    pub value: Formula,
    /// What multiplies it.
    pub coefficient: Formula,
}

/// A value that a row reads or finds: one dot in the picture of its stencil.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Touch {
    /// Whose value it is, as an index into the model's unknowns.
    pub unknown: usize,
    /// 1 for the upper layer, 0 for the current one, and so on. A stationary row has only layer 1.
    pub layer: i64,
    /// Its distance from node m along each axis, in steps; a half for a staggered unknown.
    pub offset: Vec<f64>,
    /// Whether the row is solved for it.
    pub sought: bool,
}

/// One row as `Σ coefficient · value = right`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Stencil {
    /// Whose row it is.
    pub unknown: String,
    /// Its place in words: `inside`, `at 0`.
    pub place: String,
    /// Whether it is a `start` row.
    pub start: bool,
    /// How it is solved.
    pub method: Method,
    /// The other unknowns that it is solved for.
    pub coupled: Vec<String>,
    /// The values sought, unknown by unknown and from left to right.
    pub coefficients: Vec<Coefficient>,
    /// The right side.
    pub right: Formula,
    /// The `let` names in these formulas, with their definitions.
    pub definitions: Vec<(Formula, Formula)>,
    /// The values near the row's node that it holds. Those at fixed nodes far away are left out.
    pub touches: Vec<Touch>,
}

impl Model {
    /// Every row in coordinate form, in the file's order, with `start` rows last.
    pub fn stencils(&self) -> Result<Vec<Stencil>, Diagnostic> {
        crate::with_deep_stack(|| {
            // The ordinary rows complete a first step in which only some unknowns have `start` rows.
            let others = self.rows.iter().filter(|row| {
                self.start_rows
                    .iter()
                    .all(|start| start.unknown != row.unknown)
            });
            let first_step: Vec<_> = self.start_rows.iter().chain(others).cloned().collect();
            let mut stencils = self.stencils_of(&self.rows, false)?;
            if !self.start_rows.is_empty() {
                stencils.extend(
                    self.stencils_of(&first_step, true)?
                        .into_iter()
                        .take(self.start_rows.len()),
                );
            }
            Ok(stencils)
        })
    }

    fn stencils_of(&self, rows: &[Row], start: bool) -> Result<Vec<Stencil>, Diagnostic> {
        let mut stencils = Vec::new();
        for component in schedule(self, rows)? {
            for &index in &component.rows {
                stencils.push((index, self.stencil(&rows[index], &component, start)));
            }
        }
        stencils.sort_by_key(|(index, _)| *index);
        Ok(stencils.into_iter().map(|(_, stencil)| stencil).collect())
    }

    /// The row's equation. A linear row is shown as such even in a system that needs Newton's method.
    fn equation(&self, row: &Row, component: &Component) -> (Method, Equation) {
        let own = self.field(row.unknown, Layer::UPPER);
        if let Some((value, own)) = explicit_value(self, row)
            .filter(|_| component.explicit)
            .zip(own.as_leaf())
        {
            let coefficients = [(*own, Expr::integer(1))].into();
            return (
                Method::Explicit,
                Equation {
                    coefficients,
                    right: termwise(&value, &row.residual.partial(own)),
                },
            );
        }
        let alone = Component {
            rows: vec![0],
            ..component.clone()
        };
        let (mut equations, nonlinear) = alone.equations(std::slice::from_ref(row));
        (
            if nonlinear {
                Method::Newton
            } else {
                Method::Linear
            },
            equations.remove(0),
        )
    }

    fn stencil(&self, row: &Row, component: &Component, start: bool) -> Stencil {
        let (method, equation) = self.equation(row, component);
        let node = array::from_fn(|axis| {
            let node = row.region.boxes[0].0[axis][0];
            let single = row
                .region
                .boxes
                .iter()
                .all(|block| block.0[axis] == [node; 2]);
            if single {
                Index::Fixed(node)
            } else {
                Index::Near(0)
            }
        });
        let printer = Printer {
            node,
            ..Printer::new(self)
        };
        let name = |unknown: usize| self.unknowns[unknown].name.text.clone();
        let holds = |unknown: usize| {
            equation
                .coefficients
                .keys()
                .filter_map(Leaf::as_field)
                .any(|value| value.unknown == unknown)
        };
        let coefficient = |(leaf, coefficient): (&Leaf, &Expr)| Coefficient {
            value: printer.formula(&Expr::leaf(*leaf)),
            coefficient: printer.formula(coefficient),
        };
        let touch = |leaf: &Leaf| {
            let value = leaf.as_field()?;
            let Layer::Near(layer) = value.layer else {
                return None;
            };
            let half = self.unknowns[value.unknown].half;
            let offset = |axis: usize| {
                Some(value.at[axis].near()? as f64 + if half[axis] { 0.5 } else { 0.0 })
            };
            Some(Touch {
                unknown: value.unknown,
                layer,
                offset: (0..self.domain.dimensions())
                    .map(offset)
                    .collect::<Option<_>>()?,
                sought: equation.coefficients.contains_key(leaf),
            })
        };
        Stencil {
            unknown: name(row.unknown),
            place: row.place.clone(),
            start,
            method,
            coupled: component
                .unknowns
                .iter()
                .filter(|&&other| other != row.unknown && holds(other))
                .map(|&other| name(other))
                .collect(),
            coefficients: equation.coefficients.iter().map(coefficient).collect(),
            right: printer.formula(&equation.right),
            definitions: printer.definitions(&row.residual),
            touches: row
                .residual
                .local_leaves()
                .into_iter()
                .filter_map(touch)
                .collect(),
        }
    }
}

/// A quotient with each term divided: `u + τ f` for `(u/τ + f)/(1/τ)`.
fn termwise(quotient: &Expr, divisor: &Expr) -> Expr {
    if divisor.terms().1.len() > 1 {
        return quotient.clone();
    }
    let (constant, terms) = (quotient * divisor).terms();
    Expr::number(constant) / divisor
        + Expr::sum(
            terms
                .iter()
                .map(|(weight, term)| term.scaled(weight) / divisor),
        )
}

impl Stencil {
    /// The row's head as the file has it: `start u inside`.
    pub fn title(&self) -> String {
        format!(
            "{}{} {}",
            if self.start { "start " } else { "" },
            self.unknown,
            self.place
        )
    }

    /// How it is solved, in words.
    pub fn summary(&self) -> String {
        let method = match self.method {
            Method::Explicit => "explicit",
            Method::Linear => "linear",
            Method::Newton => "by Newton's method",
        };
        match self.coupled.is_empty() {
            true => method.to_owned(),
            false => format!("{method}, coupled with {}", self.coupled.join(", ")),
        }
    }

    /// The row as an `aligned` environment for math mode, one value to a line.
    /// In Newton's method δ marks the corrections.
    pub fn latex(&self) -> String {
        let mut lines = Vec::new();
        if let (Method::Explicit, [own]) = (self.method, &self.coefficients[..]) {
            lines.push(format!("&{} = {}", own.value.latex, self.right.latex));
        } else {
            let mark = if self.method == Method::Newton {
                r"\delta "
            } else {
                ""
            };
            for Coefficient { value, coefficient } in &self.coefficients {
                let plus = if lines.is_empty() { "" } else { "{}+ " };
                lines.push(format!(
                    r"&{plus}\left[{}\right] {mark}{}",
                    coefficient.latex, value.latex
                ));
            }
            lines.push(format!("&{{}}= {}", self.right.latex));
        }
        lines.extend(
            self.definitions
                .iter()
                .map(|(name, value)| format!(r"&\text{{where }} {} = {}", name.latex, value.latex)),
        );
        format!(
            "\\begin{{aligned}}\n{}\n\\end{{aligned}}",
            lines.join(" \\\\\n")
        )
    }
}

/// A heading, then each value sought beside its coefficient, then the right side.
impl fmt::Display for Stencil {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(formatter, "{}: {}", self.title(), self.summary())?;
        let mut lines: Vec<(String, String)> = Vec::new();
        if let (Method::Explicit, [own]) = (self.method, &self.coefficients[..]) {
            writeln!(formatter, "  {} = {}", own.value, self.right)?;
        } else {
            let mark = if self.method == Method::Newton {
                "δ"
            } else {
                ""
            };
            lines.extend(self.coefficients.iter().map(|each| {
                (
                    format!("{mark}{}", each.value),
                    each.coefficient.text.clone(),
                )
            }));
            lines.push(("right".to_owned(), self.right.text.clone()));
        }
        lines.extend(
            self.definitions
                .iter()
                .map(|(name, value)| ("where".to_owned(), format!("{name} = {value}"))),
        );
        let width = |text: &str| {
            text.chars()
                .filter(|&c| !unicode_normalization::char::is_combining_mark(c))
                .count()
        };
        let widest = lines
            .iter()
            .map(|(label, _)| width(label))
            .max()
            .unwrap_or(0);
        lines.iter().try_for_each(|(label, formula)| {
            writeln!(
                formatter,
                "  {label}{}  {formula}",
                " ".repeat(widest - width(label))
            )
        })
    }
}
