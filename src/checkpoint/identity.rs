//! Whose state a checkpoint holds.
//!
//! The scheme is stored as text and compared as trees that the reading release parses, so a change
//! in how statements are printed or compiled refuses no old file.

use crate::fingerprint::{self, Digest};
use crate::output::number;
use crate::{Case, Diagnostic, Run};
use serde::{Deserialize, Serialize};
use setka_compiler::syntax::{self, Program, Statement, StatementKind, name_key};
use setka_compiler::with_deep_stack;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// How many differences a message lists.
const MOST_SHOWN: usize = 6;

#[derive(Clone, Serialize, Deserialize)]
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
        let (plan, simulation) = (case.plan(), run.simulation());
        let program = case.scheme().program();
        let computing = |statements: &[Statement]| {
            let statements = statements.iter().filter(|each| {
                !matches!(
                    each.kind,
                    StatementKind::Study(..) | StatementKind::Plot(..)
                )
            });
            statements.cloned().map(without_path).collect()
        };
        let own = program.case(case.name())?;
        let scheme = with_deep_stack(|| {
            let cases = own.map(|case| syntax::Case {
                statements: computing(&case.statements),
                ..case.clone()
            });
            Program {
                sources: Vec::new(),
                statements: computing(&program.statements),
                cases: cases.into_iter().collect(),
            }
            .to_string()
        });
        let parameters = plan
            .domain
            .parameters
            .iter()
            .zip(&simulation.binding().identity);
        let from_files = plan
            .unknowns
            .iter()
            .enumerate()
            .filter(|(_, unknown)| unknown.data.is_some());
        let hash = |unknown| {
            let mut digest = Digest::default();
            simulation
                .field(unknown)
                .iter()
                .for_each(|value| digest.add(value.to_le_bytes()));
            digest.finish()
        };
        Ok(Self {
            scheme,
            case: case.name().map(name_key),
            parameters: parameters
                .map(|(parameter, value)| (parameter.key.clone(), number(*value).to_string()))
                .collect(),
            mesh: run.mesh().map(fingerprint::of_mesh),
            data: from_files
                .map(|(index, unknown)| (unknown.key.clone(), hash(index)))
                .collect(),
        })
    }

    /// Fails, saying what differs, unless a checkpoint's identity is this one.
    pub fn require(&self, saved: &Self, path: &Path) -> Result<(), Diagnostic> {
        let refuse = |what: &str, hints: Vec<String>| {
            let error =
                Diagnostic::error(format!("the checkpoint {} is of {what}", path.display()));
            Err(hints
                .into_iter()
                .take(MOST_SHOWN)
                .fold(error, Diagnostic::hint))
        };
        if let (Some(ours), Some(theirs)) = (&self.case, &saved.case)
            && ours != theirs
        {
            return refuse(
                "another case",
                vec![format!("it has case `{theirs}`, and this run has `{ours}`")],
            );
        }
        if self.scheme != saved.scheme {
            let differences = with_deep_stack(|| differences(&self.scheme, &saved.scheme));
            if !differences.is_empty() {
                return refuse("another scheme", differences);
            }
        }
        let bits = |value: Option<&String>| value?.parse().ok().map(f64::to_bits);
        let shown = |value: Option<&String>| value.map_or("nothing", String::as_str).to_owned();
        let added = saved
            .parameters
            .keys()
            .filter(|name| !self.parameters.contains_key(*name));
        let changed = self.parameters.keys().chain(added).filter_map(|name| {
            let [ours, theirs] = [self, saved].map(|identity| identity.parameters.get(name));
            (bits(ours) != bits(theirs)).then(|| {
                format!(
                    "it has {name} = {}, and this run has {}",
                    shown(theirs),
                    shown(ours)
                )
            })
        });
        let changed: Vec<_> = changed.collect();
        if !changed.is_empty() {
            return refuse("other parameters", changed);
        }
        if self.mesh != saved.mesh {
            return refuse(
                "another mesh",
                vec!["give the same `--mesh` as the first command did".into()],
            );
        }
        match self
            .data
            .iter()
            .find(|(name, hash)| saved.data.get(*name) != Some(hash))
        {
            Some((name, _)) => refuse(
                "other initial data",
                vec![format!("the values of `{name}` in its file have changed")],
            ),
            None => Ok(()),
        }
    }
}

/// Where a data file lies does not matter, for its values are compared.
fn without_path(mut statement: Statement) -> Statement {
    if let StatementKind::InitialFrom { path, .. } = &mut statement.kind {
        *path = PathBuf::from("data.csv");
    }
    statement
}

/// The statements that only one of two texts has. Parameters are left out, for their values are compared.
fn differences(ours: &str, theirs: &str) -> Vec<String> {
    let statements = |text| {
        let program = syntax::parse_text("checkpoint", text)
            .ok()
            .filter(|program| program.sources.len() == 1)?;
        let in_case = program.cases.into_iter().flat_map(|case| case.statements);
        let all = program
            .statements
            .into_iter()
            .map(|each| (false, each))
            .chain(in_case.map(|each| (true, each)));
        Some(
            all.filter(|(_, each)| !matches!(each.kind, StatementKind::Param(_)))
                .collect::<Vec<_>>(),
        )
    };
    let Some((ours, theirs)) = statements(ours).zip(statements(theirs)) else {
        return vec!["its statements are not this file's".into()];
    };
    let only = |whose: &str, these: &[(bool, Statement)], others: &[(bool, Statement)]| {
        let missing = these
            .iter()
            .filter(|each| !others.contains(each))
            .take(MOST_SHOWN / 2);
        missing
            .map(|(_, statement)| format!("only {whose} has `{statement}`"))
            .collect::<Vec<_>>()
    };
    [
        only("the checkpoint", &theirs, &ours),
        only("the file", &ours, &theirs),
    ]
    .concat()
}
