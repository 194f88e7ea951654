//! Giving parameters their values, and axes their nodes.

use super::arithmetic::Arithmetic;
use super::{Axis, Dimension, Domain, MeshRecipe, Spacing};
use crate::VariableId;
use crate::code::Code;
use crate::decimal::Progression;
use crate::nodes::{AXES, Triple};
use setka_diagnostics::{Diagnostic, Excerpt, error};
use std::array;

/// The most nodes in a grid.
pub const MAX_NODES: i64 = 2_000_000_000;

/// The most time steps: beyond this, layers' times are no longer distinct numbers.
const MAX_STEPS: f64 = 1e15;

/// How nearly a step must divide its interval.
const DIVISION_TOLERANCE: f64 = 1e-9;

/// What a run may set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A parameter.
    Parameter(VariableId),
    /// The number of steps along an axis, or in time.
    Count(Dimension),
}

/// A value that replaces the file's. Of two for the same step, the later holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Setting {
    /// What is set.
    pub target: Target,
    /// The value, which may read parameters and counts.
    pub value: Code,
}

/// The numbers of one run.
#[derive(Clone, Debug, PartialEq)]
pub struct Binding {
    /// The values of the first variables: parameters, counts and n.
    pub scalars: Vec<f64>,
    /// The number of steps along each axis of a grid; 0 on unused axes, and on a mesh.
    pub counts: Triple,
    /// The ends of each space axis.
    pub ends: Vec<[f64; 2]>,
    /// The first and last time, equal in a stationary problem.
    pub times: [f64; 2],
    /// The time step, 0 in a stationary problem.
    pub time_step: f64,
    /// The number of time steps, unless time has no end. A stationary problem takes one.
    pub steps: Option<u64>,
    /// `scalars` in the rounding by which checkpoints and journals know a run.
    pub identity: Vec<f64>,
    nodes: Vec<Progression>,
    layers: Progression,
}

impl Binding {
    /// The time of a layer, which may be a half layer.
    pub fn time(&self, layer: f64) -> f64 {
        self.layers.at(layer)
    }

    /// The coordinate of a node of an even axis, which may be a half node, or lie beyond an end.
    pub fn node(&self, axis: usize, index: f64) -> f64 {
        self.nodes[axis].at(index)
    }

    fn is_near(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|each| each.ends.as_flattened().iter().chain(&each.scalars));
        // A difference that is zero in decimals is a stray rounding error in binary.
        let is_near = |(a, b): (&f64, &f64)| {
            a == b || (a - b).abs() <= 1e-6 * a.abs() || *b == 0.0 && a.abs() < 1e-9
        };
        ours.zip(theirs).all(is_near)
    }
}

impl Domain {
    /// Evaluates the parameters, and divides each axis by its step.
    pub fn bind(&self, settings: &[Setting]) -> Result<Binding, Diagnostic> {
        let mut binding = self.bind_in(Arithmetic::Decimal, settings)?;
        // Where that arithmetic fails by more than rounding, what it stored was another problem.
        let stored = self.bind_in(Arithmetic::Stored, settings).ok();
        let Some(stored) = stored.filter(|stored| stored.is_near(&binding)) else {
            return Ok(binding);
        };
        // Files know a generated mesh by the bits of its nodes, and so of its area and its ends.
        if let Some(MeshRecipe { area, .. }) = self.mesh {
            binding.scalars[area] = stored.scalars[area];
            binding.ends = stored.ends;
        }
        binding.identity = stored.scalars;
        Ok(binding)
    }

    fn bind_in(&self, arithmetic: Arithmetic, settings: &[Setting]) -> Result<Binding, Diagnostic> {
        let slots = self.layer_number().0 + 1;
        let mut binder = Binder {
            domain: self,
            arithmetic,
            formulas: self
                .parameters
                .iter()
                .map(|parameter| Formula::Code(&parameter.default))
                .collect(),
            given_counts: [None; AXES + 1],
            scalars: vec![0.0; slots],
            progress: vec![Progress::Waiting; slots],
        };
        for setting in settings {
            binder.set(setting)?;
        }
        for variable in (0..self.layer_number().0).map(VariableId) {
            binder.resolve(variable)?;
        }
        binder.finish()
    }

    /// The nodes 0..=M of an uneven axis, which must rise from one end to the other.
    pub fn uneven_nodes(
        &self,
        axis: usize,
        binding: &Binding,
    ) -> Result<Option<Vec<f64>>, Diagnostic> {
        let Axis {
            name,
            spacing,
            origin,
            ..
        } = &self.axes[axis];
        let mut nodes: Vec<f64> = match spacing {
            Spacing::Even(_) | Spacing::Scattered => return Ok(None),
            Spacing::List(nodes) => nodes
                .iter()
                .map(|node| node.value(&binding.scalars))
                .collect(),
            Spacing::Formula { nodes: formula, .. } => (0..=binding.counts[axis])
                .map(|index| index as f64)
                .map(formula.in_decimals(&binding.scalars))
                .collect(),
        };
        let [first, last] = binding.ends[axis];
        for (index, end) in [(0, first), (nodes.len() - 1, last)] {
            let miss = (nodes[index] - end).abs();
            if miss.is_nan() || miss > DIVISION_TOLERANCE * (last - first) {
                let message = format!(
                    "node {index} is at {name} = {}, but the axis has its end at {end}",
                    nodes[index]
                );
                return Err(Diagnostic::error(message).at(origin));
            }
            nodes[index] = end;
        }
        match nodes
            .windows(2)
            .position(|pair| pair[0] >= pair[1] || pair[1].is_nan())
        {
            None => Ok(Some(nodes)),
            Some(index) => Err(error!(
                "the nodes of `{name}` must rise, but node {index} is at {} and the next at {}",
                nodes[index],
                nodes[index + 1]
            )
            .at(origin)),
        }
    }
}

#[derive(Clone, Copy)]
enum Formula<'a> {
    Code(&'a Code),
    /// A step that follows from the count given for this axis.
    StepOf(Dimension),
    /// A declared `M`, whose step was set: it follows the step rather than the other way round.
    CountOf(Dimension),
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    Started,
    Done,
}

struct Binder<'a> {
    domain: &'a Domain,
    arithmetic: Arithmetic,
    formulas: Vec<Formula<'a>>,
    given_counts: [Option<&'a Code>; AXES + 1],
    scalars: Vec<f64>,
    progress: Vec<Progress>,
}

impl<'a> Binder<'a> {
    fn with_step(&self, parameter: VariableId) -> impl Iterator<Item = Dimension> + use<'a> {
        let domain = self.domain;
        let has_it =
            move |dimension: &Dimension| domain.step_parameter(*dimension) == Some(parameter);
        Dimension::ALL.into_iter().filter(has_it)
    }

    fn declared_count(&self, dimension: Dimension) -> Option<VariableId> {
        self.domain.parameter(self.domain.count_name(dimension)?)
    }

    /// The dimension whose steps a variable counts, unless it is a parameter.
    fn counted(&self, variable: VariableId) -> Option<Dimension> {
        let place = variable.0.checked_sub(self.domain.parameters.len())?;
        Some(Dimension::ALL[place])
    }

    fn set(&mut self, setting: &'a Setting) -> Result<(), Diagnostic> {
        let parameter = match setting.target {
            Target::Parameter(parameter) => {
                self.formulas[parameter] = Formula::Code(&setting.value);
                parameter
            }
            Target::Count(dimension) => {
                let axis = self
                    .domain
                    .axis(dimension)
                    .ok_or_else(|| error!("there is no such axis"))?;
                let Some(step) = axis.spacing.step() else {
                    let message = format!(
                        "the nodes of `{}` are listed, so their number cannot be set",
                        axis.name
                    );
                    return Err(Diagnostic::error(message).at(&axis.origin));
                };
                self.formulas[step] = Formula::StepOf(dimension);
                self.given_counts[dimension.place()] = Some(&setting.value);
                step
            }
        };
        for dimension in self.with_step(parameter) {
            if let Target::Parameter(_) = setting.target {
                self.given_counts[dimension.place()] = None;
            }
            if let Some(count) = self.declared_count(dimension) {
                self.formulas[count] = Formula::CountOf(dimension);
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, code: &Code) -> Result<f64, Diagnostic> {
        for variable in code.scalars() {
            self.resolve(variable)?;
        }
        Ok(self.arithmetic.value(code, &self.scalars))
    }

    fn resolve(&mut self, variable: VariableId) -> Result<f64, Diagnostic> {
        let parameters = &self.domain.parameters;
        match self.progress[variable] {
            Progress::Done => return Ok(self.scalars[variable]),
            Progress::Waiting => self.progress[variable] = Progress::Started,
            Progress::Started => {
                let (name, origin) = self.describe(variable);
                let error = error!("`{name}` depends on itself");
                return Err(origin.into_iter().fold(error, Diagnostic::at));
            }
        }
        self.scalars[variable] = match self.counted(variable) {
            None => self
                .parameter(variable)
                .map_err(|error| error.at(&parameters[variable].origin))?,
            Some(axis) => self.count(axis)?,
        };
        self.progress[variable] = Progress::Done;
        Ok(self.scalars[variable])
    }

    fn describe(&self, variable: VariableId) -> (&'a str, Option<&'a Excerpt>) {
        let domain = self.domain;
        match self.counted(variable) {
            None => (
                &domain.parameters[variable].name,
                Some(&domain.parameters[variable].origin),
            ),
            Some(axis) => (
                domain.count_name(axis).unwrap_or("n"),
                domain.axis(axis).map(|axis| &axis.origin),
            ),
        }
    }

    fn parameter(&mut self, variable: VariableId) -> Result<f64, Diagnostic> {
        let value = match self.formulas[variable] {
            Formula::Code(code) => self.evaluate(code)?,
            Formula::CountOf(axis) => self.resolve(self.domain.count(axis))?,
            Formula::StepOf(dimension) => {
                let count = self.resolve(self.domain.count(dimension))?;
                return Ok(self.arithmetic.step(self.length(dimension)?, count));
            }
        };
        let name = &self.domain.parameters[variable].name;
        if value.is_nan() {
            return Err(error!("`{name}` is not a number (NaN)"));
        }
        if self.with_step(variable).next().is_some() && !(value > 0.0 && value.is_finite()) {
            return Err(error!(
                "the step `{name}` must be positive and finite, not {value}"
            ));
        }
        Ok(value)
    }

    fn ends(&mut self, dimension: Dimension) -> Result<[f64; 2], Diagnostic> {
        let Some(axis) = self.domain.axis(dimension) else {
            return Ok([0.0; 2]);
        };
        let [first, last] = [self.evaluate(&axis.ends[0])?, self.evaluate(&axis.ends[1])?];
        let sound = if dimension == Dimension::Time {
            first <= last
        } else {
            first < last && (last - first).is_finite()
        };
        if sound && first.is_finite() {
            return Ok([first, last]);
        }
        let message = format!("`{}` cannot run from {first} to {last}", axis.name);
        Err(Diagnostic::error(message)
            .at(&axis.origin)
            .hint("the ends must rise, and only time may end at `inf`"))
    }

    fn length(&mut self, axis: Dimension) -> Result<f64, Diagnostic> {
        Ok(self.arithmetic.length(self.ends(axis)?))
    }

    fn count(&mut self, dimension: Dimension) -> Result<f64, Diagnostic> {
        let Some(axis) = self.domain.axis(dimension) else {
            return Ok(f64::from(dimension == Dimension::Time));
        };
        let step = match &axis.spacing {
            Spacing::Scattered => return Ok(0.0),
            Spacing::List(nodes) => return Ok(nodes.len() as f64 - 1.0),
            Spacing::Even(step) | Spacing::Formula { step, .. } => *step,
        };
        let (name, _) = self.describe(self.domain.count(dimension));
        let step_name = &self.domain.parameters[step].name;
        let refuse = |message: String| Diagnostic::error(message).at(&axis.origin);
        let length = self.length(dimension)?;
        let given = self.given_counts[dimension.place()]
            .map(|code| self.evaluate(code))
            .transpose()?;
        let count = match (self.formulas[step], given) {
            (Formula::StepOf(source), Some(count)) if source == dimension => {
                if length.is_infinite() || length == 0.0 {
                    return Err(refuse(format!(
                        "`{name}` cannot give a step: `{}` spans {length}",
                        axis.name
                    )));
                }
                if !(count >= 0.5 && is_whole(count)) {
                    return Err(refuse(format!(
                        "`{name}` must be a whole number from 1, not {count}"
                    )));
                }
                count
            }
            _ => {
                let step = self.resolve(step)?;
                let count = length / step;
                if count.is_finite() && !is_whole(count) {
                    let message = format!(
                        "the step {step_name} = {step} does not divide the interval of length {length}"
                    );
                    return Err(refuse(message).hint(nearest_steps(step_name, name, length, count)));
                }
                if given.is_some_and(|given| given != count.round()) {
                    return Err(refuse(format!(
                        "`{name}` cannot be set apart: its axis shares the step `{step_name}`"
                    )));
                }
                count
            }
        };
        let most = if dimension == Dimension::Time {
            MAX_STEPS
        } else {
            MAX_NODES as f64
        };
        if count > most && length.is_finite() {
            return Err(refuse(format!(
                "`{}` would have {count:e} steps, and the limit is {most:e}",
                axis.name
            )));
        }
        Ok(count.round())
    }

    fn finish(mut self) -> Result<Binding, Diagnostic> {
        let domain = self.domain;
        for dimension in Dimension::ALL.into_iter().rev() {
            let count = self.scalars[domain.count(dimension)];
            if let Some(declared) = self
                .declared_count(dimension)
                .filter(|&variable| self.scalars[variable] != count)
            {
                let parameter = &domain.parameters[declared];
                let message = format!(
                    "`{}` is the number of steps, which is {count} here",
                    parameter.name
                );
                return Err(Diagnostic::error(message)
                    .at(&parameter.origin)
                    .hint("give the parameter another name"));
            }
            // A step that only nearly divides gives way to the one that the nodes really have.
            let length = self.length(dimension)?;
            if let Some(step) = domain.step_parameter(dimension)
                && self
                    .arithmetic
                    .replaces_step((self.scalars[step] * count / length - 1.0).abs())
            {
                self.scalars[step] = self.arithmetic.step(length, count);
            }
        }
        let counts: Triple =
            array::from_fn(|axis| self.scalars[domain.count(Dimension::Space(axis))] as i64);
        let nodes: f64 = counts.iter().map(|&count| count as f64 + 1.0).product();
        if nodes > MAX_NODES as f64 {
            let message = format!(
                "the grid would have {nodes:.2e} nodes, and the limit is {:e}",
                MAX_NODES as f64
            );
            return Err(Diagnostic::error(message).at(&domain.axes[0].origin));
        }
        let steps = self.scalars[domain.count(Dimension::Time)];
        let ends: Vec<_> = (0..domain.axes.len())
            .map(|axis| self.ends(Dimension::Space(axis)))
            .collect::<Result<_, _>>()?;
        let times = self.ends(Dimension::Time)?;
        let time_step = domain
            .step_parameter(Dimension::Time)
            .map_or(0.0, |step| self.scalars[step]);
        let layers = if steps.is_finite() && steps > 0.0 {
            Progression::between(times, steps)
        } else {
            Progression::onward(times[0], time_step)
        };
        let nodes = ends
            .iter()
            .zip(counts)
            .map(|(ends, count)| Progression::between(*ends, count.max(1) as f64))
            .collect();
        Ok(Binding {
            counts,
            ends,
            times,
            time_step,
            steps: steps.is_finite().then_some(steps as u64),
            identity: self.scalars.clone(),
            scalars: self.scalars,
            nodes,
            layers,
        })
    }
}

fn is_whole(count: f64) -> bool {
    (count - count.round()).abs() <= DIVISION_TOLERANCE * count
}

fn nearest_steps(step_name: &str, count_name: &str, length: f64, count: f64) -> String {
    let offer = |count: f64| format!("{step_name} = {length}/{count} ({count_name} = {count})");
    if count < 1.0 {
        format!("the largest step that does is {}", offer(1.0))
    } else {
        format!(
            "the nearest steps that do are {} and {}",
            offer(count.floor()),
            offer(count.ceil())
        )
    }
}
