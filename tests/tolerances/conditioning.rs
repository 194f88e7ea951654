//! A solution with few sure digits draws a warning, and a sound one does not.

use crate::support::{bits, cases, files, finished, vm};
use crate::{SOLVERS, compile, on_each_back_end, sound};
use setka::{Scheme, Status};

setka::scheme!(mod turning_point, file = "tests/tolerances/inputs/turning-point.setka");

const TURNING_POINT: &str = include_str!("inputs/turning-point.setka");

#[test]
fn a_turning_point_leaves_no_sure_digit() {
    let mut compiled = turning_point::Run::new(&Default::default()).unwrap();
    for summary in on_each_back_end(TURNING_POINT, &mut compiled) {
        let [warning] = &summary.warnings[..] else {
            panic!("{summary:?}");
        };
        assert_eq!(
            warning.message,
            "these rows are ill conditioned: no digit of `u` is sure"
        );
        assert_eq!(warning.excerpt.as_ref().unwrap().line, 3);
        assert_eq!(summary.to_json()["warnings"][0]["line"], 3);
    }
}

/// By symmetry the middle value is 2, so its error shows how many digits are right.
#[test]
fn no_more_digits_are_promised_than_are_right() {
    let plane = "grid y in [0, 1] step k1 = 0.25";
    let shapes = [
        ("", "", ""),
        ("", " + 1e-30 u^3", ""),
        (plane, "", ""),
        (plane, " + 1e-30 u_yȳ", "solver direct"),
        (plane, " + 1e-30 (u_yȳ + u^3)", "solver direct"),
        (plane, " + 1e-30 u_yȳ", "solver iterative"),
    ];
    for (axis, term, solver) in shapes {
        let periodic = if axis.is_empty() { "" } else { " periodic" };
        let mut warned = 0;
        for diffusion in [0.02, 0.01, 0.006, 0.005, 0.0045, 0.004] {
            let text = format!(
                "grid x in [0, 1] step h = 0.005\n{axis}{periodic}\n{solver}\nunknown u
                u inside: {diffusion} u_xx̄ - (x - 0.5) u_x̊{term} = 0
                u on boundary: u = 1 + 2 x"
            );
            let mut run = compile(&text).start(&vm()).unwrap();
            let summary = run.finish().unwrap();
            let error = (run.field("u").unwrap()[100] - 2.0).abs() / 3.0;
            if summary.status != Status::Finished {
                assert!(diffusion < 0.01, "{text}");
                warned += 1;
            } else if let [warning] = &summary.warnings[..] {
                let digits = warning
                    .message
                    .split(' ')
                    .find_map(|word| word.parse().ok());
                assert!(diffusion < 0.01, "{text}");
                assert!(
                    digits.is_none_or(|digits: i32| error < 10_f64.powi(-digits)),
                    "{text}: {error}"
                );
                warned += 1;
            } else {
                assert!(error < 1e-4, "{text}: {error}");
            }
        }
        assert!(warned > 0, "{axis}{term}");
    }
}

/// The rows are a hair from resonance with a wave that is odd about the middle.
#[test]
fn every_direct_solver_warns_near_a_resonance() {
    for (grid, difference) in &SOLVERS[..4] {
        let ends = if grid.contains("periodic") {
            ""
        } else {
            "; u on boundary: û = 0"
        };
        let across = if difference.contains('y') {
            "(80 sin(π h / 2))^2"
        } else {
            "0"
        };
        // A changing matrix is near it at the third step alone, which is the last.
        for (detuning, step) in [("1e-11", 1), ("(1e-11 + (t - 2))", 3)] {
            let text = format!(
                "{grid}; time t in [0, 3] step τ = 1; unknown u; initial u = 0
                u inside: {difference} + ((80 sin(π h))^2 + {across} + 3 * {detuning}) û = x^2{ends}"
            );
            let warnings = finished(&compile(&text), &vm()).warnings();
            let words = format!("ill conditioned at step {step}");
            assert!(
                warnings
                    .iter()
                    .any(|warning| warning.message.contains(&words)),
                "{text}: {warnings:?}"
            );
        }
    }
}

#[test]
fn a_nearly_singular_step_is_noticed_between_those_that_are_sampled() {
    let run = finished(
        &compile(
            "grid x in [0, 1] step h = 1/40; time t in [0, 9] step τ = 1; unknown u; initial u = 0
            u inside: û_xx̄ + ((80 sin(π h))^2 + 3e-11 + (t - 4)) û = x^2; u on boundary: û = 0",
        ),
        &vm(),
    );
    assert!(run.warnings()[0].message.contains("at step 5"));
}

#[test]
fn a_vanished_diagonal_and_a_parasitic_root_are_noticed() {
    for rows in [
        "u inside: u_xx̄ + 2 * 100.00000000000001 u = 1; u at 0, M: u = 0",
        "u at 0, 1: u = 0.01^m; u at 2..M: u = 100.01 u_{m-1} - u_{m-2}",
    ] {
        let text = format!("grid x in [0, 1] step h = 0.1; unknown u; {rows}");
        assert_eq!(
            finished(&compile(&text), &vm()).warnings().len(),
            1,
            "{rows}"
        );
    }
}

#[test]
fn the_doubtful_unknown_is_named_however_small() {
    let text = "grid x in [0, 1] step h = 0.005; unknown u, v
        u inside: u_xx̄ = 1e23 + v; u at 0, M: u = 0
        v inside: 0.004 v_xx̄ - (x - 0.5) v_x̊ = 1e-80 u; v at 0, M: v = 1e-19 (1 + 2 x)";
    let warnings = finished(&compile(text), &vm()).warnings();
    assert!(warnings[0].message.contains("of `v`"), "{warnings:?}");
}

#[test]
fn fine_grids_and_bad_scales_draw_no_warning() {
    for rows in [
        "u inside: u_xx̄ = -1; u at 0, M: u = 0",
        "u inside: 1e-30 u_xx̄ = 1e-7 sin(9 x); u at 0: 1e20 u = 0; u at M: u_x̄ = 0",
        "u inside: u_xx̄ = e^u; u at 0, M: u = 0",
    ] {
        sound(&format!(
            "grid x in [0, 1] step h = 1e-6; unknown u; {rows}"
        ));
    }
    sound(
        "grid x in [0, 1] step h = 0.01; grid y in [0, 1] step h; unknown u
        let c = if(x < 0.5, 1e-19, 1e23)
        u inside: (c u_x)_x̄ + c u_yȳ = c; u on boundary: u = 0",
    );
}

#[test]
fn a_fluid_at_rest_draws_no_warning() {
    let run = sound(
        "grid x in [0, 1] step h = 0.001; time t in [0, 1] step τ = 0.1
        unknown v; unknown p at half; initial v = 0; initial p = 1e5 - 9.81 x
        v inside: v_t + p̂_x̄ + 9.81 = 0; v at 0, M: v̂ = 0
        p everywhere: p_t + 1.4e5 v̂_x = 0",
    );
    assert!(
        run.field("v")
            .unwrap()
            .iter()
            .all(|value| value.abs() < 1e-9)
    );
}

#[test]
fn no_bundled_scheme_draws_a_warning() {
    for path in files("schemes", "md") {
        let scheme = Scheme::from_file(&path).unwrap();
        for name in cases(&scheme) {
            let mut run = scheme.case(name).unwrap().start(&vm()).unwrap();
            run.advance(17);
            assert_eq!(run.warnings(), [], "{path:?} {name:?}");
        }
    }
}

/// A run examines its last step, so the shorter one here examines a step that the longer does not.
#[test]
fn the_estimate_leaves_the_results_alone() {
    for (grid, difference) in SOLVERS {
        let ends = if grid.contains("periodic") {
            ""
        } else {
            "; u on boundary: û = 0"
        };
        for reaction in ["(1 + t) û", "û - û^3"] {
            let case = compile(&format!(
                "{grid}; time t in [0, T] step τ = 0.5; param T = 4; unknown u; initial u = sin(2π x)
                u inside: u_t = {difference} + 3 ({reaction}){ends}"
            ));
            let mut long = case.start(&vm()).unwrap();
            long.advance(3);
            assert_eq!(bits(&long), bits(&finished(&case, &vm().set("T", 1.5))));
        }
    }
}
