//! Layers as VTK's unstructured grids, in text: triangles of a mesh; lines, quadrangles or hexahedra of a grid.
//!
//! Names of the notation are letters, digits and underscores, so they need no quoting.

use super::layers::{Layers, names};
use crate::Diagnostic;
use crate::formats::atomic::write_with;
use crate::formats::text::{number, unused};
use setka_plan::nodes::{AXES, Block};
use setka_runtime::Simulation;
use setka_runtime::mesh::Mesh;
use std::array;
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
    cell_type: u8,
    corners_each: usize,
    corners: Vec<usize>,
    point_data: Vec<DataArray>,
    cell_data: Vec<DataArray>,
    time: Option<f64>,
}

struct DataArray {
    name: String,
    values: Vec<f64>,
}

impl Dataset {
    fn new(layers: &mut Layers, layer: usize) -> io::Result<Self> {
        let simulation = layers.simulation;
        let plan = simulation.plan();
        let mut arrays = Vec::new();
        for (index, unknown) in plan.unknowns.iter().enumerate() {
            arrays.push(DataArray {
                name: unknown.name.clone(),
                values: layers.values(layer, index)?,
            });
        }
        let mut dataset = match simulation.mesh() {
            Some(mesh) => Self::of_mesh(mesh, arrays),
            None => Self::of_grid(simulation, arrays)?,
        };
        dataset.time = plan.domain.time.as_ref().map(|_| layers.time(layer));
        Ok(dataset)
    }

    fn of_mesh(mesh: &Mesh, point_data: Vec<DataArray>) -> Self {
        let corners = mesh.triangles().as_flattened();
        Self {
            points: mesh.points().iter().map(|&[x, y]| [x, y, 0.0]).collect(),
            cell_type: TRIANGLE,
            corners_each: 3,
            corners: corners.iter().map(|&node| node as usize).collect(),
            point_data,
            ..Self::default()
        }
    }

    /// A periodic axis is closed by repeating its first node. Staggered unknowns belong to cells;
    /// one that stands on their faces or edges is averaged, and its name says so.
    fn of_grid(simulation: &Simulation, arrays: Vec<DataArray>) -> io::Result<Self> {
        let plan = simulation.plan();
        let axes = plan.domain.axes.len();
        let mut along = [(); AXES].map(|()| vec![0.0]);
        for (axis, along) in along.iter_mut().enumerate().take(axes) {
            *along = axis_nodes(simulation, axis)?;
        }
        let shape = along.each_ref().map(Vec::len);
        let nodes = Block::of_shape(shape.map(|count| count as i64));
        let cells = Block::of_shape(shape.map(|count| (count as i64 - 1).max(1)));
        let corners = &CORNERS[..1 << axes];
        let point = |node: [i64; AXES]| array::from_fn(|axis| along[axis][node[axis] as usize]);
        let of_cell = |cell| {
            corners
                .iter()
                .map(move |corner| place(&shape, cell, corner))
        };
        let mut dataset = Self {
            points: nodes.nodes().map(point).collect(),
            cell_type: GRID_CELLS[axes - 1],
            corners_each: corners.len(),
            corners: cells.nodes().flat_map(of_cell).collect(),
            ..Self::default()
        };
        for (unknown, DataArray { mut name, values }) in arrays.into_iter().enumerate() {
            let shape = simulation.shape(unknown);
            let value = |node, corner| values[place(&shape, node, corner)];
            let half = plan.half(unknown);
            if !half.contains(&true) {
                let values = nodes.nodes().map(|node| value(node, &CORNERS[0])).collect();
                dataset.point_data.push(DataArray { name, values });
                continue;
            }
            // A cell has one value along a staggered axis, and two along each of the others.
            let is_own = |corner: &&[i64; AXES]| (0..axes).all(|k| !half[k] || corner[k] == 0);
            let own: Vec<_> = corners.iter().filter(is_own).collect();
            let count = own.len() as f64;
            let mean = |cell| own.iter().map(|corner| value(cell, corner) / count).sum();
            if own.len() > 1 {
                name = unused(&format!("{name}_mean"), &names(plan));
            }
            let values = cells.nodes().map(mean).collect();
            dataset.cell_data.push(DataArray { name, values });
        }
        Ok(dataset)
    }

    fn cells(&self) -> usize {
        self.corners.len() / self.corners_each
    }

    fn coordinates(&self) -> impl Iterator<Item = impl Display> {
        self.points.iter().map(|point| spaced(point.map(number)))
    }

    fn connectivity(&self) -> impl Iterator<Item = impl Display> {
        self.corners.chunks(self.corners_each).map(spaced)
    }

    fn cell_types(&self) -> impl Iterator<Item = u8> {
        std::iter::repeat_n(self.cell_type, self.cells())
    }
}

/// The nodes 0..=M of a grid's axis, the far end of a periodic one included.
fn axis_nodes(simulation: &Simulation, axis: usize) -> io::Result<Vec<f64>> {
    let binding = simulation.binding();
    let uneven = simulation.plan().domain.uneven_nodes(axis, binding);
    let uneven = uneven.map_err(|error| io::Error::other(error.message))?;
    let even = (0..=binding.counts[axis]).map(|node| binding.node(axis, node as f64));
    Ok(uneven.unwrap_or_else(|| even.collect()))
}

/// The place of a cell's corner among values of this shape, wrapping around.
fn place(shape: &[usize], cell: [i64; AXES], corner: &[i64; AXES]) -> usize {
    (0..shape.len()).rev().fold(0, |place, axis| {
        place * shape[axis] + (cell[axis] + corner[axis]) as usize % shape[axis]
    })
}

fn spaced(items: impl IntoIterator<Item = impl Display>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(" ")
}

fn lines(output: &mut dyn Write, mut items: impl Iterator<Item = impl Display>) -> io::Result<()> {
    items.try_for_each(|item| writeln!(output, "{item}"))
}

fn data_array(
    output: &mut dyn Write,
    attributes: &str,
    items: impl IntoIterator<Item = impl Display>,
) -> io::Result<()> {
    writeln!(output, r#"<DataArray {attributes} format="ascii">"#)?;
    lines(output, items.into_iter())?;
    writeln!(output, "</DataArray>")
}

fn xml_head(kind: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<VTKFile type=\"{kind}\" version=\"0.1\" byte_order=\"LittleEndian\">\n<{kind}>"
    )
}

/// A `.vtu` file.
pub fn xml(output: &mut dyn Write, layers: &mut Layers, layer: usize) -> io::Result<()> {
    let dataset = Dataset::new(layers, layer)?;
    writeln!(output, "{}", xml_head("UnstructuredGrid"))?;
    if let Some(time) = dataset.time {
        let attributes = r#"type="Float64" Name="TimeValue" NumberOfTuples="1""#;
        writeln!(output, "<FieldData>")?;
        data_array(output, attributes, [number(time)])?;
        writeln!(output, "</FieldData>")?;
    }
    let points = dataset.points.len();
    let cells = dataset.cells();
    writeln!(
        output,
        r#"<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">"#
    )?;
    xml_data(output, "PointData", &dataset.point_data)?;
    xml_data(output, "CellData", &dataset.cell_data)?;
    writeln!(output, "<Points>")?;
    let triples = r#"type="Float64" NumberOfComponents="3""#;
    data_array(output, triples, dataset.coordinates())?;
    writeln!(output, "</Points>\n<Cells>")?;
    let connectivity = dataset.connectivity();
    let offsets = (1..=cells).map(|cell| cell * dataset.corners_each);
    data_array(output, r#"type="Int64" Name="connectivity""#, connectivity)?;
    data_array(output, r#"type="Int64" Name="offsets""#, offsets)?;
    data_array(output, r#"type="UInt8" Name="types""#, dataset.cell_types())?;
    output.write_all(b"</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
}

fn xml_data(output: &mut dyn Write, element: &str, arrays: &[DataArray]) -> io::Result<()> {
    let Some(first) = arrays.first() else {
        return Ok(());
    };
    writeln!(output, r#"<{element} Scalars="{}">"#, first.name)?;
    for DataArray { name, values } in arrays {
        let attributes = format!(r#"type="Float64" Name="{name}""#);
        data_array(output, &attributes, values.iter().copied().map(number))?;
    }
    writeln!(output, "</{element}>")
}

/// A `.vtk` file.
pub fn legacy(output: &mut dyn Write, layers: &mut Layers) -> io::Result<()> {
    let dataset = Dataset::new(layers, 0)?;
    let points = dataset.points.len();
    let cells = dataset.cells();
    let each = dataset.corners_each;
    write!(output, "# vtk DataFile Version 3.0\nSetka")?;
    if let Some(time) = dataset.time {
        write!(output, ", t = {}", number(time))?;
    }
    writeln!(output, "\nASCII\nDATASET UNSTRUCTURED_GRID")?;
    writeln!(output, "POINTS {points} double")?;
    lines(output, dataset.coordinates())?;
    writeln!(output, "CELLS {cells} {}", cells * (each + 1))?;
    for corners in dataset.connectivity() {
        writeln!(output, "{each} {corners}")?;
    }
    writeln!(output, "CELL_TYPES {cells}")?;
    lines(output, dataset.cell_types())?;
    legacy_data(output, "POINT_DATA", &dataset.point_data)?;
    legacy_data(output, "CELL_DATA", &dataset.cell_data)
}

fn legacy_data(output: &mut dyn Write, section: &str, arrays: &[DataArray]) -> io::Result<()> {
    for (index, DataArray { name, values }) in arrays.iter().enumerate() {
        let count = values.len();
        if index == 0 {
            writeln!(output, "{section} {count}\nFIELD unknowns {}", arrays.len())?;
        }
        writeln!(output, "{} 1 {count} double", legacy_name(name, index > 0))?;
        lines(output, values.iter().copied().map(number))?;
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
pub fn collection(path: &Path, layers: &mut Layers) -> Result<(), Diagnostic> {
    let mut entries = vec![xml_head("Collection")];
    for layer in 0..layers.len() {
        let part = part(path, layer);
        write_with(&part, |file| xml(file, layers, layer))?;
        let name = part.file_name().unwrap_or_default().to_string_lossy();
        let name = name
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('"', "&quot;");
        let time = number(layers.time(layer));
        entries.push(format!(r#"<DataSet timestep="{time}" file="{name}"/>"#));
    }
    entries.push("</Collection>\n</VTKFile>".to_owned());
    write_with(path, |file| lines(file, entries.iter()))
}
