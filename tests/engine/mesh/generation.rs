//! Generated meshes keep their promises, and absurd requests are refused.

use super::methods::SQUARE;
use proptest::prelude::*;
use setka_runtime::mesh::Mesh;

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn a_mesh_fills_its_rectangle_within_the_bounds(
        corner in [-9.0..9.0, -9.0..9.0],
        sides in [0.05..5.0, 0.05..5.0],
        unit in prop::sample::select(vec![1e-9, 1.0, 1e9]),
        parts in 0.5..600.0,
        angle in 0.0..=30.0,
    ) {
        let (corner, sides, parts): ([f64; 2], [f64; 2], f64) = (corner, sides, parts);
        let ends = [0, 1].map(|k| [corner[k] * unit, (corner[k] + sides[k]) * unit]);
        let whole = sides[0] * sides[1] * unit * unit;
        let mesh = Mesh::generate(ends, whole / parts, angle).unwrap();
        prop_assert_eq!(mesh.bounds(), ends);
        prop_assert!((mesh.node_areas().iter().sum::<f64>() / whole - 1.0).abs() < 1e-11);
        for ([x, y], on_boundary) in mesh.points().iter().zip(mesh.on_boundary()) {
            prop_assert_eq!(on_boundary, ends[0].contains(x) || ends[1].contains(y));
        }
        for nodes in mesh.triangles() {
            for k in 0..3 {
                let [a, b, c] = [k, k + 1, k + 2].map(|k| mesh.points()[nodes[k % 3] as usize]);
                let [u, v] = [b, c].map(|p| [p[0] - a[0], p[1] - a[1]]);
                let cross = u[0] * v[1] - u[1] * v[0];
let dot = u[0] * v[0] + u[1] * v[1];
                prop_assert!(cross > 0.0 && cross / 2.0 <= whole / parts * (1.0 + 1e-9));
                prop_assert!(cross.atan2(dot).to_degrees() >= angle - 1e-6);
            }
        }
    }
}

#[test]
fn the_same_request_gives_the_same_mesh() {
    let [first, second] = [(); 2].map(|()| Mesh::generate(SQUARE, 1e-3, 20.0).unwrap());
    assert_eq!(first.points(), second.points());
    assert_eq!(first.triangles(), second.triangles());
}

#[test]
fn nodes_next_in_number_are_near_in_the_plane() {
    let area: f64 = 1e-4;
    let mesh = Mesh::generate(SQUARE, area, 20.0).unwrap();
    for [a, b] in mesh.points().array_windows() {
        assert!((a[0] - b[0]).hypot(a[1] - b[1]) < 8.0 * area.sqrt());
    }
}

#[test]
fn absurd_requests_are_refused() {
    let along = |ends| [ends, [0.0, 1.0]];
    let requests = [
        (SQUARE, 0.0, 20.0),
        (SQUARE, f64::NAN, 20.0),
        (SQUARE, 1e-12, 20.0),
        (SQUARE, 0.1, 45.0),
        (SQUARE, 0.1, -1.0),
        (SQUARE, 0.1, f64::NAN),
        (along([1.0, 0.0]), 0.1, 20.0),
        (along([0.0, f64::INFINITY]), 0.1, 20.0),
        (along([0.0, 1e-9]), 0.1, 20.0),
        (along([1e15, 1e15 + 1.0]), 1e-3, 20.0),
    ];
    let messages = requests
        .map(|(ends, area, angle)| Mesh::generate(ends, area, angle).unwrap_err().to_string());
    insta::assert_snapshot!(messages.join("\n"));
}
