//! Hashes that tell which chunks are alike, in the way that the filter for their look can use.

use rayon::prelude::*;

use crate::build::{Chunks, GEAR};
use crate::filter::Look;

/// There is a feature in about this many bytes, and it weighs as much.
pub(super) const FEATURE: u64 = 64;

/// The features of this many chunks are found in one go.
const BATCH: usize = 1024;

const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;

/// The features of each distinct chunk.
pub(super) struct Features {
    /// For each batch of chunks: their features end to end, and where those of each chunk end.
    batches: Vec<(Vec<u64>, Vec<u32>)>,
}

impl Features {
    /// Only the chunks that are `wanted` get any.
    pub(super) fn of(chunks: &Chunks, wanted: &[bool], look: Look) -> Self {
        let find = match look {
            Look::Table => of_words,
            Look::Genome => of_bases,
            _ => of_bytes,
        };
        let batch = |first: usize| {
            let (mut found, mut ends) = (Vec::new(), Vec::new());
            for (id, &wanted) in (first as u32..).zip(&wanted[first..]).take(BATCH) {
                if wanted {
                    find(chunks.get(id), &mut found);
                }
                ends.push(found.len() as u32);
            }
            (found, ends)
        };
        Self { batches: (0..chunks.len()).into_par_iter().step_by(BATCH).map(batch).collect() }
    }

    pub(super) fn count(&self) -> usize {
        self.batches.iter().map(|(found, _)| found.len()).sum()
    }

    pub(super) fn get(&self, id: u32) -> &[u64] {
        let ((found, ends), index) = (&self.batches[id as usize / BATCH], id as usize % BATCH);
        &found[index.checked_sub(1).map_or(0, |before| ends[before]) as usize..ends[index] as usize]
    }
}

/// Of windows of 32 bytes.
fn of_bytes(chunk: &[u8], found: &mut Vec<u64>) {
    let roll = |hash: u64, byte: u8| (hash << 2).wrapping_add(GEAR[usize::from(byte)]);
    let (front, rest) = chunk.split_at(chunk.len().min(16));
    let mut last = 0;
    let mut hash = front.iter().copied().fold(0, roll);
    for &byte in rest {
        hash = roll(hash, byte);
        if hash < u64::MAX / FEATURE && std::mem::replace(&mut last, hash) != hash {
            found.push(hash.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        }
    }
}

/// Of a few words and numbers in a row, since the versions of a dump may differ in every line.
fn of_words(chunk: &[u8], found: &mut Vec<u64>) {
    const WORDS: u32 = 3;
    const ONE_IN: u64 = FEATURE / 4;
    let mut row = 0u64;
    let words = chunk.split(|byte| !byte.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    for (count, word) in (1..).zip(words) {
        let hash = word.iter().fold(0u64, |hash, &byte| hash.rotate_left(7) ^ u64::from(byte));
        row = (row << u64::BITS.div_ceil(WORDS)) ^ hash.wrapping_mul(SPREAD) >> 32;
        let hash = row.wrapping_mul(SPREAD);
        if hash < u64::MAX / ONE_IN && count >= WORDS {
            found.push(hash.wrapping_mul(SPREAD));
        }
    }
}

/// Of 20 bases, on either strand and in either case.
fn of_bases(chunk: &[u8], found: &mut Vec<u64>) {
    const BASES: u32 = 20;
    let (mut forward, mut reverse, mut count) = (0u64, 0u64, 0);
    for &byte in chunk.iter().filter(|&&byte| byte >= b'A') {
        // These bits differ among the bases, and the higher one between complements.
        let code = u64::from(byte >> 1 & 3);
        forward = (forward << 2 | code) & ((1 << (2 * BASES)) - 1);
        reverse = reverse >> 2 | (code ^ 2) << (2 * BASES - 2);
        count += 1;
        let hash = (forward.min(reverse) + 1).wrapping_mul(SPREAD);
        if hash < u64::MAX / FEATURE && count >= BASES {
            found.push(hash.wrapping_mul(SPREAD));
        }
    }
}
