//! Newton's method where a slope is infinite or NaN, at the edge of the rows' domain.

use crate::support::{ended, vm};
use crate::{SOLVERS, assert_near, compile, on_each_back_end, root, sound};
use setka::Status;

setka::scheme!(mod dry_start, file = "tests/tolerances/inputs/dry-start.setka");

const DRY_START: &str = include_str!("inputs/dry-start.setka");

#[test]
fn a_channel_may_start_dry() {
    let mut compiled = dry_start::Run::new(&Default::default()).unwrap();
    for summary in on_each_back_end(DRY_START, &mut compiled) {
        assert_eq!(summary.status, Status::Finished);
        assert_near(
            summary.watches["mid"].unwrap(),
            0.999_999_975_344_749_5,
            1e-13,
        );
        assert_eq!(summary.warnings, []);
    }
}

/// The same rows are solved here node by node. In the longer steps the front crosses many nodes.
#[test]
fn a_front_moves_at_any_power_and_step() {
    for (power, step) in [
        (0.6, 1.0),
        (0.6, 50.0),
        (0.5, 10.0),
        (0.25, 5.0),
        (0.9, 25.0),
    ] {
        let mut expected = [0.0_f64; 101];
        for layer in 1..=(100.0 / step) as usize {
            expected[0] = 1.0 - (-(layer as f64) * step / 3.0).exp();
            for m in 1..=100 {
                let area = |flow: f64| 3.49 * flow.powf(power) / step;
                let known = area(expected[m]) + expected[m - 1];
                expected[m] = root(|flow| area(flow) + flow - known, 0.0, 2.0);
            }
        }
        for base in ["Q", "max(Q, 0)"] {
            let text = DRY_START
                .replace("Q^0.6", &format!("{base}^{power}"))
                .replace("τ = 1", &format!("τ = {step}"));
            for (value, expected) in sound(&text).field("Q").unwrap().iter().zip(expected) {
                let is_near = (value - expected).abs() <= 1e-9 * expected + 1e-45;
                assert!(
                    is_near,
                    "{base}, {power}, {step}: {value:e}, not {expected:e}"
                );
            }
        }
    }
}

/// The row that drives the flow at the inlet is not the one with the infinite slope.
#[test]
fn the_edge_may_lie_in_another_unknown_s_row() {
    let apart = sound(
        "grid x in [0, 100] step h = 1; time t in [0, 100] step τ = 1
        unknown A, Q; initial A = 0; initial Q = 0
        A at 1..M: A_t + Q̂_x̄ = 0; A at 0: Q̂ = 1 - e^(-hat(t)/3)
        Q everywhere: Â = 3.49 Q̂^0.6",
    );
    assert_near(
        apart.field("Q").unwrap()[10],
        0.999_999_975_344_749_5,
        1e-13,
    );
}

#[test]
fn rain_runs_off_a_dry_plane() {
    let side = 25;
    let mut expected = vec![0.0_f64; side * side];
    for _ in 0..10 {
        for node in (side..side * side).filter(|node| node % side != 0) {
            let rain = if node % side < 8 && node / side < 8 {
                1.0
            } else {
                0.0
            };
            let inflow = expected[node - 1].powf(1.5) + expected[node - side].sqrt();
            let known = 50.0 * expected[node] + 24.0 * inflow + rain;
            let outflow = |depth: f64| depth.powf(1.5) + depth.sqrt();
            expected[node] = root(
                |depth| 50.0 * depth + 24.0 * outflow(depth) - known,
                0.0,
                1.0,
            );
        }
    }
    for solver in ["direct", "iterative"] {
        let run = sound(&format!(
            "grid x in [0, 1] step h = 1/24; grid y in [0, 1] step h; time t in [0, 0.2] step τ = 0.02
            solver {solver}; unknown H; initial H = 0
            H at (1..M, 1..K): H_t + (Ĥ^1.5)_x̄ + (sqrt(Ĥ))_ȳ = if(x < 0.3 and y < 0.3, 1, 0)
            H at (0, 0..K), (1..M, 0): Ĥ = 0"
        ));
        for (value, expected) in run.field("H").unwrap().iter().zip(&expected) {
            let is_near = (value - expected).abs() <= 1e-10 * expected + 1e-45;
            assert!(is_near, "{solver}: {value:e}, not {expected:e}");
        }
    }
}

#[test]
fn the_first_guess_may_lie_on_any_edge() {
    for (guess, row, expected) in [
        ("0", "sqrt(u) = 1 + x", 2.25),
        ("0", "ln(u) = x", 0.5_f64.exp()),
        ("0", "ln(u) = -100", (-100_f64).exp()),
        ("0", "u ln(u) + 5 u = 5", 1.0),
        ("0", "1 / u = 1 + x", 2.0 / 3.0),
        ("0", "sqrt(-u) = 1 + x", -2.25),
        ("0", "u^(1/3) = 1e-10", 1e-30),
        ("0", "sqrt(u) = 1e11", 1e22),
        ("0", "sqrt(u) = x", 0.25),
        ("-0.5", "u + max(u, 0)^0.6 = -1", -1.0),
        ("-0.5", "u + sqrt(max(u, 0)) = -1", -1.0),
        ("1", "sqrt(u - 1) = x", 1.25),
        ("1", "sqrt(1 - u) = x", 0.75),
        ("0", "sign(u) sqrt(|u|) + u = x - 2.5", -1.0),
    ] {
        let run = sound(&format!(
            "grid x in [0, 1] step h = 0.25; unknown u; initial u = {guess}; u everywhere: {row}"
        ));
        assert_near(run.field("u").unwrap()[2], expected, 1e-13);
    }
}

#[test]
fn a_value_may_die_out_and_stay_at_the_edge() {
    let run = sound(
        "grid x in [0, 1] step h = 0.25; time t in [0, 5] step τ = 0.1
        unknown u; initial u = 10 x^2; u everywhere: u_t = -sqrt(û)",
    );
    for (m, value) in run.field("u").unwrap().iter().enumerate() {
        let step = |old: f64, _| root(|u| u - old + 0.1 * u.sqrt(), 0.0, 10.0);
        let expected = (0..50).fold(10.0 * (m as f64 / 4.0).powi(2), step);
        assert!(
            (value - expected).abs() <= 1e-11 * expected + 1e-80,
            "{value:e}, not {expected:e}"
        );
    }
}

#[test]
fn every_solver_leaves_the_edge() {
    for (grid, difference) in SOLVERS {
        let ends = if grid.contains("periodic") {
            ""
        } else {
            "; u on boundary: û = 0"
        };
        let field = |guess: &str| {
            let text = format!(
                "{grid}; time t in [0, 1] step τ = 1; unknown u; initial u = {guess}
                u inside: sqrt(û) = {difference} + if(|x - 0.5| < 0.31, 9, 0.5){ends}"
            );
            sound(&text).field("u").unwrap()
        };
        for (value, expected) in field("0").into_iter().zip(field("1e-6")) {
            assert!(
                (value - expected).abs() <= 1e-10 * expected.abs() + 1e-45,
                "{value:e}, not {expected:e}"
            );
        }
    }
}

#[test]
fn a_boundary_value_may_rest_on_the_edge() {
    // The root of `u` is the discrete sine.
    let run = sound(
        "grid x in [0, 1] step h = 0.01; unknown u; initial u = 0
        u inside: (sqrt(u))_xx̄ = -(200 sin(π h / 2))^2 sin(π x); u at 0, M: u = 0",
    );
    assert_near(run.field("u").unwrap()[25], 0.5, 1e-11);
}

#[test]
fn a_flat_first_guess_may_have_infinite_slopes() {
    // The flux is the root of the gradient, and must be 1 + x at the half nodes.
    let run = sound(
        "grid x in [0, 1] step h = 0.1; unknown u; initial u = 300
        let flux(g) = sign(g) sqrt(|g|)
        u inside: (flux(u_x))_x̄ = 1; u at 0: u = 300; u at M: flux(u_x̄) = 2 - h/2",
    );
    let rise: f64 = (0..10)
        .map(|m| 0.1 * (1.05 + 0.1 * f64::from(m)).powi(2))
        .sum();
    assert_near(run.field("u").unwrap()[10], 300.0 + rise, 1e-13);
}

#[test]
fn rows_without_a_root_still_fail() {
    for (row, name) in [
        ("sqrt(u) = -1", "failed"),
        ("sqrt(u) = if(x < 0.5, 1e20, -1e-20)", "failed"),
        ("sqrt(u - 5) = 1", "diverged"),
        ("u^2 = if(x < 0.5, 1e20, -1e-20)", "failed"),
    ] {
        let text = format!(
            "grid x in [0, 1] step h = 0.25; unknown u; initial u = 1; u everywhere: {row}"
        );
        assert_eq!(ended(&compile(&text), &vm()).status().name(), name, "{row}");
    }
}
