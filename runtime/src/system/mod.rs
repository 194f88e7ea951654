//! Implicit rows: assembling them, and solving them by the method that their structure allows.

mod assembly;
mod block;
mod general;
mod linear;
mod lines;
mod memory;
mod newton;
mod pattern;
mod sweep;

use crate::engine::Machine;
use crate::linear::Breakdown;
use crate::status::Fault;
use linear::{Linear, Unsolved};
use newton::Newton;
use pattern::Pattern;
use setka_common::Diagnostic;
use setka_common::nodes::Block;
use setka_common::plan::{Array, Layer, MAX_SWEEP_BLOCK, Structure, System};

/// Evaluates an expression with the number of unknowns at a node as a constant.
macro_rules! for_block_size {
    ($size:expr, $constant:ident => $body:expr) => {
        match $size {
            1 => {
                const $constant: usize = 1;
                $body
            }
            2 => {
                const $constant: usize = 2;
                $body
            }
            3 => {
                const $constant: usize = 3;
                $body
            }
            4 => {
                const $constant: usize = 4;
                $body
            }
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
    /// The upper layers.
    targets: Vec<usize>,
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
        let targets = system
            .unknowns
            .iter()
            .map(|&unknown| machine.store.index(Array::Field(unknown, Layer::UPPER)))
            .collect();
        Ok(Self {
            linear,
            newton,
            targets,
        })
    }

    pub fn solve(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        let solved = match &mut self.newton {
            Some(newton) => match newton.begin(&mut self.linear, machine)? {
                true => newton.solve(&mut self.linear, machine),
                false => Err(self.not_finite(machine)),
            },
            None => self.solve_linear(machine),
        };
        solved.map_err(|fault| fault.at(&self.linear.system.origin))
    }

    fn solve_linear(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        if self.linear.system.structure == Structure::Sparse {
            for &unknown in &self.linear.system.unknowns {
                machine
                    .store
                    .copy_layer(unknown, Layer::CURRENT, Layer::UPPER);
            }
        }
        self.linear
            .solve(&self.targets, machine)
            .map_err(|unsolved| match unsolved {
                Unsolved::NoMemory(error) => error.into(),
                Unsolved::Breakdown(Breakdown::NotFinite) => self.not_finite(machine),
                Unsolved::Breakdown(breakdown @ Breakdown::NoConvergence { residual, .. }) => {
                    Fault::failed(breakdown.to_string())
                        .with_residual(residual)
                        .hint("a line `solver direct` asks for a factorisation instead")
                }
                Unsolved::Breakdown(breakdown @ Breakdown::Singular) => Fault::failed(breakdown.to_string())
                .hint("check the boundary rows; where they give only derivatives, fix the value at one node"),
            Unsolved::Breakdown(breakdown) => Fault::failed(breakdown.to_string()),
            })
    }

    /// Names the first row that is not finite. If none is, the elimination has overflowed.
    fn not_finite(&self, machine: &Machine) -> Fault {
        let Linear {
            system,
            assembly,
            columns,
            ..
        } = &self.linear;
        let find = |values: &[f64], equation: usize| {
            let slot = assembly.covered[equation]
                .slots()
                .find(|&slot| !values[slot].is_finite())?;
            let node = Block::of_shape(machine.space.layout.shape)
                .nodes()
                .find(|node| machine.space.layout.slot(*node) == slot)?;
            Some((system.unknowns[equation], node, values[slot]))
        };
        let rights = (0..system.unknowns.len()).map(|equation| (system.right(equation), equation));
        let mut outputs = rights.chain(
            system
                .entries
                .iter()
                .map(|entry| entry.equation)
                .enumerate(),
        );
        let name = |unknown: usize| &machine.plan.unknowns[unknown].name;
        if let Some((unknown, node, value)) = outputs.find_map(|(output, equation)| {
            find(columns.as_ref()?.column(assembly.columns[output]), equation)
        }) {
            return machine.diverged(
                unknown,
                node,
                &format!("the row of `{}` holds {value}", name(unknown)),
            );
        }
        Fault::diverged(format!(
            "solving for `{}` overflows",
            name(system.unknowns[0])
        ))
        .of(name(system.unknowns[0]))
    }

    /// Makes the next solve factorise, even if the matrix is constant.
    pub fn forget(&mut self) {
        self.linear.forget();
    }

    pub fn export(&mut self, machine: &mut Machine) -> Result<LinearSystem, Fault> {
        if let Some(newton) = &mut self.newton {
            newton.begin(&mut self.linear, machine)?;
        }
        self.linear.assemble(machine)?;
        let Linear {
            system,
            assembly,
            columns: Some(columns),
            ..
        } = &self.linear
        else {
            return Err(Fault::failed("nothing was assembled"));
        };
        let pattern = Pattern::new(system, assembly, columns.stride, false, machine);
        let space = &machine.space;
        let places = |&unknown: &usize| {
            let mut places = vec![0; space.layout.len];
            Block::of_shape(space.shapes[unknown])
                .nodes()
                .enumerate()
                .for_each(|(place, node)| places[space.layout.slot(node)] = place);
            places
        };
        let places: Vec<_> = system.unknowns.iter().map(places).collect();
        let right = pattern.rows.iter().map(|&(equation, slot)| {
            columns.column(assembly.columns[system.right(equation)])[slot]
        });
        Ok(LinearSystem {
            matrix: pattern.matrix(columns),
            right: sprs::CsVec::new(
                pattern.rows.len(),
                (0..pattern.rows.len()).collect(),
                right.collect(),
            ),
            values: pattern
                .rows
                .iter()
                .map(|&(equation, slot)| (system.unknowns[equation], places[equation][slot]))
                .collect(),
        })
    }
}
