//! Assembling a system and solving it by the fastest solver that is safe.

use super::assembly::{Assembly, Columns};
use super::general::General;
use super::lines::Lines;
use super::sweep::{Source, Sweep};
use crate::engine::call::Context;
use crate::engine::{Buffer, Machine};
use crate::linear::Breakdown;
use setka_common::Diagnostic;
use setka_common::plan::{Structure, System};
use smallvec::SmallVec;

pub struct Linear {
    pub system: System,
    pub assembly: Assembly,
    /// The rows of the whole grid, by slot. A sweep does without them until it has to hand over.
    pub columns: Option<Columns>,
    fast: Option<Fast>,
    general: Option<General>,
}

enum Fast {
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
        let (assembly, size) = (Assembly::new(system, machine), system.unknowns.len());
        let fast = match (system.structure, machine.space.layout.stripes) {
            (Structure::Tridiagonal(_), Some(stripes)) => {
                machine.reserve(Sweep::bytes(size, machine))?;
                Some(Fast::Sweep(Sweep::new(
                    size,
                    assembly.width,
                    stripes,
                    machine,
                )))
            }
            (Structure::Tridiagonal(axis), None) => {
                Some(Fast::Lines(Lines::new(size, axis, machine)))
            }
            _ => None,
        };
        let mut linear = Self {
            system: system.clone(),
            assembly,
            columns: None,
            fast,
            general: None,
        };
        if system.nonlinear || !matches!(linear.fast, Some(Fast::Sweep(_))) {
            linear.make_columns(machine)?;
        }
        if let (None, Some(columns)) = (&linear.fast, &linear.columns) {
            linear.general = Some(General::new(system, &linear.assembly, columns, machine)?);
        }
        Ok(linear)
    }

    fn make_columns(&mut self, machine: &mut Machine) -> Result<(), Diagnostic> {
        if self.columns.is_none() {
            let (width, len) = (self.assembly.width, machine.space.layout.len);
            machine.reserve((width * len * size_of::<f64>()) as u64)?;
            self.columns = Some(Columns::new(width, len));
        }
        Ok(())
    }

    /// Assembles the rows of the whole grid.
    pub fn assemble(&mut self, machine: &mut Machine) -> Result<&mut Columns, Diagnostic> {
        self.make_columns(machine)?;
        let (context, workspace) = (
            Context::new(&machine.store, &machine.kernels),
            &mut machine.workspaces[0],
        );
        let columns = self.columns.get_or_insert_with(|| Columns::new(0, 0));
        self.assembly.prepare(context, workspace);
        self.assembly
            .write(0..machine.space.layout.len, columns, context, workspace);
        Ok(columns)
    }

    /// Solves into arrays of the store. Newton's rows must be assembled already; others are assembled here.
    pub fn solve(&mut self, targets: &[usize], machine: &mut Machine) -> Result<(), Unsolved> {
        let (isa, shared) = (machine.kernels.isa, machine.workspaces.len() > 1);
        if let Some(Fast::Sweep(sweep)) = &mut self.fast {
            let context = Context::new(&machine.store, &machine.kernels);
            let source = match &self.columns {
                Some(columns) if self.system.nonlinear => Source::Stored(columns),
                _ => {
                    self.assembly.prepare(context, &mut machine.workspaces[0]);
                    Source::Fresh(&self.assembly)
                }
            };
            if sweep.eliminate(source, context, shared)
                && sweep.substitute(&mut select(&mut machine.store.arrays, targets), isa, shared)
            {
                return Ok(());
            }
        }
        if !self.system.nonlinear {
            self.assemble(machine).map_err(Unsolved::NoMemory)?;
        }
        let Self {
            system,
            assembly,
            columns: Some(columns),
            fast,
            general,
        } = self
        else {
            return Ok(());
        };
        if let Some(Fast::Lines(lines)) = fast
            && lines.solve(
                columns,
                &mut select(&mut machine.store.arrays, targets),
                isa,
            )
        {
            return Ok(());
        }
        let general = match general {
            Some(general) => general,
            None => general.insert(
                General::new(system, assembly, columns, machine).map_err(Unsolved::NoMemory)?,
            ),
        };
        general
            .solve(
                system,
                assembly,
                columns,
                &mut select(&mut machine.store.arrays, targets),
            )
            .map_err(Unsolved::Breakdown)
    }

    /// Makes the next solve factorise, even if the matrix is constant.
    pub fn forget(&mut self) {
        self.general.iter_mut().for_each(General::forget);
    }
}

/// The arrays with these indices, which must rise.
fn select<'a>(mut arrays: &'a mut [Buffer], indices: &[usize]) -> SmallVec<[&'a mut [f64]; 16]> {
    let mut passed = 0;
    let each = |index: &usize| {
        let (before, after) = std::mem::take(&mut arrays).split_at_mut(index + 1 - passed);
        (arrays, passed) = (after, index + 1);
        before.last_mut().map(|array| &mut **array)
    };
    indices.iter().filter_map(each).collect()
}
