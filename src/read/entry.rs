//! One member of an open archive, borrowed from it, and a view of it as a file.

use std::fmt;
use std::fs::File;
use std::ops::Range;

use super::entries::Found;
use super::id::MemberId;
use super::opened::Opened;
use super::playhead::{Playhead, read_like_a_file};
use super::source::ReadAt;
use crate::container::Member;
use crate::error::Result;

/// A member of an [`Archive`](crate::Archive), with access to its bytes.
pub struct Entry<'a, S = File> {
    opened: &'a Opened<S>,
    found: Found<'a>,
}

impl<'a, S: ReadAt> Entry<'a, S> {
    pub(super) fn new(opened: &'a Opened<S>, found: Found<'a>) -> Self {
        Self { opened, found }
    }

    pub(super) fn range(&self) -> Range<u64> {
        self.found.range.clone()
    }

    /// What finds the member again, without its name and without a borrow.
    pub fn id(&self) -> MemberId {
        self.found.id
    }

    /// The name and metadata.
    pub fn member(&self) -> &'a Member {
        self.found.member
    }

    /// The number of bytes, which is 0 for all but a file.
    pub fn size(&self) -> u64 {
        self.found.range.end - self.found.range.start
    }

    /// For a hard link, the file that it is another name for. For any other member, itself.
    ///
    /// # Errors
    /// [`ErrorKind::NotFound`](crate::ErrorKind::NotFound) if the link leads nowhere, besides those
    /// of reading.
    pub fn resolve(&self) -> Result<Self> {
        let found = self.opened.view().resolve(self.found.clone());
        Ok(Self::new(self.opened, found.map_err(|error| self.opened.named(error))?))
    }

    /// Reads from `offset` in the member. It fills `buf` unless the end comes first, and says how
    /// many bytes it read.
    pub fn read_at(&self, offset: u64, buf: &mut [u8]) -> Result<usize> {
        self.opened.read_in(&self.found.range, offset, buf)
    }

    /// A view that reads and seeks like a file.
    pub fn reader(&self) -> MemberReader<'a, S> {
        MemberReader { entry: self.clone(), playhead: Playhead::new(self.range()) }
    }
}

impl<S> Clone for Entry<'_, S> {
    fn clone(&self) -> Self {
        Self { opened: self.opened, found: self.found.clone() }
    }
}

impl<S> fmt::Debug for Entry<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entry").field("member", self.found.member).finish_non_exhaustive()
    }
}

/// A member's bytes as [`Read`](std::io::Read), [`BufRead`](std::io::BufRead) and
/// [`Seek`](std::io::Seek). Seeking is free.
///
/// It has a buffer of 256 KiB at most. The shards that it reads are in the archive's cache.
pub struct MemberReader<'a, S = File> {
    entry: Entry<'a, S>,
    playhead: Playhead,
}

read_like_a_file!(MemberReader<'_, S>, |this| this.entry.opened);

impl<S> fmt::Debug for MemberReader<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("MemberReader");
        fields
            .field("entry", &self.entry)
            .field("position", &self.playhead.position())
            .finish_non_exhaustive()
    }
}

/// One name in a folder of an [`Archive`](crate::Archive).
pub struct Child<'a, S = File> {
    name: &'a [u8],
    entry: Option<Entry<'a, S>>,
}

impl<'a, S> Child<'a, S> {
    pub(super) fn new(name: &'a [u8], entry: Option<Entry<'a, S>>) -> Self {
        Self { name, entry }
    }

    /// A single component, which is never `.` or `..`.
    pub fn name(&self) -> &'a [u8] {
        self.name
    }

    /// The last member of this name. There is none for a folder that only has members under it.
    pub fn entry(&self) -> Option<&Entry<'a, S>> {
        self.entry.as_ref()
    }
}

impl<S> fmt::Debug for Child<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Child")
            .field("name", &crate::error::escape(self.name))
            .field("entry", &self.entry)
            .finish()
    }
}
