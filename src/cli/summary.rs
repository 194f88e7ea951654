//! A run's summary for people.

use crate::console::{columns, counted};
use setka::output::number;
use setka::{Case, Diagnostic, Named, Summary};

/// The status, the errors and the watches, with numbers in full.
pub fn text(case: &Case, summary: &Summary) -> String {
    let status = summary.status.name();
    let when = match case.plan().domain.time {
        Some(_) => format!(
            " after {}, at t = {}",
            counted(summary.steps, "step"),
            number(summary.time)
        ),
        None => String::new(),
    };
    let cost = format!(
        "{}, {}, {:.3} s",
        counted(summary.nodes as u64, "node"),
        summary.backend.name(),
        summary.seconds
    );
    let name = case
        .name()
        .map_or(String::new(), |name| format!("{name}: "));
    let mut parts = vec![format!("{name}{status}{when} ({cost})\n")];

    if !summary.errors.is_empty() {
        let mut rows = vec![
            ["unknown", "norm", "error", "relative"]
                .map(String::from)
                .to_vec(),
        ];
        for ((unknown, errors), (_, relatives)) in
            summary.errors.iter().zip(summary.relative_errors.iter())
        {
            for ((norm, error), (_, relative)) in errors.iter().zip(relatives.iter()) {
                rows.push(vec![
                    unknown.into(),
                    norm.into(),
                    format!("{error:e}"),
                    format!("{relative:e}"),
                ]);
            }
        }
        parts.push(columns(&rows));
    }
    if !summary.watches.is_empty() {
        let value =
            |value: Option<f64>| value.map_or("none yet".into(), |value| number(value).to_string());
        let mut rows = vec![vec!["watch".into(), "value".into()]];
        rows.extend(
            summary
                .watches
                .iter()
                .map(|(name, each)| vec![name.into(), value(*each)]),
        );
        parts.push(columns(&rows));
    }
    parts.join("\n")
}

/// A warning for each watch and each norm of an error that is no finite number.
pub fn warnings(case: &Case, summary: &Summary) -> Vec<Diagnostic> {
    let plan = case.plan();
    let watches = summary
        .watches
        .iter()
        .zip(&plan.watches)
        .filter_map(|((name, value), watch)| {
            let value = value.filter(|value| !value.is_finite())?;
            Some(Diagnostic::warning(format!("the watch `{name}` is {value}")).at(&watch.origin))
        });
    let norms = |(unknown, errors): (&str, &Named<f64>)| {
        let wrong = errors.iter().filter(|(_, error)| !error.is_finite());
        let warn = |(norm, error)| {
            Diagnostic::warning(format!(
                "the norm `{norm}` of the error of `{unknown}` is {error}"
            ))
        };
        wrong.map(warn).collect::<Vec<_>>()
    };
    watches
        .chain(summary.errors.iter().flat_map(norms))
        .collect()
}
