//! What each command prints, and its exit status.

use crate::{Folder, HEAT, repository};
use std::fs;

#[test]
fn run_prints_the_published_errors_in_full() {
    let folder = Folder::new();
    let command = "run @/schemes/gas-log.md --set tau=1/100 --set h=τ";
    let summary = folder.setka(&format!("{command} --json")).done().json();
    assert_eq!(
        (summary["status"].as_str(), summary["steps"].as_u64()),
        (Some("finished"), Some(100))
    );
    let error = summary["errors"]["G"]["C"].as_f64().unwrap();
    assert!((error - 1.766651e-01).abs() < 1e-7);

    let ended = folder.setka(command).done();
    assert!(
        ended
            .out
            .starts_with("smooth: finished after 100 steps, at t = 1 "),
        "{ended:?}"
    );
    assert!(ended.out.contains(&format!("{error:e}")), "{ended:?}");
    assert_eq!(ended.err, "");
}

#[test]
fn a_diverged_run_has_status_1_and_still_prints_json() {
    let ended = Folder::new()
        .setka("run heat.setka --set a=1000 --set T=10 --json")
        .with(1, "the run diverged at step");
    assert_eq!(ended.json()["status"], "diverged");
    assert_eq!(ended.json()["failure"]["field"], "u");
    assert!(!ended.err.contains('\x1b'));
}

#[test]
fn bad_input_has_status_2_and_prints_no_result() {
    let folder = Folder::new();
    for (words, message) in [
        ("run absent.md", "there is no such file"),
        ("run heat.setka --case other", "has no case `other`"),
        ("run heat.setka --set b=1", "has no parameter `b`"),
        ("run heat.setka --set h", "expected NAME=VALUE"),
        ("run heat.setka --set h=0.3", "0.25"),
        ("run heat.setka --threads 0", "--threads"),
        ("run heat.setka --max-memory lots", "expected a size"),
        ("run heat.setka --isa vax", "no instruction set `vax`"),
        ("run heat.setka --out u.xls", "cannot tell the format"),
        ("run heat.setka --out u.csv --at 0.2", "no layer at t = 0.2"),
        ("run heat.setka --out u.vtu --at 0,end", ".pvd"),
        ("run heat.setka --history w.npy", "a history is CSV"),
        ("run heat.setka --every 2", "--history"),
        ("run @/schemes/poisson.md --out u.csv --at 0", "stationary"),
        ("stencil heat.setka --set b=1", "has no parameter `b`"),
        ("new --from nothing", "gas-log"),
    ] {
        folder.setka(words).refused(message);
    }
    crate::Ended::from(
        folder
            .command("run heat.setka")
            .env("SETKA_ISA", "vax")
            .output()
            .unwrap(),
    )
    .refused("`vax`");
    assert_eq!(folder.new_files(), [""; 0]);
}

#[test]
fn a_watch_or_norm_that_is_nan_gets_a_warning() {
    let folder = Folder::new();
    folder.write(
        "nan.setka",
        format!("{HEAT}watch odd = sqrt(-max(u))\nnorm R(r) = sqrt(-1 - sum(r^2))"),
    );
    let ended = folder
        .setka("run nan.setka --json")
        .with(0, "the watch `odd` is NaN")
        .with(0, "the norm `R` of the error of `u` is NaN");
    assert_eq!(ended.json()["watch"]["odd"], "NaN");
}

#[test]
fn check_says_what_was_understood() {
    let folder = Folder::new();
    insta::assert_snapshot!(folder.setka("check wave.setka --set M=16").done().out);
    for (scheme, solver) in [
        ("gas-log", "1. G, V: linear, block tridiagonal sweep"),
        ("gas-rho", "2. V: linear, tridiagonal sweep"),
        ("nonlinear-boundary", "nonlinear, Newton's method"),
        ("peaceman-rachford", "on each line along y, constant matrix"),
        ("characteristic-p1", "weights found once"),
    ] {
        let ended = folder.setka(&format!("check @/schemes/{scheme}.md")).done();
        assert!(ended.out.contains(solver), "{}", ended.out);
    }
}

#[test]
fn check_tries_every_case_unless_one_is_named() {
    let folder = Folder::new();
    let cases = "case good { param b = 2 }\ncase odd { param h = 0.3 }\ncase lost { initial u from \"lost.csv\" }";
    folder.write("cases.setka", format!("{HEAT}{cases}"));
    folder
        .setka("check cases.setka --set b=3")
        .with(2, "in case `odd`")
        .refused("lost.csv");
    folder.setka("check cases.setka --case good").done();
}

#[test]
fn check_warns_of_a_mistyped_row_and_run_of_an_unstable_step() {
    let folder = Folder::new();
    folder.write("wrong.setka", format!("{HEAT}pde ∂t(u) = -a ∂xx(u)"));
    folder
        .setka("check wrong.setka")
        .with(0, "warning")
        .with(0, "u inside");
    folder
        .setka("run heat.setka --set tau=0.05")
        .with(0, "warning")
        .with(0, "0.03125");
}

#[test]
fn stencil_and_emit_print_what_the_library_gives() {
    let folder = Folder::new();
    let case = setka::Scheme::from_file(folder.path("heat.setka"))
        .unwrap()
        .case(None)
        .unwrap();
    let rows = folder.setka("stencil heat.setka").done().out;
    for row in case.stencils().unwrap() {
        assert!(rows.contains(&row.text), "{rows}");
    }
    assert_eq!(
        folder.setka("emit heat.setka").done().out.trim_end(),
        case.rust().unwrap().trim_end()
    );
}

#[test]
fn new_writes_a_working_file_and_overwrites_nothing() {
    let folder = Folder::new();
    for (name, file) in [
        ("rod", "rod.md"),
        ("work/v1.5", "work/v1.5.md"),
        ("plain.setka", "plain.setka"),
    ] {
        folder.setka(&format!("new {name}")).done();
        assert_eq!(folder.setka(&format!("check {file}")).done().err, "");
        assert!(
            folder.setka(&format!("run {file} --json")).done().json()["errors"]["u"]["C"]
                .as_f64()
                .unwrap()
                < 0.01
        );
    }
    folder.write("rod.md", "mine");
    folder
        .setka("new rod --from heat")
        .refused("already exists");
    assert_eq!(folder.text("rod.md"), "mine");
}

#[test]
fn new_copies_every_bundled_scheme_with_what_it_uses() {
    for entry in fs::read_dir(repository().join("schemes")).unwrap() {
        let path = entry.unwrap().path();
        if setka::Scheme::from_file(&path).is_err() {
            continue;
        }
        let folder = Folder::new();
        let file = path.file_name().unwrap().to_str().unwrap();
        folder
            .setka(&format!(
                "new --from {}",
                path.file_stem().unwrap().display()
            ))
            .done();
        assert_eq!(folder.bytes(file), fs::read(&path).unwrap());
        let copy = setka::Scheme::from_file(folder.path(file)).unwrap();
        assert!(
            setka::formats::inputs(&copy, None)
                .iter()
                .all(|input| input.exists()),
            "{file}"
        );
    }
}

#[test]
fn every_command_has_examples_and_completions() {
    let folder = Folder::new();
    let help = folder.setka("--help").done().out;
    let script = folder.setka("completions bash").done().out;
    let lines = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<_> = lines
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect();
    assert!(commands.contains(&"run"), "{help}");
    for command in commands {
        let help = folder.setka(&format!("{command} --help")).done().out;
        assert!(
            help.contains(&format!("Examples:\n  setka {command}")),
            "{help}"
        );
        assert!(script.contains(command));
    }
}

#[test]
fn a_scheme_saved_on_windows_gives_the_same_result() {
    let folder = Folder::new();
    let text = format!("\u{feff}# Теплопроводность\n{HEAT}")
        .replace('\n', "\r\n")
        .replace('-', "−")
        .replace(" = ", "\u{a0}=\t");
    folder.write(
        "windows.setka",
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    let [saved, plain] = ["windows", "heat"].map(|name| {
        folder
            .setka(&format!("run {name}.setka --out -"))
            .done()
            .out
    });
    assert_eq!(saved, plain);
}

/// Two cases with a study and plots of their own, and one that nothing runs.
const REPORTED: &str = r#"
case warm {
  study warm_orders vary h = 0.25, 0.125 set τ = h^2 / 5 show errors, steps
  plot warm_profile profile u title "Warm profile"
  plot warm_modes amplification title "Warm modes"
}
case cold { param b = 1 }
case idle {}
study cold_steps case cold show steps
plot warm_slopes convergence warm_orders title "Warm slopes"
plot both profile u vary case = warm, cold title "Both profiles"
"#;

#[test]
fn a_report_of_one_case_leaves_out_what_does_not_run_it() {
    let folder = Folder::new();
    folder.write("cases.setka", [crate::HEAT, REPORTED].concat());
    let parts = [
        "errors of u: case warm",
        "<figcaption>Warm profile",
        "<figcaption>Warm modes",
        "<figcaption>Warm slopes",
        "<figcaption>Both profiles",
        "case cold</",
        "Case idle finished",
        "Only what concerns",
    ];
    for (flags, expected) in [
        ("", [1, 1, 1, 1, 1, 1, 1, 0]),
        ("--case warm", [1, 1, 1, 1, 1, 0, 0, 1]),
        ("--case cold", [0, 0, 0, 0, 1, 1, 0, 1]),
        ("--case idle", [0, 0, 0, 0, 0, 0, 1, 1]),
    ] {
        let page = folder
            .setka(&format!("report cases.setka --out - {flags}"))
            .done()
            .out;
        let found = parts.map(|part| u8::from(page.contains(part)));
        assert_eq!(found, expected, "{flags}");
    }
    folder
        .setka("report cases.setka --case none")
        .refused("none");
    folder
        .setka("report cases.setka --set b=2")
        .refused("this is in case `warm`");
}

#[test]
fn the_shared_flags_act_on_a_reports_runs_studies_and_plots() {
    let folder = Folder::new();
    let page = |words: &str| folder.setka(&format!("report {words} --out -")).done();
    let run = page("wave.setka --set T=1 --threads 1 --isa portable").out;
    assert!(run.contains("after 16 steps") && run.contains("its own: T = 1."));
    assert!(
        page("wave.setka --max-steps 3")
            .out
            .contains("has no result")
    );

    folder.write(
        "study.setka",
        format!("{}study count show steps", crate::HEAT),
    );
    assert!(page("study.setka --set N=137").out.contains(">137<"));
    page("study.setka --set M=1e5 --max-memory 1M").with(0, "runs that were refused");

    folder.write("plot.setka", format!("{}plot last profile u", crate::HEAT));
    let figure = |flags: &str| {
        folder
            .setka(&format!("report plot.setka --out p.tex {flags}"))
            .done();
        folder.bytes("p-figure-1.png")
    };
    assert!(figure("") == figure("--set a=1") && figure("") != figure("--set a=0.5"));
    folder
        .setka("report plot.setka --set M=1e5 --max-memory 1M")
        .refused("--max-memory");
    let mut native = folder.command("report plot.setka --backend native");
    crate::Ended::from(native.env("RUSTC", "none").output().unwrap()).refused("cannot run");

    let meshed = page("@/tests/cli/data/drift.setka --mesh @/tests/cli/data/drift.msh").out;
    assert!(meshed.contains("8 steps on 5 nodes") && meshed.contains("a mesh of 5 nodes"));
}
