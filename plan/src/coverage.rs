//! Checking that rows cover every node once, and that no stencil leaves the grid.

use crate::nodes::{AXES, Anchor, Block, COUNT_NAMES, Index, Part, Triple};
use crate::{
    Access, Binding, Dimension, Footprint, Layer, Plan, Setting, Space, Unknown, Update, VariableId,
};
use setka_diagnostics::{Diagnostic, Diagnostics, Excerpt, error};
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
        for update in [&self.step, &self.start, &self.initial] {
            // An unknown may take layer 0 from a file, or need none.
            let complete = !std::ptr::eq(update, &self.initial) && !update.rows.is_empty();
            checker.update(update, complete);
            checker.errors.check()?;
        }
        for read in &self.fixed_reads {
            checker.read(&[Block([[0; 2]; AXES])], &read.access, &read.origin);
        }
        checker.errors.check()?;
        Ok(binding)
    }
}

struct Checker<'a> {
    plan: &'a Plan,
    counts: Triple,
    errors: Diagnostics,
}

impl Checker<'_> {
    fn update(&mut self, update: &Update, complete: bool) {
        let plan = self.plan;
        let before = self.errors.0.len();
        for row in &update.rows {
            let boxes = &plan.sets[row.nodes].region.boxes;
            for (axis, ends) in boxes.iter().flat_map(|block| block.0.iter().enumerate()) {
                ends.iter()
                    .for_each(|end| self.whole(*end, axis, &row.origin));
            }
        }
        if self.errors.0.len() > before {
            return;
        }
        for unknown in plan.unknowns.iter().filter(|_| complete) {
            let mut own = update
                .rows
                .iter()
                .filter(|row| row.unknown == unknown.variable);
            if own.all(|row| self.part(row) == Part::All) {
                self.cover(update, unknown, Part::All);
            } else {
                self.cover(update, unknown, Part::Interior);
                self.cover(update, unknown, Part::Boundary);
            }
        }
        for row in &update.rows {
            let own = Block::of_shape(self.shape(row.unknown));
            let blocks: Vec<_> = self
                .blocks(row)
                .iter()
                .filter_map(|block| block.meet(&own))
                .collect();
            // One stray value is enough to explain a row.
            let _ = row
                .reads
                .iter()
                .all(|read| self.read(&blocks, read, &row.origin));
        }
        if self.errors.0.len() == before {
            update.rows.iter().for_each(|row| self.order(update, row));
        }
    }

    fn shape(&self, variable: VariableId) -> Triple {
        self.plan
            .space_of(variable)
            .shape(&self.plan.domain, self.counts)
    }

    fn part(&self, row: &Footprint) -> Part {
        self.plan.sets[row.nodes].region.part
    }

    fn blocks(&self, row: &Footprint) -> Vec<Block<i64>> {
        let boxes = self.plan.sets[row.nodes].region.boxes.iter();
        boxes
            .map(|block| block.on(self.counts))
            .filter(|block| !block.is_empty())
            .collect()
    }

    fn whole(&mut self, anchor: Anchor, axis: usize, origin: &Excerpt) {
        if anchor.on(self.counts[axis]).is_none() {
            let name = COUNT_NAMES[axis];
            let count = self.counts[axis];
            let message = format!(
                "{} is not a node when {name} = {count}",
                anchor.spelled(axis)
            );
            self.errors.push(Diagnostic::error(message).at(origin));
        }
    }

    /// Checks that an unknown has one row at each node of a part of its space.
    fn cover(&mut self, update: &Update, unknown: &Unknown, part: Part) {
        let name = &unknown.name;
        let all = Block::of_shape(self.shape(unknown.variable));
        let mut covered: Vec<(Block<i64>, &Excerpt)> = Vec::new();
        let is_own =
            |row: &&Footprint| row.unknown == unknown.variable && self.part(row).meets(part);
        let mut rows: Vec<_> = update.rows.iter().filter(is_own).collect();
        rows.sort_by_key(|row| row.origin.line);
        for row in rows {
            for block in self.blocks(row) {
                let beyond = block.without([&all]);
                if !beyond.is_empty() {
                    let message =
                        format!("`{name}` has no value {}", self.place(&beyond, Part::All));
                    let hint = format!("its values stand {}", self.place(&[all], Part::All));
                    self.errors
                        .push(Diagnostic::error(message).at(&row.origin).hint(hint));
                }
                if let Some((twice, other)) = covered
                    .iter()
                    .find_map(|(old, origin)| Some((old.meet(&block)?, origin)))
                {
                    let message = format!("`{name}` has two rows {}", self.place(&[twice], part));
                    let hint = format!("the other is on line {}{}", other.line, self.sizes());
                    self.errors
                        .push(Diagnostic::error(message).at(&row.origin).hint(hint));
                }
                covered.push((block, &row.origin));
            }
        }
        let gaps = all.without(covered.iter().map(|(block, _)| block));
        if !gaps.is_empty() {
            let place = self.place(&gaps, part);
            let own = update
                .rows
                .iter()
                .filter(|row| row.unknown == unknown.variable);
            let first = own.min_by_key(|row| row.origin.line);
            let origin = first.map_or(&unknown.origin, |row| &row.origin);
            let start = if std::ptr::eq(update, &self.plan.start) {
                "start "
            } else {
                ""
            };
            let error = error!("`{name}` has no {start}row {place}").at(origin);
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

    /// Says whether the value can be read from every node of the blocks.
    fn read(&mut self, blocks: &[Block<i64>], access: &Access, origin: &Excerpt) -> bool {
        let Access { array, at } = access;
        let before = self.errors.0.len();
        let shape = self.shape(array.variable);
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
        let name = &self.plan.variables[array.variable].name;
        let indices = (0..axes)
            .map(|axis| at[axis].spelled(axis))
            .collect::<Vec<_>>()
            .join(",");
        let stands = format!(
            "`{name}` stands {}{}",
            self.place(&[Block::of_shape(shape)], Part::All),
            self.sizes()
        );
        self.errors.push(if reach.is_empty() {
            error!("{name}_{{{indices}}} is beyond the grid")
                .at(origin)
                .hint(stands)
        } else {
            let message = format!(
                "the stencil leaves the grid {}: it reads {name}_{{{indices}}}",
                self.place(&stray, Part::All)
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
    fn order(&mut self, update: &Update, row: &Footprint) {
        for Access { array, at } in row
            .reads
            .iter()
            .filter(|read| read.array.layer == Layer::UPPER)
        {
            let images: Vec<_> = self
                .blocks(row)
                .iter()
                .map(|block| self.image(block, at))
                .collect();
            let is_later = |other: &&Footprint| {
                other.unknown == array.variable
                    && other.component > row.component
                    && self.part(other).meets(self.part(row))
            };
            let wrapped = |image: &Block<i64>, block: &Block<i64>| {
                (0..AXES).all(|axis| {
                    let [from, to] = image.0[axis];
                    let [first, last] = block.0[axis];
                    if self.plan.domain.wraps(axis) {
                        (first - from).rem_euclid(self.counts[axis]) <= to - from
                            || (from - first).rem_euclid(self.counts[axis]) <= last - first
                    } else {
                        from <= last && first <= to
                    }
                })
            };
            if update.rows.iter().filter(is_later).any(|other| {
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
                self.plan.domain.count_name(Dimension::Space(axis))?,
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

    fn place(&self, blocks: &[Block<i64>], part: Part) -> String {
        // The nodes of a mesh have no numbers that a scheme could name.
        if part != Part::All || self.plan.spaces.contains(&Space::Mesh) {
            return part.spelled().to_owned();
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
