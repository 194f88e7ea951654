//! `setka study` as a process.

use crate::ROD;
use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

const SETKA: &str = env!("CARGO_BIN_EXE_setka");

/// A folder with rod.setka, and a cache of its own.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("rod.setka"), ROD).unwrap();
        Self(folder)
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(&self.0)
            .env("SETKA_CACHE", self.0.path().join("cache"));
        command
    }

    fn study(&self, arguments: &str) -> Command {
        let mut command = self.command(SETKA);
        command
            .args(["study", "rod.setka", "--backend", "vm"])
            .args(arguments.split_whitespace());
        command
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The lines of all journals.
    fn recorded(&self) -> usize {
        let folders = [
            self.0.path().to_owned(),
            self.0.path().join("cache/studies"),
        ];
        let files = folders
            .iter()
            .flat_map(fs::read_dir)
            .flatten()
            .flatten()
            .map(|file| file.path());
        let journals = files.filter(|path| path.extension().is_some_and(|end| end == "journal"));
        journals
            .flat_map(fs::read_to_string)
            .map(|text| text.matches('\n').count())
            .sum()
    }
}

/// The exit status, standard output and standard error.
fn outcome(command: &mut Command) -> (i32, String, String) {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

#[test]
fn flags_are_the_clauses() {
    let folder = Folder::new();
    let run = |arguments| outcome(&mut folder.study(arguments));
    assert!(
        run("")
            .1
            .starts_with("errors    case sine vary τ = 0.01, 0.001")
    );
    let declared = run("settling");
    assert_eq!((declared.0, &*declared.2), (0, ""));
    assert_eq!(
        declared,
        run("--case cooling --vary a=0.5,1,2 --show t,peak --at N/4,N/2,N")
    );
    assert_eq!(run("errors --set h=0.5 --format csv").1.lines().count(), 3);
    assert_eq!(folder.recorded(), 0);
}

#[test]
fn each_wrong_flag_is_named() {
    let folder = Folder::new();
    for (arguments, places) in [
        (
            "--vary h=0.1,2**3 --norms C, --refine two",
            &["--vary:1:8", "--norms:1:3", "--refine:1:1"][..],
        ),
        ("--case cooling --at N/2,soon", &["--at:1:5"]),
        ("--vary h=0.1 --vary M=10", &["--vary:1:1"]),
        ("--case warm", &["--case:1:1"]),
    ] {
        let (status, _, errors) = outcome(&mut folder.study(arguments));
        let found: Vec<_> = errors
            .lines()
            .filter_map(|line| line.strip_prefix(" --> "))
            .collect();
        assert_eq!((status, &found[..]), (2, places), "{errors}");
    }
}

#[test]
fn check_finds_a_wrong_study_and_runs_none() {
    let folder = Folder::new();
    for (clauses, expected) in [("set T = 1e9", 0), ("vary h = 0.1, 0.3", 2)] {
        fs::write(
            folder.0.path().join("more.setka"),
            format!("{ROD}study more {clauses}"),
        )
        .unwrap();
        let (status, _, errors) = outcome(folder.command(SETKA).args(["check", "more.setka"]));
        assert_eq!(
            (status, errors.contains("study `more`")),
            (expected, expected == 2),
            "{errors}"
        );
    }
}

#[test]
fn files_take_their_format_from_their_names() {
    let folder = Folder::new();
    for (name, format) in [
        ("a.txt", "table"),
        ("a.CSV", "csv"),
        ("a.json", "json"),
        ("a.md", "md"),
        ("a.tex", "latex"),
    ] {
        assert_eq!(
            outcome(&mut folder.study(&format!("orders --out {name}"))),
            (0, String::new(), String::new())
        );
        assert_eq!(
            folder.read(name),
            outcome(&mut folder.study(&format!("orders --format {format}"))).1
        );
    }
    assert_eq!(
        outcome(&mut folder.study("orders --out b.csv --json")).1,
        folder.read("a.json")
    );
    assert_eq!(folder.read("b.csv"), folder.read("a.CSV"));
    assert_eq!(folder.recorded(), 0);
}

#[test]
fn bad_input_is_refused_before_a_long_study() {
    let folder = Folder::new();
    for (arguments, message) in [
        ("--out missing/a.csv", "cannot write"),
        ("--out a.xlsx", "cannot tell the format"),
        ("--out rod.setka --format csv", "would be overwritten"),
        ("--journal rod.setka", "would be overwritten"),
        ("--out a.csv --journal a.csv", "two outputs"),
        ("--vary h=0.1,0.3", "does not divide"),
        ("nothing", "has no study `nothing`"),
    ] {
        let (status, output, errors) =
            outcome(&mut folder.study(&format!("--set T=1e9 {arguments}")));
        assert_eq!((status, &*output), (2, ""), "{arguments}");
        assert!(errors.contains(message), "{errors}");
    }
    assert_eq!(folder.read("rod.setka"), ROD);
}

#[test]
fn cells_without_results_are_counted_and_the_rest_given() {
    let folder = Folder::new();
    let (status, output, errors) =
        outcome(&mut folder.study("--case cooling --vary a=1,0 --max-steps 99"));
    assert!(
        status == 0 && output.contains("0.35") && output.contains("failed"),
        "{output}"
    );
    assert!(
        errors.starts_with("1 of 2 cells failed; the first is a = 0: "),
        "{errors}"
    );
    let (status, output, errors) = outcome(&mut folder.study("--vary M=10,1e6 --max-memory 1M"));
    assert!(
        status == 2 && output.contains("2.032035e-02") && output.contains("refused"),
        "{output}"
    );
    assert!(errors.contains("1 of 2 cells could not be run"), "{errors}");
    assert_eq!(folder.recorded(), 1);
}

#[test]
fn after_a_kill_only_the_rest_is_computed() {
    // The last cell takes hundreds of times longer to cool than the others.
    let arguments = "--case cooling --set h=0.001 --vary a=1,2,3,0.0005 --threads 1 --format csv";
    let expected = outcome(&mut Folder::new().study(&format!("{arguments} --no-journal"))).1;
    for out in ["", "--out a.csv"] {
        let folder = Folder::new();
        let mut study = folder.study(&format!("{arguments} {out}"));
        let (mut child, started) = (
            study.stdout(Stdio::piped()).spawn().unwrap(),
            Instant::now(),
        );
        while folder.recorded() < 3 && started.elapsed() < Duration::from_secs(60) {
            std::thread::sleep(Duration::from_millis(1));
        }
        child.kill().unwrap();
        assert!(!child.wait().unwrap().success());
        assert!(!folder.0.path().join("a.csv").exists());
        let (status, output, errors) = outcome(&mut study);
        assert!(
            status == 0 && errors.starts_with("3 of 4 runs are taken from"),
            "{errors}"
        );
        assert_eq!(
            if out.is_empty() {
                output
            } else {
                folder.read("a.csv")
            },
            expected
        );
        assert_eq!(folder.recorded(), 0);
    }
}

#[cfg(unix)]
#[test]
fn a_full_disk_loses_neither_the_results_nor_the_old_file() {
    let folder = Folder::new();
    fs::write(folder.0.path().join("a.json"), "old").unwrap();
    let script =
        r#"trap "" XFSZ; ulimit -f 1; exec "$0" study rod.setka errors --backend vm --out a.json"#;
    let (status, output, errors) = outcome(folder.command("sh").args(["-c", script, SETKA]));
    assert_eq!((status, &*folder.read("a.json")), (2, "old"));
    assert_eq!(output, outcome(&mut folder.study("errors")).1);
    assert_eq!(
        errors.matches("cannot write to the journal").count(),
        1,
        "{errors}"
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let (status, _, errors) = outcome(Folder::new().study("errors").stdout(writer));
    assert_eq!((status, &*errors), (0, ""));
}
