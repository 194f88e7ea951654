//! Factors: numbers, names, calls, brackets, bars and derivatives.

use super::grammar::{Node, Rule};
use super::lexical::{CHECK, HAT, is_lowered_digit};
use super::mistakes::decimal_comma;
use super::names::{built_in, most_arguments, spell_out};
use super::scope::Kind;
use super::terms::{Parsed, Reader, bounded_height};
use super::{Brackets, MAX_NESTING, Name, Term, TermKind, name_key, number, subscripts};
use setka_diagnostics::{Diagnostic, error};

const BRACKETS: &[Rule] = &[Rule::round, Rule::square];

/// One way to end a name: with so many of the subscripts that follow it.
struct Spelling {
    text: String,
    /// The number of the piece after it.
    end: usize,
}

impl<'a> Reader<'a> {
    /// A factor without what follows it above or below the line.
    pub fn primary(&mut self) -> Parsed {
        let start = self.at;
        let Some(piece) = self.take_if(|_| true) else {
            let last = self.last();
            return Err(last
                .error(format!(
                    "an expression must follow `{}`",
                    last.span().text()
                ))
                .hint("a statement goes on in the next line only if that is indented deeper"));
        };
        let kind = match piece.rule {
            Rule::word if !matches!(piece.text(), "and" | "or" | "not") => return self.named(),
            Rule::number => TermKind::Number(number::value(piece)?),
            Rule::round => TermKind::Group(Box::new(self.only(piece)?), Brackets::Round),
            Rule::square => TermKind::Group(Box::new(self.only(piece)?), Brackets::Square),
            Rule::bars => self.bars(piece)?,
            Rule::partial => self.partial(piece)?,
            _ => return Err(self.misplaced(piece)),
        };
        Ok(self.made(start, kind))
    }

    fn misplaced(&self, piece: &Node) -> Diagnostic {
        match &self.pieces[..self.at] {
            [.., first, _] if [first.rule, piece.rule] == [Rule::times; 2] => {
                error!("`**` is not an operator")
                    .at(&first.span_to(piece))
                    .hint("a power is written `x^2`")
            }
            [.., first, _] if [first.rule, piece.rule] == [Rule::over; 2] => {
                error!("`//` is not an operator")
                    .at(&first.span_to(piece))
                    .hint("a comment begins with `#`")
            }
            _ if piece.rule == Rule::curly => piece
                .error("braces stand only after `_` and `^`")
                .hint("group with `( )` or `[ ]`"),
            _ => piece.error(format!(
                "expected an expression before `{}`",
                piece.span().text()
            )),
        }
    }

    /// The one expression in these brackets.
    pub fn only(&self, brackets: &'a Node) -> Parsed {
        match brackets.children.as_slice() {
            [only] => self.inner(only),
            [] => Err(brackets.error("these brackets are empty")),
            [_, comma, ..] => {
                Err(as_decimal_comma(comma).unwrap_or_else(|| self.not_a_call(brackets)))
            }
        }
    }

    fn not_a_call(&self, brackets: &Node) -> Diagnostic {
        match &self.pieces[..self.at] {
            [.., word, _] if word.rule == Rule::word => {
                super::suggest::not_a_function(&word.name(), self.scope)
            }
            _ => brackets
                .part(Rule::comma)
                .error("a comma stands only between the arguments of a function"),
        }
    }

    fn arguments(&self, brackets: &'a Node) -> Parsed<Vec<Term>> {
        if brackets.children.is_empty() {
            return Err(brackets.error("these brackets are empty"));
        }
        brackets
            .all(Rule::enclosed)
            .map(|argument| self.inner(argument))
            .collect()
    }

    /// `|a|`, or `‖a‖_C`.
    fn bars(&mut self, bars: &'a Node) -> Parsed<TermKind> {
        let contents = bars.part(Rule::enclosed);
        match contents.children.as_slice() {
            [inner] if inner.rule == Rule::bars && inner.range == bars.inside() => {
                let operand = self.inner(inner.part(Rule::enclosed))?;
                let name = self.norm_name().ok_or_else(|| {
                    bars.error("this norm has no name").hint(format!(
                        "write `‖{operand}‖_C`; the built-in norms are C, L1, L2 and W21"
                    ))
                })?;
                Ok(TermKind::Norm(Box::new(operand), name))
            }
            _ => Ok(TermKind::Call {
                function: Name::spelled("abs", bars.span()),
                primes: 0,
                arguments: vec![self.inner(contents)?],
            }),
        }
    }

    fn norm_name(&mut self) -> Option<Name> {
        let start = self.at;
        // Each spelling but the first is `_` and a name: the longest declared one, or the shortest.
        let spellings = &self.spellings(String::new())[1..];
        let is_declared = |each: &&Spelling| self.scope.has_norm(&name_key(&each.text[1..]));
        let chosen = spellings.iter().rfind(is_declared).or(spellings.first())?;
        self.at = chosen.end;
        Some(Name::spelled(&chosen.text[1..], self.since(start)))
    }

    /// The stem, then the stem with each further subscript that could belong to a name.
    fn spellings(&self, stem: String) -> Vec<Spelling> {
        let is_plain = |c: char| !c.is_ascii_punctuation() && !c.is_whitespace() || c == '_';
        let longer = |Spelling { text, end }: &Spelling| match &self.pieces[*end..] {
            [part, ..] if part.rule == Rule::subscript && part.text() != "_" => Some(Spelling {
                text: format!("{text}{}", part.text()),
                end: end + 1,
            }),
            [sign, part, ..]
                if sign.text() == "_"
                    && part.rule == Rule::curly
                    && !part.children.is_empty()
                    && part.contents().chars().all(is_plain) =>
            {
                Some(Spelling {
                    text: format!("{text}_{}", part.contents()),
                    end: end + 2,
                })
            }
            _ => None,
        };
        let shortest = Spelling {
            text: stem,
            end: self.at,
        };
        std::iter::successors(Some(shortest), longer)
            .take(MAX_NESTING)
            .collect()
    }

    /// What begins with the word just read: a name or a call, under the accents that the word has.
    fn named(&mut self) -> Parsed {
        let start = self.at - 1;
        let word = self.last();
        let (name, node) = self.name(word.text().replace([HAT, CHECK], ""));
        let kind = self.name_or_call(name)?;
        let mut term = self.made(start, kind);
        for accent in word.text().matches([HAT, CHECK]) {
            term = self.made(start, accented(term, accent));
        }
        if let Some(digits) = node {
            let node = vec![subscripts::numbered_node(&digits, word.span())];
            term = self.made(
                start,
                TermKind::Subscript {
                    operand: Box::new(term),
                    operators: Vec::new(),
                    node,
                },
            );
        }
        bounded_height(term)
    }

    /// The longest declared name that begins with this stem, and the lowered digits after it.
    fn name(&mut self, stem: String) -> (Name, Option<String>) {
        let start = self.at - 1;
        let is_declared = |text: &str| self.scope.kind(&name_key(text)).is_some();
        let spellings = self.spellings(stem);
        let stem = &spellings[0].text;
        let bare = stem.trim_end_matches(is_lowered_digit);
        let chosen = match spellings.iter().rfind(|each| is_declared(&each.text)) {
            Some(declared) => declared,
            // `u₀` is the node 0 of a declared `u`.
            None if is_declared(bare) => {
                let digits = stem[bare.len()..].to_owned();
                return (Name::spelled(bare, self.since(start)), Some(digits));
            }
            // The subscript of `norm_C` is read later, as the name of the norm. `∞` begins no name.
            None if stem == "norm" || stem == "∞" => &spellings[0],
            // An undeclared name takes the subscripts that mean nothing else.
            None => {
                let is_meaningless = |[shorter, longer]: &&[Spelling; 2]| {
                    let subscript = &longer.text[shorter.text.len() + 1..];
                    subscripts::operators(subscript, self.scope, &self.last().span()).is_none()
                };
                &spellings[spellings.array_windows().take_while(is_meaningless).count()]
            }
        };
        self.at = chosen.end;
        (Name::spelled(&chosen.text, self.since(start)), None)
    }

    fn name_or_call(&mut self, mut name: Name) -> Parsed<TermKind> {
        let opens = |piece: &Node| BRACKETS.contains(&piece.rule) || piece.rule == Rule::primes;
        let is_called = self.peek().is_some_and(opens);
        // A declared name hides a built-in function, unless it is a watch. Only calls get past this.
        match self.scope.kind(&name.key) {
            Some(Kind::Function) => {}
            Some(Kind::Fit) if is_called => {}
            Some(Kind::Watch) if !is_called => return Ok(TermKind::Name(name)),
            None | Some(Kind::Watch) => match (name.key.as_str(), built_in(&name.key)) {
                (_, Some(key)) => name.key = key.to_owned(),
                ("hat" | "check" | "diff" | "norm", _) => return self.spelled_out(&name),
                _ => return Ok(TermKind::Name(name)),
            },
            Some(_) => return Ok(TermKind::Name(name)),
        }
        let primes = self
            .take(&[Rule::primes])
            .map_or(0, |primes| primes.text().len());
        let brackets = self.brackets_of(&name)?;
        // `sqrt(0,5)` has an argument too many because a comma stands for a decimal point.
        if self.scope.kind(&name.key).is_none()
            && brackets.all(Rule::enclosed).count() > most_arguments(&name.key)
            && let Some(error) = brackets.all(Rule::comma).find_map(as_decimal_comma)
        {
            return Err(error);
        }
        Ok(TermKind::Call {
            function: name,
            primes,
            arguments: self.arguments(brackets)?,
        })
    }

    fn brackets_of(&mut self, function: &Name) -> Parsed<&'a Node> {
        self.take(BRACKETS).ok_or_else(|| {
            let name = &function.text;
            let hint = match self.peek().map(|piece| piece.rule) {
                Some(Rule::caret) => format!("a power follows the brackets: `{name}(x)^2`"),
                Some(Rule::subscript) => format!("a subscript follows the brackets: `{name}(u)_x`"),
                _ => format!("write `{name}(…)`, so that it is clear where the argument ends"),
            };
            error!("the function `{name}` needs its argument in brackets")
                .at(&function.span)
                .hint(hint)
        })
    }

    /// The ASCII forms `hat(u)`, `check(u)`, `diff(u, x)` and `norm_C(u)`.
    fn spelled_out(&mut self, name: &Name) -> Parsed<TermKind> {
        let misused =
            |form: &str| error!("`{}` is written like `{form}`", name.text).at(&name.span);
        let norm = match name.key.as_str() {
            "norm" => Some(self.norm_name().ok_or_else(|| misused("norm_C(u)"))?),
            _ => None,
        };
        let brackets = self.brackets_of(name)?;
        let mut arguments = self.arguments(brackets)?;
        let operand = Box::new(arguments.remove(0));
        match (name.key.as_str(), norm, arguments.is_empty()) {
            ("hat", _, true) => Ok(TermKind::Hat(operand)),
            ("check", _, true) => Ok(TermKind::Check(operand)),
            (_, Some(norm), true) => Ok(TermKind::Norm(operand, norm)),
            (_, Some(_), false) => Err(misused("norm_C(u)")),
            ("diff", ..) => {
                let as_name = |argument: Term| match argument.kind {
                    TermKind::Name(axis) => Some(axis),
                    _ => None,
                };
                let axes: Option<Vec<Name>> = arguments.into_iter().map(as_name).collect();
                let axes = axes
                    .filter(|axes| !axes.is_empty())
                    .ok_or_else(|| misused("diff(u, x, x)"))?;
                self.derivative(operand, axes)
            }
            (word, ..) => Err(misused(&format!("{word}(u)"))),
        }
    }

    /// `∂xy(u)`
    fn partial(&mut self, sign: &Node) -> Parsed<TermKind> {
        let letters = spell_out(sign.text().trim_start_matches(['∂', '_']));
        let Some(brackets) = self.take(BRACKETS).filter(|_| !letters.is_empty()) else {
            return Err(sign
                .error("a derivative has its axes after `∂` and its operand in brackets")
                .hint("write `∂x(u)` for ∂u/∂x, and `∂xx(u)` for ∂²u/∂x²"));
        };
        let split = |wanted| {
            let choices = self
                .scope
                .names(wanted)
                .map(|name| (name.key.clone(), name));
            subscripts::split_into(&letters, choices)
        };
        // Any declared name will do as a last resort: the elaborator then says that it is no axis.
        let Some(axes) = split(|kind| kind == Kind::Coordinate).or_else(|| split(|_| true)) else {
            return Err(sign
                .error(format!(
                    "`{}` is not along declared axes",
                    sign.span().text()
                ))
                .hint("axes are declared by `grid`, `mesh` and `time` lines"));
        };
        let axes = axes
            .into_iter()
            .map(|axis| Name {
                span: sign.span(),
                ..axis.clone()
            })
            .collect();
        let operand = self.only(brackets)?;
        self.derivative(Box::new(operand), axes)
    }

    /// A derivative, with the point that follows it if it is of a fit.
    fn derivative(&mut self, operand: Box<Term>, axes: Vec<Name>) -> Parsed<TermKind> {
        let mut innermost = &operand;
        while let TermKind::Derivative { operand, point, .. } = &innermost.kind
            && point.is_empty()
        {
            innermost = operand;
        }
        let of_fit = matches!(&innermost.kind, TermKind::Name(name) if self.scope.kind(&name.key) == Some(Kind::Fit));
        let point = match self.take_if(|piece| of_fit && BRACKETS.contains(&piece.rule)) {
            Some(brackets) => self.arguments(brackets)?,
            None => Vec::new(),
        };
        Ok(TermKind::Derivative {
            operand,
            axes,
            point,
        })
    }
}

/// A term under a hat or a check.
pub(super) fn accented(term: Term, accent: &str) -> TermKind {
    if accent.starts_with(HAT) {
        TermKind::Hat(Box::new(term))
    } else {
        TermKind::Check(Box::new(term))
    }
}

/// The error for a comma in brackets, if it stands between digits.
fn as_decimal_comma(comma: &Node) -> Option<Diagnostic> {
    decimal_comma(&comma.code, comma.range.clone())
}
