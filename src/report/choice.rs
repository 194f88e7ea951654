//! Which of a scheme's cases, studies and plots a report computes.

use crate::plot::Plot;
use crate::study::Study;
use crate::{Case, Diagnostics, Options, Scheme};
use setka_compiler::syntax::name_key;

pub(super) struct Choice {
    pub cases: Vec<Case>,
    pub studies: Vec<Study>,
    pub plots: Vec<Plot>,
}

impl Choice {
    /// Everything, or one case with the studies and plots that run it.
    pub fn new(scheme: &Scheme, only: Option<&str>) -> Result<Self, Diagnostics> {
        let mut names: Vec<_> = scheme.cases().into_iter().map(Some).collect();
        if only.is_some() || names.is_empty() {
            names = vec![only];
        }
        let cases = names.into_iter().map(|name| scheme.case(name));
        let mut choice = Self {
            cases: cases.collect::<Result<_, _>>()?,
            studies: Study::declared(scheme)?,
            plots: Plot::declared(scheme)?,
        };
        if let Some(case) = only {
            choice.studies.retain(|study| study.runs_case(case));
            let studies = choice.studies.iter().filter_map(Study::name);
            let studies: Vec<_> = studies.map(name_key).collect();
            choice.plots.retain(|plot| match plot.study() {
                Some(study) => studies.contains(&name_key(study)),
                // A wrong plot is kept, so that its mistake is reported with the others.
                None => plot.concerns_case(case) || plot.check(&Options::default()).is_err(),
            });
        }
        Ok(choice)
    }
}
