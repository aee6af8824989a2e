//! What each reader makes of a file, as lines of the catalogue.

use std::io::{Cursor, Read, Write};
use std::time::{SystemTime, UNIX_EPOCH};

use rpg_archive::{
    Archive, ErrorKind, Kind, Member, ReadOptions, Reader, Result, WriteOptions, Writer,
};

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

/// The line that stands before the members of a snapshot.
pub fn heading(number: u64, time: Option<i64>, label: &str) -> String {
    let time = time.map_or("-".to_owned(), |time| time.to_string());
    format!("snapshot {number} {time} {}", label.as_bytes().escape_ascii()).trim_end().to_owned()
}

/// The lines of all `snapshots`, of which each has a heading first. One that says nothing is left out.
fn of_snapshots(snapshots: Vec<Vec<String>>) -> Vec<String> {
    let is_plain = snapshots.len() == 1 && snapshots[0][0] == heading(1, None, "");
    snapshots.concat().split_off(is_plain.into())
}

pub fn by_second_decoder(file: &[u8]) -> std::result::Result<Vec<String>, Rejection> {
    let snapshots = decoder::decode(file)?.into_iter().map(|it| {
        let heading = heading(it.number, it.time, &it.label);
        [heading].into_iter().chain(it.members.iter().map(second_line)).collect()
    });
    Ok(of_snapshots(snapshots.collect()))
}

fn second_line(member: &decoder::Member) -> String {
    let it = &member.metadata;
    let kind = match it.kind {
        decoder::Kind::File => "file",
        decoder::Kind::Folder => "folder",
        decoder::Kind::SymbolicLink => "symlink",
        decoder::Kind::HardLink => "hardlink",
        decoder::Kind::Removal => panic!("a removal is no member"),
    };
    line(kind, it.mode, it.time, &member.content, &it.path, it.target.as_deref())
}

/// The newest snapshot, as from a pipe.
fn by_pipe(file: &[u8]) -> Result<Vec<String>> {
    read_all(Reader::new(file, &options()))
}

fn by_seeking(file: &[u8], options: &ReadOptions) -> Result<Vec<String>> {
    read_all(Reader::seekable(Cursor::new(file), options)?)
}

fn read_all(mut reader: Reader<impl Read>) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    while let Some(member) = reader.next_member()? {
        let mut content = Vec::new();
        reader.read_to_end(&mut content)?;
        lines.push(library_line(&member, &content));
    }
    Ok(lines)
}

fn by_archive(file: &[u8], options: &ReadOptions) -> Result<Vec<String>> {
    let (archive, mut lines) = (Archive::new(file, options)?, Vec::new());
    for entry in archive.members()? {
        let mut content = Vec::new();
        entry.reader().read_to_end(&mut content)?;
        lines.push(library_line(entry.member(), &content));
    }
    Ok(lines)
}

/// The heading of each snapshot, with its number, as the library tells them.
pub fn headings(file: &[u8]) -> Result<Vec<(u64, String)>> {
    let history = Archive::new(file, &options())?.history()?.into_iter().map(|it| {
        let time = it.time.map(|time| since_1970(time).0);
        (it.number, heading(it.number, time, it.label.as_deref().unwrap_or("")))
    });
    Ok(history.collect())
}

type Way = fn(&[u8], &ReadOptions) -> Result<Vec<String>>;

/// Every snapshot, read in this `way`. The newest is the one that is shown by default.
fn history(file: &[u8], way: Way) -> Result<Vec<String>> {
    let (headings, mut snapshots) = (headings(file)?, Vec::new());
    for (number, heading) in &headings {
        let is_newest = snapshots.len() + 1 == headings.len();
        let options = if is_newest { options() } else { options().at(number.to_string()) };
        snapshots.push([vec![heading.clone()], way(file, &options)?].concat());
    }
    Ok(of_snapshots(snapshots))
}

fn verify(file: &[u8]) -> Result<()> {
    let piped = Reader::new(file, &options()).verify().next().map_or(Ok(()), Err);
    or_seeking(piped, || {
        Reader::seekable(Cursor::new(file), &options())?.verify().next().map_or(Ok(()), Err)
    })
}

/// What a pipe gave, unless it was refused for having snapshots.
fn or_seeking<T>(piped: Result<T>, seeking: impl FnOnce() -> Result<T>) -> Result<T> {
    match piped {
        Err(error) if error.kind() == ErrorKind::InvalidInput => seeking(),
        piped => piped,
    }
}

/// Asserts that every reader gives `lines` for `file`.
#[track_caller]
pub fn assert_all_read(name: &str, file: &[u8], lines: &[String]) {
    let snapshots: Vec<_> = lines.split(|line| line.starts_with("snapshot ")).collect();
    let (newest, lines) = (snapshots.last().unwrap().to_vec(), Ok(lines.to_vec()));
    let text = |error: rpg_archive::Error| error.to_string();
    assert_eq!(by_second_decoder(file).map_err(|why| format!("{why:?}")), lines, "{name}");
    assert_eq!(history(file, by_seeking).map_err(text), lines, "{name}, by Reader");
    assert_eq!(history(file, by_archive).map_err(text), lines, "{name}, by Archive");
    let announces_snapshots = file[10] & 2 != 0;
    if snapshots.len() <= 2 && !announces_snapshots {
        assert_eq!(by_pipe(file).map_err(text), Ok(newest), "{name}, from a pipe");
    } else {
        // A pipe must not pass an earlier snapshot off as the newest.
        let kind = by_pipe(file).map_err(|error| error.kind());
        assert_eq!(kind, Err(ErrorKind::InvalidInput), "{name}, from a pipe");
    }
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
    let by_reader = or_seeking(by_pipe(file), || by_seeking(file, &options()));
    let mut lines = vec![rule, format!("verify: {verified}")];
    for (reader, result) in [("Reader", by_reader), ("Archive", by_archive(file, &options()))] {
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
    let time = member.mtime().map(since_1970);
    line(kind, member.mode().into(), time, content, member.path(), member.target())
}

/// In seconds and nanoseconds.
fn since_1970(time: SystemTime) -> (i64, i64) {
    let nanos = match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    };
    (nanos.div_euclid(1_000_000_000) as i64, nanos.rem_euclid(1_000_000_000) as i64)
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
