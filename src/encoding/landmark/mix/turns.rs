//! Codes the way down a trie, one turn at a time.

use super::logistic;
use super::trie::{Key, NODES, Tries};
use crate::encoding::coder::Coder;
use crate::encoding::landmark::facts::Head;
use crate::encoding::landmark::predictor::{Context, Sizes, bit_length, hash};
use crate::grammar::Symbol;
use crate::os::hints;

#[derive(Clone)]
pub(super) struct Turns {
    tables: Box<Tables>,
    /// For the second byte: by the bytes before it, hashed, and the fork. A unit is 32 times as much.
    by_text: Vec<i16>,
    text_bits: u32,
}

#[derive(Clone)]
struct Tables {
    /// By the size of a fork's counts, its history, and whether the last two turns differed from
    /// the time before.
    by_history: [[[i32; 4]; 64]; 10],
    /// By the last leaf's distance, which turns were not as expected, the bit of its byte that
    /// decides, and the turn expected.
    by_guess: [[[[i32; 2]; 8]; 16]; 4],
    /// By the last token and the position, and the depth in the key.
    by_depth: [[i32; 32]; 8 * 6],
}

impl Turns {
    pub(super) fn new(sizes: Sizes) -> Self {
        let text_bits = sizes.bits(1, 20);
        let tables = Tables {
            by_history: [[[0; 4]; 64]; 10],
            by_guess: Default::default(),
            by_depth: [[0; 32]; 8 * 6],
        };
        Self {
            tables: Box::new(tables),
            by_text: hints::zeroed((1 << text_bits) + NODES),
            text_bits,
        }
    }

    /// Codes the turns that lead to `key` in the trie of `first`, and returns the leaf there.
    #[inline(always)]
    pub(super) fn code<C: Coder>(
        &mut self,
        coder: &mut C,
        context: &Context<'_>,
        tries: &mut Tries,
        first: usize,
        key: &Key,
    ) -> Symbol {
        let expected = Head::new(context.expected(), Head::BYTES);
        let text = u64::from(context.tail) << 8 | first as u64;
        let rows = [1 << 32 | text & 0xffff, 2 << 32 | text & 0xffff_ffff]
            .map(|text| 16 * hash(text, self.text_bits - 4));
        let Tables { by_history, by_guess, by_depth } = &mut *self.tables;
        let by_depth = &mut by_depth[(context.events as usize & 7) * 6 + context.position as usize];
        let by_guess = &mut by_guess[context.distances as usize & 3];
        let by_text = &mut self.by_text[..];

        let (mut strayed, mut changed) = (2 * usize::from(first != expected.first()), 0);
        let expected = Key::new(expected, Symbol::default());
        tries.descend(
            first,
            #[inline(always)]
            |fork| {
                let (bit, guess) = (usize::from(fork.bit), usize::from(expected.bit(fork.bit)));
                let total = u32::from(fork.counts[0]) + u32::from(fork.counts[1]);
                let wanted = C::ENCODING && key.bit(fork.bit);
                let weights = [
                    &mut by_history[bit_length(total) as usize][usize::from(fork.history & 63)]
                        [changed & 3],
                    &mut by_guess[strayed & 15][bit % 8][guess],
                    &mut by_depth[bit / 4 % 32],
                ];
                let prior = logistic::prior(fork.counts);
                let odds = weights.iter().fold(prior, |odds, weight| odds.wrapping_add(**weight));

                let (way, error);
                if bit < 8 {
                    let [a, b] = rows.map(|row| row + usize::from(fork.node));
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
