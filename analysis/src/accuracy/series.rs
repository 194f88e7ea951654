//! Taylor series of rows in the steps, with smooth functions in the place of grid functions.

use super::ansatz::Ansatz;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::DIMENSIONS;
use crate::symbolic::{Algebra, EXACT, Meaning, Monomial, Point, Poly, Scale};
use num_traits::{One, Signed, ToPrimitive};
use setka_compiler::expr::{Expr, Function, Leaf, Node, Rational, Smooth, Traits};
use setka_plan::code::{Binary, Unary};
use setka_plan::nodes::{AXES, Anchor, Block};
use setka_plan::{Dimension, Reduction};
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
        let poly = poly.below(precision);
        // An exact series stays so when some degrees are added to its precision or taken from it.
        if precision > EXACT / 2 {
            return Self::exact(poly);
        }
        Self { poly, precision }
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
    pub halves: [i64; DIMENSIONS],
    /// The row's node, along the axes where it has only one.
    pub node: [Option<Anchor>; AXES],
}

/// A quantity whose sign has chosen a branch.
#[derive(Clone, PartialEq)]
pub struct Sign {
    pub quantity: Expr,
    pub positive: bool,
}

impl Sign {
    pub fn opposite(&self) -> Self {
        Self {
            quantity: self.quantity.clone(),
            positive: !self.positive,
        }
    }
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
    pub ansatz: &'a Ansatz,
    pub point: Point,
    pub signs: Vec<Sign>,
    /// Each intermediate stage as a series in the other unknowns. Its own function stands for
    /// the remainder, so that the degree at which that function shows is a result's precision.
    pub stages: BTreeMap<usize, Poly>,
    /// Whether a switch on the steps will go another way when they are small than it does now.
    pub switches_on_steps: bool,
    /// The degrees that division by steps has been seen to cost each expression.
    losses: HashMap<Expr, i32>,
}

impl<'a, 's> Expander<'a, 's> {
    pub fn new(algebra: &'a mut Algebra<'s>, ansatz: &'a Ansatz, point: Point) -> Self {
        Self {
            algebra,
            ansatz,
            point,
            signs: Vec::new(),
            stages: BTreeMap::new(),
            switches_on_steps: false,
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

    /// Whether a term holds the unknown remainder of a stage.
    pub fn has_remainder(&self, monomial: &Monomial) -> bool {
        let mut jets = self.algebra.jets_of(monomial);
        jets.any(|jet| matches!(jet.of, Smooth::Solution(of) if self.stages.contains_key(&of)))
    }

    /// The part of a series that the remainders of stages do not reach.
    pub fn settled(&self, series: &Series) -> Series {
        let mut monomials = series.poly.terms().map(|(monomial, _)| monomial);
        let first = monomials.find(|monomial| self.has_remainder(monomial));
        let precision = first.map_or(series.precision, |first| first.scale.degree);
        Series::cut(&series.poly, precision)
    }

    pub fn times(&mut self, first: &Series, second: &Series, most: i32) -> Outcome<Series> {
        let precision = (first.precision + second.valuation())
            .min(second.precision + first.valuation())
            .min(most);
        let product = self
            .algebra
            .product_below(&first.poly, &second.poly, precision)?;
        Ok(Series::cut(&product, precision))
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
        let mut sign_of = |expr: &Expr| {
            let series = self.series(expr, frame)?;
            self.sign(&series)
        };
        let truth = |holds: bool| Expr::integer(holds.into());
        let pick = |first: bool, a: &Expr, b: &Expr| if first { a.clone() } else { b.clone() };
        // A switch is replaced by the branch that it takes at the point, once the steps are small.
        let chosen = match (function, arguments) {
            (Function::Unary(Unary::Sign), [a]) => Expr::integer(sign_of(a)?),
            (Function::Unary(Unary::Abs), [a]) => a * Expr::integer(sign_of(a)?),
            (Function::Binary(Binary::Less), [a, b]) => truth(sign_of(&(a - b))? < 0),
            (Function::Binary(Binary::LessEqual), [a, b]) => truth(sign_of(&(a - b))? <= 0),
            (Function::Binary(Binary::Equal), [a, b]) => truth(sign_of(&(a - b))? == 0),
            (Function::Binary(Binary::Min), [a, b]) => pick(sign_of(&(a - b))? < 0, a, b),
            (Function::Binary(Binary::Max), [a, b]) => pick(sign_of(&(a - b))? > 0, a, b),
            (Function::Select, [condition, a, b]) => pick(sign_of(condition)? != 0, a, b),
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
        let by_degree = |monomial: &Monomial| (monomial.scale.degree, monomial.clone());
        for part in series.poly.grouped(by_degree).into_values() {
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
        // A switch on the steps alone may go another way at the run's steps than at small ones.
        if let Some(whole) = (series.precision == EXACT).then(|| self.algebra.expr(&series.poly))
            && whole.traits() == Traits::default()
        {
            self.switches_on_steps |= (self.point.value(self.algebra, &whole) > 0.0) != positive;
        }
        // All multiples of a quantity are recorded as one, whose last term has the weight 1.
        let unit = leading.weighted(&weight.recip());
        let quantity = self.algebra.expr(&unit.scaled(first.scale.pow(-1)));
        if self.signs.iter().all(|known| known.quantity != quantity) {
            let positive = positive == weight.is_positive();
            self.signs.push(Sign { quantity, positive });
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
        // The base is a scale times a series with a limit, and the scale's power must be whole.
        let scale = self.leading_scale(base)?;
        let mut powers = [0; DIMENSIONS];
        for (power, own) in powers.iter_mut().zip(scale.powers) {
            let product = exponent * Rational::from_integer(own.into());
            let whole = product.to_i16().filter(|_| product.is_integer());
            *power = whole.ok_or(Obstacle::MixedSteps)?.into();
        }
        let mut rest = base.scaled(scale.pow(-1));
        rest.poly = rest.poly.filter(|monomial| monomial.scale.degree >= 0);
        let variable = self.algebra.symbol(Meaning::Argument(0));
        let function = variable.pow(&Expr::number(exponent.clone()));
        let series = self.taylor(&function, &[rest], frame.precision)?;
        Ok(series.scaled(Scale::new(powers)))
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
        if limit.by_scale().keys().any(|scale| *scale != Scale::ONE) {
            return Err(Obstacle::MixedSteps);
        }
        let change = Series::cut(&(last.poly.clone() - &limit), last.precision);
        let limit = self.algebra.expr(&limit);
        let variable = self.algebra.symbol(Meaning::Argument(others.len()));
        let leaf = *variable.as_leaf().ok_or(Obstacle::Undefined)?;
        // Each round adds one term: a derivative at the limit, times that power of the change.
        let mut slope = function.clone();
        let mut power = Series::exact(Poly::integer(1));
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
        // A sum along an axis has as many terms as the inverse of its step.
        for (axis, [first, last]) in extent.0.iter().enumerate() {
            if reduction == Reduction::Sum && first.parts != last.parts {
                let step = Series::exact(self.step(Dimension::Space(axis))?);
                scale = scale / self.leading_scale(&step)?;
            }
        }
        let frozen = self
            .algebra
            .symbol(Meaning::Frozen(whole / self.algebra.scale(scale)));
        Ok(Series::exact(self.algebra.poly(&frozen)?.scaled(scale)))
    }
}
