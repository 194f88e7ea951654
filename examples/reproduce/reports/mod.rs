//! The published tables as claims about runs, and the work of checking them.
//!
//! The example `reproduce`, the tests and the book share this module.

mod grids;
mod meshes;
mod outcome;
mod pages;
mod record;
mod roots;
mod row;
mod runs;
mod sensitive;

pub use outcome::Outcome;
pub use pages::{Page, pages_of};
pub use row::{Problem, PublishedRow, Standard, Status};
pub use runs::{Library, Start, Started};

use record::Record;
use setka::{Backend, Isa};
use std::path::{Path, PathBuf};

/// A result whose error is ready to print.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// What a line claims, unless it is about a method that has no scheme file.
type Reader = fn(&Record) -> Result<Option<PublishedRow>>;

const FILES: [(&str, Reader); 8] = [
    ("gas-log-smooth", grids::gas_log_smooth),
    ("gas-log-jump", grids::gas_log_jump),
    ("gas-log-settling", grids::gas_log_settling),
    ("gas-rho-smooth", grids::gas_rho_smooth),
    ("transport", grids::transport),
    ("characteristic", meshes::thesis),
    ("characteristic-reference", meshes::reference),
    ("characteristic-methods", meshes::methods),
];

/// The names of the tables' files, without `.csv`.
pub fn files() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|(file, _)| *file)
}

/// The rows of all the files, in order.
pub fn rows() -> Result<Vec<PublishedRow>> {
    let mut rows = Vec::new();
    for (file, reader) in FILES {
        for record in Record::read(file)? {
            let located = |error| format!("{file}.csv, line {}: {error}", record.line);
            rows.extend(reader(&record).map_err(located)?);
        }
    }
    Ok(rows)
}

/// Makes each distinct run once, on all cores, and judges the rows. `progress` gets the share done.
pub fn recompute<'a>(
    rows: &'a [PublishedRow],
    start: &Start,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Vec<Outcome<'a>>> {
    let runs = runs::make(rows, start, progress)?;
    rows.iter().map(|row| Outcome::new(row, &runs)).collect()
}

/// A Markdown page for each report, with its numbers beside ours. A miss is an error.
///
/// All the rows take minutes; the quick ones, seconds.
pub fn pages(quick: bool) -> Result<Vec<Page>> {
    let mut rows = rows()?;
    rows.retain(|row| row.quick || !quick);
    let library = Library::new(&rows, Backend::Auto, Isa::best())?;
    let outcomes = recompute(&rows, &|problem| library.start(problem), &|_| {})?;
    match outcomes.iter().find_map(Outcome::miss) {
        Some(miss) => Err(miss.into()),
        None => Ok(pages_of(&outcomes)),
    }
}

/// A file of the repository.
pub fn path(folder: &str, name: &str, extension: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("{folder}/{name}.{extension}"))
}
