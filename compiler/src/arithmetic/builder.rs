//! From expressions to straight-line code, as written, with every common part computed once.

use super::scaling::Scaled;
use crate::expr::{Expr, Function, Leaf, Node, Operand, Operation, Rational, rounded};
use num_traits::{One, Signed, Zero};
use setka_plan::code::{Binary, Code, Op, Ternary, Unary, flushed};
use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};

/// What the code is arranged for.
#[derive(Clone, Copy)]
pub enum Aim<'a> {
    /// Every operation stands as it was written.
    Accuracy,
    /// It runs at every node of every step, so scales made of these steps are
    /// gathered, for the caller to compute beforehand.
    Speed(&'a [Expr]),
}

/// Code for the outputs. `given` names the parts that the caller supplies; it must know every
/// leaf but π and `inf`, every reduction and every sample.
pub fn build(outputs: &[Expr], aim: Aim<'_>, given: &mut dyn FnMut(&Expr) -> Option<Op>) -> Code {
    let mut builder = Builder {
        aim,
        given,
        ops: Vec::new(),
        by_op: HashMap::new(),
        by_expr: HashMap::new(),
        scaled: HashMap::new(),
    };
    let outputs = outputs.iter().map(|output| builder.value(output)).collect();
    Code {
        ops: builder.ops,
        outputs,
    }
}

/// An operation in a form that can be hashed: its kind, its number or function, and its operands.
type OpKey = (Discriminant<Op>, u64, Vec<usize>);

/// Code being listed. A value is the index of the operation that gives it.
pub struct Builder<'a> {
    pub aim: Aim<'a>,
    given: &'a mut dyn FnMut(&Expr) -> Option<Op>,
    ops: Vec<Op>,
    by_op: HashMap<OpKey, usize>,
    by_expr: HashMap<Expr, usize>,
    pub scaled: HashMap<Expr, Scaled>,
}

/// A term of a sum.
#[derive(Clone, Copy)]
pub struct Addend {
    pub subtracted: bool,
    /// A factor whose multiplication is fused with the addition.
    pub factor: Option<usize>,
    pub value: usize,
}

impl Addend {
    pub fn plain(subtracted: bool, value: usize) -> Self {
        Self {
            subtracted,
            factor: None,
            value,
        }
    }
}

impl Builder<'_> {
    fn op(&mut self, mut op: Op) -> usize {
        if let Op::Binary(Binary::Add | Binary::Mul, operands) = &mut op {
            operands.sort_unstable();
        }
        let detail = match op {
            Op::Constant(value) => value.to_bits(),
            Op::Scalar(id) => id.0 as u64,
            Op::Input(input) => input as u64,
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

    pub fn constant(&mut self, value: f64) -> usize {
        self.op(Op::Constant(flushed(value)))
    }

    pub fn binary(&mut self, function: Binary, a: usize, b: usize) -> usize {
        self.op(Op::Binary(function, [a, b]))
    }

    pub fn value(&mut self, expr: &Expr) -> usize {
        if let Some(known) = self.by_expr.get(expr) {
            return *known;
        }
        let value = match expr.node() {
            Node::Number(number) => self.constant(rounded(number)),
            Node::Leaf(Leaf::Pi) => self.constant(std::f64::consts::PI),
            Node::Leaf(Leaf::Infinity) => self.constant(f64::INFINITY),
            _ => match (self.given)(expr) {
                Some(op) => self.op(op),
                None => self.compute(expr),
            },
        };
        self.by_expr.insert(expr.clone(), value);
        value
    }

    fn compute(&mut self, expr: &Expr) -> usize {
        if self.gains_by_scaling(expr) {
            let scaled = self.scaled(expr);
            return self.multiplied(&scaled);
        }
        match expr.node() {
            Node::Sum(constant, terms) => {
                let mut addends: Vec<_> = terms
                    .iter()
                    .map(|(weight, term)| self.fraction_of(weight, term))
                    .collect();
                if !constant.is_zero() {
                    addends.push(Addend::plain(false, self.constant(rounded(constant))));
                }
                // Starting from a positive term saves a negation. Stored files depend on this order.
                addends.sort_by_key(|addend| addend.subtracted);
                self.add(addends)
            }
            Node::Product(factors) => self.quotient(factors),
            Node::Written(Operation::Sum, operands) => {
                let addends = operands
                    .iter()
                    .map(|operand| Addend::plain(operand.inverse, self.value(&operand.value)))
                    .collect();
                self.add(addends)
            }
            Node::Written(Operation::Product, operands) => {
                let operands = self.with_known_start(Operation::Product, operands);
                let product = operands.iter().fold(None, |product, operand| {
                    Some(self.multiply_by(product, operand))
                });
                product.unwrap_or_else(|| self.constant(1.0))
            }
            Node::Call(function, arguments) => {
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
            Node::Number(_) | Node::Leaf(_) | Node::Reduce(..) => self.constant(f64::NAN),
        }
    }

    /// The operands, with those at the start that can be computed beforehand made into one.
    pub fn with_known_start(&self, operation: Operation, operands: &[Operand]) -> Vec<Operand> {
        let leading = |known: fn(&Expr) -> bool| {
            let known = operands.iter().take_while(|operand| known(&operand.value));
            known.count()
        };
        let count = leading(|value| !value.traits().space).max(leading(is_steady));
        if count < 2 || count == operands.len() {
            return operands.to_vec();
        }
        let (start, rest) = operands.split_at(count);
        let start = Operand::direct(Expr::written(operation, start.iter().cloned()));
        [&[start], rest].concat()
    }

    fn multiply_by(&mut self, product: Option<usize>, operand: &Operand) -> usize {
        // The reciprocal of a power of two is exact.
        if let (Some(product), Some(number)) = (product, operand.value.as_number())
            && is_power_of_two(number)
        {
            let factor = self.constant(rounded(&number.pow(operand.sign())));
            return self.binary(Binary::Mul, product, factor);
        }
        let value = self.value(&operand.value);
        self.join(product, operand.inverse, value)
    }

    /// The product so far, or 1, times or over a value.
    pub fn join(&mut self, product: Option<usize>, divides: bool, value: usize) -> usize {
        if divides {
            let above = product.unwrap_or_else(|| self.constant(1.0));
            return self.binary(Binary::Div, above, value);
        }
        product.map_or(value, |product| self.binary(Binary::Mul, product, value))
    }

    /// Fractions divide, so that `3 X / 10` is as near to a node as it can be.
    fn fraction_of(&mut self, weight: &Rational, term: &Expr) -> Addend {
        let exact =
            weight.numer().bits().max(weight.denom().bits()) <= u64::from(f64::MANTISSA_DIGITS);
        let parts = if exact {
            [weight.numer().abs().into(), weight.denom().clone().into()]
        } else {
            [weight.abs(), Rational::one()]
        };
        let mut value = self.value(term);
        for (function, number) in [Binary::Mul, Binary::Div].into_iter().zip(parts) {
            if !number.is_one() {
                let number = self.constant(rounded(&number));
                value = self.binary(function, value, number);
            }
        }
        Addend::plain(weight.is_negative(), value)
    }

    pub fn add(&mut self, addends: Vec<Addend>) -> usize {
        let total = self.signed_total(addends);
        if total.subtracted {
            return self.op(Op::Unary(Unary::Neg, [total.value]));
        }
        total.value
    }

    /// The sum from left to right, or its opposite where that saves a negation.
    pub fn signed_total(&mut self, mut addends: Vec<Addend>) -> Addend {
        // The first two commute, and only a later one can be fused.
        if let [first, second, ..] = &mut addends[..]
            && first.factor.is_some()
            && second.factor.is_none()
        {
            std::mem::swap(first, second);
        }
        let mut total: Option<Addend> = None;
        for next in addends {
            total = Some(match (total, next.factor) {
                (None, factor) => {
                    Addend::plain(next.subtracted, self.join(factor, false, next.value))
                }
                (Some(total), None) if total.subtracted == next.subtracted => {
                    let sum = self.binary(Binary::Add, total.value, next.value);
                    Addend::plain(total.subtracted, sum)
                }
                (Some(total), None) => {
                    let [a, b] = if next.subtracted {
                        [total, next]
                    } else {
                        [next, total]
                    };
                    Addend::plain(false, self.binary(Binary::Sub, a.value, b.value))
                }
                (Some(total), Some(factor)) => {
                    let fused = if total.subtracted == next.subtracted {
                        Ternary::MulAdd
                    } else {
                        Ternary::MulSub
                    };
                    let sum = self.op(Op::Ternary(fused, [factor, next.value, total.value]));
                    Addend::plain(next.subtracted, sum)
                }
            });
        }
        total.unwrap_or_else(|| Addend::plain(false, self.constant(0.0)))
    }

    /// The factors with positive powers over those with negative ones.
    pub fn quotient(&mut self, factors: &[(Expr, i32)]) -> usize {
        let [above, below] = [1, -1].map(|side| {
            let on_side = factors.iter().filter(|(_, power)| power.signum() == side);
            on_side.fold(None, |product, (factor, power)| {
                let base = self.value(factor);
                let value = self.power(base, power.unsigned_abs());
                Some(self.join(product, false, value))
            })
        });
        match below {
            Some(below) => self.join(above, true, below),
            None => above.unwrap_or_else(|| self.constant(1.0)),
        }
    }

    pub fn power(&mut self, base: usize, exponent: u32) -> usize {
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

/// Whether multiplying by it is exact. Its sign does not count.
pub fn is_power_of_two(number: &Rational) -> bool {
    let parts = [number.numer(), number.denom()];
    parts.iter().all(|part| part.magnitude().count_ones() == 1)
}
