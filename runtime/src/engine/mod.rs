//! The memory and the kernels of a run, and the statements that need no solver.

mod buffer;
pub mod call;
mod instruction;
mod interpolate;
mod map;
mod reduce;
mod store;
pub mod threads;
pub mod tiles;
mod vm;

pub use buffer::Buffer;
pub use instruction::Instruction;
pub use store::{ArrayId, Store, View};

use crate::grid::Grid;
use crate::monitor::Monitor;
use crate::status::{Fault, Hints};
use call::{Kernels, Workspace};
use setka_diagnostics::{Diagnostic, error};
use setka_plan::nodes::{AXES, Block, Position, Triple};
use setka_plan::{Layer, ValidPlan, VariableId};
use std::sync::Arc;

/// Everything that statements act on.
pub struct Machine {
    pub plan: Arc<ValidPlan>,
    pub grid: Grid,
    pub store: Store,
    pub kernels: Kernels,
    /// One for each thread.
    pub workspaces: Vec<Workspace>,
    /// The bytes that solvers may still take.
    pub spare_memory: u64,
    pub hints: Hints,
    /// Whether a value stored during this step may not be finite.
    pub maybe_not_finite: bool,
    /// Working space for scalar formulas.
    pub values: Vec<f64>,
    /// Whom the solvers tell of their progress.
    pub monitor: Monitor,
}

impl Machine {
    /// Makes the upper layer the current one.
    pub fn advance(&mut self) {
        self.store.advance();
        self.set_layer_number(self.layer_number() + 1.0);
    }

    /// n
    pub fn layer_number(&self) -> f64 {
        self.store.scalars[self.plan.domain.layer_number()]
    }

    /// The number of the layer that is being made.
    pub fn upper_layer_number(&self) -> u64 {
        (self.layer_number() + 1.0) as u64
    }

    pub fn set_layer_number(&mut self, layer: f64) {
        self.store.scalars[self.plan.domain.layer_number()] = layer;
    }

    /// A layer's values, the first axis changing fastest.
    pub fn read(&self, state: VariableId, layer: Layer) -> Vec<f64> {
        let values = self.store.field(state, layer);
        Block::of_shape(self.grid.shapes[state])
            .nodes()
            .map(|node| values[self.grid.layout.slot(node)])
            .collect()
    }

    /// Sets a layer from values in the order of [`Machine::read`].
    pub fn write(&mut self, state: VariableId, layer: Layer, values: &[f64]) {
        let array = self.store.field_mut(state, layer);
        for (node, value) in Block::of_shape(self.grid.shapes[state]).nodes().zip(values) {
            array[self.grid.layout.slot(node)] = *value;
        }
        self.store.exchange_halo(state, layer);
        self.store.has_subnormals |= values.iter().any(|value| value.is_subnormal());
    }

    /// Takes memory from what the run may use.
    pub fn reserve(&mut self, bytes: u64) -> Result<(), Diagnostic> {
        let gibibytes = |bytes: u64| bytes as f64 / f64::from(1 << 30);
        self.spare_memory = self.spare_memory.checked_sub(bytes).ok_or_else(|| {
            let wanted = gibibytes(bytes);
            let left = gibibytes(self.spare_memory);
            error!("solving these rows needs {wanted:.1} GiB more, and the memory limit leaves {left:.1} GiB")
                .hint(self.hints.memory_limit)
        })?;
        Ok(())
    }

    /// `node 17 (x = 0.17)`
    pub fn describe_node(&self, node: Triple, half: [bool; AXES]) -> String {
        let domain = &self.plan.domain;
        let indices = node[..domain.dimensions()].iter().map(i64::to_string);
        let indices = indices.collect::<Vec<_>>().join(", ");
        let mut coordinates = Vec::new();
        for (axis, each) in domain.axes.iter().enumerate() {
            let position = Position::at_halves(half[axis].into());
            let coordinate = self.grid.coordinate(axis, position, node);
            coordinates.push(format!("{} = {coordinate}", each.name));
        }
        let point = coordinates.join(", ");
        if domain.dimensions() == 1 {
            format!("node {indices} ({point})")
        } else {
            format!("node ({indices}) ({point})")
        }
    }

    /// The fault of an unknown that has diverged at a node; `what` says what was found there.
    pub fn diverged(&self, unknown: VariableId, node: Triple, what: &str) -> Fault {
        let declared = &self.plan.variables[unknown];
        let fault = Fault::diverged(format!(
            "{what} at {}",
            self.describe_node(node, self.plan.space_of(unknown).half())
        ));
        fault.on(&declared.name, &node[..self.plan.domain.dimensions()])
    }
}
