//! A compiled case in words.

use crate::formats::{counted, number};
use crate::{Case, Diagnostic, Excerpt, Mesh, aligned_columns};
use setka_analysis::{Stencil, Touch};
use setka_compiler::syntax::StatementKind;
use setka_compiler::{Initial, Model, Unknown};
use setka_plan::nodes::Index;
use setka_plan::{
    Axis, Binding, Dimension, Domain, Footprint, Plan, SolverChoice, Spacing, Statement, Structure,
    System, VariableId,
};

/// Lines in sections, with each section's label beside its first line.
#[derive(Default)]
struct Sections {
    rows: Vec<Vec<String>>,
}

impl Sections {
    fn add(&mut self, mut label: &str, lines: impl IntoIterator<Item = impl Into<String>>) {
        for line in lines {
            self.rows.push(vec![label.to_owned(), line.into()]);
            label = "";
        }
    }
}

/// A table of all that was understood, under the names of the file and the case.
pub fn case(case: &Case, binding: &Binding, mesh: Option<&Mesh>) -> Result<String, Diagnostic> {
    let plan = case.plan();
    let model = case.model();
    let domain = &plan.domain;
    let mut table = Sections::default();
    let axes = domain.axes.iter().zip(&binding.ends);
    if let Some(mesh) = mesh {
        let nodes = mesh.points().len();
        let size = format!("{nodes} nodes, {} triangles", mesh.triangles().len());
        let intervals = axes.map(|(axis, &ends)| interval(axis, ends));
        table.add("mesh", intervals.chain([size]));
    } else {
        let line = |(index, (axis, &ends))| {
            interval(axis, ends) + &spacing(axis, Dimension::Space(index), domain, binding)
        };
        table.add("grid", axes.enumerate().map(line));
    }
    let time = match &domain.time {
        Some(time) => {
            interval(time, binding.times) + &spacing(time, Dimension::Time, domain, binding)
        }
        None => "none: the problem is stationary".to_owned(),
    };
    table.add("time", [time]);
    table.add("parameters", parameters(domain, binding));
    let unknowns = model.unknowns.iter().map(|each| unknown(each, domain));
    table.add("unknowns", unknowns);
    table.add("sources", sources(model));
    let row = |row: &Stencil| vec![format!("{}:", row.title()), reads(row, plan)];
    let rows: Vec<_> = setka_analysis::stencils(model)?.iter().map(row).collect();
    table.add("rows", aligned_columns(&rows).lines());
    table.add("start", start(plan, model));
    table.add("solve", solve_order(plan).into_iter().chain(fits(plan)));
    let watches = plan.watches.iter().map(|watch| &watch.name);
    table.add("watches", list(watches));
    let stops = plan.stops.iter().map(|stop| marked(&stop.origin));
    let conditions = stops.map(|line| line.trim_start_matches("stop").trim());
    table.add("stop", conditions);

    let mut studies = Vec::new();
    let mut plots = Vec::new();
    for statement in case.statements()?.into_iter().flatten() {
        match &statement.kind {
            StatementKind::Study(name, _) => studies.push(&name.text),
            StatementKind::Plot(name, _) => plots.push(&name.text),
            _ => {}
        }
    }
    table.add("studies", list(studies));
    table.add("plots", list(plots));
    table.add("cases", list(case.scheme().cases()));

    let mut title = case.scheme().program().sources[0].name.clone();
    title.extend(case.name().map(|name| format!(", case {name}")));
    Ok(format!("{title}\n\n{}", aligned_columns(&table.rows)))
}

/// The items with commas between them, unless there are none.
fn list(items: impl IntoIterator<Item = impl Into<String>>) -> Option<String> {
    let items = items.into_iter().map(Into::into);
    items.reduce(|line, item| format!("{line}, {item}"))
}

fn marked(excerpt: &Excerpt) -> &str {
    &excerpt.text[excerpt.marked.clone()]
}

/// `x in [0, 1], periodic`
fn interval(axis: &Axis, ends: [f64; 2]) -> String {
    let [first, last] = ends.map(number);
    let periodic = if axis.periodic { ", periodic" } else { "" };
    format!("{} in [{first}, {last}]{periodic}", axis.name)
}

/// `, h = 0.1, M = 10`
fn spacing(axis: &Axis, dimension: Dimension, domain: &Domain, binding: &Binding) -> String {
    let value = |step| value(step, domain, binding);
    let step = match axis.spacing {
        Spacing::Even(step) => value(step),
        Spacing::Formula { step, .. } => format!("uneven with mean step {}", value(step)),
        Spacing::List(_) | Spacing::Scattered => "uneven".to_owned(),
    };
    let Some(name) = domain.count_name(dimension) else {
        return format!(", {step}");
    };
    let count = number(binding.scalars[domain.count(dimension)]);
    format!(", {step}, {name} = {count}")
}

fn value(parameter: VariableId, domain: &Domain, binding: &Binding) -> String {
    let value = number(binding.scalars[parameter]);
    format!("{} = {value}", domain.parameters[parameter].name)
}

/// Those that are not steps, which stand with their axes.
fn parameters(domain: &Domain, binding: &Binding) -> Option<String> {
    let axes = domain.axes.iter().chain(&domain.time);
    let steps: Vec<_> = axes.filter_map(|axis| axis.spacing.step()).collect();
    let all = (0..domain.parameters.len()).map(VariableId);
    let others = all.filter(|parameter| !steps.contains(parameter));
    list(others.map(|parameter| value(parameter, domain, binding)))
}

fn unknown(unknown: &Unknown, domain: &Domain) -> String {
    let mut line = format!("{}: ", unknown.name.text);
    let axes = domain.axes.iter().zip(unknown.half);
    if let Some(axes) = list(axes.filter_map(|(axis, half)| half.then_some(&axis.name))) {
        line += &format!("at half nodes along {axes}, ");
    }
    line += match unknown.exact {
        Some(_) => "with an exact solution",
        None => "no exact solution",
    };
    let first = match domain.time {
        Some(_) => "initial values",
        None => "first guess",
    };
    match &unknown.initial {
        Some((Initial::Formula(_), _)) => format!("{line}, {first} from a formula"),
        Some((Initial::Data(path, _), _)) => format!("{line}, {first} from {}", path.display()),
        None => line,
    }
}

fn sources(model: &Model) -> impl Iterator<Item = String> {
    let kinds = [(true, "derived from the exact solution"), (false, "zero")];
    kinds.into_iter().filter_map(|(derived, how)| {
        let sources = model.sources.iter().filter(|each| each.derived == derived);
        let names = list(sources.map(|source| &source.name.text))?;
        Some(format!("{names}: {how}"))
    })
}

/// The nodes that a row holds, from the upper layer down: `n+1: u[m-1..m+1]; n: u[m]`.
fn reads(row: &Stencil, plan: &Plan) -> String {
    let mut touches: Vec<_> = row.touches.iter().collect();
    touches.sort_by_key(|touch| (-touch.layer, touch.unknown));
    let of_unknown = |touches: &[&Touch]| {
        let ranges = (0..plan.domain.dimensions()).map(|axis| reach(touches, axis));
        let name = &plan.unknowns[touches[0].unknown].name;
        format!("{name}[{}]", list(ranges).unwrap_or_default())
    };
    let of_layer = |touches: &[&Touch]| {
        let unknowns = touches.chunk_by(|one, other| one.unknown == other.unknown);
        let values = list(unknowns.map(of_unknown)).unwrap_or_default();
        match plan.domain.time {
            Some(_) => format!("{}: {values}", shifted("n", touches[0].layer as f64)),
            None => values,
        }
    };
    let layers = touches.chunk_by(|one, other| one.layer == other.layer);
    layers.map(of_layer).collect::<Vec<_>>().join("; ")
}

/// `m`, or `m-1..m+1`.
fn reach(touches: &[&Touch], axis: usize) -> String {
    let offsets = touches.iter().filter_map(|touch| touch.offset.get(axis));
    let low = offsets.clone().copied().fold(f64::INFINITY, f64::min);
    let high = offsets.copied().fold(f64::NEG_INFINITY, f64::max);
    let index = Index::Near(0).spelled(axis);
    if low == high {
        return shifted(&index, low);
    }
    format!("{}..{}", shifted(&index, low), shifted(&index, high))
}

fn shifted(index: &str, offset: f64) -> String {
    if offset == 0.0 {
        index.to_owned()
    } else if offset.fract() == 0.0 {
        format!("{index}{offset:+}")
    } else {
        format!("{index}{:+}/2", 2.0 * offset)
    }
}

fn start(plan: &Plan, model: &Model) -> Option<String> {
    let origin = match model.start_rows[..] {
        [] => "the exact solution",
        _ => "the `start` rows",
    };
    match plan.start_steps {
        0 => None,
        1 => Some(format!("layer 1 from {origin}")),
        last => Some(format!("layers 1..{last} from {origin}")),
    }
}

/// The rows of one implicit system, or explicit rows that follow one another.
struct Group<'a> {
    rows: Vec<&'a Footprint>,
    system: Option<&'a System>,
}

/// A numbered line for each group of rows, in the order of solving.
fn solve_order(plan: &Plan) -> Vec<String> {
    let rows = &plan.step.rows;
    let systems = plan.step.statements.iter().filter_map(|each| match each {
        Statement::Solve(system) => Some(&**system),
        _ => None,
    });
    // Systems come in the order of their components, and each stands at one of its rows.
    let mut systems = systems.peekable();
    let mut groups: Vec<Group> = Vec::new();
    for component in rows.chunk_by(|one, other| one.component == other.component) {
        let system = systems.next_if(|next| component.iter().any(|row| row.origin == next.origin));
        match groups.last_mut() {
            Some(last) if last.system.is_none() && system.is_none() => last.rows.extend(component),
            _ => groups.push(Group {
                rows: component.iter().collect(),
                system,
            }),
        }
    }
    let line = |(number, group): (usize, Group)| {
        let mut names = Vec::new();
        for row in &group.rows {
            // An unknown's name stands for all its rows. Fewer of them go by their heads.
            let is_sibling = |other: &&Footprint| other.unknown == row.unknown;
            let here = group.rows.iter().copied().filter(is_sibling).count();
            let name = if here == rows.iter().filter(is_sibling).count() {
                &plan.variables[row.unknown].name
            } else {
                marked(&row.origin).trim_end_matches(':').trim()
            };
            if !names.contains(&name) {
                names.push(name);
            }
        }
        let method = group.system.map(|system| method(system, plan));
        let method = method.as_deref().unwrap_or("explicit");
        format!("{number}. {}: {method}", names.join(", "))
    };
    (1..).zip(groups).map(line).collect()
}

fn fits(plan: &Plan) -> impl Iterator<Item = String> {
    const FIXED: &str = "at fixed points: sparse products, with weights found once";
    const MOVING: &str = "at moving points: triangles and weights are found at each step";
    [(false, FIXED), (true, MOVING)].into_iter().filter_map(|(moving, how)| {
        let is_such = |each: &&Statement| matches!(each, Statement::Interpolate(fit) if fit.moving == moving);
        let count = plan.step.statements.iter().filter(is_such).count();
        (count > 0).then(|| format!("{} {how}", counted(count, "fit")))
    })
}

fn method(system: &System, plan: &Plan) -> String {
    let domain = &plan.domain;
    let size = system.unknowns.len();
    let lines = |axis: usize| match domain.axes.len() {
        1 => String::new(),
        _ => format!(" on each line along {}", domain.axes[axis].name),
    };
    let mut matrix = match system.structure {
        Structure::Tridiagonal(axis) if size == 1 => format!("tridiagonal sweep{}", lines(axis)),
        Structure::Tridiagonal(axis) => {
            let block = counted(size, "unknown");
            format!("block tridiagonal sweep{} ({block} a node)", lines(axis))
        }
        Structure::Banded(axis) => {
            let cyclic = if domain.wraps(axis) { "cyclic " } else { "" };
            format!("{cyclic}banded LU with pivoting{}", lines(axis))
        }
        Structure::Sparse => String::from(match plan.solver {
            SolverChoice::Automatic => "sparse factorisation or BiCGSTAB, by the size",
            SolverChoice::Direct => "sparse factorisation",
            SolverChoice::Iterative => "sparse preconditioned BiCGSTAB",
        }),
    };
    if system.constant && domain.time.is_some() {
        matrix += ", constant matrix";
    }
    if system.nonlinear {
        format!("nonlinear, Newton's method, {matrix}")
    } else {
        format!("linear, {matrix}")
    }
}
