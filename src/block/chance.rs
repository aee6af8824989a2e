//! Finds the plain shards whose bytes are as if drawn one by one, however unevenly.
//!
//! A grammar is slowest on those, and then loses to `letters`. They give themselves away: their
//! short substrings repeat no more often than chance has it.

use std::ops::Range;

use rayon::prelude::*;

use super::intake::Chunked;
use super::route::Routes;
use crate::build::{Level, Plan};
use crate::filter::Look;

/// So many bytes are judged first, which is where nearly all data fails.
const FRONT: usize = 32 << 10;

/// A shorter text has too few substrings to judge by, and takes little time anyway.
const LEAST: u64 = 256 << 10;

/// One substring in this many is counted, chosen by its content.
const SAMPLING: u64 = 32;

/// Makes noise of those shards, so that they get no grammar. [`Level::Fast`] has no `letters`.
pub(super) fn set_apart(text: &Chunked, routes: &mut Routes, plan: &Plan) {
    if plan.level == Level::Fast {
        return;
    }
    let mut parts: Vec<Vec<Range<usize>>> = vec![Vec::new(); routes.looks.len()];
    routes.stretches.iter().for_each(|stretch| parts[stretch.shard].push(stretch.ids.clone()));
    let shards = routes.looks.par_iter_mut().zip(parts);
    shards.filter(|(look, _)| **look == Look::Plain).for_each(|(look, parts)| {
        let len: u64 = parts.iter().map(|ids| text.len_of(ids.clone())).sum();
        if !(LEAST..2 * plan.shard_limit).contains(&len) {
            return;
        }
        let ids = parts.iter().flat_map(|ids| &text.ids[ids.clone()]);
        let chunks = ids.map(|&id| text.chunks.get(id));
        let front = chunks.clone().scan(0, |before, chunk| {
            (std::mem::replace(before, *before + chunk.len()) < FRONT).then_some(chunk)
        });
        if is_by_chance(front) && is_by_chance(chunks) {
            *look = Look::Noise;
        }
    });
}

fn is_by_chance<'a>(chunks: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
    let mut counts = [0u64; 256];
    chunks.clone().flatten().for_each(|&byte| counts[usize::from(byte)] += 1);
    let len = counts.iter().sum::<u64>() as f64;
    let alike = counts.iter().map(|count| count * count).sum::<u64>() as f64 / (len * len);

    // The shortest substrings of which chance repeats under one in a hundred, and how likely two
    // of them are to be equal.
    let likelihoods = std::iter::successors(Some(alike), |shorter| Some(shorter * alike));
    let Some((width, likelihood)) = (1..=8).zip(likelihoods).find(|it| it.1 * len < 0.02) else {
        return false;
    };
    let words = chunks.flat_map(|chunk| chunk.windows(8)).map(|word| {
        let word = u64::from_le_bytes(word.try_into().expect("8 bytes"));
        (word & u64::MAX >> (64 - 8 * width)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    let mut sample: Vec<_> = words.filter(|&hash| hash < u64::MAX / SAMPLING).collect();
    sample.sort_unstable();
    let pairs = |same: &[u64]| same.len() as u64 * (same.len() as u64 - 1) / 2;
    let found: u64 = sample.chunk_by(u64::eq).map(pairs).sum();
    let expected = len * len / 2.0 * likelihood / SAMPLING as f64;
    let is_fair = sample.len() as f64 > len / (2 * SAMPLING) as f64;
    is_fair && found as f64 <= 1.25 * expected + 4.0 * expected.sqrt() + 4.0
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    const LEN: usize = 1 << 20;

    fn is_by_chance(text: &[u8]) -> bool {
        super::is_by_chance(text.chunks(400))
    }

    fn drawn(byte: impl Fn(&mut Rng) -> u8) -> Vec<u8> {
        let mut rng = Rng::with_seed(1);
        (0..LEN).map(|_| byte(&mut rng)).collect()
    }

    #[test]
    fn bytes_that_are_drawn_one_by_one_pass_however_uneven() {
        assert!(is_by_chance(&drawn(|rng| rng.u8(..128))));
        assert!(is_by_chance(&drawn(|rng| rng.u8(b'a'..=b'p'))));
        assert!(is_by_chance(&drawn(|rng| rng.u8(..).min(rng.u8(..)))));
    }

    #[test]
    fn a_few_repeats_or_short_words_do_not() {
        let mut text = drawn(|rng| rng.u8(..128));
        let mut rng = Rng::with_seed(2);
        for width in 2..6 {
            let word = |_| &text[width * rng.usize(..1 << 12)..][..width];
            assert!(!is_by_chance(&(0..LEN / width).map(word).collect::<Vec<_>>().concat()));
        }
        text.copy_within(..LEN / 50, LEN / 2);
        assert!(!is_by_chance(&text));
        assert!(!is_by_chance(&[7; LEN]));
    }
}
