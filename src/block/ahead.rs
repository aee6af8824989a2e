//! Having other threads decode the shards that a reader will want next.

use std::ops::Range;

use super::cache::{Cache, Key};
use super::pieces::{Block, Origin};
use super::section::Store;

/// The most pieces that one look goes through.
const MAX_PIECES: usize = 1 << 14;

/// One look ahead, over any number of ranges of any number of blocks.
pub(crate) struct Lookahead<'a> {
    cache: &'a Cache,
    /// The shards that it has found and that nobody has read from yet.
    coming: Vec<Key>,
    pieces: usize,
    /// In the text of the reader's own block: where to look again.
    pub again_at: u64,
}

impl<'a> Lookahead<'a> {
    pub(crate) fn new(cache: &'a Cache) -> Self {
        Self { cache, coming: Vec::new(), pieces: 0, again_at: u64::MAX }
    }

    /// Looks through `range` of the content of the block that lies `blocks` after the reader's own.
    /// The first range must start where the reader is. Says whether to go on with the next.
    pub(crate) fn look(
        &mut self,
        block: &Block,
        range: &Range<u64>,
        blocks: u64,
        store: &mut dyn Store,
    ) -> bool {
        let mut pieces = block.pieces(block.text_range(range));
        while let Some(piece) = pieces.next(self.cache, store) {
            self.pieces += 1;
            let (is_at_hand, is_last) = (self.pieces == 1, self.pieces == MAX_PIECES);
            let new = match piece.origin {
                Origin::Shard(key, _)
                    if !self.coming.contains(&key) && !self.cache.was_read(&key) =>
                {
                    Some(key)
                }
                _ => None,
            };
            self.coming.extend(new);
            let has_room =
                new.is_none_or(|key| self.cache.decode_ahead(key, blocks, !is_at_hand, store));
            if blocks == 0 && (is_last || !has_room || (new.is_some() && !is_at_hand)) {
                self.again_at = self.again_at.min(piece.range.start);
            }
            if !has_room || is_last || self.coming.len() > 2 * self.cache.threads() {
                return false;
            }
        }
        true
    }
}
