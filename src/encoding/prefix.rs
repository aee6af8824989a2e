//! Canonical prefix codes: how long each value's code should be, and the codes that follow from that.
//!
//! Codes are handed out in rising order, by length and then by value, so the lengths fix them all.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bits::{MAX_WIDTH, out_of_range};
use crate::error::{Error, Result};

/// A longer code would take a text of more than 2^32 values.
pub(super) const MAX_LENGTH: usize = 48;
const _: () = assert!(MAX_LENGTH <= MAX_WIDTH as usize);

/// The codes of one length.
#[derive(Clone, Copy, Default)]
pub(super) struct Class {
    pub count: u64,
    pub first_code: u64,
    /// Where its values start among all values in the order of their codes.
    pub first_value: usize,
}

pub(super) type Classes = [Class; MAX_LENGTH + 1];

/// The classes, unless a length is above `most` or the codes would not fit.
pub(super) fn classes(lengths: &[u32], most: usize) -> Result<Classes> {
    if lengths.iter().any(|&length| length as usize > most) {
        return Err(out_of_range("code_length"));
    }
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
    let longest = classes[MAX_LENGTH];
    if longest.first_code.saturating_add(longest.count) > 1 << MAX_LENGTH {
        return Err(Error::corrupt("there are more codes than their lengths allow"));
    }
    Ok(classes)
}

/// The code of each value. It fails as [`classes`] does.
pub(super) fn codes(lengths: &[u32], most: usize) -> Result<Vec<u64>> {
    let mut classes = classes(lengths, most)?;
    let next_code = |&length: &u32| {
        let class = &mut classes[length as usize];
        class.first_code += 1;
        class.first_code - 1
    };
    Ok(lengths.iter().map(next_code).collect())
}

/// Each value's depth in a Huffman tree: 0 if it does not occur, and 1 if no other does.
///
/// Rare values count as more frequent until no depth is above `most`. That must leave a code for each.
pub(super) fn lengths(frequencies: &[u64], most: usize) -> Vec<u32> {
    let mut tries = (0..u64::BITS).map(|bits| depths(frequencies, 1 << bits));
    let fitting = tries.find(|depths| depths.iter().all(|&depth| depth as usize <= most));
    fitting.expect("equal frequencies give a balanced tree")
}

fn depths(frequencies: &[u64], least: u64) -> Vec<u32> {
    let leaves = frequencies.iter().zip(0..).filter(|&(&frequency, _)| frequency > 0);
    let mut trees: BinaryHeap<Reverse<(u64, usize)>> =
        leaves.map(|(&frequency, value)| Reverse((frequency.max(least), value))).collect();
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_shortens_the_longest_codes_and_leaves_a_prefix_code() {
        let frequencies: Vec<u64> = (0..30).map(|bits| 1 << bits).chain([0]).collect();
        assert_eq!(lengths(&frequencies, MAX_LENGTH)[..3], [29, 29, 28]);
        for most in 5..29 {
            let lengths = lengths(&frequencies, most);
            assert!(lengths[..30].iter().all(|&length| (1..=most as u32).contains(&length)));
            let room: u64 = lengths[..30].iter().map(|&length| 1 << (most as u32 - length)).sum();
            assert_eq!((room, lengths[30]), (1 << most, 0));
        }
    }
}
