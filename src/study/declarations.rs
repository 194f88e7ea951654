//! Finding the studies and the plots that a scheme declares.

use super::Study;
use super::design::spread;
use crate::{Diagnostic, Diagnostics, Scheme};
use setka_compiler::syntax::{Clauses, Name, Owner, Program, SourceFile, Statement, Word};
use std::sync::Arc;

/// A `study` or `plot` statement.
pub struct Declaration<'a> {
    pub name: &'a Name,
    /// The case that it stands in.
    pub case: Option<Word>,
    written: &'a Clauses,
}

impl Declaration<'_> {
    pub fn clauses(&self) -> Result<Clauses, Diagnostic> {
        spread(self.written.clone())
    }
}

impl Scheme {
    /// Compiles and checks all its studies and plots, and makes no step. It gives the mistakes of all.
    pub fn check_studies_and_plots(&self) -> Result<(), Diagnostics> {
        let mut errors = Diagnostics::default();
        let mut check = |owner, check: &dyn Fn(&Declaration<'_>) -> Result<(), Diagnostics>| {
            let all = errors.keep(declarations(self, owner)).unwrap_or_default();
            let found = all.iter().filter_map(|each| check(each).err());
            found
                .flat_map(|found| found.0)
                .for_each(|error| errors.push(error));
        };
        check(Owner::Study, &|each| {
            Study::read(self, each)?.prepare().map(drop)
        });
        #[cfg(feature = "documents")]
        check(Owner::Plot, &|each| {
            crate::plot::Plot::read(self, each)?.check(&crate::Options::default())
        });
        errors.check()
    }
}

/// The studies or the plots. A file's own replaces an included one of the same name.
pub fn declarations(scheme: &Scheme, owner: Owner) -> Result<Vec<Declaration<'_>>, Diagnostic> {
    let mut kept: Vec<Declaration<'_>> = Vec::new();
    for source in &scheme.program().sources {
        let of_earlier_files = kept.len();
        for (statement, case) in statements(scheme.program(), source) {
            let wanted = statement
                .clauses()
                .filter(|(_, written)| written.owner == owner);
            let Some((name, written)) = wanted else {
                continue;
            };
            let case = case.map(|case| Word::new(&case.text, case.span.clone()));
            match kept.iter().position(|known| known.name == name) {
                None => kept.push(Declaration {
                    name,
                    case,
                    written,
                }),
                Some(index) if index < of_earlier_files => {}
                Some(_) => {
                    let plural = if owner == Owner::Study {
                        "studies"
                    } else {
                        "plots"
                    };
                    let message = format!("there are two {plural} called `{}`", name.text);
                    return Err(Diagnostic::error(message).at(&name.span).hint("rename one"));
                }
            }
        }
    }
    Ok(kept)
}

/// The statements of one file in its order, each with the case that it stands in.
pub fn statements<'a>(
    program: &'a Program,
    source: &Arc<SourceFile>,
) -> Vec<(&'a Statement, Option<&'a Name>)> {
    let mut own: Vec<_> = program.all_statements().collect();
    own.retain(|(statement, _)| Arc::ptr_eq(&statement.span.source, source));
    own.sort_by_key(|(statement, _)| statement.span.range.start);
    own
}
