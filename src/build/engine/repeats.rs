//! Finds which pairs of a text repeat an earlier one.
//!
//! The pairs of a long text are dealt into shares by their hash, which keeps each table small.

use super::text::Cell;
use crate::build::pair_map::{AHEAD, MAX_SHARES, PairMap, share_of};
use crate::build::rules::SEPARATOR;
use crate::os::hints;

/// The most pairs in a share, up to `MAX_SHARES`.
const SHARE: usize = 1 << 22;

const BATCH: usize = 4096;

/// For each pair of `cells`, where it first stood, or zero if that is here. The symbols are below
/// `alphabet`, and the first is a separator.
pub(super) fn find(cells: &[Cell], alphabet: u32) -> Vec<u32> {
    let most_pairs = cells.len().min((alphabet as usize).saturating_pow(2));
    let shares = most_pairs.div_ceil(SHARE).next_power_of_two().min(MAX_SHARES);
    find_in_shares(cells, most_pairs, shares)
}

fn find_in_shares(cells: &[Cell], most_pairs: usize, shares: usize) -> Vec<u32> {
    let mut firsts = hints::zeroed(cells.len());
    for share in 0..shares {
        find_share(cells, (share, shares), most_pairs / shares, &mut firsts);
    }
    firsts
}

fn find_share(cells: &[Cell], (mine, shares): (usize, usize), pairs: usize, firsts: &mut [u32]) {
    let mut seen = PairMap::new(pairs + BATCH.min(cells.len()));
    let mut batch = vec![[0; 3]; BATCH.min(cells.len())];
    for start in (0..cells.len()).step_by(BATCH) {
        let mut len = 0;
        for (pair, at) in cells[start..].windows(2).take(BATCH).zip(start as u32..) {
            let (left, right) = (pair[0].symbol, pair[1].symbol);
            batch[len] = [left, right, at];
            let is_mine = share_of(left, right, shares) == mine;
            len += usize::from(is_mine & (left.max(right) != SEPARATOR));
        }
        seen.make_room(len);
        for (index, &[left, right, at]) in batch[..len].iter().enumerate() {
            if let Some(&[left, right, ahead]) = batch[..len].get(index + AHEAD) {
                seen.prefetch(left, right);
                hints::prefetch(firsts, ahead as usize);
            }
            firsts[at as usize] = seen.keep_first(left, right, at);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::super::text::Text;
    use super::*;

    #[test]
    fn one_share_or_several_find_each_first_place() {
        for (len, alphabet) in [(0, 1), (10_000, 1), (10_000, 50), (50_000, 2_000)] {
            let mut rng = fastrand::Rng::with_seed(1);
            let symbol = || if rng.u8(..) == 0 { SEPARATOR } else { rng.u32(..alphabet) };
            let cells = Text::new(len, std::iter::repeat_with(symbol).take(len)).cells;
            let (mut seen, mut expected) = (HashMap::new(), vec![0; cells.len()]);
            for (at, pair) in cells.windows(2).enumerate() {
                let pair = [pair[0].symbol, pair[1].symbol];
                let first = *seen.entry(pair).or_insert(at);
                if first < at && !pair.contains(&SEPARATOR) {
                    expected[at] = first as u32;
                }
            }
            assert!(find(&cells, alphabet) == expected, "{len} of {alphabet}");
            assert!(find_in_shares(&cells, 0, 3) == expected, "{len} of {alphabet}, in shares");
        }
    }
}
