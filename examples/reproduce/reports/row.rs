//! What a published row says: which runs, what is measured on them, and within what bounds.

use super::{Record, Result};

/// How near an independent implementation's value ours must be, relatively.
pub const TOLERANCE: f64 = 1e-6;

/// One line of a published file.
#[derive(Clone)]
pub struct PublishedRow {
    /// The file's name, without `.csv`.
    pub file: &'static str,
    /// How the print stands to the independent value.
    pub status: Status,
    /// Whether it is among those that take a moment.
    pub quick: bool,
    pub(super) record: Record,
    pub(super) cells: Vec<Cell>,
}

impl PublishedRow {
    /// About how many node updates its longest run takes.
    pub fn work(&self) -> f64 {
        self.cells.iter().map(|cell| cell.work).fold(0.0, f64::max)
    }

    /// What its number is held to.
    pub fn standard(&self) -> Standard {
        let mut claims = self.cells.iter().flat_map(|cell| &cell.claims);
        if !claims.any(|claim| matches!(claim, Claim::Near { .. } | Claim::AtMost(_))) {
            return Standard::NoNumber;
        }
        match self.status {
            Status::Match => Standard::Print,
            Status::Erratum | Status::Unprinted => Standard::Reference,
            Status::Sensitive | Status::Diverged | Status::OtherMesh => Standard::Loose,
        }
    }

    /// Whether it is about the thesis's schemes on triangles, rather than one of the three reports.
    fn is_on_mesh(&self) -> bool {
        matches!(self.status, Status::Unprinted | Status::OtherMesh)
    }

    /// The runs that it is about, apart from finer ones that they are compared with.
    pub fn problems(&self) -> impl Iterator<Item = &Problem> {
        self.cells.iter().flat_map(|cell| &cell.problems)
    }
}

/// What a row's number is held to, strictest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standard {
    /// The printed digits, and the independent value.
    Print,
    /// The independent value alone.
    Reference,
    /// A wider bound, for a number that depends on rounding or on the mesh.
    Loose,
    /// Only how the run ends is checked.
    NoNumber,
}

impl Standard {
    /// All of them, in order.
    pub const ALL: [Self; 4] = [Self::Print, Self::Reference, Self::Loose, Self::NoNumber];

    /// How many of the rows are held to it: of the three reports, and on triangles.
    pub fn count(self, rows: &[PublishedRow]) -> [usize; 2] {
        let mut counts = [0, 0];
        for row in rows.iter().filter(|row| row.standard() == self) {
            counts[usize::from(row.is_on_mesh())] += 1;
        }
        counts
    }

    /// The words that follow "held to".
    pub fn name(self) -> &'static str {
        match self {
            Self::Print => "the printed digits",
            Self::Reference => "an independent value",
            Self::Loose => "a loose bound",
            Self::NoNumber => "no number",
        }
    }
}

/// How a printed number stands to the independent value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// They agree.
    Match,
    /// The print is wrong.
    Erratum,
    /// The digits depend on rounding.
    Sensitive,
    /// The run blows up.
    Diverged,
    /// There is an independent value alone.
    Unprinted,
    /// The numbers are from other meshes of the same fineness.
    OtherMesh,
}

impl Status {
    pub(super) fn of(record: &Record) -> Result<Self> {
        let name = record.text("status")?;
        [Self::Match, Self::Erratum, Self::Sensitive, Self::Diverged]
            .into_iter()
            .find(|status| status.name() == name)
            .ok_or_else(|| format!("there is no status `{name}`").into())
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Match => "match",
            Self::Erratum => "erratum",
            Self::Sensitive => "sensitive",
            Self::Diverged => "diverged",
            Self::Unprinted => "reference",
            Self::OtherMesh => "other mesh",
        }
    }
}

/// One run.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Problem {
    /// The file in `schemes/`, without `.md`.
    pub scheme: String,
    /// The case, unless it is the first.
    pub case: Option<String>,
    /// The file in `published/`, without `.msh`, unless the mesh is generated.
    pub mesh: Option<String>,
    /// The values are kept as bits, so that equal problems can be found.
    settings: Vec<(&'static str, u64)>,
}

impl Problem {
    pub(super) fn new(scheme: &str, case: Option<&str>) -> Self {
        Self {
            scheme: scheme.to_owned(),
            case: case.map(str::to_owned),
            mesh: None,
            settings: Vec::new(),
        }
    }

    pub(super) fn set(mut self, name: &'static str, value: f64) -> Self {
        self.settings.push((name, value.to_bits()));
        self
    }

    /// Takes parameters from the columns of the same names.
    pub(super) fn with(self, record: &Record, names: &[&'static str]) -> Result<Self> {
        let set = |problem: Self, &name| Ok(problem.set(name, record.number(name)?));
        names.iter().try_fold(self, set)
    }

    /// The same with τ and h divided by `ratio`.
    pub(super) fn refined(&self, ratio: usize) -> Self {
        let mut finer = self.clone();
        for (name, bits) in &mut finer.settings {
            if matches!(*name, "tau" | "h") {
                *bits = (f64::from_bits(*bits) / ratio as f64).to_bits();
            }
        }
        finer
    }

    /// The values that replace the file's.
    pub fn settings(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let values = self.settings.iter();
        values.map(|&(name, bits)| (name, f64::from_bits(bits)))
    }
}

/// One number of a row.
#[derive(Clone)]
pub struct Cell {
    pub heading: &'static str,
    /// What it is shown beside.
    pub printed: Option<String>,
    /// The number is the mean over these.
    pub problems: Vec<Problem>,
    /// About how many node updates its longest run takes.
    pub work: f64,
    pub measure: Measure,
    pub claims: Vec<Claim>,
}

#[derive(Clone)]
pub enum Measure {
    /// A norm of the error on the last layer.
    Error(Norm),
    /// A norm of the difference from the run whose steps are so many times smaller.
    Difference(Norm, usize),
    /// A watch after so many steps.
    Watch(String, u64),
    /// The time of the layer before the one that meets the stop condition.
    SettlingTime,
    Nodes,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Norm {
    pub unknown: String,
    pub name: String,
    /// Whether it is divided by the norm of the solution.
    pub relative: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Claim {
    Near {
        value: f64,
        within: f64,
    },
    AtMost(f64),
    /// The run ends, in whatever way.
    Ends,
    /// The run says that it diverged, or its error is above 1.
    Diverges,
    /// Every layer is a root of the step's equations, or the run says that it found none.
    /// The reference's own choice of roots gives this value.
    AnyRoot(f64),
}

impl Claim {
    pub fn near(value: f64, relative: f64, absolute: f64) -> Self {
        let within = relative * value.abs() + absolute;
        Self::Near { value, within }
    }
}
