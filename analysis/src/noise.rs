//! Arbitrary numbers that are the same on every run.

use siphasher::sip::SipHasher13;
use std::hash::{Hash, Hasher};

/// A number from 0 to 1 that looks random.
pub fn noise(of: impl Hash) -> f64 {
    let mut hasher = SipHasher13::new();
    of.hash(&mut hasher);
    (hasher.finish() >> 11) as f64 / (1_u64 << 53) as f64
}
