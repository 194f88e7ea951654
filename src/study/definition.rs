//! A study as declared or built.

use super::declarations::{Declaration, declarations};
use super::design::{Design, MESH, case_clause, chooses_case, spread, withdraw};
use super::{Batch, Results, expand};
use crate::{Diagnostic, Diagnostics, Options, Scheme};
use setka_compiler::syntax::{Choice, Clauses, Owner, Word, name_key};
use setka_diagnostics::error;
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
        let all = declarations(scheme, Owner::Study)?
            .iter()
            .filter_map(|declaration| errors.keep(Self::read(scheme, declaration)))
            .collect();
        errors.check().map(|()| all)
    }

    /// The study declared with this name.
    pub fn named(scheme: &Scheme, name: &str) -> Result<Self, Diagnostics> {
        let all = declarations(scheme, Owner::Study)?;
        let key = name_key(name);
        let found = all.iter().find(|each| each.name.key == key);
        let declaration = found.ok_or_else(|| {
            let names: Vec<_> = all.iter().map(|each| each.name.text.as_str()).collect();
            let file = &scheme.program().sources[0].name;
            error!("{file} has no study `{name}`").hint(match names[..] {
                [] => "declare one with a line such as `study orders refine 3`".to_owned(),
                _ => format!("its studies are {}", names.join(", ")),
            })
        })?;
        Ok(Self::read(scheme, declaration)?)
    }

    pub(crate) fn read(scheme: &Scheme, declaration: &Declaration<'_>) -> Result<Self, Diagnostic> {
        Ok(Self {
            name: Some(declaration.name.text.clone()),
            clauses: vec![
                case_clause(declaration.case.as_ref()),
                declaration.clauses()?,
            ],
            ..Self::new(scheme)
        })
    }

    /// Its name, if it was declared.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Whether some of its runs are of this case.
    pub fn runs_case(&self, case: &str) -> bool {
        chooses_case(&self.scheme, &self.clauses, case)
    }

    /// Adds clauses, written as in a file. They replace earlier ones for the same thing.
    pub fn with(self, clauses: &str) -> Result<Self, Diagnostics> {
        let clauses = Clauses::parse(Owner::Study, "the study's clauses", clauses)?;
        Ok(self.with_clauses(spread(clauses)?))
    }

    /// As [`with`](Self::with), for clauses given as a command's flags are: each by its keyword and
    /// its value, such as `("vary", "h=0.1,0.05")` or `("flat", "")`. Errors name the flag.
    pub fn with_flags<'a>(
        self,
        flags: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Self, Diagnostics> {
        let mut clauses = Clauses::default();
        let mut errors = Diagnostics::default();
        for (keyword, value) in flags {
            errors.keep(clauses.add_flag(keyword, value));
        }
        errors.check()?;
        Ok(self.with_clauses(spread(clauses)?))
    }

    pub(crate) fn with_clauses(mut self, clauses: Clauses) -> Self {
        self.clauses.push(clauses);
        self
    }

    /// Chooses the back end, threads and limits. Settings and a mesh count as further clauses.
    #[must_use]
    pub fn options(mut self, mut options: Options) -> Self {
        for (name, value) in options.settings.drain(..) {
            let text = format!("set {name} = {value}");
            let value = Word::given(&format!("the value of {name}"), &value.to_string());
            self.clauses.push(Clauses {
                text,
                choices: vec![Choice::fixed(Word::given("the settings", &name), value)],
                ..Clauses::default()
            });
        }
        // The options' mesh serves where no clause names one, so it must displace those given so far.
        if options.setup.mesh.is_some() {
            for clauses in &mut self.clauses {
                withdraw(&mut clauses.choices, |name| name.text == MESH);
            }
        }
        options.setup.mesh = options.setup.mesh.or(self.options.setup.mesh);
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
