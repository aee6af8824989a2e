//! Decoding ahead of one who reads a member of an open archive in order.

use std::ops::Range;

use super::opened::Opened;
use super::source::ReadAt;
use crate::block::Lookahead;

/// What the last look has left to know.
#[derive(Default)]
pub(super) struct Ahead {
    /// In the bytes of all files: from where another look would find nothing new.
    settled: Range<u64>,
    /// The number of the block that the reader was in.
    block: Option<u64>,
}

impl Ahead {
    /// Has other threads start on the first shards of `range`, in the bytes of all files. A fault
    /// is left for whoever reads there.
    pub(super) fn look<S: ReadAt>(&mut self, opened: &Opened<S>, range: Range<u64>) {
        if range.is_empty() || self.settled.contains(&range.start) {
            return;
        }
        let (own, cache) = (opened.info_at(range.start), &opened.cache);
        if self.block.replace(own.number).is_some_and(|last| last + 1 == own.number) {
            cache.next_epoch();
        }
        let (mut lookahead, mut at) = (Lookahead::new(cache), range.start);
        for blocks in (0..cache.threads() as u64).filter(|_| cache.threads() > 1) {
            let Ok((info, block)) = opened.block_at(at) else { break };
            let within = at - info.start..info.size().min(range.end - info.start);
            at = info.start + within.end;
            let store = &mut opened.catalogue.store(&opened.source);
            if !lookahead.look(&block, &within, blocks, store) || at == range.end {
                break;
            }
        }
        // That is an offset in the block's text, which is never past the same place in its bytes.
        let again_at = own.start + lookahead.again_at.min(own.size());
        self.settled = range.start..again_at.min(range.end);
    }
}
