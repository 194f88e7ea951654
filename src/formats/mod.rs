//! The formats of data files.
//!
//! [`table`] and [`numpy`] turn a file into numbers, and know nothing of grids. [`field`] matches
//! those numbers to the nodes of a run.

mod field;
mod number;
mod numpy;
mod table;

pub(crate) use field::initial_layer;

use setka_diagnostics::{Diagnostic, text};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The largest data file in bytes, and the largest array once it is unpacked.
const MAX_BYTES: u64 = 1 << 30;

/// What a data file holds. Its first bytes tell which, whatever its name.
pub(crate) enum Contents {
    /// Decoded text, with its lines ended by `\n`.
    Text(String),
    /// The bytes of a `.npy` file.
    Npy(Vec<u8>),
    /// The bytes of a `.npz` file.
    Npz(Vec<u8>),
}

impl Contents {
    /// Reads a file. A pipe is taken for text, since it cannot be looked into first.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let name = path.display();
        let mut start = Vec::new();
        if path.is_file() {
            // If this fails, reading the text fails too, and says why.
            start = first_bytes(path, 8).unwrap_or_default();
        }
        let binary = if start.starts_with(b"\x93NUMPY") {
            Self::Npy
        } else if start.starts_with(b"PK\x03\x04") {
            Self::Npz
        } else {
            return text::read(path, MAX_BYTES)
                .map(Self::Text)
                .map_err(|error| {
                    if start.starts_with(b"MATLAB ") {
                        return Diagnostic::error(format!("{name} is a binary file of MATLAB"))
                            .hint("save it as text, with `writematrix` or `save -ascii`");
                    }
                    error
                });
        };
        let bytes = first_bytes(path, MAX_BYTES + 1)
            .map_err(|error| Diagnostic::error(format!("cannot read {name}: {error}")))?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(text::too_large(&name.to_string(), MAX_BYTES));
        }
        Ok(binary(bytes))
    }
}

impl AsRef<[u8]> for Contents {
    fn as_ref(&self) -> &[u8] {
        match self {
            Self::Text(text) => text.as_bytes(),
            Self::Npy(bytes) | Self::Npz(bytes) => bytes,
        }
    }
}

fn first_bytes(path: &Path, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Names in backquotes for a message, and only the first few of a long list.
fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const MOST: usize = 12;
    let mut names = names.into_iter();
    let first = names.by_ref().take(MOST);
    let mut quoted: Vec<_> = first
        .map(|name| format!("`{:.60}`", name.as_ref()))
        .collect();
    quoted.extend(names.next().map(|_| "…".to_owned()));
    quoted.join(", ")
}
