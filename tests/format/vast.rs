//! A valid grammar whose text is too long for the second decoder and for the catalogue.

use std::io::{Read, Seek, SeekFrom};

use crc32fast::Hasher;
use rpg_archive::{Archive, ReadOptions};

use crate::forge::descriptor;
use crate::generate::tiered::{A, B, RUN, TIERED, grammar, with_block};

/// The state of a CRC after `count` times `a`.
fn crc_of_run(count: u64) -> Hasher {
    let mut all = Hasher::new();
    for bit in (0..64).rev() {
        all.combine(&all.clone());
        all.update(&b"a"[..(count >> bit & 1) as usize]);
    }
    all
}

#[test]
fn the_library_reads_a_run_in_the_last_bucket_of_tiered() {
    for count in [(1 << 39) + 0x12_3456_789a, (1 << 40) - 1] {
        let mut crc = crc_of_run(count);
        crc.update(b"b");
        let descriptor = descriptor([TIERED, 4, 0], [count + 1, 1, 7, 0, 0], crc.finalize());
        let payload = [descriptor, grammar(&[A, (RUN, 0, count - 2), B])].concat();
        let file = with_block(count + 1, &payload);

        let archive = Archive::new(&file[..], &ReadOptions::new()).unwrap();
        let mut end = Vec::new();
        for entry in archive.members().unwrap() {
            let mut reader = entry.reader();
            reader.seek(SeekFrom::Start(count - 3)).unwrap();
            reader.read_to_end(&mut end).unwrap();
        }
        assert_eq!(end, b"aaab");
    }
}
