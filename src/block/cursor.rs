//! Reading a block in order, straight from its shards wherever that can be done.
//!
//! Two things call for a buffer. Folds have to be undone in one. And shards that do not all fit in
//! memory would be decoded again for each run, so then a long stretch is gathered at once.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

use super::cache::{Cache, Key, Lease};
use super::gather::gather;
use super::pieces::{Block, Fault, Origin, check_effort, lease};
use super::section::Store;
use crate::grammar::{Content, Cursor, Draft, Grammar, MAX_LEN};

/// The most that is unfolded at once: little enough to be still in the cache when it is used.
const UNFOLDED: u64 = 256 << 10;

/// A shorter stretch between folds goes through the buffer too.
const LEAST_DIRECT: u64 = 4 << 10;

/// The buffer for want of memory takes this share of it, up to a limit.
const SHARE: u64 = 4;
const MAX_BUFFER: u64 = 1 << 30;

static ZEROS: LazyLock<Arc<Content>> = LazyLock::new(|| {
    let mut draft = Draft::new(Default::default(), Draft::UNBOUNDED);
    let grammar = draft.run(0.into(), MAX_LEN).and_then(|run| draft.finish(&[run]));
    Arc::new(grammar.expect("the run is within the limits").into())
});

/// How far a caller will read, as offsets in the block.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    /// It wants every byte up to here.
    pub solid: u64,
    /// It wants none from here on.
    pub last: u64,
}

/// What holds the bytes at hand.
enum Holder {
    Shard(Box<Lease>),
    /// Zeros, or a buffer.
    Own(Arc<Content>, Box<Cursor>),
}

struct Held {
    /// In the block.
    range: Range<u64>,
    holder: Holder,
    /// Where the range begins in the holder's content.
    offset: u64,
}

pub(crate) struct BlockCursor {
    block: Block,
    cache: Cache,
    held: Option<Held>,
    /// How many pieces each shard has given.
    visits: HashMap<Key, u64>,
    /// Where the last piece that was counted ends in the text.
    counted: u64,
    /// The size of the buffer once a shard was dropped before its last run, and until then 0.
    buffer: u64,
}

impl BlockCursor {
    pub(crate) fn new(block: Block, cache: &Cache) -> Self {
        Self {
            block,
            cache: cache.clone(),
            held: None,
            visits: HashMap::new(),
            counted: 0,
            buffer: 0,
        }
    }

    pub(crate) fn block(&self) -> &Block {
        &self.block
    }

    /// Whether the byte at `offset` is at hand.
    pub(crate) fn has(&self, offset: u64) -> bool {
        self.held.as_ref().is_some_and(|held| held.range.contains(&offset))
    }

    /// Whether the shards do not all fit in memory.
    pub(crate) fn is_short_of_memory(&self) -> bool {
        self.buffer > 0
    }

    /// Lets go of the shard at hand, if there is one, so that the cache can drop it.
    pub(crate) fn release(&mut self) {
        self.held.take_if(|held| matches!(held.holder, Holder::Shard(_)));
    }

    /// Brings the byte at `offset` to hand, which must be short of `reach`.
    pub(crate) fn enter(
        &mut self,
        offset: u64,
        reach: Reach,
        store: &mut dyn Store,
    ) -> Result<(), Fault> {
        self.held = None;
        let folds = self.block.spine.as_ref().map_or(&[][..], |spine| spine.folds.as_slice());
        let next_fold = folds.get(folds.partition_point(|fold| fold.end() <= offset));
        let plain_end = next_fold.map_or(self.block.size, |fold| fold.start);
        if self.buffer > 0 {
            return self.gather(offset..reach.last.min(offset + self.buffer), store);
        } else if plain_end < reach.solid.min(offset + LEAST_DIRECT) {
            return self.gather(offset..reach.solid.min(offset + UNFOLDED), store);
        }

        let mut pieces = self.block.pieces(self.block.text_range(&(offset..self.block.size)));
        let piece = pieces.next(&self.cache, store).expect("the offset is in the block");
        let range = offset..plain_end.min(offset + piece.len());
        let (holder, from) = match piece.origin {
            Origin::Zeros => (Holder::own(ZEROS.clone()), 0),
            Origin::Shard(key, _)
                if self.block.spine.is_some()
                    && self.visits.contains_key(&key)
                    && !self.cache.has(&key) =>
            {
                self.buffer = (self.cache.limit() / SHARE).clamp(1, MAX_BUFFER);
                self.cache.set_aside(0, self.buffer);
                return self.enter(offset, reach, store);
            }
            Origin::Shard(key, from) => {
                let lease = lease(key, from + (range.end - range.start), &self.cache, store)?;
                let visits = self.visits.entry(key).or_default();
                if piece.range.start >= self.counted && self.block.spine.is_some() {
                    (*visits, self.counted) = (*visits + 1, piece.range.end);
                    visits.is_power_of_two().then(|| check_effort(&lease, *visits)).transpose()?;
                }
                (Holder::Shard(Box::new(lease)), from)
            }
            Origin::Lost(fault) => return Err(fault),
        };
        self.held = Some(Held { range, holder, offset: from });
        Ok(())
    }

    fn gather(&mut self, range: Range<u64>, store: &mut dyn Store) -> Result<(), Fault> {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        let filled = gather(&self.block, range.start, &mut bytes, &self.cache, store)?;
        bytes.truncate(filled);
        let holder = Holder::own(Arc::new(Grammar::verbatim(bytes)?.into()));
        self.held =
            Some(Held { range: range.start..range.start + filled as u64, holder, offset: 0 });
        Ok(())
    }

    /// For a `range` whose first byte is at hand: what holds it, and the part of that which is
    /// the range or the front of it. The lease is that of a shard.
    pub(crate) fn piece(&self, range: Range<u64>) -> (&Arc<Content>, Range<u64>, Option<&Lease>) {
        let held = self.held.as_ref().expect("a byte is at hand");
        let within = |offset: u64| held.offset + (offset.min(held.range.end) - held.range.start);
        let range = within(range.start)..within(range.end);
        match &held.holder {
            Holder::Shard(lease) => (lease.content(), range, Some(lease)),
            Holder::Own(content, _) => (content, range, None),
        }
    }

    /// How much of the front of a `range`, whose first byte is at hand, is known to be zeros.
    pub(crate) fn hole_len(&self, range: Range<u64>) -> u64 {
        let (content, range, _) = self.piece(range);
        if Arc::ptr_eq(content, &ZEROS) { range.end - range.start } else { 0 }
    }

    /// The front of a `range` whose first byte is at hand.
    pub(crate) fn bytes(&mut self, range: Range<u64>) -> &[u8] {
        let (_, Range { start, end }, _) = self.piece(range);
        match &mut self.held.as_mut().expect("a byte is at hand").holder {
            Holder::Shard(lease) => lease.fill(start, end - start),
            Holder::Own(_, cursor) => {
                cursor.seek(start);
                cursor.fill(end - start)
            }
        }
    }
}

impl Drop for BlockCursor {
    fn drop(&mut self) {
        self.cache.set_aside(self.buffer, 0);
    }
}

impl Holder {
    fn own(content: Arc<Content>) -> Self {
        Self::Own(content.clone(), Box::new(Cursor::new(content)))
    }
}
