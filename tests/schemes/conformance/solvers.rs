//! Implicit rows on one axis: every shape of system, Newton's method, and honest failure.

use super::{At, LINE, Problem, RING, TIME, eigenvalue, failure};
use crate::support::vm;
use std::f64::consts::PI;

/// Rows `A(û) = A(2 u)` with a full, unsymmetric A that changes in space and time.
fn doubling(grid: &str, unknowns: usize, reach: i32, nonlinear: bool) {
    let mut body = String::new();
    for i in 0..unknowns {
        let side = |value: &dyn Fn(usize) -> String| {
            let mut terms = vec![format!("(4 + x + t) {}", value(i))];
            for (j, by) in (0..unknowns).flat_map(|j| (-reach..=reach).map(move |by| (j, by))) {
                let weight = (3 * i + 5 * j + (by + reach) as usize) % 7 + 1;
                let scale = 3 * unknowns as i32 * (2 * reach + 1);
                terms.push(format!("({weight}/{scale}) {}_{{m{by:+}}}", value(j)));
            }
            terms.extend(nonlinear.then(|| format!("{}^3 / 100", value(i))));
            terms.join(" + ")
        };
        let row = side(&|j| format!("hat(u{j})")) + " = " + &side(&|j| format!("(2 u{j})"));
        body += &format!("unknown u{i}; initial u{i} = x^2 - {i}/4\n");
        body += &match grid {
            RING => format!("u{i} everywhere: {row}\n"),
            _ => format!(
                "u{i} at {reach}..M-{reach}: {row}
                 u{i} at 0..{0}: (hat(u{i}) - 2 u{i})_s = 0
                 u{i} at M-{0}..M: hat(u{i}) = 2 u{i}\n",
                reach - 1
            ),
        };
    }
    let answer = |problem: Problem, i: usize| {
        problem.field(&format!("u{i}"), move |at| {
            16.0 * (at.x * at.x - i as f64 / 4.0)
        })
    };
    let problem = (0..unknowns).fold(Problem::new(&[grid, TIME], &body), answer);
    match unknowns * reach as usize {
        1..=2 => problem.check(),
        _ => problem.small().check(),
    }
}

macro_rules! systems {
    ($($name:ident: $grid:ident, $unknowns:literal, $reach:literal, $nonlinear:literal;)*) => {$(
        #[test]
        fn $name() {
            doubling($grid, $unknowns, $reach, $nonlinear);
        }
    )*};
}

systems! {
    one_unknown: LINE, 1, 1, false;
    two_coupled: LINE, 2, 1, false;
    three_coupled: LINE, 3, 1, false;
    four_coupled: LINE, 4, 1, false;
    five_coupled: LINE, 5, 1, false;
    nine_diagonals: LINE, 1, 4, false;
    two_coupled_by_newton: LINE, 2, 1, true;
    cyclic: RING, 1, 1, false;
    cyclic_blocks_in_a_wide_band: RING, 2, 2, false;
    cyclic_by_newton: RING, 1, 2, true;
}

#[test]
fn a_ring_may_be_shorter_than_its_stencil() {
    let body = "unknown u; initial u = cos(2π x)
        u everywhere: û + h^4 û_xx̄xx̄ / 16 = u";
    Problem::new(&[RING, TIME], body)
        .on(&[&[1], &[2], &[3], &[4], &[5]])
        .field("u", |at| {
            (2.0 * PI * at.x).cos() / (1.0 + (PI * at.h).sin().powi(4)).powi(at.n)
        })
        .check();
}

#[test]
fn systems_are_solved_in_sequence() {
    let body = "unknown v, u; initial u = sin(π x); initial v = 0
        v inside: v̂_xx̄ = û_xx̄ ‖û‖_L2; v at 0, M: v̂ = 0
        u inside: u_t = û_xx̄; u at 0, M: û = 0";
    let size = |at: At| (1.0 + at.tau * eigenvalue(PI, at.h)).powi(-at.n);
    let problem = Problem::new(&[LINE, TIME], body);
    let mut run = problem.case.start(&vm()).unwrap();
    let order: Vec<_> = run
        .systems()
        .unwrap()
        .iter()
        .map(|system| system.values[0].0)
        .collect();
    assert_eq!(order, [1, 0]);
    problem
        .stiff()
        .field("u", move |at| size(at) * (PI * at.x).sin())
        .field("v", move |at| {
            size(at).powi(2) * (PI * at.x).sin() / 2_f64.sqrt()
        })
        .check();
}

#[test]
fn staggered_unknowns_are_coupled() {
    // The midpoint rule turns a standing wave by the same angle at every step.
    let body = "unknown u; unknown p at half; initial u = 0; initial p = cos(π x)
        u inside: u_t + (p̂ + p)_x̄ / 2 = 0; u at 0, M: û = 0
        p everywhere: p_t + (û + u)_x / 2 = 0";
    let angle =
        |at: At| 2.0 * f64::from(at.n) * (at.tau * eigenvalue(PI, at.h).sqrt() / 2.0).atan();
    Problem::new(&[LINE, TIME], body)
        .field("u", move |at| angle(at).sin() * (PI * at.x).sin())
        .field("p", move |at| angle(at).cos() * (PI * at.x).cos())
        .check();
}

#[test]
fn rows_may_tie_distant_nodes() {
    let body = "unknown u; initial u = sin(2π x + 1)
        u inside: u_t = û_xx̄ / 10
        u at 0: û_0 = û_M
        u at M: u_t = (û_1 - 2 û + û_{M-1}) / (10 h^2)";
    Problem::new(&[LINE, TIME], body)
        .stiff()
        .field("u", |at| {
            let factor = 1.0 + at.tau * eigenvalue(2.0 * PI, at.h) / 10.0;
            (2.0 * PI * at.x + 1.0).sin() / factor.powi(at.n)
        })
        .check();
}

#[test]
fn every_row_may_read_one_fixed_node() {
    let body = "unknown u; u inside: u_xx̄ = 2 u_M; u at 0: u = 0; u at M: u_x̄ + u = 3 - h";
    Problem::new(&[LINE], body)
        .stiff()
        .small()
        .field("u", |at| at.x * at.x)
        .check();
}

#[test]
fn marching_rows_run_in_either_direction() {
    let body = "unknown u, v
        u at 0: u = 0; u at 1..M: u_x̄ = 2 x - h
        v at M: v = 1; v at 0..M-1: v_x = 2 x + h";
    Problem::new(&[LINE], body)
        .field("u", |at| at.x * at.x)
        .field("v", |at| at.x * at.x)
        .check();
}

#[test]
fn unsafe_pivots_are_handed_over() {
    // The diagonal of u passes through zero at the third step. That of v is always tiny.
    let body = "unknown u, v, w
        initial u = x^2; initial v = x; initial w = 1 - x
        let A(r) = (t - 2 τ + 1e-17) r + r_{m+1} - r_{m-1}
        u inside: A(û - 2 u) = 0; u at 0, M: û = 2 u
        v everywhere: 1e-20 (v̂ - v) + (ŵ - 2 w) = 0
        w everywhere: (v̂ - v) + (ŵ - 2 w) = 0";
    Problem::new(&[LINE, TIME], body)
        .on(&[&[9], &[63], &[151], &[70_001]])
        .field("u", |at| 16.0 * at.x * at.x)
        .field("v", |at| at.x)
        .field("w", |at| 16.0 * (1.0 - at.x))
        .check();
}

#[test]
fn an_indefinite_matrix_is_solved() {
    let body = "unknown u; u inside: u_xx̄ + 1000 u = 2 + 1000 x^2; u at 0, M: u = x";
    Problem::new(&[LINE], body)
        .stiff()
        .field("u", |at| at.x * at.x)
        .check();
}

#[test]
fn singular_systems_fail() {
    let problems = [
        (
            LINE,
            "unknown u; u inside: u_xx̄ = 1; u at 0: u_x = 0; u at M: u_x̄ = 0",
        ),
        (RING, "unknown u; u everywhere: ((2 + sin(2π x)) u_x)_x̄ = 1"),
        (
            LINE,
            "unknown u, v; u everywhere: 0.1 u + 0.3 v = 1; v everywhere: u + 3 v = x",
        ),
    ];
    for (grid, body) in problems {
        let problem = Problem::new(&[grid], body);
        for steps in [10, 63, 150, 70_000] {
            let message = failure(&problem, steps).diagnostic.message;
            assert!(message.contains("singular"), "{message}");
        }
    }
}

#[test]
fn newton_is_damped_where_it_would_overshoot() {
    // From further than 1.39, plain Newton steps on the arctangent grow without end.
    let body = "unknown u, v; initial u = 10; initial v = 30
        u everywhere: atan(u - x) = 0
        v everywhere: ln(v) = x";
    Problem::new(&[LINE], body)
        .field("u", |at| at.x)
        .field("v", |at| at.x.exp())
        .check();
}

#[test]
fn newton_continues_where_damping_crawls() {
    // Full steps overshoot on the arctangent, and damped ones must keep to a narrow, curved valley.
    let body = "unknown u, v; initial u = 10; initial v = 100
        u everywhere: atan(u - x) + (v - u^2) / 1000 = 0
        v everywhere: 1e6 (v - u^2) = 0";
    Problem::new(&[LINE], body)
        .small()
        .field("u", |at| at.x)
        .field("v", |at| at.x * at.x)
        .check();
}

#[test]
fn newton_solves_a_nonlinear_boundary_row() {
    let body = "unknown u; initial u = 1
        u inside: (u^2)_xx̄ = 2; u at 0: u = 1; u at M: u_x̄ + u^4 = 17";
    Problem::new(&[LINE], body)
        .stiff()
        .field("u", |at| 1.0 + at.x)
        .check();
}

#[test]
fn one_node_without_a_root_fails_the_step() {
    let body = "unknown u; initial u = 1; u everywhere: û^2 = if(m == 3, 0.2 - t, 1)";
    let problem = Problem::new(&[LINE, TIME], body);
    for steps in [10, 150] {
        let failure = failure(&problem, steps);
        assert_eq!(failure.step, 3);
        assert!((0.049..0.13).contains(&failure.residual.unwrap()));
    }
}
