//! What follows from the text alone: the coordinate form of the rows, and the analysis.
//!
//! The first case is given in full. Of the others, only what differs is.

use crate::analysis::{DEFAULT_TERMS, Section, Sentence};
use crate::plot::stencil_pictures;
use crate::{Case, Diagnostics, Options};
use setka_analysis::{stencil_equations, stencils};
use setka_document::{Block, Inline};

pub(super) fn coordinate_form(cases: &[Case]) -> Result<Vec<Block>, Diagnostics> {
    let of_case = first_of_several(cases).map_or(String::new(), |name| format!(" of case {name}"));
    let mut opening = format!("These are the rows{of_case} as the compiler expands them.");
    if cases[0].plan().domain.mesh.is_none() {
        opening += " In the pictures m is the row's own node, and filled dots are the values that it is solved for.";
    }
    let mut blocks = vec![
        Block::Heading(2, Inline::words("Coordinate form")),
        Block::Paragraph(Inline::words(&opening)),
    ];
    let mut shown = Vec::new();
    for (index, case) in cases.iter().enumerate() {
        let mut stencils = stencils(case.model())?;
        stencils.retain(|stencil| !shown.contains(stencil));
        let mut own = Vec::new();
        for stencil in &stencils {
            let title = format!("{}: {}", stencil.title(), stencil.summary());
            own.push(Block::Label(title));
            own.push(Block::Sketches(stencil_pictures(case.model(), stencil)));
            own.push(stencil_equations(stencil));
        }
        blocks.extend(folded(index, case, own));
        shown.extend(stencils);
    }
    Ok(blocks)
}

pub(super) fn analysis(cases: &[Case], options: &Options) -> Result<Vec<Block>, Diagnostics> {
    let mut blocks = vec![Block::Heading(2, Inline::words("Analysis"))];
    if let Some(name) = first_of_several(cases) {
        let whose = if options.settings.is_empty() {
            "the file"
        } else {
            "this report"
        };
        let opening = format!("This is for case {name}, at the steps and parameters of {whose}.");
        blocks.push(Block::Paragraph(Inline::words(&opening)));
    }
    let paragraph = |words: &Sentence| Block::Paragraph(vec![Inline::Sentence(words.clone())]);
    let item = |words: &Sentence| vec![Block::Line(vec![Inline::Sentence(words.clone())])];
    let mut shown = Vec::new();
    for (index, case) in cases.iter().enumerate() {
        let mut sections = case.analyze(options, DEFAULT_TERMS)?.sections();
        sections.retain(|section| !shown.contains(section));
        // One reason may stand for all the parts, as it does on a mesh.
        let is_bare = |each: &Section| each.items.is_empty() && each.remarks == sections[0].remarks;
        if index == 0 && sections.iter().all(is_bare) {
            blocks.extend(sections[0].remarks.iter().map(paragraph));
            shown.append(&mut sections);
        }
        let mut own = Vec::new();
        for section in &sections {
            own.push(match index {
                0 => Block::Heading(3, Inline::words(section.title)),
                _ => Block::Label(section.title.to_owned()),
            });
            for (head, details) in &section.items {
                own.push(paragraph(head));
                if !details.is_empty() {
                    own.push(Block::List(None, details.iter().map(item).collect()));
                }
            }
            own.extend(section.remarks.iter().map(paragraph));
        }
        blocks.extend(folded(index, case, own));
        shown.extend(sections);
    }
    Ok(blocks)
}

/// The name of the first case, if there are others.
fn first_of_several(cases: &[Case]) -> Option<&str> {
    cases[0].name().filter(|_| cases.len() > 1)
}

/// The blocks of the first case as they are, and those of a later one folded away.
fn folded(index: usize, case: &Case, blocks: Vec<Block>) -> Vec<Block> {
    if index == 0 || blocks.is_empty() {
        return blocks;
    }
    let title = format!("What differs in case {}", case.name().unwrap_or_default());
    vec![Block::Fold(title, blocks)]
}
