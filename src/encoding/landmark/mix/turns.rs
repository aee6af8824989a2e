//! Codes the way down the trie, one turn at a time.

use super::logistic::{self, log};
use super::trie::{Key, Trie};
use crate::encoding::coder::Coder;
use crate::encoding::landmark::facts::Head;
use crate::encoding::landmark::predictor::{Context, Sizes, bit_length, hash};
use crate::grammar::Symbol;
use crate::os::hints;

/// The weight of a fork's own counts. Taking them at their word would be 710.
const TRUST: i32 = 550;

/// The bytes before a symbol say something only at forks that are this busy, and this near the top.
const BUSY: u16 = 32;
const NEAR: u8 = 64;

pub(super) struct Turns {
    /// By the size of a fork's counts, whether the last two turns differed from the time before,
    /// and the fork's history.
    by_history: Box<[[[i32; 64]; 4]; 16]>,
    /// By the last leaf's distance, which turns were not as expected, the bit of its digit that
    /// decides, and the turn expected.
    by_guess: Box<[[[[i32; 2]; 16]; 16]; 4]>,
    /// By the last token and the position, and the depth in the key.
    by_depth: Box<[[i32; 32]; 8 * 6]>,
    /// By the fork and the bytes before the symbol, hashed. Here a unit is 32 times as much.
    by_text: Vec<i16>,
}

impl Turns {
    pub(super) fn new(sizes: Sizes) -> Self {
        Self {
            by_history: Box::new([[[0; 64]; 4]; 16]),
            by_guess: Box::default(),
            by_depth: Box::new([[0; 32]; 8 * 6]),
            by_text: hints::zeroed(1 << sizes.bits(2, 20)),
        }
    }

    /// Codes the turns that lead to `key`, and returns the leaf that they reach.
    #[inline(always)]
    pub(super) fn code<C: Coder>(
        &mut self,
        coder: &mut C,
        context: &Context<'_>,
        trie: &mut Trie,
        key: &Key,
    ) -> Symbol {
        let expected = Key::new(Head::new(context.expected(), Head::BYTES), Symbol::default());
        let rows = [1 << 24 | context.tail & 0xff, 2 << 24 | context.tail & 0xff_ffff]
            .map(|text| hash(text.into(), 32));
        let by_depth =
            &mut self.by_depth[(context.events as usize & 7) * 6 + context.position as usize];
        let by_guess = &mut self.by_guess[context.distances as usize & 3];
        let mask = self.by_text.len() - 1;
        let by_text = &mut self.by_text[..=mask];

        let (mut strayed, mut changed) = (0, 0);
        trie.descend(
            #[inline(always)]
            |fork| {
                let (bit, guess) = (usize::from(fork.bit), usize::from(expected.bit(fork.bit)));
                let (total, wanted) =
                    (fork.counts[0] + fork.counts[1], C::ENCODING && key.bit(fork.bit));
                let weights = [
                    &mut self.by_history[bit_length(total) as usize & 15][changed & 3]
                        [usize::from(fork.history & 63)],
                    &mut by_guess[strayed & 15][bit % 16][guess],
                    &mut by_depth[bit / 8],
                ];
                let prior = (log(fork.counts[1]) - log(fork.counts[0])) * TRUST;
                let odds = weights.iter().fold(prior, |odds, weight| odds.wrapping_add(**weight));

                let (way, error);
                if (total >= BUSY) & (fork.bit < NEAR) {
                    let [a, b] = rows.map(|row| (row + usize::from(fork.name)) & mask);
                    let more = 32 * (i32::from(by_text[a]) + i32::from(by_text[b]));
                    (way, error) = logistic::code(coder, odds.wrapping_add(more), wanted);
                    for at in [a, b] {
                        by_text[at] = by_text[at].wrapping_add(((error + 64) >> 7) as i16);
                    }
                } else {
                    (way, error) = logistic::code(coder, odds, wanted);
                }
                for weight in weights {
                    *weight = weight.wrapping_add(error >> 5);
                }
                // The fourth bit stays set once a turn that far back has strayed.
                strayed = strayed << 1 | strayed & 8 | usize::from(way) ^ guess;
                changed = changed << 1 | usize::from(way) ^ usize::from(fork.history & 1);
                way
            },
        )
    }
}
