//! Curves, and their legend.

use super::scale::Scale;
use super::text::{self, LINE};
use super::{ALARM, Area, Drawn, Frame, INK, Point, UNIT, rgb};
use crate::plot::panel::{Curve, Stroke};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

/// The most points that get a dot each.
const MOST_DOTS: usize = 51;

/// The width of a curve's sample in the legend, and of the gap after it.
const SAMPLE: i32 = 26 * UNIT;

/// The length of a dash, and of the gap after it.
const DASH: f64 = 4.0 * UNIT as f64;

/// Each curve's colour: distinct ones for a few, and a ramp for many.
fn colours(curves: &[Curve]) -> Vec<RGBColor> {
    let is_coloured = |curve: &&Curve| curve.stroke != Stroke::Reference;
    let count = curves.iter().filter(is_coloured).count();
    let mut palette = colorous::CATEGORY10.to_vec();
    if count > palette.len() {
        // The ramp stops short of its yellow end, which is hard to see on white.
        let ramp = |index| colorous::VIRIDIS.eval_rational(index, count + count / 8);
        palette = (0..count).map(ramp).collect();
    }
    let mut palette = palette.into_iter().map(rgb);
    let colour = |curve: &Curve| match curve.stroke {
        Stroke::Reference => INK,
        _ => palette.next().unwrap_or(INK),
    };
    curves.iter().map(colour).collect()
}

pub(super) fn draw<B: DrawingBackend>(
    area: &Area<B>,
    frame: Frame,
    [across, up]: &[Scale; 2],
    curves: &[Curve],
) -> Drawn<B> {
    for (curve, colour) in curves.iter().zip(colours(curves)) {
        let place = |&[x, y]: &[f64; 2]| Some(frame.at([across.place(x)?, up.place(y)?]));
        let points: Vec<_> = curve.points.iter().map(place).collect();
        let mut pieces: Vec<_> = points
            .split(Option::is_none)
            .map(|piece| thinned(piece.iter().flatten().copied()))
            .collect();
        pieces.retain(|piece| !piece.is_empty());
        pieces.dedup();
        for piece in &pieces {
            stroke(area, piece, curve.stroke, colour)?;
        }
        // A point with a gap on both sides has no line, so it always gets a dot.
        pieces.retain(|piece| piece.len() == 1);
        let mut dots = pieces.concat();
        if curve.stroke == Stroke::Nodes && points.len() <= MOST_DOTS {
            dots = points.into_iter().flatten().collect();
        }
        for at in dots {
            area.draw(&Circle::new(at, 5 * UNIT / 2, colour.filled()))?;
        }
        let lost = curve.points.iter().filter(|[_, y]| !y.is_finite());
        let mut crosses: Vec<_> = lost
            .filter_map(|&[x, y]| {
                Some(frame.at([across.place(x)?, if y < 0.0 { 0.0 } else { 1.0 }]))
            })
            .collect();
        crosses.dedup_by(|next, last| (next.0 - last.0).abs() < 8 * UNIT && next.1 == last.1);
        crosses
            .iter()
            .try_for_each(|&at| area.draw(&Cross::new(at, 3 * UNIT, ALARM.stroke_width(6))))?;
    }
    Ok(())
}

fn stroke<B: DrawingBackend>(
    area: &Area<B>,
    points: &[Point],
    stroke: Stroke,
    colour: RGBColor,
) -> Drawn<B> {
    if stroke != Stroke::Reference {
        return area.draw(&PathElement::new(points, colour.stroke_width(7)));
    }
    dashes(points)
        .into_iter()
        .try_for_each(|dash| area.draw(&PathElement::new(dash, colour.stroke_width(5))))
}

/// The ends of a line, and the lowest and the highest point in each column of pixels.
fn thinned(points: impl Iterator<Item = Point>) -> Vec<Point> {
    let points: Vec<_> = points.collect();
    let mut kept: Vec<_> = points.first().copied().into_iter().collect();
    for column in points.chunk_by(|a, b| a.0 / UNIT == b.0 / UNIT) {
        let heights = column.iter().map(|&(_, height)| height).zip(0..);
        let mut extremes =
            [heights.clone().min(), heights.max()].map(|found| found.map_or(0, |(_, index)| index));
        extremes.sort_unstable();
        kept.extend(extremes.map(|index| column[index]));
    }
    kept.extend(points.last());
    kept.dedup();
    kept
}

fn dashes(points: &[Point]) -> Vec<Vec<Point>> {
    // The line is cut at every multiple of a dash's length, and every other part is kept.
    let mut dashes = Vec::from_iter(points.first().map(|&first| vec![first]));
    let mut travelled = 0.0;
    for &[from, to] in points.array_windows() {
        let right = f64::from(to.0 - from.0);
        let down = f64::from(to.1 - from.1);
        let length = right.hypot(down);
        for cut in (travelled / DASH) as u32 + 1..=((travelled + length) / DASH) as u32 {
            let part = (f64::from(cut) * DASH - travelled) / length;
            let at = (
                from.0 + (part * right).round() as i32,
                from.1 + (part * down).round() as i32,
            );
            dashes.last_mut().into_iter().for_each(|dash| dash.push(at));
            dashes.push(vec![at]);
        }
        dashes.last_mut().into_iter().for_each(|dash| dash.push(to));
        travelled += length;
    }
    dashes.into_iter().step_by(2).collect()
}

/// The curves' names, which stand under the axes so as to hide nothing.
#[derive(Default)]
pub(super) struct Legend {
    entries: Vec<Entry>,
    pub height: i32,
}

struct Entry {
    /// The left end of the curve's sample, from the legend's corner.
    at: Point,
    lines: Vec<String>,
    stroke: Stroke,
    colour: RGBColor,
}

impl Legend {
    pub fn new(curves: &[Curve], room: i32) -> Self {
        let mut named: Vec<_> = curves
            .iter()
            .zip(colours(curves))
            .filter(|(curve, _)| !curve.label.is_empty())
            .collect();
        named.sort_by_key(|(curve, _)| curve.stroke == Stroke::Reference);
        named.dedup_by_key(|(curve, colour)| (&curve.label, *colour));
        let mut legend = Self::default();
        let mut left = room;
        let mut top = 0;
        for (curve, colour) in named {
            let lines = text::wrapped(&curve.label, room - SAMPLE);
            let width = SAMPLE + text::width(&curve.label);
            if left + width > room {
                left = 0;
                top = legend.height;
                legend.height += lines.len() as i32 * LINE;
            }
            legend.entries.push(Entry {
                at: (left, top + LINE / 2),
                lines,
                stroke: curve.stroke,
                colour,
            });
            left += width + SAMPLE / 2;
        }
        legend
    }

    pub fn draw<B: DrawingBackend>(&self, area: &Area<B>, corner: Point) -> Drawn<B> {
        for entry in &self.entries {
            let at = |right: i32| (corner.0 + entry.at.0 + right, corner.1 + entry.at.1);
            let sample = [at(0), at(SAMPLE - 6 * UNIT)];
            stroke(area, &sample, entry.stroke, entry.colour)?;
            text::write(area, &entry.lines, at(SAMPLE), HPos::Left, INK)?;
        }
        Ok(())
    }
}
