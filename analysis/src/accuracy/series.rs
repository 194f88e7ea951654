//! Taylor series of rows in the steps, with smooth functions in the place of grid functions.

use super::Reading;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::DIRECTIONS;
use crate::symbolic::{Algebra, EXACT, Jet, Meaning, Point, Poly, Scale};
use num_traits::{One, Signed, ToPrimitive};
use setka_compiler::expr::{Expr, Function, Leaf, Node, Rational, Smooth, Traits};
use setka_plan::Reduction;
use setka_plan::code::{Binary, Unary};
use setka_plan::nodes::{AXES, Anchor, Block};
use std::collections::{BTreeMap, HashMap};

/// How often an expansion is tried again with more terms.
pub const MAX_RETRIES: usize = 5;

/// A polynomial that is right in all terms of lower degree than `precision`, and has no others.
#[derive(Clone, Debug)]
pub struct Series {
    pub poly: Poly,
    pub precision: i32,
}

impl Series {
    pub fn exact(poly: Poly) -> Self {
        Self {
            poly,
            precision: EXACT,
        }
    }

    pub fn cut(poly: &Poly, precision: i32) -> Self {
        Self {
            poly: poly.below(precision),
            precision: if precision > EXACT / 2 {
                EXACT
            } else {
                precision
            },
        }
    }

    fn valuation(&self) -> i32 {
        self.poly.valuation().min(self.precision)
    }

    pub fn plus(mut self, weight: &Rational, other: &Self) -> Self {
        self.poly.add_multiple(weight, &other.poly);
        Self::cut(&self.poly, self.precision.min(other.precision))
    }

    pub fn scaled(&self, scale: Scale) -> Self {
        Self::cut(&self.poly.scaled(scale), self.precision + scale.degree)
    }
}

/// The point about which a row is expanded.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    /// Its distance in half steps from the row's node and the current layer.
    pub halves: [i64; DIRECTIONS],
    /// The row's node, along the axes where it has only one.
    pub node: [Option<Anchor>; AXES],
}

/// One pass over an expression.
pub struct Frame {
    pub origin: Origin,
    /// The precision of the series of leaves and calls.
    pub precision: i32,
    known: HashMap<Expr, Series>,
}

/// Expands rows on the branch that one point selects.
pub struct Expander<'a, 's> {
    pub algebra: &'a mut Algebra<'s>,
    pub reading: &'a Reading,
    pub point: Point,
    /// Each quantity whose sign has chosen a branch, and whether it is positive.
    pub signs: Vec<(Expr, bool)>,
    /// Each intermediate stage as a series in the other unknowns. Its own function stands for
    /// the remainder, so that the degree at which that function shows is a result's precision.
    pub stages: BTreeMap<usize, Poly>,
    /// Whether a switch on the steps will go another way when they are small than it does now.
    pub premature: bool,
    /// The degrees that division by steps has been seen to cost each expression.
    losses: HashMap<Expr, i32>,
}

impl<'a, 's> Expander<'a, 's> {
    pub fn new(algebra: &'a mut Algebra<'s>, reading: &'a Reading, point: Point) -> Self {
        Self {
            algebra,
            reading,
            point,
            signs: Vec::new(),
            stages: BTreeMap::new(),
            premature: false,
            losses: HashMap::new(),
        }
    }

    /// The series up to degree `precision`, not included.
    pub fn expand(&mut self, expr: &Expr, origin: Origin, precision: i32) -> Outcome<Series> {
        for _ in 0..MAX_RETRIES {
            let loss = self.losses.get(expr).copied().unwrap_or(0);
            let mut frame = Frame {
                origin,
                precision: (precision + loss).max(1),
                known: HashMap::new(),
            };
            let lacking = match self.series(expr, &mut frame) {
                Ok(series) if series.precision >= precision => return Ok(series),
                Ok(series) => precision - series.precision,
                Err(Obstacle::Imprecise) => 2,
                Err(obstacle) => return Err(obstacle),
            };
            self.losses.insert(expr.clone(), loss + lacking);
        }
        Err(Obstacle::Imprecise)
    }

    pub fn is_remainder(&self, jet: &Jet) -> bool {
        matches!(jet.of, Smooth::Solution(unknown) if self.stages.contains_key(&unknown))
    }

    /// The part of a series that the remainders of stages do not reach.
    pub fn settled(&self, series: &Series) -> Series {
        let mut terms = series.poly.terms();
        let first = terms.find(|(monomial, _)| {
            self.algebra
                .jets_of(monomial)
                .any(|jet| self.is_remainder(&jet))
        });
        Series::cut(
            &series.poly,
            first.map_or(series.precision, |(monomial, _)| monomial.scale.degree),
        )
    }

    pub fn times(&mut self, first: &Series, second: &Series, most: i32) -> Outcome<Series> {
        let precision = (first.precision + second.valuation())
            .min(second.precision + first.valuation())
            .min(most);
        Ok(Series::cut(
            &self
                .algebra
                .product_below(&first.poly, &second.poly, precision)?,
            precision,
        ))
    }

    fn series(&mut self, expr: &Expr, frame: &mut Frame) -> Outcome<Series> {
        if let Some(known) = frame.known.get(expr) {
            return Ok(known.clone());
        }
        self.algebra.spend(1)?;
        let series = match expr.node() {
            Node::Number(number) => Series::exact(Poly::number(number.clone())),
            Node::Leaf(leaf) => self.leaf(leaf, frame)?,
            Node::Sum(constant, terms) => {
                let mut sum = Series::exact(Poly::number(constant.clone()));
                for (weight, term) in terms {
                    sum = sum.plus(weight, &self.series(term, frame)?);
                }
                sum
            }
            Node::Product(factors) => {
                let mut product = Series::exact(Poly::integer(1));
                for (base, power) in factors {
                    let mut base = self.series(base, frame)?;
                    if *power < 0 {
                        base = self.power(&base, &-Rational::one(), frame)?;
                    }
                    for _ in 0..power.abs() {
                        product = self.times(&product, &base, EXACT)?;
                    }
                }
                product
            }
            Node::Written(..) => self.series(&expr.simplified(), frame)?,
            Node::Call(..) if self.is_constant(expr) => Series::exact(self.algebra.poly(expr)?),
            Node::Call(function, arguments) => self.call(*function, arguments, frame)?,
            Node::Reduce(reduction, extent, body) => {
                self.reduction(expr, *reduction, extent, body)?
            }
        };
        frame.known.insert(expr.clone(), series.clone());
        Ok(series)
    }

    fn is_constant(&self, expr: &Expr) -> bool {
        let steady = |leaf: &Leaf| {
            matches!(leaf, Leaf::Pi | Leaf::Parameter(_)) && !self.algebra.steps.is_step(leaf)
        };
        expr.traits() == Traits::default()
            && !expr.any(|part| {
                matches!(part.node(), Node::Reduce(..))
                    || part.as_leaf().is_some_and(|leaf| !steady(leaf))
            })
    }

    fn call(
        &mut self,
        function: Function,
        arguments: &[Expr],
        frame: &mut Frame,
    ) -> Outcome<Series> {
        let number = |number: i64| Series::exact(Poly::integer(number));
        let mut sign_of = |expr: &Expr| {
            let series = self.series(expr, frame)?;
            self.sign(&series)
        };
        let chosen = match (function, arguments) {
            (Function::Unary(Unary::Sign), [a]) => return Ok(number(sign_of(a)?)),
            (Function::Binary(Binary::Less), [a, b]) => {
                return Ok(number((sign_of(&(a - b))? < 0).into()));
            }
            (Function::Binary(Binary::LessEqual), [a, b]) => {
                return Ok(number((sign_of(&(a - b))? <= 0).into()));
            }
            (Function::Binary(Binary::Equal), [a, b]) => {
                return Ok(number((sign_of(&(a - b))? == 0).into()));
            }
            (Function::Unary(Unary::Abs), [a]) => a * Expr::integer(sign_of(a)?),
            (Function::Binary(Binary::Min), [a, b]) => {
                if sign_of(&(a - b))? < 0 { a } else { b }.clone()
            }
            (Function::Binary(Binary::Max), [a, b]) => {
                if sign_of(&(a - b))? > 0 { a } else { b }.clone()
            }
            (Function::Select, [condition, a, b]) => {
                if sign_of(condition)? != 0 { a } else { b }.clone()
            }
            _ => return self.smooth_call(function, arguments, frame),
        };
        self.series(&chosen, frame)
    }

    fn smooth_call(
        &mut self,
        function: Function,
        arguments: &[Expr],
        frame: &mut Frame,
    ) -> Outcome<Series> {
        let values = arguments
            .iter()
            .map(|argument| self.series(argument, frame))
            .collect::<Outcome<Vec<_>>>()?;
        let exponent = match function {
            Function::Unary(Unary::Sqrt) => Some(Rational::new(1.into(), 2.into())),
            Function::Binary(Binary::Pow) => arguments[1].as_number().cloned(),
            _ => None,
        };
        if let Some(exponent) = exponent {
            return self.power(&values[0], &exponent, frame);
        }
        let variables =
            (0..values.len()).map(|index| self.algebra.symbol(Meaning::Argument(index)));
        let function = Expr::call(function, variables.collect());
        self.taylor(&function, &values, frame.precision)
    }

    /// The lowest terms that do not cancel; none if the series is zero.
    fn leading(&mut self, series: &Series) -> Outcome<Poly> {
        let series = self.settled(series);
        for part in series
            .poly
            .grouped(|monomial| (monomial.scale.degree, monomial.clone()))
            .into_values()
        {
            if !self.point.vanishes(self.algebra, &part)? {
                return Ok(part);
            }
        }
        if series.precision == EXACT {
            Ok(Poly::default())
        } else {
            Err(Obstacle::Imprecise)
        }
    }

    /// The sign that a series has once the steps are small.
    fn sign(&mut self, series: &Series) -> Outcome<i64> {
        let leading = self.leading(series)?;
        let Some((first, weight)) = leading.terms().next_back() else {
            return Ok(0);
        };
        let positive = self.point.evaluate(self.algebra, &leading)? > 0.0;
        if let Some(whole) = (series.precision == EXACT).then(|| self.algebra.expr(&series.poly))
            && whole.traits() == Traits::default()
        {
            self.premature |= (self.point.value(self.algebra, &whole) > 0.0) != positive;
        }
        let quantity = self.algebra.expr(
            &leading
                .weighted(&weight.recip())
                .scaled(first.scale.pow(-1)),
        );
        if self.signs.iter().all(|(known, _)| *known != quantity) {
            self.signs
                .push((quantity, positive == weight.is_positive()));
        }
        Ok(if positive { 1 } else { -1 })
    }

    fn leading_scale(&mut self, series: &Series) -> Outcome<Scale> {
        let scales: Vec<_> = self.leading(series)?.by_scale().into_keys().collect();
        match scales[..] {
            [] => Err(Obstacle::Undefined),
            [scale] => Ok(scale),
            _ => Err(Obstacle::MixedSteps),
        }
    }

    fn power(&mut self, base: &Series, exponent: &Rational, frame: &Frame) -> Outcome<Series> {
        let scale = self.leading_scale(base)?;
        let mut powers = [0; DIRECTIONS];
        for (power, own) in powers.iter_mut().zip(scale.powers) {
            let product =
                Some(exponent * Rational::from_integer(own.into())).filter(Rational::is_integer);
            *power = product
                .and_then(|product| product.to_i16())
                .ok_or(Obstacle::MixedSteps)?
                .into();
        }
        let mut rest = base.scaled(scale.pow(-1));
        rest.poly = rest.poly.filter(|monomial| monomial.scale.degree >= 0);
        let function = self
            .algebra
            .symbol(Meaning::Argument(0))
            .pow(&Expr::number(exponent.clone()));
        Ok(self
            .taylor(&function, &[rest], frame.precision)?
            .scaled(Scale::new(powers)))
    }

    /// The series of a function of [`Meaning::Argument`]s, one argument after another.
    fn taylor(&mut self, function: &Expr, arguments: &[Series], precision: i32) -> Outcome<Series> {
        let Some((last, others)) = arguments.split_last() else {
            return Ok(Series::exact(self.algebra.poly(function)?));
        };
        if last.precision < 1 {
            return Err(Obstacle::Imprecise);
        }
        let limit = last.poly.below(1);
        if limit
            .terms()
            .any(|(monomial, _)| monomial.scale != Scale::ONE)
        {
            return Err(Obstacle::MixedSteps);
        }
        let change = Series::cut(&(last.poly.clone() - &limit), last.precision);
        let limit = self.algebra.expr(&limit);
        let variable = self.algebra.symbol(Meaning::Argument(others.len()));
        let leaf = *variable.as_leaf().ok_or(Obstacle::Undefined)?;
        let (mut slope, mut power) = (function.clone(), Series::exact(Poly::integer(1)));
        let mut sum = Series::exact(Poly::default());
        for order in 1.. {
            let at_limit = slope.substitute(|other| (*other == leaf).then(|| limit.clone()));
            let coefficient = self.taylor(&at_limit, others, precision)?;
            sum = sum.plus(&Rational::one(), &self.times(&coefficient, &power, EXACT)?);
            if change.valuation() == EXACT {
                break;
            }
            power = self.times(&power, &change, precision)?;
            if power.poly.is_zero() {
                return Ok(Series::cut(&sum.poly, sum.precision.min(power.precision)));
            }
            slope = slope.partial(&leaf) / Expr::integer(order);
            self.algebra
                .spend(slope.size().try_into().unwrap_or(usize::MAX))?;
        }
        Ok(sum)
    }

    /// A sum or an extreme over the grid is a frozen number, of the size that its terms give it.
    fn reduction(
        &mut self,
        whole: &Expr,
        reduction: Reduction,
        extent: &Block,
        body: &Expr,
    ) -> Outcome<Series> {
        let signs = self.signs.len();
        let body = self.expand(body, Origin::default(), 3)?;
        let mut scale = self.leading_scale(&body)?;
        self.signs.truncate(signs);
        for (axis, [first, last]) in extent.0.iter().enumerate() {
            if reduction == Reduction::Sum && first.parts != last.parts {
                let step = Series::exact(self.step(axis)?);
                scale = scale / self.leading_scale(&step)?;
            }
        }
        let frozen = self
            .algebra
            .symbol(Meaning::Frozen(whole / self.algebra.scale(scale)));
        Ok(Series::exact(self.algebra.poly(&frozen)?.scaled(scale)))
    }
}
