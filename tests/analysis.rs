//! The analysis of the bundled schemes, against textbooks and against runs.

use assert_cmd::Command;
use serde_json::{Value, json};
use setka::analysis::{Analysis, DEFAULT_TERMS, Stability, Verdict};
use setka::{Backend, Case, Options, Scheme};

type Settings = &'static [(&'static str, f64)];

fn case(file: &str, name: &str) -> Case {
    let scheme = Scheme::from_file(format!("schemes/{file}.md")).unwrap();
    scheme
        .case(Some(name).filter(|name| !name.is_empty()))
        .unwrap()
}

fn options(settings: &[(&str, f64)]) -> Options {
    let plain = Options::default().backend(Backend::Vm).threads(1);
    settings
        .iter()
        .fold(plain, |options, (name, value)| options.set(name, *value))
}

fn analysed(case: &Case, settings: &[(&str, f64)]) -> Analysis {
    case.analyze(&options(settings), DEFAULT_TERMS).unwrap()
}

/// What textbooks say of the limit, in terms of the step h.
enum Limit {
    Stationary,
    Always,
    At(fn(f64) -> f64),
    /// There is no formula for it.
    Finite,
}

use Limit::*;

#[rustfmt::skip]
const GALLERY: &[(&str, &str, Settings, &str, Limit)] = &[
    ("acoustics", "", &[], "O(τ^2 + h^2)", At(|h| h)),
    ("boundary-layer", "", &[], "O(h^2)", Stationary),
    ("burgers", "shock", &[], "O(τ + h)", At(|h| h)),
    ("flux-limiter", "wave", &[], "O(τ^2 + h^2)", At(|h| h)),
    ("flux-limiter", "unlimited", &[], "O(τ^2 + h^2)", At(|h| h)),
    ("gas-2d", "", &[], "O(τ + h^2)", Always),
    ("gas-log", "", &[], "O(τ + h^2)", Always),
    ("gas-rho", "", &[], "O(τ + h^2)", Finite),
    ("heat", "mode", &[], "O(τ^2 + h^2)", Always),
    ("heat", "mode", &[("sigma", 0.0)], "O(τ + h^2)", At(|h| h * h / 2.0)),
    ("heat", "mode", &[("sigma", 0.25)], "O(τ + h^2)", At(|h| h * h)),
    ("heat", "mode", &[("sigma", 1.0)], "O(τ + h^2)", Always),
    ("heat", "fourth", &[], "O(τ^2 + h^4)", Always),
    ("heat-2d", "", &[], "O(τ + h^2)", At(|h| h * h / 4.0)),
    ("kdv", "soliton", &[], "O(τ^2 + h^2)", Always),
    ("kdv", "leapfrog", &[], "O(τ^2 + h^2)", At(|h| 2.0 * h.powi(3) / 27_f64.sqrt())),
    ("lax-friedrichs", "", &[], "O(τ + h^2 + h^2/τ)", At(|h| h)),
    ("nonlinear-boundary", "", &[], "O(h^2)", Stationary),
    ("numerov", "compact", &[], "O(h^4)", Stationary),
    ("numerov", "plain", &[], "O(h^2)", Stationary),
    ("peaceman-rachford", "", &[], "O(τ^2 + h^2)", Always),
    ("poisson", "five", &[], "O(h^2)", Stationary),
    ("poisson", "nine", &[], "O(h^4)", Stationary),
    ("transport-explicit", "linear", &[], "O(τ + h)", At(|h| 2.0 * h)),
    ("transport-implicit", "linear", &[], "O(τ + h^2)", Always),
    ("wave", "", &[], "O(τ^2 + h^2)", At(|h| h)),
    ("wave-3d", "", &[], "O(τ^2 + h^2)", At(|h| h / 3_f64.sqrt())),
];

/// The most by which a run of so many steps multiplies a small random change of layer 0.
fn growth(case: &Case, settings: &[(&str, f64)], tau: f64, steps: u32) -> f64 {
    const CHANGE: f64 = 1e-9;
    let options = options(settings)
        .set("tau", tau)
        .set("T", tau * f64::from(steps));
    let [mut plain, mut changed] = [(); 2].map(|()| case.start(&options).unwrap());
    let name = &plain.unknowns()[0];
    let mut values = plain.field(name).unwrap();
    for (index, value) in values.iter_mut().enumerate() {
        *value += CHANGE * ((index * index) as f64).sin();
    }
    changed.set_field(name, &values).unwrap();
    let mut most = 0.0_f64;
    for _ in 0..steps / 10 {
        if plain.advance(10).failure().is_some() || changed.advance(10).failure().is_some() {
            return f64::INFINITY;
        }
        let pairs = plain
            .field(name)
            .unwrap()
            .into_iter()
            .zip(changed.field(name).unwrap());
        most = pairs.fold(most, |most, (a, b)| most.max((a - b).abs() / CHANGE));
    }
    most
}

#[track_caller]
fn confirm(title: &str, case: &Case, settings: &[(&str, f64)], limit: f64) {
    let [under, over] = [0.95, 1.05].map(|share| growth(case, settings, share * limit, 200));
    assert!(
        under < 100.0 && over > 1000.0,
        "{title}: errors grow {under} times under the limit, and {over} over it"
    );
}

#[test]
fn the_gallery_has_its_textbook_orders_and_limits_and_runs_confirm_them() {
    for (file, name, settings, order, limit) in GALLERY {
        let case = case(file, name);
        let title = format!("{file} {name} {settings:?}");
        let analysis = analysed(&case, settings);
        assert!(
            analysis.consistent == Some(true) && !analysis.order.is_empty(),
            "{title}\n{analysis}"
        );
        for (_, found) in &analysis.order {
            assert_eq!(found.formula.text, *order, "{title}\n{analysis}");
        }
        let run = case.start(&options(settings)).unwrap();
        let h = run.parameter("h").unwrap();
        match (
            limit,
            analysis.stability.as_ref().map(|found| found.max_tau),
        ) {
            (Stationary, None) => {}
            (Finite, Some(Some(found))) => {
                assert!(found > run.parameter("tau").unwrap(), "{title}")
            }
            (Always, Some(None)) => {
                let grown = growth(&case, settings, 2.0 * h.min(0.01), 20);
                assert!(grown < 100.0, "{title}: errors grow {grown} times");
            }
            (At(limit), Some(Some(found))) => {
                assert!((found / limit(h) - 1.0).abs() < 1e-6, "{title}: {found}");
                confirm(&title, &case, settings, found);
            }
            _ => panic!("{title}\n{analysis}"),
        }
    }
}

/// The walls hold the density here: with so little viscosity, the file's boundary rows for it
/// blow up before the inner rows do.
#[test]
fn runs_confirm_the_limit_of_the_sequential_gas_at_rest() {
    let text =
        "use \"schemes/gas-rho.md\"\ncase rest {\n exact H = 1\n exact V = 0\n H at 0, M: Ĥ = 1\n}";
    let case = Scheme::from_text("rest", text)
        .unwrap()
        .case(Some("rest"))
        .unwrap();
    let settings = [("C", 100.0), ("mu", 0.001), ("h", 0.01)];
    let limit = analysed(&case, &settings)
        .stability
        .unwrap()
        .max_tau
        .unwrap();
    confirm("the gas at rest", &case, &settings, limit);
}

/// The file's own data hold a jump to 0, where `sign` switches and any change at all is magnified.
#[test]
fn runs_confirm_the_limit_of_the_quadratic_flux_on_a_constant() {
    let found = analysed(&case("transport-explicit", "quadratic"), &[("h", 0.01)]);
    assert_eq!(found.order[0].1.formula.text, "O(τ + h)");
    assert_eq!(found.stability.unwrap().max_tau, Some(0.01));
    let text = "use \"schemes/transport-explicit.md\"
case level {\n let F(w) = -w^2/2\n exact v = 1\n v at M: v̂ = 1\n}";
    let level = Scheme::from_text("level", text)
        .unwrap()
        .case(Some("level"))
        .unwrap();
    confirm("the quadratic flux", &level, &[("h", 0.01)], 0.01);
}

#[test]
fn no_bundled_case_gets_a_warning() {
    for entry in std::fs::read_dir("schemes").unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_none_or(|extension| extension != "md") {
            continue;
        }
        let scheme = Scheme::from_file(&path).unwrap();
        let names = scheme.cases();
        for name in names
            .iter()
            .copied()
            .map(Some)
            .chain(names.is_empty().then_some(None))
        {
            let case = scheme.case(name).unwrap();
            if !case.is_on_mesh() {
                let mut warnings = case.consistency_warnings(&options(&[])).unwrap();
                warnings.extend(case.stability_warning(&case.start(&options(&[])).unwrap()));
                assert!(
                    warnings.is_empty(),
                    "{} {name:?}: {warnings:?}",
                    path.display()
                );
            }
        }
    }
}

#[test]
fn gas_runs_that_diverge_in_print_are_warned_of_and_their_neighbours_are_not() {
    let case = case("gas-rho", "");
    let warned = |tau: f64, h: f64| {
        let settings = [("C", 100.0), ("mu", 0.01), ("tau", tau), ("h", h)];
        case.stability_warning(&case.start(&options(&settings)).unwrap())
            .is_some()
    };
    assert!(warned(0.00125, 0.005) && warned(0.000625, 0.0025) && warned(0.0025, 0.00015625));
    assert!(!warned(0.000625, 0.005) && !warned(0.0003125, 0.0025));
}

/// The table that the transport report derives by hand, with a = −1/2 and ν = aτ/h.
#[test]
fn the_transport_schemes_give_the_reports_table() {
    let a = -0.5;
    let tau = 0.004;
    let h = 0.01;
    let omega = 0.1;
    let nu = a * tau / h;
    let steps = [("tau", tau), ("h", h)];
    let explicit = analysed(&case("transport-explicit", "linear"), &steps);
    let implicit = |omega: f64| {
        analysed(
            &case("transport-implicit", "linear"),
            &[steps[0], steps[1], ("omega", omega)],
        )
    };
    let plain = implicit(0.0);
    let viscous = implicit(omega);
    let term = |analysis: &Analysis, index: usize| {
        analysis.modified_equation[0].terms[index].value.unwrap()
    };
    let stability = viscous.stability.as_ref().unwrap();
    for (found, expected) in [
        (term(&explicit, 0), -a * h / 2.0 * (1.0 + nu)),
        (
            term(&explicit, 1),
            -a * h * h / 6.0 * (1.0 + nu) * (1.0 + 2.0 * nu),
        ),
        (term(&viscous, 0), a * a * tau / 2.0),
        (
            term(&viscous, 1),
            -(a.powi(3) * tau * tau / 3.0 + a * h * h / 6.0),
        ),
        (term(&viscous, 2) - term(&plain, 2), omega * h.powi(4) / 8.0),
        (stability.max_amplification - 1.0, 2.0 * omega * tau),
    ] {
        assert!(
            (found / expected - 1.0).abs() < 1e-10,
            "{found} for {expected}"
        );
    }
    assert_eq!(
        (stability.verdict, stability.max_bounded_tau),
        (Verdict::Bounded, None)
    );
    insta::assert_snapshot!("transport", format!("{explicit}\n{viscous}"));
    insta::assert_snapshot!("transport_latex", explicit.latex());
}

#[test]
fn every_formula_converts_for_the_book() {
    for (file, name) in [
        ("gas-log", "inflow"),
        ("boundary-layer", ""),
        ("burgers", ""),
        ("heat-2d", ""),
        ("wave", ""),
    ] {
        let case = case(file, name);
        let markdown = analysed(&case, &[]).markdown(2);
        let stencils = case.stencils().unwrap();
        let inline = markdown.split('$').skip(1).step_by(2).map(str::to_owned);
        for formula in inline.chain(stencils.into_iter().map(|stencil| stencil.latex)) {
            let storage = pulldown_latex::Storage::new();
            let error = pulldown_latex::Parser::new(&formula, &storage).find_map(Result::err);
            assert!(error.is_none(), "{formula}: {error:?}");
        }
    }
}

/// The analysis of a text's stability, and the warning before its run.
fn judged(text: &str, settings: &[(&str, f64)]) -> (Stability, Option<String>) {
    let case = Scheme::from_text("test", text).unwrap().case(None).unwrap();
    let warning = case.stability_warning(&case.start(&options(settings)).unwrap());
    (
        analysed(&case, settings).stability.unwrap(),
        warning.map(|warning| warning.message),
    )
}

fn notes_say(found: &Stability, words: &str) -> bool {
    found.notes.iter().any(|note| note.text.contains(words))
}

/// Both the analysis and the warning give the limit.
#[track_caller]
fn past_the_limit(text: &str, limit: &str) -> Stability {
    let (found, warning) = judged(text, &[]);
    let error = found.max_tau.unwrap() / limit.parse::<f64>().unwrap() - 1.0;
    assert!(
        found.verdict == Verdict::Unstable && error.abs() < 5e-6,
        "{text}\n{:?}",
        found.max_tau
    );
    assert!(
        warning
            .as_ref()
            .is_some_and(|warning| warning.ends_with(&format!("≤ {limit}"))),
        "{text}\n{warning:?}"
    );
    found
}

#[test]
fn coefficients_that_are_periodic_in_time_are_seen_at_their_peaks() {
    for (end, speed) in [
        (8, "4 sin(2π t)^2"),
        (1, "(1 + 3 sin(16π t)^2)"),
        (8, "4 sin(100π t)^2"),
    ] {
        let text = format!(
            "grid x in [0, 1] step h = 0.02 periodic\ntime t in [0, {end}] step τ = 0.01
unknown u\ninitial u = sin(2π x)\nu everywhere: u_t + {speed} u_x̄ = 0"
        );
        assert!(notes_say(&past_the_limit(&text, "0.005"), "are sampled"));
    }
}

#[test]
fn thin_layers_are_seen_by_the_analysis_and_before_a_run() {
    let heat = |grid: &str, tau: f64, inside: &str, right: &str| {
        format!(
            "{grid}\ntime t in [0, 1000 * {tau}] step τ = {tau}\nunknown u\ninitial u = 1
let k = if({inside}, 10, 1)\nu inside: u_t = {right}\nu on boundary: û = 1"
        )
    };
    let line = |h: f64| format!("grid x in [0, 1] step h = {h}");
    let square = |h: f64| format!("{}\ngrid y in [0, 1] step h", line(h));
    let disc = "(x - 0.3)^2 + (y - 0.6)^2 < 0.02^2";
    let plane = "k (u_xx̄ + u_yȳ)";
    for (text, limit) in [
        (
            heat(&line(1e-4), 4e-9, "0.333 < x < 0.3335", "(k u_x̄)_x"),
            "5e-10",
        ),
        (
            heat(&line(1e-3), 4e-7, "0.333 < x < 0.339", "(k u_x̄)_x"),
            "5e-8",
        ),
        (
            heat(&line(1e-3), 4e-7, "0.3325 < x < 0.3335", "k u u_xx̄"),
            "5e-8",
        ),
        (heat(&square(0.01), 2e-5, disc, plane), "2.5e-6"),
    ] {
        assert!(!notes_say(&past_the_limit(&text, limit), "sampled"));
    }
    let large = past_the_limit(&heat(&square(0.0005), 5e-8, disc, plane), "6.25e-9");
    assert!(notes_say(&large, "nodes are sampled"));
}

#[test]
fn a_pole_between_the_sampled_waves_leaves_no_stable_step() {
    let text = "grid x in [0, 1] step h = 0.05\ntime t in [0, 12] step τ = 0.001
unknown u\ninitial u = sin(π x)\nu inside: u_t = û_xx̄ + 5 û\nu at 0, M: û = 0";
    for tau in [0.001, 1.0, 3.0, 4.0] {
        let (found, _) = judged(text, &[("tau", tau)]);
        assert_eq!((found.min_tau, found.max_tau), (None, Some(0.0)), "{tau}");
        assert_eq!(found.max_amplification == f64::MAX, tau > 0.2, "{tau}");
        // The root of 1/(1 - 5τ) = e^(10τ).
        assert!(
            (found.max_bounded_tau.unwrap() - 0.159362).abs() < 1e-6,
            "{tau}: {:?}",
            found.max_bounded_tau
        );
    }
}

#[test]
fn growth_is_judged_along_the_files_tie_of_the_steps() {
    for (step, row, verdict) in [
        ("h^2", "u_t + u_x̊ = 0", Verdict::Bounded),
        ("h^3", "u_t + u_x̊ = 0", Verdict::Bounded),
        ("h/2", "u_t + u_x̊ = 0", Verdict::Unstable),
        ("0.0004", "u_t + u_x̊ = 0", Verdict::Unstable),
        ("h^2", "u_t + u_x = 0", Verdict::Unstable),
        ("h^2", "u_t + 52 u_x̄ = 0", Verdict::Unstable),
        ("h^2", "u_t = 0.51 u_xx̄", Verdict::Unstable),
    ] {
        let text = format!(
            "grid x in [0, 1] step h = 0.02 periodic\ntime t in [0, 1] step τ = {step}
unknown u\ninitial u = sin(2π x)\nu everywhere: {row}"
        );
        let (found, warning) = judged(&text, &[]);
        assert_eq!(
            (found.verdict, warning.is_some()),
            (verdict, verdict == Verdict::Unstable),
            "{text}"
        );
    }
}

#[test]
fn a_limit_that_the_longest_waves_set_has_all_its_digits() {
    let text = "grid x in [0, 1] step h = 0.05 periodic\ngrid y in [0, 1] step h periodic
param T = 1\ntime t in [0, T] step τ = 0.025\nunknown u\ninitial u = 1
u everywhere: u_t + u_x̊ + u_ẙ = (τ/2) (u_xx̄ + 2 u_x̊ẙ + u_yȳ)";
    past_the_limit(text, "0.0176777");
    let limit = 0.05 / 8_f64.sqrt();
    for tau in [0.001, 0.018, 0.0184, 0.1] {
        let found = judged(text, &[("tau", tau), ("T", 10.0 * tau)])
            .0
            .max_tau
            .unwrap();
        assert!((found / limit - 1.0).abs() < 5e-6, "{tau}: {found}");
    }
    assert!(
        judged(text, &[("tau", limit), ("T", 10.0 * limit)])
            .0
            .stable
    );
}

/// The standard output and error of a command, whatever its status.
fn setka(arguments: &str) -> (String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_setka"))
        .args(arguments.split(' '))
        .output()
        .unwrap();
    (
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn the_command_prints_json_and_a_run_is_warned() {
    let explicit = "schemes/heat.md --set sigma=0 --set h=0.1";
    let found: Value =
        serde_json::from_str(&setka(&format!("analyze {explicit} --json")).0).unwrap();
    assert_eq!(found["order"], json!({"u": {"t": 1, "x": 2}}));
    let stability = &found["stability"];
    assert_eq!(
        [
            &stability["stable"],
            &stability["max_amplification"],
            &stability["max_tau"]
        ],
        [&json!(true), &json!(1.0), &json!(0.005)]
    );
    let implicit: Value = serde_json::from_str(&setka("analyze schemes/heat.md --json").0).unwrap();
    assert_eq!(implicit["stability"].get("max_tau"), Some(&Value::Null));

    let warning = "τ = 0.01 is past the stability limit τ ≤ 0.005";
    assert!(
        setka(&format!("run {explicit} --set tau=0.01"))
            .1
            .contains(warning)
    );
    assert!(!setka(&format!("run {explicit}")).1.contains("warning"));
}

#[test]
fn check_catches_a_mistyped_sign() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("gas.md");
    let text = std::fs::read_to_string("schemes/gas-log.md").unwrap();
    std::fs::write(&path, text.replace("+ 2 V̂_x̊ - G V_x̊]", "+ 2 V̂_x̊ + G V_x̊]")).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_setka"))
        .arg("check")
        .arg(&path)
        .assert()
        .success();
    let errors = String::from_utf8_lossy(&output.get_output().stderr);
    assert!(
        errors.contains("does not approximate the `pde`") && errors.contains("leaves G ∂x(V),"),
        "{errors}"
    );
}
