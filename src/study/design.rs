//! A study's clauses merged into one list, with its cases compiled.

use super::clauses::{Choice, Clauses};
use super::word::Word;
use crate::{Case, Diagnostic, Diagnostics, Scheme};
use setka_plan::{Domain, Target};
use std::collections::HashSet;

pub const CASE: &str = "case";
pub const MESH: &str = "mesh";

pub struct Design {
    /// No two of its choices are for the same thing.
    pub clauses: Clauses,
    /// Every case that a cell has.
    pub cases: Vec<Case>,
}

impl Design {
    pub fn new(scheme: &Scheme, all: &[Clauses]) -> Result<Self, Diagnostics> {
        let cases = compile(scheme, &merge(all, &[])?.choices)?;
        // Only now is it known which counts and steps are the same thing.
        let clauses = merge(all, &cases)?;
        Ok(Self { clauses, cases })
    }

    /// The case with this name, or the only one.
    pub fn case(&self, name: Option<&Word>) -> &Case {
        let named = name.and_then(|name| find(&self.cases, name));
        named.unwrap_or(&self.cases[0])
    }
}

fn find<'a>(cases: &'a [Case], name: &Word) -> Option<&'a Case> {
    let key = |case: &Case| case.name().map(setka_compiler::syntax::name_key);
    cases.iter().find(|case| key(case) == Some(name.key()))
}

fn compile(scheme: &Scheme, choices: &[Choice]) -> Result<Vec<Case>, Diagnostics> {
    let mut cases = Vec::new();
    for choice in choices {
        let Some(column) = choice.names.iter().position(|name| name.text == CASE) else {
            continue;
        };
        for name in choice.rows.iter().map(|row| &row[column]) {
            let known = scheme.program().case(Some(&name.text));
            known.map_err(|error| error.at(&name.span))?;
            if find(&cases, name).is_none() {
                cases.push(scheme.case(Some(&name.text))?);
            }
        }
    }
    if cases.is_empty() {
        cases.push(scheme.case(None)?);
    }
    Ok(cases)
}

/// The parameter that a name decides: itself, or the step if it is a count.
pub fn decided(domain: &Domain, key: &str) -> Option<setka_plan::VariableId> {
    match domain.target(key)? {
        Target::Parameter(parameter) => Some(parameter),
        Target::Count(axis) => domain.axis(axis)?.spacing.step(),
    }
}

fn merge(all: &[Clauses], cases: &[Case]) -> Result<Clauses, Diagnostic> {
    let subject = |name: &Word| {
        let mut domains = cases.iter().map(|case| &case.plan().domain);
        let key = name.key();
        let parameter = domains.find_map(|domain| Some(&domain.parameters[decided(domain, &key)?]));
        parameter.map_or(key, |parameter| parameter.key.clone())
    };
    let mut merged = Clauses::default();
    for clauses in all {
        let mut seen: Vec<(String, &Word)> = Vec::new();
        for choice in &clauses.choices {
            let subjects: Vec<_> = choice.names.iter().map(subject).collect();
            for (subject, name) in subjects.iter().zip(&choice.names) {
                if let Some((_, first)) = seen.iter().find(|(known, _)| known == subject) {
                    return Err(given_twice(first, name));
                }
                seen.push((subject.clone(), name));
            }
            let place = withdraw(&mut merged.choices, |name| {
                subjects.contains(&subject(name))
            });
            // It stands where the `vary` that it replaces did, so that the table keeps its shape.
            let place = place.unwrap_or(merged.choices.len());
            merged.choices.insert(place, choice.clone());
            if subjects.iter().any(|subject| subject == MESH) {
                merged.mesh = None;
            }
        }
        if clauses.mesh.is_some() {
            withdraw(&mut merged.choices, |name| name.text == MESH);
            merged.mesh = clauses.mesh.clone();
        }
        merged.refine = clauses.refine.clone().or(merged.refine);
        merged.near = clauses.near.clone().or(merged.near);
        merged.flat |= clauses.flat;
        for (old, new) in [
            (&mut merged.unknowns, &clauses.unknowns),
            (&mut merged.norms, &clauses.norms),
            (&mut merged.show, &clauses.show),
            (&mut merged.at, &clauses.at),
        ] {
            if !new.is_empty() {
                let mut seen = HashSet::new();
                *old = new
                    .iter()
                    .filter(|word| seen.insert(word.key()))
                    .cloned()
                    .collect();
            }
        }
    }
    Ok(merged)
}

fn given_twice(first: &Word, second: &Word) -> Diagnostic {
    let message = match first.key() == second.key() {
        true => format!("`{}` is given twice", second.text),
        false => format!(
            "`{}` and `{}` decide the same step",
            first.text, second.text
        ),
    };
    second
        .error(message)
        .hint("keep one of them; a `vary` takes all its values at once")
}

/// Takes names out of the choices, and says where the first that was varied stood.
fn withdraw(choices: &mut Vec<Choice>, replaced: impl Fn(&Word) -> bool) -> Option<usize> {
    let mut place = None;
    for mut choice in std::mem::take(choices) {
        while let Some(column) = choice.names.iter().position(&replaced) {
            place = place.or(choice.varied.then_some(choices.len()));
            choice.names.remove(column);
            let mut seen = HashSet::new();
            choice.rows.retain_mut(|row| {
                row.remove(column);
                seen.insert(row.iter().map(|word| word.text.clone()).collect::<Vec<_>>())
            });
        }
        if !choice.names.is_empty() {
            choices.push(choice);
        }
    }
    place
}
