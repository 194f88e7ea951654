//! The layers that go into a file, and where their values stand.

use super::{Spool, names, read_numbers};
use setka_runtime::Simulation;
use std::io;

/// Layers of a run, read one unknown at a time.
pub struct Layers<'a> {
    pub simulation: &'a Simulation,
    /// Each layer's number, and its place in the spool unless it is the run's newest.
    pub chosen: Vec<(u64, Option<usize>)>,
    /// Whether the file has a time axis, be it of one layer.
    pub timed: bool,
    pub spool: &'a mut Spool,
}

impl Layers<'_> {
    pub fn len(&self) -> usize {
        self.chosen.len()
    }

    pub fn time(&self, layer: usize) -> f64 {
        self.simulation.binding().time(self.chosen[layer].0 as f64)
    }

    /// The name of the times in a file.
    pub fn time_name(&self) -> String {
        let plan = self.simulation.plan();
        names::of_time(plan, &names::of_layers(plan))
    }

    pub fn values(&mut self, layer: usize, unknown: usize) -> io::Result<Vec<f64>> {
        let Some(place) = self.chosen[layer].1 else {
            return Ok(self.simulation.field(unknown));
        };
        let sizes = sizes(self.simulation);
        let start = place * sizes.iter().sum::<usize>() + sizes[..unknown].iter().sum::<usize>();
        read_numbers(&mut self.spool.read_from(start as u64)?, sizes[unknown])
    }

    /// The nodes 0..=M of a grid's axis, the far end of a periodic one included.
    pub fn nodes(&self, axis: usize) -> io::Result<Vec<f64>> {
        let binding = self.simulation.binding();
        let uneven = self.simulation.plan().domain.uneven_nodes(axis, binding);
        let count = binding.counts[axis];
        let even = || {
            (0..=count)
                .map(|node| binding.node(axis, node as f64))
                .collect()
        };
        Ok(uneven
            .map_err(|error| io::Error::other(error.message))?
            .unwrap_or_else(even))
    }
}

/// How many values each unknown has on a layer.
pub fn sizes(simulation: &Simulation) -> Vec<usize> {
    (0..simulation.plan().unknowns.len())
        .map(|unknown| simulation.shape(unknown).iter().product())
        .collect()
}
