//! The text files of Gmsh, in formats 2.2 and 4.1.

use super::draft::Draft;
use super::lines::{Count, Line, Lines, Source};
use crate::mesh::Mesh;
use setka_common::Diagnostic;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Gmsh's numbers for types of elements.
const TRIANGLE: u32 = 2;
const POINT: u32 = 15;
/// Of orders 1 to 5. Passing over them all lets an error name the curved triangles instead.
const LINES: [u32; 5] = [1, 8, 26, 27, 28];

#[derive(Clone, Copy)]
enum Format {
    /// 2.2: one list of nodes and one of elements.
    Lists,
    /// 4.1: a block of each for every geometrical entity.
    Blocks,
}

pub(super) fn parse(source: &Source) -> Result<Mesh, Diagnostic> {
    let mut lines = source.lines();
    let format = read_format(&mut lines)?;
    let mut draft = Draft::default();
    let mut elements_line = 1;
    while let Some(opening) = lines.next() {
        let Some(name) = opening.text.strip_prefix('$') else {
            return Err(opening.error("expected the start of a section, such as `$Nodes`"));
        };
        let mut section = Section {
            name,
            lines: &mut lines,
            draft: &mut draft,
        };
        match (name, format) {
            ("Nodes", Format::Lists) => section.list("nodes", |draft, line| {
                draft.add_node(line.node()?, 3, line)?;
                line.finish(0)
            }),
            // The entity's dimension and number, and up to three parameters, follow a node.
            ("ParametricNodes", Format::Lists) => section.list("nodes", |draft, line| {
                draft.add_node(line.node()?, 3, line)?;
                line.finish(5)
            }),
            ("Elements", Format::Lists) => section.list("elements", listed_element),
            ("Nodes", Format::Blocks) => section.blocks("nodes", Section::node_block),
            ("Elements", Format::Blocks) => section.blocks("elements", Section::element_block),
            _ => skip_section(&opening, name, &mut lines),
        }?;
        if name == "Elements" {
            elements_line = opening.number;
        }
    }
    if !draft.has_triangles() {
        return Err(source
            .error(elements_line, "the mesh has no triangles")
            .hint("mesh the surfaces, with `gmsh -2`")
            .hint(
                "where there are physical groups Gmsh saves only those: add a Physical Surface",
            ));
    }
    draft.finish(source, source)
}

/// Why a file that is not text cannot be read, if its first lines say.
pub(super) fn unreadable(path: &Path) -> Option<Diagnostic> {
    let mut start = Vec::new();
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    file.take(64).read_to_end(&mut start).ok()?;
    let source = Source {
        name: path.display().to_string(),
        text: String::from_utf8_lossy(&start).into_owned(),
    };
    source
        .text
        .starts_with("$MeshFormat")
        .then(|| read_format(&mut source.lines()))?
        .err()
}

fn read_format(lines: &mut Lines) -> Result<Format, Diagnostic> {
    const SAVE: &str = "save it as text, with `gmsh -2 -format msh41` or `-format msh22`";
    let mut opening = lines.expect("`$MeshFormat`")?;
    if opening.text == "$Comments" {
        skip_section(&opening, "Comments", lines)?;
        opening = lines.expect("`$MeshFormat`")?;
    }
    if opening.text != "$MeshFormat" {
        return Err(opening
            .error("this is not a mesh of Gmsh, which starts with `$MeshFormat`")
            .hint(SAVE)
            .hint("a mesh of Triangle is known by the ending .node or .ele"));
    }
    let mut line = lines.expect("the format's version")?;
    let version: f64 = line.field("the format's version")?;
    let format = match version {
        2.0..=2.2 => Format::Lists,
        4.1 => Format::Blocks,
        _ => {
            return Err(line
                .error(format!("format {version} is not supported"))
                .hint(SAVE));
        }
    };
    if line.field::<u32>("the file's type")? != 0 {
        let error = line.error("binary files of Gmsh are not supported");
        return Err(error.hint(format!("{SAVE}, without `-bin`")));
    }
    skip_section(&opening, "MeshFormat", lines)?;
    Ok(format)
}

fn closes(line: &Line, name: &str) -> bool {
    line.text.strip_prefix("$End") == Some(name)
}

fn skip_section(opening: &Line, name: &str, lines: &mut Lines) -> Result<(), Diagnostic> {
    let closed = lines.any(|line| closes(&line, name));
    closed
        .then_some(())
        .ok_or_else(|| opening.error("this section never ends"))
}

/// A section of nodes or elements, after its opening line.
struct Section<'s, 'a> {
    name: &'a str,
    lines: &'s mut Lines<'a>,
    draft: &'s mut Draft,
}

impl<'a> Section<'_, 'a> {
    fn list(
        &mut self,
        things: &'static str,
        read: fn(&mut Draft, &mut Line) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let count = self.lines.expect("a count")?.count(things)?;
        for done in 0..count.promised {
            read(self.draft, &mut self.lines.item(&count, done)?)?;
        }
        self.close(&count)
    }

    /// Reads each block with `read`, which is given the third number and the count in its header.
    fn blocks(
        &mut self,
        things: &'static str,
        read: fn(&mut Self, &Line, u32, &Count) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let mut header = self.lines.expect("a count")?;
        let (blocks, total) = (header.count("blocks")?, header.count(things)?);
        let mut found = 0;
        for done in 0..blocks.promised {
            let mut line = self.lines.item(&blocks, done)?;
            line.field::<u32>("the dimension of a block")?;
            line.field::<i64>("the entity of a block")?;
            let (kind, count) = (line.field("the type of a block")?, line.count(things)?);
            line.finish(0)?;
            read(self, &line, kind, &count)?;
            found += count.promised;
        }
        self.close(&blocks)?;
        if found != total.promised {
            return Err(total.belied(&format!("the blocks hold {found}")));
        }
        Ok(())
    }

    /// All the numbers come first, then all the coordinates.
    fn node_block(&mut self, _: &Line, parametric: u32, count: &Count) -> Result<(), Diagnostic> {
        let mut numbers = Vec::new();
        for done in 0..count.promised {
            let mut line = self.lines.item(count, done)?;
            if line.text.contains(char::is_whitespace) {
                return Err(count.belied(&format!("their numbers end after {done}")));
            }
            numbers.push(line.node()?);
        }
        for (done, number) in numbers.into_iter().enumerate() {
            let mut line = self.lines.item(count, done)?;
            self.draft.add_node(number, 3, &mut line)?;
            line.finish(if parametric == 0 { 0 } else { 3 })?;
        }
        Ok(())
    }

    fn element_block(&mut self, header: &Line, kind: u32, count: &Count) -> Result<(), Diagnostic> {
        let wanted = is_triangle(header, kind)?;
        for done in 0..count.promised {
            let mut line = self.lines.item(count, done)?;
            line.field::<u64>("an element number")?;
            if wanted {
                self.draft.add_triangle(&mut line)?;
                line.finish(0)?;
            }
        }
        Ok(())
    }

    fn close(&mut self, count: &Count) -> Result<(), Diagnostic> {
        let closing = format!("`$End{}`", self.name);
        let line = self.lines.expect(&closing)?;
        if closes(&line, self.name) {
            Ok(())
        } else if line.text.starts_with('$') {
            Err(line.error(format!("expected {closing}")))
        } else {
            Err(count.exceeded(&line))
        }
    }
}

fn listed_element(draft: &mut Draft, line: &mut Line) -> Result<(), Diagnostic> {
    line.field::<u64>("an element number")?;
    let kind = line.field("an element type")?;
    if !is_triangle(line, kind)? {
        return Ok(());
    }
    for _ in 0..line.field::<u32>("the count of tags")? {
        line.field::<i64>("a tag")?;
    }
    draft.add_triangle(line)?;
    line.finish(0)
}

/// Tells triangles from points and lines. Passing over anything else would leave a hole.
fn is_triangle(line: &Line, kind: u32) -> Result<bool, Diagnostic> {
    let (name, remedy) = match kind {
        TRIANGLE => return Ok(true),
        _ if kind == POINT || LINES.contains(&kind) => return Ok(false),
        3 | 10 | 16 => ("quadrangles", "mesh without `Recombine`"),
        9 | 20..=25 => ("triangles of higher order", "mesh with `-order 1`"),
        4..=7 | 11..=14 | 17..=19 => ("volume elements", "mesh a flat region, with `gmsh -2`"),
        _ => (
            "these elements",
            "a mesh is made of triangles with 3 nodes, of type 2",
        ),
    };
    Err(line
        .error(format!("{name} (type {kind}) are not supported"))
        .hint(remedy))
}
