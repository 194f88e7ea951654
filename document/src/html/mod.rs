//! A document as HTML: a page of its own, or a chapter of the book.

mod markup;
mod mathml;

pub use markup::{inert, listing};
pub use mathml::formula;

use crate::text::plain;
use crate::{Alignment, Block, Equation, Graphics, Image, Inline, Picture, Table, is_external};
use base64::prelude::{BASE64_STANDARD, Engine};
use markup::escaped;
use setka_compiler::print::Formula;
use setka_diagnostics::Diagnostic;
use std::collections::HashSet;

/// Whatever a file's prose holds, the browser loads nothing and runs nothing.
const POLICY: &str = "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'";

/// The style of all but plain prose, with the fonts for formulas and code in it.
pub fn style() -> String {
    format!(
        "/* {}*/\n@font-face {{ font-family: \"Setka Math\"; src: url({}); }}\n\
         @font-face {{ font-family: \"Setka Mono\"; src: url({}); }}\n{}",
        include_str!("font/LICENSE"),
        data("font/woff2", include_bytes!("font/SetkaMath.woff2")),
        data("font/woff2", include_bytes!("font/SetkaMono.woff2")),
        include_str!("content.css")
    )
}

/// One page that needs no other file, no network and no script.
pub fn page(blocks: &[Block]) -> Result<String, Diagnostic> {
    let title = blocks.iter().find_map(|block| match block {
        Block::Heading(1, title) => Some(plain(title)),
        _ => None,
    });
    // Other files do not travel with the page.
    let within_page = |address: &str| address.starts_with('#').then(|| address.to_owned());
    Ok(format!(
        "<!DOCTYPE html>\n<html>\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{}</title>\n<style>\n{}{}</style>\n</head>\n<body>\n<main>\n{}</main>\n</body>\n</html>\n",
        escaped(&title.unwrap_or_default()),
        include_str!("page.css"),
        style(),
        Writer::new(&within_page).blocks(blocks)?
    ))
}

/// HTML between Markdown headings, which mdBook needs for its search and its sidebar. `link` gives
/// the address in the book of a relative link.
pub fn chapter(blocks: &[Block], link: &dyn Fn(&str) -> String) -> Result<String, Diagnostic> {
    let link = |address: &str| Some(link(address));
    let mut writer = Writer::new(&link);
    let mut chapter = String::new();
    let is_heading = |block: &Block| matches!(block, Block::Heading(..));
    for part in blocks.chunk_by(|a, b| !is_heading(a) && !is_heading(b)) {
        chapter += &match part {
            [Block::Heading(level, text)] => {
                let words = inert(&writer.text(text));
                let anchor = writer.anchor(text);
                format!("{} {words} {{#{anchor}}}\n\n", "#".repeat(*level))
            }
            _ => format!("<div>{}</div>\n\n", inert(&writer.blocks(part)?)),
        };
    }
    Ok(chapter)
}

struct Writer<'a> {
    /// Gives the address of a relative link, if it is to be kept.
    local: &'a dyn Fn(&str) -> Option<String>,
    anchors: HashSet<String>,
}

impl<'a> Writer<'a> {
    fn new(local: &'a dyn Fn(&str) -> Option<String>) -> Self {
        let anchors = HashSet::new();
        Self { local, anchors }
    }

    fn blocks(&mut self, blocks: &[Block]) -> Result<String, Diagnostic> {
        blocks.iter().map(|block| self.block(block)).collect()
    }

    fn block(&mut self, block: &Block) -> Result<String, Diagnostic> {
        Ok(match block {
            Block::Heading(level, text) => {
                let anchor = self.anchor(text);
                format!("<h{level} id=\"{anchor}\">{}</h{level}>\n", self.text(text))
            }
            Block::Label(words) => format!("<p class=\"label\">{}</p>\n", escaped(words)),
            Block::Paragraph(text) => format!("<p>{}</p>\n", self.text(text)),
            Block::Line(text) => self.text(text),
            Block::List(first, items) => {
                let mut lines = String::new();
                for item in items {
                    lines += &format!("<li>{}</li>\n", self.blocks(item)?);
                }
                match first {
                    Some(first) => format!("<ol start=\"{first}\">\n{lines}</ol>\n"),
                    None => format!("<ul>\n{lines}</ul>\n"),
                }
            }
            Block::Quote(inner) => format!("<blockquote>\n{}</blockquote>\n", self.blocks(inner)?),
            Block::Rule => "<hr>\n".to_owned(),
            Block::Code(code) => listing(code, false),
            Block::Scheme(code) => listing(code, true),
            Block::Equations(equations) => {
                let line = |Equation { label, formula }: &Equation| {
                    let formula = typeset(formula, true);
                    format!("<dt>{}</dt><dd>{formula}</dd>\n", escaped(label))
                };
                let lines: String = equations.iter().map(line).collect();
                format!("<dl class=\"equations\">\n{lines}</dl>\n")
            }
            Block::Table(table) => self.table(table),
            Block::Figure(panels, caption) => figure(panels, caption)?,
            Block::Sketches(all) => format!("<div class=\"stencil\">{}</div>\n", pictures(all)?),
            Block::Fold(title, inner) => {
                let title = escaped(title);
                let inner = self.blocks(inner)?;
                format!("<details><summary>{title}</summary>\n{inner}</details>\n")
            }
        })
    }

    fn table(&self, table: &Table) -> String {
        let mut html = match table.caption.as_str() {
            "" => String::new(),
            caption => format!("<p class=\"caption\">{}</p>\n", escaped(caption)),
        };
        html += "<div class=\"scrolled\"><table><thead>";
        for (index, row) in table.cells(|cell| self.text(cell)).iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            html += "<tr>";
            for (cell, side) in row.iter().zip(&table.sides) {
                let style = match side {
                    Alignment::None => "",
                    Alignment::Left => " style=\"text-align: left\"",
                    Alignment::Center => " style=\"text-align: center\"",
                    Alignment::Right => " style=\"text-align: right\"",
                };
                html += &format!("<{tag}{style}>{cell}</{tag}>");
            }
            html += "</tr>";
            html += if index == 0 {
                "</thead><tbody>\n"
            } else {
                "\n"
            };
        }
        html + "</tbody></table>\n</div>"
    }

    fn text(&self, text: &[Inline]) -> String {
        let mut parts: Vec<_> = text.iter().map(|part| self.inline(part)).collect();
        for (index, pair) in text.array_windows().enumerate() {
            // A browser would let a line begin with the comma after a formula.
            if let [Inline::Formula(_), Inline::Words(words)] = pair
                && words.starts_with([',', '.', ';', ':', ')'])
            {
                parts[index].insert_str(0, "<span class=\"unbroken\">");
                parts[index + 1].insert_str(1, "</span>");
            }
        }
        parts.concat()
    }

    fn inline(&self, inline: &Inline) -> String {
        match inline {
            Inline::Words(words) | Inline::Value(words) => escaped(words),
            Inline::Code(code) => format!("<code>{}</code>", escaped(code)),
            Inline::Formula(formula) => typeset(formula, false),
            Inline::Large(formula) => typeset(formula, true),
            Inline::Display(formula) => mathml::displayed(&typeset(formula, true)),
            Inline::Sentence(sentence) => self.text(&sentence.parts()),
            Inline::Emphasis(text) => format!("<em>{}</em>", self.text(text)),
            Inline::Strong(text) => format!("<strong>{}</strong>", self.text(text)),
            Inline::Link {
                address,
                title,
                text,
            } => self.link(address, title, self.text(text)),
            Inline::Image(image, words) => format!("<img {}>", attributes(image, words)),
            Inline::SoftBreak => "\n".to_owned(),
            Inline::HardBreak => "<br>\n".to_owned(),
        }
    }

    /// A link, or only its text if it leads to a script or to a file that is not at hand.
    fn link(&self, address: &str, title: &str, text: String) -> String {
        let kept = match address {
            _ if is_external(address) => Some(address.to_owned()),
            _ if address.contains(':') => None,
            _ => (self.local)(address),
        };
        let Some(address) = kept else { return text };
        let mut html = "<a href=\"".to_owned();
        pulldown_cmark_escape::escape_href(&mut html, &address).expect("a string takes any text");
        if !title.is_empty() {
            html += &format!("\" title=\"{}", escaped(title));
        }
        format!("{html}\">{text}</a>")
    }

    /// A heading's anchor as GitHub and mdBook make it, so that the same links work everywhere.
    fn anchor(&mut self, heading: &[Inline]) -> String {
        let words = plain(heading).trim().to_lowercase();
        let mut stem = words.replace(char::is_whitespace, "-");
        stem.retain(|c| c.is_alphanumeric() || "-_".contains(c));
        let mut anchor = stem.clone();
        let mut number = 0;
        while anchor.is_empty() || !self.anchors.insert(anchor.clone()) {
            number += 1;
            anchor = format!("{stem}-{number}");
        }
        anchor
    }
}

/// A formula as MathML, or as code if it cannot be typeset.
fn typeset(formula: &Formula, large: bool) -> String {
    let code = |_| format!("<code>{}</code>", escaped(&formula.text));
    mathml::mathml(&formula.latex, large).unwrap_or_else(code)
}

/// Each panel is an image of its own, so that a narrow screen can put them one under another.
pub fn figure(panels: &[Picture], caption: &str) -> Result<String, Diagnostic> {
    Ok(format!(
        "<figure class=\"plot\"><div>{}</div><figcaption>{}</figcaption></figure>\n",
        pictures(panels)?,
        escaped(caption)
    ))
}

fn pictures(pictures: &[Picture]) -> Result<String, Diagnostic> {
    let mut html = String::new();
    for picture in pictures {
        let (image, [width, height]) = picture.drawing.image(Graphics::Svg)?;
        let attributes = attributes(&image, &picture.description);
        html += &format!("<img width=\"{width}\" height=\"{height}\" {attributes}>");
    }
    Ok(html)
}

fn attributes(image: &Image, description: &str) -> String {
    let address = data(&format!("image/{}", image.kind), &image.bytes);
    format!("alt=\"{}\" src=\"{address}\"", escaped(description))
}

fn data(kind: &str, bytes: &[u8]) -> String {
    format!("data:{kind};base64,{}", BASE64_STANDARD.encode(bytes))
}
