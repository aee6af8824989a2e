//! A selected line, and keeping hold of one that began in an earlier block.

use std::collections::HashSet;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::pattern::Pattern;
use crate::error::{Error, Result};
use crate::grammar::{Content, Cursor};

/// A line of up to this many bytes is handed out whole.
pub(super) const WHOLE: u64 = 1 << 20;

/// Up to this many bytes are read without moving the cursor, which would lose what it has ready.
const SHORT: u64 = 4 << 10;

/// Takes the lines, and says whether to go on.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Line<'_>) -> ControlFlow<()>;

/// A selected line, or one of context. One that is longer than the
/// [`part_size`](crate::SearchOptions::part_size) may come as several parts, in order.
#[derive(Clone, Copy, Debug)]
pub struct Line<'a> {
    pub(super) number: u64,
    pub(super) offset: u64,
    pub(super) bytes: &'a [u8],
    pub(super) is_selected: bool,
    pub(super) is_first_part: bool,
    pub(super) is_last_part: bool,
    pub(super) pattern: &'a Pattern,
}

impl<'a> Line<'a> {
    pub(super) fn whole(number: u64, offset: u64, bytes: &'a [u8], pattern: &'a Pattern) -> Self {
        let (is_selected, is_first_part, is_last_part) = (true, true, true);
        Self { number, offset, bytes, is_selected, is_first_part, is_last_part, pattern }
    }

    /// The number of the line, counted from 1 where the search began in its member.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Where the line starts, in bytes from where the search began. All its parts give the same.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Whether the line is selected, and not [context](crate::SearchOptions::context).
    pub fn is_selected(&self) -> bool {
        self.is_selected
    }

    /// The bytes, without the newline. A carriage return before it is part of the line.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Whether the line starts with these bytes.
    pub fn is_first_part(&self) -> bool {
        self.is_first_part
    }

    /// Whether the line ends with these bytes.
    pub fn is_last_part(&self) -> bool {
        self.is_last_part
    }

    /// Where in the bytes the nonempty matches are, which takes another search of the line.
    /// As in grep, each is the longest that starts leftmost. It gives none for a line that comes in
    /// parts.
    pub fn matches(&self) -> impl Iterator<Item = Range<usize>> + use<'a> {
        let is_whole = self.is_first_part && self.is_last_part;
        self.pattern.matches(if is_whole { self.bytes } else { &[] })
    }
}

/// The start of the open line, where it lies in pieces that the search has left.
#[derive(Default)]
pub(super) struct Held {
    bytes: Vec<u8>,
    /// What follows `bytes` in a line that is too long to copy. It stays compressed.
    pieces: Vec<(Arc<Content>, Range<u64>)>,
    /// The addresses of the contents that they keep alive.
    contents: HashSet<usize>,
    memory: u64,
}

impl Held {
    pub(super) fn clear(&mut self) {
        self.bytes.clear();
        if self.memory > 0 {
            (self.pieces, self.contents, self.memory) = Default::default();
        }
    }

    /// Adds `range` of the cursor's content, if all that is held then fits in `memory`.
    pub(super) fn push(&mut self, source: Source<'_>, memory: u64) -> Result<()> {
        if self.fits(&source.range) {
            self.copy(source);
            return Ok(());
        }
        let is_new = self.contents.insert(Arc::as_ptr(source.content).addr());
        self.memory += size_of::<(Arc<Content>, Range<u64>)>() as u64
            + if is_new { source.content.memory() } else { 0 };
        self.pieces.push((source.content.clone(), source.range));
        Error::check_memory("showing a line that spans so many shards", self.memory, memory)
    }

    /// Hands out `line` with the bytes that are held, and then those of `source`.
    pub(super) fn show(
        &mut self,
        source: Option<Source<'_>>,
        line: Line<'_>,
        sink: Sink<'_>,
    ) -> ControlFlow<()> {
        let source = match source {
            Some(source) if self.fits(&source.range) => {
                self.copy(source);
                None
            }
            other => other,
        };
        let is_whole = source.is_none() && self.pieces.is_empty();
        sink(Line { bytes: &self.bytes, is_last_part: is_whole, ..line })?;
        if is_whole {
            return ControlFlow::Continue(());
        }
        let part = Line { is_first_part: false, is_last_part: false, ..line };
        for (content, range) in self.pieces.drain(..) {
            read(&mut Cursor::new(content), range, |bytes| sink(Line { bytes, ..part }))?;
        }
        if let Some(Source { cursor, range, .. }) = source {
            read(cursor, range, |bytes| sink(Line { bytes, ..part }))?;
        }
        sink(Line { is_last_part: true, ..part })
    }

    fn fits(&self, range: &Range<u64>) -> bool {
        self.pieces.is_empty() && self.bytes.len() as u64 + (range.end - range.start) <= WHOLE
    }

    fn copy(&mut self, Source { content, cursor, range }: Source<'_>) {
        let (held, len) = (self.bytes.len(), range.end - range.start);
        if len <= SHORT {
            self.bytes.resize(held + len as usize, 0);
            content.read_at(range.start, &mut self.bytes[held..]);
        } else {
            let _ = read(cursor, range, |bytes| {
                self.bytes.extend_from_slice(bytes);
                ControlFlow::Continue(())
            });
        }
    }
}

/// A range of a block, and a cursor in that block.
pub(super) struct Source<'a> {
    pub content: &'a Arc<Content>,
    pub cursor: &'a mut Cursor,
    pub range: Range<u64>,
}

fn read(
    cursor: &mut Cursor,
    mut range: Range<u64>,
    mut take: impl FnMut(&[u8]) -> ControlFlow<()>,
) -> ControlFlow<()> {
    while !range.is_empty() {
        cursor.seek(range.start);
        let bytes = cursor.fill(range.end - range.start);
        range.start += bytes.len() as u64;
        take(bytes)?;
    }
    ControlFlow::Continue(())
}
