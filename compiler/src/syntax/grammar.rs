//! Matching one statement against the grammar.

use super::brackets::mark_bars;
use super::lexical::Code;
use super::{MAX_NESTING, MAX_TOKEN_LENGTH, Name, Span, mistakes};
use pest::Parser;
use pest::iterators::Pair;
use setka_diagnostics::Diagnostic;
use std::ops::Range;
use std::rc::Rc;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/setka.pest"]
struct Grammar;

/// Each statement's first word, its rule, and an example for hints.
#[rustfmt::skip]
pub(super) const STATEMENTS: &[(&str, Rule, &str)] = &[
    ("grid", Rule::grid, "grid x in [0, 1] step h = 0.01"),
    ("time", Rule::time, "time t in [0, 1] step τ = 0.001"),
    ("mesh", Rule::mesh, "mesh x, y in [0, 1], [0, 1] area A = 0.001 angle 20 periodic x"),
    ("param", Rule::param, "param a = 1, b = 0.5"),
    ("unknown", Rule::unknown, "unknown u, v"),
    ("source", Rule::source, "source f, g"),
    ("let", Rule::define, "let p(ρ) = C ρ^γ"),
    ("norm", Rule::norm, "norm L1(r) = h sum(abs(r))"),
    ("pde", Rule::pde, "pde ∂t(u) = ∂xx(u) + f"),
    ("exact", Rule::exact, "exact u = sin(x - t)"),
    ("initial", Rule::initial, "initial u = sin(π x)"),
    ("watch", Rule::watch, "watch speed = ‖u‖_C"),
    ("stop", Rule::stop, "stop when ‖u‖_C <= 0.01"),
    ("solver", Rule::solver, "solver direct"),
    ("study", Rule::study, "study NAME …"),
    ("plot", Rule::plot, "plot NAME …"),
    ("use", Rule::include, "use \"other.md\""),
    ("case", Rule::case, "case bump { param a = 2 }"),
    ("fit", Rule::fit, "fit P degree 1 { P = u }"),
];

/// A match of a rule. Unlike pest's pairs it holds its text, so it outlives the reading of a file.
pub(super) struct Node {
    pub rule: Rule,
    pub code: Rc<Code>,
    /// Bytes of the cleaned code.
    pub range: Range<usize>,
    pub children: Vec<Node>,
}

impl Node {
    fn new(pair: Pair<'_, Rule>, code: &Rc<Code>, offset: usize) -> Result<Self, Diagnostic> {
        let rule = pair.as_rule();
        let span = pair.as_span();
        let children = pair
            .into_inner()
            .map(|child| Self::new(child, code, offset));
        let node = Self {
            rule,
            code: code.clone(),
            range: code.trim(offset + span.start()..offset + span.end()),
            children: children.collect::<Result<_, _>>()?,
        };
        let is_text = matches!(
            rule,
            Rule::body | Rule::rest | Rule::string | Rule::argument | Rule::value
        );
        if node.children.is_empty() && !is_text && node.text().chars().count() > MAX_TOKEN_LENGTH {
            return Err(node
                .error("this is too long for a name or a number")
                .hint(format!("the limit is {MAX_TOKEN_LENGTH} characters")));
        }
        Ok(node)
    }

    /// The cleaned text.
    pub fn text(&self) -> &str {
        &self.code.text[self.range.clone()]
    }

    pub fn span(&self) -> Span {
        self.code.span(self.range.clone())
    }

    /// From the start of this node to the end of `last`.
    pub fn span_to(&self, last: &Node) -> Span {
        self.code.span(self.range.start..last.range.end)
    }

    /// The bytes between its first and last characters, which are brackets or quotes.
    pub fn inside(&self) -> Range<usize> {
        self.range.start + 1..self.range.end - 1
    }

    pub fn contents(&self) -> &str {
        &self.code.text[self.inside()]
    }

    /// Whether `next` follows with no space between.
    pub fn touches(&self, next: &Node) -> bool {
        self.range.end == next.range.start
    }

    pub fn name(&self) -> Name {
        Name::spelled(self.text(), self.span())
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(&self.span())
    }

    pub fn all(&self, rule: Rule) -> impl Iterator<Item = &Node> {
        self.children.iter().filter(move |child| child.rule == rule)
    }

    pub fn find(&self, rule: Rule) -> Option<&Node> {
        self.all(rule).next()
    }

    pub fn has(&self, rule: Rule) -> bool {
        self.find(rule).is_some()
    }

    /// The first `N` children of a rule, which the grammar guarantees.
    pub fn parts<const N: usize>(&self, rule: Rule) -> [&Node; N] {
        let mut parts = self.all(rule);
        std::array::from_fn(|_| parts.next().expect("the grammar has this part"))
    }

    /// The first child of a rule, which the grammar guarantees.
    pub fn part(&self, rule: Rule) -> &Node {
        self.parts::<1>(rule)[0]
    }
}

/// The letters, digits and the like that the text begins with.
pub(super) fn first_word(text: &str) -> &str {
    let in_word = |c: char| {
        c.is_alphanumeric() || c == '_' || unicode_normalization::char::is_combining_mark(c)
    };
    &text[..text.len() - text.trim_start_matches(in_word).len()]
}

/// Whether a statement begins with a name and a place, and has a colon.
pub(super) fn is_row(text: &str) -> bool {
    let after = text[first_word(text).len()..].trim_start();
    matches!(first_word(after), "at" | "on" | "inside" | "everywhere") && after.contains(':')
}

/// The rule for a statement. A row may begin with any name, `time` and `source` among them.
pub(super) fn rule_for(text: &str) -> Rule {
    let word = first_word(text);
    match STATEMENTS.iter().find(|(keyword, ..)| *keyword == word) {
        Some(&(_, rule, _)) if !is_row(text) || text.contains('{') && rule == Rule::case => rule,
        _ => Rule::row,
    }
}

/// Whether a line is a whole statement, or opens a case or a fit.
pub(super) fn is_statement(line: &str) -> bool {
    let mut line = line.trim_end().replace('|', " ");
    if line.ends_with('{') {
        line.push('}');
    }
    line.matches(['(', '[', '{']).count() <= MAX_NESTING
        && Grammar::parse(rule_for(&line), &line).is_ok()
}

/// Matches the bytes `range`, whose brackets are balanced, against a rule.
pub(super) fn parse(code: &Rc<Code>, range: Range<usize>, rule: Rule) -> Result<Node, Diagnostic> {
    let text = match rule {
        // These rules look into no expression, so a stray bar must not stop them.
        Rule::case | Rule::fit | Rule::study | Rule::plot | Rule::remains | Rule::case_remains => {
            code.text[range.clone()].to_owned()
        }
        _ => mark_bars(code, range.clone())?,
    };
    match Grammar::parse(rule, &text) {
        Ok(mut pairs) => Node::new(
            pairs.next().expect("the rule is not silent"),
            code,
            range.start,
        ),
        Err(error) => Err(mistakes::explain(code, range, rule, &error)),
    }
}
