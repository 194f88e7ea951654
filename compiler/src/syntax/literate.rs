//! The code in a Markdown file.

use super::{Source, Span};
use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag, TagEnd};
use setka_common::Diagnostic;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// Whether only the fenced blocks of this file are code.
pub(super) fn is_literate(name: &str, text: &str) -> bool {
    let extension = Path::new(name).extension().unwrap_or_default();
    extension.eq_ignore_ascii_case("md")
        || extension.eq_ignore_ascii_case("markdown")
        || !fenced(text).is_empty()
}

/// The bytes of a source that are code: whole lines, less the margin of a list or a quotation.
pub(super) fn regions(source: &Arc<Source>) -> Result<Vec<Range<usize>>, Diagnostic> {
    if !source.literate {
        return Ok(std::iter::once(0..source.text.len()).collect());
    }
    let regions = fenced(&source.text);
    if !regions.is_empty() {
        return Ok(regions);
    }
    let mut error = Diagnostic::error(format!("{} has no `setka` block with code", source.name))
        .hint("in a Markdown file, code stands between a line ```setka and a line ```")
        .hint("a file that is all code has a name ending in `.setka`");
    if let Some(start) = source.text.find("```").or_else(|| source.text.find("~~~")) {
        error = error.at(&Span {
            source: source.clone(),
            range: start..start + 3,
        });
    }
    Err(error)
}

fn fenced(text: &str) -> Vec<Range<usize>> {
    let mut regions = Vec::new();
    let mut in_code = false;
    for (event, range) in Parser::new(text).into_offset_iter() {
        match event {
            Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(info))) => {
                in_code = info.trim() == "setka";
            }
            Event::End(TagEnd::CodeBlock) => in_code = false,
            Event::Text(_) if in_code => regions.push(range),
            _ => {}
        }
    }
    regions
}

/// A span whose text is code alone. One that crosses a margin or prose gets a source of its own, in
/// which they are blank, and which keeps the numbers of the lines.
pub(super) fn without_prose(span: Span, regions: &[Range<usize>]) -> Span {
    let is_code = |at: usize| {
        let next = regions.partition_point(|region| region.end <= at);
        regions.get(next).is_some_and(|region| region.contains(&at))
    };
    let Span { source, range } = &span;
    if range.clone().all(is_code) {
        return span;
    }
    let mut text = source.text[..range.start].to_owned();
    for (offset, character) in span.text().char_indices() {
        let kept = character == '\n' || is_code(range.start + offset);
        text.push(if kept { character } else { ' ' });
    }
    Span {
        range: range.start..text.len(),
        source: Arc::new(Source {
            name: source.name.clone(),
            path: source.path.clone(),
            text,
            literate: true,
        }),
    }
}
