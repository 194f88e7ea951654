//! Printing trees in the notation, so that parsing the text gives the same tree.

use super::lexical::{CHECK, HAT};
use super::subscripts::SIDES;
use super::{
    Assignment, Brackets, Case, Condition, Definition, Fit, Grid, Interval, Joint, Mesh, Name,
    NodeRange, Nodes, Operator, Place, Program, Relation, RowStatement, Sign, Statement,
    StatementKind, Term, TermKind, number,
};
use std::fmt::{Display, Formatter, Result};
use unicode_normalization::UnicodeNormalization;

fn joined<T: Display>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    items
        .into_iter()
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(separator)
}

/// The item after its prefix, or nothing.
fn optional(prefix: &str, item: Option<impl Display>) -> String {
    item.map_or_else(String::new, |item| format!("{prefix}{item}"))
}

fn flag(set: bool, text: &str) -> &str {
    if set { text } else { "" }
}

/// Lines in braces, indented.
fn block(lines: &str) -> String {
    let indented: String = lines.lines().map(|line| format!("  {line}\n")).collect();
    format!("{{\n{indented}}}")
}

/// A name of one letter with an accent on that letter: `f̂0`, `ρ̂_in`.
fn with_accent(name: &Name, accent: char) -> Option<String> {
    let mut letters = name.text.chars();
    let first = letters.next().filter(|first| first.is_alphabetic())?;
    let rest = letters.as_str();
    let is_one_letter = !rest.starts_with(char::is_alphabetic);
    is_one_letter.then(|| format!("{first}{accent}{rest}").nfc().collect())
}

impl Display for Name {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(&self.text)
    }
}

impl Display for Operator {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let (_, accents, suffix) = SIDES
            .iter()
            .find(|(side, ..)| *side == self.side)
            .expect("all sides are listed");
        match accents
            .first()
            .and_then(|&accent| with_accent(&self.axis, accent))
        {
            Some(accented) => out.write_str(&accented),
            None => write!(out, "{}{suffix}", self.axis),
        }
    }
}

impl Brackets {
    /// The opening one and the closing one.
    pub fn signs(self) -> [&'static str; 2] {
        match self {
            Self::Round => ["(", ")"],
            Self::Square => ["[", "]"],
        }
    }
}

impl Display for Sign {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(if *self == Self::Plus { "+" } else { "-" })
    }
}

impl Display for Assignment {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{} = {}", self.name, self.value)
    }
}

impl Display for Relation {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(match self {
            Self::Less => "<",
            Self::LessEqual => "<=",
            Self::Greater => ">",
            Self::GreaterEqual => ">=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
        })
    }
}

impl Display for Term {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        self.kind.fmt(out)
    }
}

/// Brackets are nodes of the tree, so none are added.
impl Display for TermKind {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Number(value) => out.write_str(&number::spelling(value)),
            Self::Name(name) => name.fmt(out),
            Self::Group(inner, brackets) => {
                let [opening, closing] = brackets.signs();
                write!(out, "{opening}{inner}{closing}")
            }
            Self::Negate(operand) => write!(out, "-{operand}"),
            Self::Sum(terms) => terms
                .iter()
                .enumerate()
                .try_for_each(|(index, (sign, term))| match index {
                    0 => term.fmt(out),
                    _ => write!(out, " {sign} {term}"),
                }),
            Self::Product(factors) => product(out, factors),
            Self::Power(base, exponent) if needs_no_braces(exponent) => {
                write!(out, "{base}^{exponent}")
            }
            Self::Power(base, above) | Self::Layer(base, above) => {
                write!(out, "{base}^{{{above}}}")
            }
            Self::Compare(first, rest) => {
                first.fmt(out)?;
                rest.iter()
                    .try_for_each(|(relation, term)| write!(out, " {relation} {term}"))
            }
            Self::And(terms) => out.write_str(&joined(terms, " and ")),
            Self::Or(terms) => out.write_str(&joined(terms, " or ")),
            Self::Not(operand) => write!(out, "not {operand}"),
            Self::Call {
                function,
                primes,
                arguments,
            } => {
                write!(
                    out,
                    "{function}{}({})",
                    "'".repeat(*primes),
                    joined(arguments, ", ")
                )
            }
            Self::Derivative {
                operand,
                axes,
                point,
            } => {
                if axes.iter().all(|axis| axis.text.chars().count() == 1) {
                    write!(out, "∂{}({operand})", joined(axes, ""))?;
                } else {
                    write!(out, "diff({operand}, {})", joined(axes, ", "))?;
                }
                if point.is_empty() {
                    Ok(())
                } else {
                    write!(out, "({})", joined(point, ", "))
                }
            }
            Self::Hat(operand) => accent(out, operand, HAT, "hat"),
            Self::Check(operand) => accent(out, operand, CHECK, "check"),
            Self::Subscript {
                operand,
                operators,
                node,
            } => match (joined(operators, ""), joined(node, ",")) {
                (letters, _) if node.is_empty() => write!(out, "{operand}_{letters}"),
                (letters, node) => write!(
                    out,
                    "{operand}_{{{letters}{}{node}}}",
                    flag(!letters.is_empty(), ",")
                ),
            },
            Self::Norm(operand, name) => write!(out, "‖{operand}‖_{name}"),
        }
    }
}

fn product(out: &mut Formatter<'_>, factors: &[(Joint, Term)]) -> Result {
    for (index, (joint, factor)) in factors.iter().enumerate() {
        out.write_str(match joint {
            Joint::Adjacent => flag(index > 0, " "),
            Joint::Times => " * ",
            Joint::Over => " / ",
        })?;
        match (&factor.kind, factors.get(index + 1)) {
            // Two numbers may not meet, as they would in `x^2 3`.
            (TermKind::Power(base, exponent), Some((Joint::Adjacent, next)))
                if starts_with_number(next) =>
            {
                write!(out, "{base}^{{{exponent}}}")?;
            }
            _ => factor.fmt(out)?,
        }
    }
    Ok(())
}

fn starts_with_number(factor: &Term) -> bool {
    match &factor.kind {
        TermKind::Power(operand, _)
        | TermKind::Layer(operand, _)
        | TermKind::Subscript { operand, .. } => starts_with_number(operand),
        kind => matches!(kind, TermKind::Number(_)),
    }
}

fn needs_no_braces(exponent: &Term) -> bool {
    match &exponent.kind {
        TermKind::Negate(operand) => needs_no_braces(operand),
        kind => matches!(
            kind,
            TermKind::Number(_) | TermKind::Name(_) | TermKind::Group(..)
        ),
    }
}

fn accent(out: &mut Formatter<'_>, operand: &Term, accent: char, word: &str) -> Result {
    if let TermKind::Name(name) = &operand.kind
        && let Some(accented) = with_accent(name, accent)
    {
        return out.write_str(&accented);
    }
    write!(out, "{word}({operand})")
}

impl Display for Program {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        self.statements
            .iter()
            .try_for_each(|statement| writeln!(out, "{statement}"))?;
        self.cases
            .iter()
            .try_for_each(|case| writeln!(out, "{case}"))
    }
}

impl Display for Case {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(
            out,
            "case {} {}",
            self.name,
            block(&joined(&self.statements, "\n"))
        )
    }
}

impl Display for Statement {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        use StatementKind::*;
        match &self.kind {
            Grid(grid) => grid.fmt(out),
            Time(name, interval) => write!(out, "time {name} {interval}"),
            Mesh(mesh) => mesh.fmt(out),
            Param(settings) => write!(out, "param {}", joined(settings, ", ")),
            Unknown { names, half } => {
                let half = optional(" at half ", half.as_ref().map(|axes| joined(axes, ", ")));
                write!(out, "unknown {}{}", joined(names, ", "), half.trim_end())
            }
            Source(names) => write!(out, "source {}", joined(names, ", ")),
            Let(definition) => write!(out, "let {definition}"),
            Norm(definition) => write!(out, "norm {definition}"),
            Pde(left, right) => write!(out, "pde {left} = {right}"),
            Row(row) => row.fmt(out),
            Exact(name, value) => write!(out, "exact {name} = {value}"),
            Initial(name, value) => write!(out, "initial {name} = {value}"),
            InitialFrom {
                unknown,
                path,
                column,
            } => {
                let column = optional(
                    " column ",
                    column.as_ref().map(|column| format!("\"{column}\"")),
                );
                write!(out, "initial {unknown} from \"{}\"{column}", path.display())
            }
            Watch(name, value) => write!(out, "watch {name} = {value}"),
            Stop(condition) => write!(out, "stop when {condition}"),
            Fit(fit) => fit.fmt(out),
            Solver(name) => write!(out, "solver {name}"),
            Study(name, clauses) => write!(out, "study {name} {}", clauses.text),
            Plot(name, clauses) => write!(out, "plot {name} {}", clauses.text),
        }
    }
}

impl Display for Interval {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(
            out,
            "in [{}] step {}{}",
            joined(&self.ends, ", "),
            self.step,
            optional(" = ", self.value.as_ref())
        )
    }
}

impl Display for Grid {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "grid {}", self.axis)?;
        match &self.nodes {
            Nodes::Even(interval) => write!(out, " {interval}"),
            Nodes::Formula(interval, formula) => write!(out, " {interval} nodes {formula}"),
            Nodes::List(step, nodes) => write!(
                out,
                "{} nodes {}",
                optional(" step ", step.as_ref()),
                joined(nodes, ", ")
            ),
        }?;
        out.write_str(flag(self.periodic, " periodic"))
    }
}

impl Display for Mesh {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let ends = joined(self.ends.iter().map(|ends| joined(ends, ", ")), "], [");
        let axes = joined(&self.axes, ", ");
        let angle = optional(" angle ", self.angle.as_ref());
        write!(out, "mesh {axes} in [{ends}] area {}{angle}", self.area)?;
        out.write_str(flag(!self.periodic.is_empty(), " periodic "))?;
        out.write_str(&joined(&self.periodic, ", "))
    }
}

impl Display for Definition {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self.parameters.as_slice() {
            [] => write!(out, "{} = {}", self.name, self.body),
            parameters => write!(
                out,
                "{}({}) = {}",
                self.name,
                joined(parameters, ", "),
                self.body
            ),
        }
    }
}

impl Display for RowStatement {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let Self {
            unknown,
            place,
            left,
            right,
            ..
        } = self;
        write!(
            out,
            "{}{unknown} {place}: {left} = {right}",
            flag(self.start, "start ")
        )
    }
}

impl Display for Place {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let node_box = |ranges: &Vec<NodeRange>| match ranges.as_slice() {
            [only] if only.last.is_some() || !matches!(only.first.kind, TermKind::Group(..)) => {
                only.to_string()
            }
            _ => format!("({})", joined(ranges, ", ")),
        };
        match self {
            Self::Everywhere => out.write_str("everywhere"),
            Self::Inside => out.write_str("inside"),
            Self::Boundary => out.write_str("on boundary"),
            Self::At(boxes) => write!(out, "at {}", joined(boxes.iter().map(node_box), ", ")),
        }
    }
}

impl Display for NodeRange {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{}{}", self.first, optional("..", self.last.as_ref()))
    }
}

impl Display for Fit {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let options = [
            flag(self.unscaled, " unscaled"),
            flag(self.subset, " subset"),
            &optional(" else ", self.fallback.as_ref()),
        ]
        .concat();
        let outside = self.outside.iter().map(|value| format!("outside: {value}"));
        let lines = joined(
            self.conditions
                .iter()
                .map(Condition::to_string)
                .chain(outside),
            "\n",
        );
        write!(
            out,
            "fit {} degree {}{options} {}",
            self.name,
            self.degree,
            block(&lines)
        )
    }
}

impl Display for Condition {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let sign = if self.approximate { '≈' } else { '=' };
        write!(
            out,
            "{}{} {sign} {}",
            flag(self.at_centroid, "at centroid: "),
            self.left,
            self.right
        )
    }
}
