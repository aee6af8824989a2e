//! Files of version 2, whose sections lead to each other.
//!
//! An input is a file in which each header is cut down to its marker, its type and a *name* of four
//! bytes. A payload goes on to the next marker, so bytes can be inserted anywhere. A link gives its
//! target's name in place of a checksum. Type 0 begins an archive, and [`plain`] has two more.

use std::io::Cursor;

use rpg_archive::{Archive, ErrorKind, Reader, SearchOptions, Searcher};

use crate::container::{seek, split_at_descriptor, stream};
use crate::forge::{self, BLOCK, DIRECTORY, END, Forge, TABLE};
use crate::generate::draft::{Draft, PAGED_TABLE, SHARD, SPINE, Target};
use crate::{COUNTS, SECOND_OPINION, assert_all_agree, options, plain, refusal, take_varint};

const MARKER: &[u8] = b"\xb7rs";

/// Its payload is the low bytes of `version` and `features`.
pub const ARCHIVE: u8 = 0;

/// So many declarations of one file are put right, each with another try.
const TRIES: usize = 8;

/// The input for one section.
pub fn record(kind: u8, name: u32, payload: &[u8]) -> Vec<u8> {
    [MARKER, &[kind], &name.to_le_bytes(), payload].concat()
}

/// The input that stands for `file`, as far as its headers lead.
pub fn input(mut file: &[u8]) -> Vec<u8> {
    let mut input = Vec::new();
    while let Some(header) = file.first_chunk::<32>() {
        let len = if header.starts_with(MARKER) {
            let length = u64::from_le_bytes(header[16..24].try_into().unwrap()) as usize;
            let Some(payload) = file[32..].get(..length) else { break };
            let kept = if matches!(header[3], DIRECTORY | END) { &[] } else { payload };
            input.extend(record(header[3], crc32fast::hash(payload), kept));
            32 + length
        } else {
            input.extend(record(ARCHIVE, 0, &[header[8], header[10]]));
            16
        };
        file = &file[len..];
    }
    input
}

/// Panics if `input` shows a fault. Gives the file if it verifies.
pub fn check(input: &[u8]) -> Option<Vec<u8>> {
    let mut sections = parse(input);
    for _ in 0..TRIES {
        let file = build(&sections);
        let fault = Reader::seekable(Cursor::new(&file), &options()).unwrap().verify().next();
        match fault {
            None if sections.iter().all(Section::is_small) => assert_all_agree(&file),
            Some(ref fault) if mend(&mut sections, fault.message()).is_some() => continue,
            _ => read_what_there_is(&file, fault.is_none()),
        }
        return fault.is_none().then_some(file);
    }
    None
}

/// Reads the start of each member, in the first snapshots and the last.
fn read_what_there_is(file: &[u8], is_sound: bool) {
    drop(stream(Reader::new(file, &options())));
    let history = Archive::new(file, &options().salvage(true)).and_then(|it| it.history());
    let earlier =
        history.into_iter().flatten().take(2).map(|it| options().at(it.number.to_string()));
    for options in earlier.chain([options()]) {
        let streamed = stream(Reader::seekable(Cursor::new(file), &options).unwrap());
        match [streamed, seek(file, &options.salvage(true))] {
            [Ok(streamed), Ok(sought)] => assert!(!is_sound || streamed == sought),
            [Err(error), _] | [_, Err(error)] => {
                assert!(!is_sound || error.kind() == ErrorKind::Limit, "{error}");
            }
        }
    }
    if is_sound {
        let mut searcher = Searcher::new("a", &SearchOptions::new()).unwrap();
        let mut reader = Reader::seekable(Cursor::new(file), &options()).unwrap();
        while let Ok(Some(_)) = reader.next_member() {
            drop(searcher.count(&mut reader, 3));
        }
    }
}

/// A payload, cut around the fields of its descriptor. One that has none is all `stored`.
#[derive(Default)]
struct Section {
    kind: u8,
    name: u32,
    head: Vec<u8>,
    fields: Vec<u8>,
    stored: Vec<u8>,
}

fn is_described(kind: u8) -> bool {
    matches!(kind, TABLE | BLOCK | SHARD | SPINE | PAGED_TABLE)
}

fn parse(mut input: &[u8]) -> Vec<Section> {
    let mut sections = Vec::new();
    while !input.is_empty() {
        let end = input.windows(MARKER.len()).position(|it| it == MARKER).unwrap_or(input.len());
        if let Some((&[kind, ref name @ ..], payload)) = input[..end].split_first_chunk::<5>() {
            let name = u32::from_le_bytes(*name);
            let names =
                sections.iter().filter(|it: &&Section| it.kind != TABLE && is_described(it.kind));
            let names: Vec<_> = names.map(|it| it.name).collect();
            let meant = plain::sections(kind, payload, &names).into_iter();
            sections.extend(meant.map(|(kind, payload)| Section::new(kind, name, &payload)));
        }
        input = input.get(end + MARKER.len()..).unwrap_or_default();
    }
    sections
}

fn build(sections: &[Section]) -> Vec<u8> {
    let (mut before, mut targets) = (Vec::new(), Vec::new());
    for archive in sections.chunk_by(|_, next| next.kind != ARCHIVE) {
        let [version, features] = match &archive[0] {
            Section { kind: ARCHIVE, stored, .. } => {
                stored.first_chunk().copied().unwrap_or([2, 0])
            }
            _ => [2, 0],
        };
        let mut draft = Draft::after(before, 0);
        draft.forge.bytes = forge::file_header(version.into(), features.into());
        for section in archive.iter().filter(|it| !matches!(it.kind, ARCHIVE | END)) {
            if section.kind == DIRECTORY {
                draft.forge = std::mem::replace(&mut draft.forge, Forge::new(&[])).directory();
            } else {
                let payload = section.payload(&draft, &targets);
                targets.push((section.name, draft.add(section.kind, &payload)));
            }
        }
        before = draft.end();
    }
    before
}

/// Declares what the reader says it found, unless `refusal` is about something else.
fn mend(sections: &mut [Section], refusal: &str) -> Option<()> {
    if let Some([found, expected]) = refusal::checksums(refusal) {
        return sections.iter_mut().find_map(|Section { fields, .. }| {
            let at = fields.windows(4).rposition(|it| it == expected.to_le_bytes())?;
            fields[at..at + 4].copy_from_slice(&found.to_le_bytes());
            Some(())
        });
    }
    let (name, [found, declared]) = refusal::count(refusal)?;
    let index = COUNTS.iter().position(|&count| count == name)?;
    sections.iter_mut().filter(|it| it.kind <= SHARD).find_map(|Section { fields, .. }| {
        let (tags, mut rest) = fields.split_at_checked(3)?;
        let mut counts = COUNTS.map(|_| take_varint(&mut rest));
        (std::mem::replace(&mut counts[index], found) == declared).then_some(())?;
        *fields = [tags, &forge::varints(&counts), rest].concat();
        Some(())
    })
}

impl Section {
    fn new(kind: u8, name: u32, payload: &[u8]) -> Self {
        if !is_described(kind) {
            return Self { kind, name, stored: payload.to_vec(), ..Self::default() };
        }
        let (head, mut rest) = split_at_descriptor(kind, payload);
        let len = rest.split_off_first().map_or(0, |&len| usize::from(len).min(200));
        let (fields, rest) = rest.split_at(len.min(rest.len()));
        let [head, fields, stored] = [head, fields, &rest[rest.len().min(4)..]].map(Vec::from);
        Self { kind, name, head, fields, stored }
    }

    /// Whether the second decoder has time for it. The filters have targets of their own.
    fn is_small(&self) -> bool {
        let skipped = if self.kind <= SHARD { 3 } else { 0 };
        let is_filtered = skipped > 0 && self.fields.get(2).is_some_and(|&filter| filter > 1);
        let size = take_varint(&mut self.fields.get(skipped..).unwrap_or_default());
        !is_filtered && size <= SECOND_OPINION
    }

    /// With its links and its descriptor made right for the next place in `draft`.
    fn payload(&self, draft: &Draft, targets: &[(u32, Target)]) -> Vec<u8> {
        let relinked = |bytes: &[u8], start: usize, count: u64| {
            let (front, mut rest) = bytes.split_at(start.min(bytes.len()));
            let mut out = front.to_vec();
            for _ in 0..count {
                let mut after = rest.get(1..).unwrap_or_default();
                let _distance_and_length = [take_varint(&mut after), take_varint(&mut after)];
                let Some((name, after)) = after.split_first_chunk() else { break };
                let named = targets.iter().rfind(|it| it.0 == u32::from_le_bytes(*name));
                let Some(&(_, target)) = named else { break };
                out.extend(draft.link(target));
                rest = after;
            }
            [&out, rest].concat()
        };
        let mut rest = &self.fields[..];
        let (fields, stored) = match self.kind {
            TABLE | BLOCK => (self.fields.clone(), self.stored.clone()),
            SHARD => {
                let _ = rest.split_off(..3);
                let _counts = COUNTS.map(|_| take_varint(&mut rest));
                let _ = rest.split_off(..4);
                let _model_size = take_varint(&mut rest);
                (relinked(&self.fields, self.fields.len() - rest.len(), 1), self.stored.clone())
            }
            SPINE | PAGED_TABLE => {
                let [_size, index_size, sources] = [(); 3].map(|()| take_varint(&mut rest));
                (self.fields.clone(), relinked(&self.stored, index_size as usize, sources))
            }
            _ => return self.stored.clone(),
        };
        let descriptor = forge::sealed([&[fields.len() as u8], &*fields].concat());
        [&self.head[..], &descriptor, &stored].concat()
    }
}
