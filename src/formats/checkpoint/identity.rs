//! Whose state a checkpoint holds.
//!
//! The scheme is stored as text and compared as trees that the reading release parses, so a change
//! in how statements are printed or compiled refuses no old file.

use crate::formats::fingerprint::{self, Digest};
use crate::formats::text::number;
use crate::{Case, Diagnostic, Run};
use serde::{Deserialize, Serialize};
use setka_compiler::syntax::{self, Program, Statement, StatementKind, name_key};
use setka_compiler::with_deep_stack;
use setka_diagnostics::error;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// How many differences a message lists.
const MOST_SHOWN: usize = 6;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Identity {
    /// The statements outside cases and those of the case, without studies and plots.
    scheme: String,
    case: Option<String>,
    /// Each parameter and step, in digits that give back its bits.
    parameters: BTreeMap<String, String>,
    mesh: Option<String>,
    /// The hash of each layer 0 that comes from a file.
    data: BTreeMap<String, String>,
}

impl Identity {
    pub fn of(case: &Case, run: &Run) -> Result<Self, Diagnostic> {
        let mut identity = Self {
            scheme: printed(case)?,
            case: case.name().map(name_key),
            mesh: run.mesh().map(fingerprint::of_mesh),
            ..Self::default()
        };
        let plan = run.simulation.plan();
        let values = &run.simulation.binding().identity;
        for (parameter, &value) in plan.domain.parameters.iter().zip(values) {
            let digits = number(value).to_string();
            identity.parameters.insert(parameter.key.clone(), digits);
        }
        for (index, unknown) in plan.unknowns.iter().enumerate() {
            if unknown.data.is_some() {
                let mut digest = Digest::default();
                for value in run.simulation.field(index) {
                    digest.add(value.to_le_bytes());
                }
                identity.data.insert(unknown.key.clone(), digest.finish());
            }
        }
        Ok(identity)
    }

    /// Fails, saying what differs, unless a checkpoint's identity is this one.
    pub fn require(&self, saved: &Self, path: &Path) -> Result<(), Diagnostic> {
        let name = path.display();
        let refuse = |what: &str, hints: &[String]| {
            let error = error!("the checkpoint {name} is of {what}");
            Err(hints.iter().take(MOST_SHOWN).fold(error, Diagnostic::hint))
        };
        if let (Some(ours), Some(theirs)) = (&self.case, &saved.case)
            && ours != theirs
        {
            let hint = format!("it has case `{theirs}`, and this run has `{ours}`");
            return refuse("another case", &[hint]);
        }
        if self.scheme != saved.scheme {
            let differences = with_deep_stack(|| differences(&self.scheme, &saved.scheme));
            if !differences.is_empty() {
                return refuse("another scheme", &differences);
            }
        }
        let names: BTreeSet<_> = self
            .parameters
            .keys()
            .chain(saved.parameters.keys())
            .collect();
        let change = |name| {
            let ours = self.parameters.get(name).map_or("nothing", String::as_str);
            let theirs = saved.parameters.get(name).map_or("nothing", String::as_str);
            let bits = |digits: &str| digits.parse().ok().map(f64::to_bits);
            (bits(ours) != bits(theirs))
                .then(|| format!("it has {name} = {theirs}, and this run has {ours}"))
        };
        let changes: Vec<_> = names.into_iter().filter_map(change).collect();
        if !changes.is_empty() {
            return refuse("other parameters", &changes);
        }
        if self.mesh != saved.mesh {
            let hint = "give the same `--mesh` as the first command did".to_owned();
            return refuse("another mesh", &[hint]);
        }
        for (unknown, hash) in &self.data {
            if saved.data.get(unknown) != Some(hash) {
                let hint = format!("the values of `{unknown}` in its file have changed");
                return refuse("other initial data", &[hint]);
            }
        }
        Ok(())
    }
}

/// The statements that a case's results depend on, in the notation.
fn printed(case: &Case) -> Result<String, Diagnostic> {
    let program = case.scheme().program();
    let own = program.case(case.name())?;
    let computing = |statements: &[Statement]| statements.iter().filter_map(portable).collect();
    Ok(with_deep_stack(|| {
        let own = own.map(|case| syntax::Case {
            statements: computing(&case.statements),
            ..case.clone()
        });
        let program = Program {
            sources: Vec::new(),
            statements: computing(&program.statements),
            cases: own.into_iter().collect(),
        };
        program.to_string()
    }))
}

/// Studies and plots do not matter. Nor does where a data file lies, for its values are compared.
fn portable(statement: &Statement) -> Option<Statement> {
    let mut statement = statement.clone();
    match &mut statement.kind {
        StatementKind::Study(..) | StatementKind::Plot(..) => return None,
        StatementKind::InitialFrom { path, .. } => *path = PathBuf::from("data.csv"),
        _ => {}
    }
    Some(statement)
}

/// The statements that only one of two texts has. Parameters are left out, for their values are compared.
fn differences(ours: &str, theirs: &str) -> Vec<String> {
    // The statements outside the case, and those in it.
    let parts = |text| {
        let program = syntax::parse_text("checkpoint", text).ok()?;
        let in_case = program.cases.into_iter().flat_map(|case| case.statements);
        (program.sources.len() == 1).then(|| [program.statements, in_case.collect()])
    };
    let Some((ours, theirs)) = parts(ours).zip(parts(theirs)) else {
        return vec!["its statements are not this file's".into()];
    };
    let only = |whose: &str, these: &[Vec<Statement>], others: &[Vec<Statement>]| -> Vec<_> {
        (these.iter().zip(others))
            .flat_map(|(these, others)| these.iter().filter(|each| !others.contains(each)))
            .filter(|statement| !matches!(statement.kind, StatementKind::Param(_)))
            .take(MOST_SHOWN / 2)
            .map(|statement| format!("only {whose} has `{statement}`"))
            .collect()
    };
    let mut differences = only("the checkpoint", &theirs, &ours);
    differences.extend(only("the file", &ours, &theirs));
    differences
}
