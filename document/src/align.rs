//! Cells lined up in columns, in any format whose source is read in a fixed-width font.

use pulldown_cmark::Alignment;
use unicode_width::UnicodeWidthStr;

/// Rows of cells as plain text, in columns that are two spaces apart.
///
/// Widths are those on a terminal, so accents take no room. The last cell of a short row runs on
/// past its column.
pub fn aligned_columns(rows: &[Vec<String>]) -> String {
    lines(rows, &[])
}

/// The same, with the given alignments for the first columns.
pub(crate) fn lines(rows: &[Vec<String>], sides: &[Alignment]) -> String {
    let line = |row: &Vec<String>| format!("{}\n", row.join("  ").trim_end());
    padded(rows, sides).iter().map(line).collect()
}

/// The cells, each with spaces to make it as wide as its column.
pub(crate) fn padded(rows: &[Vec<String>], sides: &[Alignment]) -> Vec<Vec<String>> {
    let count = rows.iter().map(Vec::len).max().unwrap_or(0);
    let mut rows = rows.to_vec();
    for column in 0..count {
        let is_padded = |row: &&mut Vec<String>| column + 1 < row.len() || row.len() == count;
        let padded = rows.iter_mut().filter(is_padded);
        let cells: Vec<_> = padded.map(|row| &mut row[column]).collect();
        let width = cells.iter().map(|cell| cell.width()).max().unwrap_or(0);
        for cell in cells {
            let padding = " ".repeat(width - cell.width());
            match sides.get(column) {
                Some(Alignment::Right) => cell.insert_str(0, &padding),
                _ => cell.push_str(&padding),
            }
        }
    }
    rows
}
