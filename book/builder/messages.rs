//! The reference of error messages, made by running the wrong programs that the tests keep.

use crate::Result;
use crate::site::{Page, Site, entries, files, stem};
use setka::{Backend, Diagnostic, Diagnostics, Options, Scheme};
use setka_document::html::{inert, listing};
use std::path::Path;

const PROGRAMS: &str = "compiler/tests/wrong";

/// The folders' titles, in the order in which a scheme meets their messages.
const STAGES: [(&str, &str); 4] = [
    ("syntax", "Mistakes of spelling"),
    ("meaning", "Mistakes of meaning"),
    ("grid", "Rows that do not fit the grid"),
    ("run", "Runs that go wrong"),
];

pub fn add(site: &mut Site) -> Result<()> {
    let mut folders = entries(PROGRAMS)?;
    folders.retain(|folder| folder.is_dir());
    let stage = |folder: &Path| STAGES.iter().position(|(name, _)| *name == stem(folder));
    folders.sort_by_key(|folder| stage(folder).unwrap_or(STAGES.len()));
    let mut pages = Vec::new();
    for folder in folders {
        let title = stage(&folder).map_or_else(
            || format!("Other mistakes: {}", stem(&folder)),
            |stage| STAGES[stage].1.to_owned(),
        );
        let mut markdown = format!(
            "# {title}\n\nEach message is what Setka says to a small wrong program. To find one, search the book for its words.\n\n"
        );
        for file in files(&folder, "setka")? {
            markdown +=
                &entry(&folder, &file).map_err(|error| format!("{}: {error}", file.display()))?;
        }
        pages.push(Page {
            title,
            path: format!("errors/{}.md", stem(&folder)),
            markdown,
        });
    }
    site.add_part("Error messages", &pages)
}

fn entry(folder: &Path, file: &Path) -> Result<String> {
    let text = std::fs::read_to_string(file)?;
    let comment = |label: &str| {
        let line = text
            .lines()
            .find_map(|line| line.strip_prefix(&format!("# {label}: ")));
        line.ok_or_else(|| format!("it has no line `# {label}: …`"))
    };
    let mut told = Vec::new();
    if let Err(errors) = run(file, &mut told) {
        told.extend(errors.0);
    }
    if told.is_empty() {
        return Err("Setka finds nothing wrong with it".into());
    }
    let message = Diagnostics(told).to_string().replace(
        &format!("{}{}", folder.display(), std::path::MAIN_SEPARATOR),
        "",
    );
    let mut heading = stem(file).replace('-', " ");
    heading
        .get_mut(..1)
        .into_iter()
        .for_each(str::make_ascii_uppercase);
    Ok(format!(
        "## {heading}\n\n<div>{}</div>\n\n**Cause.** {}\n\n**Cure.** {}\n\n",
        inert(&listing(&message, false)),
        comment("Cause")?,
        comment("Cure")?
    ))
}

/// Notes what a user is told on the way to the end of a run.
fn run(file: &Path, told: &mut Vec<Diagnostic>) -> std::result::Result<(), Diagnostics> {
    let scheme = Scheme::from_file(file)?;
    let case = scheme.case(None)?;
    told.extend_from_slice(case.warnings());
    let summary = case
        .start(&Options::default().backend(Backend::Vm))?
        .finish()?;
    told.extend(
        summary
            .status
            .failure()
            .map(|failure| failure.diagnostic.clone()),
    );
    scheme.check_studies_and_plots()
}
