//! What the fuzz targets do with an input, and how a real archive becomes one.
//!
//! An input holds no checksum. It is wrapped in an archive whose checksums are right, and that is
//! read through the public API.

pub mod container;
#[path = "../../tests/command/forge.rs"]
pub mod forge;
pub mod grammar;

use rpg_archive::ReadOptions;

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
fn sections(archive: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    let ranges = forge::sections(archive).into_iter();
    ranges.map(|range| (archive[range.start + 3], &archive[range.start + 32..range.end]))
}

/// The length of the descriptor that `payload` begins with, its checksum included.
fn descriptor_len(payload: &[u8]) -> usize {
    payload.first().map_or(0, |&len| usize::from(len)) + 5
}
