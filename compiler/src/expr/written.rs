//! Sums and products in the order and the brackets of their writing.
//!
//! The canonical form suits printing and analysis, but not floating point: `(a - b) + ε` and
//! `(J / Jc)^31` are sound only as they stand. So kernels are made from written expressions, and
//! each of those knows its canonical twin.
//!
//! ```
//! use setka_compiler::expr::{Expr, Leaf};
//!
//! let [a, b, c] = [0, 1, 2].map(|index| Expr::leaf(Leaf::NodeNumber(index)));
//! let (one_way, other_way) = (a.minus(&b).plus(&c), a.plus(&c).minus(&b));
//! assert_ne!(one_way, other_way);
//! assert_eq!(one_way.simplified(), other_way.simplified());
//! assert_eq!(a.plus(&b).minus(&a), b);
//! ```

use super::cancellation::{cancelled_factors, cancelled_terms};
use super::{Expr, Node, Rational};
use num_traits::{One, Zero};
use std::collections::HashMap;

/// A written expression deeper than this is simplified, which bounds the depth of recursion.
const MAX_WRITTEN_DEPTH: u32 = 4_000;

/// The highest power that [`Expr::opened`] distributes over a product.
const MAX_OPENED_POWER: i32 = 8;

/// How the operands of a [`Node::Written`] are combined, from left to right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// They are added and subtracted.
    Sum,
    /// They multiply and divide.
    Product,
}

/// A term of a written sum, or a factor of a written product.
#[derive(Clone, Debug, Hash)]
pub struct Operand {
    /// Whether it is subtracted, or divides.
    pub inverse: bool,
    /// Its value, which is computed by itself before it is combined with the others.
    pub value: Expr,
}

impl Operand {
    /// One that is added, or multiplies.
    pub fn direct(value: Expr) -> Self {
        Self {
            inverse: false,
            value,
        }
    }

    /// One that is subtracted, or divides.
    pub fn inverse(value: Expr) -> Self {
        Self {
            inverse: true,
            value,
        }
    }

    /// Another value in the same role.
    #[must_use]
    pub fn with(&self, value: Expr) -> Self {
        Self {
            inverse: self.inverse,
            value,
        }
    }

    /// Its weight in a sum, or its power in a product.
    pub fn sign(&self) -> i32 {
        if self.inverse { -1 } else { 1 }
    }
}

impl Operation {
    /// The canonical sum or product of the operands, each in the form that `form` gives it.
    pub fn canonical(self, operands: &[Operand], mut form: impl FnMut(&Expr) -> Expr) -> Expr {
        let signed = operands
            .iter()
            .map(|operand| (form(&operand.value), operand.sign()));
        match self {
            Self::Product => Expr::product(signed),
            Self::Sum => Expr::weighted(
                Rational::zero(),
                signed.map(|(term, sign)| (Rational::from_integer(sign.into()), term)),
            ),
        }
    }
}

impl Expr {
    /// The operands combined in this order. Only what cancels altogether is taken out.
    pub fn written(operation: Operation, operands: impl IntoIterator<Item = Operand>) -> Self {
        let is_neutral = |operand: &Operand| match operation {
            Operation::Sum => operand.value.is_zero(),
            Operation::Product => operand.value.is_one(),
        };
        let operands: Vec<_> = operands
            .into_iter()
            .filter(|operand| !is_neutral(operand))
            .collect();
        if let [only] = &operands[..]
            && !only.inverse
        {
            return only.value.bracketed();
        }
        let simplified = operation.canonical(&operands, Self::simplified);
        let too_deep = |operand: &Operand| operand.value.depth() > MAX_WRITTEN_DEPTH;
        if simplified.depth() == 1 || operands.iter().any(too_deep) {
            return simplified.bracketed();
        }
        let cancelled = match operation {
            Operation::Sum => cancelled_terms(&operands, &simplified),
            Operation::Product => cancelled_factors(&operands, &simplified),
        };
        cancelled.unwrap_or_else(|| Self::twinned(Node::Written(operation, operands), simplified))
    }

    fn twinned(node: Node, simplified: Self) -> Self {
        let written = Self::new(node);
        written.0.simplified.get_or_init(|| simplified);
        written
    }

    /// The same value as one whole, which canonical sums, products and powers do not take apart.
    #[must_use]
    pub fn bracketed(&self) -> Self {
        match self.node() {
            Node::Sum(..) | Node::Product(_) => Self::twinned(
                Node::Written(Operation::Product, vec![Operand::direct(self.clone())]),
                self.simplified(),
            ),
            _ => self.clone(),
        }
    }

    /// `self + other`, as written.
    #[must_use]
    pub fn plus(&self, other: &Self) -> Self {
        self.followed(Operation::Sum, Operand::direct(other.clone()))
    }

    /// `self - other`, as written.
    #[must_use]
    pub fn minus(&self, other: &Self) -> Self {
        self.followed(Operation::Sum, Operand::inverse(other.clone()))
    }

    /// `self * other`, as written.
    #[must_use]
    pub fn times(&self, other: &Self) -> Self {
        self.followed(Operation::Product, Operand::direct(other.clone()))
    }

    /// `self / other`, as written.
    #[must_use]
    pub fn over(&self, other: &Self) -> Self {
        self.followed(Operation::Product, Operand::inverse(other.clone()))
    }

    /// `-self`, as written.
    #[must_use]
    pub fn negated(&self) -> Self {
        match self.node() {
            // Rounding is symmetric, so the signs of the terms may change instead.
            Node::Written(Operation::Sum, operands) => {
                let opposite = |operand: &Operand| Operand {
                    inverse: !operand.inverse,
                    value: operand.value.clone(),
                };
                Self::written(Operation::Sum, operands.iter().map(opposite))
            }
            _ => Self::written(Operation::Sum, [Operand::inverse(self.clone())]),
        }
    }

    fn followed(&self, operation: Operation, next: Operand) -> Self {
        Self::written(operation, [Operand::direct(self.clone()), next])
    }

    /// Its canonical form, with no written part.
    #[must_use]
    pub fn simplified(&self) -> Self {
        if !self.0.has_written {
            return self.clone();
        }
        let simplify = || self.with_children(Self::simplified);
        self.0.simplified.get_or_init(simplify).clone()
    }

    /// The canonical form of its outer arithmetic, in which a derived formula's factors can cancel.
    ///
    /// What is written stays so in the arguments of functions, under high powers, and in the sums
    /// that divide, for there lie the guards against overflow and against division by zero.
    #[must_use]
    pub fn opened(&self) -> Self {
        self.open(&mut HashMap::new())
    }

    fn open(&self, known: &mut HashMap<Self, Self>) -> Self {
        if !self.0.has_written {
            return self.clone();
        }
        if let Some(opened) = known.get(self) {
            return opened.clone();
        }
        let mut factor = |base: &Self, power: i32| {
            let (constant, terms) = base.simplified().terms();
            let is_long_sum = terms.len() + usize::from(!constant.is_zero()) > 2;
            if power.abs() > MAX_OPENED_POWER || power < 0 && is_long_sum {
                (base.clone(), power)
            } else {
                (base.open(known), power)
            }
        };
        let opened = match self.node() {
            Node::Written(Operation::Product, operands) => Self::product(
                operands
                    .iter()
                    .map(|operand| factor(&operand.value, operand.sign())),
            ),
            Node::Product(factors) => {
                Self::product(factors.iter().map(|(base, power)| factor(base, *power)))
            }
            Node::Written(Operation::Sum, operands) => {
                Operation::Sum.canonical(operands, |term| term.open(known))
            }
            Node::Sum(..) => self.with_children(|term| term.open(known)),
            _ => self.clone(),
        };
        known.insert(self.clone(), opened.clone());
        opened
    }

    /// `weight * self`, as written.
    #[must_use]
    pub fn weighed(&self, weight: &Rational) -> Self {
        if weight.is_one() {
            self.bracketed()
        } else if (-weight).is_one() {
            self.negated()
        } else {
            Self::number(weight.clone()).times(self)
        }
    }

    /// Its constant and its weighted terms in the order of writing, brackets and numerical factors
    /// multiplied out. None if there are more than a stencil could have.
    pub fn written_terms(&self) -> Option<Vec<(Rational, Self)>> {
        let mut terms = Vec::new();
        self.list_terms(Rational::one(), &mut terms)
            .then_some(terms)
    }

    fn list_terms(&self, weight: Rational, terms: &mut Vec<(Rational, Self)>) -> bool {
        const MAX_TERMS: usize = 512;
        match self.node() {
            Node::Written(Operation::Sum, operands) => {
                return operands.iter().all(|operand| {
                    let weight = if operand.inverse {
                        -&weight
                    } else {
                        weight.clone()
                    };
                    operand.value.list_terms(weight, terms)
                });
            }
            Node::Sum(constant, inner) => {
                if !constant.is_zero() {
                    terms.push((&weight * constant, Self::integer(1)));
                }
                return inner
                    .iter()
                    .all(|(own, term)| term.list_terms(&weight * own, terms));
            }
            Node::Written(Operation::Product, operands) => {
                if let Some((number, rest)) = numerical_multiple(operands) {
                    return rest.list_terms(weight * number, terms);
                }
                terms.push((weight, self.clone()));
            }
            Node::Number(number) => terms.push((weight * number, Self::integer(1))),
            _ => terms.push((weight, self.clone())),
        }
        terms.len() <= MAX_TERMS
    }
}

/// A product as a number times its only other factor.
fn numerical_multiple(operands: &[Operand]) -> Option<(Rational, &Expr)> {
    let mut weight = Rational::one();
    let mut other = None;
    for operand in operands {
        match operand.value.as_number() {
            Some(number) if !number.is_zero() => weight *= number.pow(operand.sign()),
            _ if other.is_none() && !operand.inverse => other = Some(&operand.value),
            _ => return None,
        }
    }
    Some((weight, other?))
}
