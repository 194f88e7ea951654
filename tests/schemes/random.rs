//! Random schemes, whose matrices and solutions are held to an evaluator of this file's own.

use crate::support::{close, compile, repeatable, vm};
use proptest::prelude::*;
use setka::LinearSystem;

const STEPS: [f64; 2] = [1.25, 2.5];
const TIME_STEP: f64 = 0.5;
const FIRST_TIME: f64 = 0.25;
const AXES: [&str; 2] = ["x", "y"];
const INDICES: [&str; 2] = ["m", "k"];
const COUNTS: [&str; 2] = ["M", "K"];

/// Outweighs the other terms of a row, so that every scheme has a solution near zero.
const DIAGONAL: f64 = 40.0;

type Node = [i64; 2];
/// The values of each unknown.
type Layer = Vec<Vec<f64>>;

#[derive(Clone, Copy, Debug)]
enum Operator {
    Forward,
    Backward,
    Central,
    Mean,
    MeanBack,
    Shift(i64),
}

impl Operator {
    /// The offsets that it reads, with their weights.
    fn weights(self, step: f64) -> Vec<(i64, f64)> {
        match self {
            Self::Forward => vec![(1, 1.0 / step), (0, -1.0 / step)],
            Self::Backward => vec![(0, 1.0 / step), (-1, -1.0 / step)],
            Self::Central => vec![(1, 0.5 / step), (-1, -0.5 / step)],
            Self::Mean => vec![(1, 0.5), (0, 0.5)],
            Self::MeanBack => vec![(0, 0.5), (-1, 0.5)],
            Self::Shift(by) => vec![(by, 1.0)],
        }
    }

    fn written(self, operand: &str, axis: usize) -> String {
        let (x, m) = (AXES[axis], INDICES[axis]);
        match self {
            Self::Forward => format!("({operand})_{x}"),
            Self::Backward => format!("({operand})_{x}b"),
            Self::Central => format!("({operand})_{x}c"),
            Self::Mean => format!("mean({operand}, {x})"),
            Self::MeanBack => format!("meanb({operand}, {x})"),
            Self::Shift(by) => format!("({operand})_{{{m}{by:+}}}"),
        }
    }
}

/// Unknowns and axes are numbered modulo how many the scheme has.
#[derive(Clone, Debug)]
enum Term {
    Number(f64),
    Coordinate(usize),
    Time,
    Old(usize),
    New(usize),
    Sine(Box<Term>),
    Sum(Box<Term>, Box<Term>),
    Product(Box<Term>, Box<Term>),
    Apply(Operator, usize, Box<Term>),
}

#[derive(Clone, Debug)]
struct Axis {
    steps: i64,
    periodic: bool,
}

#[derive(Clone, Debug)]
struct Unknown {
    half: [bool; 2],
    /// What its row has beside the diagonal. It reaches two nodes at most.
    term: Term,
}

#[derive(Clone, Debug)]
struct Random {
    axes: Vec<Axis>,
    unknowns: Vec<Unknown>,
    nonlinear: bool,
}

/// A term of size 1 at most that does not read the upper layer.
fn coefficient() -> BoxedStrategy<Term> {
    let leaf = prop_oneof![
        (-8..=8).prop_map(|eighths| Term::Number(f64::from(eighths) / 8.0)),
        (0..2_usize).prop_map(|axis| Term::Sine(Term::Coordinate(axis).into())),
        Just(Term::Time),
        (0..6_usize).prop_map(Term::Old),
    ];
    let product = (leaf.clone(), leaf.clone()).prop_map(|(a, b)| Term::Product(a.into(), b.into()));
    prop_oneof![leaf, product].boxed()
}

/// A term that is linear in the upper layer, under up to `depth` operators.
fn linear(depth: u32) -> BoxedStrategy<Term> {
    use Operator::*;
    let new = (0..6_usize).prop_map(Term::New);
    let inner = match depth.checked_sub(1) {
        None => new.boxed(),
        Some(depth) => {
            let operators = [
                Forward,
                Backward,
                Central,
                Mean,
                MeanBack,
                Shift(1),
                Shift(-1),
            ];
            let apply = (
                prop::sample::select(operators.to_vec()),
                0..2_usize,
                linear(depth),
            )
                .prop_map(|(operator, axis, term)| Term::Apply(operator, axis, term.into()));
            prop_oneof![1 => new, 1 => coefficient(), 4 => apply].boxed()
        }
    };
    let scaled =
        (coefficient(), inner.clone()).prop_map(|(a, b)| Term::Product(a.into(), b.into()));
    prop_oneof![inner, scaled].boxed()
}

fn random() -> impl Strategy<Value = Random> {
    let axis = |steps: BoxedStrategy<i64>| {
        (steps, prop::bool::weighted(0.3)).prop_map(|(steps, periodic)| Axis { steps, periodic })
    };
    let axes = prop_oneof![
        3 => prop::collection::vec(axis(prop_oneof![8..20_i64, 60..140_i64].boxed()), 1),
        1 => prop::collection::vec(axis((8..13_i64).boxed()), 2),
    ];
    (axes, 1..=2_u32, prop::bool::weighted(0.3)).prop_flat_map(|(axes, depth, nonlinear)| {
        let half = prop::array::uniform2(prop::bool::weighted(0.25));
        let unknown =
            (half, linear(depth), linear(depth), linear(1)).prop_map(move |(half, a, b, c)| {
                let b = match nonlinear {
                    true => Term::Product(b.into(), Term::Sine(c.into()).into()),
                    false => Term::Sum(b.into(), c.into()),
                };
                let term = Term::Sum(a.into(), b.into());
                Unknown { half, term }
            });
        let most = if axes.len() == 1 { 5 } else { 2 };
        prop::collection::vec(unknown, 1..=most).prop_map(move |unknowns| Random {
            axes: axes.clone(),
            unknowns,
            nonlinear,
        })
    })
}

impl Random {
    fn written(&self, term: &Term) -> String {
        let (axes, unknowns) = (self.axes.len(), self.unknowns.len());
        match term {
            Term::Number(number) => format!("({number})"),
            // Among staggered unknowns `x` follows its neighbours, which has a test of its own.
            Term::Coordinate(axis) => match axis % axes {
                axis if self.unknowns.iter().any(|unknown| unknown.half[axis]) => {
                    format!("({} * {})", INDICES[axis], STEPS[axis])
                }
                axis => AXES[axis].to_owned(),
            },
            Term::Time => "t".to_owned(),
            Term::Old(unknown) => format!("u{}", unknown % unknowns),
            Term::New(unknown) => format!("hat(u{})", unknown % unknowns),
            Term::Sine(a) => format!("sin({})", self.written(a)),
            Term::Sum(a, b) => format!("({} + {})", self.written(a), self.written(b)),
            Term::Product(a, b) => format!("({} * {})", self.written(a), self.written(b)),
            Term::Apply(operator, axis, a) => operator.written(&self.written(a), axis % axes),
        }
    }

    fn text(&self) -> String {
        let mut lines = vec![format!(
            "time t in [{FIRST_TIME}, inf] step tau = {TIME_STEP}"
        )];
        for (index, Axis { steps, periodic }) in self.axes.iter().enumerate() {
            let (x, step, ring) = (
                AXES[index],
                STEPS[index],
                if *periodic { "periodic" } else { "" },
            );
            lines.push(format!(
                "grid {x} in [0, {steps} * {step}] step h{index} = {step} {ring}"
            ));
        }
        for (index, Unknown { half, term }) in self.unknowns.iter().enumerate() {
            let along: Vec<_> = (0..self.axes.len())
                .filter(|&axis| half[axis])
                .map(|axis| AXES[axis])
                .collect();
            let at = if along.is_empty() { "" } else { "at half" };
            lines.push(format!(
                "unknown u{index} {at} {}; initial u{index} = 0",
                along.join(", ")
            ));
            // Near a wall the term is taken further in, where its stencil fits.
            let mut zones = vec![(Vec::new(), self.written(term))];
            for (axis, Axis { periodic, .. }) in self.axes.iter().enumerate() {
                let count = COUNTS[axis];
                let last = format!("{count}-{}", u8::from(*periodic || half[axis]));
                let ranges = match periodic {
                    true => vec![(format!("0..{last}"), 0)],
                    false => vec![
                        ("0..1".to_owned(), 2),
                        (format!("2..{count}-3"), 0),
                        (format!("{count}-2..{last}"), -3),
                    ],
                };
                let split = |(place, term): &(Vec<String>, String)| -> Vec<_> {
                    let zone = |(range, by): &(String, i64)| {
                        let place = [&place[..], std::slice::from_ref(range)].concat();
                        (place, Operator::Shift(*by).written(term, axis))
                    };
                    ranges.iter().map(zone).collect()
                };
                zones = zones.iter().flat_map(split).collect();
            }
            let cube = if self.nonlinear {
                format!("+ hat(u{index})^3")
            } else {
                String::new()
            };
            for (place, term) in zones {
                let place = place.join(", ");
                lines.push(format!(
                    "u{index} at ({place}): {DIAGONAL} u{index}_t {cube} = {term}"
                ));
            }
        }
        lines.join("\n")
    }

    /// The number of an unknown's values along an axis.
    fn length(&self, unknown: usize, axis: usize) -> i64 {
        self.axes.get(axis).map_or(1, |Axis { steps, periodic }| {
            steps + i64::from(!periodic && !self.unknowns[unknown].half[axis])
        })
    }

    /// A term at a node, given the old and the new layer.
    fn value(&self, term: &Term, node: Node, layers: [&Layer; 2]) -> f64 {
        let value = |term: &Term, node| self.value(term, node, layers);
        let read = |layer: &Layer, unknown: usize| {
            let unknown = unknown % self.unknowns.len();
            let [m, k] = [0, 1].map(|axis| node[axis].rem_euclid(self.length(unknown, axis)));
            layer[unknown][(m + k * self.length(unknown, 0)) as usize]
        };
        match term {
            Term::Number(number) => *number,
            Term::Coordinate(axis) => {
                let axis = axis % self.axes.len();
                node[axis] as f64 * STEPS[axis]
            }
            Term::Time => FIRST_TIME,
            Term::Old(unknown) => read(layers[0], *unknown),
            Term::New(unknown) => read(layers[1], *unknown),
            Term::Sine(a) => value(a, node).sin(),
            Term::Sum(a, b) => value(a, node) + value(b, node),
            Term::Product(a, b) => value(a, node) * value(b, node),
            Term::Apply(operator, axis, a) => {
                let axis = axis % self.axes.len();
                let weighted = |(by, weight): (i64, f64)| {
                    let mut node = node;
                    node[axis] += by;
                    weight * value(a, node)
                };
                operator
                    .weights(STEPS[axis])
                    .into_iter()
                    .map(weighted)
                    .sum()
            }
        }
    }

    /// Left minus right in the row of one value.
    fn residual(&self, (unknown, place): (usize, usize), layers: [&Layer; 2]) -> f64 {
        let width = self.length(unknown, 0);
        let mut node = [place as i64 % width, place as i64 / width];
        for (index, axis) in node
            .iter_mut()
            .zip(&self.axes)
            .filter(|(_, axis)| !axis.periodic)
        {
            *index += 2 * i64::from(*index < 2) - 3 * i64::from(*index > axis.steps - 3);
        }
        let [old, new] = layers.map(|layer| layer[unknown][place]);
        DIAGONAL * (new - old) / TIME_STEP + f64::from(self.nonlinear) * new.powi(3)
            - self.value(&self.unknowns[unknown].term, node, layers)
    }

    /// Holds a system to the residuals, with the unknowns of other systems at their solved values.
    fn assert_system(&self, system: &LinearSystem, old: &Layer, solved: &Layer) {
        // Linear rows are taken around zero, and Newton's around the old layer.
        let moved = |share: f64| {
            let mut layer = solved.clone();
            for (column, &(unknown, place)) in system.values.iter().enumerate() {
                layer[unknown][place] =
                    f64::from(self.nonlinear) * old[unknown][place] + share * noise(column);
            }
            layer
        };
        let share = if self.nonlinear { 1e-5 } else { 1.0 };
        let layers = [-share, 0.0, share].map(moved);
        for (row, entries) in system.matrix.outer_iterator().enumerate() {
            let [behind, centre, ahead] = layers
                .each_ref()
                .map(|new| self.residual(system.values[row], [old, new]));
            let product: f64 = entries
                .iter()
                .map(|(column, entry)| entry * noise(column))
                .sum();
            let slope = (ahead - behind) / (2.0 * share);
            assert!(
                close(system.right[row], -centre, 1e-12),
                "right side {row}:\n{}",
                self.text()
            );
            assert!(
                close(product, slope, 1e-12 / share),
                "row {row}:\n{}",
                self.text()
            );
        }
    }
}

/// Irregular numbers between −1 and 1.
fn noise(index: usize) -> f64 {
    (1.0 + (index * index) as f64).sin()
}

proptest! {
    #![proptest_config(repeatable(48))]

    #[test]
    fn rows_and_solutions_agree_with_direct_evaluation(scheme in random()) {
        let text = scheme.text();
        let mut run = compile(&text).start(&vm()).unwrap_or_else(|errors| panic!("{errors}\n{text}"));
        let names = run.unknowns();
        let filled = |unknown: usize| {
            let count = (scheme.length(unknown, 0) * scheme.length(unknown, 1)) as usize;
            (0..count).map(|place| noise(place + 1000 * unknown)).collect()
        };
        let old: Layer = (0..names.len()).map(filled).collect();
        for (name, values) in names.iter().zip(&old) {
            run.set_field(name, values).unwrap();
        }
        let systems = run.systems().unwrap();
        prop_assert_eq!(run.step().failure(), None, "{}", text);
        let solved: Layer = names.iter().map(|name| run.field(name).unwrap()).collect();
        for (unknown, values) in solved.iter().enumerate() {
            for place in 0..values.len() {
                let residual = scheme.residual((unknown, place), [&old, &solved]);
                prop_assert!(residual.abs() < 1e-11, "u{unknown} at {place} leaves {residual}:\n{text}");
            }
        }
        for system in &systems {
            scheme.assert_system(system, &old, &solved);
        }
    }
}
