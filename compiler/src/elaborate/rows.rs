//! Rows and their places.

use super::limits::MAX_REACH;
use super::term::{Context, Setting};
use super::{Elaborator, Outcome};
use crate::expr::{Expr, FieldValue, Leaf, Node};
use crate::model::{Geometry, Row};
use crate::syntax::{self, NodeRange, Place, Span, Term};
use setka_diagnostics::{Diagnostics, error};
use setka_plan::nodes::{AXES, Anchor, Block, COUNT_NAMES, Index, Part, Position, Region};
use setka_plan::{Dimension, Layer};

/// A row as written, with the nodes that are left to it.
struct Placed<'a> {
    row: &'a syntax::RowStatement,
    span: &'a Span,
    unknown: usize,
    region: Region,
    /// Whether a case's row has taken some of its nodes.
    is_cut: bool,
}

impl<'a> Elaborator<'a> {
    /// The ordinary rows or the `start` rows, with the case's taking their nodes from the file's.
    pub fn rows(&mut self, start: bool, errors: &mut Diagnostics) -> Vec<Row> {
        let mut placed: Vec<Placed<'a>> = Vec::new();
        for level in &self.statements.rows {
            let earlier = placed.len();
            for &(row, span) in level.iter().filter(|(row, _)| row.start == start) {
                let Some(unknown) = errors.keep(self.scope.unknown(&row.unknown)) else {
                    continue;
                };
                let Some(region) = errors.keep(self.region(row, unknown)) else {
                    continue;
                };
                for old in placed[..earlier]
                    .iter_mut()
                    .filter(|old| old.unknown == unknown)
                {
                    let left = old.region.without(&region);
                    old.is_cut |= left != old.region;
                    old.region = left;
                }
                placed.push(Placed {
                    row,
                    span,
                    unknown,
                    region,
                    is_cut: false,
                });
            }
        }
        placed.retain(|each| !each.region.boxes.is_empty());
        let mut rows = Vec::new();
        let axes = self.scope.domain.dimensions();
        for Placed {
            row,
            span,
            unknown,
            region,
            is_cut,
        } in placed
        {
            let residual = self
                .residual(row, unknown)
                .map_err(|error| error.at(&row.head));
            let Some(residual) = errors.keep(residual) else {
                continue;
            };
            let mut add = |region: Region, residual, word: Option<Part>| {
                rows.push(Row {
                    unknown,
                    place: word
                        .map_or_else(|| region.spelled(axes), |part| part.spelled().to_owned()),
                    region,
                    residual,
                    head: row.head.clone(),
                    span: span.clone(),
                });
            };
            // A place keeps the word that it was written with, while that is still true of it.
            let word = match row.place {
                _ if region.part != Part::All => Some(region.part),
                Place::Everywhere if !is_cut => Some(Part::All),
                Place::Inside if !is_cut => Some(Part::Interior),
                Place::Boundary if !is_cut => Some(Part::Boundary),
                _ => None,
            };
            // Fixed indices become offsets box by box, so a row is split if its boxes come out unlike.
            let is_alike = |block: &Block| localised(&residual, block, axes) == residual;
            if word.is_some() && region.boxes.iter().all(is_alike) {
                add(region, residual, word);
            } else {
                for block in region.boxes {
                    add(block.into(), localised(&residual, &block, axes), None);
                }
            }
        }
        rows
    }

    fn residual(&mut self, row: &'a syntax::RowStatement, unknown: usize) -> Outcome<Expr> {
        let residual = self.equation(
            &row.left,
            &row.right,
            &Context::grid(self.scope.unknowns[unknown].half),
        )?;
        let stationary = self.scope.domain.time.is_none();
        // A stationary problem is one step, whose unknowns are all on the upper layer.
        let residual = if stationary {
            residual.later(1)
        } else {
            residual
        };
        let name = &row.unknown.text;
        let ahead = |value: &&FieldValue| matches!(value.layer, Layer::Near(2..));
        if let Some(value) = residual.fields().find(ahead) {
            let ahead = &self.scope.unknowns[value.unknown].name.text;
            return Err(
                error!("this row reads `{ahead}` beyond the upper layer n+1").hint(format!(
                    "the second difference in time is `{ahead}_tt̄`, or `{ahead}_ttb` in ASCII"
                )),
            );
        }
        match (residual.traits().upper, stationary) {
            _ if stationary && row.start => Err(error!("a stationary problem has no first step")),
            (true, _) => Ok(residual),
            (false, true) => Err(error!("this row holds no unknown")),
            (false, false) => Err(error!("this row has no value on the upper layer, so it determines nothing")
                .hint(format!("put a hat on what the step finds: `{name}\u{302}` or `hat({name})`, and `{name}_t` for the time difference"))),
        }
    }

    fn region(&mut self, row: &'a syntax::RowStatement, unknown: usize) -> Outcome<Region> {
        let domain = &self.scope.domain;
        let half = self.scope.unknowns[unknown].half;
        let all = domain.everywhere(half);
        if domain.mesh.is_some() {
            let part = match row.place {
                Place::Everywhere => Part::All,
                Place::Inside => Part::Interior,
                Place::Boundary => Part::Boundary,
                Place::At(_) => {
                    let error = error!("a mesh's nodes have no numbers in a scheme");
                    let hint = "its places are `everywhere`, `inside` and `on boundary`";
                    return Err(error.at(&row.head).hint(hint));
                }
            };
            return Ok(Region {
                boxes: vec![all],
                part,
            });
        }
        let mut inside = all;
        for axis in (0..domain.axes.len()).filter(|&axis| !domain.wraps(axis)) {
            let [first, last] = all.0[axis];
            inside.0[axis] = [first.plus(1), last.plus(-1)];
        }
        match &row.place {
            Place::Everywhere => Ok(all.into()),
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
                Ok(inside.into())
            }
            Place::Boundary if inside == all => {
                Err(error!("a periodic grid has no boundary").at(&row.head))
            }
            Place::Boundary => Ok(all.without([&inside]).into()),
            Place::At(boxes) => {
                let boxes = boxes.iter().map(|ranges| self.block(ranges, half));
                let boxes: Outcome<Vec<_>> = boxes.collect();
                Ok(boxes.map_err(|error| error.at(&row.head))?.into())
            }
        }
    }

    fn block(&mut self, ranges: &'a [NodeRange], half: [bool; AXES]) -> Outcome<Block> {
        let axes = self.scope.domain.axes.len();
        if ranges.len() != axes {
            let example = ["at 0", "at (0, 1..K-1)", "at (0, 1..K-1, 1..L-1)"][axes - 1];
            return Err(error!("a place needs one node or range for each axis")
                .hint(format!("for example `{example}`")));
        }
        let mut block = Block([[Anchor::START; 2]; AXES]);
        for (axis, range) in ranges.iter().enumerate() {
            let last = range.last.as_ref().unwrap_or(&range.first);
            block.0[axis] = [
                self.anchor(&range.first, axis, half[axis])?,
                self.anchor(last, axis, half[axis])?,
            ];
        }
        if block.is_empty() {
            Err(error!("this range runs backwards")
                .hint("write the smaller node first, and name the far end by M"))
        } else {
            Ok(block)
        }
    }

    fn anchor(&mut self, term: &'a Term, axis: usize, half: bool) -> Outcome<Anchor> {
        let indexed = self.index(term, &Context::new(Setting::Index))?;
        match indexed.position {
            Position {
                index: Index::Fixed(anchor),
                half: between,
            } if indexed
                .dimension
                .is_none_or(|named| named == Dimension::Space(axis))
                && (half || !between) =>
            {
                Ok(anchor)
            }
            _ => Err(error!("this is not a node of this axis")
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
