//! Random formulas, held to the rounding that they would have if computed just as they are typed.

use crate::support::{bits, options, repeatable};
use proptest::prelude::*;
use setka::{Backend, Run, Scheme};
use setka_compiler::expr::{Rational, rounded};

const NODES: i64 = 8;
const NUMBERS: [&str; 8] = ["2", "3", "0.5", "0.1", "49", "1e-12", "6.02e23", "1.6e-19"];

/// How many times the typed formula's bound on its error ours may be.
const ALLOWANCE: f64 = 4.0;

#[derive(Clone, Debug)]
enum Formula {
    Number(usize),
    Parameter(usize),
    Field(usize),
    Negated(Box<Formula>),
    Size(Box<Formula>),
    Power(Box<Formula>, i32),
    /// Operands after the first, each with its sign. They are typed without brackets.
    Chain(Box<Formula>, Vec<(char, Formula)>),
    /// `_x`, `_xb`, `_xc` or `_s`.
    Operator(Box<Formula>, &'static str),
}

fn formula() -> impl Strategy<Value = Formula> {
    let leaf = prop_oneof![
        1 => (0..NUMBERS.len()).prop_map(Formula::Number),
        2 => (0..3_usize).prop_map(Formula::Parameter),
        4 => (0..3_usize).prop_map(Formula::Field),
    ];
    leaf.prop_recursive(4, 20, 3, |inner| {
        let chain = |signs: [char; 2]| {
            let rest =
                prop::collection::vec((prop::sample::select(signs.to_vec()), inner.clone()), 1..4);
            (inner.clone(), rest).prop_map(|(first, rest)| Formula::Chain(first.into(), rest))
        };
        let powers = prop::sample::select(vec![-3, -2, 2, 2, 3, 7, 12, 31]);
        let operators = prop::sample::select(vec!["x", "xb", "xc", "s"]);
        prop_oneof![
            4 => chain(['+', '-']),
            4 => chain(['*', '/']),
            3 => (inner.clone(), operators).prop_map(|(a, name)| Formula::Operator(a.into(), name)),
            1 => (inner.clone(), powers).prop_map(|(a, power)| Formula::Power(a.into(), power)),
            1 => inner.clone().prop_map(|a| Formula::Negated(a.into())),
            1 => inner.prop_map(|a| Formula::Size(a.into())),
        ]
    })
}

/// A value computed exactly and in `f64`, with a running bound on the error of the second.
#[derive(Clone)]
struct Value {
    exact: Rational,
    typed: f64,
    bound: f64,
}

impl Value {
    fn given(typed: f64) -> Self {
        Self {
            exact: Rational::from_float(typed).unwrap(),
            typed,
            bound: 0.0,
        }
    }

    /// None where the typed formula leaves the range of `f64`, or has lost all of a divisor.
    fn apply(&self, sign: char, other: &Self) -> Option<Self> {
        let [a, b] = [self.typed, other.typed];
        let (exact, typed, passed) = match sign {
            '+' => (&self.exact + &other.exact, a + b, self.bound + other.bound),
            '-' => (&self.exact - &other.exact, a - b, self.bound + other.bound),
            '*' => {
                let passed = (a.abs() + self.bound) * other.bound + b.abs() * self.bound;
                (&self.exact * &other.exact, a * b, passed)
            }
            _ if b.abs() <= 1e3 * other.bound => return None,
            _ => {
                let passed = (self.bound + (a / b).abs() * other.bound) / b.abs();
                (&self.exact / &other.exact, a / b, passed)
            }
        };
        let bound = passed + typed.abs() * f64::EPSILON / 2.0;
        let is_zero = typed == 0.0 && (matches!(sign, '+' | '-') || a == 0.0 || b == 0.0);
        let in_range = is_zero || (1e-250..1e250).contains(&typed.abs());
        (in_range && bound.is_finite() && exact.denom().bits() < 20_000).then_some(Self {
            exact,
            typed,
            bound,
        })
    }
}

#[derive(Clone, Debug)]
struct Inputs {
    step: f64,
    parameters: [f64; 3],
    fields: [Vec<f64>; 3],
}

fn inputs() -> impl Strategy<Value = Inputs> {
    let magnitude = || (-19.0..23.0_f64).prop_map(|exponent| 10_f64.powf(exponent));
    // Values that are near each other cancel, so most share one background.
    let level =
        move |shared: f64| prop_oneof![2 => Just(shared), 1 => Just(-shared), 2 => magnitude()];
    let field = move |shared: f64| {
        let noise = prop::collection::vec(-1.0..1.0_f64, NODES as usize);
        (
            level(shared),
            prop::sample::select(vec![0.0, 1e-13, 1e-8, 1e-3, 0.9]),
            noise,
        )
            .prop_map(|(level, signal, noise)| {
                noise
                    .iter()
                    .map(|each| level * (1.0 + signal * each))
                    .collect()
            })
    };
    let steps = prop::sample::select(vec![3e-9, 0.001, 0.1, 7.0, 1.5e11]);
    (magnitude(), steps).prop_flat_map(move |(shared, step)| {
        let parameters = [level(shared), level(shared), level(shared)];
        (parameters, [field(shared), field(shared), field(shared)]).prop_map(
            move |(parameters, fields)| Inputs {
                step,
                parameters,
                fields,
            },
        )
    })
}

impl Formula {
    fn text(&self) -> String {
        match self {
            Self::Number(index) => NUMBERS[*index].to_owned(),
            Self::Parameter(index) => format!("a{index}"),
            Self::Field(index) => format!("u{index}"),
            Self::Negated(a) => format!("(-{})", a.text()),
            Self::Size(a) => format!("abs({})", a.text()),
            Self::Power(a, power) => format!("(({})^({power}))", a.text()),
            Self::Operator(a, name) => format!("(({})_{name})", a.text()),
            Self::Chain(first, rest) => {
                let join =
                    |text, (sign, next): &(char, Self)| format!("({text}) {sign} {}", next.text());
                let flat =
                    |text, (sign, next): &(char, Self)| format!("{text} {sign} {}", next.text());
                // `a / b * c` reads in two ways, and is refused without brackets.
                if rest.iter().any(|(sign, _)| *sign == '/') {
                    return format!("({})", rest.iter().fold(first.text(), join));
                }
                format!("({})", rest.iter().fold(first.text(), flat))
            }
        }
    }

    fn value(&self, inputs: &Inputs, node: i64) -> Option<Value> {
        let here = |formula: &Self| formula.value(inputs, node);
        match self {
            Self::Number(index) => {
                let number = Value::given(NUMBERS[*index].parse().unwrap());
                let bound = number.typed * f64::EPSILON / 2.0;
                Some(Value { bound, ..number })
            }
            Self::Parameter(index) => Some(Value::given(inputs.parameters[*index])),
            Self::Field(index) => Some(Value::given(
                inputs.fields[*index][node.rem_euclid(NODES) as usize],
            )),
            Self::Negated(a) => here(a).map(opposite),
            Self::Size(a) => here(a).map(|a| {
                let size = if a.exact < Rational::default() {
                    -a.exact
                } else {
                    a.exact
                };
                Value {
                    exact: size,
                    typed: a.typed.abs(),
                    bound: a.bound,
                }
            }),
            Self::Power(a, power) => {
                let base = here(a)?;
                let product = (1..power.abs())
                    .try_fold(base.clone(), |product, _| product.apply('*', &base))?;
                if *power < 0 {
                    Value::given(1.0).apply('/', &product)
                } else {
                    Some(product)
                }
            }
            Self::Chain(first, rest) => rest.iter().try_fold(here(first)?, |all, (sign, next)| {
                all.apply(*sign, &here(next)?)
            }),
            Self::Operator(a, name) => {
                let (ahead, sign, behind, divisor) = match *name {
                    "x" => (1, '-', 0, inputs.step),
                    "xb" => (0, '-', -1, inputs.step),
                    "xc" => (1, '-', -1, 2.0 * inputs.step),
                    _ => (1, '+', 0, 2.0),
                };
                let both = a
                    .value(inputs, node + ahead)?
                    .apply(sign, &a.value(inputs, node + behind)?)?;
                both.apply('/', &Value::given(divisor))
            }
        }
    }
}

fn opposite(value: Value) -> Value {
    Value {
        exact: -value.exact,
        typed: -value.typed,
        bound: value.bound,
    }
}

/// After one step, `w` holds the formula from a row, `v` from a row in `v_t`, and `c` from a
/// `start` row, whose kernel is not arranged for speed. Returns None if the compiler refuses it.
fn stepped(formula: &Formula, inputs: &Inputs, backend: Backend) -> Option<Run> {
    let text = format!(
        "grid x in [0, {NODES} h] step h = 1 periodic; time t in [0, inf] step τ = 0.25
param a0 = 1, a1 = 1, a2 = 1; unknown u0, u1, u2, w, v, c; let F = {}
initial u0 = 1; initial u1 = 1; initial u2 = 1; initial v = 0; initial c = 0
u0 everywhere: hat(u0) = u0; u1 everywhere: hat(u1) = u1; u2 everywhere: hat(u2) = u2
w everywhere: ŵ = F; c everywhere: ĉ = c; start c everywhere: ĉ = F
v everywhere: v_t = 4 F; start v everywhere: v̂ = 0",
        formula.text()
    );
    let case = Scheme::from_text("test", &text).unwrap().case(None);
    let case = case
        .inspect_err(|errors| assert!(errors.to_string().contains("divides by zero"), "{errors}"))
        .ok()?;
    let parameters = inputs.parameters.iter().enumerate();
    let options = parameters.fold(
        options(backend).set("h", inputs.step),
        |options, (index, value)| options.set(&format!("a{index}"), *value),
    );
    let mut run = case.start(&options).unwrap();
    for (index, values) in inputs.fields.iter().enumerate() {
        run.set_field(&format!("u{index}"), values).unwrap();
    }
    run.advance(2);
    Some(run)
}

proptest! {
    #![proptest_config(repeatable(300))]

    #[test]
    fn a_kernel_is_as_accurate_as_the_formula_as_typed(formula in formula(), inputs in inputs()) {
        let typed: Option<Vec<_>> = (0..NODES).map(|node| formula.value(&inputs, node)).collect();
        let Some((typed, run)) = typed.and_then(|typed| Some((typed, stepped(&formula, &inputs, Backend::Vm)?))) else {
            return Ok(());
        };
        prop_assert_eq!(run.status().failure(), None, "{}", formula.text());
        for name in ["w", "v", "c"] {
            for (found, typed) in run.field(name).unwrap().into_iter().zip(&typed) {
                let error = rounded(&(Rational::from_float(found).unwrap() - &typed.exact)).abs();
                prop_assert!(
                    error <= ALLOWANCE * typed.bound,
                    "{name} = {} is {found:e}, off by {error:e}; as typed {:e}, within {:e}",
                    formula.text(), typed.typed, typed.bound
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(repeatable(6))]

    #[test]
    fn native_code_rounds_alike(formula in formula(), inputs in inputs()) {
        let [vm, native] = [Backend::Vm, Backend::Native].map(|backend| stepped(&formula, &inputs, backend));
        prop_assert_eq!(vm.as_ref().map(bits), native.as_ref().map(bits));
    }
}
