//! The binary files of Gmsh, in formats 2.2 and 4.1 and either byte order.

use super::draft::{Draft, Origin};
use super::elements::ElementType;
use super::gmsh::{Format, no_triangles};
use crate::Mesh;
use crate::formats::file::unsigned;
use setka_diagnostics::{Diagnostic, error};

/// Reads a whole file, whose first lines gave this format.
pub(super) fn parse(name: &str, bytes: &[u8], format: Format) -> Result<Mesh, Diagnostic> {
    let mut reader = Reader {
        name,
        bytes,
        at: 0,
        is_big_endian: false,
        size_bytes: 8,
        draft: Draft::default(),
    };
    reader.read_format(format)?;
    while let Some(opening) = reader.line() {
        let Some(section) = opening.strip_prefix('$') else {
            return Err(reader.damaged("expected the start of a section"));
        };
        match (section, format) {
            ("Nodes", Format::Lists) => reader.node_list(false)?,
            ("ParametricNodes", Format::Lists) => reader.node_list(true)?,
            ("Elements", Format::Lists) => reader.element_list()?,
            ("Nodes", Format::Blocks) => reader.blocks(Reader::node_block)?,
            ("Elements", Format::Blocks) => reader.blocks(Reader::element_block)?,
            _ => reader.skip_to_end(section)?,
        }
        reader.close(section)?;
    }
    if !reader.draft.has_triangles() {
        let error = error!("{name} has no triangles");
        return Err(no_triangles(error));
    }
    let [nodes, elements] = ["node", "element"].map(|thing| Origin::Numbered { name, thing });
    reader.draft.finish(nodes, elements)
}

/// A file being read. Nothing is allocated on the word of a count.
struct Reader<'a> {
    name: &'a str,
    bytes: &'a [u8],
    /// The next byte.
    at: usize,
    is_big_endian: bool,
    /// The bytes of a `size_t` on the machine that wrote format 4.1.
    size_bytes: usize,
    draft: Draft,
}

impl Reader<'_> {
    fn read_format(&mut self, format: Format) -> Result<(), Diagnostic> {
        self.line();
        let line = self.line().unwrap_or_default();
        self.size_bytes = match (line.split_whitespace().nth(2), format) {
            (Some("8"), _) => 8,
            (Some("4"), Format::Blocks) => 4,
            _ => return Err(self.damaged("the size of its numbers is not supported")),
        };
        self.is_big_endian = match self.int()? {
            1 => false,
            0x0100_0000 => true,
            _ => return Err(self.damaged("expected the number 1, which tells the byte order")),
        };
        self.close("MeshFormat")
    }

    fn node_list(&mut self, is_parametric: bool) -> Result<(), Diagnostic> {
        for _ in 0..self.count()? {
            let number = self.int()?;
            self.node(number)?;
            if is_parametric {
                let dimension = self.int()?;
                let _entity = self.int()?;
                // A node has parameters on a curve or a surface.
                self.skip(if dimension < 3 { dimension } else { 0 }, 8)?;
            }
        }
        Ok(())
    }

    /// Runs of elements, each with its type, its length, and the number of tags of an element.
    fn element_list(&mut self) -> Result<(), Diagnostic> {
        let mut left = self.count()?;
        while left > 0 {
            let kind = self.element_type()?;
            let count = self.int()?;
            let tags = self.int()?;
            left = left
                .checked_sub(count)
                .ok_or_else(|| self.damaged("there are more elements than their count says"))?;
            for _ in 0..count {
                let number = self.int()?;
                self.skip(tags, 4)?;
                self.element(number, kind, 4)?;
            }
        }
        Ok(())
    }

    /// Reads each block with `read`, which is given the block's dimension and returns its length.
    fn blocks(
        &mut self,
        read: fn(&mut Self, u64) -> Result<u64, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let blocks = self.size()?;
        let total = self.size()?;
        // The least and the greatest number.
        self.skip(2, self.size_bytes)?;
        let mut found = 0;
        for _ in 0..blocks {
            let dimension = self.int()?;
            let _entity = self.int()?;
            found += read(self, dimension)?;
        }
        if found != total {
            return Err(self.damaged(&format!("a count is {total}, but its blocks hold {found}")));
        }
        Ok(())
    }

    /// All the numbers come first, then all the coordinates.
    fn node_block(&mut self, dimension: u64) -> Result<u64, Diagnostic> {
        let parameters = if self.int()? == 0 { 0 } else { dimension };
        let count = self.size()?;
        let numbers: Vec<u64> = (0..count).map(|_| self.size()).collect::<Result<_, _>>()?;
        for number in numbers {
            self.node(number)?;
            self.skip(parameters, 8)?;
        }
        Ok(count)
    }

    fn element_block(&mut self, _dimension: u64) -> Result<u64, Diagnostic> {
        let kind = self.element_type()?;
        let count = self.size()?;
        for _ in 0..count {
            let number = self.size()?;
            self.element(number, kind, self.size_bytes)?;
        }
        Ok(count)
    }

    fn node(&mut self, number: u64) -> Result<(), Diagnostic> {
        let mut position = [0.0; 3];
        for coordinate in &mut position {
            *coordinate = f64::from_bits(self.unsigned(8)?);
        }
        let origin = Origin::Numbered {
            name: self.name,
            thing: "node",
        };
        let place = number as usize;
        if !position.iter().all(|coordinate| coordinate.is_finite()) {
            return Err(origin.placed(place, error!("a coordinate is not finite")));
        }
        self.draft
            .push_node(number, position, place)
            .map_err(|error| origin.placed(place, error))
    }

    /// Reads an element's nodes, whose numbers have so many bytes.
    fn element(&mut self, number: u64, kind: ElementType, bytes: usize) -> Result<(), Diagnostic> {
        if !kind.is_triangle {
            return self.skip(kind.nodes as u64, bytes);
        }
        let mut corner = || self.unsigned(bytes);
        let corners = [corner()?, corner()?, corner()?];
        let place = number as usize;
        self.draft.push_triangle(corners, kind.nodes, place);
        self.skip(kind.nodes as u64 - 3, bytes)
    }

    fn element_type(&mut self) -> Result<ElementType, Diagnostic> {
        ElementType::numbered(self.int()? as u32).map_err(|mut error| {
            error.message = format!("{}: {}", self.name, error.message);
            error
        })
    }

    /// The next line of text that is not blank.
    fn line(&mut self) -> Option<String> {
        let rest = self.bytes[self.at..].trim_ascii_start();
        let line = rest.split_inclusive(|&byte| byte == b'\n').next()?;
        self.at = self.bytes.len() - rest.len() + line.len();
        Some(String::from_utf8_lossy(line.trim_ascii_end()).into_owned())
    }

    /// A count in format 2.2, which is a line of text.
    fn count(&mut self) -> Result<u64, Diagnostic> {
        let count = self.line().and_then(|line| line.parse().ok());
        count.ok_or_else(|| self.damaged("expected a count"))
    }

    fn skip_to_end(&mut self, section: &str) -> Result<(), Diagnostic> {
        let closing = format!("$End{section}");
        let mut windows = self.bytes[self.at..].windows(closing.len());
        let found = windows.position(|window| window == closing.as_bytes());
        self.at += found.ok_or_else(|| self.damaged("a section never ends"))?;
        Ok(())
    }

    fn close(&mut self, section: &str) -> Result<(), Diagnostic> {
        let closing = format!("$End{section}");
        if self.line().as_ref() == Some(&closing) {
            Ok(())
        } else {
            Err(self.damaged(&format!("expected `{closing}`")))
        }
    }

    fn int(&mut self) -> Result<u64, Diagnostic> {
        self.unsigned(4)
    }

    fn size(&mut self) -> Result<u64, Diagnostic> {
        self.unsigned(self.size_bytes)
    }

    fn unsigned(&mut self, bytes: usize) -> Result<u64, Diagnostic> {
        self.skip(1, bytes)?;
        Ok(unsigned(&self.bytes[self.at - bytes..self.at], self.is_big_endian) as u64)
    }

    /// Passes over so many numbers of so many bytes.
    fn skip(&mut self, count: u64, bytes: usize) -> Result<(), Diagnostic> {
        let length = count.saturating_mul(bytes as u64);
        if length > (self.bytes.len() - self.at) as u64 {
            return Err(self.damaged("the file ends too soon"));
        }
        self.at += length as usize;
        Ok(())
    }

    fn damaged(&self, cause: &str) -> Diagnostic {
        error!("{}, byte {}: {cause}", self.name, self.at)
            .hint("the file may have been cut short, or copied as text")
    }
}
