//! The limit that Linux's control groups set on this process's memory, in either version of them.
//!
//! `/proc/self/cgroup` names the process's group, and `/proc/self/mountinfo` says which part of
//! the tree of groups is mounted where (cgroups(7), proc_pid_mountinfo(5)). Every group above our
//! own may set a limit too.

use std::fs::read_to_string;
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
enum CgroupVersion {
    One,
    Two,
}

/// A file system that shows the group `root`, and those under it, in `folder`.
struct CgroupMount<'a> {
    version: CgroupVersion,
    root: &'a str,
    folder: &'a str,
}

/// These are tried whatever the list of mounts says, since some sandboxes have none.
const USUAL_MOUNTS: [CgroupMount<'static>; 2] = [
    CgroupMount {
        version: CgroupVersion::One,
        root: "/",
        folder: "/sys/fs/cgroup/memory",
    },
    CgroupMount {
        version: CgroupVersion::Two,
        root: "/",
        folder: "/sys/fs/cgroup",
    },
];

/// The lowest limit in bytes, if any group has one.
pub(crate) fn memory_limit() -> Option<u64> {
    lowest_limit(|path| read_to_string(path).ok())
}

/// `read` gives the content of a file.
fn lowest_limit(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let groups = read(Path::new("/proc/self/cgroup")).unwrap_or_default();
    let mounts = read(Path::new("/proc/self/mountinfo")).unwrap_or_default();

    let mut limits = Vec::new();
    for mount in mounts.lines().filter_map(memory_mount).chain(USUAL_MOUNTS) {
        let own_group = Path::new(own_group(&groups, mount.version).unwrap_or_default());
        let below_root = own_group.strip_prefix(mount.root).unwrap_or(Path::new(""));
        for group in below_root.ancestors() {
            let folder = Path::new(mount.folder).join(group);
            let file = |name: &str| read(&folder.join(name)).unwrap_or_default();
            match mount.version {
                CgroupVersion::Two => limits.extend(number(&file("memory.max"))),
                CgroupVersion::One => {
                    limits.extend(number(&file("memory.limit_in_bytes")));
                    limits.extend(inherited_limit(&file("memory.stat")));
                }
            }
        }
    }
    limits.into_iter().min()
}

fn number(text: &str) -> Option<u64> {
    text.trim().parse().ok()
}

/// Version 1 also tells the limit of the groups above, even of those that are not mounted.
fn inherited_limit(statistics: &str) -> Option<u64> {
    let mut lines = statistics.lines();
    number(lines.find_map(|line| line.strip_prefix("hierarchical_memory_limit"))?)
}

/// The path of the group that rules memory, from lines of `ID:CONTROLLERS:PATH`.
fn own_group(groups: &str, version: CgroupVersion) -> Option<&str> {
    groups.lines().find_map(|line| {
        let (_id, rest) = line.split_once(':')?;
        let (controllers, path) = rest.split_once(':')?;
        let is_wanted = match version {
            CgroupVersion::One => names_memory(controllers),
            CgroupVersion::Two => controllers.is_empty(),
        };
        is_wanted.then_some(path)
    })
}

/// Reads a line of `ID PARENT DEVICE ROOT FOLDER … - TYPE SOURCE OPTIONS`.
fn memory_mount(line: &str) -> Option<CgroupMount<'_>> {
    let (place, file_system) = line.split_once(" - ")?;
    let version = match file_system.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => CgroupVersion::Two,
        ["cgroup", _source, options] if names_memory(options) => CgroupVersion::One,
        _ => return None,
    };
    let mut fields = place.split(' ').skip(3);
    Some(CgroupMount {
        version,
        root: fields.next()?,
        folder: fields.next()?,
    })
}

fn names_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What version 1 shows for no limit.
    const UNLIMITED: &str = "9223372036854771712\n";

    /// The limit on a system that has only these files.
    fn limit_with(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let of_process = [
            ("/proc/self/cgroup", groups),
            ("/proc/self/mountinfo", mounts),
        ];
        lowest_limit(|path| {
            let mut all = files.iter().chain(&of_process);
            let (_, content) = all.find(|(name, _)| Path::new(name) == path)?;
            Some(content.to_string())
        })
    }

    #[test]
    fn a_limit_between_the_root_and_our_own_group_counts_in_version_1() {
        let groups = "5:cpu,cpuacct:/other\n4:memory:/slurm/job/step\n0::/\n";
        let files = [
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", UNLIMITED),
            ("/sys/fs/cgroup/memory/other/memory.limit_in_bytes", "1\n"),
            (
                "/sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes",
                "4096\n",
            ),
            (
                "/sys/fs/cgroup/memory/slurm/job/step/memory.limit_in_bytes",
                UNLIMITED,
            ),
        ];
        assert_eq!(limit_with(groups, "", &files), Some(4096));
    }

    #[test]
    fn a_group_inside_a_container_is_found_under_the_root_of_its_mount() {
        let groups = "4:blkio,memory:/docker/abc/inner\n";
        let mounts = "30 25 0:27 /docker/abc /groups rw shared:9 - cgroup cgroup rw,blkio,memory\n";
        let files = [
            ("/groups/memory.limit_in_bytes", "8192\n"),
            ("/groups/inner/memory.limit_in_bytes", "4096\n"),
        ];
        assert_eq!(limit_with(groups, mounts, &files), Some(4096));
    }

    #[test]
    fn the_limit_of_a_group_that_is_not_mounted_counts_in_version_1() {
        let statistics = "cache 7\nhierarchical_memory_limit 4096\nhierarchical_memsw_limit 9\n";
        let files = [
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", UNLIMITED),
            ("/sys/fs/cgroup/memory/memory.stat", statistics),
        ];
        assert_eq!(limit_with("4:memory:/pod/one\n", "", &files), Some(4096));
    }

    #[test]
    fn the_lowest_of_the_enclosing_groups_counts_in_version_2() {
        let files = [
            ("/sys/fs/cgroup/a/memory.max", "4096\n"),
            ("/sys/fs/cgroup/a/b/memory.max", "8192\n"),
            ("/sys/fs/cgroup/a/b/c/memory.max", "max\n"),
        ];
        assert_eq!(limit_with("0::/a/b/c\n", "", &files), Some(4096));
        assert_eq!(limit_with("0::/d\n", "", &files), None);
    }
}
