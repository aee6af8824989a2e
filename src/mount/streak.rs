//! Noticing that the archive is read in order, as by `tar` or `cat`, to decode what comes next.

use std::ops::Range;

/// A read that starts this near to the end of the last one goes on from it. The kernel's requests
/// overtake each other, and a walk may take a folder's files in another order.
const NEAR: u64 = 4 << 20;

/// There is a look ahead each time that this much more has been read.
const STEP: u64 = 256 << 10;

/// It reaches this many times as far as the streak is long, up to a limit.
const BOLDNESS: u64 = 4;
const MOST_AHEAD: u64 = 64 << 20;

#[derive(Default)]
pub(super) struct Streak {
    /// In the bytes of all files.
    end: u64,
    len: u64,
}

impl Streak {
    /// Notes a read, and now and then gives what is likely to be wanted, from the start of that on.
    pub(super) fn note(&mut self, read: Range<u64>) -> Option<Range<u64>> {
        let before = if read.start.abs_diff(self.end) <= NEAR { self.len } else { 0 };
        *self = Self { end: read.end, len: before + (read.end - read.start) };
        let ahead = MOST_AHEAD.min(self.len.saturating_mul(BOLDNESS));
        (before > 0 && before / STEP < self.len / STEP)
            .then(|| read.start..read.end.saturating_add(ahead))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_reads_in_order_look_ahead_and_ever_further_up_to_the_limit() {
        let (mut streak, len) = (Streak::default(), 128 << 10);
        let mut ahead = |start: u64| Some(streak.note(start..start + len)?.end - start - len);
        assert!((1..100).all(|jump| ahead(jump * 2 * NEAR).is_none()));
        let looks: Vec<_> = (0..1000).filter_map(|next| ahead(next * len)).collect();
        assert_eq!((looks.len(), looks[0], looks[499]), (500, 1 << 20, MOST_AHEAD));
        assert!(looks.is_sorted());
    }
}
