//! The statements that make one layer from a list of rows.

use super::explicit::explicit_formula;
use super::origins::Origins;
use super::planner::{Loop, Planner};
use crate::arithmetic::guarded;
use crate::expr::{Expr, FieldValue, Function, Node};
use crate::model::Row;
use crate::schedule::schedule;
use setka_diagnostics::Diagnostic;
use setka_plan::nodes::Region;
use setka_plan::{Footprint, Layer, SetId, Statement, Update};
use std::collections::BTreeSet;

/// Explicit rows that one loop computes.
pub struct Batch<'r> {
    rows: Vec<&'r Row>,
    region: Region,
    /// Each unknown with its formula.
    values: Vec<(usize, Expr)>,
}

/// The unknowns whose upper layers the update has touched.
#[derive(Default)]
pub struct Written {
    some: BTreeSet<usize>,
    /// Those whose halos are out of date.
    stale: BTreeSet<usize>,
}

impl Written {
    pub fn add(&mut self, unknown: usize) {
        self.some.insert(unknown);
        self.stale.insert(unknown);
    }
}

impl Planner<'_> {
    /// The update that solves the rows.
    pub fn update(&mut self, rows: &[Row], hot: bool) -> Result<Update, Diagnostic> {
        let model = self.model;
        let resolved = |row: &Row| Row {
            residual: guarded(&model.resolve(&row.residual)),
            ..row.clone()
        };
        let rows: Vec<_> = rows.iter().map(resolved).collect();
        let components = schedule(model, &rows)?;
        let origins = Origins::new(model, &rows);
        self.hot = hot;
        self.samples.clear();
        for row in &rows {
            let nodes = self.nodes_of(row);
            self.samples
                .extend(samples_in(row).into_iter().map(|sample| (sample, nodes)));
        }
        let mut written = Written::default();
        let mut batch: Option<Batch<'_>> = None;
        let mut footprints = Vec::new();
        for (number, component) in components.iter().enumerate() {
            for &row in &component.rows {
                footprints.push(self.footprint(&rows[row], number));
            }
            let row = &rows[component.rows[0]];
            let value = component
                .explicit
                .then(|| explicit_formula(model, row, &origins))
                .flatten();
            if let Some((open, value)) = batch.as_mut().zip(value.as_ref())
                && open.take(row, value)
            {
                continue;
            }
            if let Some(full) = batch.take() {
                self.map(full, &mut written);
            }
            match value {
                Some(value) => batch = Some(Batch::new(row, value)),
                None => self.solve(component, &rows, &origins, &mut written),
            }
        }
        if let Some(last) = batch {
            self.map(last, &mut written);
        }
        for unknown in written.stale {
            let state = self.lists.state(unknown);
            self.current.statements.push(Statement::ExchangeHalo(state));
        }
        Ok(Update {
            statements: std::mem::take(&mut self.current).statements,
            rows: footprints,
        })
    }

    pub fn nodes_of(&mut self, row: &Row) -> SetId {
        let half = self.model.unknowns[row.unknown].half;
        self.lists.set(&row.place, half, &row.region)
    }

    /// `G inside, V inside`
    pub fn title(&self, rows: &[&Row]) -> String {
        let title = |row: &&Row| {
            let name = &self.model.unknowns[row.unknown].name.text;
            format!("{name} {}", row.place)
        };
        rows.iter().map(title).collect::<Vec<_>>().join(", ")
    }

    fn footprint(&mut self, row: &Row, component: usize) -> Footprint {
        let values = row.residual.local_fields();
        Footprint {
            unknown: self.lists.state(row.unknown),
            reads: values.map(|value| self.lists.access(value)).collect(),
            nodes: self.nodes_of(row),
            component,
            origin: (&row.head).into(),
        }
    }

    /// Brings up to date the halos of the upper layers that an expression reads.
    pub fn exchange_for(&mut self, expr: &Expr, written: &mut Written) {
        for value in upper_values(expr) {
            if written.stale.remove(&value.unknown) {
                let state = self.lists.state(value.unknown);
                self.current.statements.push(Statement::ExchangeHalo(state));
            }
        }
    }

    pub fn map(&mut self, batch: Batch<'_>, written: &mut Written) {
        for (_, value) in &batch.values {
            self.exchange_for(value, written);
        }
        let fresh = batch
            .values
            .iter()
            .all(|(unknown, _)| !written.some.contains(unknown));
        let mut arrays = Vec::new();
        let mut outputs = Vec::new();
        for (unknown, value) in batch.values {
            let array = self.lists.state(unknown).on(Layer::UPPER);
            written.add(unknown);
            arrays.push(array);
            outputs.push((self.lists.identifier(array.here()), value));
        }
        let place = batch.region.spelled(self.model.domain.dimensions());
        let half = self.model.unknowns[batch.rows[0].unknown].half;
        let nodes = self.lists.set(&place, half, &batch.region);
        let call = self.call(Loop {
            title: self.title(&batch.rows),
            outputs,
            nodes,
            checked: true,
        });
        self.current.statements.push(Statement::Map {
            call,
            outputs: arrays,
            fresh,
        });
    }
}

impl<'r> Batch<'r> {
    pub fn new(row: &'r Row, value: Expr) -> Self {
        Self {
            rows: vec![row],
            region: row.region.clone(),
            values: vec![(row.unknown, value)],
        }
    }

    /// Adds a row that shares the batch's nodes or its formula, and needs nothing from it.
    fn take(&mut self, row: &'r Row, value: &Expr) -> bool {
        let in_batch = |unknown: usize| self.values.iter().any(|(known, _)| *known == unknown);
        if upper_values(value).any(|read| in_batch(read.unknown)) {
            return false;
        }
        let own = (row.unknown, value.clone());
        if self.region == row.region && !in_batch(row.unknown) {
            self.values.push(own);
        } else if self.values == [own] && self.region.part == row.region.part {
            self.region.boxes.extend(&row.region.boxes);
        } else {
            return false;
        }
        self.rows.push(row);
        true
    }
}

fn upper_values(expr: &Expr) -> impl Iterator<Item = &FieldValue> {
    let values = expr.fields();
    values.filter(|value| value.layer == Layer::UPPER)
}

fn samples_in(row: &Row) -> Vec<Expr> {
    let mut samples = Vec::new();
    row.residual.visit(|part| {
        if let Node::Call(Function::Sample(..), _) = part.node() {
            samples.push(part.clone());
        }
        true
    });
    samples
}
