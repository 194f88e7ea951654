//! How a scheme depends on its steps, once parameters that are defined by them are written out.

use crate::noise::noise;
use num_traits::Zero;
use setka_compiler::expr::{Expr, Leaf, Moment, Node, Rational, Smooth, SmoothValue, rounded};
use setka_compiler::{Geometry, Model, Source};
use setka_plan::nodes::{AXES, Position};
use setka_plan::{Binding, Dimension, VariableId};
use std::collections::BTreeMap;

/// Powers of steps and orders of derivatives are listed in the order of [`Dimension::ALL`].
pub const DIMENSIONS: usize = AXES + 1;

/// A step that shrinks together with others, as in `τ = h^2`.
#[derive(Clone, PartialEq)]
pub struct Tie {
    pub step: Leaf,
    pub formula: Expr,
}

/// A model with the numbers of one run.
pub struct Steps<'a> {
    pub model: &'a Model,
    pub binding: &'a Binding,
    /// The parameter that holds each dimension's step, or its mean step.
    parameters: [Option<VariableId>; DIMENSIONS],
    /// The steps that the file defines by others.
    pub ties: Vec<Tie>,
    /// Whether the exact solution makes each source zero. Without one, a source is any function.
    pub idle_sources: Vec<bool>,
    /// The parameters that change with the steps.
    formulas: BTreeMap<VariableId, Expr>,
}

impl<'a> Steps<'a> {
    pub fn new(model: &'a Model, binding: &'a Binding) -> Self {
        let parameters = Dimension::ALL.map(|each| model.domain.step_parameter(each));
        let mut steps = Self {
            model,
            binding,
            parameters,
            ties: Vec::new(),
            idle_sources: Vec::new(),
            formulas: BTreeMap::new(),
        };
        let is_idle = |source: &Source| source.derived && steps.is_nothing(&source.value);
        steps.idle_sources = model.sources.iter().map(is_idle).collect();
        steps.find_formulas(None);
        steps.ties = Dimension::ALL
            .map(|each| steps.tie(each))
            .into_iter()
            .flatten()
            .collect();
        if let Some(courant) = steps.courant_number() {
            steps.find_formulas(Some(courant));
        }
        steps
    }

    /// Whether the scheme has an axis, or time.
    pub fn has(&self, dimension: Dimension) -> bool {
        self.model.domain.axis(dimension).is_some()
    }

    pub fn parameter(&self, dimension: Dimension) -> Option<VariableId> {
        self.parameters[dimension.place()]
    }

    /// A dimension's step as a leaf.
    pub fn step(&self, dimension: Dimension) -> Option<Expr> {
        self.parameter(dimension).map(parameter)
    }

    /// The formula by which the file ties the time step to others.
    pub fn time_tie(&self) -> Option<&Expr> {
        let step = Leaf::Parameter(self.parameter(Dimension::Time)?);
        Some(&self.ties.iter().find(|tie| tie.step == step)?.formula)
    }

    /// The source that a leaf is a derivative of, if that source is zero in this case.
    pub fn idle_source(&self, leaf: &Leaf) -> Option<usize> {
        match *leaf {
            Leaf::Smooth(SmoothValue {
                of: Smooth::Source(source),
                ..
            }) => self.idle_sources[source].then_some(source),
            _ => None,
        }
    }

    pub fn is_step(&self, leaf: &Leaf) -> bool {
        matches!(leaf, Leaf::Parameter(index) if self.parameters.contains(&Some(*index)))
    }

    pub fn has_steps(&self, expr: &Expr) -> bool {
        expr.leaves().into_iter().any(|leaf| self.is_step(leaf))
    }

    pub fn ends(&self, dimension: Dimension) -> [f64; 2] {
        match dimension {
            Dimension::Space(axis) => self.binding.ends[axis],
            Dimension::Time => self.binding.times,
        }
    }

    /// The value of an expression of parameters and counts.
    pub fn value(&self, expr: &Expr) -> f64 {
        expr.evaluate(&mut |part| match part.as_leaf() {
            Some(Leaf::Parameter(index)) => self.binding.scalars[*index],
            Some(Leaf::Count(axis)) => self.binding.scalars[self.model.domain.count(*axis)],
            _ => f64::NAN,
        })
    }

    /// Whether a formula's terms cancel at all points, as a source's do if `exact` needs none.
    fn is_nothing(&self, formula: &Expr) -> bool {
        // With its terms slightly out of balance, it shows how large they are.
        let unbalanced = formula.replace(|part| match part.node() {
            Node::Sum(constant, terms) if terms.len() > 1 || !constant.is_zero() => {
                let tilt = |index: usize| Rational::new((1000 + index).into(), 1000.into());
                let tilted = |((weight, term), index): (&(Rational, Expr), _)| {
                    (weight * tilt(index), term.clone())
                };
                let terms = terms.iter().zip(1..).map(tilted);
                Some(Expr::weighted(constant.clone(), terms))
            }
            _ => None,
        });
        let cancels = |trial: usize| {
            let mut given = |part: &Expr| {
                let within = |[first, last]: [f64; 2]| {
                    first + (last - first).min(1e3) * noise((trial, part))
                };
                match part.as_leaf() {
                    Some(Leaf::Coordinate(axis, _)) => within(self.ends(Dimension::Space(*axis))),
                    Some(Leaf::Time(_)) => within(self.ends(Dimension::Time)),
                    _ => self.value(part),
                }
            };
            formula.evaluate(&mut given).abs() < 1e-9 * unbalanced.evaluate(&mut given).abs()
        };
        formula.is_zero() || (0..8).all(cancels)
    }

    /// The expression with every dependence on the steps in plain sight.
    pub fn plain(&self, expr: &Expr) -> Expr {
        // The number of a node or a layer is its distance from the first, in steps.
        let number = |dimension: Dimension, place: Leaf| {
            let [first, _] = self.ends(dimension);
            Some((Expr::leaf(place) - simplest(first)?) / self.model.domain.step(dimension)?)
        };
        expr.substitute(|leaf| match *leaf {
            Leaf::Parameter(index) => self.formulas.get(&index).cloned(),
            Leaf::Count(dimension) => self.count(dimension),
            Leaf::NodeNumber(axis) => number(
                Dimension::Space(axis),
                Leaf::Coordinate(axis, Position::HERE),
            ),
            Leaf::LayerNumber => number(Dimension::Time, Leaf::Time(Moment::NOW)),
            _ => None,
        })
    }

    fn count(&self, dimension: Dimension) -> Option<Expr> {
        let step = self.step(dimension)?;
        let [first, last] = self.ends(dimension);
        Some(simplest(last - first)? / step)
    }

    /// The parameter that is declared as M, K, L or N.
    fn declared_count(&self, dimension: Dimension) -> Option<VariableId> {
        let domain = &self.model.domain;
        domain.parameter(domain.count_name(dimension)?)
    }

    /// A parameter's formula in the file, unless the run gives it another value.
    fn default(&self, index: VariableId) -> Option<&'a Expr> {
        let default = &self.model.defaults[index];
        let value = self.binding.scalars[index];
        ((self.value(default) - value).abs() <= 1e-8 * value.abs()).then_some(default)
    }

    /// Whether a parameter belongs to the problem, and so stays as it is when the grid is refined.
    pub fn is_physical(&self, index: VariableId) -> bool {
        let mut leaves = self.model.pdes.iter().flat_map(|(pde, _)| pde.leaves());
        leaves.any(|leaf| *leaf == Leaf::Parameter(index))
    }

    fn find_formulas(&mut self, given: Option<(VariableId, Expr)>) {
        let count = |each| Some((self.declared_count(each)?, self.count(each)?));
        let counts = Dimension::ALL.into_iter().filter_map(count);
        self.formulas = counts.chain(given).collect();
        let mut open: Vec<_> = (0..self.model.defaults.len())
            .map(VariableId)
            .filter(|index| {
                !self.formulas.contains_key(index)
                    && !self.parameters.contains(&Some(*index))
                    && !self.is_physical(*index)
            })
            .filter_map(|index| Some((index, self.default(index)?)))
            .collect();
        // Each parameter is settled after those that it reads.
        while let Some(ready) = open.iter().position(|(_, default)| {
            default.leaves().into_iter().all(|leaf| {
                open.iter()
                    .all(|(other, _)| *leaf != Leaf::Parameter(*other))
            })
        }) {
            let (index, default) = open.swap_remove(ready);
            let formula = self.plain(default);
            if self.has_steps(&formula) {
                self.formulas.insert(index, formula);
            }
        }
    }

    /// The step's formula, if it is a constant times powers of other steps.
    fn tie(&self, dimension: Dimension) -> Option<Tie> {
        let index = self.parameter(dimension)?;
        // Axes that share a step have one tie.
        if self.parameters[..dimension.place()].contains(&Some(index)) {
            return None;
        }
        let own_count = self.declared_count(dimension);
        let formula = self.plain(&self.default(index)?.substitute(|leaf| match leaf {
            Leaf::Parameter(count) if Some(*count) == own_count => self.default(*count).cloned(),
            _ => None,
        }));
        let mut factors = formula.factors().1;
        factors.retain(|(base, _)| self.has_steps(base));
        let is_other_step = |(base, power): &(Expr, i32)| {
            base.as_leaf().is_some() && *base != parameter(index) && *power > 0
        };
        let step = Leaf::Parameter(index);
        (!factors.is_empty() && factors.iter().all(is_other_step)).then_some(Tie { step, formula })
    }

    /// Where `τ = ν h / a` and the rows use ν, a change of τ is a change of ν.
    fn courant_number(&self) -> Option<(VariableId, Expr)> {
        let step = self.step(Dimension::Time)?;
        let formula = self.time_tie()?;
        formula.factors().1.into_iter().find_map(|(base, power)| {
            let leaf @ &Leaf::Parameter(index) = base.as_leaf()? else {
                return None;
            };
            let rest = formula / &base;
            let mut rows = self.model.rows.iter();
            let in_rows = rows.any(|row| row.residual.leaves().contains(&leaf));
            let alone = power == 1 && !rest.leaves().contains(&leaf);
            (alone && in_rows && !self.is_step(leaf) && !self.is_physical(index))
                .then(|| (index, &step / rest))
        })
    }

    /// Ties that keep the present ratios of all steps to the first, with τ as its given power.
    pub fn present_ratios(&self, time_power: i32) -> Option<Vec<Tie>> {
        let first = self.step(Dimension::Space(0))?;
        let mut ties = Vec::new();
        for dimension in Dimension::ALL {
            let Some(step) = self.step(dimension).filter(|step| *step != first) else {
                continue;
            };
            let base = match dimension {
                Dimension::Space(_) => first.clone(),
                Dimension::Time => first.powi(time_power),
            };
            ties.push(Tie {
                step: *step.as_leaf()?,
                formula: simplest(self.value(&(&step / &base)))? * base,
            });
        }
        Some(ties)
    }
}

fn parameter(index: VariableId) -> Expr {
    Expr::leaf(Leaf::Parameter(index))
}

/// The expression with each tied step replaced.
pub fn tied(expr: &Expr, ties: &[Tie]) -> Expr {
    let formula = |leaf: &Leaf| Some(ties.iter().find(|tie| tie.step == *leaf)?.formula.clone());
    // One tie may read another, so there are as many passes as ties.
    ties.iter()
        .fold(expr.clone(), |expr, _| expr.substitute(formula))
}

/// The simplest fraction within rounding of a finite number.
pub fn simplest(value: f64) -> Option<Expr> {
    let exact = Rational::from_float(value)?;
    let mut rest = exact.clone();
    let mut wholes = Vec::new();
    loop {
        let whole = rest.floor();
        let nest = |inner: Rational, whole: &Rational| whole + inner.recip();
        let fraction = wholes.iter().rev().fold(whole.clone(), nest);
        rest -= &whole;
        // The continued fraction of a float ends.
        if rest.is_zero() || rounded(&(&fraction - &exact)).abs() <= 1e-14 * value.abs() {
            return Some(Expr::number(fraction));
        }
        wholes.push(whole);
        rest = rest.recip();
    }
}
