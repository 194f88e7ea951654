//! Assembling a system and solving it by the fastest solver that is safe.

use super::assembly::{Assembly, Columns};
use super::lines::Lines;
use super::pivoting::PivotingSolver;
use super::stencil::{Coefficient, links};
use super::sweep::{RowSupply, Sweep};
use crate::engine::call::Context;
use crate::engine::{ArrayId, Buffer, Machine};
use crate::linear::{Breakdown, Conditioning};
use setka_diagnostics::Diagnostic;
use setka_plan::nodes::Index;
use setka_plan::{Layer, MAX_SWEEP_BLOCK, Structure, System};
use smallvec::SmallVec;

pub struct Linear {
    pub system: System,
    pub assembly: Assembly,
    /// The rows of the whole grid, by slot. A linear sweep uses them only to hand over, and for
    /// the estimate of its accuracy.
    pub columns: Columns,
    pub links: Vec<Coefficient>,
    /// Whether some columns of the matrix may be huge, as slopes are near the edge of a domain.
    pub steep: bool,
    sweeps: Option<SweepSolver>,
    pivoting: Option<PivotingSolver>,
    /// Whether the last solve fell to `pivoting`.
    pivoted: bool,
}

enum SweepSolver {
    Sweep(Sweep),
    Lines(Lines),
}

/// Why a system was not solved.
pub enum Unsolved {
    Breakdown(Breakdown),
    NoMemory(Diagnostic),
}

impl Linear {
    pub fn new(system: &System, machine: &mut Machine) -> Result<Self, Diagnostic> {
        let assembly = Assembly::new(system, machine);
        let size = system.unknowns.len();
        let sweeps = match (system.structure, machine.grid.layout.stripes) {
            (Structure::Tridiagonal(_), Some(stripes)) => {
                machine.reserve(Sweep::bytes(size, machine))?;
                Some(SweepSolver::Sweep(Sweep::new(
                    size,
                    assembly.width,
                    stripes,
                    machine,
                )))
            }
            (Structure::Tridiagonal(axis), None) => {
                Some(SweepSolver::Lines(Lines::new(size, axis, machine)))
            }
            _ => None,
        };
        let len = machine.grid.layout.len;
        machine.reserve((assembly.width * len * size_of::<f64>()) as u64)?;
        let columns = Columns::new(assembly.width, len);
        let pivoting = match sweeps {
            Some(_) => None,
            None => Some(PivotingSolver::new(system, &assembly, &columns, machine)?),
        };
        Ok(Self {
            system: system.clone(),
            links: links(system, &assembly, machine),
            assembly,
            columns,
            sweeps,
            pivoting,
            steep: false,
            pivoted: false,
        })
    }

    /// Assembles the rows of the whole grid.
    pub fn assemble(&mut self, machine: &mut Machine) {
        let context = Context::new(&machine.store, &machine.kernels);
        let workspace = &mut machine.workspaces[0];
        let slots = 0..machine.grid.layout.len;
        self.assembly.prepare(context, workspace);
        self.assembly
            .write(slots, &mut self.columns, context, workspace);
    }

    /// The upper layer of an equation's unknown.
    pub fn upper<'m>(&self, equation: usize, machine: &'m Machine) -> &'m [f64] {
        let unknown = self.system.unknowns[equation];
        machine.store.field(unknown, Layer::UPPER)
    }

    /// One of the system's outputs as last assembled, by slot.
    pub fn output(&self, output: usize) -> &[f64] {
        self.columns.column(self.assembly.columns[output])
    }

    /// The column of the coefficient that an equation has for its own unknown at its own node.
    pub fn diagonal_column(&self, equation: usize) -> usize {
        let diagonal = self.system.entries.iter().position(|entry| {
            entry.equation == equation && entry.unknown == equation && entry.at == Index::HERE
        });
        self.assembly.columns[diagonal.expect("every equation has a diagonal entry")]
    }

    pub fn has_finite_coefficients(&self) -> bool {
        self.links.iter().all(|link| {
            let coefficients = self.columns.column(link.column);
            link.slots().all(|(row, _)| coefficients[row].is_finite())
        })
    }

    /// Replaces an assembled row by `x = 0`.
    pub fn hold_row(&mut self, equation: usize, slot: usize) {
        for link in self.links.iter().filter(|link| link.equation == equation) {
            self.columns.column_mut(link.column)[slot] = 0.0;
        }
        let diagonal = self.diagonal_column(equation);
        let right = self.assembly.columns[self.system.right(equation)];
        self.columns.column_mut(diagonal)[slot] = 1.0;
        self.columns.column_mut(right)[slot] = 0.0;
    }

    /// Solves into arrays of the store. Newton's rows must be assembled already; others are assembled here.
    pub fn solve(&mut self, targets: &[ArrayId], machine: &mut Machine) -> Result<(), Unsolved> {
        let assembled = self.system.nonlinear;
        self.pivoted = false;
        if self.sweep(assembled, targets, &[], machine) {
            return Ok(());
        }
        if !assembled {
            self.assemble(machine);
        }
        if self.sweep_lines(targets, machine) {
            return Ok(());
        }
        self.pivot(targets, machine)
    }

    /// Solves for the right sides that are now in the columns, with the last factors if any were kept.
    pub fn solve_again(
        &mut self,
        targets: &[ArrayId],
        machine: &mut Machine,
    ) -> Result<(), Unsolved> {
        if let Some(pivoting) = self.pivoting.as_mut().filter(|_| self.pivoted) {
            let solution = &mut select(&mut machine.store.arrays, targets);
            return pivoting
                .substitute(&self.system, &self.assembly, &self.columns, solution)
                .map_err(Unsolved::Breakdown);
        }
        if self.sweep(true, targets, &[], machine) || self.sweep_lines(targets, machine) {
            return Ok(());
        }
        self.pivot(targets, machine)
    }

    /// Whether a sweep along the only axis is likely to solve the rows, as it did the last time.
    pub fn is_swept(&self) -> bool {
        matches!(self.sweeps, Some(SweepSolver::Sweep(_))) && !self.pivoted
    }

    /// What the last solve has shown of its matrix.
    pub fn conditioning(&self) -> Conditioning {
        match &self.pivoting {
            Some(pivoting) if self.pivoted => pivoting.conditioning(),
            _ => Conditioning::Unknown,
        }
    }

    /// Says whether a sweep along the only axis has solved the rows. It adds the arrays of
    /// `baselines` to the solution as it writes that, which saves a pass over the grid.
    pub fn sweep(
        &mut self,
        assembled: bool,
        targets: &[ArrayId],
        baselines: &[Option<ArrayId>],
        machine: &mut Machine,
    ) -> bool {
        let Some(SweepSolver::Sweep(sweep)) = &mut self.sweeps else {
            return false;
        };
        let isa = machine.kernels.isa;
        let shared = machine.workspaces.len() > 1;
        let context = Context::new(&machine.store, &machine.kernels);
        let supply = if assembled {
            RowSupply::Stored(&self.columns)
        } else {
            self.assembly.prepare(context, &mut machine.workspaces[0]);
            RowSupply::Assembled(&self.assembly)
        };
        if !sweep.eliminate(supply, context, shared) {
            return false;
        }
        let mut solution: SmallVec<[_; MAX_SWEEP_BLOCK]> = SmallVec::new();
        let mut known = [None; MAX_SWEEP_BLOCK];
        for (index, array) in (0..).map(ArrayId).zip(&mut machine.store.arrays) {
            if targets.contains(&index) {
                solution.push(&mut **array);
                continue;
            }
            let array: &[f64] = array;
            for (known, baseline) in known.iter_mut().zip(baselines) {
                if *baseline == Some(index) {
                    *known = Some(array);
                }
            }
        }
        sweep.substitute(&mut solution, &known, isa, shared)
    }

    /// Says whether sweeps along one of several axes have solved the assembled rows.
    fn sweep_lines(&mut self, targets: &[ArrayId], machine: &mut Machine) -> bool {
        let Some(SweepSolver::Lines(lines)) = &mut self.sweeps else {
            return false;
        };
        let solution = &mut select(&mut machine.store.arrays, targets);
        lines.solve(&self.columns, solution, machine.kernels.isa)
    }

    /// Solves the assembled rows as a banded or a sparse matrix.
    fn pivot(&mut self, targets: &[ArrayId], machine: &mut Machine) -> Result<(), Unsolved> {
        if self.pivoting.is_none() {
            let solver = PivotingSolver::new(&self.system, &self.assembly, &self.columns, machine);
            self.pivoting = Some(solver.map_err(Unsolved::NoMemory)?);
        }
        if let Some(solver) = &mut self.pivoting {
            let factored = solver.factor(&self.system, &self.columns, self.steep, &machine.monitor);
            factored.map_err(Unsolved::Breakdown)?;
        }
        self.pivoted = true;
        self.solve_again(targets, machine)
    }

    /// Makes the next solve factorise, even if the matrix is constant.
    pub fn drop_factors(&mut self) {
        self.pivoting
            .iter_mut()
            .for_each(PivotingSolver::drop_factors);
    }
}

/// The arrays with these indices, which must rise.
fn select<'a>(mut arrays: &'a mut [Buffer], indices: &[ArrayId]) -> SmallVec<[&'a mut [f64]; 16]> {
    let mut passed = 0;
    let each = |&ArrayId(index): &ArrayId| {
        let (before, after) = std::mem::take(&mut arrays).split_at_mut(index + 1 - passed);
        (arrays, passed) = (after, index + 1);
        before.last_mut().map(|array| &mut **array)
    };
    indices.iter().filter_map(each).collect()
}
