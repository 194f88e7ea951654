//! Making ties among coordinates, times and parameters fall as they would in exact decimals.
//!
//! Those values are rounded once, but a formula of them gathers more rounding. Where a jump hangs on
//! such a formula, a bound on its rounding error is computed beside it, and a difference within the
//! bound is taken for zero. Formulas that read an unknown are left alone.

use crate::expr::{Expr, Function, Leaf, Node, Operand, Operation, Rational, rounded};
use setka_plan::code::{Binary, Unary};
use std::collections::HashMap;

/// Twice the unit of rounding: the bounds are of the first order, and hot kernels round a little more.
const TOLERANCE: f64 = f64::EPSILON;

/// The roundings that a library function may be off by.
const FUNCTION_ROUNDINGS: f64 = 3.0;

/// The expression with its ties settled.
pub fn with_exact_ties(expr: &Expr) -> Expr {
    Ties::default().settled(expr)
}

/// A value with a bound on its error: `relative · |value| + absolute`, in units of rounding.
#[derive(Clone)]
struct Bounded {
    value: Expr,
    relative: f64,
    absolute: Expr,
    /// Whether it is a whole number made of indices and counts, and so has no error.
    is_whole: bool,
}

impl Bounded {
    fn rounded(value: Expr, relative: f64) -> Self {
        Self {
            value,
            relative,
            absolute: Expr::integer(0),
            is_whole: false,
        }
    }

    fn whole(value: Expr) -> Self {
        Self {
            is_whole: true,
            ..Self::rounded(value, 0.0)
        }
    }

    fn error(&self) -> Expr {
        size(&self.value)
            .times(&number(self.relative))
            .plus(&self.absolute)
    }

    /// Zero, with no error, where the value is within its error of that.
    fn chopped(&self) -> Self {
        if self.absolute.is_zero() {
            return self.clone();
        }
        let tolerance = self.absolute.times(&number(TOLERANCE));
        let value = self.value.combine(Binary::Chop, &tolerance);
        Self {
            absolute: unless_zero(&value, &self.absolute),
            value,
            ..self.clone()
        }
    }

    fn add(&self, other: &Self, subtracts: bool) -> Self {
        let next = Operand {
            inverse: subtracts,
            value: other.value.clone(),
        };
        let value = Expr::written(Operation::Sum, [Operand::direct(self.value.clone()), next]);
        if self.is_whole && other.is_whole {
            return Self::whole(value);
        }
        if self.value.is_zero() || other.value.is_zero() {
            let nonzero = if self.value.is_zero() { other } else { self };
            return Self {
                value,
                ..nonzero.clone()
            };
        }
        Self {
            absolute: self.error().plus(&other.error()),
            ..Self::rounded(value, 1.0)
        }
    }

    fn multiply(&self, other: &Self, divides: bool) -> Self {
        let [a, b] = [&self.value, &other.value];
        let (value, absolute) = if divides {
            let value = a.over(b);
            let above = self.absolute.plus(&size(&value).times(&other.absolute));
            (value, above.over(&size(b)))
        } else {
            let of_first = self.absolute.times(&size(b));
            (a.times(b), of_first.plus(&size(a).times(&other.absolute)))
        };
        if self.is_whole && other.is_whole && !divides {
            return Self::whole(value);
        }
        Self {
            absolute,
            ..Self::rounded(value, self.relative + other.relative + 1.0)
        }
    }

    fn powi(&self, power: i32) -> Self {
        let base = self.value.bracketed();
        if self.is_whole && power >= 0 {
            return Self::whole(base.powi(power));
        }
        let times = f64::from(power.abs());
        let slope = size(&base.powi(power - 1)).times(&number(times));
        Self {
            absolute: self.absolute.times(&slope),
            ..Self::rounded(base.powi(power), times * (self.relative + 1.0))
        }
    }
}

#[derive(Default)]
struct Ties {
    settled: HashMap<Expr, Expr>,
    bounded: HashMap<Expr, Bounded>,
}

impl Ties {
    fn settled(&mut self, expr: &Expr) -> Expr {
        if let Some(known) = self.settled.get(expr) {
            return known.clone();
        }
        let settled = match expr.node() {
            Node::Call(function, arguments) if !expr.traits().fields => {
                self.jump(*function, arguments)
            }
            _ => None,
        };
        let settled = settled.unwrap_or_else(|| expr.with_children(|child| self.settled(child)));
        self.settled.insert(expr.clone(), settled.clone());
        settled
    }

    /// A function that jumps, or whose domain ends, with the tie there settled. None for others.
    fn jump(&mut self, function: Function, arguments: &[Expr]) -> Option<Expr> {
        use Unary::*;
        let zero = Expr::integer(0);
        let one = Expr::integer(1);
        Some(match (function, arguments) {
            (
                Function::Binary(relation @ (Binary::Less | Binary::LessEqual | Binary::Equal)),
                [a, b],
            ) => {
                let [a, b] = [a, b].map(|side| self.bounded(side));
                let b = if a.value.is_zero() { b.chopped() } else { b };
                snapped(&a, &b).combine(relation, &b.value)
            }
            (Function::Unary(Sign), [a]) => self.bounded(a).chopped().value.apply(Sign),
            (Function::Unary(rounding @ (Floor | Ceil)), [a]) => {
                let a = self.bounded(a);
                let nearest = a.value.plus(&Expr::ratio(1, 2)).apply(Floor);
                snapped(&a, &Bounded::whole(nearest)).apply(rounding)
            }
            (Function::Binary(Binary::Modulo), [a, b]) => self.remainder(a, b).value,
            (Function::Binary(Binary::Atan2), [y, x]) => {
                let [y, x] = [y, x].map(|side| self.bounded(side).chopped().value);
                // Zero lies on the upper side of the cut, and −0 would not.
                unless_zero(&y, &y).combine(Binary::Atan2, &x)
            }
            (Function::Unary(Sqrt), [a]) => self.not_below(a, &zero)?.apply(Sqrt),
            (Function::Unary(Acosh), [a]) => self.not_below(a, &one)?.apply(Acosh),
            (Function::Binary(Binary::Pow), [a, exponent]) => {
                self.not_below(a, &zero)?.pow(&self.settled(exponent))
            }
            (Function::Unary(inverse @ (Asin | Acos)), [a]) => {
                let a = self.bounded(a);
                let end = Bounded::whole(a.value.apply(Sign));
                let is_beyond = one.combine(Binary::Less, &size(&a.value));
                is_beyond
                    .select(&snapped(&a, &end), &a.value)
                    .apply(inverse)
            }
            _ => return None,
        })
    }

    /// The value, or the limit where rounding alone has put it below. None if rounding cannot.
    fn not_below(&mut self, value: &Expr, limit: &Expr) -> Option<Expr> {
        let bounded = self.bounded(value);
        let keeps_its_sign = bounded.absolute.is_zero() || value.simplified().is_never_negative();
        if limit.is_zero() && keeps_its_sign {
            return None;
        }
        // Above the limit it stays as written, for a small number there may be a guard.
        let written = self.settled(value);
        let is_below = written.combine(Binary::Less, limit);
        Some(is_below.select(&snapped(&bounded, &Bounded::whole(limit.clone())), &written))
    }

    fn remainder(&mut self, dividend: &Expr, divisor: &Expr) -> Bounded {
        let [a, b] = [dividend, divisor].map(|side| self.bounded(side));
        let rest = a.value.combine(Binary::Modulo, &b.value);
        if a.is_whole && b.is_whole {
            return Bounded::whole(rest);
        }
        // Each turn that is taken off brings the divisor's error with it.
        let turns = size(&a.value.over(&b.value)).plus(&Expr::integer(1));
        let rest = Bounded {
            absolute: a
                .error()
                .plus(&unless_zero(&a.value, &turns).times(&b.error())),
            ..Bounded::rounded(rest, 1.0)
        };
        let shortfall = rest.add(&b, true).chopped().value;
        Bounded {
            value: unless_zero(&shortfall, &rest.value),
            ..rest
        }
        .chopped()
    }

    fn bounded(&mut self, expr: &Expr) -> Bounded {
        if let Some(known) = self.bounded.get(expr) {
            return known.clone();
        }
        let bounded = match expr.node() {
            Node::Number(number) => of_number(number),
            Node::Leaf(Leaf::Count(_) | Leaf::NodeNumber(_) | Leaf::LayerNumber) => {
                Bounded::whole(expr.clone())
            }
            // An end of the axis may itself have been rounded.
            Node::Leaf(Leaf::Coordinate(..) | Leaf::Time(_)) => Bounded::rounded(expr.clone(), 2.0),
            Node::Leaf(_) => Bounded::rounded(expr.clone(), 1.0),
            Node::Reduce(..) => Bounded::rounded(self.settled(expr), FUNCTION_ROUNDINGS),
            Node::Written(Operation::Sum, operands) => {
                operands.iter().fold(of_whole(0), |sum, operand| {
                    sum.add(&self.bounded(&operand.value), operand.inverse)
                        .chopped()
                })
            }
            Node::Sum(constant, terms) => {
                terms
                    .iter()
                    .fold(of_number(constant), |sum, (weight, term)| {
                        let term = of_number(weight).multiply(&self.bounded(term), false);
                        sum.add(&term, false).chopped()
                    })
            }
            Node::Written(Operation::Product, operands) => {
                let factors = operands
                    .iter()
                    .map(|each| (self.bounded(&each.value), each.inverse));
                product(factors)
            }
            Node::Product(factors) => product(
                factors
                    .iter()
                    .map(|(base, power)| (self.bounded(base).powi(*power), false)),
            ),
            Node::Call(function, arguments) => self.call(expr, *function, arguments),
        };
        self.bounded.insert(expr.clone(), bounded.clone());
        bounded
    }

    fn call(&mut self, expr: &Expr, function: Function, arguments: &[Expr]) -> Bounded {
        use Unary::*;
        match (function, arguments) {
            (Function::Unary(Sign | Floor | Ceil), _)
            | (Function::Binary(Binary::Less | Binary::LessEqual | Binary::Equal), _) => {
                Bounded::whole(self.settled(expr))
            }
            (Function::Binary(Binary::Modulo), [a, b]) => self.remainder(a, b),
            (Function::Unary(Abs), [a]) => {
                let a = self.bounded(a);
                Bounded {
                    value: size(&a.value),
                    ..a
                }
            }
            (Function::Select, [condition, a, b]) => {
                let condition = self.settled(condition);
                chosen(&condition, &self.bounded(a), &self.bounded(b))
            }
            (Function::Binary(extreme @ (Binary::Min | Binary::Max)), [a, b]) => {
                let [a, b] = [a, b].map(|side| self.bounded(side));
                let value = a.value.combine(extreme, &b.value);
                let is_first = value.combine(Binary::Equal, &a.value);
                Bounded {
                    value,
                    ..chosen(&is_first, &a, &b)
                }
            }
            (Function::Sample(..), _) => Bounded::rounded(self.settled(expr), FUNCTION_ROUNDINGS),
            _ => self.smooth_call(function, arguments),
        }
    }

    /// The arguments' errors come through the function's slopes.
    fn smooth_call(&mut self, function: Function, arguments: &[Expr]) -> Bounded {
        let arguments: Vec<_> = arguments
            .iter()
            .map(|argument| self.bounded(argument))
            .collect();
        let symbols = (0..arguments.len()).map(|index| Expr::leaf(Leaf::Symbol(index)));
        let formula = Expr::call(function, symbols.collect());
        let here = |formula: &Expr| {
            formula.substitute(|leaf| match leaf {
                Leaf::Symbol(index) => Some(arguments[*index].value.bracketed()),
                _ => None,
            })
        };
        let errors = arguments.iter().enumerate().map(|(index, argument)| {
            let mut slope = formula.partial(&Leaf::Symbol(index));
            if function == Function::Binary(Binary::Pow) {
                // The slope holds the base's logarithm, which a whole exponent does not need.
                let base = Expr::leaf(Leaf::Symbol(0));
                slope = slope.replace(|part| (*part == base).then(|| size(&base)));
                slope = unless_zero(&base, &slope);
            }
            // An exact argument passes nothing on, even where the slope is infinite.
            let error = argument.error();
            Operand::direct(unless_zero(&error, &size(&here(&slope)).times(&error)))
        });
        let bounded = Bounded {
            absolute: Expr::written(Operation::Sum, errors),
            ..Bounded::rounded(here(&formula), FUNCTION_ROUNDINGS)
        };
        match function {
            Function::Unary(Unary::Sin | Unary::Cos | Unary::Ln | Unary::Log10 | Unary::Log2) => {
                bounded.chopped()
            }
            _ => bounded,
        }
    }
}

/// The value of `a`, or that of `b` where the two differ by rounding alone.
fn snapped(a: &Bounded, b: &Bounded) -> Expr {
    if a.is_whole && b.is_whole || a.value.is_zero() {
        return a.value.clone();
    }
    if b.value.is_zero() {
        return a.chopped().value;
    }
    let gap = a.add(b, true).chopped().value;
    let is_tie = gap.combine(Binary::Equal, &Expr::integer(0));
    // Two infinities have no gap.
    let is_equal = a.value.combine(Binary::Equal, &b.value);
    is_equal.select(&b.value, &is_tie.select(&b.value, &a.value))
}

fn chosen(condition: &Expr, then: &Bounded, otherwise: &Bounded) -> Bounded {
    Bounded {
        value: condition.select(&then.value, &otherwise.value),
        relative: then.relative.max(otherwise.relative),
        absolute: condition.select(&then.absolute, &otherwise.absolute),
        is_whole: then.is_whole && otherwise.is_whole,
    }
}

fn product(factors: impl Iterator<Item = (Bounded, bool)>) -> Bounded {
    let multiply = |product: Option<Bounded>, (factor, divides): (Bounded, bool)| match product {
        None if !divides => Some(factor),
        _ => Some(product.unwrap_or(of_whole(1)).multiply(&factor, divides)),
    };
    factors.fold(None, multiply).unwrap_or(of_whole(1))
}

fn of_whole(whole: i64) -> Bounded {
    Bounded::whole(Expr::integer(whole))
}

fn of_number(exact: &Rational) -> Bounded {
    let value = Expr::number(exact.clone());
    if Rational::from_float(rounded(exact)).as_ref() != Some(exact) {
        return Bounded::rounded(value, 1.0);
    }
    Bounded {
        is_whole: exact.is_integer() && rounded(exact).abs() < 1e9,
        ..Bounded::rounded(value, 0.0)
    }
}

fn number(value: f64) -> Expr {
    Rational::from_float(value).map_or_else(Expr::undefined, Expr::number)
}

fn size(value: &Expr) -> Expr {
    value.apply(Unary::Abs)
}

/// Zero where `test` is, and `value` elsewhere.
fn unless_zero(test: &Expr, value: &Expr) -> Expr {
    let zero = Expr::integer(0);
    test.combine(Binary::Equal, &zero).select(&zero, value)
}
