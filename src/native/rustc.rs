//! Calling the user's Rust compiler.

use super::variable;
use crate::{Diagnostic, Isa};
use setka_diagnostics::error;
use std::path::{self, Path};
use std::process::{Command, Stdio};
use std::{env, fs};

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
    fs::write(&file, source).map_err(|error| error!("cannot write {}: {error}", file.display()))?;
    let chosen = variable("RUSTC");
    let rustc = chosen.as_deref().unwrap_or(Path::new("rustc"));
    let mut command = command(rustc, library.parent().unwrap_or(library));
    command.args(FLAGS).arg(&file).arg("-o").arg(library);
    if !isa.target_features().is_empty() {
        command.arg(format!("-Ctarget-feature={}", isa.target_features()));
    }
    let name = match &chosen {
        Some(rustc) => format!("`{}` (from RUSTC)", rustc.display()),
        None => "`rustc`".to_owned(),
    };
    let refuse = |message: String| {
        Diagnostic::error(message)
            .hint("`--backend vm` needs no compiler; the native back end needs Rust 1.95 or later")
    };
    let output = command
        .output()
        .map_err(|error| refuse(format!("cannot run {name}: {error}")))?;
    if output.status.success() && library.exists() {
        return Ok(());
    }
    let error = refuse(format!("{name} could not compile the kernels"));
    let said = String::from_utf8_lossy(&output.stderr);
    let said: Vec<_> = said.lines().take(20).collect();
    if said.is_empty() {
        return Err(error.hint(format!(
            "it said nothing, and made no library ({})",
            output.status
        )));
    }
    Err(error.hint(format!("it said: {}", said.join("\n"))))
}

/// A command that starts the same compiler wherever the scheme and the cache lie.
///
/// Rustup obeys a toolchain file in the current folder or in any above it, so the compiler is
/// started at the root. Paths that the user gave from the current folder must then be made whole.
fn command(rustc: &Path, scratch: &Path) -> Command {
    let is_bare_name = rustc.parent() == Some(Path::new(""));
    let mut command = match path::absolute(rustc) {
        Ok(whole) if !is_bare_name => Command::new(whole),
        _ => Command::new(rustc),
    };
    if let Some(search) = variable("PATH") {
        let folders = env::split_paths(&search).filter_map(|folder| path::absolute(folder).ok());
        command.envs(env::join_paths(folders).map(|search| ("PATH", search)));
    }
    for name in ["RUSTUP_HOME", "CARGO_HOME"] {
        let whole = variable(name).and_then(|folder| path::absolute(folder).ok());
        command.envs(whole.map(|folder| (name, folder)));
    }
    command
        .current_dir(scratch.ancestors().last().unwrap_or(scratch))
        .env("TMPDIR", scratch)
        .stdin(Stdio::null());
    command
}
