//! Dealing a study's jobs to the ranks of an MPI run.
//!
//! Every rank prepares the study for itself, and greets rank 0 with the fingerprint of what it
//! has. Rank 0 then sends a job's number to whoever is free, and gets its records back.

use super::{Batch, Cell, Results, cell};
use crate::{Diagnostic, Diagnostics};
use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};
use setka_diagnostics::error;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

const LEADER: i32 = 0;

/// Sent in place of a job's number when there are no more.
const DISMISSED: u64 = u64::MAX;

/// How long the leader sleeps between looks for messages. MPI's own waiting would keep a core busy.
const PAUSE: Duration = Duration::from_micros(500);

/// What launchers set for the processes that they start.
const LAUNCH_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"];

/// This process's part in an MPI run. One rank [leads](Self::lead), and the others
/// [serve](Self::serve). If the leader drops it early, they are sent home.
pub struct Cluster {
    world: SimpleCommunicator,
    /// The number of ranks on this machine.
    neighbours: usize,
    /// What the MPI library allows of threads, which may be less than was asked for.
    threading: Threading,
    /// Whether the others' greetings have been taken.
    greeted: bool,
    /// Dropping it ends MPI.
    _universe: Universe,
}

impl Cluster {
    /// Starts MPI, if a launcher such as `mpirun` started this process and MPI has not been started.
    pub fn join() -> Option<Self> {
        LAUNCH_VARIABLES.iter().find_map(std::env::var_os)?;
        let (universe, threading) = mpi::initialize_with_threading(Threading::Funneled)?;
        let world = universe.world();
        let neighbours = world.split_shared(0).size() as usize;
        Some(Self {
            world,
            neighbours,
            threading,
            greeted: false,
            _universe: universe,
        })
    }

    /// Whether this is the rank that must lead.
    pub fn leads(&self) -> bool {
        self.world.rank() == LEADER
    }

    /// Computes what the leader deals, or tells it why this rank cannot.
    pub fn serve(self, batch: Result<Batch, Diagnostics>) {
        let leader = self.world.process_at_rank(LEADER);
        let batch = self.require_threads().and(batch);
        let greeting = batch
            .as_ref()
            .map_or_else(super::job::describe, Batch::fingerprint);
        leader.send(greeting.as_bytes());
        while let (index, _) = leader.receive::<u64>()
            && let Ok(batch) = &batch
            && index != DISMISSED
        {
            let cells = batch.jobs[index as usize].compute(self.threads(batch));
            leader.send(cell::records(&cells).to_string().as_bytes());
        }
    }

    /// As [`Batch::run`], with all ranks at work. It fails if one of them has another study, or
    /// may not use threads.
    pub fn lead(
        &mut self,
        mut batch: Batch,
        mut report: impl FnMut(usize, usize),
    ) -> Result<Results, Diagnostics> {
        self.require_threads()?;
        if self.world.size() == 1 {
            return Ok(batch.run(report));
        }
        self.agree(&batch.fingerprint())?;
        let threads = self.threads(&batch);
        let runs = batch.runs();
        let mut pending = batch.pending().into_iter();
        let jobs = &batch.jobs;
        thread::scope(|scope| {
            // The leader's own jobs run on a second thread, which leaves this one free to deal.
            let (deal_own, dealt) = mpsc::channel::<usize>();
            let (deliver, own) = mpsc::channel();
            scope.spawn(move || {
                dealt
                    .iter()
                    .try_for_each(|index| deliver.send(jobs[index].compute(threads)))
            });
            let mut deal = |rank: i32| {
                let index = pending.next();
                match rank {
                    LEADER => drop(index.map(|index| deal_own.send(index))),
                    _ => self.tell(rank, index),
                }
                index
            };
            let mut busy: Vec<_> = (0..self.world.size()).map(&mut deal).collect();
            while busy.iter().any(Option::is_some) {
                let finished = self.hear().or_else(|| match own.recv_timeout(PAUSE) {
                    Ok(cells) => Some((LEADER, cells)),
                    Err(mpsc::RecvTimeoutError::Timeout) => None,
                    Err(mpsc::RecvTimeoutError::Disconnected) => self.world.abort(1),
                });
                if let Some((rank, cells)) = finished
                    && let Some(index) = std::mem::replace(&mut busy[rank as usize], deal(rank))
                {
                    report(batch.progress.enter(index, &jobs[index], cells), runs);
                }
            }
        });
        Ok(batch.progress.close())
    }

    /// Only the main thread calls MPI, but others compute beside it, which the lowest level forbids.
    fn require_threads(&self) -> Result<(), Diagnostics> {
        if self.threading >= Threading::Funneled {
            return Ok(());
        }
        let error = error!(
            "the MPI library grants only MPI_THREAD_SINGLE, and Setka needs MPI_THREAD_FUNNELED"
        );
        Err(error
            .hint("use an MPI that was built with support for threads, or run without a launcher")
            .into())
    }

    fn threads(&self, batch: &Batch) -> usize {
        (batch.threads / self.neighbours).max(1)
    }

    /// Takes every greeting, and sends all ranks home unless each has this fingerprint.
    fn agree(&mut self, fingerprint: &str) -> Result<(), Diagnostic> {
        if std::mem::replace(&mut self.greeted, true) || !self.leads() {
            return Err(error!("only rank 0 can lead a study, and only one"));
        }
        let others = 1..self.world.size();
        let greet = |rank| {
            let (greeting, _) = self.world.process_at_rank(rank).receive_vec::<u8>();
            (rank, greeting)
        };
        let greetings: Vec<_> = others.clone().map(greet).collect();
        let Some((rank, greeting)) = greetings
            .iter()
            .find(|(_, greeting)| greeting != fingerprint.as_bytes())
        else {
            return Ok(());
        };
        others.for_each(|rank| self.tell(rank, None));
        // A greeting is either a fingerprint, or the errors that the rank met.
        let reason = if greeting.iter().all(u8::is_ascii_hexdigit) {
            "its files or settings differ from those of rank 0".into()
        } else {
            String::from_utf8_lossy(greeting)
        };
        let error = error!("rank {rank} cannot run this study: {reason}");
        Err(error.hint("every rank must be given the same command, and see the same files"))
    }

    fn tell(&self, rank: i32, job: Option<usize>) {
        self.world
            .process_at_rank(rank)
            .send(&job.map_or(DISMISSED, |index| index as u64));
    }

    /// The cells that some rank has sent, if one has.
    fn hear(&self) -> Option<(i32, Vec<Cell>)> {
        let rank = self.world.any_process().immediate_probe()?.source_rank();
        let (bytes, _) = self.world.process_at_rank(rank).receive_vec::<u8>();
        let records = serde_json::from_slice(&bytes).ok();
        let cells = records.and_then(|records| cell::from_records(&records));
        Some((rank, cells.unwrap_or_else(|| self.world.abort(1))))
    }
}

/// Ending MPI waits for all ranks, so none may be left waiting for this one.
impl Drop for Cluster {
    fn drop(&mut self) {
        if thread::panicking() {
            self.world.abort(1);
        }
        if self.leads() && !self.greeted {
            // No rank has an empty fingerprint.
            drop(self.agree(""));
        }
    }
}
