//! Calls of built-in and declared functions, and exact derivatives.

use super::scope::Meaning;
use super::term::{Context, Setting};
use super::{Elaborator, Outcome};
use crate::expr::{BINARY, Expr, Function, Leaf, Moment, Node, Smooth, SmoothValue, UNARY};
use crate::model::Geometry;
use crate::syntax::{Name, Side, Term, TermKind};
use setka_diagnostics::error;
use setka_plan::code::{Binary, Unary};
use setka_plan::nodes::Position;
use setka_plan::{Dimension, Layer, Reduction};

/// Symbols below this one are kept for fits.
const FIRST_FREE_SYMBOL: usize = 8;

impl<'a> Elaborator<'a> {
    pub fn call(
        &mut self,
        name: &'a Name,
        primes: usize,
        arguments: &'a [Term],
        context: &Context,
    ) -> Outcome<Expr> {
        let declared = self
            .scope
            .meaning(name)
            .ok()
            .filter(|meaning| matches!(meaning, Meaning::Let(_) | Meaning::Fit(_)));
        if primes == 0 {
            if let Some(Meaning::Fit(fit)) = declared {
                return self.sample(fit, [0, 0], arguments, context);
            }
            if declared.is_none()
                && let Some(value) = self.special_form(name, arguments, context)?
            {
                return Ok(value);
            }
        }
        let mut values = arguments
            .iter()
            .map(|term| self.term(term, context))
            .collect::<Outcome<Vec<_>>>()?;
        if primes == 0 {
            return self.of_values(name, declared, values, context);
        }
        let [argument] = &mut values[..] else {
            return Err(error!(
                "a prime needs a function of one argument, and `{}` is given {}",
                name.text,
                values.len()
            ));
        };
        // The depth tells this variable from those of the calls around it.
        let variable = Leaf::Symbol(FIRST_FREE_SYMBOL + self.depth as usize);
        let point = std::mem::replace(argument, Expr::leaf(variable)).bracketed();
        let mut slope = self.of_values(name, declared, values, context)?;
        require_smooth(&slope, |part| part.leaves().contains(&&variable))?;
        for _ in 0..primes {
            slope = self.within_limits(slope.opened().partial(&variable).opened())?;
        }
        Ok(slope.substitute(|leaf| (*leaf == variable).then(|| point.clone())))
    }

    fn of_values(
        &mut self,
        name: &Name,
        declared: Option<Meaning<'a>>,
        values: Vec<Expr>,
        context: &Context,
    ) -> Outcome<Expr> {
        if let Some(Meaning::Let(definition)) = declared {
            arity(name, definition.parameters.len(), values.len())?;
            return self.apply(definition, values, context);
        }
        let key = name.key.as_str();
        if let Some((_, function)) = BINARY.iter().find(|(known, _)| *known == key) {
            let folds = matches!(function, Binary::Min | Binary::Max) && values.len() > 2;
            arity(name, if folds { values.len() } else { 2 }, values.len())?;
            return Ok(values[1..].iter().fold(values[0].clone(), |all, value| {
                all.combine(*function, value)
            }));
        }
        let (function, power) = match (key, UNARY.iter().find(|(known, _)| *known == key)) {
            (_, Some((_, function))) => (*function, 1),
            ("log", _) => (Unary::Ln, 1),
            ("cot", _) => (Unary::Tan, -1),
            ("sech", _) => (Unary::Cosh, -1),
            _ => {
                self.scope.meaning(name)?;
                return Err(error!("`{}` is not a function in this case", name.text).at(&name.span));
            }
        };
        arity(name, 1, values.len())?;
        Ok(values[0].apply(function).powi(power))
    }

    /// The built-in forms whose arguments are more than values.
    fn special_form(
        &mut self,
        name: &Name,
        arguments: &'a [Term],
        context: &Context,
    ) -> Outcome<Option<Expr>> {
        Ok(Some(match (name.key.as_str(), arguments) {
            ("if", [condition, then, otherwise]) => self
                .condition(condition, context)?
                .select(&self.term(then, context)?, &self.term(otherwise, context)?),
            ("sum", [body]) if context.setting == Setting::Centroid => {
                super::fit::over_vertices() * self.term(body, context)?
            }
            ("centroid", [axis]) => self.centroid(axis_name(axis)?, context)?,
            ("sum", [body]) => self.reduction_of_term(Reduction::Sum, body, context)?,
            ("min", [body]) => self.reduction_of_term(Reduction::Min, body, context)?,
            ("max", [body]) => self.reduction_of_term(Reduction::Max, body, context)?,
            ("initial", [body]) => {
                let body = self.term(body, context)?;
                self.at_moment(&body, Moment::Initial(0), context)?
            }
            ("exact", [body]) => {
                let body = self.term(body, context)?;
                self.exact_of(&body)?
            }
            (mean @ ("mean" | "meanb"), [body, axis]) => {
                let side = if mean == "mean" {
                    Side::Forward
                } else {
                    Side::Backward
                };
                let body = self.centred(body, context.centre, context)?;
                self.mean(&body, self.scope.axis(axis_name(axis)?)?, side, context)?
            }
            ("mean" | "meanb", _) => {
                let hint = "`mean(u, y)` is the mean with the next node along y; the mean over the grid is `sum(u) / sum(1)`";
                return arity(name, 2, arguments.len())
                    .map(|()| None)
                    .map_err(|error| error.hint(hint));
            }
            ("if", _) => return arity(name, 3, arguments.len()).map(|()| None),
            ("sum" | "initial" | "exact" | "centroid", _) => {
                return arity(name, 1, arguments.len()).map(|()| None);
            }
            _ => return Ok(None),
        }))
    }

    /// The unknown, if it has an exact solution.
    pub fn with_exact(&self, unknown: usize) -> Outcome<usize> {
        let name = self.scope.unknowns[unknown].name;
        self.statements
            .exacts
            .get(&name.key)
            .map(|_| unknown)
            .ok_or_else(|| {
                error!("`{}` has no exact solution", name.text)
                    .hint(format!("add `exact {} = …`", name.text))
            })
    }

    /// The expression with each unknown replaced by its exact solution, at its own node.
    pub fn exact_of(&self, expr: &Expr) -> Outcome<Expr> {
        let mut missing = Ok(0);
        let exact = expr.substitute(|leaf| {
            let value = match *leaf {
                Leaf::Smooth(
                    value @ SmoothValue {
                        of: Smooth::Solution(unknown),
                        ..
                    },
                ) => SmoothValue {
                    of: Smooth::Exact(unknown),
                    ..value
                },
                Leaf::Field(field) => {
                    let mut at = self
                        .scope
                        .domain
                        .position(self.scope.unknowns[field.unknown].half);
                    for (position, index) in at
                        .iter_mut()
                        .zip(field.at)
                        .take(self.scope.domain.dimensions())
                    {
                        *position = Position { index, ..*position };
                    }
                    let moment = match field.layer {
                        Layer::Near(layer) => Moment::Halves(2 * layer),
                        Layer::Initial => Moment::Initial(0),
                        Layer::Spare => Moment::NOW,
                    };
                    SmoothValue {
                        moment,
                        ..SmoothValue::new(Smooth::Exact(field.unknown), at)
                    }
                }
                _ => return None,
            };
            if let (Smooth::Exact(unknown), Ok(_)) = (value.of, &missing) {
                missing = self.with_exact(unknown);
            }
            Some(Expr::leaf(Leaf::Smooth(value)))
        });
        missing.map(|_| exact)
    }

    pub fn derivative(
        &mut self,
        operand: &'a Term,
        axes: &[Name],
        point: &'a [Term],
        context: &Context,
    ) -> Outcome<Expr> {
        let axes = axes
            .iter()
            .map(|axis| self.scope.axis(axis))
            .collect::<Outcome<Vec<_>>>()?;
        if let (TermKind::Name(name), [_, ..]) = (&operand.kind, point)
            && let Meaning::Fit(fit) = self.scope.meaning(name)?
        {
            let orders = [0, 1].map(|along| {
                axes.iter()
                    .filter(|&&axis| axis == Dimension::Space(along))
                    .count() as u32
            });
            if (orders[0] + orders[1]) as usize != axes.len() {
                return Err(error!("a fit has no derivative in time"));
            }
            return self.sample(fit, orders, point, context);
        }
        if let Some(first) = point.first() {
            return Err(error!("only a fit's derivative is taken at a point").at(&first.span));
        }
        let mut value = self.term(operand, context)?;
        if let Some(field) = value.local_leaves().into_iter().find_map(Leaf::as_field) {
            let name = &self.scope.unknowns[field.unknown].name.text;
            return Err(
                error!("`{name}` is a grid function here, and has no exact derivative").hint(
                    format!(
                        "take a difference such as `{name}_x`, or differentiate `exact({name})`"
                    ),
                ),
            );
        }
        for axis in axes {
            let in_time = axis == Dimension::Time;
            require_smooth(&value, |part| {
                part.traits().space || in_time && part.traits().time
            })?;
            value = self.within_limits(value.along(axis))?;
        }
        Ok(value)
    }
}

/// Derivatives take reductions and fits for constants, which is wrong for those that `varies`.
fn require_smooth(expr: &Expr, varies: impl Fn(&Expr) -> bool) -> Outcome<()> {
    if expr.any(|part| {
        matches!(
            part.node(),
            Node::Reduce(..) | Node::Call(Function::Sample(..), _)
        ) && varies(part)
    }) {
        Err(error!(
            "a sum or norm over the grid, or a fit's value, cannot be differentiated"
        ))
    } else {
        Ok(())
    }
}

fn axis_name(term: &Term) -> Outcome<&Name> {
    match &term.kind {
        TermKind::Name(name) => Ok(name),
        _ => Err(error!("this must be the name of an axis").at(&term.span)),
    }
}

pub fn arity(name: &Name, wanted: usize, given: usize) -> Outcome<()> {
    let plural = if wanted == 1 { "" } else { "s" };
    if wanted == given {
        Ok(())
    } else {
        Err(error!(
            "`{}` takes {wanted} argument{plural}, not {given}",
            name.text
        ))
    }
}
