//! Solvers give the digits that the rows determine, and say so where those are few.

mod conditioning;
mod edges;
mod interruption;
mod messages;
mod scales;
#[allow(dead_code)]
#[path = "../schemes/support.rs"]
mod support;

use setka::{Backend, Case, Run, Summary};
use support::{finished, options, vm};

/// Rows of every shape for one unknown, so that each solver gets its turn: the sweep, banded LU,
/// line sweeps, and the two sparse ones. Each gives its grid, and a second difference of `û`.
const SOLVERS: [(&str, &str); 5] = [
    ("grid x in [0, 1] step h = 1/40", "û_xx̄"),
    ("grid x in [0, 1] step h = 1/40 periodic", "û_xx̄"),
    (PLANE, "û_xx̄"),
    (DIRECT_PLANE, "(û_xx̄ + û_yȳ)"),
    (ITERATIVE_PLANE, "(û_xx̄ + û_yȳ)"),
];

const PLANE: &str = "grid x in [0, 1] step h = 1/40; grid y in [0, 1] step h";
const DIRECT_PLANE: &str = "grid x in [0, 1] step h = 1/40; grid y in [0, 1] step h; solver direct";
const ITERATIVE_PLANE: &str =
    "grid x in [0, 1] step h = 1/40; grid y in [0, 1] step h; solver iterative";

/// The case of a text, however its lines are indented.
#[track_caller]
fn compile(text: &str) -> Case {
    support::compile(&text.lines().map(str::trim).collect::<Vec<_>>().join("\n"))
}

/// The summaries of a text on the evaluator and in native code, and of the macro's run of it.
fn on_each_back_end(text: &str, compiled: &mut Run) -> [Summary; 3] {
    let case = compile(text);
    let summary = |backend| case.start(&options(backend)).unwrap().finish().unwrap();
    [
        summary(Backend::Vm),
        summary(Backend::Native),
        compiled.finish().unwrap(),
    ]
}

/// A run that has reached its end without a warning.
#[track_caller]
fn sound(text: &str) -> Run {
    let run = finished(&compile(text), &vm());
    assert_eq!(run.warnings(), [], "{text}");
    run
}

#[track_caller]
fn assert_near(found: f64, expected: f64, relative: f64) {
    let is_near = (found - expected).abs() <= relative * expected.abs();
    assert!(is_near, "{found:e}, not {expected:e}");
}

/// The root of a rising function between two bounds, by bisection on the bits.
fn root(function: impl Fn(f64) -> f64, low: f64, high: f64) -> f64 {
    let mut low = low.to_bits();
    let mut high = high.to_bits();
    while high - low > 1 {
        let middle = low.midpoint(high);
        if function(f64::from_bits(middle)) > 0.0 {
            high = middle;
        } else {
            low = middle;
        }
    }
    f64::from_bits(low)
}
