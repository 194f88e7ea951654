//! The analysis in words: one outline, written for a terminal, as LaTeX or as Markdown.

use super::sentence::{Sentence, listed, near_one, number};
use super::{
    Analysis, Approximation, Effect, ModifiedEquation, Order, Role, RowAnalysis, Stability, Verdict,
};
use setka_compiler::print::Formula;
use std::f64::consts::PI;
use std::fmt;

/// Remarks on a terminal are wrapped to this many columns.
const WIDTH: usize = 100;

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

fn says(words: &str, formula: &Formula) -> Sentence {
    Sentence::new(words, [formula.clone()])
}

fn symbol(text: &str, latex: &str) -> Formula {
    Formula {
        text: text.to_owned(),
        latex: latex.to_owned(),
    }
}

fn related(left: &Formula, [text, latex]: [&str; 2], right: &Formula) -> Formula {
    Formula::written(|style| {
        format!(
            "{} {} {}",
            left.get(style),
            style.pick(text, latex),
            right.get(style)
        )
    })
}

impl Order {
    /// The order in words, with what it needs.
    pub fn verdict(&self) -> Sentence {
        let mut verdict = match (self.formula.text.as_str(), self.depth) {
            ("0", None) => Sentence::plain("exact"),
            ("0", Some(depth)) => {
                Sentence::plain(&format!("no error up to degree {depth} in the steps"))
            }
            _ => says("{}", &self.formula),
        };
        if !self.ties.is_empty() {
            verdict = verdict.then(&says(" with {}", &listed(&self.ties)));
        }
        if !self.provided.is_empty() {
            verdict = verdict.then(&says(
                ", consistent only if {}",
                &related(&listed(&self.provided), ["→", r"\to"], &number(0.0)),
            ));
        }
        verdict
    }
}

impl RowAnalysis {
    fn items(&self) -> Vec<(Sentence, Vec<Sentence>)> {
        let head = says(
            &format!(
                "{}{{}} {}",
                if self.start { "start " } else { "" },
                self.place
            ),
            &Formula::name(&self.unknown),
        );
        let mut items: Vec<_> = self
            .branches
            .iter()
            .map(|branch| branch.item(head.clone()))
            .collect();
        match items.last_mut() {
            Some((_, details)) => details.extend(self.notes.iter().cloned()),
            None => items.push((
                self.notes.iter().fold(head, |line, note| {
                    line.then(&Sentence::plain(": ")).then(note)
                }),
                Vec::new(),
            )),
        }
        items
    }
}

impl Approximation {
    fn item(&self, mut head: Sentence) -> (Sentence, Vec<Sentence>) {
        if !self.when.is_empty() {
            head = head.then(&says(", where {}", &listed(&self.when)));
        }
        let limit = match self.role {
            Role::Equation | Role::Limit | Role::Inconsistent => "limit: {}",
            Role::Condition => "condition: {}",
        };
        let mut details = vec![says(limit, &self.limit)];
        details.extend(self.error.iter().map(|term| match &term.vanishes_at[..] {
            [] => says("error: {}", &term.formula),
            values => Sentence::new(
                "error: {}, which is zero at {}",
                [term.formula.clone(), listed(values)],
            ),
        }));
        details.extend(
            self.leftover
                .iter()
                .map(|leftover| says("left over: {}", leftover)),
        );
        let verdict = match self.role {
            Role::Inconsistent => {
                Sentence::plain("inconsistent, it does not approximate the `pde`")
            }
            _ => self.order.verdict(),
        };
        (head.then(&Sentence::plain(": ")).then(&verdict), details)
    }
}

impl ModifiedEquation {
    fn item(&self) -> (Sentence, Vec<Sentence>) {
        let effect = match self.effect {
            Effect::Damps => "the leading term damps",
            Effect::Amplifies => "the leading term amplifies waves, relative to the exact solution",
            Effect::Disperses => "the leading term disperses",
            Effect::Varies => {
                "whether the leading term damps depends on the place or the direction"
            }
            Effect::None => "all these terms are zero at the present steps",
        };
        let when = (!self.when.is_empty()).then(|| says("where {}", &listed(&self.when)));
        (
            says("{}", &self.equation),
            self.place
                .as_deref()
                .map(Sentence::plain)
                .into_iter()
                .chain(when)
                .chain([Sentence::plain(effect)])
                .collect(),
        )
    }
}

impl Stability {
    fn items(&self) -> Vec<Sentence> {
        let own = self.step.equals(&number(self.tau));
        let largest = match self.max_amplification {
            f64::MAX => symbol("∞", r"\infty"),
            finite => near_one(finite),
        };
        let radius = symbol("max |λ|", r"\max|\lambda|").equals(&largest);
        let angle = |angle: &f64| match number((angle / PI * 1e3).round() / 1e3) {
            share if share.text == "0" => number(*angle),
            share if share.text == "1" || share.text == "-1" => Formula::name("π"),
            share => symbol(&format!("{share} π"), &format!(r"{}\pi", share.latex)),
        };
        let wave = Formula::name("φ").equals(&listed(
            &self.worst_wave.iter().map(angle).collect::<Vec<_>>(),
        ));
        let verdict = match self.verdict {
            Verdict::Stable => Sentence::new("stable at {}: {}", [own, radius]),
            Verdict::Unstable => Sentence::new("unstable at {}: {}, for {}", [own, radius, wave]),
            Verdict::Bounded => {
                let rate = number(self.growth_rate.unwrap_or_default());
                let growth = Formula {
                    text: format!("e^({rate} t)"),
                    latex: format!(r"e^{{{}\,t}}", rate.latex),
                };
                Sentence::new(
                    "bounded growth at {}: {}, so errors may grow as {}, but no faster on finer grids",
                    [own, radius, growth],
                )
            }
        };
        let at_most = |limit: f64| related(&self.step, ["≤", r"\le"], &number(limit));
        let at_least = |limit: f64| related(&self.step, ["≥", r"\ge"], &number(limit));
        let range = match (self.min_tau, self.max_tau) {
            (None, None) => Sentence::plain("every time step is stable"),
            (None, Some(0.0)) => says(
                "no time step has {}",
                &symbol("|λ| ≤ 1", r"|\lambda| \le 1"),
            ),
            (None, Some(to)) => says("stable for {}", &at_most(to)),
            (Some(from), None | Some(0.0)) => says("stable only for {}", &at_least(from)),
            (Some(from), Some(to)) => {
                Sentence::new("stable for {} and {}", [at_least(from), at_most(to)])
            }
        };
        let bounded = (self.max_bounded_tau != self.max_tau).then(|| match self.max_bounded_tau {
            None => Sentence::plain("growth is bounded at every time step"),
            Some(limit) => says("growth is bounded for {}", &at_most(limit)),
        });
        self.amplification
            .iter()
            .map(|formula| says("{}", formula))
            .chain([verdict, range])
            .chain(bounded)
            .collect()
    }
}

impl Analysis {
    /// The outline that each form is written from.
    pub fn sections(&self) -> Vec<Section> {
        let section = |title, items, notes: &[Sentence], reason: &Option<String>| {
            let reason = reason
                .iter()
                .map(|reason| Sentence::plain(&format!("Not analysed: {reason}.")));
            Section {
                title,
                items,
                remarks: notes.iter().cloned().chain(reason).collect(),
            }
        };
        let reasons = &self.not_analysed;
        let stability = self
            .stability
            .iter()
            .flat_map(Stability::items)
            .map(|item| (item, Vec::new()));
        vec![
            section(
                "Approximation",
                self.rows.iter().flat_map(RowAnalysis::items).collect(),
                &self.notes,
                &reasons.order,
            ),
            section(
                "Modified equation",
                self.modified_equation
                    .iter()
                    .map(ModifiedEquation::item)
                    .collect(),
                &[],
                &reasons.modified_equation,
            ),
            section(
                "Stability",
                stability.collect(),
                self.stability
                    .as_ref()
                    .map_or(&[], |stability| &stability.notes),
                &reasons.stability,
            ),
        ]
    }

    /// A part of a LaTeX document that loads `amsmath`, with an unnumbered subsection for each section.
    pub fn latex(&self) -> String {
        let list = |items: Vec<String>| match items.is_empty() {
            true => String::new(),
            false => format!(
                "\\begin{{itemize}}\\raggedright\n{}\\end{{itemize}}\n",
                items.concat()
            ),
        };
        let section = |section: &Section| {
            let item = |(head, details): &(Sentence, Vec<Sentence>)| {
                format!(
                    "\\item {}\n{}",
                    head.latex,
                    list(
                        details
                            .iter()
                            .map(|detail| format!("\\item {}\n", detail.latex))
                            .collect()
                    )
                )
            };
            let remarks: String = section
                .remarks
                .iter()
                .map(|remark| format!("{}\n", remark.latex))
                .collect();
            format!(
                "\\subsection*{{{}}}\n{}{remarks}",
                section.title,
                list(section.items.iter().map(item).collect())
            )
        };
        self.sections()
            .iter()
            .map(section)
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// Markdown with formulas between dollar signs, and headings of the given level.
    pub fn markdown(&self, level: usize) -> String {
        let section = |section: &Section| {
            let item = |(head, details): &(Sentence, Vec<Sentence>)| {
                details
                    .iter()
                    .fold(format!("- {}\n", head.markdown), |item, detail| {
                        format!("{item}  - {}\n", detail.markdown)
                    })
            };
            let remarks = section
                .remarks
                .iter()
                .map(|remark| format!("{}\n", remark.markdown));
            let parts = [
                format!("{} {}\n", "#".repeat(level), section.title),
                section.items.iter().map(item).collect(),
                remarks.collect(),
            ];
            parts
                .into_iter()
                .filter(|part| !part.is_empty())
                .collect::<Vec<_>>()
                .join("\n")
        };
        self.sections()
            .iter()
            .map(section)
            .collect::<Vec<_>>()
            .join("\n")
    }
}

impl fmt::Display for Analysis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, section) in self.sections().iter().enumerate() {
            writeln!(
                formatter,
                "{}{}",
                if index == 0 { "" } else { "\n" },
                section.title
            )?;
            for (head, details) in &section.items {
                writeln!(formatter, "  {head}")?;
                details
                    .iter()
                    .try_for_each(|detail| writeln!(formatter, "      {detail}"))?;
            }
            let mut line = String::new();
            for word in section
                .remarks
                .iter()
                .flat_map(|remark| remark.text.split(' '))
            {
                if line.chars().count() + word.chars().count() + 2 > WIDTH {
                    writeln!(formatter, " {}", std::mem::take(&mut line))?;
                }
                line = format!("{line} {word}");
            }
            if !line.is_empty() {
                writeln!(formatter, " {line}")?;
            }
        }
        Ok(())
    }
}
