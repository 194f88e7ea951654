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
    /// The name of the index along each side, or none for a stationary row's one layer.
    indices: [Option<&'static str>; 2],
    ends: [Extent; 2],
}

impl Molecule {
    /// A picture for each unknown that a row holds, and each layer if there are several axes.
    /// A lone value needs none.
    pub fn of(model: &Model, stencil: &Stencil) -> Vec<Self> {
        let (flat, timed) = (model.domain.axes.len() == 1, model.domain.time.is_some());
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
                indices: [
                    Some(INDEX_NAMES[0]),
                    if flat {
                        timed.then_some("n")
                    } else {
                        Some(INDEX_NAMES[1])
                    },
                ],
                ends,
            }
        };
        touches
            .chunk_by(|a, b| group(a) == group(b))
            .map(molecule)
            .collect()
    }

    fn at(&self, [x, y]: [f64; 2]) -> Point {
        let margin = if self.indices[1].is_some() {
            3 * LINE
        } else {
            2 * LINE
        };
        (
            margin + ((x - self.ends[0][0]) * PITCH) as i32,
            2 * LINE + ((self.ends[1][1] - y) * PITCH) as i32,
        )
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
        (
            (right + 2 * LINE).max(text::width(&self.title) / UNIT * UNIT + 2 * LINE),
            bottom + 2 * LINE,
        )
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B> {
        let [[left, right], [bottom, top]] = self.ends;
        let line = |ends: [[f64; 2]; 2]| {
            area.draw(&PathElement::new(
                ends.map(|end| self.at(end)),
                FAINT.stroke_width(5),
            ))
        };
        for column in left as i64..=right as i64 {
            let x = column as f64;
            line([[x, bottom - 0.2], [x, top + 0.2]])?;
            let words = self.indices[0].map(|index| shifted(index, column));
            text::write(
                area,
                words.as_slice(),
                self.at([x, bottom - 0.45]),
                HPos::Center,
                INK,
            )?;
        }
        for row in bottom as i64..=top as i64 {
            let y = row as f64;
            line([[left - 0.2, y], [right + 0.2, y]])?;
            let words = self.indices[1].map(|index| shifted(index, row));
            text::write(
                area,
                words.as_slice(),
                self.at([left - 0.3, y]),
                HPos::Right,
                INK,
            )?;
        }
        let colour = rgb(colorous::CATEGORY10[0]);
        for &(place, filled) in &self.dots {
            area.draw(&Circle::new(
                self.at(place),
                5 * UNIT,
                if filled { colour } else { WHITE }.filled(),
            ))?;
            area.draw(&Circle::new(
                self.at(place),
                5 * UNIT,
                colour.stroke_width(7),
            ))?;
        }
        let middle = self
            .at([left.midpoint(right), top])
            .0
            .max(text::width(&self.title) / 2 + UNIT);
        text::write(
            area,
            &[&self.title],
            (middle, LINE * 2 / 3),
            HPos::Center,
            INK,
        )
    }
}
