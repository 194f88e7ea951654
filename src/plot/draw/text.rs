//! The font, which is built in so that pictures are the same on every machine.

use super::{Area, Drawn, INK, Point, UNIT};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::sync::Once;

pub(super) const FONT: &[u8] = include_bytes!("font/SetkaSans.ttf");

/// What an SVG file asks its viewer for.
const FAMILY: &str = "DejaVu Sans, sans-serif";

/// plotters' size of a font over the size of its em.
pub(super) const SIZE_PER_EM: f64 = 1.24;

const EM: i32 = 13 * UNIT;

/// From one line of text to the next.
pub(super) const LINE: i32 = 18 * UNIT;

pub(super) fn style() -> TextStyle<'static> {
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| {
        let registered = plotters::style::register_font(FAMILY, FontStyle::Normal, FONT);
        assert!(registered.is_ok(), "the built-in font is sound");
    });
    (FAMILY, f64::from(EM) * SIZE_PER_EM)
        .into_font()
        .color(&INK)
}

pub(super) fn width(text: &str) -> i32 {
    style()
        .font
        .box_size(text)
        .map_or(0, |(width, _)| width as i32)
}

/// The text in lines no wider than `room`, broken at spaces where it has any.
pub(super) fn wrapped(text: &str, room: i32) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if width(line) + width(" ") + width(word) <= room => {
                *line += &format!(" {word}")
            }
            _ => lines.push(fitted(word, room)),
        }
    }
    lines
}

/// The text, with an ellipsis for what is beyond `room`.
pub(super) fn fitted(text: &str, room: i32) -> String {
    if width(text) <= room {
        return text.to_owned();
    }
    let fits = |&end: &usize| width(&text[..end]) + width("…") <= room;
    let end = text
        .char_indices()
        .map(|(at, _)| at)
        .take_while(fits)
        .last();
    format!("{}…", &text[..end.unwrap_or(0)])
}

/// Writes lines downwards, the first with its middle at the height of `at`.
pub(super) fn write<B: DrawingBackend>(
    area: &Area<B>,
    lines: &[impl AsRef<str>],
    at: Point,
    side: HPos,
    colour: RGBColor,
) -> Drawn<B> {
    let style = style().color(&colour).pos(Pos::new(side, VPos::Center));
    (0..).zip(lines).try_for_each(|(index, line)| {
        area.draw_text(line.as_ref(), &style, (at.0, at.1 + index * LINE))
    })
}
