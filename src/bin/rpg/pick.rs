//! Finding the members that `cat` was asked for, and putting them in the order asked.
//!
//! A name stands for every member that has it, in the archive's order.

use std::collections::HashMap;
use std::ffi::OsString;
use std::io::Read;
use std::sync::{Arc, Mutex};

use rpg_archive::{Archive, Entry, ErrorKind, Kind, Member, escape};

use crate::args::Reading;
use crate::outcome::{Failure, Outcome};
use crate::sink::Sink;
use crate::streams::bytes;

/// The most that is kept of members that a pipe brings before their turn.
const HELD_LIMIT: u64 = 256 << 20;

/// From this length on, a file is likely to lie in several shards.
const LONG: u64 = 4 << 20;

/// The most bytes of a pipe's names that are kept to make suggestions from.
const NAMES_LIMIT: usize = 8 << 20;

/// The names asked for. Each is found by its last component, which no spelling changes.
#[derive(Clone)]
struct Wanted {
    names: Vec<Vec<u8>>,
    by_last: HashMap<Vec<u8>, Vec<usize>>,
}

impl Wanted {
    fn new(names: &[OsString]) -> Self {
        let names: Vec<_> = names.iter().map(|name| bytes(name).to_vec()).collect();
        let mut by_last = HashMap::<_, Vec<_>>::new();
        for (turn, name) in names.iter().enumerate() {
            by_last.entry(last(name).to_vec()).or_default().push(turn);
        }
        Self { names, by_last }
    }

    /// The places of `member` in the output.
    fn turns(&self, member: &Member) -> impl Iterator<Item = usize> {
        let turns = self.by_last.get(last(member.path())).into_iter().flatten();
        turns.copied().filter(|&turn| member.has_path(&self.names[turn]))
    }
}

fn last(path: &[u8]) -> &[u8] {
    path.rsplit(|&byte| byte == b'/').find(|part| !matches!(*part, b"" | b".")).unwrap_or(b"")
}

pub fn members(names: &[OsString], reading: &Reading, sink: &mut Sink) -> Outcome {
    let wanted = Wanted::new(names);
    if let Some(archive) = sink.source.archive(&reading.options())
        && let Some(entries) = look_up(&archive, &wanted, sink)?
    {
        // One long file is read faster in order, with threads decoding ahead.
        let size: u64 = entries.iter().map(Entry::size).sum();
        let in_order = names.len() == 1 && size.min(sink.left()) >= LONG;
        if !(in_order && entries.iter().all(|entry| entry.member().has_path(&wanted.names[0]))) {
            return entries.iter().try_for_each(|entry| sink.copy_entry(entry));
        }
    }
    in_one_pass(&wanted, reading, sink)
}

/// The files in the order asked, unless the member tables are damaged.
fn look_up<'a>(
    archive: &'a Archive,
    wanted: &Wanted,
    sink: &Sink,
) -> Outcome<Option<Vec<Entry<'a>>>> {
    let mut files = Vec::new();
    for name in &wanted.names {
        let Ok(namesakes) = archive.members_named(name) else { return Ok(None) };
        if namesakes.is_empty() {
            let Ok(members) = archive.members() else { return Ok(None) };
            return Err(not_found(name, members.map(|it| it.member().path()), sink));
        }
        for entry in namesakes {
            let file = match entry.resolve() {
                Ok(file) => file,
                Err(error) if error.kind() == ErrorKind::NotFound => entry,
                Err(_) => return Ok(None),
            };
            check_is_file(file.member(), sink)?;
            files.push(file);
        }
    }
    Ok(Some(files))
}

fn in_one_pass(wanted: &Wanted, reading: &Reading, sink: &mut Sink) -> Outcome {
    let source = sink.source;
    let mut reader = source.reader(&reading.options())?;
    let seen = Arc::new(Mutex::new(Vec::new()));
    let (names, filter) = (seen.clone(), wanted.clone());
    reader.select(move |member| {
        if let Some(mut names) = names.lock().ok().filter(|names| names.len() < NAMES_LIMIT) {
            names.extend(member.path().iter().chain(&[0]));
        }
        filter.turns(member).next().is_some()
    });

    let mut held: Vec<Option<Vec<u8>>> = vec![None; wanted.names.len()];
    let mut room = reading.resources.memory.map_or(HELD_LIMIT, |memory| HELD_LIMIT.min(memory / 4));
    let (mut next, mut damaged) = (0, false);
    while let Some(member) = reader.next_member().transpose() {
        let Ok(member) = member.map_err(|error| sink.progress.say(source.blame(error))) else {
            damaged = true;
            continue;
        };
        check_is_file(&member, sink)?;
        let turns: Vec<_> = wanted.turns(&member).collect();
        let out_of_turn = || {
            fail(
                sink,
                &member,
                "cannot be written in its turn in one pass; name the members in the archive's order",
            )
        };
        if turns == [next] || (next > 0 && turns == [next - 1]) {
            sink.copy(&mut reader)?;
            next = turns[0] + 1;
        } else if turns[0] < next {
            return Err(out_of_turn());
        } else {
            let mut bytes = Vec::new();
            let most = room / turns.len() as u64;
            (&mut reader).take(most + 1).read_to_end(&mut bytes).map_err(|it| source.blame(it))?;
            room = room.checked_sub((bytes.len() * turns.len()) as u64).ok_or_else(out_of_turn)?;
            turns.iter().for_each(|&turn| held[turn].get_or_insert_default().extend(&bytes));
        }
        while let Some(bytes) = held.get_mut(next).and_then(Option::take) {
            sink.take(&bytes)?;
            next += 1;
        }
        if sink.is_done() && next == held.len() {
            reader.finish().map_err(|error| source.blame(error))?;
            break;
        }
    }
    let seen = seen.lock().map(|names| names.clone()).unwrap_or_default();
    match wanted.names.get(next).filter(|_| !(damaged && seen.is_empty())) {
        Some(name) if damaged => Err(source.failure(format_args!(
            "no member that can be read is named {}; it may be in the damaged part",
            escape(name)
        ))),
        Some(name) => Err(not_found(name, seen.split(|&byte| byte == 0), sink)),
        None => Failure::reported_if(damaged),
    }
}

fn check_is_file(member: &Member, sink: &Sink) -> Outcome {
    let target = escape(member.target().unwrap_or_default());
    let what = match member.kind() {
        Kind::File => return Ok(()),
        Kind::Dir => "is a folder".into(),
        Kind::Symlink => format!("is a symbolic link to {target}"),
        _ => format!("is a hard link to {target}; ask for that"),
    };
    Err(fail(sink, member, &what))
}

fn fail(sink: &Sink, member: &Member, what: &str) -> Failure {
    sink.source.failure(format_args!("{} {what}", escape(member.path())))
}

/// Suggests the paths that end in the same component, or that differ by the fewest edits.
fn not_found<'a>(name: &[u8], paths: impl Iterator<Item = &'a [u8]>, sink: &Sink) -> Failure {
    let edits = |a: &[u8], b: &[u8]| strsim::generic_levenshtein(&a.to_vec(), &b.to_vec());
    let distance = |path: &[u8]| {
        let (own, asked) = (last(path), last(name));
        let near =
            own.len().abs_diff(asked.len()) <= 4 && edits(own, asked) <= asked.len().div_ceil(2);
        near.then(|| (edits(own, asked), edits(path, name)))
    };
    let mut near: Vec<_> = paths.filter_map(|path| Some((distance(path)?, path))).collect();
    near.sort_unstable();
    near.dedup();
    let near: Vec<_> =
        near.iter().filter(|it| !it.1.is_empty()).take(3).map(|it| escape(it.1)).collect();
    let hint = if near.is_empty() {
        String::new()
    } else {
        format!("; did you mean {}?", near.join(" or "))
    };
    sink.source.failure(format_args!("no member is named {}{hint}", escape(name)))
}
