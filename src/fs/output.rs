//! An archive file that appears whole and durable, or not at all, and is no more readable than
//! what it holds.

use std::fs::File;
use std::io;
use std::path::Path;

use super::audience::Audience;
use super::events::{Extra, Tally};
use super::location::Location;
use super::temp::{self, Temp, exists};
use crate::os::{self, FileType, Status};
use crate::read::ReadAt;

/// What a path for an archive turns out to be.
pub(super) enum Target {
    /// A name to take, and the file that has it now.
    Name(Location, Option<Status>),
    /// A pipe, a device, or a descriptor such as `/dev/stdout`, which is written as it was opened.
    Open(File),
}

impl Target {
    pub(super) fn find(path: &Path, overwrite: bool) -> io::Result<Self> {
        let old = os::status_at(path).ok();
        if old.is_some_and(|old| old.is_dir()) {
            return os::open_to_write(path).map(Self::Open);
        }
        let mut at = Location::of(path)?;
        // A link that leads nowhere is itself what would be replaced.
        for next in at.clone().chain().take_while(|_| old.is_some()) {
            at = next?;
            if let Some(file) = at.dir.descriptor(&at.name)? {
                return Ok(Self::Open(file));
            }
        }
        if old.is_none_or(|old| old.kind == FileType::Regular) {
            return Ok(Self::Name(at, old));
        }
        let special = os::open_to_write(path)?;
        // A device that has a size is a disk.
        if !overwrite && special.size().is_ok_and(|size| size > 0) {
            return Err(exists());
        }
        Ok(Self::Open(special))
    }
}

pub(super) struct Output {
    pub(super) file: File,
    temp: Temp,
    at: Location,
    overwrite: bool,
}

impl Output {
    /// Starts a file that only its owner can read.
    pub(super) fn new(at: Location, overwrite: bool) -> io::Result<Self> {
        if at.occupant()?.is_some() && !overwrite {
            return Err(exists());
        }
        let (temp, file) = Temp::new(&at.dir, |name| at.dir.create_file(name, 0o600))?;
        Ok(Self { file, temp, at, overwrite })
    }

    /// `path` is for warnings.
    pub(super) fn commit(
        self,
        audience: &Audience,
        path: &Path,
        tally: &mut Tally,
    ) -> io::Result<()> {
        tally.forgo(Extra::Mode, self.share(audience), Some(path));
        self.publish(path, tally)
    }

    /// Commits a new form of the archive `old`, with its owner and its mode if it can have those.
    pub(super) fn commit_in_place_of(
        self,
        old: &File,
        audience: &Audience,
        path: &Path,
        tally: &mut Tally,
    ) -> io::Result<()> {
        if os::has_acl(old) || os::has_acl(&self.file) || os::copy_owner(old, &self.file).is_err() {
            return self.commit(audience, path, tally);
        }
        tally.forgo(Extra::Mode, os::set_mode(&self.file, os::status(old)?.mode), Some(path));
        self.publish(path, tally)
    }

    /// The file so far, for reading.
    pub(super) fn reopen(&self) -> io::Result<File> {
        self.temp.open()
    }

    fn publish(self, path: &Path, tally: &mut Tally) -> io::Result<()> {
        temp::sync(self.file.sync_all(), path, tally)?;
        temp::flush(&self.file)?;
        self.temp.publish(self.file, (&self.at.name, self.overwrite), path, tally)?;
        temp::sync(self.at.dir.sync(), path, tally)
    }

    fn share(&self, audience: &Audience) -> io::Result<()> {
        // The umask cannot be read without changing it, but an empty file shows its effect.
        let dir = &self.at.dir;
        let (_temp, probe) = Temp::new(dir, |name| dir.create_file(name, 0o666))?;
        os::set_mode(&self.file, os::status(&probe)?.mode & audience.mask(&self.file)?)
    }
}

/// Syncs an output that someone else has opened, if it is of a kind that keeps its bytes.
pub(super) fn sync_open(out: &File, status: &Status, tally: &mut Tally) -> io::Result<()> {
    if matches!(status.kind, FileType::Regular | FileType::Disk) {
        match out.sync_all() {
            Err(error) if !os::is_declined(&error) => return Err(error),
            attempt => tally.forgo(Extra::Sync, attempt, None),
        }
    }
    Ok(())
}
