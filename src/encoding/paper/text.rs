//! The grammar as one text, `α₁ ◇ α₂ ◇ … ◇ τ`, for `32bit`, `fble` and `huffman`.
//!
//! The delimiter ◇ is 0 and a symbol is its number plus one. Pairs need no ◇ between them.

use super::alphabet::{Alphabet, Numbers};
use super::pairs::has_only_pairs;
use super::runs::{RunReader, RunWriter};
use crate::encoding::bits::{BitReader, BitWriter};
use crate::error::{Error, Result};
use crate::grammar::{Draft, Grammar, Symbol};

const DELIMITER: u32 = 0;

/// A way to write a text whose length both sides know.
pub(super) trait TextCode {
    fn write(text: &[u32], bits: &mut BitWriter<'_>);

    /// Reads `len` values, which a table may take to be at most `max`.
    fn read(bits: &mut BitReader<'_>, len: usize, max: u64) -> Result<Vec<u32>>;
}

pub(super) fn encode<C: TextCode>(grammar: &Grammar, numbers: Numbers, bits: &mut BitWriter<'_>) {
    let only_pairs = has_only_pairs(grammar);
    let (mut text, mut runs) = (Vec::new(), RunWriter::default());
    let value = |&symbol: &Symbol| numbers.get(symbol) + 1;
    for (symbol, _) in grammar.rules().skip(grammar.literals().len()) {
        runs.note(grammar, symbol);
        text.extend(grammar.children(symbol).iter().map(value));
        text.extend((!only_pairs).then_some(DELIMITER));
    }
    text.extend(only_pairs.then_some(DELIMITER));
    text.extend(grammar.start().iter().map(value));

    bits.flag(only_pairs);
    runs.write(bits);
    bits.count(text.len());
    C::write(&text, bits);
}

pub(super) fn decode<C: TextCode>(
    bits: &mut BitReader<'_>,
    alphabet: &Alphabet,
    mut draft: Draft,
) -> Result<Grammar> {
    let only_pairs = bits.flag();
    let mut runs = RunReader::read(bits, &draft)?;
    // A rule has one delimiter at most, and a size of two at least.
    let len = bits.count("text_length", draft.max_size() * 3 / 2 + 1)?;
    let text = C::read(bits, len, draft.max_size())?;
    bits.check()?;

    let symbol = |&value: &u32| alphabet.symbol(value - 1);
    let mut parts = text.split(|&value| value == DELIMITER);
    let start = parts.next_back().unwrap_or_default();
    let mut children = Vec::new();
    if only_pairs {
        let pairs = parts.next().map(<[u32]>::as_chunks::<2>);
        let (Some((pairs, [])), None) = (pairs, parts.next()) else {
            return Err(Error::corrupt("the text is not pairs, a delimiter and the start rule"));
        };
        for pair in pairs {
            draft.sequence(&pair.each_ref().map(symbol))?;
        }
    }
    for part in parts {
        children.splice(.., part.iter().map(symbol));
        runs.add_rule(&mut draft, &children)?;
    }
    runs.finish()?;
    children.splice(.., start.iter().map(symbol));
    draft.finish(&children)
}
