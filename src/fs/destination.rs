//! Putting members into a folder, and nowhere else.
//!
//! Every path is walked from the open root one component at a time, without following a link, so
//! nothing that is in the folder, or that is put there meanwhile, can lead out of it.

use std::collections::{BTreeMap, HashMap};
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use xxhash_rust::xxh3::xxh3_128;

use super::events::{Extra, Tally};
use super::location::Location;
use super::names::{normal, prefixes};
use super::sparse::Sparse;
use super::temp::{self, Temp, exists};
use crate::container::Member;
use crate::error::{AtPath, Error, Result, escape};
use crate::os::{self, Dir, FileType};

/// The bits of a mode that are restored: all but set-user-id and set-group-id.
const RESTORED: u32 = 0o1777;

const SET_GROUP_ID: u32 = 0o2000;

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

/// A name that a member other than a folder may take.
pub(super) struct Vacancy {
    at: Location,
    /// What to call it in a message.
    path: PathBuf,
    key: u128,
    replaces: bool,
}

/// The mode and the time to restore. A member without a time had no mode either.
#[derive(Clone, Copy)]
pub(super) struct Attributes {
    pub(super) mode: u32,
    pub(super) mtime: Option<SystemTime>,
}

impl Attributes {
    pub(super) fn of(member: &Member) -> Self {
        Self { mode: member.mode(), mtime: member.mtime() }
    }

    /// The mode to create with, which stays if modes cannot be changed. Only the owner may write.
    fn at_first(self, owner: u32) -> u32 {
        self.mode & 0o755 | owner
    }
}

impl Destination {
    pub(super) fn open(path: &Path, overwrite: bool) -> Result<Self> {
        let mut made = HashMap::new();
        let root = Arc::new(match Dir::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                made.insert(xxh3_128(b""), Made::Other);
                create_all(path).at(path)?
            }
            root => root.at(path)?,
        });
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
        let dir = self.enter(&path, Some(Attributes::of(member).at_first(0o700)))?;
        let is_new = self.made.contains_key(&xxh3_128(&path));
        // A folder that was there keeps its mode and time unless it may be replaced, and the
        // destination itself always does.
        if !is_new && (!self.overwrite || path.is_empty()) {
            return Ok(());
        } else if !is_new
            && let Ok(status) = dir.status()
            && status.mode & 0o700 != 0o700
        {
            // If it stays closed, each member that it should take says so.
            let _ = dir.as_file().and_then(|folder| os::set_mode(&folder, status.mode | 0o700));
        }
        self.folders.insert(path, member.clone());
        Ok(())
    }

    /// Makes the folders above `member`, and checks that its name may be taken.
    pub(super) fn vacancy(&mut self, member: &Member, tally: &mut Tally) -> Result<Vacancy> {
        let name = normal(member.path());
        let (at, path) = (self.locate(&name, Some(0o777))?, self.path_of(member));
        let (key, occupant) = (xxh3_128(&name), at.occupant()?.map(|it| it.kind));
        match (occupant, self.overwrite, self.made.contains_key(&key)) {
            (None, ..) | (Some(FileType::Regular | FileType::Symlink), true, false) => {}
            (Some(FileType::Dir), ..) => {
                return Err(Error::refused("a folder of this name is in the way"));
            }
            (Some(FileType::Disk | FileType::Special), ..) => {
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
                tally.warn(warning.with_path(&path));
            }
        }
        Ok(Vacancy { at, path, key, replaces: occupant.is_some() })
    }

    /// A temporary file to fill. One without a time obeys the umask.
    pub(super) fn start_file(
        &self,
        Vacancy { at, .. }: &Vacancy,
        attributes: Attributes,
    ) -> io::Result<(Temp, Sparse)> {
        let mode = match attributes.mtime {
            Some(_) => attributes.at_first(0o600),
            None => attributes.mode & 0o777,
        };
        let (temp, file) = Temp::new(&at.dir, |name| at.dir.create_file(name, mode))?;
        Ok((temp, Sparse::new(file)))
    }

    pub(super) fn finish_file(
        &mut self,
        Vacancy { at, path, key, replaces }: Vacancy,
        Attributes { mode, mtime }: Attributes,
        (temp, out): (Temp, Sparse),
        tally: &mut Tally,
    ) -> io::Result<()> {
        let file = out.finish(&path, tally)?;
        // Bytes that reached a server later would set the time again.
        temp::flush(&file)?;
        if let Some(mtime) = mtime {
            tally.forgo(Extra::Time, file.set_modified(mtime), Some(&path));
            tally.forgo(Extra::Mode, os::set_mode(&file, mode & RESTORED), Some(&path));
        }
        // A crash must not leave an empty file where a whole one was.
        if replaces {
            temp::sync(file.sync_data(), &path, tally)?;
        }
        temp.publish(file, (&at.name, replaces), &path, tally)?;
        self.made.insert(key, Made::File(self.era));
        Ok(())
    }

    pub(super) fn symlink(
        &mut self,
        vacancy: &Vacancy,
        member: &Member,
        tally: &mut Tally,
    ) -> io::Result<()> {
        let Location { dir, name } = &vacancy.at;
        let target = os::path_from(member.target().unwrap_or_default());
        self.link(vacancy, Made::Other, |name| dir.symlink(name, &target))?;
        let timed = member.mtime().map_or(Ok(()), |mtime| dir.set_link_time(name, mtime));
        tally.forgo(Extra::Time, timed, Some(&vacancy.path));
        Ok(())
    }

    /// Links only to a file of this run: any other may hold something else, or be someone else's.
    /// Where no link can be made it copies the file, if `check_size` allows that many more bytes.
    pub(super) fn hard_link(
        &mut self,
        vacancy: Vacancy,
        target: &[u8],
        check_size: impl FnOnce(u64) -> Result<()>,
        tally: &mut Tally,
    ) -> Result<()> {
        let path = normal(target);
        if self.made.get(&xxh3_128(&path)) != Some(&Made::File(self.era)) {
            let message = format!(
                "is a hard link to {}, which is not a file that was extracted",
                escape(target)
            );
            return Err(Error::refused(message));
        }
        let Location { dir: from, name: original } = self.locate(&path, None)?;
        let make = |name: &OsStr| vacancy.at.dir.hard_link(name, &from, &original);
        let Err(refusal) = self.link(&vacancy, Made::File(self.era), make) else { return Ok(()) };

        let original = from.open_file(&original)?;
        let status = os::status(&original)?;
        check_size(status.size)?;
        let (attributes, path) =
            (Attributes { mode: status.mode, mtime: status.mtime }, vacancy.path.clone());
        let (temp, mut out) = self.start_file(&vacancy, attributes)?;
        out.copy(&original, status.size)?;
        self.finish_file(vacancy, attributes, (temp, out), tally)?;
        tally.forgo(Extra::HardLink, Err(refusal), Some(&path));
        tally.progress(status.size, 0);
        Ok(())
    }

    /// Has `make` create a link. That is one step, so only replacing takes a temporary name.
    fn link(
        &mut self,
        Vacancy { at, key, replaces, .. }: &Vacancy,
        made: Made,
        make: impl Fn(&OsStr) -> io::Result<()>,
    ) -> io::Result<()> {
        if *replaces {
            Temp::new(&at.dir, make)?.0.rename(&at.name, true)?;
        } else {
            make(&at.name)?;
        }
        self.made.insert(*key, made);
        Ok(())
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
        while let Some((name, folder)) = self.folders.pop_last() {
            let path = self.path_of(&folder);
            match self.enter(&name, None) {
                Ok(dir) => restore_folder(&dir, Attributes::of(&folder), &path, tally),
                Err(error) => tally.fail(error.with_path(path)),
            }
        }
    }

    fn locate(&mut self, path: &[u8], create: Option<u32>) -> Result<Location> {
        let (above, name) = split(path);
        Ok(Location { dir: self.enter(above, create)?, name })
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
        let occupant = Location { dir: parent.clone(), name: name.to_owned() }.occupant()?;
        let obstacle = match (occupant.map(|it| it.kind), create) {
            (None, Some(mode)) => {
                match parent.create_dir(name, mode) {
                    Ok(()) => _ = self.made.insert(xxh3_128(path), Made::Other),
                    Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                    Err(error) => return Err(error.into()),
                }
                return Ok(parent.child(name)?);
            }
            (None | Some(FileType::Dir), _) => return Err(error.into()),
            (Some(FileType::Symlink), _) => "a symbolic link, and none is followed",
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

/// Makes the folder at `path` and those above it, however long the path is.
fn create_all(path: &Path) -> io::Result<Dir> {
    let is_missing =
        |it: &io::Result<Dir>| it.as_ref().is_err_and(|it| it.kind() == io::ErrorKind::NotFound);
    let open =
        |above: &Path| Dir::open(if above.as_os_str().is_empty() { ".".as_ref() } else { above });
    let mut opened = path.ancestors().map(|above| (above.components().count(), open(above)));
    let (depth, dir) = opened.find(|(_, dir)| !is_missing(dir)).ok_or(io::ErrorKind::NotFound)?;
    path.iter().skip(depth).try_fold(dir?, |dir, name| {
        let made = dir.create_dir(name, 0o777);
        dir.open_relative(name.as_ref()).map_err(|error| made.err().unwrap_or(error))
    })
}

fn restore_folder(dir: &Dir, attributes: Attributes, path: &Path, tally: &mut Tally) {
    let opened = dir.as_file().and_then(|file| Ok((os::status(&file)?.mode, file)));
    let (current, file) = match opened {
        Ok(opened) => opened,
        Err(error) => return tally.forgo(Extra::Mode, Err(error), Some(path)),
    };
    let timed = attributes.mtime.map_or(Ok(()), |mtime| file.set_modified(mtime));
    tally.forgo(Extra::Time, timed, Some(path));
    // The bit that a shared folder hands down stays. Any change of mode by a user outside its group
    // would clear it, so none is made without need.
    let mode = attributes.mode & RESTORED | current & SET_GROUP_ID;
    if mode != current {
        tally.forgo(Extra::Mode, os::set_mode(&file, mode), Some(path));
    }
}
