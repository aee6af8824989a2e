//! "Table": its fields and its columns.

use super::conventions::Fields;
use super::descriptor::Descriptor;
use super::{Result, known, must};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    Folder,
    SymbolicLink,
    HardLink,
}

/// Every column of an entry but `length`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Metadata {
    pub kind: Kind,
    pub stream: bool,
    pub path: Vec<u8>,
    pub target: Option<Vec<u8>>,
    pub mode: u64,
    /// `seconds` and `nanoseconds`.
    pub time: Option<(i64, i64)>,
}

pub struct Entry {
    pub metadata: Metadata,
    pub length: u64,
}

pub struct Table {
    pub first_offset: u64,
    pub continues: bool,
    pub entries: Vec<Entry>,
}

impl Table {
    pub fn read(payload: &[u8]) -> Result<Table> {
        let mut fields = Fields::new(payload, "a table's fields lie within its payload");
        let entries = fields.varint()?;
        let names_size = fields.varint()?;
        let first_offset = fields.varint()?;
        let continues = fields.varint()?;
        must(entries <= 1 << 22, "entries is at most 2^22")?;
        must(names_size <= 1 << 28, "names_size is at most 2^28")?;
        must(first_offset <= 1 << 63, "first_offset is at most 2^63")?;
        must(continues <= 1, "continues is 0 or 1")?;

        let descriptor = Descriptor::read(fields.rest, false)?;
        must((1..=1 << 29).contains(&descriptor.size), "the columns' size is 1 to 2^29")?;
        let entries = columns(&descriptor.content()?, entries)?;

        let mut total = 0;
        for Entry { metadata, .. } in &entries {
            for name in [&metadata.path].into_iter().chain(&metadata.target) {
                must(!name.is_empty(), "a path or a target is not empty")?;
                must(name.len() <= 65_535, "a path or a target is at most 65,535 bytes")?;
                total += name.len() as u64;
            }
        }
        must(total == names_size, "names_size is the length of all paths and targets")?;
        Ok(Table { first_offset, continues: continues == 1, entries })
    }

    /// The sum of the `length` column.
    pub fn length(&self) -> u64 {
        self.entries.iter().map(|entry| entry.length).sum()
    }
}

fn columns(content: &[u8], entries: u64) -> Result<Vec<Entry>> {
    const FILLED: &str = "the columns fill the content";
    let mut columns = Fields::new(content, FILLED);
    let mut all: Vec<_> = columns.bytes(entries)?.iter().map(from_flags).collect::<Result<_>>()?;

    let mut before = Vec::new();
    for entry in &mut all {
        let shared = columns.varint()?;
        must(shared <= before.len() as u64, "shared is within the path before")?;
        entry.path = [&before[..shared as usize], &columns.string()?].concat();
        before = entry.path.clone();
    }
    for target in all.iter_mut().filter_map(|entry| entry.target.as_mut()) {
        *target = columns.string()?;
    }
    for entry in &mut all {
        entry.mode = columns.varint()?;
        must(entry.mode <= 0o7777, "mode is at most 0o7777")?;
    }
    let mut previous = 0;
    for (seconds, _) in all.iter_mut().filter_map(|entry| entry.time.as_mut()) {
        *seconds = columns.delta(&mut previous)?;
    }
    let mut previous = 0;
    for (_, nanoseconds) in all.iter_mut().filter_map(|entry| entry.time.as_mut()) {
        *nanoseconds = columns.delta(&mut previous)?;
        must((0..=999_999_999).contains(nanoseconds), "nanoseconds is within a second")?;
    }
    let mut entries = Vec::new();
    for metadata in all {
        let length = if metadata.kind == Kind::File { columns.varint()? } else { 0 };
        must(length <= 1 << 40, "a piece's length is at most 2^40")?;
        entries.push(Entry { metadata, length });
    }
    must(columns.rest.is_empty(), FILLED)?;
    Ok(entries)
}

/// An entry with a blank for each column that applies to it.
fn from_flags(&flags: &u8) -> Result<Metadata> {
    known(matches!(flags & !0x10, 0..=3 | 0x20), "flags")?;
    let kind = [Kind::File, Kind::Folder, Kind::SymbolicLink, Kind::HardLink][flags as usize & 3];
    Ok(Metadata {
        kind,
        stream: flags & 0x20 != 0,
        path: Vec::new(),
        target: matches!(kind, Kind::SymbolicLink | Kind::HardLink).then(Vec::new),
        mode: 0,
        time: (flags & 0x10 != 0).then_some((0, 0)),
    })
}
