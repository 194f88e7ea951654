//! Each row is judged by its own scale, and by the change in the step.

use crate::{DIRECT_PLANE, ITERATIVE_PLANE, SOLVERS, assert_near, on_each_back_end, root, sound};
use std::f64::consts::PI;

setka::scheme!(mod small_beside_large, file = "tests/tolerances/inputs/small-beside-large.setka");
setka::scheme!(mod frozen_iteration, file = "tests/tolerances/inputs/frozen-iteration.setka");

#[test]
fn newton_finds_a_small_value_beside_a_large_one() {
    let mut compiled = small_beside_large::Run::new(&Default::default()).unwrap();
    let text = include_str!("inputs/small-beside-large.setka");
    for summary in on_each_back_end(text, &mut compiled) {
        // The positive root of u² + 1e7 u = 1e12.
        assert_near(summary.watches["a"].unwrap(), 99_019.513_592_784_83, 1e-13);
        assert_eq!(summary.warnings, []);
    }
}

#[test]
fn the_iteration_follows_a_small_change_of_large_values() {
    let mut compiled = frozen_iteration::Run::new(&Default::default()).unwrap();
    let eigenvalue = 3.0 * (96.0 * (PI / 96.0).sin()).powi(2);
    let drop = 0.02 * (1.0 - (1.0 + 1e-6 * eigenvalue).powi(-100));
    for summary in on_each_back_end(include_str!("inputs/frozen-iteration.setka"), &mut compiled) {
        // Each of the 100 steps rounds values of 1e7, whose spacing is 1.9e-9.
        assert_near(summary.watches["drop"].unwrap(), drop, 1e-2);
        assert_eq!(summary.warnings, []);
    }
}

/// A wall at x = 1/2 parts large values from small ones, which must not notice them.
#[test]
fn every_solver_keeps_the_digits_of_a_small_region() {
    for (grid, difference) in SOLVERS {
        let ends = if grid.contains("periodic") {
            ""
        } else {
            "; u on boundary: û = u"
        };
        for reaction in ["û", "10 û 1e-19 / (1e-19 + û)"] {
            let field = |large: &str| {
                let text = format!(
                    "{grid}; time t in [0, 0.2] step τ = 0.1; unknown u
                    initial u = if(x < 0.49, {large}, 1e-19 (2 + sin(9 x)))
                    let wall = if(|x - 0.5| < 0.06 or x < 0.03 or x > 0.97, 0, 1)
                    u inside: u_t = wall {difference} - {reaction}{ends}"
                );
                sound(&text).field("u").unwrap()
            };
            let alone = field("1e-19");
            let beside = field("1e23 (2 + cos(7 x))");
            let small = beside.iter().zip(&alone).filter(|(value, _)| **value < 1.0);
            assert!(small.clone().count() >= alone.len() / 2);
            small.for_each(|(value, expected)| assert_near(*value, *expected, 1e-11));
        }
    }
}

#[test]
fn every_solver_follows_a_signal_on_a_large_background() {
    for (grid, difference) in SOLVERS {
        let ends = if grid.contains("periodic") {
            ""
        } else {
            "; u on boundary: û = u"
        };
        for reaction in ["û - B", "30 (û - B)^3"] {
            let field = |background: f64| {
                let text = format!(
                    "{grid}; time t in [0, 0.1] step τ = 0.05; param B = {background:e}; unknown u
                    initial u = B + sin(2π x)
                    u inside: u_t = {difference} / 10 - ({reaction}){ends}"
                );
                sound(&text).field("u").unwrap()
            };
            for (value, signal) in field(1e10).iter().zip(field(0.0)) {
                // The values are 2e-6 apart, and the rows amplify that some thirty times.
                assert!(
                    (value - 1e10 - signal).abs() < 2e-4,
                    "{grid}, {reaction}: {value}, {signal}"
                );
            }
        }
    }
}

#[test]
fn units_of_unknowns_and_scales_of_rows_do_not_matter() {
    for (grid, difference) in SOLVERS {
        let ends = if grid.contains("periodic") {
            ""
        } else {
            "; u on boundary: û = U; v on boundary: R v̂ = R V"
        };
        let other = difference.replace('û', "v̂");
        for coupling in ["v / V", "v̂ / V", "(v̂ / V) (û / U)^2"] {
            let fields = |units: &str| {
                let run = sound(&format!(
                    "{grid}; time t in [0, 0.2] step τ = 0.1; param {units}; unknown u, v
                    initial u = U (2 + sin(2π x)); initial v = V (2 + cos(2π x))
                    u inside: R u_t = R ({difference} - U {coupling})
                    v inside: v_t = {other} + V û / U{ends}"
                ));
                ["u", "v"].map(|name| run.field(name).unwrap())
            };
            let plain = fields("U = 1, V = 1, R = 1");
            let scaled = fields("U = 1e23, V = 1e-19, R = 1e-30");
            for ((plain, scaled), unit) in plain.iter().zip(&scaled).zip([1e23, 1e-19]) {
                for (plain, scaled) in plain.iter().zip(scaled) {
                    assert_near(scaled / unit, *plain, 1e-11);
                }
            }
        }
    }
}

#[test]
fn the_first_guess_sets_no_scale() {
    let line = "grid x in [0, 1] step h = 0.25; unknown u";
    for (guess, row, expected) in [
        ("1e30", "u^2 = 2", 2_f64.sqrt()),
        ("1", "u^2 = 1e-60", 1e-30),
        ("300", "e^u = 2", 2_f64.ln()),
    ] {
        let run = sound(&format!("{line}; initial u = {guess}; u everywhere: {row}"));
        assert_near(run.field("u").unwrap()[2], expected, 1e-14);
    }
    let run = sound(&format!(
        "{line}; time t in [0, 1] step τ = 1; initial u = 1e20; u everywhere: u_t = -1e20 û^2"
    ));
    assert_near(
        run.field("u").unwrap()[2],
        root(|u| u - 1e20 + 1e20 * u * u, 0.0, 2.0),
        1e-14,
    );
}

#[test]
fn a_small_row_is_damped_beside_a_large_one() {
    let run = sound(
        "grid x in [0, 1] step h = 0.25; unknown u; initial u = if(x < 0.4, 1e20, 10)
        u at 0..1: u^2 = 3e40; u at 2..M: atan(u - x) = 0",
    );
    assert_near(run.field("u").unwrap()[0], 3e40_f64.sqrt(), 1e-14);
    assert_near(run.field("u").unwrap()[3], 0.75, 1e-14);
}

#[test]
fn values_may_be_zero_or_cross_it() {
    let line = "grid x in [0, 1] step h = 0.1; unknown u; initial u = 1";
    for row in ["u^2 = 0", "u^3 = 0", "u + u^3 = 0", "e^u = 1"] {
        let values = sound(&format!("{line}; u everywhere: {row}"))
            .field("u")
            .unwrap();
        assert!(
            values.iter().all(|value| value.abs() < 1e-15),
            "{row}: {values:?}"
        );
    }
    for grid in [DIRECT_PLANE, ITERATIVE_PLANE] {
        for cube in ["0", "u^3"] {
            // `u` is odd about x = 1/2, `v` is zero although its first guess is not, and `w` is rounding alone.
            let run = sound(&format!(
                "{grid}; unknown u, v, w; initial u = 1; initial v = x; initial w = 0
                u inside: u_xx̄ + u_yȳ = {cube} + v + w + 9 sin(2π x); u on boundary: u = 0
                v inside: v_xx̄ + v_yȳ = v + 1e-300 u; v on boundary: v = 0
                w inside: w = (u_xx̄ + u_yȳ - {cube} - v - 9 sin(2π x)) / 3; w on boundary: w = 0"
            ));
            let largest = |name| {
                run.field(name)
                    .unwrap()
                    .iter()
                    .fold(0.0, |size, value| value.abs().max(size))
            };
            assert!(largest("u") > 0.1 && largest("v") < 1e-40 && largest("w") < 1e-11);
            assert!(run.field("u").unwrap()[20 * 41 + 20].abs() < 1e-13);
        }
    }
}

/// The tail of a narrow peak falls through thirty decades, and the direct solver keeps its digits.
#[test]
fn the_iteration_resolves_a_tail() {
    for reaction in ["0", "û^2"] {
        let field = |grid: &str| {
            let text = format!(
                "{grid}; time t in [0, 2e-4] step τ = 1e-4; unknown u; initial u = if(x + y < 0.2, 1, 0)
                u inside: u_t = û_xx̄ + û_yȳ - {reaction}; u on boundary: û = 0"
            );
            sound(&text).field("u").unwrap()
        };
        let direct = field(DIRECT_PLANE);
        assert!(direct.iter().any(|value| (1e-40..1e-35).contains(value)));
        for (value, expected) in field(ITERATIVE_PLANE).into_iter().zip(direct) {
            if expected > 1e-40 {
                assert_near(value, expected, 1e-10);
            }
        }
    }
}
