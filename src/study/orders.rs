//! Observed orders, Runge's estimate, and the curves that show them.

use super::cell::{Norms, combine};
use super::design::CASE;

use super::{Cell, Results};
use crate::Diagnostic;

/// One norm against the step, for a plot with logarithmic axes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The unknown.
    pub unknown: String,
    /// The norm.
    pub norm: String,
    /// `error`, or without an exact solution `change`: the difference from the level before.
    pub quantity: &'static str,
    /// The values that its cells share, such as `μ = 0.1` or a case's name; empty if nothing else is varied.
    pub label: String,
    /// The step's name. On meshes it is `h`, the inverse square root of the number of nodes.
    pub step: String,
    /// The step and the norm of each cell that has the norm.
    pub points: Vec<[f64; 2]>,
}

/// Cells that differ in their steps alone.
struct Series {
    cells: Vec<usize>,
    /// The name of the step that changes, and its size in each cell.
    step: String,
    sizes: Vec<f64>,
    by_nodes: bool,
}

impl Results {
    fn series(&self) -> Vec<Series> {
        let dimensions = &self.outline.dimensions;
        let mut len = self.outline.levels;
        let mut stride = 1;
        if let Some(along) = self.outline.line {
            len = dimensions[along].len;
            stride = dimensions[along + 1..].iter().map(|of| of.len).product();
        }
        let firsts = (0..self.cells.len()).filter(|index| (index / stride).is_multiple_of(len));
        let lines = firsts.map(|first| (0..len).map(|place| first + place * stride).collect());
        lines.filter_map(|cells| self.measure(cells)).collect()
    }

    /// Finds the step that changes: that of space if it does, else that of time.
    fn measure(&self, indices: Vec<usize>) -> Option<Series> {
        let cells: Vec<_> = indices.iter().map(|&index| &self.cells[index]).collect();
        let names = self.outline.view.steps_of(cells[0]);
        let sound = cells.iter().filter(|cell| cell.status.is_sound());
        let nodes: Vec<_> = sound.map(|cell| cell.nodes).collect();
        let by_nodes = names.on_mesh && nodes.array_windows().any(|[a, b]| a != b);
        let changes = |name: &&String| {
            let first = cells[0].parameters[name];
            cells.iter().any(|cell| cell.parameters[name] != first)
        };
        let mut steps: Vec<_> = names.space.iter().filter(changes).collect();
        if steps.is_empty() || names.on_mesh {
            steps = names.time.iter().filter(changes).collect();
        }
        // Of several steps that change, the geometric mean is taken.
        let size = |cell: &&Cell| {
            if by_nodes {
                return cell.nodes.sqrt().recip();
            }
            let product: f64 = steps.iter().map(|name| cell.parameters[name]).product();
            product.powf((steps.len() as f64).recip())
        };
        let step = if by_nodes { "h" } else { steps.first()? };
        Some(Series {
            step: step.to_owned(),
            sizes: cells.iter().map(size).collect(),
            cells: indices,
            by_nodes,
        })
    }

    /// Fills in what follows from neighbouring cells.
    pub(super) fn derive_orders(&mut self) {
        let mut apart = None;
        for series in self.series() {
            for (pair, sizes) in series.cells.windows(2).zip(series.sizes.windows(2)) {
                let Ok([before, cell]) = self.cells.get_disjoint_mut([pair[0], pair[1]]) else {
                    continue;
                };
                if !(before.status.is_sound() && cell.status.is_sound()) || sizes[0] == sizes[1] {
                    continue;
                }
                if !cell.ends_with(before) {
                    if cell.level > 0 || !cell.errors.is_empty() {
                        apart.get_or_insert([before.time, cell.time]);
                    }
                    continue;
                }
                let order = |coarse: f64, fine: f64| {
                    Some((coarse / fine).ln() / (sizes[0] / sizes[1]).ln())
                };
                cell.orders = combine(&before.errors, &cell.errors, order);
                if series.by_nodes {
                    cell.node_orders =
                        combine(&cell.orders, &cell.orders, |order, _| Some(order / 2.0));
                }
                cell.change_orders = combine(&before.changes, &cell.changes, order);
                cell.runge = combine(&before.changes, &cell.changes, runge);
            }
        }
        if let Some([first, second]) = apart.filter(|_| self.outline.view.compares()) {
            let message = format!(
                "runs that ended at different times, such as {first} and {second}, are not compared"
            );
            let hint = "differences and orders need one last time for all runs, before any `stop when` holds";
            self.warnings.push(Diagnostic::warning(message).hint(hint));
        }
    }

    /// The chosen norms along each line of cells that has orders.
    pub fn curves(&self) -> Vec<Curve> {
        let along = self
            .outline
            .line
            .map_or(&[][..], |along| &self.outline.dimensions[along].names);
        let mut curves = Vec::new();
        for series in self.series() {
            let shared = self.cells[series.cells[0]].varied.iter();
            let shared = shared.filter(|(name, _)| !along.iter().any(|own| own == name));
            let label: Vec<_> = shared.map(|(name, value)| legend(name, value)).collect();
            let fields = self.outline.view.fields.iter();
            for (unknown, norm) in
                fields.flat_map(|field| field.norms.iter().map(|norm| (&field.name, norm)))
            {
                let curve = |quantity, of: fn(&Cell) -> &Norms| {
                    let point = |(&cell, &size): (&usize, &f64)| {
                        Some([size, *of(&self.cells[cell]).get(unknown)?.get(norm)?])
                    };
                    let places = series.cells.iter().zip(&series.sizes);
                    let points: Vec<_> = places.filter_map(point).collect();
                    (!points.is_empty()).then(|| Curve {
                        unknown: unknown.to_owned(),
                        norm: norm.to_owned(),
                        quantity,
                        label: label.join(", "),
                        step: series.step.clone(),
                        points,
                    })
                };
                let errors = curve("error", |cell| &cell.errors);
                curves.extend(errors.or_else(|| curve("change", |cell| &cell.changes)));
            }
        }
        curves
    }
}

/// The error that is left if the changes go on shrinking as they have: d / (2^p − 1).
fn runge(before: f64, change: f64) -> Option<f64> {
    if change == 0.0 {
        return Some(0.0);
    }
    let ratio = before / change;
    (ratio > 1.0 || ratio.is_nan()).then(|| change / (ratio - 1.0))
}

/// A varied value as a legend has it: `μ = 0.1`, or just the name of a case.
pub fn legend(name: &str, value: &str) -> String {
    match name {
        CASE => value.to_owned(),
        _ => format!("{name} = {value}"),
    }
}
