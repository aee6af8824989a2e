//! Any archive can have one wrong byte in each section mended, and no guess passes for a repair.

use std::ops::Range;

use rpg_archive::{Encoder, Level, ReadOptions, Repair, WriteOptions};

use crate::archive_of;
use crate::data::{fasta, noise, versions};

pub fn options() -> ReadOptions {
    ReadOptions::new().threads(1).memory(1 << 30)
}

/// All that can be mended in `damaged`, and whether that is said to be whole.
pub fn mended(damaged: &[u8]) -> (Vec<u8>, bool) {
    let (repair, mut bytes) = (Repair::new(damaged, &options()).unwrap(), Vec::new());
    repair.write_to(&mut bytes).unwrap();
    assert_eq!(repair.report().is_changed, bytes != damaged);
    (bytes, repair.report().is_whole())
}

#[track_caller]
pub fn assert_comes_back(damaged: &[u8], archive: &[u8], case: impl std::fmt::Debug) {
    let (bytes, is_whole) = mended(damaged);
    assert!(is_whole && bytes == archive, "{case:?} of {}: whole: {is_whole}", archive.len());
}

/// The type and the payload of each section of one archive.
pub fn payloads(archive: &[u8]) -> Vec<(u8, Range<usize>)> {
    let at = |start: usize| {
        let length = u64::from_le_bytes(archive.get(start + 16..start + 24)?.try_into().unwrap());
        Some((archive[start + 3], start + 32..start + 32 + length as usize))
    };
    std::iter::successors(at(16), |(_, payload)| at(payload.end)).collect()
}

fn golden(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/testdata/good/{name}.rpg", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn one_wrong_byte_is_mended_at_every_position_in_both_formats() {
    let files = [versions(1, 700), noise(1, 30), fasta(1, 300)];
    let new = archive_of(&files, &WriteOptions::new().block_size(500));
    let with_parity = archive_of(&files[1..2], &WriteOptions::new().parity(5));
    let old = [golden("skippable-sections"), golden("landmark.tiny")].concat();
    let (mut rng, mut zeroed) = (fastrand::Rng::with_seed(1), new.repeat(2));
    zeroed[new.len()] = 0;
    assert_comes_back(&zeroed, &new.repeat(2), "a header that seems to begin with padding");
    for archive in [[old, new].concat(), with_parity] {
        assert_comes_back(&archive, &archive, "no damage");
        for at in 0..archive.len() {
            let mut damaged = archive.clone();
            damaged[at] ^= rng.u8(1..);
            assert_comes_back(&damaged, &archive, at);
        }
    }
}

#[test]
fn a_wrong_byte_in_every_header_and_every_payload_is_mended_at_once() {
    let fast = WriteOptions::new().level(Level::Fast);
    let many: Vec<_> = (0..3000).map(|seed| noise(seed, 3)).collect();
    let mut rng = fastrand::Rng::with_seed(2);
    for archive in [
        archive_of(&[noise(1, 5 << 20)], &fast),
        archive_of(&many, &fast),
        golden("several-blocks"),
        golden("folds-and-literals"),
        golden("version-2"),
    ] {
        let mut damaged = archive.clone();
        damaged[rng.usize(..16)] ^= rng.u8(1..);
        for (_, payload) in payloads(&archive) {
            damaged[payload.start - rng.usize(1..=32)] ^= rng.u8(1..);
            damaged[rng.usize(payload)] ^= rng.u8(1..);
        }
        assert_comes_back(&damaged, &archive, "all sections");
    }
}

/// Damages four bytes of `payload` so that its CRC points to its byte `innocent`, and to `bits`.
fn frame(archive: &[u8], payload: Range<usize>, innocent: usize, bits: u8) -> Vec<u8> {
    let (mut damaged, end) = (archive.to_vec(), payload.end - 50);
    let between = end - 4 - (payload.start + innocent);
    let difference = [&[bits][..], &vec![0; between - 1]].concat();
    let syndrome = crc32fast::hash(&difference) ^ crc32fast::hash(&vec![0; between]);
    damaged[end - 4..end].iter_mut().zip(syndrome.to_le_bytes()).for_each(|(a, b)| *a ^= b);
    let mut tempting = damaged[payload.clone()].to_vec();
    tempting[innocent] ^= bits;
    assert_eq!(crc32fast::hash(&tempting), crc32fast::hash(&archive[payload]));
    damaged
}

#[test]
fn a_byte_that_the_crc_points_to_by_chance_is_left_alone() {
    let stored = WriteOptions::new().encoder(Encoder::Stored);
    for archive in [
        archive_of(&[versions(1, 20_000)], &WriteOptions::new()),
        archive_of(&[noise(1, 5000)], &stored),
        archive_of(&[noise(1, 300_000), versions(1, 20_000)], &WriteOptions::new()),
    ] {
        let damaged = frame(&archive, payloads(&archive)[1].1.clone(), 500, 0x21);
        assert!(mended(&damaged) == (damaged, false));
    }
}

#[test]
fn without_a_witness_a_long_stored_payload_is_mended_only_where_chance_is_ruled_out() {
    let mut archive =
        archive_of(&[noise(1, 200_000)], &WriteOptions::new().encoder(Encoder::Stored));
    let [_, (_, block), (130, witnesses), ..] = &payloads(&archive)[..] else { panic!() };
    archive[witnesses.clone()].fill(0);
    let damaged = frame(&archive, block.clone(), 500, 0x21);
    let repair = Repair::new(&damaged, &options()).unwrap();
    assert!(!repair.report().is_changed);
    assert!(repair.report().errors.iter().any(|it| it.message().contains("that may be chance")));

    let mut damaged = archive.clone();
    damaged[block.start + 500] ^= 0x20;
    assert!(mended(&damaged).0 == archive);
}

#[test]
fn what_is_beyond_repair_is_named_and_the_rest_is_mended() {
    let files = [versions(1, 2000), versions(2, 2000)];
    let mut archive = archive_of(&files, &WriteOptions::new().block_size(2000));
    let at = payloads(&archive);
    archive[at[1].1.end - 20..at[1].1.end].fill(0xff);
    let mut damaged = archive.clone();
    damaged[at[3].1.end - 20] ^= 3;
    assert!(mended(&damaged) == (archive, false));
    let repair = Repair::new(&damaged, &options()).unwrap();
    let [error] = &repair.report().errors[..] else { panic!("{repair:?}") };
    assert_eq!((error.members().collect(), repair.report().corrected), (vec![&b"0"[..]], 1));
    assert!(!Repair::is_possible(&damaged, &options()).unwrap());
}

#[test]
fn no_invalid_file_of_the_catalogue_is_made_worse_or_passed_off() {
    let folder = format!("{}/testdata", env!("CARGO_MANIFEST_DIR"));
    let files =
        ["bad", "unsupported"].map(|it| std::fs::read_dir(format!("{folder}/{it}")).unwrap());
    for path in files.into_iter().flatten().map(|entry| entry.unwrap().path()) {
        let file = std::fs::read(&path).unwrap();
        let (bytes, is_whole) = mended(&file);
        assert_eq!(is_whole, bytes != file && rpg_archive::decompress(&bytes).is_ok(), "{path:?}");
    }
}
