//! Telling one scheme from another, in a way that outlasts releases.

use super::Contents;
use crate::{Case, Diagnostic};
use setka_compiler::syntax::{Statement, StatementKind};
use setka_compiler::with_deep_stack;
use setka_plan::DataFile;
use siphasher::sip128::{Hasher128, SipHasher13};
use std::hash::Hasher;

/// A 128-bit hash of a list of byte strings, the same on every machine.
#[derive(Clone, Default)]
pub(crate) struct Digest {
    hasher: SipHasher13,
}

impl Digest {
    /// Adds the next item of the list.
    pub fn add(&mut self, item: impl AsRef<[u8]>) {
        let bytes = item.as_ref();
        self.hasher.write(&(bytes.len() as u64).to_le_bytes());
        self.hasher.write(bytes);
    }

    /// The hash, as 32 hexadecimal digits.
    pub fn finish(&self) -> String {
        format!("{:032x}", self.hasher.finish128().as_u128())
    }
}

/// The hash of a mesh's nodes and triangles.
pub(crate) fn of_mesh(mesh: &crate::Mesh) -> String {
    let mut digest = Digest::default();
    digest.add((mesh.points().len() as u64).to_le_bytes());
    for coordinate in mesh.points().as_flattened() {
        digest.add(coordinate.to_le_bytes());
    }
    for corner in mesh.triangles().as_flattened() {
        digest.add(corner.to_le_bytes());
    }
    digest.finish()
}

impl Case {
    /// The hash of its statements in their printed form, and of the data files that it reads.
    /// Prose, comments, layout, other cases, studies, plots and the places of files do not count.
    pub(crate) fn fingerprint(&self) -> Result<String, Diagnostic> {
        let mut digest = Digest::default();
        for statements in self.statements()? {
            let lines: Vec<_> =
                with_deep_stack(|| statements.iter().filter_map(canonical).collect());
            digest.add(lines.join("\n"));
        }
        let unknowns = self.plan().unknowns.iter();
        for DataFile { path, origin, .. } in unknowns.filter_map(|unknown| unknown.data.as_ref()) {
            digest.add(Contents::read(path).map_err(|error| error.at(origin))?);
        }
        Ok(digest.finish())
    }
}

fn canonical(statement: &Statement) -> Option<String> {
    match &statement.kind {
        StatementKind::Study(..) | StatementKind::Plot(..) => None,
        StatementKind::InitialFrom {
            unknown, column, ..
        } => {
            let column = column.as_deref().unwrap_or_default();
            Some(format!("initial {unknown} from column {column}"))
        }
        _ => Some(statement.to_string()),
    }
}
