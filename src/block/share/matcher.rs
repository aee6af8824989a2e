//! Finds the long stretches that a text has in common with some windows of an older one.

use std::ops::Range;

/// One place in this many of the old text is indexed, by this many bytes.
const STEP: usize = 16;
const KEY: usize = 24;

/// A shorter match costs more as a run than as text. One that takes up again where the last broke
/// off is cheaper, so it may be shorter.
const LEAST: usize = 96;
pub(super) const LEAST_RESUMED: usize = 40;
const NEAR: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Match {
    pub new: usize,
    pub old: usize,
    pub len: usize,
}

impl Match {
    fn end(&self) -> usize {
        self.new + self.len
    }
}

pub(super) struct Matcher<'a> {
    /// The windows, end to end.
    old: &'a [u8],
    /// Where each ends.
    ends: &'a [usize],
    /// By the hash of the bytes there: a place in `old`, plus one.
    places: Vec<u32>,
}

impl<'a> Matcher<'a> {
    pub(super) fn new(old: &'a [u8], ends: &'a [usize]) -> Self {
        let mut places = vec![0; 2 * old.len() / STEP + 1];
        for (key, place) in old.windows(KEY).zip(1..).step_by(STEP) {
            let slot = slot(key, places.len());
            places[slot] = place;
        }
        Self { old, ends, places }
    }

    /// The matches in `range` of `new`, in order. None goes from one window into the next.
    pub(super) fn find(&self, new: &[u8], range: Range<usize>) -> Vec<Match> {
        let (new, mut at, mut found) = (&new[..range.end], range.start, Vec::<Match>::new());
        while let Some(key) = new.get(at..at + KEY) {
            let last = found.last().copied();
            let resumed = last.map(|last| last.old + (at - last.new));
            let indexed = (self.places[slot(key, self.places.len())] as usize).checked_sub(1);
            let floor = last.map_or(range.start, |last| last.end());
            let grow = |old: Option<usize>| {
                let old = old.filter(|&old| self.old.get(old..old + KEY) == Some(key))?;
                let grown = self.grow(new, Match { new: at, old, len: 0 }, floor);
                let is_near = resumed.is_some_and(|resumed| resumed.abs_diff(old) <= NEAR);
                (grown.len >= if is_near { LEAST_RESUMED } else { LEAST }).then_some(grown)
            };
            let Some(mut next) = grow(resumed).or_else(|| grow(indexed)) else {
                at += 1;
                continue;
            };
            // A match that reaches back over earlier ones takes their place. The bound on that
            // keeps the time linear.
            let mut budget = 4 * next.len + 4096;
            while let Some(last) = found.last().filter(|last| last.end() == next.new) {
                budget = budget.saturating_sub(last.len);
                let window = self.window(next.old);
                let from = next.old.checked_sub(last.len).filter(|&from| from >= window.start);
                let Some(from) = from.filter(|_| budget > 0) else { break };
                if self.old[from..next.old] != new[last.new..next.new] {
                    break;
                }
                let longer = Match { new: last.new, old: from, len: last.len + next.len };
                found.pop();
                next = self.grow(new, longer, found.last().map_or(range.start, Match::end));
            }
            at = next.end();
            found.push(next);
        }
        found
    }

    fn window(&self, place: usize) -> Range<usize> {
        let index = self.ends.partition_point(|&end| end <= place);
        index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]
    }

    /// `seed` as far as it goes in both directions, but not back past `floor`.
    fn grow(&self, new: &[u8], seed: Match, floor: usize) -> Match {
        let window = self.window(seed.old);
        let ahead = common_prefix(&new[seed.end()..], &self.old[seed.old + seed.len..window.end]);
        let before =
            new[floor..seed.new].iter().rev().zip(self.old[window.start..seed.old].iter().rev());
        let back = before.take_while(|(a, b)| a == b).count();
        Match { new: seed.new - back, old: seed.old - back, len: back + seed.len + ahead }
    }
}

#[inline]
fn slot(key: &[u8], slots: usize) -> usize {
    let words = key.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
    let hash = words
        .fold(0u64, |hash, word| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    (((hash >> 32) * slots as u64) >> 32) as usize
}

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let blocks = a.as_chunks::<32>().0.iter().zip(b.as_chunks::<32>().0);
    let whole = 32 * blocks.take_while(|(a, b)| a == b).count();
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_are_true_and_leave_little_more_than_the_edits() {
        for seed in 0..40 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let alphabet = if seed % 2 == 0 { 4 } else { 26 };
            let old: Vec<_> = (0..40_000).map(|_| b'a' + rng.u8(..alphabet)).collect();
            let (mut new, ends) = (old.clone(), [rng.usize(1..old.len()), old.len()]);
            for _ in 0..10 {
                let at = rng.usize(..new.len() - 50);
                new.splice(at..at + rng.usize(..50), (0..rng.usize(..50)).map(|_| b'#'));
            }
            let (found, mut end) = (Matcher::new(&old, &ends).find(&new, 0..new.len()), 0);
            for it in &found {
                assert!(it.new >= std::mem::replace(&mut end, it.end()), "seed {seed}");
                assert_eq!(new[it.new..it.end()], old[it.old..][..it.len], "seed {seed}");
                assert!(it.old >= ends[0] || it.old + it.len <= ends[0], "seed {seed}");
            }
            let left = new.len() - found.iter().map(|it| it.len).sum::<usize>();
            assert!(left <= 700 && found.len() <= 13, "seed {seed}: {left} bytes, {found:?}");
        }
    }
}
