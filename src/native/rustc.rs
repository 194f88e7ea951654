//! Calling the user's Rust compiler.

use crate::{Diagnostic, Isa};
use std::path::Path;
use std::process::{Command, Stdio};

/// The flags that the code depends on, beside the instruction set.
pub const FLAGS: [&str; 7] = [
    "--edition=2024",
    "--crate-type=cdylib",
    "--cap-lints=allow",
    "-Copt-level=3",
    "-Cpanic=abort",
    "-Cstrip=symbols",
    "-Ccodegen-units=1",
];

/// Compiles the source into a library, in a folder that is ours alone. No shell is involved.
pub fn compile(source: &str, isa: Isa, library: &Path) -> Result<(), Diagnostic> {
    let file = library.with_file_name("kernels.rs");
    std::fs::write(&file, source)
        .map_err(|error| Diagnostic::error(format!("cannot write {}: {error}", file.display())))?;
    let rustc = std::env::var_os("RUSTC").unwrap_or_else(|| "rustc".into());
    let mut command = Command::new(&rustc);
    command
        .args(FLAGS)
        .arg(&file)
        .arg("-o")
        .arg(library)
        .stdin(Stdio::null());
    // From another folder, rustup would obey whatever toolchain file lies beside the scheme.
    command.current_dir(library.parent().unwrap_or(library));
    if !isa.target_features().is_empty() {
        command.arg(format!("-Ctarget-feature={}", isa.target_features()));
    }
    let refuse = |message: String| {
        Diagnostic::error(message)
            .hint("`--backend vm` needs no compiler; the native back end needs Rust 1.95 or later")
    };
    let output = command
        .output()
        .map_err(|error| refuse(format!("cannot run `{}`: {error}", rustc.display())))?;
    if output.status.success() {
        return Ok(());
    }
    let said = String::from_utf8_lossy(&output.stderr)
        .lines()
        .take(20)
        .collect::<Vec<_>>()
        .join("\n");
    Err(refuse(format!(
        "`{}` could not compile the kernels",
        rustc.display()
    ))
    .hint(format!("it said: {said}")))
}
