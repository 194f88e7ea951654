//! Files that appear whole or not at all.

use crate::Diagnostic;
use setka_diagnostics::error;
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// How many symbolic links are followed.
const MAX_LINKS: usize = 40;

/// What a path leads to.
pub(super) enum Destination {
    /// A regular file or nothing yet, after following links.
    File(PathBuf),
    StandardOutput,
    /// A device, a pipe, or an open descriptor.
    Stream,
}

/// Writes a file, whose path keeps what it held until the disk has all of the new contents.
///
/// A link is followed, and permissions are kept. Devices, pipes and standard output (`-`) cannot
/// be replaced, and are written directly; there a reader that has gone is no error.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), Diagnostic> {
    write_with(path, |output| output.write_all(contents.as_ref()))
}

/// As [`write_file`], for contents that are made while they are written.
pub(super) fn write_with(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Diagnostic> {
    let fill = |sink: &mut dyn Write| {
        let mut output = BufWriter::with_capacity(1 << 16, sink);
        contents(&mut output)?;
        output.flush()
    };
    let written = Destination::of(path).and_then(|destination| match destination {
        Destination::StandardOutput => fill(&mut io::stdout()),
        Destination::Stream => fill(&mut OpenOptions::new().append(true).open(path)?),
        Destination::File(target) => {
            let mut file = temporary(&target)?;
            fill(file.as_file_mut())?;
            file.as_file().sync_all()?;
            file.persist(&target)?;
            // This makes the new name last too, where the system lets a folder be synced.
            drop(File::open(folder_of(&target)).and_then(|folder| folder.sync_all()));
            Ok(())
        }
    });
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(cannot_write(path, &error)),
        _ => Ok(()),
    }
}

/// Whether the path is `-`, or any name for what standard output goes to.
pub fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-") || is_same_file(path, Path::new("/dev/stdout"))
}

/// Whether two paths lead to one file that exists.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path| {
        use std::os::unix::fs::MetadataExt;
        fs::metadata(path).map(|file| (file.dev(), file.ino()))
    };
    #[cfg(not(unix))]
    let identity = fs::canonicalize;
    matches!((identity(one), identity(other)), (Ok(one), Ok(other)) if one == other)
}

impl Destination {
    pub fn of(path: &Path) -> io::Result<Self> {
        if is_standard_output(path) {
            return Ok(Self::StandardOutput);
        }
        let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        if names_folder || path.is_dir() {
            return Err(io::Error::other("it is a folder"));
        }
        if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            return Ok(Self::Stream);
        }
        let mut target = path.to_owned();
        for _ in 0..MAX_LINKS {
            let folder = fs::canonicalize(folder_of(&target))?;
            if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
                return Ok(Self::Stream);
            }
            target = folder.join(target.file_name().ok_or(ErrorKind::InvalidFilename)?);
            match fs::read_link(&target) {
                Ok(link) => target = folder.join(link),
                Err(_) => return Ok(Self::File(target)),
            }
        }
        Err(io::Error::other("its symbolic links form a loop"))
    }
}

/// A new file beside the target, with the permissions that the target has or would get.
pub(super) fn temporary(target: &Path) -> io::Result<NamedTempFile> {
    // A rename would replace even a file that its owner has made read-only.
    let kept = match OpenOptions::new().write(true).open(target) {
        Ok(old) => Some(old.metadata()?.permissions()),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let create = |path: &Path| File::create_new(path);
    let file = tempfile::Builder::new()
        .prefix(".setka-")
        .suffix(".tmp")
        .make_in(folder_of(target), create)?;
    if let Some(permissions) = kept {
        file.as_file().set_permissions(permissions)?;
    }
    Ok(file)
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

pub(super) fn cannot_write(path: &Path, error: &io::Error) -> Diagnostic {
    let diagnostic = error!("cannot write {}: {error}", path.display());
    match error.kind() {
        ErrorKind::NotFound => diagnostic.hint("make its folder first"),
        _ => diagnostic,
    }
}
