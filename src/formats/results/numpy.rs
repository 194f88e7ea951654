//! Layers as NumPy arrays, indexed `[layer, z, y, x]` without the axes that a run lacks.

use super::layers::{Layers, names, time_name};
use crate::formats::text::unused;
use npyz::{AutoSerialize, NpyWriter, WriteOptions, WriterBuilder};
use setka_runtime::Simulation;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, ZipWriter};

/// All the unknowns in one array; where there are several, their index follows the layer's.
pub fn array(output: &mut dyn Write, layers: &mut Layers) -> io::Result<()> {
    fields(output, layers, 0..layers.simulation.plan().unknowns.len())
}

/// Each unknown under its name, with the coordinates, the times, and a mesh's triangles.
pub fn archive(output: &mut dyn Write, layers: &mut Layers) -> io::Result<()> {
    let simulation = layers.simulation;
    let plan = simulation.plan();
    let mut taken = names(plan);
    let time = time_name(plan, &taken);
    taken.push(&time);
    let mut archive = ZipWriter::new_stream(output);
    let zip = &mut archive;
    if plan.domain.time.is_some() {
        let times: Vec<_> = (0..layers.len()).map(|layer| layers.time(layer)).collect();
        let shape = layers.has_time_axis.then_some(times.len());
        whole(entry(zip, &time)?, shape.as_slice(), &times)?;
    }
    for (axis, declared) in plan.domain.axes.iter().enumerate() {
        let half_name = unused(&format!("{}_half", declared.name), &taken);
        for (is_half, name) in [(false, &declared.name), (true, &half_name)] {
            let stands_there = |unknown: &usize| plan.half(*unknown)[axis] == is_half;
            if let Some(unknown) = (0..plan.unknowns.len()).find(stands_there) {
                let along = coordinates(simulation, unknown, axis);
                whole(entry(zip, name)?, &[along.len()], &along)?;
            }
        }
    }
    if let Some(triangles) = simulation.mesh().map(|mesh| mesh.triangles()) {
        let entry = entry(zip, &unused("triangles", &taken))?;
        whole(entry, &[triangles.len(), 3], triangles.as_flattened())?;
    }
    for (index, unknown) in plan.unknowns.iter().enumerate() {
        fields(entry(zip, &unknown.name)?, layers, index..index + 1)?;
    }
    archive.finish()?.flush()
}

/// Starts the next array of an archive.
fn entry<'a, W: Write>(
    zip: &'a mut ZipWriter<StreamWriter<W>>,
    name: &str,
) -> io::Result<impl Write + use<'a, W>> {
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    zip.start_file(format!("{name}.npy"), stored.large_file(true))?;
    Ok(BufWriter::new(zip))
}

/// An unknown's coordinates on an axis: those of a grid's one line, or of every node of a mesh.
fn coordinates(simulation: &Simulation, unknown: usize, axis: usize) -> Vec<f64> {
    let all = simulation.coordinates(unknown).swap_remove(axis);
    if simulation.mesh().is_some() {
        return all;
    }
    let shape = simulation.shape(unknown);
    let stride = shape[..axis].iter().product();
    all.into_iter().step_by(stride).take(shape[axis]).collect()
}

fn fields(output: impl Write, layers: &mut Layers, unknowns: Range<usize>) -> io::Result<()> {
    let mut shape = layers.simulation.shape(unknowns.start);
    shape.extend((unknowns.len() > 1).then_some(unknowns.len()));
    shape.extend(layers.has_time_axis.then_some(layers.len()));
    // NumPy lists the slowest axis first.
    shape.reverse();
    let mut writer = begin(output, &shape)?;
    for layer in 0..layers.len() {
        for unknown in unknowns.clone() {
            writer.extend(layers.values(layer, unknown)?)?;
        }
    }
    writer.finish()
}

fn whole(
    output: impl Write,
    shape: &[usize],
    values: &[impl AutoSerialize + Copy],
) -> io::Result<()> {
    let mut writer = begin(output, shape)?;
    writer.extend(values.iter().copied())?;
    writer.finish()
}

/// Writes a header. Finishing the array flushes the output.
fn begin<T: AutoSerialize, W: Write>(output: W, shape: &[usize]) -> io::Result<NpyWriter<T, W>> {
    let shape: Vec<_> = shape.iter().map(|&length| length as u64).collect();
    let options = WriteOptions::new().default_dtype().shape(&shape);
    options.writer(output).begin_nd()
}
