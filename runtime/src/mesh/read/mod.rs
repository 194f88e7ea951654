//! Meshes from the text files of Gmsh and Triangle.

mod draft;
mod gmsh;
mod lines;
mod triangle;

use super::triangulation::Mesh;
use lines::Source;
use setka_common::Diagnostic;
use std::path::Path;

impl Mesh {
    /// Reads a text file of Gmsh in format 2.2 or 4.1, or Triangle's `.node` and `.ele` files
    /// given the name of either.
    ///
    /// Nodes, triangles and the corners of each keep the file's order. Nodes that no triangle
    /// uses are dropped, and so are repeats of a triangle.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let sibling = |extension| Source::read(&path.with_extension(extension));
        let paired =
            |error: Diagnostic| error.hint("a mesh of Triangle is a .node and a .ele file");
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("node") => triangle::parse(&Source::read(path)?, &sibling("ele").map_err(paired)?),
            Some("ele") => {
                let elements = Source::read(path)?;
                triangle::parse(&sibling("node").map_err(paired)?, &elements)
            }
            _ => {
                let source = Source::read(path);
                gmsh::parse(&source.map_err(|error| gmsh::unreadable(path).unwrap_or(error))?)
            }
        }
    }
}
