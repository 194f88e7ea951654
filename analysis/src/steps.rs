//! How a scheme depends on its steps, once parameters that are defined by them are written out.

use super::symbolic::noise;
use num_traits::Zero;
use setka_compiler::expr::{Expr, Leaf, Moment, Node, Rational};
use setka_compiler::{Geometry, Model};
use setka_plan::nodes::{AXES, Position};
use setka_plan::{Binding, Dimension, VariableId};
use std::collections::BTreeMap;

/// The places in [`Dimension::ALL`], by which powers of steps and orders of derivatives are listed.
pub const DIRECTIONS: usize = AXES + 1;

/// Time's place among the directions.
pub const TIME: usize = AXES;

/// A step, and its formula in other steps.
pub type Tie = (Leaf, Expr);

/// A model with the numbers of one run.
pub struct Steps<'a> {
    pub model: &'a Model,
    pub binding: &'a Binding,
    /// The parameter that holds each direction's step, or its mean step.
    pub parameters: [Option<VariableId>; DIRECTIONS],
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
        steps.idle_sources = model
            .sources
            .iter()
            .map(|source| source.derived && steps.is_nothing(&source.value))
            .collect();
        steps.find_formulas(None);
        steps.ties = (0..DIRECTIONS).filter_map(|axis| steps.tie(axis)).collect();
        if let Some(courant) = steps.courant_number() {
            steps.find_formulas(Some(courant));
        }
        steps
    }

    /// A direction's step as a leaf.
    pub fn step(&self, axis: usize) -> Option<Expr> {
        self.parameters[axis].map(parameter)
    }

    pub fn is_step(&self, leaf: &Leaf) -> bool {
        matches!(leaf, Leaf::Parameter(index) if self.parameters.contains(&Some(*index)))
    }

    pub fn has_steps(&self, expr: &Expr) -> bool {
        expr.leaves().into_iter().any(|leaf| self.is_step(leaf))
    }

    pub fn ends(&self, axis: usize) -> [f64; 2] {
        if axis == TIME {
            self.binding.times
        } else {
            self.binding.ends[axis]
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
                Some(Expr::weighted(
                    constant.clone(),
                    terms
                        .iter()
                        .zip(1..)
                        .map(|((weight, term), index)| (weight * tilt(index), term.clone())),
                ))
            }
            _ => None,
        });
        let cancels = |trial: usize| {
            let mut given = |part: &Expr| {
                let within = |[first, last]: [f64; 2]| {
                    first + (last - first).min(1e3) * noise((trial, part))
                };
                match part.as_leaf() {
                    Some(Leaf::Coordinate(axis, _)) => within(self.ends(*axis)),
                    Some(Leaf::Time(_)) => within(self.ends(TIME)),
                    _ => self.value(part),
                }
            };
            formula.evaluate(&mut given).abs() < 1e-9 * unbalanced.evaluate(&mut given).abs()
        };
        formula.is_zero() || (0..8).all(cancels)
    }

    /// The expression with every dependence on the steps in plain sight.
    pub fn plain(&self, expr: &Expr) -> Expr {
        let since_start = |axis: usize, leaf: Leaf| {
            Some(
                (Expr::leaf(leaf) - simplest(self.ends(axis)[0])?)
                    / self.model.domain.step(Dimension::ALL[axis])?,
            )
        };
        expr.substitute(|leaf| match *leaf {
            Leaf::Parameter(index) => self.formulas.get(&index).cloned(),
            Leaf::Count(axis) => self.count(axis.place()),
            Leaf::NodeNumber(axis) => since_start(axis, Leaf::Coordinate(axis, Position::HERE)),
            Leaf::LayerNumber => since_start(TIME, Leaf::Time(Moment::NOW)),
            _ => None,
        })
    }

    fn count(&self, axis: usize) -> Option<Expr> {
        let step = self.step(axis)?;
        let [first, last] = self.ends(axis);
        Some(simplest(last - first)? / step)
    }

    /// The parameter that is declared as M, K, L or N.
    fn declared_count(&self, axis: usize) -> Option<VariableId> {
        let domain = &self.model.domain;
        domain.parameter(domain.count_name(Dimension::ALL[axis])?)
    }

    /// A parameter's formula in the file, unless the run gives it another value.
    fn default(&self, index: VariableId) -> Option<&'a Expr> {
        let (default, value) = (&self.model.defaults[index], self.binding.scalars[index]);
        ((self.value(default) - value).abs() <= 1e-8 * value.abs()).then_some(default)
    }

    /// Whether a parameter belongs to the problem, and so stays as it is when the grid is refined.
    pub fn is_physical(&self, index: VariableId) -> bool {
        self.model
            .pdes
            .iter()
            .any(|(pde, _)| pde.leaves().contains(&&Leaf::Parameter(index)))
    }

    fn find_formulas(&mut self, given: Option<(VariableId, Expr)>) {
        let counts = (0..DIRECTIONS)
            .filter_map(|axis| Some((self.declared_count(axis)?, self.count(axis)?)));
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
    fn tie(&self, axis: usize) -> Option<Tie> {
        let index = self.parameters[axis]
            .filter(|index| !self.parameters[..axis].contains(&Some(*index)))?;
        let own_count = self.declared_count(axis);
        let formula = self.plain(&self.default(index)?.substitute(|leaf| match leaf {
            Leaf::Parameter(count) if Some(*count) == own_count => self.default(*count).cloned(),
            _ => None,
        }));
        let mut factors = formula.factors().1;
        factors.retain(|(base, _)| self.has_steps(base));
        let is_other_step = |(base, power): &(Expr, i32)| {
            base.as_leaf().is_some() && *base != parameter(index) && *power > 0
        };
        (!factors.is_empty() && factors.iter().all(is_other_step))
            .then_some((Leaf::Parameter(index), formula))
    }

    /// Where `τ = ν h / a` and the rows use ν, a change of τ is a change of ν.
    fn courant_number(&self) -> Option<(VariableId, Expr)> {
        let step = self.step(TIME)?;
        let (_, formula) = self
            .ties
            .iter()
            .find(|(leaf, _)| step.as_leaf() == Some(leaf))?;
        formula.factors().1.into_iter().find_map(|(base, power)| {
            let leaf @ &Leaf::Parameter(index) = base.as_leaf()? else {
                return None;
            };
            let rest = formula / &base;
            let in_rows = self
                .model
                .rows
                .iter()
                .any(|row| row.residual.leaves().contains(&leaf));
            let alone = power == 1 && !rest.leaves().contains(&leaf);
            (alone && in_rows && !self.is_step(leaf) && !self.is_physical(index))
                .then(|| (index, &step / rest))
        })
    }

    /// Ties that keep the present ratios of all steps to the first, with τ as its given power.
    pub fn present_ratios(&self, time_power: i32) -> Option<Vec<Tie>> {
        let first = self.step(0)?;
        let mut ties = Vec::new();
        for (axis, step) in (1..DIRECTIONS).filter_map(|axis| Some((axis, self.step(axis)?))) {
            let base = first.powi(if axis == TIME { time_power } else { 1 });
            if step != first {
                ties.push((
                    *step.as_leaf()?,
                    simplest(self.value(&(&step / &base)))? * base,
                ));
            }
        }
        Some(ties)
    }
}

fn parameter(index: VariableId) -> Expr {
    Expr::leaf(Leaf::Parameter(index))
}

/// The expression with each tied step replaced.
pub fn tied(expr: &Expr, ties: &[Tie]) -> Expr {
    // One tie may read another.
    ties.iter().fold(expr.clone(), |expr, _| {
        expr.substitute(|leaf| {
            ties.iter()
                .find(|(step, _)| step == leaf)
                .map(|(_, formula)| formula.clone())
        })
    })
}

/// The simplest fraction within rounding of a finite number.
pub fn simplest(value: f64) -> Option<Expr> {
    let exact = Rational::from_float(value)?;
    let (mut rest, mut wholes) = (exact.clone(), Vec::new());
    loop {
        let whole = rest.floor();
        let fraction = wholes
            .iter()
            .rev()
            .fold(whole.clone(), |inner: Rational, whole| {
                whole + inner.recip()
            });
        rest -= &whole;
        // The continued fraction of a float ends.
        if rest.is_zero()
            || setka_compiler::expr::rounded(&(&fraction - &exact)).abs() <= 1e-14 * value.abs()
        {
            return Some(Expr::number(fraction));
        }
        wholes.push(whole);
        rest = rest.recip();
    }
}
