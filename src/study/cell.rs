//! The results of one run of a study, and their form in JSON.

use crate::summary::{number, warnings_from_json, warnings_to_json};
use crate::{Diagnostic, Named, Status, Summary};
use serde_json::{Value, json};

/// For each unknown, a number for each norm.
pub type Norms = Named<Named<f64>>;

/// How a cell's run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It reached the last time.
    #[default]
    Finished,
    /// A `stop when` condition held.
    Stopped,
    /// A value became infinite or NaN.
    Diverged,
    /// A step could not be solved, or the step limit was reached.
    Failed,
    /// Its input proved bad only as it ran: it needs too much memory, say.
    Refused,
}

impl Ending {
    /// `finished`, `stopped`, `diverged`, `failed` or `refused`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Finished => "finished",
            Self::Stopped => "stopped",
            Self::Diverged => "diverged",
            Self::Failed => "failed",
            Self::Refused => "refused",
        }
    }

    /// Whether the run has results.
    pub fn is_sound(self) -> bool {
        matches!(self, Self::Finished | Self::Stopped)
    }
}

/// The watches at one of the layers of `at`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Layer {
    /// The layer's number.
    pub step: u64,
    /// Its time.
    pub time: f64,
    /// Each watch. It has no value while it would look back beyond layer 0.
    pub watches: Named<Option<f64>>,
}

/// One run of a study; with `near`, the mean of several.
///
/// Norms are by unknown and then by norm. What cannot be given is absent.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// Its case, unless the scheme has none.
    pub case: Option<String>,
    /// The value of each varied name, as written.
    pub varied: Named<String>,
    /// How many times `refine` has halved the steps.
    pub level: usize,
    /// Every parameter, step and count.
    pub parameters: Named<f64>,
    /// How the run ended.
    pub status: Ending,
    /// What went wrong, if anything did.
    pub failure: Option<String>,
    /// The warnings of its run's summary.
    pub warnings: Vec<Diagnostic>,
    /// The number of the last layer.
    pub steps: u64,
    /// That layer's time.
    pub time: f64,
    /// The number of nodes, which a mean may leave fractional.
    pub nodes: f64,
    /// The time spent stepping.
    pub seconds: f64,
    /// The norms of the error.
    pub errors: Norms,
    /// The same over the norms of the numerical solution.
    pub relative_errors: Norms,
    /// The order of the error from the cell before: in h, or in τ where h is the same.
    pub orders: Norms,
    /// On meshes, the order in the inverse of the number of nodes: half that in h.
    pub node_orders: Norms,
    /// The norms of level 0 less this level, on the nodes of level 0.
    pub differences: Norms,
    /// The same over the norms of level 0.
    pub relative_differences: Norms,
    /// The norms of the level before less this one, on the nodes of the level before.
    pub changes: Norms,
    /// The order of the changes.
    pub change_orders: Norms,
    /// Runge's estimate of this level's error, where the changes shrink.
    pub runge: Norms,
    /// Each watch at the end. It has no value while it would look back beyond layer 0.
    pub watches: Named<Option<f64>>,
    /// The layers of `at` that the run has, named as written.
    pub layers: Named<Layer>,
}

impl Cell {
    pub(super) fn of_run(summary: Summary) -> Self {
        let failure = summary.status.failure();
        Self {
            status: match summary.status {
                Status::Finished => Ending::Finished,
                Status::Stopped => Ending::Stopped,
                Status::Diverged(_) => Ending::Diverged,
                _ => Ending::Failed,
            },
            failure: failure.map(|failure| failure.diagnostic.message.clone()),
            warnings: summary.warnings,
            steps: summary.steps,
            time: summary.time,
            nodes: summary.nodes as f64,
            seconds: summary.seconds,
            errors: summary.errors,
            relative_errors: summary.relative_errors,
            watches: summary.watches,
            ..Self::default()
        }
    }

    /// What tells it from the other cells, as in `τ = 0.1, level 2`, if anything does.
    pub fn place(&self) -> Option<String> {
        let varied = self
            .varied
            .iter()
            .map(|(name, value)| format!("{name} = {value}"));
        let level = (self.level > 0).then(|| format!("level {}", self.level));
        let parts: Vec<_> = varied.chain(level).collect();
        (!parts.is_empty()).then(|| parts.join(", "))
    }

    /// Whether two runs ended at the same time, but for rounding.
    pub(super) fn ends_with(&self, other: &Self) -> bool {
        (self.time - other.time).abs() <= 1e-12 * self.time.abs()
    }

    /// What was measured, as a journal holds it.
    pub(super) fn record(&self) -> Value {
        let layer = |layer: &Layer| json!({"step": layer.step, "t": number(layer.time), "watch": watches(&layer.watches)});
        json!({
            "status": self.status.name(),
            "failure": self.failure,
            "steps": self.steps,
            "t": number(self.time),
            "nodes": count(self.nodes),
            "seconds": self.seconds,
            "errors": norms(&self.errors),
            "relative_errors": norms(&self.relative_errors),
            "differences": norms(&self.differences),
            "relative_differences": norms(&self.relative_differences),
            "changes": norms(&self.changes),
            "watch": watches(&self.watches),
            "layers": self.layers.to_json(layer),
            "warnings": warnings_to_json(&self.warnings),
        })
    }

    /// The cell that [`Cell::record`] wrote, unless the record is damaged.
    pub(super) fn from_record(record: &Value) -> Option<Self> {
        use Ending::{Diverged, Failed, Finished, Refused, Stopped};
        let norms = |key| read_named(&record[key], |norms| read_named(norms, read_number));
        let layer = |layer: &Value| {
            Some(Layer {
                step: layer["step"].as_u64()?,
                time: read_number(&layer["t"])?,
                watches: read_watches(&layer["watch"])?,
            })
        };
        let mut endings = [Finished, Stopped, Diverged, Failed, Refused].into_iter();
        Some(Self {
            status: endings.find(|ending| record["status"] == ending.name())?,
            failure: record["failure"].as_str().map(str::to_owned),
            steps: record["steps"].as_u64()?,
            time: read_number(&record["t"])?,
            nodes: read_number(&record["nodes"])?,
            seconds: read_number(&record["seconds"])?,
            errors: norms("errors")?,
            relative_errors: norms("relative_errors")?,
            differences: norms("differences")?,
            relative_differences: norms("relative_differences")?,
            changes: norms("changes")?,
            watches: read_watches(&record["watch"])?,
            layers: read_named(&record["layers"], layer)?,
            // The key is optional in a journal.
            warnings: record
                .get("warnings")
                .map_or(Some(Vec::new()), warnings_from_json)?,
            ..Self::default()
        })
    }

    /// Everything, as `setka study --json` prints it.
    pub(super) fn to_json(&self) -> Value {
        let place = json!({
            "case": self.case,
            "varied": self.varied.to_json(|value| value.as_str().into()),
            "level": self.level,
            "parameters": self.parameters.to_json(|value| number(*value)),
        });
        let derived = json!({
            "orders": norms(&self.orders),
            "node_orders": norms(&self.node_orders),
            "change_orders": norms(&self.change_orders),
            "runge": norms(&self.runge),
        });
        let parts = [place, self.record(), derived];
        let fields = parts.iter().filter_map(Value::as_object).flatten();
        fields
            .map(|(key, value)| (key.clone(), value.clone()))
            .collect()
    }
}

/// The records of a job's cells.
pub fn records(cells: &[Cell]) -> Value {
    cells.iter().map(Cell::record).collect()
}

/// The cells that [`records`] wrote.
pub fn from_records(records: &Value) -> Option<Vec<Cell>> {
    records.as_array()?.iter().map(Cell::from_record).collect()
}

/// Combines the norms that both have, and leaves out those for which that gives nothing.
pub fn combine(first: &Norms, second: &Norms, join: impl Fn(f64, f64) -> Option<f64>) -> Norms {
    let joined = first.iter().filter_map(|(unknown, norms)| {
        let others = second.get(unknown)?;
        let each = |(norm, value): (&str, &f64)| {
            Some((norm.to_owned(), join(*value, *others.get(norm)?)?))
        };
        Some((unknown.to_owned(), norms.iter().filter_map(each).collect()))
    });
    joined.collect()
}

fn count(value: f64) -> Value {
    match value.fract() {
        0.0 => (value as u64).into(),
        _ => number(value),
    }
}

fn norms(norms: &Norms) -> Value {
    norms.to_json(|norms| norms.to_json(|norm| number(*norm)))
}

fn watches(watches: &Named<Option<f64>>) -> Value {
    watches.to_json(|watch| watch.map_or(Value::Null, number))
}

fn read_number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.parse().ok())
}

fn read_watches(watches: &Value) -> Option<Named<Option<f64>>> {
    read_named(watches, |value| match value {
        Value::Null => Some(None),
        _ => read_number(value).map(Some),
    })
}

fn read_named<T>(object: &Value, read: impl Fn(&Value) -> Option<T>) -> Option<Named<T>> {
    let fields = object.as_object()?.iter();
    fields
        .map(|(name, value)| Some((name.clone(), read(value)?)))
        .collect()
}
