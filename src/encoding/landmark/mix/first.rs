//! Codes the first byte of a symbol, a nibble at a time.
//!
//! Each context has a row with a weight for each of the 16 values. The rows add up to logarithms of
//! odds, and each then moves a step against the error: a softmax, in one vector.

use std::array::from_fn;

use wide::{i16x16, u16x16};

use crate::encoding::coder::Coder;
use crate::encoding::landmark::predictor::{Context, Sizes, hash};
use crate::os::hints;

const PRECISION: u32 = 16;
const CONTEXTS: usize = 6;
const VALUES: i16x16 = i16x16::from_array([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);

/// The size of a row's steps, by how often it was used.
static RATES: [i16; 256] = {
    let (mut rates, mut uses) = ([0; 256], 0);
    while uses < 256 {
        rates[uses] = 4 * (64 + 8192 / (uses as i16 + 8));
        uses += 1;
    }
    rates
};

/// Pulls weights toward zero. Without it, rounding lets a whole row drift until it saturates.
const DECAY: i16x16 = i16x16::from_array([32; 16]);

#[derive(Clone)]
pub(super) struct FirstByte {
    /// In units of 2^-11 nats.
    rows: Vec<i16x16>,
    uses: Vec<u8>,
    bits: u32,
    last: u32,
}

impl FirstByte {
    pub(super) fn new(sizes: Sizes) -> Self {
        let bits = sizes.bits(-2, 17);
        // The rows for the low nibble follow the one for the high.
        let rows = (1 << bits) + 16;
        Self { rows: hints::zeroed(rows), uses: vec![0; rows], bits, last: 0 }
    }

    /// Starts loading the rows that are least likely to be in the cache.
    #[inline(always)]
    pub(super) fn prefetch(&self, context: &Context<'_>) {
        let [.., order_3, order_4] = self.rows_for(context);
        hints::prefetch(&self.rows, order_3);
        hints::prefetch(&self.rows, order_4);
    }

    #[inline(always)]
    pub(super) fn code<C: Coder>(
        &mut self,
        coder: &mut C,
        context: &Context<'_>,
        byte: usize,
    ) -> usize {
        let rows = self.rows_for(context);
        let high = self.nibble(coder, rows, byte >> 4);
        let byte = high << 4 | self.nibble(coder, rows.map(|row| row + 1 + high), byte & 15);
        self.last = byte as u32;
        byte
    }

    #[inline(always)]
    fn rows_for(&self, context: &Context<'_>) -> [usize; CONTEXTS] {
        let Context { tail, distances, position, events, .. } = *context;
        let keys = [
            position << 3 | events & 7,
            u32::from(context.expected()[0]) << 2 | distances & 3,
            self.last,
            tail & 0xff,
            tail & 0xff_ffff,
            tail,
        ];
        from_fn(|at| hash(u64::from(keys[at]) << 8 | at as u64, self.bits))
    }

    #[inline(always)]
    fn nibble<C: Coder>(
        &mut self,
        coder: &mut C,
        rows: [usize; CONTEXTS],
        mut value: usize,
    ) -> usize {
        let odds = rows.iter().fold(i16x16::ZERO, |sum, &row| sum.saturating_add(self.rows[row]));
        let shares = exponential(odds);
        let ends = running_sums((shares >> 4_u32).max(u16x16::ONE).to_array());
        let total = u32::from(ends[15]);
        if !C::ENCODING {
            let point = u16x16::splat(((coder.peek(PRECISION) * total) >> PRECISION) as u16);
            value = u16x16::from_array(ends).simd_gt(point).to_bitmask().trailing_zeros() as usize;
        }
        value &= 15;
        let [start, end] = [if value > 0 { ends[value - 1] } else { 0 }, ends[value]]
            .map(|sum| (u32::from(sum) << PRECISION).div_ceil(total));
        coder.interval(start, end - start, PRECISION);

        let chances = shares.mul_keep_high(u16x16::splat(((4094 << 15) / total) as u16));
        let outcome = VALUES.simd_eq(i16x16::splat(value as i16)) & i16x16::MAX;
        let errors = outcome - chances.cast_signed();
        for row in rows {
            let (weights, uses) = (&mut self.rows[row], &mut self.uses[row]);
            let step = errors.mul_keep_high(i16x16::splat(RATES[usize::from(*uses)]));
            let step = step - weights.mul_keep_high(DECAY) + i16x16::ONE;
            (*weights, *uses) = (weights.saturating_add(step >> 1), uses.saturating_add(1));
        }
        value
    }
}

/// About 2^16 · e^-d, where d is how far a lane is below the highest: (1 − d / 16) to the 16th.
#[inline(always)]
fn exponential(odds: i16x16) -> u16x16 {
    let below = i16x16::splat(odds.reduce_max()).saturating_sub(odds).cast_unsigned();
    (0..4).fold(!(below + below), |power, _| power.mul_keep_high(power))
}

/// Each lane plus all before it, which must not overflow. One multiplication does four lanes.
#[inline(always)]
fn running_sums(mut lanes: [u16; 16]) -> [u16; 16] {
    let mut before = 0;
    for four in lanes.as_chunks_mut::<4>().0 {
        let word = four.iter().rev().fold(0, |word, &lane| word << 16 | u64::from(lane));
        let sums = (word + before).wrapping_mul(0x0001_0001_0001_0001);
        (*four, before) = (from_fn(|at| (sums >> (16 * at)) as u16), sums >> 48);
    }
    lanes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::encoding::coder::Encoding;

    #[test]
    fn running_sums_add_up_the_lanes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for lanes in (0..100).map(|_| from_fn(|_| rng.u16(..4096))).chain([[4095; 16]]) {
            assert_eq!(running_sums(lanes), from_fn(|at| lanes[..=at].iter().sum()));
        }
    }

    #[test]
    fn a_long_stream_costs_its_entropy_to_the_end() {
        let mut model = FirstByte::new(Sizes { rules: 0, grammar_size: 0 });
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bits_for_each = |count: u32| {
            let mut bytes = Vec::new();
            let mut coder = Encoding::new(&mut bytes);
            for _ in 0..count {
                coder.begin_item();
                // Each value is half as likely as the one before, which is two bits of entropy.
                model.nibble(
                    &mut coder,
                    [0, 1, 2, 3, 4, 5],
                    rng.u16(1..).trailing_zeros() as usize,
                );
            }
            coder.finish();
            8.0 * bytes.len() as f64 / f64::from(count)
        };
        bits_for_each(400_000);
        assert!(bits_for_each(50_000) < 2.1);
    }
}
