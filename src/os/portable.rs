//! The system, as far as the standard library reaches it.
//!
//! Files are read and not mapped, modes are reduced to "read-only", symbolic links are not
//! restored, and a folder is a path that is checked before it is entered.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use super::status::{FileType, Status};

fn describe(metadata: Metadata) -> Status {
    let kind = match metadata.file_type() {
        kind if kind.is_symlink() => FileType::Symlink,
        kind if kind.is_dir() => FileType::Dir,
        kind if kind.is_file() => FileType::Regular,
        _ => FileType::Special,
    };
    let mode = if metadata.is_dir() { 0o755 } else { 0o644 };
    let mode = if metadata.permissions().readonly() { mode & !0o200 } else { mode };
    let (size, mtime) = (metadata.len(), metadata.modified().ok());
    Status { kind, id: None, links: 1, mode, group: 0, size, is_sparse: false, mtime }
}

pub(crate) fn status(file: &File) -> io::Result<Status> {
    file.metadata().map(describe)
}

pub(crate) fn status_at(path: &Path) -> io::Result<Status> {
    fs::metadata(path).map(describe)
}

pub(crate) fn link_status_at(path: &Path) -> io::Result<Status> {
    fs::symlink_metadata(path).map(describe)
}

pub(crate) fn least_rights(_file: &File, mode: u32) -> u32 {
    mode
}

pub(crate) fn has_acl(_file: &File) -> bool {
    false
}

pub(crate) fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    let mut permissions = file.metadata()?.permissions();
    permissions.set_readonly(mode & 0o200 == 0);
    file.set_permissions(permissions)
}

pub(crate) fn is_media_error(_error: &io::Error) -> bool {
    false
}

pub(crate) fn path_from(name: &[u8]) -> Cow<'_, Path> {
    PathBuf::from(String::from_utf8_lossy(name).into_owned()).into()
}

pub(crate) fn name_from(path: &Path) -> Vec<u8> {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/").into_bytes()
}

pub(crate) fn path_of(_file: &File) -> PathBuf {
    PathBuf::new()
}

pub(crate) fn open(path: &Path) -> io::Result<File> {
    File::open(path)
}

pub(crate) fn open_to_write(path: &Path) -> io::Result<File> {
    File::options().write(true).open(path)
}

pub(crate) fn copy_owner(_from: &File, _to: &File) -> io::Result<()> {
    Ok(())
}

pub(crate) fn read_at(mut file: &File, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
    static POSITION: Mutex<()> = Mutex::new(());
    let _held = POSITION.lock().unwrap_or_else(PoisonError::into_inner);
    file.seek(SeekFrom::Start(offset))?;
    file.read(buf)
}

pub(crate) fn next_data(_file: &File, within: Range<u64>) -> Range<u64> {
    within
}

pub(crate) fn is_declined(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidInput, NotSeekable, PermissionDenied, Unsupported};
    matches!(error.kind(), InvalidInput | NotSeekable | PermissionDenied | Unsupported)
}

pub(crate) fn memory_limit() -> Option<u64> {
    None
}

pub(crate) fn clean_up_on_signals() {}

pub(crate) fn remove_unfinished_files() {}

pub(crate) struct RemovedOnSignal;

impl RemovedOnSignal {
    pub(crate) fn new<T>(
        _dir: &Arc<Dir>,
        _name: &OsStr,
        make: impl FnOnce() -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        Ok((Self, make()?))
    }
}

pub(crate) enum Window {}

impl Window {
    pub(crate) fn map(_file: &File, _offset: u64, _len: usize) -> Option<Self> {
        None
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        match *self {}
    }

    pub(crate) fn faulted(&self) -> bool {
        match *self {}
    }
}

pub(crate) struct Dir(PathBuf);

impl Dir {
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        if fs::metadata(path)?.is_dir() {
            return Ok(Self(path.to_owned()));
        }
        Err(io::ErrorKind::NotADirectory.into())
    }

    pub(crate) fn open_to_list(path: &Path) -> io::Result<Self> {
        Self::open(path)
    }

    pub(crate) fn open_relative(&self, path: &Path) -> io::Result<Self> {
        Self::open(&self.0.join(path))
    }

    /// Refuses a name in which this system sees a drive, a stream or several components.
    fn join(&self, name: &OsStr) -> io::Result<PathBuf> {
        let single = Path::new(name).components().eq([Component::Normal(name)]);
        if single && !name.as_encoded_bytes().contains(&b':') {
            return Ok(self.0.join(name));
        }
        Err(io::ErrorKind::InvalidFilename.into())
    }

    pub(crate) fn child(&self, name: &OsStr) -> io::Result<Self> {
        if self.status_of(name)?.is_dir() {
            return self.join(name).map(Self);
        }
        Err(io::ErrorKind::NotADirectory.into())
    }

    pub(crate) fn child_to_list(&self, name: &OsStr) -> io::Result<Self> {
        self.child(name)
    }

    pub(crate) fn as_file(&self) -> io::Result<File> {
        let mut options = File::options();
        #[cfg(windows)]
        {
            use std::os::windows::fs::OpenOptionsExt;
            const READ_AND_WRITE_ATTRIBUTES: u32 = 0x180;
            const BACKUP_SEMANTICS: u32 = 0x0200_0000;
            options.access_mode(READ_AND_WRITE_ATTRIBUTES).custom_flags(BACKUP_SEMANTICS);
        }
        options.read(true).open(&self.0)
    }

    pub(crate) fn open_file(&self, name: &OsStr) -> io::Result<File> {
        File::open(self.join(name)?)
    }

    pub(crate) fn names(&self) -> io::Result<Vec<OsString>> {
        fs::read_dir(&self.0)?.map(|entry| Ok(entry?.file_name())).collect()
    }

    pub(crate) fn status(&self) -> io::Result<Status> {
        status_at(&self.0)
    }

    pub(crate) fn status_of(&self, name: &OsStr) -> io::Result<Status> {
        link_status_at(&self.join(name)?)
    }

    pub(crate) fn least_rights(&self, mode: u32) -> u32 {
        mode
    }

    pub(crate) fn read_link(&self, name: &OsStr) -> io::Result<PathBuf> {
        fs::read_link(self.join(name)?)
    }

    pub(crate) fn descriptor(&self, _name: &OsStr) -> io::Result<Option<File>> {
        Ok(None)
    }

    pub(crate) fn create_dir(&self, name: &OsStr, _mode: u32) -> io::Result<()> {
        fs::create_dir(self.join(name)?)
    }

    pub(crate) fn create_file(&self, name: &OsStr, _mode: u32) -> io::Result<File> {
        File::create_new(self.join(name)?)
    }

    pub(crate) fn symlink(&self, _name: &OsStr, _target: &Path) -> io::Result<()> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "symbolic links are restored on Unix only"))
    }

    pub(crate) fn set_link_time(&self, _name: &OsStr, _mtime: SystemTime) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn hard_link(&self, name: &OsStr, from: &Self, original: &OsStr) -> io::Result<()> {
        fs::hard_link(from.join(original)?, self.join(name)?)
    }

    pub(crate) fn rename(&self, from: &OsStr, to: &OsStr, replace: bool) -> io::Result<()> {
        if !replace && self.status_of(to).is_ok() {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        fs::rename(self.join(from)?, self.join(to)?)
    }

    pub(crate) fn remove_file(&self, name: &OsStr) -> io::Result<()> {
        fs::remove_file(self.join(name)?)
    }

    pub(crate) fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}
