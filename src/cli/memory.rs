//! How much memory a run may take, so that too large a grid is refused before the system kills it.

use std::fs;
use std::path::{Component, Path, PathBuf};

/// The least of the limits that the system tells of, less a quarter for what runs do not count.
pub fn available() -> u64 {
    let root = Path::new("/");
    #[cfg(target_os = "linux")]
    let caps = {
        use rustix::process::{Resource, getrlimit};
        [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current)
    };
    #[cfg(not(target_os = "linux"))]
    let caps = [None];
    let least = [installed(root), cgroup_limit(root)]
        .into_iter()
        .chain(caps)
        .flatten()
        .min();
    least.map_or(u64::MAX, |bytes| bytes / 4 * 3)
}

/// A file's text, which is empty if it cannot be read. The names of mounts need not be UTF-8.
fn read(path: PathBuf) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// The number after a word that begins a line.
fn number_after(word: &str, text: &str) -> Option<u64> {
    let line = text.lines().find_map(|line| line.strip_prefix(word))?;
    line.split_whitespace().next()?.parse().ok()
}

fn installed(root: &Path) -> Option<u64> {
    number_after("MemTotal:", &read(root.join("proc/meminfo")))?.checked_mul(1024)
}

/// The tightest limit on this process's control group, or on a group above it. Slurm, systemd and
/// containers put their limits there.
fn cgroup_limit(root: &Path) -> Option<u64> {
    let memberships = read(root.join("proc/self/cgroup"));
    let mounts = read(root.join("proc/self/mountinfo"));
    let limit_in = |mount: Mount| {
        let group = mount.group_of(&memberships)?;
        let folder = root.join(mount.point.strip_prefix("/").ok()?);
        let limits = group
            .ancestors()
            .filter_map(|group| mount.version.limit(&folder.join(group)));
        limits.min()
    };
    mounts
        .lines()
        .filter_map(Mount::parse)
        .filter_map(limit_in)
        .min()
}

/// The two interfaces of control groups. A machine may have both.
#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

impl Version {
    /// The limit in a group's folder. No limit is `max` in version 2, and a huge number in version 1.
    fn limit(self, folder: &Path) -> Option<u64> {
        let number = |file| read(folder.join(file)).trim().parse().ok();
        match self {
            Self::Two => number("memory.max"),
            // The statistics also tell of the groups above the mount, which a container cannot see.
            Self::One => number_after(
                "hierarchical_memory_limit",
                &read(folder.join("memory.stat")),
            )
            .into_iter()
            .chain(number("memory.limit_in_bytes"))
            .min(),
        }
    }
}

/// A mounted hierarchy of control groups that can limit memory.
struct Mount {
    version: Version,
    /// The group that is seen at the mount point. In a container it need not be the topmost.
    top: PathBuf,
    point: PathBuf,
}

impl Mount {
    /// Reads a line of `mountinfo`: `ID PARENT DEVICE TOP POINT … - TYPE SOURCE OPTIONS`.
    fn parse(line: &str) -> Option<Self> {
        let (place, filesystem) = line.split_once(" - ")?;
        let filesystem: Vec<_> = filesystem.split(' ').collect();
        let version = match filesystem[..] {
            ["cgroup2", ..] => Version::Two,
            ["cgroup", _, options] if lists_memory(options) => Version::One,
            _ => return None,
        };
        // Systemd puts backslashes into the names of groups, and `mountinfo` escapes them in octal.
        let unescape = |path: &str| path.replace(r"\040", " ").replace(r"\134", r"\").into();
        let mut paths = place.split(' ').skip(3).map(unescape);
        Some(Self {
            version,
            top: paths.next()?,
            point: paths.next()?,
        })
    }

    /// The process's group as a path from the mount point, given the lines `ID:CONTROLLERS:GROUP`.
    /// There is none if the mount shows other groups only.
    fn group_of<'a>(&self, memberships: &'a str) -> Option<&'a Path> {
        let group = memberships.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let is_this_hierarchy = match self.version {
                Version::One => lists_memory(controllers),
                Version::Two => controllers.is_empty(),
            };
            is_this_hierarchy.then_some(group)
        })?;
        let below = Path::new(group).strip_prefix(&self.top).ok()?;
        let leaves_mount = below.components().any(|part| part == Component::ParentDir);
        (!leaves_mount).then_some(below)
    }
}

fn lists_memory(controllers: &str) -> bool {
    controllers.split(',').any(|name| name == "memory")
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_1: &str = "36 32 0:33 / /v1 rw shared:9 - cgroup cgroup rw,cpu,memory\n\
                             37 32 0:34 / /pids rw - cgroup cgroup rw,pids\n";
    const VERSION_2: &str = "42 32 0:39 / /v2 rw - cgroup2 cgroup2 rw,nsdelegate\n";

    /// The limit on a system that has only these files.
    fn limit(memberships: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let process = [
            ("proc/self/cgroup", memberships),
            ("proc/self/mountinfo", mounts),
        ];
        for (name, text) in process.iter().chain(files) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        cgroup_limit(root.path())
    }

    #[test]
    fn the_tightest_of_a_group_and_its_ancestors_counts() {
        let files = [
            ("v2/slurm/memory.max", "9000\n"),
            ("v2/slurm/job/memory.max", "5000\n"),
            ("v2/slurm/job/step/memory.max", "max\n"),
            ("v2/slurm/job/small/memory.max", "2000\n"),
        ];
        for (group, expected) in [
            ("/slurm/job/step", Some(5000)),
            ("/slurm/job/small", Some(2000)),
            ("/slurm/other:job", Some(9000)),
            ("/", None),
            ("/../v2/slurm", None),
        ] {
            let memberships = format!("0::{group}\n");
            assert_eq!(limit(&memberships, VERSION_2, &files), expected, "{group}");
        }
    }

    #[test]
    fn version_1_counts_beside_version_2() {
        let memberships = "8:pids:/other\n4:cpu,memory:/job/step\n0::/\n";
        let files = [
            ("v1/memory.limit_in_bytes", "9223372036854771712\n"),
            ("v1/job/memory.limit_in_bytes", "4096\n"),
            ("v1/job/step/memory.limit_in_bytes", "9223372036854771712\n"),
            ("v1/other/memory.limit_in_bytes", "1\n"),
            ("v2/memory.max", "8192\n"),
        ];
        let mounts = [VERSION_1, VERSION_2].concat();
        assert_eq!(limit(memberships, &mounts, &files), Some(4096));
        assert_eq!(limit(memberships, VERSION_2, &files), Some(8192));
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_mount_point() {
        let mounts = r"36 32 0:33 /pod\134x2d1/box /my\040groups ro - cgroup cgroup rw,memory";
        let files = [
            ("my groups/memory.limit_in_bytes", "7000\n"),
            (
                "my groups/memory.stat",
                "cache 0\nhierarchical_memory_limit 6000\n",
            ),
        ];
        assert_eq!(limit(r"4:memory:/pod\x2d1/box", mounts, &files), Some(6000));
        assert_eq!(limit("4:memory:/elsewhere", mounts, &files), None);
        assert_eq!(limit("", "", &files), None);
    }
}
