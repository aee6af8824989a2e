//! A position in one member that is read like a file. Between two calls it holds no shard.

use std::io::SeekFrom;
use std::ops::Range;

use super::opened::{Opened, PlacedCursor};
use super::source::{ReadAt, sought};
use crate::error::{Error, Result};

/// What is buffered right after a seek. It doubles for as long as reading goes on in order.
const FILL: Range<usize> = 256..256 << 10;

pub(super) struct Playhead {
    /// That of the member, in the bytes of all files.
    range: Range<u64>,
    position: u64,
    buffer: Vec<u8>,
    /// The part of the buffer that lies at `position`.
    ready: Range<usize>,
    fill: usize,
    cursor: Option<PlacedCursor>,
}

impl Playhead {
    pub(super) fn new(range: Range<u64>) -> Self {
        Self { range, position: 0, buffer: Vec::new(), ready: 0..0, fill: FILL.start, cursor: None }
    }

    /// One at the same position, with no buffer yet.
    pub(super) fn duplicate(&self) -> Self {
        Self { position: self.position, ..Self::new(self.range.clone()) }
    }

    pub(super) fn range(&self) -> &Range<u64> {
        &self.range
    }

    pub(super) fn position(&self) -> u64 {
        self.position
    }

    pub(super) fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// What is left of the member, in the bytes of all files.
    pub(super) fn rest(&self) -> Range<u64> {
        self.range.start + self.position.min(self.size())..self.range.end
    }

    pub(super) fn read<S: ReadAt>(&mut self, opened: &Opened<S>, buf: &mut [u8]) -> Result<usize> {
        let count = if self.ready.is_empty() && buf.len() >= self.fill && !self.rest().is_empty() {
            opened.read_on(self.rest(), buf, &mut self.cursor)?
        } else {
            let ready = self.fill_buf(opened)?;
            let count = ready.len().min(buf.len());
            buf[..count].copy_from_slice(&ready[..count]);
            count
        };
        self.consume(count);
        Ok(count)
    }

    pub(super) fn fill_buf<S: ReadAt>(&mut self, opened: &Opened<S>) -> Result<&[u8]> {
        let rest = self.rest();
        if self.ready.is_empty() && !rest.is_empty() {
            self.buffer.resize((rest.end - rest.start).min(self.fill as u64) as usize, 0);
            self.ready = 0..opened.read_on(rest, &mut self.buffer, &mut self.cursor)?;
        }
        Ok(&self.buffer[self.ready.clone()])
    }

    pub(super) fn consume(&mut self, amount: usize) {
        self.position += amount as u64;
        self.ready.start = self.ready.end.min(self.ready.start.saturating_add(amount));
        self.fill = self.fill.saturating_add(amount).min(FILL.end);
    }

    pub(super) fn seek(&mut self, to: SeekFrom) -> Result<u64> {
        let position = sought(to, self.position, self.size());
        let position =
            position.ok_or_else(|| Error::invalid("a seek before the start of the member"))?;
        match position.checked_sub(self.position) {
            Some(ahead) if ahead <= self.ready.len() as u64 => self.consume(ahead as usize),
            _ => (self.position, self.ready, self.fill) = (position, 0..0, FILL.start),
        }
        Ok(position)
    }
}

/// Implements `Read`, `BufRead` and `Seek` for a type with a `playhead` and the file that it is in.
macro_rules! read_like_a_file {
    ($type:ty, |$this:ident| $opened:expr) => {
        impl<S: ReadAt> std::io::Read for $type {
            fn read(&mut self, buf: &mut [u8]) -> std::io::Result<usize> {
                let $this = self;
                Ok($this.playhead.read($opened, buf)?)
            }
        }

        impl<S: ReadAt> std::io::BufRead for $type {
            fn fill_buf(&mut self) -> std::io::Result<&[u8]> {
                let $this = self;
                Ok($this.playhead.fill_buf($opened)?)
            }

            fn consume(&mut self, amount: usize) {
                self.playhead.consume(amount);
            }
        }

        impl<S: ReadAt> std::io::Seek for $type {
            fn seek(&mut self, to: std::io::SeekFrom) -> std::io::Result<u64> {
                Ok(self.playhead.seek(to)?)
            }
        }
    };
}

pub(super) use read_like_a_file;
