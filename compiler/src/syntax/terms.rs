//! Giving the pieces of an expression their precedence, from `or` down to products.

use super::brackets::too_deep;
use super::grammar::{Node, Rule};
use super::scope::Scope;
use super::{Joint, MAX_NESTING, MAX_TERM_HEIGHT, Relation, Sign, Span, Term, TermKind};
use setka_diagnostics::{Diagnostic, error};

pub(super) type Parsed<T = Term> = Result<T, Diagnostic>;

/// The tree of an expression, which is a node whose children are pieces.
pub(super) fn term(node: &Node, scope: Scope<'_>) -> Parsed {
    let reader = Reader {
        pieces: &[],
        at: 0,
        scope,
        depth: 0,
    };
    bounded_height(reader.inner(node)?)
}

/// A place among the pieces of one expression.
pub(super) struct Reader<'a> {
    /// Never empty while it is read.
    pub pieces: &'a [Node],
    pub at: usize,
    pub scope: Scope<'a>,
    depth: usize,
}

impl<'a> Reader<'a> {
    /// Reads the whole of an expression that stands inside this one.
    pub fn inner(&self, node: &'a Node) -> Parsed {
        let mut reader = Reader {
            pieces: &node.children,
            at: 0,
            scope: self.scope,
            depth: self.depth,
        };
        let term = reader.nested(Self::disjunction)?;
        match reader.peek() {
            None => Ok(term),
            Some(piece) => Err(piece.error(format!("unexpected `{}`", piece.span().text()))),
        }
    }

    /// Reads one level deeper.
    pub fn nested(&mut self, read: fn(&mut Self) -> Parsed) -> Parsed {
        if self.depth > MAX_NESTING {
            return Err(too_deep().at(&self.peek().unwrap_or_else(|| self.last()).span()));
        }
        self.depth += 1;
        let term = read(self);
        self.depth -= 1;
        term
    }

    pub fn peek(&self) -> Option<&'a Node> {
        self.pieces.get(self.at)
    }

    /// The piece read last.
    pub fn last(&self) -> &'a Node {
        &self.pieces[self.at - 1]
    }

    pub fn take_if(&mut self, wanted: impl FnOnce(&Node) -> bool) -> Option<&'a Node> {
        let piece = self.peek().filter(|piece| wanted(piece))?;
        self.at += 1;
        Some(piece)
    }

    pub fn take(&mut self, rules: &[Rule]) -> Option<&'a Node> {
        self.take_if(|piece| rules.contains(&piece.rule))
    }

    /// The place of all that was read from the piece `start` on.
    pub fn since(&self, start: usize) -> Span {
        self.pieces[start].span_to(self.last())
    }

    pub fn made(&self, start: usize, kind: TermKind) -> Term {
        Term {
            kind,
            span: self.since(start),
        }
    }

    fn disjunction(&mut self) -> Parsed {
        self.joined("or", Self::conjunction, TermKind::Or)
    }

    fn conjunction(&mut self) -> Parsed {
        self.joined("and", Self::negation, TermKind::And)
    }

    fn joined(
        &mut self,
        word: &str,
        read: fn(&mut Self) -> Parsed,
        join: fn(Vec<Term>) -> TermKind,
    ) -> Parsed {
        let start = self.at;
        let mut terms = vec![read(self)?];
        while self.take_if(|piece| piece.text() == word).is_some() {
            terms.push(read(self)?);
        }
        Ok(if terms.len() == 1 {
            terms.remove(0)
        } else {
            self.made(start, join(terms))
        })
    }

    fn negation(&mut self) -> Parsed {
        let start = self.at;
        if self.take_if(|piece| piece.text() == "not").is_none() {
            return self.comparison();
        }
        let operand = self.nested(Self::negation)?;
        Ok(self.made(start, TermKind::Not(Box::new(operand))))
    }

    fn comparison(&mut self) -> Parsed {
        let start = self.at;
        let first = self.sum()?;
        let mut rest = Vec::new();
        while let Some(sign) = self.take(&[Rule::relation, Rule::equals]) {
            let relation = match sign.text() {
                "<" => Relation::Less,
                "<=" => Relation::LessEqual,
                ">" => Relation::Greater,
                ">=" => Relation::GreaterEqual,
                "!=" => Relation::NotEqual,
                _ => Relation::Equal,
            };
            rest.push((relation, self.sum()?));
        }
        Ok(if rest.is_empty() {
            first
        } else {
            self.made(start, TermKind::Compare(Box::new(first), rest))
        })
    }

    fn sum(&mut self) -> Parsed {
        let start = self.at;
        let first = self.signed_product()?;
        let mut terms = Vec::new();
        while let Some(piece) = self.take(&[Rule::plus, Rule::minus]) {
            let sign = match piece.rule {
                Rule::plus => Sign::Plus,
                _ => Sign::Minus,
            };
            terms.push((sign, self.signed_product()?));
        }
        if terms.is_empty() {
            return Ok(first);
        }
        terms.insert(0, (Sign::Plus, first));
        Ok(self.made(start, TermKind::Sum(terms)))
    }

    fn signed_product(&mut self) -> Parsed {
        self.signed(Self::signed_product, Self::product)
    }

    fn signed_factor(&mut self) -> Parsed {
        self.signed(Self::signed_factor, Self::factor)
    }

    /// Reads a sign and then `again`, or else `unsigned`.
    pub fn signed(
        &mut self,
        again: fn(&mut Self) -> Parsed,
        unsigned: fn(&mut Self) -> Parsed,
    ) -> Parsed {
        let start = self.at;
        let Some(sign) = self.take(&[Rule::plus, Rule::minus]) else {
            return unsigned(self);
        };
        let operand = self.nested(again)?;
        Ok(match sign.rule {
            Rule::minus => self.made(start, TermKind::Negate(Box::new(operand))),
            _ => operand,
        })
    }

    fn product(&mut self) -> Parsed {
        let start = self.at;
        let mut factors = vec![(Joint::Adjacent, self.factor()?)];
        loop {
            if let Some(sign) = self.take(&[Rule::times, Rule::over]) {
                let joint = if sign.rule == Rule::times {
                    Joint::Times
                } else {
                    Joint::Over
                };
                factors.push((joint, self.signed_factor()?));
            } else if self.peek().is_some_and(starts_factor) {
                self.check_broken_number()?;
                let factor = self.factor()?;
                // Some read `1 / 2 h` as h/2, and others as 1/(2h).
                if let [.., (Joint::Over, divisor)] = factors.as_slice() {
                    return Err(
                        ambiguous_division(&factors, divisor, &factor).at(&self.since(start))
                    );
                }
                factors.push((Joint::Adjacent, factor));
            } else if factors.len() == 1 {
                let (_, only) = factors.remove(0);
                return Ok(only);
            } else {
                return Ok(self.made(start, TermKind::Product(factors)));
            }
        }
    }

    /// Refuses `1 000` and `2 e-3`, which would be read as products.
    fn check_broken_number(&self) -> Parsed<()> {
        match &self.pieces[self.at - 1..] {
            [first, second, ..] if first.rule == Rule::number && second.rule == Rule::number => {
                Err(error!("two numbers stand side by side")
                    .at(&first.span_to(second))
                    .hint("write a number without spaces, and a product of numbers with `*`"))
            }
            [number, e, sign, power, ..]
                if [number.rule, power.rule] == [Rule::number; 2]
                    && matches!((e.text(), sign.text()), ("e" | "E", "+" | "-"))
                    && e.touches(sign) =>
            {
                let [mantissa, letter, sign, exponent] = [number, e, sign, power].map(Node::text);
                Err(two_readings(
                    format!("{mantissa}{letter}{sign}{exponent}"),
                    format!("{mantissa} {letter} {sign} {exponent}"),
                )
                .at(&number.span_to(power)))
            }
            _ => Ok(()),
        }
    }
}

fn starts_factor(piece: &Node) -> bool {
    match piece.rule {
        Rule::word => !matches!(piece.text(), "and" | "or" | "not"),
        Rule::number | Rule::partial | Rule::round | Rule::square | Rule::bars | Rule::curly => {
            true
        }
        _ => false,
    }
}

fn ambiguous_division(factors: &[(Joint, Term)], divisor: &Term, factor: &Term) -> Diagnostic {
    let dividend = TermKind::Product(factors[..factors.len() - 1].to_vec());
    two_readings(
        format!("{dividend} / ({divisor} {factor})"),
        format!("({dividend} / {divisor}) {factor}"),
    )
}

/// The error for text that people read in two ways.
pub(super) fn two_readings(first: String, second: String) -> Diagnostic {
    error!("this can be read in two ways").hint(format!("write `{first}` or `{second}`"))
}

/// The term, unless it is too high for those who walk it recursively.
pub(super) fn bounded_height(term: Term) -> Parsed {
    fn height(term: &Term) -> usize {
        1 + children(term).into_iter().map(height).max().unwrap_or(0)
    }
    if height(&term) > MAX_TERM_HEIGHT {
        Err(too_deep().at(&term.span))
    } else {
        Ok(term)
    }
}

/// The terms right under a term.
pub(super) fn children(term: &Term) -> Vec<&Term> {
    use TermKind::*;
    match &term.kind {
        Number(_) | Name(_) => Vec::new(),
        Group(only, _) | Negate(only) | Not(only) | Hat(only) | Check(only) | Norm(only, _) => {
            vec![only]
        }
        Power(first, second) | Layer(first, second) => vec![first, second],
        Sum(terms) => terms.iter().map(|(_, term)| term).collect(),
        Product(factors) => factors.iter().map(|(_, factor)| factor).collect(),
        Compare(first, rest) => std::iter::once(&**first)
            .chain(rest.iter().map(|(_, term)| term))
            .collect(),
        And(terms)
        | Or(terms)
        | Call {
            arguments: terms, ..
        } => terms.iter().collect(),
        Derivative {
            operand,
            point: rest,
            ..
        }
        | Subscript {
            operand,
            node: rest,
            ..
        } => std::iter::once(&**operand).chain(rest).collect(),
    }
}
