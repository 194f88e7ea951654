//! A list of statements, bound to a machine.

use crate::engine::{Instruction, Machine};
use crate::status::Fault;
use crate::system::Solver;
use setka_diagnostics::{Diagnostic, Excerpt};
use setka_plan::{Measure, Statement, VariableId};

#[derive(Default)]
pub struct Routine(pub Vec<Action>);

pub enum Action {
    Plain(Instruction),
    Solve(Box<Solver>),
    Repeat {
        body: Routine,
        until: VariableId,
        limit: u64,
        origin: Excerpt,
    },
}

impl Routine {
    pub fn new(statements: &[Statement], machine: &mut Machine) -> Result<Self, Diagnostic> {
        let times = Instruction::times_for(statements, machine);
        let mut actions: Vec<_> = times.into_iter().map(Action::Plain).collect();
        for statement in statements {
            actions.extend(match statement {
                Statement::Solve(system) => {
                    Some(Action::Solve(Box::new(Solver::new(system, machine)?)))
                }
                Statement::Repeat {
                    body,
                    until,
                    limit,
                    origin,
                } => Some(Action::Repeat {
                    body: Self::new(body, machine)?,
                    until: *until,
                    limit: *limit,
                    origin: origin.clone(),
                }),
                _ => Instruction::new(statement, machine)?.map(Action::Plain),
            });
        }
        Ok(Self(actions))
    }

    /// The routine of a measure, whose value may be the time itself.
    pub fn of_measure(measure: &Measure, machine: &mut Machine) -> Result<Self, Diagnostic> {
        let mut routine = Self::new(&measure.statements, machine)?;
        routine
            .0
            .extend(Instruction::time(measure.value, machine).map(Action::Plain));
        Ok(routine)
    }

    pub fn run(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        self.0.iter_mut().try_for_each(|action| action.run(machine))
    }

    /// Drops all that was found from an earlier layer 0: constant matrices, and points on a mesh.
    pub fn restart(&mut self, machine: &Machine) -> Result<(), Fault> {
        for action in &mut self.0 {
            match action {
                Action::Plain(Instruction::Interpolate(interpolator)) => {
                    interpolator.locate_fixed_points(machine)?
                }
                Action::Plain(_) => {}
                Action::Solve(solver) => solver.drop_factors(),
                Action::Repeat { body, .. } => body.restart(machine)?,
            }
        }
        Ok(())
    }

    /// Reasons to doubt what its solvers have found.
    pub fn warnings(&self, machine: &Machine) -> Vec<Diagnostic> {
        let of_action = |action: &Action| match action {
            Action::Plain(_) => Vec::new(),
            Action::Solve(solver) => solver.warning(machine).into_iter().collect(),
            Action::Repeat { body, .. } => body.warnings(machine),
        };
        self.0.iter().flat_map(of_action).collect()
    }

    /// Its instructions, unless it solves or repeats.
    pub fn instructions<'a, List: FromIterator<&'a Instruction>>(&'a self) -> Option<List> {
        let plain = |action: &'a Action| match action {
            Action::Plain(instruction) => Some(instruction),
            _ => None,
        };
        self.0.iter().map(plain).collect()
    }
}

impl Action {
    pub fn run(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        match self {
            Self::Plain(instruction) => instruction.run(machine),
            Self::Solve(solver) => solver.solve(machine),
            Self::Repeat {
                body,
                until,
                limit,
                origin,
            } => {
                for _ in 0..*limit {
                    body.run(machine)?;
                    match machine.store.scalars[*until] {
                        0.0 => {}
                        holds if holds.is_nan() => {
                            return Err(
                                Fault::diverged("the condition of a loop compares NaN").at(origin)
                            );
                        }
                        _ => return Ok(()),
                    }
                }
                Err(Fault::failed(format!("a loop did not end within {limit} rounds")).at(origin))
            }
        }
    }
}
