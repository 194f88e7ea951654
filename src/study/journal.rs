//! The file in which finished jobs are recorded: a line of JSON for each.
//!
//! Every line stands alone and is appended by one write, so a kill can only tear the last, and
//! several processes may share a file.

use super::{Cell, cell};
use crate::Diagnostic;
use serde_json::{Value, json};
use setka_diagnostics::error;
use std::collections::HashMap;
use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

const VERSION: u64 = 1;

/// How every line begins, in every version.
const OPENING: &[u8] = b"{\"setka_journal\":";

/// The seconds of work that are worth waiting for the disk, so that they outlast a power cut too.
const WORTH_SYNCING: f64 = 1.0;

pub struct Journal {
    path: PathBuf,
    file: File,
    /// The instruction set, which changes rounding.
    isa: &'static str,
    /// Whether the last line is unfinished.
    torn: bool,
}

/// The cells of each recorded job, by its key.
pub type Recorded = HashMap<String, Vec<Cell>>;

impl Journal {
    /// Opens or makes a journal, and reads what it has for this instruction set.
    pub fn open(path: &Path, isa: &'static str) -> Result<(Self, Recorded), Diagnostic> {
        let name = path.display();
        let unusable = |error: io::Error| error!("cannot use {name} as a journal: {error}");
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(unusable(io::Error::other("it is not a file")));
        }
        let file = OpenOptions::new()
            .read(true)
            .append(true)
            .create(true)
            .open(path)
            .map_err(unusable)?;
        let mut start = Vec::new();
        (&file)
            .take(OPENING.len() as u64)
            .read_to_end(&mut start)
            .map_err(unusable)?;
        if !OPENING.starts_with(&start) {
            let error = error!("{name} is not a study's journal");
            return Err(error.hint("name a new file, or one that a study has written"));
        }
        // Appending to a torn opening would leave a file that is no longer known for a journal.
        if (1..OPENING.len()).contains(&start.len()) {
            file.set_len(0).map_err(unusable)?;
            start.clear();
        }
        let mut reader = BufReader::new(start.chain(&file));
        let mut recorded = Recorded::new();
        let mut line = Vec::new();
        let mut torn = false;
        while reader.read_until(b'\n', &mut line).map_err(unusable)? > 0 {
            let entry: Value = serde_json::from_slice(&line).unwrap_or_default();
            if let Some(version) = entry["setka_journal"]
                .as_u64()
                .filter(|&version| version != VERSION)
            {
                let message = format!(
                    "{name} is a journal of version {version}, and this release reads version {VERSION}"
                );
                return Err(Diagnostic::error(message)
                    .hint("use the release that wrote it, or another file"));
            }
            if entry["isa"] == isa {
                let key = entry["key"].as_str().map(str::to_owned);
                recorded.extend(key.zip(cell::from_records(&entry["cells"])));
            }
            torn = !line.ends_with(b"\n");
            line.clear();
        }
        let path = path.to_owned();
        let journal = Self {
            path,
            file,
            isa,
            torn,
        };
        Ok((journal, recorded))
    }

    /// Adds a finished job. A failure is only a warning: the results are still at hand.
    pub fn record(&mut self, key: &str, cells: &[Cell]) -> Result<(), Diagnostic> {
        let entry = json!({"setka_journal": VERSION, "key": key, "isa": self.isa, "cells": cell::records(cells)});
        let line = format!("{}{entry}\n", if self.torn { "\n" } else { "" });
        let mut written = self.file.write_all(line.as_bytes());
        self.torn = written.is_err();
        if cells.iter().map(|cell| cell.seconds).sum::<f64>() >= WORTH_SYNCING {
            written = written.and_then(|()| self.file.sync_data());
        }
        written.map_err(|error| {
            let message = format!(
                "cannot write to the journal {}: {error}",
                self.path.display()
            );
            Diagnostic::warning(message)
                .hint("the study goes on, but would not resume from these cells")
        })
    }
}
