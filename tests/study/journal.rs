//! Recording runs, and taking them back.

use crate::{HILL, ROD, options, study};
use setka::Isa;
use setka::study::{Ending, Format, Results, Study};
use std::fs;
use std::path::Path;

/// Runs with a journal, and says how many runs it gave.
fn resume(study: &Study, journal: &Path) -> (usize, Results) {
    let mut batch = study.prepare().unwrap();
    (batch.journal(journal).unwrap(), batch.run(|_, _| {}))
}

#[test]
fn recorded_cells_come_back_exactly() {
    let journal = tempfile::NamedTempFile::new().unwrap();
    let text = format!("{ROD}\nwatch odd = sqrt(-max(u))\nwatch late = max(u^{{n-7}})");
    let study = study(
        &text,
        "vary a = 1, inf refine 2 at N/2 show seconds, odd, late",
    );
    let ((before, first), (after, second)) = (
        resume(&study, journal.path()),
        resume(&study, journal.path()),
    );
    assert_eq!((before, after), (0, 6));
    assert!(!first.cells[5].status.is_sound());
    assert_eq!(first.render(Format::Json), second.render(Format::Json));
}

#[test]
fn version_1_is_read_and_a_torn_line_survived() {
    let journal = tempfile::NamedTempFile::new().unwrap();
    fs::write(&journal, include_str!("../data/study/version-1.journal")).unwrap();
    let mut portable = options();
    portable.setup.isa = Isa::named("portable").unwrap();
    let study = study(
        ROD,
        "case cooling set T = 0.1 vary a = 1, 2, 3 refine 1 at N/2",
    )
    .options(portable);
    let (taken, results) = resume(&study, journal.path());
    assert_eq!((taken, results.cells[0].seconds), (4, 0.5));
    assert_eq!(results.cells[3].layers["N/2"].step, 10);
    assert!(results.cells[3].differences["u"]["C"] > 0.0);
    assert_eq!(resume(&study, journal.path()).0, 6);
}

#[test]
fn any_cut_loses_only_its_line() {
    let journal = tempfile::NamedTempFile::new().unwrap();
    let study = study(ROD, "vary a = 1, 2");
    let expected = resume(&study, journal.path()).1.render(Format::Json);
    let whole = fs::read(&journal).unwrap();
    let line = whole.iter().position(|&byte| byte == b'\n').unwrap();
    for (cut, kept) in [
        (1, 0),
        (20, 0),
        (line - 1, 0),
        (line, 1),
        (line + 5, 1),
        (whole.len() - 2, 1),
    ] {
        fs::write(&journal, &whole[..cut]).unwrap();
        let (taken, results) = resume(&study, journal.path());
        assert_eq!(
            (taken, results.render(Format::Json)),
            (kept, expected.clone())
        );
        assert_eq!(resume(&study, journal.path()).0, 2);
    }
}

#[test]
fn only_the_same_run_is_reused() {
    let journal = tempfile::NamedTempFile::new().unwrap();
    let taken = |text: &str, clauses| resume(&study(text, clauses), journal.path()).0;
    assert_eq!(taken(ROD, "vary a = 1, 2"), 0);
    let respelled = ROD.replace("û_xx̄", "hat(u)_xxb # implicit") + "study new refine 1";
    assert_eq!(taken(&respelled, "set M = 10 vary a = 4/2, 3 norms C"), 1);
    assert_eq!(taken(&ROD.replace("û_xx̄", "u_xx̄"), ""), 0);
    assert_eq!(taken(&ROD.replace("sin(π x)", "sin(2π x)"), ""), 0);
    for clauses in [
        "set T = 0.2",
        "refine 1",
        "case cooling",
        "case cooling at N/2",
        "case cooling at N/3",
    ] {
        assert_eq!(taken(ROD, clauses), 0, "{clauses}");
    }
    let mut limited = options();
    limited.setup.max_steps = 3;
    let (reused, results) = resume(&study(ROD, "case cooling").options(limited), journal.path());
    assert_eq!((reused, results.cells[0].status), (0, Ending::Failed));
}

#[test]
fn changed_data_and_meshes_are_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let [journal, data, mesh] = ["journal", "u.csv", "a.msh"].map(|name| folder.path().join(name));
    let from_data = format!(
        "grid x in [0, 1] step h = 0.5\ntime t in [0, 1] step τ = 1\nunknown u
u everywhere: û = u\ninitial u from \"{}\"",
        data.display()
    );
    let from_data = study(&from_data, "");
    for (last, expected) in [(3, 0), (3, 1), (4, 0)] {
        fs::write(&data, format!("x,u\n0,1\n0.5,2\n1,{last}\n")).unwrap();
        assert_eq!(resume(&from_data, &journal).0, expected);
    }
    let batch = from_data.prepare().unwrap();
    fs::write(&data, "x,u\n0,1\n0.5,2\n1,5\n").unwrap();
    assert_eq!(batch.run(|_, _| {}).cells[0].status, Ending::Refused);
    let on_mesh = study(HILL, &format!("mesh \"{}\"", mesh.display()));
    for (size, expected) in [("small", 0), ("small", 1), ("medium", 0)] {
        fs::copy(format!("published/square-{size}.msh"), &mesh).unwrap();
        assert_eq!(resume(&on_mesh, &journal).0, expected);
    }
}

#[test]
fn other_files_and_versions_are_refused_untouched() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (text, message) in [
        ("a,b\n1,2\n", "not a study's journal"),
        ("\nnotes", "not a study's journal"),
        ("{\n  \"cells\": []\n}\n", "not a study's journal"),
        ("{\"setka_journal\":2}\n", "version 2"),
    ] {
        fs::write(&file, text).unwrap();
        let errors = study(ROD, "")
            .prepare()
            .unwrap()
            .journal(file.path())
            .unwrap_err();
        assert!(errors.0[0].message.contains(message), "{errors}");
        assert_eq!(fs::read_to_string(&file).unwrap(), text);
    }
}
