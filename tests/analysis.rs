//! The analysis of the bundled schemes, against textbooks and against runs.

use assert_cmd::Command;
use serde_json::{Value, json};
use setka::analysis::{Analysis, DEFAULT_TERMS, Verdict};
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
        let (case, title) = (case(file, name), format!("{file} {name} {settings:?}"));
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
            if case.model().domain.mesh.is_none() {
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
    let (a, tau, h, omega) = (-0.5, 0.004, 0.01, 0.1);
    let nu = a * tau / h;
    let steps = [("tau", tau), ("h", h)];
    let explicit = analysed(&case("transport-explicit", "linear"), &steps);
    let implicit = |omega: f64| {
        analysed(
            &case("transport-implicit", "linear"),
            &[steps[0], steps[1], ("omega", omega)],
        )
    };
    let (plain, viscous) = (implicit(0.0), implicit(omega));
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
        let stencils = case.model().stencils().unwrap();
        let inline = markdown.split('$').skip(1).step_by(2).map(str::to_owned);
        for formula in inline.chain(stencils.iter().map(|stencil| stencil.latex())) {
            let storage = pulldown_latex::Storage::new();
            let error = pulldown_latex::Parser::new(&formula, &storage).find_map(Result::err);
            assert!(error.is_none(), "{formula}: {error:?}");
        }
    }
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
