//! Guesses at where a new text lies in an earlier one. A wrong one costs only time.

use std::collections::HashMap;
use std::ops::Range;

use crate::container::link::Link;

/// Old text is looked at this far beyond where a lead puts it, and more with the distance from the
/// place that is sure: a quarter of that.
const LEAST_SLACK: u64 = 2 << 10;
const DRIFT: u64 = 4;
pub(super) const MOST_SLACK: u64 = 2 << 20;

/// A hit speaks for the text around it for this many times the mean distance between anchors.
const REACH: u64 = 8;

/// A stretch of a block that is a new version of some bytes of the archive.
#[derive(Clone, Debug)]
pub(crate) struct Hint {
    /// In the content of the block.
    pub new: Range<u64>,
    /// In the bytes of all files.
    pub old: Range<u64>,
}

#[derive(Clone, Debug)]
pub(super) struct Lead {
    /// The stretch of the new text that it speaks for.
    pub range: Range<u64>,
    /// An offset in the new text, and the one in the old that it is thought to be.
    pub new: u64,
    pub old: u64,
    /// Whether the two are known to have the same bytes there.
    pub is_hit: bool,
    pub slack: u64,
    /// The old text outside this is of no use.
    pub bounds: Range<u64>,
}

/// The leads into one earlier text.
pub(super) type Leads = (Link, Vec<Lead>);

impl Lead {
    /// A lead from all of `new` to all of `old`.
    pub(super) fn between(new: Range<u64>, old: Range<u64>, slack: u64) -> Self {
        Self { new: new.start, old: old.start, range: new, is_hit: false, slack, bounds: old }
    }

    /// The old text in which to look for `part` of the new.
    pub(super) fn window(&self, part: Range<u64>) -> Range<u64> {
        let slack = |at: u64| (self.slack + at.abs_diff(self.new) / DRIFT).min(MOST_SLACK);
        let start = (self.old + part.start).saturating_sub(self.new + slack(part.start));
        let end = (self.old + part.end + slack(part.end)).saturating_sub(self.new);
        start.max(self.bounds.start)..end.min(self.bounds.end)
    }
}

/// The leads for `hits`, by the number of their block. Each hit is an offset in the new text, a
/// block and an offset there, and the first of these rise.
///
/// A hit counts only if one of its neighbours agrees with it: a lone one is mostly some boilerplate,
/// and not worth decoding a shard for.
pub(super) fn from_hits(
    hits: &[(u64, (u32, u64))],
    spacing: impl Fn(u32) -> u64,
) -> HashMap<u32, Vec<Lead>> {
    let mut by_block = HashMap::<u32, Vec<(u64, u64)>>::new();
    for &(new, (block, old)) in hits {
        by_block.entry(block).or_default().push((new, old));
    }
    let leads = by_block.into_iter().map(|(block, hits)| {
        let reach = REACH * spacing(block);
        let agree = |a: &(u64, u64), b: &(u64, u64)| {
            let (distance, drift) = (a.0.abs_diff(b.0), (a.0 + b.1).abs_diff(b.0 + a.1));
            a != b && distance <= reach && drift <= distance / 2 + 256
        };
        let near = |index: usize| &hits[index.saturating_sub(3)..hits.len().min(index + 4)];
        let is_backed = |&index: &usize| near(index).iter().any(|other| agree(&hits[index], other));
        let hits: Vec<_> = (0..hits.len()).filter(is_backed).map(|index| hits[index]).collect();
        let lead = |(index, &(new, old)): (usize, &(u64, u64))| {
            let before = index.checked_sub(1).map_or(0, |before| hits[before].0);
            let after = hits.get(index + 1).map_or(u64::MAX, |after| after.0);
            let range = new.saturating_sub(reach).max(before)..(new + reach).min(after);
            Lead { range, new, old, is_hit: true, slack: LEAST_SLACK, bounds: 0..u64::MAX }
        };
        (block, hits.iter().enumerate().map(lead).collect::<Vec<_>>())
    });
    leads.filter(|(_, leads)| !leads.is_empty()).collect()
}
