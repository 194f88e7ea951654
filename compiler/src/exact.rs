//! Checking an `exact` solution against the rest of the file, at a few points.
//!
//! A mistyped exact solution would otherwise pass for an error of the scheme.

use crate::expr::{Expr, Leaf, Moment, Smooth, SmoothValue, rounded};
use crate::model::{Initial, Model};
use setka_diagnostics::Diagnostic;
use setka_plan::nodes::AXES;
use setka_plan::{Binding, Plan};

const POINTS: usize = 9;

/// Irrational strides along each axis and time, so that no point falls on a zero or a jump.
const STRIDES: [f64; AXES + 1] = [
    0.618_033_988_7,
    0.414_213_562_4,
    0.732_050_807_6,
    0.302_775_637_7,
];

/// A sum that is more than this share of its terms is not rounding.
const TOLERANCE: f64 = 1e-6;

impl Model {
    /// Warnings where the exact solution contradicts a `pde`, or the layer 0 that it continues.
    pub fn exact_warnings(&self, plan: &Plan, binding: &Binding) -> Vec<Diagnostic> {
        crate::with_deep_stack(|| {
            let mut warnings = Vec::new();
            for (pde, span) in &self.pdes {
                let derived = |leaf: &&Leaf| matches!(leaf, Leaf::Smooth(SmoothValue { of: Smooth::Source(source), .. }) if self.sources[*source].derived);
                if !pde.leaves().iter().any(derived) && self.fails(&as_exact(pde), binding) {
                    let warning = Diagnostic::warning(
                        "the exact solution does not satisfy this `pde`, so the errors will not be the scheme's",
                    );
                    warnings.push(warning.at(span).hint(
                        "check the `exact` lines, or add a `source` to the equation and the rows",
                    ));
                }
            }
            for (index, unknown) in self
                .unknowns
                .iter()
                .enumerate()
                .filter(|_| plan.start_steps > 0 && self.start_rows.is_empty())
            {
                if let Some((Initial::Formula(formula), span)) = &unknown.initial
                    && self.fails(
                        &(formula - self.exact(index)).at_moment(Moment::Initial(0)),
                        binding,
                    )
                {
                    let warning = Diagnostic::warning(
                        "layer 0 differs from the exact solution, from which layer 1 is taken",
                    );
                    warnings.push(warning.at(span).hint("add `start` rows for the first step"));
                }
            }
            warnings
        })
    }

    /// Whether a sum that should vanish does not, at most of the points. What cannot be evaluated passes.
    fn fails(&self, sum: &Expr, binding: &Binding) -> bool {
        let (constant, terms) = sum.terms();
        let terms: Vec<_> = terms
            .iter()
            .map(|(weight, term)| self.resolve(term).scaled(weight))
            .collect();
        let fails_at = |point: &usize| {
            let mut given = |part: &Expr| {
                part.as_leaf()
                    .map_or(f64::NAN, |leaf| self.value_at(leaf, *point, binding))
            };
            let values: Vec<_> = terms
                .iter()
                .map(|term| term.evaluate(&mut given))
                .chain([rounded(&constant)])
                .collect();
            // A lone term has nothing to be small beside.
            let size = values
                .iter()
                .map(|value| value.abs())
                .sum::<f64>()
                .max(TOLERANCE);
            values.iter().sum::<f64>().abs() > TOLERANCE * size
        };
        2 * (1..=POINTS).filter(fails_at).count() > POINTS
    }

    fn value_at(&self, leaf: &Leaf, point: usize, binding: &Binding) -> f64 {
        let along = |axis: usize, [first, last]: [f64; 2]| {
            first + (last - first) * (point as f64 * STRIDES[axis]).fract()
        };
        match *leaf {
            Leaf::Parameter(parameter) => binding.scalars[parameter],
            Leaf::Count(axis) => binding.scalars[self.domain.count(axis)],
            Leaf::Coordinate(axis, at) if at.index.near() == Some(0) => {
                along(axis, binding.ends[axis])
            }
            Leaf::Time(Moment::Initial(0)) => binding.times[0],
            Leaf::Time(Moment::NOW) if binding.steps.is_some() => along(AXES, binding.times),
            Leaf::Time(Moment::NOW) => binding.time(point as f64),
            _ => f64::NAN,
        }
    }
}

fn as_exact(pde: &Expr) -> Expr {
    pde.substitute(|leaf| match *leaf {
        Leaf::Smooth(
            value @ SmoothValue {
                of: Smooth::Solution(unknown),
                ..
            },
        ) => Some(Expr::leaf(Leaf::Smooth(SmoothValue {
            of: Smooth::Exact(unknown),
            ..value
        }))),
        _ => None,
    })
}
