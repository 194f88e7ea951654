//! A field from numbers whose columns have no names.

use super::Field;
use crate::formats::number::Number;
use crate::formats::table::{Matrix, stem};
use setka_diagnostics::{Diagnostic, error};

impl Field<'_> {
    /// The numbers are a list of values; or a matrix of the grid's shape, with a row for each y;
    /// or coordinates that match the nodes, and then one value.
    pub(super) fn read_matrix(&self, matrix: &Matrix) -> Result<Vec<f64>, Diagnostic> {
        let at_top = |error: Diagnostic| matrix.excerpt(0).into_iter().fold(error, Diagnostic::at);
        let is_list = matrix.rows == 1 || matrix.columns == 1;
        if self.is_renamed && !is_list {
            return Err(at_top(self.no_heading("its columns have no names"))
                .hint("add a header, or leave out `column`"));
        }
        if matrix.labels.rows.is_some() || matrix.labels.columns.is_some() {
            let explained = |error: Diagnostic| {
                at_top(error).hint("the file's first row is read as labels, as are the rows' first cells under a corner")
            };
            return self.read_labelled(matrix).map_err(explained);
        }
        if matrix.columns == 1
            && matrix.ends_in_empty_column()
            && self.holds_an_axis(&matrix.numbers)
        {
            let error = at_top(self.no_heading("it has coordinates with empty cells beside them"));
            let fix = "fill the cells; or if these numbers are the values, head their column";
            return Err(error.hint(fix));
        }
        if is_list {
            let values = self.in_order(&matrix.numbers);
            if matrix.numbers.len() == self.count() + 1 && matrix.numbers[0].value == 0.0 {
                let fix =
                    "if the first 0 is the heading that pandas gives, save with `header=False`";
                return values.map_err(|error| error.hint(fix));
            }
            return values;
        }
        // In three dimensions the planes follow one another.
        let shape = self.shape();
        if shape.len() > 1
            && shape.last() == Some(&matrix.columns)
            && matrix.numbers.len() == self.count()
        {
            return self.in_order(&matrix.numbers);
        }
        self.read_with_coordinates(matrix).map_err(at_top)
    }

    /// A matrix that holds its own coordinates: in its first columns, in its first rows, or along two sides.
    pub(super) fn read_with_coordinates(&self, matrix: &Matrix) -> Result<Vec<f64>, Diagnostic> {
        let axes = self.coordinates.len();
        let shape = self.shape();
        // Each reading that the size allows is tried. Columns are usual, so their error is kept.
        let mut cause = None;
        if matrix.columns == axes + 1 {
            let points: Vec<_> = (0..axes).map(|axis| matrix.column(axis)).collect();
            match self.by_coordinates(&points, &matrix.column(axes), &|row| matrix.excerpt(row)) {
                Ok(values) => return Ok(values),
                Err(error) => cause = Some(error),
            }
        }
        if matrix.rows == axes + 1 {
            let points: Vec<_> = (0..axes).map(|axis| matrix.row(axis)).collect();
            if let Ok(values) = self.by_coordinates(&points, &matrix.row(axes), &|_| None) {
                return Ok(values);
            }
        }
        if shape == [matrix.rows - 1, matrix.columns - 1] {
            let values = (1..matrix.rows).flat_map(|row| matrix.row(row).split_off(1));
            let mut inner = Matrix::new(shape[0], shape[1], values.collect());
            inner.labels.rows = Some(matrix.column(0).split_off(1));
            inner.labels.columns = Some(matrix.row(0).split_off(1));
            if let Ok(values) = self.read_labelled(&inner) {
                return Ok(values);
            }
        }

        let size = format!("{} rows of {} numbers", matrix.rows, matrix.columns);
        if shape == [matrix.columns, matrix.rows] {
            return Err(self.transposed(&format!("{} has {size}", self.file)));
        }
        let header = format!("{} {}", self.names.axes.join(" "), self.names.value);
        let mut error = match cause {
            Some(cause) if cause.excerpt.is_some() => return Err(cause),
            Some(cause) => self
                .no_heading("its first numbers are not the nodes' coordinates")
                .hint(format!("read as `{header}`, {}", cause.message)),
            None => self.no_heading(&format!("its {size} do not tell which are the values")),
        };
        if let [planes @ .., columns] = &shape[..]
            && !planes.is_empty()
        {
            let rows: usize = planes.iter().product();
            let hint = format!("a matrix of this grid has {rows} rows of {columns} numbers");
            error = error.hint(hint);
        }
        let fix = format!("add a header with a name for each column, such as `{header}`");
        Err(error.hint(fix))
    }

    /// A matrix whose labels are coordinates. A side without labels has the nodes in their order.
    fn read_labelled(&self, matrix: &Matrix) -> Result<Vec<f64>, Diagnostic> {
        let labels = &matrix.labels;
        let axes = self.coordinates.len();
        if let Some(rows) = &labels.rows
            && axes == 1
            && matrix.columns == 1
        {
            let line = |row| matrix.excerpt(row);
            return self.by_coordinates(std::slice::from_ref(rows), &matrix.numbers, &line);
        }
        if axes != 2 || self.is_on_mesh {
            return Err(self.no_heading("its columns are only numbered").hint("head the column so, or name its heading: `initial u from \"data.csv\" column \"1\"`"));
        }
        let side = |labels: &Option<Vec<Number>>, length: usize, axis: usize| {
            let levels = self.nodes.levels(axis);
            let count = levels.len();
            let name = self.names.axes[axis];
            match labels {
                Some(labels) => Ok(labels.clone()),
                None if count == length => {
                    Ok(levels.iter().map(|&at| Number::binary(at, 15)).collect())
                }
                None => Err(self.error(&format!(
                    "has {length} values along `{name}` for {count} nodes"
                ))),
            }
        };
        let read = |row_axis: usize| {
            let rows = side(&labels.rows, matrix.rows, row_axis)?;
            let columns = side(&labels.columns, matrix.columns, 1 - row_axis)?;
            let row_of = |element: usize| element / matrix.columns;
            let down = (0..matrix.numbers.len()).map(|element| rows[row_of(element)]);
            let mut points = [down.collect(), columns.repeat(matrix.rows)];
            points.swap(0, row_axis);
            let line = |element| matrix.excerpt(row_of(element));
            self.by_coordinates(&points, &matrix.numbers, &line)
        };
        // A corner such as `y` or `y\x` names the axis of the rows first.
        let corner = stem(&labels.corner).split(['\\', '/']).next();
        let corner = corner.unwrap_or_default().trim();
        let is_named = |axis: &&str| axis.eq_ignore_ascii_case(corner);
        match self.names.axes.iter().position(is_named) {
            Some(row_axis) => read(row_axis),
            None => read(1).or_else(|error| read(0).or(Err(error))),
        }
    }

    fn no_heading(&self, and: &str) -> Diagnostic {
        let name = self.names.value;
        self.error(&format!("has no column headed `{name}`, and {and}"))
    }

    /// The error for an array with the grid's axes the other way round, given what was `found`.
    pub(super) fn transposed(&self, found: &str) -> Diagnostic {
        let axes: Vec<_> = self.names.axes.iter().rev().copied().collect();
        error!("{found}, which is the grid's shape transposed")
            .hint(format!(
                "arrays are indexed [{}], so `{}` changes along a row",
                axes.join(", "),
                self.names.axes[0]
            ))
            .hint("save the transpose: `u.T` in NumPy, `u.'` in MATLAB")
    }
}
