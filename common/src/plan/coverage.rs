//! Checking that rows cover every node once, and that no stencil leaves the grid.

use super::{Binding, Footprint, Plan, Setting, Stage};
use crate::nodes::{AXES, Anchor, Block, COUNT_NAMES, Index, Triple};
use crate::{Diagnostic, Diagnostics, Excerpt};
use std::array;

impl Plan {
    /// Evaluates the parameters and checks the rows against the grid that they give.
    pub fn bind(&self, settings: &[Setting]) -> Result<Binding, Diagnostics> {
        let binding = self.domain.bind(settings)?;
        let mut checker = Checker {
            plan: self,
            counts: binding.counts,
            errors: Diagnostics::default(),
        };
        for stage in [&self.step, &self.start, &self.initial] {
            checker.stage(
                stage,
                !std::ptr::eq(stage, &self.initial) && !stage.rows.is_empty(),
            );
            checker.errors.check()?;
        }
        for (unknown, at, origin) in &self.fixed_reads {
            checker.read(&[Block([[0; 2]; AXES])], *unknown, at, origin);
        }
        checker.errors.check()?;
        Ok(binding)
    }

    /// The number of an unknown's values along each axis of a grid.
    pub fn shape(&self, unknown: usize, counts: Triple) -> Triple {
        let half = self.unknowns[unknown].half;
        array::from_fn(|axis| counts[axis] + i64::from(!half[axis] && !self.domain.wraps(axis)))
    }
}

struct Checker<'a> {
    plan: &'a Plan,
    counts: Triple,
    errors: Diagnostics,
}

impl Checker<'_> {
    fn stage(&mut self, stage: &Stage, complete: bool) {
        let before = self.errors.0.len();
        for row in &stage.rows {
            for (axis, ends) in row
                .region
                .iter()
                .flat_map(|block| block.0.iter().enumerate())
            {
                ends.iter()
                    .for_each(|end| self.whole(*end, axis, &row.origin));
            }
        }
        if self.errors.0.len() > before {
            return;
        }
        if complete {
            (0..self.plan.unknowns.len()).for_each(|unknown| self.cover(stage, unknown));
        }
        for row in &stage.rows {
            let own = Block::of_shape(self.plan.shape(row.unknown, self.counts));
            let blocks: Vec<_> = self
                .blocks(row)
                .iter()
                .filter_map(|block| block.meet(&own))
                .collect();
            // One stray value is enough to explain a row.
            let _ = row
                .reads
                .iter()
                .all(|(unknown, at, _)| self.read(&blocks, *unknown, at, &row.origin));
        }
        if self.errors.0.len() == before {
            stage.rows.iter().for_each(|row| self.order(stage, row));
        }
    }

    fn blocks(&self, row: &Footprint) -> Vec<Block<i64>> {
        row.region
            .iter()
            .map(|block| block.on(self.counts))
            .filter(|block| !block.is_empty())
            .collect()
    }

    fn whole(&mut self, anchor: Anchor, axis: usize, origin: &Excerpt) {
        if anchor.on(self.counts[axis]).is_none() {
            let (name, count) = (COUNT_NAMES[axis], self.counts[axis]);
            let message = format!(
                "{} is not a node when {name} = {count}",
                anchor.spelled(axis)
            );
            self.errors.push(Diagnostic::error(message).at(origin));
        }
    }

    fn cover(&mut self, stage: &Stage, unknown: usize) {
        let name = &self.plan.unknowns[unknown].name;
        let all = Block::of_shape(self.plan.shape(unknown, self.counts));
        let mut covered: Vec<(Block<i64>, &Excerpt)> = Vec::new();
        let mut rows: Vec<_> = stage
            .rows
            .iter()
            .filter(|row| row.unknown == unknown)
            .collect();
        rows.sort_by_key(|row| row.origin.line);
        for row in rows {
            for block in self.blocks(row) {
                let beyond = block.without([&all]);
                if !beyond.is_empty() {
                    let message = format!("`{name}` has no value {}", self.place(&beyond));
                    let hint = format!("its values stand {}", self.place(&[all]));
                    self.errors
                        .push(Diagnostic::error(message).at(&row.origin).hint(hint));
                }
                if let Some((twice, other)) = covered
                    .iter()
                    .find_map(|(old, origin)| Some((old.meet(&block)?, origin)))
                {
                    let message = format!("`{name}` has two rows {}", self.place(&[twice]));
                    let hint = format!("the other is on line {}{}", other.line, self.sizes());
                    self.errors
                        .push(Diagnostic::error(message).at(&row.origin).hint(hint));
                }
                covered.push((block, &row.origin));
            }
        }
        let gaps = all.without(covered.iter().map(|(block, _)| block));
        if !gaps.is_empty() {
            let place = self.place(&gaps);
            let origin = covered
                .first()
                .map_or(&self.plan.unknowns[unknown].origin, |(_, origin)| origin);
            let start = if std::ptr::eq(stage, &self.plan.start) {
                "start "
            } else {
                ""
            };
            let error = Diagnostic::error(format!("`{name}` has no {start}row {place}")).at(origin);
            self.errors
                .push(error.hint(format!("add `{start}{name} {place}: …`")));
        }
    }

    /// The nodes that `block` reads, not yet wrapped around.
    fn image(&self, block: &Block<i64>, at: &[Index; AXES]) -> Block<i64> {
        Block(array::from_fn(|axis| {
            block.0[axis].map(|end| at[axis].seen_from(end, self.counts[axis]))
        }))
    }

    fn read(
        &mut self,
        blocks: &[Block<i64>],
        unknown: usize,
        at: &[Index; AXES],
        origin: &Excerpt,
    ) -> bool {
        let before = self.errors.0.len();
        let shape = self.plan.shape(unknown, self.counts);
        let axes = self.plan.domain.dimensions();
        // The nodes from which the value can be read.
        let mut reach = Block([[i64::MIN / 2, i64::MAX / 2]; AXES]);
        for axis in 0..axes {
            if let Index::Fixed(anchor) = at[axis] {
                self.whole(anchor, axis, origin);
            }
            let seen = at[axis].seen_from(0, self.counts[axis]);
            match at[axis] {
                _ if self.plan.domain.wraps(axis) => {}
                Index::Near(_) => reach.0[axis] = [-seen, shape[axis] - 1 - seen],
                Index::Fixed(_) if (0..shape[axis]).contains(&seen) => {}
                Index::Fixed(_) => reach.0[axis] = [1, 0],
            }
        }
        let stray: Vec<_> = blocks
            .iter()
            .flat_map(|block| block.without([&reach]))
            .collect();
        if stray.is_empty() {
            return self.errors.0.len() == before;
        }
        let name = &self.plan.unknowns[unknown].name;
        let indices = (0..axes)
            .map(|axis| at[axis].spelled(axis))
            .collect::<Vec<_>>()
            .join(",");
        let stands = format!(
            "`{name}` stands {}{}",
            self.place(&[Block::of_shape(shape)]),
            self.sizes()
        );
        self.errors.push(if reach.is_empty() {
            Diagnostic::error(format!("{name}_{{{indices}}} is beyond the grid"))
                .at(origin)
                .hint(stands)
        } else {
            let message = format!(
                "the stencil leaves the grid {}: it reads {name}_{{{indices}}}",
                self.place(&stray)
            );
            let error = Diagnostic::error(message).at(origin).hint(stands).hint("narrow this row's place, and give those nodes rows of their own");
            // `u_xx` for `u_xx̄` is the commonest way to read two nodes ahead.
            match at.iter().position(|index| *index == Index::Near(2)) {
                None => error,
                Some(axis) => {
                    let x = &self.plan.domain.axes[axis].name;
                    error.hint(format!("`_{x}{x}` goes forward twice; the centred second difference is `_{x}{x}\u{304}`, or `_{x}{x}b` in ASCII"))
                }
            }
        });
        false
    }

    /// The order of solving was found for a fine grid; on a tiny one, other rows are neighbours.
    fn order(&mut self, stage: &Stage, row: &Footprint) {
        for (unknown, at, _) in row.reads.iter().filter(|(_, _, upper)| *upper) {
            let images: Vec<_> = self
                .blocks(row)
                .iter()
                .map(|block| self.image(block, at))
                .collect();
            let mut later = stage
                .rows
                .iter()
                .filter(|other| other.unknown == *unknown && other.turn > row.turn);
            let wrapped = |image: &Block<i64>, block: &Block<i64>| {
                (0..AXES).all(|axis| {
                    let ([from, to], [first, last]) = (image.0[axis], block.0[axis]);
                    match self.plan.domain.wraps(axis) {
                        true => {
                            (first - from).rem_euclid(self.counts[axis]) <= to - from
                                || (from - first).rem_euclid(self.counts[axis]) <= last - first
                        }
                        false => from <= last && first <= to,
                    }
                })
            };
            if later.any(|other| {
                self.blocks(other)
                    .iter()
                    .any(|block| images.iter().any(|image| wrapped(image, block)))
            }) {
                let message = format!("the grid is too small for this row{}", self.sizes());
                self.errors.push(
                    Diagnostic::error(message)
                        .at(&row.origin)
                        .hint("take a smaller step"),
                );
            }
        }
    }

    fn sizes(&self) -> String {
        let size = |axis| {
            Some(format!(
                "{} = {}",
                self.plan.domain.count_name(axis)?,
                self.counts[axis]
            ))
        };
        let sizes: Vec<_> = (0..AXES).filter_map(size).collect();
        if sizes.is_empty() {
            String::new()
        } else {
            format!(" ({})", sizes.join(", "))
        }
    }

    fn place(&self, blocks: &[Block<i64>]) -> String {
        if self.plan.domain.mesh.is_some() {
            let place = match blocks[0].0[0] {
                [0, 0] => "on boundary",
                [1, 1] => "inside",
                _ => "everywhere",
            };
            return place.to_owned();
        }
        let spell = |node: i64, axis: usize| match node - self.counts[axis] {
            back if back >= -8 && 2 * node > self.counts[axis] => {
                Anchor::END.plus(back).spelled(axis)
            }
            _ => node.to_string(),
        };
        let axes = self.plan.domain.axes.len();
        format!(
            "at {}",
            blocks
                .iter()
                .map(|block| block.spelled_with(axes, spell))
                .collect::<Vec<_>>()
                .join(", ")
        )
    }
}
