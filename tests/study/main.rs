//! Studies, through the library and the command.

#[cfg(feature = "cli")]
mod command;
mod convergence;
mod declaring;
mod formats;
mod journal;
mod watching;

use setka::study::{Results, Study};
use setka::{Backend, Options, Scheme};

const ROD: &str = include_str!("../data/study/rod.setka");

/// Transport on a mesh, by linear interpolation.
const HILL: &str = "
mesh x, y in [0, 1], [0, 1] area A = 0.01 angle 15 periodic x
time t in [0, 0.1] step τ = 0.05
unknown u
fit P degree 1 { P = u }
u everywhere: û = P(x - τ, y)
exact u = sin(2π (x - t)) sin(π y)
";

fn scheme(text: &str) -> Scheme {
    Scheme::from_text("scheme", text).unwrap()
}

/// Options that need no compiler.
fn options() -> Options {
    Options::default().backend(Backend::Vm)
}

fn study(text: &str, clauses: &str) -> Study {
    Study::new(&scheme(text))
        .options(options())
        .with(clauses)
        .unwrap()
}

fn run(text: &str, clauses: &str) -> Results {
    study(text, clauses).run().unwrap()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, relative: f64) {
    assert!(
        (value - expected).abs() <= relative * expected.abs(),
        "{value} is not {expected}"
    );
}
