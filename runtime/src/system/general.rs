//! Solving a system with pivoting: as a band where it is one, else as a sparse matrix.

use super::assembly::{Assembly, Columns};
use super::pattern::Pattern;
use crate::engine::Machine;
use crate::linear::{Banded, Breakdown, Method, Sparse};
use setka_common::Diagnostic;
use setka_common::plan::{SolverChoice, Structure, System};

pub struct General {
    pattern: Pattern,
    factors: Factors,
    /// Whether the factors hold for every step.
    kept: bool,
    right: Vec<f64>,
}

enum Factors {
    Banded(Box<Banded>),
    Sparse {
        matrix: Box<Sparse>,
        /// The place of each cell among the matrix's values.
        places: Vec<usize>,
        solution: Vec<f64>,
    },
}

impl General {
    pub fn new(
        system: &System,
        assembly: &Assembly,
        columns: &Columns,
        machine: &mut Machine,
    ) -> Result<Self, Diagnostic> {
        machine.reserve(Pattern::bytes(system, machine))?;
        let pattern = Pattern::new(system, assembly, columns.stride, true, machine);
        let size = pattern.rows.len();
        let factors = if system.structure == Structure::Sparse {
            machine.reserve(64 * pattern.cells.len() as u64)?;
            let matrix = pattern.matrix(columns);
            let places = pattern
                .cells
                .iter()
                .filter_map(|cell| {
                    Some(matrix.nnz_index(cell.row as usize, cell.column as usize)?.0)
                })
                .collect();
            let method = match machine.plan.solver {
                SolverChoice::Automatic => Method::Automatic,
                SolverChoice::Direct => Method::Direct,
                SolverChoice::Iterative => Method::Iterative,
            };
            let mut matrix = Box::new(Sparse::new(
                matrix,
                method,
                system.constant,
                machine.plan.domain.axes.len(),
            ));
            matrix.set_fields(pattern.rows.iter().map(|(equation, _)| *equation).collect());
            Factors::Sparse {
                matrix,
                places,
                solution: vec![0.0; size],
            }
        } else {
            let (lower, upper) = pattern.cells.iter().fold((0, 0), |(lower, upper), cell| {
                (
                    cell.row.saturating_sub(cell.column).max(lower),
                    cell.column.saturating_sub(cell.row).max(upper),
                )
            });
            machine.reserve(Banded::bytes(size, lower as usize, upper as usize) as u64)?;
            Factors::Banded(Box::new(Banded::new(size, lower as usize, upper as usize)))
        };
        Ok(Self {
            pattern,
            factors,
            kept: false,
            right: vec![0.0; size],
        })
    }

    /// Solves the assembled rows. `solution` holds a first guess.
    pub fn solve(
        &mut self,
        system: &System,
        assembly: &Assembly,
        columns: &Columns,
        solution: &mut [&mut [f64]],
    ) -> Result<(), Breakdown> {
        let Self {
            pattern: Pattern { rows, cells },
            factors,
            kept,
            right,
        } = self;
        let values = columns.all();
        for (value, (equation, slot)) in right.iter_mut().zip(rows.iter()) {
            *value = values[assembly.columns[system.right(*equation)] * columns.stride + slot];
        }
        let found = match factors {
            Factors::Banded(band) => {
                if !*kept {
                    band.clear();
                    cells.iter().for_each(|cell| {
                        band.add(cell.row as usize, cell.column as usize, values[cell.source])
                    });
                    band.factor()?;
                }
                band.solve(right);
                right
            }
            Factors::Sparse {
                matrix,
                places,
                solution: found,
            } => {
                if !*kept {
                    let entries = matrix.values_mut();
                    entries.fill(0.0);
                    cells
                        .iter()
                        .zip(places)
                        .for_each(|(cell, place)| entries[*place] += values[cell.source]);
                    matrix.factor()?;
                }
                found
                    .iter_mut()
                    .zip(rows.iter())
                    .for_each(|(guess, (equation, slot))| *guess = solution[*equation][*slot]);
                matrix.solve(right, found)?;
                found
            }
        };
        *kept = system.constant;
        found
            .iter()
            .zip(rows.iter())
            .for_each(|(value, (equation, slot))| solution[*equation][*slot] = *value);
        if found.iter().all(|value| value.is_finite()) {
            Ok(())
        } else {
            Err(Breakdown::NotFinite)
        }
    }

    /// Makes the next solve factorise, even if the matrix is constant.
    pub fn forget(&mut self) {
        self.kept = false;
    }
}
