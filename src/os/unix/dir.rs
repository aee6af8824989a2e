//! An open folder. Every operation takes one component, and none follows a symbolic link.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags, Timespec, Timestamps};
use rustix::io::Errno;

use crate::os::Occupant;

/// Where the system allows it, a folder is opened without the right to list it.
#[cfg(target_os = "linux")]
const SEARCH: OFlags = OFlags::PATH.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
#[cfg(not(target_os = "linux"))]
const SEARCH: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);

pub(crate) struct Dir(File);

impl Dir {
    /// Opens a folder that the user named, so links are followed here.
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(fs::open(path, SEARCH, Mode::empty())?.into()))
    }

    pub(crate) fn child(&self, name: &OsStr) -> io::Result<Self> {
        Ok(Self(fs::openat(&self.0, name, SEARCH | OFlags::NOFOLLOW, Mode::empty())?.into()))
    }

    /// This folder as a file, whose mode and time can be set.
    pub(crate) fn as_file(&self) -> io::Result<File> {
        Ok(fs::openat(&self.0, ".", OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?.into())
    }

    pub(crate) fn occupant(&self, name: &OsStr) -> io::Result<Option<Occupant>> {
        match fs::statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW) {
            Ok(stat) => Ok(Some(match FileType::from_raw_mode(stat.st_mode) {
                FileType::RegularFile => Occupant::File,
                FileType::Directory => Occupant::Dir,
                FileType::Symlink => Occupant::Symlink,
                _ => Occupant::Special,
            })),
            Err(Errno::NOENT) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    pub(crate) fn create_dir(&self, name: &OsStr, mode: u32) -> io::Result<()> {
        Ok(fs::mkdirat(&self.0, name, Mode::from_raw_mode(mode as _))?)
    }

    pub(crate) fn create_file(&self, name: &OsStr, mode: u32) -> io::Result<File> {
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        Ok(fs::openat(&self.0, name, flags, Mode::from_raw_mode(mode as _))?.into())
    }

    pub(crate) fn symlink(
        &self,
        name: &OsStr,
        target: &Path,
        mtime: Option<SystemTime>,
    ) -> io::Result<()> {
        fs::symlinkat(target, &self.0, name)?;
        let time = mtime.and_then(|mtime| match mtime.duration_since(UNIX_EPOCH) {
            Ok(after) => Timespec::try_from(after).ok(),
            Err(before) => Timespec::try_from(before.duration()).ok().map(|time| -time),
        });
        if let Some(time) = time {
            let times = Timestamps { last_access: time, last_modification: time };
            // Not every file system keeps a link's time, and the link is whole without it.
            let _ = fs::utimensat(&self.0, name, &times, AtFlags::SYMLINK_NOFOLLOW);
        }
        Ok(())
    }

    pub(crate) fn hard_link(&self, name: &OsStr, from: &Self, original: &OsStr) -> io::Result<()> {
        Ok(fs::linkat(&from.0, original, &self.0, name, AtFlags::empty())?)
    }

    /// Renames `from` to `to`, which may exist only if `replace` is set.
    pub(crate) fn rename(&self, from: &OsStr, to: &OsStr, replace: bool) -> io::Result<()> {
        if !replace {
            #[cfg(any(target_os = "linux", target_os = "macos"))]
            match fs::renameat_with(&self.0, from, &self.0, to, fs::RenameFlags::NOREPLACE) {
                Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => {}
                result => return Ok(result?),
            }
            if self.occupant(to)?.is_some() {
                return Err(Errno::EXIST.into());
            }
        }
        Ok(fs::renameat(&self.0, from, &self.0, to)?)
    }

    pub(crate) fn remove_file(&self, name: &OsStr) -> io::Result<()> {
        Ok(fs::unlinkat(&self.0, name, AtFlags::empty())?)
    }

    /// Makes the folder's entries durable, where that can be done.
    pub(crate) fn sync(&self) -> io::Result<()> {
        use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
        match self.as_file().and_then(|dir| dir.sync_all()) {
            Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
                Ok(())
            }
            result => result,
        }
    }

    pub(super) fn fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
