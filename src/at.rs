//! The values of `at`, which choose layers of a run: by time for files and plots, and by number
//! for studies.

use crate::formats::number;
use crate::{Case, Diagnostic, Diagnostics, Run};
use setka_compiler::syntax::Word;
use setka_plan::code::Code;
use setka_plan::{Binding, Dimension, Domain};

/// The share of a step by which a time may miss its layer unremarked.
const ON_LAYER: f64 = 1e-4;

/// The share of its own size by which rounding may carry a time beyond the run.
const TIME_ROUNDING: f64 = 1e-9;

/// How far below a whole number rounding may leave a layer such as 3 N / 5.
const NUMBER_ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The layer that a time stands for. See [`Case::layer_at`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ChosenLayer {
    /// Its number, or `None` for `end`: the last layer, wherever the run stops.
    pub step: Option<u64>,
    /// Says so if the time lies between two layers.
    pub warning: Option<Diagnostic>,
}

impl Case {
    /// The layer of one of its runs that is nearest to a time, which is `end` or a formula of the
    /// parameters, such as `T/2`. Messages call the text `name`.
    pub fn layer_at(&self, run: &Run, name: &str, time: &str) -> Result<ChosenLayer, Diagnostics> {
        let time = Word::given(name, time.trim());
        time_name(self, &time)?;
        nearest_layer(self, run.simulation.binding(), &time)
    }
}

fn time_name<'a>(case: &'a Case, time: &Word) -> Result<&'a str, Diagnostic> {
    let axis = case.plan().domain.time.as_ref().ok_or_else(|| {
        time.error("a stationary problem has no times to choose from")
            .hint("leave out `at`")
    })?;
    Ok(&axis.name)
}

pub(crate) fn nearest_layer(
    case: &Case,
    binding: &Binding,
    word: &Word,
) -> Result<ChosenLayer, Diagnostics> {
    if word.text == "end" {
        return Ok(ChosenLayer::default());
    }
    let name = time_name(case, word)?;
    let time = case.formula(&word.term()?)?.value(&binding.scalars);
    let [first, last] = binding.times;
    let slack = (ON_LAYER * binding.time_step).max(TIME_ROUNDING * time.abs());
    if !time.is_finite() || !(first - slack..=last + slack).contains(&time) {
        let [time, first, last] = [time, first, last].map(number);
        let error = word.error(format!("the run has no layer at {name} = {time}"));
        let hint = format!("its times go from {first} to {last}; `end` is the last layer");
        return Err(error.hint(hint).into());
    }
    let steps = (time.clamp(first, last) - first) / binding.time_step;
    let warning = ((steps - steps.round()).abs() > ON_LAYER).then(|| {
        let [time, nearest] = [time, binding.time(steps.round())].map(number);
        Diagnostic::warning(format!(
            "{name} = {time} is between layers, so the one at {name} = {nearest} is written"
        ))
    });
    Ok(ChosenLayer {
        step: Some(steps.round() as u64),
        warning,
    })
}

/// A layer's number as a formula in N, which may be known only when the run has ended.
#[derive(Clone)]
pub(crate) struct LayerNumber {
    pub word: Word,
    code: Code,
}

impl LayerNumber {
    pub fn new(case: &Case, word: &Word) -> Result<Self, Diagnostics> {
        let code = case.formula(&word.term()?)?;
        if code.scalars().next().is_none() && code.value(&[]).fract() != 0.0 {
            let error = word.error(format!("`{}` is not the number of a layer", word.text));
            let hint = "a quarter of the run is `N/4`, and the time 0.5 is `0.5/τ`";
            return Err(error.hint(hint).into());
        }
        Ok(Self {
            word: word.clone(),
            code,
        })
    }

    /// Its layer in a run of so many steps, unless the run lacks it.
    pub fn layer(&self, domain: &Domain, binding: &Binding, steps: u64) -> Result<u64, Diagnostic> {
        let mut scalars = binding.scalars.clone();
        scalars[domain.count(Dimension::Time)] = steps as f64;
        if let Some(declared) = domain.parameters.iter().position(|each| each.key == "N") {
            scalars[declared] = steps as f64;
        }
        let layer = (self.code.value(&scalars) * (1.0 + NUMBER_ROUNDING)).floor();
        if !(0.0..=steps as f64).contains(&layer) {
            let message = format!("a run of {steps} steps has no layer {}", self.word.text);
            return Err(self.word.error(message));
        }
        Ok(layer as u64)
    }
}
