//! From numbers to SVG and PNG.

mod bitmap;
mod chart;
mod curves;
mod image;
mod pictures;
mod scale;
mod sheet;
mod stencil;
mod text;

pub(crate) use chart::Chart;
pub(crate) use pictures::{panel_pictures, stencil_pictures};
pub(crate) use sheet::Sheet;

use plotters::coord::Shift;
use plotters::prelude::{DrawingArea, DrawingAreaErrorKind, DrawingBackend, RGBColor};
use sheet::Picture;

/// plotters has whole coordinates, so it works in parts of a pixel; there are this many.
const UNIT: i32 = 4;

const INK: RGBColor = RGBColor(34, 34, 34);
const FAINT: RGBColor = RGBColor(226, 226, 226);
const ALARM: RGBColor = RGBColor(190, 20, 20);

type Area<B> = DrawingArea<B, Shift>;
type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;
type Point = (i32, i32);

/// A rectangle, in units from the top left corner.
#[derive(Clone, Copy, Debug)]
struct Frame {
    left: i32,
    top: i32,
    width: i32,
    height: i32,
}

impl Frame {
    fn parts(self) -> [i32; 4] {
        [self.left, self.top, self.width, self.height]
    }

    fn right(self) -> i32 {
        self.left + self.width
    }

    fn bottom(self) -> i32 {
        self.top + self.height
    }

    /// The point at these fractions of the width and the height, from the bottom left corner.
    fn at(self, [across, up]: [f64; 2]) -> Point {
        let part = |fraction: f64, whole: i32| (fraction * f64::from(whole)).round() as i32;
        (
            self.left + part(across, self.width),
            self.bottom() - part(up, self.height),
        )
    }
}

fn rgb(colour: colorous::Color) -> RGBColor {
    RGBColor(colour.r, colour.g, colour.b)
}
