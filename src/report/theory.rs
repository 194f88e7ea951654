//! What follows from the text alone: the coordinate form of the rows, and the analysis.
//!
//! The first case is given in full. Of the others, only what differs is.

use super::document::{Document, Item};
use super::maths::Maths;
use crate::analysis::{DEFAULT_TERMS, Section};
use crate::plot::Molecule;
use crate::{Case, Diagnostics, Options};
use pulldown_cmark::HeadingLevel;
use setka_compiler::print::{Coefficient, Formula, Method, Stencil, Style};

/// The most characters in a row that is set as one line.
const SHORT_ROW: usize = 200;

pub(super) fn coordinate_form(cases: &[Case], document: &mut Document) -> Result<(), Diagnostics> {
    document.heading(HeadingLevel::H2, "Coordinate form");
    let of_case = cases[0]
        .name()
        .filter(|_| cases.len() > 1)
        .map(|name| format!(" of case {name}"))
        .unwrap_or_default();
    let dots = if cases[0].plan().domain.mesh.is_none() {
        " In the pictures m is the row's own node, and filled dots are the values that it is solved for."
    } else {
        ""
    };
    document.paragraph(&format!(
        "These are the rows{of_case} as the compiler expands them.{dots}"
    ));
    let mut shown: Vec<Stencil> = Vec::new();
    for (index, case) in cases.iter().enumerate() {
        let mut stencils = case.model().stencils()?;
        stencils.retain(|stencil| !shown.contains(stencil));
        folded(
            document,
            case,
            index > 0 && !stencils.is_empty(),
            |document| {
                for stencil in &stencils {
                    let title = format!("{}: {}", stencil.title(), stencil.summary());
                    document.push(Item::Label(title));
                    document.push(Item::Stencil(
                        Molecule::of(case.model(), stencil),
                        format!("The stencil of {}", stencil.title()),
                    ));
                    document.push(Item::Equations(lines(stencil)));
                }
            },
        );
        shown.extend(stencils);
    }
    Ok(())
}

/// A row on one line if it is short, and otherwise with one value to a line.
fn lines(stencil: &Stencil) -> Vec<(String, Result<Maths, String>)> {
    let term = |(index, each): (usize, &Coefficient)| {
        Formula::written(|style| {
            let (open, close, delta) = match style {
                Style::Text => ("[", "]", "δ"),
                Style::Latex => (r"\left[", r"\right]", r"\delta "),
            };
            let factor = match each.coefficient.get(style) {
                "1" => String::new(),
                coefficient => format!("{open}{coefficient}{close}"),
            };
            let plus = if index == 0 { "" } else { "+ " };
            let mark = if stencil.method == Method::Newton {
                delta
            } else {
                ""
            };
            format!("{plus}{factor} {mark}{}", each.value.get(style))
        })
    };
    let right = Formula::written(|style| format!("= {}", stencil.right.get(style)));
    let mut parts: Vec<_> = stencil
        .coefficients
        .iter()
        .enumerate()
        .map(term)
        .chain([right])
        .collect();
    if parts.len() == 2
        || parts
            .iter()
            .map(|part| part.text.chars().count())
            .sum::<usize>()
            <= SHORT_ROW
    {
        parts = vec![Formula::written(|style| {
            parts
                .iter()
                .map(|part| format!("{} ", part.get(style)))
                .collect()
        })];
    }
    let definitions = stencil
        .definitions
        .iter()
        .map(|(name, value)| ("where", name.equals(value)));
    let lines = parts.into_iter().map(|part| ("", part)).chain(definitions);
    lines
        .map(|(head, formula)| {
            (
                head.to_owned(),
                Maths::new(&format!("{{}}{}", formula.latex)).map_err(|_| formula.text),
            )
        })
        .collect()
}

pub(super) fn analysis(
    cases: &[Case],
    options: &Options,
    document: &mut Document,
) -> Result<(), Diagnostics> {
    document.heading(HeadingLevel::H2, "Analysis");
    if let Some(name) = cases[0].name().filter(|_| cases.len() > 1) {
        let whose = if options.settings.is_empty() {
            "the file"
        } else {
            "this report"
        };
        document.paragraph(&format!(
            "This is for case {name}, at the steps and parameters of {whose}."
        ));
    }
    let mut shown: Vec<Section> = Vec::new();
    for (index, case) in cases.iter().enumerate() {
        let mut sections = case.analyze(options, DEFAULT_TERMS)?.sections();
        sections.retain(|section| !shown.contains(section));
        // One reason may stand for all the parts, as it does on a mesh.
        if index == 0
            && sections
                .iter()
                .all(|section| section.items.is_empty() && section.remarks == sections[0].remarks)
        {
            sections
                .iter()
                .take(1)
                .flat_map(|section| &section.remarks)
                .for_each(|remark| document.markdown(&remark.markdown));
            shown.append(&mut sections);
        }
        folded(
            document,
            case,
            index > 0 && !sections.is_empty(),
            |document| {
                for section in &sections {
                    match index {
                        0 => document.heading(HeadingLevel::H3, section.title),
                        _ => document.push(Item::Label(section.title.to_owned())),
                    }
                    for (head, details) in &section.items {
                        let details: String = details
                            .iter()
                            .map(|detail| format!("\n- {}", detail.markdown))
                            .collect();
                        document.markdown(&format!("{}\n{details}", head.markdown));
                    }
                    section
                        .remarks
                        .iter()
                        .for_each(|remark| document.markdown(&remark.markdown));
                }
            },
        );
        shown.extend(sections);
    }
    Ok(())
}

fn folded(document: &mut Document, case: &Case, fold: bool, content: impl FnOnce(&mut Document)) {
    if !fold {
        return content(document);
    }
    document.push(Item::Fold(format!(
        "What differs in case {}",
        case.name().unwrap_or_default()
    )));
    content(document);
    document.push(Item::Unfold);
}
