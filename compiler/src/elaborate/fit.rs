//! Polynomials fitted on a mesh's triangles, and their values at points.

use super::function::arity;
use super::scope::Meaning;
use super::term::{Context, Setting};
use super::{Elaborator, Outcome};
use crate::expr::{Expr, Function, Leaf, Rational, Smooth, SmoothValue, rounded};
use crate::model::Geometry;
use crate::syntax::{self, Name, Term};
use num_traits::Zero;
use setka_diagnostics::error;
use setka_plan::fit::{Condition, Datum, Derivative, Fit, MAX_DEGREE};
use setka_plan::nodes::{AXES, Position};
use setka_plan::{Dimension, Reduction};

/// A fit with what its calls pass to it.
pub struct Fitted {
    pub name: Name,
    pub fit: Fit,
    pub outside: Option<Expr>,
    channels: Vec<Expr>,
}

/// Marks the part of a centroid condition that is summed over the vertices.
pub fn over_vertices() -> Expr {
    Expr::leaf(OVER_VERTICES)
}

const OVER_VERTICES: Leaf = Leaf::Symbol(2);

/// The centroid's coordinates less the vertex's.
const TO_CENTROID: [Leaf; 2] = [Leaf::Symbol(0), Leaf::Symbol(1)];

impl<'a> Elaborator<'a> {
    pub fn centroid(&self, axis: &Name, context: &Context) -> Outcome<Expr> {
        match (self.scope.axis(axis)?, context.setting) {
            (Dimension::Space(axis @ 0..2), Setting::Centroid) => {
                Ok(context.coordinate(axis) + Expr::leaf(TO_CENTROID[axis]))
            }
            _ => Err(error!(
                "`centroid(x)` and `centroid(y)` belong in a fit's `at centroid:` line"
            )),
        }
    }

    /// A derivative of a fit at a point.
    pub fn sample(
        &mut self,
        fit: &'a syntax::Fit,
        orders: [u32; 2],
        point: &'a [Term],
        context: &Context,
    ) -> Outcome<Expr> {
        arity(&fit.name, 2, point.len())?;
        if context.setting != Setting::Grid {
            return Err(error!("a fit can be called only in rows and watches"));
        }
        let point = [
            self.term(&point[0], context)?,
            self.term(&point[1], context)?,
        ];
        let index = self.fitted(fit)?;
        let fitted = &self.fits[index];
        // Beyond the mesh, `x` and `y` mean the point that is asked for.
        let outside = fitted.outside.as_ref().map_or(Expr::integer(0), |outside| {
            let axes = (0..2).flat_map(|axis| std::iter::repeat_n(axis, orders[axis] as usize));
            axes.fold(outside.clone(), |value, axis| {
                value.along(Dimension::Space(axis))
            })
            .substitute(|leaf| match leaf {
                Leaf::Coordinate(axis, Position::HERE) => Some(point[*axis].clone()),
                _ => None,
            })
        });
        let is_fixed_point = !(point.iter().chain([&outside])).any(|value| value.traits().space);
        let arguments = point
            .into_iter()
            .chain([outside])
            .chain(fitted.channels.iter().cloned());
        let value = Expr::call(Function::Sample(index, orders), arguments.collect());
        // Every node finds the same value at a fixed point, so a watch can take it as one number.
        Ok(if is_fixed_point {
            Expr::reduce(
                Reduction::Max,
                self.scope.domain.everywhere([false; AXES]),
                value,
            )
        } else {
            value
        })
    }

    /// The index of a fit among those in use.
    pub fn fitted(&mut self, fit: &'a syntax::Fit) -> Outcome<usize> {
        if let Some(index) = self.fits.iter().position(|known| known.name == fit.name) {
            return Ok(index);
        }
        if self.scope.domain.mesh.is_none() {
            return Err(error!("a fit needs a `mesh`").at(&fit.name.span));
        }
        let mut channels = Vec::new();
        let (described, outside) = self.without_cycle(fit, |this| {
            let outside = fit
                .outside
                .as_ref()
                .map(|term| this.term(term, &Context::new(Setting::Grid)))
                .transpose()?;
            Ok((this.describe(fit, &mut channels)?, outside))
        })?;
        let outside = outside.map(|outside| self.resolve(&outside)).transpose()?;
        self.fits.push(Fitted {
            name: fit.name.clone(),
            fit: described,
            outside,
            channels,
        });
        Ok(self.fits.len() - 1)
    }

    fn without_cycle<T>(
        &mut self,
        fit: &'a syntax::Fit,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        if self.fitting.contains(&&fit.name) {
            return Err(
                error!("`{}` is defined in terms of itself", fit.name.text).at(&fit.name.span)
            );
        }
        self.fitting.push(&fit.name);
        let result = work(self);
        self.fitting.pop();
        result
    }

    fn describe(&mut self, fit: &'a syntax::Fit, channels: &mut Vec<Expr>) -> Outcome<Fit> {
        if fit.degree > MAX_DEGREE {
            return Err(error!("a fit's degree is at most {MAX_DEGREE}").at(&fit.name.span));
        }
        let mut conditions = Vec::new();
        for condition in &fit.conditions {
            conditions.push(Condition {
                at_centroid: condition.at_centroid,
                approximate: condition.approximate,
                left: self.derivatives_of(&fit.name, &condition.left)?,
                right: self
                    .data(condition, channels)
                    .map_err(|error| error.at(&condition.right.span))?,
            });
        }
        let fallback = fit
            .fallback
            .as_ref()
            .map(|name| match self.scope.meaning(name)? {
                Meaning::Fit(other) => self
                    .without_cycle(other, |this| this.describe(other, channels))
                    .map(Box::new),
                _ => Err(error!("`{}` is not a fit", name.text).at(&name.span)),
            });
        let origin = (&fit.name.span).into();
        Ok(Fit {
            degree: fit.degree,
            scaled: !fit.unscaled,
            subset: fit.subset,
            conditions,
            fallback: fallback.transpose()?,
            origin,
        })
    }

    /// A condition's left side, as weights on the polynomial's derivatives.
    fn derivatives_of(&mut self, polynomial: &Name, left: &'a Term) -> Outcome<Vec<Derivative>> {
        // No unknown has this number, so the polynomial cannot be taken for one.
        let itself = Smooth::Solution(usize::MAX);
        let value = Expr::leaf(Leaf::Smooth(SmoothValue::new(
            itself,
            self.scope.domain.position([false; AXES]),
        )));
        let context = Context {
            locals: vec![(polynomial.key.clone(), value)],
            ..Context::new(Setting::Pde)
        };
        let (constant, terms) = self.term(left, &context)?.simplified().terms();
        let weighted = |(weight, term): &(Rational, Expr)| match term.as_leaf()? {
            Leaf::Smooth(SmoothValue {
                of,
                orders: [x, y, 0, 0],
                ..
            }) if *of == itself => Some(Derivative {
                weight: rounded(weight),
                orders: [*x, *y],
            }),
            _ => None,
        };
        let weights: Option<Vec<_>> = terms.iter().map(weighted).collect();
        weights.filter(|weights| constant.is_zero() && !weights.is_empty()).ok_or_else(|| {
            let name = &polynomial.text;
            error!("the left side must be `{name}`, a derivative such as `∂x({name})`, or a sum of those with numbers for weights")
                .at(&left.span)
        })
    }

    /// A condition's right side, as nodal arrays times powers of the way to the centroid.
    fn data(
        &mut self,
        condition: &'a syntax::Condition,
        channels: &mut Vec<Expr>,
    ) -> Outcome<Vec<Datum>> {
        let setting = if condition.at_centroid {
            Setting::Centroid
        } else {
            Setting::Grid
        };
        let mut right = self.term(&condition.right, &Context::new(setting))?;
        // The fit takes its data apart into weighted arrays.
        right = right.simplified();
        let malformed = || {
            error!("at the centroid, the right side is a `sum(…)` over the vertices")
                .hint("its terms may hold whole powers of `centroid(x) - x` and `centroid(y) - y`")
        };
        if condition.at_centroid {
            let linear = right
                .linear(&|leaf| *leaf == OVER_VERTICES)
                .filter(|linear| linear.rest.is_zero());
            right = linear
                .ok_or_else(malformed)?
                .coefficients
                .remove(&OVER_VERTICES)
                .unwrap_or(Expr::integer(0));
        }
        let mut data = Vec::new();
        let in_powers =
            |of: &Expr, axis: usize| powers(of, &TO_CENTROID[axis]).ok_or_else(malformed);
        for (x_power, along_x) in (0..).zip(in_powers(&right, 0)?) {
            for (y_power, coefficient) in (0..).zip(in_powers(&along_x, 1)?) {
                let (constant, terms) = coefficient.terms();
                for (weight, values) in terms
                    .into_iter()
                    .chain([(constant, Expr::integer(1))])
                    .filter(|(weight, _)| !weight.is_zero())
                {
                    let channel = channels
                        .iter()
                        .position(|known| *known == values)
                        .unwrap_or_else(|| {
                            channels.push(values);
                            channels.len() - 1
                        });
                    data.push(Datum {
                        channel,
                        weight: rounded(&weight),
                        powers: [x_power, y_power],
                    });
                }
            }
        }
        Ok(data)
    }
}

/// The coefficients of a polynomial in one variable, by Taylor's formula.
fn powers(polynomial: &Expr, variable: &Leaf) -> Option<Vec<Expr>> {
    let mut coefficients = Vec::new();
    let mut rest = polynomial.clone();
    for order in 1..=i64::from(MAX_DEGREE) + 1 {
        coefficients.push(rest.substitute(|leaf| (leaf == variable).then(|| Expr::integer(0))));
        if !rest.leaves().contains(&variable) {
            return Some(coefficients);
        }
        rest = rest.partial(variable) / Expr::integer(order);
        if rest.is_zero() {
            return None;
        }
    }
    None
}
