//! Which unknowns, norms and quantities a study shows.

use super::design::Design;
use super::{Cell, refinement};
use crate::{Case, Diagnostic};
use setka_compiler::syntax::{Word, name_key};

/// A word of `show`.
#[derive(Clone, Debug, PartialEq)]
pub enum Shown {
    Errors,
    Relative,
    Orders,
    Differences,
    RelativeDifferences,
    Runge,
    Watch(String),
    Steps,
    Time,
    Nodes,
    Seconds,
}

const WORDS: [(&str, Shown); 10] = [
    ("errors", Shown::Errors),
    ("relative", Shown::Relative),
    ("orders", Shown::Orders),
    ("differences", Shown::Differences),
    ("relative_differences", Shown::RelativeDifferences),
    ("runge", Shown::Runge),
    ("steps", Shown::Steps),
    ("t", Shown::Time),
    ("nodes", Shown::Nodes),
    ("seconds", Shown::Seconds),
];

/// An unknown whose norms are shown.
#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub norms: Vec<String>,
    pub has_exact: bool,
}

/// The names of a case's steps.
#[derive(Clone, Debug)]
pub struct Steps {
    case: Option<String>,
    pub time: Option<String>,
    /// Those of space, or a mesh's area.
    pub space: Vec<String>,
    pub on_mesh: bool,
}

#[derive(Clone, Debug)]
pub struct View {
    pub fields: Vec<Field>,
    pub shown: Vec<Shown>,
    /// The values of `at`.
    pub marks: Vec<String>,
    pub flat: bool,
    pub steps: Vec<Steps>,
}

/// What a study is able to give.
struct Available {
    exact: bool,
    /// Whether there are lines of cells that differ in their steps alone.
    lines: bool,
    nested: bool,
    watches: Vec<String>,
}

impl View {
    /// `has_line` says whether some `vary` gives orders.
    pub fn new(design: &Design, has_line: bool) -> Result<Self, Diagnostic> {
        let clauses = &design.clauses;
        let cases = &design.cases;
        let fields = fields(design)?;
        let steps: Vec<_> = cases.iter().map(Steps::of).collect();
        let refined = clauses.refine.as_ref().is_some_and(|count| count.value > 0);
        let watches = cases.iter().flat_map(|case| &case.plan().watches);
        let available = Available {
            exact: fields.iter().any(|field| field.has_exact),
            lines: has_line || refined,
            nested: refined && steps.iter().any(|steps| !steps.on_mesh),
            watches: distinct(watches.map(|watch| &watch.name)),
        };
        let shown = match &clauses.show[..] {
            [] => available.usual(&fields, cases),
            words => words
                .iter()
                .map(|word| available.read(word))
                .collect::<Result<_, _>>()?,
        };
        if let Some(word) = clauses
            .norms
            .first()
            .filter(|_| !available.exact && !available.nested)
        {
            return Err(word
                .error("there is nothing to take norms of")
                .hint(NO_EXACT));
        }
        let shows_watch = shown.iter().any(|shown| matches!(shown, Shown::Watch(_)));
        if let Some(word) = clauses.at.first().filter(|_| !shows_watch) {
            let error = word.error("`at` is for watches, but none is shown");
            return Err(
                error.hint("declare one, as in `watch peak = max(u)`, and name it in any `show`")
            );
        }
        Ok(Self {
            fields,
            shown,
            marks: clauses.at.iter().map(|word| word.text.clone()).collect(),
            flat: clauses.flat,
            steps,
        })
    }

    pub fn steps_of(&self, cell: &Cell) -> &Steps {
        let own = self.steps.iter().find(|steps| steps.case == cell.case);
        own.unwrap_or(&self.steps[0])
    }

    /// The names of all steps and areas.
    pub fn step_names(&self) -> Vec<String> {
        let steps = self.steps.iter();
        distinct(steps.flat_map(|steps| steps.time.iter().chain(&steps.space)))
    }

    /// Whether anything is shown that takes two runs.
    pub fn compares(&self) -> bool {
        use Shown::{Differences, Orders, RelativeDifferences, Runge};
        self.shown
            .iter()
            .any(|shown| matches!(shown, Orders | Differences | RelativeDifferences | Runge))
    }

    pub fn has_mesh(&self) -> bool {
        self.steps.iter().any(|steps| steps.on_mesh)
    }
}

impl Steps {
    fn of(case: &Case) -> Self {
        let domain = &case.plan().domain;
        let name = |step: setka_plan::VariableId| domain.parameters[step].name.clone();
        let time = domain.time.as_ref().and_then(|time| time.spacing.step());
        let space = refinement::steps(domain)
            .into_iter()
            .filter(|&step| Some(step) != time);
        Self {
            case: case.name().map(str::to_owned),
            time: time.map(name),
            space: space.map(name).collect(),
            on_mesh: domain.mesh.is_some(),
        }
    }
}

const NO_EXACT: &str =
    "give an `exact` solution, or on a grid compare runs by `refine 2` and `show runge`";

impl Available {
    fn usual(&self, fields: &[Field], cases: &[Case]) -> Vec<Shown> {
        let inexact = fields.iter().any(|field| !field.has_exact);
        let stops = cases.iter().any(|case| !case.plan().stops.is_empty());
        let timed = stops || !(self.exact || self.nested) && self.watches.is_empty();
        let wanted = [
            (Shown::Errors, self.exact),
            (Shown::Orders, self.exact && self.lines),
            (Shown::Differences, self.nested),
            (Shown::Runge, self.nested && inexact),
            (Shown::Steps, timed),
            (Shown::Time, timed),
        ];
        let chosen = wanted
            .into_iter()
            .filter_map(|(shown, wanted)| wanted.then_some(shown));
        chosen
            .chain(self.watches.iter().cloned().map(Shown::Watch))
            .collect()
    }

    /// A watch hides a quantity of the same name.
    fn read(&self, word: &Word) -> Result<Shown, Diagnostic> {
        let watches = self
            .watches
            .iter()
            .map(|name| (name.as_str(), Shown::Watch(name.clone())));
        let (names, all): (Vec<_>, Vec<_>) = watches.chain(WORDS).unzip();
        let shown = all[find("quantity", word, &names)?].clone();
        let lacking = match shown {
            Shown::Errors | Shown::Relative | Shown::Orders if !self.exact => NO_EXACT,
            Shown::Orders if !self.lines => {
                "orders need `refine`, or exactly one `vary` of steps alone"
            }
            Shown::Differences | Shown::RelativeDifferences | Shown::Runge if !self.nested => {
                "this needs `refine`, and a grid: meshes do not nest"
            }
            _ => return Ok(shown),
        };
        Err(word
            .error(format!("this study cannot show `{}`", word.text))
            .hint(lacking))
    }
}

fn fields(design: &Design) -> Result<Vec<Field>, Diagnostic> {
    let all = || design.cases.iter().flat_map(|case| &case.plan().unknowns);
    let names = distinct(all().map(|each| &each.name));
    let names = choose("unknown", &design.clauses.unknowns, names)?;
    let field = |name: String| {
        let own = || all().filter(|each| each.name == name);
        let norms = distinct(own().flat_map(|each| &each.norms).map(|norm| &norm.name));
        Ok(Field {
            norms: choose("norm", &design.clauses.norms, norms)?,
            has_exact: own().any(|each| each.exact.is_some()),
            name,
        })
    };
    names.into_iter().map(field).collect()
}

/// The names that the words pick, or all.
fn choose(what: &str, words: &[Word], all: Vec<String>) -> Result<Vec<String>, Diagnostic> {
    if words.is_empty() {
        return Ok(all);
    }
    let names: Vec<_> = all.iter().map(String::as_str).collect();
    words
        .iter()
        .map(|word| Ok(all[find(what, word, &names)?].clone()))
        .collect()
}

fn find(what: &str, word: &Word, names: &[&str]) -> Result<usize, Diagnostic> {
    let key = word.key();
    names
        .iter()
        .position(|name| name_key(name) == key)
        .ok_or_else(|| {
            let error = word.error(format!("there is no {what} `{}`", word.text));
            error.hint(format!("the choices are {}", names.join(", ")))
        })
}

fn distinct<'a>(names: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    names.filter(|name| seen.insert(*name)).cloned().collect()
}
