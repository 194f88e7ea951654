//! Telling the names in headings from their units, and one heading from the next.

use super::records::{Delimiter, Record, comment, trimmed};
use crate::formats::number::is_numeric;
use setka_compiler::syntax::name_key;

/// Words that make a line a sentence.
const FUNCTION_WORDS: [&str; 10] = ["=", "of", "at", "in", "on", "is", "vs", "and", "for", "the"];

/// The names by which a table's header is known.
pub(in crate::formats) struct Names<'a> {
    /// The heading of the wanted column.
    pub value: &'a str,
    /// The variables that it is a function of.
    pub axes: Vec<&'a str>,
    /// What a column of times may be headed.
    pub times: Vec<&'a str>,
    /// Other quantities that may have columns.
    pub others: Vec<&'a str>,
}

impl Names<'_> {
    /// The columns with the wanted heading.
    pub fn value_columns(&self, headings: &[String]) -> Vec<usize> {
        columns(headings, self.value, false)
    }

    /// The columns of an axis. Its heading may be in either case, and like `x/m`.
    pub fn axis_columns(&self, headings: &[String], axis: &str) -> Vec<usize> {
        let mut found = columns(headings, axis, true);
        // An unknown `X` is not the axis `x`.
        found.retain(|&column| !self.is_quantity(&headings[column]));
        found
    }

    /// Whether a heading is that of the wanted column, or of another known quantity.
    pub fn is_quantity(&self, heading: &str) -> bool {
        let mut quantities = self.others.iter().chain([&self.value]);
        quantities.any(|name| closeness(heading, name, false).is_some())
    }

    /// Whether a heading is that of time.
    pub fn is_time(&self, heading: &str) -> bool {
        self.times.contains(&stem(heading))
    }

    /// Whether a heading is that of an axis or of time.
    pub(super) fn is_variable(&self, heading: &str) -> bool {
        let is_axis = |axis: &&str| closeness(heading, axis, true).is_some();
        self.is_time(heading) || self.axes.iter().any(is_axis)
    }

    fn is_known(&self, heading: &str) -> bool {
        self.is_variable(heading) || self.is_quantity(heading)
    }

    pub(super) fn are_known(&self, headings: &[String]) -> bool {
        headings.iter().all(|heading| self.is_known(heading))
    }

    /// Whether headings are all symbols rather than the words of a sentence.
    pub fn are_symbols(&self, headings: &[String]) -> bool {
        let is_symbol = |word: &String| self.is_known(word) || stem(word).chars().count() <= 2;
        headings.iter().all(is_symbol)
    }

    /// Whether words are a remark such as `u = 0` or `u in K`, however many columns there are.
    pub(super) fn is_remark(&self, words: &[String]) -> bool {
        words.iter().any(|word| {
            !self.is_known(word) && (FUNCTION_WORDS.contains(&word.as_str()) || is_numeric(word))
        })
    }

    /// Whether words can only be a header, since they begin with a coordinate or are all symbols.
    pub(super) fn are_headings(&self, words: &[String]) -> bool {
        let is_equation = |word: &String| stem(word).contains('=');
        let starts_with_variable = words.first().is_some_and(|first| self.is_variable(first));
        !self.is_remark(words)
            && !words.iter().any(is_equation)
            && (starts_with_variable || self.are_symbols(words))
    }

    /// How many of the axes have a column.
    pub(super) fn axes_among(&self, headings: &[String]) -> usize {
        let has_column = |axis: &&&str| !self.axis_columns(headings, axis).is_empty();
        self.axes.iter().filter(has_column).count()
    }
}

/// The columns with this heading, taken as literally as finds any.
fn columns(headings: &[String], name: &str, is_axis: bool) -> Vec<usize> {
    let closeness = |heading: &String| closeness(heading, name, is_axis);
    let all: Vec<_> = headings.iter().map(closeness).collect();
    let best = all.iter().flatten().min().copied();
    (0..all.len())
        .filter(|&column| best.is_some() && all[column] == best)
        .collect()
}

/// How literally a heading has a name, from the most literal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Closeness {
    Same,
    /// `x (m)`, `x [m]`, `x, m`
    SpacedUnit,
    /// `x(m)`, `x[m]`
    TightUnit,
    /// `rho` for `ρ`
    Spelling,
    /// `X` or `x/m` for the axis `x`
    Loose,
}

fn closeness(heading: &str, name: &str, is_axis: bool) -> Option<Closeness> {
    let stem = stem(heading);
    if heading == name {
        Some(Closeness::Same)
    } else if stem == name && heading[stem.len()..].starts_with(['(', '[']) {
        Some(Closeness::TightUnit)
    } else if stem == name {
        Some(Closeness::SpacedUnit)
    } else if !stem.starts_with(char::is_alphabetic) {
        None
    } else if name_key(stem) == name_key(name) {
        Some(Closeness::Spelling)
    } else {
        let symbol = stem.split('/').next().unwrap_or(stem);
        (is_axis && symbol.to_lowercase() == name.to_lowercase()).then_some(Closeness::Loose)
    }
}

/// A heading without its unit.
pub(in crate::formats) fn stem(heading: &str) -> &str {
    let bracket = heading.find(['(', '[']).filter(|_| depth(heading) == 0);
    let ends = [bracket, heading.find(", "), heading.find(" / ")];
    let end = ends.into_iter().flatten().min().unwrap_or(heading.len());
    heading[..end].trim_end()
}

/// How many brackets the text leaves open.
fn depth(text: &str) -> isize {
    text.matches(['(', '[']).count() as isize - text.matches([')', ']']).count() as isize
}

/// The ways to read a row as headings, other than cell by cell.
pub(super) fn regrouped(
    row: &Record,
    line: &str,
    delimiter: Delimiter,
    names: &Names,
) -> Vec<Vec<String>> {
    match delimiter {
        Delimiter::Blanks => vec![words(row), between_gaps(comment(line).unwrap_or(line))],
        Delimiter::Comma if line.contains(", ") => {
            with_units(&row.cells, names).into_iter().collect()
        }
        _ => Vec::new(),
    }
}

/// The words of a row, each with its unit. In a comment, a label such as `columns:` is left out.
pub(super) fn words(row: &Record) -> Vec<String> {
    let is_label = |cell: &String| row.is_comment && cell.ends_with(':');
    let label = row.cells.iter().rposition(is_label);
    let mut words: Vec<String> = Vec::new();
    let mut open = 0;
    for cell in &row.cells[label.map_or(0, |label| label + 1)..] {
        let is_unit = open > 0 || cell.starts_with(['(', '[']) || cell == "/";
        match words.last_mut() {
            Some(last) if is_unit || last.ends_with(',') || last.ends_with(" /") => {
                last.push(' ');
                last.push_str(cell);
            }
            _ => words.push(cell.clone()),
        }
        open += depth(cell);
    }
    words
}

/// Headings that tabs or several spaces set apart, so that each may have several words.
fn between_gaps(line: &str) -> Vec<String> {
    let pieces = line.split('\t').flat_map(|piece| piece.split("  "));
    pieces
        .map(trimmed)
        .filter(|piece| !piece.is_empty())
        .collect()
}

/// `x, m, u, K` as two headings.
fn with_units(cells: &[String], names: &Names) -> Option<Vec<String>> {
    let (pairs, rest) = cells.as_chunks::<2>();
    let are_units = rest.is_empty() && pairs.iter().all(|[_, unit]| !names.is_known(unit));
    are_units.then(|| pairs.iter().map(|pair| pair.join(", ")).collect())
}
