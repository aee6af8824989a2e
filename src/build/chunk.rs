//! Cuts a text at places that its content decides, and keeps each distinct chunk once.

use std::ops::ControlFlow;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use xxhash_rust::xxh3::xxh3_64;

use super::flat;
use super::gear::{self, WINDOW};
use super::plan::Level;
use crate::os::hints;

const MAX_CHUNK: usize = 4096;

/// What a chunk id and a distinct chunk add to the residue, beside the chunk's bytes.
const ID_COST: u64 = 6;
const CHUNK_COST: u64 = 4;

/// After this many flat bytes in a row the chunks are long, since little in such data repeats.
const STREAK: usize = 16 << 10;

/// The distinct chunks, by id.
pub(crate) struct Chunks {
    bytes: Vec<u8>,
    bounds: Vec<u32>,
    is_flat: Vec<bool>,
}

impl Chunks {
    fn with_capacity(bytes: usize) -> Self {
        Self { bytes: hints::table_with_capacity(bytes), bounds: vec![0], is_flat: Vec::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The bytes in all of them.
    pub(crate) fn bytes(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub(crate) fn get(&self, id: u32) -> &[u8] {
        &self.bytes[self.bounds[id as usize] as usize..self.bounds[id as usize + 1] as usize]
    }

    /// Whether the chunk's bytes are as evenly spread as those of compressed data.
    #[inline]
    pub(crate) fn is_flat(&self, id: u32) -> bool {
        self.is_flat[id as usize]
    }

    /// The chunks that `ids` name and no others, and the same text in their new ids.
    pub(crate) fn select(&self, ids: impl Iterator<Item = u32>) -> (Self, Vec<u32>) {
        let (mut chosen, mut renamed) = (Self::with_capacity(0), vec![0; self.len()]);
        let rename = |id: u32| {
            let name = &mut renamed[id as usize];
            if *name == 0 {
                *name = chosen.push(self.get(id), self.is_flat(id)) + 1;
            }
            *name - 1
        };
        let ids = ids.map(rename).collect();
        (chosen, ids)
    }

    fn push(&mut self, chunk: &[u8], is_flat: bool) -> u32 {
        self.is_flat.push(is_flat);
        hints::reserve(&mut self.bytes, chunk.len());
        self.bytes.extend_from_slice(chunk);
        self.bounds.push(self.bytes.len() as u32);
        self.len() as u32 - 1
    }
}

/// Turns a text into chunk ids.
pub(crate) struct Chunker {
    chunks: Chunks,
    ids: Vec<u32>,
    /// Each chunk's hash and id.
    index: HashTable<(u32, u32)>,
    /// The chunk that last followed each one, or itself.
    successors: Vec<u32>,
    mean: usize,
    /// The bytes in the flat chunks at the end.
    streak: usize,
}

impl Chunker {
    pub(crate) fn for_level(level: Level) -> Self {
        Self::new(level.effort(false).chunk)
    }

    /// A chunker whose chunks are about `mean` bytes long.
    fn new(mean: usize) -> Self {
        let (chunks, (ids, index, successors)) = (Chunks::with_capacity(0), Default::default());
        Self { chunks, ids, index, successors, mean, streak: 0 }
    }

    /// The number of ids so far.
    pub(crate) fn count(&self) -> usize {
        self.ids.len()
    }

    pub(crate) fn residue(&self) -> u64 {
        self.chunks.bytes.len() as u64
            + CHUNK_COST * self.chunks.len() as u64
            + ID_COST * self.ids.len() as u64
    }

    /// Takes chunks off the front of `text`, and returns how many bytes they were. That is all of
    /// them if this is the `last` of the text; otherwise the rest has to be offered again.
    pub(crate) fn take(&mut self, text: &[u8], last: bool) -> usize {
        let mut rest = text;
        while rest.len() >= if last { 1 } else { MAX_CHUNK } {
            let id = self.predict(rest).unwrap_or_else(|| self.intern_first(rest));
            if let Some(&before) = self.ids.last() {
                self.successors[before as usize] = id;
            }
            self.ids.push(id);
            let len = self.chunks.get(id).len();
            self.streak = if self.chunks.is_flat(id) { self.streak + len } else { 0 };
            rest = &rest[len..];
        }
        text.len() - rest.len()
    }

    pub(crate) fn finish(self) -> (Chunks, Vec<u32>) {
        (self.chunks, self.ids)
    }

    /// In a copy, each chunk is followed by the one that followed it before. Comparing is several
    /// times faster than hashing.
    #[inline]
    fn predict(&self, text: &[u8]) -> Option<u32> {
        let id = self.successors[*self.ids.last()? as usize];
        text.starts_with(self.chunks.get(id)).then_some(id)
    }

    /// The id of the first chunk of `text`.
    fn intern_first(&mut self, text: &[u8]) -> u32 {
        let text = &text[..text.len().min(MAX_CHUNK)];
        let long = if self.streak >= STREAK { flat::cut(text) } else { None };
        let chunk = &text[..long.unwrap_or_else(|| cut(text, self.mean))];
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let hash = xxh3_64(chunk) as u32;
        let same = |&(other, id): &(u32, u32)| other == hash && self.chunks.get(id) == chunk;
        match self.index.entry(spread(hash), same, |&(hash, _)| spread(hash)) {
            Entry::Occupied(entry) => entry.get().1,
            Entry::Vacant(entry) => {
                let id = self.chunks.push(chunk, long.is_some() || flat::is_flat(chunk));
                entry.insert((hash, id));
                self.successors.push(id);
                id
            }
        }
    }
}

/// The length of the first chunk of `text`.
fn cut(text: &[u8], mean: usize) -> usize {
    let min = (mean / 4).max(WINDOW);
    if text.len() <= min {
        return text.len();
    }
    let (start, scanned) = (min - WINDOW, &text[min - WINDOW..]);
    let rare = gear::rare(scanned, WINDOW, (mean - min) as u64, |_, end| ControlFlow::Break(end));
    // Runs and short periods may have no rare hash. The last of their smallest will do.
    let smallest = || {
        let (mut hash, mut best) = (0, (u64::MAX, 0));
        for (end, &byte) in (1..).zip(scanned) {
            hash = gear::roll(hash, byte);
            best = if hash <= best.0 && end > WINDOW { (hash, end) } else { best };
        }
        best.1
    };
    let len = start + rare.break_value().unwrap_or_else(smallest);
    // Few repeats start in the middle of a line, so the end of one is the cheapest place for a seam.
    let near = &text[len..text.len().min(len + mean / 2)];
    memchr::memchr(b'\n', near).map_or(len, |at| len + at + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chunk(text: &[u8]) -> Chunker {
        let mut chunker = Chunker::new(256);
        assert_eq!(chunker.take(text, true), text.len());
        assert!(chunker.ids.iter().flat_map(|&id| chunker.chunks.get(id)).eq(text));
        chunker
    }

    #[test]
    fn a_shifted_copy_adds_only_the_chunks_at_its_seam() {
        let text = crate::testing::versions(1, 26, 100_000, 1);
        let both = chunk(&[&text, &b"shift"[..], &text].concat());
        assert!(both.chunks.bytes.len() < text.len() + 2 * MAX_CHUNK);
    }

    #[test]
    fn a_short_period_needs_few_distinct_chunks() {
        for period in [1, 2, 3, 7, 61, 1000] {
            let text = crate::testing::versions(2, 26, period, 1).repeat(200_000 / period);
            assert!(chunk(&text).chunks.bytes.len() <= 3 * MAX_CHUNK, "period {period}");
        }
    }
}
