//! The figures and orders that the chapters state in prose.

use crate::{finish, start};
use setka::{Status, Summary};

/// The error of `u` in a norm, with the number of nodes.
fn on_mesh(summary: &Summary, norm: &str) -> (f64, f64) {
    (summary.errors["u"][norm], summary.nodes as f64)
}

/// The order in h = 1/√N between two meshes.
fn order((coarse, few): (f64, f64), (fine, many): (f64, f64)) -> f64 {
    2.0 * (coarse / fine).ln() / (many / few).ln()
}

#[test]
fn both_gas_schemes_are_of_the_second_order_in_h() {
    for (file, unknowns) in [("gas-log", ["G", "V"]), ("gas-rho", ["H", "V"])] {
        let [coarse, fine] = [0.01, 0.005].map(|h| finish(file, None, &[("h", h), ("tau", h * h)]));
        for unknown in unknowns {
            let order = (coarse.errors[unknown]["C"] / fine.errors[unknown]["C"]).log2();
            assert!((order - 2.0).abs() < 0.1, "{file}, {unknown}: {order}");
        }
    }
}

#[test]
fn the_bump_stops_after_64130_steps_with_its_mass_kept_to_a_thousandth() {
    let mut run = start("gas-log", Some("bump"), &[]);
    while *run.advance(20) == Status::Running {
        let drift = run.watch("mass_drift").unwrap().unwrap();
        assert!(drift.abs() < 1e-3, "{drift} at step {}", run.steps());
    }
    assert_eq!((run.status(), run.steps()), (&Status::Stopped, 64130));
}

#[test]
fn only_the_entropy_flux_converges_to_the_fan() {
    for (file, stalled) in [
        ("transport-explicit", "0.142"),
        ("transport-implicit", "0.254"),
    ] {
        let error = |case, h| finish(file, Some(case), &[("h", h), ("tau", h)]).errors["v"]["L1"];
        assert_eq!(format!("{:.3}", error("quadratic", 0.001)), stalled);
        let [coarse, fine] = [0.02, 0.002].map(|h| error("entropy", h));
        assert!(
            fine < coarse / 5.0 && fine < 0.02,
            "{file}: {coarse}, {fine}"
        );
    }
}

#[test]
fn the_methods_compare_as_their_table_says() {
    let methods = [
        ("characteristic-p1", None, "2.2e-2", 1.0),
        ("compact-least-squares", Some("thesis"), "2.2e-2", 1.0),
        ("compact-subset", None, "2.1e-2", 1.0),
        ("compact-least-squares", Some("scaled"), "3.3e-3", 2.0),
        ("compact-cubic", None, "3.9e-4", 3.0),
        ("compact-hermite", None, "7.5e-5", 2.0),
    ];
    let chapter = include_str!("../../schemes/characteristic-p1.md");
    for (file, case, stated, stated_order) in methods {
        let [coarse, fine] = [(1e-4, 221.0), (2.5e-5, 440.0)]
            .map(|(area, steps)| on_mesh(&finish(file, case, &[("A", area), ("N", steps)]), "L1"));
        let order = order(coarse, fine);
        assert_eq!(format!("{:.1e}", coarse.0), stated, "{file}");
        assert!((order - stated_order).abs() < 0.15, "{file}: {order}");
        assert!(chapter.contains(&format!("| {stated} | {stated_order} |")));
    }
}

#[test]
fn at_a_fixed_step_the_order_overshoots_on_its_way_from_one_to_two() {
    let areas = [3e-3, 1e-3, 1.5e-4, 7.5e-5, 2.5e-5, 1e-5];
    let runs = areas.map(|area| finish("characteristic-p1", None, &[("A", area)]));
    let between =
        |first: usize, norm| order(on_mesh(&runs[first], norm), on_mesh(&runs[first + 1], norm));
    let orders = [0, 2, 4].map(|first| between(first, "L1"));
    assert!(
        orders[0] < 1.0 && orders[1] > 2.2 && (orders[2] - 2.0).abs() < 0.1,
        "{orders:?}"
    );
    // The thesis's L2 gains 0.5 against N, which is 1 against h.
    assert!((between(4, "L2") - orders[2] - 1.0).abs() < 0.05);
}

#[test]
fn the_least_squares_cubic_blows_up_where_hermite_does_not() {
    let settings = [("A", 0.003), ("tau", 0.001), ("T", 3.0)];
    let error = |file| finish(file, None, &settings).errors["u"]["Linf"];
    assert!(error("compact-cubic") > 1e3);
    assert!(error("compact-hermite") < 0.1);
}

#[test]
fn the_rotating_hill_converges() {
    for case in ["rigid", "vortex"] {
        // Not a whole turn, which a hill that stood still would pass.
        let [coarse, fine] = [(1e-3, 20.0), (2.5e-4, 40.0)].map(|(area, steps)| {
            let settings = [("T", 0.4), ("A", area), ("N", steps)];
            on_mesh(&finish("rotating-hill", Some(case), &settings), "L1")
        });
        let order = order(coarse, fine);
        assert!(order > 2.0 && fine.0 < 5e-5, "{case}: {order}, {fine:?}");
    }
}
