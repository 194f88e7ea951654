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
        let tree = self.tree.get_or_init(|| BoxTree::new(self));
        let tolerance = self.tolerance();
        let mut best = None;
        let mut deepest = -tolerance;
        tree.visit(
            0,
            &tree.order,
            &|bounds| holds(bounds, point),
            &mut |triangle| {
                let shape = self.shape(triangle);
                // The box also keeps out far points in line with a sharp corner.
                if !holds(&widened(bounds_of(shape.0), tolerance), point) {
                    return;
                }
                let depth = shape.depth(point);
                if depth > deepest || (depth == deepest && best.is_none_or(|best| triangle < best))
                {
                    (best, deepest) = (Some(triangle), depth);
                }
            },
        );
        best
    }

    /// Calls `each` with every triangle whose box comes within `margin` of this one.
    pub(super) fn visit_near(&self, bounds: Bounds, margin: f64, each: &mut impl FnMut(usize)) {
        let tree = self.tree.get_or_init(|| BoxTree::new(self));
        let bounds = widened(bounds, margin);
        let meets = |other: &Bounds| {
            (0..2)
                .all(|axis| other[axis][0] <= bounds[axis][1] && bounds[axis][0] <= other[axis][1])
        };
        tree.visit(0, &tree.order, &meets, &mut |triangle| {
            if meets(&bounds_of(self.shape(triangle).0)) {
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
        let mut centres: Vec<(Point, u32)> = (0..count)
            .map(|triangle| {
                let bounds = bounds_of(mesh.shape(triangle).0);
                (
                    bounds.map(|[low, high]| low.midpoint(high)),
                    triangle as u32,
                )
            })
            .collect();
        let mut tree = Self {
            boxes: vec![Bounds::default(); 2 * count.div_ceil(LEAF).next_power_of_two()],
            order: Vec::new(),
        };
        tree.build(mesh, 0, &mut centres);
        tree.order = centres.iter().map(|&(_, triangle)| triangle).collect();
        tree
    }

    fn build(&mut self, mesh: &Mesh, place: usize, centres: &mut [(Point, u32)]) -> Bounds {
        self.boxes[place] = if centres.len() <= LEAF {
            let corners = centres.iter().flat_map(|&(_, t)| mesh.shape(t as usize).0);
            widened(bounds_of(corners), mesh.tolerance())
        } else {
            // Split at the median along the longer side.
            let [x, y] = bounds_of(centres.iter().map(|&(centre, _)| centre));
            let axis = usize::from(y[1] - y[0] > x[1] - x[0]);
            let half = centres.len() / 2;
            centres.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]));
            let (first, second) = centres.split_at_mut(half);
            let a = self.build(mesh, 2 * place + 1, first);
            let b = self.build(mesh, 2 * place + 2, second);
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

fn widened(bounds: Bounds, margin: f64) -> Bounds {
    bounds.map(|[low, high]| [low - margin, high + margin])
}

fn holds([x, y]: &Bounds, point: Point) -> bool {
    (x[0] <= point[0]) & (point[0] <= x[1]) & (y[0] <= point[1]) & (point[1] <= y[1])
}
