//! Each report's numbers beside ours, as Markdown.

use super::outcome::{Found, Outcome};
use super::row::{Cell, Measure, Standard, Status};
use std::collections::BTreeMap;

/// A page of the book.
pub struct Page {
    /// A name for its file.
    pub name: &'static str,
    /// Its heading, which the text begins with.
    pub title: &'static str,
    /// The text, which has no links.
    pub markdown: String,
}

/// For each report: what its files' names begin with, a title, and how to read its tables.
const REPORTS: [(&str, &str, &str); 4] = [
    (
        "gas-log",
        "The coupled gas scheme, as published",
        "The runs are those of `schemes/gas-log.md`. Against `k1`, `k2` and `k3` stands the difference \
         from a run with both steps divided by 2, 4 and 8. Tables 53 to 69 give settling times, which \
         the report counts as (steps − 1) τ. Its one erratum is that table 53 has the columns C = 100 \
         and γ = 1.4 exchanged.",
    ),
    (
        "gas-rho",
        "The sequential gas scheme, as published",
        "The runs are those of `schemes/gas-rho.md`, and the numbers are errors of H. Against `k1`, `k2` \
         and `k3` stands the difference from a run with both steps divided by 2, 4 and 8. The report \
         took one step too many, so each printed number has two beside it: that of the case \
         `one_step_more`, and the scheme's true error at t = 1.",
    ),
    (
        "transport",
        "The transport schemes, as published",
        "The runs are those of `schemes/transport-explicit.md` and `schemes/transport-implicit.md`, \
         which explain the errata. Against `k1` to `k4` stands the difference from a run with both steps \
         divided by 2 to 16. With the quadratic flux and τ > h the implicit step has several roots; \
         there every layer is checked to be a root.",
    ),
    (
        "characteristic",
        "The schemes on triangles, as published",
        "The thesis has numbers for `schemes/characteristic-p1.md` alone. Setka makes its own meshes \
         with the same largest areas, so the two agree only roughly; tables 4 and 5 are means over 3 \
         and 5 near meshes. The tables after those compare all six methods with an independent \
         implementation: first on the very same meshes, then on generated ones.",
    ),
];

/// The columns that say which run and which number a row is about, and how they are shown.
const KEYS: [(&str, &str); 22] = [
    ("scheme", "scheme"),
    ("flux", "flux"),
    ("problem", "case"),
    ("mesh", "mesh"),
    ("method", "method"),
    ("field", "unknown"),
    ("C", "C"),
    ("gamma", "γ"),
    ("mu", "μ"),
    ("omega", "ω"),
    ("K", "K"),
    ("rho_in", "rho_in"),
    ("u_in", "u_in"),
    ("T", "T"),
    ("tau", "τ"),
    ("h", "h"),
    ("area", "area"),
    ("steps", "steps"),
    ("against", "against"),
    ("norm", "norm"),
    ("quantity", "quantity"),
    ("after_steps", "step"),
];

/// A page for each report that has rows among these.
pub fn pages_of(outcomes: &[Outcome]) -> Vec<Page> {
    let page = |(name, title, guide): (&'static str, &'static str, &str)| {
        let own = outcomes
            .iter()
            .filter(|outcome| outcome.row.file.starts_with(name));
        let mut own: Vec<_> = own.collect();
        // Some files take two tables in turn. Rows of no numbered table keep their order at the end.
        own.sort_by_key(|outcome| {
            outcome
                .row
                .record
                .number("table")
                .map_or(u64::MAX, |table| table as u64)
        });
        let mut markdown = format!("# {title}\n\n{guide}\n\n{}\n", preface(&own));
        for rows in own.chunk_by(|a, b| caption(a) == caption(b)) {
            markdown += &table(rows);
        }
        (!own.is_empty()).then_some(Page {
            name,
            title,
            markdown,
        })
    };
    REPORTS.into_iter().filter_map(page).collect()
}

fn preface(outcomes: &[&Outcome]) -> String {
    let mut text = format!(
        "Setka computed the {} rows here: {}.",
        outcomes.len(),
        tally(outcomes)
    );
    let has = |status| outcomes.iter().any(|outcome| outcome.row.status == status);
    if has(Status::Erratum) {
        text += " An erratum is struck out; there Setka is held to an independent implementation.";
    }
    if has(Status::Sensitive) {
        text += " A sensitive run is at or past the edge of stability, and its digits depend on rounding. \
                 It is bounded only where the print agrees with an independent implementation.";
    }
    let unheld = outcomes
        .iter()
        .filter(|outcome| outcome.row.standard() == Standard::NoNumber)
        .count();
    if unheld > 0 {
        text += &format!(
            " Of these rows, {unheld} are held to no number: only the run's ending is checked."
        );
    }
    if outcomes.iter().all(|outcome| outcome.row.quick) {
        text += " These are the quick rows; `cargo run --release --example reproduce -- --pages FOLDER` \
                 writes this page with all of them.";
    }
    text
}

fn tally(outcomes: &[&Outcome]) -> String {
    let mut counts = BTreeMap::<_, usize>::new();
    for outcome in outcomes {
        *counts.entry(outcome.row.status.name()).or_default() += 1;
    }
    let counts: Vec<_> = counts
        .iter()
        .map(|(status, count)| format!("{count} {status}"))
        .collect();
    counts.join(", ")
}

fn caption(outcome: &Outcome) -> String {
    match (
        outcome.row.record.text("table"),
        outcome.row.record.text("mesh"),
    ) {
        (Ok(table), _) => format!("Table {table}"),
        (_, Ok(_)) => "The methods on a given mesh".to_owned(),
        _ => "The methods on generated meshes".to_owned(),
    }
}

/// One table, folded, with what all its rows share in the caption.
fn table(outcomes: &[&Outcome]) -> String {
    let first = outcomes[0];
    let value = |outcome: &Outcome, key| outcome.row.record.text(key).unwrap_or("").to_owned();
    let (shared, varied): (Vec<_>, Vec<_>) = KEYS
        .into_iter()
        .filter(|(key, _)| !value(first, key).is_empty())
        .partition(|(key, _)| {
            outcomes
                .iter()
                .all(|each| value(each, key) == value(first, key))
        });
    let shared = shared
        .iter()
        .map(|(key, name)| format!(", {name} = {}", value(first, key)));
    let shared: String = shared.collect();
    let theirs = if value(first, "table").is_empty() {
        "independent"
    } else {
        "printed"
    };
    let remarks = outcomes.iter().any(|outcome| !remark(outcome).is_empty());

    let mut headings: Vec<_> = varied.iter().map(|(_, name)| (*name).to_owned()).collect();
    for Cell {
        heading, printed, ..
    } in &first.row.cells
    {
        let headed = |whose| {
            if heading.is_empty() {
                whose
            } else {
                format!("{whose}, {heading}")
            }
        };
        headings.extend(printed.as_ref().map(|_| headed(theirs.to_owned())));
        headings.push(headed("Setka".to_owned()));
    }
    headings.extend(remarks.then(|| "remark".to_owned()));
    let line = |cells: &[String]| format!("| {} |\n", cells.join(" | "));
    let mut body = line(&headings) + &line(&vec!["--:".to_owned(); headings.len()]);
    for outcome in outcomes {
        let mut cells: Vec<_> = varied.iter().map(|(key, _)| value(outcome, key)).collect();
        for (cell, found) in outcome.row.cells.iter().zip(&outcome.found) {
            let mark = if outcome.row.status == Status::Erratum {
                "~~"
            } else {
                ""
            };
            cells.extend(
                cell.printed
                    .iter()
                    .map(|printed| format!("{mark}{printed}{mark}")),
            );
            cells.push(ours(found, cell, &outcome.row.cells[0]));
        }
        cells.extend(remarks.then(|| remark(outcome)));
        body += &line(&cells);
    }
    let caption = caption(first);
    let tally = tally(outcomes);
    format!(
        "\n<details><summary><b>{caption}</b>{shared} ({tally})</summary>\n\n{body}\n</details>\n"
    )
}

fn remark(outcome: &Outcome) -> String {
    match outcome.row.status {
        _ if outcome.miss().is_some() => "**missed**".to_owned(),
        Status::Erratum | Status::Sensitive => outcome.status(),
        _ => String::new(),
    }
}

/// Our number in the manner of the print, which the cell or else the row's first one has.
fn ours(found: &Found, cell: &Cell, first: &Cell) -> String {
    let printed = cell.printed.as_ref().or(first.printed.as_ref());
    let mantissa = printed.and_then(|printed| printed.split_once('e'));
    let decimals = mantissa.and_then(|(mantissa, _)| mantissa.split_once('.'));
    match (found, &cell.measure, decimals) {
        (Err(status), ..) => status.to_string(),
        (Ok(nodes), Measure::Nodes, _) => ((nodes * 100.0).round() / 100.0).to_string(),
        (Ok(value), _, Some((_, decimals))) => scientific(*value, decimals.len()),
        (Ok(value), ..) => match format!("{value:.6e}").parse::<f64>() {
            Ok(rounded) if (1e-5..1e7).contains(&rounded.abs()) => rounded.to_string(),
            _ => scientific(*value, 6),
        },
    }
}

/// As C prints it, with a sign and two digits in the exponent.
fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    let parts = text.split_once('e');
    let parts =
        parts.and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse::<i32>().ok()?)));
    parts.map_or(text.clone(), |(mantissa, exponent)| {
        format!("{mantissa}e{exponent:+03}")
    })
}
