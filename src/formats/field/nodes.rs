//! Matching printed coordinates to nodes.

use crate::formats::number::Number;

/// The share of a node's spacing by which rounding may have moved it.
const ROUNDED: f64 = 0.1;

/// The share of the spacing within which a point is on a node, however it was printed.
const EXACT: f64 = 1e-5;

/// The nodes of a grid or a mesh, ordered for search.
pub(super) struct Nodes<'a> {
    coordinates: &'a [Vec<f64>],
    /// By the first coordinate, then by the second, and so on.
    order: Vec<usize>,
    /// The distinct coordinates on each axis, ascending.
    levels: Vec<Vec<f64>>,
}

impl<'a> Nodes<'a> {
    pub fn new(coordinates: &'a [Vec<f64>]) -> Self {
        let mut order: Vec<usize> = (0..coordinates.first().map_or(0, Vec::len)).collect();
        for along in coordinates.iter().rev() {
            // Adding zero makes −0 and 0 one level.
            order.sort_by(|&a, &b| (along[a] + 0.0).total_cmp(&(along[b] + 0.0)));
        }
        let distinct = |along: &Vec<f64>| {
            let mut levels = along.clone();
            levels.sort_by(f64::total_cmp);
            levels.dedup();
            levels
        };
        Self {
            coordinates,
            order,
            levels: coordinates.iter().map(distinct).collect(),
        }
    }

    /// The distinct coordinates on an axis, ascending.
    pub fn levels(&self, axis: usize) -> &[f64] {
        &self.levels[axis]
    }

    /// Whether a column holds these coordinates of an axis in this order, allowing for rounding.
    pub fn agree(&self, axis: usize, column: &[Number], coordinates: &[f64]) -> bool {
        let precision = Precision::of(column.iter().copied());
        let is_near = |(&number, &coordinate): (&Number, &f64)| {
            (number.value - coordinate).abs()
                <= precision.tolerance(number, self.spacing(axis, coordinate))
        };
        column.len() == coordinates.len() && column.iter().zip(coordinates).all(is_near)
    }

    /// The pairs of a point and a node at which it stands, in the order of the points.
    /// `points[a][i]` is the coordinate of point `i` on axis `a`.
    pub fn matches(&self, points: &[Vec<Number>]) -> Vec<(usize, usize)> {
        if self.order.is_empty() {
            return Vec::new();
        }
        let precisions: Vec<_> = points
            .iter()
            .map(|along| Precision::of(along.iter().copied()))
            .collect();
        let rounded =
            |axis: usize, number: Number, spacing: f64| precisions[axis].tolerance(number, spacing);
        let (pairs, between_nodes) = self.matches_within(points, rounded);
        // In a file of a finer grid, a point near a node is another point and not a rounded one.
        if between_nodes {
            self.matches_within(points, |_, _, spacing| EXACT * spacing)
                .0
        } else {
            pairs
        }
    }

    /// The pairs, and whether any point inside the domain is at no node.
    fn matches_within(
        &self,
        points: &[Vec<Number>],
        tolerance: impl Fn(usize, Number, f64) -> f64,
    ) -> (Vec<(usize, usize)>, bool) {
        let mut pairs = Vec::new();
        let mut between_nodes = false;
        let mut window = Vec::new();
        for index in 0..points.first().map_or(0, Vec::len) {
            let point = points.iter().map(|along| along[index]);
            window.clear();
            window.extend(point.clone().enumerate().map(|(axis, number)| {
                let reach = tolerance(axis, number, self.spacing(axis, number.value));
                (number.value - reach, number.value + reach)
            }));
            let before = pairs.len();
            self.search(&self.order, &window, 0, &mut |node| {
                pairs.push((index, node))
            });
            let is_inside = |(number, levels): (Number, &Vec<f64>)| {
                (levels[0]..=levels[levels.len() - 1]).contains(&number.value)
            };
            between_nodes |= pairs.len() == before && point.zip(&self.levels).all(is_inside);
        }
        (pairs, between_nodes)
    }

    /// The step of a grid at this coordinate, or the typical one of a mesh.
    fn spacing(&self, axis: usize, at: f64) -> f64 {
        let (levels, count) = (&self.levels[axis], self.order.len() as f64);
        let is_grid = self
            .levels
            .iter()
            .map(|levels| levels.len() as f64)
            .product::<f64>()
            == count;
        match levels[..] {
            [first, .., last] if !is_grid => {
                (last - first) / count.powf(1.0 / self.levels.len() as f64)
            }
            [_, _, ..] => {
                let above = levels
                    .partition_point(|&level| level < at)
                    .clamp(1, levels.len() - 1);
                levels[above] - levels[above - 1]
            }
            _ => 1.0,
        }
    }

    /// Visits those of `nodes`, which agree on the axes before `axis`, that lie in the window.
    fn search(
        &self,
        nodes: &[usize],
        window: &[(f64, f64)],
        axis: usize,
        visit: &mut impl FnMut(usize),
    ) {
        let Some(&(low, high)) = window.get(axis) else {
            return nodes.iter().copied().for_each(visit);
        };
        let along = &self.coordinates[axis];
        let mut rest = &nodes[nodes.partition_point(|&node| along[node] < low)..];
        while let Some(level) = rest
            .first()
            .map(|&node| along[node])
            .filter(|&level| level <= high)
        {
            let (same, later) = rest.split_at(rest.partition_point(|&node| along[node] <= level));
            self.search(same, window, axis + 1, visit);
            rest = later;
        }
    }
}

/// How finely a column was printed. Zeros at the end may be dropped, so its longest cells tell.
struct Precision {
    last_place: i32,
    digits: i32,
}

impl Precision {
    fn of(column: impl Iterator<Item = Number> + Clone) -> Self {
        Self {
            last_place: column
                .clone()
                .map(|number| number.last_place)
                .min()
                .unwrap_or(0),
            digits: column.map(|number| number.digits).max().unwrap_or(0),
        }
    }

    /// How far from a node a number may be and still mean it, where nodes have this spacing.
    fn tolerance(&self, number: Number, spacing: f64) -> f64 {
        self.rounding(number).min(ROUNDED * spacing) + EXACT * spacing
    }

    /// Half a unit in the last place, whether decimals or significant digits were fixed.
    fn rounding(&self, number: Number) -> f64 {
        let by_digits = number.last_place + number.digits - self.digits;
        0.5 * 10f64.powi(by_digits.max(self.last_place))
    }
}
