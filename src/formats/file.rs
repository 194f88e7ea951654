//! What all readers share: opening a file, telling its format by its first bytes, showing a line.

use setka_diagnostics::{Diagnostic, Excerpt, error, text};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The largest data file in bytes, and the largest array once it is unpacked.
pub(super) const MAX_BYTES: u64 = 1 << 30;

/// The most bytes of a line that an error shows.
pub(super) const SHOWN: usize = 200;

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
    let start = File::open(path).and_then(|file| read_at_most(file, 64));
    start.unwrap_or_default()
}

/// Reads a binary file of at most `limit` bytes.
pub(super) fn read(path: &Path, limit: u64) -> Result<Vec<u8>, Diagnostic> {
    let name = path.display().to_string();
    let bytes = File::open(path).and_then(|file| read_at_most(file, limit + 1));
    let bytes = bytes.map_err(|error| error!("cannot read {name}: {error}"))?;
    if bytes.len() as u64 > limit {
        return Err(text::too_large(&name, limit));
    }
    Ok(bytes)
}

pub(super) fn read_at_most(input: impl Read, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The whole number that up to 16 bytes hold.
pub(super) fn unsigned(bytes: &[u8], is_big_endian: bool) -> u128 {
    let append = |value: u128, byte: &u8| value << 8 | u128::from(*byte);
    if is_big_endian {
        bytes.iter().fold(0, append)
    } else {
        bytes.iter().rev().fold(0, append)
    }
}

/// The line with this number, from 1, cut short if it is long.
pub(super) fn excerpt(name: &str, text: &str, number: usize) -> Excerpt {
    let line = text.lines().nth(number - 1).unwrap_or_default();
    Excerpt::line(name, number, &line[..line.floor_char_boundary(SHOWN)])
}
