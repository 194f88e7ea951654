//! The four reports: the quick rows of their tables, and what their chapters say.

#[path = "../../examples/reproduce/reports/mod.rs"]
pub mod reports;

mod chapters;
mod compiled;
mod tables;

use setka::{Backend, Options, Run, Scheme, Summary};

/// Starts a case of a file in `schemes/`.
fn start(file: &str, case: Option<&str>, settings: &[(&str, f64)]) -> Run {
    let scheme = Scheme::from_file(reports::path("schemes", file, "md")).unwrap();
    let set = |options: Options, &(name, value): &(&str, f64)| options.set(name, value);
    let options = settings
        .iter()
        .fold(Options::default().backend(Backend::Vm), set);
    scheme.case(case).unwrap().start(&options).unwrap()
}

/// Runs one to its end.
fn finish(file: &str, case: Option<&str>, settings: &[(&str, f64)]) -> Summary {
    start(file, case, settings).finish().unwrap()
}
