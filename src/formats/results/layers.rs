//! The layers that go into a file, and the names that they have there.

use super::spool::{Spool, read_numbers};
use crate::formats::text::unused;
use setka_plan::Plan;
use setka_runtime::Simulation;
use std::io;

/// Layers of a run, read one unknown at a time.
pub struct Layers<'a> {
    pub simulation: &'a Simulation,
    /// The layers' numbers. Each is among the `kept`, or else is the run's newest.
    pub chosen: Vec<u64>,
    /// Whether the file has a time axis, be it of one layer.
    pub has_time_axis: bool,
    /// The numbers of the layers in the spool, in rising order.
    pub kept: &'a [u64],
    pub spool: &'a mut Spool,
}

impl Layers<'_> {
    pub fn len(&self) -> usize {
        self.chosen.len()
    }

    pub fn time(&self, layer: usize) -> f64 {
        self.simulation.binding().time(self.chosen[layer] as f64)
    }

    pub fn values(&mut self, layer: usize, unknown: usize) -> io::Result<Vec<f64>> {
        let Ok(place) = self.kept.binary_search(&self.chosen[layer]) else {
            return Ok(self.simulation.field(unknown));
        };
        let sizes = sizes(self.simulation);
        let start = place * sizes.iter().sum::<usize>() + sizes[..unknown].iter().sum::<usize>();
        read_numbers(&mut self.spool.read_from(start as u64)?, sizes[unknown])
    }
}

/// How many values each unknown has on a layer.
pub fn sizes(simulation: &Simulation) -> Vec<usize> {
    (0..simulation.plan().unknowns.len())
        .map(|unknown| simulation.shape(unknown).iter().product())
        .collect()
}

/// The scheme's names that stand in a file of layers: those of the axes and of the unknowns.
pub fn names(plan: &Plan) -> Vec<&str> {
    let axes = plan.domain.axes.iter().map(|axis| axis.name.as_str());
    axes.chain(plan.unknowns.iter().map(|unknown| unknown.name.as_str()))
        .collect()
}

/// `t`, which is what initial data are read by; or if that is taken, the scheme's name for time.
pub fn time_name(plan: &Plan, taken: &[&str]) -> String {
    match &plan.domain.time {
        Some(time) if taken.contains(&"t") => unused(&time.name, taken),
        _ => unused("t", taken),
    }
}
