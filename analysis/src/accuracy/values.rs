//! The series of single values: a function at another node or layer, and coordinates.

use super::series::{Expander, Frame, Series};
use crate::obstacle::{Obstacle, Outcome};
use crate::sentence::symbol;
use crate::steps::{simplest, tied};
use crate::symbolic::{EXACT, Meaning, Poly};
use num_traits::One;
use setka_compiler::expr::{Expr, Leaf, Moment, Rational, Smooth};

use setka_plan::nodes::{AXES, Anchor, Index, Position};
use setka_plan::{Dimension, Layer, Spacing};
use std::array;

impl Expander<'_, '_> {
    /// A dimension's step.
    pub fn step(&mut self, dimension: Dimension) -> Outcome<Poly> {
        let step = self.algebra.step(dimension).cloned();
        let step = step.unwrap_or_else(|| Expr::integer(0));
        self.algebra.poly(&tied(&step, &self.ansatz.ties))
    }

    pub fn leaf(&mut self, leaf: &Leaf, frame: &Frame) -> Outcome<Series> {
        let model = self.algebra.steps.model;
        match *leaf {
            Leaf::Field(value) => {
                let at = array::from_fn(|axis| Position {
                    index: value.at[axis],
                    half: model.unknowns[value.unknown].half[axis],
                });
                let Layer::Near(layer) = value.layer else {
                    return self.initial_value(leaf, at, frame);
                };
                if let Some(stage) = self.stages.get(&value.unknown).cloned() {
                    return self.shifted(stage, at, 2 * (layer - 1), frame);
                }
                let function = self.algebra.solution(value.unknown);
                let halves = 2 * layer + self.ansatz.lags[value.unknown];
                self.shifted(function, at, halves, frame)
            }
            Leaf::Smooth(value) => {
                let Moment::Halves(halves) = value.moment else {
                    return self.initial_value(leaf, value.at, frame);
                };
                let lag = match value.of {
                    Smooth::Exact(unknown) => self.ansatz.lags[unknown],
                    _ => 0,
                };
                let mut jet = self.algebra.function(value.of);
                jet.orders = value.orders;
                let function = self.algebra.jet(jet);
                self.shifted(function, value.at, halves + lag, frame)
            }
            Leaf::Time(Moment::Halves(halves)) => {
                let now = self.algebra.poly(&Expr::leaf(Leaf::Time(Moment::NOW)))?;
                Ok(Series::exact(now + &self.delay(halves, frame)?))
            }
            Leaf::Time(Moment::Initial(halves)) => {
                self.fixed_coordinate(Dimension::Time, 0.0, halves)
            }
            Leaf::Coordinate(axis, at) => {
                // A node far from the row's own has a place that does not move with the row.
                if let Index::Fixed(anchor) = at.index
                    && halves_from(frame.origin.node[axis], at.index).is_none()
                    && let Spacing::Even(_) = model.domain.axes[axis].spacing
                {
                    let share = anchor.parts as f64 / Anchor::WHOLE as f64;
                    let halves = 2 * anchor.offset + i64::from(at.half);
                    return self.fixed_coordinate(Dimension::Space(axis), share, halves);
                }
                let here = Expr::leaf(Leaf::Coordinate(axis, Position::HERE));
                let here = Series::exact(self.algebra.poly(&here)?);
                Ok(here.plus(&Rational::one(), &self.distance(axis, at, frame)?))
            }
            Leaf::NodeNumber(_) => {
                Obstacle::beyond("it reads the numbers of the nodes of an uneven axis")
            }
            _ => Ok(Series::exact(self.algebra.poly(&Expr::leaf(*leaf))?)),
        }
    }

    /// The coordinate so many half steps after a share of an even axis.
    fn fixed_coordinate(&mut self, along: Dimension, share: f64, halves: i64) -> Outcome<Series> {
        let [first, last] = self.algebra.steps.ends(along);
        // Time may have no end.
        let way = if share == 0.0 { 0.0 } else { last - first };
        let place = simplest(first + way * share).ok_or(Obstacle::Undefined)?;
        let place = self.algebra.poly(&place)?;
        Ok(Series::exact(place + &self.even_distance(along, halves)?))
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
        let steps = self.algebra.steps;
        let mut value = Series::exact(function);
        for along in Dimension::ALL.into_iter().filter(|&each| steps.has(each)) {
            let distance = match along {
                Dimension::Space(axis) => self.distance(axis, at[axis], frame)?,
                Dimension::Time => Series::exact(self.delay(halves, frame)?),
            };
            if distance.poly.is_zero() && distance.precision == EXACT {
                continue;
            }
            let mut slope = value.clone();
            let mut power = Series::exact(Poly::integer(1));
            value = Series::cut(&value.poly, value.precision.min(frame.precision));
            for order in 1_i32.. {
                // The distance's power makes up for the degrees that are cut from the derivative.
                let needed = frame.precision - order;
                let derivative = self.algebra.derivative(&slope.poly.below(needed), along)?;
                slope = Series::cut(&derivative, slope.precision.min(needed));
                if slope.poly.is_zero() {
                    break;
                }
                power = self.times(&power, &distance, EXACT)?;
                power.poly = power.poly.weighted(&Rational::new(1.into(), order.into()));
                let term = self.times(&slope, &power, frame.precision)?;
                value = value.plus(&Rational::one(), &term);
            }
        }
        Ok(value)
    }

    fn even_distance(&mut self, along: Dimension, halves: i64) -> Outcome<Poly> {
        let steps = Rational::new(halves.into(), 2.into());
        Ok(self.step(along)?.weighted(&steps))
    }

    /// How long after the origin a moment is.
    fn delay(&mut self, halves: i64, frame: &Frame) -> Outcome<Poly> {
        let origin = frame.origin.halves[Dimension::Time.place()];
        self.even_distance(Dimension::Time, halves - origin)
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
                let origin = ends(origin - origin.rem_euclid(2), origin % 2 != 0);
                for (end, from) in ends(node, at.half).into_iter().zip(origin) {
                    twice = twice + &self.listed(axis, end / 2)? - &self.listed(axis, from / 2)?;
                }
                EXACT
            }
            _ => {
                let halves = node + i64::from(at.half) - origin;
                return self
                    .even_distance(Dimension::Space(axis), halves)
                    .map(Series::exact);
            }
        };
        let distance = twice.weighted(&Rational::new(1.into(), 2.into()));
        Ok(Series::cut(&distance, precision))
    }

    /// The distance covered by so many half steps of the even coordinate.
    fn stretched(&mut self, axis: usize, halves: i64, precision: i32) -> Outcome<Poly> {
        let step = self.even_distance(Dimension::Space(axis), halves)?;
        let mut sum = Poly::default();
        let mut power = Poly::integer(1);
        for order in 1..precision {
            power = self.algebra.product(&power, &step)?;
            power = power.weighted(&Rational::new(1.into(), order.into()));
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
            let name = symbol(format!("θ_{{{index}}}"), format!(r"\theta_{{{index}}}"));
            cells =
                cells + self.algebra.symbol(Meaning::Named(name)) * Expr::integer(node.signum());
        }
        let cells = self.algebra.poly(&cells)?;
        let step = self.step(Dimension::Space(axis))?;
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
