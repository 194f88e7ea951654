//! Finding where the parts of a mesh touch or overlap without being joined.
//!
//! Neighbouring triangles lie on opposite sides of their edge. So the number of triangles above a
//! point changes only across the boundary, and it is enough to look around the boundary's edges.

use super::geometry::{Point, bounds_of, length, minus, rounding};
use super::triangulation::{Mesh, NO_TRIANGLE, opposite_edge};
use std::collections::BTreeSet;

/// The share of a triangle's least height within which two points count as one.
const NEAR: f64 = 1e-4;

/// What is probably wrong with a mesh that is sound triangle by triangle.
#[derive(Default)]
pub struct Seams {
    /// Nodes that stand where a node with a lower number does.
    pub coincident: BTreeSet<u32>,
    /// Nodes that lie within the edge of a triangle that is not theirs.
    pub hanging: BTreeSet<u32>,
    /// Two triangles that overlap, in rising order, if any do.
    pub overlap: Option<[usize; 2]>,
}

impl Seams {
    /// Looks along the whole boundary of a mesh.
    pub fn of(mesh: &Mesh) -> Self {
        let mut seams = Self::default();
        for (triangle, &nodes) in mesh.triangles().iter().enumerate() {
            for corner in (0..3).filter(|&corner| mesh.neighbour(triangle, corner) == NO_TRIANGLE) {
                let edge = opposite_edge(nodes, corner);
                let ends = edge.map(|node| mesh.points()[node as usize]);
                let reach = NEAR * mesh.shape(triangle).least_height();
                mesh.visit_near(bounds_of(ends), reach, &mut |other| {
                    if other != triangle {
                        seams.compare(mesh, triangle, edge, other);
                    }
                });
            }
        }
        seams
    }

    /// Notes how a triangle with this edge on the boundary meets another.
    fn compare(&mut self, mesh: &Mesh, triangle: usize, edge: [u32; 2], other: usize) {
        let own = mesh.shape(triangle);
        let shape = mesh.shape(other);
        let tolerance = NEAR * own.least_height().min(shape.least_height())
            + rounding(own.corners.as_flattened());
        let are_apart =
            own.has_edge_before(&shape, tolerance) || shape.has_edge_before(&own, tolerance);
        if !are_apart {
            self.overlap
                .get_or_insert([triangle.min(other), triangle.max(other)]);
        }
        let corners = mesh.triangles()[other];
        let position = |node: u32| -> Point { mesh.points()[node as usize] };
        for node in edge.into_iter().filter(|node| !corners.contains(node)) {
            let is_twin =
                |corner: &u32| length(minus(position(*corner), position(node))) <= tolerance;
            if let Some(twin) = corners.into_iter().find(is_twin) {
                self.coincident.insert(node.max(twin));
            } else if are_apart && shape.has_on_edge(position(node), tolerance) {
                self.hanging.insert(node);
            }
        }
    }
}
