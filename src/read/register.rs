//! The sections that links may lead to, by the places where they were written.
//!
//! Both ways into a file fill one: from the directories, or as a scan passes them. A pipe cannot go
//! back, so there it keeps the stored bytes too.

use std::collections::{BTreeMap, BTreeSet};

use crate::block::Section;
use crate::container::header::Version;
use crate::container::link::{Link, REACH};
use crate::container::section::{HEADER_LEN, Header, Type};

/// What an entry takes beside the stored bytes.
const ENTRY_MEMORY: u64 = 256;

#[derive(Default)]
pub(super) struct Register {
    sections: BTreeMap<u64, (Section, Option<Vec<u8>>)>,
    /// The shards whose stored bytes nobody has asked for.
    unread: BTreeSet<u64>,
    memory: u64,
    /// Nothing is known any more of what lies before this.
    horizon: u64,
    /// The bytes in all parity sections, and where the payload of the last is in the file.
    pub parity: (u64, Option<u64>),
}

impl Register {
    pub(super) fn memory(&self) -> u64 {
        self.memory
    }

    pub(super) fn add(&mut self, section: Section, stored: Option<Vec<u8>>) {
        let position = section.link.position;
        self.remove(position);
        self.memory += ENTRY_MEMORY + stored.as_ref().map_or(0, |bytes| bytes.len() as u64);
        self.unread.extend((section.link.kind == Type::SHARD).then_some(position));
        self.sections.insert(position, (section, stored));
    }

    /// Counts a section that is at `position` in the file, if it is parity.
    pub(super) fn count_parity(&mut self, header: &Header, position: u64) {
        if header.kind == Type::PARITY {
            let size = self.parity.0.saturating_add(HEADER_LEN as u64 + header.length);
            self.parity = (size, Some(position + HEADER_LEN as u64));
        }
    }

    pub(super) fn get(&self, position: u64) -> Option<&Section> {
        self.sections.get(&position).map(|(section, _)| section)
    }

    /// Whether a section that was written at `position` would have been dropped to save memory.
    pub(super) fn has_forgotten(&self, position: u64) -> bool {
        position < self.horizon || self.sections.contains_key(&position)
    }

    /// The sections that begin in `range`.
    pub(super) fn sections_in(
        &self,
        range: std::ops::Range<u64>,
    ) -> impl Iterator<Item = &Section> {
        self.sections
            .range(range.start..range.end.max(range.start))
            .map(|(_, (section, _))| section)
    }

    /// Notes that a section is read, and gives its stored bytes if they were kept.
    pub(super) fn read(&mut self, position: u64) -> Option<Vec<u8>> {
        self.unread.remove(&position);
        self.sections.get(&position)?.1.clone()
    }

    /// Takes the first of the shards before `position` that have not been read.
    pub(super) fn take_unread(&mut self, position: u64) -> Option<Link> {
        self.unread.first().filter(|&&first| first < position)?;
        self.unread.pop_first().and_then(|first| self.get(first)).map(|section| section.link)
    }

    /// Forgets the oldest sections until the rest take no more than `memory`.
    pub(super) fn shrink_to(&mut self, memory: u64) {
        self.forget_while(|register, _| register.memory > memory);
    }

    /// For a pipe whose reader has come to `position`: forgets what lies before that and is out of
    /// reach, or more than `memory` can hold. In format 1 nothing leads back.
    pub(super) fn leave_behind(&mut self, position: u64, memory: u64) {
        self.forget_while(|register, Section { link, version, .. }| {
            let is_of_use =
                *version > Version::One && position.saturating_sub(link.position) <= REACH;
            link.position < position && (!is_of_use || register.memory > memory)
        });
    }

    fn forget_while(&mut self, is_spare: impl Fn(&Self, &Section) -> bool) {
        while let Some((&position, _)) =
            self.sections.first_key_value().filter(|(_, (it, _))| is_spare(self, it))
        {
            self.remove(position);
            self.horizon = position.saturating_add(1);
        }
    }

    fn remove(&mut self, position: u64) {
        if let Some((_, stored)) = self.sections.remove(&position) {
            self.memory -= ENTRY_MEMORY + stored.map_or(0, |bytes| bytes.len() as u64);
            self.unread.remove(&position);
        }
    }
}
