//! Straight-line arithmetic: the body of a kernel, or the formula of one number.
//!
//! Conditions are numbers: 1, 0, or NaN where an operand is NaN. So no operation drops a NaN,
//! except a choice in the branch that it does not take.

use crate::{VariableId, special};
use serde::Serialize;

/// Operations in order, each using only those before it.
///
/// ```
/// use setka_plan::VariableId;
/// use setka_plan::code::{Binary, Code, Op};
///
/// let ops = vec![Op::Scalar(VariableId(0)), Op::Constant(2.0), Op::Binary(Binary::Div, [0, 1])];
/// assert_eq!(Code { ops, outputs: vec![2] }.value(&[5.0]), 2.5);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Code {
    /// The operations. Operands are indices into this list.
    pub ops: Vec<Op>,
    /// The operations whose values are the results.
    pub outputs: Vec<usize>,
}

/// One operation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Op {
    /// A number.
    Constant(f64),
    /// A variable on the point.
    Scalar(VariableId),
    /// One of the arrays given to the kernel, at the current node.
    Input(usize),
    /// A function of one value.
    Unary(Unary, [usize; 1]),
    /// A function of two values.
    Binary(Binary, [usize; 2]),
    /// A function of three values.
    Ternary(Ternary, [usize; 3]),
}

/// Functions of one value, named as in `f64`.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub enum Unary {
    Neg,
    Abs,
    Sign,
    Floor,
    Ceil,
    Sqrt,
    Cbrt,
    Exp,
    Ln,
    Log10,
    Log2,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Erf,
    Erfc,
}

/// Functions of two values.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    Less,
    LessEqual,
    Equal,
    Atan2,
    Modulo,
    /// The first value, or zero where its size is below the second and that is finite.
    Chop,
}

/// Functions of three values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Ternary {
    /// `a b + c`
    MulAdd,
    /// `a b - c`
    MulSub,
    /// `b` where `a` holds, else `c`.
    Select,
}

impl Op {
    /// The operations whose values it uses.
    pub fn operands(&self) -> &[usize] {
        match self {
            Self::Constant(_) | Self::Scalar(_) | Self::Input(_) => &[],
            Self::Unary(_, operands) => operands,
            Self::Binary(_, operands) => operands,
            Self::Ternary(_, operands) => operands,
        }
    }

    /// The name of its function as a method of vectors has it, such as `less_equal`.
    pub fn function_name(&self) -> Option<String> {
        let variant = match self {
            Self::Constant(_) | Self::Scalar(_) | Self::Input(_) => return None,
            Self::Unary(function, _) => format!("{function:?}"),
            Self::Binary(function, _) => format!("{function:?}"),
            Self::Ternary(function, _) => format!("{function:?}"),
        };
        let letters = variant.char_indices().flat_map(|(place, letter)| {
            let gap = (place > 0 && letter.is_uppercase()).then_some('_');
            gap.into_iter().chain(letter.to_lowercase())
        });
        Some(letters.collect())
    }

    /// Its operands, to be changed.
    pub fn operands_mut(&mut self) -> &mut [usize] {
        match self {
            Self::Constant(_) | Self::Scalar(_) | Self::Input(_) => &mut [],
            Self::Unary(_, operands) => operands,
            Self::Binary(_, operands) => operands,
            Self::Ternary(_, operands) => operands,
        }
    }
}

impl Unary {
    /// The function on one number.
    pub fn function(self) -> fn(f64) -> f64 {
        match self {
            Self::Neg => |x| -x,
            Self::Abs => f64::abs,
            Self::Sign => |x| if x == 0.0 { 0.0 } else { x.signum() },
            Self::Floor => f64::floor,
            Self::Ceil => f64::ceil,
            Self::Sqrt => f64::sqrt,
            Self::Cbrt => f64::cbrt,
            Self::Exp => f64::exp,
            Self::Ln => f64::ln,
            Self::Log10 => f64::log10,
            Self::Log2 => f64::log2,
            Self::Sin => f64::sin,
            Self::Cos => f64::cos,
            Self::Tan => f64::tan,
            Self::Asin => f64::asin,
            Self::Acos => f64::acos,
            Self::Atan => f64::atan,
            Self::Sinh => f64::sinh,
            Self::Cosh => f64::cosh,
            Self::Tanh => f64::tanh,
            Self::Asinh => f64::asinh,
            Self::Acosh => f64::acosh,
            Self::Atanh => f64::atanh,
            Self::Erf => special::erf,
            Self::Erfc => special::erfc,
        }
    }
}

impl Binary {
    /// The function on two numbers.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Chop if a.abs() < b && b.is_finite() => 0.0,
            Self::Chop => a,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::Atan2 => a.atan2(b),
            Self::Modulo => special::modulo(a, b),
        }
    }
}

impl Ternary {
    /// The function on three numbers.
    pub fn apply(self, a: f64, b: f64, c: f64) -> f64 {
        match self {
            Self::MulAdd => a.mul_add(b, c),
            Self::MulSub => a.mul_add(b, -c),
            Self::Select if a.is_nan() => a,
            Self::Select if a == 0.0 => c,
            Self::Select => b,
        }
    }
}

/// The number, or zero if it is subnormal. Kernels are given none that is, for one that an
/// optimiser passes on unchanged would be flushed by the evaluator's arithmetic.
pub fn flushed(value: f64) -> f64 {
    if value.is_subnormal() { 0.0 } else { value }
}

impl Code {
    /// The formula of a number.
    pub fn constant(value: f64) -> Self {
        Self {
            ops: vec![Op::Constant(value)],
            outputs: vec![0],
        }
    }

    /// The variables that it reads.
    pub fn scalars(&self) -> impl Iterator<Item = VariableId> + '_ {
        self.ops.iter().filter_map(|op| match op {
            Op::Scalar(id) => Some(*id),
            _ => None,
        })
    }

    /// The first result. `values` is working space, so that a caller in a loop allocates once.
    pub fn evaluate(&self, scalars: &[f64], inputs: &[f64], values: &mut Vec<f64>) -> f64 {
        values.clear();
        for op in &self.ops {
            values.push(match *op {
                Op::Constant(value) => value,
                Op::Scalar(id) => scalars[id.0],
                Op::Input(input) => inputs[input],
                Op::Unary(function, [a]) => function.function()(values[a]),
                Op::Binary(function, [a, b]) => function.apply(values[a], values[b]),
                Op::Ternary(function, [a, b, c]) => function.apply(values[a], values[b], values[c]),
            });
        }
        values[self.outputs[0]]
    }
}
