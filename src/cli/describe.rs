//! A compiled case in words.

use crate::console::{columns, counted};
use setka::output::number;
use setka::{Case, Diagnostic, Run};
use setka_compiler::print::{Stencil, Touch};
use setka_compiler::syntax::StatementKind;
use setka_compiler::{Initial, Model};
use setka_plan::nodes::Index;
use setka_plan::{
    Binding, Dimension, Domain, Footprint, Plan, SolverChoice, Spacing, Statement, Structure,
    System, Update, VariableId,
};
use std::collections::BTreeMap;

/// What `setka check` prints. The run, if one was started, has the mesh.
pub fn case(case: &Case, binding: &Binding, run: Option<&Run>) -> Result<String, Diagnostic> {
    let (plan, model) = (case.plan(), case.model());
    let domain = &plan.domain;
    let space = match run.and_then(Run::mesh) {
        Some(mesh) => {
            let axes =
                (0..2).map(|index| interval(domain, Dimension::Space(index), binding.ends[index]));
            let size = format!(
                "{} nodes, {} triangles",
                mesh.points().len(),
                mesh.triangles().len()
            );
            ("mesh", axes.chain([size]).collect())
        }
        None => (
            "grid",
            (0..domain.axes.len())
                .map(|index| axis(domain, Dimension::Space(index), binding))
                .collect(),
        ),
    };
    let time = domain
        .time
        .as_ref()
        .map_or("none: the problem is stationary".into(), |_| {
            axis(domain, Dimension::Time, binding)
        });
    let rows: Vec<_> = model
        .stencils()?
        .iter()
        .map(|row| vec![format!("{}:", row.title()), reads(row, plan)])
        .collect();
    let stops = plan.stops.iter().map(|stop| {
        stop.origin.text[stop.origin.marked.clone()]
            .trim_start_matches("stop")
            .trim()
            .to_owned()
    });
    let sections = [
        space,
        ("time", vec![time]),
        ("parameters", list(parameters(domain, binding))),
        ("unknowns", unknowns(model)),
        ("sources", sources(model)),
        ("rows", columns(&rows).lines().map(String::from).collect()),
        ("start", start(plan, model)),
        ("solve", solve_order(&plan.step, plan)),
        (
            "watches",
            list(plan.watches.iter().map(|watch| watch.name.clone())),
        ),
        ("stop", stops.collect()),
        (
            "studies",
            declared(case, |kind| matches!(kind, StatementKind::Study(..))),
        ),
        (
            "plots",
            declared(case, |kind| matches!(kind, StatementKind::Plot(..))),
        ),
        (
            "cases",
            list(case.scheme().cases().into_iter().map(String::from)),
        ),
    ];
    let mut table = Vec::new();
    for (label, lines) in sections {
        let labels = [label].into_iter().chain(std::iter::repeat(""));
        table.extend(
            labels
                .zip(lines)
                .map(|(label, line)| vec![label.to_owned(), line]),
        );
    }
    let name = case
        .name()
        .map_or(String::new(), |name| format!(", case {name}"));
    Ok(format!(
        "{}{name}\n\n{}",
        case.scheme().program().sources[0].name,
        columns(&table)
    ))
}

fn joined(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

/// One line, or none if there are no items.
fn list(items: impl IntoIterator<Item = String>) -> Vec<String> {
    Some(joined(items))
        .filter(|line| !line.is_empty())
        .into_iter()
        .collect()
}

fn interval(domain: &Domain, index: Dimension, [first, last]: [f64; 2]) -> String {
    domain.axis(index).map_or_else(String::new, |axis| {
        let periodic = if axis.periodic { ", periodic" } else { "" };
        format!(
            "{} in [{}, {}]{periodic}",
            axis.name,
            number(first),
            number(last)
        )
    })
}

fn value(domain: &Domain, parameter: VariableId, binding: &Binding) -> String {
    format!(
        "{} = {}",
        domain.parameters[parameter].name,
        number(binding.scalars[parameter])
    )
}

fn axis(domain: &Domain, index: Dimension, binding: &Binding) -> String {
    let spacing = domain.axis(index).map(|axis| match axis.spacing {
        Spacing::Even(step) => value(domain, step, binding),
        Spacing::Formula { step, .. } => {
            format!("uneven with mean step {}", value(domain, step, binding))
        }
        Spacing::List(_) | Spacing::Scattered => "uneven".to_owned(),
    });
    let count = domain
        .count_name(index)
        .map(|name| format!("{name} = {}", number(binding.scalars[domain.count(index)])));
    let ends = binding
        .ends
        .get(index.place())
        .copied()
        .unwrap_or(binding.times);
    joined(
        [interval(domain, index, ends)]
            .into_iter()
            .chain(spacing)
            .chain(count),
    )
}

fn parameters(domain: &Domain, binding: &Binding) -> Vec<String> {
    let steps: Vec<_> = Dimension::ALL
        .into_iter()
        .filter_map(|index| domain.axis(index)?.spacing.step())
        .collect();
    let others = (0..domain.parameters.len())
        .map(VariableId)
        .filter(|parameter| !steps.contains(parameter));
    others
        .map(|parameter| value(domain, parameter, binding))
        .collect()
}

fn unknowns(model: &Model) -> Vec<String> {
    let describe = |unknown: &setka_compiler::Unknown| {
        let axes = model.domain.axes.iter().zip(unknown.half);
        let half = list(
            axes.filter(|(_, half)| *half)
                .map(|(axis, _)| axis.name.clone()),
        );
        let half = half
            .into_iter()
            .map(|axes| format!("at half nodes along {axes}"));
        let first = if model.domain.time.is_some() {
            "initial values"
        } else {
            "first guess"
        };
        let initial = unknown.initial.as_ref().map(|(initial, _)| match initial {
            Initial::Formula(_) => format!("{first} from a formula"),
            Initial::Data(path, _) => format!("{first} from {}", path.display()),
        });
        let exact = if unknown.exact.is_some() {
            "with an exact solution"
        } else {
            "no exact solution"
        };
        format!(
            "{}: {}",
            unknown.name.text,
            joined(half.chain([exact.to_owned()]).chain(initial))
        )
    };
    model.unknowns.iter().map(describe).collect()
}

fn sources(model: &Model) -> Vec<String> {
    let lines =
        [(true, "derived from the exact solution"), (false, "zero")].map(|(derived, how)| {
            let sources = model
                .sources
                .iter()
                .filter(|source| source.derived == derived);
            let names = list(sources.map(|source| source.name.text.clone()));
            names
                .into_iter()
                .map(move |names| format!("{names}: {how}"))
        });
    lines.into_iter().flatten().collect()
}

/// The nodes that a row holds, layer by layer: `n+1: u[m-1..m+1]; n: u[m]`.
fn reads(row: &Stencil, plan: &Plan) -> String {
    let mut layers = BTreeMap::<_, BTreeMap<_, Vec<&Touch>>>::new();
    for touch in &row.touches {
        layers
            .entry(touch.layer)
            .or_default()
            .entry(touch.unknown)
            .or_default()
            .push(touch);
    }
    let reach = |touches: &[&Touch], axis: usize| {
        let offsets = || {
            touches
                .iter()
                .filter_map(|touch| touch.offset.get(axis).copied())
        };
        let [low, high] = [
            offsets().fold(f64::INFINITY, f64::min),
            offsets().fold(f64::NEG_INFINITY, f64::max),
        ];
        let node = |offset| shifted(&Index::Near(0).spelled(axis), offset);
        if low == high {
            node(low)
        } else {
            format!("{}..{}", node(low), node(high))
        }
    };
    let describe = |(layer, unknowns): (&i64, &BTreeMap<usize, Vec<&Touch>>)| {
        let values = joined(unknowns.iter().map(|(&unknown, touches)| {
            let ranges = joined((0..plan.domain.dimensions()).map(|axis| reach(touches, axis)));
            format!("{}[{ranges}]", plan.unknowns[unknown].name)
        }));
        match plan.domain.time {
            Some(_) => format!("{}: {values}", shifted("n", *layer as f64)),
            None => values,
        }
    };
    layers
        .iter()
        .rev()
        .map(describe)
        .collect::<Vec<_>>()
        .join("; ")
}

fn shifted(index: &str, offset: f64) -> String {
    match (offset == 0.0, offset.fract() == 0.0) {
        (true, _) => index.to_owned(),
        (false, true) => format!("{index}{offset:+}"),
        (false, false) => format!("{index}{:+}/2", 2.0 * offset),
    }
}

fn start(plan: &Plan, model: &Model) -> Vec<String> {
    let origin = if model.start_rows.is_empty() {
        "the exact solution"
    } else {
        "the `start` rows"
    };
    match plan.start_steps {
        0 => Vec::new(),
        1 => vec![format!("layer 1 from {origin}")],
        last => vec![format!("layers 1..{last} from {origin}")],
    }
}

/// A numbered line for each group of rows that is solved together, or of explicit rows in a run.
fn solve_order(update: &Update, plan: &Plan) -> Vec<String> {
    let systems = update
        .statements
        .iter()
        .filter_map(|statement| match statement {
            Statement::Solve(system) => Some(system),
            _ => None,
        });
    let mut systems = systems.peekable();
    let mut groups: Vec<(Vec<&Footprint>, Option<&System>)> = Vec::new();
    for component in update
        .rows
        .chunk_by(|one, other| one.component == other.component)
    {
        let system =
            systems.next_if(|system| component.iter().any(|row| row.origin == system.origin));
        match groups.last_mut() {
            Some((rows, None)) if system.is_none() => rows.extend(component),
            _ => groups.push((component.iter().collect(), system.map(|system| &**system))),
        }
    }
    let describe = |(index, (rows, system)): (usize, &(Vec<&Footprint>, Option<&System>))| {
        let mut names = Vec::new();
        for row in rows {
            let count = |rows: &mut dyn Iterator<Item = &Footprint>| {
                rows.filter(|other| other.unknown == row.unknown).count()
            };
            let name = match count(&mut rows.iter().copied()) == count(&mut update.rows.iter()) {
                true => plan.variables[row.unknown].name.as_str(),
                false => row.origin.text[row.origin.marked.clone()]
                    .trim_end_matches(':')
                    .trim(),
            };
            if !names.contains(&name) {
                names.push(name);
            }
        }
        let method = system.map_or("explicit".to_owned(), |system| solver(system, plan));
        format!("{}. {}: {method}", index + 1, names.join(", "))
    };
    let kinds = [
        (
            false,
            "at fixed points: sparse products, with weights found once",
        ),
        (
            true,
            "at moving points: triangles and weights are found at each step",
        ),
    ];
    let fits = kinds.into_iter().filter_map(|(moving, how)| {
        let count = update
            .statements
            .iter()
            .filter(|statement| matches!(statement, Statement::Interpolate(sample) if sample.moving == moving))
            .count();
        (count > 0).then(|| format!("{} {how}", counted(count as u64, "fit")))
    });
    groups
        .iter()
        .enumerate()
        .map(describe)
        .chain(fits)
        .collect()
}

fn solver(system: &System, plan: &Plan) -> String {
    let (domain, size) = (&plan.domain, system.unknowns.len());
    let lines = |axis: usize| match domain.axes.len() {
        1 => String::new(),
        _ => format!(" on each line along {}", domain.axes[axis].name),
    };
    let matrix = match system.structure {
        Structure::Tridiagonal(axis) if size == 1 => format!("tridiagonal sweep{}", lines(axis)),
        Structure::Tridiagonal(axis) => format!(
            "block tridiagonal sweep{} ({} a node)",
            lines(axis),
            counted(size as u64, "unknown")
        ),
        Structure::Banded(axis) => {
            let cyclic = if domain.wraps(axis) { "cyclic " } else { "" };
            format!("{cyclic}banded LU with pivoting{}", lines(axis))
        }
        Structure::Sparse => match plan.solver {
            SolverChoice::Automatic => "sparse factorisation or BiCGSTAB, by the size",
            SolverChoice::Direct => "sparse factorisation",
            SolverChoice::Iterative => "sparse preconditioned BiCGSTAB",
        }
        .to_owned(),
    };
    let method = if system.nonlinear {
        "nonlinear, Newton's method"
    } else {
        "linear"
    };
    let constant = if system.constant && domain.time.is_some() {
        ", constant matrix"
    } else {
        ""
    };
    format!("{method}, {matrix}{constant}")
}

/// The names of the studies or plots that the file and the case declare.
fn declared(case: &Case, is_wanted: fn(&StatementKind) -> bool) -> Vec<String> {
    let program = case.scheme().program();
    let own = program
        .case(case.name())
        .ok()
        .flatten()
        .into_iter()
        .flat_map(|case| &case.statements);
    list(
        program
            .statements
            .iter()
            .chain(own)
            .filter_map(|statement| match &statement.kind {
                StatementKind::Study(name, _) | StatementKind::Plot(name, _)
                    if is_wanted(&statement.kind) =>
                {
                    Some(name.text.clone())
                }
                _ => None,
            }),
    )
}
