//! Choosing an instruction set, and entering code compiled for it.
//!
//! Only this file names the lane types, and only behind a check of the processor or of the
//! compilation target. That is what makes the safe methods of `Lanes` sound.
#![allow(unsafe_code)]

use super::api::{Job, Kernel, KernelFn};
use super::vector::Vector;

/// An instruction set. Holding one proves that this processor has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
}

macro_rules! entry_points {
    ($module:ident, $register:ty $(, $features:literal)?) => {
        mod $module {
            use super::{Job, Kernel, Vector};

            $(#[target_feature(enable = $features)])?
            pub fn job<J: Job>(job: J) -> J::Output {
                job.run::<Vector<$register>>()
            }

            $(#[target_feature(enable = $features)])?
            pub unsafe extern "C" fn kernel<K: Kernel>(
                vectors: usize,
                scalars: *const f64,
                inputs: *const *const f64,
                outputs: *const *mut f64,
            ) -> bool {
                // SAFETY: the caller makes the kernel's own promises.
                unsafe { K::run::<Vector<$register>>(vectors, scalars, inputs, outputs) }
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
entry_points!(
    avx512,
    super::super::avx512::Avx512,
    "avx512f,avx512dq,avx512vl,avx2,fma"
);
#[cfg(target_arch = "x86_64")]
entry_points!(avx2, super::super::avx2::Avx2, "avx2,fma");
entry_points!(portable, super::super::portable::Portable);

impl Isa {
    fn detected() -> impl Iterator<Item = Isa> {
        #[cfg(target_arch = "x86_64")]
        let vector = {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = has!("avx2") && has!("fma");
            let avx512 = avx2 && has!("avx512f") && has!("avx512dq") && has!("avx512vl");
            [avx512.then_some(Kind::Avx512), avx2.then_some(Kind::Avx2)]
        };
        #[cfg(not(target_arch = "x86_64"))]
        let vector: [Option<Kind>; 0] = [];
        vector
            .into_iter()
            .flatten()
            .chain([Kind::Portable])
            .map(Isa)
    }

    /// The fastest that this processor has.
    pub fn best() -> Isa {
        Self::detected().next().unwrap_or(Isa(Kind::Portable))
    }

    /// All that this processor has, fastest first.
    pub fn available() -> Vec<Isa> {
        Self::detected().collect()
    }

    /// The one with this [`name`](Self::name), if this processor has it.
    pub fn named(name: &str) -> Option<Isa> {
        Self::detected().find(|isa| isa.name() == name)
    }

    /// `avx512`, `avx2` or `portable`.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => "avx2",
            Kind::Portable => "portable",
        }
    }

    /// The value of rustc's `-C target-feature=` under which [`compiled_entry`] chooses this set.
    /// Empty for `portable`.
    pub fn target_features(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => "+avx512f,+avx512dq,+avx512vl,+avx2,+fma",
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => "+avx2,+fma",
            Kind::Portable => "",
        }
    }

    /// Runs a job with this instruction set.
    #[inline]
    pub fn run<J: Job>(self, job: J) -> J::Output {
        // SAFETY: `self` exists, so the processor has the features.
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => unsafe { avx512::job(job) },
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => unsafe { avx2::job(job) },
            Kind::Portable => portable::job(job),
        }
    }

    /// A kernel compiled for this instruction set.
    pub fn entry<K: Kernel>(self) -> KernelFn {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => avx512::kernel::<K>,
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => avx2::kernel::<K>,
            Kind::Portable => portable::kernel::<K>,
        }
    }
}

/// A kernel for the best instruction set that the compilation target guarantees. Unlike
/// [`Isa::entry`], this compiles the kernel once.
pub fn compiled_entry<K: Kernel>() -> KernelFn {
    cfg_select! {
        all(target_arch = "x86_64", target_feature = "avx512dq", target_feature = "avx512vl") => { avx512::kernel::<K> }
        all(target_arch = "x86_64", target_feature = "avx2", target_feature = "fma") => { avx2::kernel::<K> }
        _ => { portable::kernel::<K> }
    }
}
