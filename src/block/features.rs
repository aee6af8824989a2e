//! Hashes that tell which chunks are alike, in the way that the filter for their look can use.

use rayon::prelude::*;

use crate::build::{Chunks, gear};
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
    gear::features(chunk, gear::WINDOW / 2, FEATURE, |feature, _| found.push(feature));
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
    let (mut forward, mut reverse, mut lead) = (0u64, 0u64, BASES as usize - 1);
    for part in chunk.chunks(256) {
        // Gaps are squeezed out first, so that no branch depends on them.
        let (mut codes, mut len) = ([0; 256], 0);
        // These bits differ among the bases, and the higher one between complements.
        let code = |byte: u8| byte >> 1 & 3;
        if part.iter().fold(true, |all, &byte| all & (byte >= b'A')) {
            codes.iter_mut().zip(part).for_each(|(place, &byte)| *place = code(byte));
            len = part.len();
        } else {
            for &byte in part {
                codes[len % 256] = code(byte);
                len += usize::from(byte >= b'A');
            }
        }
        let mut roll = |&code: &u8| {
            forward = (forward << 2 | u64::from(code)) & ((1 << (2 * BASES)) - 1);
            reverse = reverse >> 2 | u64::from(code ^ 2) << (2 * BASES - 2);
            (forward.min(reverse) + 1).wrapping_mul(SPREAD)
        };
        let (front, rest) = codes[..len].split_at(lead.min(len));
        front.iter().for_each(|code| _ = roll(code));
        lead -= front.len();
        for hash in rest.iter().map(roll).filter(|&hash| hash < u64::MAX / FEATURE) {
            found.push(hash.wrapping_mul(SPREAD));
        }
    }
}
