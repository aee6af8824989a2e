//! The eight encoders of the paper: three layouts of a grammar, over a few codes for numbers.
//!
//! Each writes one bit stream: the [`alphabet`], the layout, and zeros up to a whole byte.
//! A decoder checks every count against the draft's size before it allocates or loops.

mod alphabet;
mod fixed;
mod huffman;
mod ible;
mod pairs;
mod pge;
mod poppt;
mod runs;
#[cfg(test)]
mod tests;
mod text;

use super::Encoder;
use super::bits::{BitReader, BitWriter};
use crate::error::Result;
use crate::grammar::{Draft, Grammar};
use alphabet::Alphabet;
use fixed::{Bits32, Fble};
use huffman::Huffman;
use ible::Ible;
pub(super) use pairs::has_only_pairs;
use pge::Pge;

/// Appends `grammar` to `out`. The `ps+pge` encoders take only grammars of pairs.
pub(super) fn encode(grammar: &Grammar, encoder: Encoder, out: &mut Vec<u8>) {
    let layout = match encoder {
        Encoder::Bits32 => text::encode::<Bits32>,
        Encoder::Fble => text::encode::<Fble>,
        Encoder::Huffman => text::encode::<Huffman>,
        Encoder::PsPge6 => pairs::encode::<6>,
        Encoder::PsPge8 => pairs::encode::<8>,
        Encoder::PopptIble => poppt::encode::<Ible>,
        Encoder::PopptPge6 => poppt::encode::<Pge<6>>,
        Encoder::PopptPge8 => poppt::encode::<Pge<8>>,
        _ => unreachable!("{encoder} is not one of the paper's encoders"),
    };
    let (alphabet, mut bits) = (Alphabet::of(grammar), BitWriter::new(out));
    alphabet.write(&mut bits);
    layout(grammar, alphabet.numbers(grammar), &mut bits);
    bits.finish();
}

/// Completes `draft` from exactly `bytes`.
pub(super) fn decode(bytes: &[u8], encoder: Encoder, draft: Draft) -> Result<Grammar> {
    let layout = match encoder {
        Encoder::Bits32 => text::decode::<Bits32>,
        Encoder::Fble => text::decode::<Fble>,
        Encoder::Huffman => text::decode::<Huffman>,
        Encoder::PsPge6 => pairs::decode::<6>,
        Encoder::PsPge8 => pairs::decode::<8>,
        Encoder::PopptIble => poppt::decode::<Ible>,
        Encoder::PopptPge6 => poppt::decode::<Pge<6>>,
        Encoder::PopptPge8 => poppt::decode::<Pge<8>>,
        _ => unreachable!("{encoder} is not one of the paper's encoders"),
    };
    let mut bits = BitReader::new(bytes);
    let alphabet = Alphabet::read(&mut bits)?;
    let grammar = layout(&mut bits, &alphabet, draft)?;
    bits.finish()?;
    Ok(grammar)
}
