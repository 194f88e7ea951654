//! `setka study`.

use crate::progress::Progress;
use crate::selection::Selection;
use crate::signals::Interruption;
use crate::{Outcome, console};
use clap::{Args, ValueEnum, ValueHint};
use setka::formats;
use setka::study::{self, Batch, Ending, Format, Results};
use setka::{Diagnostic, Diagnostics, Scheme};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

const CLAUSES: &str = "Study";
const OUTPUT: &str = "Output";

/// How often a running study looks for a signal, and shows the time.
const TICK: Duration = Duration::from_millis(100);

/// Run a scheme for many values, and make tables of errors, orders and watches
#[derive(Args)]
#[command(after_help = "\
Examples:
  setka study schemes/gas-log.md                    list the studies that the file declares
  setka study schemes/gas-log.md NAME --out t.tex   run one of them
  setka study schemes/gas-log.md --vary tau=0.1,0.01 --vary h=0.1,0.01 --norms C,L2
  setka study schemes/gas-log.md --set tau=h^2 --set h=0.05 --refine 2
  setka study schemes/gas-log.md --case bump --vary mu=0.1,0.05 --at N/4,N/2,N")]
pub struct Study {
    #[command(flatten)]
    selection: Selection,

    /// A study that the file declares; flags add to it, or replace its clauses
    name: Option<String>,

    /// Values to run: h=0.1,1/65 or tau=h=0.1,0.01 or '(C,gamma)=(10,1),(1,1.4)'; several are crossed
    #[arg(long, value_name = "NAME=V1,V2,...", help_heading = CLAUSES)]
    vary: Vec<String>,

    /// Also run with every step halved 1, 2, ... K times, and compare
    #[arg(long, value_name = "K", help_heading = CLAUSES)]
    refine: Option<String>,

    /// Take means over so many meshes, whose areas are 0.5% apart
    #[arg(long, value_name = "COUNT", help_heading = CLAUSES)]
    near: Option<String>,

    /// Whose norms to show [default: all]
    #[arg(long, value_name = "NAME,...", help_heading = CLAUSES)]
    unknowns: Vec<String>,

    /// Which norms to show [default: all]
    #[arg(long, value_name = "NAME,...", help_heading = CLAUSES)]
    norms: Vec<String>,

    /// Any of errors, relative, orders, differences, relative_differences, runge, steps, t, nodes, seconds, and watches
    #[arg(long, value_name = "NAME,...", help_heading = CLAUSES)]
    show: Vec<String>,

    /// The layers at which watches are taken, rounded down; N is the last: N/4,N/2,N
    #[arg(long, value_name = "LAYER,...", help_heading = CLAUSES)]
    at: Vec<String>,

    /// Give each cell a row, and do not pivot
    #[arg(long, help_heading = CLAUSES)]
    flat: bool,

    /// How to write the results [default: by the extension of --out, or else table]
    #[arg(long, help_heading = OUTPUT)]
    format: Option<Form>,

    /// Print the results as JSON
    #[arg(long, conflicts_with = "format", help_heading = OUTPUT)]
    json: bool,

    /// Write the results to a .txt, .csv, .json, .md or .tex file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = OUTPUT)]
    out: Option<PathBuf>,

    /// Record finished runs in this file, reuse those that it has, and keep it
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = OUTPUT)]
    journal: Option<PathBuf>,

    /// Record nothing, so that a killed study starts afresh
    #[arg(long, conflicts_with = "journal", help_heading = OUTPUT)]
    no_journal: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Form {
    Table,
    Csv,
    Json,
    #[value(alias = "markdown")]
    Md,
    #[value(alias = "tex")]
    Latex,
}

impl From<Form> for Format {
    fn from(form: Form) -> Self {
        match form {
            Form::Table => Self::Table,
            Form::Csv => Self::Csv,
            Form::Json => Self::Json,
            Form::Md => Self::Markdown,
            Form::Latex => Self::Latex,
        }
    }
}

impl Study {
    pub fn execute(self) -> Result<Outcome, Diagnostics> {
        #[cfg(feature = "mpi")]
        if let Some(mut cluster) = study::Cluster::join() {
            if cluster.leads() {
                return self.conduct(|batch, progress| cluster.lead(batch, progress));
            }
            // The leader does the talking, and its exit status is that of the whole.
            let scheme = self.selection.source.scheme();
            cluster.serve(scheme.and_then(|scheme| self.prepare(&scheme)));
            return Ok(Outcome::Done);
        }
        #[cfg(not(feature = "mpi"))]
        warn_of_ranks();
        self.conduct(|batch, progress| Ok(batch.run(progress)))
    }

    fn conduct(
        &self,
        run: impl FnOnce(Batch, &dyn Fn(usize, usize)) -> Result<Results, Diagnostics>,
    ) -> Result<Outcome, Diagnostics> {
        let scheme = self.selection.source.scheme()?;
        if self.lists() {
            console::print(&self.list(&scheme)?)?;
            return Ok(Outcome::Done);
        }
        let mut batch = self.prepare(&scheme)?;
        let temporary = self.get_ready(&mut batch)?;
        let progress = Arc::new(Progress::new("runs", Some(batch.runs() as u64)));
        batch.watch_solves(progress.watcher());
        attend(&progress, self.journal.clone().or(temporary.clone()));
        let results = run(batch, &|done, _| progress.set(done as u64, String::new))?;
        progress.clear();
        self.deliver(&results, temporary)?;
        Ok(Outcome::Done)
    }

    /// Each flag that is a clause, by its keyword and its value.
    fn clauses(&self) -> impl Iterator<Item = (&str, &str)> {
        let flags = [
            ("case", self.selection.source.case.as_slice()),
            ("vary", &self.vary),
            ("unknowns", &self.unknowns),
            ("norms", &self.norms),
            ("show", &self.show),
            ("at", &self.at),
            ("refine", self.refine.as_slice()),
            ("near", self.near.as_slice()),
        ];
        flags
            .into_iter()
            .flat_map(|(keyword, values)| values.iter().map(move |value| (keyword, &**value)))
            .chain(self.flat.then_some(("flat", "")))
    }

    /// Whether nothing says what to run.
    fn lists(&self) -> bool {
        let selection = &self.selection;
        self.name.is_none()
            && self.clauses().next().is_none()
            && selection.set.is_empty()
            && selection.mesh.is_none()
    }

    fn prepare(&self, scheme: &Scheme) -> Result<Batch, Diagnostics> {
        let study = match &self.name {
            Some(name) => study::Study::named(scheme, name)?,
            None => study::Study::new(scheme),
        };
        study
            .options(self.selection.options()?)
            .with_flags(self.clauses())?
            .prepare()
    }

    fn list(&self, scheme: &Scheme) -> Result<String, Diagnostics> {
        let studies = study::Study::declared(scheme)?;
        let file = self.selection.source.file.display();
        let asks_for_results = self.out.is_some() || self.format.is_some() || self.json;
        let names: Vec<_> = studies.iter().filter_map(study::Study::name).collect();
        if names.is_empty() || asks_for_results {
            let error = Diagnostic::error(match names[..] {
                [] => format!("{file} declares no study, and the flags give none"),
                _ => format!("name one of the studies of {file}: {}", names.join(", ")),
            });
            return Err(error
                .hint("flags give a study too: try `--refine 2` or `--vary h=0.1,0.05`")
                .into());
        }
        let width = names
            .iter()
            .map(|name| name.chars().count())
            .max()
            .unwrap_or_default();
        let lines = names
            .iter()
            .zip(&studies)
            .map(|(name, study)| format!("{name:width$}  {study}\n"));
        Ok(lines.collect())
    }

    /// The format of the file, if there is one. With `--json`, its extension goes first.
    fn file_format(&self) -> Result<Option<(&Path, Format)>, Diagnostic> {
        let Some(path) = self.out.as_deref() else {
            return Ok(None);
        };
        let extension = path
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase());
        let by_name = match extension.as_deref() {
            Some("txt") => Some(Form::Table),
            extension => extension.and_then(|extension| Form::from_str(extension, false).ok()),
        };
        let fallback = (self.json || extension.is_none()).then(|| self.printed_format());
        let format = self
            .format
            .or(by_name)
            .map(Format::from)
            .or(fallback)
            .ok_or_else(|| {
                Diagnostic::error(format!(
                    "cannot tell the format of {} by its name",
                    path.display()
                ))
                .hint("end it in .txt, .csv, .json, .md or .tex, or give `--format`")
            })?;
        Ok(Some((path, format)))
    }

    fn printed_format(&self) -> Format {
        if self.json {
            Format::Json
        } else {
            self.format.map(Format::from).unwrap_or_default()
        }
    }

    /// Checks the outputs and opens the journal. Gives its path if it is to go when the study is done.
    fn get_ready(&self, batch: &mut Batch) -> Result<Option<PathBuf>, Diagnostics> {
        self.file_format()?;
        let mut inputs = formats::inputs(batch.scheme(), self.selection.mesh.as_deref());
        for mesh in batch.mesh_files() {
            inputs.extend(formats::inputs(batch.scheme(), Some(mesh)));
        }
        formats::check_outputs(
            &self.out.iter().chain(&self.journal).collect::<Vec<_>>(),
            &inputs,
        )?;
        let temporary = (self.journal.is_none() && !self.no_journal)
            .then(|| self.temporary_journal(batch))
            .flatten();
        let Some(path) = self.journal.as_ref().or(temporary.as_ref()) else {
            return Ok(None);
        };
        match batch.journal(path) {
            Ok(0) => {}
            Ok(done) => console::note(&format!(
                "{done} of {} runs are taken from {}",
                batch.runs(),
                path.display()
            )),
            Err(errors) if temporary.is_some() => {
                let warning = |error: &Diagnostic| {
                    Diagnostic::warning(&error.message).hint("the study goes on without a journal")
                };
                console::report(&errors.0.iter().map(warning).collect::<Vec<_>>());
                return Ok(None);
            }
            Err(errors) => return Err(errors),
        }
        Ok(temporary)
    }

    /// Beside the output if that is a file, and else in the user's cache.
    fn temporary_journal(&self, batch: &Batch) -> Option<PathBuf> {
        let is_stream =
            |path: &Path| formats::is_standard_output(path) || path.exists() && !path.is_file();
        match self.out.as_ref().filter(|path| !is_stream(path)) {
            Some(path) => Some(path.with_added_extension("journal")),
            None => batch.cached_journal(),
        }
    }

    fn deliver(&self, results: &Results, temporary: Option<PathBuf>) -> Result<(), Diagnostics> {
        console::report(&results.warnings);
        let file = self.file_format()?;
        let written = file.map_or(Ok(()), |(path, format)| {
            formats::write_file(path, results.render(format))
        });
        // Results that did not reach their file are printed, for they may have taken hours.
        let streamed = file.is_some_and(|(path, _)| formats::is_standard_output(path));
        if file.is_none() || !streamed && (self.json || written.is_err()) {
            console::print(&results.render(self.printed_format()))?;
        }
        written?;
        count_failures(results)?;
        if let Some(journal) = temporary {
            drop(std::fs::remove_file(journal));
        }
        Ok(())
    }
}

/// Keeps the progress moving, and ends the process at a signal. Nothing is lost by that which could
/// be kept: the journal has every finished run, and takes each in one write.
fn attend(progress: &Arc<Progress>, journal: Option<PathBuf>) {
    let progress = progress.clone();
    // If the system gives no thread, signals keep their usual effect.
    drop(thread::Builder::new().spawn(move || {
        let interruption = Interruption::catch();
        while !interruption.has_come() {
            progress.tick();
            thread::sleep(TICK);
        }
        progress.clear();
        console::note(&match journal {
            Some(path) => format!(
                "interrupted; the finished runs are in {}, and the same command goes on from them",
                path.display()
            ),
            None => "interrupted".to_owned(),
        });
        std::process::exit(Outcome::Interrupted as i32);
    }));
}

/// Without MPI, every process that `mpirun` starts would do all the work, and print it.
#[cfg(not(feature = "mpi"))]
fn warn_of_ranks() {
    let several = |name| std::env::var(name).is_ok_and(|size| size != "1");
    if ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
        .into_iter()
        .any(several)
    {
        let warning =
            Diagnostic::warning("this build has no MPI, so each rank runs the whole study");
        console::report([&warning.hint("build with `--features mpi`")]);
    }
}

/// Says how many cells have no results, and why the first has none. A refused one is bad input.
fn count_failures(results: &Results) -> Result<(), Diagnostic> {
    for ending in [Ending::Diverged, Ending::Failed, Ending::Refused] {
        let cells: Vec<_> = results
            .cells
            .iter()
            .filter(|cell| cell.status == ending)
            .collect();
        let Some(first) = cells.first() else {
            continue;
        };
        let count = format!("{} of {} cells", cells.len(), results.cells.len());
        let reason = first
            .place()
            .into_iter()
            .chain(first.failure.clone())
            .collect::<Vec<_>>()
            .join(": ");
        if ending == Ending::Refused {
            return Err(Diagnostic::error(format!("{count} could not be run")).hint(reason));
        }
        console::note(&format!("{count} {}; the first is {reason}", ending.name()));
    }
    Ok(())
}
