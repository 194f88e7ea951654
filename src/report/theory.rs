//! What follows from the text alone: the coordinate form of the rows, and the analysis.
//!
//! The first case is given in full. Of the others, only what differs is.

use super::document::{Document, Item};
use super::maths::Maths;
use crate::analysis::{DEFAULT_TERMS, Section};
use crate::plot::Molecule;
use crate::{Case, Diagnostics, Options};
use pulldown_cmark::HeadingLevel;
use setka_compiler::print::{Formula, Method, Stencil};

pub(super) fn coordinate_form(cases: &[Case], document: &mut Document) -> Result<(), Diagnostics> {
    document.heading(HeadingLevel::H2, "Coordinate form");
    let of_case = cases[0]
        .name()
        .filter(|_| cases.len() > 1)
        .map(|name| format!(" of case {name}"))
        .unwrap_or_default();
    let dots = if cases[0].plan().domain.mesh.is_none() {
        " Filled dots are the values that a row is solved for."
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
                    document.push(Item::Caption(title));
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

/// A row with one value to a line.
fn lines(stencil: &Stencil) -> Vec<(String, Result<Maths, String>)> {
    let line = |head: &str, formula: Formula| {
        (
            head.to_owned(),
            Maths::new(&formula.latex).map_err(|_| formula.text),
        )
    };
    let mut lines = Vec::new();
    if let (Method::Explicit, [own]) = (stencil.method, &stencil.coefficients[..]) {
        lines.push(line("", own.value.equals(&stencil.right)));
    } else {
        let (text_mark, mark) = if stencil.method == Method::Newton {
            ("δ", r"\delta ")
        } else {
            ("", "")
        };
        lines.extend(
            stencil
                .coefficients
                .iter()
                .enumerate()
                .map(|(index, each)| {
                    let (plus, coefficient, value) = (
                        if index == 0 { "" } else { "+" },
                        &each.coefficient,
                        &each.value,
                    );
                    let factor = if coefficient.text == "1" {
                        String::new()
                    } else {
                        format!(r"\left[{}\right]", coefficient.latex)
                    };
                    let formula = Formula {
                        text: format!("{plus} [{coefficient}] {text_mark}{value}"),
                        latex: format!("{{}}{plus}{factor} {mark}{}", value.latex),
                    };
                    line("", formula)
                }),
        );
        lines.push(line(
            "",
            Formula::written(|style| format!("= {}", stencil.right.get(style))),
        ));
    }
    lines.extend(
        stencil
            .definitions
            .iter()
            .map(|(name, value)| line("where", name.equals(value))),
    );
    lines
}

pub(super) fn analysis(
    cases: &[Case],
    options: &Options,
    document: &mut Document,
) -> Result<(), Diagnostics> {
    document.heading(HeadingLevel::H2, "Analysis");
    if let Some(name) = cases[0].name().filter(|_| cases.len() > 1) {
        document.paragraph(&format!(
            "This is for case {name}, at the steps and parameters of the file."
        ));
    }
    let mut shown: Vec<Section> = Vec::new();
    for (index, case) in cases.iter().enumerate() {
        let mut sections = case.analyze(options, DEFAULT_TERMS)?.sections();
        sections.retain(|section| !shown.contains(section));
        folded(
            document,
            case,
            index > 0 && !sections.is_empty(),
            |document| {
                for section in &sections {
                    match index {
                        0 => document.heading(HeadingLevel::H3, section.title),
                        _ => document.push(Item::Caption(section.title.to_owned())),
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
