//! Finding the triangle that holds a point: a short walk from a guess, else a tree of boxes.

use super::geometry::{Bounds, Point, bounds_of};
use super::triangulation::{Mesh, NO_TRIANGLE};

/// The most triangles in a leaf of the tree.
const LEAF: usize = 8;

/// A walk longer than this costs more than the tree.
const MAX_WALK: usize = 12;

/// Above this barycentric coordinate, rounding cannot put a point across the edge.
const CLEARLY_INSIDE: f64 = 1e-9;

impl Mesh {
    /// The triangle that holds a finite point, trying first around `guess`.
    ///
    /// The answer does not depend on the guess, or a resumed run would differ from an unbroken
    /// one: a point on an edge or at a node is always left to the tree.
    pub(super) fn locate(&self, point: Point, guess: u32) -> Option<usize> {
        self.walk(point, guess).or_else(|| self.search(point))
    }

    fn walk(&self, point: Point, mut next: u32) -> Option<usize> {
        for _ in 0..MAX_WALK {
            let triangle = (next != NO_TRIANGLE).then_some(next as usize)?;
            let at = self.shape(triangle).barycentric(point);
            if at.iter().all(|&each| each > CLEARLY_INSIDE) {
                return Some(triangle);
            }
            // Cross the edge that the point is farthest beyond.
            let lower = usize::from(at[1] < at[0]);
            let lowest = if at[2] < at[lower] { 2 } else { lower };
            if at[lowest] > -CLEARLY_INSIDE {
                return None;
            }
            next = self.neighbour(triangle, lowest);
        }
        None
    }

    /// The triangle in which the point lies deepest, and of equals the first.
    fn search(&self, point: Point) -> Option<usize> {
        let tolerance = self.tolerance();
        let mut best = None;
        let mut deepest = -tolerance;
        // Only near triangles are tried: a far point in line with a sharp corner is near its edges' lines.
        self.visit_near(bounds_of([point]), tolerance, &mut |triangle| {
            let depth = self.shape(triangle).depth(point);
            if depth > deepest || (depth == deepest && best.is_none_or(|best| triangle < best)) {
                best = Some(triangle);
                deepest = depth;
            }
        });
        best
    }

    /// Calls `each` with every triangle whose box comes within `margin` of this one.
    pub(super) fn visit_near(&self, bounds: Bounds, margin: f64, each: &mut impl FnMut(usize)) {
        let tree = self.tree.get_or_init(|| BoxTree::new(self));
        let [x, y] = bounds.map(|[low, high]| [low - margin, high + margin]);
        let meets =
            |[u, v]: &Bounds| (u[0] <= x[1]) & (x[0] <= u[1]) & (v[0] <= y[1]) & (y[0] <= v[1]);
        tree.visit(0, &tree.order, &meets, &mut |triangle| {
            if meets(&bounds_of(self.shape(triangle).corners)) {
                each(triangle);
            }
        });
    }
}

/// Nested boxes around halves of the triangles. Halving by count keeps the depth logarithmic
/// however the mesh is graded.
#[derive(Clone, Debug)]
pub(super) struct BoxTree {
    /// The children of box k are 2k + 1 and 2k + 2.
    boxes: Vec<Bounds>,
    /// The triangles, so ordered that each box holds a run of them.
    order: Vec<u32>,
}

impl BoxTree {
    fn new(mesh: &Mesh) -> Self {
        let count = mesh.triangles().len();
        let centre = |triangle| {
            bounds_of(mesh.shape(triangle).corners).map(|[low, high]| low.midpoint(high))
        };
        let centres: Vec<Point> = (0..count).map(centre).collect();
        let mut order: Vec<u32> = (0..count as u32).collect();
        let mut tree = Self {
            boxes: vec![Bounds::default(); 2 * count.div_ceil(LEAF).next_power_of_two()],
            order: Vec::new(),
        };
        tree.build(mesh, &centres, 0, &mut order);
        Self { order, ..tree }
    }

    /// Makes the box at a place and those within it, and puts its run of triangles in their order.
    fn build(&mut self, mesh: &Mesh, centres: &[Point], place: usize, run: &mut [u32]) -> Bounds {
        self.boxes[place] = if run.len() <= LEAF {
            bounds_of(run.iter().flat_map(|&t| mesh.shape(t as usize).corners))
        } else {
            // The run is halved across the longer side of the box around its centres.
            let [x, y] = bounds_of(run.iter().map(|&triangle| centres[triangle as usize]));
            let axis = usize::from(y[1] - y[0] > x[1] - x[0]);
            let along = |triangle: &u32| centres[*triangle as usize][axis];
            let half = run.len() / 2;
            run.select_nth_unstable_by(half, |a, b| along(a).total_cmp(&along(b)));
            let (first, second) = run.split_at_mut(half);
            let a = self.build(mesh, centres, 2 * place + 1, first);
            let b = self.build(mesh, centres, 2 * place + 2, second);
            [0, 1].map(|axis| [a[axis][0].min(b[axis][0]), a[axis][1].max(b[axis][1])])
        };
        self.boxes[place]
    }

    /// Calls `each` with the triangles of every leaf whose box is wanted, as are those around it.
    fn visit(
        &self,
        place: usize,
        run: &[u32],
        is_wanted: &impl Fn(&Bounds) -> bool,
        each: &mut impl FnMut(usize),
    ) {
        if !is_wanted(&self.boxes[place]) {
            return;
        }
        if run.len() <= LEAF {
            run.iter().for_each(|&triangle| each(triangle as usize));
        } else {
            let (first, second) = run.split_at(run.len() / 2);
            self.visit(2 * place + 1, first, is_wanted, each);
            self.visit(2 * place + 2, second, is_wanted, each);
        }
    }
}
