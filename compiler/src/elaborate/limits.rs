//! Bounds on what a scheme may expand to. All are far above real use.

/// The most parameters, unknowns, sources, `let`s and fits in a case.
pub const MAX_NAMES: usize = 2_000;

/// How deep expressions may nest, counting through the `let`s that they use.
pub const MAX_DEPTH: u32 = 1_000;

/// The most terms that an expression may have when every `let` and operator is written out.
pub const MAX_EXPANSION: u64 = 20_000_000;

/// The most distinct terms that expanding a whole case may produce.
pub const MAX_WORK: usize = 2_000_000;

/// The most calls of a case's own functions with distinct arguments.
pub const MAX_CALLS: usize = 10_000;

/// How many nodes a stencil may reach to either side.
pub const MAX_REACH: i64 = 64;

/// How many layers an expression may look back.
pub const MAX_HISTORY: i64 = 10_000;
