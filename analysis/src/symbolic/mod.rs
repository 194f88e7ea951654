//! Exact algebra on polynomials in the steps and in the derivatives of smooth functions.

mod algebra;
mod equations;
mod jet;
mod point;
mod poly;
mod pretty;

pub use algebra::{Algebra, Meaning};
pub use equations::Equations;
pub use jet::{Jet, as_jet, is_solution, is_source, order_of, space_order, time_order};
pub use point::{Point, Size};
pub use poly::{EXACT, Monomial, Poly, Scale};
pub use pretty::joined;
