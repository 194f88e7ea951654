//! One run of a plan: setting it up, and stepping it.

mod ending;
mod inspect;
mod routine;
mod state;
mod tiled;
mod warnings;

pub use state::State;

use crate::engine::call::Kernels;
use crate::engine::{Machine, Store};
use crate::grid::Grid;
use crate::lanes::{FlushSubnormals, Isa, KernelFn};
use crate::mesh::Mesh;
use crate::monitor::Monitor;
use crate::status::{Fault, Hints, Status};
use routine::Routine;
use setka_diagnostics::{Diagnostic, Diagnostics, error};
use setka_plan::{Binding, DataFile, Layer, Measure, Plan, Setting, ValidPlan, VariableId};
use std::any::Any;
use std::sync::Arc;
use tiled::Tiled;

/// The fewest nodes for which a run starts threads.
const FEWEST_THREADED: usize = 32_768;

/// How a plan is run. None of it but the mesh and the instruction set changes the results.
#[derive(Clone, Debug)]
pub struct Setup {
    /// A mesh to use in place of the generated one.
    pub mesh: Option<Arc<Mesh>>,
    /// The most threads to use, on a grid large enough to gain.
    pub threads: usize,
    /// The vector instructions.
    pub isa: Isa,
    /// Where time has no end, the run fails after this many steps.
    pub max_steps: u64,
    /// The bytes that the arrays and matrices may take.
    pub max_memory: u64,
    /// What to advise when the run meets a limit.
    pub hints: Hints,
}

/// Gives layer 0 of an unknown, one value a node, from the file that the plan names for it.
///
/// Its arguments are the plan, the unknown's number, and its [`Simulation::coordinates`].
pub type DataReader = dyn Fn(&Plan, usize, &[Vec<f64>]) -> Result<Vec<f64>, Diagnostic>;

/// A run of a plan. Unknowns, watches and norms are numbered as the plan lists them.
pub struct Simulation {
    machine: Machine,
    routines: Routines,
    tiled: Option<Tiled>,
    steps: u64,
    max_steps: u64,
    /// The largest size of each unknown on layer 0.
    first_sizes: Vec<f64>,
    status: Status,
    /// Whether the monitor cut the last `advance` short.
    interrupted: bool,
    pool: Option<Arc<rayon::ThreadPool>>,
    /// Keeps the code of compiled kernels loaded.
    library: Option<Arc<dyn Any + Send + Sync>>,
}

#[derive(Default)]
struct Routines {
    prepare: Routine,
    start: Routine,
    step: Routine,
    stops: Vec<Routine>,
    watches: Vec<Routine>,
}

impl Simulation {
    /// Checks the plan against the grid that the settings give, and makes layer 0.
    ///
    /// `read` gives layer 0 of each unknown that takes it from a file.
    pub fn new(
        plan: Arc<ValidPlan>,
        settings: &[Setting],
        setup: &Setup,
        read: &DataReader,
    ) -> Result<Self, Diagnostics> {
        let binding = plan.bind(settings)?;
        if plan.domain.mesh.is_none() {
            spare_memory(
                &plan,
                binding
                    .counts
                    .iter()
                    .map(|&count| count as usize + 1)
                    .product(),
                setup,
            )?;
        }
        let grid = Grid::new(&plan, binding, setup.mesh.clone())?;
        let spare_memory = spare_memory(&plan, grid.layout.len, setup)?;
        let threaded = setup.threads > 1 && grid.layout.len >= FEWEST_THREADED;
        let pool = threaded
            .then(|| {
                rayon::ThreadPoolBuilder::new()
                    .num_threads(setup.threads)
                    .build()
                    .ok()
            })
            .flatten();
        let kernels = Kernels::new(&plan, setup.isa);
        let machine = Machine {
            workspaces: (0..if pool.is_some() { setup.threads } else { 1 })
                .map(|_| kernels.workspace(&plan))
                .collect(),
            store: Store::new(&plan, &grid),
            plan: plan.clone(),
            maybe_not_finite: false,
            monitor: Monitor::default(),
            values: Vec::with_capacity(256),
            grid,
            kernels,
            spare_memory,
            hints: setup.hints,
        };
        let mut simulation = Self {
            machine,
            routines: Routines::default(),
            tiled: None,
            steps: 0,
            max_steps: setup.max_steps,
            first_sizes: Vec::new(),
            status: Status::Running,
            interrupted: false,
            pool: pool.map(Arc::new),
            library: None,
        };
        simulation.load_data(read)?;
        simulation.working(Self::begin)?;
        Ok(simulation)
    }

    /// Puts the values of data files on the upper layer, which is about to become layer 0.
    fn load_data(&mut self, read: &DataReader) -> Result<(), Diagnostic> {
        let plan = self.machine.plan.clone();
        for (index, unknown) in plan.unknowns.iter().enumerate() {
            let Some(DataFile { origin, .. }) = &unknown.data else {
                continue;
            };
            let values =
                read(&plan, index, &self.coordinates(index)).map_err(|error| error.at(origin))?;
            self.check_length(index, &values)?;
            let machine = &mut self.machine;
            machine.write(unknown.variable, Layer::UPPER, &values);
        }
        Ok(())
    }

    /// Does work on the run's threads, with subnormal numbers flushed to zero: decaying tails would
    /// otherwise fill with them, and some processors take a hundred times longer over each.
    fn working<T: Send>(&mut self, work: impl FnOnce(&mut Self) -> T + Send) -> T {
        self.machine.store.flush_subnormals();
        let pool = self.pool.clone();
        let flushed = || {
            let _flush = FlushSubnormals::new();
            work(self)
        };
        match pool {
            Some(pool) => pool.install(flushed),
            None => flushed(),
        }
    }

    fn begin(&mut self) -> Result<(), Diagnostics> {
        let plan = self.machine.plan.clone();
        let machine = &mut self.machine;
        // The set-up makes the masks, so only what follows it can know its nodes.
        Routine::new(&plan.setup, machine)?.run(machine)?;
        let store = &machine.store;
        machine
            .grid
            .narrow_sets(&plan, |mask| store.field(mask, Layer::CURRENT));
        self.check_masks()?;
        let machine = &mut self.machine;
        let mut measures = |measures: &[Measure]| -> Result<_, Diagnostic> {
            measures
                .iter()
                .map(|measure| Routine::of_measure(measure, machine))
                .collect()
        };
        self.routines = Routines {
            stops: measures(&plan.stops)?,
            watches: measures(&plan.watches)?,
            prepare: Routine::new(&plan.prepare, machine)?,
            start: Routine::new(&plan.start.statements, machine)?,
            step: Routine::new(&plan.step.statements, machine)?,
        };
        self.tiled = Tiled::new(&self.routines.step, machine);
        machine.set_layer_number(-1.0);
        let made = Routine::new(&plan.initial.statements, machine)?.run(machine);
        let made = made.and_then(|()| self.check_upper(&plan.initial));
        self.machine.advance();
        match made {
            Ok(()) => self.keep_initial()?,
            Err(fault) => self.fail(fault, 0),
        }
        self.check_end();
        Ok(())
    }

    /// Takes the current layer for layer 0.
    fn keep_initial(&mut self) -> Result<(), Fault> {
        let plan = self.machine.plan.clone();
        let states = plan.unknowns.iter().map(|unknown| unknown.variable);
        self.first_sizes = states.map(|state| self.largest(state).1).collect();
        for (id, variable) in VariableId::each(&plan.variables) {
            if variable.history().is_some_and(|history| history.initial) {
                self.machine
                    .store
                    .copy_layer(id, Layer::CURRENT, Layer::Initial);
            }
        }
        self.prepare()
    }

    /// Computes all that depends on layer 0 and never changes.
    fn prepare(&mut self) -> Result<(), Fault> {
        self.routines.prepare.run(&mut self.machine)?;
        self.routines.start.restart(&self.machine)?;
        self.routines.step.restart(&self.machine)
    }

    /// The variable of an unknown.
    fn variable(&self, unknown: usize) -> VariableId {
        self.plan().unknowns[unknown].variable
    }

    /// Calls compiled kernels from now on. The results are the same bit for bit.
    ///
    /// # Safety
    /// Each function must be the emitted code of the kernel with its index in this run's plan,
    /// compiled for this run's instruction set, and stay callable while `library` lives.
    #[allow(unsafe_code)]
    pub unsafe fn use_kernels(
        &mut self,
        kernels: &[Option<KernelFn>],
        library: Option<Arc<dyn Any + Send + Sync>>,
    ) {
        self.machine.kernels.compiled.copy_from_slice(kernels);
        self.library = library;
    }

    /// Says whom the solvers are to tell of their progress.
    pub fn set_monitor(&mut self, monitor: Monitor) {
        self.machine.monitor = monitor;
    }

    /// Whether the monitor cut the last [`Simulation::advance`] short.
    pub fn was_interrupted(&self) -> bool {
        self.interrupted
    }

    /// Makes up to so many steps, fewer if the run ends or the monitor interrupts.
    pub fn advance(&mut self, steps: u64) -> &Status {
        self.interrupted = false;
        self.working(|this| {
            let plan = this.machine.plan.clone();
            let last = this.steps.saturating_add(steps);
            while this.steps < last && matches!(this.status, Status::Running) {
                let is_tiled = this.step_by_tiles(last - this.steps);
                let made = if is_tiled { Ok(()) } else { this.step(&plan) };
                match made {
                    Ok(()) => this.check_end(),
                    // Only the upper layer has been written, so the step can be made anew.
                    Err(fault) if fault.interrupted => {
                        this.interrupted = true;
                        break;
                    }
                    Err(fault) => this.fail(this.explained(fault), this.steps + 1),
                }
            }
        });
        &self.status
    }

    fn step(&mut self, plan: &Plan) -> Result<(), Fault> {
        let starting = self.steps < plan.start_steps as u64;
        let (routine, update) = if starting {
            (&mut self.routines.start, &plan.start)
        } else {
            (&mut self.routines.step, &plan.step)
        };
        self.machine.maybe_not_finite = false;
        routine.run(&mut self.machine)?;
        // A kernel also raises the alarm for meaningless values between its rows, since overwritten.
        if self.machine.maybe_not_finite && !self.machine.store.upper_is_finite() {
            self.check_upper(update)?;
        }
        self.machine.advance();
        self.steps += 1;
        Ok(())
    }

    /// The plan being run.
    pub fn plan(&self) -> &Plan {
        &self.machine.plan
    }

    /// The parameters, counts and times of this run.
    pub fn binding(&self) -> &Binding {
        &self.machine.grid.binding
    }

    /// The vector instructions in use.
    pub fn isa(&self) -> Isa {
        self.machine.kernels.isa
    }

    /// Whether the run goes on, and if not, why.
    pub fn status(&self) -> &Status {
        &self.status
    }

    /// The number of the newest layer. A stationary problem is solved in one step.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The newest layer's time.
    pub fn time(&self) -> f64 {
        self.binding().time(self.steps as f64)
    }
}

/// What the limit leaves for solvers after the arrays of so many slots.
fn spare_memory(plan: &Plan, slots: usize, setup: &Setup) -> Result<u64, Diagnostic> {
    let bytes = (Store::array_count(plan) * size_of::<f64>()) as u64 * slots as u64;
    setup.max_memory.checked_sub(bytes).ok_or_else(|| {
        let [wanted, limit] =
            [bytes, setup.max_memory].map(|bytes| bytes as f64 / f64::from(1 << 30));
        error!("this grid needs {wanted:.1} GiB of memory, and the limit is {limit:.1} GiB")
            .at(&plan.domain.axes[0].origin)
            .hint(setup.hints.memory_limit)
    })
}
