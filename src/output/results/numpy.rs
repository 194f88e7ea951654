//! Layers as NumPy arrays, indexed `[layer, z, y, x]` without the axes that a run lacks.

use super::{Layers, names};
use npyz::{AutoSerialize, NpyWriter, WriteOptions, WriterBuilder};
use std::io::{self, Write};
use std::ops::Range;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// All the unknowns in one array; where there are several, their index follows the layer's.
pub fn array(output: &mut impl Write, layers: &mut Layers<'_>) -> io::Result<()> {
    fields(output, layers, 0..layers.simulation.plan().unknowns.len())
}

/// Each unknown under its name, with the coordinates, the times, and a mesh's triangles.
pub fn archive(output: &mut impl Write, layers: &mut Layers<'_>) -> io::Result<()> {
    let simulation = layers.simulation;
    let plan = simulation.plan();
    let time = layers.time_name();
    let mut taken = names::of_layers(plan);
    taken.push(&time);
    let mut archive = ZipWriter::new_stream(output);
    let mut add = |name: &str, contents: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>| {
        archive.start_file(
            format!("{name}.npy"),
            SimpleFileOptions::default()
                .compression_method(CompressionMethod::Stored)
                .large_file(true),
        )?;
        let mut entry = io::BufWriter::new(&mut archive);
        contents(&mut entry).and_then(|()| entry.flush())
    };
    if plan.domain.time.is_some() {
        let shape = if layers.timed {
            vec![layers.len()]
        } else {
            Vec::new()
        };
        add(&time, &mut |entry| {
            whole(
                entry,
                &shape,
                (0..layers.len()).map(|layer| layers.time(layer)),
            )
        })?;
    }
    for (axis, declared) in plan.domain.axes.iter().enumerate() {
        let halves = names::unused(&format!("{}_half", declared.name), &taken);
        for (half, name) in [(false, &declared.name), (true, &halves)] {
            let Some(unknown) =
                (0..plan.unknowns.len()).find(|&unknown| plan.half(unknown)[axis] == half)
            else {
                continue;
            };
            let (all, shape) = (
                simulation.coordinates(unknown).swap_remove(axis),
                simulation.shape(unknown),
            );
            let (stride, count) = match simulation.mesh() {
                Some(_) => (1, all.len()),
                None => (shape[..axis].iter().product(), shape[axis]),
            };
            let along = || all.iter().copied().step_by(stride).take(count);
            add(name, &mut |entry| whole(entry, &[count], along()))?;
        }
    }
    if let Some(mesh) = simulation.mesh() {
        let triangles = mesh.triangles();
        add(&names::unused("triangles", &taken), &mut |entry| {
            whole(
                entry,
                &[triangles.len(), 3],
                triangles.as_flattened().iter().copied(),
            )
        })?;
    }
    for (unknown, declared) in plan.unknowns.iter().enumerate() {
        add(&declared.name, &mut |entry| {
            fields(entry, layers, unknown..unknown + 1)
        })?;
    }
    archive.finish()?.flush()
}

fn fields(
    output: &mut dyn Write,
    layers: &mut Layers<'_>,
    unknowns: Range<usize>,
) -> io::Result<()> {
    let leading = [
        layers.timed.then(|| layers.len()),
        Some(unknowns.len()).filter(|&count| count > 1),
    ];
    let space = layers.simulation.shape(unknowns.start).into_iter().rev();
    let mut writer = begin(
        output,
        &leading
            .into_iter()
            .flatten()
            .chain(space)
            .collect::<Vec<_>>(),
    )?;
    for layer in 0..layers.len() {
        for unknown in unknowns.clone() {
            writer.extend(layers.values(layer, unknown)?)?;
        }
    }
    writer.finish()
}

fn whole<T: AutoSerialize>(
    output: &mut dyn Write,
    shape: &[usize],
    values: impl Iterator<Item = T>,
) -> io::Result<()> {
    let mut writer = begin(output, shape)?;
    writer.extend(values)?;
    writer.finish()
}

fn begin<'a, T: AutoSerialize>(
    output: &'a mut dyn Write,
    shape: &[usize],
) -> io::Result<NpyWriter<T, &'a mut dyn Write>> {
    let shape: Vec<_> = shape.iter().map(|&length| length as u64).collect();
    WriteOptions::new()
        .default_dtype()
        .shape(&shape)
        .writer(output)
        .begin_nd()
}
