//! Sums and extremes over the grid: by the `let` name or the norm that they came from.

use super::arrange::factored;
use super::writer::{Level, Piece, Writer};
use super::{Formula, Printer, Style, latex_name};
use crate::expr::{Expr, Function, Node};
use setka_plan::code::Unary;
use setka_plan::nodes::{Index, Position};
use setka_plan::{Layer, Reduction};
use std::mem;

/// Norms are not looked for in expressions larger than this.
const MAX_NORM_SIZE: u64 = 2000;

/// The highest power of a named value that is recognised.
const MAX_NAMED_POWER: usize = 8;

/// The expression with a symbol in the place of a value.
fn with_symbol(mut expr: Expr, value: &Expr, symbol: &Expr) -> Expr {
    let (_, wanted) = value.factors();
    // A product is flat, so it holds the value as some of its factors, above or below the bar.
    let replaced = |part: &Expr| {
        let factors = match part.node() {
            Node::Product(factors) => factors.clone(),
            _ if part == value => return Some(symbol.clone()),
            _ => vec![(part.clone(), 1)],
        };
        let has = |base, power: i32| factors.iter().any(|(of, by)| of == base && by / power >= 1);
        let holds = |sign: &i32| wanted.iter().all(|(base, power)| has(base, sign * power));
        Some(part * (symbol / value).powi([1, -1].into_iter().find(holds)?))
    };
    // Each pass takes out one power.
    for _ in 0..MAX_NAMED_POWER {
        let shorter = expr.replace(replaced);
        if std::mem::replace(&mut expr, shorter) == expr {
            break;
        }
    }
    expr
}

impl Printer<'_> {
    /// The expression with a symbol for each `let` name that stands for one number from the grid.
    pub(crate) fn abbreviated(&mut self, expr: &Expr) -> Expr {
        // A name is listed after those in its definition, so this tries the larger first.
        let mut expr = expr.clone();
        for (name, value) in self.model.abbreviations[..self.abbreviations].iter().rev() {
            if !value.traits().space && value.any(|part| matches!(part.node(), Node::Reduce(..))) {
                expr = with_symbol(expr, value, &self.symbol(Formula::name(&name.text)));
            }
        }
        expr
    }

    /// The definition of each name that an expression prints with, as `name = value`.
    pub fn definitions(&self, expr: &Expr) -> Vec<Formula> {
        let mut printer = self.clone();
        let shortened = printer.abbreviated(expr);
        let mut definitions = Vec::new();
        for (index, (name, value)) in self.model.abbreviations.iter().enumerate() {
            let name = Formula::name(&name.text);
            let symbol = printer.symbol(name.clone());
            if shortened.any(|part| *part == symbol) {
                // A definition may use only the names before it.
                let mut earlier = self.clone();
                earlier.abbreviations = index;
                definitions.push(name.equals(&earlier.formula(value)));
            }
        }
        definitions
    }
}

impl Writer<'_> {
    /// The expression as one of the model's norms, if it is one.
    pub fn norm(&mut self, expr: &Expr) -> Option<Piece> {
        let whole = matches!(expr.node(), Node::Reduce(..) | Node::Call(..));
        if !whole || expr.traits().space || expr.size() > MAX_NORM_SIZE {
            return None;
        }
        let model = self.printer.model;
        let (name, operand) = operands(expr).into_iter().find_map(|operand| {
            let mut norms = model.unknowns.iter().flat_map(|unknown| &unknown.norms);
            let (name, _) = norms.find(|(_, norm)| is_norm_of(expr, norm, &operand))?;
            Some((name, operand))
        })?;
        let operand = self.over_the_grid(&operand, Self::unsigned).text;
        Some(Level::Atom.of(match self.style {
            Style::Text => format!("‖{operand}‖_{name}"),
            Style::Latex => format!(r"\left\|{operand}\right\|_{{{}}}", latex_name(name)),
        }))
    }

    pub fn reduction(&mut self, reduction: Reduction, body: &Expr) -> Piece {
        let name = match reduction {
            Reduction::Sum => "sum",
            Reduction::Min => "min",
            Reduction::Max => "max",
        };
        let body = self.over_the_grid(body, Self::write);
        self.applied(&self.operator(name), &[body])
    }

    /// Inside a reduction, m is no longer the row's node.
    fn over_the_grid(&mut self, body: &Expr, write: fn(&mut Self, &Expr) -> Piece) -> Piece {
        let values = body.local_fields();
        let mut offsets = values.flat_map(|value| value.at).filter_map(|at| at.near());
        let indexed = mem::replace(&mut self.printer.indexed, offsets.any(|by| by != 0));
        let node = mem::replace(&mut self.printer.node, Index::HERE);
        let piece = write(self, &factored(body));
        self.printer.indexed = indexed;
        self.printer.node = node;
        piece
    }
}

/// What the expression might be a norm of: whatever its reductions take the size or the square of.
fn operands(expr: &Expr) -> Vec<Expr> {
    let mut operands = Vec::new();
    expr.visit(|part| {
        let Node::Reduce(_, _, body) = part.node() else {
            return true;
        };
        let mut factors = body.factors().1;
        factors.retain(|(base, _)| base.traits().fields);
        let roots = factors.iter().map(|(base, power)| match base.node() {
            Node::Call(Function::Unary(Unary::Abs), inner) => (inner[0].clone(), 1),
            _ if power % 2 == 0 => (base.clone(), power / 2),
            _ => (base.clone(), *power),
        });
        operands.push(Expr::product(roots));
        false
    });
    operands.retain(|operand| operand.traits().fields);
    operands.sort_by_key(Expr::size);
    operands
}

fn is_norm_of(expr: &Expr, norm: &Expr, operand: &Expr) -> bool {
    let applied = norm.substitute(|leaf| {
        let argument = leaf
            .as_field()
            .filter(|value| value.layer == Layer::Spare)?;
        Some(operand.moved(argument.at.map(|index| Position { index, half: false })))
    });
    // An operand with a stencil is reduced over fewer nodes than the norm of an unknown is.
    match (applied.node(), expr.node()) {
        (Node::Reduce(Reduction::Max, _, body), Node::Reduce(Reduction::Max, _, own)) => {
            body == own
        }
        _ => applied == *expr || factored(&applied) == *expr,
    }
}
