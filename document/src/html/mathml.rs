//! Formulas as MathML.

use super::markup::escaped;
use crate::maths::Maths;
use pulldown_latex::config::DisplayMode;
use pulldown_latex::{Parser, RenderConfig, Storage, push_mathml};

/// A formula in LaTeX as MathML, or what is wrong with it.
pub fn formula(latex: &str, on_its_own: bool) -> Result<String, String> {
    let html = mathml(latex, on_its_own)?;
    Ok(if on_its_own { displayed(&html) } else { html })
}

pub(super) fn displayed(mathml: &str) -> String {
    format!("<span class=\"display\">{mathml}</span>")
}

/// Browsers do not break a formula across lines, so each piece is a formula of its own.
pub(super) fn mathml(latex: &str, large: bool) -> Result<String, String> {
    let mut config = RenderConfig::default();
    if large {
        config.display_mode = DisplayMode::Block;
    }
    let piece = |latex: &String| {
        let mut html = String::new();
        match push_mathml(&mut html, Parser::new(latex, &Storage::new()), config) {
            Ok(()) => mended(&html),
            Err(_) => escaped(latex),
        }
    };
    let pieces = Maths::new(latex)?.pieces(str::to_owned, str::to_owned);
    Ok(pieces.iter().map(piece).collect::<Vec<_>>().join("<wbr>"))
}

/// The accents that pulldown-latex writes, and those that a maths font has.
const ACCENTS: [(char, char); 8] = [
    ('^', 'ˆ'),
    ('~', '˜'),
    ('‾', '¯'),
    ('˚', '˚'),
    ('ˇ', 'ˇ'),
    ('˙', '˙'),
    ('¨', '¨'),
    ('˘', '˘'),
];

const THIN_SPACE: &str = "<mspace width=\"0.1667em\" />";
const TIGHT: &str = " lspace=\"0\" rspace=\"0\"";

/// Mends what pulldown-latex gets wrong: it sets accents as small letters, so that a ring looks
/// like a dot; makes the space before `\sin^2` the base of the power; has the upright micro sign
/// for μ; spells out `\ ` as an entity; and leaves room around slashes, bars and `\big` brackets,
/// which the style sheet stretches instead.
fn mended(html: &str) -> String {
    let mut mended = String::new();
    // Where each `<mover>` that is still open begins.
    let mut open = Vec::new();
    for part in html.split_inclusive('>') {
        if part == "</mover>"
            && let Some(start) = open.pop()
        {
            let last = |(written, accent)| {
                let before = mended.strip_suffix(&format!("<mi>{written}</mi>"))?;
                Some((before.len(), accent))
            };
            if let Some((end, accent)) = ACCENTS.into_iter().find_map(last) {
                let class = match accent {
                    '˚' => " class=\"ring\"",
                    '¯' if mended[start..end].matches("<mi").count() > 1 => " class=\"overline\"",
                    _ => "",
                };
                let operator = format!("<mo stretchy=\"false\"{class}>{accent}</mo>");
                mended.replace_range(end.., &operator);
                mended.insert_str(start + "<mover".len(), " accent=\"true\"");
            }
        } else if part == "<mover>" {
            open.push(mended.len());
        }
        mended += part;
    }
    for script in ["msub", "msup", "msubsup", "munder", "mover", "munderover"] {
        let misplaced = format!("<{script}>{THIN_SPACE}");
        mended = mended.replace(&misplaced, &format!("{THIN_SPACE}<{script}>"));
    }
    mended
        .replace('\u{B5}', "μ")
        .replace("&amp;nbsp;", "&nbsp;")
        .replace(">/</mo>", &format!("{TIGHT}>/</mo>"))
        .replace(
            "symmetric=\"false\" stretchy=\"false\"",
            &format!("stretchy=\"false\"{TIGHT}"),
        )
        .replace(
            "stretchy=\"true\"minsize=",
            &format!("stretchy=\"false\"{TIGHT} minsize="),
        )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_converters_faults_are_mended() {
        let html = formula(r"\mu \sin^2 x\ \mathring{x}", false).unwrap();
        for part in [
            "<mi>μ</mi>",
            "<msup><mi>sin</mi><mn>2</mn></msup>",
            "<mtext>&nbsp;</mtext>",
            "<mover accent=\"true\">",
        ] {
            assert!(html.contains(part), "{part} is not in {html}");
        }
    }
}
