//! The steps of a plan. Kernels are plain maps over arrays: all geometry is in the tasks.

use crate::Excerpt;
use crate::code::Code;
use crate::fit::Fit;
use crate::nodes::{AXES, Index, Position, Region};
use serde::{Deserialize, Serialize};

/// The most unknowns at a node that the block sweep takes.
pub const MAX_SWEEP_BLOCK: usize = 4;

/// One thing that the runtime does.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Task {
    /// Computes a scalar from others.
    Compute(usize, Code),
    /// Sets a scalar to a time.
    Time {
        /// The scalar.
        slot: usize,
        /// How many half steps later it is.
        halves: i64,
        /// Whether they count from layer 0, rather than from the current layer.
        from_start: bool,
    },
    /// Sets a scalar to the coordinate of a fixed node along an axis.
    Coordinate(usize, usize, Position),
    /// Sets a scalar to a value at a fixed node.
    Fetch(usize, Access),
    /// Sets a scalar to the sum or the extreme of a kernel's one output.
    Reduce(usize, Reduction, Call),
    /// Stores a kernel's outputs in arrays.
    Fill {
        /// The kernel and its nodes.
        call: Call,
        /// An array for each output.
        outputs: Vec<Array>,
        /// Whether the arrays hold nothing yet, so that other nodes may be overwritten too.
        first: bool,
    },
    /// Brings up to date the copies of an unknown's upper layer that stand beyond its ends.
    Seal(usize),
    /// Solves rows for the upper layer of some unknowns.
    Solve(Box<System>),
    /// Evaluates a fitted polynomial.
    Sample(Box<Sample>),
}

/// A loop body.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Kernel {
    /// What it computes, for a reader of the emitted code.
    pub title: String,
    /// The arithmetic at one node.
    pub code: Code,
    /// A name for each input and what it holds, likewise.
    pub inputs: Vec<(String, String)>,
    /// The slot of each scalar and what it holds, likewise.
    pub scalars: Vec<(usize, String)>,
    /// A name for each output, likewise.
    pub outputs: Vec<String>,
    /// Whether it runs at every step, and so is worth compiling.
    pub hot: bool,
    /// Whether it must report outputs that are not finite.
    pub checked: bool,
}

/// A kernel over some nodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Call {
    /// Which kernel.
    pub kernel: usize,
    /// What it reads.
    pub inputs: Vec<Access>,
    /// The nodes.
    pub region: Region,
}

/// An array at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Access {
    /// The array.
    pub array: Array,
    /// The node.
    pub at: [Index; AXES],
}

/// One value for each node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Array {
    /// A layer of an unknown.
    Field(usize, Layer),
    /// One of the plan's tables.
    Table(usize),
}

/// Which values of an unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Layer {
    /// Layer n + k; the upper layer is 1.
    Near(i64),
    /// Layer 0.
    Initial,
    /// A spare array of the unknown's shape, for exact values and for what norms measure.
    Probe,
}

impl Layer {
    /// The layer that a step finds.
    pub const UPPER: Self = Self::Near(1);
    /// The newest finished layer.
    pub const CURRENT: Self = Self::Near(0);
}

/// What a table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Table {
    /// The coordinate along an axis, at a position relative to the node.
    Coordinate(usize, Position),
    /// The node's index along an axis.
    Index(usize),
    /// The area that a mesh node stands for.
    NodeArea,
    /// What a task stores there.
    Computed,
}

/// How many values become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Reduction {
    /// Their sum.
    Sum,
    /// The least.
    Min,
    /// The greatest.
    Max,
}

/// Rows that are solved together. Equation i is made of the rows of `unknowns[i]`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct System {
    /// The unknowns.
    pub unknowns: Vec<usize>,
    /// Every place where a row has a coefficient.
    pub entries: Vec<Entry>,
    /// The kernels that give coefficients and right sides; each equation's widest comes first.
    pub pieces: Vec<Piece>,
    /// Scalars that depend on Newton's iterate, computed before each assembly.
    pub before: Vec<Task>,
    /// Whether the rows are Newton's: the Jacobian, and minus the residual.
    pub nonlinear: bool,
    /// For each unknown of linear rows, what the solution is to be added to, if anything.
    pub baselines: Vec<Option<Baseline>>,
    /// Whether the coefficients are the same at every step.
    pub constant: bool,
    /// The matrix's shape.
    pub structure: Structure,
    /// The head of the widest row.
    pub origin: Excerpt,
}

/// A known layer, from which a system finds only the change. The rounding errors of solving are then
/// as small as that change, and a steady state stays exactly as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Baseline {
    /// The unknown whose current layer it is.
    pub unknown: usize,
    /// The scalar that multiplies it: 1, or 0 where the solution would fall far below it.
    pub weight: usize,
}

/// A coefficient of a system's stencil.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Entry {
    /// The equation.
    pub equation: usize,
    /// The unknown that it multiplies, as an index into the system's unknowns.
    pub unknown: usize,
    /// That unknown's node.
    pub at: [Index; AXES],
}

/// Some equations of a system on some nodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Piece {
    /// The kernel and its nodes.
    pub call: Call,
    /// For each output: its entry, [`System::right`] or [`System::terms`]. They include every entry
    /// of the piece's equations.
    pub outputs: Vec<usize>,
}

/// The shape of a system's matrix, from which its solver follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Structure {
    /// Nodes are coupled to their two neighbours along this axis only, and the axis has ends.
    Tridiagonal(usize),
    /// Nodes are coupled along this axis only.
    Banded(usize),
    /// Anything else.
    Sparse,
}

/// A fit on a mesh, taken at one point for each node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// The polynomial.
    pub fit: Fit,
    /// The nodes.
    pub region: Region,
    /// The point's coordinates.
    pub point: [Array; 2],
    /// Whether the points change from step to step.
    pub moving: bool,
    /// The fit's data.
    pub channels: Vec<Array>,
    /// For each output, its value where the point is beyond the mesh, if the fit gives one.
    pub outside: Option<Vec<Array>>,
    /// Each derivative wanted, by its orders in x and y, and the table to hold it.
    pub outputs: Vec<([u32; 2], usize)>,
}

impl System {
    /// The output that is an equation's right side.
    pub fn right(&self, equation: usize) -> usize {
        self.entries.len() + equation
    }

    /// The output that is the size of a nonlinear equation's terms, which its rounding error follows.
    pub fn terms(&self, equation: usize) -> usize {
        self.right(self.unknowns.len() + equation)
    }
}

impl Task {
    /// The kernels that it calls itself.
    pub fn calls(&self) -> Vec<&Call> {
        match self {
            Self::Reduce(_, _, call) | Self::Fill { call, .. } => vec![call],
            Self::Solve(system) => system.pieces.iter().map(|piece| &piece.call).collect(),
            _ => Vec::new(),
        }
    }
}
