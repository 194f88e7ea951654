//! The statement that solves coupled rows, and the kernels that assemble them.

use super::baselines::Baselines;
use super::explicit::explicit_formula;
use super::origins::Origins;
use super::planner::{Loop, Planner};
use super::step::{Batch, Written};
use crate::expr::{Expr, Leaf};
use crate::model::Row;
use crate::schedule::Component;
use crate::syntax::ascii_name;
use setka_plan::nodes::{AXES, Index};
use setka_plan::{
    Access, Domain, Entry, Layer, MAX_SWEEP_BLOCK, Output, Piece, Statement, Structure, System,
};
use std::collections::{BTreeMap, BTreeSet};

/// A row as its kernel gives it.
struct Assembled<'r> {
    row: &'r Row,
    /// The place of its unknown among the system's.
    equation: usize,
    coefficients: BTreeMap<Entry, Expr>,
    right: Expr,
}

impl Planner<'_> {
    pub fn solve(
        &mut self,
        component: &Component,
        rows: &[Row],
        origins: &Origins,
        written: &mut Written,
    ) {
        let (equations, nonlinear) = component.equations(rows);
        let rows: Vec<_> = component.rows.iter().map(|&row| &rows[row]).collect();
        let baselines = Baselines::new(self.model, component, &rows, origins, nonlinear);
        let place = |unknown: usize| component.unknowns.partition_point(|&known| known < unknown);
        let mut assembled = Vec::new();
        for (row, found) in rows.iter().zip(equations) {
            self.exchange_for(&row.residual, written);
            let equation = place(row.unknown);
            let entry = |(leaf, coefficient): (Leaf, Expr)| {
                let value = leaf.as_field()?;
                let unknown = place(value.unknown);
                let at = self.lists.access(value).at;
                let entry = Entry {
                    equation,
                    unknown,
                    at,
                };
                Some((entry, coefficient))
            };
            assembled.push(Assembled {
                row,
                equation,
                coefficients: found.coefficients.into_iter().filter_map(entry).collect(),
                right: if nonlinear {
                    found.right
                } else {
                    baselines.right_side(row)
                },
            });
        }
        // Nodes that no row covers get a 1 on the diagonal, so every equation needs that entry.
        let diagonal = (0..component.unknowns.len()).map(|own| Entry {
            equation: own,
            unknown: own,
            at: Index::HERE,
        });
        let coefficients = || assembled.iter().flat_map(|row| &row.coefficients);
        let entries: BTreeSet<_> = coefficients()
            .map(|(entry, _)| *entry)
            .chain(diagonal)
            .collect();
        let entries: Vec<_> = entries.into_iter().collect();
        let structure = structure(&self.model.domain, &entries, component.unknowns.len());

        // Rows on the same nodes share a kernel, and with it their common parts.
        self.iterated.clone_from(&component.unknowns);
        let mut pieces = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            if rows[..index].iter().all(|other| other.region != row.region) {
                let is_here = |other: &&Assembled<'_>| other.row.region == row.region;
                let together: Vec<_> = assembled.iter().filter(is_here).collect();
                pieces.push(self.piece(&together, &entries, component, nonlinear));
            }
        }
        self.iterated.clear();
        let system = System {
            unknowns: component
                .unknowns
                .iter()
                .map(|&each| self.lists.state(each))
                .collect(),
            baselines: baselines.planned(self),
            before: std::mem::take(&mut self.iteration).statements,
            constant: !nonlinear && coefficients().all(|(_, value)| !value.traits().time),
            origin: (&rows[0].head).into(),
            structure,
            entries,
            pieces,
            nonlinear,
        };
        self.current
            .statements
            .push(Statement::Solve(Box::new(system)));
        for &unknown in component.unknowns.iter() {
            written.add(unknown);
        }

        // A baseline plus a change only comes near a value that a row gives outright.
        for row in rows.iter().filter(|row| baselines.covers(row.unknown)) {
            let Some(value) = explicit_formula(self.model, row, origins) else {
                continue;
            };
            // A sweep finds the change to zero exactly.
            let is_met = value.is_zero() && matches!(structure, Structure::Tridiagonal(_));
            if !value.traits().fields && !is_met {
                self.map(Batch::new(row, value), written);
            }
        }
    }

    /// The kernel of rows that lie on the same nodes.
    fn piece(
        &mut self,
        rows: &[&Assembled<'_>],
        entries: &[Entry],
        component: &Component,
        nonlinear: bool,
    ) -> Piece {
        let mut parts = Vec::new();
        let mut outputs = Vec::new();
        for Assembled {
            row,
            equation,
            coefficients,
            right,
        } in rows
        {
            let name = ascii_name(&self.model.unknowns[row.unknown].name.key);
            let own = entries
                .iter()
                .enumerate()
                .filter(|(_, entry)| entry.equation == *equation);
            for (place, entry) in own {
                let array = self
                    .lists
                    .state(component.unknowns[entry.unknown])
                    .on(Layer::UPPER);
                let sought = self.lists.identifier(Access {
                    array,
                    at: entry.at,
                });
                let coefficient = coefficients.get(entry).cloned().unwrap_or(Expr::integer(0));
                outputs.push((format!("row_{name}_on_{sought}"), coefficient));
                parts.push(Output::Coefficient(place));
            }
            outputs.push((format!("row_{name}_right"), right.clone()));
            parts.push(Output::Right(*equation));
            if nonlinear {
                let terms = right.rounding_scale(&|leaf| component.solves_for(leaf));
                outputs.push((format!("row_{name}_terms"), terms));
                parts.push(Output::Terms(*equation));
            }
        }
        let rows: Vec<_> = rows.iter().map(|assembled| assembled.row).collect();
        let nodes = self.nodes_of(rows[0]);
        let call = self.call(Loop {
            title: self.title(&rows),
            outputs,
            nodes,
            checked: false,
        });
        Piece {
            call,
            outputs: parts,
        }
    }
}

fn structure(domain: &Domain, entries: &[Entry], unknowns: usize) -> Structure {
    // None where a row reads a fixed node, which may be any distance away.
    let reach = |axis: usize| {
        entries.iter().try_fold(0, |reach, entry| {
            Some(entry.at[axis].near()?.abs().max(reach))
        })
    };
    let coupled: Vec<_> = (0..AXES).filter(|&axis| reach(axis) != Some(0)).collect();
    let axis = coupled.first().copied().unwrap_or(domain.dimensions() - 1);
    match reach(axis).filter(|_| coupled.len() <= 1) {
        None => Structure::Sparse,
        Some(reach) if unknowns <= MAX_SWEEP_BLOCK && reach <= i64::from(!domain.wraps(axis)) => {
            Structure::Tridiagonal(axis)
        }
        Some(_) => Structure::Banded(axis),
    }
}
