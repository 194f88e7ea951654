//! A user's program that names every documented item of the crate, with its type.
//!
//! Most of the test is that it compiles. Types without `non_exhaustive` are built by literals and
//! matched with no wildcard, since a user's code may do the same. `Isa::run` and `Isa::entry` are
//! left out: they take traits that the crate does not document, so no user can call them.
#![forbid(unsafe_code)]

/// Compiles only if each of the types has all the traits.
macro_rules! implement {
    ($($type:ty),+ => $($traits:tt)+) => {
        const _: () = {
            const fn require<T: $($traits)+>() {}
            $(require::<$type>();)+
        };
    };
}

mod analysis;
mod diagnostics;
mod documents;
mod generated;
mod running;
mod study;

use setka::{Backend, Diagnostics, Options, Scheme};

type Checked = Result<(), Diagnostics>;

/// The heat equation, with the cases `sine` and `cooling` and four studies.
fn rod() -> Scheme {
    Scheme::from_file(crate::fixture("data/study/rod.setka")).unwrap()
}

fn frozen(name: &str) -> Scheme {
    Scheme::from_file(crate::fixture("release/schemes").join(name)).unwrap()
}

fn vm() -> Options {
    Options::default().backend(Backend::Vm)
}
