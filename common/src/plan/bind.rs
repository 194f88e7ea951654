//! Giving parameters their values, and axes their nodes.

use super::arithmetic::Arithmetic;
use super::{Axis, Domain, MeshRecipe, Spacing};
use crate::code::Code;
use crate::decimal::Progression;
use crate::nodes::{AXES, COUNT_NAMES, Triple};
use crate::{Diagnostic, Excerpt};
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
    Parameter(usize),
    /// The number of steps along an axis; axis [`AXES`] is time.
    Count(usize),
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
    /// The start of the table of scalars: parameters, counts and n.
    pub scalars: Vec<f64>,
    /// The number of steps along each axis of a grid; 0 on unused axes, and 1 on a mesh.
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
    /// An axis of space, or time as axis [`AXES`].
    pub fn axis(&self, axis: usize) -> Option<&Axis> {
        if axis == AXES {
            self.time.as_ref()
        } else {
            self.axes.get(axis)
        }
    }

    /// The name of the number of steps along an axis, if it has steps.
    pub fn count_name(&self, axis: usize) -> Option<&'static str> {
        let counted = self.axis(axis)?.spacing != Spacing::Scattered;
        counted.then(|| COUNT_NAMES.get(axis).copied().unwrap_or("N"))
    }

    /// What can be set under a name whose Greek letters are spelled out.
    pub fn target(&self, key: &str) -> Option<Target> {
        let count = (0..=AXES).find(|&axis| self.count_name(axis) == Some(key));
        let parameter = || {
            self.parameters
                .iter()
                .position(|parameter| parameter.key == key)
        };
        count
            .map(Target::Count)
            .or_else(|| parameter().map(Target::Parameter))
    }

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
        let slots = self.layer_slot() + 1;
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
        for slot in 0..self.layer_slot() {
            binder.resolve(slot)?;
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
            Spacing::Formula(_, formula) => (0..=binding.counts[axis])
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
            Some(index) => Err(Diagnostic::error(format!(
                "the nodes of `{name}` must rise, but node {index} is at {} and the next at {}",
                nodes[index],
                nodes[index + 1]
            ))
            .at(origin)),
        }
    }
}

#[derive(Clone, Copy)]
enum Formula<'a> {
    Code(&'a Code),
    /// A step that follows from the count given for this axis.
    StepOf(usize),
    /// A declared `M`, whose step was set: it follows the step rather than the other way round.
    CountOf(usize),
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
    fn axes_with_step(
        &self,
        parameter: usize,
    ) -> impl Iterator<Item = (usize, &'a Axis)> + use<'a> {
        let domain = self.domain;
        (0..=AXES)
            .filter_map(move |index| Some((index, domain.axis(index)?)))
            .filter(move |(_, axis)| axis.spacing.step() == Some(parameter))
    }

    fn declared_count(&self, axis: usize) -> Option<usize> {
        let name = self.domain.count_name(axis)?;
        self.domain
            .parameters
            .iter()
            .position(|parameter| parameter.key == name)
    }

    fn set(&mut self, setting: &'a Setting) -> Result<(), Diagnostic> {
        let parameter = match setting.target {
            Target::Parameter(parameter) => {
                self.formulas[parameter] = Formula::Code(&setting.value);
                parameter
            }
            Target::Count(index) => {
                let axis = self
                    .domain
                    .axis(index)
                    .ok_or_else(|| Diagnostic::error("there is no such axis"))?;
                let Some(step) = axis.spacing.step() else {
                    let message = format!(
                        "the nodes of `{}` are listed, so their number cannot be set",
                        axis.name
                    );
                    return Err(Diagnostic::error(message).at(&axis.origin));
                };
                self.formulas[step] = Formula::StepOf(index);
                self.given_counts[index] = Some(&setting.value);
                step
            }
        };
        for (index, _) in self.axes_with_step(parameter) {
            if let Target::Parameter(_) = setting.target {
                self.given_counts[index] = None;
            }
            if let Some(count) = self.declared_count(index) {
                self.formulas[count] = Formula::CountOf(index);
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, code: &Code) -> Result<f64, Diagnostic> {
        for slot in code.scalars() {
            self.resolve(slot)?;
        }
        Ok(self.arithmetic.value(code, &self.scalars))
    }

    fn resolve(&mut self, slot: usize) -> Result<f64, Diagnostic> {
        let parameters = &self.domain.parameters;
        match self.progress[slot] {
            Progress::Done => return Ok(self.scalars[slot]),
            Progress::Waiting => self.progress[slot] = Progress::Started,
            Progress::Started => {
                let (name, origin) = self.describe(slot);
                let error = Diagnostic::error(format!("`{name}` depends on itself"));
                return Err(origin.into_iter().fold(error, Diagnostic::at));
            }
        }
        self.scalars[slot] = match slot.checked_sub(parameters.len()) {
            None => self
                .parameter(slot)
                .map_err(|error| error.at(&parameters[slot].origin))?,
            Some(axis) => self.count(axis)?,
        };
        self.progress[slot] = Progress::Done;
        Ok(self.scalars[slot])
    }

    fn describe(&self, slot: usize) -> (&'a str, Option<&'a Excerpt>) {
        let domain = self.domain;
        match slot.checked_sub(domain.parameters.len()) {
            None => (
                &domain.parameters[slot].name,
                Some(&domain.parameters[slot].origin),
            ),
            Some(axis) => (
                domain.count_name(axis).unwrap_or("n"),
                domain.axis(axis).map(|axis| &axis.origin),
            ),
        }
    }

    fn parameter(&mut self, slot: usize) -> Result<f64, Diagnostic> {
        let value = match self.formulas[slot] {
            Formula::Code(code) => self.evaluate(code)?,
            Formula::CountOf(axis) => self.resolve(self.domain.count_slot(axis))?,
            Formula::StepOf(index) => {
                let count = self.resolve(self.domain.count_slot(index))?;
                return Ok(self.arithmetic.step(self.length(index)?, count));
            }
        };
        let name = &self.domain.parameters[slot].name;
        if value.is_nan() {
            return Err(Diagnostic::error(format!("`{name}` is not a number (NaN)")));
        }
        if self.axes_with_step(slot).next().is_some() && !(value > 0.0 && value.is_finite()) {
            return Err(Diagnostic::error(format!(
                "the step `{name}` must be positive and finite, not {value}"
            )));
        }
        Ok(value)
    }

    fn ends(&mut self, index: usize) -> Result<[f64; 2], Diagnostic> {
        let Some(axis) = self.domain.axis(index) else {
            return Ok([0.0; 2]);
        };
        let [first, last] = [self.evaluate(&axis.ends[0])?, self.evaluate(&axis.ends[1])?];
        let sound = if index == AXES {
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

    fn length(&mut self, axis: usize) -> Result<f64, Diagnostic> {
        Ok(self.arithmetic.length(self.ends(axis)?))
    }

    fn count(&mut self, index: usize) -> Result<f64, Diagnostic> {
        let Some(axis) = self.domain.axis(index) else {
            return Ok(f64::from(index == AXES));
        };
        let step = match &axis.spacing {
            Spacing::Scattered => return Ok(f64::from(index == 0)),
            Spacing::List(nodes) => return Ok(nodes.len() as f64 - 1.0),
            Spacing::Even(step) | Spacing::Formula(step, _) => *step,
        };
        let (name, _) = self.describe(self.domain.count_slot(index));
        let step_name = &self.domain.parameters[step].name;
        let refuse = |message: String| Diagnostic::error(message).at(&axis.origin);
        let length = self.length(index)?;
        let given = self.given_counts[index]
            .map(|code| self.evaluate(code))
            .transpose()?;
        let count = match (self.formulas[step], given) {
            (Formula::StepOf(source), Some(count)) if source == index => {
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
        let most = if index == AXES {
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
        for index in (0..=AXES).rev() {
            let count = self.scalars[domain.count_slot(index)];
            if let Some(declared) = self
                .declared_count(index)
                .filter(|&slot| self.scalars[slot] != count)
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
            let length = self.length(index)?;
            if let Some(step) = domain.axis(index).and_then(|axis| axis.spacing.step())
                && self
                    .arithmetic
                    .replaces_step((self.scalars[step] * count / length - 1.0).abs())
            {
                self.scalars[step] = self.arithmetic.step(length, count);
            }
        }
        let counts: Triple = array::from_fn(|axis| self.scalars[domain.count_slot(axis)] as i64);
        let nodes: f64 = counts.iter().map(|&count| count as f64 + 1.0).product();
        if nodes > MAX_NODES as f64 {
            let message = format!(
                "the grid would have {nodes:.2e} nodes, and the limit is {:e}",
                MAX_NODES as f64
            );
            return Err(Diagnostic::error(message).at(&domain.axes[0].origin));
        }
        let steps = self.scalars[domain.count_slot(AXES)];
        let ends: Vec<_> = (0..domain.axes.len())
            .map(|axis| self.ends(axis))
            .collect::<Result<_, _>>()?;
        let times = self.ends(AXES)?;
        let time_step = domain
            .time
            .as_ref()
            .and_then(|time| time.spacing.step())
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
