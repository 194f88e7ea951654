//! Studies: many runs of a scheme, with their errors, orders and watches as tables.
//!
//! ```
//! use setka::Scheme;
//! use setka::study::{Format, Study};
//!
//! let scheme = Scheme::from_text("heat", "
//!     grid x in [0, 1] step h = 0.1
//!     time t in [0, 0.1] step τ = h^2
//!     unknown u
//!     u inside: u_t = û_xx̄
//!     u at 0, M: û = 0
//!     exact u = e^(-π^2 t) sin(π x)
//!     study orders vary h = 0.1, 0.05, 0.025
//! ")?;
//! let results = Study::named(&scheme, "orders")?.with("norms C")?.run()?;
//! assert_eq!(format!("{:.2}", results.cells[2].orders["u"]["C"]), "1.99");
//! print!("{}", results.render(Format::Markdown));
//! # Ok::<(), setka::Diagnostics>(())
//! ```
//!
//! A [`Study`] is its clauses. Preparing it checks every cell and gives a [`Batch`] of jobs, each
//! a run with its refinements. Running that gives [`Results`].

mod batch;
mod cell;
#[cfg(feature = "mpi")]
mod cluster;
mod columns;
mod declarations;
mod definition;
mod design;
mod expand;
mod job;
mod journal;
mod layers;
mod layout;
mod orders;
mod refinement;
mod render;
mod results;
mod transfer;
mod view;

pub use batch::Batch;
pub use cell::{Cell, Ending, Layer};
#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use definition::Study;
pub use layout::{Entry, Table};
pub use orders::Curve;
pub use render::Format;
pub use results::Results;

// Plots are declared as studies are, and choose their runs by a study's clauses.
pub(crate) use declarations::{Declaration, declarations};
#[cfg(feature = "documents")]
pub(crate) use {
    declarations::statements,
    design::{Design, case_clause, chooses_case, spread},
    expand::expand,
    orders::legend,
    transfer::nodes_along_axes,
};
