//! Nodes and triangles as a file numbers them, and their checking.

use super::lines::{Line, Source};
use crate::mesh::geometry::{bounds_of, extent, rounding};
use crate::mesh::triangulation::{Flaw, MAX_NODES, Mesh};
use setka_common::Diagnostic;
use std::collections::{HashMap, HashSet};

struct Node {
    number: u64,
    position: [f64; 3],
    line: usize,
}

struct Element {
    nodes: [u64; 3],
    line: usize,
}

/// What has been read so far.
#[derive(Default)]
pub(super) struct Draft {
    nodes: Vec<Node>,
    triangles: Vec<Element>,
}

impl Draft {
    /// Adds a node, taking its two or three coordinates from the line.
    pub fn add_node(
        &mut self,
        number: u64,
        axes: usize,
        line: &mut Line,
    ) -> Result<(), Diagnostic> {
        if self.nodes.len() == MAX_NODES {
            return Err(line.error(format!("a mesh may have at most {MAX_NODES} nodes")));
        }
        let mut position = [0.0; 3];
        for coordinate in &mut position[..axes] {
            *coordinate = line.coordinate()?;
        }
        self.nodes.push(Node {
            number,
            position,
            line: line.number,
        });
        Ok(())
    }

    /// Adds a triangle, taking its nodes from the line.
    pub fn add_triangle(&mut self, line: &mut Line) -> Result<(), Diagnostic> {
        let nodes = [line.node()?, line.node()?, line.node()?];
        self.triangles.push(Element {
            nodes,
            line: line.number,
        });
        Ok(())
    }

    pub fn has_triangles(&self) -> bool {
        !self.triangles.is_empty()
    }

    /// Makes the mesh, given the files of the nodes and of the triangles, which must be some.
    pub fn finish(mut self, nodes: &Source, elements: &Source) -> Result<Mesh, Diagnostic> {
        self.drop_repeated_triangles();
        let mut triangles = self.resolve(nodes, elements)?;
        self.drop_unused_nodes(&mut triangles);
        let points: Vec<_> = self
            .nodes
            .iter()
            .map(|n| [n.position[0], n.position[1]])
            .collect();
        self.check_plane(nodes, extent(bounds_of(points.iter().copied())))?;
        let line = |triangle: usize| self.triangles[triangle].line;
        Mesh::new(points, triangles).map_err(|flaw| match flaw {
            Flaw::Degenerate(triangle) => elements
                .error(line(triangle), "this triangle is degenerate")
                .hint("its nodes coincide or lie on one line, so it has no area"),
            Flaw::Overlap(first, second) => elements
                .error(
                    line(second),
                    format!("this triangle overlaps that on line {}", line(first)),
                )
                .hint("they share an edge, and lie on the same side of it"),
        })
    }

    /// Format 2.2 writes a triangle once for each physical group that it is in.
    fn drop_repeated_triangles(&mut self) {
        let mut seen = HashSet::with_capacity(self.triangles.len());
        self.triangles.retain(|triangle| {
            let mut nodes = triangle.nodes;
            nodes.sort_unstable();
            seen.insert(nodes)
        });
    }

    /// The triangles by the places of their nodes.
    fn resolve(&self, nodes: &Source, elements: &Source) -> Result<Vec<[u32; 3]>, Diagnostic> {
        let mut places = HashMap::with_capacity(self.nodes.len());
        for (place, &Node { number, line, .. }) in self.nodes.iter().enumerate() {
            if let Some(earlier) = places.insert(number, place as u32) {
                let first = self.nodes[earlier as usize].line;
                return Err(nodes.error(line, format!("node {number} is already on line {first}")));
            }
        }
        let resolve = |triangle: &Element| {
            let [a, b, c] = triangle
                .nodes
                .map(|number| places.get(&number).ok_or(number));
            Ok([*a?, *b?, *c?])
        };
        (self.triangles.iter())
            .map(|triangle| {
                resolve(triangle).map_err(|number: u64| {
                    elements.error(triangle.line, format!("there is no node {number}"))
                })
            })
            .collect()
    }

    /// Such nodes, as the centre of a circular hole, are no part of the region.
    fn drop_unused_nodes(&mut self, triangles: &mut [[u32; 3]]) {
        let mut used = vec![false; self.nodes.len()];
        for &node in triangles.as_flattened() {
            used[node as usize] = true;
        }
        let mut places = Vec::with_capacity(used.len());
        let mut kept = 0;
        self.nodes.retain(|_| {
            let keep = used[places.len()];
            places.push(kept);
            kept += u32::from(keep);
            keep
        });
        for node in triangles.as_flattened_mut() {
            *node = places[*node as usize];
        }
    }

    fn check_plane(&self, source: &Source, size: f64) -> Result<(), Diagnostic> {
        let first = &self.nodes[0];
        let level = first.position[2];
        let tolerance = 1e-9 * size + rounding(&[level]);
        match self
            .nodes
            .iter()
            .find(|node| (node.position[2] - level).abs() > tolerance)
        {
            None => Ok(()),
            Some(node) => {
                let message = format!(
                    "the mesh is not flat: node {} has z = {}, but node {} has z = {level}",
                    node.number, node.position[2], first.number
                );
                Err(source
                    .error(node.line, message)
                    .hint("draw the region in the x-y plane"))
            }
        }
    }
}
