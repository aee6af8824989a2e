//! The system, as far as the standard library reaches it.
//!
//! Files are read and not mapped, modes are reduced to "read-only", symbolic links are not
//! restored, and a folder is a path that is checked before it is entered.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use super::Occupant;

pub(crate) type FileId = (u64, u64);

pub(crate) fn file_id(_metadata: &Metadata) -> Option<FileId> {
    None
}

pub(crate) fn link_count(_metadata: &Metadata) -> u64 {
    1
}

pub(crate) fn group(_metadata: &Metadata) -> u32 {
    0
}

pub(crate) fn mode(metadata: &Metadata) -> u32 {
    let mode = if metadata.is_dir() { 0o755 } else { 0o644 };
    if metadata.permissions().readonly() { mode & !0o200 } else { mode }
}

pub(crate) fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    let mut permissions = file.metadata()?.permissions();
    permissions.set_readonly(mode & 0o200 == 0);
    file.set_permissions(permissions)
}

pub(crate) fn path_from(name: &[u8]) -> Cow<'_, Path> {
    PathBuf::from(String::from_utf8_lossy(name).into_owned()).into()
}

pub(crate) fn name_from(path: &Path) -> Vec<u8> {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/").into_bytes()
}

pub(crate) fn open_regular(path: &Path) -> io::Result<File> {
    File::open(path)
}

pub(crate) fn read_at(mut file: &File, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
    static POSITION: Mutex<()> = Mutex::new(());
    let _held = POSITION.lock().unwrap_or_else(PoisonError::into_inner);
    file.seek(SeekFrom::Start(offset))?;
    file.read(buf)
}

pub(crate) fn memory_limit() -> Option<u64> {
    None
}

pub(crate) fn clean_up_on_signals() {}

pub(crate) enum Doomed {}

impl Doomed {
    pub(crate) fn new(_dir: &Arc<Dir>, _name: &OsStr) -> Option<Self> {
        None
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

    /// Refuses a name in which this system sees a drive, a stream or several components.
    fn join(&self, name: &OsStr) -> io::Result<PathBuf> {
        let single = Path::new(name).components().eq([Component::Normal(name)]);
        if single && !name.as_encoded_bytes().contains(&b':') {
            return Ok(self.0.join(name));
        }
        Err(io::ErrorKind::InvalidFilename.into())
    }

    pub(crate) fn child(&self, name: &OsStr) -> io::Result<Self> {
        match self.occupant(name)? {
            Some(Occupant::Dir) => self.join(name).map(Self),
            Some(_) => Err(io::ErrorKind::NotADirectory.into()),
            None => Err(io::ErrorKind::NotFound.into()),
        }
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

    pub(crate) fn occupant(&self, name: &OsStr) -> io::Result<Option<Occupant>> {
        match fs::symlink_metadata(self.join(name)?) {
            Ok(found) if found.is_symlink() => Ok(Some(Occupant::Symlink)),
            Ok(found) if found.is_dir() => Ok(Some(Occupant::Dir)),
            Ok(found) if found.is_file() => Ok(Some(Occupant::File)),
            Ok(_) => Ok(Some(Occupant::Special)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub(crate) fn create_dir(&self, name: &OsStr, _mode: u32) -> io::Result<()> {
        fs::create_dir(self.join(name)?)
    }

    pub(crate) fn create_file(&self, name: &OsStr, _mode: u32) -> io::Result<File> {
        File::create_new(self.join(name)?)
    }

    pub(crate) fn symlink(&self, _: &OsStr, _: &Path, _: Option<SystemTime>) -> io::Result<()> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "symbolic links are restored on Unix only"))
    }

    pub(crate) fn hard_link(&self, name: &OsStr, from: &Self, original: &OsStr) -> io::Result<()> {
        fs::hard_link(from.join(original)?, self.join(name)?)
    }

    pub(crate) fn rename(&self, from: &OsStr, to: &OsStr, replace: bool) -> io::Result<()> {
        if !replace && self.occupant(to)?.is_some() {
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
