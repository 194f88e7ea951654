//! The states at which coefficients are frozen: nodes of layer 0, and times.

use super::extremes::{Region, Sample};
use super::frozen::{Zone, compiled};
use super::linearisation::Linearisation;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::Steps;

use setka_compiler::Geometry;
use setka_compiler::expr::{Expr, Leaf, Moment, Node};
use setka_plan::code::{Binary, Code};
use setka_plan::nodes::{AXES, Block, Index, Triple};
use setka_plan::{Dimension, Layer, Reduction};
use std::array;
use std::collections::{BTreeSet, HashMap, HashSet};

/// At how many times the evenly spread nodes are taken, where coefficients change with time.
const TIMES: usize = 17;

/// A run that has no last time is looked at over so many steps.
const OPEN_STEPS: f64 = 1000.0;

/// What reading an input costs, in operations, and how many more each node of the grid pays for.
const INPUT_WORK: usize = 4;
const WORK_PER_NODE: usize = 2;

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

impl Effort {
    /// That of the analysis.
    pub const THOROUGH: Self = Self {
        nodes: 1024,
        work: 50_000_000,
        states: 12,
    };

    /// That of the check before a run.
    pub const QUICK: Self = Self {
        nodes: 36,
        work: 1_000_000,
        states: 4,
    };
}

/// What the coefficients of a zone are computed from.
pub struct State {
    pub zone: usize,
    pub place: Sample,
    pub linearisation: Linearisation,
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
        let sizes = (0..steps.model.unknowns.len()).map(|unknown| sampler.extent(unknown).count());
        let fits = |layer: &FirstLayer<'_>| layer.iter().map(Vec::len).eq(sizes);
        sampler.layer = layer.filter(fits);
        Ok(sampler)
    }

    fn extent(&self, unknown: usize) -> Block<i64> {
        let model = self.steps.model;
        let nodes = model.domain.everywhere(model.unknowns[unknown].half);
        nodes.on(self.steps.binding.counts)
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
        let binding = self.steps.binding;
        match &self.nodes[axis] {
            Some(nodes) => nodes[node.clamp(0, binding.counts[axis]) as usize],
            None => binding.node(axis, node as f64),
        }
    }

    /// The step of an even grid that has the same second difference at the node.
    fn local_step(&self, axis: usize, node: i64) -> f64 {
        let last = self.steps.binding.counts[axis] - 1;
        let cell = |first: i64| self.coordinate(axis, first + 1) - self.coordinate(axis, first);
        (cell((node - 1).clamp(0, last)) * cell(node.clamp(0, last))).sqrt()
    }

    /// Nodes spread over a box, and those where the unknowns are least and greatest.
    fn spread(&self, block: Block<i64>) -> Vec<Triple> {
        let axes = self.nodes.len();
        let each = ((self.effort.nodes as f64).powf(1.0 / axes as f64).round() as i64).max(2);
        let along: [Vec<i64>; AXES] = array::from_fn(|axis| {
            let [first, last] = block.0[axis];
            let even = (0..=each).map(|part| first + (last - first) * part / each);
            let mut nodes: BTreeSet<_> = even.collect();
            // The smallest cell of an uneven axis is the likeliest to set the limit.
            if self.nodes.get(axis).is_some_and(Option::is_some) {
                let step = |node: &i64| self.local_step(axis, *node);
                nodes.extend((first..=last).min_by(|a, b| step(a).total_cmp(&step(b))));
            }
            nodes.into_iter().collect()
        });
        let lattice = Block::of_shape(along.each_ref().map(|nodes| nodes.len() as i64));
        let node = |at: Triple| array::from_fn(|axis| along[axis][at[axis] as usize]);
        let mut nodes: Vec<Triple> = lattice.nodes().map(node).collect();
        for (unknown, values) in self.layer.into_iter().flatten().enumerate() {
            let [x, y, _] = self.extent(unknown).0.map(|[_, last]| last + 1);
            for sign in [-1.0, 1.0] {
                let larger = |a: usize, b: usize| {
                    if sign * values[b] > sign * values[a] {
                        b
                    } else {
                        a
                    }
                };
                let index = (0..values.len()).fold(0, larger) as i64;
                let node = [index % x, index / x % y, index / x / y];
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
        code: &Code,
        parts: &[Expr],
        read: fn(&mut Self, &Expr, Sample) -> f64,
    ) -> Vec<Sample> {
        // One node is enough along an axis on which no input depends.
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
        let mut inputs = Vec::new();
        let mut values = Vec::new();
        let (samples, all) = region.extremes(work / cost + 1, &mut |at, results| {
            inputs.clear();
            inputs.extend(parts.iter().map(|part| read(self, part, at)));
            code.evaluate(scalars, &inputs, &mut values);
            results.clear();
            results.extend(code.outputs.iter().map(|&output| values[output]));
        });
        self.skips_nodes |= !all;
        samples
    }

    /// As [`Self::value`], with each unknown the same at all nodes as it is at this one.
    fn uniform(&mut self, part: &Expr, place: Sample) -> f64 {
        match part.as_leaf().and_then(Leaf::as_field) {
            Some(value)
                if value.layer != Layer::Initial
                    || value.at.iter().all(|index| index.near().is_some()) =>
            {
                self.field(value.unknown, place.node)
            }
            _ => self.value(part, place),
        }
    }

    /// A leaf or a reduction, as seen from a node, on layer 0 as it is.
    fn value(&mut self, part: &Expr, place: Sample) -> f64 {
        let Sample { node, time } = place;
        let steps = self.steps;
        let counts = steps.binding.counts;
        let seen = |axis: usize, index: Index| index.seen_from(node[axis], counts[axis]);
        match part.node() {
            Node::Leaf(Leaf::Field(value)) => self.field(
                value.unknown,
                array::from_fn(|axis| seen(axis, value.at[axis])),
            ),
            Node::Leaf(Leaf::Coordinate(axis, at)) => {
                let first = seen(*axis, at.index);
                let second = first + i64::from(at.half);
                (self.coordinate(*axis, first) + self.coordinate(*axis, second)) / 2.0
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
                let value = self.reduced(*reduction, extent.on(counts), body, time);
                *self.reductions.entry(part.clone()).or_insert(value)
            }
            _ => steps.value(part),
        }
    }

    /// A sum estimated from a sample of the nodes, or an extreme that is searched for.
    fn reduced(&mut self, reduction: Reduction, block: Block<i64>, body: &Expr, time: f64) -> f64 {
        let mut nodes = BTreeSet::new();
        if !block.is_empty() {
            nodes.extend(self.spread(block));
            if reduction != Reduction::Sum {
                let (code, parts) = compiled(self.steps.model, std::slice::from_ref(body));
                let times = [time; 2];
                let found = self.extremes(Region { block, times }, &code, &parts, Self::value);
                nodes.extend(found.into_iter().map(|sample| sample.node));
            }
        }
        let value = |&node| body.evaluate(&mut |part| self.value(part, Sample { node, time }));
        let values = nodes.iter().map(value);
        match reduction {
            Reduction::Sum => values.sum::<f64>() * block.count() as f64 / nodes.len() as f64,
            Reduction::Min => values.fold(f64::INFINITY, |a, b| Binary::Min.apply(a, b)),
            Reduction::Max => values.fold(f64::NEG_INFINITY, |a, b| Binary::Max.apply(a, b)),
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
        let ranges = zone.block.on(steps.binding.counts).0;
        let block = Block(ranges.map(|[first, last]| [first, last.max(first)]));
        let mut nodes = self.spread(block);
        if !traits(|coefficient| coefficient.traits().space) {
            nodes.truncate(1);
        }
        let [first, mut last] = steps.ends(Dimension::Time);
        if !last.is_finite() {
            last = first + OPEN_STEPS * steps.binding.time_step;
        }
        let times = [first; 2];
        let mut region = Region { block, times };
        if traits(|coefficient| coefficient.leaves().contains(&&Leaf::Time(Moment::NOW))) {
            region.times[1] = last;
            self.horizon = Some(last);
        }
        // The evenly spread samples are joined by those where some coefficient is extreme.
        let mut samples = Vec::new();
        for number in 0..if region.lasts() { TIMES } else { 1 } {
            let time = region.time(number);
            samples.extend(nodes.iter().map(|&node| Sample { node, time }));
        }
        if region.lasts() || nodes.len() > 1 {
            samples.extend(self.extremes(region, &zone.code, &zone.inputs, Self::uniform));
        }
        let bits = |values: &[f64]| Vec::from_iter(values.iter().map(|value| value.to_bits()));
        let mut states = Vec::new();
        let mut tried = HashSet::new();
        let mut found = HashSet::new();
        for place in samples {
            let uniform = |part: &Expr| self.uniform(part, place);
            let inputs: Vec<_> = zone.inputs.iter().map(uniform).collect();
            if tried.insert(bits(&inputs))
                && let Some(linearisation) = Linearisation::new(steps, zone, inputs)
                && found.insert(bits(&linearisation.coefficients))
            {
                states.push(State {
                    zone: index,
                    place,
                    linearisation,
                });
            }
        }
        if states.is_empty() {
            return Obstacle::beyond("the linearised rows are not finite on the initial layer");
        }
        Ok(states)
    }
}
