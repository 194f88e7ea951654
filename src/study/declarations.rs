//! Finding the studies and the plots that a scheme declares.

use crate::{Diagnostic, Scheme};
use setka_compiler::syntax::{Name, Program, Source, Span, Statement, StatementKind};
use std::sync::Arc;

/// A `study` or `plot` statement, and the case that it stands in.
pub struct Declaration<'a> {
    pub name: &'a Name,
    pub rest: &'a Span,
    pub case: Option<&'a Name>,
}

/// The statements that `parts` takes apart, which messages call `plural`.
/// A file's own replaces an included one of the same name.
pub fn declarations<'a>(
    scheme: &'a Scheme,
    plural: &str,
    parts: impl Fn(&'a StatementKind) -> Option<(&'a Name, &'a Span)>,
) -> Result<Vec<Declaration<'a>>, Diagnostic> {
    let mut kept: Vec<Declaration<'a>> = Vec::new();
    for source in &scheme.program().sources {
        let earlier = kept.len();
        for (statement, case) in statements(scheme.program(), source) {
            let Some((name, rest)) = parts(&statement.kind) else {
                continue;
            };
            match kept.iter().position(|known| known.name == name) {
                None => kept.push(Declaration { name, rest, case }),
                Some(index) if index < earlier => {}
                Some(_) => {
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
    source: &Arc<Source>,
) -> Vec<(&'a Statement, Option<&'a Name>)> {
    let in_cases = program.cases.iter().flat_map(|case| {
        case.statements
            .iter()
            .map(|statement| (statement, Some(&case.name)))
    });
    let all = program
        .statements
        .iter()
        .map(|statement| (statement, None))
        .chain(in_cases);
    let mut own: Vec<_> = all
        .filter(|(statement, _)| Arc::ptr_eq(&statement.span.source, source))
        .collect();
    own.sort_by_key(|(statement, _)| statement.span.range.start);
    own
}
