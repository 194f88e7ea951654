//! Functions that `f64` lacks. Native kernels include this text, so it uses only `std`.

// The C library is linked into every Rust program, and these two are total and pure.
#![allow(unsafe_code)]

mod c {
    unsafe extern "C" {
        pub safe fn erf(x: f64) -> f64;
        pub safe fn erfc(x: f64) -> f64;
    }
}

/// The error function.
pub fn erf(x: f64) -> f64 {
    c::erf(x)
}

/// The complementary error function.
pub fn erfc(x: f64) -> f64 {
    c::erfc(x)
}

/// The remainder that has the divisor's sign, as in mathematics.
pub fn modulo(x: f64, divisor: f64) -> f64 {
    let rest = x % divisor;
    if rest != 0.0 && (rest < 0.0) != (divisor < 0.0) {
        rest + divisor
    } else {
        rest
    }
}
