//! From a study's choices to its jobs, with every run checked.

use super::clauses::{Choice, MAX_CELLS};
use super::design::{CASE, Design, MESH};
use super::job::{Job, Subject};
use super::results::{Dimension, Outline};
use super::view::View;
use super::word::Word;
use super::{Cell, refinement};
use crate::at::LayerNumber;
use crate::fingerprint::{self, Digest};
use crate::{Case, Diagnostic, Diagnostics, Mesh, Named, Options};
use setka_plan::{Binding, Domain, Target};
use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

/// The relative difference of the areas of near meshes.
const NEAR_SPACING: f64 = 0.005;

/// The time that a run without a last time is supposed to last, when jobs are put in order.
const SUPPOSED_TIME: f64 = 100.0;

/// The jobs, with those of one cell's near meshes together, and how their cells are arranged.
pub fn expand(
    name: Option<String>,
    design: &Design,
    options: &Options,
    warnings: &mut Diagnostics,
) -> Result<(Outline, Vec<Job>), Diagnostics> {
    let clauses = &design.clauses;
    let varied: Vec<_> = clauses
        .choices
        .iter()
        .filter(|choice| choice.varied)
        .collect();
    let dimensions: Vec<_> = varied
        .iter()
        .map(|choice| dimension(design, choice))
        .collect();
    let levels = clauses.refine.as_ref().map_or(1, |(count, _)| count + 1);
    let line = line(&dimensions).filter(|_| levels == 1);
    let fixed = clauses.choices.iter().filter(|choice| !choice.varied);
    let mut outline = Outline {
        name,
        dimensions,
        line,
        fixed: fixed
            .map(|choice| describe(design, &choice.names[0], &choice.rows[0][0]))
            .collect(),
        levels,
        near: clauses.near.as_ref().map_or(1, |(count, _)| *count),
        view: View::new(design, line.is_some())?,
        mesh_files: Vec::new(),
        cells: Vec::new(),
    };
    let mut runs = outline.levels * outline.near;
    for choice in &varied {
        runs = runs.saturating_mul(choice.rows.len());
        if runs > MAX_CELLS {
            return Err(choice.names[0]
                .error(format!("a study may have at most {MAX_CELLS} runs"))
                .into());
        }
    }
    let mut expander = Expander {
        design,
        options,
        subjects: HashMap::new(),
        meshes: HashMap::new(),
        checked: HashSet::new(),
        jobs: Vec::new(),
    };
    for point in 0..runs / (outline.levels * outline.near) {
        let (given, labels) = point_of(design, point);
        let cells = expander.point(&given, &labels, &outline)?;
        outline.cells.extend(cells);
    }
    let mut files: Vec<_> = expander
        .meshes
        .into_iter()
        .filter_map(|(path, (mesh, _))| Some((path?, mesh)))
        .collect();
    files.sort_by(|a, b| a.0.cmp(&b.0));
    for (path, mesh) in files {
        warnings.0.extend_from_slice(mesh.warnings());
        outline.mesh_files.push(path);
    }
    Ok((outline, expander.jobs))
}

/// A name as the scheme declares it.
fn declared(design: &Design, name: &Word) -> String {
    let mut parameters = design
        .cases
        .iter()
        .flat_map(|case| &case.plan().domain.parameters);
    let key = name.key();
    let found = parameters.find(|parameter| parameter.key == key);
    found
        .map_or(&name.text, |parameter| &parameter.name)
        .clone()
}

fn label<'a>(name: &Word, value: &'a Word) -> &'a str {
    if name.text == MESH {
        value.file_name()
    } else {
        &value.text
    }
}

fn describe(design: &Design, name: &Word, value: &Word) -> String {
    let sign = if [CASE, MESH].contains(&&*name.text) {
        " "
    } else {
        " = "
    };
    format!("{}{sign}{}", declared(design, name), label(name, value))
}

/// The dimension of steps alone, if there is just one.
fn line(dimensions: &[Dimension]) -> Option<usize> {
    let of_steps =
        |&index: &usize| dimensions[index].len > 1 && !dimensions[index].of_steps.contains(&false);
    let mut lines = (0..dimensions.len()).filter(of_steps);
    lines.next().filter(|_| lines.next().is_none())
}

fn dimension(design: &Design, choice: &Choice) -> Dimension {
    let is_step = |name: &Word| {
        let mut domains = design.cases.iter().map(|case| &case.plan().domain);
        name.text == MESH
            || domains.all(|domain| refinement::step_named(domain, &name.key()).is_some())
    };
    Dimension {
        names: choice
            .names
            .iter()
            .map(|name| declared(design, name))
            .collect(),
        of_steps: choice.names.iter().map(is_step).collect(),
        len: choice.rows.len(),
    }
}

/// Each name with its value in one combination, the last `vary` changing fastest, and the labels
/// of those that are varied.
fn point_of(design: &Design, mut point: usize) -> (Vec<(&Word, &Word)>, Named<String>) {
    let (mut given, mut labels) = (Vec::new(), Vec::new());
    for choice in design.clauses.choices.iter().rev() {
        let row = &choice.rows[point % choice.rows.len()];
        point /= choice.rows.len();
        for (name, value) in choice.names.iter().zip(row).rev() {
            given.push((name, value));
            if choice.varied {
                labels.push((declared(design, name), label(name, value).to_owned()));
            }
        }
    }
    (given, labels.into_iter().rev().collect())
}

struct Expander<'a> {
    design: &'a Design,
    options: &'a Options,
    subjects: HashMap<Option<String>, Arc<Subject>>,
    /// Each mesh with its hash, by its path; that of the caller has none.
    meshes: HashMap<Option<PathBuf>, (Arc<Mesh>, String)>,
    /// The cases, names and values that are known to fit together.
    checked: HashSet<(Option<String>, String, String)>,
    jobs: Vec<Job>,
}

impl Expander<'_> {
    /// Adds the jobs of one combination, and gives its cells, with nothing measured yet.
    fn point(
        &mut self,
        given: &[(&Word, &Word)],
        labels: &Named<String>,
        outline: &Outline,
    ) -> Result<Vec<Cell>, Diagnostics> {
        let chosen = |what| {
            given
                .iter()
                .find(|(name, _)| name.text == what)
                .map(|(_, value)| *value)
        };
        let subject = self.subject(self.design.case(chosen(CASE)))?;
        let (case, mut options) = (&subject.case, self.options.clone());
        for (name, value) in given
            .iter()
            .filter(|(name, _)| ![CASE, MESH].contains(&&*name.text))
        {
            self.check_setting(case, name, value)?;
            options = options.set(&name.text, value.value());
        }
        let (mesh, mesh_hash) = self.mesh(chosen(MESH))?.unzip();
        options.setup.mesh = mesh;
        self.check_space(case, &options)?;
        let in_cell = |level, errors| name_cell(errors, outline, labels, level);
        let mut cells = Vec::new();
        for (index, options) in near(case, options, outline.near)
            .map_err(|errors| in_cell(0, errors))?
            .into_iter()
            .enumerate()
        {
            let levels = refinement::levels(case, options, outline.levels - 1)
                .map_err(|errors| in_cell(0, errors))?;
            let mut bindings: Vec<Binding> = Vec::new();
            for (level, options) in levels.iter().enumerate() {
                let binding = check_run(&subject, options, bindings.first());
                bindings.push(binding.map_err(|errors| in_cell(level, errors))?);
            }
            if index == outline.near / 2 {
                cells.extend(bindings.iter().enumerate().map(|(level, binding)| Cell {
                    case: case.name().map(str::to_owned),
                    varied: labels.clone(),
                    level,
                    parameters: parameters(&case.plan().domain, &binding.scalars),
                    ..Cell::default()
                }));
            }
            self.jobs.push(Job {
                key: key(&subject, &bindings, mesh_hash.as_deref(), &levels[0]),
                cost: bindings
                    .iter()
                    .map(|binding| cost(case, binding, &levels[0]))
                    .sum(),
                subject: subject.clone(),
                levels,
                watcher: None,
            });
        }
        Ok(cells)
    }

    fn subject(&mut self, case: &Case) -> Result<Arc<Subject>, Diagnostics> {
        let name = case.name().map(str::to_owned);
        if let Some(subject) = self.subjects.get(&name) {
            return Ok(subject.clone());
        }
        let mark = |word: &Word| LayerNumber::new(case, word);
        let subject = Arc::new(Subject {
            case: case.clone(),
            fingerprint: case.fingerprint()?,
            marks: self
                .design
                .clauses
                .at
                .iter()
                .map(mark)
                .collect::<Result<_, _>>()?,
        });
        self.subjects.insert(name, subject.clone());
        Ok(subject)
    }

    fn check_setting(&mut self, case: &Case, name: &Word, value: &Word) -> Result<(), Diagnostics> {
        if self.checked.insert((
            case.name().map(str::to_owned),
            name.text.clone(),
            value.text.clone(),
        )) {
            let known = case.plan().domain.target(&name.key()).is_some();
            let settings = case.settings(&self.options.clone().set(&name.text, value.value()));
            let culprit = if known { value } else { name };
            settings.map_err(|errors| culprit.placed(errors))?;
        }
        Ok(())
    }

    fn mesh(&mut self, file: Option<&Word>) -> Result<Option<(Arc<Mesh>, String)>, Diagnostic> {
        let path = file.map(Word::path);
        if !self.meshes.contains_key(&path) {
            let mesh = match (file, &self.design.clauses.mesh) {
                (Some(file), _) => {
                    Arc::new(Mesh::read(&file.path()).map_err(|error| error.at(&file.span))?)
                }
                (None, Some(mesh)) => mesh.clone(),
                (None, None) => return Ok(None),
            };
            self.meshes
                .insert(path.clone(), (mesh.clone(), fingerprint::of_mesh(&mesh)));
        }
        Ok(self.meshes.get(&path).cloned())
    }

    /// Refuses what has no meaning on a grid, or on a mesh from a file.
    fn check_space(&self, case: &Case, options: &Options) -> Result<(), Diagnostic> {
        let (domain, clauses) = (&case.plan().domain, &self.design.clauses);
        let several = |count: &Option<(usize, Word)>, none| {
            count
                .clone()
                .filter(|(count, _)| *count > none)
                .map(|(_, word)| word)
        };
        let (refine, near) = (several(&clauses.refine, 0), several(&clauses.near, 1));
        match (&domain.mesh, &options.setup.mesh) {
            (None, Some(_)) => Err(Diagnostic::error(
                "a mesh was given, but this scheme is on a grid",
            )
            .at(&domain.axes[0].origin)),
            (None, None) => near.map_or(Ok(()), |near| {
                Err(near.error("`near` is for meshes, but this scheme is on a grid"))
            }),
            (Some(recipe), Some(_)) => {
                let varied = clauses.choices.iter().filter(|choice| choice.varied);
                let mut names = varied.flat_map(|choice| &choice.names);
                let area = names.find(|name| {
                    domain.target(&name.key()) == Some(Target::Parameter(recipe.area))
                });
                refine.or(near).or(area.cloned()).map_or(Ok(()), |word| {
                    let error = word.error("this changes the area of triangles, but the mesh is given");
                    Err(error.hint("vary the files, as in `vary mesh = \"a.msh\", \"b.msh\"`, or let the mesh be generated"))
                })
            }
            (Some(_), None) => Ok(()),
        }
    }
}

/// The options for each of so many near meshes.
fn near(case: &Case, options: Options, count: usize) -> Result<Vec<Options>, Diagnostics> {
    let domain = &case.plan().domain;
    let Some(recipe) = domain.mesh.as_ref().filter(|_| count > 1) else {
        return Ok(vec![options]);
    };
    let area = case.bind(&options)?.scalars[recipe.area];
    let shifted = |index: usize| {
        let factor = 1.0 + NEAR_SPACING * (index as f64 - (count / 2) as f64);
        options
            .clone()
            .set(&domain.parameters[recipe.area].name, area * factor)
    };
    Ok((0..count).map(shifted).collect())
}

/// The numbers of a run, if nothing is wrong with it. `first` is the level that it refines.
fn check_run(
    subject: &Subject,
    options: &Options,
    first: Option<&Binding>,
) -> Result<Binding, Diagnostics> {
    let (case, plan) = (&subject.case, subject.case.plan());
    let binding = case.bind(options)?;
    for (index, axis) in plan.domain.axes.iter().enumerate() {
        plan.domain.uneven_nodes(index, &binding)?;
        if first.is_some_and(|first| first.ends[index] != binding.ends[index]) {
            let message = format!(
                "the ends of `{}` move with the step, so runs cannot be compared",
                axis.name
            );
            return Err(Diagnostic::error(message).at(&axis.origin).into());
        }
    }
    if let Some(steps) = binding.steps {
        for mark in &subject.marks {
            mark.layer(&plan.domain, &binding, steps)?;
        }
    }
    // Only a started run tells whether a data file fits the grid, or why it would never end.
    if subject.reads_data() || binding.steps.is_none() && plan.stops.is_empty() {
        case.start(&options.clone().backend(crate::Backend::Vm))?
            .require_end()?;
    }
    Ok(binding)
}

fn parameters(domain: &Domain, scalars: &[f64]) -> Named<f64> {
    let declared = |name: &str| domain.parameters.iter().any(|each| each.key == name);
    let counts = setka_plan::Dimension::ALL.into_iter().filter_map(|axis| {
        let name = domain.count_name(axis).filter(|name| !declared(name))?;
        Some((name.to_owned(), scalars[domain.count(axis).0]))
    });
    let names = domain.parameters.iter().map(|each| each.name.clone());
    names.zip(scalars.iter().copied()).chain(counts).collect()
}

/// What a journal knows a job by. Changing this makes every journal useless.
fn key(subject: &Subject, bindings: &[Binding], mesh: Option<&str>, options: &Options) -> String {
    let mut digest = Digest::default();
    digest.add(&subject.fingerprint);
    digest.add(mesh.unwrap_or_default());
    let marks: Vec<_> = subject.marks.iter().map(|mark| &*mark.word.text).collect();
    digest.add(marks.join(","));
    for binding in bindings {
        let parameters = parameters(&subject.case.plan().domain, &binding.identity);
        let mut values: Vec<_> = parameters
            .iter()
            .map(|(name, value)| format!("{name}={:x}", value.to_bits()))
            .collect();
        values.sort();
        digest.add(values.join(","));
        if binding.steps.is_none() {
            digest.add(options.setup.max_steps.to_le_bytes());
        }
    }
    digest.finish()
}

fn cost(case: &Case, binding: &Binding, options: &Options) -> f64 {
    let nodes: f64 = match (&options.setup.mesh, &case.plan().domain.mesh) {
        (Some(mesh), _) => mesh.points().len() as f64,
        (None, Some(recipe)) => {
            let area: f64 = binding
                .ends
                .iter()
                .map(|[first, last]| last - first)
                .product();
            area / binding.scalars[recipe.area]
        }
        (None, None) => binding
            .counts
            .iter()
            .map(|&count| count as f64 + 1.0)
            .product(),
    };
    // A step has a cost of its own, of about a hundred nodes.
    (nodes + 100.0)
        * binding
            .steps
            .map_or(SUPPOSED_TIME / binding.time_step, |steps| steps as f64)
}

fn name_cell(
    errors: Diagnostics,
    outline: &Outline,
    labels: &Named<String>,
    level: usize,
) -> Diagnostics {
    let cell = Cell {
        varied: labels.clone(),
        level,
        ..Cell::default()
    };
    let study = outline.name.as_ref().map(|name| format!("study `{name}`"));
    let parts: Vec<_> = study
        .into_iter()
        .chain(cell.place().map(|place| format!("the cell with {place}")))
        .collect();
    if parts.is_empty() {
        return errors;
    }
    let named = |error: Diagnostic| error.hint(format!("this is in {}", parts.join(", in ")));
    Diagnostics(errors.0.into_iter().map(named).collect())
}
