//! Progress on standard error: only on a terminal, and only once the work has proved long.

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};
use setka::{Activity, Diagnostics, Observer, Run};
use std::fmt::Write;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, Once};
use std::time::{Duration, Instant};

/// How long work goes on before its progress is shown.
const PATIENCE: Duration = Duration::from_millis(400);

/// How often the activity of a solver is shown at most.
const PACE: Duration = Duration::from_millis(100);

/// A bar, or a count where the end is unknown. Dropping it clears its line.
pub struct Progress {
    bar: ProgressBar,
    shown: Once,
}

impl Progress {
    /// Progress towards `total` of some `unit`, such as "steps".
    pub fn new(unit: &str, total: Option<u64>) -> Self {
        let template = match total {
            Some(1) => "{msg}  {elapsed}".to_owned(),
            Some(_) => format!("[{{bar:30}}] {{pos}}/{{len}} {unit}  {{msg}}  {{time}}"),
            None => format!("{{pos}} {unit}  {{msg}}  {{elapsed}}"),
        };
        let style = ProgressStyle::with_template(&template)
            .unwrap_or_else(|_| ProgressStyle::default_bar())
            .with_key("time", write_time);
        Self {
            bar: ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
                .with_style(style.progress_chars("=> ")),
            shown: Once::new(),
        }
    }

    /// Says how much is done, with a remark.
    pub fn set(&self, done: u64, remark: impl FnOnce() -> String) {
        self.bar.set_position(done);
        self.remark(remark);
    }

    /// A function that shows what a solver is doing, for as long as this progress is shown.
    pub fn watcher(self: &Arc<Self>) -> impl Fn(&Activity) + Send + Sync + use<> {
        let progress = Arc::downgrade(self);
        let last = Mutex::new(Instant::now());
        move |activity| {
            if let Ok(mut last) = last.try_lock()
                && last.elapsed() >= PACE
                && let Some(progress) = progress.upgrade()
            {
                *last = Instant::now();
                progress.remark(|| activity.to_string());
            }
        }
    }

    /// Clears its line for good.
    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }

    /// Brings the time shown up to date.
    pub fn tick(&self) {
        self.remark(|| self.bar.message());
    }

    fn remark(&self, remark: impl FnOnce() -> String) {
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

/// The time left, or the time spent while nothing is done that would tell it.
fn write_time(state: &ProgressState, text: &mut dyn Write) {
    let _ = match state.pos() {
        0 => write!(text, "{:#}", HumanDuration(state.elapsed())),
        _ => write!(text, "{:#} left", HumanDuration(state.eta())),
    };
}

impl Observer for &Progress {
    fn observe(&mut self, run: &mut Run) -> Result<ControlFlow<()>, Diagnostics> {
        self.set(run.steps(), || format!("t = {:.4}", run.time()));
        Ok(ControlFlow::Continue(()))
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}
