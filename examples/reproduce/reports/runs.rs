//! Making the runs that rows ask for, each once.

use super::row::{Claim, Measure, Norm, Problem, PublishedRow};
use super::{Result, path, roots};
use rayon::prelude::*;
use setka::{Backend, Case, Isa, Mesh, Options, Run, Scheme, Summary};
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::DerefMut;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A run at layer 0: the library's own, or one of the macro's.
pub type Started = Box<dyn DerefMut<Target = Run>>;

/// A way of running.
pub type Start<'a> = dyn Fn(&Problem) -> Result<Started> + Sync + 'a;

/// Starts runs from the files in `schemes/`.
pub struct Library {
    cases: BTreeMap<(String, Option<String>), Case>,
    options: Options,
}

impl Library {
    /// Compiles the cases that these rows need.
    pub fn new(rows: &[PublishedRow], backend: Backend, isa: Isa) -> Result<Self> {
        let mut cases = BTreeMap::new();
        for problem in rows.iter().flat_map(PublishedRow::problems) {
            if let Entry::Vacant(entry) =
                cases.entry((problem.scheme.clone(), problem.case.clone()))
            {
                let scheme = Scheme::from_file(path("schemes", &problem.scheme, "md"))?;
                entry.insert(scheme.case(problem.case.as_deref())?);
            }
        }
        // The cores are shared out between runs, not within them.
        let mut options = Options::default().backend(backend).threads(1);
        options.setup.isa = isa;
        Ok(Self { cases, options })
    }

    /// Starts one of the rows' problems.
    pub fn start(&self, problem: &Problem) -> Result<Started> {
        let set = |options: Options, (name, value)| options.set(name, value);
        let mut options = problem.settings().fold(self.options.clone(), set);
        if let Some(mesh) = &problem.mesh {
            options.setup.mesh = Some(Arc::new(Mesh::read(&path("published", mesh, "msh"))?));
        }
        let case = &self.cases[&(problem.scheme.clone(), problem.case.clone())];
        Ok(Box::new(Box::new(case.start(&options)?)))
    }
}

/// All that the rows ask of one run.
#[derive(Default)]
struct Wanted {
    work: u64,
    to_the_end: bool,
    check_roots: bool,
    watches: BTreeSet<(u64, String)>,
    differences: BTreeSet<(Norm, usize)>,
}

/// What is kept of a run.
pub struct Made {
    pub summary: Summary,
    /// The time step.
    pub tau: f64,
    /// Whether its layers were checked, and are all roots.
    pub only_roots: bool,
    /// Those that the run lived to see.
    pub watches: BTreeMap<(u64, String), f64>,
    /// Those where neither this run nor the finer one broke down.
    pub differences: BTreeMap<(Norm, usize), f64>,
    fields: BTreeMap<String, Vec<f64>>,
}

pub type Runs = BTreeMap<Problem, Made>;

pub fn make(rows: &[PublishedRow], start: &Start, progress: &(dyn Fn(f64) + Sync)) -> Result<Runs> {
    let mut queue: Vec<_> = wanted(rows).into_iter().collect();
    // The longest go first, so that no core is left alone with one at the end.
    queue.sort_by_key(|(_, wanted)| std::cmp::Reverse(wanted.work));
    let total: u64 = queue.iter().map(|(_, wanted)| wanted.work).sum();
    let done = AtomicU64::new(0);
    let mut runs = (queue.iter().par_bridge())
        .map(|(problem, wanted)| {
            let made = start(problem).and_then(|mut run| make_one(&mut run, wanted));
            let before = done.fetch_add(wanted.work, Ordering::Relaxed);
            progress((before + wanted.work) as f64 / total as f64);
            Ok((
                problem.clone(),
                made.map_err(|error| format!("{problem:?}: {error}"))?,
            ))
        })
        .collect::<Result<Runs>>()?;
    for (problem, wanted) in queue
        .iter()
        .filter(|(_, wanted)| !wanted.differences.is_empty())
    {
        let differences = differences(problem, wanted, &runs, &mut start(problem)?)?;
        runs.entry(problem.clone())
            .and_modify(|made| made.differences = differences);
    }
    Ok(runs)
}

fn wanted(rows: &[PublishedRow]) -> BTreeMap<Problem, Wanted> {
    let mut all = BTreeMap::<_, Wanted>::new();
    for cell in rows.iter().flat_map(|row| &row.cells) {
        for problem in &cell.problems {
            let mut longest = problem.clone();
            let wanted = all.entry(problem.clone()).or_default();
            wanted.check_roots |= matches!(cell.claims[..], [Claim::AnyRoot(_)]);
            wanted.to_the_end |= !matches!(cell.measure, Measure::Watch(..));
            match &cell.measure {
                Measure::Watch(name, step) => {
                    wanted.watches.insert((*step, name.clone()));
                }
                Measure::Difference(norm, ratio) => {
                    wanted.differences.insert((norm.clone(), *ratio));
                    longest = problem.refined(*ratio);
                    all.entry(longest.clone()).or_default().to_the_end = true;
                }
                _ => {}
            }
            let longest = all.entry(longest).or_default();
            longest.work = longest.work.max(cell.work as u64);
        }
    }
    all
}

fn make_one(run: &mut Run, wanted: &Wanted) -> Result<Made> {
    let mut watches = BTreeMap::new();
    for (step, name) in &wanted.watches {
        run.advance(step - run.steps());
        if run.steps() == *step {
            watches.extend(run.watch(name)?.map(|value| ((*step, name.clone()), value)));
        }
    }
    let only_roots = wanted.check_roots && roots::only_roots(run)?;
    let summary = if wanted.to_the_end {
        run.finish()?
    } else {
        run.summary()?
    };
    let field = |name: String| Ok((name.clone(), run.field(&name)?));
    Ok(Made {
        summary,
        tau: run.parameter("tau")?,
        only_roots,
        watches,
        differences: BTreeMap::new(),
        fields: run
            .unknowns()
            .into_iter()
            .map(field)
            .collect::<Result<_>>()?,
    })
}

/// Compares a run with finer ones on its own nodes. `grid` is a fresh run of it, which takes the norms.
fn differences(
    problem: &Problem,
    wanted: &Wanted,
    runs: &Runs,
    grid: &mut Started,
) -> Result<BTreeMap<(Norm, usize), f64>> {
    let mut differences = BTreeMap::new();
    for (norm, ratio) in &wanted.differences {
        let pair = [&runs[problem], &runs[&problem.refined(*ratio)]];
        if pair
            .iter()
            .any(|made| made.summary.status.failure().is_some())
        {
            continue;
        }
        let [coarse, fine] = pair.map(|made| &made.fields[&norm.unknown]);
        let nodes = coarse.iter().zip(fine.iter().step_by(*ratio));
        let difference: Vec<_> = nodes.map(|(coarse, fine)| coarse - fine).collect();
        let mut value = grid.norms(&norm.unknown, &difference)?[&norm.name];
        if norm.relative {
            value /= grid.norms(&norm.unknown, coarse)?[&norm.name];
        }
        differences.insert((norm.clone(), *ratio), value);
    }
    Ok(differences)
}
