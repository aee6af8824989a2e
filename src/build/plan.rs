//! What a block is built with, and the memory that takes.

use super::Algorithm;

/// How hard to try for a small archive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Level {
    /// The fastest to write and to read, at up to twice the size.
    Fast,
    /// About the size of `xz -9`.
    #[default]
    Default,
    /// The smallest, and a few times slower to read.
    Best,
}

/// Everything that decides the grammar of a block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub algorithm: Algorithm,
    pub level: Level,
    /// Build by the algorithm alone: no folding, chunks or sweeps.
    pub exact: bool,
    /// The most input bytes in a block.
    pub block_size: u64,
    /// A block that is not exact closes when its residue is this large: the bytes of its distinct
    /// chunks, and a charge for each chunk id, fold and member.
    pub residue_limit: u64,
}

impl Plan {
    /// The residue limit that keeps a block under 2 GiB.
    pub(crate) const FULL_RESIDUE: u64 = 192 << 20;
    /// The most input bytes in an exact build.
    pub(crate) const MAX_EXACT: u64 = 1 << 30;

    const MEMORY_PER_RESIDUE: u64 = 10;
    const FIXED_MEMORY: u64 = 16 << 20;

    /// The most memory that building and encoding one block takes.
    pub(crate) fn memory(&self) -> u64 {
        if self.exact {
            return Algorithm::exact_memory(self.max_len());
        }
        let residue = self.residue_limit.min(self.max_len().saturating_mul(4));
        Self::FIXED_MEMORY + Self::MEMORY_PER_RESIDUE * residue
    }

    /// The largest residue limit that fits in `memory`. Zero if none does.
    pub(crate) fn residue_for(memory: u64) -> u64 {
        (memory.saturating_sub(Self::FIXED_MEMORY) / Self::MEMORY_PER_RESIDUE)
            .min(Self::FULL_RESIDUE)
    }

    /// The most input bytes in a block, whatever was asked for.
    pub(super) fn max_len(&self) -> u64 {
        self.block_size.min(if self.exact { Self::MAX_EXACT } else { crate::grammar::MAX_LEN })
    }
}
