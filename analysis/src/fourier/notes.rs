//! Remarks on what a verdict on stability assumes.

use super::Fourier;
use super::search::Mode;
use super::states::State;
use crate::sentence::{listed, number, plain, says};
use setka_compiler::Geometry;
use setka_compiler::expr::{Expr, Node};
use setka_compiler::print::Formula;
use setka_document::Sentence;
use setka_plan::Dimension;

impl Fourier<'_> {
    pub(super) fn notes(&self, critical: Mode, tied: bool) -> Vec<Sentence> {
        let model = self.steps.model;

        let nonlinear = self.coefficients().any(|each| each.traits().fields);
        let hold = |test: &dyn Fn(&Expr) -> bool| self.coefficients().any(|each| each.any(test));
        let mut notes = Vec::new();
        if tied {
            notes.push(says(
                "Growth is bounded as long as {} follows the steps in space as the file ties it.",
                [self.step_name()],
            ));
        }
        if nonlinear {
            notes.push(plain("The scheme is not linear: it is frozen at uniform states with the values of the initial layer, and without sources. Later layers may need a smaller step."));
        } else if !self.is_exact() {
            notes.push(plain(
                "The coefficients vary, and are frozen at one point after another.",
            ));
        }
        if self.sampler.skips_nodes {
            notes.push(plain("The grid is too large to look at every node: nodes are sampled, so a thin layer may be missed."));
        }
        if let Some(horizon) = self.sampler.horizon {
            notes.push(says(
                "Times up to {} are sampled, so a brief pulse may be missed.",
                [number(horizon)],
            ));
        }
        if hold(&|part| matches!(part.node(), Node::Reduce(..))) {
            notes.push(plain(
                "Sums and norms over the grid keep their values on the initial layer.",
            ));
        }
        if let Some(step) = self.steps.step(Dimension::Time)
            && !hold(&|part| *part == step)
        {
            notes.push(says(
                "The coefficients do not hold {}, so no choice of it changes the verdict.",
                [self.step_name()],
            ));
        }
        if self.is_limited() {
            notes.push(plain("A limiter has no linearisation. It is taken as it acts on a sawtooth, so the limit is necessary but may not suffice."));
        }
        if (0..model.domain.axes.len()).any(|axis| model.domain.is_uneven(axis)) {
            notes.push(plain("An uneven axis is taken as even with each local step; where the smallest cells are few, the true limit is somewhat larger."));
        }
        if self.search.states.len() > 1 && critical.radius > 1.0 {
            let state = self.described(&self.search.states[critical.state], nonlinear);
            notes.push(says("The worst state is at {}.", [state]));
        }
        if (0..model.domain.axes.len()).any(|axis| !model.domain.wraps(axis)) {
            notes.push(plain("Boundary rows are not part of this analysis."));
        }
        notes
    }

    /// A state's place, and for a nonlinear scheme the values of the unknowns there.
    fn described(&self, State { zone, place, .. }: &State, nonlinear: bool) -> Formula {
        let model = self.steps.model;
        let mut values = Vec::new();
        let mut add = |name: &str, value| values.push(Formula::name(name).equals(&number(value)));
        for (index, axis) in model.domain.axes.iter().enumerate() {
            add(
                &axis.name,
                self.sampler.coordinate(index, place.node[index]),
            );
        }
        if let Some(time) = &model.domain.time
            && self.sampler.horizon.is_some()
        {
            add(&time.name, place.time);
        }
        for (index, unknown) in model.unknowns.iter().enumerate() {
            if nonlinear && self.search.zones[*zone].pattern.is_state(index) {
                add(&unknown.name.text, self.sampler.field(index, place.node));
            }
        }
        listed(&values)
    }
}
