//! Tells which chunks are noise, such as data that is compressed already. Pairing them is wasted.
//!
//! A chunk is noise if its bytes are evenly spread and its substrings are in no other chunk. The
//! second test keeps edited copies of random data, which do compress.

use super::chunk::Chunks;
use crate::os::hints;

/// For each chunk, whether it is noise.
pub(super) fn find(chunks: &Chunks) -> Vec<bool> {
    let ids = 0..chunks.len() as u32;
    let mut noise: Vec<bool> = ids.clone().map(|id| chunks.is_flat(id)).collect();
    let flat: Vec<u32> = ids.filter(|&id| noise[id as usize]).collect();
    let flat_bytes: usize = flat.iter().map(|&id| chunks.get(id).len()).sum();

    // Eight counters for each anchor expected, so that few collide.
    let mut sightings: Vec<u8> = hints::zeroed(flat_bytes / 4 + 1024);
    let len = sightings.len() as u64;
    let counter = |anchor: u32| ((u64::from(anchor) * len) >> 32) as usize;
    let found: Vec<Vec<u32>> = flat.iter().map(|&id| anchors(chunks.get(id))).collect();
    for &anchor in found.iter().flatten() {
        let count = &mut sightings[counter(anchor)];
        *count = count.saturating_add(1);
    }
    for (&id, anchors) in flat.iter().zip(&found) {
        let repeated = anchors.iter().filter(|&&anchor| sightings[counter(anchor)] > 1).count();
        noise[id as usize] = repeated < 2 || 3 * repeated < 2 * anchors.len();
    }
    noise
}

/// The hashes of one in 32 of the 8-byte substrings, chosen by their content.
fn anchors(chunk: &[u8]) -> Vec<u32> {
    let words = chunk.windows(8).map(|word| u64::from_le_bytes(word.try_into().expect("8 bytes")));
    let hashes = words.map(|word| word.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    hashes.filter(|hash| hash >> 59 == 0).map(|hash| (hash >> 27) as u32).collect()
}
