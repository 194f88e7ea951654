//! Triangular meshes.

use crate::Diagnostic;
use setka_runtime::mesh::Mesh as Triangulation;
use std::sync::Arc;

/// A triangulated region of the plane. It may have holes, and need not be connected.
///
/// There is at least one triangle, none is degenerate, and every node belongs to one.
#[derive(Clone, Debug)]
pub struct Mesh {
    pub(crate) triangulation: Arc<Triangulation>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Mesh {
    pub(crate) fn new(triangulation: Arc<Triangulation>) -> Self {
        Self {
            triangulation,
            warnings: Vec::new(),
        }
    }

    /// Triangulates the rectangle with the given `[axis][end]`, so that no triangle is larger
    /// than `area` and no angle smaller than `angle_degrees`.
    ///
    /// The same arguments always give the same mesh. Nodes are numbered along a Hilbert curve,
    /// so that neighbours in the plane are mostly neighbours in memory.
    pub fn generate(
        ends: [[f64; 2]; 2],
        area: f64,
        angle_degrees: f64,
    ) -> Result<Self, Diagnostic> {
        let triangulation = Triangulation::generate(ends, area, angle_degrees)?;
        Ok(Self::new(Arc::new(triangulation)))
    }

    /// The coordinates of the nodes.
    pub fn points(&self) -> &[[f64; 2]] {
        self.triangulation.points()
    }

    /// The nodes of each triangle: as the file has them, or counter-clockwise if generated.
    pub fn triangles(&self) -> &[[u32; 3]] {
        self.triangulation.triangles()
    }

    /// What its file allows but probably does not mean: parts that overlap, or touch without
    /// sharing their nodes; and nodes of a higher order, which were left out.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The least box that holds the mesh, as `[axis][end]`.
    pub fn bounds(&self) -> [[f64; 2]; 2] {
        self.triangulation.bounds()
    }

    /// Whether each node is on the boundary, that of holes included.
    pub fn on_boundary(&self) -> Vec<bool> {
        self.triangulation.on_boundary()
    }

    /// A third of the area of the triangles around each node.
    pub fn node_areas(&self) -> Vec<f64> {
        self.triangulation.node_areas()
    }
}
