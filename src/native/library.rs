//! Loading compiled kernels.

// Calling into a library cannot be checked. Ours are those just compiled from the plan, or found
// unchanged, under the hash of that source, in a folder that only this user can write.
#![allow(unsafe_code)]

use super::cache;
use crate::Diagnostic;
use setka_compiler::emit::NATIVE_ENTRY;
use setka_diagnostics::error;
use setka_plan::Plan;
use setka_runtime::Simulation;
use setka_runtime::lanes::KernelFn;
use std::error::Error;
use std::fs;
use std::path::Path;
use std::sync::Arc;

pub struct Library {
    kernels: Vec<Option<KernelFn>>,
    _code: libloading::Library,
}

impl Library {
    /// Loads a library that was compiled from this plan's emitted source.
    ///
    /// Home folders are often mounted `noexec`, so if it does not load where it lies, a copy in the
    /// temporary folder is tried.
    pub(super) fn load(path: &Path, plan: &Plan) -> Result<Arc<Self>, Diagnostic> {
        Self::open(path, plan).or_else(|in_place| {
            Self::open_copy(path, plan).map_err(|of_copy| {
                in_place
                    .hint(format!("a copy did no better: {}", of_copy.message))
                    .hint("if these disks are mounted `noexec`, set SETKA_CACHE or TMPDIR to a folder on another")
                    .hint("`--backend vm` loads no code")
            })
        })
    }

    fn open_copy(path: &Path, plan: &Plan) -> Result<Arc<Self>, Diagnostic> {
        let folder = cache::scratch(&cache::temporary_folder())?;
        let copy = folder.path().join(cache::library_name());
        fs::copy(path, &copy)
            .map_err(|error| error!("cannot write {}: {error}", copy.display()))?;
        Self::open(&copy, plan)
    }

    fn open(path: &Path, plan: &Plan) -> Result<Arc<Self>, Diagnostic> {
        let refuse = |error: libloading::Error| {
            // The error itself says only which call failed. The system's reason names the file.
            let reason = match error.source() {
                Some(reason) => reason.to_string(),
                None => format!("{}: {error}", path.display()),
            };
            error!("cannot load the compiled kernels: {reason}")
        };
        // SAFETY: emitted code runs nothing when it is loaded.
        let code = unsafe { libloading::Library::new(path) }.map_err(refuse)?;
        // SAFETY: the emitter gives the entry this type.
        let entry = unsafe { code.get::<extern "C" fn(usize) -> Option<KernelFn>>(NATIVE_ENTRY) };
        let entry = *entry.map_err(refuse)?;
        let kernels = (0..plan.kernels.len()).map(|index| entry(index)).collect();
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
