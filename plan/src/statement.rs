//! What a plan does. Kernels are plain maps over arrays: all geometry is in the statements.

use crate::code::Code;
use crate::fit::Fit;
use crate::{Access, Array, KernelId, SetId, System, VariableId};
use serde::Serialize;
use setka_diagnostics::Excerpt;

/// One thing that the runtime does.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub enum Statement {
    /// A map on the point: one number from others.
    Compute {
        /// The number.
        target: VariableId,
        /// Its formula.
        formula: Code,
    },
    /// Stores a kernel's outputs in arrays.
    Map {
        /// The kernel and its nodes.
        call: Call,
        /// An array for each output.
        outputs: Vec<Array>,
        /// Whether the arrays hold nothing yet, so that other nodes may be overwritten too.
        fresh: bool,
    },
    /// Finds the sum or an extreme of a kernel's one output.
    Reduce {
        /// The number.
        target: VariableId,
        /// How the values become one.
        reduction: Reduction,
        /// The kernel and its nodes.
        call: Call,
    },
    /// Brings up to date the halo of a state's upper layer: the copies that stand beyond the ends of
    /// a periodic axis, or of a part of the grid. No other statement moves values between parts, so
    /// this is where the ranks of a divided run would exchange them.
    ExchangeHalo(VariableId),
    /// A transfer to the point: the value at a fixed node.
    Fetch {
        /// The number.
        target: VariableId,
        /// The array and the node.
        from: Access,
    },
    /// A transfer from a mesh's nodes to other points on it.
    Interpolate(Box<Interpolation>),
    /// Solves rows for the upper layer of some states.
    Solve(Box<System>),
    /// Runs statements again and again.
    Repeat {
        /// The statements.
        body: Vec<Statement>,
        /// The condition that ends it, looked at after each round.
        until: VariableId,
        /// The most rounds. After them the run fails.
        limit: u64,
        /// The line that asks for it.
        origin: Excerpt,
    },
}

/// A loop body.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Kernel {
    /// What it computes.
    pub title: String,
    /// A name for each input.
    pub inputs: Vec<String>,
    /// A name for each output.
    pub outputs: Vec<String>,
    /// Whether it runs at every step, and so is worth compiling.
    pub hot: bool,
    /// Whether it must report outputs that are not finite.
    pub checked: bool,
    /// The arithmetic at one node.
    pub code: Code,
}

/// A kernel over some nodes.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Call {
    /// Which kernel.
    pub kernel: KernelId,
    /// The nodes.
    pub nodes: SetId,
    /// What it reads.
    pub inputs: Vec<Access>,
}

/// How many values become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub enum Reduction {
    /// Their sum.
    Sum,
    /// The least.
    Min,
    /// The greatest.
    Max,
}

/// A fit on a mesh, taken at one point for each node.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Interpolation {
    /// The polynomial.
    pub fit: Fit,
    /// The nodes.
    pub nodes: SetId,
    /// The point's coordinates.
    pub point: [Array; 2],
    /// Whether the points change from step to step.
    pub moving: bool,
    /// The fit's data.
    pub channels: Vec<Array>,
    /// For each output, its value where the point is beyond the mesh, if the fit gives one.
    pub outside: Option<Vec<Array>>,
    /// The orders in x and y of each derivative wanted.
    pub derivatives: Vec<[u32; 2]>,
    /// The variable for each of them. They follow one another, and all that is read.
    pub outputs: Vec<VariableId>,
}

impl Interpolation {
    /// All the arrays that it reads.
    pub fn inputs(&self) -> impl Iterator<Item = &Array> {
        let outside = self.outside.iter().flatten();
        self.point.iter().chain(&self.channels).chain(outside)
    }
}

impl Statement {
    /// The kernels that it calls itself.
    pub fn calls(&self) -> Vec<&Call> {
        match self {
            Self::Reduce { call, .. } | Self::Map { call, .. } => vec![call],
            Self::Solve(system) => system.pieces.iter().map(|piece| &piece.call).collect(),
            _ => Vec::new(),
        }
    }

    /// The statements inside it at any depth, and then itself.
    pub fn with_inner(&self) -> Vec<&Self> {
        let inner = match self {
            Self::Solve(system) => &system.before[..],
            Self::Repeat { body, .. } => body,
            _ => &[],
        };
        inner
            .iter()
            .flat_map(Self::with_inner)
            .chain([self])
            .collect()
    }
}
