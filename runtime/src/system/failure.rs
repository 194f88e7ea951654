//! Saying why assembled rows were not solved.

use super::linear::Linear;
use crate::engine::Machine;
use crate::linear::Breakdown;
use crate::status::Fault;
use setka_plan::VariableId;
use setka_plan::nodes::{Block, Triple};

/// A row whose coefficients sum to less than this share of their sizes does not see a constant.
const CANCELLED: f64 = 1e-14;

impl Linear {
    /// The fault of linear rows.
    pub fn explain(&self, breakdown: Breakdown, machine: &Machine) -> Fault {
        let fault = Fault::failed(breakdown.to_string());
        match breakdown {
            Breakdown::Interrupted => Fault::interrupted(),
            Breakdown::NotFinite => self.not_finite(machine),
            Breakdown::NoConvergence { residual, .. } => {
                let hint = self.free_constant(machine);
                let otherwise = "a line `solver direct` asks for a factorisation instead";
                fault
                    .with_residual(residual)
                    .hint(hint.as_deref().unwrap_or(otherwise))
            }
            Breakdown::Singular => {
                let hint = self.free_constant(machine);
                let otherwise = "the rows do not determine the unknowns: look for a row that follows \
                    from others, a value that no row reads, a coefficient that vanishes, or a resonance";
                fault.hint(hint.as_deref().unwrap_or(otherwise))
            }
            Breakdown::OutOfMemory => fault,
        }
    }

    /// The fault of nonlinear rows, which are assembled at the first guess.
    pub fn no_root(&self, residual: f64, machine: &Machine) -> Fault {
        let message = format!(
            "Newton's method found no root, even with damping and continuation; the residual stayed at {residual:.2e}"
        );
        let hint = match machine.plan.domain.time {
            Some(_) => "the rows may have no root at this time step; try a smaller one",
            None => "the rows may have no root; or give a better first guess with `initial`",
        };
        let fault = Fault::failed(message).with_residual(residual).hint(hint);
        match self.free_constant(machine) {
            Some(hint) => fault.hint(&format!("at the first guess, {hint}")),
            None => fault,
        }
    }

    /// Names the first row that is not finite. If none is, the elimination has overflowed.
    pub fn not_finite(&self, machine: &Machine) -> Fault {
        let system = &self.system;
        let name = |unknown: VariableId| &machine.plan.variables[unknown].name;
        let rights = (0..system.unknowns.len()).map(|equation| (system.right(equation), equation));
        let coefficients = system
            .entries
            .iter()
            .map(|entry| entry.equation)
            .enumerate();
        for (output, equation) in rights.chain(coefficients) {
            let values = self.output(output);
            let mut slots = self.assembly.covered[equation].slots();
            if let Some(slot) = slots.find(|&slot| !values[slot].is_finite())
                && let Some(node) = node_of(slot, machine)
            {
                let unknown = system.unknowns[equation];
                let what = format!("the row of `{}` holds {}", name(unknown), values[slot]);
                return machine.diverged(unknown, node, &what);
            }
        }
        let first = name(system.unknowns[0]);
        Fault::diverged(format!("solving for `{first}` overflows")).of(first)
    }

    /// A hint, if a constant can be added to an unknown at all nodes but those that no other row reads.
    fn free_constant(&self, machine: &Machine) -> Option<String> {
        (0..self.system.unknowns.len()).find_map(|unknown| {
            let declared = &machine.plan.variables[self.system.unknowns[unknown]];
            let name = &declared.name;
            let idle = self.nodes_apart_from_constant(unknown, machine.grid.layout.len)?;
            let Some(node) = idle.first().and_then(|&slot| node_of(slot, machine)) else {
                return Some(format!(
                    "any constant may be added to `{name}`: where the boundary rows give only derivatives, fix the value at one node"
                ));
            };
            Some(format!(
                "`{name}` is fixed at {}, but no other row reads that node, so any constant may be added elsewhere; \
                 fix a node that other rows read, such as one inside",
                machine.describe_node(node, machine.plan.spaces[declared.space].half())
            ))
        })
    }

    /// If adding a constant to an unknown changes only rows whose value no other row reads, the
    /// slots of those values. None if it changes another row, or if no row ties two of its values.
    fn nodes_apart_from_constant(&self, unknown: usize, len: usize) -> Option<Vec<usize>> {
        let links = || self.links.iter().filter(|link| link.unknown == unknown);
        let place = |equation: usize, slot: usize| equation * len + slot;
        let mut sums = vec![0.0; self.system.unknowns.len() * len];
        let mut sizes = sums.clone();
        let mut readers = vec![0_usize; len];
        for link in links() {
            let coefficients = self.columns.column(link.column);
            for (row, read) in link.slots() {
                sums[place(link.equation, row)] += coefficients[row];
                sizes[place(link.equation, row)] += coefficients[row].abs();
                readers[read] += usize::from(coefficients[row] != 0.0);
            }
        }
        let mut idle = Vec::new();
        let mut has_differences = false;
        for link in links() {
            let coefficients = self.columns.column(link.column);
            for (row, read) in link.slots().filter(|&(row, _)| coefficients[row] != 0.0) {
                let row = place(link.equation, row);
                if !sizes[row].is_finite() {
                    return None;
                } else if sums[row].abs() <= CANCELLED * sizes[row] {
                    has_differences = true;
                } else if readers[read] == 1 {
                    idle.push(read);
                } else {
                    return None;
                }
            }
        }
        has_differences.then_some(idle)
    }
}

fn node_of(slot: usize, machine: &Machine) -> Option<Triple> {
    let layout = &machine.grid.layout;
    Block::of_shape(layout.shape)
        .nodes()
        .find(|node| layout.slot(*node) == slot)
}
