//! Putting members into a folder, and nowhere else.
//!
//! Every path is walked from the open root one component at a time, without following a link, so
//! nothing that is in the folder, or that is put there meanwhile, can lead out of it.

use std::collections::{BTreeMap, HashMap};
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_128;

use super::temp::{Temp, exists};
use super::{Tally, normal, prefixes};
use crate::container::Member;
use crate::error::{AtPath, Error, Result, escape};
use crate::os::{self, Dir, Occupant};

/// The bits of a mode that are restored: all but set-user-id and set-group-id.
const RESTORED: u32 = 0o1777;

pub(super) struct Destination {
    path: PathBuf,
    root: Arc<Dir>,
    overwrite: bool,
    /// The folder that was entered last, by its normal path.
    last: (Vec<u8>, Arc<Dir>),
    /// What this run has made, by a hash of the normal path.
    made: HashMap<u128, Made>,
    era: u64,
    /// Folders get their modes and times last, when nothing more goes into them.
    folders: BTreeMap<Vec<u8>, Member>,
}

#[derive(PartialEq)]
enum Made {
    /// A file that hard links may lead to, for as long as this era lasts.
    File(u64),
    Other,
}

/// Where a member that is not a folder will go.
pub(super) struct Place {
    dir: Arc<Dir>,
    name: OsString,
    key: u128,
    replaces: bool,
}

impl Destination {
    pub(super) fn open(path: &Path, overwrite: bool) -> Result<Self> {
        let mut made = HashMap::new();
        if !path.exists() {
            fs::create_dir_all(path).at(path)?;
            made.insert(xxh3_128(b""), Made::Other);
        }
        let root = Arc::new(Dir::open(path).at(path)?);
        let last = (Vec::new(), root.clone());
        Ok(Self {
            path: path.to_owned(),
            root,
            overwrite,
            last,
            made,
            era: 0,
            folders: BTreeMap::new(),
        })
    }

    /// The path to name in an error.
    pub(super) fn path_of(&self, member: &Member) -> PathBuf {
        let path = self.path.join(os::path_from(&normal(member.path())));
        path.strip_prefix(".").map_or(path.clone(), Path::to_owned)
    }

    pub(super) fn folder(&mut self, member: &Member) -> Result<()> {
        let path = normal(member.path());
        let is_new =
            self.enter(&path, Some(0o700)).map(|_| self.made.contains_key(&xxh3_128(&path)))?;
        // A folder that was there keeps its mode and time unless it may be replaced, and the
        // destination itself always does.
        if !is_new && (!self.overwrite || path.is_empty()) {
            return Ok(());
        } else if !is_new {
            let folder = self.last.1.as_file()?;
            os::set_mode(&folder, os::mode(&folder.metadata()?) | 0o700)?;
        }
        self.folders.insert(path, member.clone());
        Ok(())
    }

    /// Makes the folders above `member`, and checks that its name may be taken.
    pub(super) fn place(&mut self, member: &Member, tally: &mut Tally) -> Result<Place> {
        let path = normal(member.path());
        let (dir, name) = self.parent(&path, Some(0o777))?;
        let (key, occupant) = (xxh3_128(&path), dir.occupant(&name)?);
        match (occupant, self.overwrite, self.made.contains_key(&key)) {
            (None, ..) | (Some(Occupant::File | Occupant::Symlink), true, false) => {}
            (Some(Occupant::Dir), ..) => {
                return Err(Error::refused("a folder of this name is in the way"));
            }
            (Some(Occupant::Special), ..) => {
                return Err(Error::refused(
                    "a FIFO, a socket or a device of this name is in the way",
                ));
            }
            (_, false, false) => return Err(exists().into()),
            (_, false, true) => {
                return Err(Error::refused(
                    "is in the archive again; the first is kept (-f keeps the last)",
                ));
            }
            (_, true, true) => {
                let warning = Error::refused("is in the archive again; the last is kept");
                tally.warn(warning.with_path(self.path_of(member)));
            }
        }
        Ok(Place { dir, name, key, replaces: occupant.is_some() })
    }

    /// A temporary file for `member`. One without a time had no mode either, and obeys the umask.
    pub(super) fn start_file(&self, place: &Place, member: &Member) -> io::Result<(Temp, File)> {
        let mode = if member.mtime().is_some() { 0o600 } else { member.mode() & 0o777 };
        Temp::new(&place.dir, |name| place.dir.create_file(name, mode))
    }

    pub(super) fn finish_file(
        &mut self,
        place: Place,
        member: &Member,
        temp: Temp,
        file: File,
    ) -> io::Result<()> {
        if member.mtime().is_some() {
            restore(&file, member)?;
        }
        // A crash must not leave an empty file where a whole one was.
        if place.replaces {
            file.sync_data()?;
        }
        self.settle(place, temp, Made::File(self.era))
    }

    pub(super) fn symlink(&mut self, place: Place, member: &Member) -> io::Result<()> {
        let target = os::path_from(member.target().unwrap_or_default());
        let (temp, ()) =
            Temp::new(&place.dir, |name| place.dir.symlink(name, &target, member.mtime()))?;
        self.settle(place, temp, Made::Other)
    }

    /// Links only to a file of this run: any other may hold something else, or be someone else's.
    pub(super) fn hard_link(&mut self, place: Place, target: &[u8]) -> Result<()> {
        let path = normal(target);
        if self.made.get(&xxh3_128(&path)) != Some(&Made::File(self.era)) {
            let message = format!(
                "is a hard link to {}, which is not a file that was extracted",
                escape(target)
            );
            return Err(Error::refused(message));
        }
        let (from, original) = self.parent(&path, None)?;
        let (temp, ()) = Temp::new(&place.dir, |name| place.dir.hard_link(name, &from, &original))?;
        Ok(self.settle(place, temp, Made::File(self.era))?)
    }

    /// Notes that a member could not be restored, so that no link leads to an earlier namesake.
    pub(super) fn forget(&mut self, path: &[u8]) {
        if let Some(made) = self.made.get_mut(&xxh3_128(&normal(path))) {
            *made = Made::Other;
        }
    }

    /// Like [`Self::forget`], for members whose names are not known.
    pub(super) fn forget_all(&mut self) {
        self.era += 1;
    }

    /// Gives the folders their modes and times, from the inside out.
    pub(super) fn finish(mut self, tally: &mut Tally) {
        while let Some((path, folder)) = self.folders.pop_last() {
            let entered = self.enter(&path, None);
            if let Err(error) = entered.and_then(|dir| Ok(restore(&dir.as_file()?, &folder)?)) {
                tally.fail(error.with_path(self.path_of(&folder)));
            }
        }
    }

    fn settle(&mut self, place: Place, temp: Temp, made: Made) -> io::Result<()> {
        temp.rename(&place.name, place.replaces)?;
        self.made.insert(place.key, made);
        Ok(())
    }

    fn parent(&mut self, path: &[u8], create: Option<u32>) -> Result<(Arc<Dir>, OsString)> {
        let (above, name) = split(path);
        Ok((self.enter(above, create)?, name))
    }

    /// Opens the folder at a normal path. With `create`, it is made with that mode if need be.
    fn enter(&mut self, path: &[u8], create: Option<u32>) -> Result<Arc<Dir>> {
        if !prefixes(path).any(|prefix| prefix == self.last.0) {
            self.last = (Vec::new(), self.root.clone());
        }
        let entered = self.last.0.len();
        for prefix in prefixes(path).filter(|prefix| prefix.len() > entered) {
            let mode = create.map(|mode| if prefix == path { mode } else { 0o777 });
            let child = self.child(prefix, &split(prefix).1, mode)?;
            self.last = (prefix.to_vec(), Arc::new(child));
        }
        Ok(self.last.1.clone())
    }

    fn child(&mut self, path: &[u8], name: &OsStr, create: Option<u32>) -> Result<Dir> {
        let parent = &self.last.1;
        let error = match parent.child(name) {
            Ok(child) => return Ok(child),
            Err(error) => error,
        };
        let obstacle = match (parent.occupant(name)?, create) {
            (None, Some(mode)) => {
                match parent.create_dir(name, mode) {
                    Ok(()) => _ = self.made.insert(xxh3_128(path), Made::Other),
                    Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                    Err(error) => return Err(error.into()),
                }
                return Ok(parent.child(name)?);
            }
            (None | Some(Occupant::Dir), _) => return Err(error.into()),
            (Some(Occupant::Symlink), _) => "a symbolic link, and none is followed",
            _ => "not a folder",
        };
        Err(Error::refused(format!("refused: {} is {obstacle}", escape(path))))
    }
}

/// The folder above a normal path, and its last component.
fn split(path: &[u8]) -> (&[u8], OsString) {
    let slash = memchr::memrchr(b'/', path);
    let name = os::path_from(&path[slash.map_or(0, |slash| slash + 1)..]);
    (&path[..slash.unwrap_or(0)], name.into_owned().into())
}

fn restore(file: &File, member: &Member) -> io::Result<()> {
    member.mtime().map(|mtime| file.set_modified(mtime)).transpose()?;
    os::set_mode(file, member.mode() & RESTORED)
}
