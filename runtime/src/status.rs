//! How a run stands.

use crate::monitor::Interrupted;
use setka_diagnostics::{Diagnostic, Excerpt};
use std::fmt;

/// Whether a run goes on, and if not, why.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Status {
    /// There are steps left.
    Running,
    /// It reached the last time.
    Finished,
    /// A `stop when` condition holds.
    Stopped,
    /// A value became infinite or NaN. The layers are those before the step that did it.
    Diverged(Box<Failure>),
    /// A step could not be solved, or the step limit was reached. The layers are those before it.
    Failed(Box<Failure>),
}

/// What ended a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// The number of the layer that was being made.
    pub step: u64,
    /// The unknown concerned.
    pub field: Option<String>,
    /// The indices of the node concerned.
    pub node: Option<Vec<i64>>,
    /// The residual that an iteration could not remove.
    pub residual: Option<f64>,
    /// All this in words, with the line of the row.
    pub diagnostic: Diagnostic,
}

impl Status {
    /// `running`, `finished`, `stopped`, `diverged` or `failed`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Finished => "finished",
            Self::Stopped => "stopped",
            Self::Diverged(_) => "diverged",
            Self::Failed(_) => "failed",
        }
    }

    /// What went wrong, if the run diverged or failed.
    pub fn failure(&self) -> Option<&Failure> {
        match self {
            Self::Diverged(failure) | Self::Failed(failure) => Some(failure),
            _ => None,
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// Hints for errors whose remedy lies in the caller's interface, which the runtime does not know.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    /// The run needs more memory than it may take.
    pub memory_limit: &'static str,
    /// No stop condition held within the most steps.
    pub step_limit: &'static str,
    /// The run diverged after some sound steps.
    pub instability: &'static str,
}

/// A failure whose step is not yet known.
#[derive(Debug)]
pub(crate) struct Fault {
    pub diverged: bool,
    /// Whether the step was only given up on request, and may be made again.
    pub interrupted: bool,
    pub failure: Box<Failure>,
}

impl Fault {
    pub fn failed(message: impl Into<String>) -> Self {
        Diagnostic::error(message).into()
    }

    pub fn diverged(message: impl Into<String>) -> Self {
        Self {
            diverged: true,
            ..Self::failed(message)
        }
    }

    pub fn interrupted() -> Self {
        Self {
            interrupted: true,
            ..Self::failed("the solve was interrupted")
        }
    }

    pub fn at(mut self, origin: &Excerpt) -> Self {
        self.failure.diagnostic = self.failure.diagnostic.at(origin);
        self
    }

    pub fn hint(mut self, hint: &str) -> Self {
        self.failure.diagnostic = self.failure.diagnostic.hint(hint);
        self
    }

    pub fn on(mut self, field: &str, node: &[i64]) -> Self {
        (self.failure.field, self.failure.node) = (Some(field.to_owned()), Some(node.to_vec()));
        self
    }

    pub fn of(mut self, field: &str) -> Self {
        self.failure.field = Some(field.to_owned());
        self
    }

    pub fn with_residual(mut self, residual: f64) -> Self {
        self.failure.residual = Some(residual);
        self
    }

    /// The status of a run that it ends. `time` is absent in a stationary problem.
    pub fn into_status(self, step: u64, time: Option<f64>) -> Status {
        let Self {
            diverged,
            mut failure,
            ..
        } = self;
        let verb = if diverged { "diverged" } else { "failed" };
        let when = time.map_or(String::new(), |time| {
            format!(" at step {step} (t = {time})")
        });
        failure.step = step;
        failure.diagnostic.message =
            format!("the run {verb}{when}: {}", failure.diagnostic.message);
        if diverged {
            Status::Diverged(failure)
        } else {
            Status::Failed(failure)
        }
    }
}

impl From<Diagnostic> for Fault {
    fn from(diagnostic: Diagnostic) -> Self {
        Self {
            diverged: false,
            interrupted: false,
            failure: Box::new(Failure {
                step: 0,
                field: None,
                node: None,
                residual: None,
                diagnostic,
            }),
        }
    }
}

impl From<Interrupted> for Fault {
    fn from(_: Interrupted) -> Self {
        Self::interrupted()
    }
}

impl From<Fault> for setka_diagnostics::Diagnostics {
    fn from(fault: Fault) -> Self {
        fault.failure.diagnostic.into()
    }
}
