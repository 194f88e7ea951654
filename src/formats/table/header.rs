//! Finding the header: the row that names the wanted column and is as wide as the data.
//!
//! A header need not have the delimiter of its rows, and titles and comments may name the column
//! too. So each reading of each such row is tried against the first rows of numbers.

use super::Text;
use super::headings::{Names, regrouped};
use super::records::{Delimiter, Record};
use crate::formats::number::{OVERFLOWED, is_numeric};
use crate::formats::text::{counted, listed};
use setka_diagnostics::{Diagnostic, error};

/// How many rows of titles may stand above the header, and how many lines with the comments.
const MAX_TITLE_ROWS: usize = 100;
const MAX_PREAMBLE: usize = 1000;

/// How many rows of data a header is tried against.
const SAMPLE: usize = 100;

/// One way to read a row as headings.
#[derive(Clone)]
pub(super) struct Header {
    pub row: Record,
    pub headings: Vec<String>,
    /// The delimiter whose cells the headings are, unless they were found as words.
    pub split_by: Option<Delimiter>,
    /// How many axes it names.
    pub axes: usize,
}

/// A header with a delimiter that makes the data as wide as it is.
pub(super) struct Layout {
    pub header: Header,
    pub delimiter: Delimiter,
    /// Whether each row has a numbering cell in front, for which there is no heading.
    pub has_index: bool,
    /// Whether every row of the sample has the width, and not just the first.
    is_complete: bool,
    /// Whether the header has several headings that are symbols, or that have the data's delimiter.
    is_sure: bool,
    /// Whether the header is words that are not all symbols, and so may be a title.
    is_wordy: bool,
    /// The sample's cells in the wanted column.
    values: Vec<String>,
}

impl Layout {
    /// Whether the header and the rows have one delimiter, and so are cell above cell.
    fn is_aligned(&self) -> bool {
        self.header.split_by == Some(self.delimiter)
    }

    /// Greater for the layout that is more surely meant.
    fn rank(&self) -> impl Ord + use<> {
        let header = &self.header;
        (
            header.axes,
            self.is_sure,
            header.row.start,
            self.is_complete,
            header.headings.len() > 1,
            self.is_aligned(),
            self.delimiter,
        )
    }
}

/// The layout of a table, or nothing if no header names the wanted column.
pub(super) fn find(text: &Text, names: &Names) -> Result<Option<Layout>, Diagnostic> {
    let headers = headers(text, names);
    let of_header = |header| layouts(text, header, names);
    let mut layouts: Vec<Layout> = headers.iter().flat_map(of_header).collect();
    layouts.sort_by_key(Layout::rank);

    // A row that is plainly the header is not passed over for a worse one, or for none.
    let best = layouts.last();
    let best_merit = best.map(|best| (best.header.axes, !best.is_wordy));
    let is_misfit = |header: &&Header| {
        let is_plain = header.headings.len() > 1 && names.are_headings(&header.headings);
        let fits = |layout: &Layout| layout.header.row.start == header.row.start;
        (is_plain || !header.row.is_comment && best_merit.is_none())
            && Some((header.axes, true)) > best_merit
            && !layouts.iter().any(fits)
    };
    let misfits = headers.iter().filter(is_misfit);
    if let Some(header) =
        misfits.max_by_key(|header| (header.axes, header.row.start, header.headings.len()))
    {
        return Err(mismatch(text, header));
    }

    let Some(best) = layouts.pop() else {
        return Ok(None);
    };
    // Other readings matter only if they are as good, and give other values.
    let is_rival =
        |other: &&Layout| other.header.axes == best.header.axes && other.values != best.values;
    let mut rivals = layouts.iter().filter(is_rival);
    match rivals.find_map(|other| ambiguity(text, names, &best, other)) {
        Some(error) => Err(error),
        None => Ok(Some(best)),
    }
}

/// Every reading that names the column, of the rows from the first that does to the numbers.
fn headers(text: &Text, names: &Names) -> Vec<Header> {
    let mut headers = Vec::new();
    for delimiter in text.delimiters() {
        let mut is_named = false;
        let mut titles = 0;
        for row in delimiter.records(text.text, text.start).take(MAX_PREAMBLE) {
            titles += usize::from(!row.is_comment);
            let line = text.line(&row);
            let mut pieces = line.split([' ', '\t', ',', ';']);
            let mut is_data =
                || row.has_numbers() || pieces.all(|cell| cell.is_empty() || is_numeric(cell));
            if titles > MAX_TITLE_ROWS + 1 || is_named && !row.is_comment && is_data() {
                break;
            }
            let cells =
                (delimiter != Delimiter::Blanks).then(|| (row.cells.clone(), Some(delimiter)));
            let words = regrouped(&row, line, delimiter, names)
                .into_iter()
                .map(|words| (words, None));
            for (headings, split_by) in cells.into_iter().chain(words) {
                // A remark may name the column, and so may a row that ends in gnuplot's letter `u`.
                let is_remark = split_by.is_none()
                    && (row.is_comment || is_numeric(row.cell(0)))
                    && names.is_remark(&headings);
                if !is_remark && !names.value_columns(&headings).is_empty() {
                    is_named = true;
                    headers.push(Header {
                        row: row.clone(),
                        axes: names.axes_among(&headings),
                        headings,
                        split_by,
                    });
                }
            }
        }
    }
    headers
}

/// The first rows of numbers under a header.
fn sample(text: &Text, header: &Header, delimiter: Delimiter) -> Vec<Record> {
    let rows = text.rows(delimiter, header.row.end);
    rows.take(SAMPLE).filter(Record::has_numbers).collect()
}

/// The layouts in which a header fits the data.
fn layouts(text: &Text, header: &Header, names: &Names) -> Vec<Layout> {
    let shown = text.delimiter_of_numbers(header.row.end);
    let fit = |delimiter| fit(text, header, delimiter, names);
    let mut layouts = Vec::from_iter(fit(shown));
    // Tabs may align columns, as spaces do.
    if shown == Delimiter::Tab {
        layouts.extend(fit(Delimiter::Blanks));
    }
    // Between tabs or semicolons a comma is a decimal sign, whatever it is in the header.
    let has_decimal_commas =
        !layouts.is_empty() && matches!(shown, Delimiter::Tab | Delimiter::Semicolon);
    let own = header
        .split_by
        .filter(|&own| own != shown && !(own == Delimiter::Comma && has_decimal_commas));
    layouts.extend(own.and_then(fit));
    layouts
}

fn fit(text: &Text, header: &Header, delimiter: Delimiter, names: &Names) -> Option<Layout> {
    let rows = sample(text, header, delimiter);
    let first = rows.first()?;
    let has_index = delimiter == Delimiter::Blanks && has_index(text, header, &rows);
    let headings = &header.headings;
    let width = headings.len() + usize::from(has_index);
    let value = *names.value_columns(headings).first()?;
    let is_complete = rows.iter().all(|row| row.fills(width));
    let fits = if header.split_by == Some(delimiter) {
        // Rows may leave out their last cells. If all do, headings may have been split from their
        // units, so those that tell where the wanted columns are must be known ones.
        let last_variable = headings.iter().rposition(|each| names.is_variable(each));
        let last_wanted = last_variable.unwrap_or(0).max(value);
        let are_known = names.are_known(&headings[..=last_wanted]);
        let widest = rows.iter().map(|row| row.width).max()?;
        first.cells.len() <= width && (widest >= width || are_known && widest > last_wanted)
    } else if delimiter == Delimiter::Blanks {
        rows.iter().any(|row| row.fills(width)) && first.cells.len() <= width
    } else {
        is_complete && rows.iter().any(|row| row.cells.len() == width)
    };
    let is_wordy = header.split_by.is_none() && !names.are_symbols(headings);
    let is_sure = match header.split_by {
        Some(own) => own == delimiter && is_complete,
        None => !is_wordy,
    };
    let column = value + usize::from(has_index);
    fits.then(|| Layout {
        header: header.clone(),
        delimiter,
        has_index,
        is_complete,
        is_sure: is_sure && headings.len() > 1,
        is_wordy,
        values: rows.iter().map(|row| row.cell(column).to_owned()).collect(),
    })
}

/// Whether the rows are numbered from 0 under a blank, as pandas prints them.
fn has_index(text: &Text, header: &Header, rows: &[Record]) -> bool {
    let is_numbered = |(number, row): (usize, &Record)| {
        row.cells.len() == header.headings.len() + 1 && row.cells[0] == number.to_string()
    };
    !header.row.is_comment
        && text.line(&header.row).starts_with(' ')
        && rows.iter().enumerate().all(is_numbered)
}

/// The error for two layouts that give different values, unless the first is surely meant.
fn ambiguity(text: &Text, names: &Names, best: &Layout, other: &Layout) -> Option<Diagnostic> {
    let value = names.value;
    let header = &best.header;
    let error = |message: &str| Diagnostic::error(message).at(text.excerpt(&header.row));
    if header.row.start != other.header.row.start {
        // Of two plain rows the upper is a title, but a comment may stand on either side of a header.
        let line = text.excerpt(&other.header.row).line;
        let has_comment = header.row.is_comment || other.header.row.is_comment;
        return (has_comment && !(best.is_sure && other.is_wordy)).then(|| {
            error(&format!("both this line and line {line} could be the header, and they have `{value}` in different columns"))
                .hint("remove or reword the one that is not")
        });
    }
    let is_one_column = other.header.headings.len() == 1
        && other.is_complete
        && text.line(&header.row).contains(", ");
    if best.delimiter == Delimiter::Comma && is_one_column && !names.are_known(&header.headings) {
        let message = "this could head two columns, or one with a unit and decimal commas";
        let fix = "put a unit in brackets, or leave no space after a comma between headings";
        return Some(error(message).hint(fix));
    }
    // An empty first heading is that of pandas' index.
    let has_gap = header.headings.iter().skip(1).any(String::is_empty);
    let may_be_aligned = other.delimiter == Delimiter::Blanks && other.is_complete;
    (best.delimiter == Delimiter::Tab && has_gap && may_be_aligned).then(|| {
        error("tabs in a row could align these headings, or leave a column without one")
            .hint("give each column a heading, with one tab between them")
    })
}

/// The error for a header that is not as wide as the data.
fn mismatch(text: &Text, header: &Header) -> Diagnostic {
    let delimiter = text.delimiter_of_numbers(header.row.end);
    let Some(row) = sample(text, header, delimiter).into_iter().next() else {
        return error!("there are no rows of numbers under this header")
            .at(text.excerpt(&header.row));
    };
    let message = format!(
        "the header has {}, but the row in line {} has {}",
        counted(header.headings.len(), "heading"),
        text.excerpt(&row).line,
        counted(row.cells.len(), "cell"),
    );
    let fix = if text.line(&row).contains("**") {
        OVERFLOWED
    } else if delimiter == Delimiter::Comma && row.cells.len() > header.headings.len() {
        "give each column a heading; with decimal commas, cells are set apart by semicolons or tabs"
    } else {
        "give each column one heading, with any unit in brackets: `x (m)`"
    };
    let headings = listed(&header.headings);
    Diagnostic::error(message)
        .at(text.excerpt(&header.row))
        .hint(format!("the headings are read as {headings}"))
        .hint(fix)
}
