//! Reading what follows a plot's name.

use crate::Diagnostic;
use crate::study::{Word, check_depth};
use pest::Parser;
use pest::error::InputLocation;
use pest::iterators::Pair;
use setka_compiler::syntax::Span;

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "plot/plot.pest"]
    pub struct Grammar;
}
use grammar::{Grammar, Rule};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Profile,
    History,
    Map,
    Field,
    Mesh,
    Convergence,
    Amplification,
}

const KINDS: [(&str, Kind); 7] = [
    ("profile", Kind::Profile),
    ("history", Kind::History),
    ("map", Kind::Map),
    ("field", Kind::Field),
    ("mesh", Kind::Mesh),
    ("convergence", Kind::Convergence),
    ("amplification", Kind::Amplification),
];

const CLAUSES: &str = "the clauses are as in `case bump`, `set μ = 0.1`, `vary τ = 0.1, 0.05`, \
    `at 0, 0.5, end`, `slice y = 0.5`, `log` and `title \"Waves\"`";

#[derive(Clone, Debug, Default)]
pub(super) struct Clauses {
    /// The kind with its word; absent in the plot that needs no declaration.
    pub kind: Option<(Kind, Word)>,
    /// The unknowns, the watches or the study.
    pub subjects: Vec<Word>,
    /// The `case`, `set`, `vary` and `mesh` clauses.
    pub runs: Vec<Span>,
    pub times: Vec<Word>,
    /// Axes, and where they are cut.
    pub cuts: Vec<[Word; 2]>,
    pub log: Option<Word>,
    pub title: Option<String>,
}

impl Clauses {
    pub fn parse(span: &Span) -> Result<Self, Diagnostic> {
        check_depth(span)?;
        let word = |pair: &Pair<'_, Rule>| {
            let start = pair.as_span().start();
            Word::within(span, start..start + pair.as_str().len())
        };
        let pairs = Grammar::parse(Rule::plot, span.text()).map_err(|error| {
            let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
            mistake(span, at)
        })?;
        let mut clauses = Self::default();
        for pair in pairs.flat_map(Pair::into_inner) {
            let whole = word(&pair);
            match pair.as_rule() {
                Rule::kind => clauses.kind = Some((kind(&whole)?, whole)),
                Rule::value => clauses.subjects.push(whole),
                Rule::runs => clauses.runs.push(whole.span),
                Rule::at => clauses
                    .times
                    .extend(pair.into_inner().map(|time| word(&time))),
                Rule::slice => {
                    let words: Vec<_> = pair
                        .into_inner()
                        .flat_map(Pair::into_inner)
                        .map(|each| word(&each))
                        .collect();
                    clauses.cuts.extend_from_slice(words.as_chunks().0);
                }
                Rule::log => clauses.log = Some(whole),
                Rule::title if clauses.title.is_some() => {
                    return Err(whole.error("the plot already has a title"));
                }
                Rule::title => {
                    let mut quoted = pair.into_inner().as_str().chars();
                    quoted.next();
                    quoted.next_back();
                    clauses.title = Some(quoted.collect());
                }
                _ => {}
            }
        }
        clauses.check_fit()?;
        Ok(clauses)
    }

    /// Refuses what the kind has no use for, since it would be ignored.
    fn check_fit(&self) -> Result<(), Diagnostic> {
        let Some((kind, name)) = &self.kind else {
            return Ok(());
        };
        let has_layers = matches!(kind, Kind::Profile | Kind::Field | Kind::Mesh);
        let has_space = matches!(kind, Kind::Profile | Kind::Field | Kind::Map);
        let misfits = [
            (self.times.first().filter(|_| !has_layers), "has no `at`"),
            (
                self.cuts
                    .first()
                    .map(|[axis, _]| axis)
                    .filter(|_| !has_space),
                "has no `slice`",
            ),
            (
                self.subjects
                    .first()
                    .filter(|_| *kind == Kind::Amplification),
                "is of the whole scheme, and takes no names",
            ),
            (
                self.subjects.get(1).filter(|_| *kind == Kind::Convergence),
                "is of one study",
            ),
            (
                Some(name).filter(|_| *kind == Kind::Convergence && self.subjects.is_empty()),
                "needs the name of a study",
            ),
        ];
        match misfits
            .into_iter()
            .find_map(|(word, fault)| Some((word?, fault)))
        {
            Some((word, fault)) => {
                Err(word.error(format!("a plot of the kind `{}` {fault}", name.text)))
            }
            None => Ok(()),
        }
    }
}

fn kinds() -> String {
    format!("the kinds are {}", KINDS.map(|(name, _)| name).join(", "))
}

fn kind(word: &Word) -> Result<Kind, Diagnostic> {
    let found = KINDS.iter().find(|(name, _)| *name == word.text);
    let unknown = || {
        word.error(format!("`{}` is not a kind of plot", word.text))
            .hint(kinds())
    };
    found.map(|(_, kind)| *kind).ok_or_else(unknown)
}

/// The error for text that leaves the grammar at a byte.
fn mistake(span: &Span, at: usize) -> Diagnostic {
    let rest = span.text()[at..].trim_start();
    let start = span.text().len() - rest.len();
    let token = rest.split_whitespace().next().unwrap_or_default();
    let word = Word::within(span, start..start + token.len());
    if span.text()[..start].trim().is_empty() {
        return word
            .error("this plot has no kind")
            .hint("the name comes first, then the kind: `plot waves profile u`")
            .hint(kinds());
    }
    let message = match token {
        "" => "the plot ends too early".to_owned(),
        "case" | "set" | "vary" | "mesh" | "at" | "slice" | "title" => {
            format!("this `{token}` is incomplete")
        }
        _ => format!("a plot cannot have `{token}` here"),
    };
    word.error(message).hint(CLAUSES)
}
