//! Answering the kernel, on any number of threads, so that it has to ask as little as possible.
//!
//! Reading a small file takes one request: the listing brought its attributes, and opening and
//! closing are left to the kernel. Writes never arrive, since the mount is read-only.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use fuser::{
    AccessFlags, Errno, FileAttr, FileHandle, FileType, Filesystem, FopenFlags, Generation,
    INodeNo, InitFlags, KernelConfig, LockOwner, OpenFlags, ReplyAttr, ReplyData, ReplyDirectory,
    ReplyDirectoryPlus, ReplyEmpty, ReplyEntry, ReplyOpen, ReplyStatfs, Request,
};

use super::streak::Streak;
use super::tree::MAX_NAME;
use super::volume::{Listed, Volume};
use crate::error::Error;
use crate::fs::Event;
use crate::read::Backing;

/// How long the kernel may keep an answer.
const FOREVER: Duration = Duration::from_secs(365 * 24 * 60 * 60);

const WISHES: InitFlags = InitFlags::FUSE_DO_READDIRPLUS
    .union(InitFlags::FUSE_PARALLEL_DIROPS)
    .union(InitFlags::FUSE_CACHE_SYMLINKS);

/// The unit of `statfs`.
const BLOCK: u32 = 4096;

/// The most failed reads that are reported.
const MOST_FAILURES: usize = 1000;

pub(super) type Report = Box<dyn Fn(Event) + Send + Sync>;

pub(super) struct Server {
    pub backing: Backing,
    volume: Volume,
    report: Report,
    /// The messages that were reported. The kernel tries a read that fails several times.
    reported: Mutex<HashSet<String>>,
    streak: Mutex<Streak>,
    /// What the kernel can do.
    offered: InitFlags,
}

impl Server {
    pub(super) fn new(backing: Backing, volume: Volume, report: Report) -> Self {
        let (reported, streak) = Default::default();
        Self { backing, volume, report, reported, streak, offered: InitFlags::empty() }
    }

    /// Declining tells a kernel that has the `ability` to open by itself from now on, and to cache.
    fn answer_open(&self, ability: InitFlags, reply: ReplyOpen) {
        if self.offered.contains(ability) {
            return reply.error(Errno::ENOSYS);
        }
        reply.opened(FileHandle(0), FopenFlags::FOPEN_KEEP_CACHE | FopenFlags::FOPEN_CACHE_DIR);
    }

    fn fail(&self, error: Error) {
        let mut reported = self.reported.lock().unwrap_or_else(PoisonError::into_inner);
        if reported.len() < MOST_FAILURES && reported.insert(error.message().to_owned()) {
            drop(reported);
            (self.report)(Event::Failure(error));
        }
    }
}

impl Filesystem for Server {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> io::Result<()> {
        self.offered = config.capabilities();
        // It works without any of them.
        let _ = config.add_capabilities(WISHES & self.offered);
        Ok(())
    }

    fn lookup(&self, _: &Request, folder: INodeNo, name: &OsStr, reply: ReplyEntry) {
        // Inode 0 says that there is no such name, in a way that the kernel keeps.
        let absent = || self.volume.attributes(folder).map(|it| FileAttr { ino: INodeNo(0), ..it });
        match self.volume.look_up(folder, name.as_bytes()).and_then(|it| it.map_or_else(absent, Ok))
        {
            Ok(attributes) => reply.entry(&FOREVER, &attributes, Generation(0)),
            Err(errno) => reply.error(errno),
        }
    }

    fn getattr(&self, _: &Request, inode: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        match self.volume.attributes(inode) {
            Ok(attributes) => reply.attr(&FOREVER, &attributes),
            Err(errno) => reply.error(errno),
        }
    }

    /// The owner can read all of the archive anyway, so a mode only says what can be run.
    fn access(&self, _: &Request, inode: INodeNo, wanted: AccessFlags, reply: ReplyEmpty) {
        match self.volume.attributes(inode) {
            Ok(FileAttr { kind: FileType::RegularFile, perm, .. })
                if wanted.contains(AccessFlags::X_OK) && perm & 0o111 == 0 =>
            {
                reply.error(Errno::EACCES)
            }
            Ok(_) => reply.ok(),
            Err(errno) => reply.error(errno),
        }
    }

    fn readlink(&self, _: &Request, inode: INodeNo, reply: ReplyData) {
        match self.volume.target(inode) {
            Ok(target) => reply.data(target),
            Err(errno) => reply.error(errno),
        }
    }

    fn open(&self, _: &Request, _: INodeNo, _: OpenFlags, _: bool, reply: ReplyOpen) {
        self.answer_open(InitFlags::FUSE_NO_OPEN_SUPPORT, reply);
    }

    fn opendir(&self, _: &Request, _: INodeNo, _: OpenFlags, reply: ReplyOpen) {
        self.answer_open(InitFlags::FUSE_NO_OPENDIR_SUPPORT, reply);
    }

    /// It gives all or nothing, since the kernel takes a short answer for the end of the file.
    fn read(
        &self,
        _: &Request,
        inode: INodeNo,
        _: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        let file = match self.volume.range(inode) {
            Ok(file) => file,
            Err(errno) => return reply.error(errno),
        };
        let start = file.start.saturating_add(offset).min(file.end);
        let end = start.saturating_add(size.into()).min(file.end);
        let mut bytes = vec![0; (end - start) as usize];
        if let Err(error) = self.backing.read(start, &mut bytes) {
            self.fail(error);
            return reply.error(Errno::EIO);
        }
        reply.data(&bytes);
        let ahead = self.streak.lock().unwrap_or_else(PoisonError::into_inner).note(start..end);
        if let Some(ahead) = ahead.filter(|_| self.backing.cache().threads() > 1) {
            self.backing.decode_ahead(ahead);
        }
    }

    fn readdir(
        &self,
        _: &Request,
        inode: INodeNo,
        _: FileHandle,
        offset: u64,
        mut reply: ReplyDirectory,
    ) {
        let listed =
            self.volume.list(inode, offset, |Listed { name, attributes, next, .. }| {
                reply.add(attributes.ino, next, attributes.kind, OsStr::from_bytes(name))
            });
        match listed {
            Ok(()) => reply.ok(),
            Err(errno) => reply.error(errno),
        }
    }

    fn readdirplus(
        &self,
        _: &Request,
        inode: INodeNo,
        _: FileHandle,
        offset: u64,
        mut reply: ReplyDirectoryPlus,
    ) {
        let listed = self.volume.list(inode, offset, |line| {
            let (name, ttl) = (
                OsStr::from_bytes(line.name),
                if line.is_exact { FOREVER } else { Duration::ZERO },
            );
            reply.add(line.attributes.ino, line.next, name, &ttl, &line.attributes, Generation(0))
        });
        match listed {
            Ok(()) => reply.ok(),
            Err(errno) => reply.error(errno),
        }
    }

    fn statfs(&self, _: &Request, _: INodeNo, reply: ReplyStatfs) {
        let (inodes, size) = self.volume.totals;
        reply.statfs(size.div_ceil(BLOCK.into()), 0, 0, inodes, 0, BLOCK, MAX_NAME as u32, BLOCK);
    }
}
