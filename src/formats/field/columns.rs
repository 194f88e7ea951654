//! A field from columns with headings.

use super::Field;
use super::unrecognised::Column;
use crate::formats::table::{Columns, Record};
use setka_diagnostics::Diagnostic;

impl Field<'_> {
    /// Rows whose cell is empty belong to other unknowns. Of the layers under a leading column of
    /// times, the latest is taken.
    pub(super) fn read_columns(&self, table: &Columns) -> Result<Vec<f64>, Diagnostic> {
        let names = &self.names;
        let headings = &table.headings;
        let at_header = |message: String| Diagnostic::error(message).at(&table.header);
        let only = |columns: Vec<usize>, name: &str| match columns[..] {
            [] => Ok(None),
            [column] => Ok(Some(column)),
            _ => Err(at_header(format!("two columns are headed `{name}`"))
                .hint("rename one, or name the whole heading after `column`")),
        };
        let name = names.value;
        let value = only(names.value_columns(headings), name)?
            .ok_or_else(|| at_header(format!("no column of numbers is headed `{name}`")))?;
        let of_axis = |axis: &&str| only(names.axis_columns(headings, axis), axis);
        let axes: Result<Vec<_>, _> = names.axes.iter().map(of_axis).collect();
        let axes = self.all_or_none(&axes?, "column");
        let axes = axes.map_err(|error| error.at(&table.header))?;
        let first = headings.iter().position(|heading| !heading.is_empty());
        let time = first.filter(|first| {
            names.is_time(&headings[*first]) && *first != value && !axes.contains(first)
        });

        let used: Vec<usize> = axes.iter().copied().chain(time).chain([value]).collect();
        let sign = table.decimal_sign(&used);
        let mut rows: Vec<&Record> = table.rows.iter().collect();
        if let Some(time) = time {
            let times = table.numbers(&rows, time, sign)?;
            let latest = times.iter().map(|time| time.value).fold(f64::MIN, f64::max);
            let is_latest = |row: &usize| times[*row].value == latest;
            let layer = (0..rows.len()).filter(is_latest);
            rows = layer.map(|row| rows[row]).collect();
        }
        rows.retain(|row| !row.cell(value).is_empty());
        let values = table.numbers(&rows, value, sign)?;

        if !axes.is_empty() {
            let points = axes.iter().map(|&axis| table.numbers(&rows, axis, sign));
            let points = points.collect::<Result<Vec<_>, _>>()?;
            return self.by_coordinates(&points, &values, &|row| Some(table.excerpt(rows[row])));
        }
        let in_order = self.in_order(&values)?;
        // `# u profile` above columns of x and u is a title.
        if table.may_be_title
            && !names.are_symbols(headings)
            && value < names.axes.len().min(headings.len() - 1)
            && self.holds_an_axis(&values)
        {
            let message = format!("this line would put `{name}` above a column of coordinates");
            let axes = names.axes.join(" ");
            let hint = format!("if it is a title, add a header under it: `{axes} {name}`");
            return Err(at_header(message).hint(hint));
        }
        // A column with words in it is no coordinate.
        let other = |column: usize| {
            let numbers = table.numbers(&rows, column, table.decimal_sign(&[column]));
            Some(Column::new(headings[column].clone(), numbers.ok()?))
        };
        let unused = (0..headings.len()).filter(|column| !used.contains(column));
        let others = unused.filter_map(other);
        self.check_unrecognised(others.collect(), "column")
            .map_err(|error| error.at(&table.header))?;
        Ok(in_order)
    }
}
