//! Starting a run of a scheme that the macro has compiled.

// Only the macro knows that its kernels and its plan belong together.
#![allow(unsafe_code)]

use crate::{Backend, Diagnostics, Isa, Run, Setup};
use setka_plan::code::Code;
use setka_plan::{Plan, Setting, Target, VariableId};
use setka_runtime::lanes::KernelFn;
use std::sync::Arc;

/// Starts a run, given each parameter's value unless it follows its formula.
///
/// # Safety
/// `entry` must give the kernels that were emitted from `plan`.
pub unsafe fn start(
    plan: Plan,
    entry: fn(Isa, usize) -> Option<KernelFn>,
    values: &[Option<f64>],
    setup: &Setup,
) -> Result<Run, Diagnostics> {
    let plan = plan.validate()?;
    let setting = |(parameter, value): (usize, &Option<f64>)| {
        Some(Setting {
            target: Target::Parameter(VariableId(parameter)),
            value: Code::constant((*value)?),
        })
    };
    let settings: Vec<_> = values.iter().enumerate().filter_map(setting).collect();
    let kernels: Vec<_> = (0..plan.kernels.len())
        .map(|index| entry(setup.isa, index))
        .collect();
    let mut run = Run::start(Arc::new(plan), &settings, setup)?;
    // SAFETY: promised by the caller; the code is part of the program.
    unsafe { run.simulation.use_kernels(&kernels, None) };
    run.backend = Backend::Native;
    Ok(run)
}
