//! Writing results: tables for reading, and a record for each cell for programs.

use super::layout::Key;
use super::view::Shown;
use super::{Cell, Entry, Results, Table};
use crate::formats::{number, text_cell, unused};
use serde_json::{Value, json};
use setka_compiler::print::latex_text;
use unicode_width::UnicodeWidthStr;

/// The forms in which results are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Aligned text.
    #[default]
    Table,
    /// A row for each cell, with the shown numbers in full.
    Csv,
    /// An object for each cell, with all its numbers in full.
    Json,
    /// Tables in GitHub's Markdown.
    Markdown,
    /// LaTeX tables, which need the package booktabs.
    Latex,
}

impl Results {
    /// The results as text that ends in a line break.
    pub fn render(&self, format: Format) -> String {
        let tables = |write: fn(&Table) -> String| {
            self.tables()
                .iter()
                .map(write)
                .collect::<Vec<_>>()
                .join("\n")
        };
        match format {
            Format::Table => tables(text),
            Format::Csv => self.csv(),
            Format::Json => format!("{:#}\n", self.to_json()),
            Format::Markdown => tables(markdown),
            Format::Latex => format!("% Needs \\usepackage{{booktabs}}.\n{}", tables(latex)),
        }
    }

    /// What `setka study --json` prints. It has run times only if they are shown, so that a study
    /// otherwise gives the same text every time.
    pub fn to_json(&self) -> Value {
        let timed = self.outline.view.shown.contains(&Shown::Seconds);
        let record = |cell: &Cell| {
            let mut record = cell.to_json();
            if let Some(fields) = record.as_object_mut().filter(|_| !timed) {
                fields.shift_remove("seconds");
            }
            record
        };
        json!({"study": self.name(), "cells": self.cells.iter().map(record).collect::<Value>()})
    }

    fn csv(&self) -> String {
        let (keys, columns) = (self.keys(), self.outline.view.columns());
        let names: Vec<_> = keys.iter().map(Key::head).collect();
        let ours = ["status"]
            .into_iter()
            .chain(columns.iter().map(|column| &*column.path));
        let heads = names.iter().map(|name| (*name).to_owned());
        let heads = heads.chain(ours.map(|head| unused(head, &names)));
        let mut rows: Vec<Vec<_>> = vec![heads.map(|head| text_cell(&head).into_owned()).collect()];
        for cell in &self.cells {
            let full = |value: Option<f64>| value.map(|value| number(value).to_string());
            let key = |key: &Key| {
                full(key.value(cell))
                    .unwrap_or_else(|| text_cell(&key.entry(cell).text).into_owned())
            };
            let values = columns
                .iter()
                .map(|column| full(column.value(cell)).unwrap_or_default());
            rows.push(
                keys.iter()
                    .map(key)
                    .chain([cell.status.name().to_owned()])
                    .chain(values)
                    .collect(),
            );
        }
        let mut writer = csv::Writer::from_writer(Vec::new());
        let written = rows.iter().try_for_each(|row| writer.write_record(row));
        let bytes = written.ok().and_then(|()| writer.into_inner().ok());
        String::from_utf8_lossy(&bytes.expect("rows of one length are written to memory"))
            .into_owned()
    }
}

/// The header and the rows, with each column padded to one width: keys to the left, numbers to the right.
fn aligned(
    table: &Table,
    word: impl Fn(&str) -> String,
    entry: impl Fn(&Entry) -> String,
) -> Vec<Vec<String>> {
    let mut lines: Vec<Vec<_>> = vec![table.header.iter().map(|head| word(head)).collect()];
    lines.extend(
        table
            .rows
            .iter()
            .map(|row| row.iter().map(&entry).collect()),
    );
    for column in 0..table.header.len() {
        let width = lines
            .iter()
            .map(|line| line[column].width())
            .max()
            .unwrap_or_default();
        for text in lines.iter_mut().map(|line| &mut line[column]) {
            let padding = " ".repeat(width - text.width());
            text.insert_str(if column < table.keys { text.len() } else { 0 }, &padding);
        }
    }
    lines
}

fn text(table: &Table) -> String {
    let lines = aligned(table, str::to_owned, |entry| entry.text.clone());
    let caption = Some(table.caption.clone()).filter(|caption| !caption.is_empty());
    let lines = caption
        .into_iter()
        .chain(lines.iter().map(|line| line.join("  ")));
    lines.map(|line| format!("{}\n", line.trim_end())).collect()
}

fn markdown(table: &Table) -> String {
    let mut lines = aligned(table, markdown_text, |entry| markdown_text(&entry.text));
    let rule = |(column, head): (usize, &String)| {
        let dashes = "-".repeat(head.width().max(2) - 1);
        if column < table.keys {
            format!(":{dashes}")
        } else {
            format!("{dashes}:")
        }
    };
    lines.insert(1, lines[0].iter().enumerate().map(rule).collect());
    let caption = match &*table.caption {
        "" => String::new(),
        caption => format!("**{}**\n\n", markdown_text(caption)),
    };
    lines.iter().fold(caption, |written, line| {
        written + "| " + &line.join(" | ") + " |\n"
    })
}

fn markdown_text(text: &str) -> String {
    let escaped = |character: char| {
        r"\`*_[]<>|$~&"
            .contains(character)
            .then_some('\\')
            .into_iter()
            .chain([character])
    };
    text.chars().flat_map(escaped).collect()
}

fn latex(table: &Table) -> String {
    let lines = aligned(table, latex_word, latex_entry);
    let lines: Vec<_> = lines
        .iter()
        .map(|line| format!("{} \\\\\n", line.join(" & ")))
        .collect();
    let caption = match &*table.caption {
        "" => String::new(),
        caption => format!("\\caption{{{}}}\n", latex_word(caption)),
    };
    let columns = "l".repeat(table.keys) + &"r".repeat(table.header.len() - table.keys);
    format!(
        "\\begin{{table}}[htbp]\n\\centering\n{caption}\\begin{{tabular}}{{{columns}}}\n\
         \\toprule\n{}\\midrule\n{}\\bottomrule\n\\end{{tabular}}\n\\end{{table}}\n",
        lines[0],
        lines[1..].concat()
    )
}

/// Text with its whole powers raised, as in `τ = h^2`.
fn latex_word(text: &str) -> String {
    let mut pieces = text.split('^');
    let mut written = latex_text(pieces.next().unwrap_or_default());
    for piece in pieces {
        let rest = piece.trim_start_matches(|character: char| character.is_ascii_digit());
        written += &match &piece[..piece.len() - rest.len()] {
            power if power.is_empty() || rest.starts_with(['.', 'e', 'E']) => {
                latex_text(&format!("^{piece}"))
            }
            power => format!("\\textsuperscript{{{power}}}{}", latex_text(rest)),
        };
    }
    // At the start of a row, a bracket or a star would be an argument of the command before it.
    match written {
        word if word.starts_with(['[', '(', '*']) => format!("{{{word}}}"),
        word => word,
    }
}

fn latex_entry(entry: &Entry) -> String {
    let Ok(value) = entry.text.parse::<f64>() else {
        return latex_word(&entry.text);
    };
    let power = entry
        .text
        .split_once(['e', 'E'])
        .and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?)));
    match power {
        _ if value.is_nan() => "NaN".to_owned(),
        _ if value.is_infinite() => format!("${}\\infty$", if value < 0.0 { "-" } else { "" }),
        Some((digits, exponent)) => format!("${digits} \\cdot 10^{{{exponent}}}$"),
        None => format!("${}$", entry.text),
    }
}
