//! The module `analysis`. None of its types is `non_exhaustive`.

use super::{Checked, frozen, vm};
use serde::Serialize;
use setka::Diagnostic;
use setka::analysis::{
    Analysis, Approximation, Curve, DEFAULT_TERMS, Effect, ErrorTerm, Formula, MAX_TERMS,
    ModifiedEquation, ModifiedTerm, Order, Reasons, Role, RowAnalysis, Section, Sentence,
    Stability, Verdict,
};
use std::fmt::{Debug, Display};

implement!(
    Analysis, Approximation, Curve, ErrorTerm, ModifiedEquation, ModifiedTerm, Order, Reasons,
    RowAnalysis, Stability => Clone + Debug + PartialEq + Serialize + Send + Sync
);
implement!(Effect, Role, Verdict => Copy + Debug + Eq + Serialize + Send + Sync);
implement!(Formula, Sentence => Clone + Debug + Default + Display + Eq + Serialize + Send + Sync);
implement!(Section => Clone + Debug + PartialEq + Send + Sync);
implement!(Analysis, Reasons => Default);
implement!(Analysis => Display);

fn formula() -> Formula {
    Formula {
        text: String::from("τ"),
        latex: String::from(r"\tau"),
    }
}

fn sentence() -> Sentence {
    Sentence {
        text: String::from("a remark"),
        latex: String::from("a remark"),
        markdown: String::from("a remark"),
    }
}

fn order() -> Order {
    Order {
        formula: formula(),
        powers: vec![(String::from("t"), Some(1.0_f64))],
        provided: vec![formula()],
        ties: vec![formula()],
        depth: Some(4_i32),
    }
}

fn row() -> RowAnalysis {
    RowAnalysis {
        unknown: String::from("u"),
        place: String::from("inside"),
        start: false,
        interior: true,
        branches: vec![Approximation {
            when: vec![formula()],
            role: Role::Equation,
            limit: formula(),
            order: order(),
            error: vec![ErrorTerm {
                formula: formula(),
                vanishes_at: vec![formula()],
            }],
            leftover: Some(formula()),
        }],
        notes: vec![sentence()],
    }
}

fn modified_equation() -> ModifiedEquation {
    ModifiedEquation {
        place: Some(String::from("inside")),
        when: vec![formula()],
        equation: formula(),
        terms: vec![ModifiedTerm {
            derivative: formula(),
            coefficient: formula(),
            value: Some(1.0_f64),
        }],
        effect: Effect::Damps,
    }
}

fn stability() -> Stability {
    Stability {
        stable: true,
        max_amplification: 1.0_f64,
        max_tau: Some(1.0_f64),
        min_tau: None::<f64>,
        max_bounded_tau: None::<f64>,
        verdict: Verdict::Stable,
        growth_rate: None::<f64>,
        tau: 0.5_f64,
        step: formula(),
        worst_wave: vec![0.0_f64],
        amplification: Some(formula()),
        frozen: false,
        notes: vec![sentence()],
        curves: vec![Curve {
            along: String::from("x"),
            points: vec![[0.0_f64, 1.0]],
        }],
    }
}

#[test]
fn an_analysis_is_built_from_literals_and_written() {
    let analysis = Analysis {
        case: Some(String::from("own")),
        order: vec![(String::from("u"), order())],
        consistent: Some(true),
        stability: Some(stability()),
        rows: vec![row()],
        notes: vec![sentence()],
        modified_equation: vec![modified_equation()],
        not_analysed: Reasons {
            order: None::<String>,
            modified_equation: None::<String>,
            stability: None::<String>,
        },
    };
    let texts: [String; 3] = [
        analysis.to_string(),
        analysis.latex(),
        analysis.markdown(2_usize),
    ];
    assert!(texts.iter().all(|text| text.contains("remark")));
    let own = Section {
        title: "Own",
        items: vec![(order().verdict(), vec![sentence()])],
        remarks: vec![sentence()],
    };
    let sections: Vec<Section> = analysis.sections();
    assert!(!sections.is_empty() && !sections.contains(&own));

    assert_eq!(Formula::name("τ").text, formula().text);
    assert_eq!(formula().equals(&formula()).to_string(), "τ = τ");
    let copy = Formula::written(|style| formula().get(style).to_owned());
    assert_eq!(copy, formula());
}

#[test]
fn the_upwind_scheme_is_analysed() -> Checked {
    let scheme = frozen("transport-explicit.md");
    let analysis: Analysis = scheme.analyze(Some("linear"), &vm())?;
    let case = scheme.case(Some("linear"))?;
    assert_eq!(case.analyze(&vm(), DEFAULT_TERMS)?, analysis);
    assert_eq!([DEFAULT_TERMS, MAX_TERMS], [4_u32, 12]);
    assert_eq!(analysis.order[0].1.along("x"), Some(1.0_f64));

    let is_equation = |row: &RowAnalysis| match row.branches[0].role {
        Role::Equation => true,
        Role::Limit | Role::Condition | Role::Inconsistent => false,
    };
    let damps = match analysis.modified_equation[0].effect {
        Effect::Damps => true,
        Effect::Amplifies | Effect::Disperses | Effect::Varies | Effect::None => false,
    };
    let is_stable = match analysis.stability.unwrap().verdict {
        Verdict::Stable => true,
        Verdict::Bounded | Verdict::Unstable => false,
    };
    assert!(analysis.rows.iter().any(is_equation) && damps && is_stable);

    let inconsistent: Vec<Diagnostic> = case.consistency_warnings(&vm())?;
    assert_eq!(inconsistent, []);
    let too_long = case.start(&vm().set("tau", 0.1))?;
    let unstable: Option<Diagnostic> = case.stability_warning(&too_long);
    assert!(unstable.is_some());
    Ok(())
}
