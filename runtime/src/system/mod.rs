//! Implicit rows: assembling them, and solving them by the method that their structure allows.

mod accuracy;
mod assembly;
mod baseline;
mod block;
mod failure;
mod linear;
mod lines;
mod memory;
mod newton;
mod pattern;
mod pivoting;
mod stencil;
mod sweep;

use crate::engine::{ArrayId, Machine};
use crate::grid::Runs;
use crate::status::Fault;
use accuracy::Accuracy;
use linear::{Linear, Unsolved};
use newton::{Newton, Search};
use pattern::Pattern;
use setka_diagnostics::Diagnostic;
use setka_plan::nodes::Block;
use setka_plan::{Layer, MAX_SWEEP_BLOCK, Structure, System, VariableId};
use smallvec::SmallVec;

/// Evaluates an expression with the number of unknowns at a node as a constant.
macro_rules! for_block_size {
    ($size:expr, $constant:ident => $body:expr) => {
        $crate::system::for_block_size!($size, $constant => $body; 1 2 3 4)
    };
    ($size:expr, $constant:ident => $body:expr; $($each:literal)*) => {
        match $size {
            $($each => { const $constant: usize = $each; $body })*
            _ => false,
        }
    };
}
use for_block_size;
const _: () = assert!(MAX_SWEEP_BLOCK == 4);

/// Implicit rows of one step, as `matrix · x = right`.
///
/// For nonlinear rows it is Newton's first system: the Jacobian at the current layer, minus the
/// residual there, and x the correction.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LinearSystem {
    /// The matrix, stored by rows.
    pub matrix: sprs::CsMat<f64>,
    /// The right side.
    pub right: sprs::CsVec<f64>,
    /// For each row and column, its unknown and its place among that unknown's values.
    /// Nodes come in order, and at each node the unknowns do.
    pub values: Vec<(usize, usize)>,
}

pub struct Solver {
    linear: Linear,
    newton: Option<Newton>,
    accuracy: Accuracy,
    /// The upper layers.
    targets: Vec<ArrayId>,
}

impl Solver {
    pub fn new(system: &System, machine: &mut Machine) -> Result<Self, Diagnostic> {
        let locate = |error: Diagnostic| error.at(&system.origin);
        let linear = Linear::new(system, machine).map_err(locate)?;
        let newton = system
            .nonlinear
            .then(|| Newton::new(&linear, machine))
            .transpose()
            .map_err(locate)?;
        let accuracy = Accuracy::new(&linear, machine).map_err(locate)?;
        let targets = system
            .unknowns
            .iter()
            .map(|&unknown| machine.store.index(unknown.on(Layer::UPPER)))
            .collect();
        Ok(Self {
            linear,
            newton,
            accuracy,
            targets,
        })
    }

    /// Finds the upper layers.
    pub fn solve(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        self.solve_rows(machine)
            .map_err(|fault| fault.at(&self.linear.system.origin))
    }

    fn solve_rows(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        let linear = &mut self.linear;
        if let Some(newton) = &mut self.newton {
            return match newton.solve(linear, machine)? {
                Search::Root { solved: true } => self.accuracy.examine(linear, machine),
                Search::Root { solved: false } => Ok(()),
                Search::NotFinite => Err(linear.not_finite(machine)),
                Search::NoRoot { residual } => Err(linear.no_root(residual, machine)),
            };
        }
        // The usual step along one axis: assemble, eliminate and add the baseline, all in cache.
        if linear.is_swept() && !self.accuracy.is_due(machine) {
            let baselines: SmallVec<[_; MAX_SWEEP_BLOCK]> = (0..self.targets.len())
                .map(|equation| baseline::array(&linear.system, equation, &machine.store))
                .collect();
            if linear.sweep(false, &self.targets, &baselines, machine) {
                return Ok(());
            }
        }
        // Only the sparse solver may iterate, and so needs a first guess.
        if linear.system.structure == Structure::Sparse {
            baseline::guess(&linear.system, &mut machine.store);
        }
        match linear.solve(&self.targets, machine) {
            Ok(()) => {
                self.accuracy.examine(linear, machine)?;
                baseline::add(linear, machine);
                Ok(())
            }
            Err(Unsolved::NoMemory(error)) => Err(error.into()),
            Err(Unsolved::Breakdown(breakdown)) => Err(linear.explain(breakdown, machine)),
        }
    }

    /// Says how few digits were sure, if any solution so far was doubtful.
    pub fn warning(&self, machine: &Machine) -> Option<Diagnostic> {
        let warning = self.accuracy.warning(machine)?;
        Some(warning.at(&self.linear.system.origin))
    }

    /// Makes the next solve factorise, even if the matrix is constant.
    pub fn drop_factors(&mut self) {
        self.linear.drop_factors();
    }

    pub fn export(&mut self, machine: &mut Machine) -> Result<LinearSystem, Fault> {
        if let Some(newton) = &mut self.newton {
            newton.assemble(&mut self.linear, machine)?;
        }
        self.linear.assemble(machine);
        let Linear {
            system,
            assembly,
            columns,
            ..
        } = &self.linear;
        let pattern = Pattern::new(system, assembly, columns.stride, false, machine);
        let grid = &machine.grid;
        let places = |&unknown: &VariableId| {
            let mut places = vec![0; grid.layout.len];
            for (place, node) in Block::of_shape(grid.shapes[unknown]).nodes().enumerate() {
                places[grid.layout.slot(node)] = place;
            }
            places
        };
        let places: Vec<_> = system.unknowns.iter().map(places).collect();
        let number = |equation: usize| {
            let mut states = machine.plan.unknowns.iter().map(|each| each.variable);
            let number = states.position(|state| state == system.unknowns[equation]);
            number.unwrap_or(usize::MAX)
        };
        let matrix = pattern.matrix(columns);
        // The rows were assembled for the change, and are shown for the values themselves.
        let known = |&(equation, slot): &(usize, usize)| {
            baseline::values(system, equation, &machine.store).map_or(0.0, |values| values[slot])
        };
        let known: Vec<_> = pattern.rows.iter().map(known).collect();
        let rows = pattern.rows.iter().zip(matrix.outer_iterator());
        let right = rows.map(|(&(equation, slot), row)| {
            let of_change = columns.column(assembly.columns[system.right(equation)])[slot];
            let of_known = row.iter().map(|(column, entry)| entry * known[column]);
            of_change + of_known.sum::<f64>()
        });
        let size = pattern.rows.len();
        Ok(LinearSystem {
            right: sprs::CsVec::new(size, (0..size).collect(), right.collect()),
            matrix,
            values: pattern
                .rows
                .iter()
                .map(|&(equation, slot)| (number(equation), places[equation][slot]))
                .collect(),
        })
    }
}

/// The largest size among the finite values in some slots.
fn largest(values: &[f64], slots: &Runs) -> f64 {
    // Sizes order as their bits do, and comparing those can be vectorised.
    let bits = |value: &f64| {
        if value.is_finite() {
            value.abs().to_bits()
        } else {
            0
        }
    };
    let runs = slots.ranges().iter();
    let each = runs.filter_map(|run| values[run.clone()].iter().map(bits).max());
    f64::from_bits(each.max().unwrap_or(0))
}
