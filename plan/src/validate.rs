//! The check that stands between any plan and the runtime's unsafe code.
//!
//! After it, every index is in range, each array has exactly one name, and no kernel is given one
//! array for two outputs. What depends on the grid's size is checked when a plan is bound.

use crate::code::{Code, Op};
use crate::nodes::{AXES, Index};
use crate::{
    Array, Call, Dimension, Input, Interpolation, Layer, MAX_SWEEP_BLOCK, Output, Plan, Role,
    SetId, Space, Spacing, Statement, Structure, System, VariableId,
};
use setka_diagnostics::{Diagnostic, error};
use std::collections::HashSet;
use std::hash::Hash;
use std::ops::Deref;

/// A plan that has passed [`Plan::validate`], and cannot be changed.
#[derive(Clone, Debug, PartialEq)]
pub struct ValidPlan(Plan);

impl Deref for ValidPlan {
    type Target = Plan;

    fn deref(&self) -> &Plan {
        &self.0
    }
}

/// Nothing, or the rule that is broken.
type Check = Result<(), &'static str>;

fn require(holds: bool, otherwise: &'static str) -> Check {
    holds.then_some(()).ok_or(otherwise)
}

fn are_distinct<T: Eq + Hash>(items: &[T]) -> bool {
    items.iter().collect::<HashSet<_>>().len() == items.len()
}

impl Plan {
    /// The plan, if it is well formed. One that the compiler makes always is.
    pub fn validate(self) -> Result<ValidPlan, Diagnostic> {
        let checked = self.check_lists().and_then(|()| self.check_program());
        checked.map_err(|rule| error!("the plan is malformed: {rule}"))?;
        Ok(ValidPlan(self))
    }

    fn check_lists(&self) -> Check {
        let spaces = self.variables.iter().map(|variable| variable.space);
        for space in spaces.chain(self.sets.iter().map(|set| set.space)) {
            require(space.0 < self.spaces.len(), "there is no such space")?;
        }
        for space in &self.spaces {
            let is_mesh = *space == Space::Mesh;
            let suits = *space == Space::Point || is_mesh == self.domain.mesh.is_some();
            require(suits, "a space does not suit the domain")?;
            space
                .mask()
                .map_or(Ok(()), |mask| self.check_array(mask.on(Layer::CURRENT)))?;
        }
        self.check_domain()?;
        for (id, variable) in VariableId::each(&self.variables) {
            let is_number = self.is_number(id);
            let suits = match variable.role {
                Role::State(_) => !is_number,
                Role::Temporary(_) => id > self.domain.layer_number(),
                Role::Input(Input::Parameter) => id.0 < self.domain.parameters.len(),
                Role::Input(Input::Count(dimension)) => id == self.domain.count(dimension),
                Role::Input(Input::LayerNumber) => id == self.domain.layer_number(),
                Role::Input(Input::Time(_)) => is_number,
                Role::Input(Input::Coordinate { axis, .. }) => axis < self.domain.axes.len(),
                Role::Input(Input::NodeNumber(axis)) => axis < AXES && !is_number,
                Role::Input(Input::NodeArea) => *self.space_of(id) == Space::Mesh,
            };
            require(
                suits,
                "a variable's role does not suit its space or its place",
            )?;
        }
        for kernel in &self.kernels {
            self.check_code(&kernel.code, kernel.inputs.len(), self.variables.len())?;
            let named = kernel.outputs.len() == kernel.code.outputs.len();
            require(named, "a kernel's outputs and their names differ in number")?;
        }
        Ok(())
    }

    fn check_domain(&self) -> Check {
        let domain = &self.domain;
        let axes = domain.mesh.as_ref().map_or(1..=AXES, |_| 2..=2);
        require(
            axes.contains(&domain.axes.len()),
            "the number of axes is wrong",
        )?;
        (0..=domain.layer_number().0).try_for_each(|id| self.check_number(VariableId(id)))?;
        let check = |code: &Code, inputs| self.check_code(code, inputs, domain.layer_number().0);
        let mut parameters: Vec<_> = domain.mesh.iter().map(|mesh| mesh.area).collect();
        let mut formulas: Vec<_> = domain.mesh.iter().map(|mesh| &mesh.angle).collect();
        formulas.extend(domain.parameters.iter().map(|parameter| &parameter.default));
        for axis in Dimension::ALL
            .into_iter()
            .filter_map(|each| domain.axis(each))
        {
            parameters.extend(axis.spacing.step());
            formulas.extend(&axis.ends);
            match &axis.spacing {
                Spacing::Formula { nodes, .. } => check(nodes, 1)?,
                Spacing::List(nodes) => formulas.extend(nodes),
                Spacing::Even(_) | Spacing::Scattered => {}
            }
        }
        let are_parameters = parameters.iter().all(|id| id.0 < domain.parameters.len());
        require(are_parameters, "a step is not a parameter")?;
        formulas.into_iter().try_for_each(|code| check(code, 0))
    }

    fn check_program(&self) -> Check {
        for unknown in &self.unknowns {
            self.check_array(unknown.variable.on(Layer::UPPER))?;
        }
        for row in [&self.initial, &self.start, &self.step]
            .into_iter()
            .flat_map(|update| &update.rows)
        {
            self.check_array(row.unknown.on(Layer::UPPER))?;
            self.check_set(row.nodes)?;
            row.reads
                .iter()
                .try_for_each(|read| self.check_array(read.array))?;
        }
        for read in &self.fixed_reads {
            self.check_array(read.access.array)?;
        }
        self.measures()
            .try_for_each(|measure| self.check_number(measure.value))?;
        self.statements()
            .try_for_each(|statement| self.check_statement(statement))
    }

    fn check_statement(&self, statement: &Statement) -> Check {
        match statement {
            Statement::Compute { target, formula } => {
                self.check_code(formula, 0, self.variables.len())?;
                self.check_target(*target)
            }
            Statement::Map { call, outputs, .. } => {
                self.check_call(call, outputs.len())?;
                require(are_distinct(outputs), "a map writes one array twice")?;
                outputs
                    .iter()
                    .try_for_each(|output| self.check_output(*output))
            }
            Statement::Reduce { target, call, .. } => {
                self.check_call(call, 1)?;
                self.check_target(*target)
            }
            Statement::ExchangeHalo(state) => self.check_array(state.on(Layer::UPPER)),
            Statement::Fetch { target, from } => {
                self.check_array(from.array)?;
                self.check_target(*target)
            }
            Statement::Interpolate(interpolation) => self.check_interpolation(interpolation),
            Statement::Solve(system) => self.check_system(system),
            Statement::Repeat { until, .. } => self.check_number(*until),
        }
    }

    fn check_interpolation(&self, interpolation: &Interpolation) -> Check {
        let outputs = &interpolation.outputs;
        self.check_set(interpolation.nodes)?;
        let first = outputs.first().ok_or("an interpolation has no output")?;
        for input in interpolation.inputs() {
            self.check_array(*input)?;
            require(
                input.variable < *first,
                "an interpolation reads a later variable",
            )?;
        }
        for (place, output) in outputs.iter().enumerate() {
            self.check_output(output.on(Layer::CURRENT))?;
            require(
                output.0 == first.0 + place,
                "an interpolation's outputs lie apart",
            )?;
        }
        let counts = interpolation.outside.iter().map(Vec::len);
        let agree = counts
            .chain([interpolation.derivatives.len()])
            .all(|count| count == outputs.len());
        require(agree, "an interpolation's lists differ in length")
    }

    fn check_system(&self, system: &System) -> Check {
        let size = system.unknowns.len();
        let is_sound = size > 0 && system.baselines.len() == size && are_distinct(&system.unknowns);
        require(
            is_sound,
            "a system must list each unknown once, with its baseline",
        )?;
        let is_plain =
            |each: &Statement| !matches!(each, Statement::Solve(_) | Statement::Repeat { .. });
        require(
            system.before.iter().all(is_plain),
            "a solve or a loop stands within an iteration",
        )?;
        for unknown in &system.unknowns {
            self.check_array(unknown.on(Layer::UPPER))?;
        }
        for baseline in system.baselines.iter().flatten() {
            self.check_array(baseline.state.on(Layer::UPPER))?;
            self.check_number(baseline.weight)?;
        }
        // The sweep keeps a column for each entry by its side, so two entries must not share one.
        let fits = |at: &[Index; AXES], axis: usize, reach: i64| {
            let within = |along: usize| if along == axis { reach } else { 0 };
            let offsets = at.iter().map(|index| index.near()).enumerate();
            axis < AXES && { offsets }
                .all(|(along, by)| by.is_some_and(|by| by.abs() <= within(along)))
        };
        require(
            system.entries.is_sorted_by(|a, b| a < b),
            "a system's entries must rise",
        )?;
        for entry in &system.entries {
            let suits = match system.structure {
                Structure::Tridiagonal(axis) => size <= MAX_SWEEP_BLOCK && fits(&entry.at, axis, 1),
                Structure::Banded(axis) => fits(&entry.at, axis, i64::MAX),
                Structure::Sparse => true,
            };
            require(
                suits && entry.equation.max(entry.unknown) < size,
                "an entry does not suit its system",
            )?;
        }
        let exists = |output: &Output| match *output {
            Output::Coefficient(entry) => entry < system.entries.len(),
            Output::Right(equation) => equation < size,
            Output::Terms(equation) => system.nonlinear && equation < size,
        };
        system.pieces.iter().try_for_each(|piece| {
            self.check_call(&piece.call, piece.outputs.len())?;
            let is_sound = piece.outputs.iter().all(exists) && are_distinct(&piece.outputs);
            require(is_sound, "a piece must give distinct parts of its system")
        })
    }

    fn check_call(&self, call: &Call, outputs: usize) -> Check {
        let kernel = self
            .kernels
            .get(call.kernel.0)
            .ok_or("there is no such kernel")?;
        let agree = kernel.inputs.len() == call.inputs.len() && kernel.outputs.len() == outputs;
        require(agree, "a call does not suit its kernel")?;
        self.check_set(call.nodes)?;
        call.inputs
            .iter()
            .try_for_each(|input| self.check_array(input.array))
    }

    /// Checks code that has so many inputs, and may read so many of the first variables.
    fn check_code(&self, code: &Code, inputs: usize, variables: usize) -> Check {
        for (place, op) in code.ops.iter().enumerate() {
            let is_sound = match *op {
                Op::Scalar(id) => id.0 < variables && self.is_number(id),
                Op::Input(input) => input < inputs,
                _ => op.operands().iter().all(|operand| *operand < place),
            };
            require(is_sound, "an operation reads what is not there")?;
        }
        let exist = code.outputs.iter().all(|output| *output < code.ops.len());
        require(exist && !code.outputs.is_empty(), "code lacks an output")
    }

    fn check_set(&self, set: SetId) -> Check {
        let set = self.sets.get(set.0).ok_or("there is no such set")?;
        require(
            self.spaces[set.space] != Space::Point,
            "the point has no set of nodes",
        )
    }

    fn is_number(&self, id: VariableId) -> bool {
        id.0 < self.variables.len() && *self.space_of(id) == Space::Point
    }

    fn check_number(&self, id: VariableId) -> Check {
        require(self.is_number(id), "a variable on the point is needed")
    }

    fn check_target(&self, id: VariableId) -> Check {
        self.check_number(id)?;
        require(
            matches!(self.variables[id].role, Role::Temporary(_)),
            "an input is written",
        )
    }

    /// A layer that the variable does not have would be another name of some other array.
    fn check_array(&self, Array { variable, layer }: Array) -> Check {
        let is_array = variable.0 < self.variables.len() && !self.is_number(variable);
        let exists = is_array && self.variables[variable].layers().contains(&layer);
        require(exists, "there is no such array")
    }

    fn check_output(&self, array: Array) -> Check {
        self.check_array(array)?;
        let is_writable = match self.variables[array.variable].role {
            Role::State(_) => matches!(array.layer, Layer::UPPER | Layer::Spare),
            Role::Temporary(_) => true,
            Role::Input(_) => false,
        };
        require(is_writable, "an input or a finished layer is written")
    }
}
