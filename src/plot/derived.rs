//! The plots that come from a study or from the analysis, and follow no run of their own.

use super::panel::{Axis, Curve, Panel, Stroke, listed};
use crate::analysis::Stability;
use crate::study::Results;
use std::f64::consts::PI;

/// A panel for each unknown, with a curve for each norm and each line of cells.
pub(super) fn convergence(results: &Results) -> Vec<Panel> {
    let mut panels = Vec::new();
    for curve in results.curves() {
        let quantity = format!("{} of {}", curve.quantity, curve.unknown);
        let axes = [curve.step, quantity].map(Axis::logarithmic);
        let label = listed([&*curve.label, &curve.norm, &slope(&curve.points)]);
        let curves = vec![Curve::new(label, Stroke::Nodes, curve.points)];
        panels.push(Panel::of_curves(axes, curves));
    }
    if panels.is_empty() {
        let axes = ["step", "error"].map(Axis::logarithmic);
        panels.push(Panel::of_curves(axes, Vec::new()));
        panels[0].warnings.push("a study has curves if it has `refine`, or an exact solution and one `vary` of steps alone".to_owned());
    }
    let cells = results.cells.iter();
    let lost = cells.filter(|cell| !cell.status.is_sound()).count();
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
    let mut curves = Vec::new();
    for curve in &stability.curves {
        let label = (stability.curves.len() > 1).then(|| format!("along {}", curve.along));
        let in_half_turns = |&[angle, modulus]: &[f64; 2]| [angle / PI, modulus];
        let points = curve.points.iter().map(in_half_turns).collect();
        curves.push(Curve::new(label.unwrap_or_default(), Stroke::Line, points));
    }
    let level = vec![[0.0, 1.0], [1.0, 1.0]];
    curves.push(Curve::new("", Stroke::Reference, level));
    let mut panel = Panel::of_curves([Axis::linear("φ / π"), Axis::new("|λ|", log)], curves);
    if stability.frozen {
        panel.title = "coefficients frozen at the worst initial state".to_owned();
    }
    panel
}
