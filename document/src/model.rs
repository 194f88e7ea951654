//! A document's content, in no format yet.

pub use pulldown_cmark::Alignment;

use serde::{Serialize, Serializer};
use setka_compiler::print::Formula;
use setka_diagnostics::Diagnostic;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

/// A part of a document that begins on a new line.
pub enum Block {
    /// A heading with its level, which is 1 for the title.
    Heading(usize, Text),
    /// A heading that has no place in the table of contents.
    Label(String),
    /// A paragraph.
    Paragraph(Text),
    /// Text with no room around it, as in the items of a tight list.
    Line(Text),
    /// A list of items, with the number of the first if they are numbered.
    List(Option<u64>, Vec<Vec<Block>>),
    /// A quotation.
    Quote(Vec<Block>),
    /// A horizontal line.
    Rule,
    /// Code in any language, as it was typed.
    Code(String),
    /// The statements of a scheme, as they were typed.
    Scheme(String),
    /// Displayed formulas, one under another.
    Equations(Vec<Equation>),
    /// A table.
    Table(Table),
    /// The panels of a plot, and its caption.
    Figure(Vec<Picture>, String),
    /// Small pictures side by side, such as those of a stencil.
    Sketches(Vec<Picture>),
    /// A part that a reader may skip, under its title.
    Fold(String, Vec<Block>),
}

/// Running text.
pub type Text = Vec<Inline>;

/// A part of running text.
#[derive(Clone)]
pub enum Inline {
    /// Words in any script. No sign in them is markup.
    Words(String),
    /// A number, or words that may hold a value such as `τ = h^2`. LaTeX raises their powers.
    Value(String),
    /// Words in a fixed-width font.
    Code(String),
    /// A formula within the line.
    Formula(Formula),
    /// The same, with fractions at full size.
    Large(Formula),
    /// A formula that interrupts the paragraph, on a line of its own.
    Display(Formula),
    /// A remark that has been written already.
    Sentence(Sentence),
    /// Text in italics.
    Emphasis(Text),
    /// Text in bold.
    Strong(Text),
    /// A link.
    Link {
        /// Where it leads.
        address: String,
        /// What a browser shows over it.
        title: String,
        /// What is linked.
        text: Text,
    },
    /// A picture from a file, and the words that stand for it.
    Image(Image, String),
    /// The end of a line in the source, which reads as a space.
    SoftBreak,
    /// The end of a line on the page.
    HardBreak,
}

impl Inline {
    /// Text of plain words.
    pub fn words(words: &str) -> Text {
        vec![Self::Words(words.to_owned())]
    }
}

/// A remark in three forms. It displays and serialises as its plain text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sentence {
    /// For a terminal.
    pub text: String,
    /// For LaTeX's text mode.
    pub latex: String,
    /// With formulas between dollar signs.
    pub markdown: String,
}

impl Sentence {
    /// Its words and formulas apart, for a writer that breaks long formulas across lines.
    pub(crate) fn parts(&self) -> Text {
        let mut parts = Vec::new();
        for (index, part) in self.markdown.split('$').enumerate() {
            if index % 2 == 1 {
                parts.push(Inline::Large(Formula::written(|_| part.to_owned())));
                continue;
            }
            // Between backquotes is code.
            let kinds = [Inline::Words, Inline::Code].into_iter().cycle();
            let words = part.split('`').map(str::to_owned);
            parts.extend(kinds.zip(words).map(|(kind, words)| kind(words)));
        }
        parts
    }
}

impl fmt::Display for Sentence {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl Serialize for Sentence {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

/// A displayed formula.
pub struct Equation {
    /// The words in the margin before it, if any.
    pub label: String,
    /// The formula. Its text is shown if its LaTeX cannot be typeset.
    pub formula: Formula,
}

impl Equation {
    /// A formula with its label.
    pub fn new(label: &str, formula: Formula) -> Self {
        let label = label.to_owned();
        Self { label, formula }
    }
}

/// A table.
pub struct Table {
    /// Its title; it may be empty.
    pub caption: String,
    /// Each column's alignment.
    pub sides: Vec<Alignment>,
    /// The header, and then the other rows.
    pub rows: Vec<Vec<Text>>,
}

impl Table {
    /// A table of results, the header first. The first `keys` columns say what a row is, and the
    /// others hold numbers.
    pub fn of_values(caption: String, keys: usize, rows: Vec<Vec<String>>) -> Self {
        let mut sides = vec![Alignment::Left; keys];
        sides.resize(rows.first().map_or(0, Vec::len), Alignment::Right);
        let cell = |value| vec![Inline::Value(value)];
        let row = |row: Vec<String>| row.into_iter().map(cell).collect();
        Self {
            caption,
            sides,
            rows: rows.into_iter().map(row).collect(),
        }
    }

    /// The cells as `write` gives them. Every row has as many as there are columns.
    pub(crate) fn cells(&self, mut write: impl FnMut(&[Inline]) -> String) -> Vec<Vec<String>> {
        let row = |row: &Vec<Text>| {
            let mut cells: Vec<_> = row.iter().map(|cell| write(cell)).collect();
            cells.resize(self.sides.len(), String::new());
            cells
        };
        self.rows.iter().map(row).collect()
    }
}

/// The contents of a picture's file.
#[derive(Clone, PartialEq)]
pub struct Image {
    /// The file's bytes.
    pub bytes: Vec<u8>,
    /// What follows `image/` in its media type: `png`, `jpeg` or `svg+xml`.
    pub kind: &'static str,
}

/// A drawing, and the words that stand for it.
pub struct Picture {
    /// What it shows.
    pub description: String,
    /// It is drawn only when the format is known.
    pub drawing: Box<dyn Drawing>,
}

/// The two ways to keep a drawing.
#[derive(Clone, Copy)]
pub enum Graphics {
    /// For a browser.
    Svg,
    /// For `pdflatex`.
    Png,
}

/// Something that can be drawn.
pub trait Drawing: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Its file, and its width and height in the pixels of a screen.
    fn image(&self, graphics: Graphics) -> Result<(Image, [i32; 2]), Diagnostic>;
}

/// Whether a link leads out to the web or to mail, rather than to a script or a local file.
pub fn is_external(address: &str) -> bool {
    let is_known = |scheme: &str| ["http", "https", "mailto"].contains(&scheme);
    let parts = address.split_once(':');
    parts.is_some_and(|(scheme, _)| is_known(&scheme.to_ascii_lowercase()))
}
