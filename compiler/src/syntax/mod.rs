//! From a file's text to its syntax tree.
//!
//! The code is taken out of the prose, cleaned of typography, split into statements and matched
//! against the grammar. Then the declarations of all files are collected, since only they tell
//! `u_in` from `u_x` and `p(ρ)` from `C (ρ)`, and the tree is built.
//!
//! ```
//! use setka_compiler::syntax::parse_text;
//!
//! let text = "grid x in [0, 1] step h = 0.1\nunknown u\nu inside: hat(u)_xxb = −u²";
//! let program = parse_text("example", text).unwrap();
//! assert_eq!(program.statements[2].to_string(), "u inside: û_xx̄ = -u^2");
//! ```

mod brackets;
mod clauses;
mod factors;
mod grammar;
mod lexical;
mod limits;
mod literate;
mod load;
mod mistakes;
mod names;
mod number;
mod print;
mod scope;
mod source;
mod split;
mod statements;
mod subscripts;
mod suggest;
mod terms;
mod tree;
mod word;

pub use clauses::*;
pub use lexical::normalise;
pub use limits::*;
pub use load::{Reading, parse_term, parse_text, read_file, read_text};
pub use names::{FUNCTIONS, ascii_name, name_key};
pub use source::{SourceFile, Span};
pub use suggest::unknown_name;
pub use tree::*;
pub use word::{Word, WordKind};
