//! Warnings of parts of a mesh that touch or overlap without being joined.

use super::files::{data, mesh_of};
use setka::Mesh;

/// The warnings for rectangles `[x, y, width, height]`, each of two triangles and its own nodes.
fn warnings(rectangles: &[[f64; 4]]) -> Vec<String> {
    let corners = |&[x, y, width, height]: &[f64; 4]| {
        [
            [x, y],
            [x + width, y],
            [x + width, y + height],
            [x, y + height],
        ]
    };
    let points: Vec<_> = rectangles.iter().flat_map(corners).collect();
    let firsts = (0..points.len() as u32).step_by(4);
    let triangles: Vec<_> = firsts
        .flat_map(|a| [[a, a + 1, a + 2], [a, a + 3, a + 2]])
        .collect();
    mesh_of(&points, &triangles)
        .warnings()
        .iter()
        .map(|warning| warning.message.clone())
        .collect()
}

const UNIT: [f64; 4] = [0.0, 0.0, 1.0, 1.0];

#[test]
fn parts_that_touch_have_a_seam() {
    assert_eq!(
        warnings(&[UNIT, [1.0, 0.0, 1.0, 1.0]]),
        ["the node at (1, 0) coincides with another, and so does 1 more"]
    );
    for gap in [-1e-9, 1e-9] {
        let found = warnings(&[UNIT, [1.0 + gap, 0.0, 1.0, 1.0]]);
        assert!(
            found.len() == 1 && found[0].contains("coincides"),
            "{found:?}"
        );
    }
    assert_eq!(
        warnings(&[UNIT, [1.0, 0.25, 1.0, 0.5]]),
        ["the node at (1, 0.25) lies within the edge of a triangle, and so does 1 more"]
    );
}

#[test]
fn parts_that_overlap_are_found() {
    // Shifted, wholly inside, the very same, and crossing with no node inside the other.
    for other in [
        [0.6, 0.3, 1.0, 1.0],
        [0.6, 0.1, 0.1, 0.1],
        UNIT,
        [-1.0, 0.4, 3.0, 0.2],
    ] {
        let found = warnings(&[UNIT, other]);
        assert!(found[0].contains("overlaps that on line"), "{found:?}");
    }
}

#[test]
fn sound_meshes_have_no_warnings() {
    assert_eq!(warnings(&[UNIT, [1.01, 0.0, 1.0, 1.0]]), [""; 0]);
    assert_eq!(
        warnings(&[[1e6, 0.0, 1.0, 1e-7], [1e6, 2e-7, 1.0, 1e-7]]),
        [""; 0]
    );
    for name in [
        "plate-41.msh",
        "disc.msh",
        "../../../../published/square-medium.msh",
    ] {
        assert_eq!(Mesh::read(&data(name)).unwrap().warnings(), [], "{name}");
    }
}

/// Comparing every pair of these would take hours.
#[test]
fn a_mesh_that_is_all_boundary_is_checked_quickly() {
    let strip: Vec<_> = (0..100_000)
        .map(|x| [f64::from(x), 0.0, 1.0, 1.0])
        .collect();
    assert_eq!(
        warnings(&strip),
        ["the node at (1, 0) coincides with another, and so do 199997 more"]
    );
}
