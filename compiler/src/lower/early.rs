//! The rows that make layer 0 and the early layers, where the file does not spell them out.

use crate::expr::{Expr, FieldValue};
use crate::model::{Geometry, Initial, Model, Row};
use crate::syntax::Span;
use setka_diagnostics::{Diagnostic, error};
use setka_plan::Layer;
use setka_plan::nodes::Region;

/// How many layers before the current one an expression reads, of one unknown or of any.
pub fn history(expr: &Expr, unknown: Option<usize>) -> usize {
    let values = expr.fields();
    let back = values
        .filter(|value| unknown.is_none_or(|unknown| value.unknown == unknown))
        .map(|value| match value.layer {
            Layer::Near(layer) => (-layer).max(0) as usize,
            Layer::Initial | Layer::Spare => 0,
        });
    back.max().unwrap_or(0)
}

/// The first layer on which a watch or a stop condition has all that it reads.
pub fn first_layer(model: &Model, expr: &Expr) -> usize {
    let first = |value: &FieldValue| {
        let unknown = &model.unknowns[value.unknown];
        // An intermediate stage has no layer 0.
        let made = unknown.initial.is_none() && unknown.exact.is_none();
        history(expr, Some(value.unknown)) + usize::from(made)
    };
    expr.fields().map(first).max().unwrap_or(0)
}

/// A row that sets the upper layer everywhere to what `value` is there.
fn assignment(model: &Model, unknown: usize, value: &Expr, span: &Span) -> Row {
    Row {
        unknown,
        region: model.domain.everywhere(model.unknowns[unknown].half).into(),
        place: "everywhere".to_owned(),
        residual: model.field(unknown, Layer::UPPER).minus(&value.later(1)),
        head: span.clone(),
        span: span.clone(),
    }
}

/// The rows of layer 0. An unknown that has none starts from zero, or from its data file.
pub fn initial_rows(model: &Model) -> Result<Vec<Row>, Diagnostic> {
    let mut rows = Vec::new();
    for (index, unknown) in model.unknowns.iter().enumerate() {
        match (&unknown.initial, &unknown.exact) {
            (Some((Initial::Data(..), _)), _) => {}
            (Some((Initial::Formula(formula), span)), _) => {
                rows.push(assignment(model, index, formula, span))
            }
            (None, Some((_, span))) => {
                rows.push(assignment(model, index, &model.exact(index), span))
            }
            (None, None) if needs_initial(model, index) => {
                let name = &unknown.name.text;
                return Err(error!("`{name}` has no initial value")
                    .at(&unknown.name.span)
                    .hint(format!("add `initial {name} = …`, or `exact {name} = …`")));
            }
            (None, None) => {}
        }
    }
    Ok(rows)
}

/// Whether anything reads layer 0. An intermediate stage is read on the upper layer only.
fn needs_initial(model: &Model, unknown: usize) -> bool {
    let reads = |expr: &Expr, read: &dyn Fn(Layer) -> bool| {
        expr.fields()
            .any(|value| value.unknown == unknown && read(value.layer))
    };
    let in_initial = |other: &crate::model::Unknown| matches!(&other.initial, Some((Initial::Formula(formula), _)) if reads(formula, &|_| true));
    let observed = model
        .watches
        .iter()
        .map(|(_, watch)| watch)
        .chain(model.stops.iter().map(|(stop, _)| stop));
    model
        .rows
        .iter()
        .chain(&model.start_rows)
        .any(|row| reads(&row.residual, &|layer| layer != Layer::UPPER))
        || model.unknowns.iter().any(in_initial)
        || { observed }.any(|expr| reads(expr, &|layer| layer == Layer::Initial))
}

/// The steps that cannot look back far enough for the ordinary rows.
pub struct EarlySteps {
    /// The rows that make them.
    pub rows: Vec<Row>,
    /// How many they are.
    pub steps: usize,
    /// The unknowns whose rows only copy the exact solution.
    pub copied_from_exact: Vec<usize>,
}

/// Finds the rows of the early steps.
pub fn start_rows(model: &Model) -> Result<EarlySteps, Diagnostic> {
    let looks_back = |row: &&Row| history(&row.residual, None) > 0;
    if let Some(row) = model.start_rows.iter().find(looks_back) {
        return Err(
            error!("a `start` row cannot look back: there is no layer before layer 0")
                .at(&row.head),
        );
    }
    let written = !model.start_rows.is_empty();
    let steps = model
        .rows
        .iter()
        .map(|row| history(&row.residual, None))
        .fold(usize::from(written), usize::max);
    let mut rows = Vec::new();
    let mut copied_from_exact = Vec::new();
    for (index, unknown) in model.unknowns.iter().enumerate().filter(|_| steps > 0) {
        let own: Vec<_> = model
            .start_rows
            .iter()
            .filter(|row| row.unknown == index)
            .cloned()
            .collect();
        let ordinary = model.rows.iter().filter(|row| row.unknown == index);
        let backward = ordinary.clone().find(looks_back);
        match (&unknown.exact, backward) {
            (Some((_, span)), _) if own.is_empty() && (!written || backward.is_some()) => {
                rows.push(assignment(model, index, &model.exact(index), span));
                copied_from_exact.push(index);
            }
            (None, Some(row)) if own.is_empty() => {
                return Err(
                    error!("this row looks back beyond layer 0 on the first step")
                        .at(&row.head)
                        .hint(format!(
                            "add `start {} {}: …` for that step, or an `exact` solution",
                            unknown.name.text, row.place
                        )),
                );
            }
            _ => {
                let mut others = Vec::new();
                for row in ordinary.filter(|row| !looks_back(row)) {
                    let left = |region: Region, taken: &Row| region.without(&taken.region);
                    let region = own.iter().fold(row.region.clone(), left);
                    others.extend((!region.boxes.is_empty()).then(|| Row {
                        region,
                        ..row.clone()
                    }));
                }
                rows.extend(own);
                rows.extend(others);
            }
        }
    }
    Ok(EarlySteps {
        rows,
        steps,
        copied_from_exact,
    })
}
