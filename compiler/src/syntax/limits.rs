//! Limits on a scheme's text, far above real use. Past them comes a refusal, not a crash.

/// The size of one scheme file in bytes, prose included.
pub const MAX_FILE_BYTES: u64 = 4 << 20;

/// How deep brackets, bars and chains of `^`, `-` and `not` may nest.
pub const MAX_NESTING: usize = 32;

/// The height of an expression's tree, to which every accent and subscript adds too.
pub const MAX_TERM_HEIGHT: usize = 160;

/// How many files may stand in a chain of `use`.
pub const MAX_USE_DEPTH: usize = 16;

/// The digits of a number, and the characters of a name or of a subscript.
pub const MAX_TOKEN_LENGTH: usize = 200;

/// A number other than zero is at least 1e-307 and below 1e308, so that `f64` holds it in full.
pub const MAX_EXPONENT: i64 = 307;

/// How many mistakes are reported in one go.
pub const MAX_ERRORS: usize = 20;
