//! Archives of many shards that are small enough to damage in every way.

use std::io::{Cursor, Read};

use super::*;
use crate::testing::versions;
use crate::{Archive, ErrorKind, Level, ReadOptions, Reader};

fn sharded(files: &[Vec<u8>], shard_limit: u64, options: &WriteOptions) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), options).unwrap();
    writer.settings.plan.shard_limit = shard_limit;
    writer.intake = Intake::new(writer.settings.plan);
    for (index, bytes) in files.iter().enumerate() {
        writer.start(Member::file(index.to_string())).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap()
}

fn small() -> (Vec<u8>, Vec<Vec<u8>>) {
    let files: Vec<_> = (0..3).map(|seed| versions(seed, 3, 900, 2)).collect();
    let archive = sharded(&files, 600, &WriteOptions::new().threads(1));
    assert!(Archive::new(&archive, &options()).unwrap().blocks()[0].shards() > 1);
    (archive, files)
}

fn options() -> ReadOptions {
    ReadOptions::new().threads(1).memory(1 << 30)
}

fn read_all(mut reader: Reader<impl Read>, found: &mut Vec<u8>) -> Result<()> {
    while reader.next_member()?.is_some() {
        reader.read_to_end(found)?;
    }
    Ok(())
}

#[test]
fn every_cut_of_an_archive_in_shards_is_a_truncation() {
    let (archive, files) = small();
    for cut in (0..archive.len()).map(|len| &archive[..len]) {
        let mut found = Vec::new();
        let error = read_all(Reader::new(cut, &options()), &mut found).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Truncated, "{}: {error}", cut.len());
        assert!(files.concat().starts_with(&found));
        assert_eq!(Archive::new(cut, &options()).unwrap_err().kind(), ErrorKind::Truncated);
    }
}

#[test]
fn every_flipped_bit_of_an_archive_in_shards_is_found_and_gives_no_wrong_byte() {
    let ((archive, files), options) = (small(), options());
    let data = files.concat();
    for bit in 0..8 * archive.len() {
        let (mut damaged, mut found) = (archive.clone(), Vec::new());
        damaged[bit / 8] ^= 1 << (bit % 8);
        let error = Reader::new(&damaged[..], &options).verify().next();
        assert_eq!(error.map(|it| it.kind()), Some(ErrorKind::Corrupt), "bit {bit}");
        if bit % 8 == bit / 8 % 8 {
            let read = read_all(Reader::new(&damaged[..], &options), &mut found);
            assert!(data.starts_with(&found) && (read.is_err() || found == data), "bit {bit}");
            found.resize(data.len(), 0);
            let read = Archive::new(&damaged, &options).and_then(|it| it.read_at(0, &mut found));
            assert!(read.is_err() || found == data, "bit {bit}");
        }
    }
}

/// Files that have a vocabulary in common, and each some versions.
fn prose(count: u64) -> Vec<Vec<u8>> {
    let words: Vec<_> = (0..300).map(|seed| versions(seed, 26, 4 + seed as usize % 9, 1)).collect();
    let file = |seed: u64| {
        let mut rng = fastrand::Rng::with_seed(seed % (count / 2));
        let text: Vec<_> = (0..1500).map(|_| &words[rng.usize(..words.len())][..]).collect();
        [text.join(&b' '), seed.to_string().into_bytes()].concat()
    };
    (0..count).map(file).collect()
}

#[test]
fn shards_come_back_at_every_level_and_do_not_depend_on_the_threads() {
    let files = prose(24);
    for level in [Level::Fast, Level::Default, Level::Best] {
        let write =
            |threads| sharded(&files, 30_000, &WriteOptions::new().level(level).threads(threads));
        let archive = write(1);
        assert!(archive == write(3), "{level:?}");
        assert!(Archive::new(&archive, &options()).unwrap().blocks()[0].shards() > 2);
        for options in [options(), options().threads(3)] {
            let (mut piped, mut sought) = (Vec::new(), Vec::new());
            read_all(Reader::new(&archive[..], &options), &mut piped).unwrap();
            read_all(Reader::seekable(Cursor::new(&archive), &options).unwrap(), &mut sought)
                .unwrap();
            assert!(piped == files.concat() && sought == piped, "{level:?}");
        }
    }
}

#[test]
fn verify_names_exactly_the_files_that_damage_costs() {
    let files = prose(40);
    let archive = sharded(&files, 30_000, &WriteOptions::new());
    let mut losses = Vec::new();
    for at in (archive.len() / 20..archive.len() * 19 / 20).step_by(archive.len() / 15) {
        let mut damaged = archive.clone();
        damaged[at..at + 64].fill(0);
        let errors: Vec<_> =
            Reader::seekable(Cursor::new(&damaged), &options()).unwrap().verify().collect();
        let opened = Archive::new(&damaged, &options()).unwrap();
        let is_lost = |(index, bytes): &(usize, &Vec<u8>)| {
            let (name, mut found) = (index.to_string(), vec![0; bytes.len()]);
            let is_read = opened.member(&name).and_then(|it| it.read_at(0, &mut found)).is_ok();
            let is_named = errors.iter().flat_map(Error::members).any(|it| it == name.as_bytes());
            assert!(
                is_read != is_named && (!is_read || found == **bytes),
                "file {index}, byte {at}"
            );
            !is_read
        };
        losses.push(files.iter().enumerate().filter(is_lost).count());
    }
    losses.sort_unstable();
    assert!(losses[0] > 0 && losses[losses.len() / 2] <= files.len() / 3, "{losses:?}");
}

#[test]
fn many_threads_read_in_the_memory_of_one_shard() {
    let files = prose(24);
    let bytes = sharded(&files, 30_000, &WriteOptions::new());
    let memory = Archive::new(&bytes, &options()).unwrap().blocks()[0].memory();
    let archive = Arc::new(Archive::new(bytes, &options().memory(memory)).unwrap());
    std::thread::scope(|scope| {
        for (index, bytes) in files.iter().enumerate() {
            let mut handle =
                archive.handle(archive.member(index.to_string()).unwrap().id()).unwrap();
            scope.spawn(move || {
                let mut found = Vec::new();
                handle.read_to_end(&mut found).unwrap();
                assert!(found == *bytes);
            });
        }
    });
}
