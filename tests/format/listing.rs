//! What each reader makes of a file, as lines of the catalogue.

use std::io::{Read, Write};
use std::time::UNIX_EPOCH;

use rpg_archive::{Archive, Kind, Member, ReadOptions, Reader, Result, WriteOptions, Writer};

use crate::decoder::{self, Rejection, crc};

/// Members with their bytes.
pub type Members = Vec<(Member, Vec<u8>)>;

/// The archive that the library makes of `members`.
pub fn write(members: &Members, options: &WriteOptions) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), options).unwrap();
    for (member, content) in members {
        writer.start(member.clone()).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap()
}

/// The lines that any reader must give for an archive of `members`.
pub fn of(members: &Members) -> Vec<String> {
    members.iter().map(|(member, content)| library_line(member, content)).collect()
}

pub fn by_second_decoder(file: &[u8]) -> std::result::Result<Vec<String>, Rejection> {
    let lines = decoder::decode(file)?.into_iter().map(|member| {
        let it = member.metadata;
        let kind = match it.kind {
            decoder::Kind::File => "file",
            decoder::Kind::Folder => "folder",
            decoder::Kind::SymbolicLink => "symlink",
            decoder::Kind::HardLink => "hardlink",
        };
        line(kind, it.mode, it.time, &member.content, &it.path, it.target.as_deref())
    });
    Ok(lines.collect())
}

pub fn by_reader(file: &[u8]) -> Result<Vec<String>> {
    let (mut reader, mut lines) = (Reader::new(file, &options()), Vec::new());
    while let Some(member) = reader.next_member()? {
        let mut content = Vec::new();
        reader.read_to_end(&mut content)?;
        lines.push(library_line(&member, &content));
    }
    Ok(lines)
}

pub fn by_archive(file: &[u8]) -> Result<Vec<String>> {
    let (archive, mut lines) = (Archive::new(file, &options())?, Vec::new());
    for entry in archive.members()? {
        let mut content = Vec::new();
        entry.reader().read_to_end(&mut content)?;
        lines.push(library_line(entry.member(), &content));
    }
    Ok(lines)
}

pub fn verify(file: &[u8]) -> Result<()> {
    Reader::new(file, &options()).verify().next().map_or(Ok(()), Err)
}

/// Asserts that every reader gives `lines` for `file`.
#[track_caller]
pub fn assert_all_read(name: &str, file: &[u8], lines: &[String]) {
    let lines = Ok(lines.to_vec());
    let text = |error: rpg_archive::Error| error.to_string();
    assert_eq!(by_second_decoder(file).map_err(|why| format!("{why:?}")), lines, "{name}");
    assert_eq!(by_reader(file).map_err(text), lines, "{name}, by Reader");
    assert_eq!(by_archive(file).map_err(text), lines, "{name}, by Archive");
    assert_eq!(verify(file).map_err(text), Ok(()), "{name}");
}

/// How `file` is refused: by the second decoder, by `verify`, and by each reader that differs.
pub fn refusal(file: &[u8]) -> Vec<String> {
    let outcome = |result: Result<()>| match result {
        Ok(()) => "accepts".to_owned(),
        Err(error) => format!("{:?}: {}", error.kind(), error.message()),
    };
    let rule = match decoder::decode(file) {
        Ok(_) => "valid".to_owned(),
        Err(Rejection::Broken(rule)) => format!("breaks: {rule}"),
        Err(Rejection::Unknown(field)) => format!("unknown: {field}"),
    };
    let verified = outcome(verify(file));
    let mut lines = vec![rule, format!("verify: {verified}")];
    for (reader, result) in [("Reader", by_reader(file)), ("Archive", by_archive(file))] {
        let outcome = outcome(result.map(drop));
        lines.extend((outcome != verified).then(|| format!("{reader}: {outcome}")));
    }
    lines
}

/// The same on every machine, since the memory allowed can decide an error.
fn options() -> ReadOptions {
    ReadOptions::new().threads(1).memory(1 << 30)
}

fn library_line(member: &Member, content: &[u8]) -> String {
    let kind = match member.kind() {
        Kind::File => "file",
        Kind::Dir => "folder",
        Kind::Symlink => "symlink",
        Kind::Hardlink => "hardlink",
        other => panic!("the catalogue has no name for {other:?}"),
    };
    let time = member.mtime().map(|time| {
        let nanos = match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        (nanos.div_euclid(1_000_000_000) as i64, nanos.rem_euclid(1_000_000_000) as i64)
    });
    line(kind, member.mode().into(), time, content, member.path(), member.target())
}

fn line(
    kind: &str,
    mode: u64,
    time: Option<(i64, i64)>,
    content: &[u8],
    path: &[u8],
    target: Option<&[u8]>,
) -> String {
    let time = time.map_or("-".to_owned(), |(seconds, nanos)| format!("{seconds}+{nanos}"));
    let target = target.map_or(String::new(), |target| format!(" -> {}", target.escape_ascii()));
    let (size, crc, path) = (content.len(), crc(content), path.escape_ascii());
    format!("{kind} {mode:04o} {time} {size} {crc:08x} {path}{target}")
}
