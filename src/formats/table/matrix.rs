//! Tables whose columns have no names: bare numbers, perhaps with labels along two sides.

use super::Text;
use super::headings::{Names, words};
use super::records::{Delimiter, Record};
use crate::formats::number::{DecimalSign, Number, is_numeric};
use crate::formats::text::listed;
use setka_diagnostics::{Diagnostic, Excerpt};

/// A rectangle of finite numbers.
#[derive(Default)]
pub(in crate::formats) struct Matrix<'a> {
    pub rows: usize,
    pub columns: usize,
    /// Row after row.
    pub numbers: Vec<Number>,
    pub labels: Labels,
    /// The text and its rows, if the numbers came from text.
    text: Option<Text<'a>>,
    records: Vec<Record>,
}

/// The labels of a matrix's sides. Those that only count the rows or columns are left out.
#[derive(Default)]
pub(in crate::formats) struct Labels {
    /// The heading of the rows' labels.
    pub corner: String,
    pub rows: Option<Vec<Number>>,
    pub columns: Option<Vec<Number>>,
}

impl<'a> Matrix<'a> {
    /// A matrix of these numbers, row after row.
    pub fn new(rows: usize, columns: usize, numbers: Vec<Number>) -> Self {
        Self {
            rows,
            columns,
            numbers,
            ..Self::default()
        }
    }

    pub fn row(&self, row: usize) -> Vec<Number> {
        self.numbers[row * self.columns..][..self.columns].to_vec()
    }

    pub fn column(&self, column: usize) -> Vec<Number> {
        let from_first = self.numbers.iter().skip(column);
        from_first.step_by(self.columns).copied().collect()
    }

    /// A row's line, if the numbers came from text.
    pub fn excerpt(&self, row: usize) -> Option<Excerpt> {
        Some(self.text?.excerpt(self.records.get(row)?))
    }

    /// Whether every row of the text ends in an empty cell.
    pub fn ends_in_empty_column(&self) -> bool {
        let is_padded = |row: &Record| row.width > row.cells.len();
        self.text.is_some() && self.records.iter().all(is_padded)
    }

    pub(super) fn read(text: Text<'a>, names: &Names) -> Result<Self, Diagnostic> {
        let delimiter = text.delimiter_of_numbers(text.start);
        let mut rows: Vec<Record> = text.rows(delimiter, text.start).collect();
        drop_padding(&mut rows, delimiter);
        let is_gnuplot = text.drop_point_types(&mut rows)?;
        let top = take_top(&text, &mut rows, delimiter);
        let Some(first) = rows.first() else {
            return Ok(Self::new(0, 1, Vec::new()));
        };
        if top.is_none() && !first.is_all_numbers() {
            return Err(no_column(&text, names, first, &first.cells));
        }
        let width = first.cells.len();
        if !is_gnuplot {
            check_comments(&text, names, delimiter, width)?;
        }
        let is_wrapped = delimiter == Delimiter::Blanks && top.is_none() && is_wrapped(&rows);
        let is_ragged = |row: &&Record| row.cells.len() != width && !is_wrapped;
        if let Some(row) = rows.iter().find(is_ragged) {
            return Err(text.ragged(row, width, "the first"));
        }

        // Labels tell the decimal sign too, unless they are words.
        let all_rows = top.iter().map(|top| &top.row).chain(&rows);
        let cells = all_rows.flat_map(|row| &row.cells).map(String::as_str);
        let numeric = cells.filter(|cell| cell.starts_with(|c: char| !c.is_alphabetic()));
        let presumed = DecimalSign::presumed(delimiter == Delimiter::Semicolon);
        let sign = DecimalSign::shown_by(numeric).unwrap_or(presumed);
        let read = |row: &Record, from: usize| -> Result<Vec<Number>, Diagnostic> {
            (from..row.cells.len())
                .map(|column| text.number(row, column, sign))
                .collect()
        };
        let mut labels = Labels::default();
        // The column at which the values begin, after that of the rows' labels.
        let mut labelled = 0;
        if let Some(top) = &top {
            if top.row.cells.len() != width {
                return Err(text.ragged(first, top.row.cells.len(), "the header"));
            }
            labelled = usize::from(top.has_corner);
            if !top.counts_columns {
                labels.columns = Some(read(&top.row, labelled)?);
            }
            if top.has_corner {
                labels.corner = top.row.cells[0].clone();
            }
            let is_index = counts_from(0, rows.iter().map(|row| row.cell(0)))
                && !names.is_variable(&labels.corner);
            if top.has_corner && !is_index {
                let side = rows.iter().map(|row| text.number(row, 0, sign));
                labels.rows = Some(side.collect::<Result<_, _>>()?);
            }
        }
        let mut numbers = Vec::new();
        for row in &rows {
            numbers.extend(read(row, labelled)?);
        }
        let height = if is_wrapped { 1 } else { rows.len() };
        Ok(Self {
            rows: height,
            columns: numbers.len() / height,
            numbers,
            labels,
            text: Some(text),
            records: rows,
        })
    }
}

/// A first row that labels the columns.
struct Top {
    row: Record,
    /// Whether its first cell stands above the labels of the rows.
    has_corner: bool,
    /// Whether its labels only count the columns.
    counts_columns: bool,
}

/// Takes off the first row if it holds labels.
fn take_top(text: &Text, rows: &mut Vec<Record>, delimiter: Delimiter) -> Option<Top> {
    let [first, second, ..] = &mut rows[..] else {
        return None;
    };
    // Between blanks an empty corner leaves the row one cell short.
    let is_aligned = matches!(delimiter, Delimiter::Blanks | Delimiter::Tab);
    if is_aligned
        && text.line(first).starts_with([' ', '\t'])
        && first.cells.len() + 1 == second.cells.len()
        && first.is_all_numbers()
    {
        first.cells.insert(0, String::new());
    }
    let cells = &rows[0].cells;
    let has_corner = !is_numeric(&cells[0]) && cells.len() > 1 && !are_default_names(cells);
    let labels = &cells[usize::from(has_corner)..];
    let are_indices = counts_from(0, labels.iter().map(String::as_str));
    // pandas prints floats with a point, which tells them from the `0,1,2` above them.
    let is_float = |cell: &String| cell.contains(['.', 'e']);
    let is_top = if has_corner {
        labels.iter().all(|label| is_numeric(label))
            || cells[0].is_empty() && are_default_names(labels)
    } else {
        are_default_names(labels)
            || are_indices
                && labels.len() > 1
                && delimiter != Delimiter::Blanks
                && rows[1..].iter().all(|row| row.cells.iter().all(is_float))
    };
    let counts_columns = are_indices || are_default_names(labels);
    is_top.then(|| Top {
        row: rows.remove(0),
        has_corner,
        counts_columns,
    })
}

/// Whether the cells are the whole numbers from `first` on.
fn counts_from<'a>(first: usize, cells: impl Iterator<Item = &'a str>) -> bool {
    cells
        .zip(first..)
        .all(|(cell, number)| cell == number.to_string())
}

/// Whether headings only number the columns, as MATLAB's `Var1`, `Var2` do.
fn are_default_names(headings: &[String]) -> bool {
    let Some(prefix) = headings.first().and_then(|first| first.strip_suffix('1')) else {
        return false;
    };
    let numbers = headings
        .iter()
        .map(|heading| heading.strip_prefix(prefix).unwrap_or_default());
    let is_default = ["Var", "Column"].contains(&prefix)
        || headings.len() > 1
            && prefix.starts_with(char::is_alphabetic)
            && !is_numeric(&headings[0]);
    is_default && counts_from(1, numbers)
}

/// Drops the empty cells that come of aligning with tabs, or of a sheet's empty first columns.
fn drop_padding(rows: &mut [Record], delimiter: Delimiter) {
    let indent = |row: &Record| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let common = rows.iter().map(indent).min().unwrap_or(0);
    for row in rows {
        let trailing = row.width - row.cells.len();
        row.cells.drain(..common);
        if delimiter == Delimiter::Tab {
            row.cells.retain(|cell| !cell.is_empty());
        }
        row.width = row.cells.len() + trailing;
    }
}

/// Whether the rows are one list that was broken into lines of equal length, the last one shorter,
/// as some compilers of Fortran print an array.
fn is_wrapped(rows: &[Record]) -> bool {
    let [first, middle @ .., last] = rows else {
        return false;
    };
    let width = first.cells.len();
    width > 2 && last.cells.len() < width && middle.iter().all(|row| row.cells.len() == width)
}

/// Refuses numbers under a comment that heads their columns, and not with the wanted name.
fn check_comments(
    text: &Text,
    names: &Names,
    delimiter: Delimiter,
    width: usize,
) -> Result<(), Diagnostic> {
    for split_by in [Delimiter::Blanks, Delimiter::Comma, delimiter] {
        let records = split_by.records(text.text, text.start);
        for row in records.take_while(|row| row.is_comment) {
            let headings = if split_by == Delimiter::Blanks {
                words(&row)
            } else {
                row.cells.clone()
            };
            if headings.len() == width && names.are_headings(&headings) {
                return Err(no_column(text, names, &row, &headings));
            }
        }
    }
    Ok(())
}

fn no_column(text: &Text, names: &Names, row: &Record, headings: &[String]) -> Diagnostic {
    let message = format!("{} has no column headed `{}`", text.name, names.value);
    let headings = listed(headings);
    Diagnostic::error(message)
    .at(text.excerpt(row))
    .hint(format!("this line is read as the headings {headings}"))
    .hint("head the column so, or name its heading: `initial u from \"data.csv\" column \"speed\"`")
}
