//! "Files and archives", "Block", "Directory" and "End marker": which section may stand where.

use super::conventions::Fields;
use super::descriptor::{Descriptor, Holder};
use super::links::{Source, Targets};
use super::list::{Record, list};
use super::members::Members;
use super::pages::paged_table;
use super::section::{
    BLOCK, DIRECTORY, END_MARKER, LIST, PAGED_TABLE, SHARD, SPINE, Section, TABLE, file_header,
    section,
};
use super::shard::Shard;
use super::snapshots::{Snapshot, snapshots};
use super::spine::Spine;
use super::table::Table;
use super::trace::branch;
use super::{Result, must};

const MARK: &[u8] = b"rpg: unfinished\n";

/// Decodes a whole file in one pass. It has at least one snapshot.
pub fn decode(bytes: &[u8]) -> Result<Vec<Snapshot>> {
    let fields = Fields::new(bytes, "a file ends with an end marker");
    let (targets, members, records) = Default::default();
    let mut file = File { size: bytes.len(), fields, targets, members, records };
    loop {
        file.archive()?;
        let padding = file.fields.rest.iter().take_while(|&&byte| byte == 0).count();
        branch("an archive has padding", padding > 0);
        file.fields.bytes(padding as u64)?;
        let rest = file.fields.rest;
        if rest.is_empty()
            || branch("an append is unfinished", rest.starts_with(MARK))
            || branch("the mark of an append is unfinished", MARK.starts_with(rest))
        {
            return Ok(snapshots(file.records, file.members.parts));
        }
    }
}

struct File<'a> {
    size: usize,
    fields: Fields<'a>,
    targets: Targets<'a>,
    members: Members,
    /// One for each snapshot so far.
    records: Vec<Record>,
}

impl<'a> File<'a> {
    fn position(&self) -> u64 {
        (self.size - self.fields.rest.len()) as u64
    }

    fn archive(&mut self) -> Result<()> {
        let (start, first_table) = (self.position(), self.members.tables);
        let (version, begins_snapshot) = file_header(&mut self.fields)?;

        let mut awaits_block: Option<Table> = None;
        let mut records: Option<Vec<Record>> = None;
        let mut unlisted = Vec::new();
        let (mut last_directory, mut counted, mut tables) = (0, 0, 0);
        loop {
            self.targets.here = self.position();
            let section = section(&mut self.fields, version, counted, self.targets.here - start)?;
            counted += u64::from(version == 1 || !matches!(section.r#type, SHARD | 128..));
            if matches!(section.r#type, TABLE | PAGED_TABLE | END_MARKER) {
                must(awaits_block.is_none(), "a block follows each table with bytes")?;
            }
            match section.r#type {
                TABLE | PAGED_TABLE => {
                    tables += 1;
                    match self.table(section, version)? {
                        table if table.length() > 0 => awaits_block = Some(table),
                        table => self.members.add(table, &[])?,
                    }
                }
                BLOCK | SPINE => {
                    must(awaits_block.is_some(), "a block follows only a table with bytes")?;
                    let table = awaits_block.take().unwrap();
                    let content = self.block(section, &table, version)?;
                    self.members.add(table, &content)?;
                }
                SHARD => {
                    let source = Shard::read(section.payload, &self.targets)?;
                    self.targets.add(section, source);
                }
                LIST => {
                    must(records.is_none(), "an archive has at most one list")?;
                    let several = records.insert(list(section.payload, tables)?).len() > 1;
                    must(!several || begins_snapshot, "a list of several needs bit 1 of features")?;
                }
                DIRECTORY => {
                    directory(section.payload, last_directory, &unlisted)?;
                    unlisted.clear();
                    last_directory = section.offset;
                    continue;
                }
                END_MARKER => {
                    let listed = last_directory != 0 && unlisted.is_empty();
                    must(listed, "a directory is right before the end marker")?;
                    let directory = u64::from_le_bytes(section.payload.try_into().unwrap());
                    must(directory == last_directory, "directory is the offset of the last one")?;
                    break;
                }
                _skippable => {}
            }
            unlisted.push(section);
        }

        if start == 0 || branch("a later archive begins a snapshot", begins_snapshot) {
            for mut record in records.unwrap_or_else(|| vec![Record::default()]) {
                record.start.0 += first_table;
                self.records.push(record);
            }
        }
        self.members.end_archive()
    }

    fn table(&mut self, section: Section<'a>, version: u16) -> Result<Table> {
        if section.r#type == TABLE {
            return Table::read(section.payload, version);
        }
        let (table, source) = paged_table(section.payload, &self.targets)?;
        self.targets.add(section, source);
        Ok(table)
    }

    fn block(&mut self, section: Section<'a>, table: &Table, version: u16) -> Result<Vec<u8>> {
        let (content, source) = if section.r#type == SPINE {
            let spine = Spine::read(section.payload, false)?;
            must(spine.size == table.length(), "a spine's size is the sum of the lengths")?;
            spine.decode(&self.targets)?
        } else {
            let descriptor = Descriptor::read(section.payload, Holder::Block { version })?;
            let size = descriptor.content_size();
            must((1..=1 << 40).contains(&size), "a block's size is 1 to 2^40")?;
            must(size == table.length(), "a block's size is the sum of the lengths")?;
            let (content, text) = descriptor.content_and_text(&[])?;
            (content, Source::in_one_piece(text))
        };
        self.targets.add(section, source);
        Ok(content)
    }
}

fn directory(payload: &[u8], previous: u64, sections: &[Section]) -> Result<()> {
    const EXACT: &str = "a directory is exactly what its sections give";
    let mut fields = Fields::new(payload, EXACT);
    must(fields.varint()? == previous, "previous is the offset of the directory before")?;
    for section in sections {
        must(fields.u8()? == section.r#type, EXACT)?;
        must(fields.varint()? == section.payload.len() as u64, EXACT)?;
        must(fields.u32()? == section.payload_crc, EXACT)?;
        if matches!(section.r#type, BLOCK | SHARD | SPINE | PAGED_TABLE) {
            let descriptor = &section.payload[..1 + usize::from(section.payload[0]) + 4];
            must(fields.bytes(descriptor.len() as u64)? == descriptor, EXACT)?;
        }
    }
    must(fields.rest.is_empty(), EXACT)
}
