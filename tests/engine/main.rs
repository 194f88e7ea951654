//! Short cuts of the runtime give exactly what the plain way gives, and layers are what they seem.

mod data;
mod mesh;
mod mistakes;
mod plans;

use setka::{Backend, Diagnostics, Isa, Options, Run, Scheme};
use setka_plan::ValidPlan;
use setka_runtime::{Hints, Setup, Simulation};
use std::sync::Arc;

fn start(text: &str, threads: usize) -> Run {
    let options = Options::default().backend(Backend::Vm).threads(threads);
    Scheme::from_text("scheme", text)
        .unwrap()
        .case(None)
        .unwrap()
        .start(&options)
        .unwrap()
}

/// A run as the runtime has it, of a plan that reads no file.
fn simulate(plan: ValidPlan, threads: usize) -> Result<Simulation, Diagnostics> {
    let setup = Setup {
        mesh: None,
        threads,
        isa: Isa::best(),
        max_steps: 10_000,
        max_memory: 1 << 30,
        hints: Hints::default(),
    };
    Simulation::new(Arc::new(plan), &[], &setup, &|_, _, _| unreachable!())
}

/// Single steps are never tiled.
fn assert_tiles_change_nothing(text: &str) {
    let start = |threads| simulate(plans::planned(text).validate().unwrap(), threads).unwrap();
    let mut plain = start(1);
    while plain.advance(1).name() == "running" {}
    for threads in [1, 2, 3] {
        let mut tiled = start(threads);
        assert!(tiled.stride() > 1, "the scheme is not tiled");
        tiled.advance(u64::MAX);
        assert_eq!(tiled.status(), plain.status());
        assert!(
            tiled.state() == plain.state(),
            "the layers differ on {threads} threads"
        );
    }
}

#[test]
fn tiles_keep_three_layers_moving_walls_and_sources() {
    assert_tiles_change_nothing(
        "grid x in [0, 1] step h = 1/90; grid y in [0, 20] step h; time t in [0, 43 τ] step τ = h/2
unknown u
u inside: u_ttb = u_xxb + u_yyb + 0.1 u_xcyc + sin(x + y) cos(t)
u at (0, 1..K-1): û_x = 0
u at (M, 1..K-1): û = û_{m-2} + n / 100
u at (0..M, 0), (0..M, K): û = sin(9 t + x)
exact u = cos(3 x) sin(y^2 + t)",
    );
}

#[test]
fn tiles_keep_stages_staggering_and_a_periodic_axis() {
    assert_tiles_change_nothing(
        "grid x in [0, 1] step h = 1/50 periodic; grid y in [0, 60] step h; time t in [0, 37 τ] step τ = h/2
unknown p; unknown u at half x; unknown v at half y
u everywhere: u_t + p_x = 0
v everywhere: v_t + p_y = 0
p inside: p_t + û_xb + v̂_yb = 0
p on boundary: p̂ = 0
initial p = sin(2π x + y^2); initial u = 0; initial v = x y",
    );
}

#[test]
fn a_tiled_run_names_the_step_and_node_where_it_diverges() {
    let text = "grid x in [0, 1] step h = 1/200000; time t in [0, 100] step τ = 1; unknown u
u inside: û = 1e9 (u_{m-1} + u_{m+1})
u on boundary: û = 0
initial u = x (1 - x)";
    assert_tiles_change_nothing(text);
    assert_eq!(start(text, 2).advance(u64::MAX).failure().unwrap().step, 34);
}

#[test]
fn an_extreme_of_a_monotone_function_is_that_of_its_values() {
    let mut run = start(
        "grid x in [0, 1] step h = 0.01; time t in [0, 1] step τ = 1; unknown u
u everywhere: û = u; initial u = x - 0.25
watch a = max(e^-u); watch b = min(3 - 2 u); watch c = min(2 e^u); watch d = max(-abs(u))",
        1,
    );
    let watches = ["a", "b", "c", "d"].map(|name| run.watch(name).unwrap().unwrap());
    assert_eq!(watches, [0.25_f64.exp(), 1.5, 2.0 * (-0.25_f64).exp(), 0.0]);
}

#[test]
fn a_watch_has_no_value_before_a_stage_has() {
    let mut run = start(
        "grid x in [0, 1] step h = 0.5; time t in [0, 1] step τ = 0.5; unknown u, w
initial u = x; u everywhere: û = u + 1; w everywhere: ŵ = û; watch change = max(w - check(w))",
        1,
    );
    let changes = [(); 2].map(|()| {
        run.step();
        run.watch("change").unwrap()
    });
    assert_eq!(changes, [None, Some(1.0)]);
}

#[test]
fn endless_time_falls_on_round_numbers() {
    let text = "grid x in [0, 1] step h = 1; time t in [0, inf] step τ = 0.1; unknown u
initial u = 0; u everywhere: û = u + 1; stop when max(u) > 2";
    assert_eq!(start(text, 1).finish().unwrap().time, 0.3);
}
