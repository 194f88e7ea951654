//! A study's clauses merged into one list, with its cases compiled.

use crate::{Case, Diagnostic, Diagnostics, Scheme};
use setka_compiler::syntax::{Choice, Clauses, MAX_CELLS, Word, WordKind, name_key};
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
        let mut cases: Vec<Case> = Vec::new();
        for name in merge(all, &[])?.cases() {
            let known = scheme.program().case(Some(&name.text));
            known.map_err(|error| error.at(&name.span))?;
            if !cases.iter().any(|case| is_called(case, name)) {
                cases.push(scheme.case(Some(&name.text))?);
            }
        }
        if cases.is_empty() {
            cases.push(scheme.case(None)?);
        }
        // Only now is it known which counts and steps are the same thing.
        let clauses = merge(all, &cases)?;
        Ok(Self { clauses, cases })
    }

    /// The place among its cases of the one with this name, or of the only one.
    pub fn case_index(&self, name: Option<&Word>) -> usize {
        let named = |name| self.cases.iter().position(|case| is_called(case, name));
        name.and_then(named).unwrap_or(0)
    }

    pub fn domains(&self) -> impl Iterator<Item = &Domain> {
        self.cases.iter().map(|case| &case.plan().domain)
    }
}

fn is_called(case: &Case, name: &Word) -> bool {
    case.name().map(name_key) == Some(name.key())
}

/// The clause `case NAME`, or none.
pub fn case_clause(case: Option<&Word>) -> Clauses {
    case.map_or_else(Clauses::default, |case| Clauses {
        text: format!("{CASE} {}", case.text),
        choices: vec![Choice::fixed(
            Word::new(CASE, case.span.clone()),
            case.clone(),
        )],
        ..Clauses::default()
    })
}

/// Whether a case is among those of the last clauses that name any, or else is the scheme's first.
pub fn chooses_case(scheme: &Scheme, all: &[Clauses], case: &str) -> bool {
    let is_it = |name: &str| name_key(name) == name_key(case);
    match all.iter().rfind(|clauses| clauses.cases().next().is_some()) {
        Some(clauses) => clauses.cases().any(|name| is_it(&name.text)),
        None => scheme.cases().first().is_some_and(|first| is_it(first)),
    }
}

/// The clauses with a row for each number of a range, and in each row a value for every name.
pub fn spread(mut clauses: Clauses) -> Result<Clauses, Diagnostic> {
    if let Some(mistake) = clauses.mistake {
        return Err(mistake);
    }
    for Choice { names, rows, .. } in &mut clauses.choices {
        for mut row in std::mem::take(rows) {
            let first = row[0].clone();
            let WordKind::Range(numbers) = &first.kind else {
                row.resize(names.len(), first);
                rows.push(row);
                continue;
            };
            let span = numbers.start().abs_diff(*numbers.end()) as usize;
            if numbers.is_empty() || span >= MAX_CELLS.saturating_sub(rows.len()) {
                let message = format!("a range must rise, and give at most {MAX_CELLS} values");
                return Err(first.error(message));
            }
            let numbered = |number: i32| Word::new(&number.to_string(), first.span.clone());
            rows.extend(numbers.clone().map(|n| vec![numbered(n); names.len()]));
        }
    }
    Ok(clauses)
}

/// The parameter that a name decides: itself, or the step if it is a count.
pub fn decided(domain: &Domain, key: &str) -> Option<setka_plan::VariableId> {
    match domain.target(key)? {
        Target::Parameter(parameter) => Some(parameter),
        Target::Count(axis) => domain.axis(axis)?.spacing.step(),
    }
}

/// One list of clauses, in which each later one has replaced those for the same thing.
fn merge(all: &[Clauses], cases: &[Case]) -> Result<Clauses, Diagnostic> {
    // What a name decides: `M` and `h` are the same subject.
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
    let message = if first.key() == second.key() {
        format!("`{}` is given twice", second.text)
    } else {
        format!(
            "`{}` and `{}` decide the same step",
            first.text, second.text
        )
    };
    second
        .error(message)
        .hint("keep one of them; a `vary` takes all its values at once")
}

/// Takes names out of the choices, and says where the first that was varied stood.
pub fn withdraw(choices: &mut Vec<Choice>, replaced: impl Fn(&Word) -> bool) -> Option<usize> {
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
