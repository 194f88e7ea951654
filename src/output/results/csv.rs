//! Layers and histories as CSV.

use super::{Layers, names};
use crate::output::{number, text_cell};
use std::io::{self, Write};

/// The unknowns that stand at the same positions.
struct Group {
    /// One of them.
    unknown: usize,
    coordinates: Vec<Vec<f64>>,
}

/// A row for each position, the first axis changing fastest. Where an unknown has no value, its cell is empty.
pub fn layers(output: &mut impl Write, layers: &mut Layers<'_>) -> io::Result<()> {
    let simulation = layers.simulation;
    let plan = simulation.plan();
    let time = layers.timed.then(|| layers.time_name());
    header(
        output,
        time.as_deref().into_iter().chain(names::of_layers(plan)),
    )?;

    let (mut groups, mut group_of) = (Vec::<Group>::new(), Vec::new());
    for unknown in 0..plan.unknowns.len() {
        let known = groups
            .iter()
            .position(|group| plan.half(group.unknown) == plan.half(unknown));
        group_of.push(known.unwrap_or_else(|| {
            groups.push(Group {
                unknown,
                coordinates: simulation.coordinates(unknown),
            });
            groups.len() - 1
        }));
    }
    for layer in 0..layers.len() {
        let values = (0..plan.unknowns.len())
            .map(|unknown| layers.values(layer, unknown))
            .collect::<io::Result<Vec<_>>>()?;
        let time = if layers.timed {
            format!("{},", number(layers.time(layer)))
        } else {
            String::new()
        };
        let mut next = vec![0; groups.len()];
        while let Some(group) = earliest(&groups, &next) {
            let node = next[group];
            next[group] += 1;
            output.write_all(time.as_bytes())?;
            let point = groups[group]
                .coordinates
                .iter()
                .map(|along| Some(along[node]));
            let cells = values
                .iter()
                .zip(&group_of)
                .map(|(values, own)| (*own == group).then(|| values[node]));
            row(output, point.chain(cells))?;
        }
    }
    Ok(())
}

/// The group whose next position comes first.
fn earliest(groups: &[Group], next: &[usize]) -> Option<usize> {
    let point = |group: usize| {
        groups[group]
            .coordinates
            .iter()
            .rev()
            .map(move |along| along[next[group]])
    };
    let left = (0..groups.len()).filter(|&group| next[group] < groups[group].coordinates[0].len());
    left.reduce(|best, group| {
        if point(group).lt(point(best)) {
            group
        } else {
            best
        }
    })
}

pub fn header<'a>(
    output: &mut impl Write,
    names: impl IntoIterator<Item = &'a str>,
) -> io::Result<()> {
    let mut writer = ::csv::Writer::from_writer(output);
    writer.write_record(names.into_iter().map(|name| text_cell(name).into_owned()))?;
    writer.flush()
}

pub fn row(
    output: &mut impl Write,
    cells: impl IntoIterator<Item = Option<f64>>,
) -> io::Result<()> {
    for (index, cell) in cells.into_iter().enumerate() {
        output.write_all(if index == 0 { b"" } else { b"," })?;
        cell.map_or(Ok(()), |value| write!(output, "{}", number(value)))?;
    }
    output.write_all(b"\n")
}
