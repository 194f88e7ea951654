//! The atoms of polynomials, and the operations that may make new ones or take long.

use super::jet::{Jet, as_jet, is_solution, order_of, time_order};
use super::poly::{EXACT, Monomial, Poly, Scale};
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::{DIMENSIONS, Steps};
use setka_compiler::Geometry;
use setka_compiler::expr::{Expr, Leaf, Node, Rational, Smooth};
use setka_compiler::print::Formula;
use setka_plan::Dimension;
use setka_plan::nodes::AXES;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// The most bits in a weight, and the highest power of an atom.
const MAX_SIZE: u64 = 4096;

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
    pub budget: usize,
    /// Each dimension's step. Of dimensions that share one, a [`Scale`] uses the first.
    pub step_leaves: [Option<Expr>; DIMENSIONS],
    numbers: HashMap<Expr, usize>,
    slopes: HashMap<(usize, Dimension), Poly>,
    expanded: HashMap<Expr, Poly>,
}

impl<'a> Algebra<'a> {
    pub fn new(steps: &'a Steps<'a>, budget: usize) -> Self {
        let mut algebra = Self {
            steps,
            budget,
            meanings: Vec::new(),
            atoms: Vec::new(),
            step_leaves: Dimension::ALL.map(|dimension| steps.step(dimension)),
            numbers: HashMap::new(),
            slopes: HashMap::new(),
            expanded: HashMap::new(),
        };
        for axis in 0..steps.model.domain.axes.len() {
            if algebra.step_leaves[axis].is_none() {
                algebra.step_leaves[axis] = Some(algebra.symbol(Meaning::ListedStep(axis)));
            }
        }
        algebra
    }

    pub fn step(&self, dimension: Dimension) -> Option<&Expr> {
        self.step_leaves[dimension.place()].as_ref()
    }

    /// The first dimension whose step the expression is.
    pub fn dimension_of(&self, step: &Expr) -> Option<Dimension> {
        let mut dimensions = Dimension::ALL.into_iter();
        dimensions.find(|&dimension| self.step(dimension) == Some(step))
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
            let jets = expr.local_leaves().into_iter().filter_map(as_jet).collect();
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

    /// The smooth function that an unknown approximates.
    pub fn solution(&mut self, unknown: usize) -> Poly {
        self.jet(self.function(Smooth::Solution(unknown)))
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

    /// The highest derivative of an unknown, with time ranking above space.
    pub fn highest(&self, poly: &Poly) -> Option<Jet> {
        let jets = self.jets(poly).into_iter().filter(is_solution);
        jets.max_by_key(|jet| (time_order(jet), order_of(jet)))
    }

    pub fn spend(&mut self, work: usize) -> Outcome<()> {
        let left = self.budget.checked_sub(work);
        self.budget = left.unwrap_or(0);
        left.map(drop).ok_or(Obstacle::TooLarge)
    }

    /// The terms of a product that are of lower degree than `cut`.
    pub fn product_below(&mut self, first: &Poly, second: &Poly, cut: i32) -> Outcome<Poly> {
        let mut product = Poly::default();
        for (one, weight) in first.terms() {
            let powers = one.atoms.iter().map(|(_, power)| power);
            let mut powers = powers.chain(&one.scale.powers);
            let bits = weight.numer().bits().max(weight.denom().bits());
            if bits > MAX_SIZE || powers.any(|power| u64::from(power.unsigned_abs()) > MAX_SIZE) {
                return Err(Obstacle::TooLarge);
            }
            // Terms are sorted by degree, so none after the first that is cut is needed.
            for (other, by) in second.terms() {
                if one.scale.degree + other.scale.degree >= cut {
                    break;
                }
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
            // The inverse of a sum is a new atom, scaled so that all multiples of the sum share it.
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
                let mut product = Poly::integer(1);
                for (base, power) in factors {
                    let base = self.poly(base)?;
                    let factor = self.power(&base, *power)?;
                    product = self.product(&product, &factor)?;
                }
                product
            }
            _ => match self.dimension_of(expr) {
                Some(dimension) => Poly::integer(1).scaled(Scale::of(dimension)),
                None => Poly::atom(self.atom(expr), 1),
            },
        };
        self.expanded.insert(expr.clone(), poly.clone());
        Ok(poly)
    }

    pub fn scale(&self, scale: Scale) -> Expr {
        let powers = self.step_leaves.iter().zip(scale.powers);
        Expr::product(powers.filter_map(|(step, power)| Some((step.clone()?, power))))
    }

    pub fn monomial(&self, monomial: &Monomial) -> Expr {
        let atoms = monomial
            .atoms
            .iter()
            .map(|&(atom, power)| (self.atoms[atom].expr.clone(), power));
        Expr::product(atoms.chain([(self.scale(monomial.scale), 1)]))
    }

    pub fn expr(&self, poly: &Poly) -> Expr {
        let term = |(monomial, weight): (_, &Rational)| (weight.clone(), self.monomial(monomial));
        Expr::weighted(Rational::default(), poly.terms().map(term))
    }

    /// The derivative along a space axis or in time.
    pub fn derivative(&mut self, poly: &Poly, along: Dimension) -> Outcome<Poly> {
        let mut derivative = Poly::default();
        for (monomial, weight) in poly.terms() {
            for &(atom, power) in &monomial.atoms {
                let slope = self.slope(atom, along)?;
                self.spend(slope.len())?;
                let lowered = monomial.times(&Monomial::of_atoms(vec![(atom, -1)]));
                let weight = weight * Rational::from_integer(power.into());
                for (other, by) in slope.terms() {
                    derivative.add_term(lowered.times(other), &weight * by);
                }
            }
        }
        Ok(derivative)
    }

    /// The derivative with the given order along each dimension.
    pub fn mixed_derivative(&mut self, poly: &Poly, orders: [u32; DIMENSIONS]) -> Outcome<Poly> {
        let repeated =
            |along: Dimension| std::iter::repeat_n(along, orders[along.place()] as usize);
        let mut dimensions = Dimension::ALL.into_iter().flat_map(repeated);
        dimensions.try_fold(poly.clone(), |poly, along| self.derivative(&poly, along))
    }

    fn slope(&mut self, atom: usize, along: Dimension) -> Outcome<Poly> {
        if let Some(known) = self.slopes.get(&(atom, along)) {
            return Ok(known.clone());
        }
        let expr = self.atoms[atom].expr.clone();
        let mut slope = expr.along(along);
        // On an uneven axis x(ξ), the derivative of x'' by x is x'''/x'.
        for leaf in expr.local_leaves() {
            if let Leaf::Symbol(index) = leaf
                && let Meaning::Stretch(axis, order) = self.meanings[*index]
                && along == Dimension::Space(axis)
            {
                let next = self.symbol(Meaning::Stretch(axis, order + 1));
                let first = self.symbol(Meaning::Stretch(axis, 1));
                slope = slope + expr.partial(leaf) * next / first;
            }
        }
        let slope = self.poly(&slope)?;
        self.slopes.insert((atom, along), slope.clone());
        Ok(slope)
    }

    /// The polynomial with values in the place of some jets, inside its atoms too.
    pub fn substitute(&mut self, poly: &Poly, values: &BTreeMap<Jet, Poly>) -> Outcome<Poly> {
        let is_given = |jet: &Jet| values.contains_key(jet);
        let changes = |atom: usize| self.atoms[atom].jets.iter().any(is_given);
        let value = |leaf: &Leaf| values.get(&as_jet(leaf)?);
        let mut result = Poly::default();
        for (changing, mut rest) in poly.grouped(|monomial| monomial.split(changes)) {
            for (atom, power) in changing.atoms {
                let expr = self.atoms[atom].expr.clone();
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
        let coefficient = powers.remove(&1)?;
        let rest = powers.remove(&0).unwrap_or_default();
        // The jet may also stand inside another atom, such as a call.
        let hidden = self.jets(&coefficient).contains(&jet) || self.jets(&rest).contains(&jet);
        (powers.is_empty() && !hidden).then_some((coefficient, rest))
    }
}
