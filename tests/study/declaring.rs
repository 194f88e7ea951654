//! Clauses, how they combine, and their mistakes.

use crate::{HILL, ROD, options, run, scheme};
use proptest::prelude::*;
use setka::study::Study;
use std::fmt::Write;

/// The values of some parameters in each cell.
fn values(study: Study, names: &[&str]) -> Vec<Vec<f64>> {
    let cells = study.options(options()).run().unwrap().cells;
    cells
        .iter()
        .map(|cell| names.iter().map(|name| cell.parameters[name]).collect())
        .collect()
}

#[test]
fn names_are_crossed_or_tied() {
    let study = |clauses| Study::new(&scheme(ROD)).with(clauses).unwrap();
    assert_eq!(
        values(
            study("vary (a, T) = (1, 0.2), (max(2, 3), 0.1) vary tau=h=0.1,1/20"),
            &["a", "T", "τ", "h"]
        ),
        [
            [1.0, 0.2, 0.1, 0.1],
            [1.0, 0.2, 0.05, 0.05],
            [3.0, 0.1, 0.1, 0.1],
            [3.0, 0.1, 0.05, 0.05]
        ]
    );
    let typeset = "vary\u{a0}a = 2²,  # a comment, with a comma\n  3 − 1 # more\n + 1, 7..8";
    assert_eq!(values(study(typeset), &["a"]), [[4.0], [3.0], [7.0], [8.0]]);
    let cases = run(ROD, "vary case = cooling, sine").cells;
    assert!(cases[0].watches["peak"].is_some() && cases[0].errors.is_empty());
    assert_eq!(cases[1].case.as_deref(), Some("sine"));
}

#[test]
fn clauses_have_the_tokens_of_the_notation() {
    let text = format!("{ROD}\nparam ∆ = 1, μ˜ = 1, ū = 1, u_{{in}} = 1, near = 3, title = 4");
    for (clauses, name, expected) in [
        ("vary ∆ = 1, 2", "Δ", [1.0, 2.0]),
        ("vary μ˜ = 1, 2", "μ~", [1.0, 2.0]),
        ("vary u¯ = 1, 2", "ū", [1.0, 2.0]),
        ("vary u_in = −1..0", "u_{in}", [-1.0, 0.0]),
        ("vary ａ ＝ 1， √(4)", "a", [1.0, 2.0]),
        ("vary a = |1 − 2|, 2 · |3|", "a", [1.0, 6.0]),
        // A keyword is a name where no clause could begin, and a plot's keywords are not a study's.
        ("vary a = 2 near, 2 title", "a", [6.0, 8.0]),
        ("vary near = 1, title", "near", [1.0, 4.0]),
    ] {
        let study = Study::new(&scheme(&text)).with(clauses).unwrap();
        assert_eq!(values(study, &[name]).concat(), expected, "{clauses}");
    }
}

#[test]
fn a_wrong_study_stops_only_itself() {
    let scheme = scheme(&format!("{ROD}\nstudy wrong vary a = 2**3"));
    assert!(scheme.case(None).is_ok() && Study::named(&scheme, "errors").is_ok());
    let errors = Study::named(&scheme, "wrong").unwrap_err();
    assert_eq!(errors.0[0].message, "`**` is not an operator");
}

#[test]
fn of_two_meshes_the_later_holds() {
    let mut given = options();
    let mesh = setka::Mesh::generate([[0.0, 1.0]; 2], 0.1, 15.0).unwrap();
    let own = mesh.points().len() as f64;
    given.setup.mesh = Some(mesh.into());
    let clause = "mesh published/square-small.msh";
    let study = || Study::new(&scheme(HILL));
    let nodes = |study: Study| study.run().unwrap().cells[0].nodes;
    assert_eq!(
        nodes(study().options(given.clone()).with(clause).unwrap()),
        280.0
    );
    let replaced = study().with(clause).unwrap().options(given);
    assert_eq!(nodes(replaced.options(options())), own);
}

#[test]
fn files_in_memory_use_one_another_and_never_the_disk() {
    let files = [
        (
            "book/main.md",
            "Prose.\n```setka\nuse \"../parts/hill.setka\"\nuse \"more.setka\"\n```",
        ),
        (
            "book/more.setka",
            "use \"./../parts/hill.setka\"; study two vary τ = 0.1, 0.05",
        ),
        ("parts/hill.setka", HILL),
        ("disk.setka", "use \"tests/data/study/rod.setka\""),
    ];
    let scheme = setka::Scheme::from_files("book/main.md", files).unwrap();
    let study = Study::named(&scheme, "two").unwrap();
    assert_eq!(values(study, &["N"]), [[1.0], [2.0]]);
    let errors = setka::Scheme::from_files("disk.setka", files).unwrap_err();
    assert_eq!(errors.0[0].excerpt.as_ref().unwrap().file, "disk.setka");
    assert!(
        errors.0[0]
            .message
            .ends_with("rod.setka: there is no such file")
    );
}

#[test]
fn later_clauses_replace_those_for_the_same_thing() {
    let errors = || Study::named(&scheme(ROD), "errors").unwrap();
    let steps = |study| values(study, &["τ", "h"]);
    assert_eq!(
        steps(errors().with("set M = 5").unwrap()),
        [[0.01, 0.2], [0.001, 0.2]]
    );
    assert_eq!(
        steps(errors().options(options().set("h", 0.5))),
        [[0.01, 0.5], [0.001, 0.5]]
    );
    assert_eq!(
        steps(errors().with("vary h = 0.5, 0.2 vary N = 1, 2").unwrap()),
        [[0.1, 0.5], [0.1, 0.2], [0.05, 0.5], [0.05, 0.2]]
    );
}

#[test]
fn a_file_replaces_an_included_study_and_finds_meshes_beside_it() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write(
        "base.setka",
        &format!("{HILL}study one refine 1\nstudy two refine 2"),
    );
    write(
        "main.setka",
        "use \"base.setka\"\nstudy two mesh \"a b.msh\"",
    );
    write("a b.msh", include_str!("../../published/square-small.msh"));
    let scheme = setka::Scheme::from_file(folder.path().join("main.setka")).unwrap();
    let studies = Study::declared(&scheme).unwrap();
    assert_eq!(
        studies.iter().map(Study::name).collect::<Vec<_>>(),
        [Some("two"), Some("one")]
    );
    assert_eq!(studies[0].run().unwrap().cells[0].nodes, 280.0);
}

#[test]
fn the_bundled_studies_are_sound() {
    let mut count = 0;
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/schemes")).unwrap() {
        let scheme = setka::Scheme::from_file(file.unwrap().path()).unwrap();
        scheme.check_studies_and_plots().unwrap();
        count += Study::declared(&scheme).unwrap().len();
    }
    assert!(count > 0);
}

#[test]
fn each_mistake_is_found_before_anything_runs() {
    let on_grid = [
        "vry h = 0.1",
        "vary h 0.1",
        "vary h = 0.1, 0.05 refin 2",
        "vary h = 0.1, 0.3 vary a = 1, 2",
        "vary b = 1",
        "vary (a, h) = (1, 0.1), (2)",
        "vary h = 0.1 vary M = 10",
        "set a = 1 vary a = 2",
        "vary a = 1..400 vary T = 1..400",
        "vary a = 5..1",
        "set T = inf",
        "set τ = sqrt(h/1000) refine 1",
        "refine 1.5",
        "refine 99",
        "refine 1 refine 2",
        "case warm",
        "norms C, L3",
        "unknowns v",
        "show speed",
        "show orders",
        "show runge",
        "near 3",
        "at N/2",
        "case cooling at 1/4",
        "case cooling set T = 1 at 2 N",
        "case cooling show errors",
        "case cooling norms C",
        "mesh \"published/square-small.msh\"",
        "refine 1\nstudy wrong refine 2",
    ];
    let on_mesh = [
        "near 4",
        "refine 1 show differences",
        "mesh \"published/square-small.msh\" vary A = 0.1, 0.01",
    ];
    let listed = "grid x nodes 0, 0.1, 1\nunknown u\nu everywhere: u = x\n";
    let rod: String = ROD
        .lines()
        .filter(|line| !line.contains("study"))
        .take_while(|line| !line.contains("vary"))
        .map(|line| format!("{line}\n"))
        .collect();
    let all = on_grid
        .map(|each| (&*rod, each))
        .into_iter()
        .chain(on_mesh.map(|each| (HILL, each)));
    let mut messages = String::new();
    for (text, clauses) in all.chain([(listed, "refine 1")]) {
        let errors = scheme(&format!("{text}study wrong {clauses}")).check_studies_and_plots();
        writeln!(messages, "{}\n", errors.expect_err(clauses)).unwrap();
    }
    insta::assert_snapshot!(messages);
}

proptest! {
    #[test]
    fn no_clauses_cause_a_panic(
        clauses in r#"((vary|set|at|refine|near|show|norms|case|mesh|flat) ?| |[ahτN]|peak|cooling|[0-3]|[=,()#"./\n²é-]){0,14}"#
    ) {
        if let Err(errors) = Study::new(&scheme(ROD)).with(&clauses).and_then(|study| study.prepare()) {
            prop_assert!(errors.to_string().starts_with("error: "));
        }
    }
}

#[test]
fn deep_brackets_are_refused() {
    let clauses = format!("vary a = {}", "(".repeat(100_000));
    let errors = Study::new(&scheme(ROD)).with(&clauses).unwrap_err();
    assert!(errors.0[0].message.contains("nested too deeply"));
}
