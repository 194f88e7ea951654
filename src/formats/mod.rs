//! The formats of data files.
//!
//! [`table`] and [`numpy`] turn a file into numbers, and know nothing of grids. [`field`] matches
//! those numbers to the nodes of a run.

mod field;
mod file;
mod mesh;
mod number;
mod numpy;
mod table;

pub(crate) use field::initial_layer;
pub(crate) use file::Contents;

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
