//! A plot as declared or asked for.

use super::request::{Request, check_fit};
use super::work::Work;
use super::{Figure, Recorder};
use crate::study::{Declaration, case_clause, chooses_case, declarations, spread};
use crate::{Case, Diagnostic, Diagnostics, Options, Run, Scheme};
use setka_compiler::syntax::{Clauses, Owner, PlotKind, Word, name_key};

/// What to draw, and from which runs.
#[derive(Clone, Debug)]
pub struct Plot {
    pub(super) scheme: Scheme,
    name: Option<String>,
    /// The case that it has unless a clause says otherwise.
    pub(super) case: Option<Word>,
    pub(super) clauses: Clauses,
}

impl Plot {
    /// What shows a run best: profiles along one axis or fields over more, and the watches.
    pub fn usual(scheme: &Scheme) -> Self {
        Self {
            scheme: scheme.clone(),
            name: None,
            case: None,
            clauses: Clauses::default(),
        }
    }

    /// The plot declared with this name, or else the one that the text spells out: `map u log`.
    pub fn new(scheme: &Scheme, text: &str) -> Result<Self, Diagnostics> {
        Self::from_text(scheme, "the plot", text)
    }

    /// As [`new`](Self::new), for text that messages call `name`, such as the value of a flag.
    pub fn from_text(scheme: &Scheme, name: &str, text: &str) -> Result<Self, Diagnostics> {
        let all = declarations(scheme, Owner::Plot)?;
        let key = name_key(text);
        if let Some(found) = all.iter().find(|each| each.name.key == key) {
            return Ok(Self::read(scheme, found)?);
        }
        let names: Vec<_> = all.iter().map(|each| each.name.text.as_str()).collect();
        let clauses = Clauses::parse(Owner::Plot, name, text).and_then(spread);
        let clauses = clauses
            .and_then(check_fit)
            .map_err(|error| match names[..] {
                [] => error,
                _ => error.hint(format!("the file's own plots are {}", names.join(", "))),
            })?;
        Ok(Self {
            clauses,
            ..Self::usual(scheme)
        })
    }

    /// The plots that a scheme declares.
    pub fn declared(scheme: &Scheme) -> Result<Vec<Self>, Diagnostics> {
        let mut errors = Diagnostics::default();
        let all = declarations(scheme, Owner::Plot)?
            .iter()
            .filter_map(|each| errors.keep(Self::read(scheme, each)))
            .collect();
        errors.check().map(|()| all)
    }

    pub(crate) fn read(scheme: &Scheme, declaration: &Declaration<'_>) -> Result<Self, Diagnostic> {
        Ok(Self {
            scheme: scheme.clone(),
            name: Some(declaration.name.text.clone()),
            case: declaration.case.clone(),
            clauses: check_fit(declaration.clauses()?)?,
        })
    }

    /// Its name, if it was declared.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The name of the study that it draws, if it is a `convergence`.
    pub fn study(&self) -> Option<&str> {
        let subject = self.clauses.subjects.first()?;
        (self.kind() == Some(PlotKind::Convergence)).then_some(&subject.text)
    }

    /// Whether one of its own runs is of this case. An `amplification` makes no run, and goes with
    /// the case that it stands in, or else with all.
    pub fn concerns_case(&self, case: &str) -> bool {
        if self.kind() == Some(PlotKind::Amplification) {
            let own = self.case.as_ref();
            return own.is_none_or(|own| own.key() == name_key(case));
        }
        chooses_case(&self.scheme, &self.run_clauses(), case)
    }

    /// The clauses that choose its runs, the weaker first.
    pub(super) fn run_clauses(&self) -> [Clauses; 2] {
        // A plot's `at` has times, which the study that makes its runs would take for layers.
        let own = Clauses {
            choices: self.clauses.choices.clone(),
            ..Clauses::default()
        };
        [case_clause(self.case.as_ref()), own]
    }

    /// Gives it a case, unless it has one of its own.
    #[must_use]
    pub fn or_case(mut self, case: Option<&str>) -> Self {
        self.case = self.case.or(case.map(|case| Word::given("the case", case)));
        self
    }

    /// Checks it against its cases, and makes no step.
    pub fn check(&self, options: &Options) -> Result<(), Diagnostics> {
        Work::new(std::slice::from_ref(self), options).map(drop)
    }

    /// Makes its runs, and draws them. Its own clauses prevail over the options' settings.
    pub fn draw(&self, options: &Options) -> Result<Figure, Diagnostics> {
        let mut drawn = Work::new(std::slice::from_ref(self), options)?.draw(&[], &|_, _| {})?;
        Ok(drawn.remove(0).figure)
    }

    /// An observer for a run of the caller's, unless the plot needs other runs than that.
    pub fn recorder(&self, case: &Case, run: &Run) -> Result<Option<Recorder>, Diagnostics> {
        let same_case = self
            .case
            .as_ref()
            .is_none_or(|own| case.name().map(name_key) == Some(own.key()));
        if !same_case
            || !self.clauses.choices.is_empty()
            || matches!(
                self.kind(),
                Some(PlotKind::Convergence | PlotKind::Amplification)
            )
        {
            return Ok(None);
        }
        let requests = Request::all(&self.clauses, case, run.simulation.binding())?;
        Recorder::new(self.title(), &requests, run).map(Some)
    }

    pub(super) fn kind(&self) -> Option<PlotKind> {
        self.clauses.kind.as_ref().map(|kind| kind.value)
    }

    /// Its title, or else its name.
    pub fn caption(&self) -> String {
        let name = || self.name().unwrap_or_default().replace('_', " ");
        self.clauses.title.clone().unwrap_or_else(name)
    }

    pub(super) fn title(&self) -> &str {
        self.clauses.title.as_deref().unwrap_or_default()
    }
}
