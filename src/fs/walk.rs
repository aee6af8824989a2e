//! All under a folder, in sorted order, without following links.
//!
//! Each name is looked up in its open folder, so a tree may be deeper than any path can say.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::location::Location;
use crate::container::Member;
use crate::error::{AtPath, Error, Result};
use crate::os::{self, Dir, Status};

/// Besides the root, only this many of the innermost folders stay open.
const OPEN: usize = 4;

pub(super) struct Found {
    pub(super) at: Location,
    /// What to call it in a message.
    pub(super) path: PathBuf,
    /// What to call it in the archive.
    pub(super) name: Vec<u8>,
    pub(super) status: Status,
    /// The folder itself, if it is one that could be listed.
    pub(super) folder: Option<Arc<Dir>>,
}

pub(super) struct Walk<'a> {
    /// The folders that have been entered, from the root on.
    levels: Vec<Level>,
    /// Of the innermost of them.
    path: PathBuf,
    name: Vec<u8>,
    is_excluded: &'a dyn Fn(&[u8]) -> bool,
    /// Why the folder that was found last cannot be listed.
    pending: Option<Error>,
}

struct Level {
    dir: Option<Arc<Dir>>,
    /// Its name in the folder above, and the length of that folder's name in the archive.
    entry: OsString,
    outer_len: usize,
    rest: std::vec::IntoIter<OsString>,
}

impl Level {
    fn new(dir: Dir, entry: OsString, outer_len: usize) -> io::Result<Self> {
        let mut names = dir.names()?;
        names.sort_unstable();
        Ok(Self { dir: Some(dir.into()), entry, outer_len, rest: names.into_iter() })
    }
}

impl<'a> Walk<'a> {
    /// Lists the folder at `path`, which has `name` in the archive.
    pub(super) fn new(
        path: &Path,
        name: &[u8],
        is_excluded: &'a dyn Fn(&[u8]) -> bool,
    ) -> Result<Self> {
        let root = Dir::open_to_list(path).and_then(|dir| Level::new(dir, OsString::new(), 0));
        let levels = vec![root.at(path)?];
        Ok(Self { levels, path: path.to_owned(), name: name.to_vec(), is_excluded, pending: None })
    }

    pub(super) fn root(&self) -> Option<&Dir> {
        self.levels.first()?.dir.as_deref()
    }

    fn visit(&mut self, entry: OsString, name: Vec<u8>) -> Result<Found> {
        let dir = self.innermost().at(&self.path).inspect_err(|_| self.leave())?;
        let path = self.path.join(&entry);
        let status = dir.status_of(&entry).at(&path)?;
        let mut folder = None;
        if status.is_dir() {
            // What is under a name that is too long is not looked at.
            Member::dir(name.clone()).check()?;
            let level = |child| Level::new(child, entry.clone(), self.name.len());
            match dir.child_to_list(&entry).and_then(level).at(&path) {
                Ok(level) => {
                    folder.clone_from(&level.dir);
                    self.levels.push(level);
                    self.close_above(self.levels.len() - 1);
                    (self.path, self.name) = (path.clone(), name.clone());
                }
                Err(error) => self.pending = Some(error),
            }
        }
        Ok(Found { at: Location { dir, name: entry }, path, name, status, folder })
    }

    /// The innermost folder, which is entered again from the nearest open one if it was closed.
    fn innermost(&mut self) -> io::Result<Arc<Dir>> {
        let mut open = self.levels.iter().enumerate().rev();
        let nearest = open.find_map(|(depth, level)| Some((depth, level.dir.clone()?)));
        let (nearest, mut dir) = nearest.expect("the root stays open");
        for depth in nearest + 1..self.levels.len() {
            dir = dir.child(&self.levels[depth].entry)?.into();
            self.levels[depth].dir = Some(dir.clone());
            self.close_above(depth);
        }
        Ok(dir)
    }

    fn close_above(&mut self, depth: usize) {
        if depth > OPEN {
            self.levels[depth - OPEN].dir = None;
        }
    }

    fn leave(&mut self) {
        if let Some(level) = self.levels.pop() {
            self.name.truncate(level.outer_len);
            self.path.pop();
        }
    }
}

impl Iterator for Walk<'_> {
    type Item = Result<Found>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(error) = self.pending.take() {
            return Some(Err(error));
        }
        loop {
            let Some(entry) = self.levels.last_mut()?.rest.next() else {
                self.leave();
                continue;
            };
            let name = [&self.name[..], &os::name_from(entry.as_ref())].join(&b'/');
            if !(self.is_excluded)(&name) {
                return Some(self.visit(entry, name));
            }
        }
    }
}
