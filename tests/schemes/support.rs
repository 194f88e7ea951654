//! What the tests share.

use proptest::test_runner::{Config, RngSeed};
use setka::{Backend, Case, Options, Run, Scheme};
use std::path::{Path, PathBuf};
use std::sync::Once;

/// One thread on this back end, with native code cached under the target folder.
pub fn options(backend: Backend) -> Options {
    static CACHE: Once = Once::new();
    #[allow(unsafe_code)]
    // SAFETY: this program reads its environment only through `std`, which takes a lock.
    CACHE.call_once(|| unsafe {
        std::env::set_var(
            "SETKA_CACHE",
            concat!(env!("CARGO_TARGET_TMPDIR"), "/cache"),
        );
    });
    Options::default().backend(backend).threads(1)
}

/// One thread on the evaluator.
pub fn vm() -> Options {
    options(Backend::Vm)
}

/// The default case of a text.
#[track_caller]
pub fn compile(text: &str) -> Case {
    match Scheme::from_text("test", text).and_then(|scheme| scheme.case(None)) {
        Ok(case) => case,
        Err(errors) => panic!("{errors}\n{text}"),
    }
}

/// A case of a file in `schemes/`.
pub fn bundled(name: &str, case: Option<&str>) -> Case {
    Scheme::from_file(format!("schemes/{name}.md"))
        .and_then(|scheme| scheme.case(case))
        .unwrap_or_else(|errors| panic!("{errors}"))
}

/// A run that has ended, in whatever way.
pub fn ended(case: &Case, options: &Options) -> Run {
    let mut run = case
        .start(options)
        .unwrap_or_else(|errors| panic!("{errors}"));
    run.advance(u64::MAX);
    run
}

/// A run that has neither diverged nor failed.
pub fn finished(case: &Case, options: &Options) -> Run {
    let run = ended(case, options);
    if let Some(failure) = run.status().failure() {
        panic!("with {:?}: {}", options.settings, failure.diagnostic);
    }
    run
}

/// Every value of every unknown.
pub fn values(run: &Run) -> Vec<f64> {
    let field = |name: &String| run.field(name).unwrap();
    run.unknowns().iter().flat_map(field).collect()
}

/// The same, to be compared exactly.
pub fn bits(run: &Run) -> Vec<u64> {
    values(run).into_iter().map(f64::to_bits).collect()
}

/// Whether the two agree: absolutely up to size 1, and relatively beyond. NaN agrees with nothing.
pub fn close(found: f64, expected: f64, tolerance: f64) -> bool {
    (found - expected).abs() <= tolerance * expected.abs().max(1.0)
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(close(found, expected, tolerance), "{found}, not {expected}");
}

/// The files of a folder with this extension, in order.
pub fn files(folder: impl AsRef<Path>, extension: &str) -> Vec<PathBuf> {
    let mut paths: Vec<_> = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|own| own == extension))
        .collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

/// The name of each case, or `None` for a scheme that has no cases.
pub fn cases(scheme: &Scheme) -> Vec<Option<&str>> {
    match scheme.cases() {
        names if names.is_empty() => vec![None],
        names => names.into_iter().map(Some).collect(),
    }
}

/// The same random cases every time, unless `PROPTEST_CASES` asks for a longer search.
pub fn repeatable(cases: u32) -> Config {
    let config = Config {
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    };
    match std::env::var_os("PROPTEST_CASES") {
        Some(_) => config,
        None => Config {
            cases,
            rng_seed: RngSeed::Fixed(1),
            ..config
        },
    }
}
