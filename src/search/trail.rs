//! The end of what has been searched of a member, kept so that it can be shown as context.
//!
//! Offsets count from where the search began. The trail starts at or before the first line that may
//! still be shown, and has no gap from there on.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use memchr::memrchr_iter;

use super::line::WHOLE;
use crate::error::{Error, Result};
use crate::grammar::Content;

/// A read starts with the first of these sizes, and doubles while each follows on the last.
const READ: Range<u64> = 256..64 << 10;

#[derive(Default)]
pub(super) struct Trail {
    stretches: VecDeque<Stretch>,
    end: u64,
    /// The sum of the stretches' memory.
    memory: u64,
    /// The bytes that were expanded last, and their offset.
    window: Vec<u8>,
    window_start: u64,
}

struct Stretch {
    offsets: Range<u64>,
    /// The member's newlines up to its end, once it has been searched.
    newlines: u64,
    memory: u64,
    bytes: Bytes,
}

enum Bytes {
    /// A short trail is copied, so that its shards can go.
    Copied(Vec<u8>),
    /// The content that it lies in, and where it ends there.
    Compressed(Arc<Content>, u64),
}

impl Trail {
    pub(super) fn push(&mut self, content: &Arc<Content>, range: Range<u64>) {
        let offsets = self.end..self.end + (range.end - range.start);
        self.end = offsets.end;
        let bytes = Bytes::Compressed(content.clone(), range.end);
        self.stretches.push_back(Stretch { offsets, newlines: u64::MAX, memory: 0, bytes });
    }

    /// Keeps the lines from number `first` on, if they fit in `memory`. There have been `newlines`.
    pub(super) fn keep(&mut self, first: Option<u64>, newlines: u64, memory: u64) -> Result<()> {
        self.stretches.back_mut().into_iter().for_each(|last| last.newlines = newlines);
        let is_past = |stretch: &Stretch| first.is_none_or(|first| stretch.newlines + 1 < first);
        while self.stretches.front().is_some_and(is_past) {
            self.memory -= self.stretches.pop_front().map_or(0, |past| past.memory);
        }
        let (Some(first), Some(last)) = (first, self.stretches.back()) else { return Ok(()) };
        let mut start = last.offsets.start;
        if self.stretches.len() == 1 {
            let floor = self.end.saturating_sub(WHOLE + 1);
            start = self.after_newline(floor..self.end, newlines + 1 - first).unwrap_or(start);
        }
        let Some(Stretch { bytes: Bytes::Compressed(content, end), .. }) =
            self.stretches.pop_back()
        else {
            return Ok(());
        };
        let len = self.end - start;
        let (bytes, own) = if self.memory + len <= WHOLE {
            let mut bytes = vec![0; len as usize];
            content.read_at(end - len, &mut bytes);
            (Bytes::Copied(bytes), len)
        } else {
            // Of the stretches that share a content the last pays for it, since it goes last.
            let shares = |it: &&mut Stretch| matches!(&it.bytes, Bytes::Compressed(other, _) if Arc::ptr_eq(other, &content));
            if let Some(earlier) = self.stretches.iter_mut().rfind(shares) {
                earlier.memory -= content.memory();
                self.memory -= content.memory();
            }
            let own = content.memory();
            (Bytes::Compressed(content, end), own)
        };
        let own = own + size_of::<Stretch>() as u64;
        self.memory += own;
        self.stretches.push_back(Stretch {
            offsets: start..self.end,
            newlines,
            memory: own,
            bytes,
        });
        Error::check_memory("keeping lines that may be context", self.memory, memory)
    }

    /// The start of the line that is `back` lines before the one at `offset`.
    pub(super) fn line_start(&mut self, offset: u64, back: u64) -> u64 {
        let start = self.stretches.front().map_or(offset, |first| first.offsets.start);
        self.after_newline(start..offset, back).unwrap_or(start)
    }

    /// The offset after the last newline but `skip` that the trail has in `range`.
    fn after_newline(&mut self, mut range: Range<u64>, mut skip: u64) -> Option<u64> {
        range.start = range.start.max(self.stretches.front()?.offsets.start);
        while !range.is_empty() {
            let (start, bytes) = self.around(range.end - 1, true);
            for index in memrchr_iter(b'\n', &bytes[..(range.end - start) as usize]) {
                let Some(left) = skip.checked_sub(1) else { return Some(start + index as u64 + 1) };
                skip = left;
            }
            range.end = start;
        }
        None
    }

    /// Some of the bytes from `offset` on: at least one, unless that is the end.
    pub(super) fn bytes_from(&mut self, offset: u64) -> &[u8] {
        if offset >= self.end {
            return &[];
        }
        let (start, bytes) = self.around(offset, false);
        &bytes[(offset - start) as usize..]
    }

    /// Bytes that include the one at `offset`, and where they start.
    fn around(&mut self, offset: u64, backwards: bool) -> (u64, &[u8]) {
        let index = self.stretches.partition_point(|stretch| stretch.offsets.end <= offset);
        let Stretch { offsets, bytes, .. } = &self.stretches[index];
        let held = self.window_start..self.window_start + self.window.len() as u64;
        match bytes {
            Bytes::Copied(bytes) => return (offsets.start, bytes),
            Bytes::Compressed(..) if held.contains(&offset) => {}
            Bytes::Compressed(content, end) => {
                let follows = offset == held.end || offset + 1 == held.start;
                let len = if follows { 2 * self.window.len() as u64 } else { 0 };
                let len = len.clamp(READ.start, READ.end);
                let range = match backwards {
                    true => (offset + 1).saturating_sub(len).max(offsets.start)..offset + 1,
                    false => offset..offsets.end.min(offset + len),
                };
                self.window.resize((range.end - range.start) as usize, 0);
                self.window_start = range.start;
                content.read_at(end - (offsets.end - range.start), &mut self.window);
            }
        }
        (self.window_start, &self.window)
    }
}
