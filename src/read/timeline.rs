//! Which snapshots a file has, and at which entry each begins.

use std::ops::Range;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::id::MemberId;
use crate::container::snapshots::{Allowance, Mark};
use crate::error::{Error, ErrorKind, Result, escape};

/// One state of an archive: what `create` wrote, or what an append left.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snapshot {
    /// From 1 on. A snapshot keeps its number when older ones are dropped.
    pub number: u64,
    /// When it was appended. An archive that was created does not say.
    pub time: Option<SystemTime>,
    /// What it was called.
    pub label: Option<String>,
    /// The number of members that it shows.
    pub members: u64,
    /// The bytes in their files.
    pub size: u64,
    /// The bytes that it added to the archive. Snapshots that were repacked together divide theirs
    /// by the bytes of the files that each added.
    pub stored_size: u64,
}

/// What the sections say of a snapshot.
pub(super) struct Moment {
    pub mark: Mark,
    /// Its first entry, or where that would be.
    pub start: MemberId,
    /// Where the archive that it begins in lies in the file.
    pub position: u64,
}

impl Moment {
    pub(super) fn time(&self) -> Option<SystemTime> {
        let seconds = self.mark.time?;
        let whole = Duration::from_secs(seconds.unsigned_abs());
        if seconds < 0 { UNIX_EPOCH.checked_sub(whole) } else { UNIX_EPOCH.checked_add(whole) }
    }
}

/// It always has a first snapshot.
pub(super) struct Timeline {
    pub moments: Vec<Moment>,
    /// The archive at hand: its position, and the index of its first table.
    archive: (u64, u32),
    /// Whether the last moment is that archive's own, and still lacks its mark.
    is_unmarked: bool,
    allowance: Allowance,
}

impl Default for Timeline {
    fn default() -> Self {
        let first = Moment {
            mark: Mark { number: 1, ..Mark::default() },
            start: MemberId::default(),
            position: 0,
        };
        Self {
            moments: vec![first],
            archive: (0, 0),
            is_unmarked: true,
            allowance: Allowance::default(),
        }
    }
}

impl Timeline {
    /// Notes an archive whose first table will be number `part` of the file.
    pub(super) fn begin_archive(&mut self, position: u64, part: u32, has_snapshots: bool) {
        (self.archive, self.is_unmarked) = ((position, part), position == 0);
        self.allowance = Allowance::new(has_snapshots);
        if has_snapshots && position > 0 {
            self.push(Mark::default());
            self.is_unmarked = true;
        }
    }

    /// Takes the list of the archive at hand, which has had `parts` in the file before it. The list
    /// of an archive that was merely joined to another begins nothing.
    pub(super) fn mark(&mut self, marks: Vec<Mark>, parts: u32) -> Result<()> {
        self.allowance.admit(&marks, parts - self.archive.1)?;
        if std::mem::take(&mut self.is_unmarked) {
            self.moments.pop();
            marks.into_iter().for_each(|mark| self.push(mark));
        }
        Ok(())
    }

    /// Numbers rise through the file, also where two that were appended to have been joined.
    fn push(&mut self, mark: Mark) {
        let number = mark.number.max(self.moments.last().map_or(1, |last| last.mark.number + 1));
        let start = MemberId { part: self.archive.1 + mark.start.0, entry: mark.start.1 };
        self.moments.push(Moment {
            mark: Mark { number, ..mark },
            start,
            position: self.archive.0,
        });
    }

    /// The index of the snapshot with this number or label, or of the newest.
    pub(super) fn find(&self, name: Option<&str>) -> Result<usize> {
        let Some(name) = name else { return Ok(self.moments.len() - 1) };
        let is_it = |it: &Moment| {
            name.parse() == Ok(it.mark.number) || it.mark.label.as_deref() == Some(name)
        };
        self.moments.iter().rposition(is_it).ok_or_else(|| {
            let [first, last] =
                [0, self.moments.len() - 1].map(|index| self.moments[index].mark.number);
            let has = if first == last {
                format!("only snapshot {first}")
            } else {
                format!("{first} to {last}")
            };
            let name = escape(name.as_bytes());
            Error::new(
                ErrorKind::NotFound,
                format!("no snapshot has the number or label {name}; it has {has}"),
            )
        })
    }

    /// The index of the snapshot that the entry `id` was written for.
    pub(super) fn index_of(&self, id: MemberId) -> usize {
        self.moments.partition_point(|moment| moment.start <= id) - 1
    }

    /// The first entry after the snapshot at `index`, unless that is the newest.
    pub(super) fn end_of(&self, index: usize) -> Option<MemberId> {
        self.moments.get(index + 1).map(|next| next.start)
    }

    /// The bytes of the file that the snapshot at `index` shares with those that begin in its archive.
    pub(super) fn bytes_of(&self, index: usize, file_end: u64) -> Range<u64> {
        let start = self.moments[index].position;
        let next =
            self.moments.get(self.moments.partition_point(|moment| moment.position <= start));
        start..next.map_or(file_end, |next| next.position)
    }
}
