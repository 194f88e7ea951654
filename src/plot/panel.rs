//! What one pair of axes shows, as numbers.

use super::raster::{EMPTY, Extent, Raster};

/// One pair of axes.
#[derive(Clone, Debug)]
pub(crate) struct Panel {
    pub title: String,
    /// The horizontal axis, then the vertical one.
    pub axes: [Axis; 2],
    pub content: Content,
    /// What the reader must know, such as that the run diverged.
    pub warnings: Vec<String>,
}

/// The panels of one run.
pub(crate) struct LabelledPanels {
    /// The values that tell the run from a plot's other runs; empty if it has no others.
    pub label: String,
    pub panels: Vec<Panel>,
}

impl From<Vec<Panel>> for LabelledPanels {
    fn from(panels: Vec<Panel>) -> Self {
        let label = String::new();
        Self { label, panels }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub label: String,
    /// Whether it shows magnitudes by their logarithms.
    pub log: bool,
    /// What it must hold besides the values: the ends of a staggered axis have no node.
    pub reach: Extent,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Curves(Vec<Curve>),
    Colours(Colours),
}

#[derive(Clone, Debug)]
pub(crate) struct Curve {
    /// Its words in the legend, if it has any.
    pub label: String,
    pub stroke: Stroke,
    /// From left to right, or from right to left. Values need not be finite.
    pub points: Vec<[f64; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stroke {
    /// A coloured line.
    Line,
    /// The same, with a dot at each point where there is room.
    Nodes,
    /// A dashed black line, for what the others are compared with.
    Reference,
}

/// Values in colour.
#[derive(Clone, Debug)]
pub(crate) struct Colours {
    pub raster: Raster,
    /// The axis of the colour bar.
    pub values: Axis,
    /// Whether zero is the middle of the colours.
    pub signed: bool,
    /// Whether both axes are lengths, so that shapes must be kept.
    pub spatial: bool,
    /// Lines over the colours: a mesh's edges.
    pub lines: Vec<Vec<[f64; 2]>>,
}

impl Curve {
    pub fn new(label: impl Into<String>, stroke: Stroke, points: Vec<[f64; 2]>) -> Self {
        let label = label.into();
        Self {
            label,
            stroke,
            points,
        }
    }
}

impl Panel {
    /// Curves, with no title and no warning yet.
    pub fn of_curves(axes: [Axis; 2], curves: Vec<Curve>) -> Self {
        Self {
            title: String::new(),
            axes,
            content: Content::Curves(curves),
            warnings: Vec::new(),
        }
    }

    /// Words for those who cannot see it.
    pub fn description(&self) -> String {
        let [across, up] = self.axes.each_ref().map(|axis| &axis.label);
        let axes = match &self.content {
            Content::Curves(_) => format!("{up} against {across}"),
            Content::Colours(colours) => format!("{} over {across} and {up}", colours.values.label),
        };
        listed(
            [&axes, &self.title]
                .into_iter()
                .chain(&self.warnings)
                .map(String::as_str),
        )
    }
}

impl Axis {
    pub fn new(label: impl Into<String>, log: bool) -> Self {
        Self {
            label: label.into(),
            log,
            reach: EMPTY,
        }
    }

    pub fn linear(label: impl Into<String>) -> Self {
        Self::new(label, false)
    }

    pub fn logarithmic(label: impl Into<String>) -> Self {
        Self::new(label, true)
    }
}

/// Axes are the same if one can stand for both, whatever their reach.
impl PartialEq for Axis {
    fn eq(&self, other: &Self) -> bool {
        (&self.label, self.log) == (&other.label, other.log)
    }
}

/// A number to five significant digits, for labels.
pub(crate) fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".to_owned()
    } else if (1e-4..1e6).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{:e}", if rounded.is_finite() { rounded } else { value })
    }
}

/// The parts that are not empty, with commas between them.
pub(crate) fn listed<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
    parts.join(", ")
}
