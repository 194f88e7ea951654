//! The runs that `case`, `set`, `vary` and `mesh` choose, just as they do in a study.

use super::panel::listed;
use crate::study::{Choice, Clauses, Design, Word, expand, legend, parse};
use crate::{Case, Diagnostics, Options, Scheme};
use setka_compiler::syntax::Span;

/// A run that has been checked.
pub(super) struct Planned {
    /// The values that tell it from the plot's other runs.
    pub label: String,
    pub case: Case,
    pub options: Options,
    /// Runs with the same key have the same results.
    pub key: String,
}

/// `case` holds unless a clause names another.
pub(super) fn planned(
    scheme: &Scheme,
    case: Option<&Word>,
    clauses: &[Span],
    options: &Options,
) -> Result<Vec<Planned>, Diagnostics> {
    let case = case.map(|case| Choice::fixed(Word::given("case"), case.clone()));
    let given = Clauses {
        choices: case.into_iter().collect(),
        mesh: options.setup.mesh.clone(),
        ..Clauses::default()
    };
    let mut own = Clauses::default();
    for clause in clauses {
        own.choices.extend(parse(clause)?.choices);
    }
    let (outline, jobs) = expand(
        None,
        &Design::new(scheme, &[given, own])?,
        options,
        &mut Diagnostics::default(),
    )?;
    let runs = outline.cells.iter().zip(jobs).map(|(cell, job)| {
        let varied = cell.varied.iter();
        let words: Vec<_> = varied.map(|(name, value)| legend(name, value)).collect();
        Planned {
            label: listed(words.iter().map(String::as_str)),
            case: job.subject.case.clone(),
            options: job.levels[0].clone(),
            key: job.key,
        }
    });
    Ok(runs.collect())
}
