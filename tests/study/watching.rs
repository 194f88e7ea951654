//! Watches at layers that depend on the length of the run.

use crate::{ROD, options, run, scheme};

/// Its watch is the layer's number.
const COUNTER: &str = "
grid x in [0, 1] step h = 0.5
time t in [0, inf] step τ = 0.1
param last = 10
unknown u
initial u = 0
u everywhere: û = u + 1
watch count = max(u)
watch gain = max(u - u^{n-3})
stop when max(u) >= last
";

#[test]
fn layers_are_exact_whatever_the_length() {
    let lengths = "1, 15, 16, 17, 35, 512, 513, 1024, 20001";
    let results = run(
        COUNTER,
        &format!("vary last = {lengths} at N, (N-1)/4, 3N/5, N/7, 0"),
    );
    for cell in &results.cells {
        let last = cell.steps;
        assert_eq!(last as f64, cell.parameters["last"]);
        let expected = [last, (last - 1) / 4, 3 * last / 5, last / 7, 0];
        let found: Vec<_> = cell
            .layers
            .iter()
            .map(|(_, layer)| (layer.step, layer.watches["count"], layer.watches["gain"]))
            .collect();
        assert_eq!(
            found,
            expected.map(|step| (step, Some(step as f64), (step >= 3).then_some(3.0)))
        );
    }
}

#[test]
fn they_equal_those_of_a_plain_run_bit_for_bit() {
    let cells = run(ROD, "case cooling set τ = 1e-4 at N/3").cells;
    let case = scheme(ROD).case(Some("cooling")).unwrap();
    let mut plain = case.start(&options().set("τ", 1e-4)).unwrap();
    plain.advance(cells[0].steps / 3);
    assert_eq!(
        cells[0].layers["N/3"].watches["peak"],
        plain.watch("peak").unwrap()
    );
}

#[test]
fn going_back_does_not_disturb_comparisons() {
    let clauses = "case cooling set T = 0.1 refine 1";
    let (plain, marked) = (run(ROD, clauses), run(ROD, &format!("{clauses} at N/2")));
    assert!(!plain.cells[1].differences.is_empty());
    assert_eq!(plain.cells[1].differences, marked.cells[1].differences);
}

#[test]
fn a_layer_beyond_the_stop_is_reported() {
    let results = run(COUNTER, "at 0.3/τ, 2/τ");
    assert_eq!(results.cells[0].layers["0.3/τ"].step, 3);
    assert!(results.cells[0].layers.get("2/τ").is_none());
    assert!(results.warnings[0].message.contains("no layer 2/τ"));
}
