//! Gmsh's types of elements.

use setka_diagnostics::{Diagnostic, error};

/// The types that a flat mesh of triangles may have, each with its number of nodes: of orders 1 to
/// 10, and then the triangles that have no nodes inside.
const POINT: u32 = 15;
#[rustfmt::skip]
const LINES: [(u32, usize); 10] = [
    (1, 2), (8, 3), (26, 4), (27, 5), (28, 6), (62, 7), (63, 8), (64, 9), (65, 10), (66, 11),
];
#[rustfmt::skip]
const TRIANGLES: [(u32, usize); 18] = [
    (2, 3), (9, 6), (21, 10), (23, 15), (25, 21), (42, 28), (43, 36), (44, 45), (45, 55), (46, 66),
    (20, 9), (22, 12), (24, 15), (52, 18), (53, 21), (54, 24), (55, 27), (56, 30),
];

/// A type of element that is read, or can be passed over.
#[derive(Clone, Copy)]
pub(super) struct ElementType {
    pub is_triangle: bool,
    /// How many nodes it has. A triangle's corners come first.
    pub nodes: usize,
}

impl ElementType {
    /// Tells triangles from points and lines. Passing over anything else would leave a hole.
    pub fn numbered(kind: u32) -> Result<Self, Diagnostic> {
        let among = |types: &[(u32, usize)], is_triangle| {
            let &(_, nodes) = types.iter().find(|(known, _)| *known == kind)?;
            Some(Self { is_triangle, nodes })
        };
        let known = among(&TRIANGLES, true)
            .or_else(|| among(&LINES, false))
            .or_else(|| among(&[(POINT, 1)], false));
        known.ok_or_else(|| {
            let (name, remedy) = match kind {
                3 | 10 | 16 | 36..=41 | 47..=51 | 57..=61 => {
                    ("quadrangles", "mesh without `Recombine`")
                }
                4..=7 | 11..=14 | 17..=19 | 29..=33 => {
                    ("volume elements", "mesh a flat region, with `gmsh -2`")
                }
                _ => ("these elements", "a mesh is made of triangles"),
            };
            error!("{name} (type {kind}) are not supported").hint(remedy)
        })
    }
}
