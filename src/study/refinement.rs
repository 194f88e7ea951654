//! The steps of a scheme, and how they are halved.

use super::design::decided;
use crate::{Case, Diagnostic, Diagnostics, Options};
use setka_plan::code::Code;
use setka_plan::{Dimension, Domain, Setting, Spacing, Target, VariableId};

/// The parameters that hold the steps, that of time first, and a mesh's largest area.
pub fn steps(domain: &Domain) -> Vec<VariableId> {
    let axes = domain.time.iter().chain(&domain.axes);
    let area = domain.mesh.as_ref().map(|mesh| mesh.area);
    let mut steps = Vec::new();
    for step in axes.filter_map(|axis| axis.spacing.step()).chain(area) {
        if !steps.contains(&step) {
            steps.push(step);
        }
    }
    steps
}

/// The step or area that a name stands for, if it is one, or a count.
pub fn step_named(domain: &Domain, key: &str) -> Option<VariableId> {
    decided(domain, key).filter(|parameter| steps(domain).contains(parameter))
}

/// The options of a run and of its refinements, coarsest first.
pub fn levels(case: &Case, first: Options, halvings: usize) -> Result<Vec<Options>, Diagnostics> {
    if halvings == 0 {
        return Ok(vec![first]);
    }
    let domain = &case.plan().domain;
    let mut axes = domain.axes.iter();
    if let Some(axis) = axes.find(|axis| matches!(axis.spacing, Spacing::List(_))) {
        let message = format!(
            "the nodes of `{}` are listed, so it cannot be refined",
            axis.name
        );
        let hint = "give them by a formula, as in `step h = 0.1 nodes (m/M)^2`";
        return Err(Diagnostic::error(message)
            .at(&axis.origin)
            .hint(hint)
            .into());
    }
    let settings = case.settings(&first)?;
    // A journal knows each level by the bits of its steps.
    let scalars = case.bind(&first)?.identity;
    let mut leading = steps(domain);
    leading.retain(|&step| !follows_another(domain, &settings, step));
    let area = domain.mesh.as_ref().map(|mesh| mesh.area);
    let mut levels = vec![first; halvings + 1];
    for (level, options) in levels.iter_mut().enumerate().skip(1) {
        for &step in &leading {
            let factor: f64 = if Some(step) == area { 4.0 } else { 2.0 };
            set(options, step, scalars[step] / factor.powi(level as i32));
        }
    }
    Ok(levels)
}

/// Gives a parameter a number, which prevails over all earlier settings.
pub fn set(options: &mut Options, parameter: VariableId, value: f64) {
    options.compiled.push(Setting {
        target: Target::Parameter(parameter),
        value: Code::constant(value),
    });
}

/// Whether a step's formula reads another step or its count, perhaps through parameters.
fn follows_another(domain: &Domain, settings: &[Setting], step: VariableId) -> bool {
    let step_of_axis = |axis| domain.step_parameter(axis);
    let step_of_variable = |variable: VariableId| match domain.parameters.get(variable.0) {
        Some(parameter) => step_named(domain, &parameter.key),
        None => Dimension::ALL
            .into_iter()
            .find(|&axis| domain.count(axis) == variable)
            .and_then(step_of_axis),
    };
    let formula = |variable: VariableId| -> Option<&Code> {
        let given = settings.iter().rfind(|setting| match setting.target {
            Target::Parameter(parameter) => parameter == variable,
            Target::Count(axis) => step_of_axis(axis) == Some(variable),
        });
        let default = domain
            .parameters
            .get(variable.0)
            .map(|parameter| &parameter.default);
        given.map(|setting| &setting.value).or(default)
    };
    // Collect every variable that the formula reads, at any remove.
    let mut reached = vec![step];
    let mut next = 0;
    while let Some(&variable) = reached.get(next) {
        for read in formula(variable).into_iter().flat_map(Code::scalars) {
            if !reached.contains(&read) {
                reached.push(read);
            }
        }
        next += 1;
    }
    reached
        .into_iter()
        .filter_map(step_of_variable)
        .any(|other| other != step)
}
