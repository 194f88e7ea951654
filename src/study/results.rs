//! The results of a study, put together from those of its jobs.

use super::cell::{self, Norms};
use super::view::View;
use super::{Cell, Layer};
use crate::{Diagnostic, Diagnostics, Named};
use std::path::PathBuf;

/// How many cells a warning names.
const MOST_NAMED: usize = 5;

/// One `vary`.
#[derive(Clone, Debug)]
pub struct Dimension {
    pub names: Vec<String>,
    /// Whether each name is a step, a count, an area or the mesh.
    pub of_steps: Vec<bool>,
    /// The number of its values.
    pub len: usize,
}

/// How a study's cells are arranged: by its dimensions and then by level, the last changing fastest.
#[derive(Clone, Debug)]
pub struct Outline {
    pub name: Option<String>,
    pub dimensions: Vec<Dimension>,
    /// The dimension along which orders are taken, unless that is along levels.
    pub line: Option<usize>,
    /// What all cells are given, as in `μ = 0.1`.
    pub fixed: Vec<String>,
    pub levels: usize,
    /// The number of meshes in each mean.
    pub near: usize,
    pub view: View,
    pub mesh_files: Vec<PathBuf>,
    /// The cells before they are run.
    pub cells: Vec<Cell>,
}

/// What a study found.
#[derive(Clone, Debug)]
pub struct Results {
    /// A cell for each combination of values and each level. The level changes fastest, then the
    /// last `vary`.
    pub cells: Vec<Cell>,
    /// What the reader should know: doubts about the scheme, the cells' own warnings, runs that
    /// could not be compared.
    pub warnings: Vec<Diagnostic>,
    pub(super) outline: Outline,
}

impl Results {
    pub(super) fn new(mut outline: Outline, jobs: &[Vec<Cell>], warnings: Vec<Diagnostic>) -> Self {
        let places = std::mem::take(&mut outline.cells).into_iter().enumerate();
        let measured = |(index, place): (usize, Cell)| {
            let near = jobs[index / outline.levels * outline.near..]
                .iter()
                .take(outline.near);
            let runs: Vec<_> = near.map(|job| &job[place.level]).collect();
            Cell {
                case: place.case,
                varied: place.varied,
                level: place.level,
                parameters: place.parameters,
                ..mean(&runs)
            }
        };
        let mut results = Self {
            cells: places.map(measured).collect(),
            warnings,
            outline,
        };
        results.derive_orders();
        results.note_missing_layers();
        results.note_warnings_of_cells();
        results
    }

    /// The study's name, if it was declared.
    pub fn name(&self) -> Option<&str> {
        self.outline.name.as_deref()
    }

    /// Gives each different warning once, with the cells that have it.
    fn note_warnings_of_cells(&mut self) {
        let mut found: Vec<(&Diagnostic, Vec<String>)> = Vec::new();
        for cell in &self.cells {
            for warning in &cell.warnings {
                let line = |warning: &Diagnostic| warning.excerpt.as_ref().map(|place| place.line);
                let known = found.iter_mut().find(|(known, _)| {
                    known.message == warning.message && line(known) == line(warning)
                });
                match known {
                    Some((_, places)) => places.extend(cell.place()),
                    None => found.push((warning, Vec::from_iter(cell.place()))),
                }
            }
        }
        for (warning, mut places) in found {
            let mut warning = warning.clone();
            if places.len() > MOST_NAMED {
                let others = places.split_off(MOST_NAMED).len();
                places.push(format!("and {others} more"));
            }
            if !places.is_empty() {
                warning.message += &format!(" (with {})", places.join("; "));
            }
            self.warnings.push(warning);
        }
    }

    fn note_missing_layers(&mut self) {
        for mark in &self.outline.view.marks {
            let lacks = |cell: &&Cell| cell.status.is_sound() && cell.layers.get(mark).is_none();
            if let Some(cell) = self.cells.iter().find(lacks) {
                let message = format!(
                    "a run that stopped after {} steps has no layer {mark}",
                    cell.steps
                );
                self.warnings.push(Diagnostic::warning(message));
            }
        }
    }
}

/// The mean of the runs on near meshes. If one has no results, neither has the mean.
fn mean(runs: &[&Cell]) -> Cell {
    let middle = runs[runs.len() / 2];
    let unsound = runs.iter().copied().find(|run| !run.status.is_sound());
    if let Some(run) = unsound.or((runs.len() == 1).then_some(middle)) {
        return run.clone();
    }
    let count = runs.len() as f64;
    let number =
        |of: fn(&Cell) -> f64| average(runs.iter().map(|run| Some(of(run)))).unwrap_or(f64::NAN);
    let norms = |of: fn(&Cell) -> &Norms| {
        let add =
            |sum: Norms, run: &&Cell| cell::combine(&sum, of(run), |sum, value| Some(sum + value));
        let sum = runs[1..].iter().fold(of(runs[0]).clone(), add);
        cell::combine(&sum, &sum, |sum, _| Some(sum / count))
    };
    let layer = |(name, _): (&str, _)| {
        let layers = runs.iter().map(|run| run.layers.get(name));
        let layers: Vec<_> = layers.collect::<Option<_>>()?;
        let layer = Layer {
            step: average(layers.iter().map(|layer| Some(layer.step as f64)))?.round() as u64,
            time: average(layers.iter().map(|layer| Some(layer.time)))?,
            watches: mean_watches(layers.iter().map(|layer| &layer.watches)),
        };
        Some((name.to_owned(), layer))
    };
    let mut warnings = Diagnostics::default();
    for warning in runs.iter().flat_map(|run| &run.warnings) {
        warnings.push(warning.clone());
    }
    Cell {
        status: middle.status,
        warnings: warnings.0,
        steps: number(|run| run.steps as f64).round() as u64,
        time: number(|run| run.time),
        nodes: number(|run| run.nodes),
        seconds: number(|run| run.seconds),
        errors: norms(|run| &run.errors),
        relative_errors: norms(|run| &run.relative_errors),
        watches: mean_watches(runs.iter().map(|run| &run.watches)),
        layers: middle.layers.iter().filter_map(layer).collect(),
        ..Cell::default()
    }
}

fn mean_watches<'a>(runs: impl Iterator<Item = &'a Named<Option<f64>>>) -> Named<Option<f64>> {
    let runs: Vec<_> = runs.collect();
    let mean = |name: &str| average(runs.iter().map(|watches| *watches.get(name)?));
    let names = runs[0].iter().map(|(name, _)| name);
    names.map(|name| (name.to_owned(), mean(name))).collect()
}

/// The mean, if every value is there. That of equal values is not rounded.
fn average(values: impl Iterator<Item = Option<f64>>) -> Option<f64> {
    let values: Vec<_> = values.collect::<Option<_>>()?;
    let first = *values.first()?;
    if values.iter().all(|&value| value == first) {
        return Some(first);
    }
    Some(values.iter().sum::<f64>() / values.len() as f64)
}
