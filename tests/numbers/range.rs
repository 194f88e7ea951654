//! Formulas stay in the range of `f64` wherever they would as typed, and derived ones wherever
//! their values do.

use crate::support::{bits, compile, finished, options, vm};
use crate::{assert_near, on_both_back_ends};
use setka::{Backend, Isa};

#[test]
fn typed_formulas_keep_their_brackets() {
    for (value, formula, expected) in [
        (1e200, "(u / big)^2", 1.0),
        (1e200, "(u / big) (u / big) u", 1e200),
        (1e-200, "big (big u)", 1e200),
        (1e-200, "(u big)^31", 1.0),
        (1e-200, "(u / 1e-200)^64", 1.0),
        (1e-200, "u (u / (u + v))", 0.5e-200),
        (1e-200, "(u / v)^2 v", 1e-200),
        (1e16, "(u - v) + 1e-16", 1e-16),
        (1e16, "u - v + 1e-16", 1e-16),
        (1e16, "(u_{m+1} - u) + 1e-16 + (u - u_{m-1})", 1e-16),
        // What cancels on paper does no harm.
        (0.0, "u (3 / u)", 3.0),
        (0.0, "u^2 ((v + 2) / u)^2", 4.0),
        (1e-5, "(1e20 + u) - 1e20", 1e-5),
    ] {
        let text = format!(
            "grid x in [0, 1] step h = 0.5 periodic; time t in [0, 1] step τ = 1; param big = 1e200
unknown u, v, w; initial u = {value:e}; initial v = {value:e}
u everywhere: û = u; v everywhere: v̂ = v; w everywhere: ŵ = {formula}"
        );
        let found = finished(&compile(&text), &vm()).field("w").unwrap()[0];
        assert!(
            (found / expected - 1.0).abs() < 2e-14,
            "{formula} is {found:e}"
        );
    }
}

#[test]
fn parameters_keep_their_brackets() {
    let text = "grid x in [0, 1] step h = 1; unknown u; u everywhere: u = a
param J = 8.5e22, Jc = 1e23, a = (J / Jc)^31, b = (Jc - Jc_too) + 1e-19, Jc_too = 1e23";
    let run = finished(&compile(text), &vm());
    assert_near(run.parameter("a").unwrap(), 0.85_f64.powi(31), 1e-14);
    assert_eq!(run.parameter("b").unwrap(), 1e-19);
}

/// The second derivative of a function of `z = k x` over k², as a source and typed with `∂`.
fn second_derivatives(function: &str, steepness: f64) -> Vec<(f64, [f64; 2])> {
    let text = format!(
        "grid x in [-1, 1] step h = 0.002; time t in [0, 1] step τ = 1; param k = {steepness}
unknown u, v, w; source f; let z = k (x - t); exact u = {function}; pde ∂xx(u) = k^2 f
u everywhere: û = u; v everywhere: v̂ = f; w everywhere: ŵ = ∂xx({function}) / k^2"
    );
    let run = on_both_back_ends(&text, |options| options);
    let [v, w] = ["v", "w"].map(|name| run.field(name).unwrap());
    let nodes = run
        .coordinates("u")
        .unwrap()
        .remove(0)
        .into_iter()
        .enumerate();
    nodes
        .map(|(node, x)| (steepness * x, [v[node], w[node]]))
        .collect()
}

#[test]
fn derived_formulas_do_not_overflow_where_they_are_small() {
    fn sech(z: f64) -> f64 {
        z.cosh().recip()
    }
    fn logistic(z: f64) -> f64 {
        (z / 2.0).tanh() * sech(z / 2.0).powi(2) / 4.0
    }
    fn hill(z: f64) -> f64 {
        let [rest, share] = [1.0 / (1.0 + z.powi(60)), 1.0 / (1.0 + z.powi(-60))];
        if z == 0.0 {
            0.0
        } else {
            rest * share * (7200.0 * share - 3540.0) / (z * z)
        }
    }
    type Function = fn(f64) -> f64;
    let functions: [(&str, f64, Function); 8] = [
        ("1 / (1 + e^z)", 500.0, logistic),
        ("1 / (1 + e^z)", 5000.0, logistic),
        ("e^-z / (1 + e^-z)", 700.0, logistic),
        ("sech(z)^2", 2000.0, |z| {
            4.0 * sech(z).powi(2) - 6.0 * sech(z).powi(4)
        }),
        ("2 atan(e^z)", 2000.0, |z| -z.tanh() * sech(z)),
        ("ln(cosh(z))", 700.0, |z| sech(z).powi(2)),
        ("(e^z - e^-z) / (e^z + e^-z)", 700.0, |z| {
            -2.0 * z.tanh() * sech(z).powi(2)
        }),
        ("1 / (1 + z^60)", 500.0, hill),
    ];
    for (function, steepness, derivative) in functions {
        for (z, found) in second_derivatives(function, steepness) {
            let is_near =
                |found: &f64| (found - derivative(z)).abs() < 1e-12 * (1.0 + derivative(z).abs());
            assert!(
                found.iter().all(is_near),
                "{function} at {z}: {found:?}, not {}",
                derivative(z)
            );
        }
    }
}

#[test]
fn a_derived_source_still_cancels_on_an_axis() {
    let run = on_both_back_ends(
        "grid r in [0, R] step h = R/4; param R = 3e-9; unknown u; source f
exact u = 1 - (r/R)^4; pde (1/r) ∂r(r ∂r(u)) = f; u everywhere: u = R^2 f",
        |options| options,
    );
    for (found, expected) in run
        .field("u")
        .unwrap()
        .into_iter()
        .zip([0.0, -1.0, -4.0, -9.0, -16.0])
    {
        assert_near(found, expected, 1e-15);
    }
}

#[test]
fn back_ends_agree_on_subnormal_numbers() {
    let formulas = [
        "max(u, -u)",
        "min(u, 0)",
        "|u|",
        "sign(u)",
        "(u > 0)",
        "(x < 2) u",
        "(v > 0) u",
        "u^1",
        "a",
        "u + a",
    ];
    let rows = formulas.iter().enumerate().map(|(index, formula)| {
        format!("unknown w{index}; w{index} everywhere: hat(w{index}) = {formula}\n")
    });
    let case = compile(&format!(
        "grid x in [0, 1] step h = 0.5; time t in [0, 1] step τ = 1; param a = 1
unknown u, v; initial u = 0; initial v = 1; u everywhere: û = u; v everywhere: v̂ = v\n{}",
        rows.collect::<String>()
    ));
    for isa in [Isa::best(), Isa::named("portable").unwrap()] {
        let [vm, native] = [Backend::Vm, Backend::Native].map(|backend| {
            let mut options = options(backend).set("a", 3e-310);
            options.setup.isa = isa;
            let mut run = case.start(&options).unwrap();
            run.set_field("u", &[1e-310, -1e-310, 5e-324]).unwrap();
            run.step();
            bits(&run)
        });
        assert_eq!(vm, native);
        assert!(!vm.into_iter().map(f64::from_bits).any(f64::is_subnormal));
    }
}
