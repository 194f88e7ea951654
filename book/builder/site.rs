//! The book's sources, gathered in a folder for mdBook.

use crate::Result;
use std::fs;
use std::path::{Component, Path, PathBuf};
use tempfile::TempDir;

/// Where the manual's pages are. In the book they stand at the top.
pub const MANUAL: &str = "book/src";

pub struct Page {
    pub title: String,
    /// Its place in the book.
    pub path: String,
    pub markdown: String,
}

pub struct Site {
    folder: TempDir,
    /// The table of contents so far.
    pub summary: String,
}

impl Site {
    pub fn new() -> Result<Self> {
        Ok(Self {
            folder: TempDir::new()?,
            summary: fs::read_to_string(format!("{MANUAL}/SUMMARY.md"))?,
        })
    }

    pub fn write(&self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result<()> {
        let path = self.folder.path().join(path);
        path.parent().map(fs::create_dir_all).transpose()?;
        Ok(fs::write(path, contents)?)
    }

    /// Adds pages under a title, unless there are none.
    pub fn add_part(&mut self, title: &str, pages: &[Page]) -> Result<()> {
        if !pages.is_empty() {
            self.summary += &format!("\n# {title}\n\n");
        }
        for Page {
            title,
            path,
            markdown,
        } in pages
        {
            self.summary += &format!("- [{title}]({path})\n");
            self.write(path, markdown)?;
        }
        Ok(())
    }

    /// The address in the book of a link that works in the repository, from the page at `from`.
    ///
    /// A file that is no page is copied in. A link to no file is left for the checker.
    pub fn link(&self, from: &str, address: &str) -> String {
        let (file, anchor) = address.split_at(address.find('#').unwrap_or(address.len()));
        let target = resolved(Path::new(from), file);
        if !target.is_file() || file.is_empty() || address.contains(':') {
            return address.to_owned();
        }
        let in_book = |path: &Path| path.strip_prefix(MANUAL).unwrap_or(path).to_owned();
        let mut place = in_book(&target);
        if target
            .extension()
            .is_some_and(|extension| extension == "md")
        {
            // Of the Markdown outside the book, the README says what the introduction does.
            place = if target == Path::new("README.md") {
                "introduction.md".into()
            } else {
                place
            };
        } else if let Err(error) = fs::read(&target)
            .map_err(Into::into)
            .and_then(|bytes| self.write(&place, bytes))
        {
            eprintln!("cannot copy {}: {error}", target.display());
        }
        let up = "../".repeat(in_book(Path::new(from)).components().count() - 1);
        format!("{up}{}{anchor}", place.display())
    }

    pub fn finish(self) -> Result<TempDir> {
        self.write("SUMMARY.md", &self.summary)?;
        Ok(self.folder)
    }
}

/// The file that a relative address names from another file.
pub fn resolved(from: &Path, address: &str) -> PathBuf {
    let mut path = from.parent().unwrap_or(from).to_owned();
    for part in Path::new(address).components() {
        match part {
            Component::ParentDir if path.pop() => {}
            Component::CurDir => {}
            _ => path.push(part),
        }
    }
    path
}

/// What a folder holds, in order.
pub fn entries(folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// The files of a folder that have an extension, in order.
pub fn files(folder: impl AsRef<Path>, extension: &str) -> Result<Vec<PathBuf>> {
    let mut paths = entries(folder)?;
    paths.retain(|path| path.extension().is_some_and(|own| own == extension));
    Ok(paths)
}

pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().display().to_string()
}

/// A page's first heading.
pub fn title(path: &Path, markdown: &str) -> String {
    markdown
        .lines()
        .find_map(|line| line.strip_prefix("# "))
        .map_or_else(|| stem(path), str::to_owned)
}
