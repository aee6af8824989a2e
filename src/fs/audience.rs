//! Who may read an archive: nobody who could not read all that went into it.

use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use super::location::Location;
use super::tail::Disk;
use crate::os::{self, Dir, FileId, FileType, Status};

const READ: u32 = 4;
const ENTER: u32 = 1;

/// Who, besides their owners, may read all of some files.
#[derive(Clone, Copy, PartialEq)]
enum Readers {
    Everyone,
    Group(u32),
    Nobody,
}

pub(super) struct Audience {
    readers: Readers,
    /// The folders that have been counted, and those on the way to the archive. Whoever can reach
    /// the archive can pass them all.
    passable: HashSet<FileId>,
    /// An archive that others can open while it is written, and who could read it when last seen to.
    guarded: Option<(File, Readers)>,
}

impl Audience {
    /// For an archive in `dir`.
    pub(super) fn new(dir: &Arc<Dir>) -> Self {
        let mut audience = Self { readers: Readers::Everyone, ..Self::nobody() };
        // What cannot be climbed is not noted, and so counts against the inputs.
        let _ = audience.climb(dir.clone());
        Self { readers: Readers::Everyone, ..audience }
    }

    /// For an archive whose mode is not ours to set. It looks at nothing.
    pub(super) fn nobody() -> Self {
        Self { readers: Readers::Nobody, passable: HashSet::new(), guarded: None }
    }

    /// Has [`Self::protect`] see to `archive`.
    pub(super) fn guarding(self, archive: File) -> Self {
        Self { guarded: Some((archive, Readers::Everyone)), ..self }
    }

    /// Makes the guarded archive as private as all that has been counted.
    pub(super) fn protect(&mut self) -> io::Result<()> {
        let Some((archive, _)) = self.guarded.as_ref().filter(|it| it.1 != self.readers) else {
            return Ok(());
        };
        let mode = os::status(archive)?.mode;
        let narrowed = mode & (0o7700 | self.mask(archive)?);
        if narrowed != mode {
            os::set_mode(archive, narrowed)?;
            Disk::sync(archive)?;
        }
        self.guarded = self.guarded.take().map(|(archive, _)| (archive, self.readers));
        Ok(())
    }

    /// Counts an open file. The mode of a pipe says nothing about what goes through it.
    pub(super) fn file(&mut self, file: &File, status: &Status) {
        if matches!(status.kind, FileType::Regular | FileType::Disk) {
            self.narrow(status, READ, |mode| os::least_rights(file, mode));
        }
    }

    /// Counts a folder, whose names and files are both in the archive.
    pub(super) fn folder(&mut self, dir: Option<&Dir>, status: &Status) {
        self.narrow(status, READ | ENTER, |mode| dir.map_or(0, |dir| dir.least_rights(mode)));
    }

    /// Counts the archive that is about to be replaced.
    pub(super) fn predecessor(&mut self, at: &Location, status: &Status) {
        let open = || at.dir.open_file(&at.name);
        self.narrow(status, READ, |mode| open().map_or(0, |file| os::least_rights(&file, mode)));
    }

    /// Counts the folders above what `path` leads to.
    pub(super) fn way_to(&mut self, path: &Path, status: &Status) {
        if self.readers == Readers::Nobody || status.kind == FileType::Special {
            return;
        }
        let start = match status.kind {
            FileType::Dir => Dir::open(path).map(Arc::new),
            FileType::Symlink => Location::of(path).map(|at| at.dir),
            _ => Location::of(path)
                .and_then(|at| Ok(at.clone().chain().last().unwrap_or(Ok(at))?.dir)),
        };
        // An open file may have no path any more. Its own mode is then all that there is to go by.
        match start.and_then(|dir| self.climb(dir)) {
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                self.readers = Readers::Nobody;
            }
            _ => {}
        }
    }

    /// Counts `dir` and the folders above it, up to one that is known. The root is its own parent.
    fn climb(&mut self, mut dir: Arc<Dir>) -> io::Result<()> {
        loop {
            let status = dir.status()?;
            if !status.id.is_some_and(|id| self.passable.insert(id)) {
                return Ok(());
            }
            self.narrow(&status, ENTER, |mode| dir.least_rights(mode));
            dir = dir.open_relative("..".as_ref())?.into();
        }
    }

    /// Keeps those who have the rights `needed`. `least` takes from a mode what an ACL takes.
    fn narrow(&mut self, status: &Status, needed: u32, least: impl FnOnce(u32) -> u32) {
        if self.readers == Readers::Nobody {
            return;
        }
        let (mode, group) = (least(status.mode), Readers::Group(status.group));
        self.readers = match (mode >> 3 & needed == needed, mode & needed == needed) {
            (true, true) => self.readers,
            (true, false) if [Readers::Everyone, group].contains(&self.readers) => group,
            _ => Readers::Nobody,
        };
    }

    /// The bits that the mode of `archive` may have.
    pub(super) fn mask(&self, archive: &File) -> io::Result<u32> {
        Ok(match self.readers {
            Readers::Everyone => 0o666,
            // Under an ACL that it has inherited, the group's bits would let others in too.
            Readers::Group(id) if id == os::status(archive)?.group && !os::has_acl(archive) => {
                0o660
            }
            _ => 0o600,
        })
    }
}
