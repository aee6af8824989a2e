//! The buffer that an expansion goes round and round, and what it still holds.

use crate::os::hints;

/// Copies go in whole words of this size, and so may write that far past their end.
pub(super) const WORD: usize = 32;

/// A copy is much cheaper than a walk, so it may make this many times the bytes that were wanted.
const OVERSHOOT: usize = 8;

/// A *place* is the number of bytes that were written in all before it.
pub(super) struct Window {
    pub bytes: Vec<u8>,
    /// The next byte goes to `bytes[at]`.
    pub at: usize,
    /// The place where this lap began.
    pub lap: u64,
    last_lap: u64,
    /// No copy goes past this.
    reach: usize,
}

impl Window {
    /// The window for a grammar of this size. A larger one would save little walking.
    pub(super) fn size_for(grammar_size: u64, text_len: u64) -> u64 {
        (16 * grammar_size).clamp(1 << 20, 128 << 20).min(text_len)
    }

    pub(super) fn new(size: usize) -> Self {
        Self { bytes: hints::zeroed(size.max(1) + 2 * WORD), at: 0, lap: 0, last_lap: 0, reach: 0 }
    }

    /// The place of the next byte.
    pub(super) fn place(&self) -> u64 {
        self.lap + self.at as u64
    }

    /// Starts a new lap if it is time. Returns where to stop for `wanted` more bytes.
    pub(super) fn make_room(&mut self, wanted: usize) -> usize {
        let size = self.bytes.len() - 2 * WORD;
        if self.at >= size {
            (self.last_lap, self.lap, self.at) = (self.lap, self.place(), 0);
        }
        self.reach = self.at.saturating_add(wanted.saturating_mul(OVERSHOOT)).min(size);
        self.at.saturating_add(wanted).min(size)
    }

    /// Where the `len` bytes written at `place` still are, if there is room to copy them to `at`.
    #[inline(always)]
    pub(super) fn source(&self, place: u64, len: u64, at: usize) -> Option<usize> {
        if len == 0 || len > (self.reach - at) as u64 {
            None
        } else if place >= self.lap {
            Some((place - self.lap) as usize)
        } else if place >= self.last_lap + (at + WORD) as u64 && place + len <= self.lap {
            Some((place - self.last_lap) as usize)
        } else {
            None
        }
    }

    /// Goes on for `count` bytes as the last `period` did.
    pub(super) fn repeat(&mut self, period: usize, count: usize) {
        let (from, end) = (self.at - period, self.at + count);
        if period == 1 {
            let byte = self.bytes[from];
            self.bytes[self.at..end].fill(byte);
            self.at = end;
        }
        while self.at < end {
            let count = (self.at - from).min(end - self.at);
            self.bytes.copy_within(from..from + count, self.at);
            self.at += count;
        }
    }
}
