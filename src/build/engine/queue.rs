//! Pairs by frequency, highest first, and first come first served within one frequency.
//!
//! A pair's frequency only falls, so it is filed under an upper bound, and filed again lower down
//! if it turns out to be less when its turn comes.

use std::collections::BTreeMap;

pub(super) struct Queue {
    /// The frequency being served.
    level: u32,
    current: Vec<u32>,
    served: usize,
    /// A list for each frequency up to the square root of the text's length.
    low: Vec<Vec<u32>>,
    /// The few pairs that are more frequent than that.
    high: BTreeMap<u32, Vec<u32>>,
}

impl Queue {
    pub(super) fn new(text_len: usize) -> Self {
        let low = vec![Vec::new(); text_len.isqrt() + 1];
        Self { level: u32::MAX, current: Vec::new(), served: 0, low, high: BTreeMap::new() }
    }

    pub(super) fn level(&self) -> u32 {
        self.level
    }

    /// Files a pair whose frequency is at most `bound`, unless that says it does not repeat.
    #[inline]
    pub(super) fn push(&mut self, label: u32, bound: u32) {
        if bound >= self.level {
            self.current.push(label);
        } else if bound >= 2 {
            match self.low.get_mut(bound as usize) {
                Some(list) => list.push(label),
                None => self.high.entry(bound).or_default().push(label),
            }
        }
    }

    /// The next pair of this level.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<u32> {
        let label = *self.current.get(self.served)?;
        self.served += 1;
        Some(label)
    }

    /// The pairs of this level that have not been served.
    pub(super) fn waiting(&mut self) -> &mut [u32] {
        &mut self.current[self.served..]
    }

    /// Goes down to the next level, if there is one.
    pub(super) fn descend(&mut self) -> bool {
        let from_low = || self.low.pop().map(|list| (self.low.len() as u32, list));
        let Some((level, list)) = self.high.pop_last().or_else(from_low) else { return false };
        (self.level, self.current, self.served) = (level, list, 0);
        level >= 2
    }
}
