//! A plot as declared or asked for.

use super::clauses::{Clauses, Kind};
use super::request::Request;
use super::work::Work;
use super::{Figure, Recorder};
use crate::study::{Declaration, Word, declarations, span_of};
use crate::{Case, Diagnostic, Diagnostics, Options, Run, Scheme};
use setka_compiler::syntax::{Name, StatementKind, name_key};

/// What to draw, and from which runs.
#[derive(Clone, Debug)]
pub struct Plot {
    pub(super) scheme: Scheme,
    name: Option<Name>,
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
        let (all, key) = (plots(scheme)?, name_key(text));
        if let Some(found) = all.iter().find(|each| each.name.key == key) {
            return Ok(Self::read(scheme, found)?);
        }
        let names: Vec<_> = all.iter().map(|each| each.name.text.as_str()).collect();
        let clauses =
            Clauses::parse(&span_of("the plot", text)).map_err(|error| match names[..] {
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
        let all = plots(scheme)?
            .iter()
            .filter_map(|each| errors.keep(Self::read(scheme, each)))
            .collect();
        errors.check().map(|()| all)
    }

    /// Compiles and checks every declared plot, and makes no step.
    pub fn check_declared(scheme: &Scheme) -> Result<(), Diagnostics> {
        Work::new(&Self::declared(scheme)?, &Options::default()).map(drop)
    }

    fn read(
        scheme: &Scheme,
        &Declaration { name, rest, case }: &Declaration<'_>,
    ) -> Result<Self, Diagnostic> {
        Ok(Self {
            scheme: scheme.clone(),
            name: Some(name.clone()),
            case: case.map(|case| Word::from(case.span.clone())),
            clauses: Clauses::parse(rest)?,
        })
    }

    /// Its name, if it was declared.
    pub fn name(&self) -> Option<&str> {
        self.name.as_ref().map(|name| name.text.as_str())
    }

    /// Gives it a case, unless it has one of its own.
    #[must_use]
    pub fn or_case(mut self, case: Option<&str>) -> Self {
        self.case = self.case.or(case.map(Word::given));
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
            || !self.clauses.runs.is_empty()
            || matches!(self.kind(), Some(Kind::Convergence | Kind::Amplification))
        {
            return Ok(None);
        }
        let requests = Request::all(&self.clauses, case, run.simulation().binding())?;
        Recorder::new(self.title(), &requests, run).map(Some)
    }

    pub(super) fn kind(&self) -> Option<Kind> {
        self.clauses.kind.as_ref().map(|(kind, _)| *kind)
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

fn plots(scheme: &Scheme) -> Result<Vec<Declaration<'_>>, Diagnostic> {
    declarations(scheme, "plots", |kind| match kind {
        StatementKind::Plot(name, rest) => Some((name, rest)),
        _ => None,
    })
}
