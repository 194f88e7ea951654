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
mod document;
mod findings;
mod html;
mod latex;
mod maths;
mod theory;

use crate::{Diagnostic, Diagnostics, Options, Scheme};
use document::Document;
use setka_compiler::with_deep_stack;

/// What the book's builder uses. It may change in any release.
#[doc(hidden)]
pub mod book {
    pub use super::document::MARKDOWN;
    pub use super::html::{figure, formula, inert, listing, style};

    /// A report as a chapter in Markdown. `link` gives the address in the book of a relative link.
    pub fn chapter(
        report: &super::Report,
        link: &(dyn Fn(&str) -> String + Sync),
    ) -> Result<String, crate::Diagnostics> {
        Ok(super::with_deep_stack(|| {
            super::html::chapter(&report.document, link)
        })?)
    }
}

/// A scheme's prose, formulas, analysis, tables and plots, computed and ready to be written.
pub struct Report {
    document: Document,
}

/// A LaTeX document for `pdflatex`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Latex {
    /// The text of the `.tex` file.
    pub source: String,
    /// The name and the bytes of each file that must stand beside it.
    pub figures: Vec<(String, Vec<u8>)>,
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
        let document = with_deep_stack(|| {
            let choice = choice::Choice::new(scheme, case)?;
            let findings = findings::Findings::new(scheme, choice, options, &progress)?;
            compose::compose(scheme, findings, case, options)
        })?;
        Ok(Self { document })
    }

    /// What the author should know, such as a formula that could not be typeset.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.document.warnings
    }

    /// One page that needs no other file, no network and no script.
    pub fn html(&self) -> Result<String, Diagnostics> {
        Ok(with_deep_stack(|| html::page(&self.document))?)
    }

    /// LaTeX, with figures whose names begin with `stem`, in ASCII.
    pub fn latex(&self, stem: &str) -> Result<Latex, Diagnostics> {
        Ok(latex::write(&self.document, stem)?)
    }
}
