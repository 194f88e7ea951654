//! Carrying out a plan's tasks.

mod buffer;
pub mod call;
mod fill;
mod reduce;
mod sample;
mod store;
pub mod threads;
pub mod tiles;
mod vm;

pub use buffer::Buffer;
pub use store::{Store, View};

use crate::grid::Space;
use crate::monitor::Monitor;
use crate::status::Fault;
use crate::system::Solver;
use call::{Kernels, Workspace};
use fill::Fill;
use reduce::Reduce;
use sample::Sampling;
use setka_common::Diagnostic;
use setka_common::code::Code;
use setka_common::nodes::{AXES, Position, Triple};
use setka_common::plan::{Layer, Plan, Task};
use std::sync::Arc;

/// Everything that tasks act on.
pub struct Machine {
    pub plan: Arc<Plan>,
    pub space: Space,
    pub store: Store,
    pub kernels: Kernels,
    /// One for each thread.
    pub workspaces: Vec<Workspace>,
    /// The bytes that solvers may still take.
    pub spare_memory: u64,
    /// Whether a value stored during this step may not be finite.
    pub suspect: bool,
    /// Working space for scalar formulas.
    pub values: Vec<f64>,
    /// Whom the solvers tell of their progress.
    pub monitor: Monitor,
}

/// A task bound to a machine.
pub enum Action {
    Compute(usize, Code),
    /// The scalar, the layers to add, and whether to add n.
    Time(usize, f64, bool),
    /// The scalar, the array and the slot in it.
    Fetch(usize, usize, usize),
    Reduce(usize, Reduce),
    Fill(Fill),
    Seal(usize),
    Solve(Box<Solver>),
    Sample(Box<Sampling>),
}

impl Machine {
    pub fn bind(&mut self, tasks: &[Task]) -> Result<Vec<Action>, Diagnostic> {
        let action = |task: &Task| {
            Ok(match task {
                Task::Compute(slot, code) => Action::Compute(*slot, code.clone()),
                Task::Time {
                    slot,
                    halves,
                    from_start,
                } => Action::Time(*slot, *halves as f64 / 2.0, !from_start),
                Task::Coordinate(slot, axis, at) => Action::Compute(
                    *slot,
                    Code::constant(self.space.coordinate(*axis, *at, [0; AXES])),
                ),
                Task::Fetch(slot, from) => Action::Fetch(
                    *slot,
                    self.store.index(from.array),
                    self.space.slot_seen([0; AXES], &from.at),
                ),
                Task::Reduce(slot, reduction, call) => {
                    Action::Reduce(*slot, Reduce::new(*reduction, call, self))
                }
                Task::Fill {
                    call,
                    outputs,
                    first,
                } => Action::Fill(Fill::new(call, outputs, *first, self)),
                Task::Seal(unknown) => Action::Seal(*unknown),
                Task::Solve(system) => Action::Solve(Box::new(Solver::new(system, self)?)),
                Task::Sample(sample) => Action::Sample(Box::new(Sampling::new(sample, self)?)),
            })
        };
        tasks.iter().map(action).collect()
    }

    pub fn run(&mut self, actions: &mut [Action]) -> Result<(), Fault> {
        for action in actions {
            match action {
                Action::Compute(..) | Action::Time(..) => self.compute(action),
                Action::Fetch(slot, array, at) => {
                    self.store.scalars[*slot] = self.store.arrays[*array][*at]
                }
                Action::Reduce(slot, reduce) => self.store.scalars[*slot] = reduce.run(self),
                Action::Fill(fill) => self.suspect |= !fill.run(self),
                Action::Seal(unknown) => self.store.seal(*unknown, Layer::UPPER),
                Action::Solve(solver) => solver.solve(self)?,
                Action::Sample(sampling) => sampling.run(self)?,
            }
        }
        Ok(())
    }

    /// Carries out an action if it needs no array.
    fn compute(&mut self, action: &Action) {
        let scalars = &mut self.store.scalars;
        match action {
            Action::Compute(slot, code) => {
                scalars[*slot] = code.evaluate(scalars, &[], &mut self.values)
            }
            Action::Time(slot, later, running) => {
                let layer = if *running {
                    scalars[self.plan.domain.layer_slot()]
                } else {
                    0.0
                };
                scalars[*slot] = self.space.binding.time(layer + later);
            }
            _ => {}
        }
    }

    /// Makes the upper layer the current one.
    pub fn advance(&mut self) {
        self.store.advance();
        self.store.scalars[self.plan.domain.layer_slot()] += 1.0;
    }

    /// The number of the layer that is being made.
    pub fn upper_layer_number(&self) -> u64 {
        (self.store.scalars[self.plan.domain.layer_slot()] + 1.0) as u64
    }

    pub fn set_layer_number(&mut self, layer: f64) {
        self.store.scalars[self.plan.domain.layer_slot()] = layer;
    }

    /// Takes memory from what the run may use.
    pub fn reserve(&mut self, bytes: u64) -> Result<(), Diagnostic> {
        let gibibytes = |bytes: u64| bytes as f64 / f64::from(1 << 30);
        self.spare_memory = self.spare_memory.checked_sub(bytes).ok_or_else(|| {
            let (wanted, left) = (gibibytes(bytes), gibibytes(self.spare_memory));
            Diagnostic::error(format!("solving these rows needs {wanted:.1} GiB more, and the memory limit leaves {left:.1} GiB"))
                .hint("take a larger step, or raise the limit with `--max-memory`")
        })?;
        Ok(())
    }

    /// `node 17 (x = 0.17)`
    pub fn describe_node(&self, node: Triple, half: [bool; AXES]) -> String {
        let domain = &self.plan.domain;
        let indices = node[..domain.dimensions()]
            .iter()
            .map(i64::to_string)
            .collect::<Vec<_>>()
            .join(", ");
        let coordinate = |(axis, each): (usize, &setka_common::plan::Axis)| {
            format!(
                "{} = {}",
                each.name,
                self.space.coordinate(
                    axis,
                    Position {
                        half: half[axis],
                        ..Position::HERE
                    },
                    node
                )
            )
        };
        let point = domain
            .axes
            .iter()
            .enumerate()
            .map(coordinate)
            .collect::<Vec<_>>()
            .join(", ");
        if domain.dimensions() == 1 {
            format!("node {indices} ({point})")
        } else {
            format!("node ({indices}) ({point})")
        }
    }

    /// The fault of an unknown that has diverged at a node; `what` says what was found there.
    pub fn diverged(&self, unknown: usize, node: Triple, what: &str) -> Fault {
        let declared = &self.plan.unknowns[unknown];
        let fault = Fault::diverged(format!(
            "{what} at {}",
            self.describe_node(node, declared.half)
        ));
        fault.on(&declared.name, &node[..self.plan.domain.dimensions()])
    }
}
