//! How often each repeated pair occurs, and where.
//!
//! All occurrences of a pair come into being in the one step that makes its younger symbol. So its
//! places are written once, side by side and in order, and can be prefetched. A place that is lost
//! later stays in the list until the list is used.

use std::ops::Range;

use super::repeats;
use super::text::{Text, UNLABELLED};
use crate::build::pair_map::AHEAD;
use crate::os::hints;

/// In a map of pairs, marks a label. A value without it is the place of a pair's only sighting.
const LABELLED: u32 = 1 << 31;

#[derive(Clone, Copy, Default)]
struct Pair {
    /// The cells with this label. For a pair `xx` they may overlap.
    count: u32,
    /// The pair's part of `Pairs::places`.
    start: u32,
    end: u32,
}

pub(super) struct Pairs {
    /// By label. The first one absorbs what is said about `UNLABELLED`.
    pairs: Vec<Pair>,
    places: Vec<u32>,
    /// The part of `places` that is taken.
    used: usize,
}

impl Pairs {
    /// Labels the repeated pairs of a text without holes, whose symbols are below `alphabet`.
    pub(super) fn new(text: &mut Text, alphabet: u32) -> Self {
        let len = text.cells.len();
        let mut pairs = hints::table_with_capacity(len / 2);
        pairs.push(Pair::default());
        let mut this = Self { pairs, places: Vec::new(), used: 0 };
        let firsts = repeats::find(&text.cells, alphabet);
        for (at, &first) in firsts.iter().enumerate() {
            if let Some(&[near, .., far]) = firsts.get(at + AHEAD..at + 3 * AHEAD) {
                hints::prefetch(&text.cells, far as usize);
                hints::prefetch(&this.pairs, text.label(near) as usize);
            }
            if first != 0 {
                let label = text.label(first);
                let mut entry = if label == UNLABELLED { first } else { label | LABELLED };
                this.sight(text, &mut entry, at as u32);
            }
        }
        drop(firsts);
        this.list_all(text);
        this
    }

    /// The label that the next repeated pair will get.
    pub(super) fn next_label(&self) -> u32 {
        self.pairs.len() as u32
    }

    #[inline(always)]
    pub(super) fn count(&self, label: u32) -> u32 {
        self.pairs[label as usize].count
    }

    /// Counts a pair at `at`, given its entry in the map of this step's pairs.
    #[inline(always)]
    pub(super) fn sight(&mut self, text: &mut Text, entry: &mut u32, at: u32) {
        if *entry == 0 {
            *entry = at;
            return;
        }
        if *entry & LABELLED == 0 {
            text.relabel(*entry, self.next_label());
            *entry = self.next_label() | LABELLED;
            self.pairs.push(Pair { count: 1, ..Pair::default() });
        }
        let label = *entry & !LABELLED;
        text.relabel(at, label);
        self.pairs[label as usize].count += 1;
    }

    #[inline(always)]
    pub(super) fn lose(&mut self, label: u32) {
        let count = &mut self.pairs[label as usize].count;
        *count = count.wrapping_sub(1);
    }

    /// Fills `found` with the places where a pair still stands.
    pub(super) fn find(&mut self, text: &Text, label: u32, found: &mut Vec<u32>) {
        let span = self.span(label);
        let places = &mut self.places[span.clone()];
        let mut kept = 0;
        for index in 0..places.len() {
            if let Some(&ahead) = places.get(index + 2 * AHEAD) {
                hints::prefetch(&text.cells, ahead as usize);
            }
            let at = places[index];
            places[kept] = at;
            kept += usize::from(text.holds(at, label));
        }
        found.clear();
        found.extend_from_slice(&places[..kept]);
        self.pairs[label as usize].end = (span.start + kept) as u32;
    }

    /// The first place where a pair still stands.
    pub(super) fn first(&mut self, text: &Text, label: u32) -> Option<u32> {
        let span = self.span(label);
        let lost =
            self.places[span.clone()].iter().take_while(|&&at| !text.holds(at, label)).count();
        self.pairs[label as usize].start += lost as u32;
        self.places[span].get(lost).copied()
    }

    /// Lists the places of the pairs from label `first` on, which all touch a new symbol at one of
    /// `sites`. Says whether there was room; if not, `list_all` has to be called.
    pub(super) fn list_new(&mut self, text: &Text, first: u32, sites: &[u32]) -> bool {
        if first == self.next_label() {
            return true;
        }
        self.allot(first);
        if self.used > self.places.len() {
            return false;
        }
        let mut last = 0;
        for (index, &at) in sites.iter().enumerate() {
            if let Some(&ahead) = sites.get(index + AHEAD) {
                hints::prefetch(&text.cells, ahead as usize);
            }
            let before = text.previous(at);
            if before != last && text.label(before) >= first {
                self.list(text.label(before), before);
            }
            if text.label(at) >= first {
                self.list(text.label(at), at);
            }
            last = at;
        }
        true
    }

    /// Lists every pair afresh, in a text without holes. The room left over lasts until a good part
    /// of the text is gone, which pays for the next call.
    pub(super) fn list_all(&mut self, text: &Text) {
        (self.places, self.used) = (Vec::new(), 0);
        self.allot(UNLABELLED + 1);
        self.places = hints::zeroed(self.used + text.cells.len() / 2 + self.pairs.len() / 4);
        for (at, cell) in text.cells.iter().enumerate() {
            if let Some([near, .., far]) = text.cells.get(at + AHEAD..at + 2 * AHEAD) {
                hints::prefetch(&self.pairs, far.label as usize);
                hints::prefetch(&self.places, self.pairs[near.label as usize].end as usize);
            }
            if cell.label != UNLABELLED {
                self.list(cell.label, at as u32);
            }
        }
    }

    /// Starts loading what the next few steps will need, each one miss further than the last time.
    #[inline]
    pub(super) fn prefetch(&self, text: &Text, waiting: &[u32], level: u32) {
        if let [_, _, near, _, _, middle, _, _, _, far, ..] = *waiting {
            hints::prefetch(&self.pairs, far as usize);
            hints::prefetch(&self.places, self.span(middle).start);
            if self.count(near) >= level {
                for &at in self.places[self.span(near)].iter().take(2 * AHEAD) {
                    hints::prefetch(&text.cells, at as usize - 1);
                    hints::prefetch(&text.cells, at as usize + 4);
                }
            }
        }
    }

    fn allot(&mut self, first: u32) {
        for pair in &mut self.pairs[first as usize..] {
            (pair.start, pair.end) = (self.used as u32, self.used as u32);
            self.used += pair.count as usize;
        }
    }

    #[inline(always)]
    fn list(&mut self, label: u32, at: u32) {
        let pair = &mut self.pairs[label as usize];
        self.places[pair.end as usize] = at;
        pair.end += 1;
    }

    #[inline(always)]
    fn span(&self, label: u32) -> Range<usize> {
        let pair = &self.pairs[label as usize];
        pair.start as usize..pair.end as usize
    }
}
