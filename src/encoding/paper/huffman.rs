//! A text in a canonical Huffman code, after the length of each value's code.

use super::pge::Pge;
use super::text::TextCode;
use crate::encoding::bits::{BitReader, BitWriter};
use crate::encoding::prefix::{self, Classes, MAX_LENGTH};
use crate::error::{Error, Result};

pub(super) struct Huffman;

impl TextCode for Huffman {
    fn write(text: &[u32], bits: &mut BitWriter<'_>) {
        let mut frequencies = vec![0; text.iter().max().map_or(0, |&max| max as usize + 1)];
        text.iter().for_each(|&value| frequencies[value as usize] += 1);
        let lengths = prefix::lengths(&frequencies, MAX_LENGTH);
        bits.count(lengths.len());
        Pge::<8>::write(&lengths, bits);

        let codes = prefix::codes(&lengths, MAX_LENGTH).expect("the lengths are those of a code");
        text.iter().for_each(|&value| bits.field(codes[value as usize], lengths[value as usize]));
    }

    fn read(bits: &mut BitReader<'_>, len: usize, max: u64) -> Result<Vec<u32>> {
        let table_length = bits.count("table_length", max + 1)?;
        let (classes, values) = read_table(bits, table_length)?;
        let shortest = (1..=MAX_LENGTH).find(|&length| classes[length].count > 0).unwrap_or(1);
        bits.clone().take(len as u64)?;
        let mut text = Vec::with_capacity(len);
        for _ in 0..len {
            let word = bits.peek();
            let found = (shortest..=MAX_LENGTH).find_map(|length| {
                let class = &classes[length];
                let rank = (word >> (64 - length)).wrapping_sub(class.first_code);
                (rank < class.count).then(|| (length, values[class.first_value + rank as usize]))
            });
            let (length, value) = found.ok_or_else(|| Error::corrupt("a code has no value"))?;
            bits.skip(length as u32);
            text.push(value);
        }
        Ok(text)
    }
}

/// The classes, and the values in the order of their codes.
fn read_table(bits: &mut BitReader<'_>, table_length: usize) -> Result<(Classes, Vec<u32>)> {
    let lengths: Vec<u32> = Pge::<8>::read(bits, table_length)?.collect();
    let classes = prefix::classes(&lengths, MAX_LENGTH)?;
    let longest = classes[MAX_LENGTH];
    let mut values = vec![0; longest.first_value + longest.count as usize];
    let mut places = classes.map(|class| class.first_value);
    for (value, &length) in (0..).zip(&lengths).filter(|&(_, &length)| length > 0) {
        values[places[length as usize]] = value;
        places[length as usize] += 1;
    }
    Ok((classes, values))
}
