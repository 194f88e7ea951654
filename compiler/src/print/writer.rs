//! Sums, fractions, powers and calls, with the brackets that they need.

use super::arrange::{Keys, content};

use super::{Printer, Style, latex_name, latex_number};
use crate::expr::{BINARY, UNARY};
use crate::expr::{Expr, Function, Leaf, Node, Rational, rounded};
use num_bigint::BigInt;
use num_traits::{One, Signed as _, Zero};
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

/// A level of precedence: how firmly a piece of text holds together, from the loosest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Relation,
    Sum,
    Product,
    /// It has a superscript already.
    Power,
    Atom,
}

pub struct Piece {
    pub text: String,
    pub level: Level,
}

impl Level {
    pub fn of(self, text: impl Into<String>) -> Piece {
        Piece {
            text: text.into(),
            level: self,
        }
    }
}

/// A term of a sum, without its sign.
struct Signed {
    is_negative: bool,
    size: Piece,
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
            _ => {
                let term = self.product(Rational::one(), expr);
                if term.is_negative {
                    self.added(vec![term])
                } else {
                    term.size
                }
            }
        }
    }

    /// The expression or its opposite, whichever has no minus in front.
    pub fn unsigned(&mut self, expr: &Expr) -> Piece {
        match expr.node() {
            Node::Sum(constant, terms) if !is_multiple(constant, terms) => {
                let (scale, _) = self.scale(expr);
                self.write(&expr.scaled(&scale.signum()))
            }
            _ => self.product(Rational::one(), expr).size,
        }
    }

    fn ellipsis(&self) -> Piece {
        Level::Atom.of(self.style.pick("…", r"\dots"))
    }

    /// The text, in brackets unless it holds as firmly as needed.
    pub fn operand(&self, piece: Piece, needed: Level) -> String {
        if piece.level >= needed {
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
                terms.push(Signed {
                    is_negative: false,
                    size: self.ellipsis(),
                });
                break;
            }
            terms.push(self.product(weight, &term));
        }
        // `b - a` and `1 - a - b` read better than with a minus in front.
        if terms.iter().position(|term| !term.is_negative) == Some(terms.len() - 1) {
            terms.rotate_right(1);
        }
        self.added(terms)
    }

    fn added(&self, terms: Vec<Signed>) -> Piece {
        let mut text = String::new();
        for Signed { is_negative, size } in terms {
            let [plus, minus] = if text.is_empty() {
                ["", "-"]
            } else {
                [" + ", " - "]
            };
            text += if is_negative { minus } else { plus };
            text += &self.operand(size, Level::Product);
        }
        Level::Sum.of(text)
    }

    /// A multiple of a product, as one fraction.
    fn product(&mut self, weight: Rational, expr: &Expr) -> Signed {
        let (own, mut factors) = expr.factors();
        let mut weight = weight * own;
        // Numbers and parameters come first, then values, and derivatives last.
        factors.sort_by_cached_key(|(base, _)| {
            let key = self.keys.of(base);
            let is_sum = matches!(base.node(), Node::Sum(..));
            let is_late = key.has_values() == base.as_leaf().is_some();
            (key.derivative(), key.has_values(), is_sum, is_late, key)
        });
        // Each sum gives its common number to the weight. One that reads as well either way round
        // then takes the weight's minus.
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
            let (sum, _) = &mut factors[index];
            *sum = -&*sum;
            weight = -weight;
        }
        let mut above = Vec::from_iter(self.decimal(&weight.abs()));
        let mut below = Vec::new();
        if above.is_empty() {
            let whole = |part: &BigInt| (!part.is_one()).then(|| Level::Atom.of(part.to_string()));
            above.extend(whole(&weight.numer().abs()));
            below.extend(whole(weight.denom()));
        }
        for (base, power) in factors {
            let base = match base.node() {
                Node::Sum(..) => self.sum(&base),
                _ => self.write(&base),
            };
            let piece = match power.abs() {
                1 => base,
                size => self.power(base, Level::Atom.of(size.to_string())),
            };
            if power > 0 { &mut above } else { &mut below }.push(piece);
        }
        let mut size = self.side_by_side(above);
        if !below.is_empty() {
            size = self.fraction(size, self.side_by_side(below));
        }
        let is_negative = weight.is_negative();
        Signed { is_negative, size }
    }

    fn fraction(&self, above: Piece, below: Piece) -> Piece {
        Level::Product.of(match self.style {
            Style::Latex => format!(r"\frac{{{}}}{{{}}}", above.text, below.text),
            Style::Text => {
                self.operand(above, Level::Product) + "/" + &self.operand(below, Level::Power)
            }
        })
    }

    /// The number to take out of a sum that is a factor, and whether the opposite would do as well.
    fn scale(&mut self, sum: &Expr) -> (Rational, bool) {
        let terms = self.keys.terms(sum);
        let whole = content(terms.iter().map(|(weight, _)| weight));
        let size = self.decimal(&whole).map_or(whole, |_| Rational::one());
        let minuses: Vec<_> = terms.iter().map(|(by, _)| by.is_negative()).collect();
        let negative = minuses.iter().filter(|minus| **minus).count();
        let is_value = |(_, term): &(_, Expr)| matches!(term.as_leaf(), Some(Leaf::Field(_)));
        let of_values = terms.iter().all(is_value);
        // Most terms should be positive. In a tie the first is, or in a difference of values the last.
        let balanced = 2 * negative == terms.len();
        let deciding = if of_values { terms.len() - 1 } else { 0 };
        let opposite = 2 * negative > terms.len() || balanced && minuses[deciding];
        (if opposite { -size } else { size }, balanced && !of_values)
    }

    fn side_by_side(&self, mut pieces: Vec<Piece>) -> Piece {
        match pieces.len() {
            0 => Level::Atom.of("1"),
            1 => pieces.remove(0),
            _ => {
                let texts: Vec<_> = pieces
                    .into_iter()
                    .map(|piece| self.operand(piece, Level::Product))
                    .collect();
                Level::Product.of(texts.join(self.style.pick(" ", r"\,")))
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
            return Some(Level::Atom.of(value.to_string()));
        }
        let text = format!("{value:e}");
        Some(match self.style {
            Style::Text => Level::Power.of(text),
            Style::Latex => Level::Product.of(latex_number(&text)),
        })
    }

    pub fn power(&self, base: Piece, exponent: Piece) -> Piece {
        let base = self.operand(base, Level::Atom);
        // A subscript or a call after a bare exponent would be ambiguous.
        let simple = exponent.level == Level::Atom && !exponent.text.contains(['_', '(']);
        Level::Power.of(match self.style {
            Style::Latex => format!("{base}^{{{}}}", exponent.text),
            Style::Text if simple => format!("{base}^{}", exponent.text),
            Style::Text => format!("{base}^({})", exponent.text),
        })
    }

    pub fn applied(&self, function: &str, arguments: &[Piece]) -> Piece {
        let texts: Vec<_> = arguments.iter().map(|piece| piece.text.as_str()).collect();
        Level::Atom.of(format!("{function}{}", self.bracketed(&texts.join(", "))))
    }

    fn call(&mut self, function: Function, arguments: &[Expr]) -> Piece {
        let style = self.style;
        let model = self.printer.model;
        // A sample's other arguments are the fit's data.
        let shown = match function {
            Function::Sample(..) => 2,
            _ => arguments.len(),
        };
        let mut pieces: Vec<_> = arguments[..shown]
            .iter()
            .map(|argument| match function {
                Function::Unary(Unary::Abs) => self.unsigned(argument),
                _ => self.write(argument),
            })
            .collect();
        let around = |before: &str, after: &str| {
            Level::Atom.of(format!("{before}{}{after}", pieces[0].text))
        };
        let relation = |text: &str, latex: &str| {
            let sign = style.pick(text, latex);
            Level::Relation.of(format!("{} {sign} {}", pieces[0].text, pieces[1].text))
        };
        let e_is_free = model.domain.target("e").is_none()
            && model.unknowns.iter().all(|unknown| unknown.name.key != "e");
        let name = match (function, style) {
            (Function::Unary(Unary::Exp), _) if e_is_free && arguments[0].is_one() => {
                return Level::Atom.of("e");
            }
            (Function::Unary(Unary::Exp), _) if e_is_free && arguments[0].size() <= 4 => {
                return self.power(Level::Atom.of("e"), pieces.remove(0));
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
                let fit = Level::Atom.of(style.pick(name.clone(), latex_name(name)));
                let derivative = self.derivative(fit, [in_x, in_y, 0, 0]);
                return self.applied(&self.operand(derivative, Level::Atom), &pieces);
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
