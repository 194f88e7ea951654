//! Waiting, in a way that can be interrupted, for work that cannot.

use crate::lanes::FlushSubnormals;
use crate::monitor::{Interrupted, Monitor};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

/// How often the monitor is told that the work goes on.
const POLL: Duration = Duration::from_millis(50);

/// Does a factorisation on a thread of its own, or on this one if the system gives none.
///
/// If the monitor interrupts, that thread is left to finish, and its result is dropped.
pub fn factorise<T, F>(work: F, monitor: &Monitor) -> Result<T, Interrupted>
where
    T: Send + 'static,
    F: FnOnce() -> T + Send + 'static,
{
    monitor.factorising()?;
    // The work is sent after the thread has started, since a failed spawn would drop it.
    let (give, take) = mpsc::channel::<F>();
    let (deliver, result) = mpsc::channel();
    let spawned = thread::Builder::new().spawn(move || {
        // A run's own threads flush too, and results must not depend on which one does the work.
        let _flush = FlushSubnormals::new();
        if let Ok(work) = take.recv() {
            drop(deliver.send(work()));
        }
    });
    let Ok(worker) = spawned else {
        return Ok(work());
    };
    drop(give.send(work));
    loop {
        match result.recv_timeout(POLL) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => monitor.factorising()?,
            Err(RecvTimeoutError::Disconnected) => {
                let panic = worker.join().expect_err("only a panic leaves no result");
                std::panic::resume_unwind(panic)
            }
        }
    }
}
