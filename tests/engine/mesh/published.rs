//! The thesis's tables, and the independent values beside them.

use super::methods::{SQUARE, errors, published, table};
use setka_runtime::mesh::Mesh;
use std::sync::Arc;

fn numbers(fields: &[String]) -> Vec<f64> {
    fields.iter().map(|field| field.parse().unwrap()).collect()
}

#[test]
fn methods_hold_to_the_reference() {
    let mesh = super::read(&published("square-small.msh"));
    let mut checked = 0;
    for row in table("characteristic-reference.csv") {
        // Bell's triangle has conditions along its edges, which a fit cannot state.
        if row[0] != "square-small" || row[2] != "1" || row[1] == "bell" {
            continue;
        }
        let values = numbers(&row[2..]);
        let found = errors(&mesh, &row[1], values[0], values[1]);
        for (found, expected) in found.iter().zip(&values[2..]) {
            assert!((found / expected - 1.0).abs() < 1e-6, "{row:?}: {found}");
        }
        checked += 1;
    }
    assert_eq!(checked, 16);
}

#[test]
fn generated_meshes_are_near_the_first_table() {
    let areas = [
        3e-3, 2.5e-3, 2e-3, 1.5e-3, 1e-3, 5e-4, 4e-4, 3e-4, 2.5e-4, 2e-4, 1.75e-4, 1.5e-4, 1.25e-4,
        1e-4, 7.5e-5, 5e-5, 4e-5, 2.5e-5,
    ];
    let rows = table("characteristic.csv");
    for (index, area) in areas.into_iter().enumerate() {
        let row = numbers(&rows[index]);
        let mesh = Arc::new(Mesh::generate(SQUARE, area, 15.0).unwrap());
        let [l1, l2, linf] = errors(&mesh, "p1", row[1], row[2]);
        let nodes = mesh.points().len() as f64;
        let bounded = [(nodes, 0.07), (l1, 0.10), (l2, 0.10), (linf, 0.12)];
        for ((found, bound), printed) in bounded.into_iter().zip(&row[3..]) {
            assert!((found / printed - 1.0).abs() < bound, "{row:?}: {found}");
        }
    }
}
