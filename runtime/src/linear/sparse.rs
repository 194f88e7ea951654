//! A sparse system, and the choice of its solver.

use super::direct::Direct;
use super::iterative::Iterative;
use super::rows::{Regularity, equilibrate};
use super::{Breakdown, Conditioning, background};
use crate::monitor::Monitor;
use sprs::CsMat;
use std::sync::Arc;

/// Up to this many unknowns, a factorisation is cheap enough to repeat at every step.
const SMALL: usize = 2_000;
/// Up to this many unknowns, factorising once pays even in three dimensions.
const MODERATE: usize = 30_000;
/// Up to this many unknowns, a factorisation ends too soon to need interrupting.
const BRIEF: usize = 5_000;

/// How a [`Sparse`] system is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Direct for small, one-dimensional and constant matrices, except large ones in three
    /// dimensions. Otherwise iterative, and then direct if that fails and memory allows.
    #[default]
    Automatic,
    /// Cholesky or LU factorisation, with iterative refinement.
    Direct,
    /// BiCGSTAB with ILU(0).
    Iterative,
}

/// A square sparse matrix with a fixed pattern, and its solver.
///
/// A solution depends on the values, the right side and the first guess alone, never on earlier
/// solves, so a resumed run repeats an unbroken one bit for bit.
pub struct Sparse {
    /// Shared with the thread of a long factorisation, which may outlive an interrupted solve.
    matrix: Arc<CsMat<f64>>,
    monitor: Monitor,
    constant: bool,
    dimensions: usize,
    may_factorise: bool,
    scales: Vec<f64>,
    regularity: Regularity,
    iterative: Option<Iterative>,
    direct: Option<Direct>,
    /// How preparing each solver for the current values ended, if it was tried.
    iterative_state: Option<Result<Conditioning, Breakdown>>,
    direct_state: Option<Result<Conditioning, Breakdown>>,
    /// The same for [`factor`](Self::factor) as a whole.
    state: Option<Result<(), Breakdown>>,
}

impl Sparse {
    /// Takes a matrix stored by rows. It may hold explicit zeros, and lack diagonal entries.
    /// `constant` says that the values will be set only once; `dimensions` counts the space axes.
    ///
    /// # Panics
    /// If the matrix is not square, or is stored by columns.
    pub fn new(pattern: CsMat<f64>, method: Method, constant: bool, dimensions: usize) -> Self {
        let size = pattern.rows();
        assert!(
            pattern.is_csr() && pattern.cols() == size,
            "the matrix must be square and stored by rows"
        );
        let iterate = match method {
            Method::Automatic => {
                dimensions > 1 && size > SMALL && (!constant || (dimensions > 2 && size > MODERATE))
            }
            Method::Direct => false,
            Method::Iterative => true,
        };
        Self {
            iterative: iterate.then(|| Iterative::new(&pattern, dimensions, vec![0; size])),
            matrix: Arc::new(pattern),
            monitor: Monitor::default(),
            constant,
            dimensions,
            may_factorise: method != Method::Iterative,
            scales: vec![0.0; size],
            regularity: Regularity::Unknown,
            direct: None,
            iterative_state: None,
            direct_state: None,
            state: None,
        }
    }

    /// Says which field, counted from 0, each row belongs to. The iteration then converges for each
    /// field relative to its own size. Without this, a field in very small units may be neglected.
    ///
    /// # Panics
    /// Unless there is one entry for each row.
    pub fn set_fields(&mut self, field_of_row: Vec<usize>) {
        assert_eq!(field_of_row.len(), self.matrix.rows());
        if let Some(iterative) = &mut self.iterative {
            *iterative = Iterative::new(&self.matrix, self.dimensions, field_of_row);
            self.state = None;
        }
    }

    /// Says that the solutions are corrections, as in Newton's method, whose caller judges each row
    /// itself. The iteration then spares the work of resolving their small entries.
    pub(crate) fn expect_corrections(&mut self) {
        if let Some(iterative) = &mut self.iterative {
            iterative.row_by_row = false;
        }
    }

    /// Says whom to tell of the progress of the next solves.
    pub(crate) fn set_monitor(&mut self, monitor: &Monitor) {
        self.monitor.clone_from(monitor);
    }

    /// What preparing for the current values has shown.
    pub(crate) fn conditioning(&self) -> Conditioning {
        match self.direct_state.or(self.iterative_state) {
            Some(Ok(conditioning)) => conditioning,
            _ => Conditioning::Unknown,
        }
    }

    /// The values, in the order of the pattern.
    pub fn values_mut(&mut self) -> &mut [f64] {
        self.state = None;
        if self.constant {
            // The analysis left out the zeros of the old values.
            self.direct = None;
        }
        Arc::make_mut(&mut self.matrix).data_mut()
    }

    /// Prepares to solve with the current values. Does nothing if they have not been touched.
    pub fn factor(&mut self) -> Result<(), Breakdown> {
        let state = self.state.unwrap_or_else(|| self.prepare());
        if state != Err(Breakdown::Interrupted) {
            self.state = Some(state);
        }
        state
    }

    fn prepare(&mut self) -> Result<(), Breakdown> {
        (self.iterative_state, self.direct_state) = (None, None);
        self.regularity = equilibrate(&*self.matrix, &mut self.scales)?;
        let Some(iterative) = &mut self.iterative else {
            return self.factorise();
        };
        let state = iterative.factor(&self.matrix, &self.scales, self.regularity, &self.monitor);
        self.iterative_state = Some(state);
        state.map(drop).or_else(|failure| self.fall_back(failure))
    }

    /// Makes the direct solver ready, at most once for the current values.
    fn factorise(&mut self) -> Result<(), Breakdown> {
        if let Some(state) = self.direct_state {
            return state.map(drop);
        }
        let regularity = self.regularity;
        let constant = self.constant;
        let state = if self.matrix.rows() <= BRIEF {
            Direct::factor(
                &mut self.direct,
                &self.matrix,
                &self.scales,
                regularity,
                constant,
            )
        } else {
            let mut direct = self.direct.take();
            let matrix = self.matrix.clone();
            let scales = self.scales.clone();
            let work = move || {
                let state = Direct::factor(&mut direct, &matrix, &scales, regularity, constant);
                (direct, state)
            };
            let (direct, state) = background::factorise(work, &self.monitor)?;
            self.direct = direct;
            state
        };
        self.direct_state = Some(state);
        state.map(drop)
    }

    /// Makes the direct solver ready after the iteration's `failure`, or else returns that.
    fn fall_back(&mut self, failure: Breakdown) -> Result<(), Breakdown> {
        if !self.may_factorise || failure == Breakdown::Interrupted {
            return Err(failure);
        }
        self.factorise().map_err(|error| {
            if error == Breakdown::OutOfMemory {
                failure
            } else {
                error
            }
        })
    }

    /// Solves for a right side. `solution` holds a first guess, and means nothing after an error.
    ///
    /// # Panics
    /// If a length is not the size of the matrix.
    pub fn solve(&mut self, right: &[f64], solution: &mut [f64]) -> Result<(), Breakdown> {
        assert!(right.len() == self.matrix.rows() && solution.len() == right.len());
        self.factor()?;
        if !right.iter().all(|value| value.is_finite()) {
            return Err(Breakdown::NotFinite);
        }
        if let (Some(iterative), Some(Ok(_))) = (&mut self.iterative, self.iterative_state) {
            match iterative.solve(&self.matrix, &self.scales, right, solution, &self.monitor) {
                Ok(()) => return Ok(()),
                Err(failure) => self.fall_back(failure)?,
            }
        }
        let direct = self.direct.as_mut().expect("the matrix was factorised");
        direct.solve(&self.matrix, right, solution, &self.monitor)
    }
}
