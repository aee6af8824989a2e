//! Keeping what was written until its parity is due.
//!
//! A stripe is closed only once a whole other has followed it, so that the last is never short.

use std::collections::VecDeque;
use std::mem::take;

use crate::container::parity::{self, Label, STRIPE, Shape};
use crate::container::witness;
use crate::os::hints;

pub(super) struct Stripes {
    percent: u8,
    /// Where the archive begins in its file.
    base: u64,
    /// Where the open stripe begins in the archive.
    offset: u64,
    /// All since then but the parity sections.
    bytes: Vec<u8>,
    /// For each of those, how many of `bytes` come before it, and its length.
    inside: VecDeque<(usize, u64)>,
}

impl Stripes {
    /// The most that this much parity takes: two stripes, and the work on their rows.
    pub(super) fn memory(percent: u8) -> u64 {
        let stripes = 2 * STRIPE as u64;
        if percent == 0 { 0 } else { stripes + stripes * (20 + u64::from(percent) * 6 / 5) / 100 }
    }

    pub(super) fn new(percent: u8, base: u64) -> Self {
        Self { percent, base, offset: 0, bytes: Vec::new(), inside: VecDeque::new() }
    }

    pub(super) fn push(&mut self, bytes: &[u8]) {
        hints::reserve(&mut self.bytes, bytes.len());
        self.bytes.extend_from_slice(bytes);
    }

    /// Whether a stripe is to be closed.
    pub(super) fn is_due(&self) -> bool {
        self.bytes.len() >= 2 * STRIPE
    }

    /// Closes a stripe, and gives the payload of its section, which is at `offset` and has this
    /// `sequence`. With the length of the `directory` that came last, it is the last stripe.
    pub(super) fn close(&mut self, offset: u64, sequence: u32, directory: Option<u64>) -> Vec<u8> {
        let len = if directory.is_some() { self.bytes.len() } else { STRIPE };
        let (stripe, start) = (&self.bytes[..len], self.offset);
        let passed = self.inside.partition_point(|&(place, _)| place < len);
        let inside = self.inside.drain(..passed).map(|(_, length)| length).sum();
        self.offset += inside + len as u64;
        let label = Label {
            shape: Shape::plan(len, self.percent, self.base + start),
            hash: witness::hash([stripe]),
            percent: self.percent,
            offset: start,
            inside,
            gap: offset - self.offset,
            sequence,
            directory: directory.unwrap_or(0),
        };
        let payload = parity::write(&label, |piece| &stripe[label.shape.range(piece)]);
        self.bytes.drain(..len);
        self.inside = take(&mut self.inside).into_iter().map(|(at, it)| (at - len, it)).collect();
        self.inside.push_back((self.bytes.len(), label.section_len()));
        payload
    }
}
