//! The macro's compile errors, as `rustc` prints them.
//!
//! `rustc` is given the macro that Cargo has just built. A project of its own, as `trybuild` makes,
//! would compile the whole compiler again.

use std::env::consts::DLL_EXTENSION;
use std::path::PathBuf;
use std::process::Command;

/// The newest build of the macro among those beside this test.
fn built_macro() -> PathBuf {
    let test = std::env::current_exe().unwrap();
    let files = std::fs::read_dir(test.parent().unwrap()).unwrap();
    files
        .map(|file| file.unwrap())
        .filter(|file| file.file_name().to_string_lossy().contains("setka_macros-"))
        .filter(|file| {
            file.path()
                .extension()
                .is_some_and(|kind| kind == DLL_EXTENSION)
        })
        .max_by_key(|file| file.metadata().unwrap().modified().unwrap())
        .expect("Cargo builds the macro before its tests")
        .path()
}

#[test]
fn a_mistake_is_a_compile_error_naming_the_schemes_line() {
    let output = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
        .args(["--edition=2024", "--emit=metadata", "--error-format=short"])
        .args(["--out-dir", env!("CARGO_TARGET_TMPDIR")])
        .arg(format!("--extern=setka_macros={}", built_macro().display()))
        .arg("tests/refused/mistakes.rs")
        .output()
        .unwrap();
    assert!(!output.status.success());
    insta::assert_snapshot!(String::from_utf8_lossy(&output.stderr));
}
