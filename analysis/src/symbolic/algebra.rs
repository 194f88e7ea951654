//! The atoms of polynomials, and the operations that may make new ones or take long.

use super::poly::{EXACT, Monomial, Poly, Scale};
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::{DIRECTIONS, Steps};
use setka_compiler::Geometry;
use setka_compiler::expr::{Expr, Leaf, Node, Rational, Smooth, SmoothValue};
use setka_compiler::print::Formula;
use setka_plan::Dimension;
use setka_plan::nodes::AXES;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// The most bits in a weight, and the highest power of an atom.
const MAX_SIZE: u64 = 4096;

/// A derivative of a smooth function at the point of expansion.
pub type Jet = SmoothValue;

/// What a [`Leaf::Symbol`] stands for.
#[derive(Clone, PartialEq)]
pub enum Meaning {
    /// An argument of a function whose Taylor series is being taken.
    Argument(usize),
    /// The size of the steps of an axis whose nodes are listed.
    ListedStep(usize),
    /// So many derivatives of an uneven axis's coordinate by the even one that it is a function of.
    Stretch(usize, usize),
    /// A value that is held constant.
    Frozen(Expr),
    /// Something known only by its name.
    Named(Formula),
}

/// What polynomials are made of: a leaf, a call, or a sum that is divided by.
pub struct Atom {
    pub expr: Expr,
    pub jets: Vec<Jet>,
}

pub struct Algebra<'a> {
    pub steps: &'a Steps<'a>,
    pub meanings: Vec<Meaning>,
    pub atoms: Vec<Atom>,
    /// How many more terms may be multiplied.
    pub allowance: usize,
    /// Each direction's step. Of directions that share one, a [`Scale`] uses the first.
    pub step_leaves: [Option<Expr>; DIRECTIONS],
    numbers: HashMap<Expr, usize>,
    slopes: HashMap<(usize, usize), Poly>,
    expanded: HashMap<Expr, Poly>,
}

impl<'a> Algebra<'a> {
    pub fn new(steps: &'a Steps<'a>, allowance: usize) -> Self {
        let mut algebra = Self {
            steps,
            allowance,
            meanings: Vec::new(),
            atoms: Vec::new(),
            step_leaves: std::array::from_fn(|axis| steps.step(axis)),
            numbers: HashMap::new(),
            slopes: HashMap::new(),
            expanded: HashMap::new(),
        };
        for axis in (0..steps.model.domain.axes.len()).filter(|&axis| steps.step(axis).is_none()) {
            algebra.step_leaves[axis] = Some(algebra.symbol(Meaning::ListedStep(axis)));
        }
        algebra
    }

    pub fn symbol(&mut self, meaning: Meaning) -> Expr {
        let known = self.meanings.iter().position(|known| *known == meaning);
        Expr::leaf(Leaf::Symbol(known.unwrap_or_else(|| {
            self.meanings.push(meaning);
            self.meanings.len() - 1
        })))
    }

    /// A smooth function itself.
    pub fn function(&self, of: Smooth) -> Jet {
        Jet::new(of, self.steps.model.domain.position([false; AXES]))
    }

    pub fn atom(&mut self, expr: &Expr) -> usize {
        *self.numbers.entry(expr.clone()).or_insert_with(|| {
            let jet = |leaf: &Leaf| {
                if let Leaf::Smooth(jet) = leaf {
                    Some(*jet)
                } else {
                    None
                }
            };
            let jets = expr.local_leaves().into_iter().filter_map(jet).collect();
            self.atoms.push(Atom {
                expr: expr.clone(),
                jets,
            });
            self.atoms.len() - 1
        })
    }

    pub fn jet(&mut self, jet: Jet) -> Poly {
        Poly::atom(self.atom(&Expr::leaf(Leaf::Smooth(jet))), 1)
    }

    pub fn jets_of(&self, monomial: &Monomial) -> impl Iterator<Item = Jet> {
        monomial
            .atoms
            .iter()
            .flat_map(|(atom, _)| self.atoms[*atom].jets.iter().copied())
    }

    pub fn jets(&self, poly: &Poly) -> BTreeSet<Jet> {
        poly.terms()
            .flat_map(|(monomial, _)| self.jets_of(monomial))
            .collect()
    }

    pub fn spend(&mut self, work: usize) -> Outcome<()> {
        let enough = self.allowance >= work;
        self.allowance = self.allowance.saturating_sub(work);
        if enough {
            Ok(())
        } else {
            Err(Obstacle::TooLarge)
        }
    }

    /// The terms of a product that are of lower degree than `cut`.
    pub fn product_below(&mut self, first: &Poly, second: &Poly, cut: i32) -> Outcome<Poly> {
        let mut product = Poly::default();
        for (one, weight) in first.terms() {
            let size = one
                .atoms
                .iter()
                .map(|(_, power)| power.unsigned_abs())
                .chain(one.scale.powers.map(i32::unsigned_abs))
                .max();
            if weight
                .numer()
                .bits()
                .max(weight.denom().bits())
                .max(size.unwrap_or(0).into())
                > MAX_SIZE
            {
                return Err(Obstacle::TooLarge);
            }
            for (other, by) in second
                .terms()
                .take_while(|(other, _)| one.scale.degree + other.scale.degree < cut)
            {
                self.spend(1)?;
                product.add_term(one.times(other), weight * by);
            }
        }
        Ok(product)
    }

    pub fn product(&mut self, first: &Poly, second: &Poly) -> Outcome<Poly> {
        self.product_below(first, second, EXACT)
    }

    pub fn power(&mut self, base: &Poly, power: i32) -> Outcome<Poly> {
        let base = match (base.single(), base.terms().next()) {
            _ if power >= 0 => base.clone(),
            (Some((monomial, weight)), _) => Poly::from_iter([(monomial.pow(-1), weight.recip())]),
            (None, Some((_, first))) => {
                let sum = self.expr(&base.weighted(&first.recip()));
                Poly::atom(self.atom(&sum), -1).weighted(&first.recip())
            }
            (None, None) => return Err(Obstacle::Undefined),
        };
        (0..power.abs()).try_fold(Poly::integer(1), |all, _| self.product(&all, &base))
    }

    pub fn quotient(&mut self, above: &Poly, below: &Poly) -> Outcome<Poly> {
        let inverse = self.power(below, -1)?;
        self.product(above, &inverse)
    }

    /// The expression multiplied out.
    pub fn poly(&mut self, expr: &Expr) -> Outcome<Poly> {
        if let Some(known) = self.expanded.get(expr) {
            return Ok(known.clone());
        }
        self.spend(1)?;
        let poly = match expr.node() {
            Node::Number(number) => Poly::number(number.clone()),
            Node::Sum(constant, terms) => {
                let mut sum = Poly::number(constant.clone());
                for (weight, term) in terms {
                    sum.add_multiple(weight, &self.poly(term)?);
                }
                sum
            }
            Node::Product(factors) => {
                factors
                    .iter()
                    .try_fold(Poly::integer(1), |all, (base, power)| {
                        let base = self.poly(base)?;
                        let factor = self.power(&base, *power)?;
                        self.product(&all, &factor)
                    })?
            }
            _ => match self
                .step_leaves
                .iter()
                .position(|step| step.as_ref() == Some(expr))
            {
                Some(axis) => Poly::integer(1).scaled(Scale::of(axis)),
                None => Poly::atom(self.atom(expr), 1),
            },
        };
        self.expanded.insert(expr.clone(), poly.clone());
        Ok(poly)
    }

    pub fn scale(&self, scale: Scale) -> Expr {
        Expr::product(
            self.step_leaves
                .iter()
                .zip(scale.powers)
                .filter_map(|(step, power)| Some((step.clone()?, power))),
        )
    }

    pub fn monomial(&self, monomial: &Monomial) -> Expr {
        let atoms = monomial
            .atoms
            .iter()
            .map(|&(atom, power)| (self.atoms[atom].expr.clone(), power));
        Expr::product(atoms.chain([(self.scale(monomial.scale), 1)]))
    }

    pub fn expr(&self, poly: &Poly) -> Expr {
        Expr::weighted(
            Rational::default(),
            poly.terms()
                .map(|(monomial, weight)| (weight.clone(), self.monomial(monomial))),
        )
    }

    /// The derivative along a space axis or in time.
    pub fn derivative(&mut self, poly: &Poly, axis: usize) -> Outcome<Poly> {
        let mut derivative = Poly::default();
        for (monomial, weight) in poly.terms() {
            for &(atom, power) in &monomial.atoms {
                let slope = self.slope(atom, axis)?;
                self.spend(slope.len())?;
                for (other, by) in slope.terms() {
                    let lowered = Monomial {
                        scale: Scale::ONE,
                        atoms: vec![(atom, -1)],
                    };
                    derivative.add_term(
                        monomial.times(&lowered).times(other),
                        weight * by * Rational::from_integer(power.into()),
                    );
                }
            }
        }
        Ok(derivative)
    }

    fn slope(&mut self, atom: usize, axis: usize) -> Outcome<Poly> {
        if let Some(known) = self.slopes.get(&(atom, axis)) {
            return Ok(known.clone());
        }
        let expr = self.atoms[atom].expr.clone();
        let mut slope = expr.along(Dimension::ALL[axis]);
        for leaf in expr.local_leaves() {
            if let Leaf::Symbol(index) = leaf
                && let Meaning::Stretch(along, order) = self.meanings[*index]
                && along == axis
            {
                let [next, first] =
                    [order + 1, 1].map(|order| self.symbol(Meaning::Stretch(axis, order)));
                slope = slope + expr.partial(leaf) * next / first;
            }
        }
        let slope = self.poly(&slope)?;
        self.slopes.insert((atom, axis), slope.clone());
        Ok(slope)
    }

    /// The polynomial with values in the place of some jets, inside its atoms too.
    pub fn substitute(&mut self, poly: &Poly, values: &BTreeMap<Jet, Poly>) -> Outcome<Poly> {
        let groups = poly.grouped(|monomial| {
            let changes = |(atom, _): &&(usize, i32)| {
                self.atoms[*atom]
                    .jets
                    .iter()
                    .any(|jet| values.contains_key(jet))
            };
            let (changing, atoms): (Vec<(usize, i32)>, _) =
                monomial.atoms.iter().partition(changes);
            (
                changing,
                Monomial {
                    scale: monomial.scale,
                    atoms,
                },
            )
        });
        let mut result = Poly::default();
        for (changing, mut rest) in groups {
            for (atom, power) in changing {
                let expr = self.atoms[atom].expr.clone();
                let value = |leaf: &Leaf| {
                    if let Leaf::Smooth(jet) = leaf {
                        values.get(jet)
                    } else {
                        None
                    }
                };
                let base = match expr.as_leaf().and_then(value) {
                    Some(value) => value.clone(),
                    None => self
                        .poly(&expr.substitute(|leaf| value(leaf).map(|value| self.expr(value))))?,
                };
                let factor = self.power(&base, power)?;
                rest = self.product(&rest, &factor)?;
            }
            result = result + &rest;
        }
        Ok(result)
    }

    /// The coefficient of a jet and the rest, if the polynomial is linear in that jet.
    pub fn linear(&mut self, poly: &Poly, jet: Jet) -> Option<(Poly, Poly)> {
        let mut powers = poly.by_power(self.atom(&Expr::leaf(Leaf::Smooth(jet))));
        let (coefficient, rest) = (powers.remove(&1)?, powers.remove(&0).unwrap_or_default());
        let hidden = [&coefficient, &rest]
            .iter()
            .any(|part| self.jets(part).contains(&jet));
        (powers.is_empty() && !hidden).then_some((coefficient, rest))
    }
}
