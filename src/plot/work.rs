//! The runs that some plots need, each made once.

use super::panel::{LabelledPanels, Panel, listed};
use super::request::Request;
use super::{Figure, Plot, Recorder, derived};
use crate::analysis::DEFAULT_TERMS;
use crate::study::{Design, Results, Study, expand, legend};
use crate::{Case, Diagnostic, Diagnostics, Observer, Options, Summary};
use rayon::prelude::*;
use setka_compiler::syntax::{PlotKind, Word, Written};
use std::sync::atomic::{AtomicUsize, Ordering};

/// The most runs times layers in a plot; more could not be told apart.
const MOST_CURVES: usize = 64;

/// Plots that have been checked, and are ready to be drawn.
pub(crate) struct Work {
    plots: Vec<Pending>,
    runs: Vec<SharedRun>,
}

struct Pending {
    title: String,
    data: Data,
}

/// Where a plot's panels come from.
enum Data {
    Runs(Vec<Share>),
    /// A study just as the file declares it, whose results the caller may have.
    DeclaredStudy(Box<Study>),
    /// A study that the plot's own clauses have changed.
    ChangedStudy(Box<Study>),
    Ready(Vec<LabelledPanels>),
}

/// A plot's part in a run.
struct Share {
    /// The values that tell the run from the plot's other runs.
    label: String,
    /// The run's place among all runs.
    run: usize,
    /// The plot's place among the run's users.
    user: usize,
}

/// A run that has been checked, and what each plot takes from it.
struct SharedRun {
    case: Case,
    options: Options,
    /// Runs with the same key have the same results.
    key: String,
    users: Vec<Vec<Request>>,
}

struct EndedRun {
    summary: Summary,
    /// The panels of each user.
    panels: Vec<Vec<Panel>>,
}

pub(crate) struct Drawn {
    pub figure: Figure,
    /// The results of its own runs.
    pub summaries: Vec<Summary>,
}

impl Work {
    pub fn new(plots: &[Plot], options: &Options) -> Result<Self, Diagnostics> {
        let mut work = Self {
            plots: Vec::new(),
            runs: Vec::new(),
        };
        let mut errors = Diagnostics::default();
        for plot in plots {
            let title = plot.title().to_owned();
            match work.data(plot, options) {
                Ok(data) => work.plots.push(Pending { title, data }),
                Err(found) => found.0.into_iter().for_each(|error| errors.push(error)),
            }
        }
        errors.check().map(|()| work)
    }

    fn data(&mut self, plot: &Plot, options: &Options) -> Result<Data, Diagnostics> {
        let clauses = &plot.clauses;
        if plot.study().is_some() {
            return study_of(plot, &clauses.subjects[0], options);
        }
        // `case`, `set`, `vary` and `mesh` choose a plot's runs just as they do a study's.
        let design = Design::new(&plot.scheme, &plot.run_clauses())?;
        let (outline, jobs) = expand(None, &design, options, &mut Diagnostics::default())?;
        let labels = outline.cells.iter().map(|cell| {
            let varied = cell.varied.iter();
            let words: Vec<_> = varied.map(|(name, value)| legend(name, value)).collect();
            listed(words.iter().map(String::as_str))
        });
        let curves = jobs.len() * clauses.at.len().max(1);
        if let Some(Written { value: kind, word }) = &clauses.kind {
            if curves > MOST_CURVES {
                let message =
                    format!("this plot would have {curves} curves or panels for each name");
                let error = word.error(message);
                return Err(error.hint(format!("the limit is {MOST_CURVES}")).into());
            }
            if *kind == PlotKind::Amplification {
                let mut ready = Vec::new();
                for (label, job) in labels.zip(jobs) {
                    let analysis = job.subject.case.analyze(&job.levels[0], DEFAULT_TERMS)?;
                    let reason = analysis.not_analysed.stability.unwrap_or_default();
                    let missing = || word.error(format!("there is no |λ| to plot: {reason}"));
                    let stability = analysis.stability.ok_or_else(missing)?;
                    let panels = vec![derived::amplification(&stability, clauses.log)];
                    ready.push(LabelledPanels { label, panels });
                }
                return Ok(Data::Ready(ready));
            }
        }
        let mut shares = Vec::new();
        for (label, job) in labels.zip(jobs) {
            let case = &job.subject.case;
            let requests = Request::all(clauses, case, &case.bind(&job.levels[0])?)?;
            let known = self.runs.iter().position(|run| run.key == job.key);
            let run = known.unwrap_or(self.runs.len());
            if known.is_none() {
                self.runs.push(SharedRun {
                    case: case.clone(),
                    options: job.levels[0].clone(),
                    key: job.key,
                    users: Vec::new(),
                });
            }
            let user = self.runs[run].users.len();
            self.runs[run].users.push(requests);
            shares.push(Share { label, run, user });
        }
        Ok(Data::Runs(shares))
    }

    /// Whether it follows a run of this case.
    pub fn runs_case(&self, case: Option<&str>) -> bool {
        self.runs.iter().any(|run| run.case.name() == case)
    }

    /// Gives a figure for each plot. `known` are the results of declared studies, if the caller
    /// has them, and `progress` is told how many runs have ended, of how many.
    pub fn draw(
        self,
        known: &[Results],
        progress: &(dyn Fn(usize, usize) + Sync),
    ) -> Result<Vec<Drawn>, Diagnostics> {
        let count = AtomicUsize::new(0);
        let make = |run: &SharedRun| {
            let ended = run.make();
            progress(count.fetch_add(1, Ordering::Relaxed) + 1, self.runs.len());
            ended
        };
        let allowed = self.runs.first().map_or(1, |run| run.options.setup.threads);
        let threads = allowed.min(self.runs.len()).max(1);
        let ended: Vec<_> = match rayon::ThreadPoolBuilder::new().num_threads(threads).build() {
            Ok(pool) => pool.install(|| self.runs.par_iter().map(make).collect()),
            Err(_) => self.runs.iter().map(make).collect(),
        };
        let mut ended = ended.into_iter().collect::<Result<Vec<_>, _>>()?;
        let mut drawn = Vec::new();
        for Pending { title, data } in self.plots {
            let mut summaries = Vec::new();
            let take = |Share { label, run, user }| {
                summaries.push(ended[run].summary.clone());
                let panels = std::mem::take(&mut ended[run].panels[user]);
                LabelledPanels { label, panels }
            };
            let runs = match data {
                Data::Ready(runs) => runs,
                Data::Runs(shares) => shares.into_iter().map(take).collect(),
                Data::DeclaredStudy(study)
                    if let Some(results) =
                        known.iter().find(|each| each.name() == study.name()) =>
                {
                    vec![derived::convergence(results).into()]
                }
                Data::DeclaredStudy(study) | Data::ChangedStudy(study) => {
                    vec![derived::convergence(&study.run()?).into()]
                }
            };
            let figure = Figure::of_runs(title, runs);
            drawn.push(Drawn { figure, summaries });
        }
        Ok(drawn)
    }
}

/// The study that a `convergence` names, with the plot's own clauses added, and checked.
fn study_of(plot: &Plot, name: &Word, options: &Options) -> Result<Data, Diagnostics> {
    let amend = |errors: Diagnostics, change: &dyn Fn(Diagnostic) -> Diagnostic| {
        Diagnostics(errors.0.into_iter().map(change).collect())
    };
    let study = Study::named(&plot.scheme, &name.text)
        .map_err(|errors| amend(errors, &|error| error.at(&name.span)))?
        .options(options.clone());
    let [_, own] = plot.run_clauses();
    if own.choices.is_empty() {
        study.prepare()?;
        return Ok(Data::DeclaredStudy(Box::new(study)));
    }
    let study = study.with_clauses(own);
    let hint = format!(
        "the study has the clauses of the plot `{}` too",
        plot.clauses.text
    );
    study
        .prepare()
        .map_err(|errors| amend(errors, &|error| error.hint(&hint)))?;
    Ok(Data::ChangedStudy(Box::new(study)))
}

impl SharedRun {
    fn make(&self) -> Result<EndedRun, Diagnostics> {
        let mut run = self.case.start(&self.options)?;
        let recorders = self
            .users
            .iter()
            .map(|requests| Recorder::new("", requests, &run));
        let mut recorders = recorders.collect::<Result<Vec<_>, _>>()?;
        let observers = recorders.iter_mut().map(|each| each as &mut dyn Observer);
        run.finish_observed(&mut observers.collect::<Vec<_>>())?;
        let panels = recorders.into_iter().map(|each| each.panels(&mut run));
        Ok(EndedRun {
            panels: panels.collect::<Result<_, _>>()?,
            summary: run.summary()?,
        })
    }
}
