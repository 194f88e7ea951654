//! The code in a Markdown file.

use super::{SourceFile, Span};
use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag, TagEnd};
use setka_diagnostics::{Diagnostic, error};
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
pub(super) fn regions(source: &Arc<SourceFile>) -> Result<Vec<Range<usize>>, Diagnostic> {
    if !source.literate {
        return Ok(std::iter::once(0..source.text.len()).collect());
    }
    let regions = fenced(&source.text);
    if !regions.is_empty() {
        return Ok(regions);
    }
    let mut error = error!("{} has no `setka` block with code", source.name)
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
