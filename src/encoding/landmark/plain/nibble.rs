//! Adaptive distributions over 16 values, which take one step of the coder and no branch.

use wide::i16x16;

use crate::encoding::range_coder::{Coder, TOTAL};

/// Lane `v` is where the interval of value `v` starts, out of `TOTAL`. That would be zero for lane
/// 0, which has the rate of learning instead, out of 2^16. All zeros is yet to be set.
pub(super) type Nibble = [i16; 16];

pub(super) const UNSET: Nibble = [0; 16];

/// The rate is learnt like any other lane, so it falls as 1/n from the first toward the last.
const FIRST_RATE: i16 = 20_000;
const LAST_RATE: i16 = 512;

const EVEN: Nibble = {
    let (mut lanes, mut lane) = ([FIRST_RATE; 16], 1);
    while lane < 16 {
        lanes[lane] = (TOTAL as usize / 16 * lane) as i16;
        lane += 1;
    }
    lanes
};

/// For each value, the distribution that is as sure of it as can be. The others keep one part each.
static CERTAIN: [Nibble; 16] = {
    let (mut all, mut at) = ([[LAST_RATE; 16]; 16], 0);
    while at < 256 {
        let (value, lane) = (at / 16, at % 16);
        if lane > 0 {
            all[value][lane] = (lane + if lane > value { TOTAL as usize - 16 } else { 0 }) as i16;
        }
        at += 1;
    }
    all
};

/// Codes `value` by one distribution.
#[inline(always)]
pub(super) fn code(coder: &mut impl Coder, model: &mut Nibble, value: usize) -> usize {
    set_if_unset(model, &EVEN);
    let value = code_by(coder, model, value);
    learn(model, value);
    value
}

/// Codes `value` by the mean of two distributions. The `narrow` one starts as a copy of the `broad`.
#[inline(always)]
pub(super) fn code_with(
    coder: &mut impl Coder,
    broad: &mut Nibble,
    narrow: &mut Nibble,
    value: usize,
) -> usize {
    set_if_unset(broad, &EVEN);
    set_if_unset(narrow, broad);
    let (a, b) = (i16x16::from_array(*broad), i16x16::from_array(*narrow));
    let mean: i16x16 = a + ((b - a) >> 1);
    let value = code_by(coder, &mean.to_array(), value);
    learn(broad, value);
    learn(narrow, value);
    value
}

#[inline(always)]
fn set_if_unset(model: &mut Nibble, to: &Nibble) {
    if model[0] == 0 {
        *model = *to;
        model[0] = FIRST_RATE;
    }
}

#[inline(always)]
fn code_by<C: Coder>(coder: &mut C, starts: &Nibble, mut value: usize) -> usize {
    if !C::ENCODING {
        let above = i16x16::from_array(*starts).simd_gt(i16x16::splat(coder.peek() as i16));
        value = (above.to_bitmask() >> 1 | 1 << 15).trailing_zeros() as usize;
    }
    // Masks, since the compiler turns a choice between loads into a branch.
    let start = starts[value & 15] as u32 & u32::from(value != 0).wrapping_neg();
    let end = std::hint::select_unpredictable(value == 15, TOTAL, starts[(value + 1) & 15] as u32);
    coder.interval(start, end);
    value & 15
}

#[inline(always)]
fn learn(model: &mut Nibble, value: usize) {
    let (lanes, rate) = (i16x16::from_array(*model), i16x16::splat(model[0]));
    let step = i16x16::mul_keep_high(i16x16::from_array(CERTAIN[value]) - lanes, rate);
    *model = (lanes + step).to_array();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_history_makes_a_value_impossible() {
        let (mut rng, mut model) = (fastrand::Rng::with_seed(1), EVEN);
        for _ in 0..100 {
            let value = rng.usize(..16);
            for _ in 0..1 << rng.u32(..13) {
                learn(&mut model, value);
                assert!(
                    model[0] >= LAST_RATE && model[1] > 0 && model[1..].is_sorted_by(|a, b| a < b)
                );
            }
        }
    }
}
