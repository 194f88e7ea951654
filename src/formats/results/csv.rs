//! Layers and histories as CSV.

use super::layers::{Layers, names, time_name};
use crate::formats::text::{number, text_cell};
use setka_plan::nodes::AXES;
use std::io::{self, Write};

/// The nodes that some unknowns share, and how far they have been written.
struct Cursor {
    half: [bool; AXES],
    coordinates: Vec<Vec<f64>>,
    node: usize,
}

impl Cursor {
    fn has_more(&self) -> bool {
        self.node < self.coordinates[0].len()
    }

    fn position(&self) -> impl DoubleEndedIterator<Item = f64> {
        self.coordinates.iter().map(|along| along[self.node])
    }
}

/// A row for each position, the first axis changing fastest. Where an unknown has no value, its cell is empty.
pub fn layers(output: &mut dyn Write, layers: &mut Layers) -> io::Result<()> {
    let simulation = layers.simulation;
    let plan = simulation.plan();
    let names = names(plan);
    let time = layers.has_time_axis.then(|| time_name(plan, &names));
    header(output, time.as_deref().into_iter().chain(names))?;

    let unknowns = 0..plan.unknowns.len();
    let halves: Vec<_> = unknowns.clone().map(|unknown| plan.half(unknown)).collect();
    let mut cursors: Vec<Cursor> = Vec::new();
    for (unknown, &half) in halves.iter().enumerate() {
        if !halves[..unknown].contains(&half) {
            cursors.push(Cursor {
                half,
                coordinates: simulation.coordinates(unknown),
                node: 0,
            });
        }
    }
    for layer in 0..layers.len() {
        let values = unknowns.clone().map(|index| layers.values(layer, index));
        let values = values.collect::<io::Result<Vec<_>>>()?;
        let time = format!("{},", number(layers.time(layer)));
        cursors.iter_mut().for_each(|cursor| cursor.node = 0);
        // Staggered unknowns have nodes of their own, so the lists of nodes are merged.
        while let Some(next) = earliest(&mut cursors) {
            if layers.has_time_axis {
                output.write_all(time.as_bytes())?;
            }
            let cell =
                |index: usize| (halves[index] == next.half).then(|| values[index][next.node]);
            let cells = unknowns.clone().map(cell);
            row(output, next.position().map(Some).chain(cells))?;
            next.node += 1;
        }
    }
    Ok(())
}

/// The cursor whose position comes first, the last axis counting most.
fn earliest(cursors: &mut [Cursor]) -> Option<&mut Cursor> {
    let left = cursors.iter_mut().filter(|cursor| cursor.has_more());
    left.reduce(|best, other| {
        let is_earlier = other.position().rev().lt(best.position().rev());
        if is_earlier { other } else { best }
    })
}

pub fn header<'a>(output: &mut dyn Write, names: impl Iterator<Item = &'a str>) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(output);
    writer.write_record(names.map(|name| text_cell(name).into_owned()))?;
    writer.flush()
}

pub fn row(output: &mut dyn Write, cells: impl Iterator<Item = Option<f64>>) -> io::Result<()> {
    for (index, cell) in cells.enumerate() {
        output.write_all(if index == 0 { b"" } else { b"," })?;
        cell.map_or(Ok(()), |value| write!(output, "{}", number(value)))?;
    }
    output.write_all(b"\n")
}
