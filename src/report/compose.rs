//! A scheme's files as a document, with what each block declares after it.

use super::document::{Document, Item, MARKDOWN, is_external};
use super::findings::Findings;
use super::maths::{Maths, equations};
use super::theory;
use crate::study::statements;
use crate::{Diagnostic, Diagnostics, Excerpt, Options, Scheme};
use pulldown_cmark::{CodeBlockKind, Event, HeadingLevel, Parser, Tag, TagEnd};
use setka_compiler::syntax::{SourceFile, Span, StatementKind};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// The largest picture that prose may include.
const MAX_IMAGE_BYTES: u64 = 16 << 20;

pub(super) fn compose(
    scheme: &Scheme,
    findings: Findings,
    case: Option<&str>,
    options: &Options,
) -> Result<Document, Diagnostics> {
    let mut composer = Composer {
        scheme,
        findings,
        document: Document::default(),
    };
    let sources = &scheme.program().sources;
    composer.source(&sources[0], true);
    let is_title = |item: &Item| {
        matches!(
            item,
            Item::Prose(Event::Start(Tag::Heading {
                level: HeadingLevel::H1,
                ..
            }))
        )
    };
    if !composer.document.items.iter().any(is_title) {
        let body = std::mem::take(&mut composer.document.items);
        composer
            .document
            .heading(HeadingLevel::H1, &file_name(&sources[0]));
        composer.document.items.extend(body);
    }
    if let Some(note) = departures(case, options) {
        add_under_title(&mut composer.document, &note);
    }
    for source in &sources[1..] {
        composer.document.heading(
            HeadingLevel::H2,
            &format!("Included from {}", file_name(source)),
        );
        composer.source(source, false);
    }
    let Composer {
        mut findings,
        mut document,
        ..
    } = composer;
    if let Some(result) = findings.take_result(None) {
        document.heading(HeadingLevel::H2, "Result");
        result.add_to(&mut document);
    }
    theory::coordinate_form(&findings.cases, &mut document)?;
    theory::analysis(&findings.cases, options, &mut document)?;
    findings
        .warnings
        .into_iter()
        .for_each(|warning| document.warn(warning));
    Ok(document)
}

/// How the computation differs from the listings, which are shown as typed.
fn departures(case: Option<&str>, options: &Options) -> Option<String> {
    let mut sentences = Vec::new();
    if let Some(case) = case {
        sentences.push(format!("Only what concerns case {case} was computed."));
    }
    let settings = options.settings.iter();
    let mut given: Vec<_> = settings
        .map(|(name, value)| format!("{name} = {value}"))
        .collect();
    if let Some(mesh) = &options.setup.mesh {
        given.push(format!("a mesh of {} nodes", mesh.points().len()));
    }
    if !given.is_empty() {
        sentences.push(format!(
            "These replace what the listings say, except in a plot that gives its own: {}.",
            given.join(", ")
        ));
    }
    (!sentences.is_empty()).then(|| sentences.join(" "))
}

fn add_under_title(document: &mut Document, paragraph: &str) {
    let ends_title = |item: &Item| {
        matches!(
            item,
            Item::Prose(Event::End(TagEnd::Heading(HeadingLevel::H1)))
        )
    };
    let title_end = document.items.iter().position(ends_title);
    let body = document.items.split_off(title_end.map_or(0, |end| end + 1));
    document.paragraph(paragraph);
    document.items.extend(body);
}

/// A file's name without its folders, which are the author's own business.
fn file_name(source: &SourceFile) -> String {
    Path::new(&source.name)
        .file_name()
        .map_or(source.name.clone(), |name| name.display().to_string())
}

struct Composer<'a> {
    scheme: &'a Scheme,
    findings: Findings,
    document: Document,
}

impl Composer<'_> {
    fn source(&mut self, source: &Arc<SourceFile>, with_prose: bool) {
        if !source.literate {
            return self.block(source, source.text.clone(), 0..source.text.len());
        }
        let mut events = Parser::new_ext(&source.text, MARKDOWN).into_offset_iter();
        while let Some((event, range)) = events.next() {
            let place = || Excerpt::new(&source.name, &source.text, range.clone());
            match &event {
                Event::Start(tag @ Tag::CodeBlock(kind)) => {
                    let code = words(&mut events, tag);
                    match kind {
                        CodeBlockKind::Fenced(info) if info.trim() == "setka" => {
                            self.block(source, code, range)
                        }
                        _ if with_prose => self.document.push(Item::Listing(code, false)),
                        _ => {}
                    }
                }
                _ if !with_prose => {}
                Event::Start(tag @ Tag::HtmlBlock) if is_comment(&source.text[range.clone()]) => {
                    drop(words(&mut events, tag))
                }
                Event::Start(tag @ Tag::Image { dest_url, .. }) => {
                    let words = words(&mut events, tag);
                    let item = match image(source, dest_url) {
                        Ok((bytes, kind)) => Item::Image(bytes, kind, words),
                        Err(fault) => {
                            self.document.warn(
                                Diagnostic::warning(format!("a picture is left out: {fault}"))
                                    .at(place()),
                            );
                            Item::Prose(Event::Text(words.into()))
                        }
                    };
                    self.document.push(item);
                }
                _ => self.document.event(event, || Some(place())),
            }
        }
    }

    /// A block as typed, then typeset, then its tables and plots.
    fn block(&mut self, source: &Arc<SourceFile>, code: String, range: Range<usize>) {
        self.document.push(Item::Listing(code, true));
        let program = self.scheme.program();
        let mut statements = statements(program, source);
        statements.retain(|(statement, _)| range.contains(&statement.span.range.start));

        let mut typeset: Vec<_> = statements
            .iter()
            .map(|(statement, case)| (statement, case, equations(statement)))
            .collect();
        typeset.retain(|(.., equations)| !equations.is_empty());
        let groups = || typeset.chunk_by(|a, b| a.1 == b.1);
        for group in groups() {
            if groups().count() > 1 {
                let owner = group[0]
                    .1
                    .map_or("In every case".to_owned(), |case| format!("In case {case}"));
                self.document.push(Item::Label(owner));
            }
            let lines = group.iter().flat_map(|(statement, _, equations)| {
                equations.iter().map(|(head, latex)| {
                    (
                        head.clone(),
                        Maths::new(latex).map_err(|_| statement.to_string()),
                    )
                })
            });
            self.document.push(Item::Equations(lines.collect()));
        }
        let ends_here = |span: &Span| {
            Arc::ptr_eq(&span.source, source) && range.contains(&(span.range.end - 1))
        };
        for case in program.cases.iter().filter(|case| ends_here(&case.span)) {
            self.findings
                .take_result(Some(&case.name.text))
                .into_iter()
                .for_each(|result| result.add_to(&mut self.document));
        }
        for (statement, _) in statements {
            match &statement.kind {
                StatementKind::Study(name, _) => self.findings.add_study(name, &mut self.document),
                StatementKind::Plot(name, _) => self.findings.add_plot(name, &mut self.document),
                _ => {}
            }
        }
    }
}

fn is_comment(html: &str) -> bool {
    html.trim()
        .strip_prefix("<!--")
        .and_then(|rest| rest.split_once("-->"))
        .is_some_and(|(_, after)| after.is_empty())
}

/// Takes the events up to the end of a tag, and gives their words.
fn words<'a>(
    events: &mut impl Iterator<Item = (Event<'a>, Range<usize>)>,
    tag: &Tag<'_>,
) -> String {
    let (mut words, mut depth) = (String::new(), 1);
    for (event, _) in events {
        match event {
            Event::Text(text) | Event::Code(text) | Event::InlineMath(text) => words += &text,
            Event::Start(inner) if inner.to_end() == tag.to_end() => depth += 1,
            Event::End(end) if end == tag.to_end() && depth == 1 => break,
            Event::End(end) if end == tag.to_end() => depth -= 1,
            _ => {}
        }
    }
    words
}

/// A picture's bytes and their kind. Only pictures are taken, so no other file gets into a report.
fn image(source: &SourceFile, address: &str) -> Result<(Vec<u8>, &'static str), String> {
    if is_external(address) {
        return Err("a report works offline, so its pictures must be local files".to_owned());
    }
    let path = source
        .path
        .as_deref()
        .and_then(Path::parent)
        .unwrap_or(Path::new(""))
        .join(address);
    let cannot_read = |error| format!("cannot read {}: {error}", path.display());
    let file = path.metadata().map_err(cannot_read)?;
    if !file.is_file() || file.len() > MAX_IMAGE_BYTES {
        return Err(format!(
            "it must be a file of at most {} MiB",
            MAX_IMAGE_BYTES >> 20
        ));
    }
    let bytes = std::fs::read(&path).map_err(cannot_read)?;
    match bytes[..] {
        [0x89, b'P', b'N', b'G', ..] => Ok((bytes, "png")),
        [0xFF, 0xD8, ..] => Ok((bytes, "jpeg")),
        _ => Err("it must be PNG or JPEG, which both HTML and LaTeX take".to_owned()),
    }
}
