//! What a block is built with, and the memory that takes.

use super::Algorithm;

/// How hard to try for a small archive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Level {
    /// The fastest to write and to read. Tables take up to four times the size.
    Fast,
    /// About the size of `xz -9` on text, and smaller on tables and genomes.
    #[default]
    Default,
    /// The smallest, and a few times slower to read.
    Best,
}

/// The most symbols of a residue that the engine takes at once, which bounds its memory. Only data
/// that hardly repeats leaves more after the sweeps.
pub(super) const ENGINE_WINDOW: usize = 32 << 20;

/// What a level means for the build.
pub(super) struct Effort {
    /// The mean length of a chunk. Longer ones leave fewer seams, and more residue.
    pub chunk: usize,
    /// The first sweep takes the pairs that make up one in this many.
    pub first_share: usize,
    /// Each sweep divides the threshold by this.
    pub fall: usize,
    /// How often a sweep's sample should meet a pair that is just frequent enough.
    pub sightings: usize,
    /// Rarer pairs are left to the engine, if it can take the text at once.
    pub least_frequency: usize,
}

impl Level {
    /// The level's [`Plan::shard_limit`]. Larger shards lose less size, and take longer to open.
    pub(crate) fn shard_limit(self) -> u64 {
        match self {
            Self::Fast => 2 << 20,
            Self::Default => 1792 << 10,
            Self::Best => 14 << 20,
        }
    }

    /// The residue of a text that `repeats_much` takes little of the time, so the engine gets more of it.
    pub(super) fn effort(self, repeats_much: bool) -> Effort {
        let (chunk, first_share, fall, sightings, least_frequency, least_where_repeated) =
            match self {
                Self::Fast => (384, 256, 3, 8, 32, 32),
                Self::Default => (384, 64, 2, 24, 512, 2048),
                Self::Best => (1024, 32, 2, 32, 2048, 8192),
            };
        let least_frequency = if repeats_much { least_where_repeated } else { least_frequency };
        Effort { chunk, first_share, fall, sightings, least_frequency }
    }
}

/// Everything that decides the grammar of a block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub algorithm: Algorithm,
    pub level: Level,
    /// Build by the algorithm alone: no folding, chunks or sweeps.
    pub exact: bool,
    /// Inline the rules that hardly save anything, as suits an encoder that predicts symbols.
    pub prunes: bool,
    /// The most input bytes in a block.
    pub block_size: u64,
    /// About how many new bytes a shard takes. A fifth of that is a typical stored size.
    pub shard_limit: u64,
    /// A block that is not exact closes when its residue is this large: the bytes of its distinct
    /// chunks, and a charge for each chunk id, fold and member.
    pub residue_limit: u64,
}

impl Plan {
    /// The residue limit that keeps a block under 2 GiB.
    pub(crate) const FULL_RESIDUE: u64 = 192 << 20;

    /// Two bounds on the memory for a residue that hardly repeats: a fixed part, and one for each
    /// byte. The first also covers what a reader asks for. The second holds once the engine's window
    /// is full.
    const MEMORY_BOUNDS: [(u64, u64); 2] = [(16 << 20, 44), (976 << 20, 5)];

    /// The most memory that building and encoding one block takes.
    pub(crate) fn memory(&self) -> u64 {
        if self.exact {
            return self.algorithm.exact_memory(self.max_len());
        }
        let residue = self.residue_limit.min(self.max_len() * 3 / 2);
        let [small, large] = Self::MEMORY_BOUNDS.map(|(fixed, each)| fixed + each * residue);
        small.min(large)
    }

    /// The largest residue limit that fits in `memory`. Zero if none does.
    pub(crate) fn residue_for(memory: u64) -> u64 {
        let [small, large] =
            Self::MEMORY_BOUNDS.map(|(fixed, each)| memory.saturating_sub(fixed) / each);
        small.max(large).min(Self::FULL_RESIDUE)
    }

    /// The most input bytes in a block, whatever was asked for.
    pub(crate) fn max_len(&self) -> u64 {
        self.block_size.min(if self.exact { Algorithm::MAX_EXACT } else { crate::grammar::MAX_LEN })
    }
}
