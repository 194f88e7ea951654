//! The command is a shell over the public library, which a program can use in its place.

use crate::{Folder, repository};
use setka::formats::{Checkpoints, Recorder};
use setka::{Backend, Case, Options, Run, Scheme};
use std::fs;
use std::path::Path;

/// Each line of Rust under a folder that has this text, after its file and number.
fn lines_with(folder: &Path, text: &str) -> Vec<String> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(lines_with(&path, text));
        } else if path.extension() == Some("rs".as_ref()) {
            let code = fs::read_to_string(&path).unwrap();
            let lines = (1..)
                .zip(code.lines())
                .filter(|(_, line)| line.contains(text));
            found
                .extend(lines.map(|(number, line)| format!("{}:{number}: {line}", path.display())));
        }
    }
    found
}

#[test]
fn the_command_names_no_inner_crate() {
    let command = repository().join("src/cli");
    assert!(!lines_with(&command, "use setka::").is_empty());
    for inner in ["setka_", "__private"] {
        assert_eq!(lines_with(&command, inner), [""; 0]);
    }
}

#[test]
fn only_what_the_macro_expands_to_is_hidden() {
    let library = repository().join("src");
    let hidden = lines_with(&library, "doc(hidden)");
    assert_eq!(hidden.len(), 1, "{hidden:#?}");
    let root = fs::read_to_string(library.join("lib.rs")).unwrap();
    assert!(root.contains("#[doc(hidden)]\npub mod __private {"));
}

fn heat(folder: &Folder) -> (Case, Run) {
    let scheme = Scheme::from_file(folder.path("heat.setka")).unwrap();
    let case = scheme.case(None).unwrap();
    let options = Options::default().backend(Backend::Vm);
    let run = case.start(&options).unwrap();
    (case, run)
}

#[test]
fn a_recorder_writes_the_files_of_the_command() {
    let folder = Folder::new();
    folder
        .setka("run heat.setka --at 0.03,end --out a.npz --history a.csv --every 4")
        .done();
    let (_, mut run) = heat(&folder);
    let mut recorder = Recorder::new(&[Recorder::LAST, 3]);
    recorder.keep_history(&run, 4).unwrap();
    run.finish_observed(&mut [&mut recorder]).unwrap();
    assert_eq!(recorder.reached(&run), [3, 10]);
    recorder.write_layers(&folder.path("b.npz"), &run).unwrap();
    recorder
        .write_history(&folder.path("b.csv"), &mut run)
        .unwrap();
    assert_eq!(folder.bytes("a.npz"), folder.bytes("b.npz"));
    assert_eq!(folder.text("a.csv"), folder.text("b.csv"));
}

#[test]
fn what_was_not_observed_is_an_error_and_never_a_gap() {
    let folder = Folder::new();
    let (case, mut run) = heat(&folder);
    let mut recorder = Recorder::new(&[1, 2]);
    recorder.keep_history(&run, 1).unwrap();
    run.advance(3);

    let error = run.finish_observed(&mut [&mut recorder]).unwrap_err();
    assert!(error.to_string().contains("the history has missed step 0"));
    let write = |recorder: &mut Recorder, name| {
        recorder
            .write_layers(&folder.path(name), &run)
            .unwrap_err()
            .message
    };
    assert_eq!(write(&mut recorder, "u.csv"), "layer 1 was not kept");
    assert!(write(&mut recorder, "u.vtu").ends_with("can hold only one layer"));
    let error = recorder
        .write_history(&folder.path("w.csv"), &mut run)
        .unwrap_err();
    assert!(error.to_string().contains("the history has missed step 0"));
    let error = Checkpoints::new(&case, &run).err().unwrap();
    assert!(error.message.contains("before the run's first step"));
}
