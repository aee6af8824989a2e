//! One block under search, and the choice between its grammar and its bytes.
//!
//! The choice changes only the time that a search takes, never what it finds.

use std::ops::Range;
use std::sync::Arc;

use super::automaton::Automaton;
use super::pattern::Pattern;
use super::skip::Skipper;
use super::summary::Summaries;
use crate::grammar::{Content, Cursor};

/// The bytes that are expanded and scanned in the time of one visit to a symbol, for a pattern that
/// has a literal to look for and for one that has none.
const BYTES_PER_VISIT: (u64, u64) = (24, 6);

/// A line that is found on the grammar costs about as much as scanning this many bytes.
const BYTES_PER_LINE: u64 = 256;

/// Less than the first is not worth a change of way. The second bounds a wrong guess.
const STRETCH: Range<u64> = 4 << 10..64 << 10;

const LONG_LINE: u64 = 16 << 10;

/// What a search may spend on a block's grammar.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Budget {
    /// This much memory, and the time that it would take to scan the bytes that are wanted.
    Like { wanted: u64, memory: u64 },
    /// This many visits, which are spent wherever the grammar can be used at all.
    #[cfg(test)]
    Visits(u64),
}

pub(crate) struct Block {
    pub(super) content: Arc<Content>,
    pub(super) cursor: Cursor,
    /// None if the block is scanned.
    pub(super) rules: Option<(Summaries, Skipper)>,
    /// The automaton that the summaries were made with, if that is not the search's own.
    pub(super) automaton: Option<Box<Automaton>>,
    /// By how many bytes of scanning the lines shown of late have outweighed the bytes passed.
    surplus: u64,
    /// The fewest bytes that are worth a change of way. With 0 the grammar is used wherever it can be.
    least_stretch: u64,
}

/// What to do next.
pub(super) enum Way {
    /// Scan up to this offset.
    Scan(u64),
    /// Skip over this range of the grammar's text.
    Skip(Range<u64>),
}

impl Block {
    pub(crate) fn new(
        content: Arc<Content>,
        pattern: &Pattern,
        automaton: &mut Automaton,
        budget: Budget,
    ) -> Self {
        let grammar = content.grammar();
        let (fuel, least_stretch) = match budget {
            Budget::Like { wanted, memory } => {
                let (fast, slow) = BYTES_PER_VISIT;
                let literals: usize = grammar.literals().iter().map(<[u8]>::len).sum();
                let saved = wanted.saturating_sub(content.folds().covered() + literals as u64);
                let fuel = saved / if pattern.scans_fast() { fast } else { slow };
                let pays =
                    fuel >= grammar.measures().size() && Summaries::memory(grammar) <= memory;
                // Most patterns take two or three visits a symbol, which is still a gain.
                (if pays { 4 * fuel } else { 0 }, STRETCH.start)
            }
            #[cfg(test)]
            Budget::Visits(visits) => (visits, 0),
        };
        let summaries = (fuel > 0).then(|| Summaries::new(grammar, pattern, automaton, fuel));
        let rules = summaries.flatten().map(|summaries| (summaries, Skipper::new(grammar)));
        Self {
            cursor: Cursor::new(content.clone()),
            content,
            rules,
            automaton: None,
            surplus: 0,
            least_stretch,
        }
    }

    /// A block with an automaton of its own, which any thread can make. A line that it shares with
    /// other blocks has to be scanned, so there is none if its lines are long.
    pub(crate) fn apart(
        content: Arc<Content>,
        pattern: &Pattern,
        mut automaton: Automaton,
        memory: u64,
    ) -> Option<Self> {
        let budget = Budget::Like { wanted: content.len(), memory };
        let block = Self::new(content, pattern, &mut automaton, budget);
        let grammar = block.content.grammar();
        let is_long = |(summaries, _): &(Summaries, _)| {
            summaries.newlines(grammar.start()) < grammar.len() / LONG_LINE
        };
        (!block.rules.as_ref().is_some_and(is_long))
            .then(|| Self { automaton: Some(Box::new(automaton)), ..block })
    }

    /// What the block takes beside its content and one cursor.
    pub(crate) fn memory(&self) -> u64 {
        self.rules.as_ref().map_or(0, |_| Summaries::memory(self.content.grammar()))
    }

    /// How to go on with a nonempty `range` of the content.
    pub(super) fn way(&self, range: Range<u64>) -> Way {
        if self.rules.is_none() {
            return Way::Scan(range.end);
        } else if self.surplus > self.least_stretch && self.least_stretch > 0 {
            return Way::Scan(range.end.min(range.start + self.surplus));
        }
        let folds = self.content.folds();
        let (all, mut scan_to) = (folds.as_slice(), range.start);
        let mut ahead = all[all.partition_point(|fold| fold.end() <= range.start)..].iter();
        let next_fold = ahead.find(|fold| {
            let is_far = fold.start > scan_to + self.least_stretch || fold.start >= range.end;
            scan_to = if is_far { scan_to } else { fold.end() };
            is_far
        });
        if scan_to > range.start {
            return Way::Scan(range.end.min(scan_to));
        }
        let len = next_fold.map_or(range.end, |fold| fold.start.min(range.end)) - range.start;
        let from = folds.joined_offset(range.start);
        Way::Skip(from..from + len)
    }

    /// Notes that `lines` were shown in the last `len` bytes. Where they are dense, scanning is the
    /// cheaper way to show them.
    pub(super) fn note(&mut self, lines: u64, len: u64) {
        self.surplus = (self.surplus + lines * BYTES_PER_LINE).saturating_sub(len).min(STRETCH.end);
    }
}
