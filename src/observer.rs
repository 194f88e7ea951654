//! Looking at a run while it goes.

use crate::{Diagnostics, Run, Status};
use std::ops::ControlFlow;

/// Something that wants to see some of a run's layers.
pub trait Observer {
    /// The number of the next layer that it must see. It is shown others too: the one that the
    /// run starts from, one every few milliseconds, and the last sound one; each only once.
    fn wanted(&self, _run: &Run) -> u64 {
        u64::MAX
    }

    /// Looks at the newest layer, and may pause the run.
    fn observe(&mut self, run: &mut Run) -> Result<ControlFlow<()>, Diagnostics>;
}

impl Run {
    /// Runs until the end, or until an observer or [the monitor](Run::set_monitor) pauses it; then
    /// the status is still `Running`.
    pub fn finish_observed(
        &mut self,
        observers: &mut [&mut dyn Observer],
    ) -> Result<(), Diagnostics> {
        self.require_end()?;
        let mut paused = false;
        loop {
            let seen = self.steps();
            for observer in observers.iter_mut() {
                paused |= observer.observe(self)?.is_break();
            }
            if paused || *self.status() != Status::Running {
                return Ok(());
            }
            let next = observers
                .iter()
                .map(|observer| observer.wanted(self))
                .fold(seen + self.slice(), u64::min);
            self.advance(next.saturating_sub(seen).max(1));
            if self.steps() == seen {
                return Ok(());
            }
            paused = self.simulation.was_interrupted();
        }
    }
}
