//! An archive file that appears whole and durable, or not at all, and is no more readable than
//! what it holds.

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io;
use std::path::Path;
use std::sync::Arc;

use super::temp::{Temp, exists};
use crate::os::{self, Dir};

pub(super) struct Output {
    pub(super) file: File,
    temp: Temp,
    dir: Arc<Dir>,
    name: OsString,
    overwrite: bool,
}

impl Output {
    /// Starts a file that only its owner can read.
    pub(super) fn new(path: &Path, overwrite: bool) -> io::Result<Self> {
        let is_folder = path.as_os_str().as_encoded_bytes().ends_with(b"/");
        let name = path.file_name().filter(|_| !is_folder).ok_or(io::ErrorKind::IsADirectory)?;
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        let dir = Arc::new(Dir::open(parent.unwrap_or(Path::new(".")))?);
        if dir.occupant(name)?.is_some() && !overwrite {
            return Err(exists());
        }
        let (temp, file) = Temp::new(&dir, |name| dir.create_file(name, 0o600))?;
        Ok(Self { file, temp, dir, name: name.to_owned(), overwrite })
    }

    pub(super) fn commit(self, audience: Audience) -> io::Result<()> {
        // The umask cannot be read without changing it, but an empty file shows its effect.
        let (_, probe) = Temp::new(&self.dir, |name| self.dir.create_file(name, 0o666))?;
        let usual = probe.metadata()?;
        os::set_mode(&self.file, os::mode(&usual) & audience.mask(os::group(&usual)))?;
        self.file.sync_all()?;
        self.temp.rename(&self.name, self.overwrite)?;
        self.dir.sync()
    }
}

/// Who, besides their owners, may read all of some files.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Audience {
    Everyone,
    Group(u32),
    Nobody,
}

impl Audience {
    pub(super) fn narrow(&mut self, file: &Metadata) {
        let (mode, group) = (os::mode(file), Self::Group(os::group(file)));
        if mode & 0o044 != 0o044 {
            let shared = mode & 0o040 != 0 && [Self::Everyone, group].contains(self);
            *self = if shared { group } else { Self::Nobody };
        }
    }

    fn mask(self, group: u32) -> u32 {
        match self {
            Self::Everyone => 0o666,
            _ if self == Self::Group(group) => 0o660,
            _ => 0o600,
        }
    }
}
