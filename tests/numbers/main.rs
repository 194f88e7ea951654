//! No wrong number is given silently: ties, rounding and staggering.

mod accuracy;
mod constants;
mod faults;
mod range;
mod staggering;
#[path = "../schemes/support.rs"]
#[allow(dead_code)]
mod support;
mod ties;

use setka::{Backend, Options, Run};
use support::{compile, finished, options};

/// A finished run of a text on `vm`, after checking that native code gives the same bits.
#[track_caller]
fn on_both_back_ends(text: &str, set: impl Fn(Options) -> Options) -> Run {
    let case = compile(text);
    let [vm, native] =
        [Backend::Vm, Backend::Native].map(|each| finished(&case, &set(options(each))));
    assert_eq!(support::bits(&vm), support::bits(&native), "{text}");
    vm
}

#[track_caller]
fn assert_near(found: f64, expected: f64, relative: f64) {
    let miss = (found - expected).abs();
    assert!(
        miss <= relative * expected.abs(),
        "{found:e}, not {expected:e}"
    );
}
