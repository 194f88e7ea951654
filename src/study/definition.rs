//! A study as declared or built.

use super::clauses::{self, Choice, Clauses};
use super::declarations::{Declaration, declarations};
use super::design::{CASE, Design};
use super::word::{Word, span_of};
use super::{Batch, Results, expand};
use crate::{Diagnostic, Diagnostics, Options, Scheme};
use setka_compiler::syntax::{StatementKind, name_key};
use std::fmt;

/// What to run, and what to show of it.
#[derive(Clone, Debug)]
pub struct Study {
    scheme: Scheme,
    name: Option<String>,
    /// Each adds to those before it, or replaces their clauses for the same thing.
    clauses: Vec<Clauses>,
    options: Options,
}

impl Study {
    /// A study with no clauses yet: one run of the first case.
    pub fn new(scheme: &Scheme) -> Self {
        Self {
            scheme: scheme.clone(),
            name: None,
            clauses: Vec::new(),
            options: Options::default(),
        }
    }

    /// The studies that a scheme declares, in the order of its text.
    pub fn declared(scheme: &Scheme) -> Result<Vec<Self>, Diagnostics> {
        let mut errors = Diagnostics::default();
        let all = studies(scheme)?
            .iter()
            .filter_map(|declaration| errors.keep(Self::read(scheme, declaration)))
            .collect();
        errors.check().map(|()| all)
    }

    /// The study declared with this name.
    pub fn named(scheme: &Scheme, name: &str) -> Result<Self, Diagnostics> {
        let (all, key) = (studies(scheme)?, name_key(name));
        let found = all.iter().find(|each| each.name.key == key);
        let declaration = found.ok_or_else(|| {
            let names: Vec<_> = all.iter().map(|each| each.name.text.as_str()).collect();
            let file = &scheme.program().sources[0].name;
            Diagnostic::error(format!("{file} has no study `{name}`")).hint(match names[..] {
                [] => "declare one with a line such as `study orders refine 3`".to_owned(),
                _ => format!("its studies are {}", names.join(", ")),
            })
        })?;
        Ok(Self::read(scheme, declaration)?)
    }

    /// Compiles and checks every declared study, and runs none.
    pub fn check_declared(scheme: &Scheme) -> Result<(), Diagnostics> {
        let mut errors = Diagnostics::default();
        for study in Self::declared(scheme)? {
            let found = study.prepare().err().unwrap_or_default();
            found.0.into_iter().for_each(|error| errors.push(error));
        }
        errors.check()
    }

    fn read(scheme: &Scheme, declaration: &Declaration<'_>) -> Result<Self, Diagnostic> {
        let within = declaration.case.map_or(Clauses::default(), |case| Clauses {
            text: format!("case {}", case.text),
            choices: vec![Choice::fixed(Word::given(CASE), case.span.clone().into())],
            ..Clauses::default()
        });
        Ok(Self {
            name: Some(declaration.name.text.clone()),
            clauses: vec![within, clauses::parse(declaration.rest)?],
            ..Self::new(scheme)
        })
    }

    /// Its name, if it was declared.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Adds clauses, written as in a file. They replace earlier ones for the same thing.
    pub fn with(mut self, clauses: &str) -> Result<Self, Diagnostics> {
        let span = span_of("the study's clauses", clauses);
        self.clauses.push(clauses::parse(&span)?);
        Ok(self)
    }

    /// Chooses the back end, threads and limits. Settings and a mesh count as further clauses.
    #[must_use]
    pub fn options(mut self, mut options: Options) -> Self {
        for (name, value) in options.settings.drain(..) {
            let choice = Choice::fixed(Word::given(&name), Word::given(&value.to_string()));
            self.clauses.push(Clauses {
                text: format!("set {name} = {value}"),
                choices: vec![choice],
                ..Clauses::default()
            });
        }
        self.clauses.push(Clauses {
            mesh: options.setup.mesh.take(),
            ..Clauses::default()
        });
        self.options = options;
        self
    }

    /// Compiles the cases and checks every cell, but runs nothing.
    pub fn prepare(&self) -> Result<Batch, Diagnostics> {
        let design = Design::new(&self.scheme, &self.clauses)?;
        let cases = design.cases.iter();
        let mut warnings = Diagnostics::default();
        for warning in cases.flat_map(|case| case.warnings()) {
            warnings.push(warning.clone());
        }
        let (outline, jobs) =
            expand::expand(self.name.clone(), &design, &self.options, &mut warnings)?;
        Ok(Batch::new(outline, jobs, &self.options.setup, warnings))
    }

    /// Prepares and runs it, with no journal.
    pub fn run(&self) -> Result<Results, Diagnostics> {
        Ok(self.prepare()?.run(|_, _| {}))
    }
}

/// Its clauses, on one line.
impl fmt::Display for Study {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let texts = self.clauses.iter().map(|clauses| &*clauses.text);
        texts
            .filter(|text| !text.is_empty())
            .collect::<Vec<_>>()
            .join(" ")
            .fmt(formatter)
    }
}

fn studies(scheme: &Scheme) -> Result<Vec<Declaration<'_>>, Diagnostic> {
    declarations(scheme, "studies", |kind| match kind {
        StatementKind::Study(name, rest) => Some((name, rest)),
        _ => None,
    })
}
