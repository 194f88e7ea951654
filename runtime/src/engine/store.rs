//! The arrays and scalars of a run.

use super::Buffer;
use crate::grid::Space;
use setka_common::code::flushed;
use setka_common::nodes::Block;
use setka_common::plan::{Array, Layer, Plan};
use std::ops::Range;

pub struct Store {
    /// All of the layout's length. Each unknown's layers come oldest first, then the tables.
    pub arrays: Vec<Buffer>,
    pub scalars: Vec<f64>,
    fields: Vec<Field>,
    first_table: usize,
    /// How many times the layers have moved on.
    turns: usize,
    /// Whether a layer that was written from outside holds a subnormal number.
    has_subnormals: bool,
}

/// The store as an earlier step saw it.
pub struct View {
    pub scalars: Vec<f64>,
    turns: usize,
}

struct Field {
    /// Its layers up to the upper one. The probe comes next, and then layer 0 if it is kept.
    ring: Range<usize>,
    copies: Vec<[usize; 2]>,
}

impl Store {
    /// How many arrays a plan needs.
    pub fn array_count(plan: &Plan) -> usize {
        plan.tables.len()
            + plan
                .unknowns
                .iter()
                .map(|unknown| unknown.history + 3 + usize::from(unknown.keeps_initial))
                .sum::<usize>()
    }

    pub fn new(plan: &Plan, space: &Space) -> Self {
        let mut next = 0;
        let field = |(unknown, shape): (&setka_common::plan::Unknown, &[i64; 3])| {
            let ring = next..next + unknown.history + 2;
            next = ring.end + 1 + usize::from(unknown.keeps_initial);
            let mut copies = space.layout.copies(*shape);
            copies.sort_unstable();
            Field { ring, copies }
        };
        let fields = plan.unknowns.iter().zip(&space.shapes).map(field).collect();
        let mut arrays: Vec<_> = (0..Self::array_count(plan))
            .map(|array| Buffer::new(space.layout.len, array))
            .collect();
        for (table, values) in plan.tables.iter().zip(&mut arrays[next..]) {
            space.tabulate(*table, values);
        }
        let mut scalars: Vec<_> = space.binding.scalars.iter().copied().map(flushed).collect();
        scalars.resize(plan.scalars, f64::NAN);
        Self {
            arrays,
            scalars,
            fields,
            first_table: next,
            turns: 0,
            has_subnormals: false,
        }
    }

    /// An array's index, which keeps its meaning as the layers move on.
    pub fn index(&self, array: Array) -> usize {
        match array {
            Array::Table(table) => self.first_table + table,
            Array::Field(unknown, layer) => {
                let end = self.fields[unknown].ring.end;
                match layer {
                    Layer::Near(layer) => end.wrapping_add_signed(layer as isize - 2),
                    Layer::Probe => end,
                    Layer::Initial => end + 1,
                }
            }
        }
    }

    pub fn upper(&self, unknown: usize) -> usize {
        self.index(Array::Field(unknown, Layer::UPPER))
    }

    /// The array that an index means now, or meant in a view.
    pub fn array(&self, index: usize, view: Option<&View>) -> &Buffer {
        let moved = view.and_then(|view| {
            let ring = &self
                .fields
                .iter()
                .find(|field| field.ring.contains(&index))?
                .ring;
            // Most rings have two layers, and a division would cost as much as a short loop.
            let wrapped = |place: usize| {
                if ring.len() == 2 {
                    place & 1
                } else {
                    place % ring.len()
                }
            };
            Some(
                ring.start
                    + wrapped(index - ring.start + (ring.len() - 1) * (self.turns - view.turns)),
            )
        });
        &self.arrays[moved.unwrap_or(index)]
    }

    pub fn view(&self) -> View {
        View {
            scalars: self.scalars.clone(),
            turns: self.turns,
        }
    }

    /// Makes a view that of the present step.
    pub fn refresh(&self, view: &mut View) {
        view.scalars.copy_from_slice(&self.scalars);
        view.turns = self.turns;
    }

    /// The slots of an unknown's layers that hold copies, rising, with the slots that they copy.
    pub fn copies(&self, unknown: usize) -> &[[usize; 2]] {
        &self.fields[unknown].copies
    }

    pub fn field(&self, unknown: usize, layer: Layer) -> &Buffer {
        &self.arrays[self.index(Array::Field(unknown, layer))]
    }

    pub fn field_mut(&mut self, unknown: usize, layer: Layer) -> &mut Buffer {
        let index = self.index(Array::Field(unknown, layer));
        &mut self.arrays[index]
    }

    pub fn copy_layer(&mut self, unknown: usize, from: Layer, to: Layer) {
        let indices = [from, to].map(|layer| self.index(Array::Field(unknown, layer)));
        if let Ok([from, to]) = self.arrays.get_disjoint_mut(indices) {
            to.copy_from_slice(from);
        }
    }

    /// Brings a layer's copies up to date.
    pub fn seal(&mut self, unknown: usize, layer: Layer) {
        let index = self.index(Array::Field(unknown, layer));
        let values = &mut *self.arrays[index];
        for &[to, from] in &self.fields[unknown].copies {
            values[to] = values[from];
        }
    }

    /// Whether every slot of every upper layer is finite.
    pub fn upper_is_finite(&self) -> bool {
        self.fields.iter().all(|field| {
            self.arrays[field.ring.end - 1]
                .iter()
                .fold(true, |all, value| all & value.is_finite())
        })
    }

    /// Makes the upper layer the current one.
    pub fn advance(&mut self) {
        self.turns += 1;
        for field in &self.fields {
            match &mut self.arrays[field.ring.clone()] {
                [current, upper] => std::mem::swap(current, upper),
                layers => layers.rotate_left(1),
            }
        }
    }

    /// A layer's values, the first axis changing fastest.
    pub fn read(&self, space: &Space, unknown: usize, layer: Layer) -> Vec<f64> {
        let values = self.field(unknown, layer);
        Block::of_shape(space.shapes[unknown])
            .nodes()
            .map(|node| values[space.layout.slot(node)])
            .collect()
    }

    /// Sets a layer from values in the order of [`Store::read`].
    pub fn write(&mut self, space: &Space, unknown: usize, layer: Layer, values: &[f64]) {
        let array = self.field_mut(unknown, layer);
        for (node, value) in Block::of_shape(space.shapes[unknown]).nodes().zip(values) {
            array[space.layout.slot(node)] = *value;
        }
        self.seal(unknown, layer);
        self.has_subnormals |= values.iter().any(|value| value.is_subnormal());
    }

    /// Makes zeros of the subnormal numbers that [`Store::write`] was given. That waits until they
    /// are computed with, since a checkpoint knows its initial data by their bits.
    pub fn flush_subnormals(&mut self) {
        if std::mem::take(&mut self.has_subnormals) {
            let values = self.arrays.iter_mut().flat_map(|array| array.iter_mut());
            values.for_each(|value| *value = flushed(*value));
        }
    }
}
