//! The places at which rows are expanded, and the rows as they are expanded there.

use super::Reading;
use super::series::Origin;
use crate::denominators::cleared;
use crate::steps::{DIRECTIONS, Steps, TIME, tied};
use setka_compiler::expr::{Expr, FieldValue};
use setka_compiler::{Geometry, Model, Row};
use setka_plan::Dimension;
use setka_plan::Layer;
use setka_plan::nodes::{AXES, Anchor, Block};
use std::array;
use std::collections::BTreeSet;

/// The most nodes along an axis of a short range that are each looked at.
const MAX_LAYERS: i64 = 8;

/// A row on a box that along each axis is either one node or a part of the interval.
#[derive(Clone)]
pub struct Site<'a> {
    pub row: &'a Row,
    pub start: bool,
    pub block: Block,
    /// The node, along the axes where there is only one.
    pub node: [Option<Anchor>; AXES],
}

impl<'a> Site<'a> {
    pub fn all(model: &Model, row: &'a Row, start: bool) -> Vec<Self> {
        let axes = model.domain.axes.len();
        let short = |block: &Block, axis: usize| {
            axis < axes && block.0[axis][0].parts == block.0[axis][1].parts
        };
        let layers = |block: Block, axis: usize| -> Vec<Block> {
            let [first, last] = block.0[axis];
            let layer = |offset: i64| {
                Block(array::from_fn(|other| {
                    if other == axis {
                        [first.plus(offset); 2]
                    } else {
                        block.0[other]
                    }
                }))
            };
            match short(&block, axis) {
                true => (0..=last.offset - first.offset)
                    .take(MAX_LAYERS as usize)
                    .map(layer)
                    .collect(),
                false => vec![block],
            }
        };
        let blocks = (0..axes).fold(row.region.boxes.clone(), |blocks, axis| {
            blocks
                .into_iter()
                .flat_map(|block| layers(block, axis))
                .collect()
        });
        let site = |block: Block| Self {
            row,
            start,
            block,
            node: array::from_fn(|axis| short(&block, axis).then_some(block.0[axis][0])),
        };
        blocks.into_iter().map(site).collect()
    }

    /// Whether it fills a part of the domain.
    pub fn is_interior(&self) -> bool {
        self.node.iter().all(Option::is_none)
    }

    /// The face, edge or corner that it tends to.
    pub fn face(&self) -> [Option<i64>; AXES] {
        self.node.map(|node| node.map(|node| node.parts))
    }

    /// Whether it tends to a surface within the domain.
    pub fn is_interface(&self) -> bool {
        self.face()
            .iter()
            .flatten()
            .any(|&parts| parts != 0 && parts != Anchor::WHOLE)
    }

    /// Whether it is some nodes away from every boundary.
    pub fn is_inner(&self, model: &Model) -> bool {
        let all = model
            .domain
            .everywhere(model.unknowns[self.row.unknown].half);
        (0..AXES).all(|axis| {
            model.domain.wraps(axis)
                || self.node[axis].is_none_or(|node| !all.0[axis].contains(&node))
        })
    }

    /// The values of unknowns that the row reads near its node.
    pub fn reads(&self) -> impl Iterator<Item = (FieldValue, i64)> {
        self.row
            .residual
            .local_leaves()
            .into_iter()
            .filter_map(|leaf| match leaf.as_field()? {
                value @ FieldValue {
                    layer: Layer::Near(layer),
                    ..
                } => Some((*value, *layer)),
                _ => None,
            })
    }

    /// Where the coordinates and the time lie.
    pub fn ranges(&self, steps: &Steps<'_>) -> [[f64; 2]; DIRECTIONS] {
        array::from_fn(|axis| {
            if steps.model.domain.axis(Dimension::ALL[axis]).is_none() {
                return [0.0; 2];
            }
            let [first, last] = steps.ends(axis);
            match self.block.0.get(axis) {
                Some(ends) => ends
                    .map(|end| first + (last - first) * (end.parts as f64 / Anchor::WHOLE as f64)),
                None if self.start && self.is_interior() => [first; 2],
                None => [
                    first,
                    if last.is_finite() && last > first {
                        last
                    } else {
                        first + 1.0
                    },
                ],
            }
        })
    }

    /// The point about which the series is shortest: the boundary itself, and the middle of the
    /// layers on which the row takes differences in space.
    pub fn origin(&self, model: &Model, reading: &Reading) -> Origin {
        let own = self.row.unknown;
        let spread = self
            .reads()
            .filter(|(value, _)| value.at != model.domain.here() || value.unknown != own);
        let moments: BTreeSet<_> = spread
            .map(|(value, layer)| 2 * layer + reading.lags[value.unknown])
            .collect();
        let moment = match moments.first().zip(moments.last()) {
            _ if self.start && self.is_interior()
                || !reading.stages.is_empty() && self.is_interior() =>
            {
                0
            }
            Some((first, last)) => (first + last).div_euclid(2),
            None if self.is_interior() => 0,
            None => 2 + reading.lags[own],
        };
        let halves = array::from_fn(|axis| match self.node.get(axis) {
            Some(Some(node)) => -2 * node.offset,
            Some(None) => model.unknowns[own].half[axis].into(),
            None => moment,
        });
        Origin {
            halves,
            node: self.node,
        }
    }

    /// The directions whose steps can show in the row's error.
    pub fn directions(&self, steps: &Steps<'_>, reading: &Reading) -> [bool; DIRECTIONS] {
        let staged = self
            .reads()
            .any(|(value, _)| reading.is_stage(value.unknown));
        let residual = steps.plain(&self.row.residual);
        array::from_fn(|axis| {
            let place = |(value, layer): (FieldValue, i64)| {
                if axis == TIME {
                    Some(layer)
                } else {
                    value.at[axis].near()
                }
            };
            let places: BTreeSet<_> = self.reads().map(place).collect();
            let named = steps
                .step(axis)
                .is_some_and(|step| residual.any(|part| *part == step));
            steps.model.domain.axis(Dimension::ALL[axis]).is_some()
                && (staged || named || places.len() > 1)
        })
    }
}

/// A row's residual as it is expanded.
pub fn prepared(steps: &Steps<'_>, reading: &Reading, residual: &Expr) -> Expr {
    cleared(steps, &tied(&steps.plain(residual), &reading.ties))
}
