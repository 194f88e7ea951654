//! Implicit rows.

use crate::nodes::{AXES, Index};
use crate::{Call, Statement, VariableId};
use serde::Serialize;
use setka_diagnostics::Excerpt;

/// The most unknowns at a node that the block sweep takes.
pub const MAX_SWEEP_BLOCK: usize = 4;

/// Rows that are solved together. Equation i is made of the rows of `unknowns[i]`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct System {
    /// The states sought, which may lie on different spaces.
    pub unknowns: Vec<VariableId>,
    /// Every place where a row has a coefficient.
    pub entries: Vec<Entry>,
    /// The kernels that give coefficients and right sides; each equation's widest comes first.
    pub pieces: Vec<Piece>,
    /// Computes the numbers that depend on Newton's iterate, before each assembly.
    pub before: Vec<Statement>,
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Baseline {
    /// The state whose current layer it is.
    pub state: VariableId,
    /// The number that multiplies it: 1, or 0 where the solution would fall far below it.
    pub weight: VariableId,
}

/// A coefficient of a system's stencil.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Entry {
    /// The equation.
    pub equation: usize,
    /// The unknown that it multiplies, by its place among the system's.
    pub unknown: usize,
    /// That unknown's node.
    pub at: [Index; AXES],
}

/// Some equations of a system on some nodes.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Piece {
    /// The kernel and its nodes.
    pub call: Call,
    /// What each of the kernel's outputs is. They include every entry of the piece's equations.
    pub outputs: Vec<Output>,
}

/// A part of a system that a kernel gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Output {
    /// The coefficient of the entry in this place.
    Coefficient(usize),
    /// An equation's right side.
    Right(usize),
    /// The size of a nonlinear equation's terms, which its rounding error follows.
    Terms(usize),
}

/// The shape of a system's matrix, from which its solver follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Structure {
    /// Nodes are coupled to their two neighbours along this axis only, and the axis has ends.
    Tridiagonal(usize),
    /// Nodes are coupled along this axis only.
    Banded(usize),
    /// Anything else.
    Sparse,
}

/// How the rows of a [`Structure::Sparse`] system are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub enum SolverChoice {
    /// By the matrix's size, and whether it changes.
    #[default]
    Automatic,
    /// By sparse factorisation.
    Direct,
    /// By preconditioned BiCGSTAB.
    Iterative,
}

impl System {
    /// An output's place in a list of all coefficients, then all right sides, then all sizes of terms.
    pub fn place(&self, output: Output) -> usize {
        match output {
            Output::Coefficient(entry) => entry,
            Output::Right(equation) => self.right(equation),
            Output::Terms(equation) => self.terms(equation),
        }
    }

    /// The [place](Self::place) of an equation's right side.
    pub fn right(&self, equation: usize) -> usize {
        self.entries.len() + equation
    }

    /// The [place](Self::place) of the size of an equation's terms.
    pub fn terms(&self, equation: usize) -> usize {
        self.right(self.unknowns.len() + equation)
    }
}
