//! Explaining why a statement does not match the grammar.

use super::grammar::{Rule, STATEMENTS, first_word, is_row, rule_for};
use super::lexical::Code;
use super::suggest::nearest;
use pest::error::{Error, ErrorVariant, InputLocation};
use setka_diagnostics::{Diagnostic, error};
use std::ops::Range;

const ROW: &str = "a row reads like `u inside: u_t = u_xx̄`";
const PLACES: &str =
    "places are `at 0`, `at 0, M`, `at 2..M-2`, `inside`, `on boundary` and `everywhere`";

/// Where the grammar gave up.
struct Failure<'a> {
    code: &'a Code,
    statement: Range<usize>,
    rule: Rule,
    at: usize,
    expected: &'a [Rule],
}

pub(super) fn explain(
    code: &Code,
    statement: Range<usize>,
    rule: Rule,
    error: &Error<Rule>,
) -> Diagnostic {
    let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
    let expected = match &error.variant {
        ErrorVariant::ParsingError { positives, .. } => positives.as_slice(),
        ErrorVariant::CustomError { .. } => &[],
    };
    let at = statement.start + offset;
    let failure = Failure {
        code,
        statement,
        rule,
        at,
        expected,
    };
    failure
        .latex()
        .or_else(|| decimal_comma(code, at.saturating_sub(1)..at + 1))
        .or_else(|| failure.not_a_statement())
        .or_else(|| failure.common_slip())
        .unwrap_or_else(|| failure.unexpected())
}

/// The keyword that a statement's first word is, or is a slip for.
fn meant_keyword(text: &str) -> Option<&'static str> {
    let keywords = STATEMENTS.iter().map(|(keyword, ..)| *keyword);
    nearest(&first_word(text).to_lowercase(), keywords)
}

/// The rule that a wrong statement was written for, if that can be told.
pub(super) fn meant_rule(text: &str) -> Option<Rule> {
    if is_row(text) {
        return Some(rule_for(text));
    }
    let by_keyword = meant_keyword(text).map(rule_for);
    by_keyword.or(text.contains(':').then_some(Rule::row))
}

/// Whether a missing declaration could explain an error in an expression. The error then points at
/// a name, or at a comma between what were the arguments of a function.
pub(super) fn may_come_of_a_lost_name(error: &Diagnostic) -> bool {
    let mut marked = error.excerpt.iter().map(|at| &at.text[at.marked.clone()]);
    marked.any(|text| text.contains(|c: char| c.is_alphabetic() || c == ','))
}

/// The error for a comma between digits, if one of the bytes `range` is that.
pub(super) fn decimal_comma(code: &Code, mut range: Range<usize>) -> Option<Diagnostic> {
    let around = |at: usize| code.text.as_bytes().get(at.checked_sub(1)?..at + 2);
    let comma = range.find(|&at| matches!(around(at), Some([b'0'..=b'9', b',', b'0'..=b'9'])))?;
    let is_digit = |c: char| c.is_ascii_digit();
    let start = code.text[..comma].trim_end_matches(is_digit).len();
    let end = code.text.len() - code.text[comma + 1..].trim_start_matches(is_digit).len();
    Some(
        error!("a number is written with a decimal point, not a comma")
            .at(&code.span(start..end))
            .hint(format!(
                "if this is one number, write `{}`",
                code.text[start..end].replace(',', ".")
            )),
    )
}

impl Failure<'_> {
    fn text(&self) -> &str {
        &self.code.text[self.statement.clone()]
    }

    fn rest(&self) -> &str {
        &self.code.text[self.at..self.statement.end]
    }

    /// The word or the character at `start`; nothing at the statement's end.
    fn token(&self, start: usize) -> Range<usize> {
        let rest = &self.code.text[start..self.statement.end];
        let first = rest.chars().next().map_or(0, char::len_utf8);
        start..start + first_word(rest).len().max(first)
    }

    fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(&self.code.span(self.token(self.at)))
    }

    fn expects(&self, rule: Rule) -> bool {
        self.expected.contains(&rule)
    }

    fn latex(&self) -> Option<Diagnostic> {
        let unquoted = self.text().split('"').next()?;
        let start = self.statement.start + unquoted.find(['\\', '$'])?;
        let command = first_word(&self.code.text[start + 1..]).split('_').next()?;
        let hint = match command {
            _ if self.code.text[start..].starts_with('$') => "leave out the dollar signs".into(),
            "frac" | "dfrac" | "tfrac" => "write `\\frac{a}{b}` as `(a) / (b)`".into(),
            "hat" | "widehat" => "write `\\hat{u}` as `û` or `hat(u)`".into(),
            "check" => "write `\\check{u}` as `ǔ` or `check(u)`".into(),
            "tilde" | "widetilde" => "write `\\tilde{u}` as `ũ` or `u~`".into(),
            "bar" | "overline" => "write `u_{\\bar x}` as `u_x̄` or `u_xb`".into(),
            "mathring" | "dot" => "write `u_{\\mathring x}` as `u_x̊` or `u_xc`".into(),
            "partial" => "write a derivative as `∂x(u)` or `diff(u, x)`".into(),
            "cdot" | "times" => "write a product as `a b` or `a * b`".into(),
            "left" | "right" => "write the brackets alone".into(),
            "le" | "leq" | "ge" | "geq" | "ne" | "neq" => "write `<=`, `>=` or `!=`".into(),
            "" => {
                "a statement goes on in the next line if that is indented deeper; a norm is `‖u‖_C`"
                    .into()
            }
            _ => "write names and functions without the backslash: `tau`, `sqrt(x)`".to_owned(),
        };
        let place = self.code.span(start..start + 1 + command.len());
        Some(
            error!("a scheme is not written in LaTeX")
                .at(&place)
                .hint(hint),
        )
    }

    /// A line that begins neither with a keyword nor with an unknown and a place.
    fn not_a_statement(&self) -> Option<Diagnostic> {
        let at_head = self.at == self.statement.start || self.expects(Rule::inside);
        if self.rule != Rule::row || !at_head {
            return None;
        }
        let text = self.text();
        let keyword = meant_keyword(text);
        if !first_word(text).is_empty() && text.contains(':') && keyword.is_none() {
            return Some(
                self.error("this row needs a place before its colon")
                    .hint(PLACES),
            );
        }
        let error =
            error!("this is not a statement").at(&self.code.span(self.token(self.statement.start)));
        Some(if text.starts_with("//") || text.starts_with('%') {
            error.hint("a comment begins with `#`")
        } else if text.starts_with(['+', '-', '*', '/', '=']) {
            error.hint("to continue the statement above, indent this line deeper than it")
        } else if text.starts_with("```") || text.starts_with("~~~") {
            error.hint(
                "a block of code opens with ```setka and closes with ``` before the next opens",
            )
        } else if let Some(keyword) = keyword {
            error.hint(format!("did you mean `{keyword}`?"))
        } else if text.contains('=') {
            error
                .hint(ROW)
                .hint("a value is named by `param a = 1` or `let b = 2 a`")
        } else {
            error
                .hint(
                    "a statement is a row, or begins with a word such as `grid`, `param` or `let`",
                )
                .hint("a comment begins with `#`")
        })
    }

    fn common_slip(&self) -> Option<Diagnostic> {
        let rest = self.rest();
        let before = &self.code.text[self.statement.start..self.at];
        let is_equation = matches!(self.rule, Rule::row | Rule::pde | Rule::condition);
        Some(if rest.starts_with("...") {
            error!("a range of nodes has two dots")
                .at(&self.code.span(self.at..self.at + 3))
                .hint("write it like `1..M-1`; both ends are included")
        } else if self.rule == Rule::row && !self.text().contains(':') {
            self.error("this row has no colon after its place")
                .hint(ROW)
        } else if is_equation && rest.is_empty() && self.expects(Rule::equals) {
            let error = self.error("this equation has no `=`");
            if self.text().contains("==") {
                error.hint("`==` compares; the two sides are joined by a single `=`")
            } else {
                error.hint("give it both sides, as in `u_t + u_x̄ = 0`")
            }
        } else if rest.starts_with('=')
            && self.expects(Rule::EOI)
            && before.contains('=')
            && !matches!(self.rule, Rule::settings | Rule::variation)
        {
            self.error("this statement has a second `=`").hint(match self.rule {
                Rule::param => "put commas between parameters: `param a = 1, b = 2`",
                _ => "a statement has one `=`; begin the next on a line of its own, no deeper than this",
            })
        } else if let Some(place) = self.early_periodic() {
            error!("`periodic` goes last in its line")
                .at(&self.code.span(place))
                .hint("move it to the end, as in `grid x in [0, 1] step h = 0.1 periodic`")
        } else if rest.starts_with('&') {
            self.error("unexpected `&`")
                .hint("conditions are joined by `and` and `or`")
        } else {
            return None;
        })
    }

    /// The word `periodic`, if the grammar gave up at it or just after it, and a clause follows.
    fn early_periodic(&self) -> Option<Range<usize>> {
        const WORD: &str = "periodic";
        let (before, after) = self.text().split_once(WORD)?;
        let start = self.statement.start + before.len();
        let is_early = matches!(first_word(after.trim_start()), "in" | "step" | "nodes");
        let failed_here =
            (start..=self.statement.end - after.trim_start().len()).contains(&self.at);
        (self.rule == Rule::grid && is_early && failed_here).then_some(start..start + WORD.len())
    }

    fn unexpected(&self) -> Diagnostic {
        let token = self.code.span(self.token(self.at));
        let found = match token.text().chars().next() {
            None => "end of the statement".to_owned(),
            Some(first) if first.is_ascii_graphic() || first.is_alphanumeric() => {
                format!("`{}`", token.text())
            }
            Some(first) => format!("character U+{:04X}", u32::from(first)),
        };
        let mut wanted: Vec<String> = Vec::new();
        for description in self.expected.iter().filter_map(|&rule| describe(rule)) {
            if !wanted.contains(&description) {
                wanted.push(description);
            }
        }
        let mut error = self.error(match wanted.len() {
            1..=4 => format!("unexpected {found}: expected {}", wanted.join(" or ")),
            _ => format!("unexpected {found}"),
        });
        if let Some((.., example)) = STATEMENTS.iter().find(|(_, rule, _)| *rule == self.rule) {
            error = error.hint(format!("this statement reads like `{example}`"));
        }
        match self.rule {
            Rule::row => error.hint(ROW),
            Rule::condition => error.hint("a fit's lines read like `P = u`, `∂x(P) ≈ p`, `at centroid: P = …` or `outside: 0`"),
            _ => error,
        }
    }
}

/// What to call a rule that was expected, unless it would only prolong an expression.
fn describe(rule: Rule) -> Option<String> {
    use Rule::*;
    Some(match rule {
        expression | enclosed | bounded | formula | node_list | node_box | range => {
            "an expression".into()
        }
        name | names | label | setting | assigned | choice | name_list | settings | variation
        | subject | subjects => "a name".into(),
        value | token | lone_token | lone_value | value_list => "a value".into(),
        tuple => "values in brackets".into(),
        string | lone_string => "text in double quotes".into(),
        ends => "an interval".into(),
        interval | within => "`in`".into(),
        staggered => "`at half`".into(),
        otherwise => "`else`".into(),
        equals => "`=`".into(),
        nearly => "`≈`".into(),
        colon => "`:`".into(),
        comma => "`,`".into(),
        body => "`{`".into(),
        angle | area | at | boundary | centroid | column | degree | from | half | nodes
        | periodic | step | subset | unscaled | when => format!("`{rule:?}`"),
        _ => return None,
    })
}
