//! Saving a run's layers, and setting them.

use super::Simulation;
use crate::status::Status;
use setka_diagnostics::{Diagnostic, Diagnostics, error};
use setka_plan::Layer;

/// All that a run needs, beside its plan and settings, to go on bit for bit.
#[derive(Clone, Debug, PartialEq)]
pub struct State {
    /// The number of the newest layer.
    pub steps: u64,
    /// For each unknown: the newest layer, the earlier ones that are still read, newest first, and
    /// then layer 0 if it is read. Values are in the order of [`Simulation::field`].
    pub layers: Vec<Vec<Vec<f64>>>,
}

impl Simulation {
    /// The run as it stands.
    pub fn state(&self) -> State {
        let layers = |unknown| {
            self.plan()
                .history(unknown)
                .layers()
                .map(|layer| self.machine.read(self.variable(unknown), layer))
                .collect()
        };
        State {
            steps: self.steps,
            layers: (0..self.plan().unknowns.len()).map(layers).collect(),
        }
    }

    /// Goes on from a state of the same plan and settings.
    pub fn restore(&mut self, state: &State) -> Result<(), Diagnostics> {
        let counts = (0..self.plan().unknowns.len())
            .map(|unknown| self.plan().history(unknown).layers().count());
        if !counts.eq(state.layers.iter().map(Vec::len))
            || self.binding().steps.is_some_and(|last| state.steps > last)
        {
            return Err(error!("the saved state does not fit this run").into());
        }
        for (unknown, layers) in state.layers.iter().enumerate() {
            layers
                .iter()
                .try_for_each(|values| self.check_values(unknown, values))?;
        }
        for (unknown, layers) in state.layers.iter().enumerate() {
            for (layer, values) in self.plan().history(unknown).layers().zip(layers) {
                self.machine.write(self.variable(unknown), layer, values);
            }
        }
        (self.steps, self.status) = (state.steps, Status::Running);
        self.machine.set_layer_number(state.steps as f64);
        Ok(self.working(|this| this.prepare().map(|()| this.check_end()))?)
    }

    /// Replaces an unknown's newest layer. Before the first step, that sets its initial values.
    pub fn set_field(&mut self, unknown: usize, values: &[f64]) -> Result<(), Diagnostics> {
        self.check_values(unknown, values)?;
        self.machine
            .write(self.variable(unknown), Layer::CURRENT, values);
        if self.steps == 0 {
            self.working(Self::keep_initial)?;
        }
        Ok(())
    }

    fn check_values(&self, unknown: usize, values: &[f64]) -> Result<(), Diagnostic> {
        self.check_length(unknown, values)?;
        match values.iter().position(|value| !value.is_finite()) {
            None => Ok(()),
            Some(place) => Err(error!(
                "value {place} of `{}` is {}",
                self.plan().unknowns[unknown].name,
                values[place]
            )),
        }
    }
}
