//! Setka's compiler: from a scheme's text to rows, kernels, analysis and Rust.
//!
//! Data flows one way: [`syntax`] reads text into a tree, [`elaborate`] expands one case into a
//! [`Model`] of stencil expressions, and [`lower`] plans how to solve it.

pub mod analysis;
pub mod elaborate;
pub mod emit;
mod exact;
pub mod expr;
pub mod lower;
mod model;
pub mod print;
pub mod syntax;

pub use model::{Geometry, Initial, Model, Row, Source, Unknown};

use setka_common::Diagnostics;
use setka_common::plan::Plan;
use syntax::Program;

/// Room for the deepest expression that the limits allow. Only what is touched is ever mapped.
const STACK_BYTES: usize = 256 << 20;

/// Compiles a case of a program, or its first, into its simplified model and its plan.
pub fn compile(program: &Program, case: Option<&str>) -> Result<(Model, Plan), Diagnostics> {
    with_deep_stack(|| {
        let model = elaborate::elaborate(program, case)?;
        let plan = lower::lower(&model)?;
        Ok((model.simplified(), plan))
    })
}

/// Runs work that recurses over expressions, whatever the caller's stack.
pub fn with_deep_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    std::thread::scope(|scope| {
        match std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, &work)
        {
            Ok(thread) => thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => work(),
        }
    })
}
