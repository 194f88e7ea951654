//! Watching a step from within, and interrupting it.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

/// What the solver of a step's implicit rows is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Activity {
    /// The iteration of Newton's method, from 1, if the rows are nonlinear.
    pub newton_iteration: Option<usize>,
    /// The iteration of BiCGSTAB, from 1, if it is at work.
    pub linear_iteration: Option<usize>,
    /// Whether a large sparse matrix is being factorised.
    pub factorising: bool,
}

/// As in `Newton iteration 3, factorising`.
impl fmt::Display for Activity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(iteration) = self.newton_iteration {
            write!(formatter, "Newton iteration {iteration}, ")?;
        }
        match self.linear_iteration {
            Some(iteration) => write!(formatter, "BiCGSTAB iteration {iteration}"),
            None if self.factorising => formatter.write_str("factorising"),
            None => formatter.write_str("solving"),
        }
    }
}

type Callback = dyn Fn(&Activity) -> ControlFlow<()> + Send + Sync;

/// Whom the solvers tell of their activity. By default, nobody.
#[derive(Clone, Default)]
pub struct Monitor {
    callback: Option<Arc<Callback>>,
    /// The iteration of Newton's method that the linear solvers are working for.
    pub(crate) newton_iteration: Option<usize>,
}

/// The monitor has asked for the step to be given up.
pub(crate) struct Interrupted;

impl Monitor {
    /// Tells this function, which interrupts the solve by breaking.
    pub fn new(callback: impl Fn(&Activity) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self {
            callback: Some(Arc::new(callback)),
            newton_iteration: None,
        }
    }

    pub(crate) fn solving(&self) -> Result<(), Interrupted> {
        self.tell(Activity::default())
    }

    pub(crate) fn iterating(&self, iteration: usize) -> Result<(), Interrupted> {
        self.tell(Activity {
            linear_iteration: Some(iteration),
            ..Activity::default()
        })
    }

    pub(crate) fn factorising(&self) -> Result<(), Interrupted> {
        self.tell(Activity {
            factorising: true,
            ..Activity::default()
        })
    }

    fn tell(&self, mut activity: Activity) -> Result<(), Interrupted> {
        activity.newton_iteration = self.newton_iteration;
        match &self.callback {
            Some(callback) if callback(&activity).is_break() => Err(Interrupted),
            _ => Ok(()),
        }
    }
}
