//! Choosing the format of layers by a file's name.

use super::layers::Layers;
use super::{csv, numpy, vtk};
use crate::Diagnostic;
use crate::formats::atomic::write_with;
use setka_diagnostics::error;
use setka_plan::Plan;
use std::path::{Path, PathBuf};

/// A format for layers.
#[derive(Clone, Copy, PartialEq, Eq)]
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
            error!("cannot tell the format of {}", path.display())
                .hint(format!("the extensions are {}", known.join(", ")))
        })
    }

    /// The files that so many layers of a run would go to. Fails if the format cannot hold them.
    pub fn files(
        self,
        path: &Path,
        plan: &Plan,
        layers: usize,
    ) -> Result<Vec<PathBuf>, Diagnostic> {
        let refuse = |why: &str, other: &str| {
            let error = error!("{} {why}", path.display());
            Err(error.hint(format!("use the extension {other}")))
        };
        let is_staggered = (1..plan.unknowns.len()).any(|other| plan.half(other) != plan.half(0));
        match self {
            Self::Vtu | Self::Vtk if layers > 1 => refuse(
                "can hold only one layer",
                ".pvd, which lists a .vtu file for each",
            ),
            Self::Npy if is_staggered => refuse(
                "is one array, and the unknowns stand at different nodes",
                ".npz, which holds an array for each",
            ),
            Self::Pvd => {
                let parts = (0..layers).map(|layer| vtk::part(path, layer));
                Ok(parts.chain([path.to_owned()]).collect())
            }
            _ => Ok(vec![path.to_owned()]),
        }
    }

    pub fn write(self, path: &Path, layers: &mut Layers) -> Result<(), Diagnostic> {
        match self {
            Self::Csv => write_with(path, |file| csv::layers(file, layers)),
            Self::Vtu => write_with(path, |file| vtk::xml(file, layers, 0)),
            Self::Vtk => write_with(path, |file| vtk::legacy(file, layers)),
            Self::Pvd => vtk::collection(path, layers),
            Self::Npy => write_with(path, |file| numpy::array(file, layers)),
            Self::Npz => write_with(path, |file| numpy::archive(file, layers)),
        }
    }
}
