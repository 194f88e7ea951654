//! Tables that fit the page.

use pulldown_cmark::Alignment;

/// The rows of a page. A longer table is set as several, each with the header.
const ROWS: usize = 42;

/// The characters of a line, and the most that a column may have before its words are wrapped.
const LINE: usize = 100;
const WIDE: usize = 28;

pub(super) struct Table {
    sides: Vec<Alignment>,
    /// The header first.
    pub rows: Vec<Vec<String>>,
}

/// About how many characters some LaTeX will show.
fn length(cell: &str) -> usize {
    let shown = |part: &str| {
        part.trim_start_matches(|c: char| c.is_ascii_alphabetic())
            .chars()
            .filter(|c| !"{}$^_".contains(*c))
            .count()
    };
    cell.split('\\')
        .enumerate()
        .map(|(index, part)| {
            if index == 0 {
                part.chars().count()
            } else {
                1 + shown(part)
            }
        })
        .sum()
}

impl Table {
    pub fn new(sides: &[Alignment]) -> Self {
        Self {
            sides: sides.to_vec(),
            rows: Vec::new(),
        }
    }

    fn columns(&self) -> String {
        let width = |column: usize| {
            self.rows
                .iter()
                .filter_map(|row| row.get(column))
                .map(|cell| length(cell) + 2)
                .fold(0, usize::max)
        };
        let widths: Vec<_> = (0..self.sides.len()).map(width).collect();
        let (all, wide): (usize, usize) = (
            widths.iter().sum(),
            widths.iter().filter(|&&width| width > WIDE).sum(),
        );
        let room = LINE.saturating_sub(all - wide).max(LINE / 3);
        let column = |(side, &width): (&Alignment, &usize)| match side {
            _ if all > LINE && width > WIDE => {
                format!(
                    r">{{\raggedright}}p{{{:.2}\linewidth}}",
                    (room * width / wide).max(WIDE / 2) as f64 / LINE as f64
                )
            }
            Alignment::Right => "r".to_owned(),
            Alignment::Center => "c".to_owned(),
            _ => "l".to_owned(),
        };
        self.sides.iter().zip(&widths).map(column).collect()
    }

    pub fn write(&self) -> String {
        let line = |row: &Vec<String>| format!("{} \\tabularnewline\n", row.join(" & "));
        let Some((header, rows)) = self.rows.split_first() else {
            return String::new();
        };
        let columns = self.columns();
        let part = |rows: &[Vec<String>]| {
            format!(
                "{{\\centering\\small\\fit{{\\begin{{tabular}}{{{columns}}}\n\\toprule\n{}\\midrule\n{}\\bottomrule\n\\end{{tabular}}}}\\par}}\n\n",
                line(header),
                rows.iter().map(line).collect::<String>()
            )
        };
        if rows.is_empty() {
            part(rows)
        } else {
            rows.chunks(ROWS).map(part).collect()
        }
    }
}
