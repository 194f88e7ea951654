//! Reading the clauses of a study.

use super::word::{Word, check_depth};
use crate::{Diagnostic, Mesh};
use pest::Parser;
use pest::error::InputLocation;
use pest::iterators::Pair;
use setka_compiler::syntax::Span;
use std::sync::Arc;

/// The most cells in a study.
pub const MAX_CELLS: usize = 100_000;

/// The most halvings: one more would pass the limit on nodes from any grid.
const MAX_REFINE: usize = 30;

const MAX_NEAR: usize = 99;

/// Each clause's first word, with an example.
const EXAMPLES: [(&str, &str); 11] = [
    ("case", "`case bump`"),
    ("set", "`set μ = 0.01, τ = h^2`"),
    (
        "vary",
        "`vary h = 0.1, 0.05`, `vary τ = h = 0.1, 0.05` or `vary (C, γ) = (10, 1), (1, 1.4)`",
    ),
    ("mesh", "`mesh \"plate.msh\"`"),
    ("refine", "`refine 3`"),
    ("near", "`near 5`"),
    ("unknowns", "`unknowns G, V`"),
    ("norms", "`norms C, L2`"),
    ("show", "`show errors, orders, steps`"),
    ("at", "`at N/4, N/2, N`"),
    ("flat", "`flat`"),
];

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "study/study.pest"]
    pub struct Grammar;
}
use grammar::{Grammar, Rule};

/// Names and the values that they take together. `set`, `case` and `mesh` have one row.
#[derive(Clone, Debug)]
pub struct Choice {
    pub names: Vec<Word>,
    pub rows: Vec<Vec<Word>>,
    /// Whether it is a `vary`.
    pub varied: bool,
}

impl Choice {
    pub fn fixed(name: Word, value: Word) -> Self {
        Self {
            names: vec![name],
            rows: vec![vec![value]],
            varied: false,
        }
    }
}

/// What one declaration, or one set of flags, says.
#[derive(Clone, Debug, Default)]
pub struct Clauses {
    /// Its text, on one line.
    pub text: String,
    pub choices: Vec<Choice>,
    /// A mesh that the caller has read.
    pub mesh: Option<Arc<Mesh>>,
    pub refine: Option<(usize, Word)>,
    pub near: Option<(usize, Word)>,
    pub unknowns: Vec<Word>,
    pub norms: Vec<Word>,
    pub show: Vec<Word>,
    pub at: Vec<Word>,
    pub flat: bool,
}

pub fn parse(span: &Span) -> Result<Clauses, Diagnostic> {
    check_depth(span)?;
    let reader = Reader(span);
    let pairs = Grammar::parse(Rule::clauses, span.text()).map_err(|error| {
        let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
        reader.mistake(at)
    })?;
    let mut clauses = Clauses {
        text: Word::from(span.clone()).text,
        ..Clauses::default()
    };
    for pair in pairs.flat_map(Pair::into_inner) {
        reader.clause(pair, &mut clauses)?;
    }
    Ok(clauses)
}

struct Reader<'a>(&'a Span);

impl Reader<'_> {
    fn whole(&self, pair: &Pair<'_, Rule>) -> Word {
        let start = pair.as_span().start();
        Word::within(self.0, start..start + pair.as_str().trim_end().len())
    }

    /// The parts of a match that are of one rule.
    fn parts(&self, pair: &Pair<'_, Rule>, rule: Rule) -> Vec<Word> {
        let parts = pair.clone().into_inner();
        let wanted = parts.filter(|part| part.as_rule() == rule);
        wanted.map(|part| self.whole(&part)).collect()
    }

    /// The error for text that leaves the grammar at a byte.
    fn mistake(&self, at: usize) -> Diagnostic {
        let text = self.0.text();
        let rest = text[at..].trim_start();
        let start = text.len() - rest.len();
        let token = rest.split_whitespace().next().unwrap_or_default();
        let example = |word: &str| EXAMPLES.iter().find(|(first, _)| *first == word);
        let error = Word::within(self.0, start..start + token.len()).error(match token {
            "" => "the study ends too early".to_owned(),
            _ if example(token).is_some() => format!("this `{token}` is incomplete"),
            _ => format!("a study cannot have `{token}` here"),
        });
        let words = text[..start + token.len()].split_whitespace();
        let error = words
            .rev()
            .find_map(example)
            .into_iter()
            .fold(error, |error, (first, example)| {
                error.hint(format!("`{first}` is written as in {example}"))
            });
        let clauses = EXAMPLES.map(|(first, _)| first).join(", ");
        error.hint(format!("the clauses are {clauses}"))
    }

    fn clause(&self, pair: Pair<'_, Rule>, clauses: &mut Clauses) -> Result<(), Diagnostic> {
        let whole = self.whole(&pair);
        let (names, values) = (
            self.parts(&pair, Rule::name),
            self.parts(&pair, Rule::value),
        );
        match pair.as_rule() {
            Rule::case | Rule::mesh => {
                let start = pair.as_span().start();
                let name = Word::within(self.0, start..start + "case".len());
                let chosen = names.into_iter().chain(values);
                let choices = chosen.map(|value| Choice::fixed(name.clone(), value));
                clauses.choices.extend(choices);
            }
            Rule::set | Rule::vary => {
                for part in pair.into_inner() {
                    clauses.choices.push(self.choice(&part)?);
                }
            }
            Rule::refine => {
                let count = self.count(&pair).filter(|&count| count <= MAX_REFINE);
                let range = || whole.error(format!("`refine` takes a number up to {MAX_REFINE}"));
                once(&mut clauses.refine, count.ok_or_else(range)?, whole)?;
            }
            Rule::near => {
                let count = self.count(&pair).filter(|&n| n <= MAX_NEAR && n % 2 == 1);
                let range = || whole.error(format!("`near` takes an odd number up to {MAX_NEAR}"));
                once(&mut clauses.near, count.ok_or_else(range)?, whole)?;
            }
            Rule::unknowns => clauses.unknowns.extend(names),
            Rule::norms => clauses.norms.extend(names),
            Rule::show => clauses.show.extend(names),
            Rule::at => clauses.at.extend(values),
            Rule::flat => clauses.flat = true,
            _ => {}
        }
        Ok(())
    }

    fn count(&self, pair: &Pair<'_, Rule>) -> Option<usize> {
        self.parts(pair, Rule::number).first()?.text.parse().ok()
    }

    fn choice(&self, pair: &Pair<'_, Rule>) -> Result<Choice, Diagnostic> {
        let names = self.parts(pair, Rule::name);
        let mut rows = Vec::new();
        for value in self.parts(pair, Rule::value) {
            let values = match pair.as_rule() {
                Rule::tied => spread(value, MAX_CELLS.saturating_sub(rows.len()))?,
                _ => vec![value],
            };
            rows.extend(values.into_iter().map(|value| vec![value; names.len()]));
        }
        let parts = pair.clone().into_inner();
        for tuple in parts.filter(|part| part.as_rule() == Rule::tuple) {
            let row = self.parts(&tuple, Rule::value);
            if row.len() != names.len() {
                let message = format!("there are {} names, but {} here", names.len(), row.len());
                return Err(self
                    .whole(&tuple)
                    .error(message)
                    .hint("give each name one value"));
            }
            rows.push(row);
        }
        Ok(Choice {
            names,
            rows,
            varied: pair.as_rule() != Rule::setting,
        })
    }
}

fn once(slot: &mut Option<(usize, Word)>, count: usize, word: Word) -> Result<(), Diagnostic> {
    match slot.replace((count, word.clone())) {
        None => Ok(()),
        Some((_, first)) => Err(word.error(format!("the study already has `{}`", first.text))),
    }
}

/// The whole numbers of `1..10`, or else the value itself.
fn spread(value: Word, room: usize) -> Result<Vec<Word>, Diagnostic> {
    let whole = |text: &str| text.trim().parse::<i32>().ok();
    let ends = value.text.split_once("..");
    let Some((first, last)) = ends.and_then(|(first, last)| whole(first).zip(whole(last))) else {
        return Ok(vec![value]);
    };
    if first > last || first.abs_diff(last) as usize >= room {
        return Err(value.error(format!(
            "a range must rise, and give at most {MAX_CELLS} values"
        )));
    }
    let numbered = |number: i32| Word {
        text: number.to_string(),
        span: value.span.clone(),
    };
    Ok((first..=last).map(numbered).collect())
}
