//! A temporary name, which is removed unless it is renamed: on an error, and on a signal too.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::path::{MAIN_SEPARATOR_STR, Path};
use std::sync::Arc;

use super::events::{Extra, Tally};
use super::location::Location;
use super::sparse::Sparse;
use crate::os::{self, Dir, RemovedOnSignal};

pub(super) struct Temp {
    at: Location,
    is_released: bool,
    _guard: RemovedOnSignal,
}

impl Temp {
    /// Has `make` create something in `dir`, under a new name.
    pub(super) fn new<T>(
        dir: &Arc<Dir>,
        mut make: impl FnMut(&OsStr) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let attempt =
            |path: &Path| Self::named(dir, path.file_name().unwrap_or_default(), &mut make);
        // The builder only draws names. Its paths are not used, since they could lead through links.
        let mut names = tempfile::Builder::new();
        names.prefix(".rpg-").suffix(".tmp").disable_cleanup(true);
        Ok(names.make_in(MAIN_SEPARATOR_STR, attempt)?.into_file())
    }

    fn named<T>(
        dir: &Arc<Dir>,
        name: &OsStr,
        make: impl FnOnce(&OsStr) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let (_guard, made) = RemovedOnSignal::new(dir, name, || make(name))?;
        let at = Location { dir: dir.clone(), name: name.to_owned() };
        Ok((Self { at, is_released: false, _guard }, made))
    }

    pub(super) fn open(&self) -> io::Result<File> {
        self.at.dir.open_file(&self.at.name)
    }

    pub(super) fn rename(&mut self, to: &OsStr, replace: bool) -> io::Result<()> {
        self.at.dir.rename(&self.at.name, to, replace)?;
        // Renaming onto another name of the same file succeeds and leaves both.
        self.is_released = !replace;
        Ok(())
    }

    /// Gives `file`, which has this name and has been [flushed](flush), the name `to`, and closes
    /// it. `path` is for warnings.
    pub(super) fn publish(
        mut self,
        file: File,
        (to, replace): (&OsStr, bool),
        path: &Path,
        tally: &mut Tally,
    ) -> io::Result<()> {
        use io::ErrorKind::{CrossesDevices, ExecutableFileBusy, ResourceBusy};
        let is_lacking = |it: &io::Error| os::is_declined(it) || it.kind() == CrossesDevices;
        match self.rename(to, replace) {
            // A file that has replaced another was synced first, and is all that is left of both.
            Ok(()) if replace => return os::close(file),
            Ok(()) => return os::close(file).inspect_err(|_| _ = self.at.dir.remove_file(to)),
            Err(error) if is_lacking(&error) => {}
            Err(error) if matches!(error.kind(), ResourceBusy | ExecutableFileBusy) => {}
            Err(error) => return Err(error),
        }
        // Shares of Windows rename no file that is open, and some object stores none at all.
        os::close(file)?;
        match self.rename(to, replace) {
            Err(error) if is_lacking(&error) => {
                // A copy could fail halfway, so it never takes the place of a whole file.
                if (Location { name: to.to_owned(), ..self.at.clone() }).occupant()?.is_some() {
                    return Err(error);
                }
                tally.forgo(Extra::Rename, Err(error), Some(path));
                self.copy_to(to, path, tally)
            }
            result => result,
        }
    }

    fn copy_to(&self, to: &OsStr, path: &Path, tally: &mut Tally) -> io::Result<()> {
        let Location { dir, name } = &self.at;
        let original = dir.open_file(name)?;
        let status = os::status(&original)?;
        let (mut copy, file) = Self::named(dir, to, |to| dir.create_file(to, 0o600))?;
        let mut out = Sparse::new(file);
        out.copy(&original, status.size)?;
        let file = out.finish(path, tally)?;
        sync(File::sync_all(&file), path, tally)?;
        tally.forgo(
            Extra::Time,
            status.mtime.map_or(Ok(()), |it| file.set_modified(it)),
            Some(path),
        );
        tally.forgo(Extra::Mode, os::set_mode(&file, status.mode), Some(path));
        os::close(file)?;
        copy.is_released = true;
        Ok(())
    }
}

impl Drop for Temp {
    fn drop(&mut self) {
        if !self.is_released {
            let _ = self.at.dir.remove_file(&self.at.name);
        }
    }
}

/// Has a network file system send what it holds of `file`, and say whether that worked. It does so
/// whenever a descriptor is closed.
pub(super) fn flush(file: &File) -> io::Result<()> {
    os::close(file.try_clone()?)
}

/// Judges an `attempt` to sync a temporary file or its folder.
pub(super) fn sync(attempt: io::Result<()>, path: &Path, tally: &mut Tally) -> io::Result<()> {
    match attempt {
        // "Read-only" is one way to say that there is no syncing. If it is meant, renaming fails.
        Err(error)
            if os::is_declined(&error) || error.kind() == io::ErrorKind::ReadOnlyFilesystem =>
        {
            tally.forgo(Extra::Sync, Err(error), Some(path));
            Ok(())
        }
        result => result,
    }
}

/// The error for a name that is taken.
pub(super) fn exists() -> io::Error {
    io::Error::new(io::ErrorKind::AlreadyExists, "already exists (-f replaces it)")
}
