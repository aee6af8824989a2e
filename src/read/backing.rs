//! An archive as a file system needs it: all snapshots at once, on one cache of shards.

use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::time::SystemTime;

use super::archive::Archive;
use super::census::{Finding, census};
use super::opened::Opened;
use crate::block::{Cache, Lookahead};
use crate::error::{Error, Result};

pub(crate) struct Backing(Opened<File>);

impl Backing {
    /// Refuses an archive with a shard that could not be read within the limit on memory.
    pub(crate) fn new(Archive(opened): Archive) -> Result<Self> {
        let (limit, blocks) = (opened.cache.limit(), &opened.catalogue.blocks);
        let needed = blocks.iter().map(|block| block.memory()).max().unwrap_or(0);
        Error::check_memory("reading it", needed, limit).map_err(|error| opened.named(error))?;
        Ok(Self(opened))
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// Names the file in `error`.
    pub(crate) fn named(&self, error: Error) -> Error {
        self.0.named(error)
    }

    pub(crate) fn cache(&self) -> &Cache {
        &self.0.cache
    }

    pub(crate) fn is_salvaged(&self) -> bool {
        self.0.options.is_salvaging()
    }

    /// Why the directories could not be used.
    pub(crate) fn damage(&self) -> Option<&Error> {
        self.0.catalogue.damage.as_ref()
    }

    /// The index of the snapshot that was asked for.
    pub(crate) fn chosen(&self) -> usize {
        self.0.view().snapshot
    }

    /// The number and the time of each snapshot. One that has no time gets that of the file.
    pub(crate) fn snapshots(&self) -> Vec<(u64, SystemTime)> {
        let of_file = self.0.source.metadata().and_then(|it| it.modified());
        let of_file = of_file.unwrap_or(SystemTime::UNIX_EPOCH);
        let moments = self.0.catalogue.timeline.moments.iter();
        moments.map(|it| (it.mark.number, it.time().unwrap_or(of_file))).collect()
    }

    /// Hands `take` what all snapshots hold, in the order in which it was written.
    pub(crate) fn census(&self, take: impl FnMut(Finding) -> Result<()>) -> Result<()> {
        let outcome = census(self.0.view().tables, take);
        // The shards of the tables are not needed again.
        self.0.cache.next_epoch();
        outcome
    }

    /// Fills `buf` from `offset` in the bytes of all files, which must have that many.
    pub(crate) fn read(&self, offset: u64, buf: &mut [u8]) -> Result<()> {
        self.0.read_in(&(offset..offset + buf.len() as u64), 0, buf).map(drop)
    }

    /// Has other threads decode the first shards of `range` of the bytes of all files, as far as
    /// there is memory to spare. The range starts with a byte that was just read.
    pub(crate) fn decode_ahead(&self, mut range: Range<u64>) {
        let Opened { catalogue, source, cache, .. } = &self.0;
        let mut lookahead = Lookahead::new(cache);
        while range.start < range.end.min(catalogue.size)
            && let Ok((info, block)) = self.0.block_at(range.start)
        {
            let within = range.start - info.start..info.size().min(range.end - info.start);
            if !lookahead.look(&block, &within, 0, &mut catalogue.store(source)) {
                break;
            }
            range.start = info.start + within.end;
        }
    }
}
