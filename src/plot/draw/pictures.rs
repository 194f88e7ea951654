//! Plots and stencils as the pictures of a document.

use super::chart::Chart;
use super::sheet::{Picture, Sheet};
use super::stencil::Molecule;
use crate::Diagnostic;
use crate::plot::panel::Panel;
use setka_analysis::Stencil;
use setka_compiler::Model;
use setka_document::{self as document, Drawing, Graphics, Image};

/// A picture for each panel of a plot.
pub(crate) fn panel_pictures(panels: &[Panel]) -> Vec<document::Picture> {
    let picture = |panel: &Panel| document::Picture {
        description: panel.description(),
        drawing: Box::new(panel.clone()),
    };
    panels.iter().map(picture).collect()
}

/// The pictures of a row's stencil.
pub(crate) fn stencil_pictures(model: &Model, stencil: &Stencil) -> Vec<document::Picture> {
    let picture = |molecule: Molecule| document::Picture {
        description: format!("The stencil of {}", stencil.title()),
        drawing: Box::new(molecule),
    };
    let molecules = Molecule::of(model, stencil);
    molecules.into_iter().map(picture).collect()
}

impl Drawing for Panel {
    fn image(&self, graphics: Graphics) -> Result<(Image, [i32; 2]), Diagnostic> {
        image(Chart::new(self), graphics)
    }
}

impl Drawing for Molecule {
    fn image(&self, graphics: Graphics) -> Result<(Image, [i32; 2]), Diagnostic> {
        image(self.clone(), graphics)
    }
}

fn image(picture: impl Picture, graphics: Graphics) -> Result<(Image, [i32; 2]), Diagnostic> {
    let sheet = Sheet::new("", vec![picture]);
    let (bytes, kind) = match graphics {
        Graphics::Svg => (sheet.svg()?.into_bytes(), "svg+xml"),
        Graphics::Png => (sheet.png()?, "png"),
    };
    Ok((Image { bytes, kind }, sheet.pixels()))
}
