//! The members that one snapshot shows: by id, by name and by folder.
//!
//! One name is found by reading only the pages that may hold it. Whoever wants all members, or
//! asks for many, gets an index of them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::Ordering;

use super::entries::{Found, not_found};
use super::id::MemberId;
use super::replay::{Replay, Shown};
use super::tables::{Tables, under};
use super::timeline::Timeline;
use crate::container::{Kind, Member, compare_paths, components};
use crate::error::{Error, ErrorKind, Result, escape};

/// Searches for names may look at this many pages before all are read for an index.
const PATIENCE: u64 = 1 << 20;

#[derive(Default)]
pub(super) struct Index {
    /// In order. The number is where each ends in the bytes of all files that are shown.
    pub members: Vec<(MemberId, Range<u64>, u64)>,
    /// Those that are not shown as they were written, because of a hard link.
    pub changed: HashMap<MemberId, Member>,
    /// The first fault that has cost any member.
    damage: Option<Error>,
    /// The positions in `members`, in order of path and then of position.
    by_path: OnceLock<Vec<usize>>,
}

impl Index {
    fn push(&mut self, id: MemberId, range: Range<u64>) {
        let end = self.size() + (range.end - range.start);
        self.members.push((id, range, end));
    }

    pub(super) fn size(&self) -> u64 {
        self.members.last().map_or(0, |(.., end)| *end)
    }
}

#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub tables: Tables<'a>,
    /// The index of the snapshot in the timeline.
    pub snapshot: usize,
    pub index: &'a OnceLock<Index>,
    /// Whether a list may leave out the members that are lost.
    pub is_salvaged: bool,
}

impl<'a> View<'a> {
    fn timeline(&self) -> &'a Timeline {
        &self.tables.catalogue.timeline
    }

    /// Whether the file has other snapshots than this.
    pub(super) fn is_one_of_many(&self) -> bool {
        self.timeline().moments.len() > 1
    }

    /// The member that starts with the entry `id`.
    pub(super) fn get(&self, id: MemberId) -> Result<Found<'a>> {
        let found = self.tables.member_at(id)?.filter(|found| !found.member.is_removal());
        Ok(self.as_shown(
            found.ok_or_else(|| Error::new(ErrorKind::NotFound, "no member has this id"))?,
        ))
    }

    pub(super) fn members(self) -> Result<impl ExactSizeIterator<Item = Found<'a>>> {
        let index = self.whole_index()?;
        Ok((0..index.members.len()).map(move |at| self.found(index, at)))
    }

    /// The first fault that has cost any member.
    pub(super) fn damage(&self) -> Result<Option<&'a Error>> {
        Ok(self.tables.catalogue.damage.as_ref().or(self.index()?.damage.as_ref()))
    }

    /// The last member named `path` that is shown, before the namesake `later` if one is given. If
    /// damage may hide a later one, that is an error, unless any one that is intact `will_do`.
    pub(super) fn find(
        &self,
        path: &[u8],
        later: Option<MemberId>,
        will_do: bool,
    ) -> Result<Option<Found<'a>>> {
        if let Some(index) = self.sound_index() {
            return Ok(self.find_in(index, path, later));
        }
        // What an older snapshot has must not pass for what this one has.
        let will_do = will_do && !self.is_one_of_many();
        let end = later.or(self.timeline().end_of(self.snapshot));
        self.last_before(end, path, later.map(|id| self.timeline().index_of(id)), will_do)
    }

    /// The last member named `path` before `end` that is of `snapshot`, or else of the last snapshot
    /// with an entry of that name. A removal hides no member of its own snapshot.
    fn last_before(
        &self,
        mut end: Option<MemberId>,
        path: &[u8],
        mut snapshot: Option<usize>,
        will_do: bool,
    ) -> Result<Option<Found<'a>>> {
        while let Some(found) = self.tables.search(path, end, will_do)? {
            let own = self.timeline().index_of(found.id);
            if own < *snapshot.get_or_insert(own) {
                break;
            } else if !found.member.is_removal() {
                return Ok(Some(found));
            }
            end = Some(found.id);
        }
        Ok(None)
    }

    fn find_in(&self, index: &'a Index, path: &[u8], end: Option<MemberId>) -> Option<Found<'a>> {
        let is_before = |&at: &usize| {
            let Found { id, member, .. } = self.found(index, at);
            let order = compare_paths(member.path(), path);
            order.is_lt() || (order.is_eq() && end.is_none_or(|end| id < end))
        };
        let by_path = self.by_path(index);
        let last = by_path[..by_path.partition_point(is_before)].last();
        last.map(|&at| self.found(index, at)).filter(|found| found.member.has_path(path))
    }

    /// The file that a hard link is another name for. Any other member is its own.
    pub(super) fn resolve(&self, mut found: Found<'a>) -> Result<Found<'a>> {
        while found.member.kind() == Kind::Hardlink {
            let target = self.tables.row(found.id)?.0.piece.member.target().unwrap_or_default();
            let file = match self.is_one_of_many() {
                true => self.last_before(Some(found.id), target, None, false)?,
                false => self.find(target, Some(found.id), false)?,
            };
            found = file.ok_or_else(|| not_found(target))?;
        }
        Ok(self.as_shown(found))
    }

    /// The names in the folder at `path`, in order, each with the last member that has it.
    pub(super) fn children(&self, path: &[u8]) -> Result<Vec<(&'a [u8], Option<Found<'a>>)>> {
        let (index, depth) = (self.whole_index()?, components(path).count());
        let parts = |at: usize| components(self.found(index, at).member.path());
        let all = under(self.by_path(index), path, |&at| self.found(index, at).member.path());
        let (own, mut rest) = all.split_at(all.partition_point(|&at| parts(at).count() == depth));
        match own.last().map(|&at| self.found(index, at).member.kind()) {
            None if rest.is_empty() && depth > 0 => return Err(not_found(path)),
            Some(kind) if kind != Kind::Dir && depth > 0 => {
                return Err(Error::invalid(format!("{} is not a folder", escape(path))));
            }
            _ => {}
        }

        let mut children = Vec::new();
        while let Some(name) = rest.first().and_then(|&at| parts(at).nth(depth)) {
            let all;
            (all, rest) =
                rest.split_at(rest.partition_point(|&at| parts(at).nth(depth) == Some(name)));
            let own = &all[..all.partition_point(|&at| parts(at).count() == depth + 1)];
            children.extend(
                (name != b"..").then(|| (name, own.last().map(|&at| self.found(index, at)))),
            );
        }
        Ok(children)
    }

    /// The paths of the members whose ranges are `lost`, if all members have been read anyway.
    pub(super) fn paths_in(&self, is_lost: impl Fn(&Range<u64>) -> bool) -> Vec<Vec<u8>> {
        let Some(index) = self.index.get() else { return Vec::new() };
        let lost = (0..index.members.len()).filter(|&at| is_lost(&index.members[at].1));
        lost.map(|at| self.found(index, at).member.path().to_vec()).collect()
    }

    fn as_shown(&self, found: Found<'a>) -> Found<'a> {
        let changed = self.index.get().and_then(|index| index.changed.get(&found.id));
        Found { member: changed.unwrap_or(found.member), ..found }
    }

    fn found(&self, index: &'a Index, at: usize) -> Found<'a> {
        let (id, range, _) = index.members[at].clone();
        let (row, _) = self.tables.row(id).expect("it was read for the index");
        self.as_shown(Found { id, member: &row.piece.member, range })
    }

    fn by_path(&self, index: &'a Index) -> &'a [usize] {
        index.by_path.get_or_init(|| {
            let mut all: Vec<_> = (0..index.members.len())
                .map(|at| (self.found(index, at).member.path(), at))
                .collect();
            all.sort_by(|a, b| compare_paths(a.0, b.0));
            all.into_iter().map(|(_, at)| at).collect()
        })
    }

    /// The index, if it is at hand or worth making, and lacks nothing.
    fn sound_index(&self) -> Option<&'a Index> {
        let is_worthwhile = self.tables.loaded.pages_searched.load(Ordering::Relaxed) > PATIENCE;
        let index = if is_worthwhile { self.index().ok() } else { self.index.get() };
        index.filter(|index| index.damage.is_none() && self.tables.catalogue.sound_size.is_none())
    }

    /// The index, unless it lacks members and may not.
    pub(super) fn whole_index(&self) -> Result<&'a Index> {
        match self.damage()? {
            Some(error) if !self.is_salvaged => Err(error.duplicate()),
            _ => self.index(),
        }
    }

    fn index(&self) -> Result<&'a Index> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let (mut index, mut replay) = (Index::default(), Replay::default());
        let damage = self.tables.for_each(self.timeline().end_of(self.snapshot), |found| {
            if self.is_one_of_many() {
                let snapshot = self.timeline().index_of(found.id);
                replay.add(found, snapshot);
            } else if !found.member.is_removal() {
                index.push(found.id, found.range);
            }
        })?;
        for Shown { id, member, range } in replay.shown(&|_| false) {
            index.push(id, range);
            if let Cow::Owned(member) = member {
                index.changed.insert(id, member);
            }
        }
        Ok(self.index.get_or_init(|| Index { damage, ..index }))
    }
}
