//! Finding the delimiter, the header and the wanted columns of a CSV file.

use setka_common::{Diagnostic, Excerpt};

/// Where headers split equally well the last wins, so that a lone column may have decimal commas.
const DELIMITERS: [u8; 5] = [b' ', b'|', b',', b'\t', b';'];

/// How many rows of titles and notes may stand above the header.
const MAX_TITLE_ROWS: usize = 100;

/// The cells of a row that are wanted.
pub(super) struct Row {
    /// Where it begins in the text.
    start: usize,
    pub time: Option<String>,
    /// A cell for each axis, if the table has coordinates.
    pub point: Vec<String>,
    pub value: String,
}

impl Row {
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.time
            .iter()
            .chain(&self.point)
            .chain([&self.value])
            .map(String::as_str)
    }
}

pub(super) struct Table<'a> {
    name: &'a str,
    text: &'a str,
    pub delimiter: u8,
    pub has_coordinates: bool,
    pub rows: Vec<Row>,
}

/// A row that is not blank, without the empty cells at its end.
struct Record {
    start: usize,
    cells: Vec<String>,
}

impl<'a> Table<'a> {
    pub fn read(
        name: &'a str,
        text: &'a str,
        column: &str,
        axes: &[&str],
    ) -> Result<Self, Diagnostic> {
        let declared = declared_delimiter(text);
        let candidates = declared
            .as_ref()
            .map_or(&DELIMITERS[..], std::slice::from_ref);
        let headers = candidates
            .iter()
            .filter_map(|&delimiter| Some((delimiter, header(text, delimiter, column)?)));
        let known = |record: &Record| {
            axes.iter()
                .filter(|axis| !positions(record, axis, true).is_empty())
                .count()
        };
        let best = headers.max_by_key(|(delimiter, record)| {
            (known(record), *delimiter != b' ', record.cells.len())
        });
        let mut table = Self {
            name,
            text,
            delimiter: b',',
            has_coordinates: false,
            rows: Vec::new(),
        };
        match best {
            Some((delimiter, header)) => {
                table.delimiter = delimiter;
                table.read_under(&header, column, axes)?;
            }
            None => table.read_bare_numbers(column)?,
        }
        Ok(table)
    }

    pub fn excerpt(&self, row: &Row) -> Excerpt {
        self.line(row.start)
    }

    fn line(&self, start: usize) -> Excerpt {
        let length = self.text[start..].lines().next().map_or(0, str::len);
        Excerpt::new(self.name, self.text, start..start + length)
    }

    fn read_under(
        &mut self,
        header: &Record,
        column: &str,
        axes: &[&str],
    ) -> Result<(), Diagnostic> {
        let error = |message: String| Diagnostic::error(message).at(self.line(header.start));
        let find = |name: &str, any_case| match positions(header, name, any_case)[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            _ => Err(error(format!("two columns are headed `{name}`"))),
        };
        let value = find(column, false)?.expect("the header was found by this heading");
        let mut point = Vec::new();
        for axis in axes {
            point.push(find(axis, true)?.filter(|&position| position != value));
        }
        if let Some(absent) = point
            .iter()
            .position(Option::is_none)
            .filter(|_| point.iter().any(Option::is_some))
        {
            return Err(error(format!(
                "there is no column for the coordinate `{}`",
                axes[absent]
            ))
            .hint("give all the coordinates, or none"));
        }
        let point: Vec<usize> = point.into_iter().flatten().collect();
        let first = header.cells.iter().position(|cell| !cell.is_empty());
        let time = first.filter(|&first| {
            heading(&header.cells[first]) == "t" && first != value && !point.contains(&first)
        });

        self.has_coordinates = !point.is_empty();
        for Record { start, cells } in records(self.text, self.delimiter) {
            if start <= header.start || cells[0].starts_with("# ") {
                continue;
            }
            if cells.len() > header.cells.len() {
                return Err(Diagnostic::error("this row has more cells than the header")
                    .at(self.line(start))
                    .hint("with decimal commas, cells are set apart by semicolons or tabs"));
            }
            let cell = |position: usize| cells.get(position).cloned().unwrap_or_default();
            let point = point.iter().copied().map(cell).collect();
            self.rows.push(Row {
                start,
                time: time.map(cell),
                point,
                value: cell(value),
            });
        }
        Ok(())
    }

    /// A file without a header is taken only if it has one plain number a line.
    fn read_bare_numbers(&mut self, column: &str) -> Result<(), Diagnostic> {
        for Record { start, mut cells } in records(self.text, b',') {
            if cells.len() > 1 || cells[0].parse::<f64>().is_err() {
                return Err(Diagnostic::error(format!("{} has no column headed `{column}`", self.name))
                    .at(self.line(start))
                    .hint("head the column so, or name its heading: `initial u from \"data.csv\" column \"speed\"`"));
            }
            self.rows.push(Row {
                start,
                time: None,
                point: Vec::new(),
                value: cells.remove(0),
            });
        }
        Ok(())
    }
}

/// Excel's first line `sep=;`.
fn declared_delimiter(text: &str) -> Option<u8> {
    let line = text.lines().next()?.trim_start_matches('"');
    line.strip_prefix("sep=")?
        .bytes()
        .next()
        .filter(u8::is_ascii)
}

/// The row that heads the column: the last to name it before the numbers begin, as a title may
/// name it too.
fn header(text: &str, delimiter: u8, column: &str) -> Option<Record> {
    let names_column = |record: &Record| !positions(record, column, false).is_empty();
    let is_data = |record: &Record| {
        record
            .cells
            .iter()
            .any(|cell| cell.replace(',', ".").parse::<f64>().is_ok())
    };
    let mut rows = records(text, delimiter)
        .take(MAX_TITLE_ROWS + 1)
        .skip_while(|record| !names_column(record));
    let first = rows.next()?;
    Some(
        rows.take_while(|record| !is_data(record))
            .filter(names_column)
            .last()
            .unwrap_or(first),
    )
}

/// A heading without NumPy's comment sign, and without a unit: `x (m)`, `x [m]`, `x, m`.
fn heading(cell: &str) -> &str {
    let cell = cell.trim_start_matches(['#', ' ']);
    [" (", " [", ", "]
        .iter()
        .fold(cell, |cell, unit| cell.split(unit).next().unwrap_or(cell))
}

/// The columns with this heading, taken as literally as finds any.
fn positions(header: &Record, name: &str, any_case: bool) -> Vec<usize> {
    let tests: [&dyn Fn(&str) -> bool; 3] = [
        &|cell| cell == name,
        &|cell| heading(cell) == name,
        &|cell| any_case && heading(cell).to_lowercase() == name.to_lowercase(),
    ];
    let passing = |test: &dyn Fn(&str) -> bool| {
        (0..header.cells.len())
            .filter(|&at| test(&header.cells[at]))
            .collect::<Vec<_>>()
    };
    tests
        .into_iter()
        .map(passing)
        .find(|found| !found.is_empty())
        .unwrap_or_default()
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Record> {
    let mut reader = csv::ReaderBuilder::new();
    reader
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true);
    // Rows of any length, from valid text in memory, cannot fail to be read.
    let rows = reader.from_reader(text.as_bytes()).into_records().flatten();
    rows.filter_map(move |row| {
        let after_previous = row
            .position()
            .map_or(0, |position| position.byte() as usize);
        let start = text.len() - text[after_previous..].trim_start_matches('\n').len();
        let is_padding = |c: char| c.is_whitespace() || matches!(c, '"' | '\u{200B}' | '\u{FEFF}');
        let mut cells: Vec<String> = row
            .iter()
            .map(|cell| cell.trim_matches(is_padding).to_owned())
            .collect();
        if delimiter == b' ' {
            // Spaces align columns, and NumPy sets one after the `#` of its header.
            let is_header = cells.iter().all(|cell| cell.parse::<f64>().is_err());
            cells.retain(|cell| !(cell.is_empty() || is_header && cell == "#"));
        }
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Record { start, cells })
    })
}
