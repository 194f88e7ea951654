//! Small schemes whose answers are known in closed form, one for each feature of the notation.
//!
//! Each is run on several grids, back ends, instruction sets and numbers of threads.

mod axes;
mod notation;
mod solvers;

use crate::support::{bits, close, compile, ended, finished, options, values, vm};
use setka::{Backend, Case, Failure, Isa, Options, Run};

const TIME: &str = "time t in [0, 4 τ] step τ = 0.125";
const LINE: &str = "grid x in [0, 1] step h = 0.1";
const RING: &str = "grid x in [0, 1] step h = 0.1 periodic";

/// Where and when an answer is asked for.
#[derive(Clone, Copy, Debug)]
struct At {
    x: f64,
    y: f64,
    z: f64,
    t: f64,
    /// The number of the layer.
    n: i32,
    /// The value's place among those of its unknown.
    m: usize,
    /// The number of steps along x.
    cells: usize,
    /// The steps along x, y, z and t.
    h: f64,
    g: f64,
    d: f64,
    tau: f64,
}

type Answer = Box<dyn Fn(At) -> f64>;

/// A scheme, and what it must give at the end of its run.
#[must_use]
struct Problem {
    case: Case,
    /// The counts of steps along each axis, from the smallest grid up.
    grids: Vec<Vec<i32>>,
    /// A grid that is shared among threads.
    large: Option<Vec<i32>>,
    /// The power of M that rounding errors may grow with.
    stiffness: i32,
    /// The error allowed, over that power.
    precision: f64,
    fields: Vec<(String, Answer)>,
    watches: Vec<(String, Answer)>,
}

impl Problem {
    /// The lines of `head` with those of `body`, whatever their indentation.
    fn new(head: &[&str], body: &str) -> Self {
        let lines = head.iter().copied().chain(body.lines().map(str::trim));
        Self::of(compile(&lines.collect::<Vec<_>>().join("\n")))
    }

    fn of(case: Case) -> Self {
        // One axis changes its layout and its solver at 64 nodes.
        let (grids, large) = match case.axes().len() {
            1 => (vec![vec![10], vec![63], vec![64], vec![150]], vec![70_000]),
            2 => (vec![vec![6, 8], vec![7, 70], vec![70, 9]], vec![280, 240]),
            _ => (vec![vec![4, 5, 6], vec![19, 6, 9]], vec![44, 40, 38]),
        };
        Self {
            case,
            grids,
            large: Some(large),
            stiffness: 1,
            precision: 2e-14,
            fields: Vec::new(),
            watches: Vec::new(),
        }
    }

    /// Only these grids.
    fn on(mut self, grids: &[&[i32]]) -> Self {
        self.grids = grids.iter().map(|counts| counts.to_vec()).collect();
        self.small()
    }

    /// No grid for threads.
    fn small(mut self) -> Self {
        self.large = None;
        self
    }

    /// Rounding errors may grow as M², as in a second difference or its inverse.
    fn stiff(mut self) -> Self {
        self.stiffness = 2;
        self
    }

    /// The iterative solver stops at a relative residual of 1e-13, short of rounding.
    fn iterated(mut self) -> Self {
        self.precision = 1e-13;
        self
    }

    fn field(mut self, name: &str, answer: impl Fn(At) -> f64 + 'static) -> Self {
        self.fields.push((name.to_owned(), Box::new(answer)));
        self
    }

    fn watch(mut self, name: &str, answer: impl Fn(At) -> f64 + 'static) -> Self {
        self.watches.push((name.to_owned(), Box::new(answer)));
        self
    }

    fn check(self) {
        assert!(!self.fields.is_empty() || !self.watches.is_empty());
        for counts in self.grids.iter().chain(&self.large) {
            let largest = f64::from(counts.iter().copied().fold(10, i32::max));
            let tolerance = self.precision * largest.powi(self.stiffness);
            let run = |options: Options| {
                let counts = ["M", "K", "L"].into_iter().zip(counts);
                let options = counts.fold(options, |all, (name, count)| all.set(name, *count));
                finished(&self.case, &options)
            };
            let mut first = run(vm());
            self.assert_answers(&mut first, tolerance, counts);
            let expected = self.results(&mut first);
            let same = |options, what: &str| {
                let agrees = self.results(&mut run(options)) == expected;
                assert!(agrees, "{what} gives other bits on {counts:?}");
            };
            if Some(counts) == self.large.as_ref() {
                assert!(first.nodes() > 66_000);
                same(vm().threads(2), "a second thread");
                same(options(Backend::Native).threads(3), "a third thread");
                continue;
            }
            same(options(Backend::Native), "the native back end");
            for isa in Isa::available() {
                let mut options = vm();
                options.setup.isa = isa;
                let agree = |(a, b)| close(a, b, tolerance);
                let mut pairs = values(&run(options)).into_iter().zip(values(&first));
                assert!(pairs.all(agree), "{} differs on {counts:?}", isa.name());
            }
        }
    }

    /// The bits of the fields and the watches.
    fn results(&self, run: &mut Run) -> Vec<u64> {
        let mut results = bits(run);
        for (name, _) in &self.watches {
            results.push(run.watch(name).unwrap().unwrap().to_bits());
        }
        results
    }

    fn assert_answers(&self, run: &mut Run, tolerance: f64, counts: &[i32]) {
        let parameter = |name| run.parameter(name).unwrap_or(f64::NAN);
        let end = At {
            x: f64::NAN,
            y: f64::NAN,
            z: f64::NAN,
            t: run.time(),
            n: run.steps() as i32,
            m: 0,
            cells: parameter("M") as usize,
            h: parameter("h"),
            g: parameter("g"),
            d: parameter("d"),
            tau: parameter("tau"),
        };
        let assert = |name: &str, found: f64, answer: &Answer, at: At| {
            let expected = answer(at);
            assert!(
                close(found, expected, tolerance),
                "on {counts:?}, `{name}` is {found}, not {expected}, {at:?}"
            );
        };
        for (name, answer) in &self.fields {
            let axes = run.coordinates(name).unwrap();
            for (m, found) in run.field(name).unwrap().into_iter().enumerate() {
                let [x, y, z] = [0, 1, 2].map(|axis| axes.get(axis).map_or(f64::NAN, |all| all[m]));
                assert(name, found, answer, At { x, y, z, m, ..end });
            }
        }
        for (name, answer) in &self.watches {
            assert(name, run.watch(name).unwrap().unwrap(), answer, end);
        }
    }
}

/// The eigenvalue of minus the second difference, for the wave number `k`.
fn eigenvalue(k: f64, h: f64) -> f64 {
    (2.0 * (k * h / 2.0).sin() / h).powi(2)
}

/// The failure of a run that must fail, which is the same on both back ends.
fn failure(problem: &Problem, steps: i32) -> Failure {
    let [first, second] = [Backend::Vm, Backend::Native].map(|backend| {
        let run = ended(&problem.case, &options(backend).set("M", steps));
        assert_eq!(run.status().name(), "failed", "with M = {steps}");
        run.status().failure().unwrap().clone()
    });
    assert_eq!(first, second);
    first
}
