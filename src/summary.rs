//! The results of a run.

use crate::{Backend, Diagnostic, Excerpt, Status};
use serde_json::{Map, Value, json};
use setka_compiler::syntax::name_key;
use std::ops::Index;

/// Values by name, in the order of the scheme's text.
#[derive(Clone, Debug, PartialEq)]
pub struct Named<T> {
    entries: Vec<(String, T)>,
}

impl<T> Named<T> {
    /// The value with this name, in any spelling.
    pub fn get(&self, name: &str) -> Option<&T> {
        let key = name_key(name);
        self.iter()
            .find(|(known, _)| name_key(known) == key)
            .map(|(_, value)| value)
    }

    /// Each name, as declared, with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.entries
            .iter()
            .map(|(name, value)| (name.as_str(), value))
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(crate) fn push(&mut self, name: String, value: T) {
        self.entries.push((name, value));
    }

    pub(crate) fn to_json(&self, value: impl Fn(&T) -> Value) -> Value {
        self.iter()
            .map(|(name, each)| (name.to_owned(), value(each)))
            .collect::<Map<_, _>>()
            .into()
    }
}

impl<T> Default for Named<T> {
    fn default() -> Self {
        Self::from_iter([])
    }
}

impl<T> FromIterator<(String, T)> for Named<T> {
    fn from_iter<I: IntoIterator<Item = (String, T)>>(items: I) -> Self {
        let entries = items.into_iter().collect();
        Self { entries }
    }
}

/// As [`Named::get`], but panics where there is no such name.
impl<T> Index<&str> for Named<T> {
    type Output = T;

    fn index(&self, name: &str) -> &T {
        self.get(name)
            .unwrap_or_else(|| panic!("there is no value named `{name}`"))
    }
}

/// How a run stands, with its errors and watches. One that diverged or failed has none.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// Whether it has ended, and why.
    pub status: Status,
    /// The number of the newest layer.
    pub steps: u64,
    /// That layer's time.
    pub time: f64,
    /// For each unknown with an exact solution, each norm of its error.
    pub errors: Named<Named<f64>>,
    /// The same over the norms of the numerical solution.
    pub relative_errors: Named<Named<f64>>,
    /// Each watch. It has no value while it would look back beyond layer 0.
    pub watches: Named<Option<f64>>,
    /// The number of nodes.
    pub nodes: usize,
    /// The back end that made the last step.
    pub backend: Backend,
    /// The time spent stepping.
    pub seconds: f64,
    /// How many layers after layer 0 were copied from an exact solution, for want of `start` rows.
    pub layers_from_exact: u64,
    /// The run's [warnings](crate::Run::warnings), and one for each error or watch that is not finite.
    pub warnings: Vec<Diagnostic>,
}

impl Summary {
    /// What `setka run --json` prints.
    pub fn to_json(&self) -> Value {
        let norms = |norms: &Named<f64>| norms.to_json(|norm| number(*norm));
        let mut summary = json!({
            "status": self.status.name(),
            "steps": self.steps,
            "t": number(self.time),
            "errors": self.errors.to_json(norms),
            "relative_errors": self.relative_errors.to_json(norms),
            "watch": self.watches.to_json(|watch| watch.map_or(Value::Null, number)),
            "nodes": self.nodes,
            "backend": self.backend.name(),
            "seconds": self.seconds,
            "layers_from_exact": self.layers_from_exact,
            "warnings": warnings_to_json(&self.warnings),
        });
        if let Some(failure) = self.status.failure() {
            summary["failure"] = json!({
                "message": failure.diagnostic.message,
                "step": failure.step,
                "field": failure.field,
                "node": failure.node,
                "residual": failure.residual.map(number),
            });
        }
        summary
    }
}

/// Each warning's message and hints, with its file, line and source text, or nulls for those.
pub(crate) fn warnings_to_json(warnings: &[Diagnostic]) -> Value {
    let each = |warning: &Diagnostic| {
        let place = warning.excerpt.as_ref();
        json!({
            "message": warning.message,
            "file": place.map(|place| &place.file),
            "line": place.map(|place| place.line),
            "source": place.map(|place| &place.text),
            "hints": warning.hints,
        })
    };
    warnings.iter().map(each).collect()
}

/// The warnings that [`warnings_to_json`] wrote, with whole lines marked. None if they are damaged.
pub(crate) fn warnings_from_json(warnings: &Value) -> Option<Vec<Diagnostic>> {
    let place = |record: &Value| {
        let line = usize::try_from(record["line"].as_u64()?).ok()?;
        Some(Excerpt::line(
            record["file"].as_str()?,
            line,
            record["source"].as_str()?,
        ))
    };
    let each = |record: &Value| {
        let mut warning = Diagnostic::warning(record["message"].as_str()?);
        for hint in record["hints"].as_array()? {
            warning = warning.hint(hint.as_str()?);
        }
        warning.excerpt = place(record).map(Box::new);
        Some(warning)
    };
    warnings.as_array()?.iter().map(each).collect()
}

/// A number for JSON, which has none for NaN or infinity: those become `"NaN"`, `"inf"` and `"-inf"`.
pub(crate) fn number(value: f64) -> Value {
    if value.is_finite() {
        value.into()
    } else {
        value.to_string().into()
    }
}
