//! Switching subnormal numbers off.
//!
//! Decaying tails are full of them, and many processors take a hundred cycles for each.
#![allow(unsafe_code)] // The control register is reached only through assembly.

use std::marker::PhantomData;

/// While this lives, the current thread reads and writes subnormal numbers as zero.
///
/// It acts on x86-64 and AArch64, and does nothing elsewhere. The compiler assumes the default
/// mode when it folds constants, so no logic may depend on a subnormal being flushed.
#[derive(Debug)]
#[must_use = "the mode is restored when the guard is dropped"]
pub struct FlushSubnormals {
    previous: control::Word,
    /// The mode belongs to a thread, so the guard must not leave it.
    thread: PhantomData<*const ()>,
}

impl FlushSubnormals {
    /// Sets flush-to-zero and denormals-are-zero until the guard is dropped.
    pub fn new() -> Self {
        let previous = control::read();
        control::write(previous | control::FLUSH);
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

    pub type Word = u32;
    pub const FLUSH: Word = 1 << 15 | 1 << 6;

    pub fn read() -> Word {
        let mut word = 0;
        // SAFETY: stores four bytes in `word`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: `word` came from the register, and differs at most in the two flush bits.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod control {
    use std::arch::asm;

    pub type Word = u64;
    pub const FLUSH: Word = 1 << 24;

    pub fn read() -> Word {
        let word;
        // SAFETY: only reads a register.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack)) };
        word
    }

    pub fn write(word: Word) {
        // SAFETY: `word` came from the register, and differs at most in the flush bit.
        unsafe { asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod control {
    pub type Word = u32;
    pub const FLUSH: Word = 0;

    pub fn read() -> Word {
        0
    }

    pub fn write(_: Word) {}
}
