//! What stands above and below the line after a factor: operators, nodes, layers and powers.

use super::factors::accented;
use super::grammar::{Node, Rule};
use super::lexical::{DOT, HAT, MACRON, RING, is_lowered_digit};
use super::names::spell_out;
use super::scope::{Kind, NODE_INDICES, Scope};
use super::terms::{Parsed, Reader, bounded_height, children, two_readings};
use super::{Name, Operator, Side, Span, Term, TermKind, suggest};
use num_bigint::BigInt;
use setka_diagnostics::{Diagnostic, error};
use unicode_normalization::UnicodeNormalization;

/// Each side's accents, the usual one first, and its ASCII suffix.
pub(super) const SIDES: [(Side, &[char], &str); 4] = [
    (Side::Forward, &[], ""),
    (Side::Backward, &[MACRON], "b"),
    (Side::Central, &[RING, DOT], "c"),
    (Side::Balanced, &[HAT], "h"),
];

impl<'a> Reader<'a> {
    /// A factor with all its accents, subscripts and superscripts.
    pub fn factor(&mut self) -> Parsed {
        let start = self.at;
        let mut term = self.primary()?;
        while let Some(piece) = self.take(&[
            Rule::accent,
            Rule::lowered,
            Rule::subscript,
            Rule::caret,
            Rule::primes,
        ]) {
            let kind = match piece.rule {
                Rule::accent => accented(term, piece.text()),
                Rule::caret => self.superscript(term)?,
                Rule::primes => return Err(stray_prime(&term, piece, self.scope)),
                _ => self.subscript(term, piece)?,
            };
            self.check_loose_offset(start, &kind)?;
            term = bounded_height(self.made(start, kind))?;
        }
        Ok(term)
    }

    fn subscript(&mut self, operand: Term, piece: &'a Node) -> Parsed<TermKind> {
        if !self.pieces[self.at - 2].touches(piece) {
            return Err(piece
                .error("a space stands before this subscript")
                .hint(format!("close it up to `{operand}`")));
        }
        let (operators, node) = match piece.text().trim_start_matches('_') {
            "" => self.braced_subscript(piece)?,
            text => self
                .plain_subscript(text, &piece.span())
                .ok_or_else(|| suggest::unknown_subscript(&operand, piece, self.scope))?,
        };
        Ok(TermKind::Subscript {
            operand: Box::new(operand),
            operators,
            node,
        })
    }

    /// `_xx̄`, `_0`, `_M`, `₀` or `_x₀`.
    fn plain_subscript(&self, text: &str, span: &Span) -> Option<(Vec<Operator>, Vec<Term>)> {
        if let Some(operators) = operators(text, self.scope, span) {
            return Some((operators, Vec::new()));
        }
        if spell_out(text).bytes().all(|byte| byte.is_ascii_digit()) {
            return Some((Vec::new(), vec![numbered_node(text, span.clone())]));
        }
        let name = Name::spelled(text, span.clone());
        if NODE_INDICES.contains(&name.key.as_str())
            || self.scope.kind(&name.key) == Some(Kind::Constant)
        {
            return Some((
                Vec::new(),
                vec![Term {
                    kind: TermKind::Name(name),
                    span: span.clone(),
                }],
            ));
        }
        // What is left is operators followed by a node in lowered digits.
        let letters = text.trim_end_matches(is_lowered_digit);
        let operators = operators(letters, self.scope, span)?;
        Some((
            operators,
            vec![numbered_node(&text[letters.len()..], span.clone())],
        ))
    }

    /// `_{xx̄,M-1}`
    fn braced_subscript(&mut self, sign: &Node) -> Parsed<(Vec<Operator>, Vec<Term>)> {
        let Some(braces) =
            self.take_if(|piece| piece.rule == Rule::curly && !piece.children.is_empty())
        else {
            return Err(sign
                .error("a subscript must follow `_`")
                .hint("write it like `u_x`, `u_0` or `u_{m+1}`"));
        };
        let mut all = Vec::new();
        let mut node = Vec::new();
        for item in braces.all(Rule::enclosed) {
            match operators(&item.text().replace(' ', ""), self.scope, &item.span()) {
                Some(operators) if node.is_empty() => all.extend(operators),
                Some(_) => {
                    return Err(item
                        .error("operators come before the node")
                        .hint("write it like `u_{x,0}`"));
                }
                None => node.push(self.inner(item)?),
            }
        }
        Ok((all, node))
    }

    /// What follows `^`: a layer or an exponent.
    fn superscript(&mut self, base: Term) -> Parsed<TermKind> {
        let start = self.at;
        let has_layers = self.scope.has_layers(&base);
        let own_n = self.scope.kind("n").is_some();
        let is_index = |piece: &Node| {
            has_layers && !own_n && (piece.text() == "n" || piece.rule == Rule::curly)
        };
        // Whatever follows a layer belongs to the whole: `u^n_m`, `u^{n+1}^2`.
        let exponent = match self.take_if(is_index) {
            Some(_) => {
                self.at = start;
                let first = self.exponent_base()?;
                if mentions_n(&first) {
                    first
                } else {
                    self.exponent_tower(start, first)?
                }
            }
            None => self.nested(Self::signed_exponent)?,
        };
        // A superscript in `n` on what changes in time is a layer, unless the scheme has its own `n`.
        if has_layers && mentions_n(&exponent) {
            if !own_n {
                let index = match exponent.kind {
                    TermKind::Group(index, _) => index,
                    _ => Box::new(exponent),
                };
                return Ok(TermKind::Layer(Box::new(base), index));
            }
            if matches!(exponent.kind, TermKind::Sum(_)) {
                return Err(error!("this could be a layer or a power, since `n` is declared")
                    .at(&exponent.span)
                    .hint(format!("write `{base}^({exponent})` for the power; for a layer, rename `n` or use a hat")));
            }
        }
        self.check_exponent_end(&base, &exponent)?;
        Ok(TermKind::Power(Box::new(base), Box::new(exponent)))
    }

    fn signed_exponent(&mut self) -> Parsed {
        self.signed(Self::signed_exponent, |reader| {
            let start = reader.at;
            let first = reader.exponent_base()?;
            reader.exponent_tower(start, first)
        })
    }

    fn exponent_base(&mut self) -> Parsed {
        let start = self.at;
        let term = match self.take(&[Rule::curly]) {
            Some(braces) => return self.only(braces),
            None => self.primary()?,
        };
        Ok(match self.take(&[Rule::accent]) {
            Some(accent) => self.made(start, accented(term, accent.text())),
            None => term,
        })
    }

    /// Powers group to the right: `2^3^2` is 2⁹.
    fn exponent_tower(&mut self, start: usize, first: Term) -> Parsed {
        if self.take(&[Rule::caret]).is_none() {
            return Ok(first);
        }
        if self.pieces[start].rule == Rule::curly {
            return Err(error!("a second superscript follows one in braces")
                .at(&self.since(start))
                .hint("write `(a^{b})^c` or `a^{b^c}`"));
        }
        let kind = self.superscript(first)?;
        Ok(self.made(start, kind))
    }

    /// Refuses `e^G_x` and `e^-2t`, where it is not clear how far the exponent reaches.
    fn check_exponent_end(&self, base: &Term, exponent: &Term) -> Parsed<()> {
        let last = self.last();
        let rest = &self.pieces[self.at..];
        let (error, end) = match rest {
            [next, after @ ..] if matches!(next.rule, Rule::subscript | Rule::lowered) => {
                let end = after.first().filter(|_| next.text() == "_").unwrap_or(next);
                let span = next.span_to(end);
                let power = TermKind::Power(Box::new(base.clone()), Box::new(exponent.clone()));
                let subscript = span.text();
                let inner = match exponent.kind {
                    TermKind::Number(_) => format!("{base}{subscript}^{exponent}"),
                    _ => format!("{base}^({exponent}{subscript})"),
                };
                (two_readings(format!("({power}){subscript}"), inner), end)
            }
            [next, ..]
                if last.rule == Rule::number && next.rule == Rule::word && last.touches(next) =>
            {
                let word = next.name().text;
                let within = format!("{base}^({exponent} {word})");
                (
                    two_readings(within, format!("{base}^{exponent} {word}")),
                    next,
                )
            }
            _ => return Ok(()),
        };
        Err(error.at(&Span {
            range: base.span.range.start..end.span().range.end,
            ..end.span()
        }))
    }

    /// Refuses `u_m+1` and `u^n+1`, which are seldom meant as sums.
    fn check_loose_offset(&self, start: usize, kind: &TermKind) -> Parsed<()> {
        let last = self.last();
        let rest = &self.pieces[self.at..];
        let index = last.text().trim_start_matches('_');
        let is_index = matches!(kind, TermKind::Layer(..)) && index == "n"
            || NODE_INDICES.contains(&index) && last.rule == Rule::subscript;
        match rest {
            [sign, offset, ..]
                if is_index
                    && matches!(sign.rule, Rule::plus | Rule::minus)
                    && offset.rule == Rule::number
                    && last.touches(sign)
                    && sign.touches(offset) =>
            {
                let written = self.since(start);
                let whole = written.text();
                let [sign, amount] = [sign, offset].map(Node::text);
                let stem = whole.strip_suffix(index).unwrap_or(whole);
                Err(two_readings(
                    format!("{stem}{{{index}{sign}{amount}}}"),
                    format!("{whole} {sign} {amount}"),
                )
                .at(&self.pieces[start].span_to(offset)))
            }
            _ => Ok(()),
        }
    }
}

/// Whether the index of layers stands in an exponent, other than in a layer of its own.
fn mentions_n(term: &Term) -> bool {
    match &term.kind {
        TermKind::Name(name) => name.key == "n",
        TermKind::Layer(operand, _) => mentions_n(operand),
        _ => children(term).into_iter().any(mentions_n),
    }
}

fn stray_prime(operand: &Term, prime: &Node, scope: Scope<'_>) -> Diagnostic {
    match &operand.kind {
        TermKind::Name(name) if scope.kind(&name.key).is_none() => {
            suggest::not_a_function(name, scope)
        }
        _ => prime
            .error("a prime stands only after the name of a function")
            .hint(format!("the derivative along an axis is `∂x({operand})`")),
    }
}

/// The node that these digits, level or lowered, number.
pub(super) fn numbered_node(digits: &str, span: Span) -> Term {
    let number: BigInt = spell_out(digits).parse().expect("there are digits only");
    Term {
        kind: TermKind::Number(number.into()),
        span,
    }
}

/// A subscript's text as operators, if all of it is.
pub(super) fn operators(text: &str, scope: Scope<'_>, span: &Span) -> Option<Vec<Operator>> {
    // Every spelling of every operator. On an axis such as `x1` the accent may precede the digits.
    let choices = scope.letters().flat_map(|axis| {
        let key: String = axis.key.nfd().collect();
        let (letters, digits) =
            key.split_at(key.trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let mut spellings = Vec::new();
        for (side, accents, suffix) in SIDES {
            spellings.push((format!("{key}{suffix}"), (axis, side)));
            for accent in accents {
                spellings.push((format!("{key}{accent}"), (axis, side)));
                spellings.push((format!("{letters}{accent}{digits}"), (axis, side)));
            }
        }
        spellings
    });
    let operator = |(axis, side): (&Name, Side)| Operator {
        axis: Name {
            span: span.clone(),
            ..axis.clone()
        },
        side,
    };
    let parts = split_into(&spell_out(text), choices)?;
    Some(parts.into_iter().map(operator).collect())
}

/// What the parts of a text mean, taking the longest spelling each time. None for an empty text.
pub(super) fn split_into<T: Copy>(
    mut text: &str,
    choices: impl Iterator<Item = (String, T)>,
) -> Option<Vec<T>> {
    let choices: Vec<_> = choices.collect();
    let mut parts = Vec::new();
    while parts.is_empty() || !text.is_empty() {
        let fitting = choices
            .iter()
            .filter(|(spelling, _)| text.starts_with(spelling));
        let (spelling, meaning) = fitting.max_by_key(|(spelling, _)| spelling.len())?;
        parts.push(*meaning);
        text = &text[spelling.len()..];
    }
    Some(parts)
}
