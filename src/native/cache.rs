//! The user's own cache of compiled kernels.
//!
//! An entry is a folder that appears whole, by one rename, and holds its library's checksum. The
//! cache is only ever a short cut: whatever goes wrong with it, the kernels are compiled anew.

use super::{rustc, variable};
use crate::{Diagnostic, Isa};
use setka_diagnostics::error;
use siphasher::sip128::SipHasher13;
use std::path::{Path, PathBuf};
use std::{env, fs, io};
use tempfile::TempDir;

const CHECKSUM: &str = "checksum";
const SCRATCH_PREFIX: &str = "setka-build-";

/// The newest entries that are kept, at about a third of a megabyte each.
const MOST_ENTRIES: usize = 200;

pub struct Cache {
    /// Where entries lie, and where a scratch folder must be made if it is to become one.
    pub folder: PathBuf,
}

pub fn library_name() -> String {
    format!("kernels{}", env::consts::DLL_SUFFIX)
}

/// The name of the entry for a source and a processor.
pub fn key(source: &str, isa: Isa) -> String {
    let system = [env::consts::OS, env::consts::ARCH, isa.name()].join("-");
    let code = digest([source, &rustc::FLAGS.concat()].concat().as_bytes());
    format!("{code}-{system}")
}

fn digest(bytes: &[u8]) -> String {
    format!("{:032x}", SipHasher13::new().hash(bytes).as_u128())
}

/// A new private folder in `parent`, which is removed when it is dropped.
pub fn scratch(parent: &Path) -> Result<TempDir, Diagnostic> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(SCRATCH_PREFIX);
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.tempdir_in(parent).map_err(|error| {
        let name = parent.display();
        error!("cannot make a folder in {name}: {}", error.kind())
    })
}

/// The folder for temporary files. An empty `TMPDIR` would otherwise mean the current folder.
pub fn temporary_folder() -> PathBuf {
    let folder = env::temp_dir();
    if folder.as_os_str().is_empty() {
        return PathBuf::from("/tmp");
    }
    folder
}

/// A folder of the user's cache, unless it cannot be made, or someone else could write to it.
pub fn private_folder(name: &str) -> Option<PathBuf> {
    // The XDG specification says to ignore a relative path.
    let shared = variable("XDG_CACHE_HOME")
        .filter(|folder| folder.is_absolute())
        .or_else(|| variable("LOCALAPPDATA"))
        .or_else(|| Some(env::home_dir()?.join(".cache")));
    let root = variable("SETKA_CACHE").or_else(|| Some(shared?.join("setka")))?;
    let folder = std::path::absolute(root).ok()?.join(name);
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(&folder).ok()?;
    is_private(&folder).then_some(folder)
}

impl Cache {
    /// The cache, unless it cannot be made, or someone else could put code into it.
    pub fn open() -> Option<Self> {
        private_folder("kernels").map(|folder| Self { folder })
    }

    /// The library of an entry. A damaged entry is removed.
    pub fn find(&self, key: &str) -> Option<PathBuf> {
        let entry = self.folder.join(key);
        fs::symlink_metadata(&entry).ok()?;
        if !is_sound(&entry, key) {
            remove(&entry);
            return None;
        }
        Some(entry.join(library_name()))
    }

    /// Removes an entry, to make room for a better one.
    pub fn forget(&self, key: &str) {
        remove(&self.folder.join(key));
    }

    /// Makes a folder with a compiled library an entry, unless another run was quicker.
    pub fn keep(&self, key: &str, folder: TempDir) {
        let placed = checksum(folder.path(), key)
            .and_then(|sum| fs::write(folder.path().join(CHECKSUM), sum))
            .and_then(|()| fs::rename(folder.path(), self.folder.join(key)));
        if placed.is_ok() {
            drop(folder.keep());
            self.drop_oldest();
        }
    }

    fn drop_oldest(&self) {
        let dated = |entry: io::Result<fs::DirEntry>| {
            let entry = entry.ok()?;
            Some((entry.metadata().ok()?.modified().ok()?, entry.path()))
        };
        let listing = fs::read_dir(&self.folder).into_iter().flatten();
        let mut entries: Vec<_> = listing.filter_map(dated).collect();
        entries.sort();
        for (_, path) in entries.iter().rev().skip(MOST_ENTRIES) {
            // Whatever else lies in the folder is not ours to remove.
            if path.join("kernels.rs").exists() {
                remove(path);
            }
        }
    }
}

/// The key is part of it, so that a sound entry under another's name is not taken.
fn checksum(entry: &Path, key: &str) -> io::Result<String> {
    let library = fs::read(entry.join(library_name()))?;
    Ok(format!("{key} {}", digest(&library)))
}

fn is_sound(entry: &Path, key: &str) -> bool {
    is_private(entry)
        && matches!((checksum(entry, key), fs::read_to_string(entry.join(CHECKSUM))), (Ok(found), Ok(kept)) if found == kept)
}

fn remove(entry: &Path) {
    drop(fs::remove_dir_all(entry).or_else(|_| fs::remove_file(entry)));
}

#[cfg(unix)]
fn is_private(folder: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let own = |metadata: fs::Metadata| {
        metadata.uid() == rustix::process::geteuid().as_raw() && metadata.mode() & 0o022 == 0
    };
    fs::metadata(folder).is_ok_and(own)
}

/// Elsewhere the folder lies in the user's profile, and has its rights.
#[cfg(not(unix))]
fn is_private(folder: &Path) -> bool {
    folder.is_dir()
}
