//! A temporary name, which is removed unless it is renamed: on an error, and on a signal too.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{MAIN_SEPARATOR_STR, Path};
use std::sync::Arc;

use crate::os::{Dir, Doomed};

pub(super) struct Temp {
    dir: Arc<Dir>,
    name: OsString,
    gone: bool,
    _doomed: Option<Doomed>,
}

impl Temp {
    /// Has `make` create something in `dir`, under a new name.
    pub(super) fn new<T>(
        dir: &Arc<Dir>,
        mut make: impl FnMut(&OsStr) -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let attempt = |path: &Path| {
            let name = path.file_name().unwrap_or_default().to_owned();
            let _doomed = Doomed::new(dir, &name);
            let made = make(&name)?;
            Ok((Self { dir: dir.clone(), name, gone: false, _doomed }, made))
        };
        // The builder only draws names. Its paths are not used, since they could lead through links.
        let mut names = tempfile::Builder::new();
        names.prefix(".rpg-").suffix(".tmp").disable_cleanup(true);
        Ok(names.make_in(MAIN_SEPARATOR_STR, attempt)?.into_file())
    }

    pub(super) fn rename(mut self, to: &OsStr, replace: bool) -> io::Result<()> {
        self.dir.rename(&self.name, to, replace)?;
        // Renaming onto another name of the same file succeeds and leaves both.
        self.gone = !replace;
        Ok(())
    }
}

impl Drop for Temp {
    fn drop(&mut self) {
        if !self.gone {
            let _ = self.dir.remove_file(&self.name);
        }
    }
}

/// The error for a name that is taken.
pub(super) fn exists() -> io::Error {
    io::Error::new(io::ErrorKind::AlreadyExists, "already exists (-f replaces it)")
}
