//! Checking all of a block without expanding it: each shard, and the CRC that their runs add up to.

use std::ops::Range;

use super::cache::{Cache, Key};
use super::pieces::{Block, Fault, MAX_PIECES, Origin, blame, check_effort, lease};
use super::section::Store;
use crate::container::fields::check_crc;
use crate::container::link::Link;
use crate::container::section::Type;
use crate::error::Error;
use crate::grammar::Digest;

/// The pieces that are worked on at once.
const BATCH: usize = 1 << 18;

/// All that is wrong with `block`, each lost source once.
pub(crate) fn verify(block: &Block, cache: &Cache, store: &mut dyn Store) -> Vec<Fault> {
    let Some(spine) = &block.spine else {
        return verify_alone(block.link, cache, store).err().into_iter().collect();
    };
    let (mut pieces, mut total, mut faults) =
        (block.pieces(0..spine.text_len()), Digest::EMPTY, Vec::new());
    for batch in 0.. {
        let (mut digests, mut wanted) = (Vec::new(), Vec::new());
        while let Some(piece) = (digests.len() < BATCH).then(|| pieces.next(cache, store)).flatten()
        {
            let (index, len) = (digests.len(), piece.len());
            digests.push(Digest::EMPTY);
            match piece.origin {
                Origin::Zeros => digests[index] = Digest::of_zeros(len),
                Origin::Shard(key, offset) => wanted.push((key, offset..offset + len, index)),
                Origin::Lost(fault) => note(&mut faults, fault),
            }
        }
        if digests.is_empty() {
            break;
        } else if batch == MAX_PIECES / BATCH {
            return vec![Error::corrupt("its runs come to more than 2^24 pieces").into()];
        }
        digest_pieces(wanted, &mut digests, cache, store)
            .into_iter()
            .for_each(|it| note(&mut faults, it));
        total = digests.into_iter().fold(total, Digest::then);
    }
    if faults.is_empty() && total.crc != spine.text_crc {
        let (found, expected) = (total.crc, spine.text_crc);
        faults.push(
            Error::corrupt(format!("text_crc is {found:08x}, but was declared as {expected:08x}"))
                .into(),
        );
    }
    faults
}

/// Checks a block in one piece, or a shard whatever leads to it.
pub(crate) fn verify_alone(link: Link, cache: &Cache, store: &mut dyn Store) -> Result<(), Fault> {
    let key = if link.kind == Type::SHARD { Key::Text(link) } else { Key::Content(link) };
    let lease = lease(key, 0, cache, store)?;
    // Decoding has checked the text before the folds. This takes an expansion.
    match store.section(&link)?.as_shard() {
        Some(shard) if lease.content().is_folded() => {
            check_crc(lease.content().crc32(), shard.content_crc).map_err(|error| blame(error, key))
        }
        _ => Ok(()),
    }
}

fn note(faults: &mut Vec<Fault>, fault: Fault) {
    if faults.iter().rev().take(1 << 10).all(|other| other.source != fault.source) {
        faults.push(fault);
    }
}

/// Puts the digest of each `wanted` range of a shard at its index.
fn digest_pieces(
    mut wanted: Vec<(Key, Range<u64>, usize)>,
    digests: &mut [Digest],
    cache: &Cache,
    store: &mut dyn Store,
) -> Vec<Fault> {
    wanted.sort_by_key(|(key, ..)| key.link().position);
    let (by_shard, mut faults) =
        (wanted.chunk_by(|a, b| a.0 == b.0).collect::<Vec<_>>(), Vec::new());
    for (index, all) in by_shard.iter().enumerate() {
        // Each shard is wanted once, so none need stay.
        cache.next_epoch();
        let ahead = if cache.threads() > 1 { 2 * cache.threads() + 1 } else { 0 };
        for (epochs, all) in (0..).zip(by_shard[index..].iter().take(ahead)) {
            if !cache.decode_ahead(all[0].0, epochs, epochs > 0, store) {
                break;
            }
        }
        let ranges: Vec<_> = all.iter().map(|(_, range, _)| range.clone()).collect();
        let end = ranges.iter().map(|range| range.end).max().unwrap_or(0);
        let digest = |lease| {
            check_effort(&lease, ranges.len() as u64)?;
            Ok(lease.content().grammar().digests_of(&ranges))
        };
        match lease(all[0].0, end, cache, store).and_then(digest) {
            Ok(found) => {
                all.iter().zip(found).for_each(|((.., index), digest)| digests[*index] = digest)
            }
            Err(fault) => faults.push(fault),
        }
    }
    faults
}
