//! Kernels and what they read. Each value is computed as seldom as what it reads allows: from
//! parameters alone once, from x alone into a table, and from t alone once a step.

use super::variables::Lists;
use crate::arithmetic::{Aim, build, domain_variable, is_steady};
use crate::expr::{Expr, FieldValue, Function, Leaf, Node, Operation};
use crate::model::{Geometry, Model};
use crate::print::{Printer, Style};
use num_traits::Signed;
use setka_plan::code::{Binary, Op, Unary};
use setka_plan::nodes::{AXES, Region};
use setka_plan::{
    Array, Call, Dimension, Input, Interpolation, Kernel, KernelId, Layer, Reduction, SetId,
    Statement, VariableId,
};
use std::collections::HashMap;

/// The most terms in a formula that the plan spells out.
const LONGEST_LABEL: u64 = 60;

/// A kernel to be made, and its nodes.
pub struct Loop {
    pub title: String,
    /// Each output's name and value.
    pub outputs: Vec<(String, Expr)>,
    pub nodes: SetId,
    pub checked: bool,
}

/// Statements being listed, with the values that they have computed so far.
#[derive(Default)]
pub struct Phase {
    pub statements: Vec<Statement>,
    scalars: HashMap<Expr, VariableId>,
    tables: HashMap<(Expr, SetId), VariableId>,
}

/// The parts of a plan that its updates share, and the update in hand.
pub struct Planner<'m> {
    pub model: &'m Model,
    printer: Printer<'m>,
    pub lists: Lists<'m>,
    pub kernels: Vec<Kernel>,
    pub setup: Phase,
    pub prepare: Phase,
    pub current: Phase,
    /// What is computed anew at each of Newton's iterations.
    pub iteration: Phase,
    /// The unknowns that those iterations change.
    pub iterated: Vec<usize>,
    /// Whether the update in hand runs at every step.
    pub hot: bool,
    /// Every sample of a fit in the update in hand, so that those at one point are taken together.
    pub samples: Vec<(Expr, SetId)>,
}

impl<'m> Planner<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self {
            model,
            printer: Printer::new(model),
            lists: Lists::new(model),
            kernels: Vec::new(),
            setup: Phase::default(),
            prepare: Phase::default(),
            current: Phase::default(),
            iteration: Phase::default(),
            iterated: Vec::new(),
            hot: false,
            samples: Vec::new(),
        }
    }

    /// The earliest phase that has all that a value reads.
    fn phase(&mut self, expr: &Expr) -> &mut Phase {
        let is_iterated = |value: &FieldValue| {
            value.layer == Layer::UPPER && self.iterated.contains(&value.unknown)
        };
        let traits = expr.traits();
        if traits.upper && expr.fields().any(is_iterated) {
            &mut self.iteration
        } else if traits.time {
            &mut self.current
        } else if traits.fields {
            &mut self.prepare
        } else {
            &mut self.setup
        }
    }

    /// Runs `work` as cold code if the value is computed only once.
    fn computing<T>(&mut self, expr: &Expr, work: impl FnOnce(&mut Self) -> T) -> T {
        let hot = self.hot;
        self.hot &= expr.traits().time;
        let result = work(self);
        self.hot = hot;
        result
    }

    /// The variable of a leaf that the runtime supplies.
    fn input(&mut self, expr: &Expr) -> Option<VariableId> {
        let input = match *expr.as_leaf()? {
            Leaf::Time(moment) => Input::Time(moment),
            Leaf::Coordinate(axis, position) => Input::Coordinate { axis, position },
            Leaf::NodeNumber(axis) => Input::NodeNumber(axis),
            Leaf::NodeArea => Input::NodeArea,
            _ => return domain_variable(expr, &self.model.domain),
        };
        let name = || self.printer.print(expr, Style::Text);
        Some(self.lists.input(input, expr.traits().space, name))
    }

    /// The variable of a value that is the same at every node.
    pub fn scalar(&mut self, expr: &Expr) -> VariableId {
        let known = self
            .input(expr)
            .or_else(|| self.phase(expr).scalars.get(expr).copied());
        if let Some(known) = known {
            return known;
        }
        if let Some(cheaper) = outside_extreme(expr) {
            return self.scalar(&cheaper);
        }
        let target = self.lists.temporary(false, self.label(expr));
        let statement = match expr.node() {
            Node::Leaf(Leaf::Field(value)) => Statement::Fetch {
                target,
                from: self.lists.access(value),
            },
            Node::Reduce(reduction, extent, body) => {
                let region = Region::from(*extent);
                let name = region.spelled(self.model.domain.dimensions());
                let terms = Loop {
                    title: format!("the terms of {}", self.lists.variables[target].name),
                    outputs: vec![("term".to_owned(), body.clone())],
                    nodes: self.lists.set(&name, [false; AXES], &region),
                    checked: false,
                };
                Statement::Reduce {
                    target,
                    reduction: *reduction,
                    call: self.computing(expr, |this| this.call(terms)),
                }
            }
            _ => Statement::Compute {
                target,
                formula: build(std::slice::from_ref(expr), Aim::Accuracy, &mut |part| {
                    let is_inlined = is_cheap(part) && part.traits() == expr.traits();
                    (part != expr && !is_inlined).then(|| Op::Scalar(self.scalar(part)))
                }),
            },
        };
        let phase = self.phase(expr);
        phase.statements.push(statement);
        phase.scalars.insert(expr.clone(), target);
        target
    }

    /// Makes a kernel, with the statements that compute what it reads.
    pub fn call(&mut self, wanted: Loop) -> Call {
        let (names, outputs): (Vec<_>, Vec<_>) = wanted.outputs.into_iter().unzip();
        let hot = self.hot;
        let steps = Dimension::ALL.map(|dimension| self.model.domain.step(dimension));
        let steps: Vec<_> = steps.into_iter().flatten().collect();
        let aim = if hot {
            Aim::Speed(&steps)
        } else {
            Aim::Accuracy
        };
        let mut inputs = Vec::new();
        let code = build(&outputs, aim, &mut |part| {
            if !part.traits().space {
                return Some(Op::Scalar(self.scalar(part)));
            }
            let is_given = matches!(
                part.node(),
                Node::Leaf(_) | Node::Call(Function::Sample(..), _)
            );
            let access = match part.node() {
                Node::Leaf(Leaf::Field(value)) => self.lists.access(value),
                _ if is_given || hot && is_steady(part) => self.array(part, wanted.nodes).here(),
                _ => return None,
            };
            inputs.push(access);
            Some(Op::Input(inputs.len() - 1))
        });
        let kernel = Kernel {
            title: wanted.title,
            inputs: inputs
                .iter()
                .map(|input| self.lists.identifier(*input))
                .collect(),
            outputs: names,
            hot,
            checked: wanted.checked,
            code,
        };
        Call {
            kernel: KernelId::push(&mut self.kernels, kernel),
            nodes: wanted.nodes,
            inputs,
        }
    }

    /// An array that holds an expression's values, on these nodes at least.
    fn array(&mut self, expr: &Expr, nodes: SetId) -> Array {
        if let Some(Leaf::Field(value)) = expr.as_leaf()
            && value.at == self.model.domain.here()
        {
            return self.lists.access(value).array;
        }
        if let Some(input) = self.input(expr).filter(|_| expr.traits().space) {
            return input.on(Layer::CURRENT);
        }
        // A fit may have no value at the points of other nodes.
        let sampled = expr.any(|part| matches!(part.node(), Node::Call(Function::Sample(..), _)));
        let nodes = if sampled {
            nodes
        } else {
            self.lists.all_nodes()
        };
        let key = (expr.clone(), nodes);
        if !self.phase(expr).tables.contains_key(&key) {
            let label = self.label(expr);
            self.computing(expr, |this| match expr.node() {
                Node::Call(Function::Sample(fit, _), arguments) => {
                    this.interpolate(expr, *fit, arguments, nodes)
                }
                _ => this.tabulate(expr, nodes, label),
            });
        }
        self.phase(expr).tables[&key].on(Layer::CURRENT)
    }

    fn tabulate(&mut self, expr: &Expr, nodes: SetId, label: Option<String>) {
        let table = self.lists.temporary(true, label);
        let name = self.lists.variables[table].name.clone();
        let call = self.call(Loop {
            title: name.clone(),
            outputs: vec![(name, expr.clone())],
            nodes,
            checked: false,
        });
        let phase = self.phase(expr);
        phase.statements.push(Statement::Map {
            call,
            outputs: vec![table.on(Layer::CURRENT)],
            fresh: true,
        });
        phase.tables.insert((expr.clone(), nodes), table);
    }

    /// Takes a fit at a point, for every derivative that the update wants there.
    fn interpolate(&mut self, wanted: &Expr, fit: usize, arguments: &[Expr], nodes: SetId) {
        let point = &arguments[..2];
        let channels = &arguments[3..];
        let mut samples: Vec<Expr> = Vec::new();
        let mut derivatives = Vec::new();
        let mut beyond = Vec::new();
        let others = self.samples.iter().filter(|(_, theirs)| *theirs == nodes);
        for expr in std::iter::once(wanted).chain(others.map(|(expr, _)| expr)) {
            if let Node::Call(Function::Sample(other, orders), theirs) = expr.node()
                && (*other, &theirs[..2], &theirs[3..]) == (fit, point, channels)
                && expr.traits() == wanted.traits()
                && !samples.contains(expr)
            {
                samples.push(expr.clone());
                derivatives.push(*orders);
                beyond.push(theirs[2].clone());
            }
        }
        let (_, fit, has_outside) = self.model.fits[fit].clone();
        let everywhere = self.lists.all_nodes();
        let interpolation = Interpolation {
            fit,
            nodes,
            point: [0, 1].map(|axis| self.array(&point[axis], nodes)),
            moving: point.iter().any(|coordinate| coordinate.traits().time),
            channels: channels
                .iter()
                .map(|channel| self.array(channel, everywhere))
                .collect(),
            outside: has_outside.then(|| {
                beyond
                    .iter()
                    .map(|value| self.array(value, nodes))
                    .collect()
            }),
            derivatives,
            outputs: samples
                .iter()
                .map(|sample| self.lists.temporary(true, self.label(sample)))
                .collect(),
        };
        let phase = self.phase(wanted);
        let keys = samples.into_iter().map(|sample| (sample, nodes));
        phase
            .tables
            .extend(keys.zip(interpolation.outputs.iter().copied()));
        phase
            .statements
            .push(Statement::Interpolate(Box::new(interpolation)));
    }

    /// What a value is, for a reader of a step's kernels.
    fn label(&self, expr: &Expr) -> Option<String> {
        let is_shown = self.hot && expr.simplified().size() <= LONGEST_LABEL;
        is_shown.then(|| self.printer.print(expr, Style::Text))
    }
}

/// An extreme of a monotone function as the function of an extreme: `max(e^-G)` is `e^-min(G)`.
fn outside_extreme(expr: &Expr) -> Option<Expr> {
    let Node::Reduce(reduction @ (Reduction::Min | Reduction::Max), nodes, body) = expr.node()
    else {
        return None;
    };
    let (inner, rises) = match body.node() {
        Node::Call(Function::Unary(Unary::Exp), arguments) => (&arguments[0], true),
        Node::Sum(_, terms) if terms.len() == 1 => (&terms[0].1, terms[0].0.is_positive()),
        Node::Written(Operation::Sum, operands) if operands.len() == 1 => {
            (&operands[0].value, !operands[0].inverse)
        }
        _ => return None,
    };
    let reduction = if (*reduction == Reduction::Max) == rises {
        Reduction::Max
    } else {
        Reduction::Min
    };
    Some(body.with_children(|_| Expr::reduce(reduction, *nodes, inner.clone())))
}

/// Whether its top costs less to compute again than a statement of its own would.
fn is_cheap(expr: &Expr) -> bool {
    use Binary::{Chop, Equal, Less, LessEqual};
    let Node::Call(function, _) = expr.node() else {
        return matches!(
            expr.node(),
            Node::Sum(..) | Node::Product(_) | Node::Written(..)
        );
    };
    matches!(
        function,
        Function::Select
            | Function::Unary(Unary::Abs)
            | Function::Binary(Less | LessEqual | Equal | Chop)
    )
}
