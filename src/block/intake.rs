//! Takes in the bytes of one block, and says when it is full.
//!
//! Bytes are copied into a slab, and worked on only when the slab is full or a member ends. So the
//! block does not depend on how its input was sliced, and a mapped file that changes is still read
//! only once.

use std::ops::Range;

use crate::build::{Chunker, Chunks, Plan};
use crate::error::Result;
use crate::filter::Joiner;
use crate::grammar::{Digest, Folds};

const SLAB: usize = 128 << 10;

/// A member that brings the slab to fewer bytes than this shares a chunk with the next.
const LEAST_FLUSH: usize = 256;

/// What a fold and a hole add to the residue.
const FOLD_COST: u64 = 8;
const HOLE_COST: u64 = 64;

/// The bytes of a block, ready to be built.
pub(crate) struct Taken {
    pub text: Text,
    pub folds: Folds,
    /// The length and the CRC-32 of the bytes as they were read.
    pub len: u64,
    pub crc: u32,
}

/// The joined text of a block.
pub(crate) enum Text {
    /// As it was read, for an exact build.
    Whole(Vec<u8>),
    Chunked(Chunked),
}

/// A text as a series of chunks, with holes between some.
pub(crate) struct Chunked {
    pub chunks: Chunks,
    pub ids: Vec<u32>,
    /// The indices in `ids` where members start, rising.
    pub starts: Vec<u32>,
    /// Zeros that were not read: before which index in `ids` they stand, and how many they are.
    pub holes: Vec<(u32, u64)>,
}

impl Chunked {
    /// The bytes in a range of `ids`.
    pub(super) fn len_of(&self, range: Range<usize>) -> u64 {
        self.ids[range].iter().map(|&id| self.chunks.get(id).len() as u64).sum()
    }
}

/// A block that is being filled.
pub(crate) struct Intake {
    plan: Plan,
    len: u64,
    charged: u64,
    /// Bytes as they were read. For an exact build, all of them.
    slab: Vec<u8>,
    crc: crc32fast::Hasher,
    joiner: Joiner,
    /// Joined text that is not in a chunk yet.
    joined: Vec<u8>,
    chunker: Chunker,
    starts: Vec<u32>,
    holes: Vec<(u32, u64)>,
}

impl Intake {
    pub(crate) fn new(plan: Plan) -> Self {
        let (slab, crc, joiner, joined, starts, holes) = Default::default();
        let chunker = Chunker::for_level(plan.level);
        Self { plan, len: 0, charged: 0, slab, crc, joiner, joined, chunker, starts, holes }
    }

    /// The bytes taken so far.
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    /// The work that building and encoding have left, as a number of the bytes taken. A byte of
    /// residue is about 100 times the work of one that is only read.
    pub(crate) fn backlog(&self) -> u64 {
        let work = 100.0 * (self.chunker.residue() + self.slab.len() as u64) as f64;
        (self.len as f64 * work / (self.len as f64 + work + 1.0)) as u64
    }

    pub(crate) fn is_full(&self) -> bool {
        let folds = FOLD_COST * self.joiner.fold_count() as u64;
        self.len >= self.plan.max_len()
            || self.chunker.residue() + folds + self.charged >= self.plan.residue_limit
            || self.joiner.lacks_room_for(SLAB)
    }

    /// Counts `bytes` of something else that the block has to keep in memory.
    pub(crate) fn charge(&mut self, bytes: u64) {
        self.charged += bytes;
    }

    /// Notes that a member starts here, which makes this a good place for a shard to end.
    pub(crate) fn start_member(&mut self) {
        if !self.plan.exact && self.slab.len() + self.joined.len() >= LEAST_FLUSH {
            self.drain(true);
            self.starts.push(self.chunker.count() as u32);
        }
    }

    /// Copies from the front of `bytes` until the block is full. Returns how many it took.
    pub(crate) fn push(&mut self, bytes: &[u8]) -> usize {
        let mut taken = 0;
        while taken < bytes.len() && !self.is_full() {
            let room = if self.plan.exact { usize::MAX } else { SLAB - self.slab.len() };
            let count = (self.plan.max_len() - self.len).min(room.min(bytes.len() - taken) as u64);
            self.slab.extend_from_slice(&bytes[taken..][..count as usize]);
            self.len += count;
            taken += count as usize;
            if count == room as u64 {
                self.drain(false);
            }
        }
        taken
    }

    /// Takes all of `text` as it is, for an intake that gets nothing else. Its lines are not joined.
    pub(crate) fn push_text(&mut self, text: &[u8]) {
        self.crc.update(text);
        self.len += text.len() as u64;
        self.joined.extend_from_slice(text);
        let taken = self.chunker.take(&self.joined, false);
        self.joined.drain(..taken);
    }

    /// Takes up to `len` zeros in constant time, and says how many. The build must not be exact.
    pub(crate) fn push_hole(&mut self, len: u64) -> u64 {
        let len = if self.is_full() { 0 } else { len.min(self.plan.max_len() - self.len) };
        if len > 0 {
            self.drain(true);
            self.crc
                .combine(&crc32fast::Hasher::new_with_initial_len(Digest::of_zeros(len).crc, len));
            self.joiner.skip(len);
            self.holes.push((self.chunker.count() as u32, len));
            (self.len, self.charged) = (self.len + len, self.charged + HOLE_COST);
        }
        len
    }

    pub(crate) fn finish(mut self) -> Result<Taken> {
        let text = if self.plan.exact {
            self.crc.update(&self.slab);
            Text::Whole(self.slab)
        } else {
            self.drain(true);
            let (chunks, ids) = self.chunker.finish();
            Text::Chunked(Chunked { chunks, ids, starts: self.starts, holes: self.holes })
        };
        Ok(Taken { text, folds: self.joiner.finish()?, len: self.len, crc: self.crc.finalize() })
    }

    fn drain(&mut self, last: bool) {
        let taken = self.joiner.take(&self.slab, last, &mut self.joined);
        self.crc.update(&self.slab[..taken]);
        self.slab.drain(..taken);
        let taken = self.chunker.take(&self.joined, last);
        self.joined.drain(..taken);
    }
}
