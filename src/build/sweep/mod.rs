//! Sweeps: many frequent pairs replaced in one sequential pass, at two bytes a symbol.
//!
//! Each sweep counts a sample of the pairs, makes a rule of every pair above a threshold, and
//! replaces those that their right neighbour does not outrank. Then the threshold falls.

mod count;
mod ranks;

use super::Meter;
use super::plan::{ENGINE_WINDOW, Effort};
use super::rules::{Body, Rules};
use crate::os::with_best_instructions;
pub(super) use count::BARRIER;
use ranks::Ranks;

/// Symbols in a piece, before any is replaced.
const PIECE: usize = 1 << 16;

/// Sweeps `text` as far as `effort` says, or until the ids run out. Returns what is left of each piece.
pub(super) fn run<'a>(
    text: &'a mut [u16],
    effort: &Effort,
    rules: &mut Rules,
    meter: &Meter,
) -> Vec<&'a mut [u16]> {
    let whole = text.len();
    let mut threshold = whole / effort.first_share;
    let mut pieces: Vec<&mut [u16]> = text.chunks_mut(PIECE).collect();
    loop {
        let len: usize = pieces.iter().map(|piece| piece.len()).sum();
        meter.reach(1.0 - len as f32 / whole.max(1) as f32);
        let room = usize::from(BARRIER) - rules.next_id() as usize;
        let least = if len > ENGINE_WINDOW { 16 } else { effort.least_frequency };
        if threshold < least || room == 0 {
            return pieces;
        }
        let frequent = count::frequent_pairs(&pieces, threshold, effort.sightings, rules.next_id());
        let frequent = &frequent[frequent.len().saturating_sub(room)..];
        if !frequent.is_empty() {
            let (ranks, before_first) = (Ranks::new(frequent), rules.next_id() - 1);
            for pair in frequent {
                rules.push(Body::Sequence(&pair.map(u32::from)));
            }
            for piece in &mut pieces {
                let len = with_best_instructions(
                    #[inline(always)]
                    || replace(piece, &ranks, before_first),
                );
                *piece = &mut std::mem::take(piece)[..len];
            }
        }
        threshold /= effort.fall;
    }
}

/// Replaces pairs in place, the pair of rank r by the id `before_first + r`. Returns the new length.
///
/// It goes in batches and in stages, so that all but the table's loads and the last stage become
/// vector instructions.
#[inline(always)]
fn replace(piece: &mut [u16], ranks: &Ranks, before_first: u32) -> usize {
    const BATCH: usize = 1024;
    const TAKEN: u32 = 1 << 31;
    let (mut rank, mut choice, mut out) = ([0; BATCH + 1], [0; BATCH], [0; BATCH]);
    let (mut len, mut free) = (0, 1);
    for start in (0..piece.len()).step_by(BATCH) {
        let count = BATCH.min(piece.len() - start);
        ranks.of_each_pair(&piece[start..], &mut rank[..=count]);
        for (at, &symbol) in piece[start..start + count].iter().enumerate() {
            let is_best = rank[at] >= rank[at + 1].max(1);
            choice[at] = if is_best { TAKEN | (before_first + rank[at]) } else { symbol.into() };
        }
        let mut kept = 0;
        for &choice in &choice[..count] {
            out[kept % BATCH] = choice as u16;
            kept += free as usize;
            free = 1 ^ (free & choice >> 31);
        }
        piece[len..len + kept].copy_from_slice(&out[..kept]);
        len += kept;
    }
    len
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pair_is_replaced_unless_the_next_one_outranks_it() {
        let pairs = [[1, 2], [2, 3], [4, 4]];
        let rank =
            |pair: &[u16]| pairs.iter().position(|p| pair.starts_with(p)).map_or(0, |r| r + 1);
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (0..50).chain(1000..1050).chain(5000..5050) {
            let mut piece: Vec<u16> = (0..len).map(|_| rng.u16(1..5)).collect();
            let (mut expected, mut rest) = (Vec::new(), &piece[..]);
            while let [first, after @ ..] = rest {
                let taken = rank(rest) > 0 && rank(rest) >= rank(after);
                expected.push(if taken { 100 + rank(rest) as u16 } else { *first });
                rest = &after[usize::from(taken)..];
            }
            let len = replace(&mut piece, &Ranks::new(&pairs), 100);
            assert_eq!(piece[..len], expected);
        }
    }
}
