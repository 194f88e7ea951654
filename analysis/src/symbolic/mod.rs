//! Exact algebra on polynomials in the steps and in the derivatives of smooth functions.

mod algebra;
mod equations;
mod point;
mod poly;
mod pretty;

pub use algebra::{Algebra, Jet, Meaning};
pub use equations::{Equations, order_of, raised};
pub use point::{Point, Size, noise};
pub use poly::{EXACT, Poly, Scale};
pub use pretty::joined;
