//! The line or the plane of an unknown's values that a plot shows.

use super::panel::{listed, short};
use super::raster::{Extent, extent};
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
    /// Each point lies between two values, this far from the first. The first side changes fastest.
    points: Vec<(usize, usize, f64)>,
}

impl Section {
    /// A grid is cut at its nearest nodes, and a mesh exactly.
    pub fn new(run: &Run, unknown: &str, cuts: &[Option<f64>]) -> Result<Self, Diagnostics> {
        let axes = &run.simulation().plan().domain.axes;
        let at = |axis: usize, value: f64| format!("{} = {}", axes[axis].name, short(value));
        if let Some((mesh, (axis, value))) = run.mesh().zip(
            cuts.iter()
                .enumerate()
                .find_map(|(axis, cut)| Some((axis, (*cut)?))),
        ) {
            return Ok(Self::across(
                mesh,
                axis,
                value,
                &axes[1 - axis].name,
                at(axis, value),
            ));
        }
        let (coordinates, shape) = (run.coordinates(unknown)?, run.shape(unknown)?);
        let (mut sides, mut labels, mut indices, mut stride) = (Vec::new(), Vec::new(), vec![0], 1);
        for (axis, &count) in shape.iter().enumerate() {
            let mut nodes: Vec<_> = coordinates[axis]
                .iter()
                .step_by(stride)
                .take(count)
                .copied()
                .collect();
            let mut chosen: Vec<_> = (0..count).collect();
            if let Some(cut) = cuts[axis] {
                let distance = |node: usize| (nodes[node] - cut).abs();
                chosen = (0..count)
                    .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
                    .into_iter()
                    .collect();
                labels.extend(chosen.iter().map(|&node| at(axis, nodes[node])));
            } else {
                let ends = run.simulation().binding().ends[axis];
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
        Ok(Self {
            sides,
            label: listed(labels.iter().map(String::as_str)),
            points: indices
                .into_iter()
                .map(|index| (index, index, 0.0))
                .collect(),
        })
    }

    /// The points where a line crosses a mesh's edges.
    fn across(mesh: &Mesh, cut: usize, value: f64, name: &str, label: String) -> Self {
        let (along, mut crossings) = (1 - cut, Vec::new());
        // A mesh from a file need not fill the rectangle that the scheme names.
        let [low, high] = extent(mesh.points().iter().map(|point| point[cut]));
        let value = value.clamp(low, high);
        for &[a, b, c] in mesh.triangles() {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                let (from, to) = (from.min(to) as usize, from.max(to) as usize);
                let (start, end) = (mesh.points()[from], mesh.points()[to]);
                let part = (value - start[cut]) / (end[cut] - start[cut]);
                if (0.0..=1.0).contains(&part) {
                    crossings.push((
                        start[along] * (1.0 - part) + end[along] * part,
                        (from, to, part),
                    ));
                }
            }
        }
        crossings.sort_by(|a, b| a.0.total_cmp(&b.0));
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
        let value = |&(from, to, part): &(usize, usize, f64)| match part {
            0.0 => values[from],
            _ => values[from] * (1.0 - part) + values[to] * part,
        };
        self.points.iter().map(value).collect()
    }
}
