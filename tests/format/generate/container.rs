//! Faults in the file header, the sections, their order and the descriptor.

use super::draft::{LIST, PAGED_TABLE, SHARD, SPINE};
use super::{Faulty, encoded, flipped};
use crate::decoder::crc;
use crate::forge::{
    self, BLOCK, DIRECTORY, END, FILE, Forge, TABLE, archive, descriptor, file_header, piece,
    sealed, section_header, stored, with_block,
};

fn table() -> (u8, Vec<u8>) {
    (TABLE, piece(0, 2, false))
}

fn block() -> (u8, Vec<u8>) {
    (BLOCK, stored(b"hi"))
}

/// The valid archive that most of the faults are put into.
fn sound() -> Vec<u8> {
    archive(&[table(), block()])
}

fn with_header(header: Vec<u8>) -> Vec<u8> {
    [&header, &sound()[16..]].concat()
}

pub fn headers() -> Faulty {
    vec![
        ("magic", with_header(sealed(b"\x89RPX\r\n\x1a\n\x01\0\0\0".to_vec()))),
        ("header_crc", flipped(sound(), 12)),
        ("version-damaged", flipped(sound(), 9)),
        ("version-0", with_header(file_header(0, 0))),
        ("no-bytes", Vec::new()),
        ("cut", sound()[..12].to_vec()),
    ]
}

pub fn sections() -> Faulty {
    let places = forge::sections(&sound());
    // The header of the block, with a bit flipped and its checksum made good.
    let resealed = |at: usize| {
        let start = places[1].start;
        let mut file = flipped(sound(), start + at);
        let header = sealed(file[start..start + 28].to_vec());
        file.splice(start..start + 32, header);
        file
    };
    let too_long = |kind, limit: u64| {
        let version = if (SHARD..=LIST).contains(&kind) { 2 } else { 1 };
        [file_header(version, 0), section_header(kind, 0, 16, limit + 1, 0)].concat()
    };
    let long_end = Forge::new(&[]).directory().section(END, &[16, 0, 0, 0, 0, 0, 0, 0, 0]);
    vec![
        ("marker", resealed(0)),
        ("sequence", resealed(4)),
        ("offset", resealed(8)),
        ("header_crc", flipped(sound(), places[1].start + 28)),
        ("table-damaged", flipped(sound(), places[0].end - 1)),
        ("block-damaged", flipped(sound(), places[1].end - 1)),
        ("directory-damaged", flipped(sound(), places[2].end - 1)),
        ("end-marker-damaged", flipped(sound(), places[3].end - 1)),
        ("skippable-damaged", flipped(archive(&[(128, vec![0]), table(), block()]), 48)),
        ("table-length", too_long(TABLE, 1 << 30)),
        ("block-length", too_long(BLOCK, 1 << 48)),
        ("directory-length", too_long(DIRECTORY, 1 << 20)),
        ("shard-length", too_long(SHARD, 1 << 48)),
        ("spine-length", too_long(SPINE, 1 << 30)),
        ("paged-table-length", too_long(PAGED_TABLE, 1 << 30)),
        ("list-length", too_long(LIST, 1 << 24)),
        ("skippable-length", too_long(128, 1 << 48)),
        ("end-marker-length", long_end.bytes),
        ("cut-in-block", sound()[..places[1].end - 1].to_vec()),
    ]
}

pub fn order() -> Faulty {
    let body = || Forge::new(&[table(), block()]);
    let listed = |change: fn(&mut Vec<u8>)| {
        let mut forge = body();
        change(&mut forge.listing);
        forge.directory().end()
    };
    let other_block = Forge::new(&[table(), (BLOCK, stored(b"ho"))]).listing;
    let no_bytes = (TABLE, piece(0, 0, false));
    vec![
        ("no-end-marker", body().directory().bytes),
        ("junk-after-end", [sound(), b"sixteen more bytes".to_vec()].concat()),
        ("no-directory", body().end()),
        ("skippable-after-directory", body().directory().section(128, b"").end()),
        ("end-marker-directory", Forge { directory: 16, ..body().directory() }.end()),
        ("no-table", archive(&[block()])),
        ("no-block", archive(&[table()])),
        ("two-tables", archive(&[table(), table(), block()])),
        ("two-blocks", archive(&[table(), block(), block()])),
        ("block-after-no-bytes", archive(&[no_bytes, block()])),
        ("block-size", with_block(3, stored(b"hi"))),
        ("directory-previous", listed(|listing| listing[0] = 16)),
        ("directory-type", listed(|listing| listing[1] = 128)),
        ("directory-length", listed(|listing| listing[2] += 1)),
        ("directory-payload_crc", listed(|listing| listing[3] ^= 1)),
        ("directory-short", listed(|listing| listing.truncate(7))),
        ("directory-long", listed(|listing| listing.extend([128, 0, 0, 0, 0, 0]))),
        ("directory-of-another", Forge { listing: other_block, ..body() }.directory().end()),
    ]
}

fn described(tags: [u8; 3], counts: [u64; 5]) -> Vec<u8> {
    with_block(2, [&descriptor(tags, counts, crc(b"hi"))[..], b"hi"].concat())
}

pub fn descriptors() -> Faulty {
    let refilled = |change: fn(&mut Vec<u8>)| {
        let mut fields = stored(b"hi")[..13].to_vec();
        change(&mut fields);
        fields[0] = fields.len() as u8 - 1;
        with_block(2, [&sealed(fields)[..], b"hi"].concat())
    };
    vec![
        ("descriptor_crc", with_block(2, flipped(stored(b"hi"), 13))),
        ("past-payload", with_block(2, stored(b"hi")[..15].to_vec())),
        ("length-long", refilled(|fields| fields.push(0))),
        ("length-short", refilled(|fields| fields.truncate(12))),
        ("varint-padded", refilled(|fields| drop(fields.splice(4..5, [0x82, 0])))),
        ("varint-overflow", refilled(|fields| drop(fields.splice(4..4, [0x80; 9])))),
        ("filter-without-folds", described([0, 1, 1], [2, 0, 0, 0, 0])),
        ("folds-without-filter", described([2, 1, 0], [2, 0, 4, 0, 1])),
        ("stored-size", encoded(0, b"hi", [0; 4], b"hi!")),
        ("stored-counts", described([0, 1, 0], [2, 0, 4, 0, 0])),
        ("size-0", with_block(2, stored(b""))),
        ("size-limit", described([2, 1, 0], [(1 << 40) + 1, 0, 4, 0, 0])),
        ("grammar_size-limit", described([2, 1, 0], [2, 0, (1 << 29) + 1, 0, 0])),
        ("grammar_size-density", described([2, 1, 0], [2, 0, 129, 0, 0])),
        ("rules-limit", described([2, 1, 0], [2, 2, 4, 1, 0])),
        ("folds-limit", described([2, 1, 1], [2, 0, 4, 0, (1 << 22) + 1])),
        ("content_crc", encoded(0, b"hi", [0; 4], b"ho")),
    ]
}

pub fn unsupported() -> Faulty {
    let section = |kind| archive(&[table(), block(), (kind, b"later".to_vec())]);
    let tagged = |tags| described(tags, [2, 0, 0, 0, 0]);
    let flagged = |flags| super::table::of_columns([1, 1, 0, 0], &[flags, 0, b'x', 0, 0]);
    let later = with_header(file_header(3, 0));
    vec![
        ("version-3", later.clone()),
        ("version-3-joined", [forge::of_members(&[(FILE, "first", "hi")]), later].concat()),
        ("feature-0", with_header(file_header(1, 1))),
        ("feature-15", with_header(file_header(1, 1 << 15))),
        ("type-0", section(0)),
        ("type-5", section(5)),
        ("type-6", section(6)),
        ("type-7", section(7)),
        ("type-8", section(8)),
        ("type-127", section(127)),
        ("encoder-11", tagged([11, 1, 0])),
        ("filter-2", tagged([0, 1, 2])),
        ("flags-kind-4", flagged(4)),
        ("flags-0x40", flagged(0x41)),
        ("flags-stream-folder", flagged(0x21)),
    ]
}
