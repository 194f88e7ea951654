//! Tables, whose cells have been written already.

use super::escape::value;
use crate::{Alignment, Table, align};

/// The rows of a page. A longer table is set as several, each with the header.
const ROWS: usize = 42;

/// The characters of a line, and the most that a column may have before its words are wrapped.
const LINE: usize = 100;
const WIDE: usize = 28;

/// A numbered table that floats, for a paper of one's own.
pub(super) fn floating(table: &Table, rows: &[Vec<String>]) -> String {
    let caption = match table.caption.as_str() {
        "" => String::new(),
        caption => format!("\\caption{{{}}}\n", value(caption)),
    };
    let columns: String = table.sides.iter().map(letter).collect();
    let tabular = tabular(table, &columns, rows);
    format!("\\begin{{table}}[htbp]\n\\centering\n{caption}{tabular}\n\\end{{table}}\n\n")
}

/// A table that stays in its place and fits the page.
pub(super) fn fitted(table: &Table, rows: &[Vec<String>]) -> String {
    let mut written = match table.caption.as_str() {
        "" => String::new(),
        words => format!(
            "{{\\centering\\small {}\\par}}\\nopagebreak\n",
            value(words)
        ),
    };
    let columns = wrapping_columns(table, rows);
    for first in (1..rows.len().max(2)).step_by(ROWS) {
        let page = &rows[first..rows.len().min(first + ROWS)];
        let tabular = tabular(table, &columns, &[&rows[..1], page].concat());
        written += &format!("{{\\centering\\small\\fit{{{tabular}}}\\par}}\n\n");
    }
    written
}

fn tabular(table: &Table, columns: &str, rows: &[Vec<String>]) -> String {
    let line = |row: &Vec<String>| format!("{} \\\\\n", row.join(" & "));
    let lines: Vec<_> = align::padded(rows, &table.sides).iter().map(line).collect();
    format!(
        "\\begin{{tabular}}{{{columns}}}\n\\toprule\n{}\\midrule\n{}\\bottomrule\n\\end{{tabular}}",
        lines[0],
        lines[1..].concat()
    )
}

fn letter(side: &Alignment) -> char {
    match side {
        Alignment::Right => 'r',
        Alignment::Center => 'c',
        Alignment::Left | Alignment::None => 'l',
    }
}

/// If the table is wider than the line, its wide columns share the room that the others leave.
fn wrapping_columns(table: &Table, rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| length(&row[column]) + 2).max();
    let widths: Vec<_> = (0..table.sides.len()).filter_map(width).collect();
    let all: usize = widths.iter().sum();
    let wide: usize = widths.iter().filter(|&&width| width > WIDE).sum();
    let room = LINE.saturating_sub(all - wide).max(LINE / 3);
    let column = |(side, width): (&Alignment, usize)| {
        if all <= LINE || width <= WIDE {
            return letter(side).to_string();
        }
        let share = (room * width / wide).max(WIDE / 2) as f64 / LINE as f64;
        format!(r">{{\raggedright\arraybackslash}}p{{{share:.2}\linewidth}}")
    };
    table.sides.iter().zip(widths).map(column).collect()
}

/// About how many characters some LaTeX will show, taking each command for one.
fn length(cell: &str) -> usize {
    let mut parts = cell.split('\\');
    let words = parts.next().unwrap_or_default().chars().count();
    let command = |part: &str| {
        let after = part.trim_start_matches(|c: char| c.is_ascii_alphabetic());
        1 + after.chars().filter(|c| !"{}$^_".contains(*c)).count()
    };
    words + parts.map(command).sum::<usize>()
}
