//! A plot's clauses checked against one run's case and numbers.

use super::clauses::{Clauses, Kind};
use super::panel::short;
use crate::at::nearest_layer;
use crate::study::Word;
use crate::{Case, Diagnostic, Diagnostics};
use setka_compiler::syntax::{name_key, parse_term};
use setka_compiler::{elaborate, with_deep_stack};
use setka_plan::{Binding, Domain};

/// What one kind of plot takes from a run.
#[derive(Clone, Debug)]
pub(super) struct Request {
    pub kind: Kind,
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
        if let Some((kind, word)) = &clauses.kind {
            return match obstacle(*kind, case) {
                Some((fault, hint)) => Err(word
                    .error(format!("{} {fault}", owner(case)))
                    .hint(hint)
                    .into()),
                None => Ok(vec![Self::new(*kind, clauses, case, binding)?]),
            };
        }
        let kind = if domain.axes.len() == 1 {
            Kind::Profile
        } else {
            Kind::Field
        };
        let mut requests = vec![Self::new(kind, clauses, case, binding)?];
        if kind == Kind::Profile && domain.time.is_some() {
            requests[0].layers.insert(0, Some(0));
        }
        if obstacle(Kind::History, case).is_none() {
            requests.push(Self::new(Kind::History, clauses, case, binding)?);
        }
        Ok(requests)
    }

    fn new(
        kind: Kind,
        clauses: &Clauses,
        case: &Case,
        binding: &Binding,
    ) -> Result<Self, Diagnostics> {
        let mut layers = clauses
            .times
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
            cuts: cuts(kind, &clauses.cuts, case, binding)?,
            log: clauses.log.is_some(),
        })
    }
}

fn owner(case: &Case) -> String {
    case.name()
        .map_or("the scheme".to_owned(), |name| format!("case `{name}`"))
}

/// Why a case cannot have this kind of plot, and what to do.
fn obstacle(kind: Kind, case: &Case) -> Option<(&'static str, &'static str)> {
    let Domain {
        axes, mesh, time, ..
    } = &case.plan().domain;
    match kind {
        Kind::History | Kind::Map if time.is_none() => {
            Some(("has no time to plot along", "use `profile` or `field`"))
        }
        Kind::History if case.plan().watches.is_empty() => Some((
            "has no watch to plot",
            "add one, such as `watch peak = max(u)`",
        )),
        Kind::Field if axes.len() == 1 => Some((
            "has one axis, and a field needs two",
            "use `profile`, or `map` for values over space and time",
        )),
        Kind::Mesh if mesh.is_none() => {
            Some(("has no mesh to plot", "use `field` or `profile` on a grid"))
        }
        _ => None,
    }
}

fn subjects(kind: Kind, words: &[Word], case: &Case) -> Result<Vec<Subject>, Diagnostic> {
    let plan = case.plan();
    let (what, names): (_, Vec<_>) = match kind {
        Kind::History => (
            "watch",
            plan.watches
                .iter()
                .map(|watch| watch.name.as_str())
                .collect(),
        ),
        _ => (
            "unknown",
            plan.unknowns
                .iter()
                .map(|unknown| unknown.name.as_str())
                .collect(),
        ),
    };
    let subject = |name: &str, error| Subject {
        name: name.to_owned(),
        error,
    };
    if words.is_empty() {
        return Ok(names.iter().map(|name| subject(name, false)).collect());
    }
    let named = |word: &Word| {
        let inside = word
            .text
            .strip_prefix("error")
            .and_then(|rest| rest.trim().strip_prefix('(')?.strip_suffix(')'));
        let inside = inside.filter(|_| kind != Kind::History);
        let name = inside.unwrap_or(&word.text).trim();
        let index = names
            .iter()
            .position(|known| name_key(known) == name_key(name))
            .ok_or_else(|| {
                word.error(format!("{} has no {what} `{name}`", owner(case)))
                    .hint(format!("it has {}", names.join(", ")))
            })?;
        if inside.is_some() && plan.unknowns[index].exact.is_none() {
            let error = word.error(format!(
                "{} has no exact solution for `{name}`",
                owner(case)
            ));
            return Err(error.hint(format!(
                "add a line `exact {name} = …`, or plot `{name}` itself"
            )));
        }
        Ok(subject(names[index], inside.is_some()))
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
    let code = parse_term("the plot", &word.text)
        .map_err(Diagnostics::from)
        .and_then(|term| {
            with_deep_stack(|| elaborate::constant(case.scheme().program(), case.name(), &term))
        });
    let value = code
        .map_err(|errors| word.placed(errors))?
        .value(&binding.scalars);
    let slack = 1e-9 * value.abs();
    if value.is_finite() && (low - slack..=high + slack).contains(&value) {
        return Ok(value.clamp(low, high));
    }
    let error = word.error(format!("{axis} = {} is outside the run", short(value)));
    Err(error
        .hint(format!(
            "{axis} goes from {} to {}",
            short(low),
            short(high)
        ))
        .into())
}

/// The first axes that no `slice` names are drawn, and the rest are cut in the middle.
fn cuts(
    kind: Kind,
    given: &[[Word; 2]],
    case: &Case,
    binding: &Binding,
) -> Result<Vec<Option<f64>>, Diagnostics> {
    let axes = &case.plan().domain.axes;
    let drawn = if matches!(kind, Kind::Field | Kind::Mesh) {
        2
    } else {
        1
    };
    let mut cuts = vec![None; axes.len()];
    for (count, [name, value]) in given.iter().enumerate() {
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
        cuts[axis] = Some(coordinate(
            value,
            &axes[axis].name,
            binding.ends[axis],
            case,
            binding,
        )?);
    }
    let free = cuts
        .iter_mut()
        .zip(&binding.ends)
        .filter(|(cut, _)| cut.is_none());
    free.skip(drawn)
        .for_each(|(cut, [low, high])| *cut = Some(low.midpoint(*high)));
    Ok(cuts)
}
