//! Polynomials as formulas: collected by derivative, with coefficients in factors.

use super::algebra::{Algebra, Meaning};
use super::poly::{Monomial, Poly};
use crate::sentence::symbol;
use num_traits::{One, Zero};
use setka_compiler::expr::{Expr, Leaf, Rational};
use setka_compiler::print::{Formula, Printer};

/// Rational roots are sought among the ratios of these numbers.
const ROOT_PARTS: [i64; 7] = [1, 2, 3, 4, 6, 8, 12];

/// The sum of formulas, each of which may begin with a minus.
pub fn joined(terms: impl IntoIterator<Item = Formula>) -> Formula {
    let terms: Vec<_> = terms.into_iter().collect();
    Formula::written(|style| {
        let mut texts = terms.iter().map(|term| term.get(style));
        let first = texts.next().unwrap_or("0").to_owned();
        texts.fold(first, |sum, text| match text.strip_prefix('-') {
            Some(size) => format!("{sum} - {size}"),
            None => format!("{sum} + {text}"),
        })
    })
}

impl Algebra<'_> {
    pub fn formula(&self, expr: &Expr) -> Formula {
        let model = self.steps.model;
        let axis_name = |axis: usize| &model.domain.axes[axis].name;
        let name = |meaning: &Meaning| match meaning {
            Meaning::Named(name) => name.clone(),
            Meaning::ListedStep(_) if model.domain.axes.len() == 1 => Formula::name("h"),
            Meaning::ListedStep(axis) => Formula::name(&format!("h_{}", axis_name(*axis))),
            Meaning::Stretch(axis, order) => {
                let Formula { text, latex } = Formula::name(axis_name(*axis));
                let primes = "'".repeat(*order);
                symbol(text + &primes, format!("{{{latex}{primes}}}"))
            }
            Meaning::Argument(_) | Meaning::Frozen(_) => Formula::default(),
        };
        let thawed = expr.substitute(|leaf| match leaf {
            Leaf::Symbol(index) => match &self.meanings[*index] {
                Meaning::Frozen(value) => Some(value.clone()),
                _ => None,
            },
            _ => None,
        });
        let mut printer = Printer::new(model);
        printer.indexed = false;
        printer.symbols = self.meanings.iter().map(name).collect();
        printer.formula(&thawed)
    }

    /// Each product of the chosen atoms in a polynomial, with its coefficient.
    pub fn collected(&self, poly: &Poly, chosen: impl Fn(&Expr) -> bool) -> Vec<(Expr, Expr)> {
        let groups = poly.grouped(|monomial| monomial.split(|atom| chosen(&self.atoms[atom].expr)));
        let term = |(atoms, coefficient)| (self.monomial(&atoms), self.in_factors(&coefficient));
        groups.into_iter().map(term).collect()
    }

    /// The polynomial collected by the derivatives in it.
    pub fn by_derivative(&self, poly: &Poly) -> Expr {
        let linear = poly
            .terms()
            .all(|(monomial, _)| self.jets_of(monomial).count() <= 1);
        let is_chosen = |atom: &Expr| matches!(atom.as_leaf(), Some(Leaf::Smooth(jet)) if linear || jet.orders != [0; 4]);
        let terms = self.collected(poly, is_chosen).into_iter();
        Expr::sum(terms.map(|(jets, coefficient)| jets * coefficient))
    }

    /// Splits off the linear factors of a polynomial in one ratio, such as a Courant number.
    pub fn in_factors(&self, poly: &Poly) -> Expr {
        let Some((first, ratio, mut weights)) = progression(poly).filter(|_| poly.len() > 2) else {
            return self.expr(poly);
        };
        // With ratio = above/below, the polynomial is homogeneous in those two.
        let (_, factors) = self.monomial(&ratio).factors();
        let (above, below): (Vec<_>, _) = factors.into_iter().partition(|(_, power)| *power > 0);
        let above = Expr::product(above);
        let below = Expr::product(below).powi(-1);
        let mut product = self.monomial(&first) / below.powi(weights.len() as i32 - 1);
        let over_each = |top: i64| ROOT_PARTS.map(|bottom| [(top, bottom), (-top, bottom)]);
        for (top, bottom) in ROOT_PARTS.into_iter().flat_map(over_each).flatten() {
            let root = Rational::new(top.into(), bottom.into());
            while let Some(lower) = divided(&weights, &root) {
                weights = lower;
                product = product * (&above - below.scaled(&root));
            }
        }
        let degree = weights.len() as i32 - 1;
        let rest = (0..)
            .zip(weights)
            .map(|(power, weight)| (weight, above.powi(power) * below.powi(degree - power)));
        product * Expr::weighted(Rational::zero(), rest)
    }
}

/// The polynomial as `first · Σ weight · ratio^k`, with no power missing.
fn progression(poly: &Poly) -> Option<(Monomial, Monomial, Vec<Rational>)> {
    let terms = poly.terms().take(8);
    let mut pairs = terms
        .clone()
        .flat_map(|(first, _)| terms.clone().map(move |(second, _)| (first, second)));
    pairs.find_map(|(first, second)| {
        let ratio = Some(second.times(&first.pow(-1))).filter(|_| first != second)?;
        let weight = |power: usize| {
            let wanted = first.times(&ratio.pow(power as i32));
            terms
                .clone()
                .find(|(monomial, _)| **monomial == wanted)
                .map(|(_, weight)| weight.clone())
        };
        let weights = (0..poly.len()).map(weight).collect::<Option<_>>()?;
        Some((first.clone(), ratio, weights))
    })
}

/// The quotient by `ratio - root`, if nothing remains. Weights begin with the lowest power's.
fn divided(weights: &[Rational], root: &Rational) -> Option<Vec<Rational>> {
    let carry = |carried: &mut Rational, weight: &Rational| {
        *carried = &*carried * root + weight;
        Some(carried.clone())
    };
    let mut quotient: Vec<_> = weights.iter().rev().scan(Rational::zero(), carry).collect();
    let remainder = quotient.pop().unwrap_or_else(Rational::one);
    quotient.reverse();
    remainder.is_zero().then_some(quotient)
}
