//! From a fit's conditions to the weights of nodal data on one triangle.

use super::bernstein::{derivative, dimension, total_order};
use super::elimination::{Singular, System, add_multiple};
use super::geometry::{Point, Triangle};
use super::triangulation::Mesh;
use setka_diagnostics::{Diagnostic, error};
use setka_plan::fit::{Condition, Derivative, Fit, MAX_DEGREE};
use std::iter::successors;
use std::ops::Range;

/// Triangles with no symmetry and no edge along an axis. Conditions that are singular on both
/// are singular on all.
const GENERIC_TRIANGLES: [Triangle; 2] = [
    Triangle {
        corners: [[0.031, 0.113], [0.947, 0.359], [0.283, 0.871]],
    },
    Triangle {
        corners: [[0.719, 0.053], [0.137, 0.443], [0.977, 0.829]],
    },
];

/// The most bytes spent on keeping solved triangles. Those beyond it are solved each time.
const CACHE_BYTES: usize = 512 << 20;

/// A fit with its fallbacks, which gives weights at any point of a mesh.
///
/// The data on a triangle are the values of the used channels at its three corners. A triangle's
/// *map* takes them to the Bernstein coefficients, and has a row for each coefficient.
#[derive(Debug)]
pub(super) struct Fitter {
    /// The channels that some condition reads, in order.
    channels: Vec<usize>,
    /// The fit, then its fallbacks.
    problems: Vec<LocalProblem>,
    /// For the triangles that have room in `maps`: the problem that was regular, once solved.
    solved: Vec<Option<u32>>,
    /// A map for each entry of `solved`, and one more that the other triangles share.
    maps: Vec<f64>,
    /// The room for one map.
    stride: usize,
}

impl Fitter {
    /// Refuses a fit that cannot work on the mesh.
    pub fn new(fit: &Fit, mesh: &Mesh) -> Result<Self, Diagnostic> {
        let chain = || successors(Some(fit), |fit| fit.fallback.as_deref());
        let mut channels: Vec<usize> = chain()
            .flat_map(|fit| &fit.conditions)
            .flat_map(|condition| condition.right.iter().map(|datum| datum.channel))
            .collect();
        channels.sort_unstable();
        channels.dedup();
        let problems = chain()
            .map(|fit| LocalProblem::new(fit, &channels).map_err(|error| error.at(&fit.origin)))
            .collect::<Result<Vec<_>, _>>()?;
        let coefficients = problems.iter().map(|problem| problem.basis.len()).max();
        let stride = coefficients.unwrap_or(0) * 3 * channels.len();
        let mut fitter = Self {
            channels,
            problems,
            solved: Vec::new(),
            maps: vec![0.0; stride],
            stride,
        };
        if (0..mesh.triangles().len()).all(|t| fitter.solve(&mesh.shape(t), t).is_err()) {
            return Err(error!("the fit is singular on every triangle of this mesh")
                .at(&fit.origin)
                .hint("it may need triangles with no edge along an axis")
                .hint("`else` names a fit to use where this one is singular"));
        }
        Ok(fitter)
    }

    pub fn channels(&self) -> &[usize] {
        &self.channels
    }

    /// Starts keeping solved triangles, of which the mesh has `count`.
    pub fn keep_solved(&mut self, count: usize) {
        let kept = count.min(CACHE_BYTES / (size_of::<f64>() * self.stride).max(1));
        if self.solved.len() != kept {
            self.solved = vec![None; kept];
            self.maps = vec![0.0; (kept + 1) * self.stride];
        }
    }

    /// Adds to `weights`, as `[derivative][channel][corner]`, those of the data at a point.
    pub fn weigh(
        &mut self,
        mesh: &Mesh,
        triangle: usize,
        point: Point,
        derivatives: &[[u32; 2]],
        weights: &mut [f64],
    ) -> Result<(), Singular> {
        let shape = mesh.shape(triangle);
        let (problem, map) = self.solve(&shape, triangle)?;
        let LocalProblem { degree, basis, .. } = &mut self.problems[problem];
        let map = &self.maps[map];
        let at = shape.barycentric(point);
        let gradients = shape.gradients();
        let width = 3 * self.channels.len();
        for (output, &orders) in derivatives.iter().enumerate() {
            derivative(*degree, &gradients, at, orders, basis);
            let weights = &mut weights[output * width..][..width];
            for (coefficient, &value) in basis.iter().enumerate() {
                add_multiple(weights, value, &map[coefficient * width..]);
            }
        }
        Ok(())
    }

    /// The first problem that is regular on a triangle, and where in `maps` its map is.
    fn solve(&mut self, shape: &Triangle, index: usize) -> Result<(usize, Range<usize>), Singular> {
        let start = index.min(self.solved.len()) * self.stride;
        let map = start..start + self.stride;
        if let Some(&Some(problem)) = self.solved.get(index) {
            return Ok((problem as usize, map));
        }
        let mut problems = self.problems.iter_mut();
        let problem = problems
            .position(|problem| problem.invert(shape).is_ok())
            .ok_or(Singular)?;
        let width = 3 * self.channels.len();
        self.problems[problem].write_map(shape, width, &mut self.maps[map.clone()]);
        if let Some(solved) = self.solved.get_mut(index) {
            *solved = Some(problem as u32);
        }
        Ok((problem, map))
    }
}

/// One condition at one place: a row of the fit's system.
#[derive(Debug)]
struct Equation {
    /// The condition, its channels renumbered among the used ones.
    condition: Condition,
    /// The corners whose data it sums, and at whose mean it holds.
    corners: Range<usize>,
    /// The power of the longest edge that weights it.
    power: u32,
    /// That weight on the triangle last inverted.
    scale: f64,
}

/// One fit without its fallback, and the room to solve it.
#[derive(Debug)]
struct LocalProblem {
    degree: usize,
    subset: bool,
    /// The exact rows, then the approximate ones, each in the order written.
    rows: Vec<Equation>,
    system: System,
    /// Takes the rows' right sides to the coefficients, on the triangle last inverted.
    inverse: Vec<f64>,
    /// Room for a derivative of the basis, and for a combination of those.
    basis: Vec<f64>,
    combination: Vec<f64>,
}

impl LocalProblem {
    fn new(fit: &Fit, channels: &[usize]) -> Result<Self, Diagnostic> {
        check_numbers(fit)?;
        let degree = fit.degree as usize;
        let rows = rows_of(fit, channels);
        let exact = rows.iter().filter(|row| !row.condition.approximate).count();
        check_counts(degree, exact, rows.len())?;
        let unknowns = dimension(degree);
        let mut problem = Self {
            degree,
            subset: fit.subset,
            system: System::new(unknowns, exact, rows.len()),
            inverse: vec![0.0; unknowns * rows.len()],
            basis: vec![0.0; unknowns],
            combination: vec![0.0; unknowns],
            rows,
        };
        let is_singular = |shape| problem.invert(shape).is_err();
        if GENERIC_TRIANGLES.iter().all(is_singular) {
            return Err(error!(
                "these conditions do not determine a polynomial of degree {degree} on any triangle"
            )
            .hint("some of them follow from the others, or contradict them")
            .hint("add a condition of another kind, or lower the degree, or write `≈` for `=`"));
        }
        Ok(problem)
    }

    fn invert(&mut self, shape: &Triangle) -> Result<(), Singular> {
        let gradients = shape.gradients();
        let longest = shape.longest_edge();
        for (index, row) in self.rows.iter_mut().enumerate() {
            let mut at = [0.0; 3];
            at[row.corners.clone()].fill(1.0 / row.corners.len() as f64);
            row.scale = power(longest, row.power);
            self.combination.fill(0.0);
            // The row is the condition's left side, applied to each polynomial of the basis.
            for &Derivative { weight, orders } in &row.condition.left {
                derivative(self.degree, &gradients, at, orders, &mut self.basis);
                add_multiple(&mut self.combination, weight * row.scale, &self.basis);
            }
            self.system.set_row(index, &self.combination);
        }
        self.system.invert(self.subset, &mut self.inverse)
    }

    /// Writes the map of the triangle last inverted, in rows of length `width`.
    fn write_map(&self, shape: &Triangle, width: usize, map: &mut [f64]) {
        let to_centroid = shape.to_centroid();
        map.fill(0.0);
        for (index, row) in self.rows.iter().enumerate() {
            for corner in row.corners.clone() {
                for datum in &row.condition.right {
                    let [x, y] = [0, 1].map(|k| power(to_centroid[corner][k], datum.powers[k]));
                    let weight = row.scale * datum.weight * x * y;
                    for coefficient in 0..self.basis.len() {
                        map[coefficient * width + 3 * datum.channel + corner] +=
                            weight * self.inverse[coefficient * self.rows.len() + index];
                    }
                }
            }
        }
    }
}

/// A whole power. `powi` may round differently from one build to the next.
fn power(base: f64, exponent: u32) -> f64 {
    (0..exponent).map(|_| base).product()
}

fn rows_of(fit: &Fit, channels: &[usize]) -> Vec<Equation> {
    let mut rows = Vec::new();
    for written in &fit.conditions {
        let mut condition = written.clone();
        for datum in &mut condition.right {
            datum.channel = channels.partition_point(|&channel| channel < datum.channel);
        }
        let orders = condition.left.iter().map(|term| total_order(term.orders));
        let order = orders.max().unwrap_or(0) as u32;
        let summed = if condition.at_centroid { 3 } else { 1 };
        rows.extend((0..3).step_by(summed).map(|first| Equation {
            condition: condition.clone(),
            corners: first..first + summed,
            power: if fit.scaled { order } else { 0 },
            scale: 1.0,
        }));
    }
    rows.sort_by_key(|row| row.condition.approximate);
    rows
}

fn check_numbers(fit: &Fit) -> Result<(), Diagnostic> {
    let degree = fit.degree;
    if degree > MAX_DEGREE {
        return Err(error!(
            "a fit's degree is at most {MAX_DEGREE}, not {degree}"
        ));
    }
    for Condition { left, right, .. } in &fit.conditions {
        let of_data = right.iter().map(|datum| datum.weight);
        let mut weights = left.iter().map(|term| term.weight).chain(of_data);
        if !weights.all(f64::is_finite) {
            let message = "a factor in the fit's conditions is not finite";
            return Err(Diagnostic::error(message));
        }
        let order = left.iter().map(|term| total_order(term.orders)).max();
        if let Some(order) = order.filter(|&order| order > degree as usize) {
            return Err(error!(
                "a condition has a derivative of order {order}, which is zero at degree {degree}"
            )
            .hint("raise the degree, or drop that derivative"));
        }
        let mut powers = right.iter().flat_map(|datum| datum.powers);
        if powers.any(|power| power > MAX_DEGREE) {
            return Err(error!(
                "a power of the distance to the centroid is at most {MAX_DEGREE}"
            ));
        }
    }
    Ok(())
}

fn check_counts(degree: usize, exact: usize, rows: usize) -> Result<(), Diagnostic> {
    let unknowns = dimension(degree);
    let refuse = |fault: &str, count: usize| {
        error!("{fault} conditions: {count} for the {unknowns} coefficients of degree {degree}")
            .hint("a condition at the vertices counts three times, one at the centroid once")
    };
    if exact > unknowns {
        let remedy = "write `≈` for `=` in some, or raise the degree";
        return Err(refuse("too many exact", exact).hint(remedy));
    }
    if rows < unknowns {
        return Err(refuse("too few", rows).hint("add conditions, or lower the degree"));
    }
    Ok(())
}
