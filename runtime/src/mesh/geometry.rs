//! Points, boxes and single triangles.

/// A point or a vector in the plane.
pub(super) type Point = [f64; 2];

/// A box, as `[axis][end]`.
pub(super) type Bounds = [[f64; 2]; 2];

/// The least box that holds the points.
pub fn bounds_of(points: impl IntoIterator<Item = Point>) -> Bounds {
    let mut bounds = [[f64::INFINITY, f64::NEG_INFINITY]; 2];
    for point in points {
        for ([low, high], coordinate) in bounds.iter_mut().zip(point) {
            *low = low.min(coordinate);
            *high = high.max(coordinate);
        }
    }
    bounds
}

/// The longer side of a box.
pub fn extent(bounds: Bounds) -> f64 {
    (bounds[0][1] - bounds[0][0]).max(bounds[1][1] - bounds[1][0])
}

/// How far rounding alone may have moved a point with coordinates like these.
pub fn rounding(coordinates: &[f64]) -> f64 {
    8.0 * f64::EPSILON * coordinates.iter().fold(0.0, |most, c| c.abs().max(most))
}

/// The vector from `b` to `a`.
pub(super) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// The length of a vector.
pub(super) fn length(a: Point) -> f64 {
    (a[0] * a[0] + a[1] * a[1]).sqrt()
}

/// Three corners, in either orientation. Edge k is the one opposite corner k.
#[derive(Clone, Copy, Debug)]
pub(super) struct Triangle {
    pub corners: [Point; 3],
}

impl Triangle {
    fn edges(&self) -> [Point; 3] {
        let [a, b, c] = self.corners;
        [minus(c, b), minus(a, c), minus(b, a)]
    }

    /// Positive where the corners go counter-clockwise.
    pub fn signed_area(&self) -> f64 {
        let [first, second, _] = self.edges();
        0.5 * cross(first, second)
    }

    pub fn longest_edge(&self) -> f64 {
        let [a, b, c] = self.edges().map(length);
        a.max(b).max(c)
    }

    pub fn least_height(&self) -> f64 {
        2.0 * self.signed_area().abs() / self.longest_edge()
    }

    /// Whether the corners are on one line, as far as their digits can tell.
    pub fn is_degenerate(&self) -> bool {
        let longest = self.longest_edge();
        let height = 2.0 * self.signed_area().abs() / longest;
        !height.is_normal() || height <= 1e-12 * longest + rounding(self.corners.as_flattened())
    }

    /// The vectors from the corners to the centroid.
    pub fn to_centroid(self) -> [Point; 3] {
        let [a, b, c] = self.edges();
        [minus(c, b), minus(a, c), minus(b, a)].map(|sum| sum.map(|each| each / 3.0))
    }

    /// The barycentric coordinates of a point. At a corner they are exactly 1, 0 and 0.
    pub fn barycentric(&self, point: Point) -> [f64; 3] {
        let [a, b, c] = self.corners.map(|corner| minus(corner, point));
        let parts = [cross(b, c), cross(c, a), cross(a, b)];
        let whole = parts[0] + parts[1] + parts[2];
        parts.map(|part| part / whole)
    }

    /// The derivatives of the barycentric coordinates, as `[axis][corner]`.
    pub fn gradients(&self) -> [[f64; 3]; 2] {
        let scale = 0.5 / self.signed_area();
        let edges = self.edges();
        [edges.map(|e| -e[1] * scale), edges.map(|e| e[0] * scale)]
    }

    /// The distance from a point to the nearest edge's line: negative outside the triangle.
    pub fn depth(&self, point: Point) -> f64 {
        let [a, b, c] = self.depths(point);
        a.min(b).min(c)
    }

    /// The distance from a point to each edge's line: negative beyond it.
    fn depths(&self, point: Point) -> [f64; 3] {
        let sign = self.signed_area().signum();
        let edges = self.edges();
        [0, 1, 2].map(|k| {
            sign * cross(edges[k], minus(point, self.corners[(k + 1) % 3])) / length(edges[k])
        })
    }

    /// Whether all of another triangle lies beyond one of its edges, or within `tolerance` of that.
    pub fn has_edge_before(&self, other: &Self, tolerance: f64) -> bool {
        let corners = other.corners.map(|corner| self.depths(corner));
        (0..3).any(|edge| corners.iter().all(|depths| depths[edge] <= tolerance))
    }

    /// Whether a point is within `tolerance` of an edge, between its ends.
    pub fn has_on_edge(&self, point: Point, tolerance: f64) -> bool {
        let depths = self.depths(point);
        (0..3).any(|k| {
            depths[k].abs() <= tolerance && depths[(k + 1) % 3] > 0.0 && depths[(k + 2) % 3] > 0.0
        })
    }
}
