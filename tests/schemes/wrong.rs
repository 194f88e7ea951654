//! What is said about programs that parse, but are wrong.

use crate::support::{compile, files, vm};
use setka::{Case, Diagnostics, Options, Scheme};

/// What a user is told on the way to the end of a run: warnings, then errors or the failure.
fn complaints(case: Result<Case, Diagnostics>, options: &Options) -> String {
    let mut told = Vec::new();
    let summary = case.and_then(|case| {
        told.extend(case.warnings().iter().map(ToString::to_string));
        case.start(options)?.finish()
    });
    told.extend(match summary {
        Ok(summary) => (summary.status.failure()).map(|failure| failure.diagnostic.to_string()),
        Err(errors) => Some(errors.to_string()),
    });
    told.join("\n\n")
}

/// Residuals and counts of iterations depend on the processor's rounding.
fn without_rounding(message: &str) -> String {
    let line = |line: &str| match line.find("stopped after").or(line.find("residual stayed")) {
        Some(at) if line.starts_with("error") => format!("{}…", &line[..at]),
        _ => line.to_owned(),
    };
    message.lines().map(line).collect::<Vec<_>>().join("\n")
}

fn folder(name: &str) {
    let message = |path: &std::path::PathBuf| {
        let text = std::fs::read_to_string(path).unwrap();
        assert!(
            text.starts_with("# Cause: ") && text.contains("\n# Cure: "),
            "{path:?}"
        );
        let scheme = Scheme::from_file(path).unwrap_or_else(|errors| panic!("{errors}"));
        let message = complaints(scheme.case(None), &vm()).replace('\\', "/");
        let own = path.file_name().unwrap().to_str().unwrap();
        assert!(
            message.contains(own),
            "{own} is not pointed at: {message:?}"
        );
        without_rounding(&message.replace("compiler/tests/wrong/", ""))
    };
    let paths = files(format!("compiler/tests/wrong/{name}"), "setka");
    let messages: Vec<_> = paths.iter().map(message).collect();
    insta::assert_snapshot!(name, messages.join("\n\n"));
}

#[test]
fn mistakes_of_meaning() {
    folder("meaning");
}

#[test]
fn rows_and_steps_that_do_not_fit_the_grid() {
    folder("grid");
}

#[test]
fn runs_that_go_wrong() {
    folder("run");
}

#[test]
fn wrong_requests() {
    let text = "grid x in [0, 1] step h = 0.1
grid y in [0, 1] step h
grid z nodes 0, 1
time t in [0, T] step τ = 0.1
param T = 1
unknown u
initial u = 1
u at (1..M-1, 0..K, 0..L): u_t = û_xx̄
u at (0, 0..K, 0..L), (M, 0..K, 0..L): û = 1
stop when max(u) < 0";
    let case = compile(text);
    let mut endless = vm().set("T", "inf");
    endless.setup.max_steps = 5;
    let mesh = compile("mesh x, y in [0, 1], [0, 1] area A = 0.1; unknown u; u everywhere: u = 1");
    let mut with_mesh = vm();
    with_mesh.setup.mesh = mesh.start(&vm()).unwrap().mesh().cloned().map(Into::into);
    let requests = [
        vm().set("mu", 1),
        vm().set("T", "x"),
        vm().set("M", 2.5),
        vm().set("L", 4),
        vm().set("M", 10).set("K", 20),
        vm().set("T", "inf").set("N", 10),
        endless,
        with_mesh,
    ];
    let mut messages = Vec::from(requests.map(|options| complaints(Ok(case.clone()), &options)));
    messages.push(complaints(case.scheme().case(Some("bump")), &vm()));
    let band = compile(
        "grid x in [0, 1] step h = 1e-6 periodic; unknown u; u everywhere: 3 u + u_{m+60} = 1",
    );
    let mut options = vm();
    options.setup.max_memory = 1 << 30;
    messages.push(complaints(Ok(band), &options));
    let mut run = case.start(&vm()).unwrap();
    let refusals = [
        run.set_field("u", &[1.0]),
        run.set_field("u", &[f64::NAN; 242]),
        run.set_field("v", &[]),
    ];
    messages.extend(refusals.map(|refusal| refusal.unwrap_err().to_string()));
    assert!(
        messages
            .iter()
            .all(|message| message.starts_with("error: "))
    );
    insta::assert_snapshot!(messages.join("\n\n"));
}

#[test]
fn programs_beyond_the_limits() {
    let chain = |count: usize, link: &dyn Fn(usize) -> String| {
        let links = (1..=count).map(|index| format!("let a{index} = {}\n", link(index - 1)));
        format!(
            "grid x in [0, 1] step h = 0.1; unknown u; let a0 = x\nu everywhere: u = a{count}\n{}",
            links.collect::<String>()
        )
    };
    let texts = [
        chain(2000, &|_| "1".to_owned()),
        chain(600, &|last| format!("sin(a{last})")),
        chain(30, &|last| format!("sin(a{last}) + cos(a{last})")),
    ];
    let messages = texts.map(|text| {
        let case = Scheme::from_text("large", &text).unwrap().case(None);
        case.err().unwrap().0[0].to_string()
    });
    insta::assert_snapshot!(messages.join("\n\n"));
}
