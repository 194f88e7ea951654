//! The plan: the small program that Setka's compiler makes of a scheme, and its runtime carries out.
//!
//! [Variables](Variable) stand on [spaces](Space), and [statements](Statement) run kernels over named
//! [sets](NodeSet) of their nodes. A plan holds no grid size and no parameter's value, so one plan
//! serves every run of a case. Only a [`ValidPlan`] can be run. A plan prints as text: the compiler's
//! `compile` has a worked example.

pub mod code;
mod coverage;
pub mod decimal;
mod domain;
pub mod fit;
mod ids;
pub mod nodes;
mod print;
mod program;
mod space;
pub mod special;
mod statement;
mod system;
mod validate;
mod variable;

pub use domain::*;
pub use ids::*;
pub use program::*;
pub use space::*;
pub use statement::*;
pub use system::*;
pub use validate::ValidPlan;
pub use variable::*;

/// The text of [`special`], for kernels that are compiled without any crate.
pub const SPECIAL_SOURCE: &str = include_str!("special.rs");
