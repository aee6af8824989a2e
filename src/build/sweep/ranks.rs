//! The pairs of one sweep, in a table that is read without a branch.

use std::hint::select_unpredictable;

use crate::build::pair_map::{AHEAD, hash};
use crate::os::hints;

/// Maps a pair to its rank, and any other to zero.
///
/// The top bits of a pair's hash choose a bucket. An entry keeps the other bits, which tell the pair
/// exactly, and the rank where the top bits were shifted out. The few pairs that find their bucket
/// full of better ones wait for a later sweep.
pub(super) struct Ranks {
    buckets: Vec<[u64; 2]>,
    bits: u32,
}

impl Ranks {
    /// Ranks `pairs` from 1 up.
    pub(super) fn new(pairs: &[[u32; 2]]) -> Self {
        let len = (2 * pairs.len()).next_power_of_two().max(1024);
        let (mut buckets, bits) = (hints::zeroed::<[u64; 2]>(len), len.ilog2());
        for (&[left, right], rank) in pairs.iter().zip(1..) {
            let hash = hash(left, right);
            let bucket = &mut buckets[(hash >> (64 - bits)) as usize];
            *bucket = [hash << bits | rank, bucket[0]];
        }
        Self { buckets, bits }
    }

    /// Sets `ranks` to the rank of each pair of neighbours in `text`.
    pub(super) fn of_each_pair(&self, text: &[u32], ranks: &mut Vec<u32>) {
        ranks.clear();
        let mut rest = text;
        if size_of_val(&self.buckets[..]) > 512 << 10 {
            ranks.extend(text.windows(AHEAD + 2).map(|window| {
                hints::prefetch(&self.buckets, self.home(hash(window[AHEAD], window[AHEAD + 1])));
                self.rank(window[0], window[1])
            }));
            rest = &text[ranks.len()..];
        }
        ranks.extend(rest.windows(2).map(|pair| self.rank(pair[0], pair[1])));
    }

    #[inline(always)]
    fn rank(&self, left: u32, right: u32) -> u32 {
        let hash = hash(left, right);
        let [a, b] = self.buckets[self.home(hash)].map(|entry| entry ^ hash << self.bits);
        // An empty entry matches only a hash whose other bits are zero, and then gives rank zero.
        let rank = a.min(b);
        select_unpredictable(rank < self.buckets.len() as u64, rank as u32, 0)
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (hash >> (64 - self.bits)) as usize
    }
}
