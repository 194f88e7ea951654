//! Checking output paths before the work begins.

use super::atomic::{Destination, cannot_write, is_same_file, temporary};
use crate::{Diagnostic, Scheme};
use setka_compiler::syntax::StatementKind;
use setka_diagnostics::error;
use std::path::{Path, PathBuf};

/// The files that a scheme's runs read: its text, its initial data, and the mesh, if one is given.
pub fn inputs(scheme: &Scheme, mesh: Option<&Path>) -> Vec<PathBuf> {
    let program = scheme.program();
    let mut inputs = Vec::new();
    inputs.extend(program.sources.iter().filter_map(|file| file.path.clone()));
    let in_cases = program.cases.iter().flat_map(|case| &case.statements);
    for statement in program.statements.iter().chain(in_cases) {
        if let StatementKind::InitialFrom { path, .. } = &statement.kind {
            inputs.push(path.clone());
        }
    }
    if let Some(mesh) = mesh {
        inputs.push(mesh.to_owned());
        inputs.extend(["node", "ele"].map(|extension| mesh.with_extension(extension)));
    }
    inputs
}

/// Fails if an output cannot be written, is one of the inputs, or is named twice. Nothing is changed.
pub fn check_outputs(outputs: &[impl AsRef<Path>], inputs: &[PathBuf]) -> Result<(), Diagnostic> {
    let mut targets = Vec::new();
    for path in outputs.iter().map(AsRef::as_ref) {
        let refuse = |why: &str| error!("{} {why}", path.display()).hint("choose another name");
        let unwritable = |error| cannot_write(path, &error);
        let Destination::File(target) = Destination::of(path).map_err(unwritable)? else {
            continue;
        };
        if inputs.iter().any(|input| is_same_file(input, &target)) {
            return Err(refuse("is an input, and would be overwritten"));
        }
        if targets.contains(&target) {
            return Err(refuse("is named for two outputs"));
        }
        temporary(&target).map_err(unwritable)?;
        targets.push(target);
    }
    Ok(())
}
