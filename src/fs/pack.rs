//! One archive being made: turning what is in the file system into members.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::File;
use std::io::Seek;
use std::ops::{ControlFlow, Range};
use std::path::Path;

use super::audience::Audience;
use super::baseline::{Baseline, Verdict};
use super::events::Tally;
use super::feed::{Loss, OpenFile, Recipient};
use super::location::Location;
use super::operand::Operand;
use super::walk::{Found, Walk};
use crate::container::Member;
use crate::error::{AtPath, Error};
use crate::os::{self, FileId, FileType, Status};

pub(super) struct Packer<'a, 'b> {
    pub(super) recipient: &'a mut dyn Recipient,
    pub(super) tally: &'a mut Tally<'b>,
    pub(super) audience: &'a mut Audience,
    pub(super) is_excluded: &'a dyn Fn(&[u8]) -> bool,
    /// The file that is being written.
    pub(super) output: Status,
    /// The file that it will replace, and its name. Its other names are archived.
    pub(super) replaced: Option<(Status, &'a OsStr)>,
    /// The first name of each file that has several.
    pub(super) links: HashMap<FileId, Vec<u8>>,
    /// What the archive shows already, if this is an append.
    pub(super) baseline: Option<Baseline>,
}

impl Packer<'_, '_> {
    /// What the user named must be there: any error in it ends the archive. One under it does not.
    pub(super) fn operand(&mut self, operand: &Operand, name: &[u8]) -> Result<(), Error> {
        let Operand { path, status, open, .. } = operand;
        if (self.is_excluded)(name) {
            self.tally.warn(Error::refused("is excluded; left out").with_path(path));
            return Ok(());
        } else if let Some((file, member)) = open {
            self.audience.way_to(&os::path_of(file), status);
            let source = OpenFile { file, path, status };
            return self.bytes(member.clone(), &source).map_err(Loss::into_error);
        }
        self.audience.way_to(path, status);
        let name = name.to_vec();
        let added = match status.kind {
            FileType::Dir => return self.tree(path, name, status),
            FileType::Symlink => self.symlink(&Location::of(path).at(path)?, path, name, status),
            _ => self.file(&os::open(path).at(path)?, path, name, false),
        };
        added.map_err(Loss::into_error)
    }

    fn tree(&mut self, path: &Path, name: Vec<u8>, status: &Status) -> Result<(), Error> {
        let walk = Walk::new(path, &name, self.is_excluded)?;
        self.audience.folder(walk.root(), status);
        self.start(Member::dir(name), status).map_err(Loss::into_error)?;
        for found in walk {
            match found.map_err(Loss::Member).and_then(|found| self.found(found)) {
                Ok(()) => {}
                Err(Loss::Member(error)) => self.tally.fail(error),
                Err(Loss::Archive(error)) => return Err(error),
            }
        }
        Ok(())
    }

    fn found(&mut self, Found { at, path, name, status, folder }: Found) -> Result<(), Loss> {
        let is_replaced = |(old, name): (Status, _)| old.is_same_file(&status) && name == at.name;
        match status.kind {
            _ if status.is_same_file(&self.output) => Ok(()),
            _ if self.replaced.is_some_and(is_replaced) => {
                self.skip(&path, "is the output; left out")
            }
            FileType::Dir => {
                self.audience.folder(folder.as_deref(), &status);
                self.start(Member::dir(name), &status)
            }
            FileType::Symlink => self.symlink(&at, &path, name, &status),
            FileType::Regular => {
                let file = at.dir.open_file(&at.name).map_err(Loss::of(&path))?;
                self.file(&file, &path, name, true)
            }
            FileType::Disk | FileType::Special => self.skip(&path, SPECIAL),
        }
    }

    fn symlink(
        &mut self,
        at: &Location,
        path: &Path,
        name: Vec<u8>,
        status: &Status,
    ) -> Result<(), Loss> {
        let target = at.dir.read_link(&at.name).map_err(Loss::of(path))?;
        self.start(Member::symlink(name, os::name_from(&target)), status)
    }

    fn file(&mut self, file: &File, path: &Path, name: Vec<u8>, in_tree: bool) -> Result<(), Loss> {
        let status = &os::status(file).map_err(Loss::of(path))?;
        let source = OpenFile { file, path, status };
        if !status.is_file() && in_tree {
            return self.skip(path, SPECIAL);
        } else if !status.is_file() {
            return self.bytes(Member::file(name), &source);
        } else if let Some(first) = status.link_id().and_then(|id| self.links.get(&id)) {
            return self.start(Member::hardlink(name, first.clone()), status);
        }
        self.bytes(describe(Member::file(name.clone()), status), &source)?;
        self.links.extend(status.link_id().map(|id| (id, name)));
        Ok(())
    }

    fn bytes(&mut self, member: Member, source: &OpenFile) -> Result<(), Loss> {
        self.audience.file(source.file, source.status);
        let member = if self.baseline.is_some() { member.closed() } else { member };
        let (mut file, status) = (source.file, source.status);
        let is_repeatable = self.baseline.is_some()
            && status.is_file()
            && file.stream_position().is_ok_and(|at| at == 0);
        let ControlFlow::Continue(old) = self.judge(&member, is_repeatable.then_some(source))?
        else {
            self.tally.progress(status.size, self.recipient.backlog());
            return Ok(());
        };
        if is_repeatable {
            // Looking for holes has moved it.
            file.rewind().map_err(Loss::of(source.path))?;
        }
        self.add(member, |to, member, tally| to.file(member, old, source, tally))
    }

    fn start(&mut self, member: Member, status: &Status) -> Result<(), Loss> {
        let member = describe(member, status);
        if self.judge(&member, None)?.is_break() {
            return Ok(());
        }
        self.add(member, |to, member, tally| to.other(member, tally))
    }

    /// Says whether `member` has to be written, and if so gives the bytes of its last version.
    fn judge(
        &mut self,
        member: &Member,
        source: Option<&OpenFile>,
    ) -> Result<ControlFlow<(), Option<Range<u64>>>, Loss> {
        let stop = &self.tally.stop;
        stop.check().map_err(Loss::Archive)?;
        let unprotected =
            |error| Error::from(error).within("it cannot be made as private as the input");
        self.audience.protect().map_err(|error| Loss::Archive(unprotected(error)))?;
        let verdict = self.baseline.as_mut().map(|baseline| baseline.judge(member, source, stop));
        Ok(match verdict.transpose().map_err(Loss::Archive)? {
            Some(Verdict::Unchanged) => {
                self.tally.summary.members += 1;
                ControlFlow::Break(())
            }
            Some(Verdict::Changed(old)) => ControlFlow::Continue(old),
            None => ControlFlow::Continue(None),
        })
    }

    /// Has `write` add `member`. One that fails before it is started counts as gone.
    fn add(
        &mut self,
        member: Member,
        write: impl FnOnce(&mut dyn Recipient, Member, &mut Tally) -> Result<(), Loss>,
    ) -> Result<(), Loss> {
        let path = self.baseline.as_ref().map(|_| member.path().to_vec());
        let before = self.tally.summary.members;
        let written = write(self.recipient, member, self.tally);
        if let Some((baseline, path)) = self.baseline.as_mut().zip(path)
            && self.tally.summary.members > before
        {
            baseline.meet(&path);
        }
        written
    }

    fn skip(&mut self, path: &Path, why: &str) -> Result<(), Loss> {
        self.tally.warn(Error::refused(why).with_path(path));
        Ok(())
    }
}

const SPECIAL: &str = "is a FIFO, a socket or a device; skipped";

fn describe(member: Member, status: &Status) -> Member {
    status.mtime.into_iter().fold(member.with_mode(status.mode), Member::with_mtime)
}
