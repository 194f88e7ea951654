//! Rows and their places.

use super::limits::MAX_REACH;
use super::term::{Context, Mode};
use super::{Elaborator, Outcome};
use crate::expr::{Expr, FieldValue, Leaf, Node};
use crate::model::{Geometry, Row};
use crate::syntax::{self, NodeRange, Place, Span, Term};
use setka_common::nodes::{AXES, Anchor, Block, COUNT_NAMES, Index, Position, Region};
use setka_common::plan::Layer;
use setka_common::{Diagnostic, Diagnostics};

impl<'a> Elaborator<'a> {
    /// The ordinary rows or the `start` rows, with the case's taking their nodes from the file's.
    pub fn rows(&mut self, start: bool, errors: &mut Diagnostics) -> Vec<Row> {
        let mut placed: Vec<(&syntax::Row, &Span, usize, Region, bool)> = Vec::new();
        for level in &self.statements.rows {
            let earlier = placed.len();
            for (row, span) in level.iter().filter(|(row, _)| row.start == start) {
                let Some(unknown) = errors.keep(self.scope.unknown(&row.unknown)) else {
                    continue;
                };
                let Some(region) = errors.keep(self.region(row, unknown)) else {
                    continue;
                };
                for (.., old, cut) in placed[..earlier].iter_mut().filter(|old| old.2 == unknown) {
                    let left: Region = old
                        .iter()
                        .flat_map(|block| block.without(&region))
                        .collect();
                    *cut |= left != *old;
                    *old = left;
                }
                placed.push((row, span, unknown, region, false));
            }
        }
        let mut rows = Vec::new();
        for (row, span, unknown, region, cut) in placed.into_iter().filter(|row| !row.3.is_empty())
        {
            let Some(residual) = errors.keep(
                self.residual(row, unknown)
                    .map_err(|error| error.at(&row.head)),
            ) else {
                continue;
            };
            let axes = self.scope.domain.dimensions();
            let mut add = |region: Region, residual, word: Option<&str>| {
                let boxes = || {
                    format!(
                        "at {}",
                        region
                            .iter()
                            .map(|block| block.spelled(axes))
                            .collect::<Vec<_>>()
                            .join(", ")
                    )
                };
                let place = word.map_or_else(boxes, str::to_owned);
                rows.push(Row {
                    unknown,
                    region,
                    place,
                    residual,
                    head: row.head.clone(),
                    span: span.clone(),
                });
            };
            let word = match row.place {
                _ if self.scope.domain.mesh.is_some() && cut => {
                    Some(if region[0].0[0][0] == Anchor::START {
                        "on boundary"
                    } else {
                        "inside"
                    })
                }
                Place::Everywhere if !cut => Some("everywhere"),
                Place::Inside if !cut => Some("inside"),
                Place::Boundary if !cut => Some("on boundary"),
                _ => None,
            };
            if word.is_some()
                && region
                    .iter()
                    .all(|block| localised(&residual, block, axes) == residual)
            {
                add(region, residual, word);
            } else {
                region
                    .iter()
                    .for_each(|block| add(vec![*block], localised(&residual, block, axes), None));
            }
        }
        rows
    }

    fn residual(&mut self, row: &'a syntax::Row, unknown: usize) -> Outcome<Expr> {
        let residual = self.equation(
            &row.left,
            &row.right,
            &Context::grid(self.scope.unknowns[unknown].1),
        )?;
        let stationary = self.scope.domain.time.is_none();
        let residual = if stationary {
            residual.later(1)
        } else {
            residual
        };
        let name = &row.unknown.text;
        let ahead = |value: &&FieldValue| matches!(value.layer, Layer::Near(2..));
        if let Some(value) = residual
            .leaves()
            .into_iter()
            .filter_map(Leaf::as_field)
            .find(ahead)
        {
            let ahead = &self.scope.unknowns[value.unknown].0.text;
            return Err(Diagnostic::error(format!(
                "this row reads `{ahead}` beyond the upper layer n+1"
            ))
            .hint(format!(
                "the second difference in time is `{ahead}_tt̄`, or `{ahead}_ttb` in ASCII"
            )));
        }
        match (residual.traits().upper, stationary) {
            _ if stationary && row.start => Err(Diagnostic::error("a stationary problem has no first step")),
            (true, _) => Ok(residual),
            (false, true) => Err(Diagnostic::error("this row holds no unknown")),
            (false, false) => Err(Diagnostic::error("this row has no value on the upper layer, so it determines nothing")
                .hint(format!("put a hat on what the step finds: `{name}\u{302}` or `hat({name})`, and `{name}_t` for the time difference"))),
        }
    }

    fn region(&mut self, row: &'a syntax::Row, unknown: usize) -> Outcome<Region> {
        let domain = &self.scope.domain;
        let half = self.scope.unknowns[unknown].1;
        let all = domain.everywhere(half);
        let mut inside = all;
        for (axis, [first, last]) in inside.0.iter_mut().enumerate().take(domain.dimensions()) {
            if domain.mesh.is_some() {
                *first = Anchor::END;
            } else if !domain.wraps(axis) {
                [*first, *last] = [first.plus(1), last.plus(-1)];
            }
        }
        match &row.place {
            Place::Everywhere => Ok(vec![all]),
            Place::Inside => {
                // Half nodes all lie inside the domain, so the end ones count unless they have rows.
                let others = self
                    .statements
                    .rows
                    .iter()
                    .flatten()
                    .map(|(other, _)| other);
                if others
                    .filter(|other| other.unknown == row.unknown)
                    .all(|other| other.place == Place::Inside)
                {
                    (0..AXES)
                        .filter(|&axis| half[axis])
                        .for_each(|axis| inside.0[axis] = all.0[axis]);
                }
                Ok(vec![inside])
            }
            Place::Boundary if domain.mesh.is_some() => Ok(vec![Block([
                [Anchor::START, Anchor::END.plus(-1)],
                all.0[1],
                all.0[2],
            ])]),
            Place::Boundary if inside == all => {
                Err(Diagnostic::error("a periodic grid has no boundary").at(&row.head))
            }
            Place::Boundary => Ok(all.without([&inside])),
            Place::At(_) if domain.mesh.is_some() => Err(Diagnostic::error(
                "a mesh's nodes have no numbers in a scheme",
            )
            .at(&row.head)
            .hint("its places are `everywhere`, `inside` and `on boundary`")),
            Place::At(boxes) => boxes
                .iter()
                .map(|ranges| {
                    self.block(ranges, half)
                        .map_err(|error| error.at(&row.head))
                })
                .collect(),
        }
    }

    fn block(&mut self, ranges: &'a [NodeRange], half: [bool; AXES]) -> Outcome<Block> {
        let axes = self.scope.domain.axes.len();
        if ranges.len() != axes {
            let example = ["at 0", "at (0, 1..K-1)", "at (0, 1..K-1, 1..L-1)"][axes - 1];
            return Err(
                Diagnostic::error("a place needs one node or range for each axis")
                    .hint(format!("for example `{example}`")),
            );
        }
        let mut block = Block([[Anchor::START; 2]; AXES]);
        for (axis, range) in ranges.iter().enumerate() {
            let last = range.last.as_ref().unwrap_or(&range.first);
            block.0[axis] = [
                self.anchor(&range.first, axis, half[axis])?,
                self.anchor(last, axis, half[axis])?,
            ];
        }
        match block.is_empty() {
            true => Err(Diagnostic::error("this range runs backwards")
                .hint("write the smaller node first, and name the far end by M")),
            false => Ok(block),
        }
    }

    fn anchor(&mut self, term: &'a Term, axis: usize, half: bool) -> Outcome<Anchor> {
        let indexed = self.index(term, &Context::new(Mode::Index))?;
        match indexed.position {
            Position {
                index: Index::Fixed(anchor),
                half: between,
            } if indexed.axis.unwrap_or(axis) == axis && (half || !between) => Ok(anchor),
            _ => Err(Diagnostic::error("this is not a node of this axis")
                .at(&term.span)
                .hint(format!(
                    "a place counts nodes, not coordinates: `0`, `2..{0}-2`, `{0}/2`, `{0}`",
                    COUNT_NAMES[axis]
                ))),
        }
    }
}

/// In a row at one node, a fixed index nearby is an offset: at node 0, `V_1` is `V_{m+1}`.
fn localised(residual: &Expr, block: &Block, axes: usize) -> Expr {
    residual.replace(|expr| match expr.node() {
        Node::Reduce(..) => Some(expr.clone()),
        Node::Leaf(Leaf::Field(value)) => {
            let mut value = *value;
            for (index, [own, last]) in value.at.iter_mut().zip(block.0).take(axes) {
                if let Index::Fixed(anchor) = *index
                    && own == last
                    && anchor.parts == own.parts
                    && (anchor.offset - own.offset).abs() <= MAX_REACH
                {
                    *index = Index::Near(anchor.offset - own.offset);
                }
            }
            Some(Expr::leaf(Leaf::Field(value)))
        }
        _ => None,
    })
}
