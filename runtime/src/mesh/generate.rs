//! Irregular meshes of a rectangle, by Delaunay refinement.

use super::geometry::{Bounds, Point, extent};
use super::triangulation::{MAX_NODES, Mesh};
use setka_diagnostics::{Diagnostic, error};
use spade::{
    AngleLimit, ConstrainedDelaunayTriangulation, Point2, RefinementParameters, Triangulation,
};

/// The largest bound on angles, in degrees. Above it refinement may never end.
const MAX_ANGLE: f64 = 30.0;

/// The most times that a rectangle may be longer than it is wide.
const MAX_ASPECT: f64 = 1e4;

/// Refinement gives about this many nodes for each largest area.
const NODES_PER_AREA: f64 = 0.8;

/// The corners, and a point off every line of symmetry: from the corners alone refinement leaves
/// patches of a regular lattice.
const START: [Point; 5] = [
    [0.0, 0.0],
    [1.0, 0.0],
    [1.0, 1.0],
    [0.0, 1.0],
    [0.382, 0.447],
];

impl Mesh {
    /// Triangulates the rectangle with the given `[axis][end]`, within these bounds on a triangle.
    pub fn generate(
        ends: [[f64; 2]; 2],
        area: f64,
        angle_degrees: f64,
    ) -> Result<Self, Diagnostic> {
        check_request(ends, area, angle_degrees)?;
        // Refinement runs on a copy of unit size at the origin, where it has all its digits.
        let unit = extent(ends);
        let sides = ends.map(|[low, high]| (high - low) / unit);
        let (points, triangles) = refine(sides, area / unit / unit, angle_degrees)?;
        let (mut points, triangles) = renumber(&points, triangles);
        for point in &mut points {
            *point = [0, 1].map(|axis| {
                let share = point[axis] / sides[axis];
                let [low, high] = ends[axis];
                // Splitting a side may leave the new node a rounding error away from it.
                if share > 1.0 - 1e-12 {
                    high
                } else {
                    low + (high - low) * share
                }
            });
        }
        Self::new(points, triangles).map_err(|_| {
            error!("the triangles are too small for the digits of their coordinates")
                .hint("move the rectangle nearer to the origin, or change its units")
        })
    }
}

fn check_request(ends: Bounds, area: f64, angle: f64) -> Result<(), Diagnostic> {
    let [width, height] = ends.map(|[low, high]| high - low);
    if let Some([low, high]) = ends.iter().find(|[a, b]| !(a < b && (b - a).is_finite())) {
        return Err(error!(
            "the ends of a mesh must be finite and increasing, not [{low}, {high}]"
        ));
    }
    if area.is_nan() || area <= 0.0 {
        return Err(error!(
            "the largest area of a triangle must be positive, not {area}"
        ));
    }
    if !(0.0..=MAX_ANGLE).contains(&angle) {
        return Err(error!(
            "the smallest angle must be from 0 to {MAX_ANGLE} degrees, not {angle}"
        )
        .hint("refinement may never reach a larger angle; 20 is usual"));
    }
    let aspect = (width / height).max(height / width);
    if aspect > MAX_ASPECT {
        return Err(error!(
            "the rectangle is {aspect:.1e} times longer than wide, and the limit is {MAX_ASPECT}"
        )
        .hint("rescale one coordinate, or read the mesh from a file"));
    }
    let nodes = NODES_PER_AREA * (width / area) * height;
    if nodes > MAX_NODES as f64 {
        return Err(error!(
            "triangles of area {area:e} need about {nodes:.1e} nodes, and the limit is {MAX_NODES}"
        )
        .hint("raise the area"));
    }
    Ok(())
}

/// Triangulates the rectangle from the origin to `sides`.
fn refine(sides: Point, area: f64, angle: f64) -> Result<(Vec<Point>, Vec<[u32; 3]>), Diagnostic> {
    let failure = || {
        error!("refinement did not reach this area with angles of {angle}°")
            .hint("ask for a smaller angle")
    };
    let mut mesh = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
    for [x, y] in START {
        mesh.insert(Point2::new(x * sides[0], y * sides[1]))
            .map_err(|_| failure())?;
    }
    // A thin strip needs nodes along its length, however large the area may be.
    let expected = NODES_PER_AREA * sides[0] * sides[1] / area + 2.0 / sides[0].min(sides[1]);
    let parameters = RefinementParameters::new()
        .with_max_allowed_area(area)
        .with_angle_limit(AngleLimit::from_deg(angle))
        .with_max_additional_vertices((3.0 * expected) as usize + 1000);
    let complete = mesh.refine(parameters).refinement_complete;
    if !complete || mesh.inner_faces().any(|face| face.area() > area) {
        return Err(failure());
    }
    let points = mesh.vertices().map(|vertex| vertex.position().into());
    let triangles = mesh
        .inner_faces()
        .map(|face| face.vertices().map(|v| v.index() as u32));
    Ok((points.collect(), triangles.collect()))
}

/// Orders points of the unit square along a Hilbert curve, and triangles by their nodes.
fn renumber(points: &[Point], mut triangles: Vec<[u32; 3]>) -> (Vec<Point>, Vec<[u32; 3]>) {
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by_cached_key(|&old| hilbert_position(points[old]));
    let mut numbers = vec![0; points.len()];
    for (new, &old) in order.iter().enumerate() {
        numbers[old] = new as u32;
    }
    for nodes in &mut triangles {
        *nodes = nodes.map(|old| numbers[old as usize]);
    }
    triangles.sort_unstable();
    (order.iter().map(|&old| points[old]).collect(), triangles)
}

/// How far along the Hilbert curve through the unit square a point is.
fn hilbert_position(point: Point) -> u64 {
    const LEVELS: u32 = 24;
    let [mut x, mut y] = point.map(|share| (share * f64::from((1 << LEVELS) - 1)) as u32);
    let mut position = 0;
    for level in (0..LEVELS).rev() {
        let right = x >> level & 1;
        let upper = y >> level & 1;
        position = position << 2 | u64::from((3 * right) ^ upper);
        if upper == 0 {
            (x, y) = if right == 1 { (!y, !x) } else { (y, x) };
        }
    }
    position
}
