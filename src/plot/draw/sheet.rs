//! Pictures side by side under a heading, as one file.

use super::bitmap::{Bitmap, UNITS_PER_PIXEL};
use super::image::Image;
use super::text::{self, LINE};
use super::{Area, Drawn, INK, Point, UNIT};
use crate::Diagnostic;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use setka_diagnostics::error;
use std::fmt::Display;
use tiny_skia::Pixmap;

/// Something drawn in a rectangle of its own.
pub(crate) trait Picture {
    /// The width and the height, in units.
    fn size(&self) -> Point;

    /// What lies under the drawing.
    fn images(&self) -> Vec<Image> {
        Vec::new()
    }

    fn draw<B: DrawingBackend>(&self, area: &Area<B>) -> Drawn<B>;
}

pub(crate) struct Sheet<P> {
    heading: Vec<String>,
    /// Each picture with its top left corner.
    pictures: Vec<(P, Point)>,
    size: Point,
}

fn failed(error: impl Display) -> Diagnostic {
    error!("cannot draw the picture: {error}")
}

impl<P: Picture> Sheet<P> {
    pub fn new(heading: &str, pictures: Vec<P>) -> Self {
        let columns = match pictures.len() {
            count @ 0..=3 => count.max(1),
            4 => 2,
            count => count.isqrt().max(3),
        };
        let pitch = pictures
            .iter()
            .map(|picture| picture.size().0)
            .fold(UNIT, i32::max);
        let width = pitch * columns as i32;
        let heading = text::wrapped(heading, width - LINE);
        let mut top = heading.len() as i32 * LINE + if heading.is_empty() { 0 } else { LINE / 2 };
        let mut corners = Vec::new();
        for row in pictures.chunks(columns) {
            corners.extend((0..row.len() as i32).map(|column| (column * pitch, top)));
            top += row.iter().map(|picture| picture.size().1).fold(0, i32::max);
        }
        Self {
            heading,
            pictures: pictures.into_iter().zip(corners).collect(),
            size: (width, top.max(UNIT)),
        }
    }

    /// The width and the height on a screen, in pixels.
    pub fn pixels(&self) -> [i32; 2] {
        [self.size.0 / UNIT, self.size.1 / UNIT]
    }

    fn images(&self) -> impl Iterator<Item = Image> {
        self.pictures.iter().flat_map(|(picture, corner)| {
            let images = picture.images().into_iter();
            images.map(|image| image.moved(*corner))
        })
    }

    fn draw<B: DrawingBackend>(&self, backend: B) -> Drawn<B> {
        let area = backend.into_drawing_area();
        let (width, _) = self.size;
        let middle = (width / 2, LINE * 3 / 4);
        text::write(&area, &self.heading, middle, HPos::Center, INK)?;
        for (picture, corner) in &self.pictures {
            picture.draw(&area.clone().shrink(*corner, picture.size()))?;
        }
        area.present()
    }

    pub fn svg(&self) -> Result<String, Diagnostic> {
        let (width, height) = self.size;
        let mut drawing = String::new();
        let backend = SVGBackend::with_string(&mut drawing, (width as u32, height as u32));
        self.draw(backend).map_err(failed)?;
        // plotters' first line opens the document, with no way to scale it or to put images in.
        let (_, drawing) = drawing.split_once('\n').unwrap_or_default();
        let drawing = drawing
            .replace(" opacity=\"1\"", "")
            .replace(|c: char| c.is_control() && c != '\n', " ");
        let mut images = String::new();
        for image in self.images() {
            images += &image.svg().map_err(failed)?;
        }
        let [across, down] = self.pixels();
        Ok(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{across}\" height=\"{down}\" \
             viewBox=\"0 0 {width} {height}\" stroke-linejoin=\"round\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{images}{drawing}"
        ))
    }

    pub fn png(&self) -> Result<Vec<u8>, Diagnostic> {
        let [width, height] =
            [self.size.0, self.size.1].map(|length| (length / UNITS_PER_PIXEL) as u32);
        let mut pixmap = Pixmap::new(width, height).ok_or_else(|| failed("it is too large"))?;
        pixmap.data_mut().fill(u8::MAX);
        let (pixels, _) = pixmap.data_mut().as_chunks_mut::<4>();
        for image in self.images() {
            image.paint(UNITS_PER_PIXEL, |column, row, [red, green, blue]| {
                pixels[row * width as usize + column] = [red, green, blue, u8::MAX];
            });
        }
        self.draw(Bitmap {
            pixmap: &mut pixmap,
        })
        .map_err(failed)?;
        let (pixels, _) = pixmap.data().as_chunks::<4>();
        let opaque: Vec<_> = pixels
            .iter()
            .map(|&[red, green, blue, _]| [red, green, blue])
            .collect();
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_filter(png::Filter::Up);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(opaque.as_flattened()))
            .map_err(failed)?;
        Ok(bytes)
    }
}
