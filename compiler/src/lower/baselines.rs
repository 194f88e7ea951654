//! Solving linear rows for the change from a known layer, rather than for the values themselves.
//!
//! The right side is then the rows' residual on that layer, as written. The rounded coefficients
//! act on the change alone, and so cannot make a constant state or a large background drift.

use super::origins::Origins;
use super::planner::Planner;
use crate::arithmetic::constants::resting;
use crate::expr::{Expr, FieldValue, Leaf};
use crate::model::{Model, Row};
use crate::schedule::Component;
use setka_plan::code::{Binary, Unary};
use setka_plan::{Baseline, Layer, Reduction};

/// A solution that may fall to less than one part in so many of its baseline is found outright:
/// as a change it would lose that many times the rounding.
const STEEPEST_FALL: i64 = 64;

/// The baseline of each unknown of a system.
pub struct Baselines<'a> {
    component: &'a Component,
    /// The unknown whose current layer it is, and its weight.
    starts: Vec<Option<(usize, Expr)>>,
}

impl<'a> Baselines<'a> {
    /// The rows must come widest first. Newton's method needs no baselines.
    pub fn new(
        model: &Model,
        component: &'a Component,
        rows: &[&Row],
        origins: &Origins,
        nonlinear: bool,
    ) -> Self {
        let start = |&unknown: &usize| {
            let origin = origins.of(unknown).filter(|_| !nonlinear)?;
            let widest = rows.iter().find(|row| row.unknown == unknown)?;
            let weight = weight(model, widest, origins);
            (!weight.is_zero()).then_some((origin, weight))
        };
        Self {
            component,
            starts: component.unknowns.iter().map(start).collect(),
        }
    }

    fn of(&self, unknown: usize) -> Option<&(usize, Expr)> {
        let index = self
            .component
            .unknowns
            .iter()
            .position(|own| *own == unknown)?;
        self.starts[index].as_ref()
    }

    /// Whether an unknown is found as a change.
    pub fn covers(&self, unknown: usize) -> bool {
        self.of(unknown).is_some()
    }

    /// Minus a row's residual with the baselines in place of the values sought.
    pub fn right_side(&self, row: &Row) -> Expr {
        let at_baseline = |leaf: &Leaf| {
            let sought = leaf
                .as_field()
                .filter(|_| self.component.solves_for(leaf))?;
            let Some((origin, weight)) = self.of(sought.unknown) else {
                return Some(Expr::integer(0));
            };
            let current = FieldValue {
                unknown: *origin,
                layer: Layer::CURRENT,
                at: sought.at,
            };
            Some(weight.times(&Expr::leaf(Leaf::Field(current))))
        };
        row.residual.substitute(at_baseline).negated()
    }

    /// The baselines as a plan has them.
    pub fn planned(&self, planner: &mut Planner<'_>) -> Vec<Option<Baseline>> {
        let planned = |start: &Option<(usize, Expr)>| {
            let (unknown, weight) = start.as_ref()?;
            Some(Baseline {
                state: planner.lists.state(*unknown),
                weight: planner.scalar(weight),
            })
        };
        self.starts.iter().map(planned).collect()
    }
}

/// 1, unless the row only multiplies a constant state by a factor, as `u_t = û_xx̄ - k û` does.
/// Then it is the condition that the factor is nowhere tiny.
fn weight(model: &Model, row: &Row, origins: &Origins) -> Expr {
    let [new, old] = [Layer::UPPER, Layer::CURRENT].map(|layer| resting(row.unknown, layer));
    let is_kin = |unknown| origins.of(unknown) == origins.of(row.unknown);
    let at_rest = row.residual.simplified().replace(|part| {
        let value = part.as_leaf()?.as_field()?;
        Some(match value.layer {
            Layer::UPPER if value.unknown == row.unknown => new.clone(),
            _ if is_kin(value.unknown) => old.clone(),
            layer => model.field(value.unknown, layer),
        })
    });
    let one = Expr::integer(1);
    let linear = at_rest.linear(&|leaf| [&new, &old].contains(&&Expr::leaf(*leaf)));
    let Some(linear) = linear.filter(|linear| linear.rest.is_zero()) else {
        return one;
    };
    let [of_new, of_old] = [new, old].map(|value| {
        let coefficient = value
            .as_leaf()
            .and_then(|leaf| linear.coefficients.get(leaf));
        coefficient.cloned().unwrap_or(Expr::integer(0))
    });
    let decay = &of_new + &of_old;
    if decay.is_zero() || decay.traits().upper {
        return one;
    }
    if of_old.is_zero() {
        return of_old;
    }
    let allowed = Expr::integer(STEEPEST_FALL) * of_old.apply(Unary::Abs);
    let mut excess = of_new.apply(Unary::Abs) - allowed;
    if excess.traits().space {
        excess = Expr::reduce(Reduction::Max, row.region.boxes[0], excess);
    }
    excess.combine(Binary::LessEqual, &Expr::integer(0))
}
