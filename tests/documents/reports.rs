//! Reports on small inputs.

use setka::report::Report;
use setka::study::{Format, Study};
use setka::{Backend, Options, Scheme};
use std::path::Path;
use std::process::Command;

const TEXT: &str = r#"# Теплопроводность & $\hat u$

Схема для $u_t = u_{xx}$ при τ ≤ h²/2: 100% «явная», см. [ниже](#итоги) и [сайт](https://example.org/a_b#c).

```setka
grid x in [0, 1] step h = 0.25   # шаг {сетки}
time t in [0, 0.02] step τ = 0.01
unknown u
let μ̃ = 1
pde ∂t(u) = ∂xx(u)
u inside: hat(u) = u + τ μ̃ u_xxb + 0 u_xc
u at 0, M: û = 0
case mode {
  exact u = e^(-π^2 t) sin(π x)
  study orders set τ = h^2/25 vary h = 0.25, 0.125 norms C
}
```

## Итоги

| σ | Имя |
|---|---|
| $\text{ноль}$ | `a_b` |

```setka
plot slopes convergence orders title "Порядок_2 <b>"
case rest { initial u = if(x < 0.5, 1, 0) }
```

<script>alert(1)</script>

<img src=x onerror=alert(2)> [link](javascript:alert(3)) \input{secret} $\input{secret}$
$\text{<script>}$ $\operatorname{<script>}$ $a <b> c$ $x^^5cinput{secret}$ ![picture](https://example.org/a.png)

```text
\end{listing}\input{secret} </code><script>
```
"#;

fn report() -> Report {
    Report::new(
        &Scheme::from_text("heat.md", TEXT).unwrap(),
        &Options::default().backend(Backend::Vm),
    )
    .unwrap()
}

#[test]
fn a_page_has_everything_in_its_place() {
    let page = report().html().unwrap();
    let mut rest = page.as_str();
    for part in [
        "@font-face",
        "<h1",
        "href=\"#%D0%B8",
        "hat(u) = u",
        "<dt>u inside</dt>",
        "<mover accent=\"true\">",
        ">˜</mo>",
        ">¯</mo>",
        ">˚</mo>",
        "order",
        "id=\"итоги\"",
        "Case rest finished at t = 0.02",
        "Порядок_2 &lt;b&gt;",
        "Coordinate form",
        "The stencil of u inside",
        "Analysis",
        "stable",
    ] {
        rest = rest
            .split_once(part)
            .unwrap_or_else(|| panic!("`{part}` is missing or out of order"))
            .1;
    }
    assert!(!page.contains("Case mode") && !page.contains("<merror"));
}

#[test]
fn nothing_in_a_file_becomes_live() {
    let report = report();
    let page = report.html().unwrap();
    for live in ["<script", "<img src=x", "javascript:", "<b>", "src=\"http"] {
        assert!(!page.contains(live), "{live}");
    }
    let source = report.latex("heat").unwrap().source;
    assert!(
        !source.contains(r"\input") && !source.contains("^^") && !source.contains("javascript")
    );
    assert_eq!(report.warnings().len(), 4, "{:?}", report.warnings());
}

#[test]
fn the_command_writes_only_where_it_may_and_its_latex_compiles() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    std::fs::write(path("heat.md"), TEXT).unwrap();
    let report = |out: &str| crate::setka(folder.path(), &["report", "heat.md", "--out", out]).0;
    assert_eq!(
        ["heat.md", "heat.pdf", "none/heat.html"].map(report),
        [Some(2); 3]
    );
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);

    assert_eq!(report("мой отчёт.tex"), Some(0));
    assert!(path("moj-otchyot-figure-1.png").exists());
    let source = std::fs::read_to_string(path("мой отчёт.tex")).unwrap();
    assert!(source.contains("Схема для") && source.contains(r"u} inside"));
    compile(folder.path(), "мой отчёт.tex");
}

/// Makes a PDF. Without pdflatex that is skipped, unless `SETKA_REQUIRE_LATEX` is set, as in `.ci/run`.
#[track_caller]
fn compile(folder: &Path, file: &str) {
    let latex = Command::new("pdflatex")
        .args(["-halt-on-error", file])
        .current_dir(folder)
        .output();
    match latex {
        Ok(output) => {
            let log = String::from_utf8_lossy(&output.stdout);
            assert!(output.status.success(), "{log}");
            let pdf = std::fs::read(folder.join(file).with_extension("pdf")).unwrap();
            assert!(pdf.starts_with(b"%PDF"));
        }
        Err(error) if std::env::var_os("SETKA_REQUIRE_LATEX").is_some() => {
            panic!("pdflatex cannot be run: {error}")
        }
        Err(error) => eprintln!("the LaTeX was not compiled, for pdflatex cannot be run: {error}"),
    }
}

#[test]
fn the_latex_of_a_bundled_scheme_compiles() {
    let folder = tempfile::tempdir().unwrap();
    let scheme = concat!(env!("CARGO_MANIFEST_DIR"), "/schemes/numerov.md");
    let arguments = ["report", scheme, "--out", "paper.tex"];
    assert_eq!(crate::setka(folder.path(), &arguments).0, Some(0));
    compile(folder.path(), "paper.tex");
}

#[test]
fn the_latex_of_accented_subscripts_compiles() {
    let folder = tempfile::tempdir().unwrap();
    let text = "The differences $u_x̄$, $û_x̊$ and $u_{xx̄}$.\n\n\
                ```setka\ngrid x in [0, 1] step h = 0.5\nunknown u\nu everywhere: u = x\n```\n";
    let scheme = Scheme::from_text("accents.md", text).unwrap();
    let report = Report::new(&scheme, &Options::default()).unwrap();
    // A formula that is refused is shown as text, and would compile too.
    assert_eq!(report.warnings(), []);
    let latex = report.latex("accents").unwrap();
    std::fs::write(folder.path().join("accents.tex"), latex.source).unwrap();
    for (name, bytes) in latex.figures {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    compile(folder.path(), "accents.tex");
}

#[test]
fn a_study_and_a_report_write_the_same_table() {
    let text = "
        grid x in [0, 1] step h = 0.5; time t in [0, 1] step τ = 0.5; param ρ_0 = 1
        unknown u; initial u = 1; u everywhere: û = ρ_0 u; watch Энергия = sum(u^2)
        study рост vary ρ_0 = 1e-3, 2^2";
    let scheme = Scheme::from_text("energy", text).unwrap();
    let results = Study::named(&scheme, "рост").unwrap().run().unwrap();
    let fragment = results.render(Format::Latex);
    let start = fragment.find(r"\begin{tabular}").unwrap();
    let tabular = &fragment[start..fragment.find(r"\end{tabular}").unwrap()];
    assert!(tabular.contains("Энергия"), "{tabular}");
    let report = Report::new(&scheme, &Options::default()).unwrap();
    assert!(report.latex("energy").unwrap().source.contains(tabular));
    assert!(report.html().unwrap().contains(">Энергия</th>"));

    // The packages that its first line names are all that the fragment needs.
    let (comment, _) = fragment.split_once('\n').unwrap();
    let packages = comment.strip_prefix("% Needs ").unwrap();
    let packages = packages.replace(" and ", "").replace('.', "");
    let paper = format!(
        "\\documentclass{{article}}{packages}\\begin{{document}}\n{fragment}\\end{{document}}"
    );
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("paper.tex"), paper).unwrap();
    compile(folder.path(), "paper.tex");
}

#[test]
fn prose_nested_without_end_keeps_its_words() {
    let text = format!(
        "{0} quoted\n\n{1}stressed{1}\n\n\
         ```setka\ngrid x in [0, 1] step h = 0.5\nunknown u\nu everywhere: u = x\n```\n",
        ">".repeat(20_000),
        "*".repeat(20_000)
    );
    let scheme = Scheme::from_text("deep.md", &text).unwrap();
    let report = Report::new(&scheme, &Options::default()).unwrap();
    for written in [report.html().unwrap(), report.latex("deep").unwrap().source] {
        assert!(written.contains("quoted") && written.contains("stressed"));
    }
}
