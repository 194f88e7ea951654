//! Sums, fractions, powers and calls, with the brackets that they need.

use super::arrange::{Keys, content};

use super::{Printer, Style, latex_name, latex_number};
use crate::expr::{BINARY, UNARY};
use crate::expr::{Expr, Function, Leaf, Node, Rational, rounded};
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use setka_plan::Dimension;
use setka_plan::code::{Binary, Unary};
use setka_plan::nodes::AXES;

/// The most parts written for one expression.
const MAX_PARTS: usize = 1500;

/// The order in which steps and derivatives are written.
pub const TIME_FIRST: [Dimension; AXES + 1] = [
    Dimension::Time,
    Dimension::Space(0),
    Dimension::Space(1),
    Dimension::Space(2),
];

/// How firmly a piece of text holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hold {
    Relation,
    Sum,
    Product,
    /// It has a superscript already.
    Power,
    Atom,
}

pub struct Piece {
    pub text: String,
    pub hold: Hold,
}

impl Hold {
    pub fn of(self, text: impl Into<String>) -> Piece {
        Piece {
            text: text.into(),
            hold: self,
        }
    }
}

pub struct Writer<'a> {
    pub printer: Printer<'a>,
    pub style: Style,
    keys: Keys,
    parts: usize,
}

impl<'a> Writer<'a> {
    pub fn new(printer: Printer<'a>, style: Style) -> Self {
        let domain = &printer.model.domain;
        let steps = TIME_FIRST
            .into_iter()
            .filter_map(|each| domain.step_parameter(each));
        Self {
            keys: Keys::new(steps.collect()),
            printer,
            style,
            parts: 0,
        }
    }

    pub fn write(&mut self, expr: &Expr) -> Piece {
        self.parts += 1;
        if self.parts > MAX_PARTS {
            return self.ellipsis();
        }
        if let Some(norm) = self.norm(expr) {
            return norm;
        }
        match expr.node() {
            Node::Leaf(leaf) => self.leaf(leaf),
            Node::Call(function, arguments) => self.call(*function, arguments),
            Node::Reduce(reduction, _, body) => self.reduction(*reduction, body),
            Node::Sum(constant, terms) if !is_multiple(constant, terms) => self.sum(expr),
            _ => match self.product(Rational::one(), expr) {
                (true, size) => Hold::Sum.of(format!("-{}", self.held(size, Hold::Product))),
                (false, size) => size,
            },
        }
    }

    /// The expression or its opposite, whichever has no minus in front.
    pub fn unsigned(&mut self, expr: &Expr) -> Piece {
        let negative = match expr.node() {
            Node::Sum(constant, terms) if !is_multiple(constant, terms) => {
                self.scale(expr).0.is_negative()
            }
            _ => return self.product(Rational::one(), expr).1,
        };
        self.write(&if negative { -expr } else { expr.clone() })
    }

    fn ellipsis(&self) -> Piece {
        Hold::Atom.of(self.style.pick("…", r"\dots"))
    }

    /// The text, in brackets unless it holds as firmly as needed.
    pub fn held(&self, piece: Piece, needed: Hold) -> String {
        if piece.hold >= needed {
            piece.text
        } else {
            self.bracketed(&piece.text)
        }
    }

    pub fn bracketed(&self, text: &str) -> String {
        let tall = self.style == Style::Latex && text.contains(r"\frac");
        if tall {
            format!(r"\left({text}\right)")
        } else {
            format!("({text})")
        }
    }

    fn sum(&mut self, expr: &Expr) -> Piece {
        let mut terms = Vec::new();
        for (weight, term) in self.keys.terms(expr) {
            if self.parts > MAX_PARTS {
                terms.push((false, self.ellipsis()));
                break;
            }
            terms.push(self.product(weight, &term));
        }
        // `b - a` and `1 - a - b` read better than with a minus in front.
        if terms[0].0
            && terms.iter().filter(|(negative, _)| !negative).count() == 1
            && !terms[terms.len() - 1].0
        {
            terms.rotate_right(1);
        }
        let mut text = String::new();
        for (negative, term) in terms {
            text += match (text.is_empty(), negative) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            text += &self.held(term, Hold::Product);
        }
        Hold::Sum.of(text)
    }

    /// Whether a multiple of a product is negative, and its size as one fraction.
    fn product(&mut self, weight: Rational, expr: &Expr) -> (bool, Piece) {
        let (own, mut factors) = expr.factors();
        let mut weight = weight * own;
        factors.sort_by_cached_key(|(base, _)| {
            let (key, sum) = (self.keys.of(base), matches!(base.node(), Node::Sum(..)));
            (
                key.derivative(),
                key.has_values(),
                sum,
                key.has_values() == base.as_leaf().is_some(),
                key,
            )
        });
        let mut either_way = None;
        for (index, (base, power)) in factors.iter_mut().enumerate() {
            if let Node::Sum(..) = base.node() {
                let (scale, free) = self.scale(base);
                *base = base.scaled(&scale.recip());
                weight *= scale.pow(*power);
                either_way = either_way.or((free && *power % 2 != 0).then_some(index));
            }
        }
        if let Some(index) = either_way.filter(|_| weight.is_negative()) {
            (weight, factors[index].0) = (-weight, -&factors[index].0);
        }
        let (top, bottom) = match self.decimal(&weight.abs()) {
            Some(decimal) => (Some(decimal), None),
            None => {
                let whole =
                    |number: &BigInt| (!number.is_one()).then(|| Hold::Atom.of(number.to_string()));
                (whole(&weight.numer().abs()), whole(weight.denom()))
            }
        };
        let (mut above, mut below) = (Vec::from_iter(top), Vec::from_iter(bottom));
        for (base, power) in factors {
            let base = match base.node() {
                Node::Sum(..) => self.sum(&base),
                _ => self.write(&base),
            };
            let piece = match power.abs() {
                1 => base,
                size => self.power(base, Hold::Atom.of(size.to_string())),
            };
            if power > 0 { &mut above } else { &mut below }.push(piece);
        }
        let above = self.side_by_side(above);
        let size = match (below.is_empty(), self.side_by_side(below), self.style) {
            (true, ..) => above,
            (_, below, Style::Latex) => {
                Hold::Product.of(format!(r"\frac{{{}}}{{{}}}", above.text, below.text))
            }
            (_, below, Style::Text) => Hold::Product.of(format!(
                "{}/{}",
                self.held(above, Hold::Product),
                self.held(below, Hold::Power)
            )),
        };
        (weight.is_negative(), size)
    }

    /// The number to take out of a sum that is a factor, and whether the opposite would do as well.
    fn scale(&mut self, sum: &Expr) -> (Rational, bool) {
        let terms = self.keys.terms(sum);
        let whole = content(terms.iter().map(|(weight, _)| weight));
        let size = if self.decimal(&whole).is_some() {
            Rational::one()
        } else {
            whole
        };
        let negative = terms
            .iter()
            .filter(|(weight, _)| weight.is_negative())
            .count();
        let of_values = terms
            .iter()
            .all(|(_, term)| matches!(term.as_leaf(), Some(Leaf::Field(_))));
        let balanced = 2 * negative == terms.len();
        let opposite = match balanced {
            true => terms[if of_values { terms.len() - 1 } else { 0 }]
                .0
                .is_negative(),
            false => 2 * negative > terms.len(),
        };
        (if opposite { -size } else { size }, balanced && !of_values)
    }

    fn side_by_side(&self, mut pieces: Vec<Piece>) -> Piece {
        match pieces.len() {
            0 => Hold::Atom.of("1"),
            1 => pieces.remove(0),
            _ => {
                let texts: Vec<_> = pieces
                    .into_iter()
                    .map(|piece| self.held(piece, Hold::Product))
                    .collect();
                Hold::Product.of(texts.join(self.style.pick(" ", r"\,")))
            }
        }
    }

    /// A positive number in decimals, if it was surely written so or is too long to be a fraction.
    fn decimal(&self, number: &Rational) -> Option<Piece> {
        let below = number.denom();
        let ends = (BigInt::from(10).pow(30) % below).is_zero();
        let typed =
            ends && (below % 5_u8).is_zero() && (*below == 10.into() || *below >= 50.into());
        if !typed && number.numer().bits().max(below.bits()) <= 50 {
            return None;
        }
        let value = rounded(number);
        if (1e-4..1e15).contains(&value) {
            return Some(Hold::Atom.of(value.to_string()));
        }
        let text = format!("{value:e}");
        Some(match self.style {
            Style::Text => Hold::Power.of(text),
            Style::Latex => Hold::Product.of(latex_number(&text)),
        })
    }

    pub fn power(&self, base: Piece, exponent: Piece) -> Piece {
        let base = self.held(base, Hold::Atom);
        // A subscript or a call after a bare exponent would be ambiguous.
        let simple = exponent.hold == Hold::Atom && !exponent.text.contains(['_', '(']);
        Hold::Power.of(match self.style {
            Style::Latex => format!("{base}^{{{}}}", exponent.text),
            Style::Text if simple => format!("{base}^{}", exponent.text),
            Style::Text => format!("{base}^({})", exponent.text),
        })
    }

    pub fn applied(&self, function: &str, arguments: &[Piece]) -> Piece {
        let texts: Vec<_> = arguments.iter().map(|piece| piece.text.as_str()).collect();
        Hold::Atom.of(format!("{function}{}", self.bracketed(&texts.join(", "))))
    }

    fn call(&mut self, function: Function, arguments: &[Expr]) -> Piece {
        let (style, model) = (self.style, self.printer.model);
        // A sample's other arguments are the fit's data.
        let shown = if let Function::Sample(..) = function {
            2
        } else {
            arguments.len()
        };
        let mut pieces: Vec<_> = arguments[..shown]
            .iter()
            .map(|argument| match function {
                Function::Unary(Unary::Abs) => self.unsigned(argument),
                _ => self.write(argument),
            })
            .collect();
        let around =
            |before: &str, after: &str| Hold::Atom.of(format!("{before}{}{after}", pieces[0].text));
        let relation = |text: &str, latex: &str| {
            Hold::Relation.of(format!(
                "{} {} {}",
                pieces[0].text,
                style.pick(text, latex),
                pieces[1].text
            ))
        };
        let e_is_free = model.domain.target("e").is_none()
            && model.unknowns.iter().all(|unknown| unknown.name.key != "e");
        let name = match (function, style) {
            (Function::Unary(Unary::Exp), _) if e_is_free && arguments[0].is_one() => {
                return Hold::Atom.of("e");
            }
            (Function::Unary(Unary::Exp), _) if e_is_free && arguments[0].size() <= 4 => {
                return self.power(Hold::Atom.of("e"), pieces.remove(0));
            }
            (Function::Unary(Unary::Abs), Style::Latex) => return around(r"\left|", r"\right|"),
            (Function::Unary(Unary::Sqrt), Style::Latex) => return around(r"\sqrt{", "}"),
            (Function::Binary(Binary::Pow), _) => {
                return self.power(pieces.remove(0), pieces.remove(0));
            }
            (Function::Binary(Binary::Less), _) => return relation("<", "<"),
            (Function::Binary(Binary::LessEqual), _) => return relation("≤", r"\le"),
            (Function::Binary(Binary::Equal), _) => return relation("=", "="),
            (Function::Sample(fit, [in_x, in_y]), _) => {
                let name = &model.fits[fit].0.text;
                let fit = Hold::Atom.of(style.pick(name.clone(), latex_name(name)));
                let derivative = self.derivative(fit, [in_x, in_y, 0, 0]);
                return self.applied(&self.held(derivative, Hold::Atom), &pieces);
            }
            (Function::Select, _) => "if",
            (Function::Binary(Binary::Chop), _) => "chop",
            (Function::Unary(function), _) => name_of(&UNARY, function),
            (Function::Binary(function), _) => name_of(&BINARY, function),
        };
        self.applied(&self.operator(name), &pieces)
    }

    pub fn operator(&self, name: &str) -> String {
        self.style
            .pick(name.to_owned(), format!(r"\operatorname{{{name}}}"))
    }
}

/// Whether a sum reads best as a number times the rest: `2 a`, `(a + b)/2`.
fn is_multiple(constant: &Rational, terms: &[(Rational, Expr)]) -> bool {
    let shared = content(terms.iter().map(|(weight, _)| weight));
    let is_fraction = |term: &Expr| term.factors().1.iter().any(|(_, power)| *power < 0);
    let alike = terms
        .iter()
        .all(|(weight, term)| weight.abs() == shared && !is_fraction(term));
    constant.is_zero() && (terms.len() == 1 || alike && !shared.is_one())
}

fn name_of<F: PartialEq>(names: &[(&'static str, F)], function: F) -> &'static str {
    names
        .iter()
        .find(|(_, known)| *known == function)
        .map_or("?", |(name, _)| name)
}
