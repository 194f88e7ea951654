//! Loading compiled kernels.

// Calling into a library cannot be checked. Ours are those just compiled from the plan, or found
// unchanged, under the hash of that source, in a folder that only this user can write.
#![allow(unsafe_code)]

use crate::Diagnostic;
use setka_common::plan::Plan;
use setka_compiler::emit::NATIVE_ENTRY;
use setka_runtime::Simulation;
use setka_runtime::lanes::KernelFn;
use std::path::Path;
use std::sync::Arc;

pub struct Library {
    kernels: Vec<Option<KernelFn>>,
    _code: libloading::Library,
}

impl Library {
    /// Loads a library that was compiled from this plan's emitted source.
    pub(super) fn open(path: &Path, plan: &Plan) -> Result<Arc<Self>, Diagnostic> {
        let refuse = |error: libloading::Error| {
            Diagnostic::error(format!("cannot load {}: {error}", path.display()))
        };
        // SAFETY: emitted code runs nothing when it is loaded, and its entry has this type.
        let (kernels, code) = unsafe {
            let code = libloading::Library::new(path).map_err(refuse)?;
            let entry = *code
                .get::<extern "C" fn(usize) -> Option<KernelFn>>(NATIVE_ENTRY)
                .map_err(refuse)?;
            (
                (0..plan.kernels.len()).map(|index| entry(index)).collect(),
                code,
            )
        };
        Ok(Arc::new(Self {
            kernels,
            _code: code,
        }))
    }

    /// Makes a run of the plan and the instruction set that it was built for call it.
    pub fn attach(self: Arc<Self>, simulation: &mut Simulation) {
        // SAFETY: a case keeps one library for each instruction set, and the run keeps it loaded.
        unsafe { simulation.use_kernels(&self.kernels, Some(self.clone())) };
    }
}
