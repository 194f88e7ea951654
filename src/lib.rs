//! A literate compiler for difference schemes.
//!
//! A [`Scheme`] is a file or a string. Each of its cases compiles into a [`Case`], and a case
//! starts any number of [`Run`]s:
//!
//! ```
//! use setka::{Options, Scheme};
//!
//! let scheme = Scheme::from_text("heat", "
//!     grid x in [0, 1] step h = 0.1
//!     time t in [0, 0.1] step τ = 0.01
//!     unknown u
//!     u inside: u_t = û_xx̄
//!     u at 0, M: û = 0
//!     exact u = e^(-π^2 t) sin(π x)
//! ")?;
//! let mut run = scheme.case(None)?.start(&Options::default().set("h", 0.01).set("tau", "h^2"))?;
//! let summary = run.finish()?;
//! assert_eq!(summary.steps, 1000);
//! assert!(summary.errors["u"]["C"] < 3e-4);
//! # Ok::<(), setka::Diagnostics>(())
//! ```
//!
//! The macro [`scheme!`] does the compiling when the crate is built, and gives names their types:
//!
//! ```
//! setka::scheme!(mod gas, file = "schemes/gas-log.md", case = "bump");
//!
//! let mut run = gas::Run::new(&gas::Params { mu: 0.05, ..Default::default() })?;
//! run.advance(100);
//! assert_eq!(run.fields().V.len(), 1001);
//! assert!(run.watches()?.mass_drift.abs() < 0.01);
//! # Ok::<(), setka::Diagnostics>(())
//! ```

pub mod analysis;
mod at;
mod check;
#[cfg(all(doctest, feature = "documents"))]
#[path = "../tests/documents/doctests.rs"]
mod doctests;
mod embedded;
pub mod formats;
mod mesh;
mod native;
mod observer;
mod options;
#[cfg(feature = "documents")]
pub mod plot;
#[cfg(feature = "documents")]
pub mod report;
mod run;
mod scheme;
pub mod study;
mod summary;

pub use at::ChosenLayer;
pub use check::Checked;
pub use mesh::Mesh;
pub use observer::Observer;
pub use options::{Backend, Options, Setup, Value};
pub use run::Run;
pub use scheme::{Case, Scheme};
pub use setka_diagnostics::{Diagnostic, Diagnostics, Excerpt, Severity};
pub use setka_document::aligned_columns;
pub use setka_macros::scheme;
pub use setka_runtime::lanes::Isa;
pub use setka_runtime::{Activity, Failure, LinearSystem, Status};
pub use sprs;
pub use summary::{Named, Summary};

/// What the macro's expansion uses. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::embedded::start;
    pub use setka_plan::special;

    /// All that a plan is built of.
    pub mod plan {
        pub use setka_diagnostics::Excerpt;
        pub use setka_plan::code::*;
        pub use setka_plan::fit::*;
        pub use setka_plan::nodes::*;
        pub use setka_plan::*;
        pub use std::ops::Range;
    }
    pub use setka_runtime::lanes::{Kernel, KernelFn, Lanes, WIDTH};
}
