//! Keeping derived formulas in range.
//!
//! The second derivative of `1/(1 + e^(500 x))` is tiny where the square and the cube in its
//! formula overflow. Such a product is computed as a mantissa times one exponential, whose exponent
//! collects those of all its factors. What the user wrote is never touched.

use crate::expr::{Expr, Function, Node, Rational, rounded};
use num_traits::{One, Signed, Zero};
use setka_plan::code::{Binary, Unary};
use std::collections::{BTreeSet, HashMap};

/// A power above this grows as an exponential does.
const HIGH_POWER: i32 = 12;

/// A weight with more decimal digits than this before or after the point may not be in range itself.
const MAX_WEIGHT_DIGITS: f64 = 150.0;

/// The expression with each derived product whose parts may leave the range of `f64` rescaled.
pub fn in_range(expr: &Expr) -> Expr {
    Rescaling::default().in_range(expr)
}

/// A value as `mantissa · e^exponent`.
#[derive(Clone)]
struct Split {
    mantissa: Expr,
    exponent: Expr,
}

impl Split {
    fn whole(mantissa: Expr) -> Self {
        Self {
            mantissa,
            exponent: Expr::integer(0),
        }
    }

    fn value(&self) -> Expr {
        self.mantissa.times(&self.exponent.apply(Unary::Exp))
    }

    fn times(self, other: &Self, power: i32) -> Self {
        Self {
            mantissa: self.mantissa * other.mantissa.powi(power),
            exponent: self.exponent + &other.exponent * Expr::integer(power.into()),
        }
    }

    /// The same value with a mantissa of size 1, or 0.
    fn normalised(self) -> Self {
        let tiny = Rational::from_float(f64::MIN_POSITIVE).unwrap_or_default();
        let size = self.mantissa.apply(Unary::Abs);
        let size = size.combine(Binary::Max, &Expr::number(tiny));
        Self {
            mantissa: self.mantissa.over(&size),
            exponent: self.exponent + size.apply(Unary::Ln),
        }
    }
}

#[derive(Default)]
struct Rescaling {
    rescaled: HashMap<Expr, Expr>,
    splits: HashMap<Expr, Split>,
    growing: HashMap<Expr, bool>,
}

impl Rescaling {
    fn in_range(&mut self, expr: &Expr) -> Expr {
        if let Some(known) = self.rescaled.get(expr) {
            return known.clone();
        }
        let rescaled = match expr.node() {
            Node::Sum(constant, terms) => {
                let terms = terms.iter().map(|(weight, term)| self.term(weight, term));
                Expr::sum(terms) + Expr::number(constant.clone())
            }
            Node::Product(_) => self.term(&Rational::one(), expr),
            _ => expr.with_children(|child| self.in_range(child)),
        };
        self.rescaled.insert(expr.clone(), rescaled.clone());
        rescaled
    }

    fn term(&mut self, weight: &Rational, term: &Expr) -> Expr {
        let Node::Product(factors) = term.node() else {
            return self.in_range(term).scaled(weight);
        };
        // Dividing by one plain exponential is safe, and leaves factors in x and in t apart.
        let is_plain =
            |base: &Expr| matches!(base.node(), Node::Call(Function::Unary(Unary::Exp), _));
        let divides_by_growth = factors.iter().any(|(base, power)| {
            *power < -HIGH_POWER || *power < -i32::from(is_plain(base)) && self.grows(base)
        });
        if factors.len() > 1 && divides_by_growth || is_extreme(weight) {
            return self.weighted(weight, term).value();
        }
        term.with_children(|child| self.in_range(child))
            .scaled(weight)
    }

    /// Whether it is an exponential, a high power, or a sum or a product with one.
    fn grows(&mut self, expr: &Expr) -> bool {
        if let Some(known) = self.growing.get(expr) {
            return *known;
        }
        let grows = match expr.node() {
            Node::Call(Function::Unary(Unary::Exp | Unary::Cosh | Unary::Sinh), _) => true,
            Node::Call(Function::Unary(Unary::Sqrt), arguments) => self.grows(&arguments[0]),
            Node::Call(Function::Binary(Binary::Pow), arguments) => {
                let is_low = |exponent: &Rational| rounded(exponent).abs() <= HIGH_POWER.into();
                !arguments[1].as_number().is_some_and(is_low) || self.grows(&arguments[0])
            }
            Node::Product(factors) => factors
                .iter()
                .any(|(base, power)| power.abs() > HIGH_POWER || self.grows(base)),
            node @ (Node::Sum(..) | Node::Written(..)) => {
                node.children().into_iter().any(|child| self.grows(child))
            }
            _ => false,
        };
        self.growing.insert(expr.clone(), grows);
        grows
    }

    fn weighted(&mut self, weight: &Rational, term: &Expr) -> Split {
        let split = self.split(term);
        if !is_extreme(weight) {
            return split.times(&Split::whole(Expr::number(weight.clone())), 1);
        }
        let bits = weight.numer().bits() as i32 - weight.denom().bits() as i32;
        let of_weight = Split {
            mantissa: Expr::number(weight / Rational::from_integer(2.into()).pow(bits)),
            exponent: Expr::integer(bits.into()) * Expr::integer(2).apply(Unary::Ln),
        };
        split.normalised().times(&of_weight, 1)
    }

    fn split(&mut self, expr: &Expr) -> Split {
        if let Some(known) = self.splits.get(expr) {
            return known.clone();
        }
        let split = match expr.node() {
            Node::Product(factors) => {
                let one = Split::whole(Expr::integer(1));
                factors.iter().fold(one, |product, (base, power)| {
                    let base = self.split(base);
                    // Beside a growing factor, even a low power of a large value may be too much.
                    let is_large = power.abs() > 2 && !base.mantissa.is_one();
                    product.times(&if is_large { base.normalised() } else { base }, *power)
                })
            }
            _ if !self.grows(expr) => Split::whole(self.in_range(expr).bracketed()),
            Node::Sum(constant, terms) => self.sum(constant, terms),
            Node::Written(operation, operands) => {
                self.split(&operation.canonical(operands, Expr::clone))
            }
            Node::Call(function, arguments) => self.call(*function, arguments),
            _ => Split::whole(expr.clone()),
        };
        self.splits.insert(expr.clone(), split.clone());
        split
    }

    /// The largest exponent of the terms is taken out.
    fn sum(&mut self, constant: &Rational, terms: &[(Rational, Expr)]) -> Split {
        let mut terms: Vec<_> = terms
            .iter()
            .map(|(weight, term)| self.weighted(weight, term))
            .collect();
        if !constant.is_zero() {
            terms.push(Split::whole(Expr::number(constant.clone())));
        }
        let exponents: BTreeSet<_> = terms.iter().map(|term| term.exponent.clone()).collect();
        let exponent = exponents
            .into_iter()
            .reduce(|largest, next| largest.combine(Binary::Max, &next))
            .unwrap_or_else(|| Expr::integer(0));
        let reduced = |term: &Split| {
            let shortfall = term.exponent.minus(&exponent);
            term.mantissa.times(&shortfall.apply(Unary::Exp))
        };
        Split {
            mantissa: Expr::sum(terms.iter().map(reduced)).bracketed(),
            exponent,
        }
    }

    fn call(&mut self, function: Function, arguments: &[Expr]) -> Split {
        let half = Expr::ratio(1, 2);
        match function {
            Function::Unary(Unary::Sqrt) => power(self.split(&arguments[0]), &half),
            Function::Binary(_) => {
                let base = self.split(&arguments[0]).normalised();
                power(base, &self.in_range(&arguments[1]))
            }
            Function::Unary(hyperbolic @ (Unary::Cosh | Unary::Sinh)) => {
                let argument = self.in_range(&arguments[0]).bracketed();
                let exponent = argument.apply(Unary::Abs);
                let small = (Expr::integer(-2) * &exponent).apply(Unary::Exp);
                let mut mantissa = (&half + small * &half).bracketed();
                if hyperbolic == Unary::Sinh {
                    mantissa = mantissa * argument.apply(Unary::Tanh);
                }
                Split { mantissa, exponent }
            }
            _ => Split {
                mantissa: Expr::integer(1),
                exponent: self.in_range(&arguments[0]).bracketed(),
            },
        }
    }
}

fn power(base: Split, exponent: &Expr) -> Split {
    Split {
        mantissa: base.mantissa.bracketed().pow(exponent),
        exponent: base.exponent.bracketed() * exponent.bracketed(),
    }
}

fn is_extreme(weight: &Rational) -> bool {
    rounded(&weight.abs()).log10().abs() > MAX_WEIGHT_DIGITS
}
