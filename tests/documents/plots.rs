//! What plots show, and what they refuse.

use setka::plot::Plot;
use setka::{Backend, Options, Scheme};

const HEAT: &str = "
grid x in [0, 1] step h = 0.1
time t in [0, T] step τ = 0.001
param T = 0.1
unknown u
u inside: u_t = u_xx̄
u at 0, M: û = 0
exact u = e^(-π^2 t) sin(π x)
watch peak = max(u)
study orders set τ = h^2/4 vary h = 0.1, 0.05 norms C
";

const MESH: &str =
    "mesh x, y in [0, 2], [0, 1] area A = 0.05; unknown u; u everywhere: u = x + 10 y";

fn svg(text: &str, plot: &str) -> String {
    let scheme = Scheme::from_text("test", text).unwrap();
    let figure = Plot::new(&scheme, plot)
        .unwrap()
        .draw(&Options::default().backend(Backend::Vm));
    figure.unwrap().svg().unwrap()
}

/// All the words in a picture.
fn words(svg: &str) -> String {
    let texts = svg
        .split("</text>")
        .filter_map(|part| Some(part.rsplit_once("<text")?.1.split_once('>')?.1.trim()));
    texts.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_shows(text: &str, plot: &str, expected: &[&str]) {
    let words = words(&svg(text, plot));
    expected
        .iter()
        .for_each(|expected| assert!(words.contains(expected), "`{expected}` is not in: {words}"));
}

/// The points of the first curve, as fractions of the axes.
fn curve(svg: &str) -> Vec<[f64; 2]> {
    let points = |element: &str| -> Vec<[f64; 2]> {
        let list = element
            .split_once("points=\"")
            .unwrap()
            .1
            .split('"')
            .next()
            .unwrap();
        let point = |pair: &str| {
            pair.split_once(',')
                .map(|(x, y)| [x, y].map(|each| each.parse().unwrap()))
        };
        list.split_whitespace().filter_map(point).collect()
    };
    let lines: Vec<_> = svg
        .lines()
        .filter(|line| line.starts_with("<polyline"))
        .collect();
    let first = lines
        .iter()
        .position(|line| line.contains("#1F77B4"))
        .unwrap();
    // The frame's top and right sides are drawn just before.
    let [[left, top], _, [right, bottom]] = points(lines[first - 1])[..] else {
        panic!("there is no frame")
    };
    points(lines[first])
        .iter()
        .map(|[x, y]| [(x - left) / (right - left), (bottom - y) / (bottom - top)])
        .collect()
}

#[test]
fn each_kind_names_what_it_shows() {
    assert_shows(
        HEAT,
        "profile at 0, T/2, end",
        &["t = 0 t = 0.05 t = 0.1 exact"],
    );
    assert_shows(
        HEAT,
        "profile error(u) vary h = 0.1, 0.05",
        &["t = 0.1", "error of u", "h = 0.1 h = 0.05"],
    );
    assert_shows(
        HEAT,
        "history log title \"Спад <&>\"",
        &["Спад &lt;&amp;&gt;", "peak"],
    );
    assert_shows(HEAT, "map", &["x", "t", "u"]);
    assert_shows(HEAT, "convergence orders", &["C, slope 2.0"]);
    assert_shows(
        HEAT,
        "amplification vary τ = 0.001, 0.01",
        &["|λ|", "τ = 0.001 τ = 0.01", " 3 "],
    );
    assert_shows(MESH, "mesh", &["x", "y", " 12"]);
    let cube = "grid x in [0, 1] step h = 0.25; grid y in [0, 2] step h; grid z in [0, 3] step h
unknown u; u everywhere: u = 100 z + y";
    assert_shows(cube, "field", &["z = 1.5", "150 150.5 151 151.5 152"]);
    assert_shows(cube, "field slice x = 0.3", &["x = 0.25", " 300"]);
}

#[test]
fn panels_of_one_unknown_share_their_colours() {
    let text = format!("{MESH} a; param a = 1");
    let words = words(&svg(&text, "field vary a = 1, 100"));
    assert_eq!(words.matches("800 1000").count(), 2, "{words}");
}

#[test]
fn values_stand_at_their_own_coordinates() {
    let across = |text: &str| -> Vec<_> {
        curve(&svg(text, "profile"))
            .iter()
            .map(|[x, _]| (x * 100.0).round())
            .collect()
    };
    assert_eq!(
        across("grid x nodes 0, 0.1, 0.3, 1; unknown u; u everywhere: u = x"),
        [0.0, 10.0, 30.0, 100.0]
    );
    assert_eq!(
        across("grid x in [0, 1] step h = 0.2; unknown u at half; u everywhere: u = x"),
        [10.0, 30.0, 50.0, 70.0, 90.0]
    );
    let cut = svg(MESH, "profile slice y = 0.3");
    assert!(words(&cut).contains("3 3.5 4 4.5 5"));
    assert!(
        curve(&cut)
            .iter()
            .all(|[x, y]| (y - (0.05 + x) / 1.1).abs() < 0.005)
    );
}

#[test]
fn a_long_run_of_unknown_length_keeps_its_peak_in_a_small_file() {
    let text =
        "grid x in [0, 1] step h = 1; time t in [0, inf] step τ = 1; unknown u; initial u = 0
u everywhere: û = if(t == 33333, 9, sin(t)); watch top = max(u); stop when t >= 100000";
    let history = svg(text, "history");
    let peak = curve(&history)
        .into_iter()
        .max_by(|a, b| a[1].total_cmp(&b[1]))
        .unwrap();
    assert!(
        (peak[0] - 1.0 / 3.0).abs() < 0.002 && words(&history).contains(" 8 "),
        "{peak:?}"
    );
    assert!(history.len() < 30_000, "{}", history.len());
}

#[test]
fn what_went_wrong_is_said() {
    assert_shows(
        HEAT,
        "profile at 0, 90 set τ = 0.01, T = 100",
        &["the run diverged at step", "no layer at t = 90"],
    );
    assert_shows(
        HEAT,
        "map set τ = 0.01, T = 100",
        &["the run diverged at step"],
    );
    assert_shows(
        &format!("{HEAT}watch root = sqrt(0.05 - t)"),
        "history root log",
        &["infinite or NaN", "zeros are left out"],
    );
    assert_shows(
        &format!("{HEAT}watch late = max(u^{{n-200}})"),
        "history late",
        &["no values"],
    );
}

#[test]
fn any_range_can_be_drawn() {
    for value in [
        "0",
        "1",
        "1e307 (17 x - 8)",
        "1e-307 x",
        "1 + 1e-16 m",
        "-1e307 * 17",
        "x - x",
    ] {
        let text = format!(
            "grid x in [0, 1] step h = 0.25; time t in [0, 1] step τ = 0.5; unknown u
initial u = {value}; u everywhere: û = u; watch top = max(u)"
        );
        for plot in ["profile", "profile log", "history", "map", "map log"] {
            let words = words(&svg(&text, plot));
            assert!(
                !words.contains("NaN") && !words.contains("inf"),
                "{value}, {plot}: {words}"
            );
        }
    }
}

#[test]
fn mistakes_point_into_the_file() {
    let message = |plot: &str| {
        let scheme = Scheme::from_text("heat", &format!("{HEAT}plot a {plot}")).unwrap();
        scheme.check_studies_and_plots().unwrap_err().to_string()
    };
    let plots = [
        "",
        "curve u",
        "profile v",
        "profile at 2",
        "profile at soon",
        "profile at",
        "profile at end title Waves",
        "convergence orders set h = 0.3",
        "profile refine 2",
        "profile set ν = 1",
        "profile case none",
        "profile slice x = 0.5",
        "history u",
        "history at 1",
        "field",
        "mesh",
        "convergence",
        "convergence none",
        "profile vary M = 1..100",
        "map\nplot a map",
    ];
    insta::assert_snapshot!(plots.map(message).join("\n\n"));
}

#[test]
fn clauses_have_the_tokens_of_the_notation() {
    assert_shows(
        HEAT,
        "profile title „Стержень # 1“ # note",
        &["Стержень # 1"],
    );
    assert_shows(
        HEAT,
        "profile error (ｕ) at T÷2 ，end",
        &["error of u", "t = 0.05"],
    );
    assert_shows(HEAT, "profile at 0.1 log (e)÷2 log", &["t = 0.05"]);
    let named_log = format!("{HEAT}watch log = min(u)");
    assert_shows(&named_log, "history log, peak", &["log", "peak"]);
}

#[test]
fn a_convergence_finds_its_own_meshes_beside_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let text = format!("{MESH}; exact u = x; study s norms C; plot p convergence s mesh \"a.msh\"");
    std::fs::write(folder.path().join("a.setka"), text).unwrap();
    let mesh = include_str!("../../published/square-small.msh");
    std::fs::write(folder.path().join("a.msh"), mesh).unwrap();
    let scheme = Scheme::from_file(folder.path().join("a.setka")).unwrap();
    assert_eq!(scheme.check_studies_and_plots(), Ok(()));
}

#[test]
fn a_wrong_study_hides_no_wrong_plot() {
    let text = format!("{HEAT}study a vry h = 1\nstudy b set b = 1\nplot c curve\nplot d map v");
    let scheme = Scheme::from_text("heat", &text).unwrap();
    let errors = scheme.check_studies_and_plots().unwrap_err().0;
    let lines: Vec<_> = errors
        .iter()
        .map(|error| error.excerpt.as_ref().unwrap().line)
        .collect();
    assert_eq!(lines, [11, 12, 13, 14]);
}

#[test]
fn run_draws_a_png_with_ink_where_its_title_is() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("heat.setka"), HEAT).unwrap();
    let run = |more: &[&str]| {
        crate::setka(
            folder.path(),
            &[&["run", "heat.setka", "--backend", "vm"], more].concat(),
        )
    };
    assert_eq!(
        run(&["--plot", "a.png", "--draw", "map title \"Шаг τ\""]).0,
        Some(0)
    );
    let file = std::io::Cursor::new(std::fs::read(folder.path().join("a.png")).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let line = reader.next_frame(&mut pixels).unwrap().line_size;
    assert!(
        pixels[..45 * line]
            .iter()
            .filter(|&&shade| shade < 100)
            .count()
            > 300
    );

    assert_eq!(
        run(&["--plot", "b.svg", "--set", "tau=0.01", "--set", "T=100"]).0,
        Some(1)
    );
    assert!(
        std::fs::read_to_string(folder.path().join("b.svg"))
            .unwrap()
            .contains("diverged")
    );
    for wrong in [
        ["--plot", "a.gif"],
        ["--plot", "none/a.svg"],
        ["--draw", "map"],
    ] {
        assert_eq!(run(&wrong).0, Some(2), "{wrong:?}");
    }
    let refusal = format!(
        "{:?}",
        run(&["--plot", "a.svg", "--draw", "profile at 1 +"])
    );
    assert!(refusal.contains("--> --draw:1:14"), "{refusal}");
}
