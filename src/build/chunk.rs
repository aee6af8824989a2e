//! Cuts a text at places that its content decides, and keeps each distinct chunk once.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use xxhash_rust::xxh3::xxh3_64;

use super::plan::Level;
use crate::os::hints;

/// The gear hash depends on this many bytes before a cut.
const WINDOW: usize = 32;
const MAX_CHUNK: usize = 4096;

/// What a chunk id and a distinct chunk add to the residue, beside the chunk's bytes.
const ID_COST: u64 = 6;
const CHUNK_COST: u64 = 4;

/// A random word for each byte (SplitMix64).
pub(crate) static GEAR: [u64; 256] = {
    let mut gear = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut word = (byte as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        gear[byte] = word;
        byte += 1;
    }
    gear
};

/// The distinct chunks, by id.
pub(crate) struct Chunks {
    bytes: Vec<u8>,
    bounds: Vec<u32>,
}

impl Chunks {
    fn with_capacity(bytes: usize) -> Self {
        Self { bytes: hints::table_with_capacity(bytes), bounds: vec![0] }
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

    /// The chunks that `ids` name and no others, and the same text in their new ids.
    pub(crate) fn select(&self, ids: impl Iterator<Item = u32>) -> (Self, Vec<u32>) {
        let (mut chosen, mut renamed) = (Self::with_capacity(0), vec![0; self.len()]);
        let rename = |id: u32| {
            let name = &mut renamed[id as usize];
            if *name == 0 {
                *name = chosen.push(self.get(id)) + 1;
            }
            *name - 1
        };
        let ids = ids.map(rename).collect();
        (chosen, ids)
    }

    fn push(&mut self, chunk: &[u8]) -> u32 {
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
}

impl Chunker {
    pub(crate) fn for_level(level: Level) -> Self {
        Self::new(level.effort().chunk)
    }

    /// A chunker whose chunks are about `mean` bytes long.
    fn new(mean: usize) -> Self {
        let chunks = Chunks::with_capacity(0);
        Self { chunks, ids: Vec::new(), index: HashTable::new(), successors: Vec::new(), mean }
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
            let id =
                self.predict(rest).unwrap_or_else(|| self.intern(&rest[..cut(rest, self.mean)]));
            if let Some(&before) = self.ids.last() {
                self.successors[before as usize] = id;
            }
            self.ids.push(id);
            rest = &rest[self.chunks.get(id).len()..];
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

    fn intern(&mut self, chunk: &[u8]) -> u32 {
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let hash = xxh3_64(chunk) as u32;
        let same = |&(other, id): &(u32, u32)| other == hash && self.chunks.get(id) == chunk;
        match self.index.entry(spread(hash), same, |&(hash, _)| spread(hash)) {
            Entry::Occupied(entry) => entry.get().1,
            Entry::Vacant(entry) => {
                let id = self.chunks.push(chunk);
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
    let text = &text[..text.len().min(MAX_CHUNK)];
    let Some(scanned) = text.get(min..) else { return text.len() };
    let roll =
        |hash: u32, byte: &u8| (hash << 1).wrapping_add((GEAR[usize::from(*byte)] >> 32) as u32);
    let hashes = scanned.iter().scan(text[min - WINDOW..min].iter().fold(0, roll), |hash, byte| {
        *hash = roll(*hash, byte);
        Some(*hash)
    });
    let rare = u32::MAX / (mean - min) as u32;
    // Runs and short periods may have no rare hash. The last of their smallest will do.
    let smallest = || hashes.clone().zip(0..).min_by_key(|&(hash, at)| (hash, usize::MAX - at));
    let at = hashes.clone().position(|hash| hash < rare).or_else(|| Some(smallest()?.1));
    let len = at.map_or(text.len(), |at| min + at + 1);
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
