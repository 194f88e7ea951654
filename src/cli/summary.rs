//! A run's summary for people.

use crate::console::{columns, counted};
use setka::output::number;
use setka::{Case, Summary};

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
    match summary.layers_from_exact {
        0 => {}
        1 => parts[0] += "1 layer after layer 0 was copied from `exact`\n",
        count => parts[0] += &format!("{count} layers after layer 0 were copied from `exact`\n"),
    }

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
