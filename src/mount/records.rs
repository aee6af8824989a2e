//! All members of all snapshots, in the order in which they were written, and in little memory.

use std::ops::{Range, RangeInclusive};
use std::time::SystemTime;

use super::places::{Place, Places, Survey};
use crate::container::{Kind, Member};
use crate::error::{Error, ErrorKind, Result};
use crate::read::{Backing, Finding};

/// The most records, and the most places. One more member cannot take either past 32 bits.
const MOST: usize = 1 << 31;

/// What an error takes beside its message.
const ERROR_MEMORY: u64 = 192;

pub(super) struct Record {
    pub place: Place,
    /// The index of the snapshot that it was written for.
    pub snapshot: u32,
    pub mode: u16,
    pub mtime: SystemTime,
    pub body: Body,
}

pub(super) enum Body {
    /// Its range in the bytes of all files.
    File(Range<u64>),
    Folder,
    Symlink(Box<[u8]>),
    /// A hard link. It has no lead if no earlier member had the name, or a later one may be lost.
    Link(Option<Lead>),
    /// A member whose name leads out of the tree.
    Refused(Error),
    Removal,
}

/// Where a hard link leads, as indices of records.
#[derive(Clone, Copy)]
pub(super) struct Lead {
    /// The member that it names, which may be a hard link too.
    pub named: u32,
    /// The end of that chain.
    pub file: u32,
}

pub(super) struct Snapshot {
    pub number: u64,
    /// It stands in for the time of whatever has none.
    pub time: SystemTime,
    /// Whether members that were written for it are lost.
    is_damaged: bool,
}

pub(super) struct Records {
    pub all: Vec<Record>,
    pub places: Places,
    pub snapshots: Vec<Snapshot>,
    /// The first fault that has cost any member.
    pub loss: Option<Error>,
    pub memory: u64,
}

impl Records {
    pub(super) fn read(backing: &Backing) -> Result<Self> {
        let snapshots = backing.snapshots().into_iter();
        let snapshots =
            snapshots.map(|(number, time)| Snapshot { number, time, is_damaged: false });
        let mut draft = Draft::new(snapshots.collect());
        let (cache, mut aside) = (backing.cache(), 0);
        backing.census(|finding| {
            match finding {
                Finding::Member { member, range, snapshot } => draft.add(member, range, snapshot),
                Finding::Loss { error, snapshots } => draft.lose(error, snapshots),
            }
            let memory = draft.memory();
            if memory > aside + (1 << 20) {
                cache.set_aside(std::mem::replace(&mut aside, memory), memory);
            }
            if draft.all.len().max(draft.survey.len()) > MOST {
                return Err(Error::new(ErrorKind::Limit, "it has too many names to be mounted"));
            }
            Error::check_memory("holding all members so far", memory, cache.limit())
        })?;
        cache.set_aside(aside, 0);
        let Draft { all, survey, snapshots, loss, memory, .. } = draft;
        let places = survey.finish();
        Ok(Self { memory: memory + places.memory(), all, places, snapshots, loss })
    }

    /// The last snapshot, up to the one at index `snapshot`, that has lost members.
    pub(super) fn last_damaged(&self, snapshot: usize) -> Option<usize> {
        self.snapshots[..=snapshot].iter().rposition(|it| it.is_damaged)
    }

    /// The records that a snapshot may show. None is older than a damaged snapshot, since what that
    /// has lost may have replaced it.
    pub(super) fn span(&self, snapshot: usize) -> Range<usize> {
        let start = |index| self.all.partition_point(|it| (it.snapshot as usize) < index);
        start(self.last_damaged(snapshot).unwrap_or(0))..start(snapshot + 1)
    }
}

struct Draft {
    all: Vec<Record>,
    survey: Survey,
    snapshots: Vec<Snapshot>,
    /// For each place, the member that a hard link to it would lead to.
    latest: Vec<Option<u32>>,
    loss: Option<Error>,
    /// How many records came before the last loss.
    before_loss: u32,
    /// That of the records.
    memory: u64,
}

impl Draft {
    fn new(snapshots: Vec<Snapshot>) -> Self {
        let (all, latest, loss, before_loss, memory) = Default::default();
        Self { all, survey: Survey::new(), snapshots, latest, loss, before_loss, memory }
    }

    fn memory(&self) -> u64 {
        self.memory + self.survey.memory() + size_of_val(&self.latest[..]) as u64
    }

    fn add(&mut self, member: &Member, range: Range<u64>, snapshot: usize) {
        let target = member.target().unwrap_or_default();
        let (body, more) = match (member.check(), member.kind()) {
            _ if member.is_removal() => (Body::Removal, 0),
            (Err(error), _) => {
                let memory = ERROR_MEMORY + error.message().len() as u64;
                (Body::Refused(error), memory)
            }
            (_, Kind::File) => (Body::File(range), 0),
            (_, Kind::Dir) => (Body::Folder, 0),
            (_, Kind::Symlink) => (Body::Symlink(target.into()), 32 + target.len() as u64),
            (_, Kind::Hardlink) => (Body::Link(self.lead(target)), 0),
        };
        let mtime = member.mtime().unwrap_or(self.snapshots[snapshot].time);
        let (place, snapshot) = (self.survey.place(member.path()), snapshot as u32);
        self.latest.resize(self.survey.len(), None);
        let latest = &mut self.latest[place.index()];
        *latest = match body {
            // A removal is about earlier snapshots only.
            Body::Removal => latest.filter(|&it| self.all[it as usize].snapshot == snapshot),
            _ => Some(self.all.len() as u32),
        };
        self.all.push(Record { place, snapshot, mode: member.mode() as u16, mtime, body });
        self.memory += size_of::<Record>() as u64 + more;
    }

    fn lead(&mut self, target: &[u8]) -> Option<Lead> {
        let named = *self.latest.get(self.survey.place(target).index())?;
        let named = named.filter(|&it| it >= self.before_loss)?;
        Some(match self.all[named as usize].body {
            Body::Link(Some(Lead { file, .. })) => Lead { named, file },
            _ => Lead { named, file: named },
        })
    }

    fn lose(&mut self, error: Error, snapshots: RangeInclusive<usize>) {
        self.snapshots[snapshots].iter_mut().for_each(|it| it.is_damaged = true);
        self.before_loss = self.all.len() as u32;
        self.loss.get_or_insert(error);
    }
}
