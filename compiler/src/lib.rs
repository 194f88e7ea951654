//! Setka's compiler: from a scheme's text to rows, a plan and Rust.
//!
//! Data flows one way: [`syntax`] reads text into a tree, [`elaborate`] expands one case into a
//! [`Model`] of stencil expressions, and [`lower`] plans how to solve it.

pub mod arithmetic;
pub mod elaborate;
pub mod emit;
mod exact;
pub mod expr;
pub mod lower;
mod model;
pub mod print;
pub mod schedule;
pub mod syntax;

pub use model::{Geometry, Initial, Model, Row, Source, Unknown};

use setka_diagnostics::{Diagnostic, Diagnostics};
use setka_plan::ValidPlan;
use syntax::{Program, Reading};

/// Room for the deepest expression that the limits allow. Only what is touched is ever mapped.
const STACK_BYTES: usize = 256 << 20;

/// The program that was read, or else its mistakes: those of syntax, and those that the first case
/// has in its other statements, unless they may come of a broken declaration.
pub fn program_of(reading: Reading) -> Result<Program, Diagnostics> {
    let is_broken = reading.is_self_contained && !reading.errors.0.is_empty();
    let rest = is_broken.then(|| reading.program.clone());
    reading.into_program().map_err(|mut errors| {
        let elaborated = rest.map(|rest| with_deep_stack(|| elaborate::elaborate(&rest, None)));
        let others = elaborated.and_then(Result::err).unwrap_or_default().0;
        // What concerns the file as a whole, such as a missing grid, is put at its first line.
        let is_local = |error: &Diagnostic| !error.message.starts_with("the scheme has no");
        errors.0.extend(others.into_iter().filter(is_local));
        errors
    })
}

/// Compiles a case of a program, or its first, into its simplified model and its plan.
///
/// ```
/// use setka_compiler::{compile, syntax::parse_text};
///
/// let text = "grid x in [0, 1] step h = 0.1 periodic; time t in [0, 1] step τ = 0.001
/// unknown u; initial u = x; u everywhere: u_t = u_xx̄";
/// let (_, plan) = compile(&parse_text("heat", text)?, None)?;
/// let plan = plan.to_string();
///
/// // The one factor is computed before the run, and a step is a loop and an exchange.
/// let setup = "s8 = τ / (h * h)";
/// let step = "step
///   u^{n+1} = map k0(u_{m+1}, u, u_{m-1}) over `everywhere`
///   exchange the halo of u^{n+1}";
/// let kernel = "kernel k0, u everywhere: at every step, 1 mul_add, 3 sub
///   u_hat_m = s8 * ((u_m_plus_1 - u_m) - (u_m - u_m_minus_1)) + u_m";
/// assert!([setup, step, kernel].iter().all(|part| plan.contains(part)), "{plan}");
/// # Ok::<(), setka_diagnostics::Diagnostics>(())
/// ```
pub fn compile(program: &Program, case: Option<&str>) -> Result<(Model, ValidPlan), Diagnostics> {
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
