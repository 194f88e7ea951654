//! The names of the built-in functions.

use setka_plan::code::{Binary, Unary};

/// The functions of one argument, by name.
pub const UNARY: [(&str, Unary); 24] = {
    use Unary::*;
    [
        ("abs", Abs),
        ("sign", Sign),
        ("floor", Floor),
        ("ceil", Ceil),
        ("sqrt", Sqrt),
        ("cbrt", Cbrt),
        ("exp", Exp),
        ("ln", Ln),
        ("log10", Log10),
        ("log2", Log2),
        ("sin", Sin),
        ("cos", Cos),
        ("tan", Tan),
        ("asin", Asin),
        ("acos", Acos),
        ("atan", Atan),
        ("sinh", Sinh),
        ("cosh", Cosh),
        ("tanh", Tanh),
        ("asinh", Asinh),
        ("acosh", Acosh),
        ("atanh", Atanh),
        ("erf", Erf),
        ("erfc", Erfc),
    ]
};

/// The functions of two arguments, by name.
pub const BINARY: [(&str, Binary); 4] = [
    ("min", Binary::Min),
    ("max", Binary::Max),
    ("atan2", Binary::Atan2),
    ("mod", Binary::Modulo),
];
