//! Words, formulas and code as HTML.

use crate::report::maths::Maths;
use pulldown_latex::config::DisplayMode;
use pulldown_latex::{Parser, RenderConfig, Storage, push_mathml};

/// The words that begin a statement.
const KEYWORDS: &str = "case exact fit grid initial let mesh norm param pde plot solver source start stop study time unknown use watch";

pub(super) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// HTML on one line, with no sign in its words that Markdown would act on.
pub fn inert(html: &str) -> String {
    let (mut inert, mut in_tag) = (String::new(), false);
    for character in html.chars() {
        match character {
            '<' | '>' => in_tag = character == '<',
            _ if character == '\n' || !in_tag && r"\`*_[]{}|~$".contains(character) => {
                inert += &format!("&#{};", u32::from(character));
                continue;
            }
            _ => {}
        }
        inert.push(character);
    }
    inert
}

/// A block of code. A scheme's has its keywords, the heads of its rows and its comments marked.
pub fn listing(code: &str, is_scheme: bool) -> String {
    let marked = |class: &str, text: &str| {
        if text.is_empty() {
            String::new()
        } else {
            format!("<span class=\"{class}\">{}</span>", escaped(text))
        }
    };
    let line = |line: &str| {
        let is_comment =
            |(at, _): &(usize, &str)| line[..*at].matches('"').count().is_multiple_of(2);
        let (code, comment) = line.split_at(
            line.match_indices('#')
                .find(is_comment)
                .map_or(line.len(), |(at, _)| at),
        );
        let (margin, code) = code.split_at(code.len() - code.trim_start().len());
        let word = code
            .split_whitespace()
            .next()
            .filter(|word| KEYWORDS.split(' ').any(|keyword| keyword == *word));
        let row = code.find(':').filter(|&colon| !code[..colon].contains('"'));
        let (head, rest) = code.split_at(row.or(word.map(str::len)).unwrap_or(0));
        format!(
            "{margin}{}{}{}\n",
            marked("keyword", head),
            escaped(rest),
            marked("comment", comment)
        )
    };
    let code = code.trim_matches('\n');
    let body = if is_scheme {
        code.lines().map(line).collect()
    } else {
        escaped(code)
    };
    format!("<pre class=\"listing\"><code class=\"nohighlight\">{body}</code></pre>\n")
}

/// A formula in LaTeX as MathML, or what is wrong with it.
pub fn formula(latex: &str, on_its_own: bool) -> Result<String, String> {
    Maths::new(latex).map(|maths| {
        if on_its_own {
            display(&maths)
        } else {
            mathml(&maths, false)
        }
    })
}

pub(super) fn display(maths: &Maths) -> String {
    format!("<span class=\"display\">{}</span>", mathml(maths, true))
}

/// Browsers do not break a formula across lines, so each piece is a formula of its own.
pub(super) fn mathml(maths: &Maths, large: bool) -> String {
    let config = RenderConfig {
        display_mode: if large {
            DisplayMode::Block
        } else {
            DisplayMode::Inline
        },
        ..RenderConfig::default()
    };
    let piece = |latex: &String| {
        let mut html = String::new();
        match push_mathml(&mut html, Parser::new(latex, &Storage::new()), config) {
            Ok(()) => mended(&html),
            Err(_) => escaped(latex),
        }
    };
    let pieces: Vec<_> = maths
        .pieces(&|text, _| text.to_owned())
        .iter()
        .map(piece)
        .collect();
    pieces.join("<wbr>")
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
    let (mut mended, mut open) = (String::new(), Vec::new());
    for part in html.split_inclusive('>') {
        if part == "</mover>"
            && let Some(start) = open.pop()
        {
            let last = |(written, accent)| {
                Some((
                    mended.strip_suffix(&format!("<mi>{written}</mi>"))?.len(),
                    accent,
                ))
            };
            if let Some((end, accent)) = ACCENTS.into_iter().find_map(last) {
                let class = match accent {
                    '˚' => " class=\"ring\"",
                    '¯' if mended[start..end].matches("<mi").count() > 1 => " class=\"overline\"",
                    _ => "",
                };
                mended.replace_range(
                    end..,
                    &format!("<mo stretchy=\"false\"{class}>{accent}</mo>"),
                );
                mended.insert_str(start + "<mover".len(), " accent=\"true\"");
            }
        } else if part == "<mover>" {
            open.push(mended.len());
        }
        mended += part;
    }
    for script in [
        "<msub>",
        "<msup>",
        "<msubsup>",
        "<munder>",
        "<mover>",
        "<munderover>",
    ] {
        mended = mended.replace(
            &format!("{script}{THIN_SPACE}"),
            &format!("{THIN_SPACE}{script}"),
        );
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
