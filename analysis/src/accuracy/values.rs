//! The series of single values: a function at another node or layer, and coordinates.

use super::series::{Expander, Frame, Series};
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::{DIRECTIONS, TIME, simplest, tied};
use crate::symbolic::{EXACT, Jet, Meaning, Poly};
use num_traits::One;
use setka_compiler::expr::{Expr, Leaf, Moment, Rational, Smooth};
use setka_compiler::print::Formula;
use setka_plan::Dimension;
use setka_plan::nodes::{AXES, Anchor, Index, Position};
use setka_plan::{Layer, Spacing};
use std::array;

impl Expander<'_, '_> {
    /// A direction's step.
    pub fn step(&mut self, axis: usize) -> Outcome<Poly> {
        let step = self.algebra.step_leaves[axis]
            .clone()
            .unwrap_or_else(|| Expr::integer(0));
        self.algebra.poly(&tied(&step, &self.reading.ties))
    }

    pub fn leaf(&mut self, leaf: &Leaf, frame: &Frame) -> Outcome<Series> {
        let steps = self.algebra.steps;
        let model = steps.model;
        match *leaf {
            Leaf::Field(value) => {
                let at = array::from_fn(|axis| Position {
                    index: value.at[axis],
                    half: model.unknowns[value.unknown].half[axis],
                });
                let Layer::Near(layer) = value.layer else {
                    return self.initial_value(leaf, at, frame);
                };
                match self.stages.get(&value.unknown).cloned() {
                    Some(stage) => self.shifted(stage, at, 2 * (layer - 1), frame),
                    None => {
                        let function = self
                            .algebra
                            .jet(self.algebra.function(Smooth::Solution(value.unknown)));
                        self.shifted(
                            function,
                            at,
                            2 * layer + self.reading.lags[value.unknown],
                            frame,
                        )
                    }
                }
            }
            Leaf::Smooth(value) => {
                let Moment::Halves(halves) = value.moment else {
                    return self.initial_value(leaf, value.at, frame);
                };
                let lag = if let Smooth::Exact(unknown) = value.of {
                    self.reading.lags[unknown]
                } else {
                    0
                };
                let function = self.algebra.jet(Jet {
                    orders: value.orders,
                    ..self.algebra.function(value.of)
                });
                self.shifted(function, value.at, halves + lag, frame)
            }
            Leaf::Time(Moment::Halves(halves)) => {
                let now = self.algebra.poly(&Expr::leaf(Leaf::Time(Moment::NOW)))?;
                Ok(Series::exact(
                    now + &self.even_distance(TIME, halves - frame.origin.halves[TIME])?,
                ))
            }
            Leaf::Time(Moment::Initial(halves)) => self.fixed_coordinate(TIME, 0.0, halves),
            Leaf::Coordinate(
                axis,
                Position {
                    index: Index::Fixed(anchor),
                    half,
                },
            ) if halves_from(frame.origin.node[axis], Index::Fixed(anchor)).is_none()
                && matches!(model.domain.axes[axis].spacing, Spacing::Even(_)) =>
            {
                self.fixed_coordinate(
                    axis,
                    anchor.parts as f64 / Anchor::WHOLE as f64,
                    2 * anchor.offset + i64::from(half),
                )
            }
            Leaf::Coordinate(axis, at) => {
                let here = Series::exact(
                    self.algebra
                        .poly(&Expr::leaf(Leaf::Coordinate(axis, Position::HERE)))?,
                );
                Ok(here.plus(&Rational::one(), &self.distance(axis, at, frame)?))
            }
            Leaf::NodeNumber(_) => {
                Obstacle::beyond("it reads the numbers of the nodes of an uneven axis")
            }
            _ => Ok(Series::exact(self.algebra.poly(&Expr::leaf(*leaf))?)),
        }
    }

    /// The coordinate so many half steps after a share of an even axis.
    fn fixed_coordinate(&mut self, axis: usize, share: f64, halves: i64) -> Outcome<Series> {
        let [first, last] = self.algebra.steps.ends(axis);
        let place = if share == 0.0 {
            first
        } else {
            first + (last - first) * share
        };
        let place = self
            .algebra
            .poly(&simplest(place).ok_or(Obstacle::Undefined)?)?;
        Ok(Series::exact(place + &self.even_distance(axis, halves)?))
    }

    /// On a boundary, a value of layer 0 is just a given number.
    fn initial_value(
        &mut self,
        leaf: &Leaf,
        at: [Position; AXES],
        frame: &Frame,
    ) -> Outcome<Series> {
        let axes = self.algebra.steps.model.domain.axes.len();
        if (0..axes).any(|axis| frame.origin.node[axis].is_none() || at[axis] != Position::HERE) {
            return Obstacle::beyond("it reads layer 0, which no `pde` can speak of");
        }
        let frozen = self.algebra.symbol(Meaning::Frozen(Expr::leaf(*leaf)));
        Ok(Series::exact(self.algebra.poly(&frozen)?))
    }

    /// A function's Taylor series, for its value at a position and so many half steps later.
    fn shifted(
        &mut self,
        function: Poly,
        at: [Position; AXES],
        halves: i64,
        frame: &Frame,
    ) -> Outcome<Series> {
        let domain = &self.algebra.steps.model.domain;
        let mut value = Series::exact(function);
        for axis in (0..DIRECTIONS).filter(|&axis| domain.axis(Dimension::ALL[axis]).is_some()) {
            let distance = match at.get(axis) {
                Some(at) => self.distance(axis, *at, frame)?,
                None => {
                    Series::exact(self.even_distance(TIME, halves - frame.origin.halves[TIME])?)
                }
            };
            if distance.poly.is_zero() && distance.precision == EXACT {
                continue;
            }
            let (mut slope, mut power) = (value.clone(), Series::exact(Poly::integer(1)));
            value = Series::cut(&value.poly, value.precision.min(frame.precision));
            for order in 1_i32.. {
                let needed = frame.precision - order;
                slope = Series::cut(
                    &self.algebra.derivative(&slope.poly.below(needed), axis)?,
                    slope.precision.min(needed),
                );
                if slope.poly.is_zero() {
                    break;
                }
                power = self.times(&power, &distance, EXACT)?;
                power.poly = power.poly.weighted(&Rational::new(1.into(), order.into()));
                value = value.plus(
                    &Rational::one(),
                    &self.times(&slope, &power, frame.precision)?,
                );
            }
        }
        Ok(value)
    }

    fn even_distance(&mut self, axis: usize, halves: i64) -> Outcome<Poly> {
        Ok(self
            .step(axis)?
            .weighted(&Rational::new(halves.into(), 2.into())))
    }

    /// How far a position is from the origin.
    fn distance(&mut self, axis: usize, at: Position, frame: &Frame) -> Outcome<Series> {
        let Some(node) = halves_from(frame.origin.node[axis], at.index) else {
            return Obstacle::beyond("it reads a node that stays far away as the grid is refined");
        };
        let origin = frame.origin.halves[axis];
        // A half node is midway between its two nodes.
        let ends = |node: i64, half: bool| [node, node + 2 * i64::from(half)];
        let mut twice = Poly::default();
        let precision = match self.algebra.steps.model.domain.axes[axis].spacing {
            Spacing::Formula { .. } => {
                for end in ends(node, at.half) {
                    twice = twice + &self.stretched(axis, end - origin, frame.precision)?;
                }
                if node == origin && !at.half {
                    EXACT
                } else {
                    frame.precision
                }
            }
            Spacing::List(_) if !self.stages.is_empty() => {
                return Obstacle::beyond("intermediate stages are not smooth on listed nodes");
            }
            Spacing::List(_) => {
                for (end, from) in ends(node, at.half)
                    .into_iter()
                    .zip(ends(origin - origin.rem_euclid(2), origin % 2 != 0))
                {
                    twice = twice + &self.listed(axis, end / 2)? - &self.listed(axis, from / 2)?;
                }
                EXACT
            }
            _ => {
                return Ok(Series::exact(
                    self.even_distance(axis, node + i64::from(at.half) - origin)?,
                ));
            }
        };
        Ok(Series::cut(
            &twice.weighted(&Rational::new(1.into(), 2.into())),
            precision,
        ))
    }

    /// The distance covered by so many half steps of the even coordinate.
    fn stretched(&mut self, axis: usize, halves: i64, precision: i32) -> Outcome<Poly> {
        let step = self.even_distance(axis, halves)?;
        let (mut sum, mut power) = (Poly::default(), Poly::integer(1));
        for order in 1..precision {
            power = self
                .algebra
                .product(&power, &step)?
                .weighted(&Rational::new(1.into(), order.into()));
            let stretch = self.algebra.symbol(Meaning::Stretch(axis, order as usize));
            let stretch = self.algebra.poly(&stretch)?;
            sum = sum + &self.algebra.product(&power, &stretch)?;
        }
        Ok(sum)
    }

    /// The distance from the row's node to another, over cells that have nothing in common but their order of size.
    fn listed(&mut self, axis: usize, node: i64) -> Outcome<Poly> {
        let mut cells = Expr::integer(0);
        for cell in node.min(0)..node.max(0) {
            self.algebra.spend(1)?;
            let index = Index::Near(cell + 1).spelled(axis);
            let name = Formula {
                text: format!("θ_{{{index}}}"),
                latex: format!(r"\theta_{{{index}}}"),
            };
            cells =
                cells + self.algebra.symbol(Meaning::Named(name)) * Expr::integer(node.signum());
        }
        let (cells, step) = (self.algebra.poly(&cells)?, self.step(axis)?);
        self.algebra.product(&cells, &step)
    }
}

/// The half steps from the row's node to an index, unless that depends on the grid.
fn halves_from(node: Option<Anchor>, index: Index) -> Option<i64> {
    match index {
        Index::Near(offset) => Some(2 * offset),
        Index::Fixed(anchor) => node
            .filter(|node| node.parts == anchor.parts)
            .map(|node| 2 * (anchor.offset - node.offset)),
    }
}
