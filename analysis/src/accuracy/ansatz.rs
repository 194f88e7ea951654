//! How the grid functions are taken to stand for smooth ones.

use crate::denominators::cleared;
use crate::steps::{Steps, Tie, tied};
use setka_compiler::Model;
use setka_compiler::expr::Expr;
use std::cmp::Reverse;

/// An intermediate unknown, and the row that determines it.
#[derive(Clone, Copy)]
pub struct Stage {
    pub unknown: usize,
    pub row: usize,
}

/// What is assumed before the rows are expanded.
#[derive(Clone)]
pub struct Ansatz {
    /// The steps that shrink together with others.
    pub ties: Vec<Tie>,
    /// How many half steps after t each unknown's layer stands.
    pub lags: Vec<i64>,
    /// The unknowns to eliminate, in the order of solving.
    pub stages: Vec<Stage>,
}

impl Ansatz {
    pub fn plain(model: &Model) -> Self {
        Self {
            ties: Vec::new(),
            lags: vec![0; model.unknowns.len()],
            stages: Vec::new(),
        }
    }

    pub fn with_ties(&self, ties: &[Tie]) -> Self {
        Self {
            ties: ties.to_vec(),
            ..self.clone()
        }
    }

    pub fn is_stage(&self, unknown: usize) -> bool {
        self.stages.iter().any(|stage| stage.unknown == unknown)
    }

    pub fn has_lags(&self) -> bool {
        self.lags.iter().any(|&lag| lag != 0)
    }

    /// A row's residual as it is expanded.
    pub fn prepared(&self, steps: &Steps<'_>, residual: &Expr) -> Expr {
        cleared(steps, &tied(&steps.plain(residual), &self.ties))
    }
}

/// An unknown's widest row.
pub fn main_row(model: &Model, unknown: usize) -> Option<usize> {
    let own = (0..model.rows.len()).filter(|&row| model.rows[row].unknown == unknown);
    own.min_by_key(|&row| Reverse(model.rows[row].region.width()))
}
