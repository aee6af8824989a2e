//! Seeded properties: whatever is written comes back, through every reader.

use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;
use rpg_archive::{
    Archive, Encoder, Level, Member, ReadOptions, Reader, WriteOptions, Writer, compress,
    decompress,
};

use crate::archive_of;
use crate::data::{fasta, noise, versions};

fn random_files(rng: &mut Rng) -> Vec<Vec<u8>> {
    let file = |rng: &mut Rng| {
        let len = rng.usize(..200_000) >> rng.u8(..18);
        let run = |seed, len| vec![seed as u8; len];
        [versions, versions, fasta, noise, run][rng.usize(..5)](rng.u64(..3), len)
    };
    (0..rng.usize(..12)).map(|_| file(rng)).collect()
}

fn random_options(rng: &mut Rng, files: &[Vec<u8>]) -> WriteOptions {
    let total: usize = files.iter().map(Vec::len).sum();
    // The size of the first file makes a block end exactly where a member does.
    let sizes = [total, total / rng.usize(1..20), files.first().map_or(0, Vec::len)];
    let block_size = sizes[rng.usize(..3)].max(1 + total / 40);
    let level = [Level::Fast, Level::Default, Level::Best][rng.usize(..3)];
    WriteOptions::new().level(level).block_size(block_size as u64)
}

#[test]
fn an_archive_depends_neither_on_threads_nor_on_how_its_input_was_sliced() {
    for seed in 0..25 {
        let rng = &mut Rng::with_seed(seed);
        let files = random_files(rng);
        let options = random_options(rng, &files);
        let mut writer =
            Writer::new(Vec::new(), &options.clone().threads(rng.usize(2..5))).unwrap();
        for (index, bytes) in files.iter().enumerate() {
            writer.start(Member::file(index.to_string())).unwrap();
            bytes.chunks(rng.usize(1..5000)).try_for_each(|chunk| writer.write_all(chunk)).unwrap();
            writer.flush().unwrap();
        }
        assert!(writer.finish().unwrap() == archive_of(&files, &options.threads(1)), "seed {seed}");
    }
}

#[test]
fn a_reader_gives_what_is_asked_whatever_is_skipped() {
    for seed in 100..160 {
        let rng = &mut Rng::with_seed(seed);
        let files = random_files(rng);
        let archive = archive_of(&files, &random_options(rng, &files));
        assert!(decompress(&archive).unwrap() == files.concat(), "seed {seed}");
        let options = ReadOptions::new().threads(rng.usize(1..5));
        assert_eq!(Reader::new(&archive[..], &options).verify().count(), 0, "seed {seed}");

        let open = [|it, options| Ok(Reader::new(it, options)), Reader::seekable][rng.usize(..2)];
        let mut reader = open(io::Cursor::new(&archive), &options).unwrap();
        reader.select(|member| member.path() != b"1");
        for (index, bytes) in files.iter().enumerate().filter(|(index, _)| *index != 1) {
            assert_eq!(reader.next_member().unwrap(), Some(Member::file(index.to_string())));
            let (skip, take) =
                (rng.usize(..=bytes.len()) >> rng.u8(..9), rng.usize(..=2 * bytes.len()));
            assert_eq!(reader.skip(skip as u64).unwrap(), skip as u64);
            let mut found = Vec::new();
            (&mut reader).take(take as u64).read_to_end(&mut found).unwrap();
            assert!(found == bytes[skip..bytes.len().min(skip + take)], "seed {seed}");
        }
        assert_eq!(reader.next_member().unwrap(), None);
    }
}

#[test]
fn a_member_reads_and_seeks_like_a_slice() {
    for seed in 200..230 {
        let rng = &mut Rng::with_seed(seed);
        let files = random_files(rng);
        let bytes = archive_of(&files, &random_options(rng, &files));
        let archive = Archive::new(bytes, &ReadOptions::new()).unwrap();
        assert_eq!(archive.members().unwrap().len(), files.len());
        for (index, file) in files.iter().enumerate() {
            let entry = archive.member(index.to_string()).unwrap();
            let (mut ours, mut plain) = (entry.reader(), io::Cursor::new(file));
            for _ in 0..20 {
                let by = rng.i64(-5..=file.len() as i64 + 5);
                let to = [
                    SeekFrom::Start(by.unsigned_abs()),
                    SeekFrom::End(-by),
                    SeekFrom::Current(by / 9),
                ];
                let to = to[rng.usize(..3)];
                assert_eq!(ours.seek(to).ok(), plain.seek(to).ok(), "seed {seed}");
                let (at, mut found, mut expected) = (plain.position(), vec![], vec![]);
                ours.read_until(b'\n', &mut found).unwrap();
                plain.read_until(b'\n', &mut expected).unwrap();
                assert!(found == expected, "seed {seed}");
                found.fill(0);
                assert!(
                    entry.read_at(at, &mut found).unwrap() == expected.len() && found == expected
                );
            }
        }
    }
}

#[test]
fn threads_share_an_archive_whose_cache_holds_few_blocks() {
    let text = versions(1, 3_000_000);
    let bytes = archive_of(std::slice::from_ref(&text), &WriteOptions::new().block_size(200_000));
    let one_block = Archive::new(&bytes, &ReadOptions::new())
        .unwrap()
        .blocks()
        .iter()
        .map(|it| it.memory())
        .max();
    let archive = Archive::new(&bytes, &ReadOptions::new().memory(one_block.unwrap())).unwrap();
    std::thread::scope(|scope| {
        for mut rng in (0..4).map(Rng::with_seed) {
            let (archive, text) = (&archive, &text);
            scope.spawn(move || {
                for _ in 0..50 {
                    let (at, mut buf) = (rng.usize(..text.len()), vec![0; 1 << rng.u8(..22)]);
                    let count = archive.read_at(at as u64, &mut buf).unwrap();
                    assert!(buf[..count] == text[at..text.len().min(at + buf.len())]);
                }
            });
        }
    });
}

#[test]
fn metadata_comes_back_and_a_hard_link_leads_to_its_file() {
    let members = [
        Member::dir("d").with_mode(0o1700).with_mtime(UNIX_EPOCH - Duration::new(5, 100)),
        Member::symlink("d/soft", "../../anywhere"),
        Member::file(&b"d/\xff"[..]).with_mtime(UNIX_EPOCH + Duration::new(1 << 34, 999_999_900)),
        Member::hardlink("hard", &b"d/\xff"[..]),
    ];
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new()).unwrap();
    members.iter().try_for_each(|member| writer.start(member.clone())).unwrap();
    let archive = Archive::new(writer.finish().unwrap(), &ReadOptions::new()).unwrap();
    assert!(archive.members().unwrap().map(|entry| entry.member()).eq(&members));
    assert_eq!(members[0].mtime(), Some(UNIX_EPOCH - Duration::new(5, 100)));
    assert_eq!(archive.member("./hard").unwrap().member(), &members[2]);
}

#[test]
fn joined_streams_are_one_member_to_the_seeking_reader() {
    let empty = archive_of(&[], &WriteOptions::new());
    let joined =
        [compress(b"one ").unwrap(), empty, compress(b"").unwrap(), compress(b"two").unwrap()]
            .concat();
    let archive = Archive::new(&joined[..], &ReadOptions::new()).unwrap();
    assert_eq!(archive.members().unwrap().len(), 1);
    assert_eq!(io::read_to_string(archive.member("stdin").unwrap().reader()).unwrap(), "one two");
}

#[test]
fn archives_with_several_directories_and_with_tables_of_no_block_come_back() {
    let text = versions(2, 6000);
    let bytes = archive_of(std::slice::from_ref(&text), &WriteOptions::new().block_size(1));
    assert!(bytes.windows(4).filter(|window| window == b"\xb7rs\x03").count() > 2);
    assert!(decompress(&bytes).unwrap() == text);
    let mut found = vec![0; text.len()];
    Archive::new(bytes, &ReadOptions::new()).unwrap().read_at(0, &mut found).unwrap();
    assert!(found == text);

    let bytes = archive_of(&vec![vec![]; 60_000], &WriteOptions::new().memory(64 << 20));
    assert!(bytes.windows(4).filter(|window| window == b"\xb7rs\x01").count() > 2);
    assert_eq!(Archive::new(bytes, &ReadOptions::new()).unwrap().members().unwrap().len(), 60_000);
}

#[test]
fn a_writer_and_a_reader_can_move_to_another_thread() {
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new()).unwrap();
    writer.write_all(b"unnamed").unwrap();
    let archive = std::thread::spawn(|| writer.finish().unwrap()).join().unwrap();
    let mut reader = Reader::new(io::Cursor::new(archive), &ReadOptions::new());
    assert_eq!(reader.next_member().unwrap(), Some(Member::stream("stdin")));
    let text = std::thread::spawn(|| io::read_to_string(reader).unwrap()).join().unwrap();
    assert_eq!(text, "unnamed");
}

#[test]
fn stored_blocks_stay_small_however_much_their_data_repeats() {
    let files = [vec![7; 9 << 20]];
    let bytes = archive_of(&files, &WriteOptions::new().encoder(Encoder::Stored));
    let archive = Archive::new(&bytes[..], &ReadOptions::new()).unwrap();
    let sizes: Vec<_> = archive.blocks().iter().map(|block| block.size()).collect();
    assert_eq!(sizes, [4 << 20, 4 << 20, 1 << 20]);
    assert!(decompress(&bytes).unwrap() == files[0]);
}
