//! One member of an open archive, and a view of it as a file.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use super::archive::Archive;
use super::source::ReadAt;
use crate::container::Member;
use crate::error::{Error, Result};
use crate::grammar::Cursor;

/// What `fill_buf` expands right after a seek. It doubles for as long as reading goes on in order.
const FIRST_FILL: u64 = 256;

/// A member of an [`Archive`], with access to its bytes.
pub struct Entry<'a, S = File> {
    archive: &'a Archive<S>,
    member: &'a Member,
    range: Range<u64>,
}

impl<'a, S: ReadAt> Entry<'a, S> {
    pub(super) fn new(archive: &'a Archive<S>, member: &'a Member, range: Range<u64>) -> Self {
        Self { archive, member, range }
    }

    /// The name and metadata.
    pub fn member(&self) -> &'a Member {
        self.member
    }

    /// The number of bytes, which is 0 for all but a file.
    pub fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Reads from `offset` in the member. It fills `buf` unless the end comes first, and says how
    /// many bytes it read.
    pub fn read_at(&self, offset: u64, buf: &mut [u8]) -> Result<usize> {
        let len = self.size().saturating_sub(offset).min(buf.len() as u64) as usize;
        self.archive.read_at(self.range.start + offset.min(self.size()), &mut buf[..len])
    }

    /// A view that reads and seeks like a file. For long reads it is faster than `read_at`.
    pub fn reader(&self) -> MemberReader<'a, S> {
        MemberReader { entry: self.clone(), position: 0, fill: FIRST_FILL, block: None }
    }
}

impl<S> Clone for Entry<'_, S> {
    fn clone(&self) -> Self {
        Self { range: self.range.clone(), ..*self }
    }
}

impl<S> fmt::Debug for Entry<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entry").field("member", self.member).finish_non_exhaustive()
    }
}

/// A member's bytes as [`Read`], [`BufRead`] and [`Seek`]. Seeking is free.
///
/// It keeps the block that it last read in memory, whatever the archive's cache does.
pub struct MemberReader<'a, S = File> {
    entry: Entry<'a, S>,
    position: u64,
    fill: u64,
    /// The range of the block at hand in the bytes of all files, and a cursor in it.
    block: Option<(Range<u64>, Cursor)>,
}

impl<S: ReadAt> MemberReader<'_, S> {
    fn bytes(&mut self, wanted: u64) -> Result<&[u8]> {
        let wanted = wanted.min(self.entry.size().saturating_sub(self.position));
        if wanted == 0 {
            return Ok(&[]);
        }
        let at = self.entry.range.start + self.position;
        self.block.take_if(|(range, _)| !range.contains(&at));
        let (range, cursor) = match &mut self.block {
            Some(block) => block,
            none => {
                let (start, content) = self.entry.archive.block_at(at)?;
                none.insert((start..start + content.len(), Cursor::new(content)))
            }
        };
        cursor.seek(at - range.start);
        Ok(cursor.fill(wanted))
    }
}

impl<S: ReadAt> Read for MemberReader<'_, S> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes(self.fill.max(buf.len() as u64))?.read(buf)?;
        self.consume(count);
        Ok(count)
    }
}

impl<S: ReadAt> BufRead for MemberReader<'_, S> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.bytes(self.fill)?)
    }

    fn consume(&mut self, amount: usize) {
        self.position += amount as u64;
        self.fill = self.fill.saturating_add(amount as u64);
    }
}

impl<S: ReadAt> Seek for MemberReader<'_, S> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(delta) => self.entry.size().checked_add_signed(delta),
            SeekFrom::Current(delta) => self.position.checked_add_signed(delta),
        };
        let position =
            position.ok_or_else(|| Error::invalid("a seek before the start of the member"))?;
        if position != self.position {
            (self.position, self.fill) = (position, FIRST_FILL);
        }
        Ok(position)
    }
}

impl<S> fmt::Debug for MemberReader<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("MemberReader");
        fields.field("entry", &self.entry).field("position", &self.position).finish_non_exhaustive()
    }
}
