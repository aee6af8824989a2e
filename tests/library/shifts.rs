//! Without parity, bytes that are inserted or dropped cost only the sections that they are in.

use std::io::{Cursor, Read};

use rpg_archive::{Archive, Encoder, Level, Reader, WriteOptions};

use crate::archive_of;
use crate::data::{noise, versions};
use crate::parity::spliced;
use crate::repair::{options, payloads};

/// The bytes of each member that can be read whole, which are the same from a pipe as from a file.
#[track_caller]
fn salvaged(damaged: &[u8]) -> Vec<Vec<u8>> {
    fn all(mut reader: Reader<impl Read>) -> Vec<Vec<u8>> {
        let mut found = Vec::new();
        while let Some(member) = reader.next_member().transpose() {
            let mut bytes = Vec::new();
            if member.is_ok() && reader.read_to_end(&mut bytes).is_ok() {
                found.push(bytes);
            }
        }
        found
    }
    let found = all(Reader::seekable(Cursor::new(damaged), &options()).unwrap());
    assert!(found == all(Reader::new(damaged, &options())), "a pipe differs");
    assert!(Reader::new(damaged, &options()).verify().next().is_some());
    found
}

/// Those of `files`, each in a table and a block of its own, whose sections lie outside of `lost`.
fn spared(files: &[Vec<u8>], archive: &[u8], lost: std::ops::Range<usize>) -> Vec<Vec<u8>> {
    let at = payloads(archive);
    let parts = files.iter().zip(at.chunks(2).map(|it| it[0].1.start - 32..it[1].1.end));
    let spared = parts.filter(|(_, part)| part.end <= lost.start || part.start >= lost.end);
    spared.map(|(file, _)| file.clone()).collect()
}

#[test]
fn an_insertion_or_a_removal_anywhere_spares_all_other_blocks() {
    let files: Vec<_> = (0..4).map(|seed| versions(seed, 400)).collect();
    let archive = archive_of(&files, &WriteOptions::new().block_size(400));
    let joined = [&archive[..], &archive].concat();
    for at in (8..archive.len() - 12).step_by(5) {
        for (dropped, inserted) in [(0, 1), (1, 0), (0, 333), (150.min(archive.len() - at), 2)] {
            let expected = spared(&files, &archive, at..at + dropped);
            let found = salvaged(&spliced(&archive, at..at + dropped, inserted));
            assert!(expected.iter().all(|it| found.contains(it)), "{at} {dropped} {inserted}");
            assert!(found.iter().all(|it| files.contains(it)));
            let found = salvaged(&spliced(&joined, at..at + dropped, inserted));
            assert!(found.ends_with(&files), "joined: {at} {dropped} {inserted}");
        }
    }
}

#[test]
fn several_shifts_are_followed_one_after_another() {
    let files: Vec<_> = (0..9).map(|seed| noise(seed, 1000)).collect();
    let archive = archive_of(&files, &WriteOptions::new().block_size(1000));
    let (at, mut damaged) = (payloads(&archive), archive.clone());
    for (section, dropped, inserted) in [(15, 700, 0), (10, 40, 9), (7, 0, 77), (3, 500, 0)] {
        let start = at[section].1.start + 9;
        damaged = spliced(&damaged, start..start + dropped, inserted);
    }
    assert!(salvaged(&damaged) == [0, 2, 4, 6, 8].map(|index| files[index].clone()));
}

#[test]
fn the_block_of_a_later_archive_does_not_pass_for_one_that_has_moved() {
    let files = [noise(1, 500), noise(2, 500)];
    let [first, second] = files.map(|it| archive_of(&[it], &WriteOptions::new()));
    let (block, mut joined) = (payloads(&first)[1].1.start - 32, [&first[..], &second].concat());
    joined[block..first.len() + block].fill(0);
    assert!(salvaged(&joined).is_empty());
}

#[test]
fn shards_that_have_moved_are_found_by_their_spine() {
    let files: Vec<_> = (0..7).map(|seed| noise(seed, 1 << 20)).collect();
    let archive = archive_of(&files, &WriteOptions::new().level(Level::Fast));
    let shards: Vec<_> = payloads(&archive).into_iter().filter(|it| it.0 == 5).collect();
    let at = shards[1].1.start + 1000;
    let expected = salvaged(&spliced(&archive, at..at + 9, 9));
    assert!(expected.first() == files.first() && expected.last() == files.last());
    for damaged in [spliced(&archive, at..at, 1), spliced(&archive, at..at + 5000, 0)] {
        assert!(salvaged(&damaged) == expected);
        let (opened, mut bytes) = (Archive::new(&damaged, &options()).unwrap(), vec![0; 1 << 20]);
        opened.member("6").unwrap().read_at(0, &mut bytes).unwrap();
        assert!(bytes == files[6]);
    }
}

#[test]
fn an_archive_stored_in_a_block_is_not_taken_for_sections_that_have_moved() {
    let secrets: Vec<_> = (10..16).map(|seed| noise(seed, 300)).collect();
    let inner = archive_of(&secrets, &WriteOptions::new().block_size(300));
    let stored = |len: usize| WriteOptions::new().encoder(Encoder::Stored).block_size(len as u64);
    // It fills a block, or is cut in two by the next one's header.
    for block in [inner.len(), inner.len() / 2 + 1] {
        let files = [inner.clone(), noise(1, 2 * block - inner.len()), noise(2, block)];
        let archive = archive_of(&files, &stored(block));
        let start = payloads(&archive)[1].1.start;
        for (at, end) in
            [16, start - 20, start + 9].map(|at| [(at, at + 5), (at, start + 150)]).concat()
        {
            for inserted in [0, 3, end - at, 500] {
                let found = salvaged(&spliced(&archive, at..end, inserted));
                assert!(found.iter().all(|it| files.contains(it)), "{block} {at} {end} {inserted}");
                assert!(found.last() == files.last(), "{block} {at} {end} {inserted}");
            }
        }
        for len in (start..start + block + 60).rev().take(200) {
            assert!(salvaged(&archive[..len]).iter().all(|it| files.contains(it)), "{len}");
        }
    }
}
