//! A run's layers and watches as files for other programs.

mod csv;
mod layers;
mod names;
mod numpy;
mod recorder;
mod spool;
mod vtk;

pub use layers::sizes;
pub use recorder::Recorder;
pub(crate) use recorder::Rows;
pub use spool::{Spool, read_numbers, write_numbers};

use super::AtomicFile;
use crate::{Diagnostic, Run};
use layers::Layers;
use std::path::{Path, PathBuf};

/// A format for layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// A row for each position.
    Csv,
    /// VTK's XML for one layer.
    Vtu,
    /// VTK's legacy text for one layer.
    Vtk,
    /// ParaView's list of layers, each a `.vtu` file beside it.
    Pvd,
    /// One NumPy array.
    Npy,
    /// NumPy arrays by name.
    Npz,
}

const EXTENSIONS: [(&str, Format); 6] = [
    ("csv", Format::Csv),
    ("vtu", Format::Vtu),
    ("vtk", Format::Vtk),
    ("pvd", Format::Pvd),
    ("npy", Format::Npy),
    ("npz", Format::Npz),
];

impl Format {
    /// The format that an extension names. Without one, as in `/dev/stdout`, it is CSV.
    pub fn of(path: &Path) -> Result<Self, Diagnostic> {
        let extension = path.extension().unwrap_or("csv".as_ref());
        let found = EXTENSIONS
            .iter()
            .find(|(known, _)| extension.eq_ignore_ascii_case(known));
        found.map(|(_, format)| *format).ok_or_else(|| {
            let known = EXTENSIONS.map(|(known, _)| format!(".{known}"));
            Diagnostic::error(format!("cannot tell the format of {}", path.display()))
                .hint(format!("the extensions are {}", known.join(", ")))
        })
    }

    /// The files that so many layers of a run would go to. Fails if the format cannot hold them.
    pub fn files(self, path: &Path, run: &Run, layers: usize) -> Result<Vec<PathBuf>, Diagnostic> {
        let simulation = run.simulation();
        let unknowns = &simulation.plan().unknowns;
        let refuse = |why: &str, other: &str| {
            Err(Diagnostic::error(format!("{} {why}", path.display()))
                .hint(format!("use the extension {other}")))
        };
        match self {
            Self::Vtu | Self::Vtk if layers > 1 => refuse(
                "can hold only one layer",
                ".pvd, which lists a .vtu file for each",
            ),
            Self::Npy
                if (0..unknowns.len()).any(|unknown| {
                    simulation.plan().half(unknown) != simulation.plan().half(0)
                }) =>
            {
                refuse(
                    "is one array, and the unknowns stand at different nodes",
                    ".npz, which holds an array for each",
                )
            }
            Self::Pvd => Ok((0..layers)
                .map(|layer| vtk::part(path, layer))
                .chain([path.to_owned()])
                .collect()),
            _ => Ok(vec![path.to_owned()]),
        }
    }

    fn write(self, path: &Path, layers: &mut Layers<'_>) -> Result<(), Diagnostic> {
        match self {
            Self::Csv => AtomicFile::fill(path, |file| csv::layers(file, layers)),
            Self::Vtu => AtomicFile::fill(path, |file| vtk::xml(file, layers, 0)),
            Self::Vtk => AtomicFile::fill(path, |file| vtk::legacy(file, layers)),
            Self::Pvd => vtk::collection(path, layers),
            Self::Npy => AtomicFile::fill(path, |file| numpy::array(file, layers)),
            Self::Npz => AtomicFile::fill(path, |file| numpy::archive(file, layers)),
        }
    }
}
