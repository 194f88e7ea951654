//! Values as coloured pixels.

use super::Frame;
use base64::prelude::{BASE64_STANDARD, Engine};
use colorous::Gradient;
use png::{BitDepth, ColorType, Encoder, EncodingError, Filter};

/// The index of a pixel that shows nothing. Those below it run along the colour map.
const BLANK: u8 = u8::MAX;

/// Pixels stretched over a frame.
pub(crate) struct Image {
    frame: Frame,
    columns: usize,
    /// Indices into the palette, from the top row.
    pixels: Vec<u8>,
    palette: Vec<[u8; 3]>,
}

impl Image {
    /// `fractions` of the colour map come row by row from the bottom.
    pub(super) fn new(
        frame: Frame,
        colours: Gradient,
        columns: usize,
        fractions: impl Iterator<Item = Option<f64>>,
    ) -> Self {
        let top = f64::from(BLANK - 1);
        let pixels: Vec<_> = fractions
            .map(|fraction| fraction.map_or(BLANK, |fraction| (fraction * top).round() as u8))
            .collect();
        let palette =
            (0..BLANK).map(|index| colours.eval_continuous(f64::from(index) / top).into_array());
        Self {
            frame,
            columns,
            pixels: pixels.rchunks(columns).flatten().copied().collect(),
            palette: palette.chain([[255; 3]]).collect(),
        }
    }

    pub(super) fn moved(mut self, (right, down): (i32, i32)) -> Self {
        self.frame.left += right;
        self.frame.top += down;
        self
    }

    /// An SVG element.
    pub(super) fn svg(&self) -> Result<String, EncodingError> {
        let mut bytes = Vec::new();
        let mut encoder = Encoder::new(&mut bytes, self.columns as u32, self.rows() as u32);
        encoder.set_color(ColorType::Indexed);
        encoder.set_depth(BitDepth::Eight);
        encoder.set_palette(self.palette.as_flattened());
        encoder.set_filter(Filter::Up);
        encoder.write_header()?.write_image_data(&self.pixels)?;
        let [left, top, width, height] = self.frame.parts();
        Ok(format!(
            "<image x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" \
             href=\"data:image/png;base64,{}\"/>\n",
            BASE64_STANDARD.encode(bytes)
        ))
    }

    /// Gives `paint` each pixel of a picture with `units` to the pixel: its column, row and colour.
    pub(super) fn paint(&self, units: i32, mut paint: impl FnMut(usize, usize, [u8; 3])) {
        let [left, top, width, height] = self.frame.parts().map(|part| (part / units) as usize);
        // Each pixel takes the colour at its centre.
        for row in 0..height {
            let line = &self.pixels[(2 * row + 1) * self.rows() / (2 * height) * self.columns..];
            for column in 0..width {
                let index = line[(2 * column + 1) * self.columns / (2 * width)];
                paint(left + column, top + row, self.palette[usize::from(index)]);
            }
        }
    }

    fn rows(&self) -> usize {
        self.pixels.len() / self.columns
    }
}
