//! "Text: `32bit`, `fble` and `huffman`".

use std::collections::BTreeMap;

use super::{Numbers, Stream};
use crate::decoder::grammar::Symbol;
use crate::decoder::trace::branch;
use crate::decoder::{Result, must};

pub enum Values {
    Bits32,
    Fble,
    Huffman,
}

pub(super) fn read(stream: &mut Stream, numbers: &mut Numbers, how: Values) -> Result<Vec<Symbol>> {
    let g = numbers.grammar.grammar_size;
    let only_pairs = numbers.runs(stream)?;
    let text_length = stream.count()?;
    must(text_length <= 3 * g / 2 + 1, "text_length is at most 3G / 2 + 1")?;
    let values: Vec<u64> = match how {
        Values::Bits32 => (0..text_length).map(|_| stream.bits(32)).collect::<Result<_>>()?,
        Values::Fble => {
            let width = stream.gamma()?;
            must(width <= 32, "the width of fble is at most 32")?;
            (0..text_length).map(|_| stream.bits(width)).collect::<Result<_>>()?
        }
        Values::Huffman => {
            let codes = codes(stream, g)?;
            (0..text_length).map(|_| codes.read(stream)).collect::<Result<_>>()?
        }
    };

    let to_numbers = |part: &[u64]| part.iter().map(|value| value - 1).collect();
    let mut parts: Vec<Vec<u64>> = values.split(|&value| value == 0).map(to_numbers).collect();
    let start = parts.pop().unwrap();
    if branch("a text has only_pairs", only_pairs) {
        must(parts.len() == 1, "a text of pairs has one delimiter")?;
        must(parts[0].len().is_multiple_of(2), "the delimiter is after an even number of symbols")?;
        parts = parts[0].chunks(2).map(<[u64]>::to_vec).collect();
    }
    for part in parts {
        numbers.make(numbers.symbols(&part)?)?;
    }
    numbers.symbols(&start)
}

fn codes(stream: &mut Stream, g: u64) -> Result<Codes> {
    let table_length = stream.count()?;
    must(table_length <= g + 1, "table_length is at most G + 1")?;
    Codes::new(stream.pge(8, table_length)?)
}

/// The value for each length and code.
pub struct Codes(BTreeMap<(u64, u64), u64>);

impl Codes {
    /// From the `code_length` of each value.
    pub fn new(code_lengths: Vec<u64>) -> Result<Self> {
        let mut by_length: Vec<(u64, u64)> = code_lengths.into_iter().zip(0..).collect();
        by_length.retain(|&(code_length, _)| code_length != 0);
        by_length.sort();

        let mut codes = BTreeMap::new();
        let (mut next, mut last_length) = (0, 0);
        for (code_length, value) in by_length {
            must(code_length <= 48, "a code_length is at most 48")?;
            let code = next << (code_length - last_length);
            must(code < 1 << code_length, "a code fits in its length")?;
            codes.insert((code_length, code), value);
            (next, last_length) = (code + 1, code_length);
        }
        Ok(Codes(codes))
    }

    pub fn read(&self, stream: &mut Stream) -> Result<u64> {
        let longest = self.0.keys().last().map_or(0, |&(length, _)| length);
        let (mut length, mut code) = (0, 0);
        loop {
            must(length < longest, "bits begin a code")?;
            (length, code) = (length + 1, 2 * code + stream.bits(1)?);
            if let Some(&value) = self.0.get(&(length, code)) {
                return Ok(value);
            }
        }
    }
}
