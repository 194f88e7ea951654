//! Fits built by hand, and the transport problem of the published tables.

use setka_diagnostics::Excerpt;
use setka_plan::fit::{Condition, Datum, Derivative, Fit};
use setka_runtime::mesh::{Mesh, Sampler, Unlocated};
use std::f64::consts::PI;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub const SQUARE: [[f64; 2]; 2] = [[0.0, 1.0]; 2];

/// Derivatives in order of their total order. Channel k holds derivative k.
pub fn derivatives(order: u32) -> Vec<[u32; 2]> {
    (0..=order)
        .flat_map(|total| (0..=total).map(move |y| [total - y, y]))
        .collect()
}

/// Derivative k of P equals channel k at each vertex.
pub fn condition(channel: usize, approximate: bool) -> Condition {
    Condition {
        at_centroid: false,
        approximate,
        left: vec![Derivative {
            weight: 1.0,
            orders: derivatives(6)[channel],
        }],
        right: vec![Datum {
            channel,
            weight: 1.0,
            powers: [0, 0],
        }],
    }
}

/// A fit to the first `channels` derivatives, of which the first `exact` hold exactly.
pub fn fit(degree: u32, channels: usize, exact: usize) -> Fit {
    Fit {
        degree,
        scaled: true,
        subset: false,
        conditions: (0..channels).map(|k| condition(k, k >= exact)).collect(),
        fallback: None,
        origin: Excerpt::line("scheme.md", 7, "fit P"),
    }
}

/// The fit of a method named degree-fit, as in the reference table.
pub fn named(name: &str) -> Fit {
    match name {
        "p1" => fit(1, 1, 1),
        "p2-lsq" => Fit {
            scaled: false,
            ..fit(2, 3, 0)
        },
        "p2-lsqh" => fit(2, 3, 0),
        "p2-held" => fit(2, 3, 1),
        "p2-first" => Fit {
            subset: true,
            fallback: Some(Box::new(named("p1"))),
            ..fit(2, 3, 1)
        },
        "p3-lsq" => Fit {
            scaled: false,
            ..fit(3, 6, 0)
        },
        "p3-lsqh" => fit(3, 6, 0),
        "p3-held" => fit(3, 6, 1),
        "hermite" => {
            let datum = |channel, weight, powers| Datum {
                channel,
                weight,
                powers,
            };
            let mut hermite = fit(3, 3, 3);
            hermite.conditions.push(Condition {
                at_centroid: true,
                right: vec![
                    datum(0, 1.0 / 3.0, [0, 0]),
                    datum(1, 1.0 / 6.0, [1, 0]),
                    datum(2, 1.0 / 6.0, [0, 1]),
                ],
                ..condition(0, false)
            });
            hermite
        }
        _ => panic!("no fit is named {name}"),
    }
}

pub fn published(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("published")
        .join(name)
}

/// The fields of a published table, without its header.
pub fn table(name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(published(name)).unwrap();
    text.lines()
        .skip(1)
        .map(|line| line.split(',').map(String::from).collect())
        .collect()
}

/// Locates point i for node i.
pub fn locate(sampler: &mut Sampler, points: &[[f64; 2]]) -> Result<(), Unlocated> {
    let nodes: Vec<u32> = (0..points.len() as u32).collect();
    let (x, y): (Vec<_>, Vec<_>) = points.iter().map(|&[x, y]| (x, y)).unzip();
    sampler.locate(&nodes, &x, &y)
}

pub fn apply(sampler: &Sampler, channels: &[Vec<f64>], outputs: &mut [Vec<f64>]) {
    let channels: Vec<&[f64]> = channels.iter().map(Vec::as_slice).collect();
    let mut outputs: Vec<&mut [f64]> = outputs.iter_mut().map(Vec::as_mut_slice).collect();
    sampler.apply(&channels, None, &mut outputs);
}

/// A derivative of sin⁴πx.
fn hill(x: f64, order: u32) -> f64 {
    let (sin, cos) = (PI * x).sin_cos();
    match order {
        0 => sin.powi(4),
        1 => 4.0 * PI * sin.powi(3) * cos,
        _ => 4.0 * PI * PI * sin * sin * (3.0 * cos * cos - sin * sin),
    }
}

/// Carries sin⁴πx sin⁴πy along x with unit speed, and gives the thesis's L1, L2 and Linf.
pub fn errors(mesh: &Arc<Mesh>, method: &str, end: f64, tau: f64) -> [f64; 3] {
    let (name, carry) = method.rsplit_once('-').unwrap_or((method, "poly"));
    let carried = derivatives(match &name[..2] {
        "p1" => 0,
        "p3" => 2,
        _ => 1,
    });
    let feet: Vec<_> = mesh.points().iter().map(|&[x, y]| [x - tau, y]).collect();
    let sampler = |name, derivatives: &[_]| {
        let periods = [Some([0.0, 1.0]), None];
        let mut sampler = Sampler::new(
            mesh.clone(),
            named(name),
            derivatives.to_vec(),
            periods,
            false,
        )
        .unwrap();
        locate(&mut sampler, &feet).unwrap();
        sampler
    };
    let fitted = if carry == "poly" { carried.len() } else { 1 };
    let main = sampler(name, &carried[..fitted]);
    let linear = sampler("p1", &[[0, 0]]);
    let exact = |[i, j]: [u32; 2], t: f64| -> Vec<f64> {
        mesh.points()
            .iter()
            .map(|&[x, y]| hill(x - t, i) * hill(y, j))
            .collect()
    };
    let mut layer: Vec<_> = carried.iter().map(|&orders| exact(orders, 0.0)).collect();
    let mut next = layer.clone();
    for _ in 0..(end / tau).round() as usize {
        apply(&main, &layer, &mut next[..fitted]);
        for k in fitted..carried.len() {
            apply(&linear, &layer[k..=k], &mut next[k..=k]);
        }
        std::mem::swap(&mut layer, &mut next);
    }
    let errors: Vec<_> = layer[0]
        .iter()
        .zip(exact([0, 0], end))
        .map(|(u, e)| (u - e).abs())
        .collect();
    let count = errors.len() as f64;
    [
        errors.iter().sum::<f64>() / count,
        errors.iter().map(|e| e * e).sum::<f64>().sqrt() / count,
        errors.iter().copied().max_by(f64::total_cmp).unwrap(),
    ]
}
