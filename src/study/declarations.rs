//! Finding the studies and the plots that a scheme declares.

use super::design::spread;
use crate::{Diagnostic, Scheme};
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
