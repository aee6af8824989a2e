//! Calls on a path that the user named. Links are followed, and the path may have any length.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustix::fs::{self, AtFlags, CWD, Mode, OFlags};
use rustix::io::retry_on_intr;

use super::file::describe;
use crate::os::status::Status;

/// Where the system allows it, a folder is opened without the right to list it.
#[cfg(target_os = "linux")]
pub(super) const SEARCH: OFlags = OFlags::PATH.union(OFlags::DIRECTORY);
#[cfg(not(target_os = "linux"))]
pub(super) const SEARCH: OFlags = OFlags::DIRECTORY;

/// A member's path as a path of this system.
pub(crate) fn path_from(name: &[u8]) -> Cow<'_, Path> {
    Path::new(OsStr::from_bytes(name)).into()
}

/// A path of this system as a member's path.
pub(crate) fn name_from(path: &Path) -> Vec<u8> {
    path.as_os_str().as_bytes().to_vec()
}

/// A link that leads to an open file, on a system that has those.
pub(crate) fn path_of(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

pub(crate) fn open(path: &Path) -> io::Result<File> {
    open_from(CWD, path, OFlags::RDONLY)
}

/// Opens what exists, and does not empty it.
pub(crate) fn open_to_write(path: &Path) -> io::Result<File> {
    open_from(CWD, path, OFlags::WRONLY)
}

pub(crate) fn status_at(path: &Path) -> io::Result<Status> {
    in_steps(CWD, path, |dir, rest| fs::statat(dir, rest, AtFlags::empty())).map(describe)
}

/// Like [`status_at`], but of a symbolic link itself.
pub(crate) fn link_status_at(path: &Path) -> io::Result<Status> {
    in_steps(CWD, path, |dir, rest| fs::statat(dir, rest, AtFlags::SYMLINK_NOFOLLOW)).map(describe)
}

pub(super) fn open_from(start: BorrowedFd, path: &Path, flags: OFlags) -> io::Result<File> {
    let flags = flags | OFlags::CLOEXEC | OFlags::NOCTTY;
    #[cfg(target_os = "linux")]
    let flags = flags | OFlags::LARGEFILE;
    in_steps(start, path, |dir, rest| fs::openat(dir, rest, flags, Mode::empty())).map(File::from)
}

/// Enters folders along `path` until the system takes the rest in one call, and makes that call.
fn in_steps<T>(
    start: BorrowedFd,
    path: &Path,
    call: impl Fn(BorrowedFd, &[u8]) -> rustix::io::Result<T>,
) -> io::Result<T> {
    const LIMIT: usize = libc::PATH_MAX as usize;
    let (mut entered, mut rest) = (None::<OwnedFd>, path.as_os_str().as_bytes());
    loop {
        let dir = entered.as_ref().map_or(start, AsFd::as_fd);
        let slash = rest.get(..LIMIT).and_then(|head| memchr::memrchr(b'/', &head[..LIMIT - 1]));
        let Some(slash) = slash else { return Ok(retry_on_intr(|| call(dir, rest))?) };
        let step = || fs::openat(dir, &rest[..=slash], SEARCH | OFlags::CLOEXEC, Mode::empty());
        entered = Some(retry_on_intr(step)?);
        let next = rest[slash..].iter().position(|&byte| byte != b'/');
        rest = next.map_or(b".", |next| &rest[slash + next..]);
    }
}
