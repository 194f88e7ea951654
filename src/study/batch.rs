//! Running a study's jobs on threads.

use super::job::{Job, Watcher};
use super::journal::Journal;
use super::results::Outline;
use super::{Cell, Ending, Results};
use crate::formats::fingerprint::Digest;
use crate::{Activity, Diagnostic, Diagnostics, Isa, Scheme, Setup};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;

/// A study that has been checked, and is ready to run.
pub struct Batch {
    pub(super) jobs: Vec<Job>,
    pub(super) progress: Progress,
    pub(super) threads: usize,
    isa: Isa,
}

/// What has been computed so far.
pub(super) struct Progress {
    outline: Outline,
    /// The cells of each job.
    cells: Vec<Option<Vec<Cell>>>,
    done: usize,
    journal: Option<Journal>,
    warnings: Diagnostics,
}

impl Batch {
    pub(super) fn new(
        outline: Outline,
        jobs: Vec<Job>,
        setup: &Setup,
        warnings: Diagnostics,
    ) -> Self {
        Self {
            progress: Progress {
                outline,
                cells: vec![None; jobs.len()],
                done: 0,
                journal: None,
                warnings,
            },
            jobs,
            threads: setup.threads.max(1),
            isa: setup.isa,
        }
    }

    /// The number of its runs, those of all levels and near meshes included.
    pub fn runs(&self) -> usize {
        self.jobs.len() * self.progress.outline.levels
    }

    /// A hash of its runs and of all that they read.
    pub(super) fn fingerprint(&self) -> String {
        let mut digest = Digest::default();
        self.jobs.iter().for_each(|job| digest.add(&job.key));
        digest.finish()
    }

    /// The scheme that it runs.
    pub fn scheme(&self) -> &Scheme {
        self.jobs[0].subject.case.scheme()
    }

    /// The mesh files that its clauses name.
    pub fn mesh_files(&self) -> &[PathBuf] {
        &self.progress.outline.mesh_files
    }

    /// A place for its journal in the user's cache, which only the same runs share.
    pub fn cached_journal(&self) -> Option<PathBuf> {
        let folder = crate::native::private_folder("studies")?;
        Some(folder.join(format!("{}.journal", self.fingerprint())))
    }

    /// Records runs in this file as they end, and takes those that it already has.
    /// Gives the number of runs that need not be made.
    pub fn journal(&mut self, path: impl AsRef<Path>) -> Result<usize, Diagnostics> {
        let (journal, recorded) = Journal::open(path.as_ref(), self.isa.name())?;
        let progress = &mut self.progress;
        for (job, cells) in self.jobs.iter().zip(&mut progress.cells) {
            let found = recorded
                .get(&job.key)
                .filter(|found| found.len() == job.levels.len());
            *cells = cells.take().or(found.cloned());
        }
        progress.done = progress.cells.iter().flatten().map(Vec::len).sum();
        progress.journal = Some(journal);
        Ok(progress.done)
    }

    /// Has `watcher` told what the solvers of its runs are doing, as [`Run::set_monitor`](crate::Run::set_monitor) does.
    pub fn watch_solves(&mut self, watcher: impl Fn(&Activity) + Send + Sync + 'static) {
        let watcher: Arc<Watcher> = Arc::new(watcher);
        for job in &mut self.jobs {
            job.watcher = Some(watcher.clone());
        }
    }

    /// Makes the runs, longest first. As they end, `report` is told how many have, and of how many.
    pub fn run(mut self, mut report: impl FnMut(usize, usize)) -> Results {
        let pending = self.pending();
        let runs = self.runs();
        let next = AtomicUsize::new(0);
        let workers = self.threads.min(pending.len());
        let jobs = &self.jobs;
        let threads = self.threads / workers.max(1);
        // Each worker takes the next pending job until none is left. Only this thread writes results.
        let work = |deliver: &mut dyn FnMut(usize, Vec<Cell>)| {
            while let Some(&index) = pending.get(next.fetch_add(1, Ordering::Relaxed)) {
                deliver(index, jobs[index].compute(threads));
            }
        };
        let mut enter =
            |index: usize, cells| report(self.progress.enter(index, &jobs[index], cells), runs);
        thread::scope(|scope| {
            let (sender, finished) = mpsc::channel();
            for sender in std::iter::repeat_n(sender, workers) {
                let worker = move || work(&mut |index, cells| drop(sender.send((index, cells))));
                drop(thread::Builder::new().spawn_scoped(scope, worker));
            }
            finished
                .into_iter()
                .for_each(|(index, cells)| enter(index, cells));
        });
        // Anything is left only if the system gave no thread at all.
        work(&mut enter);
        self.progress.close()
    }

    /// The jobs still to do, longest first.
    pub(super) fn pending(&self) -> Vec<usize> {
        let all = 0..self.jobs.len();
        let mut pending: Vec<_> = all
            .filter(|&job| self.progress.cells[job].is_none())
            .collect();
        pending.sort_by(|&a, &b| self.jobs[b].cost.total_cmp(&self.jobs[a].cost));
        pending
    }
}

impl Progress {
    /// Takes a job's cells, and gives the number of runs that are now done.
    pub fn enter(&mut self, index: usize, job: &Job, cells: Vec<Cell>) -> usize {
        // A refusal may be due to a limit or to the machine, which the key does not hold.
        let lasting = cells.iter().all(|cell| cell.status != Ending::Refused);
        if let Some(journal) = self.journal.as_mut().filter(|_| lasting) {
            let written: Result<(), Diagnostic> = journal.record(&job.key, &cells);
            self.warnings.keep(written);
        }
        self.done += cells.len();
        self.cells[index] = Some(cells);
        self.done
    }

    /// The results, once every job has been entered.
    pub fn close(self) -> Results {
        let cells = self
            .cells
            .into_iter()
            .map(|cells| cells.expect("every job is done"));
        Results::new(self.outline, &cells.collect::<Vec<_>>(), self.warnings.0)
    }
}
