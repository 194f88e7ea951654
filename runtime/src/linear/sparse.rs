//! A sparse system, and the choice of its solver.

use super::Breakdown;
use super::direct::Direct;
use super::iterative::Iterative;
use super::rows::{Regularity, survey};
use sprs::CsMat;

/// Up to this many unknowns, a factorisation is cheap enough to repeat at every step.
const SMALL: usize = 2_000;
/// Up to this many unknowns, factorising once pays even in three dimensions.
const MODERATE: usize = 30_000;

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
    matrix: CsMat<f64>,
    constant: bool,
    dimensions: usize,
    may_factorise: bool,
    scales: Vec<f64>,
    regularity: Regularity,
    iterative: Option<Iterative>,
    direct: Option<Direct>,
    /// How preparing each solver for the current values ended, if it was tried.
    iterative_state: Option<Result<(), Breakdown>>,
    direct_state: Option<Result<(), Breakdown>>,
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
            matrix: pattern,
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

    /// The values, in the order of the pattern.
    pub fn values_mut(&mut self) -> &mut [f64] {
        self.state = None;
        if self.constant {
            // The analysis left out the zeros of the old values.
            self.direct = None;
        }
        self.matrix.data_mut()
    }

    /// Prepares to solve with the current values. Does nothing if they have not been touched.
    pub fn factor(&mut self) -> Result<(), Breakdown> {
        let state = self.state.unwrap_or_else(|| self.prepare());
        *self.state.insert(state)
    }

    fn prepare(&mut self) -> Result<(), Breakdown> {
        (self.iterative_state, self.direct_state) = (None, None);
        self.regularity = survey(&self.matrix, &mut self.scales)?;
        let Some(iterative) = &mut self.iterative else {
            return self.factorise();
        };
        let state = iterative.factor(&self.matrix, &self.scales, self.regularity);
        self.iterative_state = Some(state);
        state.or_else(|failure| self.fall_back(failure))
    }

    /// Makes the direct solver ready, at most once for the current values.
    fn factorise(&mut self) -> Result<(), Breakdown> {
        let state = self.direct_state.unwrap_or_else(|| {
            self.direct.take_if(|direct| !direct.suits(&self.matrix));
            let direct = match &mut self.direct {
                Some(direct) => direct,
                none => none.insert(Direct::new(&self.matrix, self.constant)?),
            };
            direct.factor(&self.matrix, &self.scales, self.regularity)
        });
        *self.direct_state.insert(state)
    }

    /// Makes the direct solver ready after the iteration's `failure`, or else returns that.
    fn fall_back(&mut self, failure: Breakdown) -> Result<(), Breakdown> {
        if !self.may_factorise {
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
        if let (Some(iterative), Some(Ok(()))) = (&mut self.iterative, self.iterative_state) {
            match iterative.solve(&self.matrix, &self.scales, right, solution) {
                Ok(()) => return Ok(()),
                Err(failure) => self.fall_back(failure)?,
            }
        }
        let direct = self.direct.as_mut().expect("the matrix was factorised");
        direct.solve(&self.matrix, right, solution)
    }
}
