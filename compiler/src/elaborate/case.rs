//! Merging a case into the statements outside cases.

use crate::syntax::{self, Definition, Name, Program, Span, Statement, StatementKind, Term};
use setka_diagnostics::{Diagnostic, Diagnostics, Excerpt, error};

/// What a declared name stands for.
#[derive(Clone, Copy)]
pub enum Declared<'a> {
    Parameter(&'a Term),
    Unknown(Option<&'a [Name]>),
    Source,
    Let(&'a Definition),
    Fit(&'a syntax::Fit),
}

/// Named things in order of declaration, where a case's replace the file's.
pub struct Named<'a, T> {
    items: Vec<Item<'a, T>>,
}

struct Item<'a, T> {
    name: &'a Name,
    value: T,
    in_case: bool,
}

impl<T> Default for Named<'_, T> {
    fn default() -> Self {
        Self { items: Vec::new() }
    }
}

impl<'a, T> Named<'a, T> {
    fn add(
        &mut self,
        name: &'a Name,
        value: T,
        in_case: bool,
        what: &str,
    ) -> Result<(), Diagnostic> {
        let item = Item {
            name,
            value,
            in_case,
        };
        match self.items.iter_mut().find(|old| old.name == name) {
            None => self.items.push(item),
            Some(old) if old.in_case != in_case => *old = item,
            Some(old) => {
                let first = Excerpt::from(&old.name.span);
                let error = error!("{what}`{}` is given twice", name.text).at(&name.span);
                return Err(error.hint(format!(
                    "the other is on line {} of {}",
                    first.line, first.file
                )));
            }
        }
        Ok(())
    }

    pub fn iter(&self) -> impl Iterator<Item = (&'a Name, &T)> {
        self.items.iter().map(|item| (item.name, &item.value))
    }

    pub fn get(&self, key: &str) -> Option<&T> {
        self.iter()
            .find_map(|(name, value)| (name.key == key).then_some(value))
    }

    /// Those that the case itself gives.
    pub fn of_case(&self) -> impl Iterator<Item = (&'a Name, &T)> {
        self.items
            .iter()
            .filter(|item| item.in_case)
            .map(|item| (item.name, &item.value))
    }
}

/// The statements that hold in one case, by kind.
#[derive(Default)]
pub struct Statements<'a> {
    pub case: Option<&'a Name>,
    pub names: Named<'a, Declared<'a>>,
    pub grids: Named<'a, (&'a syntax::Grid, &'a Span)>,
    pub time: Option<(&'a Name, &'a syntax::Interval, &'a Span)>,
    pub mesh: Option<(&'a syntax::Mesh, &'a Span)>,
    pub norms: Named<'a, &'a Definition>,
    pub exacts: Named<'a, (&'a Term, &'a Span)>,
    pub initials: Named<'a, &'a Statement>,
    pub watches: Named<'a, &'a Term>,
    pub pdes: Vec<(&'a Term, &'a Term, &'a Span)>,
    pub stops: Vec<(&'a Term, &'a Span)>,
    /// The file's rows, then the case's.
    pub rows: [Vec<(&'a syntax::RowStatement, &'a Span)>; 2],
    pub solver: Option<&'a Name>,
    /// Names that a `source` line declares, though a `let` may define them.
    pub sources: Vec<&'a Name>,
    /// How many of the `pde` lines are the file's own.
    pub shared_pdes: usize,
}

impl<'a> Statements<'a> {
    /// The statements of the named case, or of the first.
    pub fn of(program: &'a Program, case: Option<&str>) -> Result<Self, Diagnostics> {
        let case = program.case(case)?;
        let mut merged = Self {
            case: case.map(|case| &case.name),
            ..Self::default()
        };
        let mut errors = Diagnostics::default();
        merged.add_all(&program.statements, false, &mut errors);
        if let Some(case) = case {
            let stops = merged.stops.len();
            let pdes = merged.pdes.len();
            let unknowns = merged.unknown_count();
            merged.add_all(&case.statements, true, &mut errors);
            // These have no names to be replaced by, so a case that restates them replaces them all.
            if merged.stops.len() > stops {
                merged.stops.drain(..stops);
            }
            if merged.pdes.len() == 2 * pdes && merged.unknown_count() == unknowns {
                merged.pdes.drain(..pdes);
            } else {
                merged.shared_pdes = pdes;
            }
        }
        errors.check().map(|()| merged)
    }

    fn unknown_count(&self) -> usize {
        self.names
            .iter()
            .filter(|(_, declared)| matches!(declared, Declared::Unknown(_)))
            .count()
    }

    fn add_all(&mut self, statements: &'a [Statement], in_case: bool, errors: &mut Diagnostics) {
        let mut seen = Vec::new();
        let earlier_sources = self.sources.len();
        for statement in statements {
            errors.keep(self.add(statement, in_case));
            let single = match statement.kind {
                StatementKind::Time(..) => "time",
                StatementKind::Mesh(_) => "mesh",
                StatementKind::Solver(_) => "solver",
                _ => continue,
            };
            if seen.contains(&single) {
                errors.push(error!("there is already a `{single}` line").at(&statement.span));
            }
            seen.push(single);
        }
        for &source in &self.sources[earlier_sources..] {
            if !matches!(self.names.get(&source.key), Some(Declared::Let(_))) {
                errors.keep(self.names.add(source, Declared::Source, in_case, ""));
            }
        }
    }

    fn add(&mut self, statement: &'a Statement, in_case: bool) -> Result<(), Diagnostic> {
        let span = &statement.span;
        let mut declare = |name: &'a Name, declared| self.names.add(name, declared, in_case, "");
        let mut declare_step = |interval: &'a syntax::Interval| {
            interval
                .value
                .iter()
                .try_for_each(|value| declare(&interval.step, Declared::Parameter(value)))
        };
        match &statement.kind {
            StatementKind::Grid(grid) => {
                if let syntax::Nodes::Even(interval) | syntax::Nodes::Formula(interval, _) =
                    &grid.nodes
                {
                    declare_step(interval).map_err(|error| {
                        error.hint(format!(
                            "to share a step, write `step {}` without a value",
                            interval.step.text
                        ))
                    })?;
                }
                self.grids
                    .add(&grid.axis, (grid, span), in_case, "the grid along ")?;
            }
            StatementKind::Time(name, interval) => {
                declare_step(interval)?;
                self.time = Some((name, interval, span));
            }
            StatementKind::Mesh(mesh) => {
                declare(&mesh.area.name, Declared::Parameter(&mesh.area.value))?;
                self.mesh = Some((mesh, span));
            }
            StatementKind::Param(parameters) => {
                parameters
                    .iter()
                    .try_for_each(|each| declare(&each.name, Declared::Parameter(&each.value)))?;
            }
            StatementKind::Unknown { names, half } => {
                names
                    .iter()
                    .try_for_each(|name| declare(name, Declared::Unknown(half.as_deref())))?;
            }
            StatementKind::Source(names) => self.sources.extend(names),
            StatementKind::Let(definition) => declare(&definition.name, Declared::Let(definition))?,
            StatementKind::Fit(fit) => declare(&fit.name, Declared::Fit(fit))?,
            StatementKind::Norm(norm) => self.norms.add(&norm.name, norm, in_case, "the norm ")?,
            StatementKind::Pde(left, right) => self.pdes.push((left, right, span)),
            StatementKind::Row(row) => self.rows[usize::from(in_case)].push((row, span)),
            StatementKind::Exact(name, value) => {
                self.exacts
                    .add(name, (value, span), in_case, "the exact ")?
            }
            StatementKind::Initial(unknown, _) | StatementKind::InitialFrom { unknown, .. } => {
                self.initials
                    .add(unknown, statement, in_case, "the initial ")?;
            }
            StatementKind::Watch(name, value) => {
                self.watches.add(name, value, in_case, "the watch ")?
            }
            StatementKind::Stop(condition) => self.stops.push((condition, span)),
            StatementKind::Solver(name) => self.solver = Some(name),
            StatementKind::Study(..) | StatementKind::Plot(..) => {}
        }
        Ok(())
    }
}

impl Program {
    /// The named case; without a name, the first, if there is one.
    pub fn case(&self, name: Option<&str>) -> Result<Option<&syntax::Case>, Diagnostic> {
        let Some(name) = name else {
            return Ok(self.cases.first());
        };
        let key = syntax::name_key(name);
        self.cases
            .iter()
            .find(|case| case.name.key == key)
            .map(Some)
            .ok_or_else(|| {
                let names: Vec<_> = self
                    .cases
                    .iter()
                    .map(|case| case.name.text.as_str())
                    .collect();
                let hint = if names.is_empty() {
                    "it has no cases".to_owned()
                } else {
                    format!("its cases are {}", names.join(", "))
                };
                error!("{} has no case `{name}`", self.sources[0].name).hint(hint)
            })
    }
}
