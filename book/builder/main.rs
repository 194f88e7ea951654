//! Builds the book: the manual's pages, and the chapters that Setka computes.

mod chapters;
mod links;
mod manual;
mod messages;
#[path = "../../examples/reproduce/reports/mod.rs"]
pub mod reports;
mod site;

use clap::Parser;
use mdbook_driver::MDBook;
use mdbook_driver::config::Config;
use reports::Result;
use site::{Page, Site};
use std::path::Path;
use std::process::ExitCode;

/// Build the book in target/book, and check its links.
#[derive(Parser)]
struct Arguments {
    /// Of the published tables, recompute only the rows that take a moment
    #[arg(long)]
    quick: bool,
}

fn main() -> ExitCode {
    match build(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn build(arguments: &Arguments) -> Result<()> {
    std::env::set_current_dir(env!("CARGO_MANIFEST_DIR"))?;
    let mut site = Site::new()?;
    manual::add(&mut site)?;
    messages::add(&mut site)?;
    chapters::add(&mut site)?;

    eprintln!("the published tables");
    let published = reports::pages(arguments.quick)?.into_iter().map(|page| {
        let note =
            "This book was built with `--quick`, so only the rows that take a moment are here.";
        let markdown = match page.markdown.split_once('\n') {
            Some((heading, rest)) if arguments.quick => format!("{heading}\n\n{note}\n{rest}"),
            _ => page.markdown,
        };
        let path = format!("published/{}.md", page.name);
        let markdown = manual::prepared(&site, &path, &markdown)?;
        Ok(Page {
            title: page.title.to_owned(),
            path,
            markdown,
        })
    });
    let published = published.collect::<Result<Vec<_>>>()?;
    site.add_part("Published numbers and ours", &published)?;

    site.write("report.css", setka_document::html::style())?;
    let sources = site.finish()?;
    let mut config = Config::from_disk("book/book.toml")?;
    config.book.src = sources.path().to_owned();
    let book = MDBook::load_with_config(Path::new("book").canonicalize()?, config)?;
    book.build().map_err(|error| format!("{error:#}"))?;

    let folder = book.build_dir_for("html").canonicalize()?;
    let broken = links::broken(&folder)?;
    if !broken.is_empty() {
        return Err(format!("these links are broken:\n{}", broken.join("\n")).into());
    }
    println!("{}", folder.join("index.html").display());
    Ok(())
}
