//! Evaluating a fit at one point for each node.

use super::fitter::Fitter;
use super::product::Product;
use super::triangulation::{Mesh, NO_TRIANGLE};
use setka_diagnostics::{Diagnostic, error};
use setka_plan::fit::Fit;
use std::sync::Arc;

/// Why a node's point has no weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unlocated {
    /// No triangle holds the point.
    Outside {
        /// The node's index.
        node: usize,
        /// The point, wrapped along the periodic axes.
        point: [f64; 2],
    },
    /// A coordinate of the point is infinite or not a number.
    NotFinite {
        /// The node's index.
        node: usize,
    },
    /// The fit and all its fallbacks are singular on the triangle that holds the point.
    Singular {
        /// The node's index.
        node: usize,
        /// The triangle's index.
        triangle: usize,
    },
}

/// Evaluates one fit, and derivatives of it, at one point for each of a list of nodes.
///
/// ```
/// use setka_diagnostics::Excerpt;
/// use setka_plan::fit::{Condition, Datum, Derivative, Fit};
/// use setka_runtime::mesh::{Mesh, Sampler};
/// use std::sync::Arc;
///
/// let mesh = Arc::new(Mesh::generate([[0.0, 1.0]; 2], 0.01, 20.0)?);
/// let linear = Fit {
///     degree: 1,
///     scaled: true,
///     subset: false,
///     conditions: vec![Condition {
///         at_centroid: false,
///         approximate: false,
///         left: vec![Derivative { weight: 1.0, orders: [0, 0] }],
///         right: vec![Datum { channel: 0, weight: 1.0, powers: [0, 0] }],
///     }],
///     fallback: None,
///     origin: Excerpt::line("example", 1, "fit P degree 1 { P = u }"),
/// };
/// let u: Vec<f64> = mesh.points().iter().map(|[x, y]| x + 2.0 * y).collect();
/// let mut sampler = Sampler::new(mesh, linear, vec![[0, 0]], [None, None], false)?;
/// sampler.locate(&[0], &[0.25], &[0.5]).unwrap();
/// let mut values = vec![0.0; u.len()];
/// sampler.apply(&[&u], None, &mut [&mut values]);
/// assert!((values[0] - 1.25).abs() < 1e-14);
/// # Ok::<(), setka_diagnostics::Diagnostic>(())
/// ```
#[derive(Debug)]
pub struct Sampler {
    mesh: Arc<Mesh>,
    fitter: Fitter,
    derivatives: Vec<[u32; 2]>,
    periods: [Option<[f64; 2]>; 2],
    allow_outside: bool,
    /// The triangle that last held each node's point. Empty before the first search.
    last: Vec<u32>,
    /// The located nodes whose points no triangle holds.
    outside: Vec<u32>,
    product: Product,
}

impl Sampler {
    /// Prepares to give one output for each of `derivatives`, which are orders in x and y.
    ///
    /// `periods` has the ends of each periodic axis, which must be those of the mesh. A point
    /// that no triangle holds is an error, unless `allow_outside` is set.
    pub fn new(
        mesh: Arc<Mesh>,
        fit: Fit,
        derivatives: Vec<[u32; 2]>,
        periods: [Option<[f64; 2]>; 2],
        allow_outside: bool,
    ) -> Result<Self, Diagnostic> {
        check_periods(&mesh, periods)?;
        let fitter = Fitter::new(&fit, &mesh)?;
        Ok(Self {
            product: Product::new(mesh.points().len(), fitter.channels(), derivatives.len()),
            mesh,
            fitter,
            derivatives,
            periods,
            allow_outside,
            last: Vec::new(),
            outside: Vec::new(),
        })
    }

    /// Finds triangles and weights for the points (x\[i\], y\[i\]) of the given nodes i, in place
    /// of those found before. After an error no node is located.
    ///
    /// The weights depend on the points alone, never on earlier calls. A second call shows that
    /// the points move, so from then on solved triangles are kept; later calls do not allocate.
    pub fn locate(&mut self, nodes: &[u32], x: &[f64], y: &[f64]) -> Result<(), Unlocated> {
        if self.last.is_empty() {
            self.last = vec![NO_TRIANGLE; self.mesh.points().len()];
        } else {
            self.fitter.keep_solved(self.mesh.triangles().len());
        }
        self.reset(nodes.len());
        let mut previous = NO_TRIANGLE;
        for &node in nodes {
            let point = [x[node as usize], y[node as usize]];
            self.add(node, point, previous)
                .inspect_err(|_| self.reset(0))?;
            previous = self.last[node as usize];
        }
        Ok(())
    }

    /// Sets `outputs[d][i]` for the located nodes i, from nodal arrays: one sparse product.
    ///
    /// A node whose point is outside gets `outside[d][i]`, or NaN if there are no such arrays.
    ///
    /// # Panics
    /// If there is not one output for each derivative, a channel that the fit reads is missing,
    /// or an array is shorter than the mesh has nodes.
    pub fn apply(
        &self,
        channels: &[&[f64]],
        outside: Option<&[&[f64]]>,
        outputs: &mut [&mut [f64]],
    ) {
        self.product.apply(channels, outputs);
        for (derivative, output) in outputs.iter_mut().enumerate() {
            for node in self.outside.iter().map(|&node| node as usize) {
                output[node] = outside.map_or(f64::NAN, |values| values[derivative][node]);
            }
        }
    }

    /// The product of [`apply`](Self::apply) as a CSR matrix: for N nodes, row d N + i and
    /// column channel N + j, up to the last channel that the fit reads. The rows of nodes that
    /// are not located, or whose points are outside, are empty.
    pub fn matrix(&self) -> sprs::CsMat<f64> {
        self.product.matrix()
    }

    fn reset(&mut self, count: usize) {
        self.product.reset(count);
        self.outside.clear();
        if self.allow_outside {
            self.outside.reserve_exact(count);
        }
    }

    /// Locates one point. Without a triangle of its own to start from, it starts from `nearby`.
    fn add(&mut self, index: u32, point: [f64; 2], nearby: u32) -> Result<(), Unlocated> {
        let node = index as usize;
        if !point.iter().all(|coordinate| coordinate.is_finite()) {
            return Err(Unlocated::NotFinite { node });
        }
        let point = [0, 1].map(|axis| wrap(point[axis], self.periods[axis]));
        let guess = match self.last[node] {
            NO_TRIANGLE => nearby,
            own => own,
        };
        match self.mesh.locate(point, guess) {
            Some(triangle) => {
                self.last[node] = triangle as u32;
                let weights = self.product.push(index, self.mesh.triangles()[triangle]);
                self.fitter
                    .weigh(&self.mesh, triangle, point, &self.derivatives, weights)
                    .map_err(|_| Unlocated::Singular { node, triangle })
            }
            None if self.allow_outside => {
                self.outside.push(index);
                Ok(())
            }
            None => Err(Unlocated::Outside { node, point }),
        }
    }
}

/// Moves a coordinate into its period. Both ends belong to it, for their nodes are distinct.
fn wrap(coordinate: f64, period: Option<[f64; 2]>) -> f64 {
    match period {
        Some([low, high]) if coordinate < low || coordinate > high => {
            low + (coordinate - low).rem_euclid(high - low)
        }
        _ => coordinate,
    }
}

fn check_periods(mesh: &Mesh, periods: [Option<[f64; 2]>; 2]) -> Result<(), Diagnostic> {
    let near = |a: f64, b: f64| (a - b).abs() <= mesh.tolerance();
    for ((axis, period), [low, high]) in ["first", "second"].iter().zip(periods).zip(mesh.bounds())
    {
        if let Some([start, end]) = period
            && !(near(start, low) && near(end, high))
        {
            return Err(error!("the {axis} axis is periodic on [{start}, {end}], but the mesh spans [{low}, {high}]")
            .hint("give the `mesh` line the ends of this mesh, or drop `periodic`"));
        }
    }
    Ok(())
}
