//! Statements as LaTeX, from the tree that the compiler reads.

use setka_compiler::print::{Formula, latex_name};
use setka_compiler::syntax::{
    Definition, FUNCTIONS, Joint, Name, Operator, Relation, Side, Statement, StatementKind, Term,
    TermKind, normalise,
};
use setka_document::Equation;

/// Each equation of a statement, after the words that introduce it.
pub(super) fn equations(statement: &Statement) -> Vec<Equation> {
    let set = |term| Typesetter::default().term(term).text;
    let equation = |label: &str, latex: String| {
        let text = statement.to_string();
        Equation::new(label, Formula { text, latex })
    };
    let one = |label: &str, left, right| vec![equation(label, format!("{left} = {}", set(right)))];
    let parameters = |definition: &Definition| {
        let names = definition.parameters.iter();
        Vec::from_iter(names.map(|name| latex_name(&name.text))).join(", ")
    };
    match &statement.kind {
        StatementKind::Row(row) => {
            let head = normalise(row.head.text());
            one(head.trim_end_matches(':'), set(&row.left), &row.right)
        }
        StatementKind::Pde(left, right) => one("pde", set(left), right),
        StatementKind::Exact(name, value) => one("exact", latex_name(&name.text), value),
        StatementKind::Initial(name, value) => one("initial", latex_name(&name.text), value),
        StatementKind::Let(definition) => {
            let name = latex_name(&definition.name.text);
            let left = match definition.parameters[..] {
                [] => name,
                _ => format!("{name}({})", parameters(definition)),
            };
            one("let", left, &definition.body)
        }
        StatementKind::Norm(norm) => one(
            "norm",
            format!(r"\|{}\|_{{{}}}", parameters(norm), norm_name(&norm.name)),
            &norm.body,
        ),
        StatementKind::Fit(fit) => {
            let conditions = fit.conditions.iter().map(|condition| {
                let place = if condition.at_centroid {
                    "the centroid"
                } else {
                    "vertices"
                };
                let sign = if condition.approximate {
                    r"\approx"
                } else {
                    "="
                };
                let latex = format!("{} {sign} {}", set(&condition.left), set(&condition.right));
                equation(&format!("{} at {place}", fit.name), latex)
            });
            conditions.collect()
        }
        _ => Vec::new(),
    }
}

/// LaTeX, and which of the places for scripts at its end are taken.
#[derive(Default)]
struct Piece {
    text: String,
    below: bool,
    above: bool,
}

impl From<String> for Piece {
    fn from(text: String) -> Self {
        Self {
            text,
            ..Self::default()
        }
    }
}

impl Piece {
    fn bracketed_if(self, needed: bool) -> Self {
        if needed {
            bracketed(&self.text, ["(", ")"]).into()
        } else {
            self
        }
    }

    fn with_below(self, script: &str) -> Self {
        let taken = self.below;
        let base = self.bracketed_if(taken);
        Self {
            text: format!("{}_{{{script}}}", base.text),
            below: true,
            ..base
        }
    }

    fn with_above(self, script: &str) -> Self {
        let taken = self.above;
        let base = self.bracketed_if(taken);
        Self {
            text: format!("{}^{{{script}}}", base.text),
            above: true,
            ..base
        }
    }
}

/// Brackets that grow only around what is tall.
fn bracketed(inside: &str, [open, close]: [&str; 2]) -> String {
    let tall = [r"\frac", r"\begin", r"\sum", r"\sqrt"];
    if tall.iter().any(|tall| inside.contains(tall)) {
        format!(r"\left{open} {inside} \right{close} ")
    } else {
        format!("{open}{inside}{close}")
    }
}

fn name(name: &Name) -> Piece {
    let text = latex_name(&name.text);
    Piece {
        below: text.contains('_'),
        above: false,
        text,
    }
}

fn norm_name(name: &Name) -> String {
    if name.key == "W21" {
        "W_{2}^{1}".to_owned()
    } else {
        latex_name(&name.text)
    }
}

/// The term without brackets that a fraction bar or a script makes needless.
fn bare(term: &Term) -> &Term {
    match &term.kind {
        TermKind::Group(inner, _) => inner,
        _ => term,
    }
}

fn operator(operator: &Operator) -> String {
    let axis = latex_name(&operator.axis.text);
    match operator.side {
        Side::Forward => format!("{{{axis}}}"),
        Side::Backward => format!(r"\bar{{{axis}}}"),
        Side::Central => format!(r"\mathring{{{axis}}}"),
        Side::Balanced => format!(r"\hat{{{axis}}}"),
    }
}

#[derive(Clone, Copy, Default)]
struct Typesetter {
    /// In a script, a quotient is written with a slash.
    in_script: bool,
}

impl Typesetter {
    fn list(self, terms: &[Term], separator: &str) -> String {
        let terms: Vec<_> = terms.iter().map(|term| self.term(term).text).collect();
        terms.join(separator)
    }

    fn script(term: &Term) -> String {
        Self { in_script: true }.term(bare(term)).text
    }

    fn term(self, term: &Term) -> Piece {
        let text = |term| self.term(term).text;
        match &term.kind {
            TermKind::Number(_) => match term.to_string().split_once('e') {
                Some(("1", power)) => Piece::from("10".to_owned()).with_above(power),
                Some((digits, power)) => {
                    Piece::from(format!(r"{digits} \cdot 10")).with_above(power)
                }
                None => term.to_string().into(),
            },
            TermKind::Name(own) => name(own),
            TermKind::Group(inner, brackets) => bracketed(&text(inner), brackets.signs()).into(),
            TermKind::Negate(operand) => format!("-{}", text(operand)).into(),
            TermKind::Sum(terms) => {
                let rest = terms[1..]
                    .iter()
                    .map(|(sign, term)| format!(" {sign} {}", self.operand(term)));
                (text(&terms[0].1) + &rest.collect::<String>()).into()
            }
            TermKind::Product(factors) => self.product(factors).into(),
            TermKind::Power(base, above) | TermKind::Layer(base, above) => {
                self.term(base).with_above(&Self::script(above))
            }
            TermKind::Compare(first, rest) => {
                let sign = |relation| match relation {
                    Relation::Less => "<",
                    Relation::LessEqual => r"\le",
                    Relation::Greater => ">",
                    Relation::GreaterEqual => r"\ge",
                    Relation::Equal => "=",
                    Relation::NotEqual => r"\ne",
                };
                let rest = rest
                    .iter()
                    .map(|(relation, term)| format!(" {} {}", sign(*relation), text(term)));
                (text(first) + &rest.collect::<String>()).into()
            }
            TermKind::And(terms) => self.list(terms, r"\ \text{and}\ ").into(),
            TermKind::Or(terms) => self.list(terms, r"\ \text{or}\ ").into(),
            TermKind::Not(operand) => format!(r"\text{{not}}\ {}", text(operand)).into(),
            TermKind::Call {
                function,
                primes,
                arguments,
            } => self.call(function, *primes, arguments).into(),
            TermKind::Derivative {
                operand,
                axes,
                point,
            } => self.derivative(operand, axes, point),
            TermKind::Hat(operand) => self.accent(operand, "hat"),
            TermKind::Check(operand) => self.accent(operand, "check"),
            TermKind::Subscript {
                operand,
                operators,
                node,
            } => {
                let letters = Some(operators.iter().map(operator).collect::<String>())
                    .filter(|letters| !letters.is_empty());
                let script: Vec<_> = letters
                    .into_iter()
                    .chain(node.iter().map(Self::script))
                    .collect();
                let is_power = matches!(operand.kind, TermKind::Power(..));
                self.term(operand)
                    .bracketed_if(is_power)
                    .with_below(&script.join(","))
            }
            TermKind::Norm(operand, norm) => {
                Piece::from(bracketed(&text(operand), [r"\|", r"\|"])).with_below(&norm_name(norm))
            }
        }
    }

    /// A term after a sign, where its own minus would read as another.
    fn operand(self, term: &Term) -> String {
        self.term(term)
            .bracketed_if(matches!(term.kind, TermKind::Negate(_)))
            .text
    }

    fn product(self, factors: &[(Joint, Term)]) -> String {
        let first = &factors[0].1;
        let is_quotient = |term: &Term| matches!(&term.kind, TermKind::Product(inner) if matches!(inner.last(), Some((Joint::Over, _))));
        let unwrapped =
            !self.in_script && (factors[1].0 == Joint::Over || is_quotient(bare(first)));
        let mut written = self.term(if unwrapped { bare(first) } else { first }).text;
        for (joint, factor) in &factors[1..] {
            let next = self.operand(factor);
            written = match joint {
                Joint::Over if self.in_script => format!("{written}/{next}"),
                Joint::Over => format!(r"\frac{{{written}}}{{{}}}", self.term(bare(factor)).text),
                Joint::Adjacent if !next.starts_with(|first: char| first.is_ascii_digit()) => {
                    format!(r"{written}\,{next}")
                }
                _ => format!(r"{written} \cdot {next}"),
            };
        }
        written
    }

    fn call(self, function: &Name, primes: usize, arguments: &[Term]) -> String {
        let inside = self.list(arguments, ", ");
        let head = match (function.key.as_str(), arguments) {
            _ if primes > 0 || !FUNCTIONS.contains(&function.key.as_str()) => {
                latex_name(&function.text) + &"'".repeat(primes)
            }
            ("abs", [_]) => return bracketed(&inside, [r"\lvert ", r"\rvert "]),
            ("sqrt", [_]) => return format!(r"\sqrt{{{inside}}}"),
            ("if", [_, _, _]) => return self.cases(arguments),
            ("sum", _) => r"\sum".to_owned(),
            _ if function.text.chars().all(|c| c.is_ascii_alphanumeric()) => {
                format!(r"\operatorname{{{}}}", function.text)
            }
            (key, _) => format!(r"\operatorname{{{key}}}"),
        };
        head + &bracketed(&inside, ["(", ")"])
    }

    /// An `if`, and those in its last branch, under one brace.
    fn cases(self, mut arguments: &[Term]) -> String {
        let mut lines = String::new();
        loop {
            let condition = self.term(&arguments[0]).text;
            let value = self.term(&arguments[1]).text;
            lines += &format!(r"{{{value}}} & \text{{if}}\ {condition} \\ ");
            match &arguments[2].kind {
                TermKind::Call {
                    function,
                    primes: 0,
                    arguments: inner,
                } if function.key == "if" && inner.len() == 3 => arguments = inner,
                _ => break,
            }
        }
        format!(
            r"\left\{{\begin{{array}}{{ll}} {lines}{{{}}} & \text{{otherwise}} \end{{array}}\right\}}",
            self.term(&arguments[2]).text
        )
    }

    fn derivative(self, operand: &Term, axes: &[Name], point: &[Term]) -> Piece {
        let raised = |base: Piece, power: usize| {
            if power > 1 {
                base.with_above(&power.to_string()).text
            } else {
                base.text
            }
        };
        let below = axes
            .chunk_by(|a, b| a == b)
            .map(|same| format!(r"\partial {}", raised(name(&same[0]), same.len())));
        let below = below.collect::<Vec<_>>().join(r"\,");
        let above = raised(r"\partial".to_owned().into(), axes.len());
        let operand = self
            .term(operand)
            .bracketed_if(!matches!(operand.kind, TermKind::Name(_)))
            .text;
        let point = if point.is_empty() {
            String::new()
        } else {
            bracketed(&self.list(point, ", "), ["(", ")"])
        };
        // A script on a fraction would seem to belong to its denominator.
        Piece {
            text: format!(r"\frac{{{above} {operand}}}{{{below}}}{point}"),
            below: true,
            above: true,
        }
    }

    fn accent(self, operand: &Term, accent: &str) -> Piece {
        let piece = self.term(operand);
        match &operand.kind {
            TermKind::Name(_) => {
                let (letter, script) = piece
                    .text
                    .split_at(piece.text.find('_').unwrap_or(piece.text.len()));
                Piece {
                    text: format!(r"\{accent}{{{letter}}}{script}"),
                    ..piece
                }
            }
            _ => format!(
                r"\operatorname{{{accent}}}{}",
                bracketed(&piece.text, ["(", ")"])
            )
            .into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scheme;

    #[test]
    fn typesetting_keeps_the_meaning() {
        for (typed, expected) in [
            (
                "(1/3) [û_xx̄ + f̂0_x̊]",
                r"\frac{1}{3}\,[\hat{u}_{{x}\bar{x}} + (\hat{f}_{0})_{\mathring{x}}]",
            ),
            ("(u + 1) / (2 h) * 3", r"\frac{u + 1}{2\,h} \cdot 3"),
            ("2 (1/3)", r"2\,\left( \frac{1}{3} \right) "),
            ("u * -h + 1e-9^2", r"u \cdot (-h) + (10^{-9})^{2}"),
            ("u_{m-1}^{n+1/2}", r"u_{m - 1}^{n + 1/2}"),
            (
                "∂xx(u)^2",
                r"\left( \frac{\partial^{2} u}{\partial x^{2}} \right) ^{2}",
            ),
        ] {
            let text = format!(
                "grid x in [0, 1] step h = 1\ntime t in [0, 1] step τ = 1\nunknown u, f0\nlet a = {typed}"
            );
            let scheme = Scheme::from_text("test", &text).unwrap();
            assert_eq!(
                equations(&scheme.program().statements[3])[0].formula.latex,
                format!("a = {expected}")
            );
        }
    }
}
