//! Sparse Cholesky and LU factors, through faer. All runs on one thread, so results never depend
//! on the number of threads.

use super::Breakdown;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use sprs::CsMat;

/// Below this many unknowns, the size of the LU factors is not estimated beforehand.
const SURELY_FITS: usize = 20_000;
/// About how many times larger pivoted LU factors are than the Cholesky factor of a grid's pattern.
const LU_FILL: usize = 6;

fn view(matrix: &CsMat<f64>) -> SparseColMatRef<'_, usize, f64> {
    let size = matrix.rows();
    let starts = matrix.indptr().into_raw_storage();
    let pattern = SymbolicSparseColMatRef::new_checked(size, size, starts, None, matrix.indices());
    SparseColMatRef::new(pattern, matrix.data())
}

fn column(x: &mut [f64]) -> MatMut<'_, f64> {
    let size = x.len();
    MatMut::from_column_major_slice_mut(x, size, 1)
}

fn scratch(first: StackReq, second: StackReq) -> Result<MemBuffer, Breakdown> {
    MemBuffer::try_new(first.or(second)).map_err(|_| Breakdown::OutOfMemory)
}

/// Refuses more numbers than the system has room for. Linux would grant them, and end the process
/// when they are used. Elsewhere the allocation itself fails.
fn check_room(numbers: usize) -> Result<(), Breakdown> {
    let available_kilobytes = || {
        let text = std::fs::read_to_string("/proc/meminfo").ok()?;
        text.split_once("MemAvailable:")?
            .1
            .split_whitespace()
            .next()?
            .parse::<usize>()
            .ok()
    };
    match available_kilobytes() {
        Some(room) if numbers / (1024 / size_of::<f64>()) > room => Err(Breakdown::OutOfMemory),
        _ => Ok(()),
    }
}

fn analyse_symmetric(matrix: &CsMat<f64>) -> Result<SymbolicCholesky<usize>, Breakdown> {
    factorize_symbolic_cholesky(
        view(matrix).symbolic(),
        Side::Lower,
        SymmetricOrdering::Amd,
        Default::default(),
    )
    .map_err(|_| Breakdown::OutOfMemory)
}

/// The Cholesky factor of matrices with one pattern, stored by columns.
pub struct Cholesky {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
    scratch: MemBuffer,
}

impl Cholesky {
    pub fn analyse(matrix: &CsMat<f64>) -> Result<Self, Breakdown> {
        let symbolic = analyse_symmetric(matrix)?;
        check_room(symbolic.len_val())?;
        let mut values = Vec::new();
        values
            .try_reserve_exact(symbolic.len_val())
            .map_err(|_| Breakdown::OutOfMemory)?;
        values.resize(symbolic.len_val(), 0.0);
        let scratch = scratch(
            symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()),
            symbolic.solve_in_place_scratch::<f64>(1, Par::Seq),
        )?;
        Ok(Self {
            symbolic,
            values,
            scratch,
        })
    }

    /// Reads the lower triangle. False if the matrix is not positive definite.
    pub fn factor(&mut self, matrix: &CsMat<f64>) -> bool {
        let stack = MemStack::new(&mut self.scratch);
        self.symbolic
            .factorize_numeric_llt(
                &mut self.values,
                view(matrix),
                Side::Lower,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_ok()
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        let stack = MemStack::new(&mut self.scratch);
        LltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            column(x),
            Par::Seq,
            stack,
        );
    }
}

/// The LU factors, with partial pivoting, of matrices with one pattern, stored by columns.
pub struct Lu {
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, f64>,
    scratch: MemBuffer,
}

impl Lu {
    pub fn analyse(matrix: &CsMat<f64>) -> Result<Self, Breakdown> {
        if matrix.rows() > SURELY_FITS {
            check_room(analyse_symmetric(matrix)?.len_val().saturating_mul(LU_FILL))?;
        }
        let symbolic = factorize_symbolic_lu(view(matrix).symbolic(), Default::default())
            .map_err(|_| Breakdown::OutOfMemory)?;
        let scratch = scratch(
            symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default()),
            symbolic.solve_in_place_scratch::<f64>(1, Par::Seq),
        )?;
        Ok(Self {
            symbolic,
            numeric: NumericLu::new(),
            scratch,
        })
    }

    /// A zero pivot is not reported here: it makes solutions infinite or NaN.
    pub fn factor(&mut self, matrix: &CsMat<f64>) -> Result<(), Breakdown> {
        let stack = MemStack::new(&mut self.scratch);
        match self.symbolic.factorize_numeric_lu(
            &mut self.numeric,
            view(matrix),
            Par::Seq,
            stack,
            Default::default(),
        ) {
            Ok(_) => Ok(()),
            Err(LuError::SymbolicSingular { .. }) => Err(Breakdown::Singular),
            Err(LuError::Generic(_)) => Err(Breakdown::OutOfMemory),
        }
    }

    pub fn solve(&mut self, x: &mut [f64], transposed: bool) {
        let stack = MemStack::new(&mut self.scratch);
        let factors = LuRef::new_unchecked(&self.symbolic, &self.numeric);
        if transposed {
            factors.solve_transpose_in_place_with_conj(Conj::No, column(x), Par::Seq, stack);
        } else {
            factors.solve_in_place_with_conj(Conj::No, column(x), Par::Seq, stack);
        }
    }
}
