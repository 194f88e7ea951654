//! Small problems that finite-difference tools are known to get wrong, on every back end.

use crate::support::{assert_close, compile, options, vm};
use setka::{Backend, Run};
use std::f64::consts::PI;

/// A coarse grid, and one long enough to be laid out across the vector lanes.
const STEPS: [f64; 2] = [0.1, 0.01];

/// Defines a test of a scheme. In it, `runs(…)` gives a new run on each back end, with these parameters.
macro_rules! pitfall {
    ($name:ident, $text:literal, |$runs:ident($($parameter:ident),*)| $body:expr) => {
        #[test]
        fn $name() {
            setka::scheme!(mod typed, text = $text);
            let case = compile($text);
            #[allow(non_snake_case, clippy::needless_update)]
            let $runs = |$($parameter: f64),*| -> [Box<dyn std::ops::DerefMut<Target = Run>>; 3] {
                let start = |backend| {
                    let options = options(backend)$(.set(stringify!($parameter), $parameter))*;
                    Box::new(Box::new(case.start(&options).unwrap()))
                };
                let params = typed::Params { $($parameter,)* ..Default::default() };
                let typed = Box::new(typed::Run::new(&params).unwrap());
                [start(Backend::Vm), start(Backend::Native), typed]
            };
            $body
        }
    };
}

/// Asserts that an unknown is this function of x.
#[track_caller]
fn assert_field(run: &Run, unknown: &str, tolerance: f64, expected: impl Fn(f64) -> f64) {
    let nodes = &run.coordinates(unknown).unwrap()[0];
    for (value, x) in run.field(unknown).unwrap().into_iter().zip(nodes) {
        assert_close(value, expected(*x), tolerance);
    }
}

fn end(run: &mut Run) -> &'static str {
    run.advance(u64::MAX).name()
}

pitfall!(
    implicit_rows_are_solved,
    "
     grid x in [0, 1] step h = 0.1; time t in [0, 0.1] step τ = 0.1
     unknown u; param σ = 1; initial u = sin(π x)
     u inside: u_t = σ û_xx̄ + (1 - σ) u_xx̄; u at 0, M: û = 0",
    |runs(h, sigma)| {
        let fine = 4000.0 * (PI / 200.0).sin().powi(2);
        for (h, sigma, factor) in [
            (0.1, 1.0, 0.5053389887620352),
            (0.1, 0.5, 0.3427912052623237),
            (0.01, 1.0, 1.0 / (1.0 + fine)),
            (0.01, 0.5, (2.0 - fine) / (2.0 + fine)),
        ] {
            for mut run in runs(h, sigma) {
                assert_eq!(end(&mut run), "finished");
                assert_field(&run, "u", 1e-13, |x| factor * (PI * x).sin());
            }
        }
    }
);

pitfall!(
    nonlinear_rows_give_a_root_or_fail,
    "
     grid x in [0, 1] step h = 0.1; time t in [0, 1] step τ = 1
     unknown u; param a = -1; initial u = 1
     u everywhere: u_t = a û^2",
    |runs(h, a)| for h in STEPS {
        for mut run in runs(h, -1.0) {
            assert_eq!(end(&mut run), "finished");
            assert_field(&run, "u", 3e-16, |_| 0.6180339887498949);
        }
        for mut run in runs(h, 1.0) {
            assert_eq!(end(&mut run), "failed");
            let failure = run.status().failure().unwrap();
            // û² − û + 1 is never below 3/4.
            assert!(failure.step == 1 && (0.75..=1.0).contains(&failure.residual.unwrap()));
            assert_field(&run, "u", 0.0, |_| 1.0);
        }
    }
);

pitfall!(
    boundary_rows_leave_layer_zero_alone,
    "
     grid x in [0, 1] step h = 0.01; time t in [0, 0.1] step τ = 0.01
     unknown u; initial u = 300
     u inside: u_t = û_xx̄; u at 0: û_x = -5e4; u at M: û = 0",
    |runs(h)| for (h, jump) in [(0.01, 500.0), (0.1, 5000.0)] {
        for mut run in runs(h) {
            assert_field(&run, "u", 0.0, |_| 300.0);
            for _ in 0..10 {
                run.step();
                let u = run.field("u").unwrap();
                assert_close(u[0] - u[1], jump, 1e-13);
            }
        }
    }
);

pitfall!(
    steps_are_counted_exactly_and_t_is_time,
    "
     grid x in [0, 1] step h = 0.1; time t in [0, T] step τ = 0.1
     unknown u, v; param T = 1; initial u = 0; initial v = 1
     u everywhere: û = u + 1; v everywhere: v_t = t",
    |runs(h, T, tau)| for h in STEPS {
        for (last, tau, steps) in [
            (1.0, 1.0 / 65.0, 65.0),
            (1.0, 0.1, 10.0),
            (0.3, 0.1, 3.0),
            (0.07, 0.01, 7.0),
        ] {
            for mut run in runs(h, last, tau) {
                assert_eq!((end(&mut run), run.time()), ("finished", last));
                assert_field(&run, "u", 0.0, |_| steps);
            }
        }
        for mut run in runs(h, 1.0, 0.01) {
            end(&mut run);
            assert_field(&run, "v", 1e-14, |_| 1.495);
        }
    }
);

pitfall!(
    one_sided_differences_take_their_own_side,
    "
     grid x in [0, 2] step h = 0.1; time t in [0, 1] step τ = 1
     unknown u; initial u = x^2; u everywhere: û = u
     watch forward = u_{x,M/2}; watch backward = u_{x̄,M/2}; watch central = u_{x̊,M/2}",
    |runs(h)| for h in STEPS {
        for mut run in runs(h) {
            for (name, slope) in [
                ("forward", 2.0 + h),
                ("backward", 2.0 - h),
                ("central", 2.0),
            ] {
                assert_close(run.watch(name).unwrap().unwrap(), slope, 1e-13);
            }
        }
    }
);

pitfall!(
    nested_operators_are_composed,
    "
     grid x in [0, 1] step h = 0.1; time t in [0, 1] step τ = 1
     unknown u, narrow, wide; initial u = (-1)^m; u everywhere: û = u
     narrow inside: hat(narrow) = u_xx̄ / u; narrow at 0, M: hat(narrow) = -4 / h^2
     wide at 2..M-2: hat(wide) = u_x̊x̊; wide at 0, 1, M-1, M: hat(wide) = 0",
    |runs(h)| for (h, factor) in [(0.1, -400.0), (0.01, -40000.0)] {
        for mut run in runs(h) {
            assert_eq!(end(&mut run), "finished");
            assert_field(&run, "narrow", 1e-15, |_| factor);
            assert_field(&run, "wide", 0.0, |_| 0.0);
        }
    }
);

#[test]
fn a_wide_stencil_needs_two_boundary_rows_a_side() {
    let case = compile(
        "
         grid x in [0, 1] step h = 0.1; time t in [0, 1] step τ = 1; unknown u; initial u = x
         u inside: û = u_x̊x̊; u at 0, M: û = 0",
    );
    for backend in [Backend::Vm, Backend::Native] {
        let message = case.start(&options(backend)).err().unwrap().to_string();
        assert!(
            message.contains("the stencil leaves the grid at 1"),
            "{message}"
        );
    }
}

pitfall!(
    equal_spellings_give_equal_results,
    "
     grid x in [0, 1] step h = 0.1; time t in [0, 0.1] step τ = 0.01
     unknown u, v; initial u = sin(π x); initial v = sin(π x)
     let upwind(a, w) = max(a, 0) w_x̄ + min(a, 0) w_x
     u inside: u_t + upwind(-(x - 0.5), u) = 0; u at 0, M: û = 0
     v inside: v_t + upwind(0.5 - x, v) = 0; v at 0, M: v̂ = 0",
    |runs(h)| for h in STEPS {
        for mut run in runs(h) {
            let before = run.field("u").unwrap();
            assert_eq!(end(&mut run), "finished");
            assert_eq!(run.field("u").unwrap(), run.field("v").unwrap());
            assert!(run.field("u").unwrap()[1] < before[1] - 0.005);
        }
    }
);

pitfall!(
    an_unstable_run_diverges,
    "
     grid x in [0, 1] step h = 0.1; time t in [0, T] step τ = 0.006
     unknown u; param T = 60; initial u = if(0 < x < 1, 1, 0); exact u = 0
     u inside: u_t = u_xx̄; u at 0, M: û = 0",
    |runs(h, tau, T)| for (h, scale, near) in [(0.1, 1.0, 2426), (0.01, 0.01, 2135)] {
        for mut run in runs(h, 0.006 * scale, 60.0 * scale) {
            let summary = run.finish().unwrap();
            assert_eq!(summary.status.name(), "diverged");
            let step = summary.status.failure().unwrap().step;
            assert!(step.abs_diff(near) < 40, "{step}");
            assert!(summary.errors.is_empty());
        }
        for mut run in runs(h, 0.005 * scale, 60.0 * scale) {
            assert!(run.finish().unwrap().errors["u"]["C"] < 0.01);
        }
    }
);

pitfall!(
    a_periodic_grid_has_no_double_node,
    "
     grid x in [0, 1] step h = 0.1 periodic; time t in [0, 1] step τ = 0.1
     unknown u; initial u = x^2; u everywhere: u_t + u_x̄ = 0",
    |runs(h, tau)| for (h, nodes) in [(0.1, 10), (0.01, 100)] {
        for mut run in runs(h, h) {
            run.step();
            assert_close(run.field("u").unwrap()[0], (1.0 - h) * (1.0 - h), 1e-15);
            end(&mut run);
            assert_eq!(
                (run.field("u").unwrap().len(), run.steps()),
                (nodes, nodes as u64)
            );
            assert_field(&run, "u", 1e-14, |x| x * x);
        }
    }
);

pitfall!(
    weights_are_exact_and_powers_bind_tightly,
    "
     grid x in [0, 1] step h = 0.1; time t in [0, 1] step τ = 1
     unknown u, a, b, c; initial u = 1
     u everywhere: û = -2 u (1 + 1/4 + 1/9 + 1/16)
     a everywhere: â = exp(-x^2); b everywhere: b̂ = -2^2; c everywhere: ĉ = 2^3^2",
    |runs(h)| for h in STEPS {
        for mut run in runs(h) {
            end(&mut run);
            assert_field(&run, "u", 0.0, |_| -205.0 / 72.0);
            assert_field(&run, "a", 3e-16, |x| (-x * x).exp());
            assert_field(&run, "b", 0.0, |_| -4.0);
            assert_field(&run, "c", 0.0, |_| 512.0);
        }
    }
);

pitfall!(
    a_zero_diagonal_is_pivoted_or_found_singular,
    "
     grid x in [0, 1] step h = 0.1; unknown u
     u inside: u_x̊ = 1; u at 0: u = 0; u at M: u = 1",
    |runs(h)| for h in STEPS {
        for mut run in runs(h / (1.0 - h)) {
            assert_eq!(end(&mut run), "finished");
            assert_field(&run, "u", 1e-14, |x| x);
        }
        for mut run in runs(h) {
            assert_eq!(end(&mut run), "failed");
            let message = &run.status().failure().unwrap().diagnostic.message;
            assert!(message.contains("singular"), "{message}");
        }
    }
);

#[test]
fn the_generated_code_does_not_grow_with_the_grid() {
    let text = std::fs::read_to_string("schemes/heat.md").unwrap();
    let [coarse, fine] = ["0.100000", "0.000001"].map(|step| {
        let case = compile(&text.replacen("h = 0.02", &format!("h = {step}"), 1));
        (case.intervals(&vm()).unwrap()[0], case.rust().unwrap())
    });
    assert_eq!((coarse.0, fine.0), (10, 1_000_000));
    assert!(coarse.1 == fine.1);
}

#[cfg(feature = "cli")]
#[test]
fn the_first_result_needs_no_compiler() {
    let cache = tempfile::tempdir().unwrap();
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_setka"))
        .args(["run", "schemes/heat.md", "--json"])
        .env("PATH", "")
        .env_remove("RUSTC")
        .env("SETKA_CACHE", cache.path())
        .output()
        .unwrap();
    let summary: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(summary["errors"]["u"]["C"].as_f64().unwrap() < 1e-4);
}
