//! Where scheme files come from: the disk, an editor's buffers, or a page in a browser.

use crate::{Diagnostic, text};
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

/// The compiler's only way to a file.
pub trait Files {
    /// A file's text. One of more than `limit` bytes need not be read to its end, and may be refused.
    fn read(&self, path: &Path, limit: u64) -> Result<String, Diagnostic>;

    /// What all the paths of one file share, so that it is included once.
    fn identity(&self, path: &Path) -> PathBuf;
}

/// The machine's own files.
pub struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path, limit: u64) -> Result<String, Diagnostic> {
        text::read(path, limit)
    }

    fn identity(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| path.to_owned())
    }
}

/// Files that exist only as text.
#[derive(Default)]
pub struct Memory(HashMap<PathBuf, String>);

impl Memory {
    /// Adds a file, or replaces it.
    pub fn insert(&mut self, path: &Path, text: String) {
        self.0.insert(self.identity(path), text);
    }
}

impl Files for Memory {
    fn read(&self, path: &Path, _: u64) -> Result<String, Diagnostic> {
        let text = self.0.get(&self.identity(path)).cloned();
        text.ok_or_else(|| text::no_such_file(path))
    }

    fn identity(&self, path: &Path) -> PathBuf {
        let mut plain = PathBuf::new();
        for part in path.components() {
            match part {
                Component::CurDir => {}
                Component::ParentDir if plain.file_name().is_some() => drop(plain.pop()),
                _ => plain.push(part),
            }
        }
        plain
    }
}
