//! The arrays and scalars of a run.

use super::Buffer;
use crate::grid::Grid;
use setka_plan::code::flushed;
use setka_plan::nodes::AXES;
use setka_plan::{Array, Input, Layer, Moment, Plan, Role, Space, VariableId};
use std::ops::Range;

/// One of the store's arrays. It names a layer of a variable, and keeps doing so as the layers move on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ArrayId(pub usize);

impl std::ops::Index<ArrayId> for Vec<Buffer> {
    type Output = Buffer;

    fn index(&self, id: ArrayId) -> &Buffer {
        &self[id.0]
    }
}

impl std::ops::IndexMut<ArrayId> for Vec<Buffer> {
    fn index_mut(&mut self, id: ArrayId) -> &mut Buffer {
        &mut self[id.0]
    }
}

pub struct Store {
    /// The layers of each variable that is not on the point, all of the layout's length.
    pub arrays: Vec<Buffer>,
    /// The value of each variable that is on the point.
    pub scalars: Vec<f64>,
    variables: Vec<Stored>,
    /// The layers of each state, from the oldest to the upper one.
    rings: Vec<Range<usize>>,
    /// How many times the layers have moved on.
    rotations: usize,
    /// Whether a layer that was written from outside holds a subnormal number.
    pub(super) has_subnormals: bool,
}

/// The store as an earlier step saw it.
pub struct View {
    pub scalars: Vec<f64>,
    rotations: usize,
}

#[derive(Default)]
struct Stored {
    /// The array of its current layer. The others stand around it as `Variable::layers` lists them.
    current: usize,
    halo: Vec<[usize; 2]>,
}

impl Store {
    /// How many arrays a plan needs.
    pub fn array_count(plan: &Plan) -> usize {
        let arrays = plan
            .variables
            .iter()
            .filter(|each| plan.spaces[each.space] != Space::Point);
        arrays.map(|variable| variable.layers().len()).sum()
    }

    pub fn new(plan: &Plan, grid: &Grid) -> Self {
        let mut store = Self {
            arrays: Vec::new(),
            scalars: grid.binding.scalars.iter().copied().map(flushed).collect(),
            variables: Vec::new(),
            rings: Vec::new(),
            rotations: 0,
            has_subnormals: false,
        };
        store.scalars.resize(plan.variables.len(), f64::NAN);
        for (id, variable) in VariableId::each(&plan.variables) {
            let first = store.arrays.len();
            let mut stored = Stored {
                current: first,
                ..Stored::default()
            };
            let is_number = *plan.space_of(id) == Space::Point;
            if !is_number {
                let colours = first..first + variable.layers().len();
                store
                    .arrays
                    .extend(colours.map(|colour| Buffer::new(grid.layout.len, colour)));
            }
            match variable.role {
                Role::State(history) => {
                    stored.current += history.earlier;
                    stored.halo = grid.layout.halo(grid.shapes[id]);
                    stored.halo.sort_unstable();
                    store.rings.push(first..stored.current + 2);
                }
                Role::Input(input) if !is_number => grid.tabulate(input, &mut store.arrays[first]),
                Role::Input(Input::Coordinate { axis, position }) => {
                    store.scalars[id] = grid.coordinate(axis, position, [0; AXES]);
                }
                Role::Input(Input::Time(Moment::Initial(halves))) => {
                    store.scalars[id] = grid.binding.time(halves as f64 / 2.0);
                }
                Role::Input(_) | Role::Temporary(_) => {}
            }
            store.variables.push(stored);
        }
        store
    }

    pub fn index(&self, Array { variable, layer }: Array) -> ArrayId {
        let offset = match layer {
            Layer::Near(layer) => layer as isize,
            Layer::Spare => 2,
            Layer::Initial => 3,
        };
        ArrayId(self.variables[variable].current.wrapping_add_signed(offset))
    }

    pub fn upper(&self, state: VariableId) -> ArrayId {
        self.index(state.on(Layer::UPPER))
    }

    /// The array that an index means now, or meant in a view.
    pub fn array(&self, ArrayId(index): ArrayId, view: Option<&View>) -> &Buffer {
        let ring = || self.rings.iter().find(|ring| ring.contains(&index));
        let Some((view, ring)) = view.and_then(|view| Some((view, ring()?))) else {
            return &self.arrays[index];
        };
        // Each rotation since the view has moved the array one place back in its ring.
        let place = index - ring.start + (ring.len() - 1) * (self.rotations - view.rotations);
        // Most rings have two layers, and a division would cost as much as a short loop.
        let wrapped = if ring.len() == 2 {
            place & 1
        } else {
            place % ring.len()
        };
        &self.arrays[ring.start + wrapped]
    }

    /// Two arrays at once, unless they are the same.
    pub fn pair_mut(&mut self, ids: [ArrayId; 2]) -> Option<[&mut Buffer; 2]> {
        self.arrays.get_disjoint_mut(ids.map(|id| id.0)).ok()
    }

    pub fn view(&self) -> View {
        View {
            scalars: self.scalars.clone(),
            rotations: self.rotations,
        }
    }

    /// Makes a view that of the present step.
    pub fn refresh(&self, view: &mut View) {
        view.scalars.copy_from_slice(&self.scalars);
        view.rotations = self.rotations;
    }

    /// The slots of a state's halo, rising, with the slots that they copy.
    pub fn halo(&self, state: VariableId) -> &[[usize; 2]] {
        &self.variables[state].halo
    }

    pub fn field(&self, state: VariableId, layer: Layer) -> &Buffer {
        &self.arrays[self.index(state.on(layer))]
    }

    pub fn field_mut(&mut self, state: VariableId, layer: Layer) -> &mut Buffer {
        let index = self.index(state.on(layer));
        &mut self.arrays[index]
    }

    pub fn copy_layer(&mut self, state: VariableId, from: Layer, to: Layer) {
        let indices = [from, to].map(|layer| self.index(state.on(layer)));
        if let Some([from, to]) = self.pair_mut(indices) {
            to.copy_from_slice(from);
        }
    }

    /// Brings a layer's halo up to date.
    pub fn exchange_halo(&mut self, state: VariableId, layer: Layer) {
        let index = self.index(state.on(layer));
        let values = &mut *self.arrays[index];
        for &[to, from] in &self.variables[state].halo {
            values[to] = values[from];
        }
    }

    /// Whether every slot of every upper layer is finite.
    pub fn upper_is_finite(&self) -> bool {
        self.rings.iter().all(|ring| {
            self.arrays[ring.end - 1]
                .iter()
                .fold(true, |all, value| all & value.is_finite())
        })
    }

    /// Makes the upper layer the current one.
    pub fn advance(&mut self) {
        self.rotations += 1;
        for ring in &self.rings {
            match &mut self.arrays[ring.clone()] {
                [current, upper] => std::mem::swap(current, upper),
                layers => layers.rotate_left(1),
            }
        }
    }

    /// Makes zeros of the subnormal numbers that `Machine::write` was given. That waits until they
    /// are computed with, since a checkpoint knows its initial data by their bits.
    pub fn flush_subnormals(&mut self) {
        if std::mem::take(&mut self.has_subnormals) {
            let values = self.arrays.iter_mut().flat_map(|array| array.iter_mut());
            values.for_each(|value| *value = flushed(*value));
        }
    }
}
