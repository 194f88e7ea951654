//! Eight `f64` at a time, on AVX-512, on AVX2 with FMA, or on any processor.
//!
//! Code is written once, generic over [`Lanes`], and an [`Isa`] runs it:
//!
//! ```
//! use setka_runtime::lanes::{Isa, Job, Lanes};
//!
//! struct Gaussian([f64; 8]);
//!
//! impl Job for Gaussian {
//!     type Output = [f64; 8];
//!
//!     #[inline(always)]
//!     fn run<V: Lanes>(self) -> [f64; 8] {
//!         let x = V::from_array(&self.0);
//!         (-(x * x)).exp().to_array()
//!     }
//! }
//!
//! assert_eq!(Isa::best().run(Gaussian([0.0; 8])), [1.0; 8]);
//! ```
//!
//! The native back end compiles this module's [`source`] with no crates at hand. So the files
//! listed there use only `std` and `super::` paths.

mod api;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod elementary;
mod flush;
mod isa;
mod portable;
mod register;
mod tables;
mod vector;

pub use api::{Job, Kernel, KernelFn, Lanes, WIDTH};
pub use flush::FlushSubnormals;
pub use isa::{Isa, compiled_entry};

/// The text of a complete `pub mod lanes { … }` that needs only `std`: this module, without
/// [`FlushSubnormals`] and this function.
pub fn source() -> String {
    const X86: &str = "#[cfg(target_arch = \"x86_64\")]\n";
    let files = [
        ("", "api", include_str!("api.rs")),
        (X86, "avx2", include_str!("avx2.rs")),
        (X86, "avx512", include_str!("avx512.rs")),
        ("", "elementary", include_str!("elementary.rs")),
        ("", "isa", include_str!("isa.rs")),
        ("", "portable", include_str!("portable.rs")),
        ("", "register", include_str!("register.rs")),
        ("", "tables", include_str!("tables.rs")),
        ("", "vector", include_str!("vector.rs")),
    ];
    let modules =
        files.map(|(condition, name, text)| format!("{condition}mod {name} {{\n{text}}}\n"));
    format!(
        "pub mod lanes {{\n#![allow(dead_code, unused_imports)]\npub use self::{{api::*, isa::*}};\n{}}}\n",
        modules.concat()
    )
}
