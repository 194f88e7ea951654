//! The picture of a row's stencil.

use super::text::{self, LINE};
use super::{Area, Drawn, FAINT, INK, Picture, Point, UNIT, rgb};
use crate::plot::raster::{Extent, extent};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use setka_analysis::{Stencil, Touch};
use setka_compiler::Model;
use setka_plan::nodes::INDEX_NAMES;

/// From a node to the next.
const PITCH: f64 = 46.0 * UNIT as f64;

/// A stencil that reaches further has no picture.
const WIDEST: f64 = 10.0;

/// How far a step along the third axis goes to the right and up, in nodes.
const DEPTH: f64 = 0.42;

/// The values that a row holds, as dots on the grid: filled where it is solved for them.
///
/// With one axis the layers stand above one another. With more, each has a lattice of its own.
#[derive(Clone)]
pub(crate) struct Molecule {
    title: String,
    /// The place of each dot in nodes, and whether it is filled.
    dots: Vec<([f64; 2], bool)>,
    /// The name of the vertical index, or none for a stationary row's one layer.
    upwards: Option<&'static str>,
    ends: [Extent; 2],
}

impl Molecule {
    /// A picture for each unknown that a row holds, and each layer if there are several axes.
    /// A lone value needs none.
    pub fn of(model: &Model, stencil: &Stencil) -> Vec<Self> {
        let flat = model.domain.axes.len() == 1;
        let timed = model.domain.time.is_some();
        let place = |touch: &Touch| match touch.offset[..] {
            [x, y, z] => [x + DEPTH * z, y + DEPTH * z],
            [x, y] => [x, y],
            _ => [touch.offset[0], touch.layer as f64],
        };
        let ends = [0, 1].map(|side| {
            let [low, high] = extent(stencil.touches.iter().map(|touch| place(touch)[side]));
            [low.floor(), high.ceil()]
        });
        if stencil.touches.len() < 2
            || model.domain.mesh.is_some()
            || ends.iter().any(|[low, high]| high - low > WIDEST)
        {
            return Vec::new();
        }
        let group = |touch: &Touch| (touch.unknown, if flat { 0 } else { touch.layer });
        let mut touches: Vec<_> = stencil.touches.iter().collect();
        touches.sort_by_key(|touch| group(touch));
        let molecule = |touches: &[&Touch]| {
            let name = &model.unknowns[touches[0].unknown].name.text;
            Self {
                title: if flat || !timed {
                    name.clone()
                } else {
                    format!("{name}, layer {}", shifted("n", touches[0].layer))
                },
                dots: touches
                    .iter()
                    .map(|touch| (place(touch), touch.sought))
                    .collect(),
                upwards: if flat {
                    timed.then_some("n")
                } else {
                    Some(INDEX_NAMES[1])
                },
                ends,
            }
        };
        touches
            .chunk_by(|a, b| group(a) == group(b))
            .map(molecule)
            .collect()
    }

    fn at(&self, [x, y]: [f64; 2]) -> Point {
        let [[left, _], [_, top]] = self.ends;
        let margin = if self.upwards.is_some() { 3 } else { 2 } * LINE;
        let units = |nodes: f64| (nodes * PITCH) as i32;
        (margin + units(x - left), 2 * LINE + units(top - y))
    }
}

fn shifted(index: &str, by: i64) -> String {
    match by {
        0 => index.to_owned(),
        1.. => format!("{index}+{by}"),
        _ => format!("{index}−{}", -by),
    }
}

impl Picture for Molecule {
    fn size(&self) -> Point {
        let (right, bottom) = self.at([self.ends[0][1], self.ends[1][0]]);
        let title = text::width(&self.title) / UNIT * UNIT;
        (right.max(title) + 2 * LINE, bottom + 2 * LINE)
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let [[left, right], [bottom, top]] = self.ends;
        let line = |ends: [[f64; 2]; 2]| {
            let ends = ends.map(|end| self.at(end));
            area.draw(&PathElement::new(ends, FAINT.stroke_width(5)))
        };
        let label = |words, place, side| text::write(area, &[words], self.at(place), side, INK);
        for column in left as i64..=right as i64 {
            let x = column as f64;
            line([[x, bottom - 0.2], [x, top + 0.2]])?;
            let words = shifted(INDEX_NAMES[0], column);
            label(words, [x, bottom - 0.45], HPos::Center)?;
        }
        for row in bottom as i64..=top as i64 {
            let y = row as f64;
            line([[left - 0.2, y], [right + 0.2, y]])?;
            if let Some(index) = self.upwards {
                label(shifted(index, row), [left - 0.3, y], HPos::Right)?;
            }
        }
        let colour = rgb(colorous::CATEGORY10[0]);
        for &(place, filled) in &self.dots {
            let inside = if filled { colour } else { WHITE };
            for style in [inside.filled(), colour.stroke_width(7)] {
                area.draw(&Circle::new(self.at(place), 5 * UNIT, style))?;
            }
        }
        let (middle, _) = self.at([left.midpoint(right), top]);
        let middle = middle.max(text::width(&self.title) / 2 + UNIT);
        let above = (middle, LINE * 2 / 3);
        text::write(area, &[&self.title], above, HPos::Center, INK)
    }
}
