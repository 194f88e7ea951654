//! The files of `schemes/` as chapters.

use crate::site::{Page, Site, files, stem, title};
use crate::{Result, reports};
use setka::report::Report;
use setka::{Options, Scheme};

const PARTS: [&str; 4] = ["The reports", "One axis", "Several axes", "Meshes"];

/// A scheme is one of the reports' if a published table is checked against it, and otherwise goes by its space.
pub fn add(site: &mut Site) -> Result<()> {
    let rows = reports::rows()?;
    let mut parts: [Vec<_>; 4] = Default::default();
    for file in files("schemes", "md")? {
        let path = format!("schemes/{}.md", stem(&file));
        eprintln!("{path}");
        let scheme = Scheme::from_file(&file)?;
        let report = Report::new(&scheme, &Options::default())?;
        report
            .warnings()
            .iter()
            .for_each(|warning| eprintln!("{warning}"));
        let first_row = rows
            .iter()
            .position(|row| row.problems().any(|problem| problem.scheme == stem(&file)));
        let case = scheme.case(None)?;
        let part = match first_row {
            Some(_) => 0,
            None if case.is_on_mesh() => 3,
            None => case.axes().len().min(2),
        };
        let markdown = report.chapter(|address| site.link(&path, address))?;
        let title = title(&file, &std::fs::read_to_string(&file)?);
        parts[part].push((
            first_row,
            Page {
                title,
                path,
                markdown,
            },
        ));
    }
    for (title, mut pages) in PARTS.into_iter().zip(parts) {
        pages.sort_by_key(|(first_row, _)| *first_row);
        site.add_part(
            title,
            &pages.into_iter().map(|(_, page)| page).collect::<Vec<_>>(),
        )?;
    }
    Ok(())
}
