//! Fits reproduce polynomials, keep their weights, and are refused when they cannot work.

use super::mesh_of;
use super::methods::{SQUARE, apply, condition, derivatives, fit, locate, named};
use proptest::prelude::*;
use setka_plan::fit::{Condition, Datum, Derivative, Fit};
use setka_runtime::mesh::{Mesh, Sampler, Unlocated};
use std::fmt::Write;
use std::sync::Arc;

/// A derivative of the polynomial with these coefficients of the monomials in graded order.
fn polynomial(coefficients: &[f64], degree: u32, orders: [u32; 2], point: [f64; 2]) -> f64 {
    let factor = |power: u32, order: u32, x: f64| match power.checked_sub(order) {
        Some(left) => (left + 1..=power).map(f64::from).product::<f64>() * x.powi(left as i32),
        None => 0.0,
    };
    (derivatives(degree).iter().zip(coefficients))
        .map(|(&[i, j], c)| c * factor(i, orders[0], point[0]) * factor(j, orders[1], point[1]))
        .sum()
}

/// Each fit with the degree that it reproduces.
fn fits() -> Vec<(Fit, u32)> {
    let names = [
        "p1", "p2-lsq", "p2-lsqh", "p2-held", "p2-first", "p3-lsq", "p3-lsqh", "p3-held",
    ];
    let mut fits = Vec::from(names.map(named));
    fits.extend([fit(0, 1, 0), fit(4, 6, 3), fit(5, 10, 6), fit(8, 28, 10)]);
    fits.push(Fit {
        subset: true,
        ..fit(3, 6, 3)
    });
    // The Laplacian, as one row of two derivatives and two channels.
    let mut laplacian = fit(3, 3, 3);
    laplacian.conditions.push(Condition {
        left: vec![
            Derivative {
                weight: 2.0,
                orders: [2, 0],
            },
            Derivative {
                weight: 2.0,
                orders: [0, 2],
            },
        ],
        right: [3, 5]
            .map(|channel| Datum {
                channel,
                weight: 2.0,
                powers: [0, 0],
            })
            .into(),
        ..condition(0, true)
    });
    fits.push(laplacian);
    let mut fits: Vec<_> = fits
        .into_iter()
        .map(|fit| (fit.clone(), fit.degree))
        .collect();
    // The rule for the centroid is exact for quadratics only.
    fits.push((named("hermite"), 2));
    fits
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]

    #[test]
    fn a_fit_reproduces_polynomials_of_its_degree(
        coefficients in prop::collection::vec(-1.0..1.0, 45),
        points in prop::collection::vec([0.0..=1.0, 0.0..=1.0], 8),
        unit in prop::sample::select(vec![1e-6f64, 1.0, 1e3]),
    ) {
        let mesh = Arc::new(Mesh::generate([[0.0, unit]; 2], 0.05 * unit * unit, 20.0).unwrap());
        let scaled: Vec<_> = points.iter().map(|point| point.map(|x: f64| x * unit)).collect();
        let outputs = derivatives(2);
        for (fit, degree) in fits() {
            let size = |[i, j]: [u32; 2]| unit.powi(-((i + j) as i32));
            let exact = |orders, point: &[f64; 2]| {
                size(orders) * polynomial(&coefficients, degree, orders, point.map(|x| x / unit))
            };
            let channels: Vec<Vec<f64>> = derivatives(6)
                .into_iter()
                .map(|orders| mesh.points().iter().map(|point| exact(orders, point)).collect())
                .collect();
            let mut sampler =
                Sampler::new(mesh.clone(), fit.clone(), outputs.clone(), [None; 2], false).unwrap();
            locate(&mut sampler, &scaled).unwrap();
            let mut found = vec![vec![0.0; mesh.points().len()]; outputs.len()];
            apply(&sampler, &channels, &mut found);
            for (&orders, found) in outputs.iter().zip(&found) {
                for (point, found) in scaled.iter().zip(found) {
                    let error = (found - exact(orders, point)) / size(orders);
                    prop_assert!(error.abs() < 1e-8, "{error:e} in {orders:?} of {fit:?}");
                }
            }
        }
    }
}

/// Two triangles of opposite orientation. The second has a level edge.
fn pair() -> Arc<Mesh> {
    mesh_of(
        &[[0.0, 0.0], [1.0, 0.25], [0.25, 1.0], [1.5, 1.0]],
        &[[0, 1, 2], [1, 2, 3]],
    )
}

#[test]
fn weights_on_a_small_mesh() {
    let mut text = String::new();
    for name in [
        "p1", "p2-lsq", "p2-lsqh", "p2-held", "p2-first", "hermite", "p3-lsqh",
    ] {
        let mut sampler =
            Sampler::new(pair(), named(name), derivatives(1), [None; 2], false).unwrap();
        locate(&mut sampler, &[[0.5, 0.375], [1.0, 0.75]]).unwrap();
        writeln!(text, "{name}").unwrap();
        for (row, weights) in sampler.matrix().outer_iterator().enumerate() {
            let entries: Vec<_> = weights.iter().collect();
            for channel in entries.chunks(3) {
                let output = ["P ", "Px", "Py"][row / 4];
                write!(text, "  {output} at point {}:", row % 4).unwrap();
                for &(column, weight) in channel {
                    // The shift keeps rounding away from ties and from the sign of zero.
                    let data = ["u", "ux", "uy", "uxx", "uxy", "uyy"][column / 4];
                    write!(text, " {:>12.8} {data:>3}[{}]", weight + 1e-12, column % 4).unwrap();
                }
                text.push('\n');
            }
        }
    }
    insta::assert_snapshot!(text);
}

#[test]
fn the_matrix_is_the_product() {
    let mesh = Arc::new(Mesh::generate(SQUARE, 0.02, 20.0).unwrap());
    let count = mesh.points().len();
    let data: Vec<f64> = (0..6 * count).map(|k| (k as f64).sin()).collect();
    let channels: Vec<_> = data.chunks(count).map(<[f64]>::to_vec).collect();
    let (x, y): (Vec<_>, Vec<_>) = mesh.points().iter().map(|[x, y]| (0.9 * y, x * x)).unzip();
    let nodes: Vec<u32> = (0..count as u32).rev().step_by(2).collect();
    let mut third_channel = named("p1");
    third_channel.conditions[0].right[0].channel = 2;
    for fit in [
        named("p1"),
        third_channel,
        named("hermite"),
        named("p3-held"),
    ] {
        for outputs in [1, 2, 3, 6] {
            let wanted = derivatives(2)[..outputs].to_vec();
            let mut sampler =
                Sampler::new(mesh.clone(), fit.clone(), wanted, [None; 2], false).unwrap();
            sampler.locate(&nodes, &x, &y).unwrap();
            let mut found = vec![vec![7.0; count]; outputs];
            apply(&sampler, &channels, &mut found);
            let matrix = sampler.matrix();
            assert_eq!(matrix.rows(), outputs * count);
            for (row, (weights, found)) in matrix.outer_iterator().zip(found.concat()).enumerate() {
                if nodes.contains(&((row % count) as u32)) {
                    let sum: f64 = weights.iter().map(|(column, w)| w * data[column]).sum();
                    assert!((sum - found).abs() < 1e-10);
                } else {
                    assert_eq!((weights.nnz(), found), (0, 7.0));
                }
            }
        }
    }
}

#[test]
fn a_singular_triangle_takes_the_fallback_or_is_named() {
    // Values and x-derivatives leave a quadratic in y free where two corners are level.
    let bare = fit(2, 2, 2);
    let points = [[0.5, 0.375], [1.0, 0.75]];
    let mut sampler = Sampler::new(pair(), bare.clone(), vec![[0, 0]], [None; 2], false).unwrap();
    let singular = Unlocated::Singular {
        node: 1,
        triangle: 1,
    };
    assert_eq!(locate(&mut sampler, &points), Err(singular));
    assert_eq!(sampler.matrix().nnz(), 0);

    let guarded = Fit {
        fallback: Some(Box::new(named("p1"))),
        ..bare
    };
    let mut sampler = Sampler::new(pair(), guarded, vec![[0, 0]], [None; 2], false).unwrap();
    // x² and its derivative. The third round reads solved triangles back.
    let channels = [vec![0.0, 1.0, 0.0625, 2.25], vec![0.0, 2.0, 0.5, 3.0]];
    for _ in 0..3 {
        locate(&mut sampler, &points).unwrap();
        let mut found = [vec![0.0; 4]];
        apply(&sampler, &channels, &mut found);
        assert!((found[0][0] - 0.25).abs() < 1e-14);
        assert!((found[0][1] - 1.25).abs() < 1e-14);
    }
}

#[test]
fn fits_that_cannot_work_are_refused() {
    let with = |degree, conditions| Fit {
        conditions,
        ..fit(degree, 0, 0)
    };
    let level = mesh_of(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], &[[0, 1, 2]]);
    let fits = [
        fit(2, 1, 1),
        fit(2, 3, 3),
        fit(99, 3, 0),
        fit(1, 6, 0),
        with(1, vec![condition(1, true), condition(2, true)]),
        with(2, vec![condition(0, false), condition(0, false)]),
        with(
            1,
            vec![Condition {
                left: vec![Derivative {
                    weight: f64::NAN,
                    orders: [0, 0],
                }],
                ..condition(0, false)
            }],
        ),
        Fit {
            fallback: Some(Box::new(fit(3, 3, 3))),
            ..named("p1")
        },
        fit(2, 2, 2),
    ];
    let messages = fits.map(|fit| {
        Sampler::new(level.clone(), fit, vec![[0, 0]], [None; 2], false)
            .unwrap_err()
            .to_string()
    });
    insta::assert_snapshot!(messages.join("\n\n"));
}
