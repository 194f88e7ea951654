//! Recomputes the tables in `published/` from the files in `schemes/`, and prints the counts.

pub mod reports;

use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};
use reports::{Library, Outcome, PublishedRow, Result, Standard};
use setka::{Backend, Isa};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

/// Recompute the published tables. The exit status is 1 if any row misses its bound.
#[derive(Parser)]
struct Arguments {
    /// Only these files of published/, such as `transport`
    #[arg(value_parser = clap::builder::PossibleValuesParser::new(reports::files()))]
    files: Vec<String>,
    /// Only the rows that take a moment
    #[arg(long)]
    quick: bool,
    /// auto, vm or native
    #[arg(long, default_value = "auto", value_parser = backend)]
    backend: Backend,
    /// avx512, avx2 or portable [default: the best that this processor has]
    #[arg(long, value_parser = isa)]
    isa: Option<Isa>,
    /// Write each report's numbers beside ours to this folder, as Markdown
    #[arg(long, value_name = "FOLDER")]
    pages: Option<PathBuf>,
}

fn backend(name: &str) -> Result<Backend> {
    [Backend::Auto, Backend::Vm, Backend::Native]
        .into_iter()
        .find(|backend| backend.name() == name)
        .ok_or_else(|| "the choices are auto, vm and native".into())
}

fn isa(name: &str) -> Result<Isa> {
    Isa::named(name).ok_or_else(|| {
        let names: Vec<_> = Isa::available().iter().map(|isa| isa.name()).collect();
        format!("this processor has {}", names.join(", ")).into()
    })
}

fn main() -> ExitCode {
    match reproduce(&Arguments::parse()) {
        Ok(0) => ExitCode::SUCCESS,
        Ok(_) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    }
}

/// Gives the number of misses.
fn reproduce(arguments: &Arguments) -> Result<usize> {
    let started = Instant::now();
    if let Some(folder) = &arguments.pages {
        std::fs::create_dir_all(folder)?;
    }
    let mut rows = reports::rows()?;
    let named = |row: &PublishedRow| arguments.files.iter().any(|file| file == row.file);
    rows.retain(|row| {
        (row.quick || !arguments.quick) && (arguments.files.is_empty() || named(row))
    });
    let isa = arguments.isa.unwrap_or_else(Isa::best);
    let library = Library::new(&rows, arguments.backend, isa)?;
    let style = ProgressStyle::with_template("{wide_bar} {percent}% {elapsed}")?;
    let bar = ProgressBar::new(1000).with_style(style);
    let progress = |share: f64| bar.set_position((1000.0 * share) as u64);
    let outcomes = reports::recompute(&rows, &|problem| library.start(problem), &progress)?;
    bar.finish_and_clear();

    print_counts(&outcomes);
    print_standards(&rows);
    let misses: Vec<_> = outcomes.iter().filter_map(Outcome::miss).collect();
    misses.iter().for_each(|miss| println!("miss: {miss}"));
    println!(
        "{} rows, {} missed, in {:.1} s ({}, {}, {} threads)",
        rows.len(),
        misses.len(),
        started.elapsed().as_secs_f64(),
        arguments.backend.name(),
        isa.name(),
        rayon::current_num_threads(),
    );
    if let Some(folder) = &arguments.pages {
        for page in reports::pages_of(&outcomes) {
            std::fs::write(folder.join(page.name).with_extension("md"), page.markdown)?;
        }
    }
    Ok(misses.len())
}

fn print_counts(outcomes: &[Outcome]) {
    println!("{:<26}{:<33}{:>6}{:>8}", "file", "status", "rows", "missed");
    for file in outcomes.chunk_by(|a, b| a.row.file == b.row.file) {
        let mut counts = BTreeMap::<_, (usize, usize)>::new();
        for outcome in file {
            let (rows, missed) = counts.entry(outcome.status()).or_default();
            *rows += 1;
            *missed += usize::from(outcome.miss().is_some());
        }
        for (status, (rows, missed)) in counts {
            println!("{:<26}{status:<33}{rows:>6}{missed:>8}", file[0].row.file);
        }
    }
}

/// Prints how many rows are held to what, since passing means little for some of them.
fn print_standards(rows: &[PublishedRow]) {
    println!(
        "\n{:<26}{:>14}{:>14}",
        "rows held to", "three reports", "on triangles"
    );
    for standard in Standard::ALL {
        let [on_grids, on_meshes] = standard.count(rows);
        println!("{:<26}{on_grids:>14}{on_meshes:>14}", standard.name());
    }
    println!();
}
