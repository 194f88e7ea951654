//! Values in coordinate form: `Ĝ_{m-1}`, `u_{m+1,k}^{n-1}`, `∂xx(u)`.

use super::writer::{Level, Piece, TIME_FIRST, Writer};
use super::{Printer, Style, latex_name, names};
use crate::expr::{Expr, Leaf, Moment, Smooth, SmoothValue};
use crate::model::Geometry;
use setka_plan::Dimension;
use setka_plan::Layer;
use setka_plan::nodes::{AXES, INDEX_NAMES, Index, Position};
use std::array;
use unicode_normalization::UnicodeNormalization;

impl Printer<'_> {
    /// The expression with the times of other layers as `t + τ`.
    pub(super) fn with_plain_times(&self, expr: &Expr) -> Expr {
        let Some(step) = self.model.domain.step(Dimension::Time) else {
            return expr.clone();
        };
        expr.substitute(|leaf| {
            let (layer, halves) = match *leaf {
                Leaf::Time(Moment::Halves(halves)) => (Moment::NOW, halves),
                Leaf::Time(Moment::Initial(halves)) => (Moment::Initial(0), halves),
                _ => return None,
            };
            Some(Expr::leaf(Leaf::Time(layer)) + Expr::ratio(halves, 2) * &step)
        })
    }

    fn index(&self, axis: usize, position: Position) -> String {
        let index = position
            .index
            .near()
            .map_or(position.index, |offset| self.node[axis].plus(offset));
        let (base, offset) = match index {
            _ if !position.half => return index.spelled(axis),
            Index::Near(offset) => (index.plus(-offset), offset),
            Index::Fixed(anchor) => (index.plus(-anchor.offset), anchor.offset),
        };
        match base.spelled(axis).as_str() {
            "0" => format!("{}/2", 2 * offset + 1),
            base => format!("{base}{:+}/2", 2 * offset + 1),
        }
    }

    fn indices(&self, at: [Position; AXES]) -> Vec<String> {
        let axes = 0..self.model.domain.axes.len();
        let axes = axes.filter(|_| self.model.domain.mesh.is_none());
        axes.map(|axis| self.index(axis, at[axis])).collect()
    }
}

impl Writer<'_> {
    pub fn leaf(&self, leaf: &Leaf) -> Piece {
        let printer = &self.printer;
        let model = self.printer.model;
        let domain = &model.domain;
        let plain = |name: &str| self.value(name, Vec::new(), Moment::NOW);
        let axis_name = |dimension| domain.axis(dimension).map_or("t", |axis| &axis.name);
        match *leaf {
            Leaf::Pi => plain("π"),
            Leaf::Infinity => plain("inf"),
            Leaf::Parameter(index) => plain(&domain.parameters[index].name),
            Leaf::Count(axis) => plain(domain.count_name(axis).unwrap_or("M")),
            Leaf::LayerNumber => plain("n"),
            Leaf::NodeNumber(axis) => plain(INDEX_NAMES[axis]),
            Leaf::NodeArea => plain("area"),
            Leaf::Time(moment) => self.value(axis_name(Dimension::Time), Vec::new(), moment),
            Leaf::Symbol(index) => {
                let name = printer.symbols.get(index);
                Level::Atom.of(name.map_or("?", |name| name.get(self.style)))
            }
            Leaf::Coordinate(axis, at) => {
                let name = axis_name(Dimension::Space(axis));
                if domain.mesh.is_some() || !printer.indexed && at == Position::HERE {
                    return plain(name);
                }
                self.value(name, vec![printer.index(axis, at)], Moment::NOW)
            }
            Leaf::Field(value) => {
                let unknown = &model.unknowns[value.unknown];
                let at = array::from_fn(|axis| Position {
                    index: value.at[axis],
                    half: unknown.half[axis],
                });
                let moment = match value.layer {
                    Layer::Near(layer) => Moment::Halves(2 * layer),
                    Layer::Initial => Moment::Initial(0),
                    Layer::Spare => Moment::NOW,
                };
                self.value(&unknown.name.text, self.indices(at), moment)
            }
            Leaf::Smooth(value) => self.smooth(value),
        }
    }

    fn indices(&self, at: [Position; AXES]) -> Vec<String> {
        let is_here = at.map(|at| at.index) == self.printer.model.domain.here();
        if is_here && !self.printer.indexed {
            return Vec::new();
        }
        self.printer.indices(at)
    }

    fn smooth(&self, value: SmoothValue) -> Piece {
        let model = self.printer.model;
        let name = match value.of {
            Smooth::Solution(unknown) | Smooth::Exact(unknown) => &model.unknowns[unknown].name,
            Smooth::Source(source) => &model.sources[source].name,
        };
        let function = self.value(&name.text, self.indices(value.at), value.moment);
        let function = match value.of {
            Smooth::Exact(_) => self.applied(&self.operator("exact"), &[function]),
            _ => function,
        };
        self.derivative(function, value.orders)
    }

    pub fn derivative(&self, function: Piece, orders: [u32; AXES + 1]) -> Piece {
        let domain = &self.printer.model.domain;
        let axes = TIME_FIRST
            .into_iter()
            .filter_map(|each| Some((&domain.axis(each)?.name, orders[each.place()] as usize)));
        let names: Vec<&str> = axes
            .flat_map(|(name, order)| std::iter::repeat_n(name.as_str(), order))
            .collect();
        match self.style {
            _ if names.is_empty() => function,
            Style::Text if names.iter().all(|name| name.chars().count() == 1) => {
                self.applied(&format!("∂{}", names.concat()), &[function])
            }
            Style::Text => Level::Atom.of(format!("diff({}, {})", function.text, names.join(", "))),
            Style::Latex => {
                let names = Vec::from_iter(names.into_iter().map(latex_name)).join(" ");
                Level::Power.of(format!(r"\partial_{{{names}}} {}", function.text))
            }
        }
    }

    /// A name at a node and a moment.
    fn value(&self, name: &str, indices: Vec<String>, moment: Moment) -> Piece {
        let halves = match moment {
            Moment::Halves(halves) if self.printer.model.domain.time.is_some() => halves,
            Moment::Halves(_) => 0,
            Moment::Initial(_) => {
                let value = self.value(name, indices, Moment::NOW);
                return self.applied(&self.operator("initial"), &[value]);
            }
        };
        let (head, mut below) = match self.style {
            Style::Text => (name.to_owned(), Vec::new()),
            Style::Latex => names::split(name),
        };
        let mut text = match (halves, self.style) {
            (2, Style::Text) => with_hat(name),
            (2, Style::Latex) => format!(r"\hat{{{head}}}"),
            _ => head,
        };
        below.extend(indices);
        match below.join(",") {
            below if below.is_empty() => {}
            below if below.len() == 1 && self.style == Style::Text => text += &format!("_{below}"),
            below => text += &format!("_{{{below}}}"),
        }
        match halves {
            0 | 2 => Level::Atom.of(text),
            _ if halves % 2 == 0 => Level::Power.of(format!("{text}^{{n{:+}}}", halves / 2)),
            _ => Level::Power.of(format!("{text}^{{n{halves:+}/2}}")),
        }
    }
}

/// A letter, perhaps with digits after it, gets a hat; a longer name is written as a call.
fn with_hat(name: &str) -> String {
    let (letter, rest) = name.split_at(name.ceil_char_boundary(1));
    if !rest.chars().all(char::is_numeric) {
        return format!("hat({name})");
    }
    format!("{letter}\u{302}{rest}").nfc().collect()
}
