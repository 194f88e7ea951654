//! Reading an author's Markdown. Raw HTML becomes plain words, and every formula is checked.

use crate::maths::Maths;
use crate::{Block, Image, Inline, Table, Text};
use pulldown_cmark::utils::TextMergeWithOffset;
use pulldown_cmark::{CodeBlockKind, Event, LinkType, OffsetIter, Options, Parser, Tag};
use setka_compiler::print::Formula;
use std::iter::Peekable;
use std::ops::Range;

/// The Markdown that prose is written in.
pub const MARKDOWN: Options = Options::ENABLE_TABLES.union(Options::ENABLE_MATH);

/// Of what is nested more deeply than this, only the words are kept.
const DEEPEST: usize = 40;

/// What the reader cannot do by itself. A range is that of the bytes in the Markdown.
pub trait Context {
    /// What stands for a fenced block of a scheme's statements.
    fn scheme(&mut self, code: String, range: Range<usize>) -> Vec<Block>;

    /// The picture at an address, or why it cannot be had.
    fn image(&self, address: &str) -> Result<Image, String>;

    /// Takes a warning for the author.
    fn warn(&mut self, message: String, range: Range<usize>);
}

/// The blocks of a Markdown text.
pub fn read(markdown: &str, context: &mut dyn Context) -> Vec<Block> {
    let events = Parser::new_ext(markdown, MARKDOWN).into_offset_iter();
    let mut reader = Reader {
        markdown,
        events: TextMergeWithOffset::new(events).peekable(),
        context,
        depth: 0,
    };
    reader.blocks()
}

/// Each of its methods takes the events up to the end of the tag that has just begun.
struct Reader<'a, 'c> {
    markdown: &'a str,
    events: Peekable<TextMergeWithOffset<'a, OffsetIter<'a>>>,
    context: &'c mut dyn Context,
    depth: usize,
}

impl Reader<'_, '_> {
    fn blocks(&mut self) -> Vec<Block> {
        if self.depth == DEEPEST {
            return vec![Block::Paragraph(Inline::words(&self.words()))];
        }
        self.depth += 1;
        let mut blocks = Vec::new();
        loop {
            // The items of a tight list hold text that is in no paragraph.
            let line = self.inlines();
            blocks.extend((!line.is_empty()).then_some(Block::Line(line)));
            match self.events.next() {
                Some((Event::Start(tag), range)) => blocks.extend(self.block(tag, range)),
                Some((Event::Rule, _)) => blocks.push(Block::Rule),
                _ => break,
            }
        }
        self.depth -= 1;
        blocks
    }

    fn block(&mut self, tag: Tag<'_>, range: Range<usize>) -> Vec<Block> {
        vec![match tag {
            Tag::Heading { level, .. } => Block::Heading(level as usize, self.text()),
            Tag::BlockQuote(_) => Block::Quote(self.blocks()),
            Tag::List(first) => Block::List(first, self.children(Self::blocks)),
            Tag::Table(sides) => Block::Table(Table {
                caption: String::new(),
                sides,
                rows: self.children(|row| row.children(Self::text)),
            }),
            Tag::CodeBlock(CodeBlockKind::Fenced(info)) if info.trim() == "setka" => {
                let code = self.words();
                return self.context.scheme(code, range);
            }
            Tag::CodeBlock(_) => Block::Code(self.words()),
            Tag::HtmlBlock if is_comment(&self.markdown[range]) => {
                self.words();
                return Vec::new();
            }
            _ => Block::Paragraph(self.text()),
        }]
    }

    /// The items of a list, the rows of a table or the cells of a row.
    fn children<T>(&mut self, read: fn(&mut Self) -> T) -> Vec<T> {
        let mut children = Vec::new();
        while let Some((Event::Start(_), _)) = self.events.next() {
            children.push(read(self));
        }
        children
    }

    fn text(&mut self) -> Text {
        if self.depth == DEEPEST {
            return Inline::words(&self.words());
        }
        self.depth += 1;
        let text = self.inlines();
        self.events.next();
        self.depth -= 1;
        text
    }

    /// Unlike the other methods, it stops before the end of its tag, or before a block.
    fn inlines(&mut self) -> Text {
        let mut text = Vec::new();
        while let Some((event, range)) = self.events.next_if(|(event, _)| is_inline(event)) {
            text.push(match event {
                Event::InlineHtml(html) if html.starts_with("<!--") => continue,
                Event::Text(words) | Event::Html(words) | Event::InlineHtml(words) => {
                    Inline::Words(words.into_string())
                }
                Event::Code(code) => Inline::Code(code.into_string()),
                Event::InlineMath(latex) => self.formula(&latex, Inline::Formula, range),
                Event::DisplayMath(latex) => self.formula(&latex, Inline::Display, range),
                Event::Start(tag) => self.span(tag, range),
                Event::HardBreak => Inline::HardBreak,
                _ => Inline::SoftBreak,
            });
        }
        text
    }

    fn span(&mut self, tag: Tag<'_>, range: Range<usize>) -> Inline {
        match tag {
            Tag::Link {
                link_type,
                dest_url,
                title,
                ..
            } => Inline::Link {
                address: match link_type {
                    LinkType::Email => format!("mailto:{dest_url}"),
                    _ => dest_url.into_string(),
                },
                title: title.into_string(),
                text: self.text(),
            },
            Tag::Image { dest_url, .. } => match self.context.image(&dest_url) {
                Ok(image) => Inline::Image(image, self.words()),
                Err(fault) => {
                    let message = format!("a picture is left out: {fault}");
                    self.context.warn(message, range);
                    Inline::Words(self.words())
                }
            },
            Tag::Strong => Inline::Strong(self.text()),
            _ => Inline::Emphasis(self.text()),
        }
    }

    fn formula(&mut self, latex: &str, kind: fn(Formula) -> Inline, range: Range<usize>) -> Inline {
        if let Err(fault) = Maths::new(latex) {
            let message = format!("a formula is shown as text: {fault}");
            self.context.warn(message, range);
            return Inline::Code(latex.to_owned());
        }
        kind(Formula {
            text: latex.replace(['\\', '{', '}', ' '], ""),
            latex: latex.to_owned(),
        })
    }

    /// The words alone, without their markup.
    fn words(&mut self) -> String {
        let mut words = String::new();
        let mut open = 0;
        for (event, _) in &mut self.events {
            match event {
                Event::Text(text) | Event::Code(text) | Event::InlineMath(text) => words += &text,
                Event::Start(_) => open += 1,
                Event::End(_) if open == 0 => break,
                Event::End(_) => open -= 1,
                _ => {}
            }
        }
        words
    }
}

fn is_inline(event: &Event<'_>) -> bool {
    match event {
        Event::Start(Tag::Emphasis | Tag::Strong | Tag::Link { .. } | Tag::Image { .. }) => true,
        Event::Start(_) | Event::End(_) | Event::Rule => false,
        _ => true,
    }
}

fn is_comment(html: &str) -> bool {
    let rest = html.trim().strip_prefix("<!--");
    rest.and_then(|rest| rest.split_once("-->"))
        .is_some_and(|(_, after)| after.is_empty())
}
