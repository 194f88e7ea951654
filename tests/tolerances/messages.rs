//! What is said of layers that were only copied, and of singular rows.

use crate::support::{ended, finished, vm};
use crate::{compile, on_each_back_end};
use setka::Scheme;
use setka::study::Study;

setka::scheme!(mod never_stepped, file = "tests/tolerances/inputs/never-stepped.setka");
setka::scheme!(mod idle_corner, file = "tests/tolerances/inputs/idle-corner.setka");

const NEVER_STEPPED: &str = include_str!("inputs/never-stepped.setka");
const IDLE_CORNER: &str = include_str!("inputs/idle-corner.setka");

#[test]
fn a_run_of_copies_alone_says_so() {
    let mut compiled = never_stepped::Run::new(&Default::default()).unwrap();
    for summary in on_each_back_end(NEVER_STEPPED, &mut compiled) {
        assert_eq!(summary.to_json()["layers_from_exact"], 10);
        assert_eq!(
            summary.warnings[0].message,
            "every layer of `u` was copied from `exact`, so the scheme never made a step"
        );
    }
}

#[test]
fn copied_layers_are_counted() {
    let start = format!("{NEVER_STEPPED}\nstart u inside: û = u");
    for (text, steps, copied, warns) in [
        (NEVER_STEPPED, 4, 4, true),
        (NEVER_STEPPED, 11, 10, false),
        (&start, 4, 0, false),
        (&NEVER_STEPPED.replace("n-10", "n-1"), 1, 1, true),
        (&NEVER_STEPPED.replace("^{n-10}", ""), 1, 0, false),
    ] {
        let summary = finished(&compile(text), &vm().set("N", steps))
            .summary()
            .unwrap();
        assert_eq!(summary.layers_from_exact, copied);
        assert_eq!(summary.warnings.len(), usize::from(warns));
    }
}

#[test]
fn a_study_keeps_the_warnings_of_its_cells() {
    let scheme = Scheme::from_text("copies", NEVER_STEPPED).unwrap();
    let folder = tempfile::tempdir().unwrap();
    for recorded in [0, 3] {
        let study = Study::new(&scheme).options(vm()).with("vary N = 5, 10, 20");
        let mut batch = study.unwrap().prepare().unwrap();
        assert_eq!(
            batch.journal(folder.path().join("journal")).unwrap(),
            recorded
        );
        let results = batch.run(|_, _| {});
        let counts: Vec<_> = results
            .cells
            .iter()
            .map(|cell| cell.warnings.len())
            .collect();
        assert_eq!(counts, [1, 1, 0]);
        assert_eq!(results.to_json()["cells"][1]["warnings"][0]["line"], 6);
        let warning = results.warnings.last().unwrap().to_string();
        assert!(
            warning.contains("never made a step (with N = 5; N = 10)"),
            "{warning}"
        );
        assert!(warning.contains("6 | exact u"), "{warning}");
    }
}

#[test]
fn a_fixed_node_that_no_row_reads_is_named() {
    let mut compiled = idle_corner::Run::new(&Default::default()).unwrap();
    for summary in on_each_back_end(IDLE_CORNER, &mut compiled) {
        let hints = &summary.status.failure().unwrap().diagnostic.hints;
        assert!(
            hints[0]
                .starts_with("`u` is fixed at node (0, 0) (x = 0, y = 0), but no other row reads")
        );
    }
}

#[test]
fn a_singular_matrix_gets_the_hint_that_fits() {
    let line = "grid x in [0, 1] step h = 0.1; unknown u";
    for (text, words) in [
        (
            format!("{IDLE_CORNER}\nsolver iterative"),
            "no other row reads",
        ),
        (
            IDLE_CORNER.replace("u_yȳ = f", "u_yȳ + u_x̊^2 = f"),
            "no other row reads",
        ),
        (
            format!("{line}; u inside: u_xx̄ = 1; u at 0: u_x = 0; u at M: u_x̄ = 1"),
            "fix the value",
        ),
        (
            format!("{line}; u inside: u_x̊ = 1; u at 0, M: u = 0"),
            "do not determine",
        ),
    ] {
        let run = ended(&compile(&text), &vm());
        let hints = run.status().failure().unwrap().diagnostic.hints.join("\n");
        assert!(hints.contains(words), "{text}: {hints}");
        assert_eq!(hints.contains("fix the value"), words == "fix the value");
    }
}
