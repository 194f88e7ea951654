//! Initial data from CSV files, as spreadsheets and Setka itself write them.

mod nodes;
mod number;
mod table;
#[cfg(test)]
mod tests;

use nodes::Nodes;
use number::{DecimalSign, Number};
use setka_common::plan::Plan;
use setka_common::{Diagnostic, text};
use std::path::Path;
use table::{Row, Table};

/// The size of a data file in bytes.
pub const MAX_DATA_BYTES: u64 = 1 << 30;

/// Layer 0 of an unknown from the file that the plan names; a [`setka_runtime::DataReader`].
pub fn initial_layer(
    plan: &Plan,
    unknown: usize,
    coordinates: &[Vec<f64>],
) -> Result<Vec<f64>, Diagnostic> {
    let unknown = &plan.unknowns[unknown];
    let Some((path, column, _)) = &unknown.data else {
        return Err(Diagnostic::error(format!(
            "`{}` has no data file",
            unknown.name
        )));
    };
    let axes: Vec<_> = plan
        .domain
        .axes
        .iter()
        .map(|axis| axis.name.as_str())
        .collect();
    let read = |column| read_field(path, column, &axes, coordinates);
    // A column may be headed `rho` for the unknown `ρ`.
    read(column).or_else(|error| {
        if *column == unknown.name {
            read(&unknown.key).or(Err(error))
        } else {
            Err(error)
        }
    })
}

/// Reads one value a node from the column with this heading; `coordinates[a][i]` is the
/// coordinate of node `i` on `axes[a]`.
///
/// Where the file has a column for each axis, its rows are matched to the nodes by coordinate, in
/// any order and allowing for the rounding of print. Rows between the nodes are passed over, and
/// nothing is interpolated. Otherwise it must hold as many values as there are nodes, in their
/// order. Rows whose cell is empty belong to other unknowns. Of the layers under a leading column
/// `t`, the latest is taken.
fn read_field(
    path: &Path,
    column: &str,
    axes: &[&str],
    coordinates: &[Vec<f64>],
) -> Result<Vec<f64>, Diagnostic> {
    let (name, text) = (
        path.display().to_string(),
        text::read(path, MAX_DATA_BYTES)?,
    );
    let table = Table::read(&name, &text, column, axes)?;
    let sign = DecimalSign::of(table.rows.iter().flat_map(Row::cells), table.delimiter);
    let number = |row: &Row, cell: &str| {
        Number::read(cell, sign).map_err(|error| error.at(table.excerpt(row)))
    };

    let times = table.rows.iter().map(|row| {
        row.time
            .as_ref()
            .map(|cell| Ok(number(row, cell)?.value))
            .transpose()
    });
    let times: Vec<Option<f64>> = times.collect::<Result<_, Diagnostic>>()?;
    let latest = times.iter().flatten().copied().reduce(f64::max);
    let layer = table
        .rows
        .iter()
        .zip(times)
        .filter(|(row, time)| *time == latest && !row.value.is_empty());
    let rows: Vec<&Row> = layer.map(|(row, _)| row).collect();
    let values = rows.iter().map(|row| Ok(number(row, &row.value)?.value));
    let values: Vec<f64> = values.collect::<Result<_, Diagnostic>>()?;

    let count = coordinates.first().map_or(0, Vec::len);
    if !table.has_coordinates {
        if values.len() == count {
            return Ok(values);
        }
        let message = format!(
            "{name} has {} values of `{column}` for {count} nodes",
            values.len()
        );
        let hint = format!(
            "give one value a node, or add coordinates under `{}`",
            axes.join("` and `")
        );
        return Err(Diagnostic::error(message).hint(hint));
    }

    let points = rows
        .iter()
        .map(|row| row.point.iter().map(|cell| number(row, cell)).collect());
    let points: Vec<Vec<Number>> = points.collect::<Result<_, _>>()?;
    let describe = |node: usize| {
        let place = axes
            .iter()
            .zip(coordinates)
            .map(|(axis, along)| format!("{axis} = {}", along[node]));
        place.collect::<Vec<_>>().join(", ")
    };
    let mut chosen: Vec<Option<usize>> = vec![None; count];
    for (row, node) in Nodes::new(coordinates).matches(&points) {
        let first = *chosen[node].get_or_insert(row);
        if values[first] != values[row] {
            return Err(Diagnostic::error(format!(
                "`{column}` has two values at the node {}",
                describe(node)
            ))
            .at(table.excerpt(rows[row]))
            .hint(format!(
                "the other is in line {}",
                table.excerpt(rows[first]).line
            )));
        }
    }
    let missing = |node| {
        Diagnostic::error(format!(
            "{name} has no value of `{column}` at the node {}",
            describe(node)
        ))
        .hint(format!(
            "it has values for {} of the {count} nodes",
            chosen.iter().flatten().count()
        ))
        .hint("values are not interpolated: use the file's grid, and print coordinates in full")
    };
    chosen
        .iter()
        .enumerate()
        .map(|(node, row)| row.map(|row| values[row]).ok_or_else(|| missing(node)))
        .collect()
}
