//! Members as they were written, whichever snapshots show them: one may span many entries.

use std::ops::Range;

use super::id::MemberId;
use super::tables::Tables;
use super::tail::Tail;
use crate::container::Member;
use crate::error::{Error, ErrorKind, Result, escape};

/// A member, and its range in the bytes of all files.
#[derive(Clone)]
pub(super) struct Found<'a> {
    pub id: MemberId,
    pub member: &'a Member,
    pub range: Range<u64>,
}

impl<'a> Tables<'a> {
    /// The member that starts with the entry `id`, if that exists and starts one.
    pub(super) fn member_at(&self, id: MemberId) -> Result<Option<Found<'a>>> {
        if !self.has(id)? || self.entry_before(id)?.is_some() {
            return Ok(None);
        }
        self.follow(id).map(|(found, _)| Some(found))
    }

    /// Hands `take` each member that starts before `end`, in order. Gives the first fault that
    /// has cost any.
    pub(super) fn for_each(
        &self,
        end: Option<MemberId>,
        mut take: impl FnMut(Found<'a>),
    ) -> Result<Option<Error>> {
        let (mut next, mut damage) =
            (self.catalogue.parts.first().map(|_| MemberId::default()), None);
        while let Some(id) = next.filter(|&id| end.is_none_or(|end| id < end)) {
            let found;
            (found, next) = self.step(id);
            match found {
                Ok(found) => take(found),
                Err(error) if is_damage(&error) => _ = damage.get_or_insert(error),
                Err(error) => return Err(error),
            }
        }
        Ok(damage)
    }

    /// One step of a walk over all members: the one that starts at `id`, and where to go on.
    pub(super) fn step(&self, id: MemberId) -> (Result<Found<'a>>, Option<MemberId>) {
        // An entry that goes on from the one before is reached here only if that one is lost.
        let follow =
            |before: Option<_>| before.map_or_else(|| self.follow(id), |_| Err(self.lost()));
        match self.entry_before(id).and_then(follow) {
            Ok((found, last)) => (Ok(found), self.next(last)),
            Err(error) => (Err(error), self.next(id)),
        }
    }

    /// The last member or removal named `path` of those before `end`. If damage may hide a later
    /// one, that is an error, unless any one that is intact `will_do`.
    pub(super) fn search(
        &self,
        path: &[u8],
        end: Option<MemberId>,
        will_do: bool,
    ) -> Result<Option<Found<'a>>> {
        let parts = &self.catalogue.parts;
        let end = end.filter(|end| (end.part as usize) < parts.len());
        let mut doubt = (end.is_none() && self.catalogue.ends_in_loss).then(|| self.lost());
        for part in (0..end.map_or(parts.len() as u32, |end| end.part + 1)).rev() {
            if doubt.is_some() && !will_do {
                break;
            }
            let end = end.filter(|end| end.part == part).map_or(u32::MAX, |end| end.entry);
            match if end > 0 { self.find_in(part, path, end) } else { Ok(None) } {
                Ok(Some(mut id)) => {
                    while let Some(before) = self.entry_before(id)? {
                        id = before;
                    }
                    return self.follow(id).map(|(found, _)| Some(found));
                }
                Ok(None) if parts[part as usize].is_after_loss => {
                    _ = doubt.get_or_insert_with(|| self.lost())
                }
                Ok(None) => {}
                Err(error) if error.is_lasting() => _ = doubt.get_or_insert(error),
                Err(error) => return Err(error),
            }
        }
        doubt.map_or(Ok(None), Err)
    }

    /// The entry that `id` is more of, unless it starts its member.
    fn entry_before(&self, id: MemberId) -> Result<Option<MemberId>> {
        let (row, _) = self.row(id)?;
        if row.offset == 0 && !row.piece.member.is_stream() {
            return Ok(None);
        } else if id.entry == 0 && self.part(id).is_after_loss {
            return Err(self.lost());
        } else if row.offset == 0 && self.begins_snapshot(id) {
            return Ok(None);
        }
        let before = self.previous(id)?;
        let tail =
            before.map(|before| self.row(before)).transpose()?.and_then(|(row, _)| Tail::of(row));
        match tail.is_some_and(|tail| tail.goes_on_in(row)) {
            true => Ok(before),
            false if row.offset > 0 => Err(self.breaks_off(id)),
            false => Ok(None),
        }
    }

    /// The member that starts with the entry `id`, and its last entry.
    fn follow(&self, id: MemberId) -> Result<(Found<'a>, MemberId)> {
        let ((mut row, range), mut last) = (self.row(id)?, id);
        let mut found = Found { id, member: &row.piece.member, range };
        while let Some(tail) = Tail::of(row) {
            let next = self.next(last);
            let is_before_loss = match next {
                Some(next) => next.entry == 0 && self.part(next).is_after_loss,
                None => self.catalogue.ends_in_loss,
            };
            if is_before_loss {
                return Err(self.lost());
            } else if tail.must_go_on() && self.part(last).is_last {
                return Err(
                    self.blame(Error::corrupt("its last member goes on past the end"), last.part)
                );
            }
            let next = next.filter(|&next| tail.must_go_on() || !self.begins_snapshot(next));
            let Some(next) = next else { break };
            match self.row(next)? {
                (more, range) if tail.goes_on_in(more) => {
                    (row, last, found.range.end) = (more, next, range.end)
                }
                _ if tail.must_go_on() => return Err(self.breaks_off(next)),
                _ => break,
            }
        }
        Ok((found, last))
    }

    /// Streams join only within a snapshot, so damage to the table of another cannot cost one.
    fn begins_snapshot(&self, id: MemberId) -> bool {
        let timeline = &self.catalogue.timeline;
        timeline.moments[timeline.index_of(id)].start == id
    }

    fn breaks_off(&self, id: MemberId) -> Error {
        self.blame(Error::corrupt("it does not go on from the table before"), id.part)
    }

    /// The error for a member that may lie, whole or in part, in what a scan could not find.
    pub(super) fn lost(&self) -> Error {
        let damage = self.catalogue.damage.as_ref();
        damage.map_or_else(|| Error::corrupt("the start of a member is lost"), Error::duplicate)
    }
}

/// Whether a walk over all members can go on after `error`, without the ones that it costs.
pub(super) fn is_damage(error: &Error) -> bool {
    error.is_lasting() || error.kind() == ErrorKind::Truncated
}

pub(super) fn not_found(path: &[u8]) -> Error {
    Error::new(ErrorKind::NotFound, format!("no member is named {}", escape(path)))
}
