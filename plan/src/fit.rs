//! What a polynomial fitted on a triangle must satisfy.

use serde::Serialize;
use setka_diagnostics::Excerpt;

/// The highest degree of a fit.
pub const MAX_DEGREE: u32 = 8;

/// A polynomial P(x, y) on a triangle, given by linear conditions on the data at its vertices.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Fit {
    /// The total degree, at most [`MAX_DEGREE`].
    pub degree: u32,
    /// Whether a row of k-th derivatives is weighted by the k-th power of the longest edge.
    /// It matters only to least squares.
    pub scaled: bool,
    /// Whether the first regular subset of the approximate rows is met exactly and the rest
    /// dropped. Subsets are tried in lexicographic order: condition by condition, vertices within.
    pub subset: bool,
    /// The conditions, in the order written.
    pub conditions: Vec<Condition>,
    /// The fit to use on triangles where this one is singular.
    pub fallback: Option<Box<Fit>>,
    /// Where it is declared.
    pub origin: Excerpt,
}

/// An equation between derivatives of P and nodal data.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Condition {
    /// Whether it is one row at the centroid, rather than one row at each vertex.
    pub at_centroid: bool,
    /// Whether it is met by least squares, rather than exactly.
    pub approximate: bool,
    /// The terms of the left side. Their highest order is the row's, by which it is scaled.
    pub left: Vec<Derivative>,
    /// The terms of the right side. A centroid row sums them over the three vertices too.
    pub right: Vec<Datum>,
}

/// A multiple of a derivative of P.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Derivative {
    /// The constant factor.
    pub weight: f64,
    /// The orders in x and y.
    pub orders: [u32; 2],
}

/// A multiple of a nodal value at a vertex.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Datum {
    /// Which nodal array.
    pub channel: usize,
    /// The constant factor.
    pub weight: f64,
    /// The value is also multiplied by (centroid − vertex) to these powers, axis by axis.
    pub powers: [u32; 2],
}
