//! From a study's choices to its jobs, with every run checked.

use super::design::{CASE, Design, MESH};
use super::job::{Job, Subject};
use super::results::{Dimension, Outline};
use super::view::View;
use super::{Cell, refinement};
use crate::formats::fingerprint::{self, Digest};
use crate::{Case, Diagnostic, Diagnostics, Mesh, Named, Options};
use setka_compiler::syntax::{Choice, MAX_CELLS, Word, Written};
use setka_diagnostics::error;
use setka_plan::{Binding, Domain, Setting, Target};
use std::collections::{BTreeMap, HashMap};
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
    let levels = clauses.refine.as_ref().map_or(1, |count| count.value + 1);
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
        near: clauses.near.as_ref().map_or(1, |count| count.value),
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
    let subjects = design
        .cases
        .iter()
        .map(|case| Subject::new(case, &clauses.at));
    let mut expander = Expander {
        design,
        options,
        subjects: subjects.collect::<Result<_, _>>()?,
        given_mesh: options.setup.mesh.clone().map(HashedMesh::new),
        mesh_files: BTreeMap::new(),
        settings: HashMap::new(),
        jobs: Vec::new(),
    };
    for point in 0..runs / (outline.levels * outline.near) {
        let cells = expander.point(&Point::new(design, point), &outline)?;
        outline.cells.extend(cells);
    }
    for (path, HashedMesh { mesh, .. }) in expander.mesh_files {
        warnings.0.extend_from_slice(mesh.warnings());
        outline.mesh_files.push(path);
    }
    Ok((outline, expander.jobs))
}

/// A name as the scheme declares it.
fn declared(design: &Design, name: &Word) -> String {
    let mut parameters = design.domains().flat_map(|domain| &domain.parameters);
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
    let sign = if name.is_case_or_mesh() { " " } else { " = " };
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
        let mut domains = design.domains();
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

/// One combination of the choices' rows.
#[derive(Default)]
struct Point<'a> {
    case: Option<&'a Word>,
    mesh: Option<&'a Word>,
    /// Each parameter with its value, in the order of the clauses.
    settings: Vec<(&'a Word, &'a Word)>,
    /// The names that are varied, with their values as written.
    labels: Named<String>,
}

impl<'a> Point<'a> {
    /// The combination with this number. The last `vary` changes fastest.
    fn new(design: &'a Design, number: usize) -> Self {
        let choices = &design.clauses.choices;
        let mut stride: usize = choices.iter().map(|choice| choice.rows.len()).product();
        let mut point = Self::default();
        for choice in choices {
            stride /= choice.rows.len();
            let row = &choice.rows[number / stride % choice.rows.len()];
            for (name, value) in choice.names.iter().zip(row) {
                match name.text.as_str() {
                    CASE => point.case = Some(value),
                    MESH => point.mesh = Some(value),
                    _ => point.settings.push((name, value)),
                }
                if choice.varied {
                    point
                        .labels
                        .push(declared(design, name), label(name, value).to_owned());
                }
            }
        }
        point
    }
}

#[derive(Clone)]
struct HashedMesh {
    mesh: Arc<Mesh>,
    hash: String,
}

impl HashedMesh {
    fn new(mesh: Arc<Mesh>) -> Self {
        let hash = fingerprint::of_mesh(&mesh);
        Self { mesh, hash }
    }
}

struct Expander<'a> {
    design: &'a Design,
    options: &'a Options,
    /// One for each of the design's cases.
    subjects: Vec<Arc<Subject>>,
    given_mesh: Option<HashedMesh>,
    mesh_files: BTreeMap<PathBuf, HashedMesh>,
    /// The settings compiled so far, by the case's index and the texts of the name and the value.
    settings: HashMap<(usize, &'a str, &'a str), Setting>,
    jobs: Vec<Job>,
}

impl<'a> Expander<'a> {
    /// Adds the jobs of one combination, and gives its cells, with nothing measured yet.
    fn point(&mut self, point: &Point<'a>, outline: &Outline) -> Result<Vec<Cell>, Diagnostics> {
        let case_index = self.design.case_index(point.case);
        let subject = self.subjects[case_index].clone();
        let case = &subject.case;
        let mut options = self.options.clone();
        for (name, value) in &point.settings {
            options
                .compiled
                .push(self.setting(case_index, name, value)?);
        }
        let mesh = self.mesh(point.mesh)?;
        options.setup.mesh = mesh.as_ref().map(|hashed| hashed.mesh.clone());
        let mesh_hash = mesh.map(|hashed| hashed.hash).unwrap_or_default();
        self.check_space(case, &options)?;

        // Each near mesh is a job, which runs all the levels of refinement.
        let in_cell = |level, errors| name_cell(errors, outline, &point.labels, level);
        let meshes = near(case, options, outline.near).map_err(|errors| in_cell(0, errors))?;
        let mut cells = Vec::new();
        for (index, options) in meshes.into_iter().enumerate() {
            let levels = refinement::levels(case, options, outline.levels - 1)
                .map_err(|errors| in_cell(0, errors))?;
            let mut bindings: Vec<Binding> = Vec::new();
            for (level, options) in levels.iter().enumerate() {
                let binding = check_run(&subject, options, bindings.first());
                bindings.push(binding.map_err(|errors| in_cell(level, errors))?);
            }
            // The middle mesh has the area as written, so the cells show its parameters.
            if index == outline.near / 2 {
                cells.extend(bindings.iter().enumerate().map(|(level, binding)| Cell {
                    case: case.name().map(str::to_owned),
                    varied: point.labels.clone(),
                    level,
                    parameters: parameters(&case.plan().domain, &binding.scalars),
                    ..Cell::default()
                }));
            }
            let costs = bindings.iter().map(|each| cost(case, each, &levels[0]));
            self.jobs.push(Job {
                key: key(&subject, &bindings, &mesh_hash, &levels[0]),
                cost: costs.sum(),
                subject: subject.clone(),
                levels,
                watcher: None,
            });
        }
        Ok(cells)
    }

    fn setting(
        &mut self,
        case: usize,
        name: &'a Word,
        value: &'a Word,
    ) -> Result<Setting, Diagnostics> {
        let key = (case, name.text.as_str(), value.text.as_str());
        if !self.settings.contains_key(&key) {
            let case = &self.design.cases[case];
            let target = case
                .target(&name.text)
                .map_err(|error| error.at(&name.span))?;
            let value = case.formula(&value.term()?)?;
            self.settings.insert(key, Setting { target, value });
        }
        Ok(self.settings[&key].clone())
    }

    /// The mesh in a file, which is read only once, or else that of the options.
    fn mesh(&mut self, file: Option<&Word>) -> Result<Option<HashedMesh>, Diagnostic> {
        let Some(file) = file else {
            return Ok(self.given_mesh.clone());
        };
        let path = file.path();
        if !self.mesh_files.contains_key(&path) {
            let mesh = Mesh::read(&path).map_err(|error| error.at(&file.span))?;
            self.mesh_files
                .insert(path.clone(), HashedMesh::new(Arc::new(mesh)));
        }
        Ok(self.mesh_files.get(&path).cloned())
    }

    /// Refuses what has no meaning on a grid, or on a mesh from a file.
    fn check_space(&self, case: &Case, options: &Options) -> Result<(), Diagnostic> {
        let domain = &case.plan().domain;
        let clauses = &self.design.clauses;
        let above = |count: &Option<Written<usize>>, least| {
            let count = count.as_ref().filter(|count| count.value > least);
            count.map(|count| count.word.clone())
        };
        let refine = above(&clauses.refine, 0);
        let near = above(&clauses.near, 1);
        match (&domain.mesh, &options.setup.mesh) {
            (None, Some(_)) => {
                Err(error!("a mesh was given, but this scheme is on a grid")
                    .at(&domain.axes[0].origin))
            }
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
        let mut options = options.clone();
        refinement::set(&mut options, recipe.area, area * factor);
        options
    };
    Ok((0..count).map(shifted).collect())
}

/// The numbers of a run, if nothing is wrong with it. `first` is the level that it refines.
fn check_run(
    subject: &Subject,
    options: &Options,
    first: Option<&Binding>,
) -> Result<Binding, Diagnostics> {
    let case = &subject.case;
    let plan = case.plan();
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
fn key(subject: &Subject, bindings: &[Binding], mesh_hash: &str, options: &Options) -> String {
    let mut digest = Digest::default();
    digest.add(&subject.fingerprint);
    digest.add(mesh_hash);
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
