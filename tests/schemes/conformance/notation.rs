//! Places, operators, layers, cases, reductions and watches, on one axis.

use super::{At, LINE, Problem, RING, TIME};
use crate::support::{compile, ended, vm};
use setka::{Scheme, Status};
use std::f64::consts::PI;

#[test]
fn places_name_their_nodes() {
    let body = "unknown u, v
        u at 0: û = 1; u at 1, M-1: û = 2; u at 2..M/2-1: û = 3
        u at M/2: û = 4; u at M/2+1..M-2: û = 5; u at M: û = 6
        v on boundary: v̂ = m; v inside: v̂ = -m";
    Problem::new(&[LINE, TIME], body)
        .on(&[&[4], &[10], &[64], &[150]])
        .field("u", |at| match at.m {
            0 => 1.0,
            m if m == at.cells => 6.0,
            m if m == 1 || m == at.cells - 1 => 2.0,
            m => 4.0 + f64::from((2 * m).cmp(&at.cells) as i8),
        })
        .field("v", |at| match at.m % at.cells {
            0 => at.m as f64,
            _ => -(at.m as f64),
        })
        .check();
}

#[test]
fn operators_shift_all_that_they_apply_to() {
    let body = "unknown u, a, b, c, d, f, g
        initial u = sin(2π x); u everywhere: û = u
        a everywhere: â = h (u_x + 10 u_x̄ + 100 u_x̊) / 100
        b everywhere: b̂ = h^3 u_xxx̄
        c everywhere: ĉ = u_s + 2 u_s̄ + mean(u, x) - meanb(u, x)
        d everywhere: d̂ = u_{m+3} - 2 u_{m-2}^n
        f everywhere: f̂ = h (cos(2π x) u)_x̄
        g everywhere: ĝ = u_2 + h u_{x,M-1} + (u^2)_{m+1}";
    let u = |at: At, by: i32| (2.0 * PI * (at.x + f64::from(by) * at.h)).sin();
    let product = |x: f64| (4.0 * PI * x).sin() / 2.0;
    Problem::new(&[RING, TIME], body)
        .field("a", move |at| {
            0.51 * u(at, 1) + 0.09 * u(at, 0) - 0.6 * u(at, -1)
        })
        .field("b", move |at| {
            u(at, 2) - 3.0 * u(at, 1) + 3.0 * u(at, 0) - u(at, -1)
        })
        .field("c", move |at| u(at, 1) + 1.5 * u(at, 0) + 0.5 * u(at, -1))
        .field("d", move |at| u(at, 3) - 2.0 * u(at, -2))
        .field("f", move |at| product(at.x) - product(at.x - at.h))
        .field("g", move |at| {
            let first = At { x: 0.0, ..at };
            u(first, 2) - u(first, -1) + u(at, 1).powi(2)
        })
        .check();
}

#[test]
fn operators_in_time_shift_t() {
    let body = "unknown a, b, c
        let w = t^2 x
        a everywhere: â = w_t + 2 w_t̄ + 4 w_t̊
        b everywhere: b̂ = ŵ + 2 check(w) + 4 w^{n+1/2}
        c everywhere: ĉ = n + N + M h";
    Problem::new(&[LINE, TIME], body)
        .field("a", |at| (14.0 * (at.t - at.tau) - at.tau) * at.x)
        .field("b", |at| {
            let back = |steps: f64| (at.t - steps * at.tau).powi(2) * at.x;
            back(0.0) + 2.0 * back(2.0) + 4.0 * back(0.5)
        })
        .field("c", |_| 8.0)
        .check();
}

#[test]
fn functions_are_the_usual_ones() {
    let body = "unknown u, a, b, c, d
        initial u = 0.1 + 0.8 x; u everywhere: û = u
        a everywhere: â = sin(u) + 2 cos(u) + 3 tan(u) + 4 ctg(u) + 5 asin(u) + 6 acos(u) + 7 atan(u) + atan2(u, -2)
        b everywhere: b̂ = sh(u) + 2 cosh(u) + 3 tanh(u) + 4 sech(u) + 5 asinh(u) + 6 acosh(1 + u) + 7 atanh(u)
        c everywhere: ĉ = e^u + 2 ln(u) + 3 lg(u) + 4 log2(u) + 5 sqrt(u) + 6 cbrt(-u) + u^u + u^-3 + erf(u) + erfc(u)
        d everywhere: d̂ = |m - 4| + sign(m - 4) + floor(m/4) + 2 ceil(m/4) + mod(-m, 4) + min(m, 7, 5) + if(2 < m <= 4 or not m != 9, 100, 0)";
    let u = |at: At| 0.1 + 0.8 * at.x;
    let weighted = |values: [f64; 7]| {
        (1..)
            .zip(values)
            .map(|(w, v)| f64::from(w) * v)
            .sum::<f64>()
    };
    Problem::new(&[LINE, TIME], body)
        .small()
        .field("a", move |at| {
            let u = u(at);
            let cot = u.tan().recip();
            weighted([u.sin(), u.cos(), u.tan(), cot, u.asin(), u.acos(), u.atan()]) + u.atan2(-2.0)
        })
        .field("b", move |at| {
            let u = u(at);
            let (sech, acosh) = (u.cosh().recip(), (1.0 + u).acosh());
            weighted([
                u.sinh(),
                u.cosh(),
                u.tanh(),
                sech,
                u.asinh(),
                acosh,
                u.atanh(),
            ])
        })
        .field("c", move |at| {
            let u = u(at);
            let powers = u.powf(u) + u.powi(-3) + 1.0;
            weighted([
                u.exp(),
                u.ln(),
                u.log10(),
                u.log2(),
                u.sqrt(),
                -u.cbrt(),
                0.0,
            ]) + powers
        })
        .field("d", |at| {
            let m = at.m as i32;
            let chosen = if [3, 4, 9].contains(&m) { 100 } else { 0 };
            let rounded = m / 4 + 2 * ((m + 3) / 4) + (-m).rem_euclid(4);
            f64::from((m - 4).abs() + (m - 4).signum() + rounded + m.min(5) + chosen)
        })
        .check();
}

#[test]
fn derivatives_and_sources_are_exact() {
    let body = "unknown u, a, b; source f, g
        let p(r) = r^3
        exact u = t x^3
        pde ∂t(u) + u ∂x(u) = f + g
        pde ∂xx(u) = 2 g
        u everywhere: û = exact(û)
        a everywhere: â = f̂ + p'(x) + p''(û)
        b everywhere: b̂ = ĝ + hat(∂xt(exact(u)))";
    Problem::new(&[LINE, TIME], body)
        .field("a", |At { x, t, .. }| {
            let f = x.powi(3) + 3.0 * t * t * x.powi(5) - 3.0 * t * x;
            f + 3.0 * x * x + 6.0 * t * x.powi(3)
        })
        .field("b", |At { x, t, .. }| 3.0 * t * x + 3.0 * x * x)
        .check();
}

#[test]
fn cases_replace_what_an_included_file_says() {
    let scheme = Scheme::from_file("tests/schemes/data/cases.setka").unwrap();
    let case = |name| Problem::of(scheme.case(name).unwrap()).small();
    case(None).field("u", |at| 16.0 * at.x).check();
    case(Some("changed"))
        .field("u", |at| match (1..at.cells - 1).contains(&at.m) {
            true => 1.0 + 4.0 * at.x * at.x,
            false => -1.0,
        })
        .check();
    case(Some("longer"))
        .field("v", |at| 32.0 * at.m as f64 / at.cells as f64 + 1.0)
        .check();
}

#[test]
fn initial_values_come_from_files_and_from_each_other() {
    let body = r#"unknown w, u, ρ
        initial w = u ρ
        initial u from "tests/schemes/data/state.csv"
        initial ρ from "tests/schemes/data/state.csv" column "density"
        u everywhere: û = u; ρ everywhere: ρ̂ = ρ; w everywhere: ŵ = w"#;
    Problem::new(&[LINE, TIME], body)
        .on(&[&[2], &[4]])
        .field("u", |at| 1.0 + 8.0 * at.x)
        .field("w", |at| -(1.0 + 8.0 * at.x) * (1.0 + 4.0 * at.x))
        .check();
}

#[test]
fn start_rows_make_the_first_of_three_layers() {
    let body = "unknown u, v
        initial u = x; initial v = 0
        u everywhere: û = u + ǔ
        start u everywhere: û = 2 u
        v everywhere: v̂ = v + û";
    // 1, 2, 3, 5, 8, and their sum from the second on.
    Problem::new(&[LINE, TIME], body)
        .field("u", |at| 8.0 * at.x)
        .field("v", |at| 18.0 * at.x)
        .check();
}

#[test]
fn early_layers_come_from_the_exact_solution() {
    // The backward differentiation formula of four layers is exact on cubics.
    let body = "unknown u
        exact u = t^3 + x^2
        u inside: (11 û - 18 u + 9 ǔ - 2 u^{n-2}) / (6 τ) = û_xx̄ + 3 hat(t)^2 - 2
        u at 0, M: û = hat(t)^3 + x";
    Problem::new(&[LINE, TIME], body)
        .stiff()
        .field("u", |at| at.t.powi(3) + at.x * at.x)
        .check();
}

#[test]
fn staggered_values_stand_between_the_nodes() {
    let body = "unknown u, a; unknown p, q at half
        initial u = x^2; initial p = x^2
        u everywhere: û = u; p inside: p̂ = p
        a inside: â = h p_x̄ + p_s̄ + p_{m+1/2}; a at 0: â = p_0; a at M: â = p_{M-1}
        q everywhere: q̂ = h u_x + u_s + x
        watch area = ‖p‖_L1";
    Problem::new(&[LINE, TIME], body)
        .field("p", |at| ((at.m as f64 + 0.5) * at.h).powi(2))
        .field("q", |At { x, h, .. }| 2.0 * x * h + x * x + h * h / 4.0 + x)
        .field("a", |At { x, h, m, cells, .. }| match m {
            0 => h * h / 4.0,
            _ if m == cells => (1.0 - h / 2.0).powi(2),
            _ => 2.0 * x * h + x * x + h * h / 4.0 + (x + h / 2.0).powi(2),
        })
        .watch("area", |at| 1.0 / 3.0 - at.h * at.h / 12.0)
        .check();
}

#[test]
fn coordinates_follow_staggered_operands() {
    let body = "unknown u, a; unknown p, q, r at half
        initial u = x; initial p = x
        u everywhere: û = u; p everywhere: p̂ = p
        a inside: â = h (x p)_x̄; a at 0, M: â = 2 x h
        q everywhere: q̂ = h (x u)_x
        r everywhere: r̂ = x_m + 2 x_{m+1/2} + 4 x_{m+1}
        watch nodes = ‖p_s̄ - x‖_C";
    Problem::new(&[LINE, TIME], body)
        .small()
        .field("a", |at| 2.0 * at.x * at.h)
        .field("q", |at| 2.0 * at.x * at.h)
        .field("r", |at| 7.0 * at.x + 1.5 * at.h)
        .watch("nodes", |_| 0.0)
        .check();
}

#[test]
fn a_case_restates_one_equation_or_defines_one_source() {
    let body = "unknown u, v, w; source f, g, s
        pde ∂t(u) = f; pde ∂t(v) = g; pde ∂t(w) = s
        exact u = t; exact v = t^2; exact w = t x
        u everywhere: u_t = f; v everywhere: 2 v_t = g^{n+1/2}; w everywhere: w_t = s^{n+1/2}
        case changed { pde 2 ∂t(v) = g; let s = x }";
    Problem::new(&[LINE, TIME], body)
        .small()
        .field("u", |at| at.t)
        .field("v", |at| at.t * at.t)
        .field("w", |at| at.t * at.x)
        .check();
}

#[test]
fn explicit_rows_are_ordered_by_what_they_read() {
    let body = "unknown c, b, u
        initial u = x
        c everywhere: ĉ = b̂_0 + b̂
        b everywhere: b̂ = û / max(û) + h sum(û) - min(û)
        u at 0: û = û_M; u at M: û = 2 û_{M-1} - û_{M-2}; u inside: û = u + 1";
    let b = |at: At| {
        let u = if at.m == 0 { 5.0 } else { at.x + 4.0 };
        u / 5.0 + (4.5 + 5.5 * at.h) - (4.0 + at.h)
    };
    Problem::new(&[LINE, TIME], body)
        .field("b", b)
        .field("c", move |at| b(at) + b(At { m: 0, ..at }))
        .check();
}

#[test]
fn norms_follow_their_definitions() {
    let body = "unknown u
        initial u = -x; u everywhere: û = u
        norm E(r) = sqrt(h sum(r_x^2)) + |r_M|
        norm L1(r) = 2 ‖r‖_L1
        watch c = ‖u‖_C; watch l1 = ‖u‖_L1; watch l2 = norm_L2(u)
        watch w = ‖u‖_W21; watch own = ‖3 u‖_E; watch nodes = sum(1); watch inner = sum(1 + h^2 u_xx̄)";
    let square = |at: At| 1.0 / 3.0 + at.h * at.h / 6.0;
    Problem::new(&[LINE, TIME], body)
        .watch("c", |_| 1.0)
        .watch("l1", |_| 1.0)
        .watch("l2", move |at| square(at).sqrt())
        .watch("w", move |at| (square(at) + 1.0).sqrt())
        .watch("own", |_| 6.0)
        .watch("nodes", |at| at.cells as f64 + 1.0)
        .watch("inner", |at| at.cells as f64 - 1.0)
        .check();
}

#[test]
fn watches_and_stops_look_back() {
    let body = "time t in [0, inf] step τ = 0.5; unknown u, v
        initial u = 1 + x; u everywhere: û = u / 2
        v everywhere: v̂ = initial(u) - û
        watch rate = max(u_t̄); watch ratio = max(u^{n-3}) / max(u)
        watch left = ‖u‖_C / initial(‖u‖_C); watch now = t
        stop when t > 100
        stop when ‖u - u^{n-5}‖_C < 0.1";
    // The change over five steps is 62 / 2^n, which is below 0.1 from n = 10.
    Problem::new(&[LINE], body)
        .field("v", |at| (1.0 + at.x) * 1023.0 / 1024.0)
        .watch("rate", |_| -2.0 / 1024.0)
        .watch("ratio", |_| 8.0)
        .watch("left", |_| 1.0 / 1024.0)
        .watch("now", |_| 5.0)
        .check();
}

#[test]
fn nothing_looks_back_beyond_layer_zero() {
    let case = compile(&format!(
        "{LINE}; {TIME}; unknown u; initial u = 1; u everywhere: û = u; \
         watch old = max(u^{{n-2}}); stop when ‖u - u^{{n-3}}‖_C < 1"
    ));
    let mut run = case.start(&vm()).unwrap();
    for expected in [None, None, Some(1.0)] {
        assert_eq!(run.watch("old").unwrap(), expected);
        assert_eq!(run.status(), &Status::Running);
        run.step();
    }
    assert_eq!((run.status(), run.steps()), (&Status::Stopped, 3));
}

#[test]
fn subnormal_numbers_are_flushed_only_inside_a_run() {
    let case = compile(&format!(
        "{LINE}; {TIME}; unknown u; initial u = 1e-302; u everywhere: û = u / 100"
    ));
    assert_eq!(ended(&case, &vm()).field("u").unwrap(), [0.0; 11]);
    assert!(std::hint::black_box(1e-302_f64) / 1e8 > 0.0);
}

#[test]
fn an_axis_by_formula_has_samarskiis_differences() {
    let body = "grid x in [0, 1] step h = 0.1 nodes (m/M + (m/M)^2) / 2; unknown u, a, b
        u inside: u_x̄x̂ = 2; u at 0, M: u = x
        a at 1..M: a = u_x̄ + h; a at 0: a = 0
        b inside: b = u_x̊ - x_{m+1} - x_{m-1}; b at 0, M: b = 0
        watch area = ‖x‖_L1";
    let node = |at: At| {
        let s = at.m as f64 / at.cells as f64;
        (s + s * s) / 2.0
    };
    Problem::new(&[], body)
        .stiff()
        .field("u", move |at| node(at).powi(2))
        .field("a", move |at| 2.0 * node(at))
        .field("b", |_| 0.0)
        .watch("area", |_| 0.5)
        .check();
}

#[test]
fn an_axis_by_list_has_its_own_steps() {
    let body = "grid x step d nodes 0, 0.1, 0.3, a, 1; param a = 0.7; unknown u; unknown p at half
        u inside: u_x̄x̂ = 2; u at 0, M: u = x
        p everywhere: p = u_x + d";
    Problem::new(&[], body)
        .on(&[&[]])
        .field("u", |at| [0.0, 0.01, 0.09, 0.49, 1.0][at.m])
        .field("p", |at| [0.2, 0.6, 1.4, 2.0][at.m])
        .check();
}
