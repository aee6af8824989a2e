//! A name in an open folder. Unlike a path, it has no limit on depth and cannot be led elsewhere.

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::os::{Dir, FileType, Status};

/// Linux follows no more links than this in one path.
const MOST_LINKS: usize = 40;

#[derive(Clone)]
pub(super) struct Location {
    pub(super) dir: Arc<Dir>,
    pub(super) name: OsString,
}

impl Location {
    /// Where `path` ends. Nothing need be there yet.
    pub(super) fn of(path: &Path) -> io::Result<Self> {
        Self::split(path, Dir::open)
    }

    fn split(path: &Path, open: impl FnOnce(&Path) -> io::Result<Dir>) -> io::Result<Self> {
        let is_folder = path.as_os_str().as_encoded_bytes().ends_with(b"/");
        let name = path.file_name().filter(|_| !is_folder).ok_or(io::ErrorKind::IsADirectory)?;
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        Ok(Self { dir: open(parent.unwrap_or(Path::new(".")))?.into(), name: name.to_owned() })
    }

    /// What has this name, if anything. A link is not followed.
    pub(super) fn occupant(&self) -> io::Result<Option<Status>> {
        match self.dir.status_of(&self.name) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            status => status.map(Some),
        }
    }

    /// Where the symbolic link of this name leads, if it is one.
    fn target(&self) -> io::Result<Option<Self>> {
        if self.occupant()?.is_none_or(|it| it.kind != FileType::Symlink) {
            return Ok(None);
        }
        let target = self.dir.read_link(&self.name)?;
        Self::split(&target, |parent| self.dir.open_relative(parent)).map(Some)
    }

    /// This location, and then each that a symbolic link leads on to.
    pub(super) fn chain(self) -> impl Iterator<Item = io::Result<Self>> {
        let next = |last: &io::Result<Self>| last.as_ref().ok()?.target().transpose();
        std::iter::successors(Some(Ok(self)), next).take(MOST_LINKS + 1)
    }
}
