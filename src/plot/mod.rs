//! Plots of runs, studies and the analysis, as SVG and PNG.
//!
//! ```
//! use setka::plot::Plot;
//! use setka::{Options, Scheme};
//!
//! let scheme = Scheme::from_text("heat", "
//!     grid x in [0, 1] step h = 0.1
//!     time t in [0, 0.1] step τ = 0.01
//!     unknown u
//!     u inside: u_t = û_xx̄
//!     u at 0, M: û = 0
//!     exact u = e^(-π^2 t) sin(π x)
//! ")?;
//! let figure = Plot::new(&scheme, "profile u at 0.05, end")?.draw(&Options::default())?;
//! assert!(figure.svg()?.contains("t = 0.05"));
//! # Ok::<(), setka::Diagnostics>(())
//! ```
//!
//! A [`Plot`] is its clauses. A [`Recorder`] follows each of its runs, and gives a [`Figure`].

mod definition;
mod derived;
mod draw;
mod figure;
mod panel;
mod raster;
mod recorder;
mod request;
mod section;
mod timeline;
mod track;
mod work;

pub use definition::Plot;
pub use figure::Figure;
pub use recorder::Recorder;

pub(crate) use draw::{panel_pictures, stencil_pictures};
pub(crate) use panel::{listed, short};
pub(crate) use work::{Drawn, Work};
