//! What the fuzz targets do with an input, and how a real archive becomes one.
//!
//! An input holds no checksum. It is wrapped in an archive whose checksums are right, and that is
//! read through the public API.

pub mod container;
pub mod filter;
pub mod grammar;
pub mod parity;
pub mod plain;
mod refusal;
pub mod repair;
pub mod sections;

// The tests of the format lend their forged archives and their second decoder.
#[path = "../../tests/format/catalogue.rs"]
#[allow(dead_code)]
mod catalogue;
#[path = "../../tests/support/data.rs"]
#[allow(dead_code)]
mod data;
#[path = "../../tests/format/decoder/mod.rs"]
#[allow(dead_code, unused_imports)]
mod decoder;
#[path = "../../tests/command/forge.rs"]
pub mod forge;
#[path = "../../tests/format/generate/mod.rs"]
#[allow(dead_code, unused_imports)]
mod generate;
#[path = "../../tests/format/listing.rs"]
#[allow(dead_code)]
mod listing;
#[path = "../../tests/support/near.rs"]
pub mod near;

use rpg_archive::ReadOptions;

use generate::draft::Draft;

/// The counts in a descriptor, in order.
const COUNTS: [&str; 5] = ["size", "rules", "grammar_size", "literals", "folds"];

/// The second decoder is slow, so it gets no content longer than this.
const SECOND_OPINION: u64 = 1 << 16;

/// One thread, so that a finding repeats, and far less memory than the fuzzer allows.
fn options() -> ReadOptions {
    ReadOptions::new().threads(1).memory(64 << 20)
}

/// Takes a varint off the front of `bytes`. Gives 0 if there is none.
fn take_varint(bytes: &mut &[u8]) -> u64 {
    let len = bytes.iter().position(|&byte| byte < 128).map_or(bytes.len(), |last| last + 1);
    let groups = bytes.split_off(..len).unwrap();
    groups.iter().rev().fold(0, |value, &byte| value << 7 | u64::from(byte & 127))
}

/// The sections of an intact archive, by type and payload.
fn payloads(archive: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    let ranges = forge::sections(archive).into_iter();
    ranges.map(|range| (archive[range.start + 3], &archive[range.start + 32..range.end]))
}

/// The length of the descriptor that `payload` begins with, its checksum included.
fn descriptor_len(payload: &[u8]) -> usize {
    payload.first().map_or(0, |&len| usize::from(len)) + 5
}

/// An archive of version 2 whose file `x` has `size` bytes, in a block with this payload.
fn with_block(size: u64, payload: &[u8]) -> Vec<u8> {
    let mut draft = Draft::new();
    draft.add(forge::TABLE, &forge::piece(0, size, false));
    draft.add(forge::BLOCK, payload);
    draft.end()
}

/// Panics unless the second decoder takes `file` too, and every reader gives what it does.
fn assert_all_agree(file: &[u8]) {
    let lines = listing::by_second_decoder(file).expect("the second decoder takes what verifies");
    listing::assert_all_read("the file", file, &lines);
}
