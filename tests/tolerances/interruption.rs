//! A monitor sees a solve from within, and may interrupt it at no loss.

use crate::compile;
use crate::support::{bits, finished, vm};
use setka::{Activity, Status};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

/// Interrupts the second step at the first activity that fits, and goes on.
#[track_caller]
fn assert_goes_on(solver: &str, reaction: &str, fits: fn(&Activity) -> bool) {
    let case = compile(&format!(
        "grid x in [0, 1] step h = 1/80; grid y in [0, 1] step h; time t in [0, 0.3] step τ = 0.1
        solver {solver}; unknown u; initial u = x y
        u inside: u_t = û_xx̄ + û_yȳ - {reaction}; u on boundary: û = u"
    ));
    let mut run = case.start(&vm()).unwrap();
    run.step();
    let layer = bits(&run);
    let interrupted = AtomicBool::new(false);
    run.set_monitor(move |activity| {
        if fits(activity) && !interrupted.swap(true, Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    run.finish_observed(&mut []).unwrap();
    assert_eq!((run.status(), run.steps()), (&Status::Running, 1));
    assert_eq!(bits(&run), layer);
    assert_eq!(run.finish().unwrap().status, Status::Finished);
    assert_eq!(bits(&run), bits(&finished(&case, &vm())));
}

#[test]
fn a_factorisation_is_interrupted() {
    assert_goes_on("direct", "t û", |activity| activity.factorising);
}

#[test]
fn an_iteration_is_interrupted_and_not_replaced_by_a_factorisation() {
    assert_goes_on("auto", "t û", |activity| {
        activity.linear_iteration == Some(5)
    });
}

#[test]
fn newton_is_interrupted_and_not_damped() {
    assert_goes_on("auto", "û^3", |activity| {
        activity.newton_iteration == Some(2)
    });
    assert_goes_on("direct", "û^3", |activity| {
        activity.to_string() == "Newton iteration 2, factorising"
    });
}
