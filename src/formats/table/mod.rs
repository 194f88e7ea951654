//! Text tables, as spreadsheets, NumPy, pandas, gnuplot, MATLAB and Fortran write them.
//!
//! A file is either [`Columns`] under a header that names the wanted one, or a [`Matrix`] of bare
//! numbers. What can be read in two ways is an error.

mod header;
mod headings;
mod matrix;
mod records;

pub(super) use headings::{Names, stem};
pub(super) use matrix::Matrix;
pub(super) use records::Record;

use super::file::excerpt;
use super::number::{DecimalSign, Number, OVERFLOWED, is_numeric};
use header::Layout;
use records::Delimiter;
use setka_diagnostics::{Diagnostic, Excerpt, error};

/// What a text file holds.
pub(super) enum Table<'a> {
    Columns(Columns<'a>),
    Matrix(Matrix<'a>),
}

impl<'a> Table<'a> {
    /// Reads decoded text, which messages call `name`.
    pub fn parse(name: &'a str, text: &'a str, names: &Names) -> Result<Self, Diagnostic> {
        let declared = Delimiter::declared(text);
        let text = Text {
            name,
            text,
            start: declared.map_or(0, |(_, end)| end),
            declared: declared.map(|(delimiter, _)| delimiter),
        };
        match header::find(&text, names)? {
            Some(layout) => Columns::read(text, layout, names).map(Self::Columns),
            None => Matrix::read(text, names).map(Self::Matrix),
        }
    }
}

/// A file's name and text.
#[derive(Clone, Copy)]
struct Text<'a> {
    name: &'a str,
    text: &'a str,
    /// The byte after a `sep=` line, or 0.
    start: usize,
    /// The delimiter that such a line declares.
    declared: Option<Delimiter>,
}

impl<'a> Text<'a> {
    /// The delimiters that the file may have.
    fn delimiters(&self) -> Vec<Delimiter> {
        self.declared
            .map_or(Delimiter::ALL.to_vec(), |declared| vec![declared])
    }

    fn delimiter_of_numbers(&self, from: usize) -> Delimiter {
        self.declared
            .unwrap_or_else(|| Delimiter::of_numbers(self.text, from))
    }

    /// The rows from this byte on that are not comments.
    fn rows(&self, delimiter: Delimiter, from: usize) -> impl Iterator<Item = Record> {
        let records = delimiter.records(self.text, from);
        records.filter(|row| !row.is_comment)
    }

    /// The first line of a row.
    fn line(&self, row: &Record) -> &'a str {
        self.text[row.start..].lines().next().unwrap_or_default()
    }

    fn excerpt(&self, row: &Record) -> Excerpt {
        let number = self.text[..row.start].matches('\n').count() + 1;
        excerpt(self.name, self.text, number)
    }

    fn number(&self, row: &Record, column: usize, sign: DecimalSign) -> Result<Number, Diagnostic> {
        Number::read(row.cell(column), sign).map_err(|error| error.at(self.excerpt(row)))
    }

    /// The error for a row that has not as many cells as the `other` one.
    fn ragged(&self, row: &Record, width: usize, other: &str) -> Diagnostic {
        let cells = row.cells.len();
        let amount = if cells > width { "more" } else { "fewer" };
        let fix = if self.line(row).contains("**") {
            OVERFLOWED
        } else if cells > width && self.line(row).contains(',') {
            "with decimal commas, cells are set apart by semicolons or tabs, and a lone column has a heading"
        } else {
            "give every row one cell for each column"
        };
        let message = format!("this row has {amount} cells than {other}: {cells} for {width}");
        Diagnostic::error(message).at(self.excerpt(row)).hint(fix)
    }

    /// Takes off the letter that gnuplot puts after each point, and tells whether there were such.
    fn drop_point_types(&self, rows: &mut [Record]) -> Result<bool, Diagnostic> {
        let is_typed = |row: &Record| matches!(&row.cells[..], [_, .., last] if ["i", "o", "u"].contains(&last.as_str()));
        if rows.is_empty() || !rows.iter().all(is_typed) {
            return Ok(false);
        }
        for row in rows {
            if row.cells.pop().is_some_and(|letter| letter == "u") {
                return Err(error!("gnuplot has marked this point as undefined")
                    .at(self.excerpt(row))
                    .hint("its numbers mean nothing: make the function finite there"));
            }
        }
        Ok(true)
    }
}

/// Rows under a header, which has the wanted heading.
pub(super) struct Columns<'a> {
    text: Text<'a>,
    /// The header's line.
    pub header: Excerpt,
    pub headings: Vec<String>,
    /// Whether the header is spaced as a sentence is, and so could be a title.
    pub may_be_title: bool,
    pub rows: Vec<Record>,
    presumed_sign: DecimalSign,
}

impl<'a> Columns<'a> {
    fn read(text: Text<'a>, layout: Layout, names: &Names) -> Result<Self, Diagnostic> {
        let header = layout.header;
        let delimiter = layout.delimiter;
        let mut headings = header.headings;
        if layout.has_index {
            headings.insert(0, String::new());
        }
        // A row of units is told from a second header by its brackets, or by the first one's coordinates.
        let is_unit =
            |cell: &String| cell.starts_with(['(', '[']) || cell.chars().all(|c| "-_=".contains(c));
        let is_units = |row: &Record| {
            !row.has_numbers()
                && (row.cells.iter().all(is_unit)
                    || header.axes > 0 && !row.cells.iter().any(|cell| names.is_variable(cell)))
        };
        let rows = text.rows(delimiter, header.row.end);
        let mut rows: Vec<Record> = rows.skip_while(is_units).collect();
        if delimiter == Delimiter::Blanks
            && headings.last().is_some_and(|last| last == "type")
            && text.drop_point_types(&mut rows)?
        {
            headings.pop();
        }

        // Blanks leave no trace of a missing cell. So only words, such as notes, may be left out.
        let width = headings.len();
        let mut required = 0;
        if delimiter == Delimiter::Blanks {
            let full = rows
                .iter()
                .find(|row| row.cells.len() == width && row.has_numbers());
            let last_number =
                full.and_then(|row| row.cells.iter().rposition(|cell| is_numeric(cell)));
            required = last_number.map_or(0, |column| column + 1);
        }
        let is_ragged = |row: &&Record| {
            row.cells.len() > width || row.cells.len() < required && row.has_numbers()
        };
        if let Some(row) = rows.iter().find(is_ragged) {
            return Err(text.ragged(row, width, "the header"));
        }

        // A lone column splits by semicolons as well as by anything; a comment or a comma in its
        // header shows that it is not from a file with those.
        let is_spreadsheet = width > 1 || !header.row.is_comment && !headings[0].contains(", ");
        Ok(Self {
            text,
            may_be_title: header.split_by.is_none()
                || header.row.is_comment && text.line(&header.row).contains(", "),
            header: text.excerpt(&header.row),
            headings,
            rows,
            presumed_sign: DecimalSign::presumed(
                delimiter == Delimiter::Semicolon && is_spreadsheet,
            ),
        })
    }

    /// The decimal sign of these columns or, if they show none, that of the other numbers.
    pub fn decimal_sign(&self, columns: &[usize]) -> DecimalSign {
        let rows = self.rows.iter();
        let all = rows.clone().flat_map(|row| &row.cells).map(String::as_str);
        let own = rows.flat_map(|row| columns.iter().map(|&column| row.cell(column)));
        DecimalSign::shown_by(own)
            .or_else(|| DecimalSign::shown_by(all.filter(|cell| is_numeric(cell))))
            .unwrap_or(self.presumed_sign)
    }

    /// The numbers that some rows have in a column.
    pub fn numbers(
        &self,
        rows: &[&Record],
        column: usize,
        sign: DecimalSign,
    ) -> Result<Vec<Number>, Diagnostic> {
        rows.iter()
            .map(|row| self.text.number(row, column, sign))
            .collect()
    }

    /// A row's line.
    pub fn excerpt(&self, row: &Record) -> Excerpt {
        self.text.excerpt(row)
    }
}
