//! A document in GitHub's Markdown, with formulas between dollar signs. Pictures are left out.

use crate::text::indented;
use crate::{Alignment, Block, Equation, Inline, Table, align};
use unicode_width::UnicodeWidthStr;

/// The blocks, with an empty line between them.
pub fn write(blocks: &[Block]) -> String {
    blocks.iter().map(block).collect::<Vec<_>>().join("\n")
}

fn block(block: &Block) -> String {
    match block {
        Block::Heading(level, words) => format!("{} {}\n", "#".repeat(*level), text(words)),
        Block::Label(words) | Block::Figure(_, words) => format!("**{}**\n", escaped(words)),
        Block::Paragraph(words) | Block::Line(words) => text(words) + "\n",
        Block::List(first, items) => {
            // Only the first number of a list counts.
            let mark = first.map_or("- ".to_owned(), |first| format!("{first}. "));
            let item = |item: &Vec<Block>| {
                let lines: String = item.iter().map(self::block).collect();
                indented(&lines, &mark, &" ".repeat(mark.len()))
            };
            items.iter().map(item).collect()
        }
        Block::Quote(blocks) => indented(&write(blocks), "> ", "> "),
        Block::Rule => "***\n".to_owned(),
        Block::Code(code) | Block::Scheme(code) => indented(code, "    ", "    "),
        Block::Equations(equations) => {
            let line = |Equation { label, formula }: &Equation| {
                format!("{} $${}$$\n", escaped(label), formula.latex)
            };
            equations.iter().map(line).collect()
        }
        Block::Table(contents) => table(contents),
        Block::Sketches(_) => String::new(),
        Block::Fold(title, blocks) => format!("**{}**\n\n{}", escaped(title), write(blocks)),
    }
}

fn table(table: &Table) -> String {
    let mut rows = align::padded(&table.cells(text), &table.sides);
    let rule = |(head, side): (&String, &Alignment)| {
        let dashes = "-".repeat(head.width().max(2) - 1);
        match side {
            Alignment::Right => format!("{dashes}:"),
            _ => format!(":{dashes}"),
        }
    };
    rows.insert(1, rows[0].iter().zip(&table.sides).map(rule).collect());
    let mut written = match table.caption.as_str() {
        "" => String::new(),
        caption => format!("**{}**\n\n", escaped(caption)),
    };
    written.extend(rows.iter().map(|row| format!("| {} |\n", row.join(" | "))));
    written
}

fn text(parts: &[Inline]) -> String {
    let part = |part: &Inline| match part {
        Inline::Words(words) | Inline::Value(words) | Inline::Image(_, words) => escaped(words),
        Inline::Code(code) => format!("`` {code} ``"),
        Inline::Formula(formula) | Inline::Large(formula) => format!("${}$", formula.latex),
        Inline::Display(formula) => format!("$${}$$", formula.latex),
        Inline::Sentence(sentence) => sentence.markdown.clone(),
        Inline::Emphasis(inner) => format!("*{}*", text(inner)),
        Inline::Strong(inner) => format!("**{}**", text(inner)),
        Inline::Link { address, text, .. } => format!("[{}](<{address}>)", self::text(text)),
        Inline::SoftBreak => "\n".to_owned(),
        Inline::HardBreak => "\\\n".to_owned(),
    };
    parts.iter().map(part).collect()
}

fn escaped(words: &str) -> String {
    let mut written = String::new();
    for character in words.chars() {
        written.extend(r"\`*_[]<>|$~&".contains(character).then_some('\\'));
        written.push(character);
    }
    written
}
