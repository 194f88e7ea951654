//! `setka report`.

use crate::progress::Progress;
use crate::selection::Selection;
use crate::{Outcome, console};
use clap::{Args, ValueHint};
use setka::formats::{check_outputs, inputs, is_standard_output, write_file};
use setka::{Diagnostic, Diagnostics};
use std::path::{Path, PathBuf};

/// Make a document of a scheme file: its prose, formulas, analysis, tables and plots
#[derive(Args)]
#[command(after_help = "\
Examples:
  setka report heat.md                  write heat.html, one page that works offline
  setka report heat.md --out heat.tex   write LaTeX for pdflatex, with its figures beside it
  setka report heat.md --case forced    compute only what concerns one case")]
#[command(mut_arg("case", |case| case.help("Compute only what concerns this case [default: every case]")))]
pub struct Report {
    #[command(flatten)]
    selection: Selection,

    /// An .html or a .tex file, or - for HTML on standard output [default: the scheme's name with .html]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    out: Option<PathBuf>,
}

impl Report {
    pub fn execute(self) -> Result<Outcome, Diagnostics> {
        let source = &self.selection.source;
        let scheme = source.scheme()?;
        let options = self.selection.options()?;
        let out = self.out.unwrap_or_else(|| {
            Path::new(source.file.file_name().unwrap_or_default()).with_extension("html")
        });
        let is_latex = match extension(&out).as_str() {
            "tex" => true,
            "html" | "htm" => false,
            _ if is_standard_output(&out) => false,
            _ => {
                let error =
                    Diagnostic::error(format!("cannot tell the format of {}", out.display()));
                return Err(error
                    .hint("end its name in .html or .tex; pdflatex makes a PDF of the latter")
                    .into());
            }
        };
        let inputs = inputs(&scheme, self.selection.mesh.as_deref());
        check_outputs(&[&out], &inputs)?;

        let progress = Progress::new("runs", None);
        let show = |stage: &str, done: usize, all: usize| {
            progress.set(done as u64, || format!("of {all} for {stage}"))
        };
        let report =
            setka::report::Report::of_case(&scheme, source.case.as_deref(), &options, show);
        drop(progress);
        let report = report?;
        console::report(report.warnings());

        let mut files = Vec::new();
        if is_latex {
            let latex = report.latex(&out.file_stem().unwrap_or_default().to_string_lossy())?;
            for (name, bytes) in latex.figures {
                files.push((out.with_file_name(name), bytes));
            }
            files.push((out.clone(), latex.source.into_bytes()));
        } else {
            files.push((out.clone(), report.html()?.into_bytes()));
        }
        let paths: Vec<_> = files.iter().map(|(path, _)| path).collect();
        check_outputs(&paths, &inputs)?;
        files
            .iter()
            .try_for_each(|(path, bytes)| write_file(path, bytes))?;
        if !is_standard_output(&out) {
            console::note(&match files.len() - 1 {
                0 => format!("wrote {}", out.display()),
                1 => format!("wrote {} and a figure beside it", out.display()),
                figures => format!("wrote {} and {figures} figures beside it", out.display()),
            });
        }
        Ok(Outcome::Done)
    }
}

pub fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase()
}
