//! Points are found on edges, at nodes, around holes, in graded meshes and across periods.

use super::methods::{SQUARE, apply, derivatives, locate, named};
use super::{files::data, mesh_of, read};
use setka_runtime::mesh::{Mesh, Sampler, Unlocated};
use std::sync::Arc;

fn linear(mesh: &Arc<Mesh>, periods: [Option<[f64; 2]>; 2], allow_outside: bool) -> Sampler {
    Sampler::new(
        mesh.clone(),
        named("p1"),
        vec![[0, 0]],
        periods,
        allow_outside,
    )
    .unwrap()
}

/// Where a sampler takes a point to be: the mean of its triangle's corners, checked to be convex.
fn found_at(mesh: &Mesh, sampler: &mut Sampler, point: [f64; 2]) -> Result<[f64; 2], Unlocated> {
    locate(sampler, &[point])?;
    let matrix = sampler.matrix();
    assert!(
        matrix.data().iter().all(|&weight| weight > -1e-12),
        "{point:?} is extrapolated"
    );
    Ok([0, 1].map(|axis| {
        matrix
            .iter()
            .map(|(w, (_, j))| w * mesh.points()[j][axis])
            .sum()
    }))
}

fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// A node, a point of an edge, one barely inside that edge, and one well inside, of each triangle.
fn awkward_points(mesh: &Mesh) -> Vec<[f64; 2]> {
    let shares = [
        [1.0, 0.0, 0.0],
        [0.0, 0.3, 0.7],
        [1e-10, 0.5, 0.5 - 1e-10],
        [0.2, 0.3, 0.5],
    ];
    let mut points = Vec::new();
    for nodes in mesh.triangles() {
        let corners = nodes.map(|node| mesh.points()[node as usize]);
        points.extend(
            shares.map(|w| [0, 1].map(|axis| (0..3).map(|k| w[k] * corners[k][axis]).sum())),
        );
    }
    points
}

/// Square rings that halve forty times towards a hole at the origin.
fn graded() -> Arc<Mesh> {
    let square = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]];
    let points: Vec<_> = (0..=40)
        .flat_map(|k| square.map(|p| p.map(|x| x * 0.5f64.powi(k))))
        .collect();
    let triangles = (0..160).flat_map(|node| {
        let next = node / 4 * 4 + (node + 1) % 4;
        [[node, next, node + 4], [next, node + 4, next + 4]]
    });
    mesh_of(&points, &triangles.collect::<Vec<_>>())
}

#[test]
fn points_on_edges_and_at_nodes_are_found() {
    let generated = Mesh::generate([[-0.3, 0.7], [0.1, 0.4]], 2e-3, 15.0).unwrap();
    let plate = read(&data("plate-41.msh"));
    for mesh in [Arc::new(generated), plate, graded()] {
        let mut sampler = linear(&mesh, [None; 2], false);
        for point in awkward_points(&mesh) {
            let found = found_at(&mesh, &mut sampler, point).unwrap();
            assert!(distance(found, point) <= 1e-13 * distance(point, [0.0; 2]));
        }
    }
}

#[test]
fn weights_do_not_depend_on_earlier_points() {
    let mesh = Arc::new(Mesh::generate(SQUARE, 0.01, 15.0).unwrap());
    let sampler = || {
        Sampler::new(
            mesh.clone(),
            named("p2-lsqh"),
            derivatives(1),
            [None; 2],
            false,
        )
    };
    let mut used = sampler().unwrap();
    for points in awkward_points(&mesh)
        .windows(mesh.points().len())
        .step_by(7)
    {
        let mut fresh = sampler().unwrap();
        locate(&mut fresh, points).unwrap();
        locate(&mut used, points).unwrap();
        assert_eq!(used.matrix(), fresh.matrix());
    }
}

#[test]
fn points_wrap_into_the_period() {
    let mesh = Arc::new(Mesh::generate([[-1.0, 1.0], [2.0, 3.0]], 0.05, 20.0).unwrap());
    let mut sampler = linear(&mesh, mesh.bounds().map(Some), false);
    for (point, wrapped) in [
        ([-1.25, 2.5], [0.75, 2.5]),
        ([2000.5, -7.75], [0.5, 2.25]),
        ([1.0, 3.0], [1.0, 3.0]),
        ([-1.0, 2.0], [-1.0, 2.0]),
    ] {
        assert!(distance(found_at(&mesh, &mut sampler, point).unwrap(), wrapped) < 1e-14);
    }
    let mut sampler = linear(&mesh, [Some([-1.0, 1.0]), None], false);
    let outside = Unlocated::Outside {
        node: 0,
        point: [-0.5, 3.5],
    };
    assert_eq!(locate(&mut sampler, &[[1.5, 3.5]]), Err(outside));
}

#[test]
fn a_period_must_be_that_of_the_mesh() {
    let mesh = read(&data("plate-41.msh"));
    let error = Sampler::new(mesh, named("p1"), vec![], [Some([0.0, 1.0]), None], false);
    let message = "the first axis is periodic on [0, 1], but the mesh spans [0, 2]";
    assert_eq!(error.unwrap_err().message, message);
}

#[test]
fn points_outside_are_refused_or_take_the_given_value() {
    let mesh = read(&data("plate-41.msh"));
    let points = [
        [1.5, -1e-13],
        [0.5, 0.5],
        [2.0 + 1e-9, 0.5],
        [1e300, -1e300],
    ];
    let in_hole = Unlocated::Outside {
        node: 1,
        point: points[1],
    };
    assert_eq!(
        locate(&mut linear(&mesh, [None; 2], false), &points),
        Err(in_hole)
    );

    let count = mesh.points().len();
    let mut sampler =
        Sampler::new(mesh.clone(), named("p1"), derivatives(1), [None; 2], true).unwrap();
    locate(&mut sampler, &points).unwrap();
    let x: Vec<f64> = mesh.points().iter().map(|point| point[0]).collect();
    let outside: Vec<f64> = (0..count).map(|node| 10.0 * node as f64).collect();
    let mut found = [(); 3].map(|()| vec![7.0; count]);
    sampler.apply(
        &[&x],
        Some(&[&outside, &vec![-1.0; count], &outside]),
        &mut found.each_mut().map(Vec::as_mut_slice),
    );
    assert!((found[0][0] - 1.5).abs() < 1e-12 && (found[1][0] - 1.0).abs() < 1e-12);
    assert_eq!(found[0][1..5], [10.0, 20.0, 30.0, 7.0]);
    assert_eq!(found[1][1..5], [-1.0, -1.0, -1.0, 7.0]);
    apply(&sampler, &[x], &mut found);
    assert!(found[0][1].is_nan());

    for bad in [f64::NAN, f64::INFINITY] {
        let refused = locate(&mut sampler, &[[1.5, 0.5], [1.5, bad]]);
        assert_eq!(refused, Err(Unlocated::NotFinite { node: 1 }));
    }
}
