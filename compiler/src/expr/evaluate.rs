//! Evaluating an expression directly, one node at a time. Runs use kernels instead.

use super::{Expr, Function, Leaf, Node, Operation, Rational};
use num_traits::ToPrimitive;
use setka_plan::code::Ternary;
use std::collections::HashMap;

/// The `f64` nearest to an exact number.
pub fn rounded(number: &Rational) -> f64 {
    number.to_f64().unwrap_or(f64::NAN)
}

impl Expr {
    /// Its value, given that of each leaf, reduction and sample. π and `inf` are known.
    pub fn evaluate(&self, given: &mut dyn FnMut(&Self) -> f64) -> f64 {
        self.value(given, &mut HashMap::new())
    }

    fn value(&self, given: &mut dyn FnMut(&Self) -> f64, known: &mut HashMap<Self, f64>) -> f64 {
        if let Some(value) = known.get(self) {
            return *value;
        }
        let mut of = |expr: &Self| expr.value(given, known);
        let value = match self.node() {
            Node::Number(number) => rounded(number),
            Node::Leaf(Leaf::Pi) => std::f64::consts::PI,
            Node::Leaf(Leaf::Infinity) => f64::INFINITY,
            Node::Sum(constant, terms) => {
                terms.iter().fold(rounded(constant), |sum, (weight, term)| {
                    sum + rounded(weight) * of(term)
                })
            }
            Node::Product(factors) => factors
                .iter()
                .map(|(factor, power)| of(factor).powi(*power))
                .product(),
            Node::Written(Operation::Sum, operands) => operands
                .iter()
                .map(|operand| f64::from(operand.sign()) * of(&operand.value))
                .sum(),
            Node::Written(Operation::Product, operands) => {
                operands.iter().fold(1.0, |product, operand| {
                    if operand.inverse {
                        product / of(&operand.value)
                    } else {
                        product * of(&operand.value)
                    }
                })
            }
            Node::Call(Function::Unary(function), arguments) => {
                function.function()(of(&arguments[0]))
            }
            Node::Call(Function::Binary(function), arguments) => {
                function.apply(of(&arguments[0]), of(&arguments[1]))
            }
            Node::Call(Function::Select, arguments) => {
                Ternary::Select.apply(of(&arguments[0]), of(&arguments[1]), of(&arguments[2]))
            }
            Node::Leaf(_) | Node::Reduce(..) | Node::Call(Function::Sample(..), _) => given(self),
        };
        known.insert(self.clone(), value);
        value
    }
}
