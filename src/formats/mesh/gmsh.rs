//! The text files of Gmsh, in formats 2.2 and 4.1.

use super::draft::{Draft, Origin};
use super::elements::ElementType;
use super::lines::{Count, Line, Lines, TextFile};
use crate::Mesh;
use setka_diagnostics::Diagnostic;

const SAVE: &str = "save it with `gmsh -2 -format msh41` or `-format msh22`";

#[derive(Clone, Copy)]
pub(super) enum Format {
    /// 2.2: one list of nodes and one of elements.
    Lists,
    /// 4.1: a block of each for every geometrical entity.
    Blocks,
}

pub(super) fn parse(file: &TextFile) -> Result<Mesh, Diagnostic> {
    let mut lines = file.lines();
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
        return Err(no_triangles(
            file.error(elements_line, "the mesh has no triangles"),
        ));
    }
    draft.finish(Origin::Lines(file), Origin::Lines(file))
}

/// Adds the usual causes to the error for a file without triangles.
pub(super) fn no_triangles(error: Diagnostic) -> Diagnostic {
    error
        .hint("mesh the surfaces, with `gmsh -2`")
        .hint("where there are physical groups Gmsh saves only those: add a Physical Surface")
}

/// The format of a file that begins so, if it is a binary file of Gmsh.
pub(super) fn binary_format(start: &TextFile) -> Result<Option<Format>, Diagnostic> {
    let mut lines = start.lines();
    let is_gmsh = lines.next().is_some_and(|line| line.text == "$MeshFormat");
    let is_binary = |line: &Line| is_gmsh && line.text.split_whitespace().nth(1) == Some("1");
    lines
        .next()
        .filter(is_binary)
        .map(|mut line| read_version(&mut line))
        .transpose()
}

fn read_version(line: &mut Line) -> Result<Format, Diagnostic> {
    let version: f64 = line.field("the format's version")?;
    match version {
        2.0..=2.2 => Ok(Format::Lists),
        4.1 => Ok(Format::Blocks),
        _ => Err(line
            .error(format!("format {version} is not supported"))
            .hint(SAVE)),
    }
}

fn read_format(lines: &mut Lines) -> Result<Format, Diagnostic> {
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
    let format = read_version(&mut line)?;
    if line.field::<u32>("the file's type")? != 0 {
        return Err(line
            .error("the file is text, and this line says that it is not")
            .hint(SAVE));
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
        let blocks = header.count("blocks")?;
        let total = header.count(things)?;
        let mut found = 0;
        for done in 0..blocks.promised {
            let mut line = self.lines.item(&blocks, done)?;
            line.field::<u32>("the dimension of a block")?;
            line.field::<i64>("the entity of a block")?;
            let kind = line.field("the type of a block")?;
            let count = line.count(things)?;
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
        let kind = ElementType::numbered(kind).map_err(|error| error.at(header.excerpt()))?;
        for done in 0..count.promised {
            let mut line = self.lines.item(count, done)?;
            line.field::<u64>("an element number")?;
            if kind.is_triangle {
                self.draft.add_triangle(kind.nodes, &mut line)?;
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
    let kind = ElementType::numbered(kind).map_err(|error| error.at(line.excerpt()))?;
    if !kind.is_triangle {
        return Ok(());
    }
    for _ in 0..line.field::<u32>("the count of tags")? {
        line.field::<i64>("a tag")?;
    }
    draft.add_triangle(kind.nodes, line)?;
    line.finish(0)
}
