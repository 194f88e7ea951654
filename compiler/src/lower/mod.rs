//! From a model's rows to a plan: the order of solving, and the kernels.

mod baselines;
mod builder;
mod constants;
mod explicit;
mod operands;
mod range;
mod scaling;
mod schedule;
mod stages;
mod step;
mod ties;

pub use schedule::{Turn, explicit_value, schedule, width};
pub use step::Equation;

use crate::expr::{Expr, Leaf};
use crate::model::{Geometry, Initial, Model};
use crate::syntax::Span;
use builder::Aim;
use operands::{Operands, Request, reserved_slot};
use setka_common::code::{Code, Op};
use setka_common::nodes::{AXES, Index};
use setka_common::plan::{Array, Domain, Layer, Measure, Plan, Task, Unknown};
use setka_common::{Diagnostic, Excerpt};
use stages::history;

/// The most operations in all the kernels of a case.
pub const MAX_OPERATIONS: usize = 500_000;

/// Plans the runs of a model.
pub fn lower(model: &Model) -> Result<Plan, Diagnostic> {
    let mut operands = Operands::new(model);
    let step = operands.stage(&model.rows, true)?;
    let early = stages::start_rows(model)?;
    let start = operands.stage(&early.rows, false)?;
    let initial = operands.stage(&stages::initial_rows(model)?, false)?;
    let stops = model
        .stops
        .iter()
        .map(|(stop, span)| operands.measure("stop", stop, span, true))
        .collect();
    let watches = model
        .watches
        .iter()
        .map(|(name, watch)| operands.measure(&name.text, watch, &name.span, true))
        .collect();
    let unknowns = (0..model.unknowns.len())
        .map(|unknown| operands.unknown(unknown))
        .collect();
    if operands
        .kernels
        .iter()
        .map(|kernel| kernel.code.ops.len())
        .sum::<usize>()
        > MAX_OPERATIONS
    {
        let error = Diagnostic::error(format!(
            "the scheme takes more than {MAX_OPERATIONS} operations a node"
        ));
        return Err(error.at(&model.unknowns[0].name.span));
    }
    Ok(Plan {
        domain: model.domain.clone(),
        scalars: operands.scalars,
        fixed_reads: fixed_reads(&operands),
        tables: operands.tables,
        kernels: operands.kernels,
        setup: operands.setup.tasks,
        prepare: operands.prepare.tasks,
        solver: model.solver,
        unknowns,
        initial,
        start,
        start_steps: early.steps,
        copied_from_exact: early.copied_from_exact,
        step,
        stops,
        watches,
    })
}

/// The expression as a kernel should compute it, guarded against what rounding would do to it.
fn guarded(expr: &Expr) -> Expr {
    let in_range = range::in_range(expr);
    ties::with_exact_ties(&constants::with_exact_stencils(&in_range))
}

/// The code of an expression of parameters and counts. Its one input is a node's index.
/// Its second output is the canonical form, by whose rounding stored files know a parameter.
pub(crate) fn formula(expr: &Expr, domain: &Domain) -> Code {
    code(&[guarded(expr), expr.simplified()], domain, &mut |part| {
        matches!(part.as_leaf()?, Leaf::NodeNumber(_)).then_some(Op::Input(0))
    })
}

/// The code of expressions whose leaves, other than parameters and counts, `given` supplies.
pub(crate) fn code(
    outputs: &[Expr],
    domain: &Domain,
    given: &mut dyn FnMut(&Expr) -> Option<Op>,
) -> Code {
    builder::build(outputs, Aim::Accuracy, &mut |part| {
        reserved_slot(part, domain)
            .map(Op::Scalar)
            .or_else(|| given(part))
    })
}

/// Every expression that a run may evaluate, with its line.
fn expressions(model: &Model) -> impl Iterator<Item = (&Expr, &Span)> {
    let norms = model.unknowns.iter().flat_map(|unknown| {
        unknown
            .norms
            .iter()
            .map(|(_, norm)| (norm, &unknown.name.span))
    });
    let initials = model
        .unknowns
        .iter()
        .filter_map(|unknown| match &unknown.initial {
            Some((Initial::Formula(formula), span)) => Some((formula, span)),
            _ => None,
        });
    (model
        .rows
        .iter()
        .chain(&model.start_rows)
        .map(|row| (&row.residual, &row.head)))
    .chain(
        model
            .watches
            .iter()
            .map(|(name, watch)| (watch, &name.span)),
    )
    .chain(model.stops.iter().map(|(stop, span)| (stop, span)))
    .chain(initials.chain(norms))
}

fn fixed_reads(operands: &Operands<'_>) -> Vec<(usize, [Index; AXES], Excerpt)> {
    let mut reads = Vec::new();
    for (expr, span) in expressions(operands.model) {
        for value in expr.leaves().into_iter().filter_map(Leaf::as_field) {
            let at = operands.node(value.at).map(|index| {
                if index.near().is_some() {
                    Index::Near(0)
                } else {
                    index
                }
            });
            if at != Index::HERE {
                reads.push((value.unknown, at, span.into()));
            }
        }
    }
    reads
}

impl Operands<'_> {
    fn measure(&mut self, name: &str, expr: &Expr, span: &Span, hot: bool) -> Measure {
        self.hot = hot;
        let slot = self.scalar(&guarded(&self.model.resolve(expr)));
        Measure {
            name: name.to_owned(),
            tasks: std::mem::take(&mut self.current).tasks,
            slot,
            history: stages::first_layer(self.model, expr),
            origin: span.into(),
        }
    }

    fn unknown(&mut self, index: usize) -> Unknown {
        let model = self.model;
        let unknown = &model.unknowns[index];
        let initial = |leaf: &&Leaf| {
            leaf.as_field()
                .is_some_and(|value| (value.unknown, value.layer) == (index, Layer::Initial))
        };
        Unknown {
            name: unknown.name.text.clone(),
            key: unknown.name.key.clone(),
            half: unknown.half,
            history: expressions(model)
                .map(|(expr, _)| history(expr, Some(index)))
                .max()
                .unwrap_or(0),
            keeps_initial: expressions(model).any(|(expr, _)| expr.leaves().iter().any(initial)),
            data: match &unknown.initial {
                Some((Initial::Data(path, column), span)) => {
                    Some((path.clone(), column.clone(), span.into()))
                }
                _ => None,
            },
            exact: unknown
                .exact
                .as_ref()
                .map(|(_, span)| (self.exact(index), span.into())),
            norms: unknown
                .norms
                .iter()
                .map(|(name, norm)| self.measure(name, norm, &unknown.name.span, false))
                .collect(),
            origin: (&unknown.name.span).into(),
        }
    }

    fn exact(&mut self, unknown: usize) -> Vec<Task> {
        let model = self.model;
        self.hot = false;
        let call = self.call(Request {
            title: format!("exact {}", model.unknowns[unknown].name.text),
            outputs: vec![(
                "exact".to_owned(),
                guarded(&model.resolve(&model.exact(unknown))),
            )],
            region: &vec![model.domain.everywhere(model.unknowns[unknown].half)],
            checked: false,
        });
        self.current.tasks.push(Task::Fill {
            call,
            outputs: vec![Array::Field(unknown, Layer::Probe)],
            first: true,
        });
        std::mem::take(&mut self.current).tasks
    }
}
