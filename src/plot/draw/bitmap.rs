//! A plotters back end on tiny-skia. plotters' own has jagged lines, and misplaces accents.

use super::text::{FONT, SIZE_PER_EM};
use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
    FontTransform,
};
use std::convert::Infallible;
use tiny_skia::{FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, Transform};
use ttf_parser::{Face, OutlineBuilder};

/// The units in a pixel: a bitmap is twice as fine as the screen, and so good for print.
pub(super) const UNITS_PER_PIXEL: i32 = super::UNIT / 2;

type Done = Result<(), DrawingErrorKind<Infallible>>;

pub(super) struct Bitmap<'a> {
    pub pixmap: &'a mut Pixmap,
}

impl Bitmap<'_> {
    /// Strokes a path with a pen of some width, or fills it.
    fn paint(&mut self, path: Option<Path>, colour: BackendColor, pen: Option<u32>) -> Done {
        let Some(path) = path else { return Ok(()) };
        let mut paint = Paint::default();
        let (red, green, blue) = colour.rgb;
        paint.set_color_rgba8(red, green, blue, (colour.alpha * 255.0).round() as u8);
        let scale = 1.0 / UNITS_PER_PIXEL as f32;
        let scale = Transform::from_scale(scale, scale);
        let pixmap = &mut self.pixmap;
        let stroke = |width: u32| Stroke {
            width: width as f32,
            line_join: LineJoin::Round,
            ..Stroke::default()
        };
        match pen.map(stroke) {
            Some(pen) => pixmap.stroke_path(&path, &paint, &pen, scale, None),
            None => pixmap.fill_path(&path, &paint, FillRule::Winding, scale, None),
        }
        Ok(())
    }
}

fn polyline(points: impl IntoIterator<Item = BackendCoord>) -> PathBuilder {
    let mut path = PathBuilder::new();
    for (x, y) in points {
        if path.is_empty() {
            path.move_to(x as f32, y as f32);
        } else {
            path.line_to(x as f32, y as f32);
        }
    }
    path
}

impl DrawingBackend for Bitmap<'_> {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        let units = UNITS_PER_PIXEL as u32;
        (self.pixmap.width() * units, self.pixmap.height() * units)
    }

    fn ensure_prepared(&mut self) -> Done {
        Ok(())
    }

    fn present(&mut self) -> Done {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Done {
        self.draw_rect((x, y), (x + 1, y + 1), &colour, true)
    }

    fn draw_line<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
    ) -> Done {
        self.draw_path([from, to], style)
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
        fill: bool,
    ) -> Done {
        let mut path = polyline([from, (to.0, from.1), to, (from.0, to.1)]);
        path.close();
        let pen = (!fill).then(|| style.stroke_width());
        self.paint(path.finish(), style.color(), pen)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        points: I,
        style: &S,
    ) -> Done {
        let path = polyline(points).finish();
        self.paint(path, style.color(), Some(style.stroke_width()))
    }

    fn draw_circle<S: BackendStyle>(
        &mut self,
        (x, y): BackendCoord,
        radius: u32,
        style: &S,
        fill: bool,
    ) -> Done {
        let path = PathBuilder::from_circle(x as f32, y as f32, radius as f32);
        self.paint(path, style.color(), (!fill).then(|| style.stroke_width()))
    }

    fn draw_text<S: BackendTextStyle>(
        &mut self,
        text: &str,
        style: &S,
        (x, y): BackendCoord,
    ) -> Done {
        let face =
            Face::parse(FONT, 0).map_err(|error| DrawingErrorKind::FontError(error.into()))?;
        let mut line = Line::default();
        for character in text.chars() {
            let glyph = face.glyph_index(character).unwrap_or_default();
            face.outline_glyph(glyph, &mut line);
            line.pen += f32::from(face.glyph_hor_advance(glyph).unwrap_or(0));
        }
        let em = f32::from(face.units_per_em());
        let start = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => -line.pen / 2.0,
            HPos::Right => -line.pen,
        };
        // These are the baselines that the SVG back end gives.
        let baseline = em
            * match style.anchor().v_pos {
                VPos::Top => -0.76,
                VPos::Center => -0.27,
                VPos::Bottom => 0.27,
            };
        let degrees = match style.transform() {
            FontTransform::None => 0.0,
            FontTransform::Rotate90 => 90.0,
            FontTransform::Rotate180 => 180.0,
            FontTransform::Rotate270 => 270.0,
        };
        let scale = (style.size() / SIZE_PER_EM) as f32 / em;
        let placed = Transform::from_translate(start, baseline)
            .post_scale(scale, -scale)
            .post_rotate(degrees)
            .post_translate(x as f32, y as f32);
        let path = line.path.finish().and_then(|path| path.transform(placed));
        self.paint(path, style.color(), None)
    }
}

/// The outlines of a line of text, in the font's units.
#[derive(Default)]
struct Line {
    path: PathBuilder,
    pen: f32,
}

impl OutlineBuilder for Line {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.pen + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.pen + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.pen + x1, y1, self.pen + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path
            .cubic_to(self.pen + x1, y1, self.pen + x2, y2, self.pen + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
