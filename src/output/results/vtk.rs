//! Layers as VTK's unstructured grids, in text: triangles of a mesh; lines, quadrangles or hexahedra of a grid.
//!
//! Names of the notation are letters, digits and underscores, so they need no quoting.

use super::{Layers, names};
use crate::Diagnostic;
use crate::output::{AtomicFile, number};
use setka_plan::nodes::{AXES, Block};
use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A cell's corners in VTK's order. Lines and quadrangles take the first two and four.
const CORNERS: [[i64; AXES]; 8] = [
    [0, 0, 0],
    [1, 0, 0],
    [1, 1, 0],
    [0, 1, 0],
    [0, 0, 1],
    [1, 0, 1],
    [1, 1, 1],
    [0, 1, 1],
];

/// VTK's numbers for a line, a quadrangle and a hexahedron, and for a triangle.
const GRID_CELLS: [u8; AXES] = [3, 9, 12];
const TRIANGLE: u8 = 5;

/// One layer, as VTK sees it.
#[derive(Default)]
struct Dataset {
    points: Vec<[f64; AXES]>,
    kind: u8,
    corners_each: usize,
    corners: Vec<usize>,
    on_points: Vec<(String, Vec<f64>)>,
    on_cells: Vec<(String, Vec<f64>)>,
    time: Option<f64>,
}

impl Dataset {
    fn new(layers: &mut Layers<'_>, layer: usize) -> io::Result<Self> {
        let plan = layers.simulation.plan();
        let time = plan.domain.time.as_ref().map(|_| layers.time(layer));
        let Some(mesh) = layers.simulation.mesh() else {
            return Ok(Self {
                time,
                ..Self::of_grid(layers, layer)?
            });
        };
        let named = |unknown: usize| {
            Ok((
                plan.unknowns[unknown].name.clone(),
                layers.values(layer, unknown)?,
            ))
        };
        Ok(Self {
            points: mesh.points().iter().map(|&[x, y]| [x, y, 0.0]).collect(),
            kind: TRIANGLE,
            corners_each: 3,
            corners: mesh
                .triangles()
                .as_flattened()
                .iter()
                .map(|&node| node as usize)
                .collect(),
            on_points: (0..plan.unknowns.len())
                .map(named)
                .collect::<io::Result<_>>()?,
            on_cells: Vec::new(),
            time,
        })
    }

    /// A periodic axis is closed by repeating its first node. Staggered unknowns belong to cells;
    /// one that stands on their faces or edges is averaged, and its name says so.
    fn of_grid(layers: &mut Layers<'_>, layer: usize) -> io::Result<Self> {
        let simulation = layers.simulation;
        let axes = simulation.plan().domain.axes.len();
        let along = (0..axes)
            .map(|axis| layers.nodes(axis))
            .collect::<io::Result<Vec<_>>>()?;
        let shape: Vec<_> = along.iter().map(Vec::len).collect();
        let block = |less: i64| {
            Block::of_shape(std::array::from_fn(|axis| {
                shape.get(axis).map_or(1, |&nodes| nodes as i64 - less)
            }))
        };
        let (nodes, cells, corners) = (block(0), block(1), &CORNERS[..1 << axes]);
        let point = |node: [i64; AXES]| {
            std::array::from_fn(|axis| {
                along
                    .get(axis)
                    .map_or(0.0, |along| along[node[axis] as usize])
            })
        };
        let shape = &shape;
        let mut dataset = Self {
            points: nodes.nodes().map(point).collect(),
            kind: GRID_CELLS[axes - 1],
            corners_each: corners.len(),
            corners: cells
                .nodes()
                .flat_map(|cell| corners.iter().map(move |corner| place(shape, cell, corner)))
                .collect(),
            ..Self::default()
        };
        for (unknown, declared) in simulation.plan().unknowns.iter().enumerate() {
            let (values, shape) = (layers.values(layer, unknown)?, simulation.shape(unknown));
            let own: Vec<_> = corners
                .iter()
                .filter(|corner| {
                    (0..axes)
                        .all(|axis| !simulation.plan().half(unknown)[axis] || corner[axis] == 0)
                })
                .collect();
            if own.len() == corners.len() {
                let values = nodes
                    .nodes()
                    .map(|node| values[place(&shape, node, &CORNERS[0])]);
                dataset
                    .on_points
                    .push((declared.name.clone(), values.collect()));
            } else {
                let mean = |cell| {
                    own.iter()
                        .map(|corner| values[place(&shape, cell, corner)] / own.len() as f64)
                        .sum()
                };
                let mut name = declared.name.clone();
                if own.len() > 1 {
                    name = names::unused(
                        &format!("{name}_mean"),
                        &names::of_layers(simulation.plan()),
                    );
                }
                dataset
                    .on_cells
                    .push((name, cells.nodes().map(mean).collect()));
            }
        }
        Ok(dataset)
    }

    fn cells(&self) -> usize {
        self.corners.len() / self.corners_each
    }

    fn coordinates(&self) -> impl Iterator<Item = impl Display> {
        self.points.iter().map(|point| spaced(point.map(number)))
    }

    fn kinds(&self) -> impl Iterator<Item = u8> {
        std::iter::repeat_n(self.kind, self.cells())
    }
}

/// The place of a cell's corner among values of this shape, wrapping around.
fn place(shape: &[usize], cell: [i64; AXES], corner: &[i64; AXES]) -> usize {
    shape
        .iter()
        .enumerate()
        .rev()
        .fold(0, |place, (axis, &count)| {
            place * count + (cell[axis] + corner[axis]) as usize % count
        })
}

fn spaced(items: impl IntoIterator<Item = impl Display>) -> String {
    items
        .into_iter()
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(" ")
}

fn lines(output: &mut impl Write, items: impl IntoIterator<Item = impl Display>) -> io::Result<()> {
    items
        .into_iter()
        .try_for_each(|item| writeln!(output, "{item}"))
}

fn data_array(
    output: &mut impl Write,
    attributes: &str,
    items: impl IntoIterator<Item = impl Display>,
) -> io::Result<()> {
    writeln!(output, r#"<DataArray {attributes} format="ascii">"#)?;
    lines(output, items)?;
    writeln!(output, "</DataArray>")
}

fn xml_head(kind: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<VTKFile type=\"{kind}\" version=\"0.1\" byte_order=\"LittleEndian\">\n<{kind}>"
    )
}

/// A `.vtu` file.
pub fn xml(output: &mut impl Write, layers: &mut Layers<'_>, layer: usize) -> io::Result<()> {
    let dataset = Dataset::new(layers, layer)?;
    writeln!(output, "{}", xml_head("UnstructuredGrid"))?;
    if let Some(time) = dataset.time {
        writeln!(output, "<FieldData>")?;
        data_array(
            output,
            r#"type="Float64" Name="TimeValue" NumberOfTuples="1""#,
            [number(time)],
        )?;
        writeln!(output, "</FieldData>")?;
    }
    writeln!(
        output,
        r#"<Piece NumberOfPoints="{}" NumberOfCells="{}">"#,
        dataset.points.len(),
        dataset.cells()
    )?;
    for (element, fields) in [
        ("PointData", &dataset.on_points),
        ("CellData", &dataset.on_cells),
    ] {
        let Some((first, _)) = fields.first() else {
            continue;
        };
        writeln!(output, r#"<{element} Scalars="{first}">"#)?;
        for (name, values) in fields {
            data_array(
                output,
                &format!(r#"type="Float64" Name="{name}""#),
                values.iter().copied().map(number),
            )?;
        }
        writeln!(output, "</{element}>")?;
    }
    writeln!(output, "<Points>")?;
    data_array(
        output,
        r#"type="Float64" NumberOfComponents="3""#,
        dataset.coordinates(),
    )?;
    writeln!(output, "</Points>\n<Cells>")?;
    data_array(
        output,
        r#"type="Int64" Name="connectivity""#,
        dataset.corners.chunks(dataset.corners_each).map(spaced),
    )?;
    data_array(
        output,
        r#"type="Int64" Name="offsets""#,
        (1..=dataset.cells()).map(|cell| cell * dataset.corners_each),
    )?;
    data_array(output, r#"type="UInt8" Name="types""#, dataset.kinds())?;
    writeln!(
        output,
        "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>"
    )
}

/// A `.vtk` file.
pub fn legacy(output: &mut impl Write, layers: &mut Layers<'_>) -> io::Result<()> {
    let dataset = Dataset::new(layers, 0)?;
    let (points, cells, each) = (dataset.points.len(), dataset.cells(), dataset.corners_each);
    let title = dataset.time.map_or("Setka".to_owned(), |time| {
        format!("Setka, t = {}", number(time))
    });
    writeln!(
        output,
        "# vtk DataFile Version 3.0\n{title}\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {points} double"
    )?;
    lines(output, dataset.coordinates())?;
    writeln!(output, "CELLS {cells} {}", cells * (each + 1))?;
    lines(
        output,
        dataset
            .corners
            .chunks(each)
            .map(|corners| format!("{each} {}", spaced(corners))),
    )?;
    writeln!(output, "CELL_TYPES {cells}")?;
    lines(output, dataset.kinds())?;
    for (section, count, fields) in [
        ("POINT_DATA", points, &dataset.on_points),
        ("CELL_DATA", cells, &dataset.on_cells),
    ] {
        lines(
            output,
            fields
                .first()
                .map(|_| format!("{section} {count}\nFIELD unknowns {}", fields.len())),
        )?;
        for (index, (name, values)) in fields.iter().enumerate() {
            writeln!(output, "{} 1 {count} double", legacy_name(name, index > 0))?;
            lines(output, values.iter().copied().map(number))?;
        }
    }
    Ok(())
}

/// A name that VTK would take for a keyword has its first letter in `%XX` form, which VTK decodes.
/// It looks for `METADATA`, in either case, at the start of the line that follows an array.
fn legacy_name(name: &str, follows_array: bool) -> String {
    if name == "NULL_ARRAY" || follows_array && name.to_ascii_lowercase().starts_with("metadata") {
        format!("%{:02X}{}", name.as_bytes()[0], &name[1..])
    } else {
        name.to_owned()
    }
}

/// The file beside a `.pvd` file that holds one of its layers.
pub fn part(collection: &Path, layer: usize) -> PathBuf {
    let mut name = collection.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{layer:04}.vtu"));
    collection.with_file_name(name)
}

/// A `.pvd` file, written after its parts.
pub fn collection(path: &Path, layers: &mut Layers<'_>) -> Result<(), Diagnostic> {
    let mut entries = vec![xml_head("Collection")];
    for layer in 0..layers.len() {
        let part = part(path, layer);
        AtomicFile::fill(&part, |file| xml(file, layers, layer))?;
        let name = part.file_name().unwrap_or_default().to_string_lossy();
        let name = name
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('"', "&quot;");
        entries.push(format!(
            r#"<DataSet timestep="{}" file="{name}"/>"#,
            number(layers.time(layer))
        ));
    }
    entries.push("</Collection>\n</VTKFile>".to_owned());
    AtomicFile::fill(path, |file| lines(file, entries))
}
