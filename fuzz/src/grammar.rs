//! One block's payload, through a grammar decoder and then every way to read the grammar.
//!
//! An input is a byte that picks the encoder; `rules`, `grammar_size`, `literals` and `folds` as
//! varints; and the stored bytes. The reader itself is asked for the size and the checksum: its
//! refusal says what it found, and the block is offered again with that.

use std::cell::RefCell;
use std::io::{Read, Seek, SeekFrom};

use rpg_archive::{Archive, Encoder, ErrorKind, Reader, SearchOptions, Searcher};

use crate::{COUNTS, descriptor_len, forge, options, payloads, refusal, take_varint, with_block};

/// The encoders of one target, with their tags.
pub type Family = &'static [(Encoder, u8)];

pub const TEXT: Family = &[(Encoder::Bits32, 1), (Encoder::Fble, 2), (Encoder::Huffman, 3)];
pub const PACKED: Family = &[
    (Encoder::PsPge6, 4),
    (Encoder::PsPge8, 5),
    (Encoder::PopptIble, 6),
    (Encoder::PopptPge6, 7),
    (Encoder::PopptPge8, 8),
];
pub const LANDMARK: Family = &[(Encoder::Landmark, 9)];
pub const LANDMARK_MIX: Family = &[(Encoder::LandmarkMix, 10)];
pub const TIERED: Family = &[(Encoder::Tiered, 11)];

/// How much of a content is expanded: enough that a reader goes over from walking to copying.
const WINDOW: u64 = 40 << 10;

/// The input for the first block of `archive`, unless that is in no encoder of `family`.
pub fn input(family: Family, archive: &[u8]) -> Option<Vec<u8>> {
    let (_, payload) = payloads(archive).find(|&(kind, _)| kind == forge::BLOCK)?;
    let choice = family.iter().position(|&(_, tag)| tag == payload[1])?;
    let mut fields = &payload[4..];
    let counts = COUNTS.map(|_| take_varint(&mut fields));
    Some(
        [&[choice as u8], &*forge::varints(&counts[1..]), &payload[descriptor_len(payload)..]]
            .concat(),
    )
}

/// Panics if `input` shows a fault. If it decodes, gives the content, or the end of a long one.
pub fn check(family: Family, input: &[u8]) -> Option<Vec<u8>> {
    let (&choice, mut rest) = input.split_first()?;
    let counts = counts(&mut rest);
    let tag = family[usize::from(choice) % family.len()].1;
    let mut block = Block { tag, counts, crc: 0, stored: rest.to_vec() };
    // The size, the two counts that a decoder confirms, and the checksum may each need mending.
    for _ in 0..5 {
        let bytes = block.archive();
        let archive = Archive::new(&bytes[..], &options()).ok()?;
        match archive.read_at(0, &mut [0]) {
            Ok(_) => return Some(compare_readings(&block, &bytes, &archive)),
            Err(error) => {
                assert!(matches!(error.kind(), ErrorKind::Corrupt | ErrorKind::Limit), "{error}");
                block.mend(error.message())?;
            }
        }
    }
    None
}

/// Takes the counts off an input that has lost its first byte. The size is a guess.
pub fn counts(input: &mut &[u8]) -> [u64; 5] {
    COUNTS.map(|name| if name == "size" { 1 } else { take_varint(input) })
}

struct Block {
    tag: u8,
    counts: [u64; 5],
    crc: u32,
    stored: Vec<u8>,
}

impl Block {
    fn is_folded(&self) -> bool {
        self.counts[4] > 0
    }

    fn archive(&self) -> Vec<u8> {
        let tags = [self.tag, 4, self.is_folded().into()];
        let payload = [&*forge::descriptor(tags, self.counts, self.crc), &self.stored].concat();
        with_block(self.counts[0], &payload)
    }

    /// Declares what the reader says it found, unless `refusal` is about something else.
    fn mend(&mut self, refusal: &str) -> Option<()> {
        if let Some([found, _]) = refusal::checksums(refusal) {
            self.crc = found;
            if self.is_folded() {
                self.stored[..4].copy_from_slice(&self.crc.to_le_bytes());
            }
            return Some(());
        }
        let (name, [found, _]) = refusal::count(refusal)?;
        self.counts[COUNTS.iter().position(|&count| count == name)?] = found;
        Some(())
    }
}

/// Expansion, ranges, the checksum and search each walk the grammar in their own way.
fn compare_readings(block: &Block, bytes: &[u8], archive: &Archive<&[u8]>) -> Vec<u8> {
    let start = archive.size().saturating_sub(WINDOW);
    let (mut reader, mut text) = (archive.member("x").unwrap().reader(), Vec::new());
    reader.seek(SeekFrom::Start(start)).unwrap();
    reader.read_to_end(&mut text).unwrap();
    assert_eq!(start + text.len() as u64, block.counts[0]);

    let mut rng = fastrand::Rng::with_seed(block.crc.into());
    for _ in 0..8 {
        let (at, mut range) = (rng.usize(..text.len()), vec![0; rng.usize(..300)]);
        let count = archive.read_at(start + at as u64, &mut range).unwrap();
        assert_eq!(range[..count], text[at..text.len().min(at + range.len())], "at {at}");
    }
    if start == 0 {
        assert!(block.is_folded() || crc32fast::hash(&text) == block.crc);
        let lines = text.split(|&byte| byte == b'\n');
        assert_eq!(count_lines(bytes), lines.filter(|line| line.ends_with(b"a")).count() as u64);
    }
    text
}

/// The number of lines that end in `a`.
fn count_lines(archive: &[u8]) -> u64 {
    thread_local! {
        static SEARCHER: RefCell<Searcher> = Searcher::new("a$", &SearchOptions::new()).unwrap().into();
    }
    let mut reader = Reader::new(archive, &options());
    reader.next_member().unwrap();
    SEARCHER.with_borrow_mut(|searcher| searcher.count(&mut reader, u64::MAX).unwrap())
}
