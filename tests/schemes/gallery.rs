//! The gallery does what its prose says: orders by refinement, limits, and conserved quantities.

use crate::support::{assert_close, bundled, ended, finished, values, vm};
use setka::{Case, Options, Run};

/// Options from settings such as `M=20 tau=h^2`.
fn with(settings: &str) -> Options {
    settings.split_whitespace().fold(vm(), |options, setting| {
        let (name, value) = setting.split_once('=').unwrap();
        options.set(name, value)
    })
}

/// Asserts the order of each unknown's error in one norm, as a count is doubled.
#[track_caller]
fn assert_order(case: &Case, norm: &str, fixed: &str, (count, coarse): (&str, i32), order: f64) {
    let [coarse, fine] = [coarse, 2 * coarse].map(|steps| {
        let mut run = finished(case, &with(fixed).set(count, steps));
        run.summary().unwrap().errors
    });
    assert!(!coarse.is_empty());
    for (unknown, errors) in coarse.iter() {
        let found = (errors[norm] / fine[unknown][norm]).log2();
        assert!(
            (found - order).abs() < 0.15,
            "`{unknown}` has the order {found:.3} in {count} with {fixed:?}, not {order}"
        );
    }
}

macro_rules! orders {
    ($($name:ident: $file:literal $case:expr, $norm:literal {
        $($fixed:literal, $count:ident = $coarse:literal => $order:literal;)+
    })*) => {$(
        #[test]
        fn $name() {
            let case = bundled($file, $case);
            $(assert_order(&case, $norm, $fixed, (stringify!($count), $coarse), $order.into());)+
        }
    )*};
}

orders! {
    heat_orders: "heat" Some("forced"), "C" {
        "M=1000", N = 10 => 2;
        "N=2000", M = 5 => 2;
        "sigma=1 M=500", N = 400 => 1;
        "sigma=1 tau=h^2", M = 20 => 2;
        "sigma=0 tau=h^2/4", M = 10 => 2;
    }
    heat_reaches_the_fourth_order: "heat" Some("fourth"), "C" { "", M = 20 => 4; }
    lax_friedrichs_orders: "lax-friedrichs" Some("wave"), "C" {
        "", M = 400 => 1;
        "N=4000 T=0.1", M = 1000 => 2;
        "M=2000 T=0.1", N = 4000 => -1;
    }
    wave_orders: "wave" Some("standing"), "C" { "", M = 40 => 2; "N=4000", M = 20 => 2; }
    numerov_order: "numerov" Some("compact"), "C" { "", M = 40 => 4; }
    numerov_order_without_the_correction: "numerov" Some("plain"), "C" { "", M = 40 => 2; }
    burgers_order: "burgers" Some("smooth"), "C" { "", M = 200 => 1; }
    burgers_order_at_a_shock: "burgers" Some("shock"), "L1" { "", M = 200 => 1; }
    flux_limiter_order: "flux-limiter" Some("wave"), "L1" { "tau=h/4", M = 800 => 2; }
    kdv_orders: "kdv" Some("soliton"), "C" {
        "T=0.2 N=40", M = 200 => 2;
        "T=1 M=3200", N = 10 => 2;
    }
    kdv_leapfrog_order: "kdv" Some("leapfrog"), "C" { "T=0.2", M = 200 => 2; }
    acoustics_orders: "acoustics" Some("standing"), "C" { "", M = 40 => 2; "N=4000", M = 20 => 2; }
    bratu_cool_order: "nonlinear-boundary" Some("cool"), "C" { "", M = 40 => 2; }
    bratu_hot_order: "nonlinear-boundary" Some("hot"), "C" { "", M = 40 => 2; }
    heat_2d_orders: "heat-2d" Some("mode"), "C" { "", M = 16 => 2; "N=10000", M = 8 => 2; }
    heat_2d_order_with_an_insulated_edge: "heat-2d" Some("insulated"), "C" { "", M = 16 => 2; }
    peaceman_rachford_orders: "peaceman-rachford" Some("forced"), "C" {
        "M=100 T=0.5", N = 10 => 2;
        "N=200 T=0.2", M = 8 => 2;
    }
    poisson_five_point_order: "poisson" Some("five"), "C" { "", M = 20 => 2; }
    poisson_nine_point_order: "poisson" Some("nine"), "C" { "", M = 20 => 4; }
    wave_3d_orders: "wave-3d" None, "C" { "", M = 10 => 2; "N=200", M = 8 => 2; }
    boundary_layer_order: "boundary-layer" Some("graded"), "C" {
        "", M = 40 => 2;
        "epsilon=1e-6", M = 80 => 2;
    }
    gas_2d_order_in_space: "gas-2d" Some("smooth"), "L2" { "T=1/16 tau=h^2", M = 12 => 2; }
}

/// By Runge's rule, for a grid that hides the error in h would take too long.
#[test]
fn gas_2d_order_in_time() {
    let case = bundled("gas-2d", Some("smooth"));
    let runs = [80, 160, 320].map(|steps| values(&finished(&case, &with("M=8").set("N", steps))));
    let [coarse, fine] = [0, 1].map(|run| {
        let pairs = runs[run].iter().zip(&runs[run + 1]);
        pairs.map(|(a, b)| (a - b).abs()).sum::<f64>()
    });
    assert_close((coarse / fine).log2(), 1.0, 0.05);
}

#[test]
fn stated_limits_on_the_step_hold_from_both_sides() {
    let limits = [
        ("heat", "mode", "sigma=0", "h^2/2"),
        ("heat", "mode", "sigma=0.25", "h^2"),
        ("lax-friedrichs", "box", "", "h"),
        ("wave", "pulse", "", "h"),
        ("flux-limiter", "unlimited", "", "h"),
        ("acoustics", "echo", "", "h"),
        ("kdv", "leapfrog", "", "0.38*h^3"),
        ("heat-2d", "mode", "M=20", "h^2/4"),
        ("wave-3d", "", "M=10", "h/sqrt(3)"),
    ];
    for (file, case, fixed, limit) in limits {
        let case = bundled(file, Some(case).filter(|name| !name.is_empty()));
        for (share, status) in [(0.97, "finished"), (1.1, "diverged")] {
            let options = with(&format!("{fixed} tau={share}*{limit} T=10000*tau"));
            let run = ended(&case, &options);
            assert_eq!(run.status().name(), status, "{file} at {share} {limit}");
        }
    }
}

/// A watch on every layer that has it.
fn history(file: &str, case: &str, settings: &str, watch: &str) -> Vec<f64> {
    let mut run = bundled(file, Some(case)).start(&with(settings)).unwrap();
    let mut history = Vec::from_iter(run.watch(watch).unwrap());
    for _ in 0..run.total_steps().unwrap() {
        assert_eq!(run.step().failure(), None);
        history.extend(run.watch(watch).unwrap());
    }
    history
}

#[test]
fn conserved_quantities_are_conserved() {
    for (file, case, settings, watch, tolerance) in [
        ("lax-friedrichs", "box", "", "mass", 1e-14),
        ("wave", "pulse", "", "energy", 1e-13),
        ("kdv", "collision", "T=1", "mass", 1e-13),
        ("kdv", "collision", "T=1", "momentum", 1e-13),
        ("flux-limiter", "box", "", "variation", 1e-13),
        ("acoustics", "echo", "T=8", "energy", 2e-4),
    ] {
        let history = history(file, case, settings, watch);
        for value in &history {
            assert_close(*value, history[0], tolerance);
        }
    }
}

#[test]
fn lax_friedrichs_makes_no_new_extremes_and_lax_wendroff_does() {
    let [lowest, highest] = ["lowest", "highest"].map(|w| history("lax-friedrichs", "box", "", w));
    assert!(lowest.is_sorted() && highest.iter().rev().is_sorted());
    let variation = history("flux-limiter", "unlimited", "", "variation");
    assert!(*variation.last().unwrap() > 3.0);
}

fn error(mut run: Run, norm: &str) -> f64 {
    run.summary().unwrap().errors["u"][norm]
}

#[test]
fn the_sonic_jump_opens_into_a_fan() {
    let case = bundled("burgers", Some("fan"));
    // A jump left standing would be 0.5 away, on every grid.
    let [coarse, fine] = [200, 800].map(|m| error(finished(&case, &vm().set("M", m)), "L1"));
    assert!(coarse < 0.04 && fine < coarse / 2.5, "{coarse} {fine}");
}

#[test]
fn an_even_grid_misses_the_boundary_layer() {
    let case = bundled("boundary-layer", Some("even"));
    let errors = [40, 80, 160, 320].map(|m| error(finished(&case, &vm().set("M", m)), "C"));
    assert!(errors.is_sorted() && errors[3] > 0.03, "{errors:?}");
}

#[test]
fn bratu_has_no_solution_past_the_fold() {
    let case = bundled("nonlinear-boundary", Some("cool"));
    for (lambda, status) in [(3.5, "finished"), (3.52, "failed")] {
        let run = ended(&case, &vm().set("lambda", lambda));
        assert_eq!(run.status().name(), status);
    }
}

#[test]
fn a_round_bump_of_gas_stays_symmetric() {
    let mut run = finished(&bundled("gas-2d", Some("bump")), &with("M=12 N=10"));
    let [across, up] = ["V1", "V2"].map(|name| run.field(name).unwrap());
    for (m, k) in (0..13).flat_map(|m| (0..13).map(move |k| (m, k))) {
        assert_close(across[m + 13 * k], up[k + 13 * m], 1e-10);
        assert_close(across[m + 13 * k], -across[12 - m + 13 * k], 1e-10);
    }
    assert!(run.watch("speed").unwrap().unwrap() > 0.05);
    assert!(run.watch("mass_drift").unwrap().unwrap().abs() < 0.01);
}
