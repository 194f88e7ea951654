//! A finished plot.

use super::draw::{Chart, Sheet};
use super::panel::{Content, Curve, Panel, Stroke, listed};
use super::raster::{EMPTY, extent, joined};
use crate::Diagnostics;

/// Panels under a title, ready to be written.
#[derive(Clone, Debug)]
pub struct Figure {
    pub(crate) title: String,
    pub(crate) panels: Vec<Panel>,
}

impl Figure {
    /// An SVG document.
    pub fn svg(&self) -> Result<String, Diagnostics> {
        Ok(self.sheet().svg()?)
    }

    /// A PNG file, twice as fine as a screen. It needs no font on the machine.
    pub fn png(&self) -> Result<Vec<u8>, Diagnostics> {
        Ok(self.sheet().png()?)
    }

    fn sheet(&self) -> Sheet<Chart<'_>> {
        Sheet::new(&self.title, self.panels.iter().map(Chart::new).collect())
    }

    /// Puts together the panels of labelled runs: curves on like axes share one.
    pub(super) fn of_runs(title: String, mut runs: Vec<(String, Vec<Panel>)>) -> Self {
        share_colours(&mut runs);
        let mut groups: Vec<Vec<(String, Panel)>> = Vec::new();
        let has_curves = |panel: &Panel| matches!(panel.content, Content::Curves(_));
        for (label, panels) in runs {
            for panel in panels {
                let shares = |group: &&mut Vec<(String, Panel)>| {
                    has_curves(&panel) && has_curves(&group[0].1) && group[0].1.axes == panel.axes
                };
                match groups.iter_mut().find(shares) {
                    Some(group) => group.push((label.clone(), panel)),
                    None => groups.push(vec![(label.clone(), panel)]),
                }
            }
        }
        Self {
            title,
            panels: groups.into_iter().map(merged).collect(),
        }
    }
}

/// Gives an unknown one scale of colours in all its panels, so that they can be compared.
///
/// Errors share one only within a run, since they differ by orders between runs. Nor does a panel
/// with a warning take part: a run that blew up would leave the others blank.
fn share_colours(runs: &mut [(String, Vec<Panel>)]) {
    let mut sharers = Vec::new();
    for (run, (_, panels)) in runs.iter_mut().enumerate() {
        for panel in panels.iter_mut().filter(|panel| panel.warnings.is_empty()) {
            if let Content::Colours(colours) = &mut panel.content
                && !colours.values.log
            {
                sharers.push((
                    (colours.values.label.clone(), colours.signed.then_some(run)),
                    &mut colours.raster.extent,
                ));
            }
        }
    }
    sharers.sort_by(|a, b| a.0.cmp(&b.0));
    for group in sharers.chunk_by_mut(|a, b| a.0 == b.0) {
        let whole = group.iter().map(|(_, extent)| **extent).fold(EMPTY, joined);
        group.iter_mut().for_each(|(_, extent)| **extent = whole);
    }
}

fn merged(group: Vec<(String, Panel)>) -> Panel {
    let first = &group[0].1;
    let same_title = group.iter().all(|(_, panel)| panel.title == first.title);
    let title = if same_title {
        first.title.clone()
    } else {
        String::new()
    };
    let mut axes = first.axes.clone();
    axes[0].reach = group
        .iter()
        .map(|(_, panel)| panel.axes[0].reach)
        .fold(EMPTY, joined);
    let (mut curves, mut warnings) = (Vec::new(), Vec::new());
    for (run, panel) in group {
        let Content::Curves(own) = panel.content else {
            return Panel {
                title: listed([&*run, &panel.title]),
                ..panel
            };
        };
        let label = listed([&*run, if same_title { "" } else { &panel.title }]);
        curves.extend(own.into_iter().map(|curve| match curve.stroke {
            Stroke::Reference => curve,
            _ => Curve {
                label: listed([&*label, &curve.label]),
                ..curve
            },
        }));
        let named = |warning: String| {
            if run.is_empty() {
                warning
            } else {
                format!("{run}: {warning}")
            }
        };
        warnings.extend(panel.warnings.into_iter().map(named));
    }
    let (mut references, mut curves): (Vec<_>, Vec<_>) = curves
        .into_iter()
        .partition(|curve| curve.stroke == Stroke::Reference);
    if let [only] = &mut curves[..]
        && only.label.is_empty()
        && references.iter().any(|curve| !curve.label.is_empty())
    {
        only.label = "computed".to_owned();
    }
    // Runs on several grids have the same exact solution, which is best drawn from the finest.
    references.sort_by_key(|curve| std::cmp::Reverse(curve.points.len()));
    let mut distinct: Vec<Curve> = Vec::new();
    for curve in references {
        if !distinct.iter().any(|finer| lies_on(&curve, finer)) {
            distinct.push(curve);
        }
    }
    curves.extend(distinct);
    Panel {
        title,
        axes,
        content: Content::Curves(curves),
        warnings,
    }
}

/// Whether each point of a curve is on another, to a part in a thousand of its own height.
fn lies_on(curve: &Curve, finer: &Curve) -> bool {
    let [low, high] = extent(curve.points.iter().map(|point| point[1]));
    let tolerance = 1e-3 * (high - low);
    curve.points.iter().all(|&[x, y]| {
        let next = finer.points.partition_point(|point| point[0] < x);
        let near = &finer.points[next.saturating_sub(1)..finer.points.len().min(next + 1)];
        let [low, high] = extent(near.iter().map(|point| point[1]));
        (low - tolerance..=high + tolerance).contains(&y)
    })
}
