//! Textbook schemes in many spellings: their orders, modified equations and limits.

mod stencils;

use setka_analysis::{self as analysis, Analysis, DEFAULT_TERMS, Effect, Role, Stability, Verdict};
use setka_compiler::Model;
use setka_compiler::syntax::parse_text;
use setka_plan::Binding;
use std::f64::consts::{PI, SQRT_2};

const RING: &str = "grid x in [0, 1] step h = 0.1 periodic
time t in [0, 1] step τ = 0.001
param a = 1
unknown u
initial u = 1
";
const ADVECTION: &str = "pde ∂t(u) + a ∂x(u) = 0\n";
const HEAT: &str = "pde ∂t(u) = a ∂xx(u)\n";
const WAVE: &str = "pde ∂tt(u) = ∂xx(u)\n";
const PLANE: &str = "grid y in [0, 1] step g = 0.05 periodic\n";
const START: &str = "\nstart u everywhere: û = u";

fn compiled(text: &str) -> (Model, Binding) {
    let program = parse_text("test", text).unwrap_or_else(|errors| panic!("{errors}"));
    let (model, plan) =
        setka_compiler::compile(&program, None).unwrap_or_else(|errors| panic!("{errors}"));
    (model, plan.bind(&[]).unwrap())
}

/// The analysis, with every unknown between 1 and 2 on layer 0.
fn of_text(text: &str) -> Analysis {
    let (model, binding) = compiled(text);
    let layer =
        vec![(0..10).map(|node| 1.0 + f64::from(node) / 9.0).collect(); model.unknowns.len()];
    analysis::analyze(&model, &binding, Some(&layer), DEFAULT_TERMS)
}

fn on_ring(pde: &str, rows: &str) -> Analysis {
    of_text(&format!("{RING}{pde}{rows}"))
}

fn on_interval(pde: &str, rows: &str) -> Analysis {
    of_text(&format!("{}{pde}{rows}", RING.replace(" periodic", "")))
}

fn stability(analysis: &Analysis) -> &Stability {
    analysis
        .stability
        .as_ref()
        .unwrap_or_else(|| panic!("{analysis}"))
}

/// The limit is infinite where every step is stable, and 0 where none is.
#[track_caller]
fn expect(analysis: &Analysis, order: &str, limit: f64) {
    assert_eq!(analysis.consistent, Some(true), "{analysis}");
    assert_eq!(analysis.order[0].1.formula.text, order, "{analysis}");
    let found = stability(analysis).max_tau.unwrap_or(f64::INFINITY);
    assert!(
        found == limit || (found / limit - 1.0).abs() < 1e-5,
        "{found} for {limit} in\n{analysis}"
    );
}

const ALWAYS: f64 = f64::INFINITY;

#[test]
fn advection_schemes() {
    for (row, order, limit) in [
        ("u_t + a u_x̄ = 0", "O(τ + h)", 0.1),
        ("u_t + a u_x̊ = 0", "O(τ + h^2)", 0.0),
        ("u_t + a û_x̊ = 0", "O(τ + h^2)", ALWAYS),
        ("û = u - a τ u_x̊ + 0.5 (a τ)^2 u_xx̄", "O(τ^2 + h^2)", 0.1),
        (
            "û = (u_{m+1} + u_{m-1})/2 - a τ u_x̊",
            "O(τ + h^2 + h^2/τ)",
            0.1,
        ),
        (
            "u_t + a (u_x̄ + h u_x̄x̄/2) = 0.5 a^2 τ u_x̄x̄",
            "O(τ^2 + h^2)",
            0.2,
        ),
        ("7 h ((u_s)_t + a (û + u)_x/2) = 0", "O(τ^2 + h^2)", ALWAYS),
        (
            "u_t̊ + a u_x̊ = 0\nstart u everywhere: u_t + a u_x̊ = 0",
            "O(τ^2 + h^2)",
            0.1,
        ),
        (
            "u_t + a (û - h^2 û_xx̄/6 + h^4 û_xx̄xx̄/30)_x̊ = 0",
            "O(τ + h^6)",
            ALWAYS,
        ),
        (
            "û = u - a τ u_x̊ + (a τ)^2 u_xx̄/2 - h^4 u_xx̄xx̄/1000",
            "O(τ^2 + h^2 + h^4/τ)",
            0.1 * 0.992_f64.sqrt(),
        ),
    ] {
        expect(
            &on_ring(ADVECTION, &format!("u everywhere: {row}")),
            order,
            limit,
        );
    }
}

#[test]
fn diffusion_schemes() {
    for (row, order, limit) in [
        ("u_t = a u_xx̄", "O(τ + h^2)", 0.005),
        (
            "h^2 (û - u) = τ a (u_{m+1} - 2 u + u_{m-1})",
            "O(τ + h^2)",
            0.005,
        ),
        ("u_t = a (û + u)_xx̄/2", "O(τ^2 + h^2)", ALWAYS),
        (
            "u_t = a (σ û + (1 - σ) u)_xx̄\nparam σ = 0.25",
            "O(τ + h^2)",
            0.01,
        ),
        (
            "u_t = a (σ û + (1 - σ) u)_xx̄\nparam σ = 1/2 - h^2/(12 a τ)",
            "O(τ^2 + h^4)",
            ALWAYS,
        ),
        (&format!("u_t̊ = a u_xx̄{START}"), "O(τ^2 + h^2)", 0.0),
        (
            &format!("(3 û - 4 u + ǔ)/(2 τ) = a û_xx̄{START}"),
            "O(τ^2 + h^2)",
            ALWAYS,
        ),
        (
            &format!(
                "û = ((1 - r) ǔ + r (u_{{m+1}} + u_{{m-1}}))/(1 + r)\nlet r = 2 a τ/h^2{START}"
            ),
            "O(τ^2 + h^2 + τ^2/h^2)",
            ALWAYS,
        ),
    ] {
        expect(
            &on_ring(HEAT, &format!("u everywhere: {row}")),
            order,
            limit,
        );
    }
}

#[test]
fn double_roots_on_the_unit_circle_raise_no_alarm() {
    let weighted = |σ: f64| {
        on_ring(
            WAVE,
            &format!("u everywhere: u_tt̄ = (u + {σ} τ^2 u_tt̄)_xx̄{START}"),
        )
    };
    expect(&weighted(0.0), "O(τ^2 + h^2)", 0.1);
    expect(&weighted(0.125), "O(τ^2 + h^2)", 0.1 * SQRT_2);
    expect(&weighted(0.25), "O(τ^2 + h^2)", ALWAYS);
    let on_the_limit = of_text(&format!(
        "{}{WAVE}u everywhere: u_tt̄ = u_xx̄{START}",
        RING.replace("0.001", "0.1")
    ));
    assert!(stability(&on_the_limit).stable && stability(&on_the_limit).max_amplification == 1.0);
}

#[test]
fn intermediate_stages_are_eliminated() {
    let runge_kutta = "unknown p, q, r, w\nlet L(v) = -a v_x̊
p everywhere: p̂ = L(u)\nq everywhere: q̂ = L(u + τ p̂/2)\nr everywhere: r̂ = L(u + τ q̂/2)
w everywhere: ŵ = L(u + τ r̂)\nu everywhere: u_t = (p̂ + 2 q̂ + 2 r̂ + ŵ)/6";
    expect(
        &on_ring(ADVECTION, runge_kutta),
        "O(τ^4 + h^2)",
        0.2 * SQRT_2,
    );
    let heun = "unknown w\nw everywhere: ŵ = u - τ a u_x̊\nu everywhere: û = (u + ŵ - τ a ŵ_x̊)/2";
    expect(&on_ring(ADVECTION, heun), "O(τ^2 + h^2)", 0.0);
    expect(&on_ring("", heun), "O(τ^2 + h^2)", 0.0);
    let pade = "unknown q\nq everywhere: q̂ + h^2 q̂_xx̄/6 = (û + u)_x̊/2\nu everywhere: u_t + a q̂ = 0";
    expect(&on_ring(ADVECTION, pade), "O(τ^2 + h^4)", ALWAYS);
    let adams =
        "unknown F\ninitial F = 0\nF everywhere: F̂ = a u_xx̄\nu everywhere: u_t = 1.5 F̂ - 0.5 F";
    expect(&on_ring(HEAT, adams), "O(τ^2 + h^2)", 0.0025);
    let verlet = "unknown p\ninitial p = 0\np everywhere: p_t = u_xx̄\nu everywhere: u_t = p̂";
    expect(&on_ring(WAVE, verlet), "O(τ^2 + h^2)", 0.1);
    let maccormack =
        "unknown w\nw everywhere: ŵ = u - τ (u^2/2)_x\nu everywhere: û = (u + ŵ - τ (ŵ^2/2)_x̄)/2";
    expect(
        &on_ring("pde ∂t(u) + u ∂x(u) = 0\n", maccormack),
        "O(τ^2 + h^2)",
        0.05,
    );
}

#[test]
fn a_system_staggered_in_time_needs_data_that_are_too() {
    let yee = |data: &str| {
        let rows = "H everywhere: H_t = u_x\nu everywhere: u_t = Ĥ_x̄";
        on_ring(
            "pde ∂t(u) = ∂x(H)\npde ∂t(H) = ∂x(u)\n",
            &format!("unknown H at half\n{data}\n{rows}"),
        )
    };
    expect(
        &yee("exact u = sin(x + t)\nexact H = sin(x + t - τ/2)"),
        "O(τ^2 + h^2)",
        0.1,
    );
    let unshifted = yee("exact u = sin(x + t)\nexact H = sin(x + t)");
    expect(&unshifted, "O(τ + h^2)", 0.1);
    assert!(
        unshifted.notes[0].text.contains("H(t - τ/2)"),
        "{unshifted}"
    );
}

#[test]
fn rows_may_combine_the_equations() {
    let pdes = "unknown v\ninitial v = 0\npde ∂t(u) + ∂x(v) = 0\npde ∂t(v) + ∂x(u) = 0\n";
    let characteristic =
        "u everywhere: (u + v)_t + (u + v)_x̄ = 0\nv everywhere: (u - v)_t - (u - v)_x = 0";
    expect(&on_ring(pdes, characteristic), "O(τ + h)", 0.1);
}

#[test]
fn steps_that_are_tied() {
    let tied = |step: &str, rest: &str| of_text(&format!("{}{rest}", RING.replace("0.001", step)));
    let courant = tied(
        "ν h/a",
        &format!("{ADVECTION}param ν = 0.5\nu everywhere: û = u - ν (u - u_{{m-1}})"),
    );
    expect(&courant, "O(τ + h)", 0.1);
    let sixth = tied("h^2/6", &format!("{HEAT}u everywhere: u_t = a u_xx̄"));
    assert_eq!(sixth.rows[0].notes[0].text, "O(h^4) with τ = h^2/6");
    let walk = tied("0.005", "u everywhere: û = (u_{m+1} + u_{m-1})/2");
    assert_eq!(walk.rows[0].branches[0].limit.text, "∂t(u) - ∂xx(u) = 0");
    assert_eq!(
        (walk.order[0].1.along("t"), walk.order[0].1.along("x")),
        (Some(1.0), Some(2.0))
    );
}

#[test]
fn several_axes() {
    let heat = on_ring(
        "pde ∂t(u) = ∂xx(u) + ∂yy(u)\n",
        &format!("{PLANE}u everywhere: u_t = u_xx̄ + u_yȳ"),
    );
    expect(&heat, "O(τ + h^2 + g^2)", 0.001);
    // The worst waves of Lax and Friedrichs are long, and run along no axis and no diagonal.
    let row = "u everywhere: û = (u_{m+1} + u_{m-1} + u_{k+1} + u_{k-1})/4 - τ (u_x̊ + 2 u_ẙ)";
    let oblique = on_ring(
        "pde ∂t(u) + ∂x(u) + 2 ∂y(u) = 0\n",
        &format!("{PLANE}{row}"),
    );
    expect(
        &oblique,
        "O(τ + h^2 + g^2 + h^2/τ + g^2/τ)",
        (0.5_f64 / 1700.0).sqrt(),
    );
}

#[test]
fn uneven_axes() {
    let on = |grid: &str| {
        let rest = RING.split_once('\n').unwrap().1;
        of_text(&format!(
            "grid x {grid}\n{rest}{HEAT}u inside: u_t = a u_x̄x̂\nu at 0, M: û = 1"
        ))
    };
    expect(&on("nodes 0, 0.1, 0.15, 0.4, 0.7, 1"), "O(τ + h)", 0.0025);
    expect(
        &on("in [0, 1] step h = 0.1 nodes (m/M)^2"),
        "O(τ + h^2)",
        0.00015,
    );
    let polar = on_interval(
        "pde ∂t(u) = ∂x(x ∂x(u))/x\n",
        "u inside: u_t = ((x + h/2) u_x)_x̄/x\nu at 0, M: û = 1",
    );
    expect(&polar, "O(τ + h^2)", 0.005);
}

#[test]
fn switches_are_followed_branch_by_branch() {
    let burgers = "pde ∂t(u) + ∂x(u^2/2) = 0\n";
    let upwind = on_ring(
        burgers,
        "u everywhere: u_t + max(u, 0) u_x̄ + min(u, 0) u_x = 0",
    );
    expect(&upwind, "O(τ + h)", 0.05);
    let conditions: Vec<_> = upwind.rows[0]
        .branches
        .iter()
        .map(|branch| &branch.when[0].text)
        .collect();
    assert_eq!(conditions, ["u > 0", "u < 0"]);
    let van_leer = "let r = u_x̄/u_x\nu everywhere: u_t + a (u + (h - a τ) u_x (r + abs(r))/(2 + 2 abs(r)))_x̄ = 0";
    expect(&on_ring(ADVECTION, van_leer), "O(τ^2 + h^2)", 0.1);
    let minmod = "let S(p, q) = max(0, min(p, q)) + min(0, max(p, q))\nu everywhere: u_t + ((u + h S(u_x, u_x̄)/2)^2/2)_x̄ = 0";
    expect(&on_ring(burgers, minmod), "O(τ + h^2)", 0.05);
    expect(
        &on_ring(burgers, "u everywhere: u_t + (u^2/2)_x̊ = h ‖u‖_C u_xx̄/2"),
        "O(τ + h)",
        0.05,
    );
}

#[test]
fn boundary_rows_are_measured_against_their_own_limit() {
    let robin = on_interval(
        HEAT,
        "u inside: u_t = a û_xx̄\nu at 0: û_x = 0\nu at M: û_x̄ + (h/(2 a)) u_t + û = 1",
    );
    let mur = "u at 0: û = u_1 + ((τ - h)/(τ + h)) (û_1 - u)\nu at M: û = 0";
    let mur = on_interval(
        WAVE,
        &format!("u inside: u_tt̄ = u_xx̄\n{mur}\nstart u everywhere: u_t = τ u/2"),
    );
    for (row, limit, order, lower) in [
        (&robin.rows[1], "∂x(u) = 0", "O(h)", true),
        (&robin.rows[2], "u + ∂x(u) - 1 = 0", "O(h^2 + τ h)", false),
        (&mur.rows[1], "∂t(u) - ∂x(u) = 0", "O(τ^2 + h^2)", false),
    ] {
        let branch = &row.branches[0];
        assert_eq!(
            (
                branch.role,
                &*branch.limit.text,
                &*branch.order.formula.text
            ),
            (Role::Condition, limit, order)
        );
        assert_eq!(
            row.notes
                .iter()
                .any(|note| note.text.contains("lower order")),
            lower
        );
    }
}

#[test]
fn modified_equations() {
    let of = |pde: &str, row: &str| {
        on_ring(pde, &format!("u everywhere: {row}"))
            .modified_equation
            .remove(0)
    };
    for (modified, coefficient, effect) in [
        (
            of(ADVECTION, "u_t + a u_x̄ = 0"),
            "a (h - a τ)/2",
            Effect::Damps,
        ),
        (
            of(ADVECTION, "u_t + a u_x̊ = 0"),
            "-a^2 τ/2",
            Effect::Amplifies,
        ),
        (
            of(ADVECTION, "u_t + a u_x̊ = a^2 τ u_xx̄/2"),
            "a (a^2 τ^2 - h^2)/6",
            Effect::Disperses,
        ),
        (
            of(WAVE, &format!("u_tt̄ = u_xx̄{START}")),
            "(h^2 - τ^2)/12",
            Effect::Disperses,
        ),
    ] {
        assert_eq!(
            (&*modified.terms[0].coefficient.text, modified.effect),
            (coefficient, effect)
        );
    }
    let frankel = of(HEAT, &format!("u_t̊ = a (u_xx̄ - τ^2 u_tt̄/h^2){START}"));
    assert!((frankel.terms[0].value.unwrap() - (0.01 / 12.0 - 1e-4)).abs() < 1e-15);
}

#[test]
fn bounded_growth_is_told_from_blow_up() {
    let reaction = on_ring("", "u everywhere: u_t = u_xx̄ + 3 u");
    let found = stability(&reaction);
    assert_eq!(
        (found.stable, found.verdict, found.max_tau),
        (false, Verdict::Bounded, Some(0.0))
    );
    assert!(
        (found.max_amplification - 1.003).abs() < 1e-12
            && (found.max_bounded_tau.unwrap() / 0.005 - 1.0).abs() < 0.03
    );
    for (rows, verdict) in [
        (
            "u_t = v\nunknown v\ninitial v = 0\nv everywhere: v_t = -u",
            Verdict::Bounded,
        ),
        ("u_t = -3000 u", Verdict::Unstable),
        ("u_t + u_x = 0", Verdict::Unstable),
        (
            &format!("û + 4 u - 5 ǔ = -τ (4 u + 2 ǔ){START}"),
            Verdict::Unstable,
        ),
    ] {
        assert_eq!(
            stability(&on_ring("", &format!("u everywhere: {rows}"))).verdict,
            verdict,
            "{rows}"
        );
    }
    let downwind = on_ring(ADVECTION, "u everywhere: u_t + a û_x = 0");
    assert_eq!(stability(&downwind).min_tau, Some(0.1));
}

#[test]
fn curves_follow_the_formula() {
    let heat = on_ring(HEAT, "u everywhere: u_t = a u_xx̄");
    let found = stability(&heat);
    assert_eq!(
        found.amplification.as_ref().unwrap().text,
        "λ = 1 - (4 a τ/h^2) sin(φ/2)^2"
    );
    let points = &found.curves[0].points;
    assert_eq!(points.last().unwrap()[0], PI);
    assert!(
        points
            .iter()
            .all(|[φ, λ]| (1.0 - 0.4 * (φ / 2.0).sin().powi(2) - λ).abs() < 1e-14)
    );
}

#[test]
fn warnings_point_at_the_mistake() {
    let mut shown = String::new();
    for (pde, row) in [
        (ADVECTION, "u_t - a u_x = 0"),
        (HEAT, "û = u + a h^2 u_xx̄/4"),
        (ADVECTION, "u_t + u_x̄ = 0"),
        (ADVECTION, "û = u - 0.01 (u - u_{m-1})"),
        (
            "pde ∂t(u) + u ∂x(u) = 0\n",
            "u_t + if(u > 0, u u_x̄, -u u_x) = 0",
        ),
        ("", "u_t = 6 u_xx̄"),
        ("", "u_t + 50 u_x̊ = 0"),
    ] {
        let (model, binding) = compiled(&format!("{RING}{pde}u everywhere: {row}"));
        let mut warnings = analysis::consistency_warnings(&model, &binding);
        warnings.extend(analysis::stability_warning(&model, &binding, None));
        assert_eq!(warnings.len(), 1, "{row}: {warnings:?}");
        shown += &format!("{}\n\n", warnings[0].render(false));
    }
    insta::assert_snapshot!(shown);
}

#[test]
fn a_row_may_leave_out_a_source_only_while_that_is_zero() {
    let warnings = |definition: &str| {
        let (model, binding) = compiled(&format!(
            "{RING}source f\n{definition}pde ∂t(u) + a ∂x(u) = (1 + a) f\nu everywhere: u_t + a u_x̄ = 0"
        ));
        analysis::consistency_warnings(&model, &binding)
    };
    for zero in ["", "exact u = sin(2π (x - a t))\n"] {
        assert!(warnings(zero).is_empty(), "{:?}", warnings(zero));
    }
    assert_eq!(warnings("exact u = t\n").len(), 1);
    assert_eq!(warnings("let f = sin(x)\n").len(), 1);
}

#[test]
fn what_cannot_be_analysed_says_why() {
    let mesh = of_text(include_str!("../../compiler/tests/data/syntax/mesh.setka"));
    assert!(
        mesh.order.is_empty()
            && mesh.stability.is_none()
            && mesh.not_analysed.order.unwrap().contains("mesh")
    );
    let distant = on_ring("", "u everywhere: u_t = u_xx̄ + u_0");
    assert!(
        distant.order.is_empty()
            && distant
                .not_analysed
                .stability
                .unwrap()
                .contains("fixed node")
    );
    let rough = on_ring(ADVECTION, "u everywhere: u_t + a u_x̊ = h^1.5 u_xx̄");
    assert!(rough.order.is_empty() && rough.rows[0].notes[0].text.contains("no Taylor series"));
    let nested = format!(
        "let F(v) = sin(v_x + v) v_x̄\nu everywhere: u_t = {}u{}",
        "F(".repeat(8),
        ")".repeat(8)
    );
    let (model, binding) = compiled(&format!("{RING}{nested}"));
    let huge = analysis::analyze(&model, &binding, None, DEFAULT_TERMS);
    assert!(huge.rows[0].notes[0].text.contains("too large"), "{huge}");
}
