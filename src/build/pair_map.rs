//! A hash table from pairs of ids to numbers, which unlike a general one can be prefetched.

use crate::os::hints;

/// How many items ahead a loop should prefetch to hide a miss.
pub(super) const AHEAD: usize = 16;

/// Spreads a pair over 64 bits, the top ones best. No two pairs have the same hash.
#[inline(always)]
pub(super) fn hash(left: u32, right: u32) -> u64 {
    (u64::from(left) << 32 | u64::from(right)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Each share of the pairs costs a pass over the text, so more than this do not pay.
pub(super) const MAX_SHARES: usize = 8;

/// Which of `shares` a pair falls to. This takes other bits of the hash than a map does.
#[inline(always)]
pub(super) fn share_of(left: u32, right: u32, shares: usize) -> usize {
    ((hash(left, right) >> 20 & 0xffff) as usize * shares) >> 16
}

/// Open addressing. It grows only when told to. A pair whose value is zero is absent.
#[derive(Default)]
pub(super) struct PairMap {
    /// `[left, right, value]`
    slots: Vec<[u32; 3]>,
    /// The pairs that were put in by `add` or `keep_first`.
    added: usize,
}

impl PairMap {
    /// A map for up to `pairs` pairs.
    pub(super) fn new(pairs: usize) -> Self {
        Self { slots: hints::zeroed(pairs + pairs / 4 + 1), added: 0 }
    }

    /// Empties the map and makes it fit `pairs` pairs, with room to spare.
    pub(super) fn reset(&mut self, pairs: usize) {
        self.slots.clear();
        self.slots.resize(2 * pairs + 1, [0; 3]);
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, left: u32, right: u32) {
        hints::prefetch(&self.slots, self.home(left, right));
    }

    /// The value of a pair, zero if it is new.
    #[inline(always)]
    pub(super) fn entry(&mut self, left: u32, right: u32) -> &mut u32 {
        let mut at = self.home(left, right);
        loop {
            let [l, r, value] = self.slots[at];
            if ((l ^ left) | (r ^ right)).min(value) == 0 {
                let slot = &mut self.slots[at];
                (slot[0], slot[1]) = (left, right);
                return &mut slot[2];
            }
            at = if at + 1 == self.slots.len() { 0 } else { at + 1 };
        }
    }

    /// Counts a pair.
    #[inline(always)]
    pub(super) fn add(&mut self, left: u32, right: u32) {
        let count = self.entry(left, right);
        *count += 1;
        let is_new = *count == 1;
        self.added += usize::from(is_new);
    }

    /// Gives a pair this `value` if it has none. Returns the value that it had.
    #[inline(always)]
    pub(super) fn keep_first(&mut self, left: u32, right: u32, value: u32) -> u32 {
        let entry = self.entry(left, right);
        let old = *entry;
        *entry = if old == 0 { value } else { old };
        self.added += usize::from(old == 0);
        old
    }

    /// Grows, if need be, so that `more` new pairs can be put in.
    pub(super) fn make_room(&mut self, more: usize) {
        let needed = self.added + more;
        if needed + needed / 8 >= self.slots.len() {
            let mut larger = Self { added: self.added, ..Self::new(2 * needed) };
            for [left, right, count] in self.at_least(1) {
                *larger.entry(left, right) = count;
            }
            *self = larger;
        }
    }

    /// Every `[left, right, value]` whose value is at least `least`, which must not be zero.
    pub(super) fn at_least(&self, least: u32) -> impl Iterator<Item = [u32; 3]> {
        self.slots.iter().copied().filter(move |slot| slot[2] >= least)
    }

    #[inline(always)]
    fn home(&self, left: u32, right: u32) -> usize {
        (((hash(left, right) >> 32) * self.slots.len() as u64) >> 32) as usize
    }
}
