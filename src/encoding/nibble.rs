//! Adaptive distributions over 16 values, which take one step of the coder and no branch.

use wide::i16x16;

use super::coder::Coder;

const PRECISION: u32 = 15;
const TOTAL: u32 = 1 << PRECISION;

/// Lane `v` is where the interval of value `v` starts, out of `TOTAL`. That would be zero for lane
/// 0, which has minus the rate of learning instead, out of 2^16. All zeros stands for `EVEN`, so that a
/// table costs nothing until it is used.
type Nibble = [i16; 16];

/// The rate is learnt like any other lane, so it falls as 1/n from the first toward the last.
const FIRST_RATE: i16 = -20_000;
const LAST_RATE: i16 = -400;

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

/// Codes `value`, and learns from it.
#[inline(always)]
fn code<C: Coder>(coder: &mut C, model: &mut Nibble, mut value: usize) -> usize {
    if !C::ENCODING {
        let above = i16x16::from_array(*model).simd_gt(i16x16::splat(coder.peek(PRECISION) as i16));
        value = (above.to_bitmask() | 1 << 16).trailing_zeros() as usize - 1;
    }
    value &= 15;
    // Lane 0 is negative, and so serves as both ends of the range.
    let start = model[value].max(0) as u32;
    let end = u32::from(model[(value + 1) & 15] as u16).min(TOTAL);
    coder.interval(start, end - start, PRECISION);
    learn(model, value);
    value
}

#[inline(always)]
fn learn(model: &mut Nibble, value: usize) {
    let (lanes, rate) = (i16x16::from_array(*model), i16x16::splat(model[0]));
    let step = i16x16::mul_keep_high(lanes - i16x16::from_array(CERTAIN[value]), rate);
    *model = (lanes + step).to_array();
}

/// Distributions by context.
#[derive(Clone)]
pub(crate) struct Nibbles(Vec<Nibble>);

impl Nibbles {
    pub(crate) fn new(contexts: usize) -> Self {
        Self(vec![[0; 16]; contexts])
    }

    #[inline(always)]
    pub(crate) fn code(&mut self, coder: &mut impl Coder, context: usize, value: usize) -> usize {
        let model = &mut self.0[context];
        if model[0] == 0 {
            *model = EVEN;
        }
        code(coder, model, value)
    }
}

/// Distributions that are made as they are needed, each starting from what its parent has learnt.
pub(crate) struct Heirs {
    parents: Vec<Nibble>,
    heirs: Vec<Nibble>,
}

/// One of the distributions of [`Heirs`]. The default is one that has not been made.
#[derive(Clone, Copy, Default)]
pub(crate) struct Heir(u32);

impl Heirs {
    const FIRST_RATE: i16 = -12_000;

    pub(crate) fn new(parents: usize, capacity: usize) -> Self {
        let mut heirs = Vec::with_capacity(capacity + 1);
        heirs.push(EVEN);
        Self { parents: vec![EVEN; parents], heirs }
    }

    /// How many heirs there are.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.heirs.len() - 1
    }

    /// Forgets every heir, so none of them may be used again. The parents stay.
    pub(crate) fn clear(&mut self) {
        self.heirs.truncate(1);
    }

    /// Codes `value` with `heir`. The parent learns only the first value of each of its heirs.
    #[inline(always)]
    pub(crate) fn code(
        &mut self,
        coder: &mut impl Coder,
        heir: &mut Heir,
        parent: usize,
        value: usize,
    ) -> usize {
        let is_new = heir.0 == 0;
        if is_new {
            *heir = self.make(parent);
        }
        let value = code(coder, &mut self.heirs[heir.0 as usize], value);
        if is_new {
            learn(&mut self.parents[parent], value);
        }
        value
    }

    #[cold]
    fn make(&mut self, parent: usize) -> Heir {
        // A quarter of `EVEN` keeps every value cheap enough to be learnt.
        let mut lanes = self.parents[parent];
        for (lane, even) in lanes.iter_mut().zip(EVEN) {
            *lane = ((3 * i32::from(*lane) + i32::from(even)) >> 2) as i16;
        }
        lanes[0] = Self::FIRST_RATE;
        self.heirs.push(lanes);
        Heir(self.heirs.len() as u32 - 1)
    }
}

/// Distributions of a byte by context: one for its high half, and one for the low after each high.
#[derive(Clone)]
pub(crate) struct Bytes(Nibbles);

impl Bytes {
    pub(crate) fn new(contexts: usize) -> Self {
        Self(Nibbles::new(17 * contexts))
    }

    #[inline(always)]
    pub(crate) fn code(&mut self, coder: &mut impl Coder, context: usize, byte: usize) -> usize {
        let high = self.0.code(coder, 17 * context, byte >> 4);
        high << 4 | self.0.code(coder, 17 * context + 1 + high, byte & 15)
    }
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
                    model[0] <= LAST_RATE && model[1] > 0 && model[1..].is_sorted_by(|a, b| a < b)
                );
            }
        }
    }
}
