//! What a run may choose.

use crate::{Isa, Mesh};
use setka_runtime::Hints;
use std::fmt;
use std::sync::Arc;

/// What runs the kernels. All give the same results, bit for bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// Starts on `Vm`, and goes over to `Native` if the run is long enough to gain and there is a compiler.
    #[default]
    Auto,
    /// The evaluator, which starts at once and needs no toolchain.
    Vm,
    /// The emitted Rust, compiled with the user's `rustc` and cached.
    Native,
}

impl Backend {
    /// `auto`, `vm` or `native`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Vm => "vm",
            Self::Native => "native",
        }
    }
}

/// A value for a parameter, a step, or a count such as `M` or `N`.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// A number.
    Number(f64),
    /// An expression in the notation, which may use parameters: `1/65`, `h^2/4`.
    Formula(String),
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Self {
        Self::Number(number.into())
    }
}

impl From<&str> for Value {
    fn from(formula: &str) -> Self {
        Self::Formula(formula.to_owned())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(formatter),
            Self::Formula(formula) => formula.fmt(formatter),
        }
    }
}

/// What a run is given to work with. Only the mesh and the instruction set change its results.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// A mesh to use in place of the generated one.
    pub mesh: Option<Arc<Mesh>>,
    /// The most threads to use, on a grid large enough to gain.
    pub threads: usize,
    /// The vector instructions.
    pub isa: Isa,
    /// Where time has no end, the run fails after this many steps.
    pub max_steps: u64,
    /// The bytes that the arrays and matrices may take.
    pub max_memory: u64,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            mesh: None,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            isa: Isa::best(),
            max_steps: 10_000_000,
            max_memory: 16 << 30,
        }
    }
}

impl Setup {
    pub(crate) fn for_runtime(&self) -> setka_runtime::Setup {
        setka_runtime::Setup {
            mesh: self.mesh.as_ref().map(|mesh| mesh.triangulation.clone()),
            threads: self.threads,
            isa: self.isa,
            max_steps: self.max_steps,
            max_memory: self.max_memory,
            hints: Hints {
                memory_limit: "take a larger step, or raise the limit with `--max-memory`",
                step_limit: "raise the limit with `--max-steps`",
                instability: "if the scheme is unstable, take a smaller time step: `setka analyze` gives the inner rows' limit, and boundary rows may lower it",
            },
        }
    }
}

/// How a case is run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Values that replace the file's, by name in any spelling. Of two for one step, the later holds.
    pub settings: Vec<(String, Value)>,
    /// What runs the kernels.
    pub backend: Backend,
    /// The mesh, threads, instruction set and limits.
    pub setup: Setup,
    /// What a study has compiled for one case. These come after `settings`.
    pub(crate) compiled: Vec<setka_plan::Setting>,
}

impl Options {
    /// Sets a parameter, a step, or a count.
    #[must_use]
    pub fn set(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.settings.push((name.to_owned(), value.into()));
        self
    }

    /// Chooses the back end.
    #[must_use]
    pub fn backend(mut self, backend: Backend) -> Self {
        self.backend = backend;
        self
    }

    /// Limits the threads.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.setup.threads = threads;
        self
    }
}
