//! `setka new`: a file to start from.

use crate::{Outcome, console};
use clap::{Args, ValueHint};
use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag, TagEnd};
use setka::formats::write_file;
use setka::{Diagnostic, Diagnostics};
use std::fs;
use std::path::{Path, PathBuf};

/// Every file of `schemes/`, by its path there.
const BUNDLED: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

const FIRST: Template = Template {
    name: "",
    contents: include_bytes!("first.md"),
};

/// A file that can be copied.
#[derive(Clone, Copy)]
struct Template {
    /// Its path in `schemes/`.
    name: &'static str,
    contents: &'static [u8],
}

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
        let template = self.from.as_deref().map_or(Ok(FIRST), bundled)?;
        let own_name = Path::new(template.name).file_name().unwrap_or_default();
        let mut path = self.name.unwrap_or_else(|| own_name.into());
        if path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator) {
            let error = Diagnostic::error(format!("{} is no name for a file", path.display()));
            return Err(error.hint("give one such as `rod` or `work/rod.md`").into());
        }
        let is_plain = path.extension() == Some("setka".as_ref());
        if !is_plain && path.extension() != Some("md".as_ref()) {
            path.add_extension("md");
        }
        if fs::symlink_metadata(&path).is_ok() {
            return Err(taken(&path).into());
        }

        // Nothing is written until it is known that all can be. A file that is there already will do.
        let mut files = Vec::new();
        for (relative, needed) in template.needs() {
            let place = path.with_file_name(relative);
            match fs::symlink_metadata(&place) {
                Err(_) if place != path => files.push((place, needed.contents)),
                Ok(_) if fs::read(&place).is_ok_and(|found| found == needed.contents) => {}
                _ => {
                    let hint = "the scheme includes a file of this name";
                    return Err(taken(&place).hint(hint).into());
                }
            }
        }
        let code = is_plain.then(|| template.code());
        let contents = code.as_ref().map_or(template.contents, String::as_bytes);
        files.push((path.clone(), contents));
        for (place, contents) in files {
            // If the folder cannot be made, writing says why.
            drop(place.parent().map(fs::create_dir_all));
            write_file(&place, contents)?;
            console::print(&format!("wrote {}", place.display()))?;
        }
        let word = console::shell_word(&path.to_string_lossy());
        console::note(&format!("run it with `setka run {word}`"));
        Ok(Outcome::Done)
    }
}

fn taken(path: &Path) -> Diagnostic {
    Diagnostic::error(format!("{} already exists", path.display()))
        .hint("choose another name or folder: nothing is overwritten")
}

fn templates() -> impl Iterator<Item = Template> {
    let all = BUNDLED.iter();
    all.map(|&(name, contents)| Template { name, contents })
}

fn bundled(wanted: &str) -> Result<Template, Diagnostic> {
    let name = wanted.strip_prefix("schemes/").unwrap_or(wanted);
    let is_it = |each: &Template| {
        each.stem()
            .is_some_and(|stem| stem == name || each.name == name)
    };
    templates().find(is_it).ok_or_else(|| {
        Diagnostic::error(format!("there is no bundled scheme `{wanted}`"))
            .hint(format!("they are\n{}", listing("")))
    })
}

/// The bundled schemes' names, a few to a line.
fn listing(indent: &str) -> String {
    let has_code = |each: &Template| {
        !each.name.ends_with(".md") || each.contents.windows(6).any(|bytes| bytes == b"`setka")
    };
    let schemes = templates().filter(has_code);
    let names: Vec<_> = schemes.filter_map(Template::stem).collect();
    let line = |names: &[&str]| format!("{indent}{}", names.join(", "));
    names.chunks(5).map(line).collect::<Vec<_>>().join(",\n")
}

impl Template {
    /// A scheme's name, if the file is one.
    fn stem(self) -> Option<&'static str> {
        let literate = self.name.strip_suffix(".md");
        literate.or(self.name.strip_suffix(".setka"))
    }

    /// The bundled files that it names in quotes, directly or not, by their paths from its folder.
    fn needs(self) -> Vec<(&'static Path, Self)> {
        let folder = |file: Self| Path::new(file.name).parent().unwrap_or(Path::new(""));
        let mut found = vec![self];
        let mut next = 0;
        while let Some(&file) = found.get(next) {
            let code = file.code();
            for quoted in code
                .lines()
                .flat_map(|line| line.split('"').skip(1).step_by(2))
            {
                let path = folder(file).join(quoted);
                let is_it = |each: &Self| Path::new(each.name) == path;
                if !found.iter().any(is_it) {
                    found.extend(templates().find(is_it));
                }
            }
            next += 1;
        }
        let placed =
            |file: Self| Some((Path::new(file.name).strip_prefix(folder(self)).ok()?, file));
        found.into_iter().skip(1).filter_map(placed).collect()
    }

    /// All of a plain file, or the `setka` blocks of a literate one.
    fn code(self) -> String {
        let text = String::from_utf8_lossy(self.contents);
        if self.name.ends_with(".setka") {
            return text.into_owned();
        }
        let mut blocks = Vec::new();
        let mut inside = false;
        for event in Parser::new(&text) {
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
}
