//! Sums and extremes over the grid: by the `let` name or the norm that they came from.

use super::arrange::factored;
use super::writer::{Hold, Piece, Writer};
use super::{Formula, Printer, Style, latex_name};
use crate::expr::{Expr, Function, Node};
use setka_plan::code::Unary;
use setka_plan::nodes::{Index, Position};
use setka_plan::{Layer, Reduction};

/// Norms are not looked for in expressions larger than this.
const MAX_NORM_SIZE: u64 = 2000;

/// The highest power of a named value that is recognised.
const MAX_NAMED_POWER: usize = 8;

fn reduces(expr: &Expr) -> bool {
    expr.any(|part| matches!(part.node(), Node::Reduce(..)))
}

impl Printer<'_> {
    /// The expression with a symbol for each `let` name that stands for one number from the grid.
    pub(crate) fn abbreviated(&mut self, expr: &Expr) -> Expr {
        let named = self.model.abbreviations[..self.abbreviations].iter();
        // A name is listed after those in its definition, so this tries the larger first.
        let named: Vec<_> = (named
            .rev()
            .filter(|(_, value)| !value.traits().space && reduces(value)))
        .map(|(name, value)| {
            (
                self.symbol(Formula::name(&name.text)),
                value,
                value.factors().1,
            )
        })
        .collect();
        named
            .iter()
            .fold(expr.clone(), |expr, (symbol, value, wanted)| {
                let mut shortened = expr;
                // A product is flat, so it holds the value as some of its factors, to some power.
                for _ in 0..MAX_NAMED_POWER {
                    let before = shortened.clone();
                    shortened = before.replace(|part| {
                        let factors = match part.node() {
                            Node::Product(factors) => factors.clone(),
                            _ if part == *value => return Some(symbol.clone()),
                            _ => vec![(part.clone(), 1)],
                        };
                        let holds = |sign: &i32| {
                            wanted.iter().all(|(base, power)| {
                                factors
                                    .iter()
                                    .any(|(own, by)| own == base && by / (sign * power) >= 1)
                            })
                        };
                        Some(part * (symbol / *value).powi([1, -1].into_iter().find(holds)?))
                    });
                    if shortened == before {
                        break;
                    }
                }
                shortened
            })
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
        Some(Hold::Atom.of(match self.style {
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
        let shifted = |at: &[Index]| {
            at.iter()
                .any(|index| index.near().is_some_and(|offset| offset != 0))
        };
        let indexed = body
            .local_leaves()
            .iter()
            .any(|leaf| leaf.as_field().is_some_and(|value| shifted(&value.at)));
        let outer = (self.printer.node, self.printer.indexed);
        (self.printer.node, self.printer.indexed) = (Index::HERE, indexed);
        let piece = write(self, &factored(body));
        (self.printer.node, self.printer.indexed) = outer;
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
            _ => (
                base.clone(),
                if power % 2 == 0 { power / 2 } else { *power },
            ),
        });
        operands.extend(
            [Expr::product(roots)]
                .into_iter()
                .filter(|operand| operand.traits().fields),
        );
        false
    });
    operands.sort_by_key(Expr::size);
    operands
}

fn is_norm_of(expr: &Expr, norm: &Expr, operand: &Expr) -> bool {
    let applied = norm.substitute(|leaf| {
        let probe = leaf
            .as_field()
            .filter(|value| value.layer == Layer::Spare)?;
        Some(operand.moved(probe.at.map(|index| Position { index, half: false })))
    });
    // An operand with a stencil is reduced over fewer nodes than the norm of an unknown is.
    match (applied.node(), expr.node()) {
        (Node::Reduce(Reduction::Max, _, body), Node::Reduce(Reduction::Max, _, own)) => {
            body == own
        }
        _ => applied == *expr || factored(&applied) == *expr,
    }
}
