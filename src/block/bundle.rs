//! A block that is ready to be written, and its sections once their places are known.

use crate::build::Algorithm;
use crate::container::descriptor::{Descriptor, ShardDescriptor, SpineDescriptor};
use crate::container::link::Link;
use crate::container::section::Type;
use crate::encoding::Encoded;
use crate::encoding::runs::{self, Run};
use crate::error::{Error, ErrorKind, Result};
use crate::filter::Chain;
use crate::grammar::Folds;

/// Where the sections of a bundle go.
pub(crate) trait Sink {
    /// Where the next section will begin in the file.
    fn position(&self) -> u64;

    /// It may take the `stored` bytes for itself.
    fn write(&mut self, kind: Type, descriptor: &Descriptor, stored: &mut Vec<u8>) -> Result<Link>;

    /// Writes a section that has no text.
    fn write_aside(&mut self, kind: Type, payload: &[u8]) -> Result<()>;
}

pub(super) struct NewShard {
    pub encoded: Encoded,
    pub content_crc: u32,
    /// Its index in the bundle.
    pub parent: Option<usize>,
    pub filters: Option<Chain>,
}

pub(super) enum Source {
    /// The shard with this index in the bundle, and the most runs of it that a reader will take.
    Own(usize, u64),
    Earlier(Link),
}

/// A spine whose sources have no places yet.
pub(super) struct Draft {
    descriptor: SpineDescriptor,
    sources: Vec<Source>,
    coded: Vec<u8>,
}

impl Draft {
    /// Encodes a spine, and proves that it decodes to the same.
    pub(super) fn new(
        sources: Vec<Source>,
        runs: &[Run],
        folds: &Folds,
        text_crc: u32,
        depth: u32,
    ) -> Result<Self> {
        let mut counts = vec![0; sources.len() + 1];
        runs.iter().for_each(|run| counts[run.source as usize] += 1);
        let is_too_many = |(source, count): (&Source, &u64)| matches!(source, Source::Own(_, most) if count > most);
        if sources.iter().zip(&counts[1..]).any(is_too_many) {
            let message =
                "a block has more runs than a reader would take; try a smaller --block-size";
            return Err(Error::new(ErrorKind::Limit, message));
        }
        let mut coded = Vec::new();
        runs::encode(runs, folds, sources.len(), &mut coded);
        let descriptor = SpineDescriptor {
            size: folds.content_len(runs.iter().map(|run| run.len).sum())?,
            index_size: 0,
            sources: sources.len() as u32,
            runs: runs.len() as u32,
            folds: folds.as_slice().len() as u32,
            depth,
            text_crc,
        };
        let (counts, mut expected) =
            ([descriptor.sources, descriptor.runs, descriptor.folds], runs.iter());
        let compare = |run| if expected.next() == Some(&run) { Ok(()) } else { Err(mismatch()) };
        if runs::decode(&coded, counts, compare).ok().as_ref() != Some(folds) {
            return Err(mismatch());
        }
        Ok(Self { descriptor, sources, coded })
    }

    /// The length of the content.
    pub(super) fn size(&self) -> u64 {
        self.descriptor.size
    }

    /// The sources and the runs that it was made of.
    pub(super) fn undo(self) -> Result<(Vec<Source>, Vec<Run>)> {
        let (SpineDescriptor { sources, runs, folds, .. }, mut all) = (self.descriptor, Vec::new());
        runs::decode(&self.coded, [sources, runs, folds], |run| {
            all.push(run);
            Ok(())
        })?;
        Ok((self.sources, all))
    }
}

/// Without a spine it has one shard, which is the block.
pub(crate) struct Bundle {
    pub(super) algorithm: Algorithm,
    pub(super) shards: Vec<NewShard>,
    pub(super) spine: Option<Draft>,
}

impl Bundle {
    /// Writes the sections of a block, or with an `index` those of a paged table. Gives the last.
    pub(crate) fn write(self, index: Option<Vec<u8>>, sink: &mut impl Sink) -> Result<Link> {
        let (kind, mut links) =
            (if self.spine.is_some() { Type::SHARD } else { Type::BLOCK }, Vec::new());
        for mut shard in self.shards {
            let descriptor = shard.descriptor(self.algorithm, &links);
            links.push(sink.write(kind, &descriptor, &mut shard.encoded.bytes)?);
        }
        let Some(Draft { mut descriptor, sources, coded }) = self.spine else {
            return Ok(links[0]);
        };
        let kind = if index.is_some() { Type::PAGED_TABLE } else { Type::SPINE };
        let (mut stored, position) = (index.unwrap_or_default(), sink.position());
        descriptor.index_size = stored.len() as u32;
        for source in sources {
            match source {
                Source::Own(index, _) => links[index].write(position, &mut stored),
                Source::Earlier(link) => link.write(position, &mut stored),
            }
        }
        stored.extend(coded);
        // What a reader would refuse must never be written.
        descriptor.check(stored.len() as u64)?;
        sink.write(kind, &Descriptor::Spine(descriptor), &mut stored)
    }

    /// The descriptor and the stored bytes of a bundle without a spine.
    pub(super) fn into_single(mut self) -> (Descriptor, Vec<u8>) {
        let shard = self.shards.pop().expect("it has one shard");
        (shard.descriptor(self.algorithm, &[]), shard.encoded.bytes)
    }
}

impl NewShard {
    fn descriptor(&self, algorithm: Algorithm, links: &[Link]) -> Descriptor {
        Descriptor::Shard(self.described(algorithm.tag(), self.parent.map(|index| links[index])))
    }

    pub(super) fn described(&self, algorithm: u8, parent: Option<Link>) -> ShardDescriptor {
        let Self { content_crc, filters, .. } = *self;
        ShardDescriptor { shape: self.encoded.shape, algorithm, content_crc, parent, filters }
    }
}

pub(super) fn mismatch() -> Error {
    Error::corrupt("what was encoded does not match the input: a fault in rpg or in the hardware")
}
