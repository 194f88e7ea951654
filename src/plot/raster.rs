//! Values on any grid or mesh, brought to a fixed number of pixels without losing their peaks.

use crate::Mesh;
use std::ops::Range;

/// Pixels along each axis.
pub(crate) const SIDE: usize = 480;

/// The least and the greatest of some values.
pub(crate) type Extent = [f64; 2];

/// The extent of no values.
pub(crate) const EMPTY: Extent = [f64::INFINITY, f64::NEG_INFINITY];

pub(crate) fn joined(first: Extent, second: Extent) -> Extent {
    [first[0].min(second[0]), first[1].max(second[1])]
}

/// The extent of those values that are numbers.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> Extent {
    values
        .into_iter()
        .fold(EMPTY, |extent, value| joined(extent, [value; 2]))
}

/// A rectangle of values.
#[derive(Clone, Debug)]
pub(crate) struct Raster {
    /// The ends of each axis.
    pub ends: [Extent; 2],
    /// [`SIDE`] rows of as many values, from the bottom. NaN marks the outside of a mesh.
    pub values: Vec<f64>,
    /// What its colours must span: at least the values that it was made from.
    pub extent: Extent,
}

/// Which nodes of an axis each pixel shows: those inside it, or else the nearest.
pub(crate) struct Bins {
    ends: Extent,
    groups: Vec<Range<usize>>,
    group_of_pixel: Vec<usize>,
}

impl Bins {
    /// `nodes` rise, and there is at least one.
    pub fn new(nodes: &[f64], ends: Extent) -> Self {
        let at = |pixel: f64| ends[0] + (ends[1] - ends[0]) * (pixel / SIDE as f64);
        let before = |pixel: usize| match pixel {
            0 => 0,
            SIDE => nodes.len(),
            _ => nodes.partition_point(|&node| node < at(pixel as f64)),
        };
        let mut groups = Vec::new();
        let mut group_of_pixel = Vec::new();
        for pixel in 0..SIDE {
            let mut group = before(pixel)..before(pixel + 1);
            if group.is_empty() {
                let left = group.start.saturating_sub(1);
                let right = group.start.min(nodes.len() - 1);
                let centre = at(pixel as f64 + 0.5);
                let nearest = if centre - nodes[left] < nodes[right] - centre {
                    left
                } else {
                    right
                };
                group = nearest..nearest + 1;
            }
            if groups.last() != Some(&group) {
                groups.push(group);
            }
            group_of_pixel.push(groups.len() - 1);
        }
        Self {
            ends,
            groups,
            group_of_pixel,
        }
    }

    /// The extent of each group of a line of values.
    pub fn reduce(&self, values: &[f64]) -> Vec<Extent> {
        self.groups
            .iter()
            .map(|group| extent(values[group.clone()].iter().copied()))
            .collect()
    }
}

/// Widens each extent of a line to hold the other line's.
pub(crate) fn join_lines(line: &mut [Extent], other: &[Extent]) {
    for (extent, other) in line.iter_mut().zip(other) {
        *extent = joined(*extent, *other);
    }
}

impl Raster {
    /// `lines` are reduced by the first bins, and there is one for each node of the second.
    pub fn of_lines([across, up]: [&Bins; 2], lines: &[Vec<Extent>]) -> Self {
        let merged = |group: &Range<usize>| {
            let mut merged = vec![EMPTY; across.groups.len()];
            lines[group.clone()]
                .iter()
                .for_each(|line| join_lines(&mut merged, line));
            merged
        };
        let rows: Vec<_> = up.groups.iter().map(merged).collect();
        let pixels = up.group_of_pixel.iter().flat_map(|&row| {
            let row = &rows[row];
            across.group_of_pixel.iter().map(move |&column| row[column])
        });
        Self::of_extents([across.ends, up.ends], &pixels.collect::<Vec<_>>())
    }

    /// Values at a mesh's nodes, linear on each triangle.
    pub fn of_mesh(mesh: &Mesh, values: &[f64]) -> Self {
        let ends = [0, 1].map(|axis| extent(mesh.points().iter().map(|point| point[axis])));
        let place = |node: usize| {
            [0, 1].map(|axis| {
                let [low, high] = ends[axis];
                (mesh.points()[node][axis] - low) / (high - low) * SIDE as f64
            })
        };
        let pixel = |coordinate: f64| (coordinate as usize).min(SIDE - 1);
        let mut pixels = vec![EMPTY; SIDE * SIDE];
        for triangle in mesh.triangles() {
            let corners = triangle.map(|node| place(node as usize));
            let [columns, rows] =
                [0, 1].map(|axis| extent(corners.map(|corner| corner[axis])).map(pixel));
            for row in rows[0]..=rows[1] {
                for column in columns[0]..=columns[1] {
                    if let Some([a, b, c]) =
                        weights(corners, [column as f64 + 0.5, row as f64 + 0.5])
                    {
                        let [u, v, w] = triangle.map(|node| values[node as usize]);
                        pixels[row * SIDE + column] = [a * u + b * v + c * w; 2];
                    }
                }
            }
        }
        // A peak at a node may lie between the centres of pixels.
        for (node, &value) in values.iter().enumerate() {
            let [column, row] = place(node).map(pixel);
            pixels[row * SIDE + column] = joined(pixels[row * SIDE + column], [value; 2]);
        }
        Self::of_extents(ends, &pixels)
    }

    /// Each pixel shows whichever of its extremes is further from the mean of the picture.
    fn of_extents(ends: [Extent; 2], pixels: &[Extent]) -> Self {
        let filled = || pixels.iter().filter(|[low, high]| low <= high);
        let count = filled().count() as f64;
        let mean: f64 = filled()
            .map(|&[low, high]| low.midpoint(high) / count)
            .sum();
        let shown = |&[low, high]: &Extent| match low.midpoint(high) {
            _ if low > high => f64::NAN,
            middle if middle < mean => low,
            _ => high,
        };
        Self {
            ends,
            values: pixels.iter().map(shown).collect(),
            extent: filled().copied().fold(EMPTY, joined),
        }
    }
}

/// The barycentric coordinates of a point, if it is in the triangle.
fn weights([a, b, c]: [[f64; 2]; 3], point: [f64; 2]) -> Option<[f64; 3]> {
    let area = |p: [f64; 2], q: [f64; 2], r: [f64; 2]| {
        (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
    };
    let whole = area(a, b, c);
    let weights = [
        area(point, b, c) / whole,
        area(a, point, c) / whole,
        area(a, b, point) / whole,
    ];
    weights
        .iter()
        .all(|&weight| weight >= -1e-9)
        .then_some(weights)
}

/// The ends of each side of each triangle, so that an inner edge comes twice.
pub(crate) fn sides(mesh: &Mesh) -> impl Iterator<Item = [usize; 2]> {
    let triangles = mesh.triangles().iter();
    let sides = triangles.flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
    sides.map(|ends| ends.map(|node| node as usize))
}

/// A mesh's edges, each once, chained into long lines because those take less room in a file.
pub(crate) fn edges(mesh: &Mesh) -> Vec<Vec<[f64; 2]>> {
    let mut neighbours = vec![Vec::new(); mesh.points().len()];
    for [from, to] in sides(mesh) {
        if !neighbours[from].contains(&to) {
            neighbours[from].push(to);
            neighbours[to].push(from);
        }
    }
    // Walk from each node along unused edges until stuck, and use each edge up on the way.
    let mut lines = Vec::new();
    for start in 0..neighbours.len() {
        while !neighbours[start].is_empty() {
            let mut line = vec![mesh.points()[start]];
            let mut at = start;
            while let Some(next) = neighbours[at].pop() {
                neighbours[next].retain(|&other| other != at);
                line.push(mesh.points()[next]);
                at = next;
            }
            lines.push(line);
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_node_in_a_million_keeps_its_pixel() {
        let nodes: Vec<_> = (0..=1_000_000).map(|node| f64::from(node) / 1e6).collect();
        let mut values = vec![0.0; nodes.len()];
        values[250_001] = 7.0;
        values[750_001] = -3.0;
        let across = Bins::new(&nodes, [0.0, 1.0]);
        let up = Bins::new(&[0.0], [0.0, 1.0]);
        let raster = Raster::of_lines([&across, &up], &[across.reduce(&values)]);
        assert_eq!(
            (raster.values[SIDE / 4], raster.values[3 * SIDE / 4]),
            (7.0, -3.0)
        );
    }

    #[test]
    fn pixels_go_to_the_nearest_node_of_an_uneven_axis() {
        let bins = Bins::new(&[0.0, 0.1, 1.0], [0.0, 1.0]);
        let share = |node| {
            bins.group_of_pixel
                .iter()
                .filter(|&&group| group == node)
                .count()
        };
        assert_eq!([0, 1, 2].map(share), [SIDE / 20, SIDE / 2, SIDE * 9 / 20]);
    }
}
