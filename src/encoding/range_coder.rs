//! A binary range coder, behind one trait for both directions.
//!
//! A model is written once, against [`Coder`]: it passes the value to write, and goes on with the
//! value that comes back. A decoder ignores the first and reads the second.

use std::hint::select_unpredictable;

use crate::error::{Error, Result};

/// Probabilities are in units of 2^-16.
pub(super) const PRECISION: u32 = 16;

/// Intervals are parts of this.
pub(super) const TOTAL: u32 = 1 << 15;

pub(super) trait Coder {
    /// Whether the values passed in mean anything.
    const ENCODING: bool;

    /// Codes a bit that is set with probability `p`, which is neither 0 nor 1.
    fn bit_with(&mut self, p: u32, bit: bool) -> bool;

    /// Codes one of `count` equally likely values.
    fn uniform(&mut self, count: u32, value: u32) -> u32;

    /// For a decoder: a number below `TOTAL` that lies in the next interval.
    fn peek(&self) -> u32;

    /// Codes the interval `start..end` of `TOTAL`.
    fn interval(&mut self, start: u32, end: u32);

    /// Codes a bit, and learns from it.
    #[inline(always)]
    fn bit(&mut self, model: &mut Bit, bit: bool) -> bool {
        let bit = self.bit_with(model.p(), bit);
        model.update(bit);
        bit
    }
}

/// An adaptive probability. It moves fast at first, and more slowly as it has seen more.
///
/// The top 22 bits are the probability of a set bit, and the low 10 count the bits seen.
#[derive(Clone, Copy)]
pub(super) struct Bit(u32);

impl Default for Bit {
    fn default() -> Self {
        Self(1 << 31)
    }
}

const MAX_SEEN: usize = 255;

/// 2^16 / (seen + 1.5)
static RATES: [u16; MAX_SEEN + 1] = {
    let mut rates = [0; MAX_SEEN + 1];
    let mut seen = 0;
    while seen <= MAX_SEEN {
        rates[seen] = ((1 << 17) / (2 * seen + 3)) as u16;
        seen += 1;
    }
    rates
};

impl Bit {
    #[inline(always)]
    pub(super) fn p(self) -> u32 {
        (self.0 >> 16).clamp(32, (1 << PRECISION) - 32)
    }

    #[inline(always)]
    pub(super) fn update(&mut self, bit: bool) {
        let (p, seen) = (i64::from(self.0 >> 10), self.0 as u8);
        let target = i64::from(bit) * ((1 << 22) - 1);
        let p = p + (((target - p) * i64::from(RATES[usize::from(seen)])) >> 16);
        self.0 = (p as u32) << 10 | u32::from(seen.saturating_add(1));
    }
}

/// An adaptive code for numbers: the bit length in unary, the next two bits modelled, the rest plain.
#[derive(Clone)]
pub(super) struct Number {
    longer: [Bit; 64],
    leading: [[Bit; 4]; 64],
}

impl Default for Number {
    fn default() -> Self {
        Self { longer: [Bit::default(); 64], leading: [[Bit::default(); 4]; 64] }
    }
}

impl Number {
    /// Codes a value below 2^63.
    pub(super) fn code(&mut self, coder: &mut impl Coder, value: u64) -> u64 {
        let (value, mut bits) = (value + 1, 0);
        while bits < 62 && coder.bit(&mut self.longer[bits], value >> (bits + 1) != 0) {
            bits += 1;
        }
        let mut coded = 1;
        for place in (0..bits).rev() {
            let bit = value >> place & 1 == 1;
            let bit = match self.leading[bits].get_mut(coded as usize) {
                Some(model) => coder.bit(model, bit),
                None => coder.bit_with(1 << (PRECISION - 1), bit),
            };
            coded = coded << 1 | u64::from(bit);
        }
        coded - 1
    }
}

/// The range is kept at 2^32 or more, by moving out 32 bits at a time.
const FLOOR: u64 = 1 << 32;

pub(super) struct RangeEncoder<'a> {
    out: &'a mut Vec<u8>,
    low: u64,
    range: u64,
}

impl<'a> RangeEncoder<'a> {
    pub(super) fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, low: 0, range: u64::MAX }
    }

    /// Writes one last word, such that zeros after it stay within the range.
    pub(super) fn finish(mut self) {
        self.raise(self.low.wrapping_neg() % FLOOR);
        self.out.extend(((self.low >> 32) as u32).to_be_bytes());
    }

    #[inline(always)]
    fn narrow(&mut self, skipped: u64, range: u64) {
        self.raise(skipped);
        self.range = range;
        if self.range < FLOOR {
            self.out.extend(((self.low >> 32) as u32).to_be_bytes());
            (self.low, self.range) = (self.low << 32, self.range << 32);
        }
    }

    #[inline(always)]
    fn raise(&mut self, by: u64) {
        let carry;
        (self.low, carry) = self.low.overflowing_add(by);
        if carry {
            // The whole range lies below one, so the carry stops within this coder's own bytes.
            for byte in self.out.iter_mut().rev() {
                *byte = byte.wrapping_add(1);
                if *byte != 0 {
                    break;
                }
            }
        }
    }
}

impl Coder for RangeEncoder<'_> {
    const ENCODING: bool = true;

    #[inline(always)]
    fn bit_with(&mut self, p: u32, bit: bool) -> bool {
        let split = (self.range >> PRECISION) * u64::from(p);
        let (skipped, range) = select_unpredictable(bit, (0, split), (split, self.range - split));
        self.narrow(skipped, range);
        bit
    }

    #[inline(always)]
    fn uniform(&mut self, count: u32, value: u32) -> u32 {
        let step = self.range / u64::from(count);
        self.narrow(step * u64::from(value), step);
        value
    }

    fn peek(&self) -> u32 {
        0
    }

    #[inline(always)]
    fn interval(&mut self, start: u32, end: u32) {
        let step = self.range / u64::from(TOTAL);
        self.narrow(step * u64::from(start), step * u64::from(end - start));
    }
}

pub(super) struct RangeDecoder<'a> {
    bytes: &'a [u8],
    /// How many bytes were taken in. Those past the end read as zeros.
    taken: usize,
    code: u64,
    range: u64,
}

impl<'a> RangeDecoder<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        let mut decoder = Self { bytes, taken: 0, code: 0, range: u64::MAX };
        decoder.code = decoder.word() << 32 | decoder.word();
        decoder
    }

    /// Fails once the decoder has gone past what any encoder would have written.
    #[inline]
    pub(super) fn check(&self) -> Result<()> {
        if self.taken > self.bytes.len() + 4 {
            return Err(Error::corrupt("the range-coded data ends too soon"));
        }
        Ok(())
    }

    /// Checks that the data ends here.
    pub(super) fn finish(self) -> Result<()> {
        self.check()?;
        if self.taken < self.bytes.len() + 4 {
            return Err(Error::corrupt("the range-coded data goes on past its end"));
        }
        Ok(())
    }

    #[inline(always)]
    fn word(&mut self) -> u64 {
        let word = self.bytes.get(self.taken..).and_then(<[u8]>::first_chunk);
        self.taken += 4;
        word.map_or(0, |&word| u32::from_be_bytes(word).into())
    }

    #[inline(always)]
    fn narrow(&mut self, skipped: u64, range: u64) {
        (self.code, self.range) = (self.code - skipped, range);
        if self.range < FLOOR {
            (self.code, self.range) = (self.code << 32 | self.word(), self.range << 32);
        }
    }
}

impl Coder for RangeDecoder<'_> {
    const ENCODING: bool = false;

    #[inline(always)]
    fn bit_with(&mut self, p: u32, _: bool) -> bool {
        let split = (self.range >> PRECISION) * u64::from(p);
        let bit = self.code < split;
        let (skipped, range) = select_unpredictable(bit, (0, split), (split, self.range - split));
        self.narrow(skipped, range);
        bit
    }

    #[inline(always)]
    fn uniform(&mut self, count: u32, _: u32) -> u32 {
        let step = self.range / u64::from(count);
        let value = (self.code / step).min(u64::from(count) - 1);
        self.narrow(step * value, step);
        value as u32
    }

    #[inline(always)]
    fn peek(&self) -> u32 {
        (self.code / (self.range / u64::from(TOTAL))).min(u64::from(TOTAL) - 1) as u32
    }

    #[inline(always)]
    fn interval(&mut self, start: u32, end: u32) {
        let step = self.range / u64::from(TOTAL);
        self.narrow(step * u64::from(start), step * u64::from(end - start));
    }
}
