//! The inner rows linearised about a uniform state, with their coefficients held constant.

use super::spectrum::{Entry, Pattern};
use crate::accuracy::Site;
use crate::denominators::cleared;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::Steps;
use crate::symbolic::{self, as_jet};
use num_traits::ToPrimitive;
use setka_compiler::expr::{Expr, Function, Leaf, Moment, Node, Rational};
use setka_compiler::{Geometry, Model, Row};
use setka_plan::code::{Binary, Code, Op, Unary};
use setka_plan::nodes::{AXES, Block, Index, Position};
use setka_plan::{Dimension, Layer};
use std::collections::HashMap;

/// The largest amplification matrix.
const MAX_HISTORY: usize = 16;

/// The most combinations of rows that are looked at.
const MAX_ZONES: usize = 8;

/// The most values that the rows may read, and the most parts that their derivatives may have.
const MAX_ENTRIES: usize = 2000;
const MAX_WORK: usize = 4_000_000;

/// A part of the domain where each unknown has one row.
pub struct Zone {
    pub block: Block,
    pub pattern: Pattern,
    /// Each entry's coefficient. [`Leaf::Symbol`] number `axis` is the local step of an uneven axis.
    pub coefficients: Vec<Expr>,
    /// What the coefficients and residuals need besides parameters.
    pub inputs: Vec<Expr>,
    /// Whether they switch on the values of unknowns.
    pub switches: bool,
    /// The coefficients, and then for nonlinear rows their residuals and the given functions in them.
    pub code: Code,
}

impl Zone {
    pub fn all(steps: &Steps<'_>) -> Outcome<Vec<Self>> {
        let model = steps.model;
        let axes = model.domain.axes.len();
        let is_wide = |block: &Block| block.0[..axes].iter().all(|[a, b]| a.parts != b.parts);
        // The domain is cut by the inner rows of one unknown after another.
        let mut zones = vec![(model.domain.everywhere([false; AXES]), Vec::new())];
        for unknown in 0..model.unknowns.len() {
            let rows = model.rows.iter().filter(|row| row.unknown == unknown);
            let sites: Vec<_> = rows.flat_map(|row| Site::all(model, row, false)).collect();
            for (block, rows) in std::mem::take(&mut zones) {
                for site in sites.iter().filter(|site| site.is_interior()) {
                    let both = block.meet(&site.block).filter(is_wide);
                    zones.extend(both.map(|both| (both, [&rows[..], &[site.row]].concat())));
                }
            }
            if zones.is_empty() || zones.len() > MAX_ZONES {
                return Obstacle::beyond("no inner rows hold over a large part of the grid");
            }
        }
        let zone = |(block, rows): &(Block, Vec<&Row>)| Self::new(steps, *block, rows);
        zones.iter().map(zone).collect()
    }

    fn new(steps: &Steps<'_>, block: Block, rows: &[&Row]) -> Outcome<Self> {
        let model = steps.model;
        let residual = |row: &&Row| frozen(steps, &row.residual);
        let residuals: Vec<_> = rows.iter().map(residual).collect();
        let mut entries = Vec::new();
        let mut coefficients = Vec::new();
        for (row, residual) in residuals.iter().enumerate() {
            let mut parts = 0;
            residual.visit(|_| {
                parts += 1;
                true
            });
            let leaves = residual.local_leaves();
            if entries.len() + leaves.len() > MAX_ENTRIES || parts * leaves.len() > MAX_WORK {
                return Err(Obstacle::TooLarge);
            }
            for leaf in leaves {
                if let Some(entry) = near(model, leaf) {
                    entries.push(Entry { row, ..entry });
                    coefficients.push(residual.partial(leaf));
                } else if matches!(leaf, Leaf::Field(value) if value.layer != Layer::Initial) {
                    return Obstacle::beyond(
                        "an inner row reads a fixed node, which couples all Fourier modes",
                    );
                }
            }
        }
        let pattern = Pattern::new(rows.len(), entries);
        if pattern.history.len() > MAX_HISTORY {
            return Obstacle::beyond(format!(
                "a step starts from more than {MAX_HISTORY} layers of unknowns"
            ));
        }
        let mut outputs = coefficients.clone();
        if coefficients.iter().any(|each| each.traits().fields) {
            outputs.extend(residuals.iter().cloned());
            outputs.extend(given_functions(&coefficients));
        }
        let (code, inputs) = compiled(model, &outputs);
        let switches = residuals.iter().any(has_switch);
        Ok(Self {
            block,
            pattern,
            coefficients,
            inputs,
            switches,
            code,
        })
    }

    /// The results of its code.
    pub fn evaluate(&self, scalars: &[f64], inputs: &[f64]) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.code.ops.len());
        self.code.evaluate(scalars, inputs, &mut values);
        let outputs = self.code.outputs.iter();
        outputs.map(|&output| values[output]).collect()
    }
}

/// The code of expressions, and what it needs besides parameters.
pub fn compiled(model: &Model, outputs: &[Expr]) -> (Code, Vec<Expr>) {
    let mut inputs = Vec::new();
    let code =
        setka_compiler::arithmetic::code(outputs, &model.domain, &mut |part| match part.node() {
            Node::Leaf(Leaf::Pi | Leaf::Infinity) => None,
            Node::Leaf(_) | Node::Reduce(..) | Node::Call(Function::Sample(..), _) => {
                inputs.push(part.clone());
                Some(Op::Input(inputs.len() - 1))
            }
            _ => None,
        });
    (code, inputs)
}

/// The largest parts that vary but read no unknown. They have values even where a limiter has none.
fn given_functions(coefficients: &[Expr]) -> Vec<Expr> {
    let mut found = Vec::new();
    for coefficient in coefficients {
        coefficient.visit(|part| {
            let traits = part.traits();
            if !traits.fields && (traits.space || traits.time) && !found.contains(part) {
                found.push(part.clone());
            }
            traits.fields && !matches!(part.node(), Node::Reduce(..))
        });
    }
    found
}

/// The leaf as a value that moves with the row; its `row` is left 0.
pub fn near(model: &Model, leaf: &Leaf) -> Option<Entry> {
    let value = leaf.as_field()?;
    let Layer::Near(layer) = value.layer else {
        return None;
    };
    let mut offset = [0; AXES];
    for (axis, offset) in offset[..model.domain.axes.len()].iter_mut().enumerate() {
        *offset = value.at[axis].near()?;
    }
    Some(Entry {
        row: 0,
        unknown: value.unknown,
        layer,
        offset,
    })
}

/// Whether it has a kink or a jump in the values of unknowns at its own node.
fn has_switch(expr: &Expr) -> bool {
    use {Binary::*, Unary::*};
    let mut found = false;
    expr.visit(|part| {
        let is_switch = match part.node() {
            Node::Call(Function::Unary(of), _) => [Abs, Sign, Sqrt].contains(of),
            Node::Call(Function::Binary(of), _) => [Min, Max, Less, LessEqual].contains(of),
            Node::Call(Function::Select, _) => true,
            _ => false,
        };
        found |= is_switch && part.traits().fields;
        !matches!(part.node(), Node::Reduce(..))
    });
    found
}

/// The row without sources, and with each given coefficient taken at the row's own point.
fn frozen(steps: &Steps<'_>, residual: &Expr) -> Expr {
    let is_source = |leaf: &Leaf| as_jet(leaf).as_ref().is_some_and(symbolic::is_source);
    let unforced = residual.substitute(|leaf| is_source(leaf).then(|| Expr::integer(0)));
    let plain = with_half_nodes(steps, &steps.plain(&steps.model.resolve(&unforced)));
    let centred = with_centred_coefficients(steps, &plain, &mut HashMap::new());
    cleared(steps, &centred)
}

/// The expression with `x + h/2` as the half node that it is.
fn with_half_nodes(steps: &Steps<'_>, expr: &Expr) -> Expr {
    expr.replace(|part| {
        let Node::Sum(_, terms) = part.node() else {
            return None;
        };
        terms.iter().find_map(|(weight, coordinate)| {
            let &Leaf::Coordinate(axis, at) = coordinate.as_leaf()? else {
                return None;
            };
            let step = steps.model.domain.step(Dimension::Space(axis))?;
            let (by, _) = terms.iter().find(|(_, term)| *term == step)?;
            let halves = Some((by + by) / weight)
                .filter(Rational::is_integer)?
                .to_i32()?;
            let halves = at.halves()? + i64::from(halves);
            let at = Position {
                index: Index::Near(halves.div_euclid(2)),
                half: halves % 2 != 0,
            };
            let moved = Expr::leaf(Leaf::Coordinate(axis, at)) - coordinate;
            let sum = part + moved.scaled(weight) - step.scaled(by);
            Some(with_half_nodes(steps, &sum))
        })
    })
}

fn with_centred_coefficients(
    steps: &Steps<'_>,
    expr: &Expr,
    known: &mut HashMap<Expr, Expr>,
) -> Expr {
    if let Some(known) = known.get(expr) {
        return known.clone();
    }
    let mut inner = |expr: &Expr| with_centred_coefficients(steps, expr, known);
    let result = match expr.node() {
        Node::Reduce(..) => expr.clone(),
        Node::Product(_) => expr.with_children(inner),
        _ if !expr.traits().fields => centred(steps, expr),
        Node::Sum(constant, terms) => {
            // The terms without unknowns are centred together, so that their differences are kept.
            let terms = terms.iter().cloned();
            let (read, given): (Vec<_>, Vec<_>) = terms.partition(|(_, term)| term.traits().fields);
            let read = read.iter().map(|(by, term)| (by.clone(), inner(term)));
            Expr::weighted(Default::default(), read)
                + centred(steps, &Expr::weighted(constant.clone(), given))
        }
        _ => expr.with_children(inner),
    };
    known.insert(expr.clone(), result.clone());
    result
}

/// A given function moved so that its points lie evenly about the row's own: `a(x_{m+1})` becomes
/// `a(x)`, and a difference of coordinates stays a difference.
fn centred(steps: &Steps<'_>, given: &Expr) -> Expr {
    // A coordinate's dimension, and its distance from the row's point in half steps.
    let place = |leaf: &Leaf| match *leaf {
        Leaf::Coordinate(axis, at) => Some((Dimension::Space(axis), at.halves()?)),
        Leaf::Time(Moment::Halves(halves)) => Some((Dimension::Time, halves)),
        _ => None,
    };
    let places: Vec<_> = given.leaves().into_iter().filter_map(place).collect();
    given.substitute(|leaf| {
        let (along, halves) = place(leaf)?;
        let all = places.iter().filter(|(other, _)| *other == along);
        let all = all.map(|(_, halves)| *halves);
        let twice_the_middle = all.clone().min()? + all.max()?;
        let here = match along {
            Dimension::Space(axis) => Leaf::Coordinate(axis, Position::HERE),
            Dimension::Time => Leaf::Time(Moment::NOW),
        };
        let local_step = || Expr::leaf(Leaf::Symbol(along.place()));
        let step = steps.model.domain.step(along).unwrap_or_else(local_step);
        Some(Expr::leaf(here) + Expr::ratio(2 * halves - twice_the_middle, 4) * step)
    })
}
