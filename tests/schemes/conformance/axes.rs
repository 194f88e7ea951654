//! Two and three axes, and meshes.

use super::{At, LINE, Problem, RING, TIME, eigenvalue, failure};
use std::f64::consts::PI;

const ACROSS: &str = "grid y in [0, 2] step g = 0.25";
const AROUND: &str = "grid y in [0, 2] step g = 0.25 periodic";
const UP: &str = "grid z in [-1, 0] step d = 0.25";

#[test]
fn faces_edges_and_corners_have_their_own_rows() {
    let body = "unknown u, v
        u inside: û = 0
        u at (0, 0..K, 0..L): û = 1
        u at (1..M, 0, 0..L), (1..M, K, 0..L): û = 2
        u at (M, 1..K-1, 0..L): û = 3
        u at (1..M-1, 1..K-1, 0), (2..M-1, 1..K-1, L), (1, 2..K-1, L): û = 4
        u at (1, 1, L): û = 5
        v on boundary: v̂ = 1; v inside: v̂ = m + 100 k + 10000 l - (x/h + 100 y/g + 10000 (z + 1)/d)
        watch top = sum(u_{m,k,L} == 5)";
    let wall = |at: At| at.y == 0.0 || at.y == 2.0;
    let lid = |at: At| at.z == -1.0 || at.z == 0.0;
    Problem::new(&[LINE, ACROSS, UP, TIME], body)
        .on(&[&[4, 8, 2], &[32, 8, 8]])
        .field("u", move |at| match at.x {
            0.0 => 1.0,
            _ if wall(at) => 2.0,
            1.0 => 3.0,
            _ if (at.x, at.y, at.z) == (at.h, 0.25, 0.0) => 5.0,
            _ if lid(at) => 4.0,
            _ => 0.0,
        })
        .field("v", move |at| {
            f64::from(at.x == 0.0 || at.x == 1.0 || wall(at) || lid(at))
        })
        .watch("top", |_| 1.0)
        .check();
}

#[test]
fn mixed_differences_are_exact_on_polynomials() {
    let body = "unknown u, a
        initial u = x^2 y^2 + y z^2; u everywhere: û = u
        a inside: â = u_x̊ẙ + u_yz̊ + u_zz̄; a on boundary: â = 4 x y + 2 z + 2 y
        watch volume = ‖x y‖_L1; watch corner = u_{M,K,0}";
    Problem::new(&[LINE, ACROSS, UP, TIME], body)
        .stiff()
        .field("a", |At { x, y, z, .. }| 4.0 * x * y + 2.0 * z + 2.0 * y)
        .watch("volume", |_| 1.0)
        .watch("corner", |_| 6.0)
        .check();
}

#[test]
fn a_torus_wraps_through_its_corners() {
    let body = "unknown u; initial u = sin(2π x + π y); u everywhere: û = u_{m-1,k+2}";
    Problem::new(&[RING, AROUND, TIME], body)
        .field("u", |at| {
            (2.0 * PI * (at.x - 4.0 * at.h) + PI * (at.y + 8.0 * at.g)).sin()
        })
        .check();
}

#[test]
fn each_axis_is_staggered_on_its_own() {
    // The curl of a stream function has no divergence.
    let body = "unknown ψ; unknown u at half y; unknown v at half x; unknown p, q at half
        initial ψ = x^2 sin(π y); ψ everywhere: ψ̂ = ψ
        u everywhere: û = g ψ_y; v everywhere: v̂ = -g ψ_x
        p everywhere: p̂ = h (û_x + v̂_y); q everywhere: q̂ = mean(mean(ψ, x), y)";
    Problem::new(&[LINE, AROUND, TIME], body)
        .field("u", |At { x, y, g, .. }| {
            2.0 * x * x * (PI * y).cos() * (PI * g / 2.0).sin()
        })
        .field("v", |At { x, y, g, .. }| -2.0 * g * x * (PI * y).sin())
        .field("p", |_| 0.0)
        .field("q", |At { x, y, h, g, .. }| {
            (x * x + h * h / 4.0) * (PI * y).sin() * (PI * g / 2.0).cos()
        })
        .check();
}

#[test]
fn lines_are_solved_along_each_axis_between_neumann_walls() {
    let body = "unknown a, b, u; initial u = cos(π x) cos(π y) cos(π z)
        a at (1..M-1, 0..K, 0..L): â - u = τ â_xx̄
        a at (0, 0..K, 0..L): â - u = 2 τ â_x / h; a at (M, 0..K, 0..L): â - u = -2 τ â_x̄ / h
        b at (0..M, 1..K-1, 0..L): b̂ - â = τ b̂_yȳ
        b at (0..M, 0, 0..L): b̂ - â = 2 τ b̂_y / g; b at (0..M, K, 0..L): b̂ - â = -2 τ b̂_ȳ / g
        u at (0..M, 0..K, 1..L-1): û - 8 b̂ = τ û_zz̄
        u at (0..M, 0..K, 0): û - 8 b̂ = 2 τ û_z / d; u at (0..M, 0..K, L): û - 8 b̂ = -2 τ û_z̄ / d";
    Problem::new(&[LINE, ACROSS, UP, TIME], body)
        .field("u", |at| {
            let along = |x: f64, step| {
                (PI * x).cos() * (2.0 / (1.0 + at.tau * eigenvalue(PI, step))).powi(at.n)
            };
            along(at.x, at.h) * along(at.y, at.g) * along(at.z, at.d)
        })
        .check();
}

#[test]
fn lines_may_be_periodic_coupled_or_nonlinear() {
    let body = "unknown u, v, w
        initial u = sin(π y) + x; initial v = x^2 + y; initial w = x - y
        let du = û - 2 u; let dv = v̂ - 2 v
        u everywhere: du = g^2 (1 + x) du_yȳ
        v at (1..M-1, 0..K-1): dv - h^2 dv_xx̄ + ŵ - w = du; v at (0, 0..K-1), (M, 0..K-1): dv = 0
        w everywhere: ŵ^3 + ŵ - dv / 4 = w^3 + w";
    Problem::new(&[LINE, AROUND, TIME], body)
        .field("u", |at| 16.0 * ((PI * at.y).sin() + at.x))
        .field("v", |at| 16.0 * (at.x * at.x + at.y))
        .field("w", |at| at.x - at.y)
        .check();
}

#[test]
fn lines_that_need_pivoting_get_it() {
    let body = "unknown u
        u at (0..M, 1..K-1): u_ẙ = 2 x y; u at (0..M, 0), (0..M, K): u = x y^2";
    Problem::new(&[LINE, ACROSS], body)
        .on(&[&[5, 9], &[20, 71]])
        .field("u", |at| at.x * at.y * at.y)
        .check();
}

/// Convection, diffusion and a mixed derivative, with a wall of the third kind.
fn elliptic(solver: &str) -> Problem {
    let body = "unknown u
        u inside: u_xx̄ + (1 + x) u_yȳ + u_x̊ẙ / 2 + 3 u_x̊ = 4 + 2 x + 1/2 + 3 (2 x + y)
        u at (0, 1..K-1): u - u_x = y^2 - y - h
        u at (M, 1..K-1), (0..M, 0), (0..M, K): u = x^2 + x y + y^2";
    Problem::new(&[LINE, ACROSS, solver], body)
        .stiff()
        .field("u", |At { x, y, .. }| x * x + x * y + y * y)
}

#[test]
fn a_sparse_system_is_factorised() {
    elliptic("solver direct").check();
}

#[test]
fn a_sparse_system_is_iterated() {
    elliptic("solver iterative").iterated().small().check();
}

#[test]
fn sparse_systems_may_be_coupled_and_nonlinear() {
    let body = "unknown u, v; initial u = x y; initial v = x^2 + z
        let Λ(r) = r_xx̄ + r_yȳ + r_zz̄
        u inside: u_t = Λ(û) + û v̂ - (x y + hat(t)) (x^2 + z + 2 hat(t)) + 1
        v inside: v_t = Λ(v̂) + û_x̊ - y
        u on boundary: u_t = 1; v on boundary: v_t = 2";
    Problem::new(&[LINE, ACROSS, UP, TIME], body)
        .stiff()
        .small()
        .field("u", |at| at.x * at.y + at.t)
        .field("v", |at| at.x * at.x + at.z + 2.0 * at.t)
        .check();
}

#[test]
fn each_axis_may_be_uneven() {
    let body = "grid x in [0, 1] step h = 0.1 nodes sin(π m / (2 M))
        grid y nodes 0, 0.1, 0.5, 0.6, 2; unknown u
        u inside: u_x̄x̂ + u_ȳŷ = 6; u on boundary: u = x^2 + 2 y^2
        watch area = ‖x y‖_L1";
    Problem::new(&[], body)
        .on(&[&[6], &[70]])
        .stiff()
        .field("u", |at| at.x * at.x + 2.0 * at.y * at.y)
        .watch("area", |_| 1.0)
        .check();
}

#[test]
fn a_sparse_system_without_a_solution_fails_on_every_solver() {
    for solver in ["solver auto", "solver direct", "solver iterative"] {
        let body = "unknown u; u everywhere: u_xx̄ + u_yȳ = 1";
        let problem = Problem::new(&[RING, AROUND, solver], body);
        let message = failure(&problem, 20).diagnostic.message;
        assert!(message.contains("singular"), "{message}");
    }
}

#[test]
fn an_iteration_that_does_not_converge_says_so() {
    let body = "grid y in [0, 1] step h; unknown u
        u inside: u_xx̄ + u_yȳ + 3.9 u / h^2 = 4 + 3.9 (x^2 + y^2) / h^2
        u on boundary: u = x^2 + y^2";
    let failure = failure(&Problem::new(&[LINE, "solver iterative"], body), 50);
    assert!(failure.residual.unwrap() > 1e-10);
    assert!(failure.diagnostic.to_string().contains("solver direct"));
    Problem::new(&[LINE, "solver direct"], body)
        .on(&[&[50]])
        .stiff()
        .field("u", |at| at.x * at.x + at.y * at.y)
        .check();
}

#[test]
fn a_fit_carries_a_polynomial_of_its_degree() {
    let body = "mesh x, y in [0, 1], [0, 1] area A = 0.01; unknown u, p, q
        exact u = (x - t)^2 + (x - t) (y + t/2); exact p = ∂x(exact(u)); exact q = ∂y(exact(u))
        fit P degree 2 { P = u; ∂x(P) ≈ p; ∂y(P) ≈ q; outside: exact(u) }
        u everywhere: û = P(x - τ, y + τ/2)
        p everywhere: p̂ = ∂x(P)(x - τ, y + τ/2)
        q inside: q̂ = ∂y(P)(x - τ, y + τ/2); q on boundary: q̂ = exact(q̂)
        watch area = ‖1 + x‖_L1; watch probe = P(0.75, 0.5)";
    Problem::new(&[TIME], body)
        .on(&[&[]])
        .field("u", |At { x, y, t, .. }| (x - t) * (x + y - t / 2.0))
        .field("p", |At { x, y, t, .. }| 2.0 * x + y - 1.5 * t)
        .field("q", |At { x, t, .. }| x - t)
        .watch("area", |_| 1.5)
        .watch("probe", |_| 0.25)
        .check();
}
