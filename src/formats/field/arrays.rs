//! A field from NumPy's arrays, which are indexed `[layer, unknown, z, y, x]`.

use super::Field;
use super::unrecognised::Column;
use crate::formats::number::Number;
use crate::formats::numpy::{Archive, Array, Arrays, tuple};
use crate::formats::table::Matrix;
use crate::formats::text::listed;
use setka_compiler::syntax::name_key;
use setka_diagnostics::{Diagnostic, error};

/// The coordinates along one axis, in a shape that NumPy would broadcast to that of the values.
struct Coordinate {
    numbers: Vec<Number>,
    shape: Vec<usize>,
}

impl Field<'_> {
    pub(super) fn read_arrays(&self, arrays: Arrays) -> Result<Vec<f64>, Diagnostic> {
        match arrays {
            Arrays::One(array) => self.read_array(&array),
            Arrays::Named(mut archive) => self.read_archive(&mut archive),
        }
    }

    /// An array with no name. Axes before the grid's are as `--out` writes them: the layers, and
    /// then the unknowns if the scheme has several.
    fn read_array(&self, array: &Array) -> Result<Vec<f64>, Diagnostic> {
        let unknowns = &self.names.others;
        let name = self.names.value;
        let key = name_key(name);
        let unknown = unknowns.iter().position(|name| name_key(name) == key);
        let leading = self.leading_axes(array);
        let is_stack =
            unknowns.len() > 1 && leading.as_ref().is_some_and(|leading| !leading.is_empty());
        let Some(unknown) = unknown.filter(|_| is_stack || !self.is_renamed) else {
            let error = self.error(&format!("is one array, so nothing in it is named `{name}`"));
            return Err(error.hint("leave out `column`, or save named arrays with `numpy.savez`"));
        };
        let Some(leading) = leading else {
            // It has not the nodes' shape, but it may be a table of coordinates and values.
            return match array.shape[..] {
                [rows, columns] if rows.min(columns) > 1 && !self.is_transposed(array) => {
                    let matrix = Matrix::new(rows, columns, array.all()?);
                    self.read_with_coordinates(&matrix)
                        .map_err(|_| self.wrong_shape(array))
                }
                _ => Err(self.wrong_shape(array)),
            };
        };
        if !leading.is_empty() && self.is_table(array) {
            return Err(error!(
                "the rows of {} could be layers, or points with their coordinates first",
                array.name
            )
            .hint("save named arrays, in a .npz file"));
        }
        let blocks: usize = leading.iter().product();
        match leading[..] {
            [] => self.block(array, 0),
            [_] if unknowns.len() == 1 => self.block(array, blocks - 1),
            [count] | [_, count] if count == unknowns.len() => self.block(array, blocks - count + unknown),
            _ => Err(self.wrong_shape(array).hint(format!(
                "before those axes may come one for the layers, and one for the scheme's unknowns if it has several: {}",
                listed(unknowns)
            ))),
        }
    }

    /// The axes before those of the nodes, other than of length 1, if the array ends in the nodes.
    fn leading_axes(&self, array: &Array) -> Option<Vec<usize>> {
        let shape = squeezed(&array.shape);
        if shape == [self.count()] {
            return Some(Vec::new());
        }
        Some(shape.strip_suffix(&squeezed(&self.shape())[..])?.to_vec())
    }

    /// Whether the first columns of a matrix are the coordinates of the nodes.
    fn is_table(&self, array: &Array) -> bool {
        let axes = self.coordinates.len();
        let [rows, columns] = array.shape[..] else {
            return false;
        };
        if rows != self.count() || columns <= axes {
            return false;
        }
        let column = |axis: usize| array.numbers((0..rows).map(|row| row * columns + axis));
        let points: Result<Vec<_>, _> = (0..axes).map(column).collect();
        points.is_ok_and(|points| self.by_coordinates(&points, &points[0], &|_| None).is_ok())
    }

    /// One of the runs of a value for each node that an array consists of.
    fn block(&self, array: &Array, block: usize) -> Result<Vec<f64>, Diagnostic> {
        let count = self.count();
        self.in_order(&array.numbers(block * count..(block + 1) * count)?)
    }

    fn is_transposed(&self, array: &Array) -> bool {
        let mut shape = self.shape();
        shape.reverse();
        shape != self.shape() && array.shape.ends_with(&shape)
    }

    fn wrong_shape(&self, array: &Array) -> Diagnostic {
        let found = array.described();
        if self.is_transposed(array) {
            return self.transposed(&found);
        }
        let wanted = tuple(&self.shape());
        error!("{found}, but the nodes make {wanted}")
            .hint("values are not interpolated: use the file's grid")
    }

    /// The array with the wanted name, matched to the nodes by the arrays named after the axes.
    fn read_archive(&self, archive: &mut Archive) -> Result<Vec<f64>, Diagnostic> {
        let names = &self.names;
        let value = match names.value_columns(&archive.names)[..] {
            [only] => only,
            // `numpy.savez(file, u)` makes up this name.
            [] if archive.names == ["arr_0"] => return self.read_array(&archive.array(0)?),
            _ => {
                return Err(self
                    .error(&format!("has no array named `{}`", names.value))
                    .hint(format!("it has {}", listed(&archive.names)))
                    .hint("name one of them: `initial u from \"data.npz\" column \"speed\"`"));
            }
        };
        let array = archive.array(value)?;
        let places: Vec<_> = (0..names.axes.len())
            .map(|axis| self.coordinate_entry(archive, axis))
            .collect();
        let places = self.all_or_none(&places, "array")?;
        if places.is_empty() {
            // Without coordinates the values are taken in order, unless another array says otherwise.
            let leading = self.leading_axes(&array);
            let leading = leading.ok_or_else(|| self.wrong_shape(&array))?;
            let layer = self.latest(archive, &array, &leading)?;
            let others = (0..archive.names.len()).filter(|&other| other != value);
            let others = others.filter_map(|other| self.as_column(archive, other));
            self.check_unrecognised(others.collect(), "array")?;
            return self.block(&array, layer);
        }

        let mut coordinates = Vec::new();
        for place in places {
            let along = archive.array(place)?;
            coordinates.push(Coordinate {
                numbers: along.all()?,
                shape: along.shape,
            });
        }
        let space = self.broadcast(&mut coordinates, &array)?;
        let size: usize = space.iter().product();
        let leading = squeezed(&array.shape[..array.shape.len() - space.len()]);
        let layer = self.latest(archive, &array, &leading)?;
        let values = array.numbers(layer * size..(layer + 1) * size)?;
        let points: Vec<_> = coordinates.iter().map(|each| each.spread(&space)).collect();
        self.by_coordinates(&points, &values, &|_| None)
    }

    /// The place of the array that holds an axis's coordinates. `--out` names those of half nodes
    /// `x_half`, or `x_half_` if the scheme has that name.
    fn coordinate_entry(&self, archive: &Archive, axis: usize) -> Option<usize> {
        let name = self.names.axes[axis];
        let mut endings = ["_half_", "_half", ""];
        if !self.half[axis] {
            endings.rotate_right(1);
        }
        let named = |name: String| self.names.axis_columns(&archive.names, &name);
        let mut places = endings.iter().flat_map(|end| named(format!("{name}{end}")));
        places.next()
    }

    /// Gives the coordinates as many axes as the values' last ones, and returns the shape of those.
    fn broadcast(
        &self,
        coordinates: &mut [Coordinate],
        array: &Array,
    ) -> Result<Vec<usize>, Diagnostic> {
        let axes = coordinates.len();
        let slowest_first = coordinates.iter().rev();
        let lengths: Vec<_> = slowest_first.map(|along| along.numbers.len()).collect();
        let are_lists = coordinates.iter().all(|along| along.shape.len() == 1);
        // A list for each axis of a grid stands for the arrays that `meshgrid` would make of them.
        if are_lists && !self.is_on_mesh && array.shape.ends_with(&lengths) {
            for (axis, along) in coordinates.iter_mut().enumerate() {
                along.shape = vec![1; axes];
                along.shape[axes - 1 - axis] = along.numbers.len();
            }
        }
        let rank = coordinates[0].shape.len();
        let longest = |index: usize| {
            coordinates
                .iter()
                .flat_map(|each| each.shape.get(index))
                .max()
        };
        let space: Vec<usize> = (0..rank).filter_map(longest).copied().collect();
        let fits = |along: &Coordinate| {
            let mut lengths = along.shape.iter().zip(&space);
            along.shape.len() == rank && lengths.all(|(&own, &whole)| own == 1 || own == whole)
        };
        if coordinates.iter().all(fits) && array.shape.ends_with(&space) {
            return Ok(space);
        }
        let found = array.described();
        if are_lists && array.shape.iter().rev().take(axes).eq(&lengths) {
            return Err(self.transposed(&found));
        }
        let named = self.names.axes.iter().zip(&*coordinates);
        let shapes = named.map(|(axis, along)| format!("`{axis}` has {}", tuple(&along.shape)));
        Err(error!("{found}, but {}", shapes.collect::<Vec<_>>().join(" and "))
            .hint("give the coordinates of the values themselves: a list for each axis, or arrays of their shape"))
    }

    /// The layer to take, given the axes before those of the nodes. An array of times must say
    /// that such an axis is one of layers.
    fn latest(
        &self,
        archive: &mut Archive,
        array: &Array,
        leading: &[usize],
    ) -> Result<usize, Diagnostic> {
        if leading.is_empty() {
            return Ok(0);
        }
        // The scheme's own name for time comes first, as `t` may then be an unknown.
        for time in self.names.times.iter().rev() {
            let Some(place) = archive.names.iter().position(|name| name == time) else {
                continue;
            };
            let times = archive.array(place)?;
            if times.shape == leading && leading.len() == 1 {
                let times = times.all()?;
                let by_time = |&a: &usize, &b: &usize| times[a].value.total_cmp(&times[b].value);
                return Ok((0..times.len()).max_by(by_time).unwrap_or(0));
            }
        }
        let found = array.described();
        let error = error!("{found}, which is several values for each node");
        Err(error.hint("save one layer, or add an array `t` with the time of each"))
    }

    /// An array as a number for each node, if it has one, or is as long as an axis and yet not
    /// that axis's nodes.
    fn as_column(&self, archive: &mut Archive, place: usize) -> Option<Column> {
        let heading = archive.names[place].clone();
        if self.names.is_time(&heading) {
            return None;
        }
        let array = archive.array(place).ok()?;
        let space = self.shape();
        let mut shape = space.clone();
        if array.len() != self.count() && array.shape.len() != 1 {
            return None;
        }
        let numbers = array.all().ok()?;
        if array.len() != self.count() {
            let index = space.iter().rposition(|&length| length == array.len())?;
            let is_in_order =
                |axis: usize| self.nodes.agree(axis, &numbers, self.nodes.levels(axis));
            if (0..self.coordinates.len()).any(is_in_order) {
                return None;
            }
            shape = vec![1; space.len()];
            shape[index] = array.len();
        }
        let numbers = Coordinate { numbers, shape }.spread(&space);
        Some(Column::new(heading, numbers))
    }
}

impl Coordinate {
    /// Its number at each element of an array of this shape.
    fn spread(&self, space: &[usize]) -> Vec<Number> {
        let at = |mut element: usize| {
            let mut place = 0;
            let mut stride = 1;
            for (&length, &own) in space.iter().zip(&self.shape).rev() {
                place += element % length % own * stride;
                element /= length;
                stride *= own;
            }
            self.numbers[place]
        };
        (0..space.iter().product()).map(at).collect()
    }
}

/// A shape without its axes of length 1.
fn squeezed(shape: &[usize]) -> Vec<usize> {
    shape.iter().copied().filter(|&each| each != 1).collect()
}
