//! Runs the blocks of the manual's pages and of the README.
//!
//! | Fence | What is done |
//! |---|---|
//! | `setka` | every case is compiled and run, with the `~` of hidden lines removed |
//! | `setka from=FILE` | it is an excerpt, and its lines must be that file's |
//! | `setka fails` | it must be refused, or its run must fail |
//! | `setka file=NAME`, `text file=NAME` | it is also saved for the page's commands |
//! | `console` | each `$ setka …`, `$ cargo run -- …` or `$ cat FILE` is run, and must print what follows it |
//! | `rust` | the page must be in `doctests.rs` |
//!
//! In shown output, a line `...` matches any lines, and `[..]` any part of one. With
//! `SETKA_BLESS=1`, output that does not match is rewritten in the page.

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag};
use rayon::prelude::*;
use setka::{Backend, Diagnostics, Options, Scheme};
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

struct Block {
    info: String,
    code: String,
    /// Where the code is in the page.
    range: Range<usize>,
}

fn blocks(text: &str) -> Vec<Block> {
    let mut blocks = Vec::new();
    let mut events = Parser::new(text).into_offset_iter();
    while let Some((event, whole)) = events.next() {
        let Event::Start(Tag::CodeBlock(kind)) = event else {
            continue;
        };
        let info = match kind {
            CodeBlockKind::Fenced(info) => info.into_string(),
            CodeBlockKind::Indented => String::new(),
        };
        let mut block = Block {
            info,
            code: String::new(),
            range: whole.start..whole.start,
        };
        while let Some((Event::Text(line), range)) = events.next() {
            block.range = if block.code.is_empty() {
                range
            } else {
                block.range.start..range.end
            };
            block.code += &line;
        }
        blocks.push(block);
    }
    blocks
}

fn files(folder: &str) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
}

#[test]
fn every_block_runs_as_shown() {
    let mut pages: Vec<_> = files("book/src")
        .chain(files(".").filter(|path| path.ends_with("README.md")))
        .collect();
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    assert!(pages.iter().any(|page| page.ends_with("tutorial.md")));
    let faults: Vec<_> = pages.par_iter().flat_map(|page| faults(page)).collect();
    assert!(
        faults.is_empty(),
        "{}\n\nSETKA_BLESS=1 rewrites shown output.",
        faults.join("\n\n")
    );
}

fn faults(page: &Path) -> Vec<String> {
    let scratch = tempfile::tempdir().unwrap();
    for folder in ["schemes", "published"] {
        fs::create_dir(scratch.path().join(folder)).unwrap();
        for file in files(folder) {
            fs::copy(&file, scratch.path().join(&file)).unwrap();
        }
    }
    let text = fs::read_to_string(page).unwrap();
    let mut faults = Vec::new();
    let mut rewrites = Vec::new();
    for Block { info, code, range } in blocks(&text) {
        let words: Vec<_> = info.split([' ', ',']).collect();
        let name = words.iter().find_map(|word| word.strip_prefix("file="));
        let file = scratch.path().join(name.unwrap_or("block.setka"));
        let line = text[..range.start].lines().count();
        let mut fault = |fault: String| faults.push(format!("{}:{line}: {fault}", page.display()));
        match words[0] {
            "setka"
                if let Some(whole) = words.iter().find_map(|word| word.strip_prefix("from=")) =>
            {
                let whole = fs::read_to_string(whole).unwrap();
                let strays = code
                    .lines()
                    .filter(|line| !whole.lines().any(|known| known == *line));
                strays.for_each(|line| fault(format!("the file has no line `{line}`")));
            }
            "setka" => {
                let lines = code
                    .lines()
                    .map(|line| format!("{}\n", line.strip_prefix('~').unwrap_or(line)));
                fs::write(&file, lines.collect::<String>()).unwrap();
                match (run(&file), words.contains(&"fails")) {
                    (Ok(()), true) => fault("this block should be refused".to_owned()),
                    (Err(errors), false) => fault(errors.to_string()),
                    _ => {}
                }
            }
            "console" => match session(scratch.path(), &code) {
                Err(error) => fault(error),
                Ok(actual) if actual == code => {}
                Ok(actual) if std::env::var_os("SETKA_BLESS").is_some() => {
                    rewrites.push((range, actual))
                }
                Ok(actual) => fault(format!("the page shows\n{code}but it should be\n{actual}")),
            },
            "rust"
                if !include_str!("doctests.rs")
                    .contains(&format!("/{}\"", page.file_name().unwrap().display())) =>
            {
                fault("add this page to tests/documents/doctests.rs".to_owned());
            }
            "" => fault("this block does not say its language".to_owned()),
            _ => name
                .into_iter()
                .for_each(|_| fs::write(&file, &code).unwrap()),
        }
    }
    if !rewrites.is_empty() {
        let mut text = text.clone();
        rewrites
            .into_iter()
            .rev()
            .for_each(|(range, actual)| text.replace_range(range, &actual));
        fs::write(page, text).unwrap();
    }
    faults
}

fn run(file: &Path) -> Result<(), Diagnostics> {
    let scheme = Scheme::from_file(file)?;
    for case in [None]
        .into_iter()
        .chain(scheme.cases().into_iter().skip(1).map(Some))
    {
        let summary = scheme
            .case(case)?
            .start(&Options::default().backend(Backend::Vm))?
            .finish()?;
        if let Some(failure) = summary.status.failure() {
            return Err(failure.diagnostic.clone().into());
        }
    }
    scheme.check_studies_and_plots()
}

/// A `console` block, with the true output wherever the shown one does not match.
fn session(folder: &Path, code: &str) -> Result<String, String> {
    let lines = code.lines().collect::<Vec<_>>();
    let mut actual = String::new();
    for exchange in lines.chunk_by(|_, next| !next.starts_with("$ ")) {
        let command = exchange[0];
        let shown = &exchange[1..];
        let output = match &words(&command.replace("cargo run --", "setka"))[..] {
            [prompt, program, arguments @ ..] if prompt == "$" && program == "setka" => {
                match crate::setka(folder, arguments) {
                    (Some(0..=2), output) => output,
                    (status, output) => {
                        return Err(format!("`{command}` ended with {status:?}:\n{output}"));
                    }
                }
            }
            [prompt, program, file] if prompt == "$" && program == "cat" => {
                fs::read_to_string(folder.join(file))
                    .map_err(|error| format!("`{command}`: {error}"))?
            }
            _ => {
                return Err(format!(
                    "`{command}` is neither `$ setka …` nor `$ cat FILE`"
                ));
            }
        };
        let output: Vec<_> = output.trim_end().lines().map(str::trim_end).collect();
        let written = shown
            .iter()
            .rposition(|line| !line.is_empty())
            .map_or(0, |last| last + 1);
        let kept = if matches(&shown[..written], &output) {
            shown
        } else {
            &output
        };
        actual.extend([command].iter().chain(kept).map(|line| format!("{line}\n")));
    }
    Ok(actual)
}

/// A command's words, as a shell takes them: quotes group, and `#` starts a comment.
fn words(command: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut word = None::<String>;
    let mut quote = None;
    for character in command.chars() {
        match (character, quote) {
            (_, Some(open)) if character == open => quote = None,
            ('\'' | '"', None) => quote = Some(character),
            (' ', None) => words.extend(word.take()),
            ('#', None) if word.is_none() => break,
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}

fn matches(shown: &[&str], output: &[&str]) -> bool {
    match shown {
        [] => output.is_empty(),
        [first, rest @ ..] if first.trim() == "..." => {
            (0..=output.len()).any(|skipped| matches(rest, &output[skipped..]))
        }
        [first, rest @ ..] => output
            .split_first()
            .is_some_and(|(line, output)| line_matches(first, line) && matches(rest, output)),
    }
}

fn line_matches(shown: &str, line: &str) -> bool {
    let Some((start, rest)) = shown.split_once("[..]") else {
        return shown.trim_end() == line;
    };
    line.strip_prefix(start).is_some_and(|line| {
        (0..=line.len())
            .filter_map(|skipped| line.get(skipped..))
            .any(|line| line_matches(rest, line))
    })
}

#[test]
fn wildcards_match_no_more_than_they_say() {
    assert!(matches(
        &["a [..] s", "...", "z"],
        &["a 0.1 s", "b", "c", "z"]
    ));
    assert!(!matches(&["a [..] s"], &["a 0.1 s more"]));
    assert!(!matches(&["...", "z"], &["z", "y"]));
    assert!(!matches(&[], &["unexpected"]));
}
