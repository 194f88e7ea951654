//! A field from numbers whose columns have no names.

use super::Field;
use crate::formats::number::Number;
use crate::formats::table::{Labels, Matrix, stem};
use setka_diagnostics::Diagnostic;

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
            return self
                .read_labelled(matrix, &matrix.labels)
                .map_err(explained);
        }
        if matrix.columns == 1
            && matrix.ends_in_empty_column()
            && self.holds_an_axis(&matrix.numbers)
        {
            return Err(
                at_top(self.no_heading("it has coordinates with empty cells beside them"))
                    .hint("fill the cells; or if these numbers are the values, head their column"),
            );
        }
        if is_list {
            let leads_with_zero =
                matrix.numbers.len() == self.count() + 1 && matrix.numbers[0].value == 0.0;
            return self
                .in_order(&matrix.numbers)
                .map_err(|error| match leads_with_zero {
                    true => error.hint(
                        "if the first 0 is the heading that pandas gives, save with `header=False`",
                    ),
                    false => error,
                });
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
            let labels = Labels {
                corner: String::new(),
                rows: Some(matrix.column(0).split_off(1)),
                columns: Some(matrix.row(0).split_off(1)),
            };
            let inner = (1..matrix.rows).flat_map(|row| matrix.row(row).split_off(1));
            if let Ok(values) =
                self.read_labelled(&Matrix::new(shape[0], shape[1], inner.collect()), &labels)
            {
                return Ok(values);
            }
        }

        let size = format!("{} rows of {} numbers", matrix.rows, matrix.columns);
        if shape == [matrix.columns, matrix.rows] {
            return Err(self.transposed(&format!("{} has {size}", self.file)));
        }
        let names = self.names.axes.join(" ");
        let mut error = match cause {
            Some(cause) if cause.excerpt.is_some() => return Err(cause),
            Some(cause) => self
                .no_heading("its first numbers are not the nodes' coordinates")
                .hint(format!(
                    "read as `{names} {}`, {}",
                    self.names.value, cause.message
                )),
            None => self.no_heading(&format!("its {size} do not tell which are the values")),
        };
        if let [planes @ .., columns] = &shape[..]
            && !planes.is_empty()
        {
            let rows: usize = planes.iter().product();
            error = error.hint(format!(
                "a matrix of this grid has {rows} rows of {columns} numbers"
            ));
        }
        Err(error.hint(format!(
            "add a header with a name for each column, such as `{names} {}`",
            self.names.value
        )))
    }

    /// A matrix whose labels are coordinates. A side without labels has the nodes in their order.
    fn read_labelled(&self, matrix: &Matrix, labels: &Labels) -> Result<Vec<f64>, Diagnostic> {
        let axes = self.coordinates.len();
        if let Some(rows) = &labels.rows
            && axes == 1
            && matrix.columns == 1
        {
            return self.by_coordinates(std::slice::from_ref(rows), &matrix.numbers, &|row| {
                matrix.excerpt(row)
            });
        }
        if axes != 2 || self.is_on_mesh {
            return Err(self.no_heading("its columns are only numbered").hint("head the column so, or name its heading: `initial u from \"data.csv\" column \"1\"`"));
        }
        let side = |labels: &Option<Vec<Number>>, length: usize, axis: usize| {
            let levels = self.nodes.levels(axis);
            let in_order = || {
                levels
                    .iter()
                    .map(|&level| Number::binary(level, 15))
                    .collect()
            };
            labels
                .clone()
                .or_else(|| (levels.len() == length).then(in_order))
                .ok_or_else(|| {
                    let name = self.names.axes[axis];
                    Diagnostic::error(format!(
                        "{} has {length} values along `{name}` for {} nodes",
                        self.file,
                        levels.len()
                    ))
                })
        };
        let read = |row_axis: usize| {
            let rows = side(&labels.rows, matrix.rows, row_axis)?;
            let columns = side(&labels.columns, matrix.columns, 1 - row_axis)?;
            let mut points = [
                rows.iter()
                    .flat_map(|&label| std::iter::repeat_n(label, matrix.columns))
                    .collect(),
                columns.repeat(matrix.rows),
            ];
            points.swap(0, row_axis);
            self.by_coordinates(&points, &matrix.numbers, &|element| {
                matrix.excerpt(element / matrix.columns)
            })
        };
        // A corner such as `y` or `y\x` names the axis of the rows first.
        let corner = stem(&labels.corner)
            .split(['\\', '/'])
            .next()
            .unwrap_or_default()
            .trim();
        match self
            .names
            .axes
            .iter()
            .position(|axis| axis.eq_ignore_ascii_case(corner))
        {
            Some(row_axis) => read(row_axis),
            None => read(1).or_else(|error| read(0).or(Err(error))),
        }
    }

    fn no_heading(&self, and: &str) -> Diagnostic {
        Diagnostic::error(format!(
            "{} has no column headed `{}`, and {and}",
            self.file, self.names.value
        ))
    }

    /// The error for an array with the grid's axes the other way round, given what was `found`.
    pub(super) fn transposed(&self, found: &str) -> Diagnostic {
        let axes: Vec<_> = self.names.axes.iter().rev().copied().collect();
        Diagnostic::error(format!("{found}, which is the grid's shape transposed"))
            .hint(format!(
                "arrays are indexed [{}], so `{}` changes along a row",
                axes.join(", "),
                self.names.axes[0]
            ))
            .hint("save the transpose: `u.T` in NumPy, `u.'` in MATLAB")
    }
}
