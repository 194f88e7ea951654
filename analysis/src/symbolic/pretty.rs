//! Polynomials as formulas: collected by derivative, with coefficients in factors.

use super::algebra::{Algebra, Meaning};
use super::poly::{Monomial, Poly, Scale};
use num_traits::{One, Zero};
use setka_compiler::expr::{Expr, Leaf, Rational};
use setka_compiler::print::{Formula, Printer, latex_name};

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
            Meaning::Stretch(axis, order) => Formula {
                text: format!("{}{}", axis_name(*axis), "'".repeat(*order)),
                latex: format!("{{{}{}}}", latex_name(axis_name(*axis)), "'".repeat(*order)),
            },
            Meaning::Argument(_) | Meaning::Frozen(_) => Formula::default(),
        };
        let thawed = expr.substitute(|leaf| match leaf {
            Leaf::Symbol(index) => match &self.meanings[*index] {
                Meaning::Frozen(value) => Some(value.clone()),
                _ => None,
            },
            _ => None,
        });
        let symbols = self.meanings.iter().map(name).collect();
        Printer {
            indexed: false,
            symbols,
            ..Printer::new(model)
        }
        .formula(&thawed)
    }

    /// Each product of the chosen atoms in a polynomial, with its coefficient.
    pub fn collected(&self, poly: &Poly, chosen: impl Fn(&Expr) -> bool) -> Vec<(Expr, Expr)> {
        let groups = poly.grouped(|monomial| {
            let (key, atoms): (Vec<(usize, i32)>, _) = monomial
                .atoms
                .iter()
                .partition(|(atom, _)| chosen(&self.atoms[*atom].expr));
            (
                key,
                Monomial {
                    scale: monomial.scale,
                    atoms,
                },
            )
        });
        let term = |(atoms, coefficient)| {
            (
                self.monomial(&Monomial {
                    scale: Scale::ONE,
                    atoms,
                }),
                self.in_factors(&coefficient),
            )
        };
        groups.into_iter().map(term).collect()
    }

    /// The polynomial collected by the derivatives in it.
    pub fn by_derivative(&self, poly: &Poly) -> Expr {
        let linear = poly
            .terms()
            .all(|(monomial, _)| self.jets_of(monomial).count() <= 1);
        let is_chosen = |atom: &Expr| matches!(atom.as_leaf(), Some(Leaf::Smooth(jet)) if linear || jet.orders != [0; 4]);
        Expr::sum(
            self.collected(poly, is_chosen)
                .into_iter()
                .map(|(jets, coefficient)| jets * coefficient),
        )
    }

    /// Splits off the linear factors of a polynomial in one ratio, such as a Courant number.
    pub fn in_factors(&self, poly: &Poly) -> Expr {
        let Some((first, ratio, mut weights)) = progression(poly).filter(|_| poly.len() > 2) else {
            return self.expr(poly);
        };
        // With ratio = above/below, the polynomial is homogeneous in those two.
        let (above, below): (Vec<_>, Vec<_>) = self
            .monomial(&ratio)
            .factors()
            .1
            .into_iter()
            .partition(|(_, power)| *power > 0);
        let (above, below) = (Expr::product(above), Expr::product(below).powi(-1));
        let mut product = self.monomial(&first) / below.powi(weights.len() as i32 - 1);
        let roots = ROOT_PARTS.iter().flat_map(|&top| {
            ROOT_PARTS
                .iter()
                .flat_map(move |&bottom| [(top, bottom), (-top, bottom)])
        });
        for root in roots.map(|(top, bottom)| Rational::new(top.into(), bottom.into())) {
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
