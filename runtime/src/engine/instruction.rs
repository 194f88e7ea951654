//! The statements that solve nothing, bound to a machine.

use super::interpolate::Interpolator;
use super::map::Map;
use super::reduce::Reduce;
use super::{ArrayId, Machine};
use crate::status::Fault;
use setka_diagnostics::Diagnostic;
use setka_plan::code::Code;
use setka_plan::nodes::AXES;
use setka_plan::{Input, Layer, Moment, Role, Statement, VariableId};
use std::collections::BTreeSet;

pub enum Instruction {
    Compute {
        target: VariableId,
        formula: Code,
    },
    /// Brings an input t up to date.
    Time {
        target: VariableId,
        /// How many layers after the current one it is taken.
        later: f64,
    },
    Fetch {
        target: VariableId,
        array: ArrayId,
        slot: usize,
    },
    Reduce {
        target: VariableId,
        reduce: Reduce,
    },
    Map(Map),
    ExchangeHalo(VariableId),
    Interpolate(Box<Interpolator>),
}

impl Instruction {
    /// None for a statement that solves or repeats.
    pub fn new(statement: &Statement, machine: &Machine) -> Result<Option<Self>, Diagnostic> {
        Ok(Some(match statement {
            Statement::Compute { target, formula } => Self::Compute {
                target: *target,
                formula: formula.clone(),
            },
            Statement::Fetch { target, from } => Self::Fetch {
                target: *target,
                array: machine.store.index(from.array),
                slot: machine.grid.slot_seen([0; AXES], &from.at),
            },
            Statement::Reduce {
                target,
                reduction,
                call,
            } => Self::Reduce {
                target: *target,
                reduce: Reduce::new(*reduction, call, machine),
            },
            Statement::Map {
                call,
                outputs,
                fresh,
            } => Self::Map(Map::new(call, outputs, *fresh, machine)),
            Statement::ExchangeHalo(state) => Self::ExchangeHalo(*state),
            Statement::Interpolate(fit) => {
                Self::Interpolate(Box::new(Interpolator::new(fit, machine)?))
            }
            Statement::Solve(_) | Statement::Repeat { .. } => return Ok(None),
        }))
    }

    /// What brings up to date the times that some statements read. The others can wait.
    pub fn times_for(statements: &[Statement], machine: &Machine) -> Vec<Self> {
        let plan = &machine.plan;
        let mut read = BTreeSet::new();
        for statement in statements.iter().flat_map(Statement::with_inner) {
            let kernels = statement.calls().into_iter();
            read.extend(kernels.flat_map(|call| plan.kernels[call.kernel].code.scalars()));
            if let Statement::Compute { formula, .. } = statement {
                read.extend(formula.scalars());
            }
        }
        let times = read
            .into_iter()
            .filter_map(|target| Self::time(target, machine));
        times.collect()
    }

    /// What brings a variable up to date, if it is a time that moves on.
    pub fn time(target: VariableId, machine: &Machine) -> Option<Self> {
        let Role::Input(Input::Time(Moment::Halves(halves))) = machine.plan.variables[target].role
        else {
            return None;
        };
        let later = halves as f64 / 2.0;
        Some(Self::Time { target, later })
    }

    pub fn run(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        match self {
            Self::Compute { .. } | Self::Time { .. } => self.compute(machine),
            Self::Fetch {
                target,
                array,
                slot,
            } => {
                machine.store.scalars[*target] = machine.store.arrays[*array][*slot];
            }
            Self::Reduce { target, reduce } => machine.store.scalars[*target] = reduce.run(machine),
            Self::Map(map) => machine.maybe_not_finite |= !map.run(machine),
            Self::ExchangeHalo(state) => machine.store.exchange_halo(*state, Layer::UPPER),
            Self::Interpolate(interpolator) => interpolator.run(machine)?,
        }
        Ok(())
    }

    /// Carries it out if it needs no array.
    pub fn compute(&self, machine: &mut Machine) {
        match self {
            Self::Compute { target, formula } => {
                let value = formula.evaluate(&machine.store.scalars, &[], &mut machine.values);
                machine.store.scalars[*target] = value;
            }
            Self::Time { target, later } => {
                machine.store.scalars[*target] =
                    machine.grid.binding.time(machine.layer_number() + later);
            }
            _ => {}
        }
    }
}
