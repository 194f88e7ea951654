//! Layouts, and the five formats.

use crate::{HILL, ROD, run};
use setka::study::Format;

/// With names that every format must escape, a NaN, and a cell that diverges.
const AWKWARD: &str = "
grid x in [0, 1] step h = 0.5
time t in [0, 1] step τ = 0.5
param ρ_in = 1, μ̃ = 1
unknown u
initial u = 0
u everywhere: û = μ̃ / ρ_in
watch mass_drift = sqrt(max(u))
";

#[test]
fn every_format_keeps_names_nan_and_failures() {
    let results = run(
        AWKWARD,
        "vary μ̃ = |1 - 3| * 2^2, -1 vary rho_in = -[1/3], 0, 1e-3",
    );
    let formats = [Format::Table, Format::Csv, Format::Markdown, Format::Latex];
    insta::assert_snapshot!(formats.map(|format| results.render(format)).join("\n"));
    let json: serde_json::Value = serde_json::from_str(&results.render(Format::Json)).unwrap();
    assert_eq!(json["cells"][0]["watch"]["mass_drift"], "NaN");
    assert_eq!(json["cells"][1]["status"], "diverged");
    assert_eq!(json["cells"][2]["watch"]["mass_drift"], 8000_f64.sqrt());
}

#[test]
fn layouts() {
    let tables = [
        (
            ROD,
            "vary (a, T) = (1, 0.1), (2, 0.2) vary τ = 0.01, 0.001 vary h = 0.1, 0.05 norms C, L2",
        ),
        (ROD, "vary a = 1, 2 vary τ = h = 0.1, 0.05 norms C"),
        (
            ROD,
            "vary a = 1, 2 vary M = 10, 20 flat norms C show nodes, relative, orders",
        ),
        (
            ROD,
            "vary a = 1, 2 set τ = h^2 refine 2 norms C show errors, relative_differences, runge",
        ),
        (ROD, "vary case = sine, cooling norms C at N/2"),
        (HILL, "vary A = 0.01, 0.002 near 3 norms L1"),
    ];
    insta::assert_snapshot!(
        tables
            .map(|(text, clauses)| run(text, clauses).render(Format::Table))
            .join("\n")
    );
}

#[test]
fn csv_has_the_numbers_of_json_under_their_paths() {
    let show = "show errors, relative, orders, differences, relative_differences, runge, steps, t, seconds";
    let results = run(ROD, &format!("refine 2 {show}"));
    let csv = results.render(Format::Csv);
    let json = results.to_json();
    let header = csv.lines().next().unwrap();
    let last = csv.lines().last().unwrap();
    let measured: Vec<_> = header
        .split(',')
        .zip(last.split(','))
        .skip_while(|(head, _)| *head != "status")
        .skip(1)
        .collect();
    assert_eq!(measured.len(), 35);
    for (head, text) in measured {
        let value = head
            .split('.')
            .fold(&json["cells"][2], |value, key| &value[key]);
        assert_eq!(value.as_f64(), Some(text.parse().unwrap()), "{head}");
    }
}

#[test]
fn our_headings_give_way_to_the_schemes_names() {
    let text =
        "grid x in [0, 1] step h = 0.5; param status = 1; unknown u; u everywhere: u = status";
    let csv = crate::run(text, "vary status = 1, 2").render(Format::Csv);
    assert!(csv.starts_with("status,status_,"), "{csv}");
}

#[test]
fn a_study_warns_of_its_own_meshes() {
    let results = crate::run(
        crate::HILL,
        "vary mesh = \"tests/cli/inputs/faults/two.msh\"",
    );
    let of_seam = |warning: &setka::Diagnostic| warning.to_string().contains("two.msh");
    assert!(
        results.warnings.iter().any(of_seam),
        "{:?}",
        results.warnings
    );
}
