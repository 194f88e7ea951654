//! The derivatives of smooth functions that series are written in.

use setka_compiler::expr::{Leaf, Smooth, SmoothValue};
use setka_plan::Dimension;

/// A derivative of a smooth function at the point of expansion.
pub type Jet = SmoothValue;

/// The derivative that a leaf is, if it is one.
pub fn as_jet(leaf: &Leaf) -> Option<Jet> {
    match leaf {
        Leaf::Smooth(jet) => Some(*jet),
        _ => None,
    }
}

/// The total order of a derivative.
pub fn order_of(jet: &Jet) -> u32 {
    jet.orders.iter().sum()
}

/// The order of a derivative in time.
pub fn time_order(jet: &Jet) -> u32 {
    jet.orders[Dimension::Time.place()]
}

/// The order of a derivative along all space axes together.
pub fn space_order(jet: &Jet) -> u32 {
    order_of(jet) - time_order(jet)
}

pub fn is_source(jet: &Jet) -> bool {
    matches!(jet.of, Smooth::Source(_))
}

pub fn is_solution(jet: &Jet) -> bool {
    matches!(jet.of, Smooth::Solution(_))
}
