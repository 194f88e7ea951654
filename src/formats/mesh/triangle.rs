//! The `.node` and `.ele` files of Triangle.

use super::draft::{Draft, Origin};
use super::lines::{Count, Line, Lines, TextFile};
use crate::Mesh;
use setka_diagnostics::Diagnostic;

/// Nodes are known by the numbers that they carry, so those may start from 0 or from 1.
pub(super) fn parse(nodes: &TextFile, elements: &TextFile) -> Result<Mesh, Diagnostic> {
    let mut draft = Draft::default();
    read_nodes(nodes, &mut draft)?;
    read_triangles(elements, &mut draft)?;
    draft.finish(Origin::Lines(nodes), Origin::Lines(elements))
}

fn read_nodes(file: &TextFile, draft: &mut Draft) -> Result<(), Diagnostic> {
    let mut lines = file.lines();
    let mut header = lines.expect("the count of nodes")?;
    let count = header.count("nodes")?;
    let dimension: u32 = header.optional("the dimension")?.unwrap_or(2);
    if dimension != 2 {
        return Err(header.error(format!("the nodes have {dimension} coordinates, not 2")));
    }
    let attributes: u16 = header.optional("the count of attributes")?.unwrap_or(0);
    let markers: u16 = header
        .optional("the count of boundary markers")?
        .unwrap_or(0);
    read_list(lines, &count, |line| {
        draft.add_node(line.node()?, 2, line)?;
        line.finish(usize::from(attributes) + usize::from(markers))
    })
}

fn read_triangles(file: &TextFile, draft: &mut Draft) -> Result<(), Diagnostic> {
    let mut lines = file.lines();
    let mut header = lines.expect("the count of triangles")?;
    let count = header.count("triangles")?;
    if count.promised == 0 {
        return Err(header.error("the mesh has no triangles"));
    }
    let nodes: usize = header
        .optional("the count of nodes in a triangle")?
        .unwrap_or(3);
    if nodes != 3 && nodes != 6 {
        return Err(header
            .error(format!("elements of {nodes} nodes are not supported"))
            .hint("a triangle has 3 nodes, or 6 in a mesh of the second order"));
    }
    let attributes = header.optional("the count of attributes")?.unwrap_or(0);
    read_list(lines, &count, |line| {
        line.field::<u64>("a triangle number")?;
        draft.add_triangle(nodes, line)?;
        line.finish(attributes)
    })
}

/// Reads the rest of a file, which must be as many lines as its count says.
fn read_list(
    mut lines: Lines,
    count: &Count,
    mut read: impl FnMut(&mut Line) -> Result<(), Diagnostic>,
) -> Result<(), Diagnostic> {
    for done in 0..count.promised {
        read(&mut lines.item(count, done)?)?;
    }
    lines
        .next()
        .map_or(Ok(()), |line| Err(count.exceeded(&line)))
}
