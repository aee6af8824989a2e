//! "Table": its fields and its columns.

use super::conventions::Fields;
use super::descriptor::{Descriptor, Holder};
use super::{Result, known, must};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    Folder,
    SymbolicLink,
    HardLink,
    Removal,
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

/// The four fields that a table, or the index of a paged one, begins with.
pub struct Head {
    pub entries: u64,
    pub names_size: u64,
    first_offset: u64,
    continues: bool,
}

impl Head {
    pub fn read(fields: &mut Fields) -> Result<Head> {
        let entries = fields.varint()?;
        let names_size = fields.varint()?;
        let first_offset = fields.varint()?;
        let continues = fields.varint()?;
        must(entries <= 1 << 22, "entries is at most 2^22")?;
        must(names_size <= 1 << 28, "names_size is at most 2^28")?;
        must(first_offset <= 1 << 63, "first_offset is at most 2^63")?;
        must(continues <= 1, "continues is 0 or 1")?;
        Ok(Head { entries, names_size, first_offset, continues: continues == 1 })
    }

    pub fn with(self, entries: Vec<Entry>) -> Table {
        Table { first_offset: self.first_offset, continues: self.continues, entries }
    }
}

impl Table {
    pub fn read(payload: &[u8], version: u16) -> Result<Table> {
        let mut fields = Fields::new(payload, "a table's fields lie within its payload");
        let head = Head::read(&mut fields)?;
        let descriptor = Descriptor::read(fields.rest, Holder::Table { version })?;
        check_columns_size(descriptor.size)?;
        let (content, _) = descriptor.content_and_text(&[])?;
        let entries = entries(&content, head.entries, head.names_size, version)?;
        Ok(head.with(entries))
    }

    /// The sum of the `length` column.
    pub fn length(&self) -> u64 {
        self.entries.iter().map(|entry| entry.length).sum()
    }
}

pub fn check_columns_size(size: u64) -> Result<()> {
    must((1..=1 << 29).contains(&size), "the columns' size is 1 to 2^29")
}

/// The entries of a table in one piece, or of a page.
pub fn entries(content: &[u8], count: u64, names_size: u64, version: u16) -> Result<Vec<Entry>> {
    let entries = columns(content, count, version)?;
    let mut total = 0;
    for Entry { metadata, .. } in &entries {
        for name in [&metadata.path].into_iter().chain(&metadata.target) {
            must(!name.is_empty(), "a path or a target is not empty")?;
            must(name.len() <= 65_535, "a path or a target is at most 65,535 bytes")?;
            total += name.len() as u64;
        }
    }
    must(total == names_size, "names_size is the length of all paths and targets")?;
    Ok(entries)
}

/// Reads the path that comes after `before`.
pub fn path(fields: &mut Fields, before: &[u8]) -> Result<Vec<u8>> {
    let shared = fields.varint()?;
    must(shared <= before.len() as u64, "shared is within the path before")?;
    Ok([&before[..shared as usize], &fields.string()?].concat())
}

/// What counts when paths are compared.
pub fn components(path: &[u8]) -> Vec<&[u8]> {
    path.split(|&byte| byte == b'/').filter(|part| !matches!(part, [] | [b'.'])).collect()
}

fn columns(content: &[u8], entries: u64, version: u16) -> Result<Vec<Entry>> {
    const FILLED: &str = "the columns fill the content";
    let mut columns = Fields::new(content, FILLED);
    let flags = columns.bytes(entries)?.iter();
    let mut all: Vec<_> = flags.map(|&flags| from_flags(flags, version)).collect::<Result<_>>()?;

    let mut before = Vec::new();
    for entry in &mut all {
        entry.path = path(&mut columns, &before)?;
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
fn from_flags(flags: u8, version: u16) -> Result<Metadata> {
    known(matches!(flags & !0x10, 0..=3 | 0x20) || version >= 2 && flags == 4, "flags")?;
    let kinds = [Kind::File, Kind::Folder, Kind::SymbolicLink, Kind::HardLink, Kind::Removal];
    let kind = kinds[usize::from(flags & 7)];
    Ok(Metadata {
        kind,
        stream: flags & 0x20 != 0,
        path: Vec::new(),
        target: matches!(kind, Kind::SymbolicLink | Kind::HardLink).then(Vec::new),
        mode: 0,
        time: (flags & 0x10 != 0).then_some((0, 0)),
    })
}
