//! The members that the entries of the tables make up: by id, by name and by folder.
//!
//! One name is found by reading only the pages that may hold it. Whoever wants all members, or
//! asks for many, gets an index of them.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use super::tables::{MemberId, Tables};
use super::tail::Tail;
use crate::container::{Kind, Member, compare_paths, components};
use crate::error::{Error, ErrorKind, Result, escape};

/// Looking for names may pass over this many pages before all are read for an index.
const PATIENCE: u64 = 1 << 20;

/// A member, and its range in the bytes of all files.
#[derive(Clone)]
pub(super) struct Found<'a> {
    pub id: MemberId,
    pub member: &'a Member,
    pub range: Range<u64>,
}

/// What has been worked out from the tables.
#[derive(Default)]
pub(super) struct Known {
    index: OnceLock<Index>,
    pages_passed: AtomicU64,
}

struct Index {
    members: Vec<(MemberId, Range<u64>)>,
    /// The first fault that has cost any member.
    damage: Option<Error>,
    /// The positions in `members`, in order of path and then of position.
    by_path: OnceLock<Vec<usize>>,
}

#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub tables: Tables<'a>,
    pub known: &'a Known,
    /// Whether a list may leave out the members that are lost.
    pub is_salvaged: bool,
}

impl<'a> View<'a> {
    /// The member that starts with the entry `id`.
    pub(super) fn get(&self, id: MemberId) -> Result<Found<'a>> {
        if !self.tables.has(id)? || self.entry_before(id)?.is_some() {
            return Err(Error::new(ErrorKind::NotFound, "no member has this id"));
        }
        self.follow(id).map(|(found, _)| found)
    }

    pub(super) fn members(self) -> Result<impl ExactSizeIterator<Item = Found<'a>>> {
        let index = self.whole_index()?;
        Ok((0..index.members.len()).map(move |at| self.found(index, at)))
    }

    /// The first fault that has cost any member.
    pub(super) fn damage(&self) -> Result<Option<&'a Error>> {
        Ok(self.tables.catalogue.damage.as_ref().or(self.index()?.damage.as_ref()))
    }

    /// The last member named `path` of those before `end`. If damage may hide a later one, that
    /// is an error, unless any one that is intact `will_do`.
    pub(super) fn find(
        &self,
        path: &[u8],
        end: Option<MemberId>,
        will_do: bool,
    ) -> Result<Option<Found<'a>>> {
        let is_impatient = self.known.pages_passed.load(Ordering::Relaxed) > PATIENCE;
        let index = if is_impatient { self.index().ok() } else { self.known.index.get() };
        if let Some(index) = index
            .filter(|index| index.damage.is_none() && self.tables.catalogue.sound_size.is_none())
        {
            let by_path = self.by_path(index);
            let is_before = |&at: &usize| {
                let Found { id, member, .. } = self.found(index, at);
                compare_paths(member.path(), path)
                    .then(end.map_or(std::cmp::Ordering::Less, |end| id.cmp(&end)))
                    .is_lt()
            };
            let last = by_path[..by_path.partition_point(is_before)].last();
            return Ok(last
                .map(|&at| self.found(index, at))
                .filter(|found| found.member.has_path(path)));
        }
        self.search(path, end, will_do)
    }

    fn search(
        &self,
        path: &[u8],
        end: Option<MemberId>,
        will_do: bool,
    ) -> Result<Option<Found<'a>>> {
        let (parts, mut passed) = (&self.tables.catalogue.parts, 0);
        let mut doubt = (end.is_none() && self.tables.catalogue.ends_in_loss).then(|| self.lost());
        let mut found = None;
        for part in (0..end.map_or(parts.len() as u32, |end| end.part + 1)).rev() {
            if doubt.is_some() && !will_do {
                break;
            }
            let end = end.filter(|end| end.part == part).map_or(u32::MAX, |end| end.entry);
            match self.tables.find_in(part, path, end, &mut passed) {
                Ok(None) if parts[part as usize].is_after_loss => {
                    _ = doubt.get_or_insert_with(|| self.lost())
                }
                Ok(None) => {}
                Ok(id) => {
                    found = id;
                    break;
                }
                Err(error) if error.is_lasting() => _ = doubt.get_or_insert(error),
                Err(error) => return Err(error),
            }
        }
        self.known.pages_passed.fetch_add(passed, Ordering::Relaxed);
        let Some(mut id) = found else { return doubt.map_or(Ok(None), Err) };
        while let Some(before) = self.entry_before(id)? {
            id = before;
        }
        self.follow(id).map(|(found, _)| Some(found))
    }

    /// The file that a hard link is another name for. Any other member is its own.
    pub(super) fn resolve(&self, mut found: Found<'a>) -> Result<Found<'a>> {
        while let Some(target) =
            found.member.target().filter(|_| found.member.kind() == Kind::Hardlink)
        {
            found = self.find(target, Some(found.id), false)?.ok_or_else(|| not_found(target))?;
        }
        Ok(found)
    }

    /// The names in the folder at `path`, in order, each with the last member that has it.
    pub(super) fn children(&self, path: &[u8]) -> Result<Vec<(&'a [u8], Option<Found<'a>>)>> {
        let (index, depth) = (self.whole_index()?, components(path).count());
        let parts = |at: usize| components(self.found(index, at).member.path());
        let mut rest = self.by_path(index);
        rest = &rest[rest.partition_point(|&at| parts(at).take(depth).lt(components(path)))..];
        rest = &rest[..rest.partition_point(|&at| parts(at).take(depth).eq(components(path)))];
        let (own, mut rest) = rest.split_at(rest.partition_point(|&at| parts(at).count() == depth));
        match own.last().map(|&at| self.found(index, at).member.kind()) {
            None if rest.is_empty() && depth > 0 => return Err(not_found(path)),
            Some(kind) if kind != Kind::Dir && depth > 0 => {
                return Err(Error::invalid(format!("{} is not a folder", escape(path))));
            }
            _ => {}
        }

        let mut children = Vec::new();
        while let Some(name) = rest.first().and_then(|&at| parts(at).nth(depth)) {
            let all = rest
                .split_off(..rest.partition_point(|&at| parts(at).nth(depth) == Some(name)))
                .unwrap_or_default();
            let own = &all[..all.partition_point(|&at| parts(at).count() == depth + 1)];
            children.extend(
                (name != b"..").then(|| (name, own.last().map(|&at| self.found(index, at)))),
            );
        }
        Ok(children)
    }

    /// The paths of the members whose ranges are `lost`, if all members have been read anyway.
    pub(super) fn paths_in(&self, is_lost: impl Fn(&Range<u64>) -> bool) -> Vec<Vec<u8>> {
        let Some(index) = self.known.index.get() else { return Vec::new() };
        let lost = (0..index.members.len()).filter(|&at| is_lost(&index.members[at].1));
        lost.map(|at| self.found(index, at).member.path().to_vec()).collect()
    }

    fn found(&self, index: &Index, at: usize) -> Found<'a> {
        let (id, range) = index.members[at].clone();
        let (row, _) = self.tables.row(id).expect("it was read for the index");
        Found { id, member: &row.piece.member, range }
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

    /// The index, unless it lacks members and may not.
    fn whole_index(&self) -> Result<&'a Index> {
        match self.damage()? {
            Some(error) if !self.is_salvaged => Err(error.duplicate()),
            _ => self.index(),
        }
    }

    fn index(&self) -> Result<&'a Index> {
        if let Some(index) = self.known.index.get() {
            return Ok(index);
        }
        let (mut members, mut damage) = (Vec::new(), None);
        let mut next = self.tables.catalogue.parts.first().map(|_| MemberId::default());
        while let Some(id) = next {
            // An entry that goes on from the one before is reached here only if that one is lost.
            let whole = self
                .entry_before(id)
                .and_then(|before| before.map_or_else(|| self.follow(id), |_| Err(self.lost())));
            next = match whole {
                Ok((found, last)) => {
                    members.push((id, found.range));
                    self.tables.next(last)
                }
                Err(error) if error.is_lasting() || error.kind() == ErrorKind::Truncated => {
                    damage.get_or_insert(error);
                    self.tables.next(id)
                }
                Err(error) => return Err(error),
            };
        }
        Ok(self.known.index.get_or_init(|| Index { members, damage, by_path: OnceLock::new() }))
    }

    /// The entry that `id` is more of, unless it starts its member.
    fn entry_before(&self, id: MemberId) -> Result<Option<MemberId>> {
        let (row, _) = self.tables.row(id)?;
        if row.offset == 0 && !row.piece.member.is_stream() {
            return Ok(None);
        } else if id.entry == 0 && self.tables.part(id).is_after_loss {
            return Err(self.lost());
        }
        let before = self.tables.previous(id)?;
        let tail = before
            .map(|before| self.tables.row(before))
            .transpose()?
            .and_then(|(row, _)| Tail::of(row));
        match tail.is_some_and(|tail| tail.goes_on_in(row)) {
            true => Ok(before),
            false if row.offset > 0 => Err(self.breaks_off(id)),
            false => Ok(None),
        }
    }

    /// The member that starts with the entry `id`, and its last entry.
    fn follow(&self, id: MemberId) -> Result<(Found<'a>, MemberId)> {
        let ((mut row, range), mut last) = (self.tables.row(id)?, id);
        let mut found = Found { id, member: &row.piece.member, range };
        while let Some(tail) = Tail::of(row) {
            let next = self.tables.next(last);
            let is_before_loss = match next {
                Some(next) => next.entry == 0 && self.tables.part(next).is_after_loss,
                None => self.tables.catalogue.ends_in_loss,
            };
            if is_before_loss {
                return Err(self.lost());
            } else if tail.must_go_on() && self.tables.part(last).is_last {
                return Err(self
                    .tables
                    .blame(Error::corrupt("its last member goes on past the end"), last.part));
            }
            let Some(next) = next else { break };
            match self.tables.row(next)? {
                (more, range) if tail.goes_on_in(more) => {
                    (row, last, found.range.end) = (more, next, range.end)
                }
                _ if tail.must_go_on() => return Err(self.breaks_off(next)),
                _ => break,
            }
        }
        Ok((found, last))
    }

    fn breaks_off(&self, id: MemberId) -> Error {
        self.tables.blame(Error::corrupt("it does not go on from the table before"), id.part)
    }

    /// The error for a member that may lie, whole or in part, in what a scan could not find.
    fn lost(&self) -> Error {
        let damage = self.tables.catalogue.damage.as_ref();
        damage.map_or_else(|| Error::corrupt("the start of a member is lost"), Error::duplicate)
    }
}

pub(super) fn not_found(path: &[u8]) -> Error {
    Error::new(ErrorKind::NotFound, format!("no member is named {}", escape(path)))
}
