//! What each name means, and the shape of the domain that the declarations give.

use super::case::{Declared, Statements};
use super::limits::MAX_NAMES;
use crate::expr::Leaf;
use crate::syntax::{self, Definition, Name, Nodes, Span, Term};
use setka_diagnostics::{Diagnostic, Diagnostics, Excerpt, error};
use setka_plan::code::Code;
use setka_plan::nodes::{AXES, INDEX_NAMES};
use setka_plan::{Axis, Dimension, Domain, MeshRecipe, Parameter, Spacing, VariableId};
use std::collections::HashMap;

/// What a name stands for.
#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    Leaf(Leaf),
    Axis(Dimension),
    /// The step of an uneven axis: local in rows, and in constants the parameter with its mean.
    LocalStep(usize, Option<VariableId>),
    Euler,
    Unknown(usize),
    Source(usize),
    Let(&'a Definition),
    Fit(&'a syntax::Fit),
}

/// An unknown as its declaration gives it.
#[derive(Clone, Copy)]
pub struct DeclaredUnknown<'a> {
    pub name: &'a Name,
    /// Whether it stands at the half nodes of each axis.
    pub half: [bool; AXES],
}

/// The names of a case. The formulas of its domain are still empty.
pub struct Scope<'a> {
    meanings: HashMap<String, Meaning<'a>>,
    /// Every name as declared, for hints.
    pub spellings: Vec<String>,
    pub domain: Domain,
    pub parameters: Vec<&'a Term>,
    pub unknowns: Vec<DeclaredUnknown<'a>>,
    pub sources: Vec<&'a Name>,
}

impl<'a> Scope<'a> {
    pub fn new(statements: &Statements<'a>, file: &Span) -> Result<Self, Diagnostics> {
        let mut scope = Self {
            meanings: HashMap::new(),
            spellings: Vec::new(),
            domain: Domain {
                parameters: Vec::new(),
                axes: Vec::new(),
                mesh: None,
                time: None,
            },
            parameters: Vec::new(),
            unknowns: Vec::new(),
            sources: Vec::new(),
        };
        if let Some((name, _)) = statements.names.iter().nth(MAX_NAMES) {
            return Err(error!("a scheme may declare {MAX_NAMES} names")
                .at(&name.span)
                .into());
        }
        let mut errors = Diagnostics::default();
        for (name, declared) in statements.names.iter() {
            let meaning = scope.enter(name, *declared);
            errors.keep(scope.declare(name, meaning));
        }
        errors.keep(scope.add_space(statements, file));
        if let Some((name, interval, span)) = statements.time {
            errors.keep(scope.add_time(name, interval, span));
        }
        errors.check()?;
        for (name, declared) in statements.names.iter() {
            if let Declared::Unknown(Some(axes)) = declared {
                errors.keep(scope.stagger(name, axes));
            }
        }
        errors.keep(scope.add_built_in(statements));
        if scope.unknowns.is_empty() {
            errors.push(
                error!("the scheme has no unknown")
                    .at(file)
                    .hint("add a line such as `unknown u`"),
            );
        }
        errors.check().map(|()| scope)
    }

    pub fn meaning(&self, name: &Name) -> Result<Meaning<'a>, Diagnostic> {
        self.meanings.get(&name.key).copied().ok_or_else(|| {
            let error = syntax::unknown_name(name, &self.spellings);
            if self.domain.time.is_none() && ["t", "tau", "n"].contains(&name.key.as_str()) {
                error.hint("without a `time` line the problem is stationary")
            } else {
                error
            }
        })
    }

    /// The dimension that a name stands for.
    pub fn axis(&self, name: &Name) -> Result<Dimension, Diagnostic> {
        if let Some(Meaning::Axis(axis)) = self.meanings.get(&name.key) {
            return Ok(*axis);
        }
        let axes: Vec<_> = self
            .domain
            .axes
            .iter()
            .chain(&self.domain.time)
            .map(|axis| axis.name.as_str())
            .collect();
        let error = error!("`{}` is not an axis", name.text).at(&name.span);
        Err(error.hint(format!("the axes are {}", axes.join(", "))))
    }

    pub fn unknown(&self, name: &Name) -> Result<usize, Diagnostic> {
        match self.meaning(name)? {
            Meaning::Unknown(unknown) => Ok(unknown),
            _ => Err(error!("`{}` is not an unknown", name.text).at(&name.span)),
        }
    }

    fn enter(&mut self, name: &'a Name, declared: Declared<'a>) -> Meaning<'a> {
        match declared {
            Declared::Parameter(value) => {
                let key = name.key.clone();
                let origin = Excerpt::from(&name.span);
                self.domain.parameters.push(Parameter {
                    name: name.text.clone(),
                    key,
                    default: Code::default(),
                    origin,
                });
                Meaning::Leaf(Leaf::Parameter(VariableId::push(
                    &mut self.parameters,
                    value,
                )))
            }
            Declared::Unknown(_) => {
                let half = [false; AXES];
                self.unknowns.push(DeclaredUnknown { name, half });
                Meaning::Unknown(self.unknowns.len() - 1)
            }
            Declared::Source => {
                self.sources.push(name);
                Meaning::Source(self.sources.len() - 1)
            }
            Declared::Let(definition) => Meaning::Let(definition),
            Declared::Fit(fit) => Meaning::Fit(fit),
        }
    }

    fn declare(&mut self, name: &Name, meaning: Meaning<'a>) -> Result<(), Diagnostic> {
        self.spellings.push(name.text.clone());
        if ["pi", "inf"].contains(&name.key.as_str()) {
            return Err(
                error!("`{}` is built in, and cannot be declared", name.text).at(&name.span),
            );
        }
        match self.meanings.insert(name.key.clone(), meaning) {
            None => Ok(()),
            Some(other) => {
                let what = match other {
                    Meaning::Axis(_) => "an axis",
                    Meaning::Unknown(_) => "an unknown",
                    Meaning::Source(_) => "a source",
                    Meaning::Let(_) => "a `let`",
                    Meaning::Fit(_) => "a fit",
                    Meaning::Leaf(_) | Meaning::LocalStep(..) | Meaning::Euler => {
                        "a parameter or a step"
                    }
                };
                Err(error!("`{}` is also the name of {what}", name.text).at(&name.span))
            }
        }
    }

    fn step(&self, name: &Name) -> Result<VariableId, Diagnostic> {
        match self.meanings.get(&name.key) {
            Some(Meaning::Leaf(Leaf::Parameter(parameter))) => Ok(*parameter),
            Some(Meaning::LocalStep(..)) => Err(unshared(name)),
            _ => Err(error!("the step `{}` has no value", name.text)
                .at(&name.span)
                .hint(format!(
                    "write `step {} = 0.01`, or declare it with `param`",
                    name.text
                ))),
        }
    }

    fn add_axis(
        &mut self,
        name: &Name,
        spacing: Spacing,
        periodic: bool,
        span: &Span,
    ) -> Result<(), Diagnostic> {
        if self.domain.axes.len() == AXES {
            return Err(error!("a grid has at most three axes").at(span));
        }
        self.declare(
            name,
            Meaning::Axis(Dimension::Space(self.domain.axes.len())),
        )?;
        self.domain.axes.push(axis(name, spacing, periodic, span));
        Ok(())
    }

    fn add_time(
        &mut self,
        name: &Name,
        interval: &syntax::Interval,
        span: &Span,
    ) -> Result<(), Diagnostic> {
        self.domain.time = Some(axis(
            name,
            Spacing::Even(self.step(&interval.step)?),
            false,
            span,
        ));
        self.declare(name, Meaning::Axis(Dimension::Time))
    }

    fn add_space(&mut self, statements: &Statements<'a>, file: &Span) -> Result<(), Diagnostic> {
        for (index, (name, (grid, span))) in statements.grids.iter().enumerate() {
            let spacing = match &grid.nodes {
                Nodes::Even(interval) => Spacing::Even(self.step(&interval.step)?),
                Nodes::Formula(interval, _) => {
                    let step = self.step(&interval.step)?;
                    if self
                        .domain
                        .axes
                        .iter()
                        .any(|other| other.spacing.step() == Some(step))
                    {
                        return Err(unshared(&interval.step));
                    }
                    self.meanings.insert(
                        interval.step.key.clone(),
                        Meaning::LocalStep(index, Some(step)),
                    );
                    Spacing::Formula {
                        step,
                        nodes: Code::default(),
                    }
                }
                Nodes::List(step, _) => {
                    step.iter()
                        .try_for_each(|step| self.declare(step, Meaning::LocalStep(index, None)))?;
                    Spacing::List(Vec::new())
                }
            };
            self.add_axis(name, spacing, grid.periodic, span)?;
        }
        match (statements.mesh, self.domain.axes.is_empty()) {
            (None, false) => Ok(()),
            (None, true) => Err(error!("the scheme has no grid")
                .at(file)
                .hint("add a line such as `grid x in [0, 1] step h = 0.01`")),
            (Some((_, span)), false) => {
                Err(error!("a scheme has either a grid or a mesh, not both").at(span))
            }
            (Some((mesh, span)), true) => {
                for name in &mesh.axes {
                    self.add_axis(name, Spacing::Scattered, mesh.periodic.contains(name), span)?;
                }
                self.domain.mesh = Some(MeshRecipe {
                    area: self.step(&mesh.area.name)?,
                    angle: Code::default(),
                });
                mesh.periodic
                    .iter()
                    .try_for_each(|name| self.axis(name).map(drop))
            }
        }
    }

    fn stagger(&mut self, name: &Name, axes: &[Name]) -> Result<(), Diagnostic> {
        let refuse = |message: &str| Err(Diagnostic::error(message).at(&name.span));
        if self.domain.mesh.is_some() {
            return refuse("a mesh has no half nodes");
        }
        let mut half = std::array::from_fn(|axis| axes.is_empty() && axis < self.domain.axes.len());
        for axis in axes {
            match self.axis(axis)? {
                Dimension::Time => {
                    return refuse(
                        "an unknown cannot be staggered in time: write its rows on whole layers",
                    );
                }
                Dimension::Space(axis) => half[axis] = true,
            }
        }
        let unknown = self.unknown(name)?;
        self.unknowns[unknown].half = half;
        Ok(())
    }

    fn add_built_in(&mut self, statements: &Statements<'a>) -> Result<(), Diagnostic> {
        let mut built_in = vec![
            ("pi", Meaning::Leaf(Leaf::Pi)),
            ("inf", Meaning::Leaf(Leaf::Infinity)),
            ("e", Meaning::Euler),
        ];
        for dimension in Dimension::ALL {
            let Some(count) = self.domain.count_name(dimension) else {
                continue;
            };
            let clash = statements
                .names
                .iter()
                .find(|(name, kind)| name.key == count && !matches!(kind, Declared::Parameter(_)));
            if let Some((name, _)) = clash {
                return Err(error!("`{count}` is the number of steps along an axis")
                    .at(&name.span)
                    .hint("choose another name"));
            }
            built_in.push((count, Meaning::Leaf(Leaf::Count(dimension))));
            let (index, leaf) = running_index(dimension);
            built_in.push((index, Meaning::Leaf(leaf)));
        }
        self.spellings.push("π".to_owned());
        for (key, meaning) in built_in {
            self.spellings.push(key.to_owned());
            self.meanings.entry(key.to_owned()).or_insert(meaning);
        }
        Ok(())
    }
}

fn axis(name: &Name, spacing: Spacing, periodic: bool, span: &Span) -> Axis {
    Axis {
        name: name.text.clone(),
        ends: Default::default(),
        spacing,
        periodic,
        origin: span.into(),
    }
}

/// The name and the value of m, k, l or n.
pub fn running_index(dimension: Dimension) -> (&'static str, Leaf) {
    match dimension {
        Dimension::Space(axis) => (INDEX_NAMES[axis], Leaf::NodeNumber(axis)),
        Dimension::Time => ("n", Leaf::LayerNumber),
    }
}

fn unshared(step: &Name) -> Diagnostic {
    error!("an uneven axis cannot share its step `{}`", step.text).at(&step.span)
}
