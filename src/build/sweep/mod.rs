//! Sweeps: many frequent pairs replaced in one sequential pass.
//!
//! Each sweep counts a sample of the pairs, makes a rule of every pair above a threshold, and
//! replaces those that outrank their right neighbour. Then the threshold falls. The text is worked
//! on in pieces of a fixed size, so threads change nothing but the time.

mod count;
mod ranks;

use rayon::prelude::*;

use super::rules::{Body, Rules};
use ranks::Ranks;

/// Symbols in a piece, before any is replaced.
const PIECE: usize = 1 << 16;

/// Sweeps `text` until the threshold is `least`.
pub(super) fn run(text: &mut Vec<u32>, least: usize, rules: &mut Rules) {
    let mut threshold = text.len() / super::tune("T0", 64) as usize;
    let ratio = super::tune("RATIO", 20) as usize;
    let mut pieces: Vec<&mut [u32]> = text.chunks_mut(PIECE).collect();
    while threshold >= least {
        let frequent = count::frequent_pairs(&pieces, threshold, rules.next_id());
        super::trace(format_args!(
            "counted t={threshold} n={} pairs={}",
            pieces.iter().map(|p| p.len()).sum::<usize>(),
            frequent.len()
        ));
        if !frequent.is_empty() {
            let (ranks, before_first) = (Ranks::new(&frequent), rules.next_id() - 1);
            for pair in &frequent {
                rules.push(Body::Sequence(pair));
            }
            pieces.par_iter_mut().for_each_init(Vec::new, |scratch, piece| {
                let len = replace(piece, &ranks, before_first, scratch);
                *piece = &mut std::mem::take(piece)[..len];
            });
        }
        super::trace(format_args!("swept"));
        threshold = if threshold > least { (threshold * 10 / ratio).max(least) } else { 0 };
    }

    let lens: Vec<usize> = pieces.iter().map(|piece| piece.len()).collect();
    let mut end = 0;
    for (index, len) in lens.into_iter().enumerate() {
        text.copy_within(index * PIECE..index * PIECE + len, end);
        end += len;
    }
    text.truncate(end);
    text.shrink_to_fit();
}

/// Replaces pairs in place, the pair of rank r by the id `before_first + r`. Returns the new length.
fn replace(piece: &mut [u32], ranks: &Ranks, before_first: u32, scratch: &mut Vec<u32>) -> usize {
    ranks.of_each_pair(piece, scratch);
    scratch.extend([0, 0]);
    let (mut len, mut covered) = (0, false);
    for (at, ranks) in (0..piece.len()).zip(scratch.windows(2)) {
        let take = !covered & (ranks[0] >= ranks[1].max(1));
        piece[len] = std::hint::select_unpredictable(take, before_first + ranks[0], piece[at]);
        len += usize::from(!covered);
        covered = take;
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
            |pair: &[u32]| pairs.iter().position(|p| pair.starts_with(p)).map_or(0, |r| r + 1);
        let mut rng = fastrand::Rng::with_seed(1);
        for len in 0..200 {
            let mut piece: Vec<u32> = (0..len).map(|_| rng.u32(1..5)).collect();
            let (mut expected, mut rest) = (Vec::new(), &piece[..]);
            while let [first, after @ ..] = rest {
                let taken = rank(rest) > 0 && rank(rest) >= rank(after);
                expected.push(if taken { 100 + rank(rest) as u32 } else { *first });
                rest = &after[usize::from(taken)..];
            }
            let len = replace(&mut piece, &Ranks::new(&pairs), 100, &mut Vec::new());
            assert_eq!(piece[..len], expected);
        }
    }
}
