//! Judging a row by its runs.

use super::Result;
use super::row::{self, Cell, Claim, Measure, Problem, PublishedRow, Standard, TOLERANCE};
use super::runs::Runs;
use setka::Status;

/// A row with our numbers.
pub struct Outcome<'a> {
    /// The row.
    pub row: &'a PublishedRow,
    /// One for each of its cells.
    pub(super) found: Vec<Found>,
    only_roots: bool,
}

/// A number, or the status of the run that could not give it.
pub type Found = std::result::Result<f64, Status>;

impl<'a> Outcome<'a> {
    pub(super) fn new(row: &'a PublishedRow, runs: &Runs) -> Result<Self> {
        let mean = |cell: &Cell| {
            let values = cell
                .problems
                .iter()
                .map(|problem| measure(&cell.measure, problem, runs));
            let sum: Found = values.collect::<Result<Vec<_>>>()?.into_iter().sum();
            Ok(sum.map(|sum| sum / cell.problems.len() as f64))
        };
        Ok(Self {
            row,
            found: row.cells.iter().map(mean).collect::<Result<_>>()?,
            only_roots: row.problems().all(|problem| runs[problem].only_roots),
        })
    }

    /// The row's status; whether a sensitive one has a bound; and which of several roots was found.
    pub fn status(&self) -> String {
        let status = self.row.status.name();
        if self.row.status == row::Status::Sensitive && self.row.standard() == Standard::Loose {
            return format!("{status}, bounded");
        }
        let [Claim::AnyRoot(reference)] = self.row.cells[0].claims[..] else {
            return status.to_owned();
        };
        let same = Claim::near(reference, TOLERANCE, 0.0);
        let root = match &self.found[0] {
            Err(_) => "no root found",
            found if self.holds(same, found) => "the reference's value",
            Ok(_) => "another root",
        };
        format!("{status}, {root}")
    }

    /// Says which bound the row misses, if any.
    pub fn miss(&self) -> Option<String> {
        self.row
            .cells
            .iter()
            .zip(&self.found)
            .find_map(|(cell, found)| {
                let claim = cell
                    .claims
                    .iter()
                    .find(|claim| !self.holds(**claim, found))?;
                let found = match found {
                    Ok(value) => format!("{value:e}"),
                    Err(status) => match status.failure() {
                        Some(failure) => failure.diagnostic.message.clone(),
                        None => format!("the run is {status}"),
                    },
                };
                let record = &self.row.record;
                let place = format!(
                    "{}.csv:{}: {}",
                    record.file,
                    record.line,
                    record.text_of_line()
                );
                Some(format!(
                    "{place}\n  {} wanted {claim:?}, found {found}",
                    cell.heading
                ))
            })
    }

    fn holds(&self, claim: Claim, found: &Found) -> bool {
        match (claim, found) {
            (Claim::Near { value, within }, Ok(found)) => (found - value).abs() <= within,
            (Claim::AtMost(most), Ok(found)) => *found <= most,
            (Claim::Ends, Ok(found)) => !found.is_nan(),
            (Claim::Ends, Err(status)) => status.failure().is_some(),
            (Claim::Diverges, Ok(found)) => *found > 1.0,
            (Claim::Diverges, Err(Status::Diverged(_))) => true,
            (Claim::AnyRoot(_), Ok(_) | Err(Status::Failed(_))) => self.only_roots,
            _ => false,
        }
    }
}

fn measure(measure: &Measure, problem: &Problem, runs: &Runs) -> Result<Found> {
    let made = &runs[problem];
    let summary = &made.summary;
    let mut status = &summary.status;
    let value = match measure {
        Measure::Error(norm) if *status == Status::Finished => {
            let errors = if norm.relative {
                &summary.relative_errors
            } else {
                &summary.errors
            };
            let value = errors
                .get(&norm.unknown)
                .and_then(|norms| norms.get(&norm.name));
            let missing = || format!("{problem:?} has no {} error of {}", norm.name, norm.unknown);
            Some(*value.ok_or_else(missing)?)
        }
        Measure::Difference(norm, ratio) if *status == Status::Finished => {
            status = &runs[&problem.refined(*ratio)].summary.status;
            made.differences.get(&(norm.clone(), *ratio)).copied()
        }
        Measure::Watch(name, step) => made.watches.get(&(*step, name.clone())).copied(),
        Measure::SettlingTime if *status == Status::Stopped => Some(summary.time - made.tau),
        Measure::Nodes => Some(summary.nodes as f64),
        _ => None,
    };
    Ok(value.ok_or_else(|| status.clone()))
}
