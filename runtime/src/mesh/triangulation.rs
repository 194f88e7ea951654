//! The mesh itself: nodes, triangles, and which triangles touch.

use super::geometry::{Bounds, Point, Triangle, bounds_of, extent, rounding};
use super::locate::BoxTree;
use std::sync::OnceLock;

/// Stands where there is no triangle.
pub(super) const NO_TRIANGLE: u32 = u32::MAX;

/// The most nodes that a mesh may have.
pub const MAX_NODES: usize = 20_000_000;

/// A triangulated region of the plane. It may have holes, and need not be connected.
///
/// There is at least one triangle, none is degenerate, and every node belongs to one.
#[derive(Clone, Debug)]
pub struct Mesh {
    points: Vec<Point>,
    triangles: Vec<[u32; 3]>,
    /// The triangle across the edge opposite each corner, or [`NO_TRIANGLE`].
    neighbours: Vec<[u32; 3]>,
    bounds: Bounds,
    /// Built by the first search, and shared by all samplers.
    pub(super) tree: OnceLock<BoxTree>,
}

/// Why triangles do not make a mesh.
#[derive(Clone, Copy, Debug)]
pub enum Flaw {
    /// This triangle has no area.
    Degenerate(usize),
    /// These two triangles lie on the same side of an edge that they share.
    Overlap([usize; 2]),
}

/// An edge as one of its triangles sees it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct HalfEdge {
    /// The numbers of its two nodes, the lower one in the high bits.
    edge: u64,
    /// Whether the triangle lies to the left, looking from the lower node.
    on_left: bool,
    triangle: u32,
    /// The triangle's corner opposite the edge.
    corner: u8,
}

impl Mesh {
    /// Joins triangles, whose corners must be the indices of all of `points`.
    pub fn new(points: Vec<Point>, triangles: Vec<[u32; 3]>) -> Result<Self, Flaw> {
        let mut mesh = Self {
            bounds: bounds_of(points.iter().copied()),
            points,
            triangles,
            neighbours: Vec::new(),
            tree: OnceLock::new(),
        };
        mesh.neighbours = mesh.find_neighbours()?;
        Ok(mesh)
    }

    /// The coordinates of the nodes.
    pub fn points(&self) -> &[[f64; 2]] {
        &self.points
    }

    /// The nodes of each triangle: as they were given, or counter-clockwise if generated.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// The least box that holds the mesh, as `[axis][end]`.
    pub fn bounds(&self) -> [[f64; 2]; 2] {
        self.bounds
    }

    /// Whether each node is on the boundary, that of holes included.
    pub fn on_boundary(&self) -> Vec<bool> {
        let mut on_boundary = vec![false; self.points.len()];
        for (&nodes, neighbours) in self.triangles.iter().zip(&self.neighbours) {
            for corner in (0..3).filter(|&corner| neighbours[corner] == NO_TRIANGLE) {
                for node in opposite_edge(nodes, corner) {
                    on_boundary[node as usize] = true;
                }
            }
        }
        on_boundary
    }

    /// A third of the area of the triangles around each node.
    pub fn node_areas(&self) -> Vec<f64> {
        let mut areas = vec![0.0; self.points.len()];
        for (triangle, nodes) in self.triangles.iter().enumerate() {
            let third = self.shape(triangle).signed_area().abs() / 3.0;
            for &node in nodes {
                areas[node as usize] += third;
            }
        }
        areas
    }

    pub(super) fn shape(&self, triangle: usize) -> Triangle {
        let corners = self.triangles[triangle].map(|node| self.points[node as usize]);
        Triangle { corners }
    }

    /// The triangle across the edge opposite a corner, or [`NO_TRIANGLE`].
    pub(super) fn neighbour(&self, triangle: usize, corner: usize) -> u32 {
        self.neighbours[triangle][corner]
    }

    /// How far beyond the boundary a point still counts as on it.
    pub(crate) fn tolerance(&self) -> f64 {
        1e-10 * extent(self.bounds) + rounding(self.bounds.as_flattened())
    }

    fn find_neighbours(&self) -> Result<Vec<[u32; 3]>, Flaw> {
        // Sorting brings together the two triangles that share an edge.
        let mut sides = Vec::with_capacity(3 * self.triangles.len());
        for (triangle, &nodes) in self.triangles.iter().enumerate() {
            let shape = self.shape(triangle);
            if shape.is_degenerate() {
                return Err(Flaw::Degenerate(triangle));
            }
            let counter_clockwise = shape.signed_area() > 0.0;
            for corner in 0..3 {
                let [from, to] = opposite_edge(nodes, corner);
                let edge = u64::from(from.min(to)) << 32 | u64::from(from.max(to));
                let on_left = (from < to) == counter_clockwise;
                sides.push(HalfEdge {
                    edge,
                    on_left,
                    triangle: triangle as u32,
                    corner: corner as u8,
                });
            }
        }
        sides.sort_unstable();
        let mut neighbours = vec![[NO_TRIANGLE; 3]; self.triangles.len()];
        for [one, other] in sides.array_windows().filter(|[a, b]| a.edge == b.edge) {
            if one.on_left == other.on_left {
                let pair = [one, other].map(|side| side.triangle as usize);
                return Err(Flaw::Overlap(pair));
            }
            neighbours[one.triangle as usize][usize::from(one.corner)] = other.triangle;
            neighbours[other.triangle as usize][usize::from(other.corner)] = one.triangle;
        }
        Ok(neighbours)
    }
}

pub(super) fn opposite_edge(nodes: [u32; 3], corner: usize) -> [u32; 2] {
    [nodes[(corner + 1) % 3], nodes[(corner + 2) % 3]]
}
