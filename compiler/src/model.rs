//! One case of a scheme with every name resolved and every operator expanded.

use crate::expr::{Expr, FieldValue, Leaf, Smooth, SmoothValue};
use crate::syntax::{Name, Span};
use setka_diagnostics::Diagnostic;
use setka_plan::fit::Fit;
use setka_plan::nodes::{AXES, Anchor, Block, Index, Position, Region};
use setka_plan::{Dimension, Domain, Layer, SolverChoice, Spacing};
use std::array;
use std::path::PathBuf;

/// What a case says, as expressions. Code generation starts from the model as written; printing
/// and analysis need it [simplified](Model::simplified).
///
/// Along axes that a scheme does not have, every leaf stands at the fixed node 0.
#[derive(Clone, Debug)]
pub struct Model {
    /// The case's name, unless the file has no cases.
    pub case: Option<String>,
    /// The parameters, the grid and the time.
    pub domain: Domain,
    /// Each parameter's formula in the file, for those who need it symbolically.
    pub defaults: Vec<Expr>,
    /// The unknowns.
    pub unknowns: Vec<Unknown>,
    /// The sources that no `let` defines.
    pub sources: Vec<Source>,
    /// Each `pde` as left minus right, in [`Smooth::Solution`] and [`Smooth::Source`] leaves.
    pub pdes: Vec<(Expr, Span)>,
    /// The rows of an ordinary step, in the file's order.
    pub rows: Vec<Row>,
    /// The rows written with `start`.
    pub start_rows: Vec<Row>,
    /// The watches.
    pub watches: Vec<(Name, Expr)>,
    /// The stop conditions.
    pub stops: Vec<(Expr, Span)>,
    /// The fits, and whether each gives a value outside the mesh.
    pub fits: Vec<(Name, Fit, bool)>,
    /// The `let` names without parameters that are in use, so that printing can say `μ̃`.
    pub abbreviations: Vec<(Name, Expr)>,
    /// The `solver` line.
    pub solver: SolverChoice,
    /// What is allowed, but probably not meant.
    pub warnings: Vec<Diagnostic>,
}

/// A grid function that the scheme computes.
#[derive(Clone, Debug)]
pub struct Unknown {
    /// Its name.
    pub name: Name,
    /// The axes along which it stands at half nodes.
    pub half: [bool; AXES],
    /// Its `exact` line: a formula of the coordinates of [`Position::HERE`] and the current time.
    pub exact: Option<(Expr, Span)>,
    /// Its `initial` line.
    pub initial: Option<(Initial, Span)>,
    /// Each norm by name, as an expression of its [`Layer::Spare`].
    pub norms: Vec<(String, Expr)>,
}

/// Where layer 0 comes from.
#[derive(Clone, Debug)]
pub enum Initial {
    /// An expression at the unknown's own nodes.
    Formula(Expr),
    /// A column of a CSV file.
    Data(PathBuf, String),
}

/// A right side.
#[derive(Clone, Debug)]
pub struct Source {
    /// Its name.
    pub name: Name,
    /// Its formula: derived from the exact solution, or zero.
    pub value: Expr,
    /// Whether it was derived.
    pub derived: bool,
}

/// The equation of one unknown on some nodes.
#[derive(Clone, Debug)]
pub struct Row {
    /// Whose row it is.
    pub unknown: usize,
    /// Its nodes.
    pub region: Region,
    /// Its place in words: `inside`, `at 0`, `at 2..M-2`.
    pub place: String,
    /// Left minus right, with sources and `exact(u)` as [`Leaf::Smooth`]. Where the row is at one
    /// node, fixed indices near it are relative to it. A stationary row is on the upper layer.
    pub residual: Expr,
    /// From the line's start to the colon.
    pub head: Span,
    /// The whole statement.
    pub span: Span,
}

/// The nodes and positions that a domain has.
pub trait Geometry {
    /// The row's own node along each axis that has an index.
    fn here(&self) -> [Index; AXES];
    /// The position of the row's own node, or of the half node after it.
    fn position(&self, half: [bool; AXES]) -> [Position; AXES];
    /// All the nodes of a function that is staggered as given.
    fn everywhere(&self, half: [bool; AXES]) -> Block;
    /// Whether the step along an axis differs from node to node.
    fn is_uneven(&self, axis: usize) -> bool;
    /// The step of an even axis, or of time.
    fn step(&self, dimension: Dimension) -> Option<Expr>;
}

impl Geometry for Domain {
    fn here(&self) -> [Index; AXES] {
        array::from_fn(|axis| {
            if axis < self.dimensions() {
                Index::Near(0)
            } else {
                Index::Fixed(Anchor::START)
            }
        })
    }

    fn position(&self, half: [bool; AXES]) -> [Position; AXES] {
        array::from_fn(|axis| Position {
            index: if axis < self.axes.len() {
                Index::Near(0)
            } else {
                Index::Fixed(Anchor::START)
            },
            half: half[axis],
        })
    }

    fn everywhere(&self, half: [bool; AXES]) -> Block {
        Block(array::from_fn(|axis| {
            if axis < self.dimensions() {
                [
                    Anchor::START,
                    Anchor::END.plus(-i64::from(half[axis] || self.wraps(axis))),
                ]
            } else {
                [Anchor::START; 2]
            }
        }))
    }

    fn is_uneven(&self, axis: usize) -> bool {
        self.axes
            .get(axis)
            .is_some_and(|axis| matches!(axis.spacing, Spacing::Formula { .. } | Spacing::List(_)))
    }

    fn step(&self, dimension: Dimension) -> Option<Expr> {
        let Spacing::Even(step) = self.axis(dimension)?.spacing else {
            return None;
        };
        Some(Expr::leaf(Leaf::Parameter(step)))
    }
}

impl Model {
    /// The same model with every expression in canonical form.
    #[must_use]
    pub fn simplified(&self) -> Self {
        let mut model = self.clone();
        let rows = model.rows.iter_mut().chain(&mut model.start_rows);
        let mut exprs: Vec<_> = rows.map(|row| &mut row.residual).collect();
        exprs.extend(&mut model.defaults);
        exprs.extend(model.sources.iter_mut().map(|source| &mut source.value));
        exprs.extend(model.pdes.iter_mut().map(|(pde, _)| pde));
        exprs.extend(model.watches.iter_mut().map(|(_, watch)| watch));
        exprs.extend(model.stops.iter_mut().map(|(stop, _)| stop));
        for unknown in &mut model.unknowns {
            exprs.extend(unknown.exact.as_mut().map(|(formula, _)| formula));
            exprs.extend(unknown.norms.iter_mut().map(|(_, norm)| norm));
            if let Some((Initial::Formula(formula), _)) = &mut unknown.initial {
                exprs.push(formula);
            }
        }
        for expr in exprs {
            *expr = expr.simplified();
        }
        model
    }

    /// Every expression that a run may evaluate, with its line.
    pub fn expressions(&self) -> Vec<(&Expr, &Span)> {
        let rows = self.rows.iter().chain(&self.start_rows);
        let mut all: Vec<_> = rows.map(|row| (&row.residual, &row.head)).collect();
        all.extend(self.watches.iter().map(|(name, watch)| (watch, &name.span)));
        all.extend(self.stops.iter().map(|(stop, span)| (stop, span)));
        for unknown in &self.unknowns {
            if let Some((Initial::Formula(formula), span)) = &unknown.initial {
                all.push((formula, span));
            }
            all.extend(
                unknown
                    .norms
                    .iter()
                    .map(|(_, norm)| (norm, &unknown.name.span)),
            );
        }
        all
    }

    /// An unknown at the row's own node on a layer.
    pub fn field(&self, unknown: usize, layer: Layer) -> Expr {
        Expr::leaf(Leaf::Field(FieldValue {
            unknown,
            layer,
            at: self.domain.here(),
        }))
    }

    /// `exact(u)` at the unknown's own node and the current time.
    pub fn exact(&self, unknown: usize) -> Expr {
        let at = self.domain.position(self.unknowns[unknown].half);
        Expr::leaf(Leaf::Smooth(SmoothValue::new(Smooth::Exact(unknown), at)))
    }

    /// The expression with sources and exact solutions replaced by their formulas.
    pub fn resolve(&self, expr: &Expr) -> Expr {
        expr.substitute(|leaf| {
            let Leaf::Smooth(value) = leaf else {
                return None;
            };
            match value.of {
                Smooth::Solution(_) => None,
                Smooth::Exact(unknown) => {
                    Some(value.of_formula(&self.unknowns[unknown].exact.as_ref()?.0))
                }
                Smooth::Source(source) => Some(value.of_formula(&self.sources[source].value)),
            }
        })
    }
}

impl SmoothValue {
    /// This derivative, at this point, of a function with the given formula.
    pub fn of_formula(&self, formula: &Expr) -> Expr {
        let orders = Dimension::ALL.into_iter().zip(self.orders);
        orders
            .flat_map(|(dimension, order)| std::iter::repeat_n(dimension, order as usize))
            .fold(formula.clone(), |formula, dimension| {
                formula.along(dimension)
            })
            .moved(self.at)
            .at_moment(self.moment)
    }
}
