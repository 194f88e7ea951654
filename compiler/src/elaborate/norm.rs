//! Sums, extremes and norms over the grid.

use super::term::{Context, Setting};
use super::{Elaborator, Outcome};
use crate::expr::{Expr, Leaf, Smooth, SmoothValue};
use crate::model::Geometry;
use crate::syntax::{Name, Side, Term};
use setka_diagnostics::error;
use setka_plan::code::{Binary, Unary};
use setka_plan::nodes::{AXES, Anchor, Block, Position};
use setka_plan::{Dimension, Reduction};
use std::array;

const BUILT_IN: [&str; 4] = ["C", "L1", "L2", "W21"];

impl<'a> Elaborator<'a> {
    /// Where the unknowns in an expression stand, exact ones included.
    fn positions(&self, expr: &Expr) -> Vec<[Position; AXES]> {
        let position = |leaf: &Leaf| match leaf {
            Leaf::Field(value) => {
                let half = self.scope.unknowns[value.unknown].half;
                Some(array::from_fn(|axis| Position {
                    index: value.at[axis],
                    half: half[axis],
                }))
            }
            Leaf::Smooth(SmoothValue {
                of: Smooth::Exact(_),
                at,
                ..
            }) => Some(*at),
            _ => None,
        };
        expr.local_leaves()
            .into_iter()
            .filter_map(position)
            .collect()
    }

    /// The middle of an expression's unknowns along an axis, in quarter steps from the row's node.
    fn middle(&self, expr: &Expr, axis: usize) -> Option<i64> {
        let halves: Vec<_> = self
            .positions(expr)
            .iter()
            .filter_map(|at| at[axis].halves())
            .collect();
        Some(halves.iter().min()? + halves.iter().max()?)
    }

    /// Where an expression is centred along each axis, in half steps from the row's node, given the
    /// centre of its surroundings. Without any staggering it does not move: `(k u_x)_x̄` has k at the
    /// nodes, as written.
    pub fn centre(&self, expr: &Expr, around: [i64; AXES]) -> [i64; AXES] {
        array::from_fn(|axis| match self.middle(expr, axis) {
            Some(quarters) if quarters % 2 == 0 => {
                let follows = around[axis] % 2 != 0 || self.is_staggered(expr, axis);
                if follows { quarters / 2 } else { 0 }
            }
            _ => around[axis],
        })
    }

    /// Whether an expression reads an unknown that stands at the half nodes of an axis.
    pub fn is_staggered(&self, expr: &Expr, axis: usize) -> bool {
        let stands_at_half = |at: &[Position; AXES]| at.get(axis).is_some_and(|at| at.half);
        self.positions(expr).iter().any(stands_at_half)
    }

    /// The nodes at which an expression's stencil fits the grid.
    fn extent(&self, expr: &Expr) -> Block {
        let domain = &self.scope.domain;
        let mut extent = domain.everywhere([false; AXES]);
        let positions = self.positions(expr);
        for (axis, [first, last]) in extent.0.iter_mut().enumerate().take(domain.dimensions()) {
            if self.is_pinned(expr, axis) {
                *last = *first;
            } else if !domain.wraps(axis) {
                for (offset, half) in positions
                    .iter()
                    .filter_map(|at| Some((at[axis].index.near()?, at[axis].half)))
                {
                    *first = (*first).max(Anchor::START.plus(-offset));
                    *last = (*last).min(Anchor::END.plus(-offset - i64::from(half)));
                }
            }
        }
        extent
    }

    /// Whether the expression lies on a face, as `u_{0,k}` does, and so has nothing to run over along this axis.
    fn is_pinned(&self, expr: &Expr, axis: usize) -> bool {
        let positions = self.positions(expr);
        let moves = |leaf: &&Leaf| match leaf {
            Leaf::Coordinate(along, at) => *along == axis && at.index.near().is_some(),
            Leaf::Smooth(value) => value.at[axis].index.near().is_some(),
            Leaf::Field(value) => value.at[axis].near().is_some(),
            _ => **leaf == Leaf::NodeNumber(axis),
        };
        expr.traits().space && !positions.is_empty() && !expr.local_leaves().iter().any(moves)
    }

    /// The operand of an operator or a reduction, in which `x` stands where its unknowns do.
    pub fn centred(
        &mut self,
        term: &'a Term,
        around: [i64; AXES],
        context: &Context,
    ) -> Outcome<Expr> {
        let operand = self.term(term, context)?;
        let placed = |leaf: &&Leaf| matches!(leaf, Leaf::Coordinate(..) | Leaf::Smooth(_));
        let centre = self.centre(&operand, around);
        if centre == context.centre || !operand.local_leaves().iter().any(placed) {
            return Ok(operand);
        }
        self.term(term, &context.centred_at(centre))
    }

    fn operand(&mut self, term: &'a Term, context: &Context) -> Outcome<Expr> {
        if matches!(context.setting, Setting::Pde | Setting::Exact) {
            return Err(error!(
                "a `pde` or `exact` line cannot hold a sum or a norm over the grid"
            ));
        }
        self.centred(term, [0; AXES], context)
    }

    pub fn reduction_of_term(
        &mut self,
        reduction: Reduction,
        term: &'a Term,
        context: &Context,
    ) -> Outcome<Expr> {
        let body = self.operand(term, context)?;
        Ok(Expr::reduce(reduction, self.extent(&body), body))
    }

    pub fn norm_of_term(
        &mut self,
        term: &'a Term,
        name: &Name,
        context: &Context,
    ) -> Outcome<Expr> {
        let operand = self.operand(term, context)?;
        self.norm(&operand, &name.key)?.ok_or_else(|| {
            let known: Vec<_> = self
                .norm_names()
                .into_iter()
                .map(|(text, _)| text)
                .collect();
            let error = error!("there is no norm `{}`", name.text).at(&name.span);
            error.hint(match name.key.as_str() {
                "1" | "2" => format!("write `L{}`", name.key),
                "inf" | "max" => "the largest size is the norm `C`".to_owned(),
                _ => format!(
                    "the norms are {}; `norm {}(r) = …` adds one",
                    known.join(", "),
                    name.text
                ),
            })
        })
    }

    /// The spelling and the key of each norm, the built-in ones first.
    pub fn norm_names(&self) -> Vec<(String, String)> {
        // W21 needs differences, which a mesh lacks.
        let built_in = &BUILT_IN[..if self.scope.domain.mesh.is_some() {
            3
        } else {
            4
        }];
        let added = self
            .statements
            .norms
            .iter()
            .filter(|(name, _)| !built_in.contains(&name.key.as_str()));
        (built_in
            .iter()
            .map(|name| ((*name).to_owned(), (*name).to_owned())))
        .chain(added.map(|(name, _)| (name.text.clone(), name.key.clone())))
        .collect()
    }

    /// A norm by its key, if there is such a norm.
    pub fn norm(&mut self, operand: &Expr, key: &str) -> Outcome<Option<Expr>> {
        let context = Context::new(Setting::Grid).centred_at(self.centre(operand, [0; AXES]));
        // Inside its own definition, a built-in norm's name still means the built-in norm.
        let overridden = |definition: &&'a crate::syntax::Definition| {
            !(BUILT_IN.contains(&key) && self.expanding.contains(&std::ptr::from_ref(*definition)))
        };
        if let Some(definition) = self.statements.norms.get(key).copied().filter(overridden) {
            let norm = self.apply(definition, vec![operand.clone()], &context)?;
            if norm.traits().space || norm.traits().upper && !operand.traits().upper {
                let error = error!("a norm must be one number, computed from its argument")
                    .at(&definition.body.span);
                return Err(error.hint("gather the nodes with `sum(…)` or `max(…)`; an uneven step belongs inside them"));
            }
            return Ok(Some(norm));
        }
        let operand = &operand.bracketed();
        let size = operand.apply(Unary::Abs);
        Ok(Some(match key {
            "C" => Expr::reduce(Reduction::Max, self.extent(operand), size),
            "L1" => self.integral(&size),
            "L2" => self.integral(&operand.powi(2)).apply(Unary::Sqrt),
            "W21" if self.scope.domain.mesh.is_none() => {
                let mut squares = self.integral(&operand.powi(2));
                for axis in 0..self.scope.domain.axes.len() {
                    let along = Dimension::Space(axis);
                    let slope = self.difference(operand, along, Side::Forward, &context)?;
                    squares = squares + self.integral(&slope.powi(2));
                }
                squares.apply(Unary::Sqrt)
            }
            _ => return Ok(None),
        }))
    }

    /// By the trapezoid rule along axes where the integrand stands at nodes, else by the midpoint rule.
    fn integral(&self, integrand: &Expr) -> Expr {
        let domain = &self.scope.domain;
        let weight = match domain.mesh {
            Some(_) => Expr::leaf(Leaf::NodeArea),
            None => {
                let axes = (0..domain.axes.len()).filter(|&axis| !self.is_pinned(integrand, axis));
                Expr::product(axes.map(|axis| (self.weight(integrand, axis), 1)))
            }
        };
        Expr::reduce(Reduction::Sum, self.extent(integrand), weight * integrand)
    }

    fn weight(&self, integrand: &Expr, axis: usize) -> Expr {
        let domain = &self.scope.domain;
        let middle = self.middle(integrand, axis).unwrap_or(0).div_euclid(2);
        let node = Expr::leaf(Leaf::Coordinate(axis, Position::HERE));
        let cell = domain
            .step(Dimension::Space(axis))
            .unwrap_or_else(|| node.shifted(axis, 1) - &node);
        // A half node weighs its cell; a node, half of each cell beside it that lies in the domain.
        let weight = if middle % 2 != 0 {
            cell
        } else {
            let inside = |end: Expr, width: Expr| {
                if domain.wraps(axis) {
                    width
                } else {
                    Expr::leaf(Leaf::NodeNumber(axis))
                        .combine(Binary::Equal, &end)
                        .select(&Expr::integer(0), &width)
                }
            };
            (inside(Expr::integer(0), cell.shifted(axis, -1))
                + inside(Expr::leaf(Leaf::Count(Dimension::Space(axis))), cell))
                / Expr::integer(2)
        };
        weight.shifted(axis, middle.div_euclid(2))
    }
}
