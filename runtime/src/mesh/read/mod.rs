//! Meshes from the files of Gmsh and Triangle.

mod binary;
mod draft;
mod elements;
mod gmsh;
mod lines;
mod triangle;

use super::triangulation::Mesh;
use lines::{MAX_BYTES, Source};
use setka_diagnostics::{Diagnostic, text};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

impl Mesh {
    /// Reads a text or binary file of Gmsh in format 2.2 or 4.1, or Triangle's `.node` and `.ele`
    /// files given the name of either.
    ///
    /// Nodes, triangles and the corners of each keep the file's order. Nodes that no triangle
    /// uses are dropped, and so are repeats of a triangle. Of a triangle of a higher order only
    /// the corners are kept. See [`Mesh::warnings`] for what is read, but may be a mistake.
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
            _ => read_gmsh(path),
        }
    }
}

fn read_gmsh(path: &Path) -> Result<Mesh, Diagnostic> {
    let name = path.display().to_string();
    // A pipe can be read only once, so it is taken for text. Reading text also reports a bad path.
    let start = path.is_file().then(|| first_bytes(path, 64).ok()).flatten();
    let start = Source {
        name: name.clone(),
        text: String::from_utf8_lossy(&start.unwrap_or_default()).into_owned(),
    };
    let Some(format) = gmsh::binary_format(&start)? else {
        return gmsh::parse(&Source::read(path)?);
    };
    let bytes = first_bytes(path, MAX_BYTES + 1)
        .map_err(|error| Diagnostic::error(format!("cannot read {name}: {error}")))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(text::too_large(&name, MAX_BYTES));
    }
    binary::parse(&name, &bytes, format)
}

fn first_bytes(path: &Path, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}
