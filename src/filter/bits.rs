//! Whole numbers as a few modelled nibbles, and the bits that no model predicts.

use crate::encoding::coder::Coder;

/// The distributions that a [`magnitude`] takes: four for its length, the rest for its leading bits.
pub(super) const MAGNITUDE: usize = 4 + 16;

/// The most bits in one step of the coder.
const STEP: u32 = 24;

/// Adaptive distributions over 16 values, by context.
pub(super) trait Contexts {
    fn nibble(&mut self, coder: &mut impl Coder, context: usize, value: usize) -> usize;
}

impl Contexts for crate::encoding::nibble::Nibbles {
    #[inline(always)]
    fn nibble(&mut self, coder: &mut impl Coder, context: usize, value: usize) -> usize {
        self.code(coder, context, value)
    }
}

/// How many bits `value` has, from its highest one down.
#[inline(always)]
pub(super) fn len(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// Codes a value as a sum of nibbles, one for each of `group`, up to the first that is not 15.
#[inline(always)]
pub(super) fn chain(
    coder: &mut impl Coder,
    contexts: &mut impl Contexts,
    group: std::ops::Range<usize>,
    value: usize,
) -> usize {
    let mut sum = 0;
    for context in group {
        let part = contexts.nibble(coder, context, value.wrapping_sub(sum).min(15));
        sum += part;
        if part < 15 {
            break;
        }
    }
    sum
}

/// Codes a value below 2^60 as its length in bits, its leading bits, and the others.
#[inline(always)]
pub(super) fn magnitude(
    coder: &mut impl Coder,
    contexts: &mut impl Contexts,
    first: usize,
    value: u64,
) -> u64 {
    let len = chain(coder, contexts, first..first + 4, len(value) as usize) as u32;
    if len < 2 {
        return len.into();
    }
    let (mut coded, mut left) = (1, len - 1);
    if len < 18 {
        let count = left.min(if len < 10 { 4 } else { 2 });
        left -= count;
        let (context, mask) = (first + 2 + len as usize, (1 << count) - 1);
        let leading = contexts.nibble(coder, context, (value >> left) as usize & mask);
        coded = (1 << count | leading & mask) as u64;
    }
    coded << left | plain(coder, left, value)
}

/// Codes a value of either sign as a [`magnitude`]: 0, −1, 1, −2 and so on.
#[inline(always)]
pub(super) fn signed(
    coder: &mut impl Coder,
    contexts: &mut impl Contexts,
    first: usize,
    value: i64,
) -> i64 {
    let coded = magnitude(coder, contexts, first, (value << 1 ^ value >> 63) as u64);
    (coded >> 1) as i64 ^ -((coded & 1) as i64)
}

/// Codes the low `count` bits of `value` as they are, the lowest first.
#[inline(always)]
fn plain<C: Coder>(coder: &mut C, count: u32, value: u64) -> u64 {
    let (mut coded, mut done) = (0, 0);
    while done < count {
        let step = (count - done).min(STEP);
        let part =
            if C::ENCODING { (value >> done) as u32 & ((1 << step) - 1) } else { coder.peek(step) };
        coder.interval(part, 1, step);
        coded |= u64::from(part) << done;
        done += step;
    }
    coded
}
