//! The plots that come from a study or from the analysis, and follow no run of their own.

use super::panel::{Axis, Content, Curve, Panel, Stroke, listed};
use crate::analysis::Stability;
use crate::study::{self, Results};
use std::f64::consts::PI;

/// A panel for each unknown, with a curve for each norm and each line of cells.
pub(super) fn convergence(results: &Results) -> Vec<Panel> {
    let all = results.curves();
    let panel = |curve: &study::Curve| Panel {
        title: String::new(),
        axes: [
            Axis::logarithmic(&curve.step),
            Axis::logarithmic(format!("{} of {}", curve.quantity, curve.unknown)),
        ],
        content: Content::Curves(vec![Curve {
            label: listed([&*curve.label, &curve.norm, &slope(&curve.points)]),
            stroke: Stroke::Nodes,
            points: curve.points.clone(),
        }]),
        warnings: Vec::new(),
    };
    let mut panels: Vec<_> = all.iter().map(panel).collect();
    if panels.is_empty() {
        panels.push(Panel {
            title: String::new(),
            axes: [Axis::logarithmic("step"), Axis::logarithmic("error")],
            content: Content::Curves(Vec::new()),
            warnings: vec!["a study has curves if it has `refine`, or an exact solution and one `vary` of steps alone".to_owned()],
        });
    }
    let lost = results
        .cells
        .iter()
        .filter(|cell| !cell.status.is_sound())
        .count();
    if lost > 0 {
        panels[0].warnings.push(format!(
            "{lost} of {} runs diverged or failed, and are left out",
            results.cells.len()
        ));
    }
    panels
}

/// The slope between the two finest steps, in words.
fn slope(points: &[[f64; 2]]) -> String {
    let mut points = points.to_vec();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let slope = points
        .first_chunk()
        .map(|[fine, coarse]| (coarse[1] / fine[1]).ln() / (coarse[0] / fine[0]).ln());
    slope
        .filter(|slope| slope.is_finite())
        .map(|slope| format!("slope {slope:.2}"))
        .unwrap_or_default()
}

/// |λ| along each direction, against the level 1.
pub(super) fn amplification(stability: &Stability, log: bool) -> Panel {
    let curves = stability.curves.iter().map(|curve| Curve {
        label: if stability.curves.len() > 1 {
            format!("along {}", curve.along)
        } else {
            String::new()
        },
        stroke: Stroke::Line,
        points: curve
            .points
            .iter()
            .map(|&[angle, modulus]| [angle / PI, modulus])
            .collect(),
    });
    let level = Curve {
        label: String::new(),
        stroke: Stroke::Reference,
        points: vec![[0.0, 1.0], [1.0, 1.0]],
    };
    Panel {
        title: if stability.frozen {
            "coefficients frozen at the worst initial state"
        } else {
            ""
        }
        .to_owned(),
        axes: [Axis::linear("φ / π"), Axis::new("|λ|", log)],
        content: Content::Curves(curves.chain([level]).collect()),
        warnings: Vec::new(),
    }
}
