//! One run of a case.

use crate::formats::initial_layer;
use crate::native::{Library, Native};
use crate::{
    Activity, Backend, Diagnostic, Diagnostics, LinearSystem, Mesh, Named, Setup, Status, Summary,
};
use setka_compiler::syntax::name_key;
use setka_diagnostics::error;
use setka_plan::{Setting, Target, ValidPlan};
use setka_runtime::{Monitor, Simulation};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Node updates in a slice of a run: some milliseconds' work.
const SLICE: usize = 1_000_000;

/// A case being stepped. Names may be given in any spelling: `τ` or `tau`.
pub struct Run {
    pub(crate) simulation: Simulation,
    mesh: Option<Arc<Mesh>>,
    pub(crate) backend: Backend,
    /// Where native code may still come from.
    pub(crate) upgrade: Option<Arc<Native>>,
    elapsed: Duration,
}

impl Run {
    /// Makes layer 0, and is ready to step with the evaluator.
    pub(crate) fn start(
        plan: Arc<ValidPlan>,
        settings: &[Setting],
        setup: &Setup,
    ) -> Result<Self, Diagnostics> {
        let simulation = Simulation::new(plan, settings, &setup.for_runtime(), &initial_layer)?;
        let generated = || Some(Arc::new(Mesh::new(simulation.mesh()?.clone())));
        Ok(Self {
            mesh: setup.mesh.clone().or_else(generated),
            simulation,
            backend: Backend::Vm,
            upgrade: None,
            elapsed: Duration::ZERO,
        })
    }

    /// Has `monitor` told what the solvers of implicit rows are doing: at every iteration, and twenty
    /// times a second during a large sparse factorisation. It may be called on any of the run's threads.
    ///
    /// If it breaks, the step is given up, and [`Run::advance`] or [`Run::finish`] returns at the last
    /// finished layer with the status `Running`. The run may go on from there, with the same results.
    /// An abandoned factorisation ends in the background.
    ///
    /// ```
    /// use setka::{Options, Scheme, Status};
    /// use std::ops::ControlFlow;
    ///
    /// let text = "grid x in [0, 1] step h = 0.1; unknown u; u everywhere: u + u^3 = x";
    /// let mut run = Scheme::from_text("cubic", text)?.case(None)?.start(&Options::default())?;
    /// run.set_monitor(|activity| match activity.newton_iteration {
    ///     Some(3) => ControlFlow::Break(()),
    ///     _ => ControlFlow::Continue(()),
    /// });
    /// assert_eq!(run.finish()?.status, Status::Running);
    /// # Ok::<(), setka::Diagnostics>(())
    /// ```
    pub fn set_monitor(
        &mut self,
        monitor: impl Fn(&Activity) -> ControlFlow<()> + Send + Sync + 'static,
    ) {
        self.simulation.set_monitor(Monitor::new(monitor));
    }

    /// Makes one step, unless the run has ended.
    pub fn step(&mut self) -> &Status {
        self.advance(1)
    }

    /// Makes up to so many steps, fewer if the run ends or [its monitor](Run::set_monitor) interrupts.
    pub fn advance(&mut self, steps: u64) -> &Status {
        let last = self.steps().saturating_add(steps);
        while self.steps() < last && *self.status() == Status::Running {
            // While native code may still come, the steps are made in slices to look out for it.
            let most = self.upgrade.as_ref().map_or(u64::MAX, |_| self.slice());
            let before = self.steps();
            let started = Instant::now();
            self.simulation.advance(most.min(last - before));
            let spent = started.elapsed();
            self.elapsed += spent;
            if self.simulation.was_interrupted() || *self.status() != Status::Running {
                break;
            }
            let left = self.total_steps().map_or(0, |total| total - self.steps());
            let ahead = spent.as_secs_f64() * left as f64 / (self.steps() - before) as f64;
            if let Some(native) = &self.upgrade
                && let Some(library) = native.offer(self.simulation.isa(), spent, ahead)
            {
                self.go_native(library);
            }
        }
        self.status()
    }

    pub(crate) fn go_native(&mut self, library: Arc<Library>) {
        library.attach(&mut self.simulation);
        self.backend = Backend::Native;
        self.upgrade = None;
    }

    /// A number of steps that takes some milliseconds, more on a large grid: how often to show progress or save.
    pub fn slice(&self) -> u64 {
        ((SLICE / (self.nodes() + 100)) as u64).max(self.simulation.stride())
    }

    /// Fails unless the run has a last time or a stop condition.
    pub fn require_end(&self) -> Result<(), Diagnostics> {
        let plan = self.simulation.plan();
        match &plan.domain.time {
            Some(time) if self.total_steps().is_none() && plan.stops.is_empty() => {
                Err(error!("this run would never end")
                    .at(&time.origin)
                    .hint("give time an end, or add a line `stop when …`")
                    .into())
            }
            _ => Ok(()),
        }
    }

    /// Runs to the end, and sums up. A run that diverges or fails says so in its status.
    pub fn finish(&mut self) -> Result<Summary, Diagnostics> {
        self.require_end()?;
        self.advance(u64::MAX);
        self.summary()
    }

    /// The status, errors and watches as they stand.
    pub fn summary(&mut self) -> Result<Summary, Diagnostics> {
        let mut summary = Summary {
            status: self.status().clone(),
            steps: self.steps(),
            time: self.time(),
            errors: Named::default(),
            relative_errors: Named::default(),
            watches: Named::default(),
            nodes: self.nodes(),
            backend: self.backend,
            seconds: self.elapsed.as_secs_f64(),
            layers_from_exact: self.simulation.layers_from_exact(),
            warnings: self.warnings(),
        };
        // The last layers before a failure are no result, and their norms would pass for one.
        if summary.status.failure().is_some() {
            return Ok(summary);
        }
        for name in self.unknowns() {
            let Some(exact) = self.exact(&name)? else {
                continue;
            };
            let values = self.field(&name)?;
            let pairs = values.iter().zip(exact);
            let difference: Vec<_> = pairs.map(|(value, exact)| value - exact).collect();
            let errors = self.norms(&name, &difference)?;
            let sizes = self.norms(&name, &values)?;
            let mut relative = Named::default();
            for ((norm, error), (_, size)) in errors.iter().zip(sizes.iter()) {
                relative.push(norm.to_owned(), error / size);
                if !error.is_finite() {
                    let message = format!("the norm `{norm}` of the error of `{name}` is {error}");
                    summary.warnings.push(Diagnostic::warning(message));
                }
            }
            summary.relative_errors.push(name.clone(), relative);
            summary.errors.push(name, errors);
        }
        for watch in 0..self.simulation.plan().watches.len() {
            let value = self.simulation.watch(watch)?;
            let watch = &self.simulation.plan().watches[watch];
            if let Some(value) = value.filter(|value| !value.is_finite()) {
                let warning = Diagnostic::warning(format!("the watch `{}` is {value}", watch.name));
                summary.warnings.push(warning.at(&watch.origin));
            }
            summary.watches.push(watch.name.clone(), value);
        }
        Ok(summary)
    }

    /// Reasons to doubt the steps so far: solutions with few sure digits, or an end before the
    /// scheme has made a step of its own.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.simulation.warnings()
    }

    /// Whether the run goes on, and if not, why.
    pub fn status(&self) -> &Status {
        self.simulation.status()
    }

    /// The number of the newest layer. A stationary problem is solved in one step.
    pub fn steps(&self) -> u64 {
        self.simulation.steps()
    }

    /// The number of the last layer, unless time has no end.
    pub fn total_steps(&self) -> Option<u64> {
        self.simulation.binding().steps
    }

    /// The newest layer's time.
    pub fn time(&self) -> f64 {
        self.simulation.time()
    }

    /// The time of the layer with this number.
    pub fn time_of(&self, layer: u64) -> f64 {
        self.simulation.binding().time(layer as f64)
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.simulation.nodes()
    }

    /// The mesh, unless the run is on a grid.
    pub fn mesh(&self) -> Option<&Mesh> {
        self.mesh.as_deref()
    }

    /// The names of the unknowns.
    pub fn unknowns(&self) -> Vec<String> {
        let unknowns = self.simulation.plan().unknowns.iter();
        unknowns.map(|unknown| unknown.name.clone()).collect()
    }

    /// The value of a parameter, a step, or a count such as `M`.
    pub fn parameter(&self, name: &str) -> Result<f64, Diagnostics> {
        let domain = &self.simulation.plan().domain;
        let slot = match domain.target(&name_key(name)) {
            Some(Target::Parameter(parameter)) => parameter,
            Some(Target::Count(axis)) => domain.count(axis),
            None => return Err(error!("there is no parameter `{name}`").into()),
        };
        Ok(self.simulation.binding().scalars[slot])
    }

    /// An unknown's values on the newest layer, the first axis changing fastest.
    pub fn field(&self, unknown: &str) -> Result<Vec<f64>, Diagnostics> {
        Ok(self.simulation.field(self.unknown(unknown)?))
    }

    /// Replaces those values. Before the first step, that sets the initial ones.
    pub fn set_field(&mut self, unknown: &str, values: &[f64]) -> Result<(), Diagnostics> {
        self.simulation.set_field(self.unknown(unknown)?, values)
    }

    /// The number of an unknown's values along each axis; on a mesh, the number of nodes.
    pub fn shape(&self, unknown: &str) -> Result<Vec<usize>, Diagnostics> {
        Ok(self.simulation.shape(self.unknown(unknown)?))
    }

    /// For each axis, the coordinate of each of an unknown's values.
    pub fn coordinates(&self, unknown: &str) -> Result<Vec<Vec<f64>>, Diagnostics> {
        Ok(self.simulation.coordinates(self.unknown(unknown)?))
    }

    /// An unknown's exact solution at the newest layer's time, if it has one.
    pub fn exact(&mut self, unknown: &str) -> Result<Option<Vec<f64>>, Diagnostics> {
        self.simulation.exact(self.unknown(unknown)?)
    }

    /// Every norm of values that stand where an unknown's do.
    pub fn norms(&mut self, unknown: &str, values: &[f64]) -> Result<Named<f64>, Diagnostics> {
        let unknown = self.unknown(unknown)?;
        let norms = self.simulation.norms(unknown, values)?;
        let declared = self.simulation.plan().unknowns[unknown].norms.iter();
        Ok(declared.map(|norm| norm.name.clone()).zip(norms).collect())
    }

    /// A watch on the newest layer. It has no value while it would look back beyond layer 0.
    pub fn watch(&mut self, name: &str) -> Result<Option<f64>, Diagnostics> {
        let watches = &self.simulation.plan().watches;
        let watch = find("watch", name, watches.iter().map(|watch| &watch.name))?;
        self.simulation.watch(watch)
    }

    /// The matrix and right side of each implicit system of the next step, in the order of solving.
    /// The run does not move on.
    pub fn systems(&mut self) -> Result<Vec<LinearSystem>, Diagnostics> {
        self.simulation.systems()
    }

    /// The sparse products of the next step on a mesh, one for each fit and point.
    ///
    /// With N nodes, row d N + i gives the d-th derivative that the rows ask for at node i, and
    /// column c N + j takes the fit's c-th datum at node j.
    pub fn interpolations(&mut self) -> Result<Vec<sprs::CsMat<f64>>, Diagnostics> {
        self.simulation.interpolations()
    }

    fn unknown(&self, name: &str) -> Result<usize, Diagnostic> {
        let unknowns = &self.simulation.plan().unknowns;
        find("unknown", name, unknowns.iter().map(|each| &each.name))
    }
}

/// The place of a name among the known ones: as it is spelled, or else in another spelling.
fn find<'a>(
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'a String> + Clone,
) -> Result<usize, Diagnostic> {
    let is_alike = |each: &String| name_key(each) == name_key(name);
    let same = known.clone().position(|each| each == name);
    if let Some(place) = same.or_else(|| known.clone().position(is_alike)) {
        return Ok(place);
    }
    let known: Vec<_> = known.map(String::as_str).collect();
    let hint = match known[..] {
        [] => "there are none".to_owned(),
        _ => format!("the choices are {}", known.join(", ")),
    };
    Err(error!("there is no {what} `{name}`").hint(hint))
}
