//! Takes in the bytes of one block, and says when it is full.
//!
//! Bytes are copied into a slab, and worked on only when the slab is full. So the block does not
//! depend on how its input was sliced, and a mapped file that changes is still read only once.

use super::chunk::Chunker;
use super::join::Joiner;
use super::{Meter, Plan, coarse, fine};
use crate::error::{Error, Result};
use crate::grammar::{Content, Folds, Grammar};

const SLAB: usize = 128 << 10;

/// What a fold adds to the residue.
const FOLD_COST: u64 = 8;

/// A block's content, and the CRC-32 of the bytes that were read for it.
pub(crate) struct Built {
    pub content: Content,
    pub crc: u32,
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
}

impl Intake {
    pub(crate) fn new(plan: Plan) -> Self {
        let (slab, crc, joiner, joined) = Default::default();
        let chunker = Chunker::new(plan.level.effort().chunk);
        Self { plan, len: 0, charged: 0, slab, crc, joiner, joined, chunker }
    }

    /// The bytes taken so far.
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    /// The work that `finish` and the encoder have left, as a number of the bytes taken. A byte of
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

    /// Builds the grammar, and checks that it generates the bytes that were read.
    pub(crate) fn finish(mut self, meter: &Meter) -> Result<Built> {
        let (grammar, folds) = if self.plan.exact {
            self.crc.update(&self.slab);
            (Grammar::build(&self.slab, self.plan.algorithm)?, Folds::default())
        } else {
            self.drain(true);
            let (chunks, ids) = self.chunker.finish();
            let residue = coarse::residue(&chunks, ids, self.plan.algorithm.makes_runs());
            drop(chunks);
            (fine::grammar(residue, &self.plan, &meter.begin(0.08..0.97))?, self.joiner.finish()?)
        };
        let built = Built { content: Content::new(grammar, folds)?, crc: self.crc.finalize() };
        if built.content.len() != self.len || built.content.crc32() != built.crc {
            return Err(Error::corrupt(
                "the grammar does not match the input: a fault in rpg or in the hardware",
            ));
        }
        Ok(built)
    }

    fn drain(&mut self, last: bool) {
        let taken = self.joiner.take(&self.slab, last, &mut self.joined);
        self.crc.update(&self.slab[..taken]);
        self.slab.drain(..taken);
        let taken = self.chunker.take(&self.joined, last);
        self.joined.drain(..taken);
    }
}
