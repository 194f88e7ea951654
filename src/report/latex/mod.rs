//! A document as LaTeX, with its figures as PNG files.

mod table;
mod text;

use super::Latex;
use super::document::{Document, Item, is_external};
use super::maths::Maths;
use crate::Diagnostic;
use crate::plot::{Chart, Picture, Sheet};
use pulldown_cmark::{Event, HeadingLevel, Tag, TagEnd};
use setka_compiler::syntax::ascii_name;
use table::Table;
use text::{address, is_cyrillic, symbol, text};

/// LaTeX refuses lists that are nested deeper.
const DEEPEST_LIST: usize = 4;

/// The printed size of a screen's pixel, which puts two panels on a line.
const POINTS_PER_PIXEL: f64 = 0.55;

pub(super) fn write(document: &Document, stem: &str) -> Result<Latex, Diagnostic> {
    let mut writer = Writer {
        stem: ascii_name(stem).replace('_', "-"),
        ..Writer::default()
    };
    document
        .items
        .iter()
        .try_for_each(|item| writer.item(item))?;
    let language = match writer.body.contains(is_cyrillic) {
        true => "\\usepackage[T2A]{fontenc}\n\\usepackage[english,russian]{babel}",
        false => "\\usepackage[T1]{fontenc}",
    };
    let source = format!(
        "\\documentclass[a4paper,10pt]{{article}}\n{language}\n{}\n\\begin{{document}}\n\n{}\\end{{document}}\n",
        include_str!("preamble.tex"),
        writer.body
    );
    Ok(Latex {
        source,
        figures: writer.figures,
    })
}

#[derive(Default)]
struct Writer {
    body: String,
    stem: String,
    figures: Vec<(String, Vec<u8>)>,
    /// What closes each open tag, and where in the body its content begins.
    open: Vec<(String, usize)>,
    lists: usize,
    table: Option<Table>,
}

fn pieces(maths: &Maths, style: &str) -> String {
    let pieces = maths
        .for_tex(&symbol)
        .pieces(&|words, is_text| if is_text { text(words) } else { symbol(words) });
    match &pieces[..] {
        [only] if style.is_empty() && only.len() < 200 => format!("\\({only}\\)"),
        _ => {
            let boxes: Vec<_> = pieces
                .iter()
                .map(|piece| format!("\\piece{{{style}{piece}}}"))
                .collect();
            boxes.join("\\maybreak\n")
        }
    }
}

impl Writer {
    fn item(&mut self, item: &Item) -> Result<(), Diagnostic> {
        let written = match item {
            Item::Prose(event) => self.event(event),
            Item::Inline(maths) => pieces(maths, ""),
            Item::Large(maths) => pieces(maths, r"\displaystyle "),
            Item::Display(maths)
                if self.open.iter().any(|(close, _)| close.starts_with('}'))
                    || self.table.is_some() =>
            {
                pieces(maths, "")
            }
            Item::Display(maths) => format!(
                "\\par{{\\centering\\lineskip3pt\n{}\\par}}\n",
                pieces(maths, r"\displaystyle ")
            ),
            Item::Listing(code, _) => {
                let line = |line: &str| {
                    format!(
                        "\\code{{{}}}\n",
                        text(&line.replace('\t', "    ")).replace(' ', r"\ ")
                    )
                };
                format!(
                    "\\begin{{listing}}\n{}\\end{{listing}}\n\n",
                    code.trim_matches('\n')
                        .lines()
                        .map(line)
                        .collect::<String>()
                )
            }
            Item::Equations(equations) => {
                let lines = equations.iter().map(|(head, maths)| {
                    let body = maths.as_ref().map_or_else(
                        |code| format!("\\texttt{{{}}}", text(code)),
                        |maths| pieces(maths, r"\displaystyle "),
                    );
                    format!("\\item[{{\\footnotesize {}}}] {body}\n", text(head))
                });
                format!(
                    "\\begin{{equations}}\n{}\\end{{equations}}\n\n",
                    lines.collect::<String>()
                )
            }
            Item::Figure(figure, caption) => {
                let panels: String = figure
                    .panels
                    .iter()
                    .map(|panel| self.picture(Chart::new(panel)))
                    .collect::<Result<_, _>>()?;
                format!(
                    "{{\\centering\n{panels}\\par\\nopagebreak\\small {}\\par}}\n\n",
                    text(caption)
                )
            }
            Item::Stencil(molecules, _) => {
                let pictures: String = molecules
                    .iter()
                    .map(|molecule| self.picture(molecule.clone()))
                    .collect::<Result<_, _>>()?;
                format!("{{\\raggedright\n{pictures}\\par}}\n")
            }
            Item::Image(bytes, kind, _) => format!(
                "\\fit{{\\includegraphics{{{}}}}}",
                self.figure(bytes.clone(), kind)
            ),
            Item::Caption(words) => {
                format!("{{\\centering\\small {}\\par}}\\nopagebreak\n", text(words))
            }
            Item::Label(words) => format!(
                "\\par\\medskip\\textbf{{{}}}\\par\\nopagebreak\n",
                text(words)
            ),
            Item::Fold(title) => format!("\\subsection*{{{}}}\n", text(title)),
            Item::Unfold => String::new(),
        };
        self.body += &written;
        Ok(())
    }

    /// Keeps a file, and gives its name.
    fn figure(&mut self, bytes: Vec<u8>, extension: &str) -> String {
        if let Some((name, _)) = self.figures.iter().find(|(_, known)| *known == bytes) {
            return name.clone();
        }
        let name = format!(
            "{}-figure-{}.{extension}",
            self.stem,
            self.figures.len() + 1
        );
        self.figures.push((name.clone(), bytes));
        name
    }

    fn picture(&mut self, picture: impl Picture) -> Result<String, Diagnostic> {
        let sheet = Sheet::new("", vec![picture]);
        let width = f64::from(sheet.pixels()[0]) * POINTS_PER_PIXEL;
        let name = self.figure(sheet.png()?, "png");
        Ok(format!(
            "\\raisebox{{-\\height}}{{\\includegraphics[width={width:.0}pt]{{{name}}}}}\n"
        ))
    }

    fn event(&mut self, event: &Event<'_>) -> String {
        match event {
            Event::Start(tag) => {
                let (open, close) = self.start(tag);
                self.open.push((close, self.body.len() + open.len()));
                open
            }
            Event::End(tag) => {
                let (close, start) = self.open.pop().unwrap_or_default();
                match tag {
                    TagEnd::TableCell => {
                        let cell = self.body.split_off(start);
                        self.table
                            .iter_mut()
                            .flat_map(|table| table.rows.last_mut())
                            .for_each(|row| row.push(cell.clone()));
                    }
                    TagEnd::Table => {
                        return self
                            .table
                            .take()
                            .map(|table| table.write())
                            .unwrap_or_default();
                    }
                    TagEnd::List(_) | TagEnd::BlockQuote(_) => self.lists -= 1,
                    _ => {}
                }
                close
            }
            Event::Text(words) => text(words),
            Event::Code(code) => format!("\\texttt{{{}}}", text(code)),
            Event::SoftBreak => "\n".to_owned(),
            Event::HardBreak => "\\leavevmode\\newline\n".to_owned(),
            Event::Rule => "\\par\\rule{\\linewidth}{0.4pt}\n\n".to_owned(),
            _ => String::new(),
        }
    }

    /// What opens a tag, and what will close it.
    fn start(&mut self, tag: &Tag<'_>) -> (String, String) {
        let around = |open: &str, close: &str| (open.to_owned(), close.to_owned());
        match tag {
            Tag::Paragraph => around("", "\n\n"),
            Tag::Heading {
                level: HeadingLevel::H1,
                ..
            } => around("{\\centering\\LARGE\\bfseries ", "\\par}\\medskip\n\n"),
            Tag::Heading {
                level: HeadingLevel::H2,
                ..
            } => around("\\section*{", "}\n"),
            Tag::Heading {
                level: HeadingLevel::H3,
                ..
            } => around("\\subsection*{", "}\n"),
            Tag::Heading { .. } => around("\\subsubsection*{", "}\n"),
            Tag::BlockQuote(_) => self.list("quote", ""),
            Tag::List(None) => self.list("itemize", "\\raggedright"),
            Tag::List(Some(first)) => self.list(
                "enumerate",
                &format!(
                    "\\setcounter{{\\csname @enumctr\\endcsname}}{{{}}}",
                    *first as i64 - 1
                ),
            ),
            Tag::Item => around("\\item{} ", "\n"),
            Tag::Emphasis => around("\\emph{", "}"),
            Tag::Strong => around("\\textbf{", "}"),
            Tag::Link { dest_url, .. } if is_external(dest_url) => {
                around(&format!("\\href{{{}}}{{", address(dest_url)), "}")
            }
            Tag::Table(sides) => {
                self.table = Some(Table::new(sides));
                around("", "")
            }
            Tag::TableHead | Tag::TableRow => {
                self.table
                    .iter_mut()
                    .for_each(|table| table.rows.push(Vec::new()));
                around("", "")
            }
            _ => around("", ""),
        }
    }

    fn list(&mut self, environment: &str, setup: &str) -> (String, String) {
        self.lists += 1;
        if self.lists > DEEPEST_LIST {
            return Default::default();
        }
        (
            format!("\\begin{{{environment}}}{setup}\n"),
            format!("\\end{{{environment}}}\n\n"),
        )
    }
}
