//! Progress on standard error: only on a terminal, and only once the work has proved long.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use setka::{Diagnostics, Observer, Run};
use std::ops::ControlFlow;
use std::sync::Once;
use std::time::Duration;

/// How long work goes on before its progress is shown.
const PATIENCE: Duration = Duration::from_millis(400);

/// A bar, or a count where the end is unknown. Dropping it clears its line.
pub struct Progress {
    bar: ProgressBar,
    shown: Once,
}

impl Progress {
    /// Progress towards `total` of some `unit`, such as "steps".
    pub fn new(unit: &str, total: Option<u64>) -> Self {
        let template = match total {
            Some(_) => format!("[{{bar:30}}] {{pos}}/{{len}} {unit}  {{msg}}  {{eta}} left"),
            None => format!("{{pos}} {unit}  {{msg}}  {{elapsed}}"),
        };
        let style = ProgressStyle::with_template(&template)
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            bar: ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
                .with_style(style.progress_chars("=> ")),
            shown: Once::new(),
        }
    }

    /// Says how much is done, with a remark.
    pub fn set(&self, done: u64, remark: impl FnOnce() -> String) {
        self.bar.set_position(done);
        if self.bar.elapsed() >= PATIENCE {
            self.shown.call_once(|| {
                self.bar
                    .set_draw_target(ProgressDrawTarget::stderr_with_hz(10))
            });
            if !self.bar.is_hidden() {
                self.bar.set_message(remark());
            }
        }
    }
}

impl Observer for Progress {
    fn observe(&mut self, run: &mut Run) -> Result<ControlFlow<()>, Diagnostics> {
        self.set(run.steps(), || format!("t = {:.4}", run.time()));
        Ok(ControlFlow::Continue(()))
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
