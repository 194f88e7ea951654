//! From a model's rows to a plan.

mod baselines;
mod early;
mod explicit;
mod origins;
mod planner;
mod step;
mod system;
mod variables;

use crate::arithmetic::guarded;
use crate::expr::Expr;
use crate::model::{Geometry, Initial, Model};
use crate::syntax::Span;
use planner::{Loop, Planner};
use setka_diagnostics::{Diagnostic, error};
use setka_plan::nodes::Index;
use setka_plan::{DataFile, Exact, FixedRead, Layer, Measure, Plan, Statement, Unknown, ValidPlan};

/// The most operations in all the kernels of a case.
pub const MAX_OPERATIONS: usize = 500_000;

/// Plans the runs of a model.
pub fn lower(model: &Model) -> Result<ValidPlan, Diagnostic> {
    let mut planner = Planner::new(model);
    let step = planner.update(&model.rows, true)?;
    let early = early::start_rows(model)?;
    let start = planner.update(&early.rows, false)?;
    let initial = planner.update(&early::initial_rows(model)?, false)?;
    let stops = model
        .stops
        .iter()
        .map(|(stop, span)| planner.measure("stop", stop, span, true))
        .collect();
    let watches = model
        .watches
        .iter()
        .map(|(name, watch)| planner.measure(&name.text, watch, &name.span, true))
        .collect();
    let unknowns = (0..model.unknowns.len())
        .map(|unknown| planner.unknown(unknown, early.copied_from_exact.contains(&unknown)))
        .collect();
    let operations = planner.kernels.iter().map(|kernel| kernel.code.ops.len());
    if operations.sum::<usize>() > MAX_OPERATIONS {
        let error = error!("the scheme takes more than {MAX_OPERATIONS} operations a node");
        return Err(error.at(&model.unknowns[0].name.span));
    }
    let plan = Plan {
        domain: model.domain.clone(),
        fixed_reads: planner.fixed_reads(),
        spaces: planner.lists.spaces,
        sets: planner.lists.sets,
        variables: planner.lists.variables,
        kernels: planner.kernels,
        setup: planner.setup.statements,
        prepare: planner.prepare.statements,
        solver: model.solver,
        start_steps: early.steps,
        unknowns,
        initial,
        start,
        step,
        stops,
        watches,
    };
    plan.validate()
}

impl Planner<'_> {
    fn fixed_reads(&self) -> Vec<FixedRead> {
        let mut reads = Vec::new();
        for (expr, span) in self.model.expressions() {
            for value in expr.fields() {
                let mut access = self.lists.access(value);
                access.at = access
                    .at
                    .map(|index| index.near().map_or(index, |_| Index::Near(0)));
                if access.at != Index::HERE {
                    let origin = span.into();
                    reads.push(FixedRead { access, origin });
                }
            }
        }
        reads
    }

    fn measure(&mut self, name: &str, expr: &Expr, span: &Span, hot: bool) -> Measure {
        self.hot = hot;
        let value = self.scalar(&guarded(&self.model.resolve(expr)));
        Measure {
            name: name.to_owned(),
            statements: std::mem::take(&mut self.current).statements,
            value,
            first_layer: early::first_layer(self.model, expr),
            origin: span.into(),
        }
    }

    fn unknown(&mut self, index: usize, gives_early_layers: bool) -> Unknown {
        let unknown = &self.model.unknowns[index];
        Unknown {
            name: unknown.name.text.clone(),
            key: unknown.name.key.clone(),
            variable: self.lists.state(index),
            data: match &unknown.initial {
                Some((Initial::Data(path, column), span)) => Some(DataFile {
                    path: path.clone(),
                    column: column.clone(),
                    origin: span.into(),
                }),
                _ => None,
            },
            exact: unknown.exact.as_ref().map(|(_, span)| Exact {
                statements: self.exact(index),
                gives_early_layers,
                origin: span.into(),
            }),
            norms: unknown
                .norms
                .iter()
                .map(|(name, norm)| self.measure(name, norm, &unknown.name.span, false))
                .collect(),
            origin: (&unknown.name.span).into(),
        }
    }

    fn exact(&mut self, index: usize) -> Vec<Statement> {
        let model = self.model;
        let unknown = &model.unknowns[index];
        self.hot = false;
        let everywhere = model.domain.everywhere(unknown.half).into();
        let nodes = self.lists.set("everywhere", unknown.half, &everywhere);
        let call = self.call(Loop {
            title: format!("exact {}", unknown.name.text),
            outputs: vec![(
                "exact".to_owned(),
                guarded(&model.resolve(&model.exact(index))),
            )],
            nodes,
            checked: false,
        });
        self.current.statements.push(Statement::Map {
            call,
            outputs: vec![self.lists.state(index).on(Layer::Spare)],
            fresh: true,
        });
        std::mem::take(&mut self.current).statements
    }
}
