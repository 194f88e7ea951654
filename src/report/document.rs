//! A report's content, in no format yet.

use super::maths::Maths;
use crate::plot::{Figure, Molecule, listed};
use crate::study::Table;
use crate::{Diagnostic, Excerpt};
use pulldown_cmark::{Alignment, CowStr, Event, HeadingLevel, Options, Parser, Tag, TagEnd};

/// The Markdown that prose is written in.
pub const MARKDOWN: Options = Options::ENABLE_TABLES.union(Options::ENABLE_MATH);

pub(super) enum Item {
    /// Markdown's own structure and words; never raw HTML, a formula, an image or a block of code.
    Prose(Event<'static>),
    /// A formula in a sentence.
    Inline(Maths),
    /// The same, with fractions at full size.
    Large(Maths),
    /// A formula on a line of its own.
    Display(Maths),
    /// A block of code, and whether it is a scheme's.
    Listing(String, bool),
    /// Formulas, each after its words. One that cannot be typeset is given as text.
    Equations(Vec<(String, Result<Maths, String>)>),
    /// A plot, with its caption.
    Figure(Figure, String),
    Stencil(Vec<Molecule>, String),
    /// A picture's bytes, its file's extension, and the words that stand for it.
    Image(Vec<u8>, &'static str, String),
    /// The title of the table that follows.
    Caption(String),
    /// A heading that has no place in the table of contents.
    Label(String),
    /// The start of a part that a reader may skip, with its title.
    Fold(String),
    Unfold,
}

#[derive(Default)]
pub(super) struct Document {
    pub items: Vec<Item>,
    pub warnings: Vec<Diagnostic>,
}

fn owned(text: &str) -> CowStr<'static> {
    text.to_owned().into()
}

impl Document {
    pub fn push(&mut self, item: Item) {
        self.items.push(item);
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    fn within(&mut self, tag: Tag<'static>, content: impl FnOnce(&mut Self)) {
        let end = tag.to_end();
        self.push(Item::Prose(Event::Start(tag)));
        content(self);
        self.push(Item::Prose(Event::End(end)));
    }

    fn words(&mut self, tag: Tag<'static>, words: &str) {
        self.within(tag, |this| {
            this.push(Item::Prose(Event::Text(owned(words))))
        });
    }

    pub fn heading(&mut self, level: HeadingLevel, words: &str) {
        self.words(
            Tag::Heading {
                level,
                id: None,
                classes: Vec::new(),
                attrs: Vec::new(),
            },
            words,
        );
    }

    pub fn paragraph(&mut self, words: &str) {
        self.words(Tag::Paragraph, words);
    }

    /// Adds one piece of Markdown. `place` says where it was written, for a warning.
    pub fn event(&mut self, event: Event<'_>, place: impl FnOnce() -> Option<Excerpt>) {
        let item = match &event {
            Event::InlineMath(text) | Event::DisplayMath(text) => match Maths::new(text) {
                Ok(maths) if matches!(event, Event::InlineMath(_)) => Item::Inline(maths),
                Ok(maths) => Item::Display(maths),
                Err(fault) => {
                    let warning =
                        Diagnostic::warning(format!("a formula is shown as text: {fault}"));
                    self.warn(place().into_iter().fold(warning, Diagnostic::at));
                    Item::Prose(Event::Code(owned(text)))
                }
            },
            Event::InlineHtml(text) if text.starts_with("<!--") => return,
            Event::Html(text) | Event::InlineHtml(text) => Item::Prose(Event::Text(owned(text))),
            Event::Start(Tag::HtmlBlock) => Item::Prose(Event::Start(Tag::Paragraph)),
            Event::End(TagEnd::HtmlBlock) => Item::Prose(Event::End(TagEnd::Paragraph)),
            _ => Item::Prose(event.into_static()),
        };
        self.push(item);
    }

    /// Adds Markdown that has no code and no images, and whose formulas matter more than its words.
    pub fn markdown(&mut self, text: &str) {
        let start = self.items.len();
        Parser::new_ext(text, MARKDOWN).for_each(|event| self.event(event, || None));
        for item in &mut self.items[start..] {
            if let Item::Inline(maths) = item {
                *item = Item::Large(maths.clone());
            }
        }
    }

    /// The first `keys` columns are words, and the rest numbers.
    pub fn table(&mut self, caption: &str, header: &[String], keys: usize, rows: &[Vec<String>]) {
        if !caption.is_empty() {
            self.push(Item::Caption(caption.to_owned()));
        }
        let sides = (0..header.len()).map(|column| {
            if column < keys {
                Alignment::Left
            } else {
                Alignment::Right
            }
        });
        let cells = |this: &mut Self, row: &[String]| {
            row.iter().for_each(|cell| this.words(Tag::TableCell, cell))
        };
        self.within(Tag::Table(sides.collect()), |this| {
            this.within(Tag::TableHead, |this| cells(this, header));
            rows.iter()
                .for_each(|row| this.within(Tag::TableRow, |this| cells(this, row)));
        });
    }

    pub fn study_table(&mut self, study: &str, table: &Table) {
        let rows: Vec<_> = table
            .rows
            .iter()
            .map(|row| row.iter().map(|entry| entry.text.clone()).collect())
            .collect();
        let caption = listed([&*format!("Study {study}"), &table.caption]);
        self.table(&caption, &table.header, table.keys, &rows);
    }
}

/// The plain words of the items before the end of a heading.
pub(super) fn heading_words(items: &[Item]) -> String {
    let inside = items
        .iter()
        .take_while(|item| !matches!(item, Item::Prose(Event::End(TagEnd::Heading(_)))));
    let words = |item: &Item| match item {
        Item::Prose(Event::Text(text) | Event::Code(text)) => text.to_string(),
        Item::Inline(maths) => maths
            .pieces(&|text, _| text.to_owned())
            .concat()
            .replace(['\\', '{', '}', ' '], ""),
        _ => String::new(),
    };
    inside.map(words).collect()
}

/// Whether a link leads out to the web or to mail, rather than to a script or a local file.
pub(super) fn is_external(address: &str) -> bool {
    let scheme = address
        .split_once(':')
        .map(|(scheme, _)| scheme.to_ascii_lowercase());
    matches!(scheme.as_deref(), Some("http" | "https" | "mailto"))
}
