//! Adaptive codes for bits and numbers that are too few for speed to matter.

use super::coder::{BIT_PRECISION, Coder};

/// A probability that moves fast at first, and more slowly as it has seen more.
#[derive(Clone, Copy)]
pub(super) struct Bit {
    /// That the bit is set.
    p: u16,
    seen: u8,
}

impl Default for Bit {
    fn default() -> Self {
        Self { p: 1 << (BIT_PRECISION - 1), seen: 0 }
    }
}

impl Bit {
    #[inline(always)]
    pub(super) fn code(&mut self, coder: &mut impl Coder, bit: bool) -> bool {
        let bit = coder.bit(self.p.into(), bit);
        let slowness = u16::from(self.seen) + 2;
        self.p =
            if bit { self.p + (u16::MAX - self.p) / slowness } else { self.p - self.p / slowness };
        self.seen = (self.seen + 1).min(126);
        bit
    }
}

/// A number, as its bit length in unary, two more bits that are modelled, and the rest as they are.
#[derive(Clone)]
pub(super) struct Number {
    longer: [Bit; 63],
    leading: [[Bit; 4]; 63],
}

impl Default for Number {
    fn default() -> Self {
        Self { longer: [Bit::default(); 63], leading: [[Bit::default(); 4]; 63] }
    }
}

impl Number {
    /// Codes a value below 2^63 − 1.
    #[inline(always)]
    pub(super) fn code(&mut self, coder: &mut impl Coder, value: u64) -> u64 {
        let (value, mut bits) = (value + 1, 0);
        while bits < 62 && self.longer[bits].code(coder, value >> (bits + 1) != 0) {
            bits += 1;
        }
        let mut coded = 1;
        for place in (0..bits).rev() {
            let bit = value >> place & 1 == 1;
            let bit = match self.leading[bits].get_mut(coded as usize) {
                Some(model) => model.code(coder, bit),
                None => coder.bit(1 << (BIT_PRECISION - 1), bit),
            };
            coded = coded << 1 | u64::from(bit);
        }
        coded - 1
    }
}
