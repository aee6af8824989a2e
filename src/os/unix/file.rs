//! Calls on an open file.

use std::fs::{File, Permissions};
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::time::{Duration, UNIX_EPOCH};

use rustix::fs::{self, Stat};

use crate::os::status::{FileType, Status};

pub(crate) fn status(file: &File) -> io::Result<Status> {
    Ok(describe(fs::fstat(file)?))
}

// The types of the fields differ between systems.
#[allow(clippy::unnecessary_cast)]
pub(super) fn describe(stat: Stat) -> Status {
    let kind = match fs::FileType::from_raw_mode(stat.st_mode) {
        fs::FileType::RegularFile => FileType::Regular,
        fs::FileType::Directory => FileType::Dir,
        fs::FileType::Symlink => FileType::Symlink,
        fs::FileType::BlockDevice => FileType::Disk,
        _ => FileType::Special,
    };
    let seconds = Duration::from_secs((stat.st_mtime as i64).unsigned_abs());
    let whole = match stat.st_mtime {
        0.. => UNIX_EPOCH.checked_add(seconds),
        _ => UNIX_EPOCH.checked_sub(seconds),
    };
    Status {
        kind,
        id: Some((stat.st_dev as u64, stat.st_ino as u64)),
        links: stat.st_nlink as u64,
        mode: stat.st_mode as u32 & 0o7777,
        group: stat.st_gid,
        size: stat.st_size as u64,
        is_sparse: (stat.st_blocks as u64) < stat.st_size as u64 / 512,
        mtime: whole.and_then(|it| it.checked_add(Duration::from_nanos(stat.st_mtime_nsec as u64))),
    }
}

pub(crate) fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    file.set_permissions(Permissions::from_mode(mode))
}

/// Gives `to` the owner and the group of `from`.
pub(crate) fn copy_owner(from: &File, to: &File) -> io::Result<()> {
    let from = fs::fstat(from)?;
    std::os::unix::fs::fchown(to, Some(from.st_uid), Some(from.st_gid))
}

/// Whether a read has failed because the disk cannot give those bytes.
pub(crate) fn is_media_error(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EIO | libc::EBADMSG))
}

pub(crate) fn read_at(file: &File, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
    file.read_at(buf, offset)
}

/// The first stretch of `within` that is no hole. It is empty, and at the end, if there is none.
/// Where the system cannot tell, all is data. The file's position is left anywhere.
pub(crate) fn next_data(file: &File, within: Range<u64>) -> Range<u64> {
    #[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
    match fs::seek(file, fs::SeekFrom::Data(within.start)) {
        // Some file systems take these for other seeks, so an answer that makes no sense is dropped.
        Ok(start) if start >= within.start => {
            let end = fs::seek(file, fs::SeekFrom::Hole(start)).ok().filter(|&end| end > start);
            return start.min(within.end)..end.unwrap_or(u64::MAX).min(within.end);
        }
        // A file that has shrunk gives the same answer as one that ends in a hole.
        Err(rustix::io::Errno::NXIO) if status(file).is_ok_and(|it| it.size >= within.end) => {
            return within.end..within.end;
        }
        _ => {}
    }
    within
}

/// Whether the system does not know or allow a call, as against having tried and failed.
pub(crate) fn is_declined(error: &io::Error) -> bool {
    use libc::{EACCES, EINVAL, ENOSYS, ENOTSUP, ENOTTY, EOPNOTSUPP, EPERM, ESPIPE};
    // Linux's own number for "not supported", which NFS and some other drivers let out.
    const ENOTSUPP: i32 = 524;
    let declined = [EACCES, EINVAL, ENOSYS, ENOTSUP, ENOTSUPP, ENOTTY, EOPNOTSUPP, EPERM, ESPIPE];
    error.raw_os_error().is_some_and(|code| declined.contains(&code))
}
