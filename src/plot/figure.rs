//! A finished plot.

use super::draw::{Chart, Sheet, panel_pictures};
use super::panel::{Content, Curve, LabelledPanels, Panel, Stroke, listed};
use super::raster::{EMPTY, extent, joined};
use crate::Diagnostics;
use std::collections::HashMap;

/// Panels under a title, ready to be written.
#[derive(Clone, Debug)]
pub struct Figure {
    pub(crate) title: String,
    pub(crate) panels: Vec<Panel>,
}

/// A panel that is to be merged with others, and the label of its run.
struct Member {
    label: String,
    panel: Panel,
}

impl Figure {
    /// An SVG document.
    pub fn svg(&self) -> Result<String, Diagnostics> {
        Ok(self.sheet().svg()?)
    }

    /// A figure to put in an HTML page, with an image for each panel.
    pub fn html(&self, caption: &str) -> Result<String, Diagnostics> {
        let panels = panel_pictures(&self.panels);
        Ok(setka_document::html::figure(&panels, caption)?)
    }

    /// A PNG file, twice as fine as a screen. It needs no font on the machine.
    pub fn png(&self) -> Result<Vec<u8>, Diagnostics> {
        Ok(self.sheet().png()?)
    }

    fn sheet(&self) -> Sheet<Chart<'_>> {
        Sheet::new(&self.title, self.panels.iter().map(Chart::new).collect())
    }

    /// Puts together the panels of labelled runs: curves on like axes share one.
    pub(super) fn of_runs(title: String, mut runs: Vec<LabelledPanels>) -> Self {
        share_colours(&mut runs);
        let mut groups: Vec<Vec<Member>> = Vec::new();
        let has_curves = |panel: &Panel| matches!(panel.content, Content::Curves(_));
        for LabelledPanels { label, panels } in runs {
            for panel in panels {
                let shares = |group: &&mut Vec<Member>| {
                    has_curves(&panel)
                        && has_curves(&group[0].panel)
                        && group[0].panel.axes == panel.axes
                };
                match groups.iter_mut().find(shares) {
                    Some(group) => group.push(Member {
                        label: label.clone(),
                        panel,
                    }),
                    None => groups.push(vec![Member {
                        label: label.clone(),
                        panel,
                    }]),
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
fn share_colours(runs: &mut [LabelledPanels]) {
    let mut groups: HashMap<_, Vec<_>> = HashMap::new();
    for (index, run) in runs.iter_mut().enumerate() {
        for panel in run
            .panels
            .iter_mut()
            .filter(|panel| panel.warnings.is_empty())
        {
            if let Content::Colours(colours) = &mut panel.content
                && !colours.values.log
            {
                let key = (
                    colours.values.label.clone(),
                    colours.signed.then_some(index),
                );
                groups
                    .entry(key)
                    .or_default()
                    .push(&mut colours.raster.extent);
            }
        }
    }
    for group in groups.into_values() {
        let whole = group.iter().map(|extent| **extent).fold(EMPTY, joined);
        group.into_iter().for_each(|extent| *extent = whole);
    }
}

/// One panel with the curves of all the members. What their titles do not share goes to the legend.
fn merged(group: Vec<Member>) -> Panel {
    let first = &group[0].panel;
    let same_title = group.iter().all(|member| member.panel.title == first.title);
    let title = if same_title {
        first.title.clone()
    } else {
        String::new()
    };
    let mut axes = first.axes.clone();
    axes[0].reach = group
        .iter()
        .map(|member| member.panel.axes[0].reach)
        .fold(EMPTY, joined);
    let mut curves = Vec::new();
    let mut warnings = Vec::new();
    for Member { label: run, panel } in group {
        // A panel of colours is always alone in its group.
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
