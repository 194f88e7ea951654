//! Once a run is under way, its steps allocate nothing.

// An allocator cannot be written without it.
#![allow(unsafe_code)]

use crate::support::{bundled, compile, vm};
use setka::{Case, Options, Status};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

/// Counts by thread, since other tests run meanwhile.
struct Counting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: promised by the caller.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: promised by the caller.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[track_caller]
fn assert_none(case: &Case, options: &Options) {
    let at_first = ALLOCATIONS.get();
    let mut run = case.start(options).unwrap();
    run.advance(2);
    let before = ALLOCATIONS.get();
    assert!(before > at_first, "the allocator counts");
    assert_eq!(run.advance(5), &Status::Running);
    assert_eq!(ALLOCATIONS.get() - before, 0, "with {:?}", options.settings);
}

macro_rules! steps {
    ($($name:ident: $file:literal $case:literal;)*) => {$(
        #[test]
        fn $name() {
            let case = bundled($file, Some($case));
            for steps in [20, 100] {
                assert_none(&case, &vm().set("M", steps));
            }
        }
    )*};
}

steps! {
    explicit_steps: "burgers" "smooth";
    three_layer_steps: "wave" "standing";
    explicit_steps_on_two_axes: "heat-2d" "insulated";
    swept_steps: "heat" "forced";
    banded_newton_steps: "kdv" "soliton";
    line_steps: "peaceman-rachford" "forced";
}

#[test]
fn block_steps_with_a_norm_and_a_stop() {
    assert_none(&bundled("gas-log", Some("bump")), &vm());
}

#[test]
fn banded_and_swept_newton_steps() {
    let case = compile(
        "
        grid x in [0, 1] step h = 0.01; time t in [0, 1] step τ = 0.01
        unknown u, v; initial u = x; initial v = x
        u at 2..M-2: u_t + (1 + t) û_xx̄xx̄ = 0; u at 0, 1, M-1, M: û = 0
        v inside: v_t = v̂_xx̄ - v̂^3; v at 0, M: v̂ = 0",
    );
    assert_none(&case, &vm());
}

#[test]
fn mesh_steps_at_fixed_and_at_moving_points() {
    let case = compile(
        "
        mesh x, y in [0, 1], [0, 1] area A = 0.01 periodic x; time t in [0, 1] step τ = 0.01
        unknown u, v; initial u = sin(2π x); initial v = y
        fit P degree 1 { P = u }
        u everywhere: û = P(x - τ, y); v everywhere: v̂ = P(x - τ v, y)",
    );
    assert_none(&case, &vm());
}
