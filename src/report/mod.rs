//! A scheme file as a finished document: one HTML page, or LaTeX with its figures.
//!
//! ```
//! use setka::report::Report;
//! use setka::{Options, Scheme};
//!
//! let scheme = Scheme::from_file("schemes/heat.md")?;
//! let page = Report::new(&scheme, &Options::default())?.html()?;
//! assert!(page.contains("<math") && page.contains("Crank–Nicolson"));
//! # Ok::<(), setka::Diagnostics>(())
//! ```

mod choice;
mod compose;
mod findings;
mod theory;
mod typeset;

pub use setka_document::latex::Latex;

use crate::{Diagnostic, Diagnostics, Options, Scheme};
use setka_compiler::with_deep_stack;
use setka_document::{Block, html, latex};

/// A scheme's prose, formulas, analysis, tables and plots, computed and ready to be written.
pub struct Report {
    blocks: Vec<Block>,
    warnings: Vec<Diagnostic>,
}

impl Report {
    /// Runs the scheme's studies and plots, and each case that they leave out.
    pub fn new(scheme: &Scheme, options: &Options) -> Result<Self, Diagnostics> {
        Self::with_progress(scheme, options, |_, _, _| {})
    }

    /// The same, telling `progress` the stage of the work, how many of its runs have ended, and of how many.
    pub fn with_progress(
        scheme: &Scheme,
        options: &Options,
        progress: impl Fn(&str, usize, usize) + Sync,
    ) -> Result<Self, Diagnostics> {
        Self::of_case(scheme, None, options, progress)
    }

    /// The same. Given a case, it has only the studies and plots that run that case, and only that
    /// case's coordinate form and analysis.
    pub fn of_case(
        scheme: &Scheme,
        case: Option<&str>,
        options: &Options,
        progress: impl Fn(&str, usize, usize) + Sync,
    ) -> Result<Self, Diagnostics> {
        with_deep_stack(|| {
            let choice = choice::Choice::new(scheme, case)?;
            let mut findings = findings::Findings::new(scheme, choice, options, &progress)?;
            let blocks = compose::compose(scheme, &mut findings, case, options)?;
            let warnings = findings.warnings.0;
            Ok(Self { blocks, warnings })
        })
    }

    /// What the author should know, such as a formula that could not be typeset.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// One page that needs no other file, no network and no script.
    pub fn html(&self) -> Result<String, Diagnostics> {
        Ok(with_deep_stack(|| html::page(&self.blocks))?)
    }

    /// A chapter for mdBook: HTML between Markdown headings, with no style sheet. `link` gives the
    /// address in the book of a relative link.
    pub fn chapter(&self, link: impl Fn(&str) -> String + Sync) -> Result<String, Diagnostics> {
        Ok(with_deep_stack(|| html::chapter(&self.blocks, &link))?)
    }

    /// LaTeX, with figures whose names begin with `stem`, in ASCII.
    pub fn latex(&self, stem: &str) -> Result<Latex, Diagnostics> {
        Ok(latex::document(&self.blocks, stem)?)
    }
}
