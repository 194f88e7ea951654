//! Writing results: tables for reading, and a record for each cell for programs.

use super::layout::Key;
use super::view::Shown;
use super::{Cell, Entry, Results, Table};
use crate::formats::{number, text_cell, unused};
use serde_json::{Value, json};
use setka_document::{Block, latex, markdown, text};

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
    /// LaTeX tables, after a comment that names the packages they need: booktabs, and for Cyrillic
    /// the font encoding T2A.
    Latex,
}

impl Results {
    /// The results as text that ends in a line break.
    pub fn render(&self, format: Format) -> String {
        let tables = || {
            let block = |table: Table| table.block(table.caption.clone());
            self.tables().into_iter().map(block).collect::<Vec<_>>()
        };
        match format {
            Format::Table => text::write(&tables()),
            Format::Csv => self.csv(),
            Format::Json => format!("{:#}\n", self.to_json()),
            Format::Markdown => markdown::write(&tables()),
            Format::Latex => latex::fragment(&tables()),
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
        let keys = self.keys();
        let columns = self.outline.view.columns();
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
            let mut row: Vec<_> = keys.iter().map(key).collect();
            row.push(cell.status.name().to_owned());
            row.extend(values);
            rows.push(row);
        }
        let mut writer = csv::Writer::from_writer(Vec::new());
        let written = rows.iter().try_for_each(|row| writer.write_record(row));
        let bytes = written.ok().and_then(|()| writer.into_inner().ok());
        String::from_utf8_lossy(&bytes.expect("rows of one length are written to memory"))
            .into_owned()
    }
}

impl Table {
    /// The table as a part of a document, under a caption.
    pub(crate) fn block(&self, caption: String) -> Block {
        let texts = |row: &Vec<Entry>| row.iter().map(|entry| entry.text.clone()).collect();
        let mut rows = vec![self.header.clone()];
        rows.extend(self.rows.iter().map(texts));
        Block::Table(setka_document::Table::of_values(caption, self.keys, rows))
    }
}
