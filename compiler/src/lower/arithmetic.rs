//! From expressions to straight-line code, with every common part computed once.

use crate::expr::{Expr, Function, Leaf, Node, Rational, rounded};
use num_traits::{One, Signed, Zero};
use setka_common::code::{Binary, Code, Op, Ternary, Unary};
use std::collections::{BTreeMap, HashMap};
use std::mem::{Discriminant, discriminant};

/// What the code is arranged for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    /// Fractions divide, so that `3 X / 10` is as near to a node as it can be.
    Accuracy,
    /// Factors that are the same at every node are gathered, for the caller to compute beforehand.
    Speed,
}

/// Code for the outputs. `given` names the parts that the caller supplies; it must know every
/// leaf but π and `inf`, every reduction and every sample.
pub fn build(outputs: &[Expr], aim: Aim, given: &mut dyn FnMut(&Expr) -> Option<Op>) -> Code {
    let mut builder = Builder {
        aim,
        given,
        ops: Vec::new(),
        by_op: HashMap::new(),
        by_expr: HashMap::new(),
    };
    let outputs = outputs.iter().map(|output| builder.value(output)).collect();
    Code {
        ops: builder.ops,
        outputs,
    }
}

/// An operation in a form that can be hashed: its kind, its number or function, and its operands.
type OpKey = (Discriminant<Op>, u64, Vec<usize>);

struct Builder<'a> {
    aim: Aim,
    given: &'a mut dyn FnMut(&Expr) -> Option<Op>,
    ops: Vec<Op>,
    by_op: HashMap<OpKey, usize>,
    by_expr: HashMap<Expr, usize>,
}

/// A term of a sum: whether it is subtracted, a factor to fuse with the addition, and a value.
type Addend = (bool, Option<usize>, usize);

impl Builder<'_> {
    fn op(&mut self, mut op: Op) -> usize {
        if let Op::Binary(Binary::Add | Binary::Mul, operands) = &mut op {
            operands.sort_unstable();
        }
        let detail = match op {
            Op::Constant(value) => value.to_bits(),
            Op::Scalar(index) | Op::Input(index) => index as u64,
            Op::Unary(function, _) => function as u64,
            Op::Binary(function, _) => function as u64,
            Op::Ternary(function, _) => function as u64,
        };
        *self
            .by_op
            .entry((discriminant(&op), detail, op.operands().to_vec()))
            .or_insert_with(|| {
                self.ops.push(op);
                self.ops.len() - 1
            })
    }

    fn binary(&mut self, function: Binary, a: usize, b: usize) -> usize {
        self.op(Op::Binary(function, [a, b]))
    }

    fn value(&mut self, expr: &Expr) -> usize {
        if let Some(known) = self.by_expr.get(expr) {
            return *known;
        }
        let value = match expr.node() {
            Node::Number(number) => self.op(Op::Constant(rounded(number))),
            Node::Leaf(Leaf::Pi) => self.op(Op::Constant(std::f64::consts::PI)),
            Node::Leaf(Leaf::Infinity) => self.op(Op::Constant(f64::INFINITY)),
            _ => match (self.given)(expr) {
                Some(op) => self.op(op),
                None => self.compute(expr),
            },
        };
        self.by_expr.insert(expr.clone(), value);
        value
    }

    fn compute(&mut self, expr: &Expr) -> usize {
        match (expr.node(), self.aim) {
            (Node::Sum(constant, terms), Aim::Accuracy) => {
                let mut addends: Vec<_> = terms
                    .iter()
                    .map(|(weight, term)| self.fraction_of(weight, term))
                    .collect();
                if !constant.is_zero() {
                    addends.push((false, None, self.op(Op::Constant(rounded(constant)))));
                }
                self.add(addends)
            }
            (Node::Product(factors), Aim::Accuracy) => self.multiply(factors),
            (Node::Product(factors), Aim::Speed) if split(expr).0.is_one() => {
                let (steady, mut rest): (Vec<_>, Vec<_>) = factors
                    .iter()
                    .cloned()
                    .partition(|(factor, _)| is_steady(factor));
                if !steady.is_empty() {
                    rest.push((Expr::product(steady), 1));
                }
                self.multiply(&rest)
            }
            (Node::Sum(..) | Node::Product(_), Aim::Speed) => self.gathered(expr),
            (Node::Call(function, arguments), _) => {
                let values: Vec<_> = arguments
                    .iter()
                    .map(|argument| self.value(argument))
                    .collect();
                self.op(match function {
                    Function::Unary(function) => Op::Unary(*function, [values[0]]),
                    Function::Binary(function) => Op::Binary(*function, [values[0], values[1]]),
                    Function::Select => {
                        Op::Ternary(Ternary::Select, [values[0], values[1], values[2]])
                    }
                    Function::Sample(..) => Op::Constant(f64::NAN),
                })
            }
            // The caller supplies these; were one missed, NaN would make that known.
            (Node::Number(_) | Node::Leaf(_) | Node::Reduce(..), _) => {
                self.op(Op::Constant(f64::NAN))
            }
        }
    }

    fn fraction_of(&mut self, weight: &Rational, term: &Expr) -> Addend {
        let exact =
            weight.numer().bits().max(weight.denom().bits()) <= u64::from(f64::MANTISSA_DIGITS);
        let parts = match exact {
            true => [weight.numer().abs().into(), weight.denom().clone().into()],
            false => [weight.abs(), Rational::one()],
        };
        let mut value = self.value(term);
        for (function, number) in [Binary::Mul, Binary::Div]
            .into_iter()
            .zip(parts)
            .filter(|(_, number)| !number.is_one())
        {
            let number = self.op(Op::Constant(rounded(&number)));
            value = self.binary(function, value, number);
        }
        (weight.is_negative(), None, value)
    }

    /// A sum in which terms with the same uniform factor are added first, then multiplied once.
    ///
    /// Only that multiplication is fused with its addition: fusing `a a - b b` would leave a
    /// rounding error where a = b, and a constant state would not stay constant.
    fn gathered(&mut self, expr: &Expr) -> usize {
        let mut scales: BTreeMap<Expr, Vec<Expr>> = BTreeMap::new();
        collect(&Expr::integer(1), expr, &mut scales);
        let (mut steady, mut uniform) = (Vec::new(), Vec::new());
        let mut groups: BTreeMap<Expr, Vec<(bool, Expr)>> = BTreeMap::new();
        for (body, scale) in scales
            .into_iter()
            .map(|(body, scales)| (body, Expr::sum(scales)))
        {
            if is_steady(&body) && is_steady(&scale) {
                steady.push(scale * body);
            } else if body.is_one() {
                uniform.push(scale);
            } else if !scale.is_zero() {
                let negative = scale.factors().0.is_negative();
                groups
                    .entry(if negative { -scale } else { scale })
                    .or_default()
                    .push((negative, body));
            }
        }
        let (steady, mut addends) = (Expr::sum(steady), Vec::new());
        if steady.traits().space {
            addends.push((false, None, self.value(&steady)));
        } else {
            uniform.push(steady);
        }
        let uniform = Expr::sum(uniform);
        if !uniform.is_zero() || groups.is_empty() && addends.is_empty() {
            addends.push((false, None, self.value(&uniform)));
        }
        for (mut scale, mut bodies) in groups {
            let (steady, varying): (Vec<_>, Vec<_>) = bodies
                .iter()
                .cloned()
                .partition(|(_, body)| is_steady(body));
            if steady.len() > 1 {
                let table = Expr::sum(
                    steady
                        .into_iter()
                        .map(|(negative, body)| if negative { -body } else { body }),
                );
                bodies = varying.into_iter().chain([(false, table)]).collect();
            }
            let mut inner: Vec<Addend> = bodies
                .iter()
                .map(|(negative, body)| (*negative, None, self.value(body)))
                .collect();
            if scale.is_one() {
                addends.extend(inner);
                continue;
            }
            if inner.iter().all(|(negative, ..)| *negative) {
                inner.iter_mut().for_each(|addend| addend.0 = false);
                scale = -scale;
            }
            addends.push((false, Some(self.value(&scale)), self.add(inner)));
        }
        self.add(addends)
    }

    fn add(&mut self, mut addends: Vec<Addend>) -> usize {
        // Starting from a plain positive term saves a negation or a multiplication.
        addends.sort_by_key(|(negative, factor, _)| (factor.is_some(), *negative));
        let mut total: Option<(bool, usize)> = None;
        for (negative, factor, value) in addends {
            total = Some(match (total, factor) {
                (None, None) => (negative, value),
                (None, Some(factor)) => (negative, self.binary(Binary::Mul, factor, value)),
                (Some((sign, total)), None) => (
                    sign,
                    self.binary(
                        if sign == negative {
                            Binary::Add
                        } else {
                            Binary::Sub
                        },
                        total,
                        value,
                    ),
                ),
                (Some((sign, total)), Some(factor)) => (
                    false,
                    self.op(Op::Ternary(
                        if sign {
                            Ternary::MulSub
                        } else {
                            Ternary::MulAdd
                        },
                        [factor, value, total],
                    )),
                ),
            });
        }
        match total {
            Some((false, total)) => total,
            Some((true, total)) => self.op(Op::Unary(Unary::Neg, [total])),
            None => self.op(Op::Constant(0.0)),
        }
    }

    fn multiply(&mut self, factors: &[(Expr, i32)]) -> usize {
        let [above, below] = [1, -1].map(|side| {
            factors
                .iter()
                .filter(|(_, power)| power.signum() == side)
                .fold(None, |product, (factor, power)| {
                    let base = self.value(factor);
                    let value = self.power(base, power.unsigned_abs());
                    Some(product.map_or(value, |product| self.binary(Binary::Mul, product, value)))
                })
        });
        let above = above.unwrap_or_else(|| self.op(Op::Constant(1.0)));
        below.map_or(above, |below| self.binary(Binary::Div, above, below))
    }

    fn power(&mut self, base: usize, exponent: u32) -> usize {
        if exponent <= 1 {
            return base;
        }
        let root = self.power(base, exponent / 2);
        let square = self.binary(Binary::Mul, root, root);
        if exponent.is_multiple_of(2) {
            square
        } else {
            self.binary(Binary::Mul, square, base)
        }
    }
}

/// Whether it can be computed before layer 0.
pub fn is_steady(expr: &Expr) -> bool {
    let traits = expr.traits();
    !traits.time && !traits.fields
}

/// A term as a factor that is the same at every node, and the rest.
fn split(term: &Expr) -> (Expr, Expr) {
    let Node::Product(factors) = term.node() else {
        return if term.traits().space {
            (Expr::integer(1), term.clone())
        } else {
            (term.clone(), Expr::integer(1))
        };
    };
    // A table that is there anyway takes the steady factors for free.
    let tabulated = factors
        .iter()
        .any(|(factor, _)| factor.traits().space && is_steady(factor));
    let (body, scale): (Vec<_>, Vec<_>) = factors
        .iter()
        .cloned()
        .partition(|(factor, _)| factor.traits().space || tabulated && is_steady(factor));
    (Expr::product(scale), Expr::product(body))
}

/// Lists the terms of `scale · expr` by their bodies.
fn collect(scale: &Expr, expr: &Expr, scales: &mut BTreeMap<Expr, Vec<Expr>>) {
    let (constant, terms) = expr.terms();
    if !constant.is_zero() {
        scales
            .entry(Expr::integer(1))
            .or_default()
            .push(scale.scaled(&constant));
    }
    for (weight, term) in terms {
        let (own, body) = split(&term);
        let scale = (scale * own).scaled(&weight);
        if opens(&scale, &body) {
            collect(&scale, &body, scales);
        } else {
            scales.entry(body).or_default().push(scale);
        }
    }
}

/// Whether multiplying out `scale · (…)` costs nothing, or cancels as in `τ (u/τ + …)`.
fn opens(scale: &Expr, body: &Expr) -> bool {
    let Node::Sum(constant, terms) = body.node() else {
        return false;
    };
    let inner: Vec<_> = terms.iter().map(|(_, term)| split(term).0).collect();
    let free = constant.is_zero() && inner.iter().all(|own| !own.is_one());
    let cancels = inner
        .iter()
        .any(|own| !own.is_one() && (scale * own).as_number().is_some());
    !is_steady(body) && (free || cancels)
}
