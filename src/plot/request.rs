//! A plot's clauses checked against one run's case and numbers.

use super::panel::short;
use crate::at::nearest_layer;
use crate::{Case, Diagnostic, Diagnostics};
use setka_compiler::syntax::{Choice, Clauses, PlotKind, Word, WordKind, Written, name_key};
use setka_plan::{Binding, Domain};

/// What one kind of plot takes from a run.
#[derive(Clone, Debug)]
pub(super) struct Request {
    pub kind: PlotKind,
    pub subjects: Vec<Subject>,
    /// The layers of `at`; the last is `None`.
    pub layers: Vec<Option<u64>>,
    /// Where each axis is cut, or nothing for those that are drawn.
    pub cuts: Vec<Option<f64>>,
    pub log: bool,
}

/// An unknown, its error, or a watch.
#[derive(Clone, Debug)]
pub(super) struct Subject {
    /// As declared.
    pub name: String,
    pub error: bool,
}

impl Subject {
    pub fn label(&self) -> String {
        if self.error {
            format!("error of {}", self.name)
        } else {
            self.name.clone()
        }
    }
}

impl Request {
    /// The one request of a plot that has a kind, or else what shows the run best.
    pub fn all(
        clauses: &Clauses,
        case: &Case,
        binding: &Binding,
    ) -> Result<Vec<Self>, Diagnostics> {
        let domain = &case.plan().domain;
        if let Some(Written { value: kind, word }) = &clauses.kind {
            if let Some((fault, hint)) = obstacle(*kind, case) {
                let error = word.error(format!("{} {fault}", case.in_words()));
                return Err(error.hint(hint).into());
            }
            return Ok(vec![Self::new(*kind, clauses, case, binding)?]);
        }
        let kind = if domain.axes.len() == 1 {
            PlotKind::Profile
        } else {
            PlotKind::Field
        };
        let mut requests = vec![Self::new(kind, clauses, case, binding)?];
        if kind == PlotKind::Profile && domain.time.is_some() {
            requests[0].layers.insert(0, Some(0));
        }
        if obstacle(PlotKind::History, case).is_none() {
            requests.push(Self::new(PlotKind::History, clauses, case, binding)?);
        }
        Ok(requests)
    }

    fn new(
        kind: PlotKind,
        clauses: &Clauses,
        case: &Case,
        binding: &Binding,
    ) -> Result<Self, Diagnostics> {
        let mut layers = clauses
            .at
            .iter()
            .map(|time| nearest_layer(case, binding, time).map(|layer| layer.step))
            .collect::<Result<Vec<_>, _>>()?;
        layers.sort_by_key(|layer| layer.unwrap_or(u64::MAX));
        layers.dedup();
        if layers.is_empty() {
            layers.push(None);
        }
        Ok(Self {
            kind,
            subjects: subjects(kind, &clauses.subjects, case)?,
            layers,
            cuts: cuts(kind, &clauses.slices, case, binding)?,
            log: clauses.log,
        })
    }
}

/// Refuses the clauses that the kind of plot has no use for, since they would be ignored.
pub(super) fn check_fit(clauses: Clauses) -> Result<Clauses, Diagnostic> {
    use PlotKind::{Amplification, Convergence, Field, Map, Mesh, Profile};
    let Some(Written { value: kind, word }) = &clauses.kind else {
        return Ok(clauses);
    };
    let refuse = |culprit: &Word, fault: &str| {
        Err(culprit.error(format!("a plot of the kind `{}` {fault}", word.text)))
    };
    if let Some(time) = clauses.at.first()
        && !matches!(kind, Profile | Field | Mesh)
    {
        return refuse(time, "has no `at`");
    }
    if let Some(slice) = clauses.slices.first()
        && !matches!(kind, Profile | Field | Map)
    {
        return refuse(&slice.names[0], "has no `slice`");
    }
    match (kind, &clauses.subjects[..]) {
        (Amplification, [first, ..]) => refuse(first, "is of the whole scheme, and takes no names"),
        (Convergence, [_, second, ..]) => refuse(second, "is of one study"),
        (Convergence, []) => refuse(word, "needs the name of a study"),
        _ => Ok(clauses),
    }
}

/// Why a case cannot have this kind of plot, and what to do.
fn obstacle(kind: PlotKind, case: &Case) -> Option<(&'static str, &'static str)> {
    let Domain {
        axes, mesh, time, ..
    } = &case.plan().domain;
    match kind {
        PlotKind::History | PlotKind::Map if time.is_none() => {
            Some(("has no time to plot along", "use `profile` or `field`"))
        }
        PlotKind::History if case.plan().watches.is_empty() => Some((
            "has no watch to plot",
            "add one, such as `watch peak = max(u)`",
        )),
        PlotKind::Field if axes.len() == 1 => Some((
            "has one axis, and a field needs two",
            "use `profile`, or `map` for values over space and time",
        )),
        PlotKind::Mesh if mesh.is_none() => {
            Some(("has no mesh to plot", "use `field` or `profile` on a grid"))
        }
        _ => None,
    }
}

fn subjects(kind: PlotKind, words: &[Word], case: &Case) -> Result<Vec<Subject>, Diagnostic> {
    let plan = case.plan();
    let of_watches = kind == PlotKind::History;
    let names: Vec<&str> = if of_watches {
        plan.watches.iter().map(|each| &*each.name).collect()
    } else {
        plan.unknowns.iter().map(|each| &*each.name).collect()
    };
    let subject = |name: &str, error| Subject {
        name: name.to_owned(),
        error,
    };
    if words.is_empty() {
        return Ok(names.iter().map(|name| subject(name, false)).collect());
    }
    let what = if of_watches { "watch" } else { "unknown" };
    let owner = case.in_words();
    let named = |word: &Word| {
        let of_error = match &word.kind {
            WordKind::ErrorOf(name) if !of_watches => Some(&name.text),
            _ => None,
        };
        let name = of_error.unwrap_or(&word.text);
        let is_it = |known: &&str| name_key(known) == name_key(name);
        let Some(index) = names.iter().position(is_it) else {
            let error = word.error(format!("{owner} has no {what} `{name}`"));
            return Err(error.hint(format!("it has {}", names.join(", "))));
        };
        if of_error.is_some() && plan.unknowns[index].exact.is_none() {
            let error = word.error(format!("{owner} has no exact solution for `{name}`"));
            let hint = format!("add a line `exact {name} = …`, or plot `{name}` itself");
            return Err(error.hint(hint));
        }
        Ok(subject(names[index], of_error.is_some()))
    };
    words.iter().map(named).collect()
}

/// The value of an expression in the parameters, which must lie between the ends of an axis.
fn coordinate(
    word: &Word,
    axis: &str,
    [low, high]: [f64; 2],
    case: &Case,
    binding: &Binding,
) -> Result<f64, Diagnostics> {
    let value = case.formula(&word.term()?)?.value(&binding.scalars);
    let slack = 1e-9 * value.abs();
    if value.is_finite() && (low - slack..=high + slack).contains(&value) {
        return Ok(value.clamp(low, high));
    }
    let [value, low, high] = [value, low, high].map(short);
    let error = word.error(format!("{axis} = {value} is outside the run"));
    Err(error
        .hint(format!("{axis} goes from {low} to {high}"))
        .into())
}

/// The first axes that no `slice` names are drawn, and the rest are cut in the middle.
fn cuts(
    kind: PlotKind,
    slices: &[Choice],
    case: &Case,
    binding: &Binding,
) -> Result<Vec<Option<f64>>, Diagnostics> {
    let axes = &case.plan().domain.axes;
    let drawn = if matches!(kind, PlotKind::Field | PlotKind::Mesh) {
        2
    } else {
        1
    };
    let mut cuts = vec![None; axes.len()];
    for (count, slice) in slices.iter().enumerate() {
        let name = &slice.names[0];
        let axis = axes
            .iter()
            .position(|axis| name_key(&axis.name) == name.key())
            .ok_or_else(|| {
                let names: Vec<_> = axes.iter().map(|axis| axis.name.as_str()).collect();
                name.error(format!("there is no axis `{}`", name.text))
                    .hint(format!("the axes are {}", names.join(", ")))
            })?;
        if cuts[axis].is_some() {
            return Err(name.error(format!("`{}` is cut twice", name.text)).into());
        }
        if count + drawn >= axes.len() {
            return Err(name.error("this slice leaves too few axes to draw").into());
        }
        let value = &slice.rows[0][0];
        let ends = binding.ends[axis];
        cuts[axis] = Some(coordinate(value, &axes[axis].name, ends, case, binding)?);
    }
    let free = cuts
        .iter_mut()
        .zip(&binding.ends)
        .filter(|(cut, _)| cut.is_none());
    free.skip(drawn)
        .for_each(|(cut, [low, high])| *cut = Some(low.midpoint(*high)));
    Ok(cuts)
}
