//! Finds earlier places, on either strand, that have the same 16 bases. Gaps are passed over.
//!
//! Only the places that the search asks about are indexed. Those are where something is new.

use std::hint::select_unpredictable;

use super::strand::Source;
use crate::filter::bits;
use crate::os::hints;

const BASES: usize = 16;
/// The bases of a seed lie within this many bytes.
const SPAN: usize = 256;
const WAYS: usize = 4;

/// The code of each base, of which the complement is 3 minus it. Every other byte has 4.
pub(super) static CODES: [u8; 256] = {
    let mut codes = [4; 256];
    (codes[b'A' as usize], codes[b'C' as usize], codes[b'G' as usize]) = (0, 1, 2);
    (codes[b'T' as usize], codes[b'U' as usize]) = (3, 3);
    codes
};

/// How many of fewer than 2^16 `bytes` are bases, in a way that becomes vector instructions.
#[inline(always)]
fn count_bases(bytes: &[u8]) -> usize {
    let is_base = |byte: u8| (byte | 2 == b'C') | (byte == b'G') | (byte | 1 == b'U');
    bytes.iter().map(|&byte| u16::from(is_base(byte))).sum::<u16>().into()
}

pub(super) struct Seeds<'a> {
    text: &'a [u8],
    /// Newest first: the lesser of a seed and its reverse complement, and then twice the position
    /// of its last base, plus one if that was the reverse.
    buckets: Vec<[[u32; 2]; WAYS]>,
    /// The bases before `at` on both strands, and how many there have been.
    at: usize,
    forward: u32,
    reverse: u32,
    count: usize,
    /// One seed in 2^this is used.
    sparseness: u32,
}

impl<'a> Seeds<'a> {
    pub(super) fn new(text: &'a [u8], sparseness: u32) -> Self {
        let buckets = hints::zeroed(1 << bits::len(text.len() as u64 / 64).clamp(8, 21));
        Self { text, buckets, at: 0, forward: 0, reverse: 0, count: 0, sparseness }
    }

    /// How far the seeds have been looked up.
    pub(super) fn reached(&self) -> usize {
        self.at
    }

    /// Looks up and indexes the seeds that hold the byte `at`. Reports the end of each that is known.
    #[inline(always)]
    pub(super) fn around(&mut self, at: usize, mut found: impl FnMut(Source, usize)) {
        if self.at + BASES < at {
            let mut bases = 0;
            let before = self.text[self.at.max(at.saturating_sub(SPAN))..at].iter().rev();
            let start = at
                - before
                    .take_while(|&&byte| {
                        bases += usize::from(CODES[usize::from(byte)] < 4);
                        bases < BASES
                    })
                    .count();
            if start > self.at {
                (self.at, self.count) = (start, 0);
            }
        }
        while self.at < at {
            self.roll();
        }
        let ahead = &self.text[at..self.at.min(at + SPAN)];
        let mut bases = count_bases(ahead);
        while bases < BASES && self.at < self.text.len().min(at + SPAN) {
            if self.roll() {
                bases += 1;
                self.visit(&mut found);
            }
        }
    }

    /// Looks up and indexes seeds up to `end`, or until one is known.
    #[inline(always)]
    pub(super) fn until(&mut self, end: usize, mut found: impl FnMut(Source, usize)) {
        while self.at < end && !(self.roll() && self.visit(&mut found)) {}
    }

    /// Takes in one byte, and says whether it was a base.
    #[inline(always)]
    fn roll(&mut self) -> bool {
        let code = u32::from(CODES[usize::from(self.text[self.at])]);
        self.at += 1;
        let rolled = (self.forward << 2 | code, self.reverse >> 2 | !code << 30);
        (self.forward, self.reverse) =
            select_unpredictable(code < 4, rolled, (self.forward, self.reverse));
        self.count += usize::from(code < 4);
        code < 4
    }

    #[inline(always)]
    fn visit(&mut self, found: &mut impl FnMut(Source, usize)) -> bool {
        let (seed, is_turned) = (self.forward.min(self.reverse), self.reverse < self.forward);
        let hash = u64::from(seed).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        if hash.leading_zeros() < self.sparseness || self.count < BASES {
            return false;
        }
        let (last, mask) = (self.at - 1, self.buckets.len() - 1);
        let bucket = &mut self.buckets[(hash >> 32) as usize & mask];
        let mut any = false;
        for &[_, place] in bucket.iter().filter(|&&[other, place]| other == seed && place != 0) {
            let is_reverse = (place & 1 == 1) != is_turned;
            let partner = (place as usize >> 1) - if is_reverse { BASES - 1 } else { 0 };
            found(Source::new(last, (last - partner) as i64, is_reverse), last);
            any = true;
        }
        bucket.copy_within(..WAYS - 1, 1);
        bucket[0] = [seed, (last as u32) << 1 | u32::from(is_turned)];
        any
    }
}
