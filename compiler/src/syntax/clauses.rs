//! The clauses of studies and plots, from a file, a string or the command's flags.

use super::grammar::{self, Node, Rule};
use super::lexical::Code;
use super::terms::Parsed;
use super::{Word, WordKind, load};
use setka_diagnostics::Diagnostic;
use std::ops::Range;
use std::rc::Rc;

/// The most runs in a study.
pub const MAX_CELLS: usize = 100_000;

/// The most halvings: one more would pass the limit on nodes from any grid.
const MAX_REFINE: usize = 30;

const MAX_NEAR: usize = 99;

/// Each clause's keyword, the rule for what follows it, and an example for hints.
#[rustfmt::skip]
const STUDY: &[(&str, Rule, &str)] = &[
    ("case", Rule::lone_token, "case bump"),
    ("set", Rule::settings, "set μ = 0.01, τ = h^2"),
    ("vary", Rule::variation, "vary h = 0.1, 0.05`, `vary τ = h = 0.1, 0.05` or `vary (C, γ) = (10, 1), (1, 1.4)"),
    ("mesh", Rule::lone_value, "mesh \"plate.msh\""),
    ("refine", Rule::lone_token, "refine 3"),
    ("near", Rule::lone_token, "near 5"),
    ("unknowns", Rule::name_list, "unknowns G, V"),
    ("norms", Rule::name_list, "norms C, L2"),
    ("show", Rule::name_list, "show errors, orders, steps"),
    ("at", Rule::value_list, "at N/4, N/2, N"),
    ("flat", Rule::nothing, "flat"),
];

/// A plot chooses its runs by the first four clauses of a study.
#[rustfmt::skip]
const PLOT: &[(&str, Rule, &str)] = &[
    STUDY[0], STUDY[1], STUDY[2], STUDY[3],
    ("at", Rule::value_list, "at 0, T/2, end"),
    ("slice", Rule::settings, "slice y = 0.5"),
    ("log", Rule::nothing, "log"),
    ("title", Rule::lone_string, "title \"Waves\""),
];

const PLOT_KINDS: [(&str, PlotKind); 7] = [
    ("profile", PlotKind::Profile),
    ("history", PlotKind::History),
    ("map", PlotKind::Map),
    ("field", PlotKind::Field),
    ("mesh", PlotKind::Mesh),
    ("convergence", PlotKind::Convergence),
    ("amplification", PlotKind::Amplification),
];

/// Whose clauses they are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Owner {
    /// A study's.
    #[default]
    Study,
    /// A plot's.
    Plot,
}

/// What a plot draws.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlotKind {
    /// Values along an axis.
    Profile,
    /// Watches over time.
    History,
    /// Values over an axis and time.
    Map,
    /// Values over two axes.
    Field,
    /// A field with the mesh's edges.
    Mesh,
    /// A study's errors against the step.
    Convergence,
    /// |λ(φ)| of von Neumann's analysis.
    Amplification,
}

/// What follows the name of a study or a plot. A field that its owner has no clause for is empty.
#[derive(Clone, Debug, Default)]
pub struct Clauses {
    /// Whose they are.
    pub owner: Owner,
    /// All of them, without comments and typography, on one line.
    pub text: String,
    /// Why they could not be read. It stops only those who use them, and not the scheme's runs.
    pub mistake: Option<Diagnostic>,
    /// `profile`
    pub kind: Option<Written<PlotKind>>,
    /// What follows the kind: unknowns, watches or a study.
    pub subjects: Vec<Word>,
    /// `case`, `mesh`, `set` and `vary`, in order.
    pub choices: Vec<Choice>,
    /// `refine 3`
    pub refine: Option<Written<usize>>,
    /// `near 5`
    pub near: Option<Written<usize>>,
    /// `unknowns G, V`
    pub unknowns: Vec<Word>,
    /// `norms C, L2`
    pub norms: Vec<Word>,
    /// `show errors, t`
    pub show: Vec<Word>,
    /// `at N/2, N`
    pub at: Vec<Word>,
    /// `slice y = 0.5`, each with one name and one value.
    pub slices: Vec<Choice>,
    /// `flat`
    pub flat: bool,
    /// `log`
    pub log: bool,
    /// `title "Waves"`, without the quotes.
    pub title: Option<String>,
}

impl PartialEq for Clauses {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

/// A value, and the text that gives it.
#[derive(Clone, Debug)]
pub struct Written<T> {
    /// What it means.
    pub value: T,
    /// How and where it is written.
    pub word: Word,
}

/// Names, and the values that they take together.
#[derive(Clone, Debug)]
pub struct Choice {
    /// Parameters, or the words `case` and `mesh`.
    pub names: Vec<Word>,
    /// Each has a value for every name, or one value for all of them. Only `vary` has several.
    pub rows: Vec<Vec<Word>>,
    /// Whether it is a `vary`.
    pub varied: bool,
}

impl Choice {
    /// One name with one value.
    pub fn fixed(name: Word, value: Word) -> Self {
        Self {
            names: vec![name],
            rows: vec![vec![value]],
            varied: false,
        }
    }
}

impl Clauses {
    /// Parses clauses that stand in no file. Messages call the text `name`.
    pub fn parse(owner: Owner, name: &str, text: &str) -> Parsed<Self> {
        let code = load::fragment(name, text)?;
        let clauses = Self::read(owner, &code, code.whole());
        clauses.mistake.clone().map_or(Ok(clauses), Err)
    }

    /// Adds the clause that the flag `--KEYWORD VALUE` stands for.
    pub fn add_flag(&mut self, keyword: &str, value: &str) -> Parsed<()> {
        let code = load::fragment(&format!("--{keyword}"), value)?;
        let mut clause = Word::new(value, code.span(code.whole()));
        clause.text = format!("{keyword} {}", clause.text).trim().to_owned();
        self.text = format!("{} {}", self.text, clause.text).trim().to_owned();
        let keyword = Word::new(keyword, clause.span.clone());
        self.add(&keyword, clause, &code, code.whole())
    }

    /// The values that `case` and `vary case` give.
    pub fn cases(&self) -> impl Iterator<Item = &Word> {
        self.choices.iter().flat_map(|choice| {
            let column = choice.names.iter().position(|name| name.text == "case");
            let rows = choice.rows.iter();
            rows.filter_map(move |row| row.get(column?).or(row.first()))
        })
    }

    pub(super) fn read(owner: Owner, code: &Rc<Code>, range: Range<usize>) -> Self {
        let mut clauses = Self {
            owner,
            text: Word::new(&code.text[range.clone()], code.span(range.clone())).text,
            ..Self::default()
        };
        clauses.mistake = clauses.add_all(code, range).err();
        clauses
    }

    fn add_all(&mut self, code: &Rc<Code>, range: Range<usize>) -> Parsed<()> {
        let all = match self.owner {
            Owner::Study => grammar::parse(code, range, Rule::study_clauses)?,
            Owner::Plot => {
                let all = grammar::parse(code, range, Rule::plot_clauses)?;
                self.kind = Some(plot_kind(&all)?);
                if let Some(argument) = all.find(Rule::argument) {
                    let list = grammar::parse(code, argument.range.clone(), Rule::subjects)?;
                    self.subjects = list.all(Rule::subject).map(subject).collect();
                }
                all
            }
        };
        for clause in all.all(Rule::clause) {
            let keyword = &clause.children[0];
            let argument = code.trim(keyword.range.end..clause.range.end);
            self.add(&Word::of(keyword), Word::of(clause), code, argument)?;
        }
        Ok(())
    }

    /// Adds one clause. The bytes `argument` of the code are what follows its keyword.
    fn add(
        &mut self,
        head: &Word,
        clause: Word,
        code: &Rc<Code>,
        argument: Range<usize>,
    ) -> Parsed<()> {
        let (owner, forms) = match self.owner {
            Owner::Study => ("study", STUDY),
            Owner::Plot => ("plot", PLOT),
        };
        let keyword = head.text.as_str();
        let keywords: Vec<_> = forms.iter().map(|(known, ..)| *known).collect();
        let listed = format!("the clauses are {}", keywords.join(", "));
        let Some(&(_, rule, example)) = forms.iter().find(|(known, ..)| *known == keyword) else {
            let message = format!("a {owner} cannot have `{keyword}` here");
            return Err(head.error(message).hint(listed));
        };
        let usage = format!("`{keyword}` is written as in `{example}`");
        let node =
            grammar::parse(code, argument, rule).map_err(|error| error.hint(usage).hint(listed))?;
        let names = node.all(Rule::name).map(Word::of);
        let settings = node.all(Rule::choice).map(choice);
        let first = &node.children[0];
        match keyword {
            "case" | "mesh" => self
                .choices
                .push(Choice::fixed(head.clone(), Word::of(first))),
            "set" => self.choices.extend(settings.collect::<Parsed<Vec<_>>>()?),
            "slice" => self.slices.extend(settings.collect::<Parsed<Vec<_>>>()?),
            "vary" => self.choices.push(choice(first)?),
            "refine" => {
                let count = first.text().parse().ok().filter(|&n| n <= MAX_REFINE);
                let wrong = format!("`refine` takes a whole number up to {MAX_REFINE}");
                set_count(&mut self.refine, count.ok_or(wrong), clause)?;
            }
            "near" => {
                let count = first.text().parse().ok();
                let count = count.filter(|&n| n <= MAX_NEAR && n % 2 == 1);
                let wrong = format!("`near` takes an odd number up to {MAX_NEAR}");
                set_count(&mut self.near, count.ok_or(wrong), clause)?;
            }
            "unknowns" => self.unknowns.extend(names),
            "norms" => self.norms.extend(names),
            "show" => self.show.extend(names),
            "at" => {
                for value in node.all(Rule::value) {
                    self.at.push(Word::formula(value)?);
                }
            }
            "flat" => self.flat = true,
            "log" => self.log = true,
            "title" if self.title.is_none() => self.title = Some(first.contents().to_owned()),
            _ => return Err(clause.error(format!("the {owner} already has a {keyword}"))),
        }
        Ok(())
    }
}

fn plot_kind(plot: &Node) -> Parsed<Written<PlotKind>> {
    let kinds = PLOT_KINDS.map(|(name, _)| name).join(", ");
    let hint = format!("the kinds are {kinds}");
    let Some(word) = plot.find(Rule::head).map(Word::of) else {
        let error = plot.error("this plot has no kind");
        let order = "the name comes first, then the kind: `plot waves profile u`";
        return Err(error.hint(order).hint(hint));
    };
    let Some(&(_, value)) = PLOT_KINDS.iter().find(|(name, _)| *name == word.text) else {
        let message = format!("`{}` is not a kind of plot", word.text);
        return Err(word.error(message).hint(hint));
    };
    Ok(Written { value, word })
}

fn subject(node: &Node) -> Word {
    let of_error = node.find(Rule::name).map(Node::name);
    Word {
        kind: of_error.map_or(WordKind::Text, WordKind::ErrorOf),
        ..Word::of(node)
    }
}

fn set_count(
    slot: &mut Option<Written<usize>>,
    count: Result<usize, String>,
    word: Word,
) -> Parsed<()> {
    let value = count.map_err(|message| word.error(message))?;
    if let Some(first) = slot {
        return Err(word.error(format!("the study already has `{}`", first.word.text)));
    }
    *slot = Some(Written { value, word });
    Ok(())
}

/// `a = 1` in a `set`, or all that follows `vary`.
fn choice(node: &Node) -> Parsed<Choice> {
    let names: Vec<_> = node.all(Rule::name).map(Word::of).collect();
    // A value is a formula, unless it goes only to `case` or `mesh`, which take names.
    let value = |value: &Node, takers: &[Word]| {
        let word = Word::of(value);
        if takers.iter().all(Word::is_case_or_mesh) {
            return Ok(word);
        }
        Word::formula(value)
    };
    let mut rows = Vec::new();
    for single in node.all(Rule::value) {
        let range = Word::range(single).filter(|_| node.rule == Rule::tied);
        rows.push(vec![range.map_or_else(|| value(single, &names), Ok)?]);
    }
    for tuple in node.all(Rule::tuple) {
        let count = tuple.all(Rule::value).count();
        if count != names.len() {
            let message = format!("there are {} names, but {count} here", names.len());
            return Err(tuple.error(message).hint("give each name one value"));
        }
        let values = tuple.all(Rule::value).zip(names.chunks(1));
        let row = values.map(|(each, name)| value(each, name));
        rows.push(row.collect::<Parsed<_>>()?);
    }
    Ok(Choice {
        names,
        rows,
        varied: node.rule != Rule::choice,
    })
}
