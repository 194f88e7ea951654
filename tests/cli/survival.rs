//! Real signals, full disks, closed pipes, and paths that are not plain files.

use crate::{Ended, Folder, header};
use rustix::process::{Pid, Signal, kill_process};
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// A run that only a signal or a step limit ends.
const ENDLESS: &str =
    "run wave.setka --set T=1e12 --backend vm --history w.csv --every 50 --out u.csv --at 0,1";

/// Starts the endless run, and sends a signal once it is ready, as judged by its process number.
fn signalled(
    folder: &Folder,
    flags: &str,
    signal: Signal,
    is_ready: impl Fn(u32) -> bool,
) -> Ended {
    let command = folder.command(&format!("{ENDLESS} --max-steps 1e15 {flags}"));
    signal_when(command, signal, is_ready)
}

fn signal_when(mut command: Command, signal: Signal, is_ready: impl Fn(u32) -> bool) -> Ended {
    let child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let began = Instant::now();
    while !is_ready(child.id()) && began.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(2));
    }
    kill_process(Pid::from_child(&child), signal).unwrap();
    child.wait_with_output().unwrap().into()
}

fn catches_sigterm(process: u32) -> bool {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigCgt:"))
        .unwrap();
    u64::from_str_radix(mask.trim(), 16).unwrap() >> (Signal::TERM.as_raw() - 1) & 1 == 1
}

/// Takes a checkpoint's run 100 steps further, and compares all of it with an unbroken one.
fn assert_resumes(folder: &Folder, checkpoint: &str) {
    let last = header(&folder.bytes(checkpoint))["steps"].as_u64().unwrap() + 100;
    for flags in [
        "--checkpoint whole".to_owned(),
        format!("--checkpoint parts --resume {checkpoint}"),
    ] {
        folder
            .setka(&format!("{ENDLESS} --max-steps {last} {flags}"))
            .with(1, "step limit");
    }
    assert!(folder.bytes("whole") == folder.bytes("parts"));
}

#[test]
fn ctrl_c_and_sigterm_save_the_run_under_names_of_their_own() {
    let folder = Folder::new();
    let runs = [
        (Signal::INT, "wave.checkpoint"),
        (Signal::TERM, "wave-2.checkpoint"),
    ];
    for (signal, name) in runs {
        let command = format!("setka {ENDLESS} --max-steps 1e15 --resume {name}\n");
        assert_eq!(
            signalled(&folder, "", signal, catches_sigterm)
                .with(130, &command)
                .out,
            ""
        );
    }
    assert_eq!(folder.new_files(), ["wave-2.checkpoint", "wave.checkpoint"]);
    runs.into_iter()
        .for_each(|(_, name)| assert_resumes(&folder, name));
}

#[test]
fn a_killed_run_resumes_from_its_last_checkpoint() {
    let folder = Folder::new();
    let has_moved = |_| {
        fs::read(folder.path("c")).is_ok_and(|bytes| header(&bytes)["steps"].as_u64() > Some(200))
    };
    assert_eq!(
        signalled(
            &folder,
            "--checkpoint c --checkpoint-every 0",
            Signal::KILL,
            has_moved
        )
        .code,
        None
    );
    assert!(!folder.path("u.csv").exists() && !folder.path("w.csv").exists());
    folder
        .setka(&format!("{ENDLESS} --checkpoint c"))
        .refused("--resume c");
    assert_resumes(&folder, "c");
}

#[test]
fn a_full_disk_harms_no_old_file_and_keeps_the_summary() {
    let folder = Folder::new();
    ["u.csv", "c"]
        .into_iter()
        .for_each(|name| folder.write(name, "old"));
    let ended = folder.shell(r#"ulimit -f 1; "$0" run heat.setka --set M=200 --set a=0 --out u.csv --checkpoint c --json"#);
    let ended = ended
        .with(2, "error: cannot write u.csv")
        .with(2, "warning: cannot write c");
    assert_eq!(ended.json()["status"], "finished");
    assert_eq!(folder.new_files(), ["c", "u.csv"]);
    assert_eq!([folder.text("u.csv"), folder.text("c")], ["old"; 2]);

    folder
        .setka("run heat.setka --out /dev/full --history w.csv")
        .with(2, "cannot write /dev/full");
    assert_eq!(folder.text("w.csv").lines().count(), 12);
    folder
        .shell(r#""$0" run heat.setka --out u.csv > /dev/full"#)
        .refused("cannot write to standard output");
    assert_eq!(folder.text("u.csv").lines().count(), 6);
    folder
        .shell(r#""$0" run absent.md 2> /dev/full"#)
        .refused("");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::new();
    for words in [
        "emit heat.setka",
        "check heat.setka",
        "run heat.setka",
        "run heat.setka --out -",
        "completions zsh",
        "--help",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ended = Ended::from(folder.command(words).stdout(writer).output().unwrap()).done();
        assert!(!ended.err.contains("error:"), "{ended:?}");
    }
}

#[test]
fn links_permissions_pipes_and_appending_are_respected() {
    let folder = Folder::new();
    let expected = folder.setka("run heat.setka --out /dev/stdout").done().out;
    folder.write("real.csv", "old");
    fs::set_permissions(folder.path("real.csv"), Permissions::from_mode(0o640)).unwrap();
    symlink("real.csv", folder.path("link.csv")).unwrap();
    folder.setka("run heat.setka --out link.csv").done();
    assert!(folder.path("link.csv").is_symlink());
    assert_eq!(folder.text("real.csv"), expected);
    assert_eq!(
        fs::metadata(folder.path("real.csv"))
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o640
    );

    folder.shell(r#"mkfifo pipe; timeout 60 cat pipe > piped & "$0" run heat.setka --out pipe && wait && test -p pipe"#).done();
    assert_eq!(folder.text("piped"), expected);
    folder.shell(r#""$0" run heat.setka --out /dev/stdout >> piped && "$0" run heat.setka --out /dev/fd/3 3>> piped"#).done();
    assert_eq!(folder.text("piped"), expected.repeat(3));
}

/// One solve, whose factorisation would take long.
const CUBE: &str = "\
grid x in [0, 1] step h = 1/56
grid y in [0, 1] step h
grid z in [0, 1] step h
solver direct
unknown u
u inside: u_xx̄ + u_yȳ + u_zz̄ + u_x̊ = 1
u on boundary: u = 0
";

#[test]
fn ctrl_c_ends_a_long_solve() {
    let folder = Folder::new();
    folder.write("cube.setka", CUBE);
    for (words, note) in [
        ("run cube.setka", "step 0 is saved in cube.checkpoint"),
        (
            "study cube.setka --vary M=56 --journal j",
            "the finished runs are in j",
        ),
    ] {
        let command = folder.command(&format!("{words} --backend vm"));
        signal_when(command, Signal::INT, catches_sigterm).with(130, note);
    }
}
