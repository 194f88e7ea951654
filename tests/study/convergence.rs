//! Errors, differences and orders.

use crate::{HILL, ROD, assert_near, options, run, scheme, study};
use setka::study::{Ending, Format};
use std::f64::consts::PI;

const GAS: &str = include_str!("../../schemes/gas-log.md");

#[test]
fn cells_are_the_runs_themselves_on_any_number_of_threads() {
    let study = study(ROD, "vary a = 1, 2 vary N = 10, 20 vary h = 1/10, 1/20");
    let results = study.clone().options(options().threads(3)).run().unwrap();
    let alone = study.options(options().threads(1)).run().unwrap();
    assert_eq!(results.render(Format::Json), alone.render(Format::Json));
    let settings = options().set("a", 2).set("N", 10).set("h", 0.05);
    let mut single = scheme(ROD).case(None).unwrap().start(&settings).unwrap();
    assert_eq!(results.cells.len(), 8);
    assert_eq!(results.cells[5].varied["h"], "1/20");
    assert_eq!(results.cells[5].errors, single.finish().unwrap().errors);
}

#[test]
fn progress_counts_every_run() {
    let mut told = Vec::new();
    let batch = study(ROD, "vary a = 1..3 refine 1").prepare().unwrap();
    batch.run(|done, all| told.push((done, all)));
    assert_eq!(told, [(2, 6), (4, 6), (6, 6)]);
}

#[test]
fn nested_grids_give_the_published_differences() {
    let results = run(GAS, "set τ = 0.01, h = 0.01 refine 3");
    assert_near(results.cells[0].errors["G"]["C"], 0.1766651, 1e-6);
    assert_near(results.cells[1].differences["G"]["L2"], 0.0515360116, 1e-6);
    assert_near(results.cells[3].differences["G"]["C"], 0.1548266731, 1e-6);
}

#[test]
fn orders_are_in_the_step_that_changes() {
    let in_h = run(ROD, "set τ = h^2 vary M = 20, 30 vary a = 1, 2");
    assert!(in_h.cells[1].orders.is_empty());
    assert_near(in_h.cells[3].orders["u"]["L2"], 2.0, 0.02);
    let curves = in_h.curves();
    assert_eq!(
        (curves.len(), &*curves[4].label, &*curves[4].step),
        (8, "a = 2", "h")
    );
    assert_eq!(
        curves[4].points[1],
        [1.0 / 30.0, in_h.cells[3].errors["u"]["C"]]
    );
    let in_tau = run(ROD, "set h = 0.001 vary τ = 0.002, 0.001");
    assert_near(in_tau.cells[1].orders["u"]["C"], 1.0, 0.02);
    let crossed = run(ROD, "vary τ = 0.01, 0.005 vary h = 0.1, 0.05");
    assert!(crossed.cells.iter().all(|cell| cell.orders.is_empty()));
}

#[test]
fn a_step_follows_its_formula_and_is_halved_otherwise() {
    let through_parameter = format!("{ROD}\nparam ratio = h^2");
    for (text, settings, factor) in [
        (ROD, "τ = 0.01", 2.0),
        (ROD, "N = 10, M = 10", 2.0),
        (ROD, "τ = T/10", 2.0),
        (ROD, "τ = h^2/4", 4.0),
        (ROD, "N = M^2", 4.0),
        (&through_parameter, "τ = ratio", 4.0),
    ] {
        let cells = run(text, &format!("set {settings} refine 1")).cells;
        assert_eq!(cells[1].parameters["M"], 20.0, "{settings}");
        assert_eq!(
            cells[1].steps as f64,
            factor * cells[0].steps as f64,
            "{settings}"
        );
    }
}

/// Each stationary problem has a known order, which the changes alone must find, and then Runge's
/// estimate must be the true error.
#[test]
fn runge_finds_the_error_on_every_kind_of_grid() {
    let line = "unknown u\nu at 0, M: u = exact(u)\nexact u = e^x\nu inside: u_x̄x̂ = e^x";
    let problems = [
        (2.0, format!("grid x in [0, 1] step h = 0.1\n{line}")),
        (
            2.0,
            format!("grid x in [0, 1] step h = 0.1 nodes (m/M + (m/M)^2)/2\n{line}"),
        ),
        // These nodes do not nest.
        (
            2.0,
            format!("grid x in [0, 1] step h = 0.1 nodes m/M + sin(π m/M)/(100 M)\n{line}"),
        ),
        (
            4.0,
            "grid x in [0, 1] step h = 0.1 periodic\nunknown u at half\nexact u = sin(2π x)
u everywhere: u + (h^2/12) u_xx̄ - u_xx̄ = (1 + 4π^2) (sin(2π x) + (h^2/12) (sin(2π x))_xx̄)"
                .to_owned(),
        ),
        (
            2.0,
            "grid x in [0, 1] step h = 0.1 periodic\ngrid y in [0, 2] step g = 0.125 periodic
unknown u at half y\nexact u = sin(2π x) cos(π y)
u everywhere: u - u_xx̄ - u_yȳ = (1 + 5π^2) sin(2π x) cos(π y)"
                .to_owned(),
        ),
    ];
    for (order, text) in problems {
        let last = run(&text, "refine 3").cells.pop().unwrap();
        assert_near(last.orders["u"]["L2"], order, 0.05);
        assert_near(last.change_orders["u"]["L2"], order, 0.05);
        assert_near(last.runge["u"]["L2"], last.errors["u"]["L2"], 0.1);
    }
}

#[test]
fn differences_are_relative_to_the_first_level() {
    let text = "grid x in [0, 1] step h = 0.5\nunknown u\nu everywhere: u = (1 + h) sin(π x)";
    let results = run(text, "refine 2");
    let last = &results.cells[2];
    assert_near(last.differences["u"]["C"], 0.375, 1e-14);
    assert_near(last.relative_differences["u"]["C"], 0.25, 1e-14);
    assert_near(
        last.changes["u"]["L1"],
        0.125 * 0.25 * (1.0 + 2.0 * (PI / 4.0).sin()),
        1e-14,
    );
    assert_near(last.runge["u"]["C"], 0.125, 1e-14);
    assert_eq!(results.curves()[0].quantity, "change");
}

#[test]
fn runs_that_stop_at_different_times_are_not_compared() {
    let results = run(ROD, "case cooling refine 1");
    assert_ne!(results.cells[0].time, results.cells[1].time);
    assert!(results.cells[1].differences.is_empty() && results.cells[1].changes.is_empty());
    assert!(results.warnings[0].message.contains("different times"));
    assert!(results.render(Format::Table).contains("not compared"));
    assert!(run(ROD, "case cooling refine 1 show t").warnings.is_empty());
}

#[test]
fn a_diverged_level_is_compared_with_nothing() {
    let text = "grid x in [0, 1] step h = 0.5\nunknown u\nu everywhere: u = h + 1/(h - 0.25)";
    let cells = run(text, "refine 3").cells;
    assert_eq!(cells[1].status, Ending::Diverged);
    assert!(cells[2].changes.is_empty() && cells[3].runge.is_empty());
    assert_near(cells[2].differences["u"]["C"], 4.5 + 7.875, 1e-14);
    assert_near(
        cells[3].changes["u"]["C"],
        7.875 - (16.0 / 3.0 - 0.0625),
        1e-14,
    );
}

#[test]
fn meshes_give_orders_in_nodes_and_means() {
    let means = run(HILL, "vary A = 0.01, 0.002 near 3").cells;
    let singles = run(HILL, "vary A = 0.002 * 0.995, 0.002, 0.002 * 1.005").cells;
    let mean = |of: fn(&setka::study::Cell) -> f64| singles.iter().map(of).sum::<f64>() / 3.0;
    assert_ne!(singles[0].nodes, singles[2].nodes);
    assert_near(means[1].nodes, mean(|cell| cell.nodes), 1e-14);
    assert_near(
        means[1].errors["u"]["L1"],
        mean(|cell| cell.errors["u"]["L1"]),
        1e-14,
    );
    let gain = means[1].errors["u"]["L1"] / means[0].errors["u"]["L1"];
    let order = gain.ln() / (means[0].nodes / means[1].nodes).ln();
    assert_near(means[1].node_orders["u"]["L1"], order, 1e-12);
    assert_near(means[1].orders["u"]["L1"], 2.0 * order, 1e-12);
    let refined = run(HILL, "refine 1").cells.pop().unwrap();
    assert_eq!(
        (refined.parameters["A"], refined.parameters["τ"]),
        (0.0025, 0.025)
    );
    assert!(refined.differences.is_empty() && refined.orders["u"]["L1"] > 0.5);
}
