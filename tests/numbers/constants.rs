//! A constant state that the rows keep stays constant to the last bit, and a small signal on it
//! behaves as it would alone.

use crate::support::{compile, finished, vm};
use crate::{assert_near, on_both_back_ends};

const RING: &str = "grid x in [0, 1] step h = 0.02 periodic";
const ROD: &str = "grid x in [0, 1] step h = 0.005; u at 0: û_x = 0; u at M: û_x̄ = 0";
const TORUS: &str = "grid x in [0, 1] step h = 0.1 periodic; grid y in [0, 1] step h periodic";

/// Rows that keep every constant, and are linear.
const LINEAR: [(&str, &str); 19] = [
    (RING, "u everywhere: u_t + a u_x̄ = 0"),
    (RING, "u everywhere: (1 + x) u_t = 0.01 (k_s u_x)_x̄"),
    (
        RING,
        "u everywhere: u_tt̄ = k^2 u_xx̄; start u everywhere: û = u",
    ),
    (
        RING,
        "u everywhere: u_tt̄ + a u_t̊ = u_xx̄; start u everywhere: û = u",
    ),
    (
        RING,
        "u everywhere: (û - 2 u + ǔ) / τ^2 = a (u_{m+1} - 2 u + u_{m-1}) / h^2; start u everywhere: û = u",
    ),
    (
        RING,
        "u everywhere: u_tt̄ = (-u_{m+2} + 16 u_{m+1} - 30 u + 16 u_{m-1} - u_{m-2}) / (12 h^2); start u everywhere: û = u",
    ),
    (
        RING,
        "u everywhere: u_t̊ = a (u_{m+1} - û - ǔ + u_{m-1}) / h^2; start u everywhere: û = u",
    ),
    (
        RING,
        "u everywhere: (3 û - 4 u + ǔ) / (2 τ) = 0.01 u_xx̄; start u everywhere: û = u",
    ),
    (
        RING,
        "u everywhere: û = a u_{m-1} + (1 - 2 a) u + a u_{m+1}",
    ),
    (RING, "u everywhere: û = (u_{m-1} + u + u_{m+1}) / 3"),
    (
        RING,
        "u everywhere: û = (a/2) (1 + a) u_{m-1} + (1 - a^2) u - (a/2) (1 - a) u_{m+1}",
    ),
    (RING, "u everywhere: (k û - k u) / τ + k u_x̄ = 0"),
    (
        RING,
        "unknown v, w; v everywhere: v̂ = u - τ u_x̊; w everywhere: ŵ = 0.75 u + 0.25 (v̂ - τ v̂_x̊)
u everywhere: û = u/3 + (2/3) (ŵ - τ ŵ_x̊)",
    ),
    (RING, "u everywhere: u_t + a û_x̊ = 30 û_xx̄"),
    (ROD, "u inside: u_t = 3 (k_s û_x)_x̄"),
    (
        ROD,
        "param decay = 0; u inside: u_t = 0.35 (û + u)_xx̄ - decay û",
    ),
    (TORUS, "u everywhere: u_t = 7 (û_xx̄ + û_yȳ)"),
    (
        TORUS,
        "solver iterative; u everywhere: u_t = 7 (û_xx̄ + û_yȳ)",
    ),
    (
        TORUS,
        "unknown v; v everywhere: (v̂ - u) / (τ/2) = a v̂_xx̄ + a u_yȳ
u everywhere: (û - v̂) / (τ/2) = a v̂_xx̄ + a û_yȳ",
    ),
];

/// Rows that keep the constant `c`.
const NONLINEAR: [(&str, &str); 8] = [
    (RING, "u everywhere: u_t = 900 u (1 - u / c)"),
    (RING, "u everywhere: u_t = 900 û (1 - u / c) + û_xx̄"),
    (RING, "u everywhere: u_t = -1e4 (û - c)"),
    (RING, "u everywhere: u_t = 3e3 a u - 3e3 a c"),
    (RING, "u everywhere: u_t = 700 c ((u / c)^7 - 1)"),
    (RING, "u everywhere: u_t + (u^2 / (3 c))_x̄ = 0"),
    (RING, "u everywhere: u_t + (û^2 / (3 c))_x̄ = 0"),
    (ROD, "u inside: u_t = ((u / c)_s û_x)_x̄"),
];

fn scheme((grid, rows): (&str, &str)) -> String {
    format!(
        "{grid}\n{rows}\ntime t in [0, 0.3] step τ = 0.001; param c = 1, s = 0, a = 0.3; unknown u
let k = 1.1 + 0.3 sin(2π x); initial u = c + s cos(2π x)"
    )
}

#[test]
fn constant_states_stay_constant() {
    for rows in LINEAR.into_iter().chain(NONLINEAR) {
        let case = compile(&scheme(rows));
        for constant in [
            1.6e-19,
            0.1,
            0.7,
            49.0,
            293.15,
            101325.0,
            299792458.0,
            6.02e23,
        ] {
            let values = finished(&case, &vm().set("c", constant))
                .field("u")
                .unwrap();
            assert!(
                values.iter().all(|value| *value == constant),
                "{constant}: {}",
                rows.1
            );
        }
    }
}

#[test]
fn a_background_adds_only_the_rounding_of_its_storage() {
    const BACKGROUND: f64 = 101325.3;
    for rows in LINEAR {
        let text = scheme(rows);
        let alone = finished(&compile(&text), &vm().set("c", 0).set("s", 0.02));
        let borne = on_both_back_ends(&text, |options| options.set("c", BACKGROUND).set("s", 0.02));
        let pairs = alone
            .field("u")
            .unwrap()
            .into_iter()
            .zip(borne.field("u").unwrap());
        let drift = pairs
            .map(|(alone, borne)| (borne - BACKGROUND - alone).abs())
            .fold(0.0, f64::max);
        // Independent roundings add up as the root of the 300 steps, or as its cube in a wave.
        let steps: f64 = if rows.1.contains("start") {
            300.0_f64.powi(3) / 3.0
        } else {
            300.0
        };
        assert!(
            drift < steps.sqrt() * f64::EPSILON * BACKGROUND,
            "{drift:e}: {}",
            rows.1
        );
    }
}

#[test]
fn a_value_that_falls_steeply_keeps_its_digits() {
    for (grid, rows) in [
        (RING, "u everywhere: u_t = -1e15 û"),
        (RING, "u everywhere: u_t = û_xx̄ - 1e15 û"),
        (RING, "u everywhere: u_t = û_xx̄ - 1e15 û sign(k)"),
        (RING, "u everywhere: (1 + 1e12) û = u"),
    ] {
        let run = on_both_back_ends(&scheme((grid, rows)).replace("0.3]", "0.003]"), |options| {
            options
        });
        for value in run.field("u").unwrap() {
            assert_near(value, (1.0 + 1e12_f64).powi(-3), 1e-14);
        }
    }
}

#[test]
fn a_given_boundary_value_is_met_exactly() {
    let rows = (
        "grid x in [0, 1] step h = 0.01",
        "u inside: u_t = û_xx̄; u at 0: û = 0.1; u at M: û = 0",
    );
    let run = on_both_back_ends(&scheme(rows).replace("0.3]", "0.001]"), |options| {
        options.set("c", 1e16)
    });
    let values = run.field("u").unwrap();
    assert_eq!([values[0], values[100]], [0.1, 0.0]);
}
