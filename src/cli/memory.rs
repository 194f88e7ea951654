//! How much memory a run may take, so that too large a grid is refused before the system kills it.

use std::fs;

/// The least of the limits that the system tells of, less a quarter for what runs do not count.
pub fn available() -> u64 {
    let read = |path: &str| fs::read_to_string(path).ok();
    let installed = read("/proc/meminfo").and_then(|text| {
        let line = text
            .lines()
            .find_map(|line| line.strip_prefix("MemTotal:"))?;
        line.split_whitespace()
            .next()?
            .parse::<u64>()
            .ok()?
            .checked_mul(1024)
    });
    let container = read("/sys/fs/cgroup/memory.max").and_then(|text| text.trim().parse().ok());
    #[cfg(target_os = "linux")]
    let caps = {
        use rustix::process::{Resource, getrlimit};
        [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current)
    };
    #[cfg(not(target_os = "linux"))]
    let caps = [None];
    let least = [installed, container]
        .into_iter()
        .chain(caps)
        .flatten()
        .min();
    least.map_or(u64::MAX, |bytes| bytes / 4 * 3)
}
