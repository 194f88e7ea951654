//! Kernels and what they read. Each value is computed as seldom as it can be: what depends on
//! parameters alone once, on x alone into a table, and on t alone once a step.

use super::builder::{Aim, build, is_steady};
use crate::expr::{Expr, FieldValue, Function, Leaf, Moment, Node, Operation};
use crate::model::{Geometry, Model};
use crate::print::{Printer, Style};
use crate::syntax::ascii_name;
use num_traits::Signed;
use setka_common::code::{Binary, Code, Op, Unary};
use setka_common::nodes::{AXES, Index, Region};
use setka_common::plan::{
    Access, Array, Call, Domain, Kernel, Layer, Reduction, Sample, Table, Task,
};
use std::collections::HashMap;

/// The most terms in a formula that the emitted code's comments spell out.
const LONGEST_LABEL: u64 = 60;

/// A kernel to be made.
pub struct Request<'a> {
    pub title: String,
    /// Each output's name and value.
    pub outputs: Vec<(String, Expr)>,
    pub region: &'a Region,
    pub checked: bool,
}

/// Tasks being listed, with the values that they have computed so far.
#[derive(Default)]
pub struct Phase {
    pub tasks: Vec<Task>,
    scalars: HashMap<Expr, usize>,
    tables: HashMap<(Expr, Region), usize>,
}

/// The parts of a plan that its stages share, and the stage in hand.
pub struct Operands<'m> {
    pub model: &'m Model,
    printer: Printer<'m>,
    pub scalars: usize,
    pub tables: Vec<Table>,
    pub kernels: Vec<Kernel>,
    pub setup: Phase,
    pub prepare: Phase,
    pub current: Phase,
    /// Whether the stage in hand runs at every step.
    pub hot: bool,
    /// The unknowns that Newton's method is changing, and the scalars that follow them.
    pub iterated: (Vec<usize>, Phase),
    /// Every sample in the stage in hand, so that those at one point are taken together.
    pub samples: Vec<(Expr, Region)>,
}

/// The slot of a parameter, a count or n.
pub fn reserved_slot(expr: &Expr, domain: &Domain) -> Option<usize> {
    match expr.as_leaf()? {
        Leaf::Parameter(parameter) => Some(*parameter),
        Leaf::Count(axis) => Some(domain.count_slot(*axis)),
        Leaf::LayerNumber => Some(domain.layer_slot()),
        _ => None,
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

/// Whether its top costs less to compute again than a task of its own would.
fn is_cheap(expr: &Expr) -> bool {
    use Binary::*;
    matches!(
        expr.node(),
        Node::Sum(..)
            | Node::Product(_)
            | Node::Written(..)
            | Node::Call(
                Function::Select
                    | Function::Unary(Unary::Abs)
                    | Function::Binary(Less | LessEqual | Equal | Chop),
                _
            )
    )
}

impl<'m> Operands<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self {
            model,
            printer: Printer::new(model),
            scalars: model.domain.layer_slot() + 1,
            tables: Vec::new(),
            kernels: Vec::new(),
            setup: Phase::default(),
            prepare: Phase::default(),
            current: Phase::default(),
            hot: false,
            iterated: Default::default(),
            samples: Vec::new(),
        }
    }

    /// The earliest phase that can compute a value.
    fn phase(&mut self, expr: &Expr) -> &mut Phase {
        let iterated = |value: &FieldValue| {
            value.layer == Layer::UPPER && self.iterated.0.contains(&value.unknown)
        };
        match expr.traits() {
            traits
                if traits.upper
                    && expr
                        .leaves()
                        .into_iter()
                        .filter_map(Leaf::as_field)
                        .any(iterated) =>
            {
                &mut self.iterated.1
            }
            traits if traits.time => &mut self.current,
            traits if traits.fields => &mut self.prepare,
            _ => &mut self.setup,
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

    /// The slot of a value that is the same at every node.
    pub fn scalar(&mut self, expr: &Expr) -> usize {
        if let Some(slot) = reserved_slot(expr, &self.model.domain)
            .or_else(|| self.phase(expr).scalars.get(expr).copied())
        {
            return slot;
        }
        if let Some(cheaper) = outside_extreme(expr) {
            return self.scalar(&cheaper);
        }
        let slot = self.scalars;
        self.scalars += 1;
        let task = match expr.node() {
            Node::Leaf(Leaf::Time(
                moment @ Moment::Halves(halves) | moment @ Moment::Initial(halves),
            )) => Task::Time {
                slot,
                halves: *halves,
                from_start: matches!(moment, Moment::Initial(_)),
            },
            Node::Leaf(Leaf::Coordinate(axis, position)) => {
                Task::Coordinate(slot, *axis, *position)
            }
            Node::Leaf(Leaf::Field(value)) => Task::Fetch(slot, self.access(value)),
            Node::Reduce(reduction, extent, body) => {
                let (title, outputs) = (
                    format!("the terms of {}", self.label(expr)),
                    vec![("term".to_owned(), body.clone())],
                );
                let request = Request {
                    title,
                    outputs,
                    region: &vec![*extent],
                    checked: false,
                };
                Task::Reduce(
                    slot,
                    *reduction,
                    self.computing(expr, |this| this.call(request)),
                )
            }
            _ => Task::Compute(slot, self.scalar_code(expr)),
        };
        let phase = self.phase(expr);
        phase.tasks.push(task);
        phase.scalars.insert(expr.clone(), slot);
        slot
    }

    fn scalar_code(&mut self, whole: &Expr) -> Code {
        build(std::slice::from_ref(whole), Aim::Accuracy, &mut |part| {
            let is_inlined = is_cheap(part) && part.traits() == whole.traits();
            (part != whole && !is_inlined).then(|| Op::Scalar(self.scalar(part)))
        })
    }

    /// A node as the runtime takes it: with no offset along axes that the grid lacks.
    pub fn node(&self, at: [Index; AXES]) -> [Index; AXES] {
        std::array::from_fn(|axis| {
            if axis < self.model.domain.dimensions() {
                at[axis]
            } else {
                Index::Near(0)
            }
        })
    }

    fn access(&self, value: &FieldValue) -> Access {
        Access {
            array: Array::Field(value.unknown, value.layer),
            at: self.node(value.at),
        }
    }

    /// Makes a kernel, with the tasks that compute what it reads.
    pub fn call(&mut self, request: Request<'_>) -> Call {
        let (names, outputs): (Vec<_>, Vec<_>) = request.outputs.into_iter().unzip();
        let hot = self.hot;
        let (mut inputs, mut labels, mut scalars) = (Vec::new(), Vec::new(), Vec::new());
        let steps: Vec<_> = (0..=AXES)
            .filter_map(|axis| self.model.domain.step(axis))
            .collect();
        let code = build(
            &outputs,
            if hot {
                Aim::Speed(&steps)
            } else {
                Aim::Accuracy
            },
            &mut |part| {
                if !part.traits().space {
                    let slot = self.scalar(part);
                    scalars.push((slot, self.label(part)));
                    return Some(Op::Scalar(slot));
                }
                let access = match part.node() {
                    Node::Leaf(Leaf::Field(value)) => self.access(value),
                    Node::Leaf(_) | Node::Call(Function::Sample(..), _) => Access {
                        array: self.array(part, request.region),
                        at: Index::HERE,
                    },
                    _ if hot && is_steady(part) => Access {
                        array: self.array(part, request.region),
                        at: Index::HERE,
                    },
                    _ => return None,
                };
                inputs.push(access);
                labels.push((self.identifier(&access), self.label(part)));
                Some(Op::Input(inputs.len() - 1))
            },
        );
        self.kernels.push(Kernel {
            title: request.title,
            code,
            inputs: labels,
            scalars,
            outputs: names,
            hot,
            checked: request.checked,
        });
        Call {
            kernel: self.kernels.len() - 1,
            inputs,
            region: request.region.clone(),
        }
    }

    /// An array that holds an expression's values, on the region at least.
    fn array(&mut self, expr: &Expr, region: &Region) -> Array {
        let given = match expr.as_leaf() {
            Some(Leaf::Field(value)) if value.at == self.model.domain.here() => {
                return Array::Field(value.unknown, value.layer);
            }
            Some(Leaf::Coordinate(axis, position)) => Some(Table::Coordinate(*axis, *position)),
            Some(Leaf::NodeNumber(axis)) => Some(Table::Index(*axis)),
            Some(Leaf::NodeArea) => Some(Table::NodeArea),
            _ => None,
        };
        if let Some(table) = given {
            return Array::Table(
                self.tables
                    .iter()
                    .position(|known| *known == table)
                    .unwrap_or_else(|| self.new_table(table)),
            );
        }
        let sampled = expr.any(|part| matches!(part.node(), Node::Call(Function::Sample(..), _)));
        let key = (
            expr.clone(),
            if sampled {
                region.clone()
            } else {
                self.all_nodes()
            },
        );
        if !self.phase(expr).tables.contains_key(&key) {
            self.computing(expr, |this| match expr.node() {
                Node::Call(Function::Sample(fit, _), arguments) => {
                    this.sample(expr, *fit, arguments, region)
                }
                _ => this.tabulate(key.clone()),
            });
        }
        Array::Table(self.phase(expr).tables[&key])
    }

    fn all_nodes(&self) -> Region {
        vec![self.model.domain.everywhere([false; AXES])]
    }

    fn new_table(&mut self, table: Table) -> usize {
        self.tables.push(table);
        self.tables.len() - 1
    }

    fn tabulate(&mut self, (expr, region): (Expr, Region)) {
        let outputs = vec![("value".to_owned(), expr.clone())];
        let call = self.call(Request {
            title: format!("a table of {}", self.label(&expr)),
            outputs,
            region: &region,
            checked: false,
        });
        let table = self.new_table(Table::Computed);
        let phase = self.phase(&expr);
        phase.tasks.push(Task::Fill {
            call,
            outputs: vec![Array::Table(table)],
            first: true,
        });
        phase.tables.insert((expr, region), table);
    }

    /// Takes a fit at a point, for every derivative that the stage wants there.
    fn sample(&mut self, wanted: &Expr, fit: usize, arguments: &[Expr], region: &Region) {
        let (point, channels) = (&arguments[..2], &arguments[3..]);
        let mut together: Vec<(Expr, [u32; 2], Expr)> = Vec::new();
        for (expr, _) in [(wanted.clone(), region.clone())]
            .iter()
            .chain(self.samples.iter().filter(|(_, other)| other == region))
        {
            if let Node::Call(Function::Sample(other, orders), theirs) = expr.node()
                && (*other, &theirs[..2], &theirs[3..], expr.traits())
                    == (fit, point, channels, wanted.traits())
                && !together.iter().any(|(known, ..)| known == expr)
            {
                together.push((expr.clone(), *orders, theirs[2].clone()));
            }
        }
        let (_, described, has_outside) = self.model.fits[fit].clone();
        let everywhere = self.all_nodes();
        let sample = Sample {
            fit: described,
            region: region.clone(),
            point: [0, 1].map(|axis| self.array(&point[axis], region)),
            moving: point.iter().any(|coordinate| coordinate.traits().time),
            channels: channels
                .iter()
                .map(|channel| self.array(channel, &everywhere))
                .collect(),
            outside: has_outside.then(|| {
                together
                    .iter()
                    .map(|(.., outside)| self.array(outside, region))
                    .collect()
            }),
            outputs: together
                .iter()
                .map(|(_, orders, _)| (*orders, self.new_table(Table::Computed)))
                .collect(),
        };
        let phase = self.phase(wanted);
        for ((expr, ..), (_, table)) in together.into_iter().zip(&sample.outputs) {
            phase.tables.insert((expr, region.clone()), *table);
        }
        phase.tasks.push(Task::Sample(Box::new(sample)));
    }

    /// What a value is, for a reader of the emitted code.
    pub fn label(&self, expr: &Expr) -> String {
        match self.hot && expr.simplified().size() <= LONGEST_LABEL {
            true => self.printer.print(expr, Style::Text),
            false => "…".to_owned(),
        }
    }

    /// A name such as `V_hat_m_minus_1`.
    pub fn identifier(&self, access: &Access) -> String {
        let (unknown, layer) = match access.array {
            Array::Table(table) => return format!("table_{table}"),
            Array::Field(unknown, layer) => (unknown, layer),
        };
        let layer = match layer {
            Layer::UPPER => "_hat".to_owned(),
            Layer::CURRENT | Layer::Probe => String::new(),
            Layer::Near(layer) => format!("_n_minus_{}", -layer),
            Layer::Initial => "_initial".to_owned(),
        };
        let index = |axis: usize| {
            format!(
                "_{}",
                access.at[axis]
                    .spelled(axis)
                    .replace('+', "_plus_")
                    .replace('-', "_minus_")
                    .replace('/', "_over_")
            )
        };
        let indices: String = (0..self.model.domain.dimensions()).map(index).collect();
        format!(
            "{}{layer}{indices}",
            ascii_name(&self.model.unknowns[unknown].name.key)
        )
    }
}
