//! Stepping by tiles, which pass through layers without ever holding one whole.

use super::Simulation;
use super::routine::Routine;
use crate::engine::tiles::Tiles;
use crate::engine::{Instruction, Machine};
use setka_plan::{Layer, VariableId};
use smallvec::SmallVec;

/// The fewest steps that repay saving the layers first.
const FEWEST_STEPS: u64 = 12;

/// The most steps between savings, which bounds the work of finding where a run diverged.
const MOST_STEPS: u64 = 256;

pub struct Tiled {
    tiles: Tiles,
    /// The layers at the last saving, by unknown.
    saved: Vec<(VariableId, Layer, Vec<f64>)>,
}

impl Tiled {
    /// None unless tiles suit the step, nothing has to look at every layer, and there is memory to spare.
    pub fn new(step: &Routine, machine: &mut Machine) -> Option<Self> {
        let tiles = Tiles::new(&step.instructions::<Vec<_>>()?, machine)
            .filter(|_| machine.plan.stops.is_empty())?;
        let mut layers = Vec::new();
        for (id, variable) in VariableId::each(&machine.plan.variables) {
            let kept = variable
                .history()
                .into_iter()
                .flat_map(|history| history.layers());
            layers.extend(
                kept.filter(|layer| *layer != Layer::Initial)
                    .map(|layer| (id, layer)),
            );
        }
        let len = machine.grid.layout.len;
        machine
            .reserve((layers.len() * len * size_of::<f64>()) as u64)
            .ok()?;
        Some(Self {
            tiles,
            saved: layers
                .into_iter()
                .map(|(unknown, layer)| (unknown, layer, vec![0.0; len]))
                .collect(),
        })
    }
}

impl Simulation {
    /// The fewest steps for which [`Simulation::advance`] is at its full speed.
    pub fn stride(&self) -> u64 {
        self.tiled
            .as_ref()
            .map_or(1, |tiled| 4 * tiled.tiles.levels() as u64)
    }

    /// Makes up to so many steps by tiles, and says whether it made any.
    pub(super) fn step_by_tiles(&mut self, wanted: u64) -> bool {
        let last = self.binding().steps.unwrap_or(self.max_steps);
        let steps = wanted.min(last.saturating_sub(self.steps)).min(MOST_STEPS);
        let suits = steps >= FEWEST_STEPS && self.steps >= self.plan().start_steps as u64;
        let Some(Tiled { tiles, saved }) = self.tiled.as_mut().filter(|_| suits) else {
            return false;
        };
        let machine = &mut self.machine;
        saved.iter_mut().for_each(|(unknown, layer, values)| {
            values.copy_from_slice(machine.store.field(*unknown, *layer))
        });
        let step: SmallVec<[&Instruction; 64]> =
            self.routines.step.instructions().unwrap_or_default();
        let levels = tiles.levels();
        if (0..steps as usize)
            .step_by(levels)
            .all(|done| tiles.pass(levels.min(steps as usize - done), &step, machine))
        {
            saved
                .iter()
                .for_each(|(unknown, layer, _)| machine.store.exchange_halo(*unknown, *layer));
            self.steps += steps;
            return true;
        }
        // Plain steps from the saved layers will name the step and the node, or show a false alarm.
        for (unknown, layer, values) in saved.iter() {
            machine
                .store
                .field_mut(*unknown, *layer)
                .copy_from_slice(values);
        }
        machine.set_layer_number(self.steps as f64);
        self.tiled = None;
        false
    }
}
