//! The runs that some plots need, each made once.

use super::clauses::Kind;
use super::panel::Panel;
use super::request::Request;
use super::runs::{Planned, planned};
use super::{Figure, Plot, Recorder, derived};
use crate::analysis::DEFAULT_TERMS;
use crate::study::{Results, Study, Word};
use crate::{Diagnostics, Observer, Options, Summary};
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The most runs times layers in a plot; more could not be told apart.
const MOST_CURVES: usize = 64;

/// Plots that have been checked, and are ready to be drawn.
pub(crate) struct Work {
    plots: Vec<(String, Source)>,
    runs: Vec<Shared>,
}

enum Source {
    /// Each run's label, its place among the runs, and the plot's place among its users.
    Runs(Vec<(String, usize, usize)>),
    /// A study, and whether it is just as the file declares it.
    Study(Box<Study>, bool),
    Ready(Vec<(String, Vec<Panel>)>),
}

/// A run, and what each plot takes from it.
struct Shared {
    run: Planned,
    users: Vec<Vec<Request>>,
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
            match work.source(plot, options) {
                Ok(source) => work.plots.push((plot.title().to_owned(), source)),
                Err(found) => found.0.into_iter().for_each(|error| errors.push(error)),
            }
        }
        errors.check().map(|()| work)
    }

    fn source(&mut self, plot: &Plot, options: &Options) -> Result<Source, Diagnostics> {
        let clauses = &plot.clauses;
        if plot.kind() == Some(Kind::Convergence) {
            let name = &clauses.subjects[0];
            let mut study = Study::named(&plot.scheme, &name.text)
                .map_err(|errors| at(errors, name))?
                .options(options.clone());
            for clause in clauses.runs.iter().cloned().map(Word::from) {
                study = study
                    .with(&clause.text)
                    .and_then(|study| study.prepare().map(|_| study))
                    .map_err(|errors| clause.placed(errors))?;
            }
            study.prepare()?;
            return Ok(Source::Study(Box::new(study), clauses.runs.is_empty()));
        }
        let runs = planned(&plot.scheme, plot.case.as_ref(), &clauses.runs, options)?;
        let curves = runs.len() * clauses.times.len().max(1);
        match &clauses.kind {
            Some((_, word)) if curves > MOST_CURVES => {
                let error = word.error(format!(
                    "this plot would have {curves} curves or panels for each name"
                ));
                Err(error.hint(format!("the limit is {MOST_CURVES}")).into())
            }
            Some((Kind::Amplification, word)) => {
                let analysed = |run: Planned| {
                    let analysis = run.case.analyze(&run.options, DEFAULT_TERMS)?;
                    let reason = analysis.not_analysed.stability.unwrap_or_default();
                    let stability = analysis
                        .stability
                        .ok_or_else(|| word.error(format!("there is no |λ| to plot: {reason}")))?;
                    Ok((
                        run.label,
                        vec![derived::amplification(&stability, clauses.log.is_some())],
                    ))
                };
                runs.into_iter()
                    .map(analysed)
                    .collect::<Result<_, _>>()
                    .map(Source::Ready)
            }
            _ => runs
                .into_iter()
                .map(|run| self.share(plot, run))
                .collect::<Result<_, _>>()
                .map(Source::Runs),
        }
    }

    fn share(&mut self, plot: &Plot, run: Planned) -> Result<(String, usize, usize), Diagnostics> {
        let requests = Request::all(&plot.clauses, &run.case, &run.case.bind(&run.options)?)?;
        let label = run.label.clone();
        let index = self
            .runs
            .iter()
            .position(|shared| shared.run.key == run.key)
            .unwrap_or_else(|| {
                self.runs.push(Shared {
                    run,
                    users: Vec::new(),
                });
                self.runs.len() - 1
            });
        self.runs[index].users.push(requests);
        Ok((label, index, self.runs[index].users.len() - 1))
    }

    /// Whether it follows a run of this case.
    pub fn runs_case(&self, case: Option<&str>) -> bool {
        self.runs
            .iter()
            .any(|shared| shared.run.case.name() == case)
    }

    /// Gives a figure for each plot. `known` are the results of declared studies, if the caller
    /// has them, and `progress` is told how many runs have ended, of how many.
    pub fn draw(
        self,
        known: &[Results],
        progress: &(dyn Fn(usize, usize) + Sync),
    ) -> Result<Vec<Drawn>, Diagnostics> {
        let ended = AtomicUsize::new(0);
        let follow = |shared: &Shared| {
            let followed = shared.follow();
            progress(ended.fetch_add(1, Ordering::Relaxed) + 1, self.runs.len());
            followed
        };
        let threads = self.runs.first().map_or(1, |shared| {
            shared.run.options.setup.threads.min(self.runs.len())
        });
        let followed: Vec<_> = match rayon::ThreadPoolBuilder::new()
            .num_threads(threads.max(1))
            .build()
        {
            Ok(pool) => pool.install(|| self.runs.par_iter().map(follow).collect()),
            Err(_) => self.runs.iter().map(follow).collect(),
        };
        let mut followed = followed.into_iter().collect::<Result<Vec<_>, _>>()?;
        let drawn = |(title, source)| {
            let mut summaries = Vec::new();
            let runs = match source {
                Source::Ready(runs) => runs,
                Source::Runs(runs) => {
                    summaries.extend(runs.iter().map(|(_, run, _)| followed[*run].0.clone()));
                    runs.into_iter()
                        .map(|(label, run, user)| {
                            (label, std::mem::take(&mut followed[run].1[user]))
                        })
                        .collect()
                }
                Source::Study(study, as_declared) => {
                    let panels = match known
                        .iter()
                        .find(|results| as_declared && results.name() == study.name())
                    {
                        Some(results) => derived::convergence(results),
                        None => derived::convergence(&study.run()?),
                    };
                    vec![(String::new(), panels)]
                }
            };
            Ok(Drawn {
                figure: Figure::of_runs(title, runs),
                summaries,
            })
        };
        self.plots.into_iter().map(drawn).collect()
    }
}

impl Shared {
    /// Makes the run, and gives each user's panels.
    fn follow(&self) -> Result<(Summary, Vec<Vec<Panel>>), Diagnostics> {
        let mut run = self.run.case.start(&self.run.options)?;
        let mut recorders = self
            .users
            .iter()
            .map(|requests| Recorder::new("", requests, &run))
            .collect::<Result<Vec<_>, _>>()?;
        let mut observers: Vec<_> = recorders
            .iter_mut()
            .map(|recorder| recorder as &mut dyn Observer)
            .collect();
        run.finish_observed(&mut observers)?;
        let panels = recorders
            .into_iter()
            .map(|recorder| recorder.panels(&mut run))
            .collect::<Result<_, _>>()?;
        Ok((run.summary()?, panels))
    }
}

fn at(errors: Diagnostics, word: &Word) -> Diagnostics {
    Diagnostics(
        errors
            .0
            .into_iter()
            .map(|error| error.at(&word.span))
            .collect(),
    )
}
