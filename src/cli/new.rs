//! `setka new`: a file to start from.

use crate::{Outcome, console};
use clap::{Args, ValueHint};
use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag, TagEnd};
use setka::output::write_file;
use setka::{Diagnostic, Diagnostics};
use std::fs;
use std::path::{Path, PathBuf};

/// Every file of `schemes/`, by its path there.
const BUNDLED: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

const FIRST: &[u8] = include_bytes!("first.md");

/// Write a small working scheme, or a copy of a bundled one
#[derive(Args)]
#[command(after_help = format!("\
Examples:
  setka new rod                      write rod.md, a small heat scheme
  setka new --from gas-log           write gas-log.md
  setka new mine.setka --from wave   only the code of a bundled scheme

Bundled schemes:
{}", listing("  ")))]
pub struct New {
    /// The file to write; .md is added unless it ends in .md or .setka
    #[arg(required_unless_present = "from", value_hint = ValueHint::FilePath)]
    name: Option<PathBuf>,

    /// The bundled scheme to copy
    #[arg(long, value_name = "SCHEME")]
    from: Option<String>,
}

impl New {
    pub fn execute(self) -> Result<Outcome, Diagnostics> {
        let (name, contents) = self.from.as_deref().map_or(Ok(("", FIRST)), bundled)?;
        let mut path = self
            .name
            .unwrap_or_else(|| Path::new(name).file_name().unwrap_or_default().into());
        if path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator) {
            let error = Diagnostic::error(format!("{} is no name for a file", path.display()));
            return Err(error.hint("give one such as `rod` or `work/rod.md`").into());
        }
        if path
            .extension()
            .is_none_or(|extension| extension != "md" && extension != "setka")
        {
            path.add_extension("md");
        }
        if fs::symlink_metadata(&path).is_ok() {
            return Err(taken(&path).into());
        }

        let mut files = Vec::new();
        for (relative, needed) in needs(name, contents) {
            let place = path.with_file_name(relative);
            match fs::symlink_metadata(&place) {
                Err(_) if place != path => files.push((place, needed.to_vec())),
                Ok(_) if fs::read(&place).is_ok_and(|found| found == needed) => {}
                _ => {
                    return Err(taken(&place)
                        .hint("the scheme includes a file of this name")
                        .into());
                }
            }
        }
        let plain = path
            .extension()
            .is_some_and(|extension| extension == "setka")
            && !name.ends_with(".setka");
        files.push((
            path.clone(),
            if plain {
                code(contents).into_bytes()
            } else {
                contents.to_vec()
            },
        ));
        for (place, contents) in files {
            // If the folder cannot be made, writing says why.
            drop(place.parent().map(fs::create_dir_all));
            write_file(&place, contents)?;
            console::print(&format!("wrote {}", place.display()))?;
        }
        console::note(&format!(
            "run it with `setka run {}`",
            console::shell_word(&path.to_string_lossy())
        ));
        Ok(Outcome::Done)
    }
}

fn taken(path: &Path) -> Diagnostic {
    Diagnostic::error(format!("{} already exists", path.display()))
        .hint("choose another name or folder: nothing is overwritten")
}

/// A scheme's name, if the file is one.
fn stem(file: &str) -> Option<&str> {
    file.strip_suffix(".md")
        .or_else(|| file.strip_suffix(".setka"))
}

fn bundled(wanted: &str) -> Result<(&'static str, &'static [u8]), Diagnostic> {
    let name = wanted.strip_prefix("schemes/").unwrap_or(wanted);
    let found = BUNDLED
        .iter()
        .find(|(file, _)| stem(file).is_some_and(|stem| stem == name || *file == name));
    found.copied().ok_or_else(|| {
        Diagnostic::error(format!("there is no bundled scheme `{wanted}`"))
            .hint(format!("they are\n{}", listing("")))
    })
}

/// The bundled schemes' names, a few to a line.
fn listing(indent: &str) -> String {
    let is_scheme = |(file, contents): &&(&str, &[u8])| {
        !file.ends_with(".md") || contents.windows(6).any(|bytes| bytes == b"`setka")
    };
    let names: Vec<_> = BUNDLED
        .iter()
        .filter(is_scheme)
        .filter_map(|(file, _)| stem(file))
        .collect();
    let lines: Vec<_> = names
        .chunks(5)
        .map(|names| format!("{indent}{}", names.join(", ")))
        .collect();
    lines.join(",\n")
}

/// The bundled files that one names in quotes, directly or not, by their paths from its folder.
fn needs(name: &str, contents: &'static [u8]) -> Vec<(PathBuf, &'static [u8])> {
    let home = Path::new(name).parent().unwrap_or(Path::new(""));
    let mut found = vec![(
        PathBuf::from(Path::new(name).file_name().unwrap_or_default()),
        contents,
    )];
    let mut next = 0;
    while let Some((file, contents)) = found.get(next).cloned() {
        let is_plain = file
            .extension()
            .is_some_and(|extension| extension == "setka");
        let text = if is_plain {
            String::from_utf8_lossy(contents).into_owned()
        } else {
            code(contents)
        };
        for quoted in text
            .lines()
            .flat_map(|line| line.split('"').skip(1).step_by(2))
        {
            let relative = file.parent().unwrap_or(&file).join(quoted);
            let entry = BUNDLED
                .iter()
                .find(|(bundled, _)| Path::new(bundled) == home.join(&relative));
            if let Some((_, contents)) =
                entry.filter(|_| found.iter().all(|(known, _)| *known != relative))
            {
                found.push((relative, contents));
            }
        }
        next += 1;
    }
    found.split_off(1)
}

/// The `setka` blocks of a literate file.
fn code(markdown: &[u8]) -> String {
    let (mut blocks, mut inside) = (Vec::new(), false);
    for event in Parser::new(&String::from_utf8_lossy(markdown)) {
        match event {
            Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(info))) => {
                inside = info.split_whitespace().next() == Some("setka")
            }
            Event::End(TagEnd::CodeBlock) => inside = false,
            Event::Text(text) if inside => blocks.push(text.into_string()),
            _ => {}
        }
    }
    blocks.join("\n")
}
