//! The formulas of parameters and axes.

use super::term::{Context, Setting};
use super::{Elaborator, Outcome};
use crate::arithmetic::formula;
use crate::expr::{Expr, Leaf};
use crate::syntax::{Nodes, Term};
use setka_diagnostics::{Diagnostics, error};
use setka_plan::code::Code;
use setka_plan::{Domain, Spacing};

/// The smallest angle of a mesh that names none, in degrees.
const DEFAULT_ANGLE: f64 = 20.0;

impl<'a> Elaborator<'a> {
    /// The domain with its formulas, and each parameter's as an expression.
    pub fn domain(&mut self, errors: &mut Diagnostics) -> (Domain, Vec<Expr>) {
        let mut domain = self.scope.domain.clone();
        let mut defaults = Vec::new();
        for (index, term) in self.scope.parameters.clone().into_iter().enumerate() {
            let value = errors
                .keep(self.constant(term, None))
                .unwrap_or_else(Expr::undefined);
            domain.parameters[index].default = formula(&value, &domain);
            defaults.push(value);
        }
        let statements = self.statements;
        let mut code = |term: &'a Term, index: Option<usize>| {
            errors
                .keep(self.constant(term, index))
                .map_or_else(Code::default, |value| formula(&value, &self.scope.domain))
        };
        if let Some((time, (_, interval, _))) = domain.time.as_mut().zip(statements.time) {
            time.ends = interval.ends.each_ref().map(|end| code(end, None));
        }
        if let Some((recipe, (mesh, _))) = domain.mesh.as_mut().zip(statements.mesh) {
            recipe.angle = mesh
                .angle
                .as_ref()
                .map_or(Code::constant(DEFAULT_ANGLE), |angle| code(angle, None));
            for (axis, ends) in domain.axes.iter_mut().zip(&mesh.ends) {
                axis.ends = ends.each_ref().map(|end| code(end, None));
            }
        }
        for (index, (axis, (_, (grid, _)))) in domain
            .axes
            .iter_mut()
            .zip(statements.grids.iter())
            .enumerate()
        {
            if let Nodes::Even(interval) | Nodes::Formula(interval, _) = &grid.nodes {
                axis.ends = interval.ends.each_ref().map(|end| code(end, None));
            }
            match (&grid.nodes, &mut axis.spacing) {
                (Nodes::Formula(_, term), Spacing::Formula { nodes, .. }) => {
                    *nodes = code(term, Some(index))
                }
                (Nodes::List(_, terms), Spacing::List(nodes)) => {
                    *nodes = terms.iter().map(|term| code(term, None)).collect();
                    axis.ends = [nodes.first(), nodes.last()]
                        .map(|end| end.cloned().unwrap_or(Code::constant(0.0)));
                }
                _ => {}
            }
        }
        (domain, defaults)
    }

    /// A formula of parameters and counts, and perhaps of the node's index along one axis.
    pub fn constant(&mut self, term: &'a Term, index_along: Option<usize>) -> Outcome<Expr> {
        let value = self.term(term, &Context::new(Setting::Constant))?;
        let allowed = |leaf: &&Leaf| {
            matches!(
                leaf,
                Leaf::Pi | Leaf::Infinity | Leaf::Parameter(_) | Leaf::Count(_)
            ) || index_along.map(Leaf::NodeNumber) == Some(**leaf)
        };
        let reduces = value.any(|part| matches!(part.node(), crate::expr::Node::Reduce(..)));
        if value.leaves().iter().all(allowed) && !reduces {
            return Ok(value);
        }
        let hint = match index_along {
            None => {
                "only numbers and parameters may stand here; name a value that varies with `let`"
            }
            Some(_) => "give the node's coordinate by its index, as in `(m/M)^2`",
        };
        Err(error!("this must be known before the run starts")
            .at(&term.span)
            .hint(hint))
    }
}
