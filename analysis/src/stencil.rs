//! Rows in coordinate form, as one derives them by hand before writing a program.

use serde::Serialize;
use setka_compiler::expr::{Expr, Leaf};
use setka_compiler::print::{Formula, Printer};
use setka_compiler::schedule::{Component, Equation, explicit_value, schedule};
use setka_compiler::{Model, Row, with_deep_stack};
use setka_diagnostics::Diagnostic;
use setka_plan::Layer;
use setka_plan::nodes::Index;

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
    /// The definitions of the `let` names in these formulas.
    pub definitions: Vec<Formula>,
    /// The values near the row's node that it holds. Those at fixed nodes far away are left out.
    pub touches: Vec<Touch>,
}

/// Every row in coordinate form, in the file's order, with `start` rows last.
pub fn stencils(model: &Model) -> Result<Vec<Stencil>, Diagnostic> {
    with_deep_stack(|| {
        let mut stencils = stencils_of(model, &model.rows, false)?;
        let starts = &model.start_rows;
        if !starts.is_empty() {
            // The ordinary rows complete a first step in which only some unknowns have `start` rows.
            let is_kept = |row: &&Row| starts.iter().all(|start| start.unknown != row.unknown);
            let first_step = starts.iter().chain(model.rows.iter().filter(is_kept));
            let first_step = stencils_of(model, &Vec::from_iter(first_step.cloned()), true)?;
            stencils.extend(first_step.into_iter().take(starts.len()));
        }
        Ok(stencils)
    })
}

fn stencils_of(model: &Model, rows: &[Row], start: bool) -> Result<Vec<Stencil>, Diagnostic> {
    let mut stencils = std::collections::BTreeMap::new();
    for component in schedule(model, rows)? {
        for &index in &component.rows {
            stencils.insert(index, stencil(model, &rows[index], &component, start));
        }
    }
    Ok(stencils.into_values().collect())
}

/// The row's equation. A linear row is shown as such even in a system that needs Newton's method.
fn equation(model: &Model, row: &Row, component: &Component) -> (Method, Equation) {
    if component.explicit
        && let Some(value) = explicit_value(model, row)
        && let Some(own) = model.field(row.unknown, Layer::UPPER).as_leaf()
    {
        let equation = Equation {
            coefficients: [(*own, Expr::integer(1))].into(),
            right: termwise(&value, &row.residual.partial(own)),
        };
        return (Method::Explicit, equation);
    }
    let mut alone = component.clone();
    alone.rows = vec![0];
    match alone.equations(std::slice::from_ref(row)) {
        (mut equations, true) => (Method::Newton, equations.remove(0)),
        (mut equations, false) => (Method::Linear, equations.remove(0)),
    }
}

fn stencil(model: &Model, row: &Row, component: &Component, start: bool) -> Stencil {
    let (method, equation) = equation(model, row, component);
    // Along an axis where the row has only one node, its values are named by their own nodes.
    let mut printer = Printer::new(model);
    let boxes = &row.region.boxes;
    for (axis, index) in printer.node.iter_mut().enumerate() {
        let [node, _] = boxes[0].0[axis];
        if boxes.iter().all(|block| block.0[axis] == [node; 2]) {
            *index = Index::Fixed(node);
        }
    }
    let name = |unknown: &usize| model.unknowns[*unknown].name.text.clone();
    let is_coupled = |&&other: &&usize| {
        let mut sought = equation.coefficients.keys().filter_map(Leaf::as_field);
        other != row.unknown && sought.any(|value| value.unknown == other)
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
        let half = model.unknowns[value.unknown].half;
        let offset =
            |axis: usize| Some(value.at[axis].near()? as f64 + f64::from(half[axis]) / 2.0);
        let offset = (0..model.domain.dimensions()).map(offset);
        Some(Touch {
            unknown: value.unknown,
            layer,
            offset: offset.collect::<Option<_>>()?,
            sought: equation.coefficients.contains_key(leaf),
        })
    };
    let leaves = row.residual.local_leaves();
    Stencil {
        unknown: name(&row.unknown),
        place: row.place.clone(),
        start,
        method,
        coupled: component
            .unknowns
            .iter()
            .filter(is_coupled)
            .map(name)
            .collect(),
        coefficients: equation.coefficients.iter().map(coefficient).collect(),
        right: printer.formula(&equation.right),
        definitions: printer.definitions(&row.residual),
        touches: leaves.into_iter().filter_map(touch).collect(),
    }
}

/// A quotient with each term divided: `u + τ f` for `(u/τ + f)/(1/τ)`.
fn termwise(quotient: &Expr, divisor: &Expr) -> Expr {
    if divisor.terms().1.len() > 1 {
        return quotient.clone();
    }
    let (constant, terms) = (quotient * divisor).terms();
    let divided = |(weight, term): &(_, Expr)| term.scaled(weight) / divisor;
    Expr::number(constant) / divisor + Expr::sum(terms.iter().map(divided))
}
