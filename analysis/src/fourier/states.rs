//! The states at which coefficients are frozen: nodes of layer 0, and times.

use super::frozen::{Zone, compiled, near};
use super::survey::{Event, Region};
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::{Steps, TIME};
use crate::symbolic::noise;
use setka_compiler::Geometry;
use setka_compiler::expr::{Expr, Leaf, Moment, Node};
use setka_plan::code::{Binary, Code};
use setka_plan::nodes::{AXES, Block, Position, Triple};
use setka_plan::{Layer, Reduction};
use std::array;
use std::collections::{BTreeSet, HashMap, HashSet};

/// At how many times the evenly spread nodes are taken, where coefficients change with time.
const TIMES: usize = 17;

/// A run that has no last time is looked at over so many steps.
const OPEN_STEPS: f64 = 1000.0;

/// What reading an input costs, in operations, and how many more each node of the grid pays for.
const INPUT_WORK: usize = 4;
const WORK_PER_NODE: usize = 2;

/// The relative size of the ripple that shows whether a state lies on a switch, and the relative
/// change in the coefficients that says it does.
const RIPPLE: f64 = 1e-7;
const JUMP: f64 = 1e-3;

/// Each unknown's values on layer 0, the first axis changing fastest.
pub type FirstLayer<'a> = &'a [Vec<f64>];

/// How closely the coefficients are looked at.
#[derive(Clone, Copy)]
pub struct Effort {
    /// About how many nodes are spread evenly, besides those where something is least or greatest.
    pub nodes: usize,
    /// The operations that a search for the extremes of coefficients may take on a small grid.
    pub work: usize,
    /// At how many states every wave is tried.
    pub states: usize,
}

/// What the coefficients of a zone are computed from.
pub struct State {
    pub zone: usize,
    pub node: Triple,
    pub time: f64,
    pub inputs: Vec<f64>,
    /// The coefficients at the run's steps.
    pub coefficients: Vec<f64>,
    /// Whether a limiter had to be taken at a sawtooth.
    pub limited: bool,
}

/// Reads layer 0 and the grid.
pub struct Sampler<'a> {
    steps: &'a Steps<'a>,
    layer: Option<FirstLayer<'a>>,
    /// The nodes of each uneven axis.
    nodes: Vec<Option<Vec<f64>>>,
    effort: Effort,
    /// Whether a search for extremes had to leave nodes out.
    pub skips_nodes: bool,
    /// The time up to which coefficients were sampled, if they change with it.
    pub horizon: Option<f64>,
    reductions: HashMap<Expr, f64>,
}

impl<'a> Sampler<'a> {
    pub fn new(
        steps: &'a Steps<'a>,
        layer: Option<FirstLayer<'a>>,
        effort: Effort,
    ) -> Outcome<Self> {
        let domain = &steps.model.domain;
        let nodes = (0..domain.axes.len()).map(|axis| domain.uneven_nodes(axis, steps.binding));
        let nodes = nodes
            .collect::<Result<_, _>>()
            .map_err(|error| Obstacle::Beyond(error.message))?;
        let mut sampler = Self {
            steps,
            layer: None,
            nodes,
            effort,
            skips_nodes: false,
            horizon: None,
            reductions: HashMap::new(),
        };
        let fits = |layer: &FirstLayer<'_>| {
            layer
                .iter()
                .map(Vec::len)
                .eq((0..steps.model.unknowns.len()).map(|unknown| sampler.extent(unknown).count()))
        };
        sampler.layer = layer.filter(fits);
        Ok(sampler)
    }

    fn extent(&self, unknown: usize) -> Block<i64> {
        let model = self.steps.model;
        model
            .domain
            .everywhere(model.unknowns[unknown].half)
            .on(self.steps.binding.counts)
    }

    pub fn field(&self, unknown: usize, node: Triple) -> f64 {
        let extent = self.extent(unknown).0;
        let index = (0..AXES).rev().fold(0, |index, axis| {
            let length = extent[axis][1] + 1;
            let wrapped = if self.steps.model.domain.wraps(axis) {
                node[axis].rem_euclid(length)
            } else {
                node[axis].clamp(0, length - 1)
            };
            index * length + wrapped
        });
        self.layer
            .map_or(f64::NAN, |layer| layer[unknown][index as usize])
    }

    pub fn coordinate(&self, axis: usize, node: i64) -> f64 {
        let (binding, count) = (self.steps.binding, self.steps.binding.counts[axis]);
        match &self.nodes[axis] {
            Some(nodes) => nodes[node.clamp(0, count) as usize],
            None => binding.node(axis, node as f64),
        }
    }

    /// The step of an even grid that has the same second difference at the node.
    fn local_step(&self, axis: usize, node: i64) -> f64 {
        let count = self.steps.binding.counts[axis];
        let cell = |before: i64| {
            self.coordinate(axis, before.clamp(0, count - 1) + 1)
                - self.coordinate(axis, before.clamp(0, count - 1))
        };
        (cell(node - 1) * cell(node)).sqrt()
    }

    /// Nodes spread over a box, and those where the unknowns are least and greatest.
    fn spread(&self, block: Block<i64>) -> Vec<Triple> {
        let axes = self.nodes.len();
        let each = ((self.effort.nodes as f64).powf(1.0 / axes as f64).round() as i64).max(2);
        let along: [Vec<i64>; AXES] = array::from_fn(|axis| {
            let [first, last] = block.0[axis];
            let mut nodes: BTreeSet<_> = (0..=each)
                .map(|part| first + (last - first) * part / each)
                .collect();
            if self.nodes.get(axis).is_some_and(Option::is_some) {
                nodes.extend((first..=last).min_by(|&a, &b| {
                    self.local_step(axis, a)
                        .total_cmp(&self.local_step(axis, b))
                }));
            }
            nodes.into_iter().collect()
        });
        let mut nodes: Vec<Triple> =
            Block::of_shape(along.each_ref().map(|nodes| nodes.len() as i64))
                .nodes()
                .map(|at| array::from_fn(|axis| along[axis][at[axis] as usize]))
                .collect();
        for (unknown, values) in self.layer.into_iter().flatten().enumerate() {
            let [x, y, _] = self.extent(unknown).0.map(|[_, last]| last + 1);
            let (mut least, mut greatest) = (0, 0);
            for (index, value) in values.iter().enumerate() {
                least = if *value < values[least] { index } else { least };
                greatest = if *value > values[greatest] {
                    index
                } else {
                    greatest
                };
            }
            for node in [least, greatest]
                .map(|index| index as i64)
                .map(|index| [index % x, index / x % y, index / x / y])
            {
                nodes.push(array::from_fn(|axis| {
                    node[axis].clamp(block.0[axis][0], block.0[axis][1])
                }));
            }
        }
        nodes
    }

    /// Where each result of the code is least and greatest, with its inputs as `read` gives them.
    fn extremes(
        &mut self,
        mut region: Region,
        (code, parts): (&Code, &[Expr]),
        read: fn(&mut Self, &Expr, Triple, f64) -> f64,
    ) -> Vec<Event> {
        for (axis, [first, last]) in region.block.0.iter_mut().enumerate() {
            let varies = |part: &Expr| match part.as_leaf() {
                Some(Leaf::Coordinate(own, _) | Leaf::NodeNumber(own) | Leaf::Symbol(own)) => {
                    *own == axis
                }
                _ => part.traits().space,
            };
            if !parts.iter().any(varies) {
                *last = *first;
            }
        }
        let work = self.effort.work + WORK_PER_NODE * region.block.count();
        let cost = code.ops.len() + code.outputs.len() + INPUT_WORK * parts.len();
        let scalars = &self.steps.binding.scalars;
        let (mut inputs, mut values) = (Vec::new(), Vec::new());
        let (events, all) = region.extremes(work / cost + 1, &mut |(node, time), results| {
            inputs.clear();
            inputs.extend(parts.iter().map(|part| read(self, part, node, time)));
            code.evaluate(scalars, &inputs, &mut values);
            results.clear();
            results.extend(code.outputs.iter().map(|&output| values[output]));
        });
        self.skips_nodes |= !all;
        events
    }

    /// As [`Self::value`], with each unknown the same at all nodes as it is at this one.
    fn uniform(&mut self, part: &Expr, node: Triple, time: f64) -> f64 {
        match part.as_leaf().and_then(Leaf::as_field) {
            Some(value)
                if value.layer != Layer::Initial
                    || value.at.iter().all(|index| index.near().is_some()) =>
            {
                self.field(value.unknown, node)
            }
            _ => self.value(part, node, time),
        }
    }

    /// A leaf or a reduction, as seen from a node, on layer 0 as it is.
    fn value(&mut self, part: &Expr, node: Triple, time: f64) -> f64 {
        let (steps, counts) = (self.steps, self.steps.binding.counts);
        let seen = |axis: usize, at: Position| at.index.seen_from(node[axis], counts[axis]);
        match part.node() {
            Node::Leaf(Leaf::Field(value)) => self.field(
                value.unknown,
                array::from_fn(|axis| value.at[axis].seen_from(node[axis], counts[axis])),
            ),
            Node::Leaf(Leaf::Coordinate(axis, at)) => {
                (self.coordinate(*axis, seen(*axis, *at))
                    + self.coordinate(*axis, seen(*axis, *at) + i64::from(at.half)))
                    / 2.0
            }
            Node::Leaf(Leaf::Time(Moment::Halves(halves))) => {
                time + steps.binding.time_step * *halves as f64 / 2.0
            }
            Node::Leaf(Leaf::Time(Moment::Initial(halves))) => {
                steps.binding.time(*halves as f64 / 2.0)
            }
            Node::Leaf(Leaf::NodeNumber(axis)) => node[*axis] as f64,
            Node::Leaf(Leaf::Symbol(axis)) => self.local_step(*axis, node[*axis]),
            Node::Reduce(..) if self.reductions.contains_key(part) => self.reductions[part],
            Node::Reduce(reduction, extent, body) => {
                let extent = extent.on(counts);
                let mut nodes = BTreeSet::new();
                if !extent.is_empty() {
                    nodes.extend(self.spread(extent));
                    if !matches!(reduction, Reduction::Sum) {
                        let (code, parts) = compiled(steps.model, std::slice::from_ref(body));
                        let region = Region {
                            block: extent,
                            times: [time; 2],
                        };
                        let events = self.extremes(region, (&code, &parts), Self::value);
                        nodes.extend(events.into_iter().map(|(node, _)| node));
                    }
                }
                let values = nodes
                    .iter()
                    .map(|&node| body.evaluate(&mut |part| self.value(part, node, time)));
                let value = match reduction {
                    Reduction::Sum => {
                        values.sum::<f64>() * extent.count() as f64 / nodes.len() as f64
                    }
                    Reduction::Min => values.fold(f64::INFINITY, |a, b| Binary::Min.apply(a, b)),
                    Reduction::Max => {
                        values.fold(f64::NEG_INFINITY, |a, b| Binary::Max.apply(a, b))
                    }
                };
                *self.reductions.entry(part.clone()).or_insert(value)
            }
            _ => steps.value(part),
        }
    }

    /// The states of a zone that give different coefficients.
    pub fn states(&mut self, index: usize, zone: &Zone) -> Outcome<Vec<State>> {
        let steps = self.steps;
        let traits = |test: fn(&Expr) -> bool| zone.coefficients.iter().any(test);
        if traits(|coefficient| coefficient.traits().fields) && self.layer.is_none() {
            return Obstacle::beyond(
                "the scheme is not linear, and there is no initial layer to freeze it at",
            );
        }
        let block = Block(
            zone.block
                .on(steps.binding.counts)
                .0
                .map(|[first, last]| [first, last.max(first)]),
        );
        let mut nodes = self.spread(block);
        if !traits(|coefficient| coefficient.traits().space) {
            nodes.truncate(1);
        }
        let [first, last] = steps.ends(TIME);
        let mut region = Region {
            block,
            times: [first; 2],
        };
        if traits(|coefficient| coefficient.leaves().contains(&&Leaf::Time(Moment::NOW))) {
            region.times[1] = match last.is_finite() {
                true => last,
                false => first + OPEN_STEPS * steps.binding.time_step,
            };
            self.horizon = Some(region.times[1]);
        }
        let mut events: Vec<Event> = (0..if region.lasts() { TIMES } else { 1 })
            .flat_map(|number| nodes.iter().map(move |&node| (node, region.time(number))))
            .collect();
        if region.lasts() || nodes.len() > 1 {
            events.extend(self.extremes(region, (&zone.code, &zone.inputs), Self::uniform));
        }
        let (mut states, mut tried, mut found) = (Vec::new(), HashSet::new(), HashSet::new());
        let bits = |values: &[f64]| {
            values
                .iter()
                .map(|value| value.to_bits())
                .collect::<Vec<_>>()
        };
        for (node, time) in events {
            let uniform = |part: &Expr| self.uniform(part, node, time);
            let mut inputs: Vec<_> = zone.inputs.iter().map(uniform).collect();
            if !tried.insert(bits(&inputs)) {
                continue;
            }
            self.settle_stages(zone, &mut inputs);
            if let Some((inputs, coefficients, limited)) = self.off_switches(zone, inputs)
                && found.insert(bits(&coefficients))
            {
                states.push(State {
                    zone: index,
                    node,
                    time,
                    inputs,
                    coefficients,
                    limited,
                });
            }
        }
        if states.is_empty() {
            Obstacle::beyond("the linearised rows are not finite on the initial layer")
        } else {
            Ok(states)
        }
    }

    /// Gives the intermediate stages, which layer 0 lacks, the values that their rows give them.
    fn settle_stages(&self, zone: &Zone, inputs: &mut [f64]) {
        let (pattern, scalars) = (&zone.pattern, &self.steps.binding.scalars);
        let is_stage = |unknown: &usize| pattern.memory.iter().all(|(known, _)| known != unknown);
        let stages: Vec<_> = (0..pattern.unknowns).filter(is_stage).collect();
        for &stage in stages
            .iter()
            .cycle()
            .take(stages.len() * (stages.len() + 2))
        {
            let values = zone.evaluate(scalars, inputs);
            let Some(residual) = values.get(pattern.entries.len() + stage) else {
                return;
            };
            let own = pattern
                .entries
                .iter()
                .zip(&values)
                .filter(|(entry, _)| (entry.row, entry.unknown) == (stage, stage));
            let (slope, size) = own.fold((0.0, 0.0), |(slope, size), (_, value)| {
                (slope + value, size + value.abs())
            });
            for (input, part) in inputs.iter_mut().zip(&zone.inputs) {
                if part
                    .as_leaf()
                    .and_then(Leaf::as_field)
                    .is_some_and(|value| value.unknown == stage)
                {
                    let next = if slope.abs() <= 1e-12 * size {
                        *input
                    } else {
                        *input - residual / slope
                    };
                    *input = if next.is_finite() { next } else { 1.0 };
                }
            }
        }
    }

    /// The inputs and coefficients at a state, and whether it is that of a limiter.
    ///
    /// A limiter has no derivative at a uniform state. It is then taken at a sawtooth, the mode
    /// that it exists to keep down.
    fn off_switches(&self, zone: &Zone, inputs: Vec<f64>) -> Option<(Vec<f64>, Vec<f64>, bool)> {
        let entries = zone.pattern.entries.len();
        let at = |inputs: Vec<f64>| {
            let mut coefficients = zone.evaluate(&self.steps.binding.scalars, &inputs);
            coefficients.truncate(entries);
            coefficients
                .iter()
                .all(|value| value.is_finite())
                .then_some((inputs, coefficients))
        };
        // The level moves further than the ripple, so that a switch on the level stays on one side.
        let rippled = |height: f64, shape: &dyn Fn(Triple) -> f64| {
            let value = |(value, part): (&f64, &Expr)| match part
                .as_leaf()
                .and_then(|leaf| near(self.steps.model, leaf))
            {
                Some(entry) => {
                    value
                        + height
                            * (4.0 + shape(entry.offset))
                            * if *value == 0.0 { 1.0 } else { value.abs() }
                }
                None => *value,
            };
            at(inputs.iter().zip(&zone.inputs).map(value).collect())
        };
        let plain = at(inputs.clone());
        if !zone.switches && plain.is_some() {
            return plain.map(|(inputs, coefficients)| (inputs, coefficients, false));
        }
        let tooth = |parity: i64| {
            move |offset: Triple| {
                (offset.iter().sum::<i64>() + parity).rem_euclid(2) as f64
                    * (1.0 + noise(offset) / 100.0)
            }
        };
        let (parity, saw) =
            (0..2).find_map(|parity| Some((parity, rippled(RIPPLE, &tooth(parity))?)))?;
        let size = saw.1.iter().map(|value| value.abs()).fold(0.0, f64::max);
        let agrees = |(_, other): &(Vec<f64>, Vec<f64>)| {
            other.iter().zip(&saw.1).all(|(a, b)| {
                (a - b).abs() <= JUMP * size.min(1e3 * a.abs().max(b.abs())) + 100.0 * RIPPLE * size
            })
        };
        let slope = |sign: f64| {
            rippled(RIPPLE, &|offset| {
                sign * offset
                    .iter()
                    .map(|&nodes| (nodes as f64 / 8.0).exp())
                    .sum::<f64>()
                    / 8.0
            })
        };
        let limited = ![1.0, -1.0]
            .into_iter()
            .all(|sign| slope(sign).is_some_and(|sloped| agrees(&sloped)));
        // Any ripple that is left in the state shows as growth, unless it is as small as rounding.
        let faint = || rippled(4.0 * f64::EPSILON, &tooth(parity));
        let (inputs, coefficients) = plain
            .filter(|plain| !limited && agrees(plain))
            .or_else(|| faint().filter(agrees))
            .unwrap_or(saw);
        Some((inputs, coefficients, limited))
    }
}
