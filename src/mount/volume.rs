//! The inodes of a mounted archive: the chosen snapshot at the top, and all under `.snapshots`.
//!
//! The number of an inode says where it is, so nothing has to be remembered for the kernel.

use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use fuser::{Errno, FileAttr, FileType, INodeNo};
use rustix::process::{getgid, getuid};

use super::forest::Forest;
use super::places::Place;
use super::records::{Body, Records};
use super::tree::{MAX_NAME, Node, Tree};
use crate::error::{Error, Result};
use crate::fs::Event;
use crate::read::Backing;

const SNAPSHOTS: &[u8] = b".snapshots";

/// The inode of that folder. No place has so high a number.
const SNAPSHOTS_INODE: INodeNo = View::TOP.inode(Place(u32::MAX - 1));

/// The bits of a mode that are shown. As in `extract`, set-id bits are not: owners are not stored.
const SHOWN: u16 = 0o1777;

/// The size of read that `stat` recommends.
const READ_SIZE: u32 = 128 << 10;

pub(super) type Answer<T> = std::result::Result<T, Errno>;

/// One appearance of a snapshot: 0 is at the top, and the others are under `.snapshots`, in order.
/// Each has inodes of its own, since a folder cannot have two names and link counts differ.
#[derive(Clone, Copy, PartialEq)]
struct View(u32);

impl View {
    const TOP: Self = Self(0);

    const fn inode(self, place: Place) -> INodeNo {
        INodeNo(((self.0 as u64) << 32 | place.0 as u64) + 1)
    }
}

/// A view, with the index and the tree of its snapshot.
struct Entered {
    view: View,
    snapshot: usize,
    tree: Arc<Tree>,
}

/// One line of a listing.
pub(super) struct Listed<'a> {
    pub name: &'a [u8],
    pub attributes: FileAttr,
    /// Whether more than the inode and the kind is right.
    pub is_exact: bool,
    /// Where the listing goes on.
    pub next: u64,
}

pub(super) struct Volume {
    records: Records,
    forest: Forest,
    chosen: usize,
    is_salvaged: bool,
    /// The place at the top that `.snapshots` covers, if any snapshot has it.
    covered: Option<Place>,
    /// The user and the group.
    owner: (u32, u32),
    /// The inodes at the top, and the bytes in their files.
    pub totals: (u64, u64),
}

impl Volume {
    /// Reports the damage that it meets, and what it leaves out at the top.
    pub(super) fn new(backing: &Backing, report: &dyn Fn(Event)) -> Result<Self> {
        let (records, chosen) = (Records::read(backing)?, backing.chosen());
        let (cache, is_salvaged) = (backing.cache(), backing.is_salvaged());
        if let Some(error) = records.loss.as_ref().or(backing.damage()).map(Error::duplicate) {
            match (records.last_damaged(chosen), is_salvaged) {
                (None, _) => report(Event::Warning(backing.named(error))),
                (Some(_), true) => report(Event::Failure(backing.named(error))),
                (Some(_), false) => return Err(error),
            }
        }
        let leave_out = |error| report(Event::Failure(backing.named(error)));
        let tree = Tree::new(&records, chosen, |it| leave_out(it.into_error(&records.places)));
        let covered = records.places.child(Place::ROOT, SNAPSHOTS);
        if covered.is_some_and(|place| tree.node(place) != Node::Vacant) {
            let number = records.snapshots[chosen].number;
            let message = format!("its own .snapshots is shown only in .snapshots/{number}");
            report(Event::Warning(backing.named(Error::refused(message))));
        }

        let totals = tree.totals(&records);
        let forest = Forest::new(&records, chosen, tree, cache.limit());
        let memory = records.memory + forest.memory(&records);
        Error::check_memory("holding all members", memory, cache.limit())?;
        cache.set_aside(0, memory);
        let owner = (getuid().as_raw(), getgid().as_raw());
        Ok(Self { records, forest, chosen, is_salvaged, covered, owner, totals })
    }

    pub(super) fn attributes(&self, inode: INodeNo) -> Answer<FileAttr> {
        if inode == SNAPSHOTS_INODE {
            let all = &self.records.snapshots;
            let plain = self.plain_folder(inode, all[all.len() - 1].time);
            return Ok(FileAttr { nlink: 2 + all.len() as u32, ..plain });
        }
        let (entered, place) = self.enter(inode)?;
        self.describe(&entered, place).ok_or(Errno::ENOENT)
    }

    /// Gives nothing only if it is certain that there is no such name.
    pub(super) fn look_up(&self, folder: INodeNo, name: &[u8]) -> Answer<Option<FileAttr>> {
        if name.len() > MAX_NAME {
            return Err(Errno::ENAMETOOLONG);
        } else if (folder, name) == (INodeNo::ROOT, SNAPSHOTS) {
            return self.attributes(SNAPSHOTS_INODE).map(Some);
        } else if folder == SNAPSHOTS_INODE {
            return self.snapshot_named(name).map(|root| self.attributes(root)).transpose();
        }
        let (entered, folder) = self.open_folder(folder)?;
        match self.records.places.child(folder, name).and_then(|it| self.describe(&entered, it)) {
            None if entered.tree.has_gaps => Err(Errno::EIO),
            found => Ok(found),
        }
    }

    /// Hands `take` what is in a folder, from `offset` on, until it says that it is full.
    pub(super) fn list(
        &self,
        inode: INodeNo,
        offset: u64,
        mut take: impl FnMut(Listed) -> bool,
    ) -> Answer<()> {
        let sketch = |inode| self.plain_folder(inode, SystemTime::UNIX_EPOCH);
        let folder = (inode != SNAPSHOTS_INODE).then(|| self.open_folder(inode)).transpose()?;
        let parent = match &folder {
            None => INodeNo::ROOT,
            Some((Entered { view: View(1..), .. }, Place::ROOT)) => SNAPSHOTS_INODE,
            Some((entered, place)) => entered.view.inode(self.records.places.parent(*place)),
        };
        for (name, inode, next) in [(&b"."[..], inode, 1), (b"..", parent, 2)] {
            if next > offset
                && take(Listed { name, attributes: sketch(inode), is_exact: false, next })
            {
                return Ok(());
            }
        }
        let passed = usize::try_from(offset.saturating_sub(2)).unwrap_or(usize::MAX);
        let Some((entered, folder)) = folder else {
            // Exact attributes would take the tree of every snapshot.
            for (index, snapshot) in self.records.snapshots.iter().enumerate().skip(passed) {
                let (name, root) = (snapshot.number.to_string(), root_of(index));
                let (name, next) = (name.as_bytes(), index as u64 + 3);
                if take(Listed { name, attributes: sketch(root), is_exact: false, next }) {
                    break;
                }
            }
            return Ok(());
        };
        let places = &self.records.places;
        for (index, &place) in places.children(folder).iter().enumerate().skip(passed) {
            let (name, next) = (places.name(place), index as u64 + 3);
            if (entered.view != View::TOP || Some(place) != self.covered)
                && let Some(attributes) = self.describe(&entered, place)
                && take(Listed { name, attributes, is_exact: true, next })
            {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn target(&self, inode: INodeNo) -> Answer<&[u8]> {
        match self.leaf(inode)? {
            Body::Symlink(target) => Ok(target),
            _ => Err(Errno::EINVAL),
        }
    }

    /// Where a file lies in the bytes of all files.
    pub(super) fn range(&self, inode: INodeNo) -> Answer<&Range<u64>> {
        match self.leaf(inode)? {
            Body::File(range) => Ok(range),
            _ => Err(Errno::EINVAL),
        }
    }

    fn leaf(&self, inode: INodeNo) -> Answer<&Body> {
        let (entered, place) = self.enter(inode)?;
        match entered.tree.node(place) {
            Node::Leaf { record, .. } => Ok(&self.records.all[record as usize].body),
            _ => Err(Errno::EINVAL),
        }
    }

    fn enter(&self, inode: INodeNo) -> Answer<(Entered, Place)> {
        let number = inode.0.wrapping_sub(1);
        let (view, place) = (View((number >> 32) as u32), Place(number as u32));
        let snapshot = view.0.checked_sub(1).map_or(self.chosen, |index| index as usize);
        self.records.snapshots.get(snapshot).ok_or(Errno::ENOENT)?;
        Ok((Entered { view, snapshot, tree: self.forest.tree(&self.records, snapshot) }, place))
    }

    fn open_folder(&self, inode: INodeNo) -> Answer<(Entered, Place)> {
        let (entered, place) = self.enter(inode)?;
        match entered.tree.node(place) {
            _ if entered.tree.has_gaps && !self.is_salvaged => Err(Errno::EIO),
            Node::Folder { .. } => Ok((entered, place)),
            _ => Err(Errno::ENOTDIR),
        }
    }

    /// The root of the snapshot with this number, in its one spelling.
    fn snapshot_named(&self, name: &[u8]) -> Option<INodeNo> {
        let number: u64 = str::from_utf8(name).ok()?.parse().ok()?;
        let index = self.records.snapshots.binary_search_by_key(&number, |it| it.number).ok()?;
        (number.to_string().as_bytes() == name).then(|| root_of(index))
    }

    fn describe(&self, entered: &Entered, place: Place) -> Option<FileAttr> {
        let Entered { view, snapshot, tree } = entered;
        let (record, home, mut nlink) = match tree.node(place) {
            Node::Vacant => return None,
            Node::Folder { record, links } => (record, place, links),
            Node::Leaf { record, home, links } => (Some(record), home, links),
        };
        let inode = view.inode(home);
        if let Some(covered) = self.covered.filter(|_| inode == INodeNo::ROOT) {
            nlink -= u32::from(matches!(tree.node(covered), Node::Folder { .. }));
        }
        let Some(record) = record.map(|it| &self.records.all[it as usize]) else {
            let time = self.records.snapshots[*snapshot].time;
            return Some(FileAttr { nlink, ..self.plain_folder(inode, time) });
        };
        let (kind, perm, size) = match &record.body {
            Body::File(range) => (FileType::RegularFile, record.mode, range.end - range.start),
            Body::Symlink(target) => (FileType::Symlink, 0o777, target.len() as u64),
            _ => (FileType::Directory, record.mode, 0),
        };
        let (perm, blocks) = (perm & SHOWN, size.div_ceil(512));
        Some(FileAttr { kind, perm, size, blocks, nlink, ..self.plain_folder(inode, record.mtime) })
    }

    fn plain_folder(&self, inode: INodeNo, time: SystemTime) -> FileAttr {
        FileAttr {
            ino: inode,
            size: 0,
            blocks: 0,
            atime: time,
            mtime: time,
            ctime: time,
            crtime: time,
            kind: FileType::Directory,
            perm: 0o755,
            nlink: 2,
            uid: self.owner.0,
            gid: self.owner.1,
            rdev: 0,
            blksize: READ_SIZE,
            flags: 0,
        }
    }
}

/// The folder under `.snapshots` for the snapshot at `index`.
fn root_of(index: usize) -> INodeNo {
    View(index as u32 + 1).inode(Place::ROOT)
}
