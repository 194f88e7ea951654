//! Exact solutions, and the sources that make the `pde` lines hold for them.

use super::term::{Context, Setting};
use super::{Elaborator, Outcome};
use crate::expr::{Expr, Function, Leaf, Node, Smooth, SmoothValue};
use crate::model::Source;
use crate::syntax::Span;
use setka_diagnostics::error;
use setka_plan::code::{Binary, Unary};
use setka_plan::nodes::AXES;
use std::collections::BTreeMap;

impl Elaborator<'_> {
    /// An unknown's exact formula, with those that it refers to written out.
    pub fn exact_formula(&mut self, unknown: usize) -> Outcome<Option<(Expr, Span)>> {
        let name = self.scope.unknowns[unknown].name;
        let Some(&(term, span)) = self.statements.exacts.get(&name.key) else {
            return Ok(None);
        };
        let formula = match self.exacts.get(&unknown) {
            Some(known) => known.clone()?,
            None => {
                // Whoever asks again before this is done has come round in a circle.
                let circle =
                    error!("the exact `{}` is defined in terms of itself", name.text).at(span);
                self.exacts.insert(unknown, Err(circle));
                let formula = self
                    .term(term, &Context::new(Setting::Exact))
                    .and_then(|formula| self.resolve(&formula));
                let formula = formula.map_err(|error| error.at(span));
                self.exacts.insert(unknown, formula.clone());
                formula?
            }
        };
        Ok(Some((formula, span.clone())))
    }

    /// The expression with exact solutions written out. It may hold no source.
    pub fn resolve(&mut self, expr: &Expr) -> Outcome<Expr> {
        if let Some(source) = sources_in(expr).first() {
            let name = &self.scope.sources[*source].text;
            return Err(error!(
                "the source `{name}` cannot be used here: it is derived from the exact solution"
            ));
        }
        self.with_exact_formulas(expr)
    }

    fn with_exact_formulas(&mut self, expr: &Expr) -> Outcome<Expr> {
        let mut values = BTreeMap::new();
        for leaf in expr.leaves() {
            if let Leaf::Smooth(
                value @ SmoothValue {
                    of: Smooth::Exact(unknown),
                    ..
                },
            ) = leaf
                && let Some((formula, _)) = self.exact_formula(*unknown)?
            {
                values.insert(*leaf, self.within_limits(value.of_formula(&formula))?);
            }
        }
        self.within_limits(expr.substitute(|leaf| values.get(leaf).cloned()))
    }

    /// Each source: zero without an exact solution, else what the `pde` lines leave over.
    pub fn sources(&mut self, pdes: &[(Expr, Span)], used: &[usize]) -> Outcome<Vec<Source>> {
        let zero = |name: &&crate::syntax::Name| Source {
            name: (*name).clone(),
            value: Expr::integer(0),
            derived: false,
        };
        let mut sources: Vec<_> = self.scope.sources.iter().map(zero).collect();
        if self.statements.exacts.iter().next().is_none() {
            return Ok(sources);
        }
        // Gauss–Jordan elimination: each equation gives one source in terms of those still open.
        for (pde, span) in pdes {
            let known = |expr: &Expr, sources: &[Source]| {
                expr.substitute(|leaf| match leaf {
                    Leaf::Smooth(
                        value @ SmoothValue {
                            of: Smooth::Source(source),
                            ..
                        },
                    ) if sources[*source].derived => {
                        Some(value.of_formula(&sources[*source].value))
                    }
                    _ => None,
                })
            };
            if sources_in(pde).is_empty() {
                continue;
            }
            let equation = self
                .exact_of(pde)
                .and_then(|exact| self.with_exact_formulas(&exact))
                .map_err(|error| error.at(span))?;
            let equation = known(&equation, &sources).opened();
            let Some((source, value)) =
                solve_for_a_source(&equation).map_err(|error| error.at(span))?
            else {
                let name = &sources[sources_in(pde)[0]].name.text;
                let error = error!(
                    "this `pde` has no source left to make it hold: `{name}` is taken, or drops out"
                );
                return Err(error.at(span).hint("give each `pde` a source of its own"));
            };
            sources[source] = Source {
                value,
                derived: true,
                ..sources[source].clone()
            };
            for other in 0..sources.len() {
                sources[other].value = known(&sources[other].value, &sources);
            }
        }
        for &index in used {
            let Source {
                name,
                value,
                derived,
            } = &mut sources[index];
            if !*derived || !sources_in(value).is_empty() {
                return Err(error!("the `pde` lines do not determine the source `{}`", name.text)
                    .at(&name.span)
                    .hint(format!("with an exact solution, each source needs a `pde` of its own; or define it: `let {} = 0`", name.text)));
            }
            *value = separated(&value.opened());
        }
        Ok(sources)
    }
}

/// The `pde` lines without those of the first `shared` that a later one restates with the same sources.
pub fn restated(mut pdes: Vec<(Expr, Span)>, shared: usize) -> Vec<(Expr, Span)> {
    let own = pdes.split_off(shared.min(pdes.len()));
    pdes.retain(|(old, _)| {
        sources_in(old).is_empty()
            || own
                .iter()
                .all(|(new, _)| sources_in(new) != sources_in(old))
    });
    pdes.extend(own);
    pdes
}

/// The sources in an expression.
pub fn sources_in(expr: &Expr) -> Vec<usize> {
    let source = |leaf: &Leaf| match leaf {
        Leaf::Smooth(SmoothValue {
            of: Smooth::Source(source),
            ..
        }) => Some(*source),
        _ => None,
    };
    expr.leaves().into_iter().filter_map(source).collect()
}

fn solve_for_a_source(equation: &Expr) -> Outcome<Option<(usize, Expr)>> {
    let mut nonlinear = false;
    for leaf in equation.leaves() {
        let Leaf::Smooth(SmoothValue {
            of: Smooth::Source(source),
            orders,
            ..
        }) = leaf
        else {
            continue;
        };
        let alone = sources_in(equation)
            .iter()
            .filter(|other| *other == source)
            .count()
            == 1
            && *orders == [0; AXES + 1];
        match equation
            .linear(&|other| other == leaf)
            .filter(|linear| alone && linear.coefficients.contains_key(leaf))
        {
            Some(linear) => return Ok(Some((*source, -linear.rest / &linear.coefficients[leaf]))),
            None => nonlinear = true,
        }
    }
    if nonlinear {
        Err(error!(
            "a source can be derived only where it enters its `pde` linearly, and undifferentiated"
        ))
    } else {
        Ok(None)
    }
}

/// Splits functions of x and t into factors in x and factors in t, which are then computed once each.
fn separated(expr: &Expr) -> Expr {
    expr.replace(|part| {
        let traits = part.traits();
        match part.node() {
            _ if !(traits.space && traits.time) => Some(part.clone()),
            // A jump must stay exactly where it was, so its argument keeps its rounding.
            Node::Call(Function::Unary(Unary::Sign | Unary::Floor | Unary::Ceil), _) => {
                Some(part.clone())
            }
            Node::Call(..) if part.is_condition() => Some(part.clone()),
            Node::Call(function, arguments) => {
                let arguments: Vec<_> = arguments.iter().map(separated).collect();
                Some(
                    separated_call(*function, &arguments)
                        .unwrap_or_else(|| Expr::call(*function, arguments)),
                )
            }
            _ => None,
        }
    })
}

fn separated_call(function: Function, arguments: &[Expr]) -> Option<Expr> {
    let opened = arguments[0].opened();
    let call_of = |expr: &Expr, wanted: Unary| match expr.node() {
        Node::Call(Function::Unary(function), inner) if *function == wanted => {
            Some(inner[0].clone())
        }
        _ => None,
    };
    // Only exponentials are taken out of a power, for they alone are surely positive.
    let power = |base: &Expr, exponent: &Expr| {
        let base = &base.opened();
        let growing = base
            .factors()
            .1
            .into_iter()
            .filter(|(factor, _)| call_of(factor, Unary::Exp).is_some());
        let outside = Expr::product(
            growing
                .clone()
                .map(|(factor, power)| (factor.pow(exponent), power)),
        );
        let inside = (base / Expr::product(growing)).bracketed();
        (!outside.is_one()).then(|| outside * inside.pow(exponent))
    };
    match function {
        Function::Binary(Binary::Pow) => power(&arguments[0], &arguments[1]),
        Function::Unary(Unary::Exp) => {
            let factors = opened.factors().1;
            let (logarithm, _) = factors
                .iter()
                .find(|(factor, power)| *power == 1 && call_of(factor, Unary::Ln).is_some())?;
            let base = call_of(logarithm, Unary::Ln)?;
            let exponent = &opened / logarithm;
            power(&base, &exponent).or_else(|| Some(base.pow(&exponent)))
        }
        Function::Unary(wave @ (Unary::Sin | Unary::Cos)) => {
            let (in_space, in_time) = phases(&opened)?;
            let [sin_x, cos_x, sin_t, cos_t] = [
                (&in_space, Unary::Sin),
                (&in_space, Unary::Cos),
                (&in_time, Unary::Sin),
                (&in_time, Unary::Cos),
            ]
            .map(|(phase, function)| phase.apply(function));
            Some(if wave == Unary::Sin {
                sin_x * cos_t + cos_x * sin_t
            } else {
                cos_x * cos_t - sin_x * sin_t
            })
        }
        _ => None,
    }
}

/// An angle as a part that ignores time plus a part that ignores space.
fn phases(angle: &Expr) -> Option<(Expr, Expr)> {
    let zero = || Expr::integer(0);
    match angle.node() {
        _ if !angle.traits().time => Some((angle.clone(), zero())),
        _ if !angle.traits().space => Some((zero(), angle.clone())),
        Node::Sum(constant, terms) => terms.iter().try_fold(
            (Expr::number(constant.clone()), zero()),
            |(x, t), (weight, term)| {
                let (in_space, in_time) = phases(term)?;
                Some((x + in_space.scaled(weight), t + in_time.scaled(weight)))
            },
        ),
        Node::Product(factors) => {
            let mut varying = factors
                .iter()
                .filter(|(factor, _)| factor.traits().space || factor.traits().time);
            let (Some((inner, 1)), None) = (varying.next(), varying.next()) else {
                return None;
            };
            let scale = angle / inner;
            let (in_space, in_time) = phases(inner)?;
            Some((&scale * in_space, scale * in_time))
        }
        _ => None,
    }
}
