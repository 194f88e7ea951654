//! Splitting text into rows of cells.

use crate::formats::number::{is_numeric, is_spreadsheet_error};

/// What sets cells apart. Where a header splits equally well by several, the last is meant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Delimiter {
    /// Any run of spaces and tabs, so that no cell is empty.
    Blanks,
    /// A bar, or whatever else a `sep=` line names.
    Other(u8),
    Comma,
    Tab,
    Semicolon,
}

/// A row that is not blank.
#[derive(Clone)]
pub(in crate::formats) struct Record {
    /// The byte of the text at which it begins.
    pub(super) start: usize,
    /// The byte at which the next row may begin.
    pub(super) end: usize,
    /// Its cells, without a comment's sign and without the empty ones at the end.
    pub(super) cells: Vec<String>,
    /// The number of cells, the empty ones at the end included.
    pub(super) width: usize,
    pub(super) is_comment: bool,
}

impl Record {
    /// A cell, which is empty if the row ends before it.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub(super) fn has_numbers(&self) -> bool {
        self.cells.iter().any(|cell| is_numeric(cell))
    }

    pub(super) fn is_all_numbers(&self) -> bool {
        let mut filled = self.cells.iter().filter(|cell| !cell.is_empty());
        filled.all(|cell| is_numeric(cell))
    }

    /// Whether it has so many cells, given that empty ones may follow.
    pub(super) fn fills(&self, width: usize) -> bool {
        (self.cells.len()..=self.width).contains(&width)
    }

    fn new(start: usize, end: usize, mut cells: Vec<String>, is_comment: bool) -> Option<Self> {
        let width = cells.len();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Self {
            start,
            end,
            cells,
            width,
            is_comment,
        })
    }
}

impl Delimiter {
    pub const ALL: [Self; 5] = [
        Self::Blanks,
        Self::Other(b'|'),
        Self::Comma,
        Self::Tab,
        Self::Semicolon,
    ];

    /// What Excel's first line `sep=;` declares, and the byte at which that line ends.
    pub fn declared(text: &str) -> Option<(Self, usize)> {
        let line = text.lines().next()?;
        let sign = line.trim_start_matches('"').strip_prefix("sep=")?;
        let delimiter = match sign.bytes().next().filter(u8::is_ascii)? {
            b' ' => Self::Blanks,
            b',' => Self::Comma,
            b'\t' => Self::Tab,
            b';' => Self::Semicolon,
            other => Self::Other(other),
        };
        Some((delimiter, line.len()))
    }

    /// The delimiter that the first rows of numbers from this byte on show by themselves.
    pub fn of_numbers(text: &str, from: usize) -> Self {
        const ROWS: usize = 10;
        // A comma comes first, and so loses ties, as it may be a decimal sign between the others.
        let mut order = Self::ALL;
        order.sort_by_key(|&delimiter| delimiter != Self::Comma);
        let score = |delimiter: Self| {
            let rows = delimiter.records(text, from).filter(|row| !row.is_comment);
            // The first row may hold headings, so the last one judges.
            let row = rows
                .take(ROWS)
                .filter(|row| row.width > 1 && row.has_numbers())
                .last()?;
            let numbers = row.cells.iter().filter(|cell| is_numeric(cell)).count();
            let is_clean = row.is_all_numbers();
            // Among those that leave only numbers, more cells are no merit: `1 234;5` has two.
            Some(((is_clean, if is_clean { 0 } else { numbers }), delimiter))
        };
        let best = order
            .into_iter()
            .filter_map(score)
            .max_by_key(|(score, _)| *score);
        best.map_or(Self::Blanks, |(_, delimiter)| delimiter)
    }

    /// The rows of the text from a byte on.
    pub fn records(self, text: &str, from: usize) -> Box<dyn Iterator<Item = Record> + '_> {
        let sign = match self {
            Self::Blanks => return Box::new(aligned(text, from)),
            Self::Other(sign) => sign,
            Self::Comma => b',',
            Self::Tab => b'\t',
            Self::Semicolon => b';',
        };
        Box::new(delimited(text, from, sign))
    }
}

/// What follows the sign of a comment, if the text begins with one.
pub(super) fn comment(text: &str) -> Option<&str> {
    let text = text.trim_start();
    let is_comment = text.starts_with(['#', '%', '!']) || text.starts_with("//");
    (is_comment && !is_spreadsheet_error(text)).then(|| {
        text.trim_start_matches(['#', '%', '!', '/'])
            .trim_start_matches(' ')
    })
}

/// A cell without the blanks and quotes around it.
pub(super) fn trimmed(cell: &str) -> String {
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '"' | '\u{200B}' | '\u{FEFF}');
    cell.trim_matches(is_padding).to_owned()
}

/// Rows as CSV has them: quotes may hold delimiters and line breaks.
fn delimited(text: &str, from: usize, sign: u8) -> impl Iterator<Item = Record> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(sign)
        .has_headers(false)
        .flexible(true)
        .from_reader(&text.as_bytes()[from..]);
    let mut row = csv::StringRecord::new();
    let mut end = from;
    let rows = std::iter::from_fn(move || {
        let start = text.len() - text[end..].trim_start_matches('\n').len();
        // Rows of any length, from valid text in memory, cannot fail to be read.
        reader.read_record(&mut row).ok().filter(|&more| more)?;
        end = from + reader.position().byte() as usize;
        let mut cells: Vec<String> = row.iter().map(trimmed).collect();
        // `#1` in a first cell is a row's label.
        let first = cells.first_mut()?;
        let is_label = matches!(first.as_bytes(), [b'#', b'0'..=b'9', ..]);
        let remark = comment(first).filter(|_| !is_label).map(trimmed);
        let is_comment = remark.is_some();
        if let Some(remark) = remark {
            *first = remark;
        }
        Some(Record::new(start, end, cells, is_comment))
    });
    rows.flatten()
}

/// Lines whose cells are set apart by blanks. A `#` after the cells begins a comment.
fn aligned(text: &str, from: usize) -> impl Iterator<Item = Record> {
    let mut end = from;
    text[from..].split_inclusive('\n').filter_map(move |line| {
        let start = end;
        end += line.len();
        let remark = comment(line);
        let mut quoted = false;
        let is_gap = |c: char| {
            quoted ^= c == '"';
            !quoted && c.is_ascii_whitespace()
        };
        let cells = remark.unwrap_or(line).split(is_gap).map(trimmed);
        let cells = cells
            .filter(|cell| !cell.is_empty())
            .take_while(|cell| !cell.starts_with('#') || is_spreadsheet_error(cell));
        Record::new(start, end, cells.collect(), remark.is_some())
    })
}
