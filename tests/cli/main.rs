//! The `setka` command, run as its users run it.
#![cfg(feature = "cli")]

mod checkpoints;
mod commands;
mod damage;
mod formats;
mod inputs;
mod library;
#[cfg(target_os = "linux")]
mod limits;
#[cfg(unix)]
mod native;
#[cfg(target_os = "linux")]
mod survival;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

const HEAT: &str = "\
grid x in [0, 1] step h = 0.25
time t in [0, T] step τ = 0.01
param T = 0.1, a = 1
unknown u
u inside: u_t = a u_xx̄
u at 0, M: û = 0
exact u = e^(-a π^2 t) sin(π x)
watch peak = max(u)
";

/// Three layers, layer 0, a look back, and no end but by the stop condition.
const WAVE: &str = include_str!("data/wave.setka");

/// A scratch folder to run commands in. It starts with `heat.setka` and `wave.setka`.
struct Folder {
    root: tempfile::TempDir,
}

/// How a command ended.
#[derive(Debug)]
struct Ended {
    code: Option<i32>,
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        let root = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let folder = Self { root };
        folder.write("heat.setka", HEAT);
        folder.write("wave.setka", WAVE);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    /// The files that commands have left.
    fn new_files(&self) -> Vec<String> {
        let names = fs::read_dir(self.root.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names
            .filter(|name| !name.ends_with(".setka") && name != "cache")
            .collect();
        names.sort();
        names
    }

    fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.root.path())
            .env("SETKA_CACHE", self.path("cache"))
            .env("TMPDIR", self.root.path())
            .env_remove("SETKA_ISA");
        command
    }

    /// The command with these words, where `@` stands for the repository.
    fn command(&self, words: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_setka"));
        command.args(
            words
                .split_whitespace()
                .map(|word| word.replace('@', env!("CARGO_MANIFEST_DIR"))),
        );
        command
    }

    fn setka(&self, words: &str) -> Ended {
        self.command(words).output().unwrap().into()
    }

    /// Runs a shell's line, in which `"$0"` is the command.
    #[cfg(target_os = "linux")]
    fn shell(&self, line: &str) -> Ended {
        self.program("sh")
            .args(["-c", line, env!("CARGO_BIN_EXE_setka")])
            .output()
            .unwrap()
            .into()
    }
}

impl From<Output> for Ended {
    fn from(output: Output) -> Self {
        let [out, err] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self {
            code: output.status.code(),
            out,
            err,
        }
    }
}

impl Ended {
    /// Requires an exit status, and words on standard error.
    #[track_caller]
    fn with(self, code: i32, words: &str) -> Self {
        assert!(
            self.code == Some(code) && self.err.contains(words),
            "expected {code} and `{words}`, got {:?}\n{}\n{}",
            self.code,
            self.out,
            self.err
        );
        self
    }

    #[track_caller]
    fn done(self) -> Self {
        self.with(0, "")
    }

    #[track_caller]
    fn refused(self, words: &str) {
        assert_eq!(self.with(2, words).out, "");
    }

    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The second line of a checkpoint.
fn header(checkpoint: &[u8]) -> serde_json::Value {
    serde_json::from_slice(checkpoint.split(|&byte| byte == b'\n').nth(1).unwrap()).unwrap()
}
