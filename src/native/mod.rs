//! The native back end: a plan's kernels compiled by the user's `rustc`, cached, and loaded.

mod cache;
mod library;
mod rustc;

pub use cache::private_folder;
pub use library::Library;

use crate::{Diagnostic, Isa};
use cache::Cache;
use setka_diagnostics::error;
use setka_plan::{Plan, ValidPlan};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;
use tempfile::TempDir;

/// Seconds of interpreted work, done or foreseen, from which a look into the cache pays.
const WORTH_LOADING: f64 = 0.02;

/// The same for compiling. It is about half of what a compile takes, for the cache serves later runs too.
const WORTH_COMPILING: f64 = 0.25;

type Built = Result<Arc<Library>, Diagnostic>;

/// The native code of one plan, shared by all its runs.
pub struct Native {
    plan: Arc<ValidPlan>,
    /// By the name of the instruction set.
    builds: Mutex<HashMap<&'static str, Build>>,
}

#[derive(Default)]
struct Build {
    progress: Progress,
    /// The seconds that runs have spent without it.
    waited: f64,
}

#[derive(Default)]
enum Progress {
    #[default]
    Untried,
    NotCached,
    Compiling(JoinHandle<Built>),
    Done(Built),
}

impl Native {
    pub fn new(plan: Arc<ValidPlan>) -> Self {
        Self {
            plan,
            builds: Mutex::default(),
        }
    }

    /// The library, compiled now if need be.
    pub fn require(&self, isa: Isa) -> Built {
        let mut all = self.builds.lock().unwrap_or_else(PoisonError::into_inner);
        let Build { progress, .. } = all.entry(isa.name()).or_default();
        let built = match std::mem::take(progress) {
            Progress::Untried | Progress::NotCached => build(&self.plan, isa),
            Progress::Compiling(thread) => join(thread),
            Progress::Done(built) => built,
        };
        *progress = Progress::Done(built.clone());
        built
    }

    /// The library if it is at hand. A run that has `spent` some time, and foresees `ahead` seconds
    /// more, may set a compile going in the background; if that fails, runs just stay as they are.
    pub fn offer(&self, isa: Isa, spent: Duration, ahead: f64) -> Option<Arc<Library>> {
        let mut all = self.builds.lock().unwrap_or_else(PoisonError::into_inner);
        let Build { progress, waited } = all.entry(isa.name()).or_default();
        *waited += spent.as_secs_f64();
        *progress = match std::mem::take(progress) {
            Progress::Untried if *waited + ahead >= WORTH_LOADING => {
                let cached = source(&self.plan).ok().and_then(|source| {
                    let file = Cache::open()?.find(&cache::key(&source, isa))?;
                    Library::load(&file, &self.plan).ok()
                });
                cached.map_or(Progress::NotCached, |library| Progress::Done(Ok(library)))
            }
            Progress::NotCached if *waited + ahead >= WORTH_COMPILING => {
                let plan = self.plan.clone();
                match std::thread::Builder::new().spawn(move || build(&plan, isa)) {
                    Ok(thread) => Progress::Compiling(thread),
                    Err(error) => Progress::Done(Err(error!("cannot start a thread: {error}"))),
                }
            }
            Progress::Compiling(thread) if thread.is_finished() => Progress::Done(join(thread)),
            unchanged => unchanged,
        };
        match progress {
            Progress::Done(built) => built.as_ref().ok().cloned(),
            _ => None,
        }
    }
}

/// A compile under way is seen through, so that it leaves a cache entry and no stray process.
impl Drop for Native {
    fn drop(&mut self) {
        let all = self
            .builds
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner);
        for (_, Build { progress, .. }) in all.drain() {
            if let Progress::Compiling(thread) = progress {
                drop(thread.join());
            }
        }
    }
}

/// The path in an environment variable. An empty one counts as not set.
fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name)
        .filter(|value| !value.is_empty())
        .map(PathBuf::from)
}

fn join(thread: JoinHandle<Built>) -> Built {
    thread
        .join()
        .unwrap_or_else(|_| Err(error!("the compile ended unexpectedly")))
}

/// The whole file that `rustc` is given.
pub fn source(plan: &Plan) -> Result<String, Diagnostic> {
    let kernels = setka_compiler::emit::native_crate(plan)
        .map_err(|error| error!("cannot emit Rust: {error}"))?;
    let special = setka_plan::SPECIAL_SOURCE;
    let lanes = setka_runtime::lanes::source();
    Ok(format!(
        "{kernels}\n// The rest is the same for every scheme.\n\nmod special {{\n{special}}}\n\n{lanes}"
    ))
}

fn build(plan: &Plan, isa: Isa) -> Built {
    let source = source(plan)?;
    let key = cache::key(&source, isa);
    let cache = Cache::open();
    let cached = cache.as_ref().and_then(|cache| cache.find(&key));
    if let Some(Ok(library)) = cached.as_ref().map(|file| Library::load(file, plan)) {
        return Ok(library);
    }
    let compile_in = |parent: &Path| -> Result<TempDir, Diagnostic> {
        let folder = cache::scratch(parent)?;
        rustc::compile(&source, isa, &folder.path().join(cache::library_name()))?;
        Ok(folder)
    };
    // A read-only or full cache must not stop the compile, and only trying tells.
    let folder = match cache.as_ref().map(|cache| compile_in(&cache.folder)) {
        Some(Ok(folder)) => folder,
        _ => compile_in(&cache::temporary_folder())?,
    };
    // Loading before it is shared means that no other run's tidying can get in between.
    let library = Library::load(&folder.path().join(cache::library_name()), plan)?;
    if let Some(cache) = cache {
        // The old entry is sound but does not load here: it was linked on a newer system, say.
        if cached.is_some() {
            cache.forget(&key);
        }
        cache.keep(&key, folder);
    }
    Ok(library)
}
