//! Errors say what kind they are, and none lets a wrong byte or a broken archive pass.

use std::io::{self, Read, Write};

use rpg_archive::{
    Archive, Error, ErrorKind, Member, ReadOptions, Reader, WriteOptions, Writer, decompress,
};

use crate::archive_of;
use crate::data::{noise, versions};

fn small() -> (Vec<u8>, Vec<u8>) {
    let files = [versions(1, 700), noise(1, 30)];
    (archive_of(&files, &WriteOptions::new().block_size(500)), files.concat())
}

#[test]
fn every_cut_is_a_truncation_to_both_readers() {
    let (archive, _) = small();
    for cut in (0..archive.len()).map(|len| &archive[..len]) {
        assert_eq!(decompress(cut).unwrap_err().kind(), ErrorKind::Truncated);
        assert_eq!(
            Archive::new(cut, &ReadOptions::new()).unwrap_err().kind(),
            ErrorKind::Truncated
        );
    }
}

#[test]
fn no_flipped_bit_makes_either_reader_give_a_wrong_byte() {
    let ((archive, data), options) = (small(), ReadOptions::new().threads(1).memory(1 << 30));
    for bit in 0..8 * archive.len() {
        let mut damaged = archive.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        let (mut reader, mut found) = (Reader::new(&damaged[..], &options), Vec::new());
        let mut read = || -> Result<(), Error> {
            while reader.next_member()?.is_some() {
                reader.read_to_end(&mut found)?;
            }
            Ok(())
        };
        assert_eq!(read().unwrap_err().kind(), ErrorKind::Corrupt, "bit {bit}");
        assert!(data.starts_with(&found), "bit {bit}");

        let mut found = vec![0; data.len()];
        let read = Archive::new(&damaged, &options).and_then(|it| it.read_at(0, &mut found));
        assert!(read.is_err() || found == data, "bit {bit}");
    }
}

#[test]
fn a_member_that_failed_never_seems_to_end_well() {
    let (mut archive, _) = small();
    let offset = Archive::new(&archive, &ReadOptions::new()).unwrap().blocks()[1].offset();
    archive[offset as usize] ^= 1;
    let mut reader = Reader::new(&archive[..], &ReadOptions::new());
    reader.next_member().unwrap();
    let error = Error::from(reader.read_to_end(&mut Vec::new()).unwrap_err());
    assert_eq!((error.block(), error.members().collect()), (Some(1), vec![&b"0"[..], b"1"]));
    assert!(reader.read(&mut [0]).is_err());
    assert_eq!(reader.next_member().unwrap(), None);
}

#[test]
fn limits_missing_members_and_io_have_their_own_kinds() {
    let (archive, _) = small();
    let open = |options| Archive::new(&archive, &options).unwrap();
    assert_eq!(
        open(ReadOptions::new().memory(10)).read_at(0, &mut [0]).unwrap_err().kind(),
        ErrorKind::Limit
    );
    assert_eq!(open(ReadOptions::new()).member("2").unwrap_err().kind(), ErrorKind::NotFound);
    let error = Archive::open("no/such.rpg", &ReadOptions::new()).unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::Io, Some("no/such.rpg".as_ref())));
    assert_eq!(error.io_error().unwrap().kind(), io::ErrorKind::NotFound);
}

#[test]
fn a_writer_whose_output_failed_cannot_finish() {
    let mut room = [0; 1500];
    let options = WriteOptions::new().block_size(1000).threads(1);
    let mut writer = Writer::new(&mut room[..], &options).unwrap();
    assert_eq!(writer.write_all(&noise(2, 5000)).unwrap_err().kind(), io::ErrorKind::WriteZero);
    assert_eq!(writer.finish().unwrap_err().message(), "an earlier write to the archive failed");
}

#[test]
fn a_writer_refuses_what_could_not_be_extracted_and_goes_on() {
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new()).unwrap();
    let names = ["", "/etc/passwd", "a/../b", "a\0b", "./", &"n".repeat(65_536)];
    for member in names.map(Member::file).into_iter().chain([Member::hardlink("a", "../b")]) {
        assert_eq!(writer.start(member).unwrap_err().kind(), ErrorKind::Refused);
    }
    writer.start(Member::dir("d")).unwrap();
    assert_eq!(writer.write(b"x").unwrap_err().kind(), io::ErrorKind::InvalidInput);
    assert_eq!(decompress(&writer.finish().unwrap()).unwrap(), b"");
}

#[test]
fn the_bytes_of_a_refused_member_do_not_go_to_the_one_before() {
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new()).unwrap();
    writer.start(Member::file("good")).unwrap();
    writer.write_all(b"one").unwrap();
    assert_eq!(writer.start(Member::file("../bad")).unwrap_err().kind(), ErrorKind::Refused);
    assert!(writer.write_all(b"two").is_err());
    writer.start(Member::file("next")).unwrap();
    writer.write_all(b"three").unwrap();
    assert_eq!(decompress(&writer.finish().unwrap()).unwrap(), b"onethree");
}

#[test]
fn verify_looks_at_everything_whatever_was_selected_or_read() {
    let (mut archive, _) = small();
    let offset = Archive::new(&archive[..], &ReadOptions::new()).unwrap().blocks()[0].offset();
    archive[offset as usize] ^= 1;
    let used = |mut reader: Reader<_>| {
        reader.select(|_| false);
        while !matches!(reader.next_member(), Ok(None)) {}
        reader.verify().next().unwrap().kind()
    };
    let (source, options) = (|| io::Cursor::new(&archive), ReadOptions::new());
    assert_eq!(used(Reader::seekable(source(), &options).unwrap()), ErrorKind::Corrupt);
    assert_eq!(used(Reader::new(source(), &options)), ErrorKind::InvalidInput);
}
