//! Searching for the next section after damage, where bytes may have been inserted or dropped.
//!
//! A header that stands where it says is taken at once. One that has moved may belong to an archive
//! that is stored as data. It is taken only if the sections that follow from it hold together, and
//! no section of an archive around them comes between or after them.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::io::Read;

use memchr::memmem::find_iter;

use super::stream::Stream;
use crate::container::header::{self, MAGIC, PENDING};
use crate::container::section::{HEADER_LEN, Header, MARKER, Type};
use crate::error::Result;

/// How much is searched at a time.
const STEP: usize = 64 << 10;

/// How far ahead a moved header is judged: further than any block is long.
const SIGHT: u64 = 1 << 30;

/// A pipe keeps what is looked at, and gets this share of the memory for it.
const PIPE_SHARE: u64 = 4;

const MAX_SIGHTINGS: usize = 1 << 18;

/// A chain of sections that has outlasted this many breaks is believed.
const MAX_BREAKS: usize = 8;

/// After a break, this many headers are looked at for the one that was due.
const NEIGHBOURS: usize = 256;

/// Where a walk stood when it lost its way.
pub(super) struct Bearings {
    /// The position at which a header was due.
    pub next: u64,
    /// Where the archive at hand begins.
    pub base: u64,
    /// Where the next archive begins, if that is known.
    pub next_base: Option<u64>,
    pub sequence: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Sighting {
    Section(Header),
    /// A file header.
    Archive,
    /// The start of an append that was not finished.
    Pending,
    /// A file header whose archive is stored in another.
    Inner,
}

/// What the searches of one walk have seen, so that no byte is searched twice.
#[derive(Default)]
pub(super) struct Lookout {
    sightings: BTreeMap<u64, Sighting>,
    /// The base and the position of each section among them.
    by_base: BTreeSet<(u64, u64)>,
    /// The bases of archives that are not the one at hand.
    foreign: HashSet<u64>,
    searched: u64,
    is_at_end: bool,
}

impl Lookout {
    /// Moves `stream` on to the next section or archive, or else to its end.
    pub(super) fn search<R: Read>(
        &mut self,
        stream: &mut Stream<R>,
        bearings: &Bearings,
        memory: u64,
    ) -> Result<Option<Sighting>> {
        let sight = if stream.len().is_some() { SIGHT } else { SIGHT.min(memory / PIPE_SHARE) };
        let (sight, mut from) = (sight.max(4 * STEP as u64), stream.position());
        loop {
            self.forget_before(from);
            // Half of the sight is enough to go by, so a pipe's buffer is seldom moved.
            if self.searched < from + sight / 2 {
                while self.in_place(bearings).is_none()
                    && !self.is_at_end
                    && self.searched < from + sight
                    && self.sightings.len() < MAX_SIGHTINGS
                {
                    self.look_further(stream)?;
                }
            }
            let horizon = if self.is_at_end { self.searched } else { from.midpoint(self.searched) };
            let found = self.in_place(bearings).or_else(|| self.moved(bearings, horizon, sight));
            from = found.unwrap_or(horizon);
            stream.go_to(from)?;
            if found.is_some() || self.is_at_end {
                return Ok(found.map(|position| self.sightings[&position]));
            }
        }
    }

    fn forget_before(&mut self, position: u64) {
        while let Some(first) = self.sightings.first_entry().filter(|it| *it.key() < position) {
            if let (at, Sighting::Section(header)) = first.remove_entry() {
                self.by_base.remove(&(at.wrapping_sub(header.offset), at));
            }
        }
        if self.foreign.len() > 4 * MAX_SIGHTINGS {
            self.foreign.clear();
        }
        self.searched = self.searched.max(position);
    }

    fn look_further<R: Read>(&mut self, stream: &mut Stream<R>) -> Result<()> {
        let at = self.searched;
        let bytes = stream.peek_at(at, STEP + HEADER_LEN)?;
        self.is_at_end = bytes.len() < STEP + HEADER_LEN;
        self.searched += if self.is_at_end { bytes.len() } else { STEP } as u64;
        for index in find_iter(bytes, &MARKER) {
            if let Some(header) = Header::parse(&bytes[index..]) {
                let position = at + index as u64;
                self.sightings.insert(position, Sighting::Section(header));
                self.by_base.insert((position.wrapping_sub(header.offset), position));
            }
        }
        let archives = find_iter(bytes, &MAGIC).filter(|&it| header::check(&bytes[it..]).is_ok());
        let pending = find_iter(bytes, &PENDING).map(|index| (index, Sighting::Pending));
        for (index, sighting) in archives.map(|index| (index, Sighting::Archive)).chain(pending) {
            self.sightings.insert(at + index as u64, sighting);
            self.foreign.insert(at + index as u64);
        }
        Ok(())
    }

    /// The first header that stands where it says.
    fn in_place(&self, bearings: &Bearings) -> Option<u64> {
        let first = |base| self.by_base.range((base, bearings.next)..=(base, u64::MAX)).next();
        let bases = [Some(bearings.base), bearings.next_base].into_iter().flatten();
        bases.filter_map(first).map(|&(_, position)| position).min()
    }

    /// The first header before `horizon` that has moved, or else begins a later archive.
    fn moved(&mut self, bearings: &Bearings, horizon: u64, sight: u64) -> Option<u64> {
        let due = (bearings.next.wrapping_sub(bearings.base), bearings.sequence);
        let mut from = 0;
        while let Some((&at, &sighting)) = self.sightings.range(from..horizon).next() {
            from = at + 1;
            let is_possible = match sighting {
                Sighting::Section(header) => {
                    may_follow(due, &header)
                        && !self.foreign.contains(&at.wrapping_sub(header.offset))
                }
                // With less sight, an archive in a block could seem to have nothing after it.
                Sighting::Archive => at >= bearings.next && (self.is_at_end || sight == SIGHT),
                Sighting::Pending | Sighting::Inner => false,
            };
            let mut chain = Vec::new();
            if is_possible && self.holds_together(at, &mut chain) {
                return Some(at);
            }
            // What follows from a stranger is one too, and need not be tried.
            for position in chain {
                match self.sightings[&position] {
                    Sighting::Section(it) => {
                        _ = self.foreign.insert(position.wrapping_sub(it.offset))
                    }
                    _ => _ = self.sightings.insert(position, Sighting::Inner),
                }
            }
        }
        None
    }

    /// Follows the sections from `at`, notes them in `chain`, and says if nothing speaks against them.
    fn holds_together(&self, mut at: u64, chain: &mut Vec<u64>) -> bool {
        let (is_later_archive, mut breaks) = (matches!(self.sightings[&at], Sighting::Archive), 0);
        while breaks < MAX_BREAKS {
            chain.push(at);
            let (base, due, is_last) = match self.sightings[&at] {
                Sighting::Section(it) => {
                    let end = it.offset.saturating_add(it.length.saturating_add(HEADER_LEN as u64));
                    (at.wrapping_sub(it.offset), (end, it.sequence), it.kind == Type::END)
                }
                Sighting::Archive => (at, (header::LEN as u64, 0), false),
                Sighting::Pending => return true,
                Sighting::Inner => return false,
            };
            let (next, mut later) = (base.wrapping_add(due.0), self.sightings.range(at + 1..));
            if is_last {
                match later.next() {
                    Some((_, Sighting::Section(_))) => return false,
                    Some((&position, _)) if position == next || !is_later_archive => at = position,
                    Some(_) => return false,
                    None => return !is_later_archive || next == self.searched,
                }
                continue;
            } else if next > at && self.by_base.contains(&(base, next)) {
                at = next;
                continue;
            }
            let mut own = later.take(NEIGHBOURS).filter_map(|(&position, it)| match it {
                Sighting::Section(header) => {
                    let its_base = position.wrapping_sub(header.offset);
                    (its_base == base || !self.foreign.contains(&its_base))
                        .then_some((position, header))
                }
                _ => None,
            });
            let Some((position, first)) = own.next() else {
                return !is_later_archive || !self.is_at_end;
            };
            // If the one that is due comes after another, that other has cut the chain in two.
            let is_due = |header: &Header| header.offset == due.0 && may_follow(due, header);
            if !is_due(first) && (!may_follow(due, first) || own.any(|(_, it)| is_due(it))) {
                return false;
            }
            (at, breaks) = (position, breaks + 1);
        }
        true
    }
}

/// Whether `header` can be the one that was due with this offset and sequence, or a later one.
fn may_follow((offset, sequence): (u64, u32), header: &Header) -> bool {
    let passed = u64::from(header.sequence.wrapping_sub(sequence));
    header.offset.checked_sub(offset).is_some_and(|room| passed <= 1 + room / HEADER_LEN as u64)
}
