//! The release's checkpoints and journals are still known for those of the same runs.
//!
//! Both name a run by its printed statements, the bits of its parameters and its mesh. So a change
//! to the printer, to the rounding of a parameter's formula or to the mesh generator can disown them.

use crate::runs::{self, SmallRun};
use crate::{Folder, PORTABLE, fixture, read_recorded, recorded, split_checkpoint, write_recorded};
use rayon::prelude::*;
use serde_json::{Value, json};
use setka::study::Study;
use setka::{Isa, Options};
use std::fs;

/// Each case once, with the steps and parameters of its file.
const JOURNAL: &str = "cases.journal";

const MESHES: [&str; 6] = [
    "[0, 1], [0, 1] area A = 0.1",
    "[0, 1], [0, 1] area A = 0.003 angle 15 periodic x",
    "[0, 1], [0, 1] area A = 0.0005 angle 15 periodic x",
    "[0, 1], [0, 1] area A = 0.002 angle 30 periodic x, y",
    "[-1, 1], [-1, 1] area A = 0.001 angle 20",
    "[0.1, 7.3], [-0.3, 0.4] area A = 0.004 angle 25",
];

/// The number of nodes of a generated mesh, and the hash by which a checkpoint knows it.
fn mesh_identity(folder: &Folder, mesh: &str) -> Value {
    let scheme = format!(
        "mesh x, y in {mesh}\ntime t in [0, 1] step τ = 1\nunknown u\nu everywhere: û = u\ninitial u = x"
    );
    fs::write(folder.path("mesh.setka"), scheme).unwrap();
    let summary = folder.done("run mesh.setka --json --checkpoint c").json();
    let (header, _) = split_checkpoint(&fs::read(folder.path("c")).unwrap());
    fs::remove_file(folder.path("c")).unwrap();
    json!({"nodes": summary["nodes"], "hash": header["mesh"]})
}

#[test]
#[ignore = "rewrites recorded/ with the released command"]
fn record() {
    let folder = Folder::released();
    for run in runs::all() {
        let source = run.source();
        folder.done(&format!(
            "study {source} {PORTABLE} --show steps --journal {JOURNAL}"
        ));
    }
    fs::copy(folder.path(JOURNAL), recorded(JOURNAL)).unwrap();
    let meshes = MESHES.map(|mesh| (mesh.to_owned(), mesh_identity(&folder, mesh)));
    write_recorded("meshes.json", meshes.into_iter());
}

#[test]
fn a_mesh_line_gives_the_same_mesh() {
    let folder = Folder::new();
    let released = read_recorded("meshes.json");
    for mesh in MESHES {
        assert_eq!(mesh_identity(&folder, mesh), released[mesh], "{mesh}");
    }
}

#[test]
fn the_checkpoint_of_every_case_is_resumed() {
    let folder = Folder::new();
    let released = read_recorded("results.json");
    runs::all().par_iter().for_each(|run| {
        let arguments = run.arguments();
        let checkpoint = run.checkpoint();
        let command = format!("run {arguments} {PORTABLE} --json --resume @/recorded/{checkpoint}");
        let summary = folder.done(&command).json();
        for key in ["status", "steps"] {
            assert_eq!(summary[key], released[&run.name][key], "{}", run.name);
        }
    });
}

#[test]
fn the_journal_of_every_case_is_reused() {
    let folder = Folder::new();
    let is_reused = |run: &SmallRun| {
        // A journal is opened for writing.
        let journal = folder.path(&run.name);
        fs::copy(recorded(JOURNAL), &journal).unwrap();
        let mut options = Options::default();
        options.setup.isa = Isa::named("portable").unwrap();
        let mut study = Study::new(&run.scheme).options(options);
        if let Some(case) = &run.case {
            study = study.with(&format!("case {case}")).unwrap();
        }
        study.prepare().unwrap().journal(journal).unwrap() == 1
    };
    let disowned: Vec<_> = runs::all()
        .into_par_iter()
        .filter(|run| !is_reused(run))
        .map(|run| run.name)
        .collect();
    assert!(disowned.is_empty(), "{disowned:?}");
}

/// These stop in mid-run, and hold earlier layers, a history, a mesh file and a data file.
#[test]
fn unfinished_checkpoints_go_on_to_the_end() {
    let folder = Folder::new();
    for (scheme, flags, steps) in [("wave", "", 32), ("drift", "--mesh drift.msh", 8)] {
        let checkpoint = fixture(&format!("cli/data/{scheme}-1.checkpoint"));
        fs::copy(checkpoint, folder.path("c")).unwrap();
        let run = format!("run {scheme}.setka {flags} {PORTABLE} --json");
        let unbroken = folder.done(&run).json();
        let resumed = folder.done(&format!("{run} --resume c")).json();
        assert_eq!(resumed["steps"], steps);
        for (name, value) in unbroken["watch"].as_object().unwrap() {
            let gap = value.as_f64().unwrap() - resumed["watch"][name].as_f64().unwrap();
            assert!(gap.abs() < 1e-12, "{scheme}: {name} is off by {gap}");
        }
    }
}

/// Its cells have levels and layers, and run times that no new run would give.
#[test]
fn a_journal_of_nested_runs_is_reused() {
    let folder = Folder::new();
    fs::copy(fixture("data/study/version-1.journal"), folder.path("j")).unwrap();
    let clauses = "--case cooling --set T=0.1 --vary a=1,2 --refine 1 --at N/2 --show seconds,peak";
    let command = format!("study rod.setka {clauses} {PORTABLE} --journal j --json");
    let study = folder.done(&command).json();
    let cells = study["cells"].as_array().unwrap();
    let seconds: Vec<_> = cells.iter().map(|cell| cell["seconds"].as_f64()).collect();
    assert_eq!(seconds, [Some(0.5); 4]);
}
