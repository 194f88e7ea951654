//! Orders, the modified equation and stability, in words.

use crate::result::*;
use crate::sentence::{linked, listed, near_one, number, plain, related, says, symbol};
use setka_compiler::print::Formula;
use setka_document::{Block, Inline, Sentence, latex, markdown, text};
use std::f64::consts::PI;
use std::fmt;

/// A part of the analysis under a heading.
#[derive(Clone, Debug, PartialEq)]
pub struct Section {
    /// The heading.
    pub title: &'static str,
    /// The findings, each with its details.
    pub items: Vec<(Sentence, Vec<Sentence>)>,
    /// What they assume, or why there are none.
    pub remarks: Vec<Sentence>,
}

/// A finding with its details.
type Item = (Sentence, Vec<Sentence>);

impl Order {
    /// The order in words, with what it needs.
    pub fn verdict(&self) -> Sentence {
        let mut verdict = match (self.formula.text.as_str(), self.depth) {
            ("0", None) => plain("exact"),
            ("0", Some(depth)) => plain(&format!("no error up to degree {depth} in the steps")),
            _ => says("{}", [self.formula.clone()]),
        };
        if !self.ties.is_empty() {
            verdict = linked(verdict, " ", &says("with {}", [listed(&self.ties)]));
        }
        if !self.provided.is_empty() {
            let vanishing = related(&listed(&self.provided), ["→", r"\to"], &number(0.0));
            verdict = linked(verdict, ", ", &says("consistent only if {}", [vanishing]));
        }
        verdict
    }
}

impl RowAnalysis {
    /// An item for each branch. The notes follow the last, or the row's head if it has none.
    fn items(&self) -> Vec<Item> {
        let start = if self.start { "start " } else { "" };
        let unknown = Formula::name(&self.unknown);
        let head = says(&format!("{start}{{}} {}", self.place), [unknown]);
        let item = |branch: &Approximation| branch.item(head.clone());
        let mut items: Vec<_> = self.branches.iter().map(item).collect();
        if let Some((_, details)) = items.last_mut() {
            details.extend(self.notes.iter().cloned());
            return items;
        }
        let add = |line, note| linked(line, ": ", note);
        vec![(self.notes.iter().fold(head, add), Vec::new())]
    }
}

impl Approximation {
    fn item(&self, mut head: Sentence) -> Item {
        if !self.when.is_empty() {
            head = linked(head, ", ", &says("where {}", [listed(&self.when)]));
        }
        let limit = match self.role {
            Role::Equation | Role::Limit | Role::Inconsistent => "limit: {}",
            Role::Condition => "condition: {}",
        };
        let mut details = vec![says(limit, [self.limit.clone()])];
        for term in &self.error {
            let error = term.formula.clone();
            details.push(match &term.vanishes_at[..] {
                [] => says("error: {}", [error]),
                values => says("error: {}, which is zero at {}", [error, listed(values)]),
            });
        }
        let leftover = self.leftover.clone();
        details.extend(leftover.map(|leftover| says("left over: {}", [leftover])));
        let verdict = match self.role {
            Role::Inconsistent => plain("inconsistent, it does not approximate the `pde`"),
            _ => self.order.verdict(),
        };
        (linked(head, ": ", &verdict), details)
    }
}

impl ModifiedEquation {
    fn item(&self) -> Item {
        let mut details = Vec::from_iter(self.place.as_deref().map(plain));
        if !self.when.is_empty() {
            details.push(says("where {}", [listed(&self.when)]));
        }
        details.push(plain(match self.effect {
            Effect::Damps => "the leading term damps",
            Effect::Amplifies => "the leading term amplifies waves, relative to the exact solution",
            Effect::Disperses => "the leading term disperses",
            Effect::Varies => {
                "whether the leading term damps depends on the place or the direction"
            }
            Effect::None => "all these terms are zero at the present steps",
        }));
        (says("{}", [self.equation.clone()]), details)
    }
}

impl Stability {
    fn items(&self) -> Vec<Item> {
        let formula = self.amplification.clone();
        let mut lines = Vec::from_iter(formula.map(|formula| says("{}", [formula])));
        lines.push(self.verdict());
        let at_most = |limit: f64| related(&self.step, ["≤", r"\le"], &number(limit));
        let at_least = |limit: f64| related(&self.step, ["≥", r"\ge"], &number(limit));
        let no_growth = symbol("|λ| ≤ 1", r"|\lambda| \le 1");
        lines.push(match (self.min_tau, self.max_tau) {
            (None, None) => plain("every time step is stable"),
            (None, Some(0.0)) => says("no time step has {}", [no_growth]),
            (None, Some(to)) => says("stable for {}", [at_most(to)]),
            (Some(from), None | Some(0.0)) => says("stable only for {}", [at_least(from)]),
            (Some(from), Some(to)) => says("stable for {} and {}", [at_least(from), at_most(to)]),
        });
        if self.max_bounded_tau != self.max_tau {
            lines.push(match self.max_bounded_tau {
                None => plain("growth is bounded at every time step"),
                Some(limit) => says("growth is bounded for {}", [at_most(limit)]),
            });
        }
        lines.into_iter().map(|line| (line, Vec::new())).collect()
    }

    /// What happens at the run's own step.
    fn verdict(&self) -> Sentence {
        let own = self.step.equals(&number(self.tau));
        let largest = match self.max_amplification {
            AT_A_POLE => symbol("∞", r"\infty"),
            finite => near_one(finite),
        };
        let radius = symbol("max |λ|", r"\max|\lambda|").equals(&largest);
        match self.verdict {
            Verdict::Stable => says("stable at {}: {}", [own, radius]),
            Verdict::Unstable => {
                let angles: Vec<_> = self.worst_wave.iter().map(in_terms_of_pi).collect();
                let wave = Formula::name("φ").equals(&listed(&angles));
                says("unstable at {}: {}, for {}", [own, radius, wave])
            }
            Verdict::Bounded => {
                let Formula { text, latex } = number(self.growth_rate.unwrap_or_default());
                let growth = symbol(format!("e^({text} t)"), format!(r"e^{{{latex}\,t}}"));
                says(
                    "bounded growth at {}: {}, so errors may grow as {}, but no faster on finer grids",
                    [own, radius, growth],
                )
            }
        }
    }
}

fn in_terms_of_pi(angle: &f64) -> Formula {
    let share = number((angle / PI * 1e3).round() / 1e3);
    match share.text.as_str() {
        "0" => number(*angle),
        "1" | "-1" => Formula::name("π"),
        _ => symbol(format!("{share} π"), format!(r"{}\pi", share.latex)),
    }
}

impl Section {
    fn new(
        title: &'static str,
        items: Vec<Item>,
        notes: &[Sentence],
        gap: &Option<String>,
    ) -> Self {
        let mut remarks = notes.to_vec();
        remarks.extend(
            gap.iter()
                .map(|gap| plain(&format!("Not analysed: {gap}."))),
        );
        Self {
            title,
            items,
            remarks,
        }
    }

    /// A heading, a list of the findings, and a paragraph of the remarks.
    fn blocks(self, level: usize) -> Vec<Block> {
        let line = |sentence| vec![Block::Line(vec![Inline::Sentence(sentence)])];
        let list = |items: Vec<_>| (!items.is_empty()).then_some(Block::List(None, items));
        let item = |(head, details): Item| {
            let mut blocks = line(head);
            blocks.extend(list(details.into_iter().map(line).collect()));
            blocks
        };
        let mut blocks = vec![Block::Heading(level, Inline::words(self.title))];
        blocks.extend(list(self.items.into_iter().map(item).collect()));
        if !self.remarks.is_empty() {
            let remark = |remark| vec![Inline::Sentence(remark)];
            let remarks: Vec<_> = self.remarks.into_iter().map(remark).collect();
            blocks.push(Block::Paragraph(remarks.join(&Inline::SoftBreak)));
        }
        blocks
    }
}

impl Analysis {
    /// The outline that each form is written from.
    pub fn sections(&self) -> Vec<Section> {
        let gaps = &self.not_analysed;
        let rows = self.rows.iter().flat_map(RowAnalysis::items).collect();
        let equations = self
            .modified_equation
            .iter()
            .map(ModifiedEquation::item)
            .collect();
        let stability = self.stability.iter().flat_map(Stability::items).collect();
        let assumed = self.stability.as_ref().map_or(&[][..], |own| &own.notes);
        vec![
            Section::new("Approximation", rows, &self.notes, &gaps.order),
            Section::new("Modified equation", equations, &[], &gaps.modified_equation),
            Section::new("Stability", stability, assumed, &gaps.stability),
        ]
    }

    /// A part of a LaTeX document that loads `amsmath`, with an unnumbered subsection for each section.
    ///
    /// If it needs another package, as Cyrillic words do, a comment on its first line says so.
    pub fn latex(&self) -> String {
        latex::fragment(&self.blocks(3))
    }

    /// Markdown with formulas between dollar signs, and headings of the given level.
    pub fn markdown(&self, level: usize) -> String {
        markdown::write(&self.blocks(level))
    }

    fn blocks(&self, level: usize) -> Vec<Block> {
        let sections = self.sections().into_iter();
        sections.flat_map(|section| section.blocks(level)).collect()
    }
}

impl fmt::Display for Analysis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&text::write(&self.blocks(1)))
    }
}
