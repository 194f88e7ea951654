//! Meshes from the files of Gmsh and Triangle.

mod binary;
mod draft;
mod elements;
mod gmsh;
mod lines;
mod triangle;

use super::file;
use crate::Mesh;
use lines::{MAX_BYTES, TextFile};
use setka_diagnostics::Diagnostic;
use std::path::Path;

impl Mesh {
    /// Reads a text or binary file of Gmsh in format 2.2 or 4.1, or Triangle's `.node` and `.ele`
    /// files given the name of either.
    ///
    /// Nodes, triangles and the corners of each keep the file's order. Nodes that no triangle
    /// uses are dropped, and so are repeats of a triangle. Of a triangle of a higher order only
    /// the corners are kept. See [`Mesh::warnings`] for what is read, but may be a mistake.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let sibling = |extension| TextFile::read(&path.with_extension(extension));
        let paired =
            |error: Diagnostic| error.hint("a mesh of Triangle is a .node and a .ele file");
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("node") => {
                triangle::parse(&TextFile::read(path)?, &sibling("ele").map_err(paired)?)
            }
            Some("ele") => {
                let elements = TextFile::read(path)?;
                triangle::parse(&sibling("node").map_err(paired)?, &elements)
            }
            _ => read_gmsh(path),
        }
    }
}

fn read_gmsh(path: &Path) -> Result<Mesh, Diagnostic> {
    let start = TextFile {
        name: path.display().to_string(),
        text: String::from_utf8_lossy(&file::first_bytes(path)).into_owned(),
    };
    match gmsh::binary_format(&start)? {
        Some(format) => binary::parse(&start.name, &file::read(path, MAX_BYTES)?, format),
        None => gmsh::parse(&TextFile::read(path)?),
    }
}
