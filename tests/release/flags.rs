//! Every command and flag of the release, and its exit statuses.

use crate::{Folder, runs};
use std::fs;

/// Requires each command to succeed, and to print its words.
#[track_caller]
fn assert_print(folder: &Folder, table: &[(&str, &str)]) {
    for (command, words) in table {
        let out = folder.done(command).out;
        assert!(
            out.contains(words),
            "setka {command}: no `{words}` in\n{out}"
        );
    }
}

#[test]
fn commands_print_what_they_did() {
    let folder = Folder::new();
    assert_print(
        &folder,
        &[
            ("--version", "setka "),
            ("-V", "setka "),
            ("help run", "--json"),
            ("check rod.setka --case cooling --set M=4", "h = 0.25"),
            ("stencil rod.setka", "u inside"),
            ("stencil rod.setka --latex", r"\begin"),
            ("analyze @/schemes/heat.md", "stable"),
            ("analyze @/schemes/heat.md --latex", r"\tau"),
            ("analyze @/schemes/heat.md --json", r#""consistent":true"#),
            ("analyze @/schemes/lax-friedrichs.md --terms 6", "xxxxxx"),
            ("emit rod.setka --case cooling", "fn "),
            ("report rod.setka --out -", "<!DOCTYPE html>"),
            ("completions bash", "setka"),
            ("completions zsh", "setka"),
            ("completions fish", "setka"),
            ("completions elvish", "setka"),
            ("completions powershell", "setka"),
        ],
    );
    for command in "new run study check stencil analyze emit report completions".split(' ') {
        for flag in ["-h", "--help"] {
            assert_print(&folder, &[(&format!("{command} {flag}"), "Usage")]);
        }
    }
}

#[test]
fn five_commands_take_the_shared_flags() {
    let folder = Folder::new();
    let machine = "--backend vm --threads 2 --isa portable --max-steps 1e3 --max-memory 500M";
    for command in ["run", "study", "check", "stencil", "analyze"] {
        folder.done(&format!(
            "{command} rod.setka --case cooling --set a=2 --set tau=h^2/4 {machine}"
        ));
        folder.done(&format!(
            "{command} drift.setka --mesh drift.msh --backend auto"
        ));
        for bad in ["--case none", "--set none=1", "--mesh none.msh"] {
            let ended = folder.setka(&format!("{command} rod.setka {bad}"));
            assert_eq!(ended.code, Some(2), "{command} {bad}");
        }
    }
}

#[test]
fn the_flags_of_run_act() {
    let folder = Folder::new();
    assert_print(
        &folder,
        &[
            ("run rod.setka --case cooling --json", r#""stopped""#),
            ("run rod.setka --set N=7 --json", r#""steps":7"#),
            ("run drift.setka --mesh drift.msh --json", r#""nodes":5"#),
            ("run rod.setka --backend native --json", r#""native""#),
            (
                "run wave.setka --out - --at 0",
                "x,u\n0,0\n0.125,0.109375\n",
            ),
            ("run wave.setka --out - --at T/2,end", "t,x,u\n1,0,0\n"),
        ],
    );
    folder.done(
        "run wave.setka --out u.csv --out u.npy --out u.npz --out u.vtu --out u.vtk --out v.pvd \
         --history w.csv --every 16 --plot usual.png \
         --checkpoint c --checkpoint-every 30s --isa portable",
    );
    folder.done("run wave.setka --plot map.svg --draw map");
    for (file, words) in [
        ("u.csv", "x,u\n"),
        ("u.npy", "NUMPY"),
        ("u.npz", "u.npy"),
        ("u.vtu", "<VTKFile"),
        ("u.vtk", "# vtk DataFile"),
        ("v.pvd", "v-0000.vtu"),
        ("w.csv", "step,t,moved,change\n0,0,0,\n16,1,"),
        ("usual.png", "PNG"),
        ("map.svg", "<svg"),
        ("c", "setka checkpoint "),
        ("c", r#""isa":"portable""#),
    ] {
        assert!(folder.text(file).contains(words), "no `{words}` in {file}");
    }
    let other = folder.setka("run wave.setka --resume c --set c=2");
    assert_eq!(other.code, Some(2));
}

#[test]
fn the_flags_of_study_act() {
    let folder = Folder::new();
    let near = "study @/schemes/characteristic-p1.md --set A=0.02 --set T=0.02 --near 3";
    assert_print(
        &folder,
        &[
            ("study rod.setka", "settling"),
            ("study rod.setka errors", "2.032035e-02"),
            (
                "study rod.setka errors --flat --format table",
                "0.001  0.025",
            ),
            ("study rod.setka errors --format md", "| 2.032035e-02 |"),
            ("study rod.setka errors --format latex", r"\toprule"),
            ("study rod.setka errors --format json", r#""errors""#),
            ("study rod.setka errors --json --no-journal", r#""cells""#),
            (
                "study rod.setka --refine 2 --format csv",
                "\n2,0.0025,0.025,",
            ),
            ("study rod.setka settling --at N/2 --json", r#""N/2""#),
            (
                "study rod.setka --vary a=1..2 --unknowns u --norms L1 --show errors,t --format csv",
                "a,status,errors.u.L1,t\n1,finished,",
            ),
            ("study rod.setka --vary tau=h=0.1,0.05", "0.05"),
            ("study rod.setka --vary (a,T)=(1,0.2),(2,0.3)", "0.3"),
            ("study rod.setka --vary case=sine,cooling", "cooling"),
            (near, "means over 3 meshes"),
        ],
    );
    for (file, words) in [
        ("t.txt", "2.032035e-02"),
        ("t.md", "| 2.032035e-02 |"),
        ("t.tex", r"\toprule"),
        ("t.csv", "errors.u.C"),
        ("t.json", r#""cells""#),
    ] {
        folder.done(&format!("study rod.setka errors --out {file} --journal j"));
        assert!(folder.text(file).contains(words), "no `{words}` in {file}");
    }
    assert_eq!(folder.text("j").lines().count(), 6);
}

#[test]
fn new_and_report_write_their_files() {
    let folder = Folder::new();
    for (command, file, words) in [
        ("new first", "first.md", "```setka"),
        ("new plain.setka --from heat", "plain.setka", "unknown u"),
        ("report wave.setka", "wave.html", "<!DOCTYPE html>"),
        ("report wave.setka --out w.tex", "w.tex", "w-figure-1"),
    ] {
        folder.done(command);
        assert!(folder.text(file).contains(words), "no `{words}` in {file}");
    }
    for (file, _) in runs::schemes() {
        if let Some(name) = file.strip_suffix(".md") {
            folder.done(&format!("new --from {name}"));
            assert!(folder.text(&file).contains("```setka"), "{file}");
        }
    }
}

#[test]
fn exit_statuses_keep_their_meanings() {
    let folder = Folder::new();
    fs::write(folder.path("wrong.setka"), "unknown").unwrap();
    for (command, status) in [
        ("run wave.setka", 0),
        ("study wave.setka --vary c=1,1e30", 0),
        ("run wave.setka --set c=1e30", 1),
        ("run wave.setka --max-steps 3", 1),
        ("run wrong.setka", 2),
        ("check wrong.setka", 2),
        ("run none.setka", 2),
        ("run wave.setka --none", 2),
        ("run wave.setka --out none/u.csv", 2),
        ("run rod.setka --set M=1e6 --max-memory 1M", 2),
        ("study rod.setka --set M=1e6 --max-memory 1M", 2),
        ("new rod.setka", 2),
    ] {
        assert_eq!(folder.setka(command).code, Some(status), "setka {command}");
    }
    let mut unknown_isa = folder.command("run wave.setka");
    let output = unknown_isa.env("SETKA_ISA", "none").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_ends_with_130() {
    use rustix::process::{Pid, Signal, kill_process};

    let folder = Folder::new();
    let endless = "run wave.setka --backend vm --set T=inf --max-steps 1e12 \
                   --checkpoint c --checkpoint-every 0.05s";
    let mut command = folder.command(endless);
    let mut child = command.stderr(std::process::Stdio::null()).spawn().unwrap();
    // The first checkpoint shows that the run has begun, and so is ready for the signal.
    while !folder.path("c").exists() {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
}
