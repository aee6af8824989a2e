//! Archives of version 2 made by hand, whose sections lead to earlier ones.

use super::runs::{Run, coded};
use crate::decoder::crc;
use crate::forge::{BLOCK, Forge, TABLE, file_header, piece, sealed, varints};

pub const SHARD: u8 = 5;
pub const SPINE: u8 = 6;
pub const PAGED_TABLE: u8 = 7;
pub const LIST: u8 = 8;

/// Bit 1 of `features`.
pub const BEGINS_SNAPSHOT: u16 = 2;

/// What a link says of a section. Any field may be falsified.
#[derive(Clone, Copy)]
pub struct Target {
    pub kind: u8,
    /// Where it begins in the file.
    pub at: u64,
    pub length: u64,
    pub crc: u32,
}

impl Target {
    pub fn of(kind: u8, at: usize, payload: &[u8]) -> Self {
        Self { kind, at: at as u64, length: payload.len() as u64, crc: crc32fast::hash(payload) }
    }
}

/// A file whose last archive is still growing.
pub struct Draft {
    before: Vec<u8>,
    pub forge: Forge,
}

impl Draft {
    pub fn new() -> Self {
        Self::after(Vec::new(), 0)
    }

    pub fn after(before: Vec<u8>, features: u16) -> Self {
        Self { before, forge: Forge { bytes: file_header(2, features), ..Forge::new(&[]) } }
    }

    /// Where the next section begins in the file.
    pub fn here(&self) -> usize {
        self.before.len() + self.forge.bytes.len()
    }

    pub fn add(&mut self, kind: u8, payload: &[u8]) -> Target {
        let target = Target::of(kind, self.here(), payload);
        self.forge = std::mem::replace(&mut self.forge, Forge::new(&[])).section(kind, payload);
        self.forge.sequence -= u32::from(matches!(kind, SHARD | 128..));
        if matches!(kind, SHARD | SPINE | PAGED_TABLE) {
            self.forge.listing.extend(&payload[..usize::from(payload[0]) + 5]);
        }
        target
    }

    /// The link that the next section has to `target`.
    pub fn link(&self, target: Target) -> Vec<u8> {
        let distance = (self.here() as u64).wrapping_sub(target.at);
        let numbers = varints(&[distance, target.length]);
        [&[target.kind], &numbers[..], &target.crc.to_le_bytes()].concat()
    }

    pub fn shard(&mut self, shard: &Shard) -> Target {
        let link = shard.parent.map(|parent| self.link(parent)).unwrap_or_default();
        let fields = [
            &[shard.encoder, 4, shard.filter][..],
            &varints(&[shard.content.len() as u64]),
            &varints(&shard.counts),
            &crc32fast::hash(&shard.content).to_le_bytes(),
            &shard.filter_fields,
            &varints(&[shard.model_size]),
            &link,
        ];
        self.add(SHARD, &[described(&fields.concat()), shard.stored.clone()].concat())
    }

    /// Adds a spine or a paged table.
    pub fn spine(&mut self, kind: u8, spine: &Spine) -> Target {
        self.add(kind, &self.payload(spine))
    }

    /// The payload that `spine` has as the next section.
    pub fn payload(&self, spine: &Spine) -> Vec<u8> {
        let fields = [&varints(&spine.fields)[..], &spine.text_crc.to_le_bytes()].concat();
        let links = spine.sources.iter().flat_map(|&source| self.link(source)).collect();
        let coded = coded(spine.sources.len(), &spine.runs, spine.fold);
        [described(&fields), spine.index.clone(), links, coded].concat()
    }

    /// Gives the directory a sound descriptor for the last section, but with another checksum in it.
    pub fn misdescribe(&mut self, last: Target) {
        let length = usize::from(self.forge.bytes[last.at as usize - self.before.len() + 32]);
        let copy = self.forge.listing.split_off(self.forge.listing.len() - length - 5);
        self.forge.listing.extend(refilled(&copy, |fields| fields[length - 2] ^= 1));
    }

    /// Adds the file `x`, with `spine` as its block.
    pub fn file(&mut self, spine: &Spine) -> Target {
        self.add(TABLE, &piece(0, spine.fields[SIZE], false));
        self.spine(SPINE, spine)
    }

    /// Adds the file `x`, in a block in one piece.
    pub fn stored_file(&mut self, content: &[u8]) -> Target {
        self.add(TABLE, &piece(0, content.len() as u64, false));
        self.add(BLOCK, &crate::forge::stored(content))
    }

    pub fn end(self) -> Vec<u8> {
        [self.before, self.forge.directory().end()].concat()
    }
}

fn described(fields: &[u8]) -> Vec<u8> {
    sealed([&[fields.len() as u8], fields].concat())
}

/// `payload` with the fields of its descriptor as `change` leaves them.
pub fn refilled(payload: &[u8], change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let length = usize::from(payload[0]);
    let mut fields = payload[1..=length].to_vec();
    change(&mut fields);
    [&described(&fields), &payload[length + 5..]].concat()
}

#[derive(Clone, Default)]
pub struct Shard {
    pub encoder: u8,
    pub filter: u8,
    pub content: Vec<u8>,
    /// `rules`, `grammar_size`, `literals` and `folds`.
    pub counts: [u64; 4],
    pub filter_fields: Vec<u8>,
    pub model_size: u64,
    pub parent: Option<Target>,
    pub stored: Vec<u8>,
}

impl Shard {
    pub fn stored(content: &[u8]) -> Self {
        Self { content: content.to_vec(), stored: content.to_vec(), ..Self::default() }
    }

    /// The same behind the filter `strides`, with one stretch that leaves it as it is.
    pub fn filtered(self) -> Self {
        let counts = varints(&[self.content.len() as u64, 5, 0, 0]);
        let filter_fields = [&counts[..], &crc(&self.content).to_le_bytes()].concat();
        let stretch = (self.content.len() as u32 - 1).to_le_bytes();
        let stored = [&stretch[..], &[0], &self.stored].concat();
        Self { filter: 5, filter_fields, stored, ..self }
    }
}

/// Indexes of [`Spine::fields`].
pub const SIZE: usize = 0;
pub const INDEX_SIZE: usize = 1;
pub const SOURCES: usize = 2;
pub const RUNS: usize = 3;
pub const FOLDS: usize = 4;
pub const DEPTH: usize = 5;

#[derive(Clone)]
pub struct Spine {
    pub fields: [u64; 6],
    pub text_crc: u32,
    pub index: Vec<u8>,
    pub sources: Vec<Target>,
    pub runs: Vec<Run>,
    /// `gap`, `width`, `lines` and `crlf`.
    pub fold: Option<[u64; 4]>,
}

impl Spine {
    /// One of depth 1 that declares this `text`.
    pub fn new(text: &[u8], sources: &[Target], runs: &[Run]) -> Self {
        let fields = [text.len(), 0, sources.len(), runs.len(), 0, 1].map(|n| n as u64);
        let (text_crc, sources, runs) = (crc32fast::hash(text), sources.to_vec(), runs.to_vec());
        Self { fields, text_crc, index: Vec::new(), sources, runs, fold: None }
    }

    /// One that takes all of each source in turn.
    pub fn of_all(sources: &[(Target, &[u8])]) -> Self {
        let (targets, texts): (Vec<_>, Vec<_>) = sources.iter().copied().unzip();
        let runs: Vec<_> = (1..).zip(&texts).map(|(s, text)| (s, 0, text.len() as i64)).collect();
        Self::new(&texts.concat(), &targets, &runs)
    }

    pub fn with(mut self, field: usize, value: u64) -> Self {
        self.fields[field] = value;
        self
    }

    /// With one fold, whose lines end in a line feed.
    pub fn folded(self, gap: u64, width: u64, lines: u64) -> Self {
        let size = self.fields[SIZE] + lines;
        Self { fold: Some([gap, width, lines, 0]), ..self }.with(FOLDS, 1).with(SIZE, size)
    }
}
