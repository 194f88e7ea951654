//! A document as plain text, for a terminal. Headings and tables stand at the margin.

use crate::{Block, Equation, Inline, align};

/// Paragraphs are wrapped to this many columns.
const WIDTH: usize = 100;

/// The blocks as lines, each with its line break.
pub fn write(blocks: &[Block]) -> String {
    let mut written = String::new();
    for each in blocks {
        if matches!(each, Block::Heading(..) | Block::Table(_)) && !written.is_empty() {
            written.push('\n');
        }
        written += &block(each);
    }
    written
}

fn block(block: &Block) -> String {
    match block {
        Block::Heading(_, text) | Block::Line(text) => plain(text) + "\n",
        Block::Label(words) | Block::Figure(_, words) => format!("{words}\n"),
        Block::Paragraph(text) => indented(&wrapped(&plain(text)), "  ", "  "),
        Block::List(_, items) => {
            let item = |item: &Vec<Block>| indented(&write(item), "  ", "    ");
            items.iter().map(item).collect()
        }
        Block::Quote(blocks) => indented(&write(blocks), "> ", "> "),
        Block::Rule | Block::Sketches(_) => "\n".to_owned(),
        Block::Code(code) | Block::Scheme(code) => indented(code, "    ", "    "),
        Block::Equations(equations) => {
            let row = |Equation { label, formula }: &Equation| {
                let cells = [label, &formula.text].into_iter();
                cells.filter(|cell| !cell.is_empty()).cloned().collect()
            };
            let rows: Vec<_> = equations.iter().map(row).collect();
            indented(&align::lines(&rows, &[]), "  ", "  ")
        }
        Block::Table(table) => {
            indented(&table.caption, "", "") + &align::lines(&table.cells(plain), &table.sides)
        }
        Block::Fold(title, blocks) => format!("{title}\n{}", write(blocks)),
    }
}

/// Text without its emphasis, with formulas in the notation of scheme files.
pub(crate) fn plain(text: &[Inline]) -> String {
    let part = |part: &Inline| match part {
        Inline::Words(words) | Inline::Value(words) | Inline::Code(words) => words.clone(),
        Inline::Formula(formula) | Inline::Large(formula) | Inline::Display(formula) => {
            formula.text.clone()
        }
        Inline::Sentence(sentence) => sentence.text.clone(),
        Inline::Emphasis(text) | Inline::Strong(text) | Inline::Link { text, .. } => plain(text),
        Inline::Image(_, words) => words.clone(),
        Inline::SoftBreak | Inline::HardBreak => " ".to_owned(),
    };
    text.iter().map(part).collect()
}

/// The lines of a text, with one margin before the first and another before the rest.
pub(crate) fn indented(text: &str, first: &str, rest: &str) -> String {
    let margins = [first].into_iter().chain(std::iter::repeat(rest));
    let line = |(margin, line)| format!("{margin}{line}\n");
    margins.zip(text.lines()).map(line).collect()
}

/// The words in lines that leave room for a margin of two columns.
fn wrapped(words: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in words.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() + 3 <= WIDTH => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}
