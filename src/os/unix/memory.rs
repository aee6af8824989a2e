//! How much memory this process may use.

use std::fs::read_to_string;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

/// The least of the machine's memory, the limits of the process's cgroups and its own limits.
pub(crate) fn memory_limit() -> Option<u64> {
    #[allow(unsafe_code)]
    // SAFETY: `sysconf` only reads a setting.
    let (pages, page) =
        unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    let machine = u64::try_from(pages).ok().map(|pages| pages.saturating_mul(page as u64));
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let cgroup = cgroup_limit(&groups, Path::new("/sys/fs/cgroup"));
    let own = [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current);
    [machine, cgroup].into_iter().chain(own).flatten().min()
}

/// The lowest limit on the way from each of `groups` up to the root, in version 1 or 2.
/// Past `memory.high` a process is not killed, but it is slowed to a crawl.
fn cgroup_limit(groups: &str, root: &Path) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, files): (_, &[_]) = match controllers {
            "" => ("", &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("memory", &["memory.limit_in_bytes"])
            }
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        let paths = groups.flat_map(|group| files.iter().map(move |file| group.join(file)));
        let read = |path| read_to_string(root.join(mount).join(path)).ok();
        paths.filter_map(|path| read(path)?.trim().parse().ok()).min()
    };
    groups.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_above_a_cgroup_holds() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("a/memory.max", "3000\n"),
            ("a/b/memory.max", "max\n"),
            ("a/b/c/memory.max", "5000\n"),
            ("a/b/c/memory.high", "max\n"),
            ("a/d/memory.high", "2500\n"),
            ("memory/memory.limit_in_bytes", "2000\n"),
        ] {
            let file = root.path().join(file);
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, limit).unwrap();
        }
        assert_eq!(cgroup_limit("0::/a/b/c\n", root.path()), Some(3000));
        assert_eq!(cgroup_limit("0::/a/d/e\n", root.path()), Some(2500));
        assert_eq!(cgroup_limit("3:cpu:/a\n2:memory:/not/mounted\n", root.path()), Some(2000));
        assert_eq!(cgroup_limit("0::/\n", root.path()), None);
    }
}
