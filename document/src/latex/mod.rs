//! A document as LaTeX: a fragment to paste into one's own paper, or a whole one with its figures.

mod escape;
mod table;

pub use escape::text as escaped;

use crate::maths::Maths;
use crate::{Block, Equation, Graphics, Image, Inline, Picture, is_external};
use setka_compiler::print::Formula;
use setka_compiler::syntax::ascii_name;
use setka_diagnostics::Diagnostic;

/// LaTeX refuses lists that are nested deeper.
const DEEPEST_LIST: usize = 4;

/// The printed size of a screen's pixel, which puts two panels on a line.
const POINTS_PER_PIXEL: f64 = 0.55;

/// A formula of more bytes than this is scaled down if it is wider than the line.
const SHORT_FORMULA: usize = 200;

/// A LaTeX document for `pdflatex`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Latex {
    /// The text of the `.tex` file.
    pub source: String,
    /// The name and the bytes of each file that must stand beside it.
    pub figures: Vec<(String, Vec<u8>)>,
}

/// A whole document, with figures whose names begin with `stem`, in ASCII.
pub fn document(blocks: &[Block], stem: &str) -> Result<Latex, Diagnostic> {
    let mut writer = Writer {
        stem: ascii_name(stem).replace('_', "-"),
        has_preamble: true,
        ..Writer::default()
    };
    let body = writer.blocks(blocks);
    let language = if body.contains(escape::is_cyrillic) {
        "\\usepackage[T2A]{fontenc}\n\\usepackage[english,russian]{babel}"
    } else {
        "\\usepackage[T1]{fontenc}"
    };
    let preamble = include_str!("preamble.tex");
    let source = format!(
        "\\documentclass[a4paper,10pt]{{article}}\n{language}\n{preamble}\n\\begin{{document}}\n\n{body}\\end{{document}}\n"
    );
    let figures = writer.figures;
    writer.failure.map_or(Ok(Latex { source, figures }), Err)
}

/// Text, lists, formulas and tables for a document that loads `amsmath`. If they need other
/// packages, a comment on the first line names them.
pub fn fragment(blocks: &[Block]) -> String {
    let body = Writer::default().blocks(blocks);
    let mut packages = escape::packages(&body);
    if body.contains(r"\toprule") {
        packages.insert(0, r"\usepackage{booktabs}");
    }
    let body = body.trim_end();
    if packages.is_empty() {
        return format!("{body}\n");
    }
    format!("% Needs {}.\n{body}\n", packages.join(" and "))
}

/// Formulas as an `aligned` environment for math mode, one to a line.
pub fn aligned(equations: &[Equation]) -> String {
    let line = |Equation { label, formula }: &Equation| match label.as_str() {
        "" => format!("&{}", formula.latex),
        _ => format!(r"&\text{{{} }} {}", escaped(label), formula.latex),
    };
    let lines: Vec<_> = equations.iter().map(line).collect();
    let lines = lines.join(" \\\\\n");
    format!("\\begin{{aligned}}\n{lines}\n\\end{{aligned}}")
}

#[derive(Default)]
struct Writer {
    /// Whether the commands of `preamble.tex` may be used.
    has_preamble: bool,
    stem: String,
    figures: Vec<(String, Vec<u8>)>,
    /// Why a picture could not be drawn.
    failure: Option<Diagnostic>,
    /// How many lists and quotations are open.
    lists: usize,
}

impl Writer {
    fn blocks(&mut self, blocks: &[Block]) -> String {
        blocks.iter().map(|block| self.block(block)).collect()
    }

    fn block(&mut self, block: &Block) -> String {
        match block {
            Block::Heading(level, text) => {
                let text = self.argument(text);
                match level {
                    1 => format!("{{\\centering\\LARGE\\bfseries {text}\\par}}\\medskip\n\n"),
                    2 => format!("\\section*{{{text}}}\n"),
                    3 => format!("\\subsection*{{{text}}}\n"),
                    _ => format!("\\subsubsection*{{{text}}}\n"),
                }
            }
            Block::Label(words) => {
                let words = escaped(words);
                format!("\\par\\medskip\\textbf{{{words}}}\\par\\nopagebreak\n")
            }
            Block::Paragraph(text) => self.paragraph(text) + "\n\n",
            Block::Line(text) => self.paragraph(text) + "\n",
            Block::List(None, items) => self.list("itemize", r"\raggedright", items),
            Block::List(Some(first), items) => {
                let before = *first as i64 - 1;
                let count = format!(r"\setcounter{{\csname @enumctr\endcsname}}{{{before}}}");
                self.list("enumerate", &count, items)
            }
            Block::Quote(inner) => self.list("quote", "", std::slice::from_ref(inner)),
            Block::Rule => "\\par\\rule{\\linewidth}{0.4pt}\n\n".to_owned(),
            Block::Code(code) | Block::Scheme(code) => {
                let mut lines = String::new();
                for line in code.trim_matches('\n').replace('\t', "    ").lines() {
                    lines += &format!("\\code{{{}}}\n", escaped(line).replace(' ', r"\ "));
                }
                format!("\\begin{{listing}}\n{lines}\\end{{listing}}\n\n")
            }
            Block::Equations(all) if !self.has_preamble => format!("\\[{}\\]\n", aligned(all)),
            Block::Equations(all) => {
                let mut lines = String::new();
                for Equation { label, formula } in all {
                    let label = escaped(label);
                    let formula = self.formula(formula, r"\displaystyle ");
                    lines += &format!("\\item[{{\\footnotesize {label}}}] {formula}\n");
                }
                format!("\\begin{{equations}}\n{lines}\\end{{equations}}\n\n")
            }
            Block::Table(table) => {
                let rows = table.cells(|cell| self.argument(cell));
                if self.has_preamble {
                    table::fitted(table, &rows)
                } else {
                    table::floating(table, &rows)
                }
            }
            Block::Figure(panels, caption) => {
                let panels = self.pictures(panels);
                let caption = escaped(caption);
                format!("{{\\centering\n{panels}\\par\\nopagebreak\\small {caption}\\par}}\n\n")
            }
            Block::Sketches(all) => format!("{{\\raggedright\n{}\\par}}\n", self.pictures(all)),
            Block::Fold(title, inner) => {
                format!(
                    "\\subsection*{{{}}}\n{}",
                    escaped(title),
                    self.blocks(inner)
                )
            }
        }
    }

    /// For LaTeX, a quotation is a list too. One that is nested too deeply joins the list around it.
    fn list(&mut self, environment: &str, setup: &str, items: &[Vec<Block>]) -> String {
        self.lists += 1;
        let mark = if environment == "quote" {
            ""
        } else {
            r"\item "
        };
        let item = |item: &Vec<Block>| format!("{mark}{}", self.blocks(item));
        let items: String = items.iter().map(item).collect();
        self.lists -= 1;
        let gap = match self.lists {
            0 => "\n",
            1..DEEPEST_LIST => "",
            _ => return items,
        };
        format!("\\begin{{{environment}}}{setup}\n{items}\\end{{{environment}}}\n{gap}")
    }

    fn paragraph(&mut self, text: &[Inline]) -> String {
        let part = |part: &Inline| match part {
            Inline::Display(formula) => {
                let formula = self.formula(formula, r"\displaystyle ");
                format!("\\par{{\\centering\\lineskip3pt\n{formula}\\par}}\n")
            }
            _ => self.inline(part),
        };
        text.iter().map(part).collect()
    }

    /// Text inside a command or a cell, where a displayed formula has to stay in its line.
    fn argument(&mut self, text: &[Inline]) -> String {
        text.iter().map(|part| self.inline(part)).collect()
    }

    fn inline(&mut self, inline: &Inline) -> String {
        match inline {
            Inline::Words(words) => escaped(words),
            Inline::Value(value) => escape::value(value),
            Inline::Code(code) => format!(r"\texttt{{{}}}", escaped(code)),
            Inline::Formula(formula) | Inline::Display(formula) => self.formula(formula, ""),
            Inline::Large(formula) => self.formula(formula, r"\displaystyle "),
            Inline::Sentence(sentence) if self.has_preamble => self.argument(&sentence.parts()),
            Inline::Sentence(sentence) => sentence.latex.clone(),
            Inline::Emphasis(text) => format!(r"\emph{{{}}}", self.argument(text)),
            Inline::Strong(text) => format!(r"\textbf{{{}}}", self.argument(text)),
            Inline::Link { address, text, .. } if is_external(address) => {
                let address = escape::address(address);
                format!(r"\href{{{address}}}{{{}}}", self.argument(text))
            }
            Inline::Link { text, .. } => self.argument(text),
            Inline::Image(image, _) => format!(r"\fit{{\includegraphics{{{}}}}}", self.file(image)),
            Inline::SoftBreak => "\n".to_owned(),
            Inline::HardBreak => "\\leavevmode\\newline\n".to_owned(),
        }
    }

    /// With the preamble, a long formula is set in pieces between which a line may end.
    fn formula(&self, formula: &Formula, style: &str) -> String {
        if !self.has_preamble {
            return format!("${style}{}$", formula.latex);
        }
        let Ok(maths) = Maths::new(&formula.latex) else {
            return format!(r"\texttt{{{}}}", escaped(&formula.text));
        };
        match &maths.for_tex(escape::symbol, escaped)[..] {
            [only] if style.is_empty() && only.len() < SHORT_FORMULA => format!(r"\({only}\)"),
            pieces => {
                let boxed = |piece| format!(r"\piece{{{style}{piece}}}");
                let boxes: Vec<_> = pieces.iter().map(boxed).collect();
                boxes.join("\\maybreak\n")
            }
        }
    }

    fn pictures(&mut self, pictures: &[Picture]) -> String {
        let mut written = String::new();
        for picture in pictures {
            match picture.drawing.image(Graphics::Png) {
                Ok((image, [width, _])) => {
                    let width = f64::from(width) * POINTS_PER_PIXEL;
                    let name = self.file(&image);
                    written += &format!(
                        "\\raisebox{{-\\height}}{{\\includegraphics[width={width:.0}pt]{{{name}}}}}\n"
                    );
                }
                Err(failure) => self.failure = Some(failure),
            }
        }
        written
    }

    /// Keeps a picture's file, unless it has been kept already, and gives its name.
    fn file(&mut self, Image { bytes, kind }: &Image) -> String {
        if let Some((name, _)) = self.figures.iter().find(|(_, known)| known == bytes) {
            return name.clone();
        }
        let name = format!("{}-figure-{}.{kind}", self.stem, self.figures.len() + 1);
        self.figures.push((name.clone(), bytes.clone()));
        name
    }
}
