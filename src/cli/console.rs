//! Standard output and standard error. Unlike `println!`, nothing here panics.

use setka::Diagnostic;
use std::env;
use std::io::{self, ErrorKind, IsTerminal, Write};

/// Writes a result to standard output, and ends its last line. A reader that has gone is no error.
pub fn print(text: &str) -> Result<(), Diagnostic> {
    let is_ended = text.is_empty() || text.ends_with('\n');
    let end = if is_ended { "" } else { "\n" };
    let mut output = io::stdout().lock();
    match write!(output, "{text}{end}").and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Diagnostic::error(format!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub fn note(text: &str) {
    drop(writeln!(io::stderr(), "{text}"));
}

/// Writes errors or warnings to standard error.
pub fn report<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) {
    let colour = is_live() && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    for (index, diagnostic) in diagnostics.into_iter().enumerate() {
        let gap = if index == 0 { "" } else { "\n" };
        note(&format!("{gap}{}", diagnostic.render(colour)));
    }
}

/// Whether standard error is a terminal that can redraw a line.
fn is_live() -> bool {
    io::stderr().is_terminal() && env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// A word of a command that a message suggests, quoted if a shell would change it.
pub fn shell_word(word: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "-_=+.,/:@".contains(letter);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

/// `1 step`, `2 steps`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
