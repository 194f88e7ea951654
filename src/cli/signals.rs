//! Signals that would end the process before it has saved its work.

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

/// How long after the first signal another counts: `timeout` and batch systems send two at once.
const GRACE: Duration = Duration::from_millis(500);

/// Whether the process has been asked to stop.
#[derive(Clone)]
pub struct Interruption {
    asked: Arc<AtomicBool>,
}

impl Interruption {
    /// From now on Ctrl-C, SIGTERM and a closed terminal only ask. Asked again, the process ends at once.
    pub fn catch() -> Self {
        let asked = Arc::<AtomicBool>::default();
        let insisting = Arc::<AtomicBool>::default();
        let mut signals = vec![SIGINT, SIGTERM];
        // Under `nohup` a hangup must stay ignored, and there standard error is never a terminal.
        #[cfg(unix)]
        if std::io::IsTerminal::is_terminal(&std::io::stderr()) {
            signals.push(signal_hook::consts::SIGHUP);
        }
        // A signal that cannot be caught keeps its usual effect.
        for signal in signals {
            drop(flag::register_conditional_shutdown(
                signal,
                crate::Outcome::Interrupted as i32,
                insisting.clone(),
            ));
            drop(flag::register(signal, asked.clone()));
        }
        let watched = asked.clone();
        drop(thread::Builder::new().spawn(move || {
            while !watched.load(Ordering::Relaxed) {
                thread::sleep(GRACE);
            }
            thread::sleep(GRACE);
            insisting.store(true, Ordering::Relaxed);
            crate::console::note("stopping and saving; another Ctrl-C quits at once");
        }));
        Self { asked }
    }

    pub fn has_come(&self) -> bool {
        self.asked.load(Ordering::Relaxed)
    }
}

/// Makes a limit on file size an error of the write that meets it, rather than a kill.
pub fn survive_size_limit() {
    #[cfg(unix)]
    drop(flag::register(signal_hook::consts::SIGXFSZ, Arc::default()));
}
