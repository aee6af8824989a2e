//! Finds the frequent pairs of a text from a sample of it.

use crate::build::pair_map::{AHEAD, PairMap, hash};

/// Stands for anything that no pair may hold. All other ids are below it.
pub(in crate::build) const BARRIER: u16 = u16::MAX;

/// The sample is made of stretches of this many pairs: a cache line's worth.
const STRETCH: usize = 32;

/// The pairs that seem to occur `threshold` times or more, the most frequent last.
pub(super) fn frequent_pairs(
    pieces: &[&mut [u16]],
    threshold: usize,
    sightings: usize,
    alphabet: u32,
) -> Vec<[u16; 2]> {
    // The sample should meet a pair at the threshold often enough to rank it. More is better, as
    // long as counting stays cheap beside replacing.
    let stride = (threshold / sightings).clamp(1, 32.max(threshold / 256));
    let least = (threshold / stride) as u32;
    let stretches: usize = pieces.iter().map(|piece| piece.len().div_ceil(stride * STRETCH)).sum();
    let most_pairs = (stretches * STRETCH).min((alphabet as usize).saturating_pow(2));

    let mut frequent: Vec<_> = count(pieces, stride, most_pairs).at_least(least).collect();
    frequent.sort_unstable_by_key(|&[left, right, count]| (count, left, right));
    frequent.into_iter().map(|[left, right, _]| [left as u16, right as u16]).collect()
}

/// Counts the pairs of one stretch in `stride`.
fn count(pieces: &[&mut [u16]], stride: usize, most_pairs: usize) -> PairMap {
    let mut counts = PairMap::new(most_pairs + 1024);
    let mut batch = Vec::new();
    for (piece, salt) in pieces.iter().zip(0..) {
        batch.resize(piece.len() / stride + STRETCH + 1, [0; 2]);
        let mut len = 0;
        for start in (0..piece.len()).step_by(stride * STRETCH) {
            // Jitter, lest the sample keep step with a periodic text.
            let start = start + (hash(salt, start as u32) >> 40) as usize % stride * STRETCH;
            for pair in piece.get(start..).unwrap_or_default().windows(2).take(STRETCH) {
                let pair = [u32::from(pair[0]), u32::from(pair[1])];
                batch[len] = pair;
                len += usize::from(pair[0].max(pair[1]) != u32::from(BARRIER));
            }
        }
        counts.make_room(len);
        for (at, &[left, right]) in batch[..len].iter().enumerate() {
            if let Some(&[left, right]) = batch.get(at + AHEAD) {
                counts.prefetch(left, right);
            }
            counts.add(left, right);
        }
    }
    counts
}
