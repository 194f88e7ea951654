//! Difference operators, means, and values at other nodes and layers.

use super::limits::MAX_HISTORY;
use super::term::{Context, Setting};
use super::{Elaborator, Outcome};
use crate::expr::{Expr, Leaf, Moment, Rational};
use crate::model::Geometry;
use crate::syntax::{Operator, Side, Term, TermKind};
use num_traits::{One, ToPrimitive, Zero};
use setka_diagnostics::{Diagnostic, error};
use setka_plan::nodes::{AXES, Anchor, COUNT_NAMES, INDEX_NAMES, Index, Position};
use setka_plan::{Dimension, Layer, MAX_NODES};

/// A subscript, a superscript or the end of a place, understood.
pub struct Indexed {
    /// The dimension that its letter names.
    pub dimension: Option<Dimension>,
    pub position: Position,
}

impl<'a> Elaborator<'a> {
    /// `operand_{operators, node}`
    pub fn subscript(
        &mut self,
        operand: &'a Term,
        operators: &[Operator],
        node: &'a [Term],
        context: &Context,
    ) -> Outcome<Expr> {
        let mut context = context.clone();
        for (place, term) in node.iter().enumerate() {
            // An index counts from the row's node, wherever the unknowns around it are centred.
            let named = self.index(term, &context)?.dimension;
            let axis = named.map_or(place, Dimension::place);
            if let Some(centre) = context.centre.get_mut(axis) {
                *centre = centre.rem_euclid(2);
            }
        }
        if let TermKind::Name(name) = &operand.kind
            && let (Ok(Dimension::Space(axis)), [], [_, ..]) =
                (self.scope.axis(name), operators, node)
        {
            // `x_m` is the node, even in a row where `x` is the half node after it.
            context.centre[axis] = 0;
        }
        let operand = self.centred(operand, context.centre, &context)?;
        let differenced = self.operators(operand, operators, &context)?;
        self.at_indices(&differenced, node, &context)
    }

    fn operators(
        &mut self,
        mut expr: Expr,
        operators: &[Operator],
        context: &Context,
    ) -> Outcome<Expr> {
        let mut differenced = [false; AXES];
        for Operator { axis: name, side } in operators {
            expr = match self.scope.axis(name) {
                Err(_) if name.key == "s" => {
                    self.mean(&expr, Dimension::Space(0), *side, context)?
                }
                Err(_) if name.key == "t" && self.scope.domain.time.is_none() => {
                    return Err(no_time());
                }
                Err(error) => return Err(error),
                Ok(dimension) => {
                    if let Dimension::Space(axis) = dimension
                        && std::mem::replace(&mut differenced[axis], true)
                        && *side != Side::Balanced
                        && self.scope.domain.is_uneven(axis)
                        && !self.is_staggered(&expr, axis)
                        && context.centre[axis] % 2 == 0
                    {
                        let x = &name.text;
                        let warning = Diagnostic::warning(format!(
                            "on the uneven axis `{x}`, this is not a second derivative"
                        ));
                        self.warnings.push(warning.at(&name.span).hint(format!(
                            "Samarskii's is `_{x}\u{304}{x}\u{302}`, or `_{x}b{x}h` in ASCII"
                        )));
                    }
                    self.difference(&expr, dimension, *side, context)?
                }
            };
            expr = self.within_limits(expr)?;
        }
        Ok(expr)
    }

    pub fn difference(
        &self,
        expr: &Expr,
        dimension: Dimension,
        side: Side,
        context: &Context,
    ) -> Outcome<Expr> {
        let (ahead, behind) = match side {
            Side::Forward | Side::Balanced => (1, 0),
            Side::Backward => (0, -1),
            Side::Central => (1, -1),
        };
        let rise = self
            .shift(expr, dimension, ahead, context)?
            .minus(&self.shift(expr, dimension, behind, context)?);
        if let Some(step) = self.scope.domain.step(dimension) {
            return Ok(rise.over(&(step * Expr::integer(ahead - behind))));
        }
        // Time always has one step, so this is an uneven axis.
        let axis = dimension.place();
        let centre = self.centre(expr, context.centre);
        let coordinate = context.centred_at(centre).coordinate(axis);
        let distance = |ahead, behind| {
            let behind = coordinate.shifted(axis, behind);
            coordinate.shifted(axis, ahead).minus(&behind)
        };
        // Samarskii's divisor is the distance between half nodes, which staggering has already.
        let is_placed = centre[axis] % 2 != 0 || self.is_staggered(expr, axis);
        if side == Side::Balanced && !is_placed {
            return Ok(rise.over(&distance(1, -1).over(&Expr::integer(2))));
        }
        Ok(rise.over(&distance(ahead, behind)))
    }

    pub fn mean(
        &self,
        expr: &Expr,
        dimension: Dimension,
        side: Side,
        context: &Context,
    ) -> Outcome<Expr> {
        let neighbour = match side {
            Side::Forward => 1,
            Side::Backward => -1,
            _ => {
                return Err(error!(
                    "a mean is `_s` with the next node, or `_s̄` with the previous one"
                ));
            }
        };
        let both = expr.plus(&self.shift(expr, dimension, neighbour, context)?);
        Ok(both.over(&Expr::integer(2)))
    }

    fn shift(
        &self,
        expr: &Expr,
        dimension: Dimension,
        by: i64,
        context: &Context,
    ) -> Outcome<Expr> {
        let Dimension::Space(axis) = dimension else {
            return self.at_moment(expr, Moment::Halves(2 * by), context);
        };
        self.require_nodes(context)?;
        Ok(expr.shifted(axis, by))
    }

    fn require_nodes(&self, context: &Context) -> Outcome<()> {
        if context.setting == Setting::Pde {
            return Err(not_in_pde());
        }
        match self.scope.domain.mesh {
            None => Ok(()),
            Some(_) => Err(error!("a mesh has no numbered neighbours")
                .hint("reach other nodes through a `fit`")),
        }
    }

    pub fn at_moment(&self, expr: &Expr, to: Moment, context: &Context) -> Outcome<Expr> {
        if context.setting == Setting::Pde {
            return Err(not_in_pde());
        }
        if self.scope.domain.time.is_none() && to != Moment::Initial(0) {
            return Err(no_time());
        }
        for value in expr.fields() {
            let name = &self.scope.unknowns[value.unknown].name.text;
            match (value.layer, to) {
                (Layer::Near(_), Moment::Halves(halves)) if halves % 2 != 0 => {
                    let error = error!("`{name}` has no value between layers");
                    return Err(
                        error.hint(format!("its mean there is `(hat({name}) + {name}) / 2`"))
                    );
                }
                (Layer::Near(layer), Moment::Initial(halves)) if layer != 0 || halves != 0 => {
                    return Err(error!(
                        "only layer 0 of `{name}` is kept, not those around it"
                    ));
                }
                _ => {}
            }
        }
        Ok(expr.at_moment(to))
    }

    /// The expression at the node or layer that the indices name.
    pub fn at_indices(
        &mut self,
        expr: &Expr,
        indices: &'a [Term],
        context: &Context,
    ) -> Outcome<Expr> {
        let dimensions = self.scope.domain.axes.len();
        let mut expr = expr.clone();
        let mut to = [None; AXES];
        for (place, term) in indices.iter().enumerate() {
            let Indexed {
                dimension,
                mut position,
            } = self.index(term, context)?;
            let refuse = |message: String| Diagnostic::error(message).at(&term.span);
            if dimension == Some(Dimension::Time) {
                let halves = position
                    .halves()
                    .filter(|halves| halves.abs() <= 2 * MAX_HISTORY);
                let halves = halves.ok_or_else(|| {
                    refuse(format!("a layer is n plus or minus at most {MAX_HISTORY}"))
                })?;
                expr = self.at_moment(&expr, Moment::Halves(halves), context)?;
                continue;
            }
            self.require_nodes(context)?;
            // An index belongs to the axis that its letter names, or else to that of its place in a full list.
            let by_place = (indices.len() == dimensions).then_some(place);
            let Some(axis) = dimension
                .map(Dimension::place)
                .or(by_place)
                .filter(|&axis| by_place.unwrap_or(axis) == axis && to[axis].is_none())
            else {
                let wanted = INDEX_NAMES[..dimensions].join(",");
                return Err(refuse(format!(
                    "a node is named by its indices in the order `_{{{wanted}}}`"
                )));
            };
            if position.half {
                self.require_half_nodes(&expr, axis)
                    .map_err(|error| error.at(&term.span))?;
                // In a staggered row, `x` stands at m + 1/2 already; beside a staggered unknown,
                // it stands where that does.
                position.half = context.centre[axis] % 2 == 0 && !self.is_staggered(&expr, axis);
            }
            to[axis] = Some(position);
        }
        Ok(expr.moved(to.map(|position| position.unwrap_or(Position::HERE))))
    }

    fn require_half_nodes(&self, expr: &Expr, axis: usize) -> Outcome<()> {
        let mut fields = expr.local_fields();
        match fields.find(|value| {
            value.at[axis].near().is_some() && !self.scope.unknowns[value.unknown].half[axis]
        }) {
            None => Ok(()),
            Some(value) => {
                let name = &self.scope.unknowns[value.unknown].name.text;
                let hint =
                    format!("its mean there is `{name}_s`; or declare `unknown {name} at half`");
                Err(error!("`{name}` has no value between nodes").hint(hint))
            }
        }
    }

    /// Reads `m+1`, `m-1/2`, `3`, `M-1`, `M/2` or `n-50`.
    pub fn index(&mut self, term: &'a Term, context: &Context) -> Outcome<Indexed> {
        let value = self.term(
            term,
            &Context {
                setting: Setting::Index,
                ..context.clone()
            },
        )?;
        let whole = |number: Rational| {
            number
                .is_integer()
                .then(|| number.to_i64())?
                .filter(|whole| whole.abs() <= MAX_NODES)
        };
        let (constant, terms) = value.simplified().terms();
        // An index is a whole or half number, plus at most one letter or a share of one count.
        let understood = whole(constant * Rational::from_integer(2.into())).and_then(|halves| {
            let offset = halves.div_euclid(2);
            let (dimension, index) = match &terms[..] {
                [] => (None, Index::Fixed(Anchor::START.plus(offset))),
                [(weight, letter)] => match *letter.as_leaf()? {
                    Leaf::NodeNumber(axis) if weight.is_one() => {
                        (Some(Dimension::Space(axis)), Index::Near(offset))
                    }
                    Leaf::LayerNumber if weight.is_one() => {
                        (Some(Dimension::Time), Index::Near(offset))
                    }
                    Leaf::Count(axis @ Dimension::Space(_))
                        if (Rational::zero()..=Rational::one()).contains(weight) =>
                    {
                        let parts = whole(weight * Rational::from_integer(Anchor::WHOLE.into()))?;
                        (Some(axis), Index::Fixed(Anchor { parts, offset }))
                    }
                    _ => return None,
                },
                _ => return None,
            };
            Some(Indexed {
                dimension,
                position: Position {
                    index,
                    half: halves % 2 != 0,
                },
            })
        });
        understood.ok_or_else(|| {
            let m = INDEX_NAMES[0];
            let count = COUNT_NAMES[0];
            error!("this is not an index")
                .at(&term.span)
                .hint(format!("an index looks like `{m}+1`, `{m}-1/2`, `2`, `{count}-1`, `{count}/2` or `n-1`, and cannot hold a parameter"))
        })
    }
}

fn not_in_pde() -> Diagnostic {
    error!("a `pde` has no nodes or layers")
        .hint("write its derivatives as `∂x(u)` or `diff(u, x)`")
}

fn no_time() -> Diagnostic {
    error!("a stationary problem has no layers in time")
        .hint("write its rows without hats, or add a line such as `time t in [0, 1] step τ = 0.01`")
}
