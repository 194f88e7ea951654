//! A compiled scheme: what the compiler hands to the runtime.
//!
//! A plan holds no grid size and no parameter's value, so one plan serves every run of a case.

mod arithmetic;
mod bind;
mod coverage;
mod task;

pub use bind::{Binding, MAX_NODES, Setting, Target};
pub use task::*;

use crate::Excerpt;
use crate::code::Code;
use crate::nodes::{AXES, Index, Region};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// One case of a scheme, ready to run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// The parameters, grid and time.
    pub domain: Domain,
    /// The grid functions.
    pub unknowns: Vec<Unknown>,
    /// The size of the table of scalars, which begins as [`Domain`] says.
    pub scalars: usize,
    /// The arrays other than unknowns.
    pub tables: Vec<Table>,
    /// The loops that tasks call.
    pub kernels: Vec<Kernel>,
    /// Computes what depends on parameters and coordinates alone.
    pub setup: Vec<Task>,
    /// Makes layer 0, as the upper layer of a step from layer −1.
    pub initial: Stage,
    /// Computes what depends on layer 0 and never changes.
    pub prepare: Vec<Task>,
    /// Makes the first `start_steps` steps, for which `step` would look back too far.
    pub start: Stage,
    /// How many layers before the current one `step` reads.
    pub start_steps: usize,
    /// The unknowns that `start` copies from their exact solutions, for want of `start` rows.
    pub copied_from_exact: Vec<usize>,
    /// Makes one step.
    pub step: Stage,
    /// The run stops when one of these holds.
    pub stops: Vec<Measure>,
    /// The watches.
    pub watches: Vec<Measure>,
    /// Values that sums, watches and stop conditions take at fixed nodes, and their lines.
    pub fixed_reads: Vec<(usize, [Index; AXES], Excerpt)>,
    /// How rows coupled along several axes are solved.
    pub solver: SolverChoice,
}

/// The parameters, the space and the time of a scheme.
///
/// The table of scalars begins with the parameters, then M, K, L, then N and n.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Domain {
    /// The parameters, steps among them.
    pub parameters: Vec<Parameter>,
    /// The space axes: one to three of a grid, or the two of a mesh.
    pub axes: Vec<Axis>,
    /// Present when the space is a triangular mesh.
    pub mesh: Option<MeshRecipe>,
    /// Absent in a stationary problem.
    pub time: Option<Axis>,
}

/// A number that a run may set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Parameter {
    /// The name as declared.
    pub name: String,
    /// The name with Greek letters spelled out.
    pub key: String,
    /// Its value unless it is set, which may read other parameters and counts.
    pub default: Code,
    /// Its declaration.
    pub origin: Excerpt,
}

/// An axis of space, or time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    /// The coordinate's name.
    pub name: String,
    /// Its two ends.
    pub ends: [Code; 2],
    /// Where its nodes are.
    pub spacing: Spacing,
    /// Whether the far end is the near one.
    pub periodic: bool,
    /// Its declaration.
    pub origin: Excerpt,
}

/// Where an axis has its nodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Spacing {
    /// At the step that this parameter holds.
    Even(usize),
    /// By a formula whose one input is the node's index; the parameter holds the mean step.
    Formula(usize, Code),
    /// As listed.
    List(Vec<Code>),
    /// Wherever the mesh puts them.
    Scattered,
}

/// How to generate a mesh when none is given.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MeshRecipe {
    /// The parameter that holds the largest area.
    pub area: usize,
    /// The smallest angle, in degrees.
    pub angle: Code,
}

/// A grid function that the scheme computes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unknown {
    /// The name as declared.
    pub name: String,
    /// The name with Greek letters spelled out.
    pub key: String,
    /// The axes along which it stands at half nodes.
    pub half: [bool; AXES],
    /// How many layers before the current one anything reads.
    pub history: usize,
    /// Whether layer 0 is read later on.
    pub keeps_initial: bool,
    /// The file and the column that hold layer 0, with the line that names them.
    pub data: Option<(PathBuf, String, Excerpt)>,
    /// Fills its [`Layer::Probe`] with the exact solution; with the line that gives it.
    pub exact: Option<(Vec<Task>, Excerpt)>,
    /// Each norm of its [`Layer::Probe`].
    pub norms: Vec<Measure>,
    /// Its declaration.
    pub origin: Excerpt,
}

/// Tasks that fill the upper layer, with the rows that they came from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stage {
    /// The tasks in order.
    pub tasks: Vec<Task>,
    /// The rows, in the order in which they are solved.
    pub rows: Vec<Footprint>,
}

/// The nodes that a row covers and reads: enough to check it against a grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Footprint {
    /// Whose row it is.
    pub unknown: usize,
    /// Its nodes.
    pub region: Region,
    /// What it reads: the unknown, where, and whether on the upper layer.
    pub reads: Vec<(usize, [Index; AXES], bool)>,
    /// Rows with the same turn are solved together, and lower turns first.
    pub turn: usize,
    /// The row's head.
    pub origin: Excerpt,
}

/// One number computed from the layers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measure {
    /// Its name.
    pub name: String,
    /// The tasks that compute it.
    pub tasks: Vec<Task>,
    /// The scalar that then holds it.
    pub slot: usize,
    /// The first layer on which it has a value: before that, it would look back too far.
    pub history: usize,
    /// Its line.
    pub origin: Excerpt,
}

/// How the rows of a [`Structure::Sparse`] system are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum SolverChoice {
    /// By the matrix's size, and whether it changes.
    #[default]
    Automatic,
    /// By sparse factorisation.
    Direct,
    /// By preconditioned BiCGSTAB.
    Iterative,
}

impl Domain {
    /// The scalar that holds the number of steps along an axis; axis [`AXES`] is time.
    pub fn count_slot(&self, axis: usize) -> usize {
        self.parameters.len() + axis
    }

    /// The scalar that holds n.
    pub fn layer_slot(&self) -> usize {
        self.count_slot(AXES) + 1
    }

    /// How many indices name a node: one on a mesh.
    pub fn dimensions(&self) -> usize {
        if self.mesh.is_some() {
            1
        } else {
            self.axes.len()
        }
    }

    /// Whether indices wrap around along an axis.
    pub fn wraps(&self, axis: usize) -> bool {
        self.mesh.is_none() && self.axes.get(axis).is_some_and(|axis| axis.periodic)
    }
}

impl Spacing {
    /// The parameter that holds the step, or the mean step.
    pub fn step(&self) -> Option<usize> {
        match self {
            Self::Even(step) | Self::Formula(step, _) => Some(*step),
            Self::List(_) | Self::Scattered => None,
        }
    }
}

impl Plan {
    /// The plan as the macro embeds it. This is no storage format: it changes with the release.
    pub fn to_bytes(&self) -> Result<Vec<u8>, postcard::Error> {
        postcard::to_allocvec(self)
    }

    /// The plan that [`Plan::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, postcard::Error> {
        postcard::from_bytes(bytes)
    }

    /// Every task, those inside systems too.
    pub fn tasks(&self) -> impl Iterator<Item = &Task> {
        let norms = self.unknowns.iter().flat_map(|unknown| &unknown.norms);
        let measures = self.stops.iter().chain(&self.watches).chain(norms);
        [
            &self.setup,
            &self.initial.tasks,
            &self.prepare,
            &self.start.tasks,
            &self.step.tasks,
        ]
        .into_iter()
        .chain(
            self.unknowns
                .iter()
                .filter_map(|unknown| Some(&unknown.exact.as_ref()?.0)),
        )
        .chain(measures.map(|measure| &measure.tasks))
        .flatten()
        .flat_map(|task| {
            let inner = if let Task::Solve(system) = task {
                &system.before[..]
            } else {
                &[]
            };
            inner.iter().chain([task])
        })
    }
}
