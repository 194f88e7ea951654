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

/// A point of a file that stands at a node.
pub(super) struct Match {
    pub point: usize,
    pub node: usize,
}

/// The values in rising order, each once.
pub(super) fn distinct(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

impl<'a> Nodes<'a> {
    pub fn new(coordinates: &'a [Vec<f64>]) -> Self {
        let mut order: Vec<usize> = (0..coordinates.first().map_or(0, Vec::len)).collect();
        for along in coordinates.iter().rev() {
            // Adding zero makes −0 and 0 one level.
            order.sort_by(|&a, &b| (along[a] + 0.0).total_cmp(&(along[b] + 0.0)));
        }
        let levels = coordinates.iter().map(|along| distinct(along.clone()));
        Self {
            coordinates,
            order,
            levels: levels.collect(),
        }
    }

    /// The distinct coordinates on an axis, ascending.
    pub fn levels(&self, axis: usize) -> &[f64] {
        &self.levels[axis]
    }

    /// Whether a column holds these coordinates of an axis in this order, allowing for rounding.
    pub fn agree(&self, axis: usize, column: &[Number], coordinates: &[f64]) -> bool {
        let precision = Precision::of(column);
        let is_near = |(&number, &coordinate): (&Number, &f64)| {
            (number.value - coordinate).abs()
                <= precision.tolerance(number, self.spacing(axis, coordinate))
        };
        column.len() == coordinates.len() && column.iter().zip(coordinates).all(is_near)
    }

    /// The points that stand at nodes, in their order. `points[a][i]` is the coordinate of point
    /// `i` on axis `a`.
    pub fn matches(&self, points: &[Vec<Number>]) -> Vec<Match> {
        let precisions: Vec<_> = points.iter().map(|along| Precision::of(along)).collect();
        let rounded = |axis: usize, number, spacing| precisions[axis].tolerance(number, spacing);
        let matches = self.matches_within(points, rounded);
        let is_matched = |point| {
            matches
                .binary_search_by_key(&point, |each| each.point)
                .is_ok()
        };
        let is_inside = |point: usize| {
            let mut axes = points.iter().zip(&self.levels);
            axes.all(|(along, levels)| {
                (levels[0]..=levels[levels.len() - 1]).contains(&along[point].value)
            })
        };
        // A point between nodes shows a finer grid. There a point near a node is another point,
        // and not a rounded one.
        if (0..points[0].len()).any(|point| !is_matched(point) && is_inside(point)) {
            return self.matches_within(points, |_, _, spacing| EXACT * spacing);
        }
        matches
    }

    /// The matches, given the tolerance for an axis, a coordinate, and the nodes' spacing there.
    fn matches_within(
        &self,
        points: &[Vec<Number>],
        tolerance: impl Fn(usize, Number, f64) -> f64,
    ) -> Vec<Match> {
        let mut matches = Vec::new();
        let mut window = vec![[0.0; 2]; points.len()];
        for point in 0..points[0].len() {
            for (axis, along) in points.iter().enumerate() {
                let number = along[point];
                let reach = tolerance(axis, number, self.spacing(axis, number.value));
                window[axis] = [number.value - reach, number.value + reach];
            }
            let mut add = |node| matches.push(Match { point, node });
            self.search(&self.order, &window, 0, &mut add);
        }
        matches
    }

    /// The step of a grid at this coordinate, or the typical one of a mesh.
    fn spacing(&self, axis: usize, at: f64) -> f64 {
        let levels = &self.levels[axis];
        let count = self.order.len() as f64;
        let lengths = self.levels.iter().map(|levels| levels.len() as f64);
        let is_grid = lengths.product::<f64>() == count;
        match levels[..] {
            [first, .., last] if !is_grid => {
                (last - first) / count.powf(1.0 / self.levels.len() as f64)
            }
            [_, _, ..] => {
                let above = levels.partition_point(|&level| level < at);
                let above = above.clamp(1, levels.len() - 1);
                levels[above] - levels[above - 1]
            }
            _ => 1.0,
        }
    }

    /// Visits those of `nodes`, which agree on the axes before `axis`, that lie in the window.
    fn search(
        &self,
        nodes: &[usize],
        window: &[[f64; 2]],
        axis: usize,
        visit: &mut impl FnMut(usize),
    ) {
        let Some(&[low, high]) = window.get(axis) else {
            return nodes.iter().copied().for_each(visit);
        };
        let along = &self.coordinates[axis];
        let mut rest = &nodes[nodes.partition_point(|&node| along[node] < low)..];
        while let Some(&first) = rest.first().filter(|&&node| along[node] <= high) {
            let count = rest.partition_point(|&node| along[node] <= along[first]);
            let (same, later) = rest.split_at(count);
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
    fn of(column: &[Number]) -> Self {
        let last_places = column.iter().map(|number| number.last_place);
        Self {
            last_place: last_places.min().unwrap_or(0),
            digits: column.iter().map(|number| number.digits).max().unwrap_or(0),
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
