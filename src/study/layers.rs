//! Watches at layers that depend on how long the run turns out to be.

use super::Layer;
use super::word::Word;
use crate::{Case, Diagnostic, Diagnostics, Named, Run, Status, Summary};
use setka_compiler::{elaborate, syntax, with_deep_stack};
use setka_plan::Dimension;
use setka_plan::code::Code;
use setka_plan::{Binding, Domain};
use setka_runtime::State;

/// The most saved states, so that reaching a layer again costs at most a sixteenth of the run.
const MOST_STATES: usize = 32;

/// The bytes that saved states may take; the first is kept whatever its size.
const STATE_BYTES: usize = 64 << 20;

/// How far below a whole number rounding may leave a layer such as 3 N / 5.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// One value of `at`.
#[derive(Clone)]
pub struct Mark {
    pub word: Word,
    code: Code,
}

impl Mark {
    pub fn new(case: &Case, word: &Word) -> Result<Self, Diagnostics> {
        let term = syntax::parse_term("the layer", &word.text)?;
        let program = case.scheme().program();
        let code = with_deep_stack(|| elaborate::constant(program, case.name(), &term))?;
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

    /// Its layer in a run of so many steps, if the run has it.
    fn layer(&self, domain: &Domain, binding: &Binding, steps: u64) -> Option<u64> {
        let mut scalars = binding.scalars.clone();
        scalars[domain.count(Dimension::Time)] = steps as f64;
        if let Some(declared) = domain.parameters.iter().position(|each| each.key == "N") {
            scalars[declared] = steps as f64;
        }
        let layer = (self.code.value(&scalars) * (1.0 + ROUNDING)).floor();
        (0.0..=steps as f64)
            .contains(&layer)
            .then_some(layer as u64)
    }

    /// Fails if it is already known that the run will not have this layer.
    pub fn check(&self, case: &Case, binding: &Binding) -> Result<(), Diagnostic> {
        match binding.steps {
            Some(steps) if self.layer(&case.plan().domain, binding, steps).is_none() => {
                let message = format!("a run of {steps} steps has no layer {}", self.word.text);
                Err(self.word.error(message))
            }
            _ => Ok(()),
        }
    }
}

/// A run's states at even intervals, which double whenever there would be too many.
pub struct History {
    states: Vec<State>,
}

impl History {
    /// Runs to the end, saving states on the way if there are marks to come back to.
    pub fn finish(run: &mut Run, marks: &[Mark]) -> Result<(Summary, Self), Diagnostics> {
        let mut states = Vec::new();
        if !marks.is_empty() {
            states.push(run.simulation().state());
            let bytes: usize = states[0]
                .layers
                .iter()
                .flatten()
                .map(|layer| size_of_val(&layer[..]))
                .sum();
            let most = (STATE_BYTES / bytes.max(1)).clamp(1, MOST_STATES);
            let mut interval = 16;
            while *run.advance(interval - run.steps() % interval) == Status::Running {
                if states.len() == most {
                    interval *= 2;
                    states.retain(|state| state.steps % interval == 0);
                }
                if run.steps().is_multiple_of(interval) && states.len() < most {
                    states.push(run.simulation().state());
                }
            }
        }
        Ok((run.finish()?, Self { states }))
    }

    /// The watches at each mark that the ended run has passed. The run is left as it was.
    pub fn revisit(&self, run: &mut Run, marks: &[Mark]) -> Result<Named<Layer>, Diagnostics> {
        let mut layers = Named::default();
        if marks.is_empty() {
            return Ok(layers);
        }
        let last = run.simulation().state();
        for mark in marks {
            let simulation = run.simulation();
            let Some(step) =
                mark.layer(&simulation.plan().domain, simulation.binding(), last.steps)
            else {
                continue;
            };
            let saved = self
                .states
                .iter()
                .chain([&last])
                .rfind(|state| state.steps <= step);
            let saved = saved.unwrap_or(&self.states[0]);
            if !(saved.steps..=step).contains(&run.steps()) {
                run.simulation_mut().restore(saved)?;
            }
            run.advance(step - run.steps());
            layers.push(mark.word.text.clone(), observe(run)?);
        }
        run.simulation_mut().restore(&last)?;
        Ok(layers)
    }
}

fn observe(run: &mut Run) -> Result<Layer, Diagnostics> {
    let watches = &run.simulation().plan().watches;
    let names: Vec<_> = watches.iter().map(|watch| watch.name.clone()).collect();
    let watches = names
        .into_iter()
        .map(|name| run.watch(&name).map(|value| (name, value)))
        .collect::<Result<_, _>>()?;
    Ok(Layer {
        step: run.steps(),
        time: run.time(),
        watches,
    })
}
