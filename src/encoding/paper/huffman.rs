//! A text in a canonical Huffman code, after the length of each value's code.
//!
//! Codes are handed out in rising order, by length and then by value, so the lengths fix them all.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bits::{BitReader, BitWriter, MAX_WIDTH, out_of_range};
use super::pge::Pge;
use super::text::TextCode;
use crate::error::{Error, Result};

/// A longer code would take a text of more than 2^32 values.
const MAX_LENGTH: usize = 48;
const _: () = assert!(MAX_LENGTH <= MAX_WIDTH as usize);

pub(super) struct Huffman;

impl TextCode for Huffman {
    fn write(text: &[u32], bits: &mut BitWriter<'_>) {
        let mut frequencies = vec![0; text.iter().max().map_or(0, |&max| max as usize + 1)];
        text.iter().for_each(|&value| frequencies[value as usize] += 1);
        let lengths = code_lengths(&frequencies);
        bits.count(lengths.len());
        Pge::<8>::write(&lengths, bits);

        let mut classes = classes(&lengths);
        let mut next_code = |length: u32| {
            let class = &mut classes[length as usize];
            class.first_code += 1;
            class.first_code - 1
        };
        let codes: Vec<u64> = lengths.iter().map(|&length| next_code(length)).collect();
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

/// The codes of one length.
#[derive(Clone, Copy, Default)]
struct Class {
    count: u64,
    first_code: u64,
    /// Where its values start among all values in the order of their codes.
    first_value: usize,
}

type Classes = [Class; MAX_LENGTH + 1];

fn classes(lengths: &[u32]) -> Classes {
    let mut classes = [Class::default(); MAX_LENGTH + 1];
    for &length in lengths.iter().filter(|&&length| length > 0) {
        classes[length as usize].count += 1;
    }
    for length in 1..=MAX_LENGTH {
        let shorter = classes[length - 1];
        classes[length].first_code =
            shorter.first_code.saturating_add(shorter.count).saturating_mul(2);
        classes[length].first_value = shorter.first_value + shorter.count as usize;
    }
    classes
}

/// The classes, and the values in the order of their codes.
fn read_table(bits: &mut BitReader<'_>, table_length: usize) -> Result<(Classes, Vec<u32>)> {
    let lengths: Vec<u32> = Pge::<8>::read(bits, table_length)?.collect();
    if lengths.iter().any(|&length| length as usize > MAX_LENGTH) {
        return Err(out_of_range("code_length"));
    }
    let classes = classes(&lengths);
    let longest = classes[MAX_LENGTH];
    if longest.first_code.saturating_add(longest.count) > 1 << MAX_LENGTH {
        return Err(Error::corrupt("there are more codes than their lengths allow"));
    }
    let mut values = vec![0; longest.first_value + longest.count as usize];
    let mut places = classes.map(|class| class.first_value);
    for (value, &length) in (0..).zip(&lengths).filter(|&(_, &length)| length > 0) {
        values[places[length as usize]] = value;
        places[length as usize] += 1;
    }
    Ok((classes, values))
}

/// Each value's depth in a Huffman tree: 0 if it does not occur, and 1 if no other does.
fn code_lengths(frequencies: &[u64]) -> Vec<u32> {
    let leaves = frequencies.iter().copied().zip(0..).filter(|&(frequency, _)| frequency > 0);
    let mut trees: BinaryHeap<Reverse<(u64, usize)>> = leaves.map(Reverse).collect();
    let mut parents = vec![None; frequencies.len()];
    while let (Some(Reverse(left)), Some(Reverse(right))) = (trees.pop(), trees.pop()) {
        let parent = parents.len();
        (parents[left.1], parents[right.1]) = (Some(parent), Some(parent));
        parents.push(None);
        trees.push(Reverse((left.0 + right.0, parent)));
    }
    let mut depths = vec![0; parents.len()];
    for (node, parent) in parents.into_iter().enumerate().rev() {
        depths[node] = parent.map_or(0, |parent| depths[parent] + 1);
    }
    let depths = depths.into_iter().zip(frequencies);
    depths.map(|(depth, &frequency)| depth.max((frequency > 0).into())).collect()
}
