//! The line or the plane of an unknown's values that a plot shows.

use super::panel::{listed, short};
use super::raster::{Extent, extent, sides};
use crate::study::nodes_along_axes;
use crate::{Diagnostics, Mesh, Run};

/// An axis that is drawn.
pub(super) struct Side {
    pub name: String,
    pub ends: Extent,
    pub nodes: Vec<f64>,
}

pub(super) struct Section {
    pub sides: Vec<Side>,
    /// Where the other axes are cut: `y = 0.5`.
    pub label: String,
    /// The first side changes fastest.
    points: Vec<Point>,
}

/// A place between two of an unknown's values, which are known by their indices.
struct Point {
    from: usize,
    to: usize,
    /// How far it is on the way, from 0 to 1.
    part: f64,
}

impl Section {
    /// A grid is cut at its nearest nodes, and a mesh exactly.
    pub fn new(run: &Run, unknown: &str, cuts: &[Option<f64>]) -> Result<Self, Diagnostics> {
        let axes = &run.simulation.plan().domain.axes;
        let at = |axis: usize, value: f64| format!("{} = {}", axes[axis].name, short(value));
        if let Some(mesh) = run.mesh()
            && let Some(axis) = cuts.iter().position(Option::is_some)
            && let Some(value) = cuts[axis]
        {
            let name = &axes[1 - axis].name;
            return Ok(Self::across(mesh, axis, value, name, at(axis, value)));
        }
        let mut sides = Vec::new();
        let mut labels = Vec::new();
        // The indices of the shown values are built axis by axis, from the nodes chosen on each.
        let mut indices = vec![0];
        let mut stride = 1;
        for (axis, mut nodes) in nodes_along_axes(run, unknown)?.into_iter().enumerate() {
            let count = nodes.len();
            let mut chosen: Vec<_> = (0..count).collect();
            if let Some(cut) = cuts[axis] {
                let distance = |node: usize| (nodes[node] - cut).abs();
                chosen = (0..count)
                    .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
                    .into_iter()
                    .collect();
                labels.extend(chosen.iter().map(|&node| at(axis, nodes[node])));
            } else {
                let ends = run.simulation.binding().ends[axis];
                // A periodic axis stores no last node, so the first is drawn there again.
                if axes[axis].periodic && nodes[0] == ends[0] {
                    nodes.push(ends[1]);
                    chosen.push(0);
                }
                sides.push(Side {
                    name: axes[axis].name.clone(),
                    ends,
                    nodes,
                });
            }
            indices = chosen
                .iter()
                .flat_map(|node| indices.iter().map(move |index| index + node * stride))
                .collect();
            stride *= count;
        }
        let on_node = |index| Point {
            from: index,
            to: index,
            part: 0.0,
        };
        Ok(Self {
            sides,
            label: listed(labels.iter().map(String::as_str)),
            points: indices.into_iter().map(on_node).collect(),
        })
    }

    /// The points where a line crosses a mesh's edges.
    fn across(mesh: &Mesh, cut: usize, value: f64, name: &str, label: String) -> Self {
        let along = 1 - cut;
        let mut crossings = Vec::new();
        // A mesh from a file need not fill the rectangle that the scheme names.
        let [low, high] = extent(mesh.points().iter().map(|point| point[cut]));
        let value = value.clamp(low, high);
        for [a, b] in sides(mesh) {
            // Both triangles of an edge must compute the same crossing, so the ends are put in order.
            let from = a.min(b);
            let to = a.max(b);
            let [start, end] = [from, to].map(|node| mesh.points()[node]);
            let part = (value - start[cut]) / (end[cut] - start[cut]);
            if (0.0..=1.0).contains(&part) {
                let coordinate = start[along] * (1.0 - part) + end[along] * part;
                crossings.push((coordinate, Point { from, to, part }));
            }
        }
        crossings.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        crossings.dedup_by_key(|(coordinate, _)| *coordinate);
        let (nodes, points): (Vec<_>, _) = crossings.into_iter().unzip();
        let side = Side {
            name: name.to_owned(),
            ends: extent(nodes.iter().copied()),
            nodes,
        };
        Self {
            sides: vec![side],
            label,
            points,
        }
    }

    /// Its part of all an unknown's values.
    pub fn of(&self, values: &[f64]) -> Vec<f64> {
        let value = |&Point { from, to, part }: &Point| match part {
            0.0 => values[from],
            _ => values[from] * (1.0 - part) + values[to] * part,
        };
        self.points.iter().map(value).collect()
    }
}
