//! Resuming gives what an unbroken run gives, and only from the same run.

use crate::{Folder, WAVE, repository};
use std::fs;

const RECORD: &str = "--at 0.125,1,end --history w.csv --every 2 --out u.csv";

#[test]
fn a_resumed_run_writes_the_same_files_from_any_step() {
    let folder = Folder::new();
    folder.setka(&format!("run wave.setka {RECORD}")).done();
    let unbroken = ["u.csv", "w.csv"].map(|name| folder.text(name));
    for steps in [1, 2, 3, 16, 31] {
        folder
            .setka(&format!(
                "run wave.setka {RECORD} --max-steps {steps} --checkpoint c"
            ))
            .with(1, "step limit");
        ["u.csv", "w.csv"]
            .into_iter()
            .for_each(|name| folder.write(name, ""));
        folder
            .setka(&format!("run wave.setka {RECORD} --resume c"))
            .done();
        assert_eq!(
            ["u.csv", "w.csv"].map(|name| folder.text(name)),
            unbroken,
            "from step {steps}"
        );
    }
}

#[test]
fn every_kind_of_solver_resumes_bit_for_bit() {
    let folder = Folder::new();
    for (scheme, flags) in [
        ("gas-log", "--set T=inf"),
        ("burgers", "--set T=inf"),
        ("kdv", "--set T=inf"),
        ("peaceman-rachford", "--set T=inf"),
        ("gas-2d", "--set T=inf"),
        ("compact-cubic", "--set T=inf --set A=0.01"),
    ] {
        let used = repository().join(format!("schemes/{scheme}.md"));
        folder.write(
            "endless.setka",
            format!("use \"{}\"\nstop when t < 0", used.display()),
        );
        let run = |more: &str| {
            folder
                .setka(&format!("run endless.setka {flags} --backend vm {more}"))
                .with(1, "step limit")
        };
        run("--max-steps 7 --checkpoint whole");
        run("--max-steps 3 --checkpoint parts");
        run("--max-steps 7 --checkpoint parts --resume parts");
        assert!(folder.bytes("whole") == folder.bytes("parts"), "{scheme}");
    }
}

#[test]
fn a_resume_without_output_flags_loses_no_record() {
    let folder = Folder::new();
    folder
        .setka(&format!("run wave.setka {RECORD} --checkpoint whole"))
        .done();
    folder
        .setka(&format!(
            "run wave.setka {RECORD} --max-steps 5 --checkpoint parts"
        ))
        .with(1, "");
    folder
        .setka("run wave.setka --resume parts --checkpoint parts")
        .done();
    assert!(folder.bytes("whole") == folder.bytes("parts"));
    folder
        .setka("run wave.setka --resume parts --out - --at 0.25")
        .refused("has not kept layer 4");
    folder
        .setka("run wave.setka --resume parts --history -")
        .refused("--every 2");

    folder
        .setka("run wave.setka --max-steps 29 --checkpoint bare")
        .with(1, "");
    let ended = folder
        .setka("run wave.setka --resume bare --history - --every 2")
        .with(0, "the history begins after step 28");
    let whole = folder.text("w.csv");
    assert_eq!(
        ended.out.lines().skip(1).collect::<Vec<_>>(),
        whole.lines().skip(16).collect::<Vec<_>>()
    );
}

#[test]
fn another_run_is_refused_with_what_differs() {
    let folder = Folder::new();
    let text = format!("{WAVE}case one {{ param c = 1 }}\ncase two {{ param c = 1 }}");
    folder.write("wave.setka", &text);
    folder
        .setka("run wave.setka --max-steps 5 --checkpoint c")
        .with(1, "");
    folder
        .setka("run wave.setka --resume c --case two")
        .refused("it has case `one`, and this run has `two`");
    folder
        .setka("run wave.setka --resume c --set c=0.5")
        .refused("it has c = 1, and this run has 0.5");
    folder
        .setka("run wave.setka --resume c --set M=4")
        .refused("it has h = 0.125, and this run has 0.25");
    folder
        .setka("run heat.setka --resume c")
        .refused("another scheme");
    folder.write("edited.setka", text.replace("c^2", "c^3"));
    folder
        .setka("run edited.setka --resume c")
        .refused("only the file has `u inside: u_tt̄ = c^3 u_xx̄`");

    let respelled = text
        .replace("τ", "tau")
        .replace("û", "hat(u)")
        .replace("_xx̄", "_xxb  # a remark")
        .replace("T = 2", "T = 3");
    folder.write("moved.md", format!("Prose.\n```setka\n{respelled}\nstudy orders refine 2\ncase three {{ param c = 2 }}\n```"));
    folder.setka("run moved.md --resume c --set T=2").done();
}

/// These files were written by the first release. They must never be made anew.
#[test]
fn checkpoints_of_version_1_resume() {
    let folder = Folder::new();
    for entry in fs::read_dir(repository().join("tests/cli/data"))
        .unwrap()
        .map(Result::unwrap)
    {
        fs::copy(entry.path(), folder.root.path().join(entry.file_name())).unwrap();
    }
    for (scheme, flags) in [
        ("wave", RECORD),
        ("drift", "--mesh drift.msh --history w.csv --out u.csv"),
    ] {
        let [unbroken, resumed] =
            [String::new(), format!("--resume {scheme}-1.checkpoint")].map(|resume| {
                folder
                    .setka(&format!(
                        "run {scheme}.setka {flags} --isa portable {resume}"
                    ))
                    .done();
                folder.text("u.csv") + &folder.text("w.csv")
            });
        assert_eq!(unbroken, resumed);
    }
    let resume = "run drift.setka --mesh drift.msh --resume drift-1.checkpoint";
    folder.write("drift.csv", "u\n1\n2\n4\n8\n5\n");
    folder.setka(resume).refused("other initial data");
    folder.write(
        "drift.msh",
        folder.text("drift.msh").replace("0.5 0.5", "0.5 0.6"),
    );
    folder.setka(resume).refused("another mesh");
}
