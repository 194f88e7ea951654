//! Rounding subnormal results to zero.
//!
//! Decaying tails are full of them, and many x86 processors take a hundred cycles for each. Flushing
//! them in software would lengthen every kernel, and the chain of divisions that a sweep waits for.
//!
//! Rust assumes the default floating-point mode, and calls denormals-are-zero undefined behaviour.
//! That bit makes a comparison disagree with the number's own bits, so it is never set. Only
//! flush-to-zero is. Under it the compiler may still fold a constant to a subnormal that the
//! processor would have flushed, so no index or condition for safety may depend on that.
#![allow(unsafe_code)] // The control register is reached only through assembly.

use std::marker::PhantomData;

/// While this lives, arithmetic on the current thread gives zero in place of a subnormal result.
///
/// It acts on x86-64 alone. AArch64 has no such mode apart from denormals-are-zero.
#[derive(Debug)]
#[must_use = "the mode is restored when the guard is dropped"]
pub struct FlushSubnormals {
    previous: u32,
    /// The mode belongs to a thread, so the guard must not leave it.
    thread: PhantomData<*const ()>,
}

impl FlushSubnormals {
    /// Sets flush-to-zero until the guard is dropped.
    pub fn new() -> Self {
        const FLUSH_TO_ZERO: u32 = 1 << 15;
        let previous = control::read();
        control::write(previous | FLUSH_TO_ZERO);
        Self {
            previous,
            thread: PhantomData,
        }
    }
}

impl Default for FlushSubnormals {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for FlushSubnormals {
    fn drop(&mut self) {
        control::write(self.previous);
    }
}

#[cfg(target_arch = "x86_64")]
mod control {
    use std::arch::asm;

    pub fn read() -> u32 {
        let mut word = 0;
        // SAFETY: stores four bytes in `word`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        word
    }

    pub fn write(word: u32) {
        // SAFETY: `word` came from the register, and differs at most in the flush-to-zero bit.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod control {
    pub fn read() -> u32 {
        0
    }

    pub fn write(_: u32) {}
}
