//! Nodes and triangles as a file numbers them, and their checking.

use super::lines::{Line, TextFile};
use crate::Mesh;
use setka_diagnostics::{Diagnostic, Severity};
use setka_runtime::mesh::{
    Flaw, MAX_NODES, Mesh as Triangulation, Seams, bounds_of, extent, rounding,
};
use std::collections::{HashMap, HashSet};

/// The file that nodes or triangles came from, which gives a meaning to their places.
#[derive(Clone, Copy)]
pub(super) enum Origin<'a> {
    /// A place is a line of this text.
    Lines(&'a TextFile),
    /// A place is the number of a thing, "node" or "element", in the binary file of this name.
    Numbered { name: &'a str, thing: &'static str },
}

impl Origin<'_> {
    /// The diagnostic, pointing at a place.
    pub fn placed(self, place: usize, mut diagnostic: Diagnostic) -> Diagnostic {
        match self {
            Self::Lines(file) => diagnostic.at(file.excerpt(place)),
            Self::Numbered { name, thing } => {
                diagnostic.message = format!("{name}, {thing} {place}: {}", diagnostic.message);
                diagnostic
            }
        }
    }

    fn error(self, place: usize, message: impl Into<String>) -> Diagnostic {
        self.placed(place, Diagnostic::error(message))
    }

    /// Words for a place other than the one pointed at.
    fn elsewhere(self, place: usize) -> String {
        match self {
            Self::Lines(_) => format!("on line {place}"),
            Self::Numbered { thing, .. } => format!("given as {thing} {place}"),
        }
    }
}

struct Node {
    number: u64,
    position: [f64; 3],
    place: usize,
}

struct Element {
    nodes: [u64; 3],
    /// How many nodes it has in the file: more than three if it is of a higher order.
    listed: usize,
    place: usize,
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
        let mut position = [0.0; 3];
        for coordinate in &mut position[..axes] {
            *coordinate = line.coordinate()?;
        }
        self.push_node(number, position, line.number)
            .map_err(|error| error.at(line.excerpt()))
    }

    pub fn push_node(
        &mut self,
        number: u64,
        position: [f64; 3],
        place: usize,
    ) -> Result<(), Diagnostic> {
        if self.nodes.len() == MAX_NODES {
            let message = format!("a mesh may have at most {MAX_NODES} nodes");
            return Err(Diagnostic::error(message));
        }
        self.nodes.push(Node {
            number,
            position,
            place,
        });
        Ok(())
    }

    /// Adds a triangle, taking so many nodes from the line, of which the first three are its corners.
    pub fn add_triangle(&mut self, nodes: usize, line: &mut Line) -> Result<(), Diagnostic> {
        let corners = [line.node()?, line.node()?, line.node()?];
        for _ in 3..nodes {
            line.node()?;
        }
        self.push_triangle(corners, nodes, line.number);
        Ok(())
    }

    /// Adds a triangle that has so many nodes in the file.
    pub fn push_triangle(&mut self, corners: [u64; 3], nodes: usize, place: usize) {
        self.triangles.push(Element {
            nodes: corners,
            listed: nodes,
            place,
        });
    }

    pub fn has_triangles(&self) -> bool {
        !self.triangles.is_empty()
    }

    /// Makes the mesh, given the files of the nodes and of the triangles, which must be some.
    pub fn finish(mut self, nodes: Origin, elements: Origin) -> Result<Mesh, Diagnostic> {
        self.drop_repeated_triangles();
        let mut triangles = self.resolve(nodes, elements)?;
        self.drop_unused_nodes(&mut triangles);
        let in_plane = |node: &Node| [node.position[0], node.position[1]];
        let points: Vec<_> = self.nodes.iter().map(in_plane).collect();
        self.check_plane(nodes, extent(bounds_of(points.iter().copied())))?;
        let triangulation = Triangulation::new(points, triangles).map_err(|flaw| match flaw {
            Flaw::Degenerate(triangle) => elements
                .error(
                    self.triangles[triangle].place,
                    "this triangle is degenerate",
                )
                .hint("its nodes coincide or lie on one line, so it has no area"),
            Flaw::Overlap(pair) => self
                .overlap(pair, elements)
                .hint("they share an edge, and lie on the same side of it"),
        })?;
        Ok(Mesh {
            warnings: self.warnings(&Seams::of(&triangulation), nodes, elements),
            triangulation: triangulation.into(),
        })
    }

    fn overlap(&self, pair: [usize; 2], elements: Origin) -> Diagnostic {
        let [first, second] = pair.map(|triangle| self.triangles[triangle].place);
        let first = elements.elsewhere(first);
        elements.error(second, format!("this triangle overlaps that {first}"))
    }

    /// One warning of each kind, at its first instance.
    fn warnings(&self, seams: &Seams, nodes: Origin, elements: Origin) -> Vec<Diagnostic> {
        const JOIN: &str =
            "join the surfaces before meshing: in Gmsh, with `Coherence;` or `BooleanFragments`";
        let mut warnings = Vec::new();
        if let Some(&Element { listed, place, .. }) =
            self.triangles.iter().find(|each| each.listed > 3)
        {
            let warning = Diagnostic::warning(format!(
                "the triangles have {listed} nodes, and only their corners are used"
            ))
            .hint("so their edges are straight, as in a mesh of the first order");
            warnings.push(elements.placed(place, warning));
        }
        if let Some(pair) = seams.overlap {
            let mut warning = self.overlap(pair, elements);
            warning.severity = Severity::Warning;
            let harm = "where parts of a mesh overlap, a point has two values, and norms count the area twice";
            warnings.push(warning.hint(harm).hint(JOIN));
        }
        let kinds = [
            (&seams.coincident, "coincides with another"),
            (&seams.hanging, "lies within the edge of a triangle"),
        ];
        for (found, fault) in kinds {
            let Some(&first) = found.first() else {
                continue;
            };
            let node = &self.nodes[first as usize];
            let [x, y, _] = node.position;
            let others = match found.len() - 1 {
                0 => String::new(),
                1 => ", and so does 1 more".to_owned(),
                more => format!(", and so do {more} more"),
            };
            let warning = Diagnostic::warning(format!("the node at ({x}, {y}) {fault}{others}"))
                .hint("triangles that touch without sharing their nodes leave a seam, which counts as boundary")
                .hint(format!("unless a slit is meant, {JOIN}"));
            warnings.push(nodes.placed(node.place, warning));
        }
        warnings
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

    /// The triangles by the indices of their nodes.
    fn resolve(&self, nodes: Origin, elements: Origin) -> Result<Vec<[u32; 3]>, Diagnostic> {
        let mut places = HashMap::with_capacity(self.nodes.len());
        for (index, &Node { number, place, .. }) in self.nodes.iter().enumerate() {
            if let Some(earlier) = places.insert(number, index as u32) {
                let first = nodes.elsewhere(self.nodes[earlier as usize].place);
                return Err(nodes.error(place, format!("node {number} is already {first}")));
            }
        }
        let resolve = |triangle: &Element| {
            let missing =
                |number| elements.error(triangle.place, format!("there is no node {number}"));
            let index = |number| places.get(&number).ok_or_else(|| missing(number));
            let [a, b, c] = triangle.nodes;
            Ok([*index(a)?, *index(b)?, *index(c)?])
        };
        self.triangles.iter().map(resolve).collect()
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

    fn check_plane(&self, nodes: Origin, size: f64) -> Result<(), Diagnostic> {
        let first = &self.nodes[0];
        let level = first.position[2];
        let tolerance = 1e-9 * size + rounding(&[level]);
        let is_off = |node: &&Node| (node.position[2] - level).abs() > tolerance;
        let Some(node) = self.nodes.iter().find(is_off) else {
            return Ok(());
        };
        let message = format!(
            "the mesh is not flat: node {} has z = {}, but node {} has z = {level}",
            node.number, node.position[2], first.number
        );
        let error = nodes.error(node.place, message);
        Err(error.hint("draw the region in the x-y plane"))
    }
}
