//! The user's own cache of compiled kernels.
//!
//! An entry is a folder that appears whole, by one rename, and holds its library's checksum. The
//! cache is only ever a short cut: whatever goes wrong with it, the kernels are compiled anew.

use super::{Library, rustc};
use crate::Isa;
use setka_common::plan::Plan;
use siphasher::sip128::SipHasher13;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, fs, io};
use tempfile::TempDir;

const CHECKSUM: &str = "checksum";
const SCRATCH_PREFIX: &str = "setka-build-";

/// The newest entries that are kept, at about a third of a megabyte each.
const MOST_ENTRIES: usize = 200;

pub struct Cache(PathBuf);

pub fn library_name() -> String {
    format!("kernels{}", env::consts::DLL_SUFFIX)
}

/// The name of the entry for a source and a processor.
pub fn key(source: &str, isa: Isa) -> String {
    let system = [env::consts::OS, env::consts::ARCH, isa.name()].join("-");
    format!(
        "{}-{system}",
        digest([source, &rustc::FLAGS.concat()].concat().as_bytes())
    )
}

fn digest(bytes: &[u8]) -> String {
    format!("{:032x}", SipHasher13::new().hash(bytes).as_u128())
}

/// A private folder to compile in: inside the cache if it has room, so that it can become an entry.
pub fn scratch(cache: Option<&Cache>) -> io::Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(SCRATCH_PREFIX);
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    cache
        .and_then(|cache| builder.tempdir_in(&cache.0).ok())
        .map_or_else(|| builder.tempdir(), Ok)
}

/// A folder of the user's cache, unless it cannot be made, or someone else could write to it.
pub fn private_folder(name: &str) -> Option<PathBuf> {
    let variable = |name| {
        env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let home = || env::home_dir().map(|home| home.join(".cache"));
    let root = variable("SETKA_CACHE").or_else(|| {
        Some(
            variable("XDG_CACHE_HOME")
                .or_else(|| variable("LOCALAPPDATA"))
                .or_else(home)?
                .join("setka"),
        )
    })?;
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
        private_folder("kernels").map(Self)
    }

    pub fn load(&self, key: &str, plan: &Plan) -> Option<Arc<Library>> {
        let entry = self.0.join(key);
        fs::symlink_metadata(&entry).ok()?;
        let library = is_sound(&entry, key)
            .then(|| Library::open(&entry.join(library_name()), plan).ok())
            .flatten();
        if library.is_none() {
            remove(&entry);
        }
        library
    }

    /// Makes a folder with a compiled library an entry, unless another run was quicker.
    pub fn keep(&self, key: &str, folder: TempDir) {
        let sealed = checksum(folder.path(), key)
            .and_then(|sum| fs::write(folder.path().join(CHECKSUM), sum));
        if sealed
            .and_then(|()| fs::rename(folder.path(), self.0.join(key)))
            .is_ok()
        {
            drop(folder.keep());
            self.drop_oldest();
        }
    }

    fn drop_oldest(&self) {
        let dated = |entry: io::Result<fs::DirEntry>| {
            let entry = entry.ok()?;
            Some((entry.metadata().ok()?.modified().ok()?, entry.path()))
        };
        let mut entries: Vec<_> = fs::read_dir(&self.0)
            .into_iter()
            .flatten()
            .filter_map(dated)
            .collect();
        entries.sort();
        let is_ours = |path: &Path| path.join("kernels.rs").exists();
        entries
            .iter()
            .rev()
            .skip(MOST_ENTRIES)
            .filter(|(_, path)| is_ours(path))
            .for_each(|(_, path)| remove(path));
    }
}

/// The key is part of it, so that a sound entry under another's name is not taken.
fn checksum(entry: &Path, key: &str) -> io::Result<String> {
    Ok(format!(
        "{key} {}",
        digest(&fs::read(entry.join(library_name()))?)
    ))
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
