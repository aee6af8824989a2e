//! Whole files, through the streaming and the seeking reader, and through repair.
//!
//! An input is a list of records: a type, a varint length, and that many bytes. Most are the
//! payload of a section of that type, in which a descriptor of length 0 stands for the right one
//! for stored bytes. [`CLOSE`] and [`DAMAGE`] are not.

use std::io::{Cursor, Read};

use rpg_archive::{Archive, ErrorKind, Kind, Member, ReadOptions, Reader, Repair, Result};

use crate::{descriptor_len, forge, options, payloads, take_varint};

/// Ends an archive, applies [`edit`]s to it, and makes the checksums of its sections right again.
const CLOSE: u8 = 5;
/// Applies [`edit`]s to the archives closed so far, after the first varint has cut off their end.
const DAMAGE: u8 = 6;

/// How much of each member is read.
const PREFIX: u64 = 2048;

type Members = Vec<(Member, Vec<u8>)>;

/// The input that stands for `archive`.
pub fn input(archive: &[u8]) -> Vec<u8> {
    let mut input = Vec::new();
    for (kind, payload) in payloads(archive).filter(|&(kind, _)| kind <= forge::BLOCK) {
        let (head, rest) = split_at_descriptor(kind, payload);
        let record = match rest[1] {
            0 => [head, &[0], &rest[descriptor_len(rest)..]].concat(),
            _ => payload.to_vec(),
        };
        input.extend([&[kind], &*forge::varints(&[record.len() as u64]), &record].concat());
    }
    // An edit that changes nothing, for the fuzzer to start from.
    [&input[..], &[CLOSE, 2, 60, 0, DAMAGE, 3, 0, 90, 0]].concat()
}

/// Panics if `input` shows a fault. Gives the members if it stands for an intact file.
pub fn check(input: &[u8]) -> Option<Members> {
    let file = file(input);
    let faults: Vec<_> = Reader::new(&file[..], &options()).verify().collect();
    if let Ok(repair) = Repair::new(&file, &options()) {
        assert!(!faults.is_empty() || !repair.report().is_changed, "a sound file is left alone");
    }
    let streamed = stream(Reader::new(&file[..], &options()));
    let skipped = stream(Reader::seekable(Cursor::new(&file), &options()).unwrap());
    let sought = seek(&file, &options());
    let readings = [streamed, skipped, sought];
    let mut errors = readings.iter().filter_map(|reading| reading.as_ref().err());
    if !faults.is_empty() || errors.any(|error| error.kind() == ErrorKind::Limit) {
        return None;
    }
    let [streamed, skipped, sought] = readings.map(|it| it.expect("what verifies can be read"));
    assert_eq!(streamed, skipped);
    assert_eq!(streamed, sought);
    Some(streamed)
}

/// Reads on after every error, as salvage does, and gives the first.
pub(crate) fn stream(mut reader: Reader<impl Read>) -> Result<Members> {
    let mut results = Vec::new();
    while let Some(member) = reader.next_member().transpose() {
        results.push(member.and_then(|member| Ok((member, prefix(&mut reader)?))));
    }
    results.into_iter().collect()
}

pub(crate) fn seek(file: &[u8], options: &ReadOptions) -> Result<Members> {
    let archive = Archive::new(file, options)?;
    let last = archive.read_at(archive.size().saturating_sub(9), &mut [0; 9]);
    let members = archive.members()?.map(|entry| {
        // Only a hard link can lead nowhere.
        match archive.member(entry.member().path()) {
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            Err(error) => assert!(has_hard_links(&archive), "{error}"),
            Ok(_) => {}
        }
        Ok((entry.member().clone(), prefix(entry.reader())?))
    });
    last.and(members.collect())
}

fn has_hard_links(archive: &Archive<&[u8]>) -> bool {
    archive.members().unwrap().any(|entry| entry.member().kind() == Kind::Hardlink)
}

fn prefix(member: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    member.take(PREFIX).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn file(mut input: &[u8]) -> Vec<u8> {
    let (mut file, mut open) = (Vec::new(), Vec::new());
    while let Some(&kind) = input.split_off_first() {
        let len = take_varint(&mut input).min(input.len() as u64) as usize;
        let mut record = input.split_off(..len).unwrap();
        match kind {
            CLOSE => file.extend(close(&std::mem::take(&mut open), record)),
            DAMAGE => {
                file.truncate(file.len().saturating_sub(take_varint(&mut record) as usize));
                edit(&mut file, record);
            }
            forge::TABLE | forge::BLOCK => open.push((kind, with_descriptor(kind, record))),
            _ => open.push((kind, record.to_vec())),
        }
    }
    if !open.is_empty() {
        file.extend(close(&open, &[]));
    }
    file
}

fn close(sections: &[(u8, Vec<u8>)], edits: &[u8]) -> Vec<u8> {
    let mut archive = forge::archive(sections);
    let sections = forge::sections(&archive);
    edit(&mut archive, edits);
    seal(&mut archive[..16]);
    for section in sections {
        let (header, payload) = archive[section].split_at_mut(32);
        header[24..28].copy_from_slice(&crc32fast::hash(payload).to_le_bytes());
        seal(header);
    }
    archive
}

/// Each edit is a varint distance from the end, and the bits to flip in the byte there.
pub(crate) fn edit(bytes: &mut [u8], mut edits: &[u8]) {
    while let (distance, Some(bits)) = (take_varint(&mut edits), edits.split_off_first()) {
        if let Some(byte) = bytes.iter_mut().nth_back(distance as usize) {
            *byte ^= bits;
        }
    }
}

fn with_descriptor(kind: u8, record: &[u8]) -> Vec<u8> {
    let (head, rest) = split_at_descriptor(kind, record);
    if let [0, stored @ ..] = rest {
        return [head, &forge::stored(stored)].concat();
    }
    let (mut rest, len) = (rest.to_vec(), descriptor_len(rest));
    rest.resize(rest.len().max(len), 0);
    seal(&mut rest[..len]);
    [head, &rest].concat()
}

pub(crate) fn split_at_descriptor(kind: u8, payload: &[u8]) -> (&[u8], &[u8]) {
    let mut rest = payload;
    for _ in 0..if kind == forge::TABLE { 4 } else { 0 } {
        take_varint(&mut rest);
    }
    payload.split_at(payload.len() - rest.len())
}

/// Makes the last four bytes the checksum of the others.
fn seal(bytes: &mut [u8]) {
    let (covered, crc) = bytes.split_last_chunk_mut().unwrap();
    *crc = crc32fast::hash(covered).to_le_bytes();
}
