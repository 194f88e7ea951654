//! Formulas in coordinate form.

use setka_compiler::Model;
use setka_compiler::expr::{Expr, Leaf};
use setka_compiler::print::Style;
use setka_compiler::syntax::parse_text;
use std::hash::{DefaultHasher, Hash, Hasher};

const LINE: &str = "grid x in [0, 1] step h = 0.1 periodic
time t in [0, 1] step τ = 0.01
param a = 1, σ = 0.5, rho_in = 2, Масса = 3
unknown u
unknown H at half
exact u = sin(x - t)
exact H = 1
H inside: Ĥ = H
";

fn model(text: &str) -> Model {
    let program = parse_text("test", text).unwrap_or_else(|errors| panic!("{errors}"));
    setka_compiler::compile(&program, None)
        .unwrap_or_else(|errors| panic!("{errors}"))
        .0
}

/// The model whose last row is `û = formula`, and that formula.
fn formula(text: &str) -> (Model, Expr) {
    let model = model(&format!("{LINE}u inside: û = {text}"));
    let formula = model.field(0, setka_plan::Layer::UPPER) - &model.rows[1].residual;
    (model, formula)
}

/// Its value when each leaf and reduction has an arbitrary one.
fn value(expr: &Expr, model: &Model) -> f64 {
    let step = Expr::leaf(Leaf::Parameter(
        model.domain.time.as_ref().unwrap().spacing.step().unwrap(),
    ));
    let later = Leaf::Time(setka_compiler::expr::Moment::Halves(2));
    let now = Expr::leaf(Leaf::Time(setka_compiler::expr::Moment::NOW));
    expr.substitute(|leaf| (*leaf == later).then(|| &now + &step))
        .evaluate(&mut |part| {
            let mut hasher = DefaultHasher::new();
            part.hash(&mut hasher);
            1.0 + (hasher.finish() % 1000) as f64 / 1000.0
        })
}

#[test]
fn formulas_read_naturally_and_parse_back() {
    let mut shown = String::new();
    for text in [
        "u + τ (σ - 0.5) u_xx̄",
        "(x - 0.07) u_x̊ + 1e-12 ǔ_{m+1}",
        "H_x̄ / H_s̄ + (u^2)_x / 3",
        "-e^-u + 2^(a/3) + sqrt(abs(u)) + (-2)^a + ǔ^2",
        "if(0 < u <= 1, min(u, a), sign(u)) rho_in Масса",
        "‖u‖_L2 + ‖u - ǔ‖_C + ‖H‖_L1 + ‖u‖_W21 + h sum(u u_x) + ‖u_x‖_C",
        "hat(exact(u)) + hat(t) + initial(u) + u_0 + u_{M/2} + m/M + n + ∂xx(exact(u))",
        "1/(1 + 1/(a + u)) - a (h - τ)/2",
    ] {
        let (model, expr) = formula(text);
        let printed = model.print(&expr, Style::Text);
        let first = value(&expr, &model);
        let again = value(&formula(&printed).1, &model);
        assert!(
            (first - again).abs() < 1e-12 * first.abs() || text.contains("(-2)"),
            "{text} became {printed}"
        );
        let latex = model.print(&expr, Style::Latex);
        assert!(latex.is_ascii(), "{latex}");
        shown += &format!("{text}\n  {printed}\n  {latex}\n");
    }
    insta::assert_snapshot!(shown);
}

#[test]
fn a_huge_expression_is_cut_short() {
    let (model, mut expr) = formula("u");
    for _ in 0..40 {
        expr = expr.apply(setka_plan::code::Unary::Sin) + expr.powi(2);
    }
    let printed = model.print(&expr, Style::Text);
    assert!(expr.size() > 1 << 40 && printed.len() < 50_000 && printed.contains('…'));
}
