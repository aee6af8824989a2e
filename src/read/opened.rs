//! A file that is open for random access: its catalogue, its members and its decoded shards.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::OnceLock;

use super::block_info::BlockInfo;
use super::catalogue::Catalogue;
use super::options::ReadOptions;
use super::source::ReadAt;
use super::tables::{Loaded, Tables};
use super::view::{Index, View};
use crate::block::{self, Block, BlockCursor, Cache, Fault, Reach};
use crate::error::{Error, Result};

/// The most that is gathered at once, which bounds the buffer for undoing folds.
const STEP: usize = 16 << 20;

pub(super) struct Opened<S> {
    pub source: S,
    pub path: Option<PathBuf>,
    pub catalogue: Catalogue,
    pub cache: Cache,
    loaded: Loaded,
    snapshot: usize,
    index: OnceLock<Index>,
    pub options: ReadOptions,
}

/// A cursor in one block, and where that lies in the bytes of all files.
pub(super) type PlacedCursor = (Range<u64>, BlockCursor);

impl<S: ReadAt> Opened<S> {
    pub(super) fn new(source: S, options: &ReadOptions) -> Result<Self> {
        let catalogue = Catalogue::read(&source, options.memory_limit(), options.is_salvaging())?;
        let snapshot = catalogue.timeline.find(options.snapshot())?;
        let cache = Cache::new(options.memory_limit(), options.thread_count());
        let loaded = Loaded::new(&catalogue);
        Ok(Self {
            source,
            path: None,
            catalogue,
            cache,
            loaded,
            snapshot,
            index: OnceLock::new(),
            options: options.clone(),
        })
    }

    pub(super) fn view(&self) -> View<'_> {
        let Self { source, catalogue, cache, loaded, index, .. } = self;
        let tables = Tables { catalogue, loaded, cache, source };
        View { tables, snapshot: self.snapshot, index, is_salvaged: self.options.is_salvaging() }
    }

    /// Names the file in `error`.
    pub(super) fn named(&self, error: Error) -> Error {
        match &self.path {
            Some(path) => error.with_path(path),
            None => error,
        }
    }

    /// Fills `buf` from `offset` in the bytes of all files, which must have that many.
    fn fill(&self, mut offset: u64, mut buf: &mut [u8]) -> Result<()> {
        while !buf.is_empty() {
            let (info, block) = self.block_at(offset)?;
            let (within, store) = (offset - info.start, &mut self.catalogue.store(&self.source));
            let len = (info.size() - within).min(buf.len().min(STEP) as u64) as usize;
            let gathered = block::gather(&block, within, &mut buf[..len], &self.cache, store);
            let count = gathered.map_err(|fault| self.report(fault, info, Some(&block)))?;
            (offset, buf) = (offset + count as u64, &mut buf[count..]);
        }
        Ok(())
    }

    /// Reads from `offset` in the member that has this `range`, as far as `buf` and the member go.
    pub(super) fn read_in(&self, range: &Range<u64>, offset: u64, buf: &mut [u8]) -> Result<usize> {
        let start = range.start.saturating_add(offset).min(range.end);
        let len = (range.end - start).min(buf.len() as u64) as usize;
        self.fill(start, &mut buf[..len]).map(|()| len)
    }

    /// Puts the front of `range` into `buf` and says how many bytes, for a reader that goes on in
    /// order with the same `cursor`. No shard is held afterwards.
    pub(super) fn read_on(
        &self,
        range: Range<u64>,
        buf: &mut [u8],
        cursor: &mut Option<PlacedCursor>,
    ) -> Result<usize> {
        let (cursor, within) = self.enter(range, buf.len() as u64, cursor)?;
        let bytes = cursor.bytes(within.start..within.end.min(within.start + buf.len() as u64));
        let count = bytes.len();
        buf[..count].copy_from_slice(bytes);
        cursor.release();
        Ok(count)
    }

    /// Brings the first byte of `range` to hand, for a read of `len` bytes. Gives the part of the
    /// range that lies in its block, as offsets there.
    pub(super) fn enter<'a>(
        &self,
        range: Range<u64>,
        len: u64,
        cursor: &'a mut Option<PlacedCursor>,
    ) -> Result<(&'a mut BlockCursor, Range<u64>)> {
        cursor.take_if(|(block, _)| !block.contains(&range.start));
        let (block, cursor) = match cursor {
            Some(placed) => placed,
            none => {
                let (info, block) = self.block_at(range.start)?;
                none.insert((
                    info.start..info.start + info.size(),
                    BlockCursor::new(block, &self.cache),
                ))
            }
        };
        let (offset, last) = (range.start - block.start, range.end.min(block.end) - block.start);
        let solid = last.min(offset + len);
        if !cursor.has(offset) {
            let entered = cursor.enter(
                offset,
                Reach { solid, last },
                &mut self.catalogue.store(&self.source),
            );
            entered.map_err(|fault| {
                self.report(fault, self.info_at(range.start), Some(cursor.block()))
            })?;
        }
        Ok((cursor, offset..last))
    }

    pub(super) fn info_at(&self, offset: u64) -> &BlockInfo {
        let blocks = &self.catalogue.blocks;
        &blocks[blocks.partition_point(|block| block.start <= offset) - 1]
    }

    pub(super) fn block_at(&self, offset: u64) -> Result<(&BlockInfo, Block)> {
        let info = self.info_at(offset);
        let block =
            Block::open(&info.section, &self.cache, &mut self.catalogue.store(&self.source));
        Ok((info, block.map_err(|error| self.report(error.into(), info, None))?))
    }

    fn report(&self, fault: Fault, info: &BlockInfo, block: Option<&Block>) -> Error {
        let loss = block
            .map(|block| block.loss(&fault, &self.cache, &mut self.catalogue.store(&self.source)));
        let members = self.view().paths_in(|range| {
            let within = |offset: u64| offset.saturating_sub(info.start).min(info.size());
            let range = within(range.start)..within(range.end);
            !range.is_empty() && loss.as_ref().is_none_or(|loss| loss.touches(range))
        });
        self.named(fault.into_error(info.number, members))
    }
}
