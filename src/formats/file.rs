//! Opening a file, and telling its format by its first bytes.

use setka_diagnostics::{Diagnostic, text};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The largest data file in bytes, and the largest array once it is unpacked.
pub(super) const MAX_BYTES: u64 = 1 << 30;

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
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let start = first_bytes(path);
        if start.starts_with(b"\x93NUMPY") {
            return read(path, MAX_BYTES).map(Self::Npy);
        }
        if start.starts_with(b"PK\x03\x04") {
            return read(path, MAX_BYTES).map(Self::Npz);
        }
        match text::read(path, MAX_BYTES) {
            Err(_) if start.starts_with(b"MATLAB ") => {
                let message = format!("{} is a binary file of MATLAB", path.display());
                Err(Diagnostic::error(message)
                    .hint("save it as text, with `writematrix` or `save -ascii`"))
            }
            text => text.map(Self::Text),
        }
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

/// Enough of a file to tell its format. A pipe can be read only once, so it gives nothing and is
/// taken for text. So does a bad path, which reading the text then reports.
pub(super) fn first_bytes(path: &Path) -> Vec<u8> {
    if !path.is_file() {
        return Vec::new();
    }
    read_at_most(path, 64).unwrap_or_default()
}

/// Reads a binary file of at most `limit` bytes.
pub(super) fn read(path: &Path, limit: u64) -> Result<Vec<u8>, Diagnostic> {
    let name = path.display().to_string();
    let bytes = read_at_most(path, limit + 1)
        .map_err(|error| Diagnostic::error(format!("cannot read {name}: {error}")))?;
    if bytes.len() as u64 > limit {
        return Err(text::too_large(&name, limit));
    }
    Ok(bytes)
}

fn read_at_most(path: &Path, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}
