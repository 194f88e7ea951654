//! Polynomials with rational weights, graded by their degree in the steps.

use crate::steps::DIMENSIONS;
use num_traits::{One, Zero};
use setka_compiler::expr::Rational;
use setka_plan::Dimension;
use std::array;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::{Add, Div, Mul, Sub};

/// A degree beyond every real one. Sums of a few of these do not overflow.
pub const EXACT: i32 = 1 << 24;

/// A product of powers of the steps. Scales are ordered by degree first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scale {
    pub degree: i32,
    pub powers: [i32; DIMENSIONS],
}

impl Scale {
    pub const ONE: Self = Self {
        degree: 0,
        powers: [0; DIMENSIONS],
    };

    pub fn new(powers: [i32; DIMENSIONS]) -> Self {
        Self {
            degree: powers.iter().sum(),
            powers,
        }
    }

    /// The step along one dimension.
    pub fn of(dimension: Dimension) -> Self {
        Self::new(Dimension::ALL.map(|other| i32::from(other == dimension)))
    }

    /// The power of the step along a dimension.
    pub fn power(self, dimension: Dimension) -> i32 {
        self.powers[dimension.place()]
    }

    pub fn pow(self, power: i32) -> Self {
        Self::new(self.powers.map(|own| own * power))
    }

    /// Whether it holds more than one step.
    pub fn is_mixed(self) -> bool {
        self.powers.iter().filter(|&&power| power != 0).count() > 1
    }

    /// Whether it divides by a step.
    pub fn divides(self) -> bool {
        self.powers.iter().any(|&power| power < 0)
    }
}

impl Mul for Scale {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(array::from_fn(|axis| {
            self.powers[axis].saturating_add(other.powers[axis])
        }))
    }
}

impl Div for Scale {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.mul(other.pow(-1))
    }
}

/// A scale times whole powers of atoms, which are sorted by number.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Monomial {
    pub scale: Scale,
    pub atoms: Vec<(usize, i32)>,
}

impl Monomial {
    /// A product of atoms with no steps in it.
    pub fn of_atoms(atoms: Vec<(usize, i32)>) -> Self {
        let scale = Scale::ONE;
        Self { scale, atoms }
    }

    /// The powers of the chosen atoms, and the rest of it.
    pub fn split(&self, is_chosen: impl Fn(usize) -> bool) -> (Self, Self) {
        let (chosen, atoms) = self.atoms.iter().partition(|(atom, _)| is_chosen(*atom));
        (Self::of_atoms(chosen), Self { atoms, ..*self })
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut atoms = self.atoms.clone();
        for &(atom, power) in &other.atoms {
            match atoms.binary_search_by_key(&atom, |(own, _)| *own) {
                Ok(at) if atoms[at].1 == -power => drop(atoms.remove(at)),
                Ok(at) => atoms[at].1 += power,
                Err(at) => atoms.insert(at, (atom, power)),
            }
        }
        Self {
            scale: self.scale * other.scale,
            atoms,
        }
    }

    pub fn pow(&self, power: i32) -> Self {
        let atoms = self.atoms.iter().map(|&(atom, own)| (atom, own * power));
        Self {
            scale: self.scale.pow(power),
            atoms: atoms.filter(|_| power != 0).collect(),
        }
    }
}

/// No weight is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Poly(BTreeMap<Monomial, Rational>);

impl Poly {
    pub fn number(number: Rational) -> Self {
        Self::from_iter([(Monomial::default(), number)])
    }

    pub fn integer(number: i64) -> Self {
        Self::number(Rational::from_integer(number.into()))
    }

    pub fn atom(atom: usize, power: i32) -> Self {
        Self::from_iter([(Monomial::of_atoms(vec![(atom, power)]), Rational::one())])
    }

    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (&Monomial, &Rational)> + Clone {
        self.0.iter()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// Its only term, if it has just one.
    pub fn single(&self) -> Option<(&Monomial, &Rational)> {
        self.terms().next().filter(|_| self.len() == 1)
    }

    /// The lowest degree in the steps.
    pub fn valuation(&self) -> i32 {
        self.terms()
            .next()
            .map_or(EXACT, |(monomial, _)| monomial.scale.degree)
    }

    pub fn add_term(&mut self, monomial: Monomial, weight: Rational) {
        match self.0.entry(monomial) {
            Entry::Vacant(_) if weight.is_zero() => {}
            Entry::Vacant(free) => drop(free.insert(weight)),
            Entry::Occupied(mut like) => {
                *like.get_mut() += weight;
                if like.get().is_zero() {
                    like.remove();
                }
            }
        }
    }

    pub fn add_multiple(&mut self, weight: &Rational, other: &Self) {
        for (monomial, own) in other.terms() {
            let term = if weight.is_one() {
                own.clone()
            } else {
                own * weight
            };
            self.add_term(monomial.clone(), term);
        }
    }

    pub fn weighted(&self, weight: &Rational) -> Self {
        self.terms()
            .map(|(monomial, own)| (monomial.clone(), own * weight))
            .collect()
    }

    pub fn scaled(&self, scale: Scale) -> Self {
        let atoms = Vec::new();
        let factor = Monomial { scale, atoms };
        self.terms()
            .map(|(monomial, weight)| (monomial.times(&factor), weight.clone()))
            .collect()
    }

    pub fn filter(&self, mut keep: impl FnMut(&Monomial) -> bool) -> Self {
        self.terms()
            .filter(|(monomial, _)| keep(monomial))
            .map(|(monomial, weight)| (monomial.clone(), weight.clone()))
            .collect()
    }

    /// The terms of lower degree than `degree`.
    pub fn below(&self, degree: i32) -> Self {
        self.filter(|monomial| monomial.scale.degree < degree)
    }

    /// Sorts the terms into groups; `split` gives a term's group, and what stays of it there.
    pub fn grouped<K: Ord>(
        &self,
        mut split: impl FnMut(&Monomial) -> (K, Monomial),
    ) -> BTreeMap<K, Self> {
        let mut groups: BTreeMap<K, Self> = BTreeMap::new();
        for (monomial, weight) in self.terms() {
            let (key, rest) = split(monomial);
            groups
                .entry(key)
                .or_default()
                .add_term(rest, weight.clone());
        }
        groups
    }

    /// The coefficient of each scale.
    pub fn by_scale(&self) -> BTreeMap<Scale, Self> {
        self.grouped(|monomial| (monomial.scale, Monomial::of_atoms(monomial.atoms.clone())))
    }

    /// The coefficient of each power of an atom.
    pub fn by_power(&self, atom: usize) -> BTreeMap<i32, Self> {
        self.grouped(|monomial| {
            let (own, rest) = monomial.split(|other| other == atom);
            (own.atoms.first().map_or(0, |(_, power)| *power), rest)
        })
    }
}

impl FromIterator<(Monomial, Rational)> for Poly {
    fn from_iter<I: IntoIterator<Item = (Monomial, Rational)>>(terms: I) -> Self {
        let mut poly = Self::default();
        for (monomial, weight) in terms {
            poly.add_term(monomial, weight);
        }
        poly
    }
}

impl Add<&Poly> for Poly {
    type Output = Self;

    fn add(mut self, other: &Self) -> Self {
        self.add_multiple(&Rational::one(), other);
        self
    }
}

impl Sub<&Poly> for Poly {
    type Output = Self;

    fn sub(mut self, other: &Self) -> Self {
        self.add_multiple(&-Rational::one(), other);
        self
    }
}
