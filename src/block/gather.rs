//! Copying a range of a block into a buffer, one shard at a time.
//!
//! Each shard is asked for once, however the runs alternate, and no two are held at once.

use std::ops::Range;

use super::cache::Cache;
use super::pieces::{Block, Fault, Origin, Pieces, check_effort, lease};
use super::section::Store;

/// The most pieces that are sorted at once, and what each takes meanwhile.
const MAX_PIECES: u64 = 1 << 20;
const PIECE_MEMORY: u64 = 64;

/// Fills the front of `buf` with the content from `offset` on, which must have that many bytes.
/// Says how many it filled: at least one, and none that lie after damage.
pub(crate) fn gather(
    block: &Block,
    offset: u64,
    buf: &mut [u8],
    cache: &Cache,
    store: &mut dyn Store,
) -> Result<usize, Fault> {
    let range = block.text_range(&(offset..offset + buf.len() as u64));
    let Some(spine) = block.spine.as_ref().filter(|_| range.end - range.start != buf.len() as u64)
    else {
        let (filled, fault) = gather_pieces(block.pieces(range), buf, cache, store);
        return fault.filter(|_| filled == 0).map_or(Ok(filled), Err);
    };
    let mut text = vec![0; (range.end - range.start) as usize];
    let (filled, fault) = gather_pieces(block.pieces(range), &mut text, cache, store);
    let (_, written) = spine.folds.unfold(offset, &text[..filled], buf);
    fault.filter(|_| written == 0).map_or(Ok(written), Err)
}

/// Says how many bytes of `pieces` it has put in `buf`, and which fault stopped it there.
pub(super) fn gather_pieces(
    mut pieces: Pieces,
    buf: &mut [u8],
    cache: &Cache,
    store: &mut dyn Store,
) -> (usize, Option<Fault>) {
    let start = pieces.start();
    let (mut wanted, mut filled, mut fault) = (Vec::new(), 0, None);
    for _ in 0..(cache.limit() / 8 / PIECE_MEMORY).clamp(1, MAX_PIECES) {
        let Some(piece) = pieces.next(cache, store) else { break };
        let within = (piece.range.start - start) as usize..(piece.range.end - start) as usize;
        match piece.origin {
            Origin::Zeros => buf[within.clone()].fill(0),
            Origin::Shard(key, offset) => wanted.push((key, offset, within.clone())),
            Origin::Lost(lost) => {
                fault = Some(lost);
                break;
            }
        }
        filled = within.end;
    }

    wanted.sort_unstable_by_key(|(key, _, within)| (key.link().position, within.start));
    let mut by_shard: Vec<_> = wanted.chunk_by(|a, b| a.0 == b.0).collect();
    // Those in the cache come first, before decoding another can drop them.
    by_shard.sort_by_cached_key(|all| (!cache.has(&all[0].0), all[0].2.start));
    for all in by_shard {
        let (key, _, Range { start: first, .. }) = all[0];
        if first >= filled {
            continue;
        }
        let end = all.iter().map(|(_, offset, within)| offset + within.len() as u64).max();
        let leased = lease(key, end.unwrap_or(0), cache, store);
        match leased.and_then(|lease| check_effort(&lease, all.len() as u64).map(|()| lease)) {
            Ok(mut lease) => {
                for (_, offset, within) in all {
                    lease.copy(*offset, &mut buf[within.clone()]);
                }
            }
            Err(lost) => (filled, fault) = (first, Some(lost)),
        }
    }
    (filled, fault)
}
