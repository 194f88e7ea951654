//! The places at which rows are expanded.

use super::ansatz::Ansatz;
use super::series::Origin;
use crate::steps::{DIMENSIONS, Steps};
use setka_compiler::expr::FieldValue;
use setka_compiler::{Geometry, Model, Row};
use setka_plan::nodes::{AXES, Anchor, Block, Position};
use setka_plan::{Dimension, Layer};
use std::array;
use std::collections::BTreeSet;

/// The most nodes along an axis of a short range that are each looked at.
const MAX_SLICES: usize = 8;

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
        // A range of a few nodes is cut into slices that are one node thick.
        let slices = |block: Block, axis: usize| -> Vec<Block> {
            if !short(&block, axis) {
                return vec![block];
            }
            let [first, last] = block.0[axis];
            let slice = |offset: i64| {
                let mut slice = block;
                slice.0[axis] = [first.plus(offset); 2];
                slice
            };
            let offsets = 0..=last.offset - first.offset;
            offsets.take(MAX_SLICES).map(slice).collect()
        };
        let mut blocks = row.region.boxes.clone();
        for axis in 0..axes {
            blocks = blocks.iter().flat_map(|&each| slices(each, axis)).collect();
        }
        let site = |block: Block| Self {
            row,
            start,
            block,
            node: array::from_fn(|axis| short(&block, axis).then_some(block.0[axis][0])),
        };
        blocks.into_iter().map(site).collect()
    }

    /// An ordinary row's first site that fills a part of the domain.
    pub fn interior(model: &Model, row: &'a Row) -> Option<Self> {
        let mut sites = Self::all(model, row, false).into_iter();
        sites.find(Self::is_interior)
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
        let mut places = self.face().into_iter().flatten();
        places.any(|parts| parts != 0 && parts != Anchor::WHOLE)
    }

    /// Whether it is some nodes away from every boundary.
    pub fn is_inner(&self, model: &Model) -> bool {
        let half = model.unknowns[self.row.unknown].half;
        let all = model.domain.everywhere(half);
        (0..AXES).all(|axis| {
            model.domain.wraps(axis)
                || self.node[axis].is_none_or(|node| !all.0[axis].contains(&node))
        })
    }

    /// The values of unknowns that the row reads near its node.
    pub fn reads(&self) -> impl Iterator<Item = (FieldValue, i64)> {
        let leaves = self.row.residual.local_leaves().into_iter();
        leaves
            .filter_map(|leaf| leaf.as_field())
            .filter_map(|value| match value.layer {
                Layer::Near(layer) => Some((*value, layer)),
                _ => None,
            })
    }

    /// Whether the row holds for the exact solution, whatever that is.
    pub fn holds_for_exact(&self, model: &Model) -> bool {
        let residual = self.row.residual.substitute(|leaf| {
            let (value, layer) = self.reads().find(|(own, _)| leaf.as_field() == Some(own))?;
            let at = value.at.map(|index| Position { index, half: false });
            Some(model.exact(value.unknown).moved(at).later(layer))
        });
        residual.is_zero()
    }

    /// Where the coordinates and the time lie.
    pub fn ranges(&self, steps: &Steps<'_>) -> [[f64; 2]; DIMENSIONS] {
        Dimension::ALL.map(|dimension| {
            if !steps.has(dimension) {
                return [0.0; 2];
            }
            let [first, last] = steps.ends(dimension);
            let share = |end: Anchor| end.parts as f64 / Anchor::WHOLE as f64;
            match dimension {
                Dimension::Space(axis) => {
                    self.block.0[axis].map(|end| first + (last - first) * share(end))
                }
                Dimension::Time if self.start && self.is_interior() => [first; 2],
                Dimension::Time if last.is_finite() && last > first => [first, last],
                Dimension::Time => [first, first + 1.0],
            }
        })
    }

    /// The point about which the series is shortest: the boundary itself, and the middle of the
    /// layers on which the row takes differences in space.
    pub fn origin(&self, model: &Model, ansatz: &Ansatz) -> Origin {
        let own = self.row.unknown;
        let spread = self
            .reads()
            .filter(|(value, _)| value.at != model.domain.here() || value.unknown != own);
        let moments: BTreeSet<_> = spread
            .map(|(value, layer)| 2 * layer + ansatz.lags[value.unknown])
            .collect();
        let moment = match moments.first().zip(moments.last()) {
            _ if self.is_interior() && (self.start || !ansatz.stages.is_empty()) => 0,
            Some((first, last)) => (first + last).div_euclid(2),
            None if self.is_interior() => 0,
            None => 2 + ansatz.lags[own],
        };
        let node = self.node;
        let halves = Dimension::ALL.map(|dimension| match dimension {
            Dimension::Space(axis) => node[axis]
                .map_or(model.unknowns[own].half[axis].into(), |node| {
                    -2 * node.offset
                }),
            Dimension::Time => moment,
        });
        Origin { halves, node }
    }

    /// The dimensions whose steps can show in the row's error.
    pub fn dimensions(&self, steps: &Steps<'_>, ansatz: &Ansatz) -> Vec<Dimension> {
        let staged = self
            .reads()
            .any(|(value, _)| ansatz.is_stage(value.unknown));
        let residual = steps.plain(&self.row.residual);
        let shows = |&dimension: &Dimension| {
            let place = |(value, layer): (FieldValue, i64)| match dimension {
                Dimension::Space(axis) => value.at[axis].near(),
                Dimension::Time => Some(layer),
            };
            let places: BTreeSet<_> = self.reads().map(place).collect();
            let step = steps.step(dimension);
            let named = residual.any(|part| Some(part) == step.as_ref());
            steps.has(dimension) && (staged || named || places.len() > 1)
        };
        Dimension::ALL.into_iter().filter(shows).collect()
    }
}
