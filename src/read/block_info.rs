//! What is known of a block without decoding any of it.

use super::register::Register;
use crate::block::{Lineage, Section, Store};
use crate::build::Algorithm;
use crate::container::descriptor::{Descriptor, ShardDescriptor};
use crate::container::section::Type;
use crate::encoding::Encoder;
use crate::filter::Filter;

/// What the directory says of one block.
#[derive(Clone, Debug)]
pub struct BlockInfo {
    pub(super) section: Section,
    /// Where the content begins in the bytes of all files, end to end.
    pub(super) start: u64,
    /// Counted from 0 through the whole file, lost blocks included.
    pub(super) number: u64,
    offset: u64,
    shards: Vec<ShardDescriptor>,
    memory: u64,
}

impl BlockInfo {
    /// The block of `section`, whose own shards were written from `position` on.
    pub(super) fn new(
        section: Section,
        position: u64,
        register: &Register,
        store: &dyn Store,
    ) -> Self {
        let (own, spine_memory): (Vec<_>, _) = match section.descriptor {
            Descriptor::Shard(_) => (vec![&section], 0),
            Descriptor::Spine(spine) => (
                register
                    .sections_in(position..section.link.position)
                    .filter(|it| it.link.kind == Type::SHARD)
                    .collect(),
                spine.memory(section.stored_size),
            ),
        };
        let memory =
            own.iter().filter_map(|&&shard| Lineage::of(shard, store).ok()).map(|it| it.memory());
        Self {
            section,
            start: 0,
            number: 0,
            offset: own.first().unwrap_or(&&section).offset,
            memory: memory.fold(spine_memory, u64::max),
            shards: own.iter().filter_map(|shard| shard.as_shard()).copied().collect(),
        }
    }

    /// Where the block's stored bytes begin in the archive file.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The number of stored bytes: for a block with a spine, from its first shard to the end of that.
    pub fn stored_size(&self) -> u64 {
        (self.section.offset + self.section.stored_size).saturating_sub(self.offset)
    }

    /// The number of bytes that they expand to.
    pub fn size(&self) -> u64 {
        self.section.size()
    }

    /// The number of grammars that were written for the block, its base included. It is 0 if all of
    /// its bytes are holes, or are in earlier blocks.
    pub fn shards(&self) -> u64 {
        self.shards.len() as u64
    }

    /// How the grammars were built, unless this version does not know the way. They can be read anyway.
    pub fn algorithm(&self) -> Option<Algorithm> {
        self.longest()
            .map_or(Some(Algorithm::default()), |shard| Algorithm::from_tag(shard.algorithm))
    }

    /// How the grammar of the longest shard was written.
    pub fn encoder(&self) -> Encoder {
        self.longest().map_or(Encoder::Stored, |shard| shard.shape.encoder)
    }

    /// Whether line ends were taken out before the grammars were built.
    pub fn is_folded(&self) -> bool {
        match self.section.descriptor {
            Descriptor::Shard(shard) => shard.shape.folds > 0,
            Descriptor::Spine(spine) => spine.folds > 0,
        }
    }

    /// The names of the filters that the block and its shards use, each once: any of `fold`,
    /// `numbers`, `points`, `strands`, `strides` and `letters`. Later versions may have others.
    pub fn filters(&self) -> impl Iterator<Item = &'static str> {
        let has = |filter| self.shards.iter().any(|it| it.filters.is_some_and(|it| it.has(filter)));
        // The filter `strands` undoes point changes too.
        let is_used =
            move |&filter: &Filter| has(filter) || filter == Filter::Points && has(Filter::Strands);
        let others = Filter::ALL.into_iter().filter(is_used).map(Filter::name);
        self.is_folded().then_some("fold").into_iter().chain(others)
    }

    /// The number of rules in the grammars.
    pub fn rules(&self) -> u64 {
        self.shards.iter().map(|shard| u64::from(shard.shape.rules)).sum()
    }

    /// The size of the grammars, in symbols.
    pub fn grammar_size(&self) -> u64 {
        self.shards.iter().map(|shard| u64::from(shard.shape.grammar_size)).sum()
    }

    /// The memory that is enough to read the block: the most that any one of its shards takes.
    pub fn memory(&self) -> u64 {
        self.memory
    }

    fn longest(&self) -> Option<&ShardDescriptor> {
        self.shards.iter().max_by_key(|shard| shard.shape.size)
    }
}
