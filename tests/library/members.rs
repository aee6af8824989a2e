//! Ids, handles and folder listings, in tables of one piece and of many pages.

use std::io::{Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use rpg_archive::{Archive, ErrorKind, Member, ReadOptions, Reader, WriteOptions, Writer};

use crate::archive_of;
use crate::data::noise;

fn path(index: usize) -> String {
    format!("top/{:03}/{index}.txt", index / 50)
}

fn tree(count: usize) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new()).unwrap();
    for index in 0..count {
        writer.start(Member::file(path(index))).unwrap();
        write!(writer, "file {index}").unwrap();
    }
    writer.start(Member::hardlink("top/link", path(7))).unwrap();
    writer.finish().unwrap()
}

#[test]
fn every_member_is_found_by_name_by_id_and_in_its_folder() {
    for count in [100, 9000] {
        let archive = Arc::new(Archive::new(tree(count), &ReadOptions::new()).unwrap());
        for index in (0..count).step_by(13) {
            let id = archive.member(path(index)).unwrap().id();
            assert_eq!(archive.entry(id).unwrap().member().path(), path(index).as_bytes());
            let (mut handle, mut text) = (archive.handle(id).unwrap(), String::new());
            handle.seek(SeekFrom::Start(5)).unwrap();
            handle.read_to_string(&mut text).unwrap();
            assert_eq!(text, index.to_string());
        }
        assert_eq!(archive.member("top/000/x").unwrap_err().kind(), ErrorKind::NotFound);
        assert_eq!(archive.members().unwrap().len(), count + 1);

        let top = archive.children("top").unwrap();
        let (link, folders) = top.split_last().unwrap();
        assert_eq!((folders.len(), folders[1].name()), (count / 50, &b"001"[..]));
        assert!(folders.iter().all(|folder| folder.entry().is_none()));
        assert_eq!(
            link.entry().unwrap().resolve().unwrap().id(),
            archive.member(path(7)).unwrap().id()
        );
        assert_eq!(archive.children("top/001").unwrap().len(), 50);
    }
}

#[test]
fn the_intact_members_of_a_file_without_its_end_are_read_if_asked_for() {
    let files: Vec<_> = (0..4).map(|seed| noise(seed, 1000)).collect();
    let whole = archive_of(&files, &WriteOptions::new().block_size(1000));
    let cut = &whole[..whole.len() * 5 / 8];
    assert_eq!(Archive::new(cut, &ReadOptions::new()).unwrap_err().kind(), ErrorKind::Truncated);
    let archive = Archive::new(cut, &ReadOptions::new().salvage(true)).unwrap();
    assert_eq!(archive.damage().unwrap().unwrap().kind(), ErrorKind::Truncated);
    let mut found = vec![0; 1000];
    archive.member("1").unwrap().read_at(0, &mut found).unwrap();
    assert_eq!(found, files[1]);
    assert!(archive.member("3").is_err());
}

#[test]
fn zeros_after_an_archive_are_padding() {
    let one = archive_of(&[noise(1, 100)], &WriteOptions::new());
    for zeros in [1, 511, 200_000] {
        let file = [&one[..], &vec![0; zeros], &one, &vec![0; zeros]].concat();
        assert_eq!(Archive::new(&file, &ReadOptions::new()).unwrap().size(), 200);
        assert_eq!(rpg_archive::decompress(&file).unwrap(), noise(1, 100).repeat(2));
        assert!(Reader::new(&file[..], &ReadOptions::new()).verify().next().is_none());
        let junk = [&file[..], &[1]].concat();
        assert!(Reader::new(&junk[..], &ReadOptions::new()).verify().next().is_some());
    }
}
