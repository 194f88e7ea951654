//! Building expressions in canonical form.

use super::{Expr, Function, Leaf, Node, Rational};
use num_traits::{One, Signed, ToPrimitive, Zero};
use setka_plan::Reduction;
use setka_plan::code::{Binary, Unary};
use setka_plan::nodes::Block;
use std::collections::BTreeMap;
use std::ops;

/// The largest whole power kept as repeated multiplication.
const MAX_POWER: i32 = 64;

/// Exact numbers longer than this many bits are rounded, so that `a a a …` cannot fill memory.
const MAX_BITS: u64 = 4096;

impl Expr {
    /// An exact number.
    pub fn number(number: Rational) -> Self {
        Self::new(Node::Number(number))
    }

    /// A whole number.
    pub fn integer(number: i64) -> Self {
        Self::number(Rational::from_integer(number.into()))
    }

    /// A fraction, whose denominator must not be zero.
    pub fn ratio(above: i64, below: i64) -> Self {
        Self::number(Rational::new(above.into(), below.into()))
    }

    /// A leaf.
    pub fn leaf(leaf: Leaf) -> Self {
        Self::new(Node::Leaf(leaf))
    }

    /// Whether it is the number 0.
    pub fn is_zero(&self) -> bool {
        self.as_number().is_some_and(Zero::is_zero)
    }

    /// Whether it is the number 1.
    pub fn is_one(&self) -> bool {
        self.as_number().is_some_and(One::is_one)
    }

    /// The sum of terms.
    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::weighted(
            Rational::zero(),
            terms.into_iter().map(|term| (Rational::one(), term)),
        )
    }

    /// A constant plus weighted terms.
    pub fn weighted(
        mut constant: Rational,
        terms: impl IntoIterator<Item = (Rational, Self)>,
    ) -> Self {
        let mut weights: BTreeMap<Self, Rational> = BTreeMap::new();
        for (weight, term) in terms {
            match term.node() {
                Node::Number(number) => constant += weight * number,
                Node::Sum(inner_constant, inner) => {
                    constant += &weight * inner_constant;
                    for (inner_weight, term) in inner {
                        *weights.entry(term.clone()).or_default() += &weight * inner_weight;
                    }
                }
                _ => *weights.entry(term).or_default() += weight,
            }
        }
        let mut terms: Vec<_> = weights
            .into_iter()
            .filter(|(_, weight)| !weight.is_zero())
            .map(|(term, weight)| (weight, term))
            .collect();
        let mut overflow = None;
        for number in terms
            .iter_mut()
            .map(|(weight, _)| weight)
            .chain([&mut constant])
        {
            if bits(number) > MAX_BITS {
                *number = Rational::from_float(super::rounded(number)).unwrap_or_else(|| {
                    overflow = Some(Self::leaf(Leaf::Infinity));
                    number.signum()
                });
            }
        }
        terms.retain(|(weight, _)| !weight.is_zero());
        let sum = match &terms[..] {
            [] => Self::number(constant),
            [(weight, term)] if weight.is_one() && constant.is_zero() => term.clone(),
            _ => Self::new(Node::Sum(constant, terms)),
        };
        overflow.map_or(sum.clone(), |infinity| sum * infinity)
    }

    /// Its constant and its weighted terms, whether or not it is a sum.
    pub fn terms(&self) -> (Rational, Vec<(Rational, Self)>) {
        match self.node() {
            Node::Number(number) => (number.clone(), Vec::new()),
            Node::Sum(constant, terms) => (constant.clone(), terms.clone()),
            _ => (Rational::zero(), vec![(Rational::one(), self.clone())]),
        }
    }

    /// Its numerical weight and its factors, whether or not it is a product.
    pub fn factors(&self) -> (Rational, Vec<(Self, i32)>) {
        match self.node() {
            Node::Number(number) => (number.clone(), Vec::new()),
            Node::Product(factors) => (Rational::one(), factors.clone()),
            Node::Sum(constant, terms) => {
                let content = content(constant, terms);
                if content.is_one() {
                    return (content, vec![(self.clone(), 1)]);
                }
                let rest = self.scaled(&content.recip());
                (content, rest.factors().1)
            }
            _ => (Rational::one(), vec![(self.clone(), 1)]),
        }
    }

    /// The expression times a number.
    #[must_use]
    pub fn scaled(&self, weight: &Rational) -> Self {
        Self::weighted(Rational::zero(), [(weight.clone(), self.clone())])
    }

    /// The product of factors to whole powers.
    pub fn product(factors: impl IntoIterator<Item = (Self, i32)>) -> Self {
        let mut weight = Rational::one();
        let mut powers: BTreeMap<Self, i64> = BTreeMap::new();
        for (factor, power) in factors {
            let (number, inner) = factor.factors();
            if number.is_zero() && power < 0 {
                // A division by zero stays, so that it shows as inf or NaN when it is evaluated.
                powers.insert(factor, -1);
            } else if power != 0 {
                weight *= number.pow(power);
            }
            for (base, inner_power) in inner {
                *powers.entry(base).or_default() += i64::from(inner_power) * i64::from(power);
            }
        }
        if weight.is_zero()
            && powers
                .keys()
                .any(|base| base.is_zero() || base.as_leaf() == Some(&Leaf::Infinity))
        {
            return Self::undefined();
        }
        let factor = |(base, power): (Self, i64)| match i32::try_from(power) {
            Ok(power) if power.abs() <= MAX_POWER => (base, power),
            _ => (
                Self::new(Node::Call(
                    Function::Binary(Binary::Pow),
                    vec![base, Self::integer(power)],
                )),
                1,
            ),
        };
        let mut factors: Vec<_> = powers
            .into_iter()
            .filter(|(_, power)| *power != 0)
            .map(factor)
            .collect();
        factors.sort();
        match &factors[..] {
            [] => Self::weighted(weight, []),
            [(base, 1)] => base.scaled(&weight),
            _ => Self::new(Node::Product(factors)).scaled(&weight),
        }
    }

    /// An expression whose value is NaN.
    pub fn undefined() -> Self {
        Self::new(Node::Call(
            Function::Unary(Unary::Sqrt),
            vec![Self::integer(-1)],
        ))
    }

    /// A whole power.
    #[must_use]
    pub fn powi(&self, power: i32) -> Self {
        Self::product([(self.clone(), power)])
    }

    /// Any power.
    #[must_use]
    pub fn pow(&self, exponent: &Self) -> Self {
        let number = exponent.as_number();
        let whole = number
            .filter(|number| number.is_integer())
            .and_then(ToPrimitive::to_i32);
        let whole = whole.filter(|power| power.unsigned_abs() <= MAX_POWER.unsigned_abs());
        match (self.node(), whole) {
            (Node::Call(Function::Unary(Unary::Exp), inner), _)
                if whole.is_none() || inner[0].is_one() =>
            {
                (&inner[0] * exponent).apply(Unary::Exp)
            }
            (_, Some(power)) => self.powi(power),
            _ if *exponent == Self::ratio(1, 2) => self.apply(Unary::Sqrt),
            _ => Self::new(Node::Call(
                Function::Binary(Binary::Pow),
                vec![self.clone(), exponent.clone()],
            )),
        }
    }

    /// A function of it.
    #[must_use]
    pub fn apply(&self, function: Unary) -> Self {
        use Unary::*;
        match (function, self.as_number()) {
            (Neg, _) => -self,
            (Abs, Some(number)) => Self::number(number.abs()),
            (Sign, Some(number)) => Self::number(number.signum()),
            (Floor, Some(number)) => Self::number(number.floor()),
            (Ceil, Some(number)) => Self::number(number.ceil()),
            (Sqrt | Cbrt, Some(_)) if self.is_zero() || self.is_one() => self.clone(),
            (Sin | Tan | Asin | Atan | Sinh | Tanh | Asinh | Atanh | Erf, _) if self.is_zero() => {
                self.clone()
            }
            (Exp | Cos | Cosh | Erfc, _) if self.is_zero() => Self::integer(1),
            (Ln | Log10 | Log2, _) if self.is_one() => Self::integer(0),
            (Abs, _) if self.is_a_size() => self.clone(),
            (Abs | Sign, _) if self.factors().0.is_negative() => {
                let of_opposite = (-self).apply(function);
                if function == Abs {
                    of_opposite
                } else {
                    -of_opposite
                }
            }
            _ => Self::new(Node::Call(Function::Unary(function), vec![self.clone()])),
        }
    }

    fn is_a_size(&self) -> bool {
        matches!(
            self.node(),
            Node::Call(Function::Unary(Unary::Abs | Unary::Exp | Unary::Sqrt), _)
        )
    }

    /// Whether its canonical form shows that it is never negative, as a sum of squares does.
    pub fn is_never_negative(&self) -> bool {
        match self.node() {
            Node::Number(number) => !number.is_negative(),
            Node::Sum(constant, terms) => {
                let adds = |(weight, term): &(Rational, Self)| {
                    weight.is_positive() && term.is_never_negative()
                };
                !constant.is_negative() && terms.iter().all(adds)
            }
            Node::Product(factors) => factors
                .iter()
                .all(|(base, power)| power % 2 == 0 || base.is_a_size()),
            _ => self.is_a_size(),
        }
    }

    /// A function of it and another.
    #[must_use]
    pub fn combine(&self, function: Binary, other: &Self) -> Self {
        use Binary::*;
        let truth = |holds: bool| Self::integer(i64::from(holds));
        match (function, self.as_number().zip(other.as_number())) {
            (Add, _) => self + other,
            (Sub, _) => self - other,
            (Mul, _) => self * other,
            (Div, _) => self / other,
            (Pow, _) => self.pow(other),
            (Min, Some((a, b))) => Self::number(a.min(b).clone()),
            (Max, Some((a, b))) => Self::number(a.max(b).clone()),
            (Less, Some((a, b))) => truth(a < b),
            (LessEqual, Some((a, b))) => truth(a <= b),
            (Equal, Some((a, b))) => truth(a == b),
            (Modulo, Some((a, b))) if !b.is_zero() => Self::number(a - b * (a / b).floor()),
            (Chop, _) if self.is_zero() || other.is_zero() => self.clone(),
            (Min | Max, _) if self == other => self.clone(),
            _ => Self::new(Node::Call(
                Function::Binary(function),
                vec![self.clone(), other.clone()],
            )),
        }
    }

    /// `then` where this condition holds, else `otherwise`.
    #[must_use]
    pub fn select(&self, then: &Self, otherwise: &Self) -> Self {
        match self.as_number() {
            Some(number) => (if number.is_zero() { otherwise } else { then }).clone(),
            None if then == otherwise => then.clone(),
            None => Self::new(Node::Call(
                Function::Select,
                vec![self.clone(), then.clone(), otherwise.clone()],
            )),
        }
    }

    /// Whether its only values are true and false.
    pub fn is_condition(&self) -> bool {
        match self.node() {
            Node::Call(Function::Binary(Binary::Less | Binary::LessEqual | Binary::Equal), _) => {
                true
            }
            Node::Call(Function::Select, arguments) => {
                arguments[1..].iter().all(Self::is_condition)
            }
            _ => self.is_zero() || self.is_one(),
        }
    }

    /// A function of as many arguments as it takes.
    pub fn call(function: Function, arguments: Vec<Self>) -> Self {
        match function {
            Function::Unary(function) => arguments[0].apply(function),
            Function::Binary(function) => arguments[0].combine(function, &arguments[1]),
            Function::Select => arguments[0].select(&arguments[1], &arguments[2]),
            Function::Sample(..) => Self::new(Node::Call(function, arguments)),
        }
    }

    /// The sum or an extreme of `body` over a box of nodes.
    pub fn reduce(reduction: Reduction, extent: Block, body: Self) -> Self {
        Self::new(Node::Reduce(reduction, extent, body))
    }
}

fn bits(number: &Rational) -> u64 {
    number.numer().bits().max(number.denom().bits())
}

/// The number to take out of a sum when it becomes a factor. Only whole multiples are left behind,
/// and a sum with a constant keeps its size, so that `x - 0.07` is still exactly 0 at that node.
fn content(constant: &Rational, terms: &[(Rational, Expr)]) -> Rational {
    let sign = terms[0].0.signum();
    let least = terms
        .iter()
        .map(|(weight, _)| weight.abs())
        .min()
        .unwrap_or_else(Rational::one);
    let divides = constant.is_zero()
        && terms
            .iter()
            .all(|(weight, _)| (weight / &least).is_integer());
    if divides { sign * least } else { sign }
}

impl ops::Neg for &Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        self.scaled(&-Rational::one())
    }
}

impl ops::Neg for Expr {
    type Output = Self;

    fn neg(self) -> Self {
        -&self
    }
}

/// Implements an operator for every mix of owned and borrowed operands.
macro_rules! operator {
    ($operator:ident, $method:ident, |$a:ident, $b:ident| $body:expr) => {
        operator!($operator, $method, Expr, Expr, |$a, $b| $body);
        operator!($operator, $method, Expr, &Expr, |$a, $b| $body);
        operator!($operator, $method, &Expr, Expr, |$a, $b| $body);
        operator!($operator, $method, &Expr, &Expr, |$a, $b| $body);
    };
    ($operator:ident, $method:ident, $left:ty, $right:ty, |$a:ident, $b:ident| $body:expr) => {
        impl ops::$operator<$right> for $left {
            type Output = Expr;

            fn $method(self, other: $right) -> Expr {
                let ($a, $b): (Expr, Expr) = (self.to_owned(), other.to_owned());
                $body
            }
        }
    };
}

operator!(Add, add, |a, b| Expr::sum([a, b]));
operator!(Sub, sub, |a, b| Expr::weighted(
    Rational::zero(),
    [(Rational::one(), a), (-Rational::one(), b)]
));
operator!(Mul, mul, |a, b| Expr::product([(a, 1), (b, 1)]));
operator!(Div, div, |a, b| Expr::product([(a, 1), (b, -1)]));
