//! Solving a system with pivoting: as a band where it is one, else as a sparse matrix.

use super::assembly::{Assembly, Columns};
use super::pattern::{Nonzero, Pattern};
use crate::engine::Machine;
use crate::linear::{Banded, Breakdown, Conditioning, Method, Sparse, scale_for};
use crate::monitor::Monitor;
use setka_diagnostics::Diagnostic;
use setka_plan::{SolverChoice, Structure, System};

pub struct PivotingSolver {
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
        /// The place of each nonzero among the matrix's values.
        places: Vec<usize>,
        solution: Vec<f64>,
        /// What each column is multiplied by. Only Newton's method has any.
        column_scales: Vec<f64>,
    },
}

impl PivotingSolver {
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
            machine.reserve(64 * pattern.nonzeros.len() as u64)?;
            let matrix = pattern.matrix(columns);
            let places = pattern
                .nonzeros
                .iter()
                .filter_map(|nonzero| {
                    Some(
                        matrix
                            .nnz_index(nonzero.row as usize, nonzero.column as usize)?
                            .0,
                    )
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
            if system.nonlinear {
                matrix.expect_corrections();
            }
            Factors::Sparse {
                matrix,
                places,
                solution: vec![0.0; size],
                column_scales: vec![1.0; if system.nonlinear { size } else { 0 }],
            }
        } else {
            let farthest = |distance: fn(&Nonzero) -> u32| {
                pattern.nonzeros.iter().map(distance).max().unwrap_or(0) as usize
            };
            let lower = farthest(|entry| entry.row.saturating_sub(entry.column));
            let upper = farthest(|entry| entry.column.saturating_sub(entry.row));
            machine.reserve(Banded::bytes(size, lower, upper) as u64)?;
            Factors::Banded(Box::new(Banded::new(size, lower, upper)))
        };
        Ok(Self {
            pattern,
            factors,
            kept: false,
            right: vec![0.0; size],
        })
    }

    /// Prepares to solve with the assembled matrix, unless that is constant and has been prepared.
    pub fn factor(
        &mut self,
        system: &System,
        columns: &Columns,
        steep: bool,
        monitor: &Monitor,
    ) -> Result<(), Breakdown> {
        let values = columns.all();
        let nonzeros = &self.pattern.nonzeros;
        if let Factors::Sparse { matrix, .. } = &mut self.factors {
            matrix.set_monitor(monitor);
        }
        monitor.solving()?;
        if self.kept {
            return Ok(());
        }
        match &mut self.factors {
            Factors::Banded(band) => {
                band.clear();
                for nonzero in nonzeros {
                    band.add(
                        nonzero.row as usize,
                        nonzero.column as usize,
                        values[nonzero.source],
                    );
                }
                band.factor()?;
            }
            Factors::Sparse {
                matrix,
                places,
                column_scales,
                ..
            } => {
                let entries = matrix.values_mut();
                entries.fill(0.0);
                if steep {
                    equilibrate_columns(nonzeros, values, column_scales);
                } else {
                    column_scales.fill(1.0);
                }
                for (nonzero, place) in nonzeros.iter().zip(places) {
                    let scale = column_scales.get(nonzero.column as usize).unwrap_or(&1.0);
                    entries[*place] += scale * values[nonzero.source];
                }
                matrix.factor()?;
            }
        }
        self.kept = system.constant;
        Ok(())
    }

    /// What preparing the matrix has shown of it.
    pub fn conditioning(&self) -> Conditioning {
        match &self.factors {
            Factors::Banded(band) => band.conditioning(),
            Factors::Sparse { matrix, .. } => matrix.conditioning(),
        }
    }

    /// Solves for the assembled right sides. `solution` holds a first guess, which is zero for Newton's rows.
    pub fn substitute(
        &mut self,
        system: &System,
        assembly: &Assembly,
        columns: &Columns,
        solution: &mut [&mut [f64]],
    ) -> Result<(), Breakdown> {
        let rows = &self.pattern.rows;
        let right = &mut self.right;
        for (value, (equation, slot)) in right.iter_mut().zip(rows) {
            *value = columns.column(assembly.columns[system.right(*equation)])[*slot];
        }
        let found = match &mut self.factors {
            Factors::Banded(band) => {
                band.solve(right);
                right
            }
            Factors::Sparse {
                matrix,
                solution: found,
                column_scales,
                ..
            } => {
                for (guess, (equation, slot)) in found.iter_mut().zip(rows.iter()) {
                    *guess = solution[*equation][*slot];
                }
                matrix.solve(right, found)?;
                for (value, scale) in found.iter_mut().zip(column_scales) {
                    *value *= *scale;
                }
                found
            }
        };
        for (value, (equation, slot)) in found.iter().zip(rows.iter()) {
            solution[*equation][*slot] = *value;
        }
        if found.iter().all(|value| value.is_finite()) {
            Ok(())
        } else {
            Err(Breakdown::NotFinite)
        }
    }

    /// Makes the next solve factorise, even if the matrix is constant.
    pub fn drop_factors(&mut self) {
        self.kept = false;
    }
}

/// Finds the powers of two that bring each column's largest entry near 1. One huge coefficient
/// would otherwise hide the other terms of its row from an iteration.
fn equilibrate_columns(nonzeros: &[Nonzero], values: &[f64], scales: &mut [f64]) {
    scales.fill(0.0);
    for nonzero in nonzeros {
        let largest = &mut scales[nonzero.column as usize];
        *largest = largest.max(values[nonzero.source].abs());
    }
    for scale in scales {
        *scale = scale_for(*scale);
    }
}
