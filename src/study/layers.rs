//! Watches at layers that depend on how long the run turns out to be.

use super::Layer;
use crate::at::LayerNumber;
use crate::{Diagnostics, Named, Run, Status, Summary};
use setka_runtime::State;

/// The most saved states, so that reaching a layer again costs at most a sixteenth of the run.
const MOST_STATES: usize = 32;

/// The bytes that saved states may take; the first is kept whatever its size.
const STATE_BYTES: usize = 64 << 20;

/// A run's states at even intervals, which double whenever there would be too many.
pub struct History {
    states: Vec<State>,
}

impl History {
    /// Runs to the end, saving states on the way if there are marks to come back to.
    pub fn finish(run: &mut Run, marks: &[LayerNumber]) -> Result<(Summary, Self), Diagnostics> {
        let mut states = Vec::new();
        if !marks.is_empty() {
            states.push(run.simulation.state());
            let bytes: usize = states[0]
                .layers
                .iter()
                .flatten()
                .map(|layer| size_of_val(&layer[..]))
                .sum();
            let most = (STATE_BYTES / bytes.max(1)).clamp(1, MOST_STATES);
            // The run stops at each multiple of the interval. When the store is full, the interval
            // doubles and every second state is dropped.
            let mut interval = 16;
            while *run.advance(interval - run.steps() % interval) == Status::Running {
                if states.len() == most {
                    interval *= 2;
                    states.retain(|state| state.steps % interval == 0);
                }
                if run.steps().is_multiple_of(interval) && states.len() < most {
                    states.push(run.simulation.state());
                }
            }
        }
        Ok((run.finish()?, Self { states }))
    }

    /// The watches at each mark that the ended run has passed. The run is left as it was.
    pub fn revisit(
        &self,
        run: &mut Run,
        marks: &[LayerNumber],
    ) -> Result<Named<Layer>, Diagnostics> {
        let mut layers = Named::default();
        if marks.is_empty() {
            return Ok(layers);
        }
        let last = run.simulation.state();
        for mark in marks {
            let simulation = &run.simulation;
            let Ok(step) = mark.layer(&simulation.plan().domain, simulation.binding(), last.steps)
            else {
                continue;
            };
            let saved = self
                .states
                .iter()
                .chain([&last])
                .rfind(|state| state.steps <= step);
            let saved = saved.unwrap_or(&self.states[0]);
            // Go back to the latest saved state, unless the run already stands between it and the layer.
            if !(saved.steps..=step).contains(&run.steps()) {
                run.simulation.restore(saved)?;
            }
            run.advance(step - run.steps());
            layers.push(mark.word.text.clone(), observe(run)?);
        }
        run.simulation.restore(&last)?;
        Ok(layers)
    }
}

fn observe(run: &mut Run) -> Result<Layer, Diagnostics> {
    let watches = &run.simulation.plan().watches;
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
