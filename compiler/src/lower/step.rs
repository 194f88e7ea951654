//! The tasks that solve one step's rows.

use super::baselines::Baselines;
use super::constants::Origins;
use super::explicit::explicit_formula;
use super::guarded;
use super::operands::{Operands, Request};
use super::schedule::{Turn, schedule};
use crate::expr::{Expr, Function, Leaf, Node};
use crate::model::{Model, Row};
use setka_common::Diagnostic;
use setka_common::nodes::{AXES, Index, Region};
use setka_common::plan::{
    Access, Array, Entry, Footprint, Layer, MAX_SWEEP_BLOCK, Piece, Stage, Structure, System, Task,
};
use std::collections::{BTreeMap, BTreeSet};

/// A row as a system takes it: `Σ coefficient · value = right`.
#[derive(Clone, Debug)]
pub struct Equation {
    /// The coefficient of each value sought; for Newton's method, of its correction.
    pub coefficients: BTreeMap<Leaf, Expr>,
    /// The right side; for Newton's method, minus the residual.
    pub right: Expr,
}

impl Turn {
    /// The equation of each of its rows, and whether they are those of Newton's method.
    pub fn equations(&self, rows: &[Row]) -> (Vec<Equation>, bool) {
        let residuals = || self.rows.iter().map(|&row| &rows[row].residual);
        let linear = |residual: &Expr| {
            let linear = residual.linear(&|leaf| self.solves_for(leaf))?;
            Some(Equation {
                coefficients: linear.coefficients,
                right: -linear.rest,
            })
        };
        let linearised = |residual: &Expr| {
            let sought = residual
                .local_leaves()
                .into_iter()
                .filter(|leaf| self.solves_for(leaf));
            Equation {
                coefficients: sought.map(|leaf| (*leaf, residual.partial(leaf))).collect(),
                right: residual.negated(),
            }
        };
        match residuals().map(linear).collect() {
            Some(equations) => (equations, false),
            None => (residuals().map(linearised).collect(), true),
        }
    }
}

/// Explicit rows that one loop computes.
struct Batch {
    title: Vec<String>,
    region: Region,
    values: Vec<(usize, Expr)>,
}

impl Operands<'_> {
    /// The stage that solves the rows.
    pub fn stage(&mut self, rows: &[Row], hot: bool) -> Result<Stage, Diagnostic> {
        let model = self.model;
        let rows: Vec<_> = rows
            .iter()
            .map(|row| Row {
                residual: guarded(&model.resolve(&row.residual)),
                ..row.clone()
            })
            .collect();
        let turns = schedule(model, &rows)?;
        let origins = Origins::new(model, &rows);
        self.hot = hot;
        self.samples = rows.iter().flat_map(samples_in).collect();
        let mut progress = Progress::default();
        let mut batch: Option<Batch> = None;
        for turn in &turns {
            let row = &rows[turn.rows[0]];
            let value = turn
                .explicit
                .then(|| explicit_formula(model, row, &origins))
                .flatten();
            if let Some((open, value)) = batch.as_mut().zip(value.as_ref())
                && open.take(model, row, value)
            {
                continue;
            }
            batch
                .take()
                .into_iter()
                .for_each(|batch| self.fill(batch, &mut progress));
            match value {
                Some(value) => batch = Some(Batch::new(model, row, value)),
                None => self.solve(turn, &rows, &origins, &mut progress),
            }
        }
        batch
            .into_iter()
            .for_each(|batch| self.fill(batch, &mut progress));
        self.current
            .tasks
            .extend(progress.unsealed.into_iter().map(Task::Seal));
        let footprints = turns
            .iter()
            .enumerate()
            .flat_map(|(turn, each)| each.rows.iter().map(move |&row| (turn, row)));
        let rows = footprints
            .map(|(turn, row)| self.footprint(&rows[row], turn))
            .collect();
        Ok(Stage {
            tasks: std::mem::take(&mut self.current).tasks,
            rows,
        })
    }

    fn footprint(&self, row: &Row, turn: usize) -> Footprint {
        let values = row
            .residual
            .local_leaves()
            .into_iter()
            .filter_map(Leaf::as_field);
        let reads = values
            .map(|value| {
                (
                    value.unknown,
                    self.node(value.at),
                    value.layer == Layer::UPPER,
                )
            })
            .collect();
        Footprint {
            unknown: row.unknown,
            region: row.region.clone(),
            reads,
            turn,
            origin: (&row.head).into(),
        }
    }

    fn seal_for(&mut self, expr: &Expr, progress: &mut Progress) {
        for value in expr
            .leaves()
            .into_iter()
            .filter_map(Leaf::as_field)
            .filter(|value| value.layer == Layer::UPPER)
        {
            if progress.unsealed.remove(&value.unknown) {
                self.current.tasks.push(Task::Seal(value.unknown));
            }
        }
    }

    fn fill(&mut self, batch: Batch, progress: &mut Progress) {
        batch
            .values
            .iter()
            .for_each(|(_, value)| self.seal_for(value, progress));
        let arrays: Vec<_> = batch
            .values
            .iter()
            .map(|(unknown, _)| Array::Field(*unknown, Layer::UPPER))
            .collect();
        let first = batch
            .values
            .iter()
            .all(|(unknown, _)| !progress.written.contains(unknown));
        progress.wrote(batch.values.iter().map(|(unknown, _)| *unknown));
        let names = arrays.iter().map(|&array| {
            self.identifier(&Access {
                array,
                at: Index::HERE,
            })
        });
        let outputs = names
            .zip(batch.values)
            .map(|(name, (_, value))| (name, value))
            .collect();
        let call = self.call(Request {
            title: batch.title.join(", "),
            outputs,
            region: &batch.region,
            checked: true,
        });
        self.current.tasks.push(Task::Fill {
            call,
            outputs: arrays,
            first,
        });
    }

    fn solve(&mut self, turn: &Turn, rows: &[Row], origins: &Origins, progress: &mut Progress) {
        let (mut equations, nonlinear) = turn.equations(rows);
        let rows: Vec<_> = turn.rows.iter().map(|&row| &rows[row]).collect();
        let baselines = Baselines::new(self.model, turn, &rows, origins, nonlinear);
        for (equation, row) in equations.iter_mut().zip(&rows).filter(|_| !nonlinear) {
            equation.right = baselines.right_side(row);
        }
        rows.iter()
            .for_each(|row| self.seal_for(&row.residual, progress));
        let local = |unknown: usize| {
            turn.unknowns
                .iter()
                .take_while(|&&known| known != unknown)
                .count()
        };
        let stencil = |(row, equation): (&&Row, &Equation)| -> BTreeMap<Entry, Expr> {
            let entry = |(leaf, coefficient): (&Leaf, &Expr)| {
                let value = leaf.as_field()?;
                Some((
                    Entry {
                        equation: local(row.unknown),
                        unknown: local(value.unknown),
                        at: self.node(value.at),
                    },
                    coefficient.clone(),
                ))
            };
            equation.coefficients.iter().filter_map(entry).collect()
        };
        let stencils: Vec<_> = rows.iter().zip(&equations).map(stencil).collect();
        // Nodes that no row covers get a 1 on the diagonal, so every equation needs that entry.
        let diagonal = (0..turn.unknowns.len()).map(|own| Entry {
            equation: own,
            unknown: own,
            at: Index::HERE,
        });
        let entries: BTreeSet<_> = stencils
            .iter()
            .flat_map(BTreeMap::keys)
            .copied()
            .chain(diagonal)
            .collect();
        let entries: Vec<_> = entries.into_iter().collect();

        self.iterated.0.clone_from(&turn.unknowns);
        let mut pieces = Vec::new();
        for (index, row) in rows.iter().enumerate().filter(|(index, row)| {
            rows[..*index]
                .iter()
                .all(|other| other.region != row.region)
        }) {
            let (mut titles, mut slots, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
            for member in (index..rows.len()).filter(|&member| rows[member].region == row.region) {
                let (own, name) = (
                    local(rows[member].unknown),
                    crate::syntax::ascii_name(&self.model.unknowns[rows[member].unknown].name.key),
                );
                for (slot, entry) in entries
                    .iter()
                    .enumerate()
                    .filter(|(_, entry)| entry.equation == own)
                {
                    let on = self.identifier(&Access {
                        array: Array::Field(turn.unknowns[entry.unknown], Layer::UPPER),
                        at: entry.at,
                    });
                    outputs.push((
                        format!("row_{name}_on_{on}"),
                        stencils[member]
                            .get(entry)
                            .cloned()
                            .unwrap_or(Expr::integer(0)),
                    ));
                    slots.push(slot);
                }
                outputs.push((format!("row_{name}_right"), equations[member].right.clone()));
                slots.push(entries.len() + own);
                if nonlinear {
                    outputs.push((
                        format!("row_{name}_terms"),
                        equations[member]
                            .right
                            .rounding_scale(&|leaf| turn.solves_for(leaf)),
                    ));
                    slots.push(entries.len() + turn.unknowns.len() + own);
                }
                titles.push(title(self.model, rows[member]));
            }
            let call = self.call(Request {
                title: titles.join(", "),
                outputs,
                region: &row.region,
                checked: false,
            });
            pieces.push(Piece {
                call,
                outputs: slots,
            });
        }
        let structure = structure(self.model, &entries, turn.unknowns.len());
        let system = System {
            unknowns: turn.unknowns.clone(),
            baselines: baselines.planned(|weight| self.scalar(weight)),
            before: std::mem::take(&mut self.iterated).1.tasks,
            constant: !nonlinear
                && stencils
                    .iter()
                    .flat_map(BTreeMap::values)
                    .all(|coefficient| !coefficient.traits().time),
            structure,
            origin: (&rows[0].head).into(),
            entries,
            pieces,
            nonlinear,
        };
        self.current.tasks.push(Task::Solve(Box::new(system)));
        progress.wrote(turn.unknowns.iter().copied());
        // A baseline plus a change only comes near a value that a row gives outright.
        for row in rows.iter().filter(|row| baselines.covers(row.unknown)) {
            let Some(value) = explicit_formula(self.model, row, origins) else {
                continue;
            };
            // A sweep finds the change to zero exactly.
            let is_met = value.is_zero() && matches!(structure, Structure::Tridiagonal(_));
            if !value.traits().fields && !is_met {
                self.fill(Batch::new(self.model, row, value), progress);
            }
        }
    }
}

/// The unknowns whose upper layers the stage has touched.
#[derive(Default)]
struct Progress {
    written: BTreeSet<usize>,
    unsealed: BTreeSet<usize>,
}

impl Progress {
    fn wrote(&mut self, unknowns: impl Iterator<Item = usize> + Clone) {
        self.written.extend(unknowns.clone());
        self.unsealed.extend(unknowns);
    }
}

impl Batch {
    fn new(model: &Model, row: &Row, value: Expr) -> Self {
        Self {
            title: vec![title(model, row)],
            region: row.region.clone(),
            values: vec![(row.unknown, value)],
        }
    }

    /// Adds a row that shares the batch's nodes or its formula, and needs nothing from it.
    fn take(&mut self, model: &Model, row: &Row, value: &Expr) -> bool {
        let in_batch = |unknown: usize| self.values.iter().any(|(known, _)| *known == unknown);
        if value
            .leaves()
            .into_iter()
            .filter_map(Leaf::as_field)
            .any(|read| read.layer == Layer::UPPER && in_batch(read.unknown))
        {
            return false;
        }
        if self.region == row.region && !in_batch(row.unknown) {
            self.values.push((row.unknown, value.clone()));
        } else if self.values == [(row.unknown, value.clone())] && samples_in(row).is_empty() {
            self.region.extend(&row.region);
        } else {
            return false;
        }
        self.title.push(title(model, row));
        true
    }
}

fn title(model: &Model, row: &Row) -> String {
    format!("{} {}", model.unknowns[row.unknown].name.text, row.place)
}

fn samples_in(row: &Row) -> Vec<(Expr, Region)> {
    let mut samples = Vec::new();
    row.residual.visit(|part| {
        if let Node::Call(Function::Sample(..), _) = part.node() {
            samples.push((part.clone(), row.region.clone()));
        }
        true
    });
    samples
}

fn structure(model: &Model, entries: &[Entry], unknowns: usize) -> Structure {
    let reach = |axis: usize| {
        entries.iter().try_fold(0, |reach, entry| {
            Some(entry.at[axis].near()?.abs().max(reach))
        })
    };
    let coupled: Vec<_> = (0..AXES).filter(|&axis| reach(axis) != Some(0)).collect();
    let axis = coupled
        .first()
        .copied()
        .unwrap_or(model.domain.dimensions() - 1);
    match reach(axis).filter(|_| coupled.len() <= 1) {
        None => Structure::Sparse,
        Some(reach)
            if unknowns <= MAX_SWEEP_BLOCK && reach <= i64::from(!model.domain.wraps(axis)) =>
        {
            Structure::Tridiagonal(axis)
        }
        Some(_) => Structure::Banded(axis),
    }
}
