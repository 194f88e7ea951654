//! Derivatives, and collecting the coefficients of a linear expression.

use super::{Expr, Function, Leaf, Moment, Node, Operand, Operation};
use num_traits::{Signed, Zero};
use setka_plan::Dimension;
use setka_plan::code::{Binary, Unary};
use std::collections::{BTreeMap, HashMap};

/// An expression as `Σ coefficient · leaf + rest`, with the chosen leaves nowhere else.
#[derive(Clone, Debug)]
pub struct Linear {
    /// The coefficient of each chosen leaf that occurs; none is zero.
    pub coefficients: BTreeMap<Leaf, Expr>,
    /// The expression with the chosen leaves set to zero.
    pub rest: Expr,
}

impl Expr {
    /// The derivative, given that of each leaf (`None` for zero).
    ///
    /// Reductions and samples count as constants, and `if`, `min`, `max`, `abs` and `sign` are
    /// differentiated branch by branch.
    #[must_use]
    pub fn derivative(&self, rule: &dyn Fn(&Leaf) -> Option<Self>) -> Self {
        self.differentiate(rule, &mut HashMap::new())
    }

    /// The derivative with respect to one leaf.
    #[must_use]
    pub fn partial(&self, leaf: &Leaf) -> Self {
        self.derivative(&|other| (other == leaf).then(|| Self::integer(1)))
    }

    /// The exact derivative along a space axis, or in time. Nobody wrote it, so
    /// it is [opened](Self::opened).
    #[must_use]
    pub fn along(&self, dimension: Dimension) -> Self {
        let slope = self.opened().derivative(&|leaf| match *leaf {
            Leaf::Time(Moment::Halves(_)) if dimension == Dimension::Time => Some(Self::integer(1)),
            Leaf::Coordinate(axis, position) if dimension == Dimension::Space(axis) => {
                position.index.near().map(|_| Self::integer(1))
            }
            Leaf::Smooth(mut value) => {
                let moves = match dimension {
                    Dimension::Space(axis) => value.at[axis].index.near().is_some(),
                    Dimension::Time => matches!(value.moment, Moment::Halves(_)),
                };
                value.orders[dimension.place()] += 1;
                moves.then(|| Self::leaf(Leaf::Smooth(value)))
            }
            _ => None,
        });
        slope.opened()
    }

    fn differentiate(
        &self,
        rule: &dyn Fn(&Leaf) -> Option<Self>,
        known: &mut HashMap<Self, Self>,
    ) -> Self {
        if let Some(slope) = known.get(self) {
            return slope.clone();
        }
        let mut of = |expr: &Self| expr.differentiate(rule, known);
        let slope = match self.node() {
            Node::Number(_) | Node::Reduce(..) | Node::Call(Function::Sample(..), _) => {
                Self::integer(0)
            }
            Node::Leaf(leaf) => rule(leaf).unwrap_or_else(|| Self::integer(0)),
            Node::Sum(_, terms) => Self::weighted(
                Zero::zero(),
                terms
                    .iter()
                    .map(|(weight, term)| (weight.clone(), of(term))),
            ),
            Node::Product(factors) => Self::sum(factors.iter().map(|(factor, power)| {
                let lowered = [
                    (self.clone(), 1),
                    (factor.clone(), -1),
                    (Self::integer(i64::from(*power)), 1),
                ];
                chain(&of(factor), || Self::product(lowered))
            })),
            Node::Written(Operation::Sum, operands) => Self::written(
                Operation::Sum,
                operands
                    .iter()
                    .map(|operand| operand.with(of(&operand.value))),
            ),
            Node::Written(Operation::Product, operands) => {
                let slopes = operands.iter().map(|operand| of(&operand.value));
                product_slope(operands, slopes, self)
            }
            Node::Call(Function::Unary(Unary::Sqrt), arguments) => {
                root_chain(&of(&arguments[0]), || {
                    unary_slope(Unary::Sqrt, &arguments[0], self)
                })
            }
            Node::Call(Function::Unary(function), arguments) => chain(&of(&arguments[0]), || {
                unary_slope(*function, &arguments[0], self)
            }),
            Node::Call(Function::Binary(function), arguments) => binary_slope(
                *function,
                [&arguments[0], &arguments[1]],
                [of(&arguments[0]), of(&arguments[1])],
                self,
            ),
            Node::Call(Function::Select, arguments) => {
                arguments[0].select(&of(&arguments[1]), &of(&arguments[2]))
            }
        };
        known.insert(self.clone(), slope.clone());
        slope
    }

    /// Collects the coefficients of the chosen leaves, unless it is not linear in them.
    pub fn linear(&self, chosen: &dyn Fn(&Leaf) -> bool) -> Option<Linear> {
        let linear = self.degree(chosen, &mut HashMap::new()) <= 1;
        linear.then(|| Linear {
            coefficients: (self.leaves().into_iter().filter(|leaf| chosen(leaf)))
                .map(|leaf| (*leaf, self.partial(leaf)))
                .filter(|(_, coefficient)| !coefficient.is_zero())
                .collect(),
            rest: self.substitute(|leaf| chosen(leaf).then(|| Self::integer(0))),
        })
    }

    /// To first order, the size that its rounding error is proportional to as the chosen leaves
    /// change. In `e^u - 1` near u = 0 that is 1, however small the result.
    #[must_use]
    pub fn rounding_scale(&self, chosen: &dyn Fn(&Leaf) -> bool) -> Self {
        self.scale(chosen, &mut HashMap::new(), &mut HashMap::new())
    }

    fn scale(
        &self,
        chosen: &dyn Fn(&Leaf) -> bool,
        degrees: &mut HashMap<Self, u8>,
        known: &mut HashMap<Self, Self>,
    ) -> Self {
        if let Some(scale) = known.get(self) {
            return scale.clone();
        }
        let variable = Leaf::Symbol(0);
        let mut parts = vec![self.apply(Unary::Abs)];
        match self.node() {
            _ if self.degree(chosen, degrees) == 0 => {}
            Node::Sum(_, terms) => {
                parts.extend(terms.iter().map(|(weight, term)| {
                    term.scale(chosen, degrees, known).scaled(&weight.abs())
                }));
            }
            Node::Written(Operation::Sum, operands) => {
                parts.extend(
                    operands
                        .iter()
                        .map(|operand| operand.value.scale(chosen, degrees, known)),
                );
            }
            node => {
                for child in node.children() {
                    if child.as_leaf().is_none() && child.degree(chosen, degrees) > 0 {
                        let marked = self.with_children(|other| {
                            if other == child {
                                Self::leaf(variable)
                            } else {
                                other.clone()
                            }
                        });
                        let slope = marked
                            .partial(&variable)
                            .substitute(|leaf| (*leaf == variable).then(|| child.clone()));
                        parts.push(slope.apply(Unary::Abs) * child.scale(chosen, degrees, known));
                    }
                }
            }
        }
        known
            .entry(self.clone())
            .or_insert(Self::sum(parts))
            .clone()
    }

    /// 0 if no chosen leaf occurs, 1 if it is linear in them, else 2.
    fn degree(&self, chosen: &dyn Fn(&Leaf) -> bool, known: &mut HashMap<Self, u8>) -> u8 {
        if let Some(degree) = known.get(self) {
            return *degree;
        }
        let mut of = |expr: &Self| expr.degree(chosen, known);
        let degree = match self.node() {
            Node::Leaf(leaf) => u8::from(chosen(leaf)),
            Node::Sum(_, terms) => terms.iter().map(|(_, term)| of(term)).max().unwrap_or(0),
            Node::Product(factors) => factors.iter().fold(0, |degree, (factor, power)| {
                (degree + of(factor) * if *power == 1 { 1 } else { 2 }).min(2)
            }),
            Node::Written(Operation::Sum, operands) => operands
                .iter()
                .map(|operand| of(&operand.value))
                .max()
                .unwrap_or(0),
            Node::Written(Operation::Product, operands) => {
                operands.iter().fold(0, |degree, operand| {
                    (degree + of(&operand.value) * if operand.inverse { 2 } else { 1 }).min(2)
                })
            }
            Node::Call(Function::Select, arguments) => (2 * of(&arguments[0]))
                .max(of(&arguments[1]))
                .max(of(&arguments[2])),
            node => 2 * node.children().into_iter().map(of).max().unwrap_or(0),
        };
        known.insert(self.clone(), degree.min(2));
        degree.min(2)
    }
}

/// The chain rule. A constant argument gives zero even where the outer slope is infinite.
fn chain(inner: &Expr, outer: impl FnOnce() -> Expr) -> Expr {
    if inner.is_zero() {
        inner.clone()
    } else {
        outer() * inner
    }
}

/// The chain rule for a root, whose slope is infinite wherever `max(u, 0)` clips its argument.
/// There the inner slope's zero must win, so the outer one is taken into its branches.
fn root_chain(inner: &Expr, outer: impl FnOnce() -> Expr) -> Expr {
    match inner.node() {
        Node::Call(Function::Select, branches) if branches[1..].iter().any(Expr::is_zero) => {
            let outer = outer();
            branches[0].select(&(&outer * &branches[1]), &(&outer * &branches[2]))
        }
        _ => chain(inner, outer),
    }
}

/// The product rule, with each slope in its factor's place, so that the order of writing holds.
fn product_slope(operands: &[Operand], slopes: impl Iterator<Item = Expr>, product: &Expr) -> Expr {
    let varying = slopes.enumerate().filter(|(_, slope)| !slope.is_zero());
    let terms = varying.map(|(index, slope)| {
        let factor = &operands[index];
        if factor.inverse {
            // The divisor is not squared: that could overflow.
            return Operand::inverse(product.times(&slope.over(&factor.value)));
        }
        let mut factors = operands.to_vec();
        factors[index].value = slope;
        Operand::direct(Expr::written(Operation::Product, factors))
    });
    Expr::written(Operation::Sum, terms)
}

fn unary_slope(function: Unary, x: &Expr, value: &Expr) -> Expr {
    use Unary::*;
    let one = Expr::integer(1);
    let square = x.powi(2);
    let over_root = |radicand: Expr| radicand.apply(Sqrt).powi(-1);
    let bell = || Expr::integer(2) * over_root(Expr::leaf(Leaf::Pi)) * (-&square).apply(Exp);
    match function {
        Neg => -one,
        Abs => x.apply(Sign),
        Sign | Floor | Ceil => Expr::integer(0),
        Sqrt => Expr::ratio(1, 2) / value,
        Cbrt => Expr::ratio(1, 3) / value.powi(2),
        Exp => value.clone(),
        Ln => x.powi(-1),
        Log10 => (x * Expr::integer(10).apply(Ln)).powi(-1),
        Log2 => (x * Expr::integer(2).apply(Ln)).powi(-1),
        Sin => x.apply(Cos),
        Cos => -x.apply(Sin),
        Tan => one + value.powi(2),
        Asin => over_root(one - &square),
        Acos => -over_root(one - &square),
        Atan => (one + &square).powi(-1),
        Sinh => x.apply(Cosh),
        Cosh => x.apply(Sinh),
        Tanh => one - value.powi(2),
        Asinh => over_root(&square + one),
        Acosh => over_root(&square - one),
        Atanh => (one - &square).powi(-1),
        Erf => bell(),
        Erfc => -bell(),
    }
}

fn binary_slope(function: Binary, [a, b]: [&Expr; 2], [da, db]: [Expr; 2], value: &Expr) -> Expr {
    use Binary::*;
    match function {
        Add | Sub => da.combine(function, &db),
        Mul => da * b + a * db,
        Div => (da - value * db) / b,
        Pow => {
            root_chain(&da, || b * a.pow(&(b - Expr::integer(1))))
                + chain(&db, || value * a.apply(Unary::Ln))
        }
        Min => a.combine(LessEqual, b).select(&da, &db),
        Max => b.combine(LessEqual, a).select(&da, &db),
        Less | LessEqual | Equal => Expr::integer(0),
        Atan2 => chain(&(b * da - a * db), || (a.powi(2) + b.powi(2)).powi(-1)),
        Chop => da,
        Modulo => da - chain(&db, || (a / b).apply(Unary::Floor)),
    }
}
