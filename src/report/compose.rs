//! A scheme's files as a document, with what each block declares after it.

use super::findings::Findings;
use super::theory;
use super::typeset::equations;
use crate::study::statements;
use crate::{Diagnostic, Diagnostics, Excerpt, Options, Scheme};
use setka_compiler::syntax::{SourceFile, Span, StatementKind};
use setka_document::prose::{self, Context};
use setka_document::{Block, Image, Inline, is_external};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// The largest picture that prose may include.
const MAX_IMAGE_BYTES: u64 = 16 << 20;

pub(super) fn compose(
    scheme: &Scheme,
    findings: &mut Findings,
    case: Option<&str>,
    options: &Options,
) -> Result<Vec<Block>, Diagnostics> {
    let sources = &scheme.program().sources;
    let mut blocks = Composer::read(scheme, &sources[0], findings, false);
    let is_title = |block: &Block| matches!(block, Block::Heading(1, _));
    let title = blocks.iter().position(is_title).unwrap_or_else(|| {
        blocks.insert(0, Block::Heading(1, Inline::words(&file_name(&sources[0]))));
        0
    });
    if let Some(note) = departures(case, options) {
        blocks.insert(title + 1, Block::Paragraph(Inline::words(&note)));
    }
    for source in &sources[1..] {
        let heading = format!("Included from {}", file_name(source));
        blocks.push(Block::Heading(2, Inline::words(&heading)));
        blocks.extend(Composer::read(scheme, source, findings, true));
    }
    let result = findings.take_result(None);
    if !result.is_empty() {
        blocks.push(Block::Heading(2, Inline::words("Result")));
        blocks.extend(result);
    }
    blocks.extend(theory::coordinate_form(&findings.cases)?);
    blocks.extend(theory::analysis(&findings.cases, options)?);
    Ok(blocks)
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

/// A file's name without its folders, which are the author's own business.
fn file_name(source: &SourceFile) -> String {
    Path::new(&source.name)
        .file_name()
        .map_or(source.name.clone(), |name| name.display().to_string())
}

/// Puts what has been computed into one file's prose.
struct Composer<'a> {
    scheme: &'a Scheme,
    source: &'a Arc<SourceFile>,
    findings: &'a mut Findings,
    /// An included file is shown without its prose, so its blocks are gathered here.
    included: Option<Vec<Block>>,
}

impl Composer<'_> {
    fn read(
        scheme: &Scheme,
        source: &Arc<SourceFile>,
        findings: &mut Findings,
        is_included: bool,
    ) -> Vec<Block> {
        let mut composer = Composer {
            scheme,
            source,
            findings,
            included: is_included.then(Vec::new),
        };
        let blocks = if source.literate {
            prose::read(&source.text, &mut composer)
        } else {
            composer.scheme(source.text.clone(), 0..source.text.len())
        };
        composer.included.unwrap_or(blocks)
    }
}

impl Context for Composer<'_> {
    /// A block as typed, then typeset, then its tables and plots.
    fn scheme(&mut self, code: String, range: Range<usize>) -> Vec<Block> {
        let mut blocks = vec![Block::Scheme(code)];
        let program = self.scheme.program();
        let mut statements = statements(program, self.source);
        statements.retain(|(statement, _)| range.contains(&statement.span.range.start));

        // The equations are grouped by the case that they stand in.
        let mut typeset = statements.clone();
        typeset.retain(|(statement, _)| !equations(statement).is_empty());
        let groups: Vec<_> = typeset.chunk_by(|(_, a), (_, b)| a == b).collect();
        for group in &groups {
            if groups.len() > 1 {
                blocks.push(Block::Label(match group[0] {
                    (_, Some(case)) => format!("In case {case}"),
                    (_, None) => "In every case".to_owned(),
                }));
            }
            let lines = group.iter().flat_map(|(statement, _)| equations(statement));
            blocks.push(Block::Equations(lines.collect()));
        }
        let ends_here = |span: &Span| {
            Arc::ptr_eq(&span.source, self.source) && range.contains(&(span.range.end - 1))
        };
        for case in program.cases.iter().filter(|case| ends_here(&case.span)) {
            blocks.extend(self.findings.take_result(Some(&case.name.text)));
        }
        for (statement, _) in statements {
            match &statement.kind {
                StatementKind::Study(name, _) => blocks.extend(self.findings.take_study(name)),
                StatementKind::Plot(name, _) => blocks.extend(self.findings.take_plot(name)),
                _ => {}
            }
        }
        if let Some(included) = &mut self.included {
            included.append(&mut blocks);
        }
        blocks
    }

    /// Only pictures are taken, so no other file gets into a report.
    fn image(&self, address: &str) -> Result<Image, String> {
        if is_external(address) {
            return Err("a report works offline, so its pictures must be local files".to_owned());
        }
        let folder = self.source.path.as_deref().and_then(Path::parent);
        let path = folder.unwrap_or(Path::new("")).join(address);
        let cannot_read = |error| format!("cannot read {}: {error}", path.display());
        let file = path.metadata().map_err(cannot_read)?;
        if !file.is_file() || file.len() > MAX_IMAGE_BYTES {
            let most = MAX_IMAGE_BYTES >> 20;
            return Err(format!("it must be a file of at most {most} MiB"));
        }
        let bytes = std::fs::read(&path).map_err(cannot_read)?;
        let kind = match bytes[..] {
            [0x89, b'P', b'N', b'G', ..] => "png",
            [0xFF, 0xD8, ..] => "jpeg",
            _ => return Err("it must be PNG or JPEG, which both HTML and LaTeX take".to_owned()),
        };
        Ok(Image { bytes, kind })
    }

    fn warn(&mut self, message: String, range: Range<usize>) {
        if self.included.is_none() {
            let place = Excerpt::new(&self.source.name, &self.source.text, range);
            let warning = Diagnostic::warning(message).at(place);
            self.findings.warnings.push(warning);
        }
    }
}
