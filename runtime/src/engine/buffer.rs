//! Aligned arrays that kernels address by pointer.

// Threads write disjoint parts of one array, and a kernel reads one array at several offsets while
// it writes another: neither can be said with slices.
#![allow(unsafe_code)]

use crate::lanes::WIDTH;
use std::ops::{Deref, DerefMut};

const PAGE: usize = 512;

/// Zeroed numbers that start on a cache line.
pub struct Buffer {
    start: *mut f64,
    len: usize,
    _memory: Vec<f64>,
}

// SAFETY: it owns its memory, and shared access writes only through `pointer`, at the caller's risk.
unsafe impl Send for Buffer {}
// SAFETY: as above.
unsafe impl Sync for Buffer {}

impl Buffer {
    /// Buffers of different `colour` start at different places in a page, so that walking them side
    /// by side does not make loads wait for unrelated stores.
    pub fn new(len: usize, colour: usize) -> Self {
        let mut memory = vec![0.0; len + PAGE];
        #[cfg(target_os = "linux")]
        prefer_huge_pages(&mut memory);
        let wanted = colour * 23 * WIDTH % PAGE;
        let skip = (wanted + PAGE - memory.as_ptr().addr() / size_of::<f64>() % PAGE) % PAGE;
        Self {
            start: memory.as_mut_ptr().wrapping_add(skip),
            len,
            _memory: memory,
        }
    }

    /// The first number's address. Writing through it is sound while no slice of that part is alive.
    pub fn pointer(&self) -> *mut f64 {
        self.start
    }

    /// One number, without borrowing the rest.
    ///
    /// # Safety
    /// No other thread may be writing it.
    pub unsafe fn get(&self, index: usize) -> f64 {
        assert!(index < self.len);
        // SAFETY: in bounds, and promised by the caller.
        unsafe { self.start.add(index).read() }
    }

    /// Sets one number.
    ///
    /// # Safety
    /// No other thread may be using it, and no slice of the buffer may be alive.
    pub unsafe fn set(&self, index: usize, value: f64) {
        assert!(index < self.len);
        // SAFETY: in bounds, and promised by the caller.
        unsafe { self.start.add(index).write(value) }
    }
}

/// A large grid is walked with long strides, and would miss the table of small pages at each.
#[cfg(target_os = "linux")]
fn prefer_huge_pages(memory: &mut [f64]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = memory.as_mut_ptr().cast::<u8>();
    let skip = start.align_offset(HUGE_PAGE);
    let bytes = size_of_val(memory).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if bytes > 0 {
        // SAFETY: the range is our own, and this advice changes no contents. It may be declined.
        let _ = unsafe {
            rustix::mm::madvise(
                start.add(skip).cast(),
                bytes,
                rustix::mm::Advice::LinuxHugepage,
            )
        };
    }
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        // SAFETY: `new` left `len` numbers after `start`.
        unsafe { std::slice::from_raw_parts(self.start, self.len) }
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        // SAFETY: as for `deref`, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.len) }
    }
}
