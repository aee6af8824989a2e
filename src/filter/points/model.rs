//! The steps that rebuild a text from near copies, and how each is coded, in either direction.

use super::seeds::CODES;
use super::strand::Source;
use crate::encoding::coder::Coder;
use crate::encoding::nibble::{Bytes, Nibbles};
use crate::filter::bits::{self, MAGNITUDE};

/// The kinds of step. From `CHANGE` on, each ends with a copy from the current source.
pub(super) mod step {
    /// Bytes of the text that remains.
    pub const TEXT: usize = 0;
    /// New bases, which are in the stream.
    pub const BASES: usize = 1;
    /// One byte that differs from the source's.
    pub const CHANGE: usize = 2;
    /// One of the recent sources.
    pub const RECENT: usize = 3;
    /// One of the recent sources, moved by an insertion or a deletion.
    pub const SHIFT: usize = 4;
    /// A new source, on the same strand or on the other.
    pub const FORWARD: usize = 5;
    pub const REVERSE: usize = 6;
}

const SOURCES: usize = 64;

/// How many classes the lengths of the last copies fall into.
const PACES: usize = 12;

/// Where each group of distributions starts.
const STEPS: usize = 0;
const COUNTS: usize = STEPS + 7 * PACES;
const RANKS: usize = COUNTS + 2 * MAGNITUDE;
const SHIFTS: usize = RANKS + 2 * MAGNITUDE;
const DISTANCES: usize = SHIFTS + MAGNITUDE;
const CASES: usize = DISTANCES + MAGNITUDE;
const LENGTHS: usize = CASES + 3 * MAGNITUDE;
const PAIRS: usize = LENGTHS + 2 * PACES * MAGNITUDE;
const CONTEXTS: usize = PAIRS + 16;

pub(super) struct Model {
    nibbles: Nibbles,
    changes: Bytes,
    /// The current source comes first.
    sources: [Source; SOURCES],
    step: usize,
    /// A running mean of the bits in a copy's length, in sixteenths.
    pace: usize,
    /// The last pair of new bases.
    bases: usize,
}

impl Model {
    pub(super) fn new() -> Self {
        let (nibbles, changes) = (Nibbles::new(CONTEXTS), Bytes::new(256));
        Self {
            nibbles,
            changes,
            sources: [Source::RUN; SOURCES],
            step: step::TEXT,
            pace: 0,
            bases: 0,
        }
    }

    #[inline(always)]
    pub(super) fn source(&self) -> Source {
        self.sources[0]
    }

    #[inline(always)]
    fn pace(&self) -> usize {
        (self.pace / 16).min(PACES - 1)
    }

    #[inline(always)]
    pub(super) fn step(&mut self, coder: &mut impl Coder, step: usize) -> usize {
        self.step = self.nibbles.code(coder, STEPS + self.step * PACES + self.pace(), step);
        self.step
    }

    /// Codes how many bytes a step of text or bases has.
    #[inline(always)]
    pub(super) fn count(&mut self, coder: &mut impl Coder, count: usize) -> u64 {
        let first = COUNTS + self.step * MAGNITUDE;
        1 + bits::magnitude(coder, &mut self.nibbles, first, count.saturating_sub(1) as u64)
    }

    /// Codes two bases.
    #[inline(always)]
    pub(super) fn pair(&mut self, coder: &mut impl Coder, pair: [u8; 2]) -> [u8; 2] {
        let [first, second] = pair.map(|base| usize::from(CODES[usize::from(base)] & 3));
        let both = self.nibbles.code(coder, PAIRS + self.bases, first << 2 | second);
        self.bases = both;
        [b"ACGT"[both >> 2], b"ACGT"[both & 3]]
    }

    /// Codes the byte that stands where the source has `expected`.
    #[inline(always)]
    pub(super) fn change(&mut self, coder: &mut impl Coder, expected: u8, byte: u8) -> u8 {
        self.changes.code(coder, expected.into(), byte.into()) as u8
    }

    /// The step that names `source` most briefly at `at`, and the rank that it starts from.
    #[inline(always)]
    pub(super) fn naming(&self, source: Source, at: usize) -> (usize, usize) {
        let price = |(rank, other): (usize, &Source)| {
            let shift = bits::len(other.offset.abs_diff(source.offset));
            (other.is_reverse == source.is_reverse).then(|| {
                (if shift == 0 { 0 } else { 4 + shift + 3 * bits::len(rank as u64) / 2 }, rank)
            })
        };
        match self.sources.iter().enumerate().filter_map(price).min() {
            Some((0, rank)) => (step::RECENT, rank),
            Some((price, rank)) if price < bits::len(source.distance(at) as u64) => {
                (step::SHIFT, rank)
            }
            _ => (step::FORWARD + usize::from(source.is_reverse), 0),
        }
    }

    /// Codes the source of a step that names one, and makes it the current one.
    #[inline(always)]
    pub(super) fn name(
        &mut self,
        coder: &mut impl Coder,
        source: Source,
        rank: usize,
        at: usize,
    ) -> Option<()> {
        let (mut dropped, nibbles) = (SOURCES - 1, &mut self.nibbles);
        let source = if self.step >= step::FORWARD {
            let distance = bits::magnitude(coder, nibbles, DISTANCES, source.distance(at) as u64);
            Source::new(at, distance as i64, self.step == step::REVERSE)
        } else {
            let first = RANKS + (self.step - step::RECENT) * MAGNITUDE;
            let rank = usize::try_from(bits::magnitude(coder, nibbles, first, rank as u64)).ok()?;
            let known = *self.sources.get(rank)?;
            if self.step == step::RECENT {
                dropped = rank;
                known
            } else {
                known.shifted(bits::signed(coder, nibbles, SHIFTS, source.offset - known.offset))
            }
        };
        self.sources.copy_within(..dropped, 1);
        self.sources[0] = source;
        Some(())
    }

    /// Codes the length of the copy that ends a step. Only after a change may it be 0.
    #[inline(always)]
    pub(super) fn len(&mut self, coder: &mut impl Coder, len: usize) -> u64 {
        let least = usize::from(self.step != step::CHANGE);
        let first = LENGTHS + (2 * self.pace() + least) * MAGNITUDE;
        let more =
            bits::magnitude(coder, &mut self.nibbles, first, len.saturating_sub(least) as u64);
        self.pace = (3 * self.pace + 16 * bits::len(more) as usize) / 4;
        more + least as u64
    }

    /// Codes a number about lower case: the count of stretches, a gap or a length, as 0, 1 or 2.
    #[inline(always)]
    pub(super) fn case(&mut self, coder: &mut impl Coder, which: usize, value: usize) -> u64 {
        bits::magnitude(coder, &mut self.nibbles, CASES + which * MAGNITUDE, value as u64)
    }
}
