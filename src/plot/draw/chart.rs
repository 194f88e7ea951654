//! A panel laid out: its title, axes, colour bar, legend and warnings.

use super::curves::{self, Legend};
use super::image::Image;
use super::scale::Scale;
use super::text::{self, LINE};
use super::{ALARM, Area, Drawn, FAINT, Frame, INK, Picture, Point, UNIT};
use crate::plot::panel::{Colours, Content, Curve, Panel};
use crate::plot::raster::SIDE;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// Narrow enough to be read on a telephone.
const WIDTH: i32 = 420 * UNIT;
const FRAME_HEIGHT: i32 = 250 * UNIT;
const MARGIN: i32 = 8 * UNIT;
const TICK: i32 = 4 * UNIT;
const BAR_WIDTH: i32 = 12 * UNIT;

/// The room under the frame for ticks and the axis's name.
const FOOT: i32 = 42 * UNIT;

/// A logarithmic colour bar spans no more than this ratio, or rounding errors would take most of it.
const DEEPEST: f64 = 1e-8;

/// A domain more oblong than this is stretched to fill the frame.
const MOST_OBLONG: f64 = 4.0;

pub(crate) struct Chart<'a> {
    panel: &'a Panel,
    title: Vec<String>,
    frame: Frame,
    scales: [Scale; 2],
    /// The scale of the colours.
    bar: Option<Scale>,
    legend: Legend,
    warnings: Vec<String>,
}

/// The room beside a vertical axis for its ticks and its name.
fn side(scale: &Scale) -> i32 {
    let widest = scale
        .ticks
        .iter()
        .map(|(_, words)| text::width(words))
        .fold(0, i32::max);
    (widest + 2 * TICK + LINE + UNIT) / UNIT * UNIT
}

impl<'a> Chart<'a> {
    pub fn new(panel: &'a Panel) -> Self {
        let room = WIDTH - 2 * MARGIN;
        let mut warnings = panel.warnings.clone();
        let mut bar = None;
        let mut legend = Legend::default();
        let scales = match &panel.content {
            Content::Curves(curves) => {
                warnings.extend(omissions(curves, panel.axes[1].log));
                legend = Legend::new(curves, room - LINE);
                [0, 1].map(|axis| {
                    let points = curves.iter().flat_map(|curve| &curve.points);
                    // Curves run from edge to edge, unless the horizontal axis is logarithmic.
                    let has_margin = axis == 1 || panel.axes[axis].log;
                    let margin = if has_margin { 0.05 } else { 0.0 };
                    Scale::new(&panel.axes[axis], points.map(|point| point[axis]), margin)
                })
            }
            Content::Colours(colours) => {
                bar = Some(colour_scale(colours));
                [0, 1].map(|axis| Scale::new(&panel.axes[axis], colours.raster.ends[axis], 0.0))
            }
        };
        let title = text::wrapped(&panel.title, room);
        let left = MARGIN + side(&scales[1]);
        let right = MARGIN
            + bar
                .as_ref()
                .map_or(LINE * 2 / 3, |bar| 2 * BAR_WIDTH + side(bar));
        let top = MARGIN + (title.len() as i32 * LINE + UNIT * 4);
        let mut frame = Frame {
            left,
            top,
            width: WIDTH - left - right,
            height: FRAME_HEIGHT,
        };
        if let Content::Colours(colours) = &panel.content
            && colours.spatial
        {
            frame = shaped(frame, colours.raster.ends.map(|[low, high]| high - low));
        }
        let mut chart = Self {
            panel,
            title,
            frame,
            scales,
            bar,
            legend,
            warnings: warnings
                .iter()
                .flat_map(|warning| text::wrapped(warning, room - LINE))
                .collect(),
        };
        chart.space_ticks();
        chart
    }

    /// Drops every other tick for as long as their words would touch.
    fn space_ticks(&mut self) {
        let sides = [(self.frame.width, false), (self.frame.height, true)];
        for (scale, (length, upright)) in self.scales.iter_mut().zip(sides) {
            let crowded = |[(first, a), (second, b)]: &[(f64, String); 2]| {
                let needed = if upright {
                    LINE
                } else {
                    text::width(a).midpoint(text::width(b)) + MARGIN
                };
                (second - first) * f64::from(length) < f64::from(needed)
            };
            while scale.ticks.array_windows().any(crowded) {
                scale.ticks = scale.ticks.drain(..).step_by(2).collect();
            }
        }
    }

    fn bar_frame(&self) -> Frame {
        Frame {
            left: self.frame.right() + BAR_WIDTH,
            width: BAR_WIDTH,
            height: self.frame.height.max(FRAME_HEIGHT / 2),
            ..self.frame
        }
    }

    /// Where the legend begins.
    fn foot(&self) -> i32 {
        (self.frame.bottom() + FOOT + TICK).max(self.bar_frame().bottom() + LINE / 2)
    }

    fn draw_axes<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let [left, top, width, height] = self.frame.parts();
        let [across, up] = &self.scales;
        let beside = side(up);
        let size = (beside + width + 1, height + FOOT + 1);
        let area = area.clone().shrink((left - beside, top), size);
        let mut chart = ChartBuilder::on(&area)
            .y_label_area_size(beside)
            .x_label_area_size(FOOT)
            .build_cartesian_2d(across, up)?;
        let mut mesh = chart.configure_mesh();
        if self.bar.is_some() {
            mesh.disable_mesh();
        }
        mesh.x_desc(text::fitted(&across.label, WIDTH / 2))
            .y_desc(text::fitted(&up.label, FRAME_HEIGHT))
            .bold_line_style(FAINT.stroke_width(3))
            .axis_style(INK.stroke_width(3))
            .label_style(text::style())
            .set_all_tick_mark_size(TICK)
            .draw()
    }

    fn draw_bar<B: DrawingBackend>(&self, area: &Area<B>, bar: &Scale) -> Drawn<B> {
        let [left, top, width, height] = self.bar_frame().parts();
        let beside = side(bar);
        // plotters would turn the name the other way, where a `u` reads as an `n`.
        let upwards = text::style()
            .transform(FontTransform::Rotate270)
            .pos(Pos::new(HPos::Center, VPos::Center));
        let middle = (left + width + beside - LINE / 2, top + height / 2);
        area.draw_text(&text::fitted(&bar.label, FRAME_HEIGHT), &upwards, middle)?;
        let area = area
            .clone()
            .shrink((left, top), (width + beside, height + 1));
        ChartBuilder::on(&area)
            .right_y_label_area_size(beside)
            .build_cartesian_2d(bar, bar)?
            .configure_mesh()
            .disable_mesh()
            .axis_style(INK.stroke_width(3))
            .label_style(text::style())
            .set_all_tick_mark_size(TICK)
            .draw()
    }
}

/// The largest part of a frame that has the shape of the domain.
fn shaped(frame: Frame, [length, breadth]: [f64; 2]) -> Frame {
    let ratio = length / breadth;
    if !(1.0 / MOST_OBLONG..=MOST_OBLONG).contains(&ratio) {
        return frame;
    }
    let whole = |length: f64| length as i32 / UNIT * UNIT;
    let width = frame.width.min(whole(f64::from(frame.height) * ratio));
    Frame {
        left: frame.left + whole(f64::from(frame.width - width) / 2.0),
        width,
        height: whole(f64::from(width) / ratio),
        ..frame
    }
}

fn colour_scale(colours: &Colours) -> Scale {
    let [low, high] = colours.raster.extent;
    let largest = low.abs().max(high.abs());
    let ends = if colours.values.log {
        let magnitudes = colours.raster.values.iter().map(|value| value.abs());
        let least = magnitudes.fold(largest, f64::min).max(largest * DEEPEST);
        [least.copysign(low), largest]
    } else if colours.signed {
        [-largest, largest]
    } else {
        [low, high]
    };
    Scale::new(&colours.values, ends, 0.0)
}

/// Words for the values that have no place on the axes.
fn omissions(curves: &[Curve], log: bool) -> Vec<String> {
    let points = curves.iter().flat_map(|curve| &curve.points);
    let values: Vec<_> = points.map(|&[_, value]| value).collect();
    let mut words = Vec::new();
    if values.is_empty() {
        words.push("there are no values to draw".to_owned());
    }
    if values.iter().any(|value| !value.is_finite()) {
        words.push("× marks values that are infinite or NaN".to_owned());
    }
    if log && values.contains(&0.0) {
        words.push("zeros are left out".to_owned());
    }
    words
}

impl Picture for Chart<'_> {
    fn size(&self) -> Point {
        let notes = self.legend.height + self.warnings.len() as i32 * LINE;
        (WIDTH, self.foot() + notes + MARGIN)
    }

    fn images(&self) -> Vec<Image> {
        let (Content::Colours(colours), Some(bar)) = (&self.panel.content, &self.bar) else {
            return Vec::new();
        };
        let map = if colours.signed {
            colorous::PURPLE_ORANGE
        } else {
            colorous::VIRIDIS
        };
        let fraction = |&value: &f64| {
            (!value.is_nan()).then(|| bar.place(value).unwrap_or(f64::from(value > 0.0)))
        };
        let ramp = (0..SIDE).map(|row| Some(row as f64 / (SIDE - 1) as f64));
        let values = colours.raster.values.iter().map(fraction);
        vec![
            Image::new(self.frame, map, SIDE, values),
            Image::new(self.bar_frame(), map, 1, ramp),
        ]
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let frame = self.frame;
        let top = (WIDTH / 2, MARGIN + LINE / 2);
        text::write(area, &self.title, top, HPos::Center, INK)?;
        self.draw_axes(area)?;
        self.bar
            .iter()
            .try_for_each(|bar| self.draw_bar(area, bar))?;
        let corners = [[0.0, 1.0], [1.0, 1.0], [1.0, 0.0]].map(|corner| frame.at(corner));
        area.draw(&PathElement::new(corners, INK.stroke_width(3)))?;
        match &self.panel.content {
            Content::Curves(curves) => curves::draw(area, frame, &self.scales, curves)?,
            Content::Colours(colours) => {
                let place = |&[x, y]: &[f64; 2]| {
                    Some(frame.at([self.scales[0].place(x)?, self.scales[1].place(y)?]))
                };
                let ink = if colours.signed { INK } else { WHITE };
                for line in &colours.lines {
                    let points: Vec<_> = line.iter().filter_map(place).collect();
                    area.draw(&PathElement::new(points, ink.mix(0.6).stroke_width(2)))?;
                }
            }
        }
        self.legend.draw(area, (MARGIN + LINE, self.foot()))?;
        let below = (MARGIN + LINE, self.foot() + self.legend.height + LINE / 2);
        text::write(area, &self.warnings, below, HPos::Left, ALARM)
    }
}
