//! What release 0.1.0 (commit 9fa9f63) promised, held against every later change.
//!
//! These tests use the command and the crate's documented items alone. When one fails, mend the
//! product: neither the tests nor their files are meant to change.
//!
//! | Folder | Contents |
//! |---|---|
//! | `schemes/` | copies of the release's `schemes/*.md`, and each `setka` block of its notation pages, with the `~` of hidden lines removed |
//! | `recorded/` | what the released command wrote for them, with `--backend vm --isa portable` |
//!
//! `recorded/` was made by the ignored tests named `record`, which run the given command:
//!
//! ```sh
//! SETKA_RELEASED=path/to/released/setka cargo test --test release -- --ignored
//! ```
#![cfg(feature = "cli")]

mod flags;
mod identity;
mod json;
mod library;
mod results;
mod runs;

use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The flags under which a command gives the same bits on every x86-64 machine.
const PORTABLE: &str = "--backend vm --isa portable";

/// A file of the repository's `tests/`.
fn fixture(name: &str) -> PathBuf {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests");
    tests.join(name)
}

/// A file that the released command wrote.
fn recorded(name: &str) -> PathBuf {
    fixture("release/recorded").join(name)
}

fn read_recorded(name: &str) -> Value {
    serde_json::from_slice(&fs::read(recorded(name)).unwrap()).unwrap()
}

/// Writes an object with a line for each key.
fn write_recorded(name: &str, entries: impl Iterator<Item = (String, Value)>) {
    let lines: Vec<_> = entries
        .map(|(key, value)| format!("{}: {value}", Value::from(key)))
        .collect();
    fs::write(recorded(name), format!("{{\n{}\n}}\n", lines.join(",\n"))).unwrap();
}

/// A scratch folder, and the command to run in it.
struct Folder {
    folder: tempfile::TempDir,
    program: PathBuf,
}

/// How a command ended.
#[derive(Debug)]
struct Ended {
    code: Option<i32>,
    out: String,
    err: String,
}

impl Folder {
    /// For today's command.
    fn new() -> Self {
        Self::with_program(env!("CARGO_BIN_EXE_setka").into())
    }

    /// For the released command.
    fn released() -> Self {
        let program = std::env::var_os("SETKA_RELEASED")
            .expect("SETKA_RELEASED must name the command of the release");
        Self::with_program(std::path::absolute(program).unwrap())
    }

    /// It starts with the small schemes that the other tests keep from the release.
    fn with_program(program: PathBuf) -> Self {
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        for name in [
            "data/study/rod.setka",
            "cli/data/wave.setka",
            "cli/data/drift.setka",
            "cli/data/drift.csv",
            "cli/data/drift.msh",
        ] {
            let source = fixture(name);
            fs::copy(&source, folder.path().join(source.file_name().unwrap())).unwrap();
        }
        Self { folder, program }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn text(&self, name: &str) -> String {
        let bytes = fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"));
        String::from_utf8_lossy(&bytes).into_owned()
    }

    /// The command with these words, where `@` stands for `tests/release`.
    fn command(&self, words: &str) -> Command {
        let here = fixture("release");
        let words = words
            .split_whitespace()
            .map(|word| word.replace('@', here.to_str().unwrap()));
        let mut command = Command::new(&self.program);
        command
            .args(words)
            .current_dir(self.folder.path())
            .env("SETKA_CACHE", self.path("cache"))
            .env_remove("SETKA_ISA");
        command
    }

    fn setka(&self, words: &str) -> Ended {
        let output = self.command(words).output().unwrap();
        Ended {
            code: output.status.code(),
            out: String::from_utf8_lossy(&output.stdout).into_owned(),
            err: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    /// Runs a command that must succeed.
    #[track_caller]
    fn done(&self, words: &str) -> Ended {
        let ended = self.setka(words);
        assert_eq!(ended.code, Some(0), "setka {words}\n{}", ended.err);
        ended
    }
}

impl Ended {
    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// The line of JSON in a checkpoint of version 1, and the bytes after it.
fn split_checkpoint(bytes: &[u8]) -> (Value, &[u8]) {
    let mut parts = bytes.splitn(3, |&byte| byte == b'\n').skip(1);
    let header = serde_json::from_slice(parts.next().unwrap()).unwrap();
    (header, parts.next().unwrap())
}
