//! A run's summary for people.

use crate::console::counted;
use setka::formats::number;
use setka::{Case, Summary, aligned_columns};

/// The status, the errors and the watches, with numbers in full.
pub fn text(case: &Case, summary: &Summary) -> String {
    let mut text = String::from_iter(case.name().map(|name| format!("{name}: ")));
    text += summary.status.name();
    if !case.is_stationary() {
        let steps = counted(summary.steps, "step");
        text += &format!(" after {steps}, at t = {}", number(summary.time));
    }
    let nodes = counted(summary.nodes as u64, "node");
    let backend = summary.backend.name();
    text += &format!(" ({nodes}, {backend}, {:.3} s)\n", summary.seconds);
    match summary.layers_from_exact {
        0 => {}
        1 => text += "1 layer after layer 0 was copied from `exact`\n",
        count => text += &format!("{count} layers after layer 0 were copied from `exact`\n"),
    }

    let mut errors = vec![row(&["unknown", "norm", "error", "relative"])];
    let unknowns = summary.errors.iter().zip(summary.relative_errors.iter());
    for ((unknown, norms), (_, relatives)) in unknowns {
        for ((norm, error), (_, relative)) in norms.iter().zip(relatives.iter()) {
            let [error, relative] = [error, relative].map(|value| format!("{value:e}"));
            errors.push(row(&[unknown, norm, &error, &relative]));
        }
    }
    let mut watches = vec![row(&["watch", "value"])];
    for (name, value) in summary.watches.iter() {
        let value = value.map(|value| number(value).to_string());
        watches.push(row(&[name, value.as_deref().unwrap_or("none yet")]));
    }
    // A table that has only its header is left out.
    for rows in [errors, watches].iter().filter(|rows| rows.len() > 1) {
        text += &format!("\n{}", aligned_columns(rows));
    }
    text
}

fn row(cells: &[&str]) -> Vec<String> {
    cells.iter().map(|&cell| cell.to_owned()).collect()
}
