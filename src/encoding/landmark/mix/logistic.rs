//! Logistic mixing in its plainest form. Each context has a weight, the weights of a decision's
//! contexts add up to its log-odds, and each then moves a step against the error.
//!
//! Log-odds are in units of 2^-16 nats.

use crate::encoding::coder::{BIT_PRECISION, Coder};
use crate::encoding::landmark::predictor::hash;

/// 2^16 / (1 + e^-x), for x from -8 to 8 in steps of a half.
const KNOTS: [i32; 33] = [
    22, 36, 60, 98, 162, 267, 439, 720, 1179, 1921, 3108, 4971, 7812, 11955, 17625, 24743, 32768,
    40793, 47911, 53581, 57724, 60565, 62428, 63615, 64357, 64816, 65097, 65269, 65374, 65438,
    65476, 65500, 65514,
];

/// The knots, with 63 points on the straight line between each two.
static SQUASHED: [u16; 2048] = {
    let mut table = [0; 2048];
    let mut at = 0;
    while at < 2048 {
        let (below, above) = (KNOTS[at / 64], KNOTS[at / 64 + 1]);
        table[at] = (below + (above - below) * (at % 64) as i32 / 64) as u16;
        at += 1;
    }
    table
};

/// The log-odds that a count stands for. Taken at its word, that would be 710 · 64 · log2(count).
/// The fraction of the logarithm is taken along a parabola.
static EVIDENCE: [i32; 256] = {
    let (mut table, mut count) = ([0; 256], 1usize);
    while count < 256 {
        let whole = count.ilog2() as usize;
        let fraction = (count << 12 >> whole) - 4096;
        table[count] =
            500 * (64 * whole + (fraction * (16384 - fraction) / 12288 + 32) / 64) as i32;
        count += 1;
    }
    table
};

/// The log-odds of a 1, by how often each bit was seen.
#[inline(always)]
pub(super) fn prior([zeros, ones]: [u8; 2]) -> i32 {
    EVIDENCE[usize::from(ones)] - EVIDENCE[usize::from(zeros)]
}

/// Codes a bit with these log-odds. Returns it, and by how much its probability fell short.
#[inline(always)]
pub(super) fn code(coder: &mut impl Coder, odds: i32, bit: bool) -> (bool, i32) {
    let p = SQUASHED[((odds >> 9).clamp(-1024, 1023) + 1024) as usize];
    let bit = coder.bit(p.into(), bit);
    (bit, (i32::from(bit) << BIT_PRECISION) - i32::from(p))
}

/// Weights for hashed contexts.
#[derive(Clone)]
pub(super) struct Weights {
    /// With room for a few neighbours of the last index.
    table: Vec<i32>,
    bits: u32,
}

impl Weights {
    pub(super) fn new(bits: u32) -> Self {
        Self { table: vec![0; (1 << bits) + 3], bits }
    }

    /// Where each of these contexts has its weight. They are numbered from `first`, and are each
    /// made of four small numbers. The three weights after each are for related decisions.
    #[inline(always)]
    pub(super) fn indexes<const N: usize>(
        &self,
        first: u64,
        contexts: [[u32; 4]; N],
    ) -> [usize; N] {
        std::array::from_fn(|at| {
            let [a, b, c, d] = contexts[at].map(u64::from);
            hash((first + at as u64) | a << 8 | b << 16 | c << 24 | d << 32, self.bits)
        })
    }

    /// Codes a bit by the weights at `indexes`.
    #[inline(always)]
    pub(super) fn code<const N: usize>(
        &mut self,
        coder: &mut impl Coder,
        indexes: [usize; N],
        bit: bool,
    ) -> bool {
        let odds = indexes.iter().fold(0, |odds: i32, &at| odds.wrapping_add(self.table[at]));
        let (bit, error) = code(coder, odds, bit);
        for at in indexes {
            self.table[at] = self.table[at].wrapping_add(error >> 4);
        }
        bit
    }
}
