//! Faults in a table, and in members that span blocks.

use super::Faulty;
use super::paper::{fble, packed};
use crate::forge::{
    self, BLOCK, DIR, HARDLINK, SYMLINK, TABLE, archive, descriptor, piece, stored, varints,
};

/// The columns of the folder `x`.
const FOLDER: &[u8] = b"\x01\0x\0\0";

/// An archive of one table, whose `fields` are `entries`, `names_size`, `first_offset` and
/// `continues`.
pub fn of_columns(fields: [u64; 4], columns: &[u8]) -> Vec<u8> {
    archive(&[(TABLE, [varints(&fields), stored(columns)].concat())])
}

pub fn fields() -> Faulty {
    let size = (1 << 29) + 1;
    let run = packed(&fble("0", &[size], &[1, 0, 3]));
    let huge = [varints(&[1, 1, 0, 0]), descriptor([2, 4, 0], [size, 1, 5, 0, 0], 0), run];
    vec![
        ("cut", archive(&[(TABLE, varints(&[1, 1]))])),
        ("entries-0", of_columns([0, 0, 0, 0], b"")),
        ("entries-limit", of_columns([(1 << 22) + 1, 1, 0, 0], FOLDER)),
        ("names_size-limit", of_columns([1, (1 << 28) + 1, 0, 0], FOLDER)),
        ("names_size-low", of_columns([1, 0, 0, 0], FOLDER)),
        ("names_size-high", of_columns([1, 2, 0, 0], FOLDER)),
        ("first_offset-limit", of_columns([1, 1, (1 << 63) + 1, 0], FOLDER)),
        ("continues-2", of_columns([1, 1, 0, 2], FOLDER)),
        ("size-limit", archive(&[(TABLE, huge.concat())])),
    ]
}

pub fn columns() -> Faulty {
    let one =
        |start: &[u8], rest: &[u64]| of_columns([1, 1, 0, 0], &[start, &varints(rest)].concat());
    vec![
        ("short", one(b"\x01\0x\0", &[])),
        ("long", one(FOLDER, &[0])),
        ("shared", one(b"\x01\x01x\0", &[0])),
        ("path-empty", forge::of_members(&[(DIR, "", "")])),
        ("path-long", long_path()),
        ("symlink-empty", forge::of_members(&[(SYMLINK, "x", "")])),
        ("hardlink-empty", forge::of_members(&[(HARDLINK, "x", "")])),
        ("mode", one(b"\x01\0x\0", &[0o10000])),
        ("nanoseconds-high", one(b"\x11\0x\0", &[0, 0, 2_000_000_000])),
        ("nanoseconds-negative", one(b"\x11\0x\0", &[0, 0, 1])),
        ("length-limit", one(b"\0\0x\0", &[0, (1 << 40) + 1])),
    ]
}

/// A folder whose path has 65,536 bytes. The columns are a run, to keep the file small.
fn long_path() -> Vec<u8> {
    let columns = [&b"\x01\0"[..], &[2; 65_536], b"\0\0"].concat();
    // The alphabet 0 1 2, one run and its count, and the text 2 | 1 0 3 0 0 in values of 3 bits.
    let count = format!("{}{:b}", "0".repeat(15), 65_535);
    let grammar =
        packed(&format!("00100 111 0 010 {count} 0001000 011 011 000 010 001 100 001 001"));
    let counts = [columns.len() as u64, 1, 11, 0, 0];
    let descriptor = descriptor([2, 4, 0], counts, crate::decoder::crc(&columns));
    archive(&[(TABLE, [varints(&[1, 65_536, 0, 0]), descriptor, grammar].concat())])
}

pub fn spans() -> Faulty {
    let block = || (BLOCK, stored(b"hi"));
    let first = || [(TABLE, piece(0, 2, true)), block()];
    let then = |table| archive(&[first(), [(TABLE, table), block()]].concat());
    let second = |columns: &[u8], mode| {
        [varints(&[1, 1, 2, 0]), stored(&[columns, &varints(&[mode, 2])].concat())].concat()
    };
    let rest = || archive(&[(TABLE, piece(2, 2, false)), block()]);
    vec![
        ("no-rest", archive(&first())),
        ("no-start", rest()),
        ("rest-in-next-archive", [archive(&first()), rest()].concat()),
        ("first_offset", then(piece(3, 2, false))),
        ("other-path", then(second(b"\0\0y\0", 0o644))),
        ("other-mode", then(second(b"\0\0x\0", 0o600))),
        (
            "empty-start",
            archive(&[(TABLE, piece(0, 0, true)), (TABLE, piece(0, 2, false)), block()]),
        ),
        ("empty-rest", archive(&[&first()[..], &[(TABLE, piece(2, 0, false))]].concat())),
    ]
}
