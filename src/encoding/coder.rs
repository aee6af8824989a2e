//! The entropy coder (rANS), behind one trait for both directions.
//!
//! A model is written once, against [`Coder`]: it passes the value to write, and goes on with the
//! value that comes back. A decoder ignores the first and reads the second.
//!
//! Decoding needs no division. The price is that the steps are encoded last to first, so the encoder
//! collects a segment of them before it writes any.

use std::hint::select_unpredictable;

use crate::error::{Error, Result};

/// A bit's probability is in units of 2^-16.
pub(super) const BIT_PRECISION: u32 = 16;
const UNIFORM_PRECISION: u32 = 30;

/// The state is kept at this or more, by moving 32 bits at a time. Each segment ends with it.
const FLOOR: u64 = 1 << 32;

/// The items in a segment.
const SEGMENT: u32 = 1 << 14;

pub(crate) trait Coder {
    /// Whether the values passed in mean anything.
    const ENCODING: bool;

    /// For a decoder: a number below 2^`precision` that lies in the next interval.
    fn peek(&self, precision: u32) -> u32;

    /// Codes the interval of `width` numbers from `start` on, out of 2^`precision`.
    fn interval(&mut self, start: u32, width: u32, precision: u32);

    /// Codes a bit that is set with probability `p`, which is neither 0 nor 1.
    #[inline(always)]
    fn bit(&mut self, p: u32, bit: bool) -> bool {
        let bit = if Self::ENCODING { bit } else { self.peek(BIT_PRECISION) < p };
        let (start, width) = select_unpredictable(bit, (0, p), (p, (1 << BIT_PRECISION) - p));
        self.interval(start, width, BIT_PRECISION);
        bit
    }

    /// Codes one of `count` equally likely values, of which there must be fewer than 2^30.
    #[inline(always)]
    fn uniform(&mut self, count: u32, value: u32) -> Option<u32> {
        let width = (1u32 << UNIFORM_PRECISION).checked_div(count)?;
        let value = if Self::ENCODING { value } else { self.peek(UNIFORM_PRECISION) / width };
        self.interval(value * width, width, UNIFORM_PRECISION);
        (value < count).then_some(value)
    }
}

pub(crate) struct Encoding<'a> {
    out: &'a mut Vec<u8>,
    /// The segment so far: each start, width and precision.
    steps: Vec<[u32; 3]>,
    items: u32,
}

impl<'a> Encoding<'a> {
    pub(crate) fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, steps: Vec::new(), items: 0 }
    }

    /// To be called before each item.
    #[inline(always)]
    pub(crate) fn begin_item(&mut self) {
        if self.items == SEGMENT {
            self.flush();
        }
        self.items += 1;
    }

    pub(crate) fn finish(mut self) {
        self.flush();
    }

    fn flush(&mut self) {
        let (mut state, mut words, mut count) = (FLOOR, vec![0; self.steps.len()], 0);
        for [start, width, precision] in self.steps.drain(..).rev() {
            let is_full = state >> (64 - precision) >= width.into();
            words[count] = state as u32;
            count += usize::from(is_full);
            state = select_unpredictable(is_full, state >> 32, state);
            let (quotient, remainder) = divide(state, width);
            state = (quotient << precision) + remainder + u64::from(start);
        }
        self.out.extend(state.to_le_bytes());
        self.out.extend(words[..count].iter().rev().flat_map(|word| word.to_le_bytes()));
        self.items = 0;
    }
}

/// The exact quotient and remainder. Each step's state waits for these, and many processors take 40
/// cycles or more to divide a whole word. The reciprocal does not have to wait.
#[inline(always)]
fn divide(state: u64, width: u32) -> (u64, u64) {
    /// Just under 2^63, so that rounding never makes the estimate too large.
    const SCALE: f64 = ((1u64 << 63) - (1 << 11)) as f64;
    let (reciprocal, width) = ((SCALE / f64::from(width)) as i64 as u64, u64::from(width));
    let mut quotient = ((u128::from(state) * u128::from(reciprocal)) >> 63) as u64;
    let mut remainder = state - quotient * width;
    // Where the estimate is short, it is nearly always by one.
    let is_short = u64::from(remainder >= width);
    (quotient, remainder) = (quotient + is_short, remainder - is_short * width);
    while remainder >= width {
        (quotient, remainder) = (quotient + 1, remainder - width);
    }
    (quotient, remainder)
}

impl Coder for Encoding<'_> {
    const ENCODING: bool = true;

    fn peek(&self, _: u32) -> u32 {
        0
    }

    #[inline(always)]
    fn interval(&mut self, start: u32, width: u32, precision: u32) {
        self.steps.push([start, width, precision]);
    }
}

pub(crate) struct Decoding<'a> {
    bytes: &'a [u8],
    /// How many bytes were taken. Those past the end read as zeros, until a check finds out.
    taken: usize,
    state: u64,
    /// How many more items the segment has.
    items: u32,
}

impl<'a> Decoding<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, taken: 0, state: FLOOR, items: 0 }
    }

    /// To be called before each item.
    #[inline(always)]
    pub(crate) fn begin_item(&mut self) -> Result<()> {
        if self.items == 0 {
            self.end_segment()?;
            (self.state, self.items) = (self.word() | self.word() << 32, SEGMENT);
        }
        self.items -= 1;
        Ok(())
    }

    /// Checks that the data ends here.
    #[inline(always)]
    pub(crate) fn finish(self) -> Result<()> {
        self.end_segment()?;
        if self.taken < self.bytes.len() {
            return Err(Error::corrupt("the coded data goes on past its end"));
        }
        Ok(())
    }

    #[inline(always)]
    fn end_segment(&self) -> Result<()> {
        if self.taken > self.bytes.len() {
            Err(Error::corrupt("the coded data ends too soon"))
        } else if self.state != FLOOR {
            Err(Error::corrupt("a segment of coded data ends in the wrong state"))
        } else {
            Ok(())
        }
    }

    #[inline(always)]
    fn word(&mut self) -> u64 {
        let word = self.bytes.get(self.taken..).and_then(<[u8]>::first_chunk);
        self.taken += 4;
        word.map_or(0, |&word| u32::from_le_bytes(word).into())
    }
}

impl Coder for Decoding<'_> {
    const ENCODING: bool = false;

    #[inline(always)]
    fn peek(&self, precision: u32) -> u32 {
        self.state as u32 & ((1 << precision) - 1)
    }

    #[inline(always)]
    fn interval(&mut self, start: u32, width: u32, precision: u32) {
        let within = self.peek(precision) - start;
        self.state = u64::from(width) * (self.state >> precision) + u64::from(within);
        if self.state < FLOOR {
            self.state = self.state << 32 | self.word();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Codes the same seeded items in either direction. Returns their information in bits.
    fn items<C: Coder>(coder: &mut C, count: u32, begin_item: fn(&mut C)) -> f64 {
        let (mut rng, mut bits) = (fastrand::Rng::with_seed(count.into()), 0.0);
        for _ in 0..count {
            begin_item(coder);
            let (p, bit) = (rng.u32(1..1 << 16), rng.bool());
            assert_eq!(coder.bit(p, bit), bit);
            let values = rng.u32(1..1 << 20) >> rng.u32(..20) | 1;
            let value = rng.u32(..values);
            assert_eq!(coder.uniform(values, value), Some(value));
            bits += f64::from(values).log2() + 16.0
                - f64::from(if bit { p } else { (1 << 16) - p }).log2();
        }
        bits
    }

    #[test]
    fn dividing_by_the_reciprocal_is_exact() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100_000 {
            let width = (rng.u32(..1 << 30) >> rng.u32(..30)) + 1;
            let state =
                rng.u64(..) >> rng.u32(..32) & (u64::MAX >> 15u32.saturating_sub(width.ilog2()));
            let expected = (state / u64::from(width), state % u64::from(width));
            assert_eq!(divide(state, width), expected);
        }
    }

    #[test]
    fn items_come_back_and_cost_their_information() {
        for count in [1, 2, SEGMENT - 1, SEGMENT, SEGMENT + 1, 3 * SEGMENT] {
            let mut bytes = Vec::new();
            let mut coder = Encoding::new(&mut bytes);
            let bits = items(&mut coder, count, Encoding::begin_item);
            coder.finish();
            assert!((bytes.len() as f64) < bits / 8.0 * 1.001 + 9.0);
            let mut coder = Decoding::new(&bytes);
            items(&mut coder, count, |coder| coder.begin_item().unwrap());
            coder.finish().unwrap();
        }
    }
}
