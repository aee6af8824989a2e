//! An open folder. What takes a `name` takes one component, and follows no symbolic link.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, FromRawFd};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use rustix::fs::{self, AtFlags, CWD, Mode, OFlags, Timespec, Timestamps};
use rustix::io::{Errno, retry_on_intr};

use super::acl::least_rights;
use super::file::{describe, is_declined, status};
use super::paths::{SEARCH, open_from, status_at};
use crate::os::status::Status;

pub(crate) struct Dir(File);

impl Dir {
    /// Opens a folder that the user named, so links are followed here.
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        open_from(CWD, path, SEARCH).map(Self)
    }

    /// Like [`Self::open`], for [`Self::names`].
    pub(crate) fn open_to_list(path: &Path) -> io::Result<Self> {
        open_from(CWD, path, OFlags::DIRECTORY).map(Self)
    }

    /// Like [`Self::open`], with a relative path starting here.
    pub(crate) fn open_relative(&self, path: &Path) -> io::Result<Self> {
        open_from(self.fd(), path, SEARCH).map(Self)
    }

    pub(crate) fn child(&self, name: &OsStr) -> io::Result<Self> {
        self.open_entry(name, SEARCH).map(Self)
    }

    /// Like [`Self::child`], for [`Self::names`].
    pub(crate) fn child_to_list(&self, name: &OsStr) -> io::Result<Self> {
        self.open_entry(name, OFlags::DIRECTORY).map(Self)
    }

    /// This folder as a file, whose mode and time can be set.
    pub(crate) fn as_file(&self) -> io::Result<File> {
        self.open_entry(".".as_ref(), OFlags::DIRECTORY)
    }

    /// Opens what was a regular file a moment ago, without waiting if it no longer is.
    pub(crate) fn open_file(&self, name: &OsStr) -> io::Result<File> {
        match self.open_entry(name, OFlags::RDONLY | OFlags::NONBLOCK) {
            // A file server holds a lease on it, and has now been asked to give that up.
            Err(error)
                if error.kind() == io::ErrorKind::WouldBlock && self.status_of(name)?.is_file() =>
            {
                self.open_entry(name, OFlags::RDONLY)
            }
            result => result,
        }
    }

    fn open_entry(&self, name: &OsStr, flags: OFlags) -> io::Result<File> {
        open_from(self.fd(), name.as_ref(), flags | OFlags::NOFOLLOW)
    }

    /// The names in a folder that was just opened to be listed, in no order.
    pub(crate) fn names(&self) -> io::Result<Vec<OsString>> {
        let mut names = Vec::new();
        for entry in fs::Dir::new(self.0.try_clone()?)? {
            match entry?.file_name().to_bytes() {
                b"." | b".." => {}
                name => names.push(OsStr::from_bytes(name).to_owned()),
            }
        }
        Ok(names)
    }

    pub(crate) fn status(&self) -> io::Result<Status> {
        status(&self.0)
    }

    pub(crate) fn status_of(&self, name: &OsStr) -> io::Result<Status> {
        Ok(describe(retry_on_intr(|| fs::statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW))?))
    }

    /// As [`least_rights`] for a file.
    pub(crate) fn least_rights(&self, mode: u32) -> u32 {
        least_rights(self.as_file().as_ref().unwrap_or(&self.0), mode)
    }

    pub(crate) fn read_link(&self, name: &OsStr) -> io::Result<PathBuf> {
        let target = retry_on_intr(|| fs::readlinkat(&self.0, name, Vec::new()))?;
        Ok(OsString::from_vec(target.into_bytes()).into())
    }

    /// If `name` here stands for a descriptor, as in `/dev/fd`, a way to write through that.
    #[allow(unsafe_code)]
    pub(crate) fn descriptor(&self, name: &OsStr) -> io::Result<Option<File>> {
        let Some(number) = name.to_str().and_then(|it| it.parse::<i32>().ok()) else {
            return Ok(None);
        };
        let here = self.status()?;
        let own = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];
        if own.iter().any(|path| status_at(path.as_ref()).is_ok_and(|it| it.is_same_file(&here))) {
            // SAFETY: the call takes any number, and a copy that it makes is ours alone.
            return match unsafe { libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 3) } {
                -1 => Err(io::Error::last_os_error()),
                // SAFETY: as above.
                copy => Ok(Some(unsafe { File::from_raw_fd(copy) })),
            };
        }
        // That of another process cannot be shared, so its file is added to.
        #[cfg(target_os = "linux")]
        if fs::fstatfs(&self.0).is_ok_and(|it| it.f_type == fs::PROC_SUPER_MAGIC) {
            return open_from(self.fd(), name.as_ref(), OFlags::WRONLY | OFlags::APPEND).map(Some);
        }
        Ok(None)
    }

    pub(crate) fn create_dir(&self, name: &OsStr, mode: u32) -> io::Result<()> {
        Ok(retry_on_intr(|| fs::mkdirat(&self.0, name, Mode::from_raw_mode(mode as _)))?)
    }

    pub(crate) fn create_file(&self, name: &OsStr, mode: u32) -> io::Result<File> {
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let mode = Mode::from_raw_mode(mode as _);
        Ok(retry_on_intr(|| fs::openat(&self.0, name, flags, mode))?.into())
    }

    pub(crate) fn symlink(&self, name: &OsStr, target: &Path) -> io::Result<()> {
        Ok(retry_on_intr(|| fs::symlinkat(target, &self.0, name))?)
    }

    pub(crate) fn set_link_time(&self, name: &OsStr, mtime: SystemTime) -> io::Result<()> {
        let time = match mtime.duration_since(UNIX_EPOCH) {
            Ok(after) => Timespec::try_from(after),
            Err(before) => Timespec::try_from(before.duration()).map(|time| -time),
        };
        let time = time.or(Err(Errno::OVERFLOW))?;
        let times = Timestamps { last_access: time, last_modification: time };
        Ok(retry_on_intr(|| fs::utimensat(&self.0, name, &times, AtFlags::SYMLINK_NOFOLLOW))?)
    }

    pub(crate) fn hard_link(&self, name: &OsStr, from: &Self, original: &OsStr) -> io::Result<()> {
        Ok(retry_on_intr(|| fs::linkat(&from.0, original, &self.0, name, AtFlags::empty()))?)
    }

    /// Renames `from` to `to`, which may exist only if `replace` is set.
    pub(crate) fn rename(&self, from: &OsStr, to: &OsStr, replace: bool) -> io::Result<()> {
        if !replace {
            #[cfg(any(target_os = "linux", target_os = "macos"))]
            {
                let flags = fs::RenameFlags::NOREPLACE;
                match retry_on_intr(|| fs::renameat_with(&self.0, from, &self.0, to, flags)) {
                    Err(error) if is_declined(&error.into()) => {}
                    result => return Ok(result?),
                }
            }
            match self.status_of(to) {
                Ok(_) => return Err(Errno::EXIST.into()),
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => return Err(error),
            }
        }
        Ok(retry_on_intr(|| fs::renameat(&self.0, from, &self.0, to))?)
    }

    pub(crate) fn remove_file(&self, name: &OsStr) -> io::Result<()> {
        Ok(retry_on_intr(|| fs::unlinkat(&self.0, name, AtFlags::empty()))?)
    }

    /// Makes the folder's entries durable.
    pub(crate) fn sync(&self) -> io::Result<()> {
        self.as_file()?.sync_all()
    }

    pub(super) fn fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
